//! From levels to strobes, with the bus timing of the datasheet's figures 25 and 26.

use super::sampling::Sampling;
use super::{Dialect, limits};
use crate::error::{Error, Result};
use crate::parts::kit::{Active, Context, Edge, Gauge, Pin, Pins, Probe, Setup, Update};
use crate::rules::hd44780 as rules;
use crate::signal::{Level, PinLevels, bits};
use crate::timing::Outcome;
use crate::units::{Span, Time};

const DATA: [&str; 8] = ["d0", "d1", "d2", "d3", "d4", "d5", "d6", "d7"];

/// An E that stays high this long was probably floating while the processor was in reset.
const FLOATING: Span = Span::ms(5);
/// The same for an E whose rise the capture does not show, or that falls together with RS or R/W.
const LIKELY_FLOATING: Span = Span::us(100);
/// A change of RS or R/W this close to the fall of E was meant for the next strobe.
const JUST_EARLY: Span = Span::ns(250);

/// The pins that all enables share. They are the first of the part: D0 to D7, then RS and R/W.
#[derive(Debug, Clone, Copy)]
pub(super) struct BusPins {
    pub data: Pins,
    pub rs: Pin,
    pub rw: Pin,
    pub has_rw: bool,
    pub eight_wires: bool,
    /// Those of RS and R/W that have a setup and a hold time.
    timed_address: u16,
}

/// The bits of a strobe's `levels`.
const RS: u16 = 1 << 8;
const RW: u16 = 1 << 9;
const ADDRESS: u16 = RS | RW;
const HIGH_NIBBLE: u8 = 0xF0;

impl BusPins {
    pub fn claim(setup: &mut Setup, dialect: Dialect) -> Result<Self> {
        let low_wired = DATA[..4].iter().filter(|pin| setup.is_wired(pin)).count();
        if !matches!(low_wired, 0 | 4) {
            return Err(Error::new("only some of d0 to d3 are wired")
                .help("give all four for an 8-bit bus, or none for a 4-bit bus"));
        }
        // The chip pulls its open data inputs up.
        let data = setup.group(&DATA, Level::High);
        Ok(Self {
            data,
            rs: setup.pin("rs"),
            rw: setup.pin_or("rw", Level::Low),
            has_rw: setup.is_wired("rw"),
            eight_wires: low_wired == 4,
            timed_address: if dialect == Dialect::WinstarOled { RS } else { ADDRESS },
        })
    }
}

/// One pulse on E, with the levels just before it fell.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Strobe {
    pub rise: Time,
    pub fall: Time,
    /// D0 to D7, RS and R/W. A floating pin reads high.
    pub levels: u16,
    /// Those of them that the board left undefined.
    pub undefined: u16,
    /// On a read, whether the data is what the LCD returned.
    pub answered: bool,
    /// On a read, whether E may have fallen before the answer was on the bus.
    pub rushed: bool,
    /// Whether a pin changed in the same sample as E fell.
    pub in_doubt: bool,
    /// Whether it looks like a floating E, not a pulse that the firmware made.
    pub stray: bool,
}

impl Strobe {
    pub fn new(rise: Time, fall: Time, rs: bool, read: bool, data: u8) -> Self {
        Self {
            rise,
            fall,
            levels: u16::from(data) | if rs { RS } else { 0 } | if read { RW } else { 0 },
            ..Self::default()
        }
    }

    #[inline]
    pub fn data(&self) -> u8 {
        self.levels as u8
    }

    #[inline]
    pub fn nibble(&self) -> u8 {
        self.data() >> 4
    }

    #[inline]
    pub fn rs(&self) -> bool {
        self.levels & RS != 0
    }

    #[inline]
    pub fn is_read(&self) -> bool {
        self.levels & RW != 0
    }

    #[inline]
    pub fn is_instruction(&self) -> bool {
        self.levels & ADDRESS == 0
    }

    /// Whether it is a read only because nothing drives R/W.
    #[inline]
    pub fn floats_into_a_read(&self) -> bool {
        self.undefined & RW != 0
    }

    /// Whether RS and R/W are the same as in `other`.
    #[inline]
    pub fn goes_with(&self, other: &Self) -> bool {
        (self.levels ^ other.levels) & ADDRESS == 0
    }

    pub fn width(&self) -> Span {
        self.fall - self.rise
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Gauges {
    cycle: Gauge,
    width: Gauge,
    low: Gauge,
    address_setup: Gauge,
    address_hold: Gauge,
    data_setup: Gauge,
    data_hold: Gauge,
    read_delay: Gauge,
}

impl Gauges {
    pub fn open(setup: &mut Setup) -> Self {
        Self {
            cycle: setup.gauge(&rules::ENABLE_CYCLE, &limits::ENABLE_CYCLE),
            width: setup.gauge(&rules::ENABLE_WIDTH, &limits::ENABLE_WIDTH),
            low: setup.gauge(&rules::ENABLE_WIDTH, &limits::ENABLE_LOW),
            address_setup: setup.gauge(&rules::ADDRESS_SETUP, &limits::ADDRESS_SETUP),
            address_hold: setup.gauge(&rules::ADDRESS_HOLD, &limits::ADDRESS_HOLD),
            data_setup: setup.gauge(&rules::DATA_SETUP, &limits::DATA_SETUP),
            data_hold: setup.gauge(&rules::DATA_HOLD, &limits::DATA_HOLD),
            read_delay: setup.gauge(&rules::READ_DELAY, &limits::READ_DELAY),
        }
    }
}

/// The bus as one enable sees it.
pub(super) struct Bus {
    pub e: Pin,
    /// The mask of `e`. All pins of the bus fit 16 bits, which is quicker than the width of any part.
    e_mask: u16,
    pins: BusPins,
    gauges: Gauges,
    /// The data lines that the controller reads: all, or the upper four.
    data_mask: u8,
    last_address: Edge,
    last_data: Edge,
    rise: Edge,
    earlier_rise: Option<Edge>,
    fall: Option<Edge>,
    last_width: Span,
    is_high: bool,
    /// The last change of RS or R/W before E rose, and the first and the last while it was high.
    address_before: Edge,
    address_during: Option<(Edge, Edge)>,
    address_hold_from: Option<Edge>,
    data_hold_from: Option<Edge>,
    pub sampling: Sampling,
}

impl Bus {
    pub fn new(pins: BusPins, e: Pin, gauges: Gauges, sampling: Sampling) -> Self {
        let edge = Edge::default();
        Self {
            e,
            e_mask: e.mask() as u16,
            pins,
            gauges,
            data_mask: if pins.eight_wires { 0xFF } else { HIGH_NIBBLE },
            last_address: edge,
            last_data: edge,
            rise: edge,
            earlier_rise: None,
            fall: None,
            last_width: Span::ZERO,
            is_high: false,
            address_before: edge,
            address_during: None,
            address_hold_from: None,
            data_hold_from: None,
            sampling,
        }
    }

    pub fn high_since(&self) -> Option<Time> {
        self.is_high.then_some(self.rise.time)
    }

    /// Starts afresh, as if the capture began with `update`.
    pub fn forget(&mut self, update: &Update) {
        let bound = |pin| Edge::bound(pin, update.time);
        *self = Self {
            last_address: bound(self.pins.rs),
            last_data: bound(self.pins.data.pin(7)),
            address_before: bound(self.pins.rs),
            rise: bound(self.e),
            is_high: self.e.is(Active::High, update.now),
            ..Self::new(self.pins, self.e, self.gauges, self.sampling)
        };
    }

    pub fn stop_checking(&mut self) {
        let none = Gauge::NONE;
        self.gauges = Gauges {
            cycle: none,
            width: none,
            low: none,
            address_setup: none,
            address_hold: none,
            data_setup: none,
            data_hold: none,
            read_delay: none,
        };
    }

    /// Says whether the controller is in 8-bit mode, as far as that is known yet.
    #[inline]
    pub fn use_all_wires(&mut self, all: bool) {
        self.data_mask = if all && self.pins.eight_wires { 0xFF } else { HIGH_NIBBLE };
    }

    #[inline]
    pub fn e_became_unknown(&self, update: &Update) -> bool {
        let unknown = |levels: PinLevels| (levels.unknown & !levels.value) as u16;
        unknown(update.now) & !unknown(update.before) & self.e_mask != 0
    }

    #[inline(always)]
    pub fn update(&mut self, update: &Update, cx: &mut Context) -> Option<Strobe> {
        let e_fell = (update.before.high() & update.now.low()) as u16 & self.e_mask != 0;
        let strobe = if e_fell { Some(self.end_pulse(update, cx)) } else { None };
        self.follow(update, cx);
        strobe
    }

    /// [`Self::update`] where E falls, no other pin of the bus moves and all of them are known.
    #[inline(always)]
    pub fn fall_alone(&mut self, time: Time, levels: u16, cx: &mut Context) -> Strobe {
        let strobe = self.end_pulse(&Update::narrow(time, [levels; 2]), cx);
        self.is_high = false;
        strobe
    }

    /// Notes what moved, and checks the holds that it ends. It is all of [`Self::update`] unless E falls.
    #[inline(always)]
    pub fn follow(&mut self, update: &Update, cx: &mut Context) {
        let changed = update.changed();
        let e_moved = changed as u16 & self.e_mask != 0;
        let is_high_throughout = self.is_high && !e_moved;
        if changed as u16 & self.pins.timed_address != 0
            && let Some(change) = update.change(self.pins.timed_address.into())
        {
            if let Some(fall) = self.address_hold_from.take() {
                cx.check(self.gauges.address_hold, fall, change);
            }
            if is_high_throughout {
                self.sampling.address_moves(changed as u16 & ADDRESS);
                self.address_during = Some((self.address_during.map_or(change, |(first, _)| first), change));
            }
            self.last_address = change;
        }
        if changed as u8 & self.data_mask != 0
            && let Some(change) = update.change(self.data_mask.into())
        {
            if let Some(fall) = self.data_hold_from.take() {
                cx.check(self.gauges.data_hold, fall, change);
                self.sampling.races.change(change.time - fall.time);
            }
            self.sampling.data_moves(changed as u8 & self.data_mask, change.time, is_high_throughout);
            let strobed = self.is_high || self.fall.is_some_and(|fall| fall.time >= self.last_data.time);
            if !strobed && self.last_data.real {
                self.sampling.unstrobed_value(change.time - self.last_data.time);
            }
            self.last_data = change;
        }
        if e_moved {
            self.is_high = update.now.high() as u16 & self.e_mask != 0;
            if self.is_high {
                let real = update.before.unknown as u16 & self.e_mask == 0;
                self.begin_pulse(Edge { time: update.time, pin: self.e, real }, cx);
            }
        }
    }

    #[inline(always)]
    fn begin_pulse(&mut self, rise: Edge, cx: &mut Context) {
        if let Some(fall) = self.address_hold_from.take() {
            cx.check(self.gauges.address_hold, fall, Edge::bound(self.pins.rs, rise.time));
        }
        (self.rise, self.address_before, self.address_during) = (rise, self.last_address, None);
    }

    #[inline(always)]
    fn end_pulse(&mut self, update: &Update, cx: &mut Context) -> Strobe {
        let (fall, before) = (Edge { time: update.time, pin: self.e, real: true }, update.before);
        let width = fall.time - self.rise.time;
        // Pins that float through a reset are all taken over at once.
        let floats_from = match (self.rise.real, update.changed() as u16 & ADDRESS != 0) {
            (true, false) => FLOATING,
            (true, true) | (false, false) => LIKELY_FLOATING,
            (false, true) => Span::ZERO,
        };
        let stray = width >= floats_from && width > self.last_width * 4;
        let mut strobe = Strobe {
            rise: self.rise.time,
            fall: fall.time,
            levels: before.value as u16 & 0x3FF,
            stray,
            ..Strobe::default()
        };
        if before.unknown as u16 & 0x3FF != 0 {
            // What glue holds from before the capture is unknown to us, not undefined on the board.
            let blamed = bits(before.unknown & 0x3FF)
                .map(Pin::new)
                .filter(|&pin| cx.is_captured(pin) || pin.level(before) == Level::Floating);
            strobe.undefined = blamed.fold(0, |mask, pin| mask | pin.mask() as u16);
        }
        if let Some(earlier) = self.data_hold_from.take() {
            cx.check(self.gauges.data_hold, earlier, Edge::bound(self.last_data.pin, fall.time));
        }
        if !stray {
            self.check_pulse(&mut strobe, fall, update, cx);
        }
        if strobe.is_read() {
            let d7 = self.pins.data.pin(7);
            let is_seen = cx.is_captured(d7) || update.was_sensed & d7.mask() != 0;
            let delay = if stray { None } else { cx.check(self.gauges.read_delay, self.rise, fall) };
            let is_shown = is_seen && before.unknown as u8 & HIGH_NIBBLE == 0;
            // What a read that was too short shows of a busy chip is no excuse for the next write.
            let is_void = delay == Some(Outcome::Fail) && strobe.data() & 0x80 != 0;
            let had_time = !matches!(delay, Some(Outcome::Fail | Outcome::Inconclusive));
            (strobe.answered, strobe.rushed) = (is_shown && had_time, is_shown && !had_time && !is_void);
        }
        self.sampling.strobe(&strobe, self.fall.map(|earlier| self.rise.time - earlier.time));
        (self.earlier_rise, self.fall, self.last_width) = (Some(self.rise), Some(fall), width);
        strobe
    }

    #[inline(always)]
    fn check_pulse(&mut self, strobe: &mut Strobe, fall: Edge, update: &Update, cx: &mut Context) {
        let (gauges, rise) = (&self.gauges, self.rise);
        let width = Probe::new(gauges.width, rise, fall);
        match self.fall {
            Some(earlier) => cx.check_together(width, Probe::new(gauges.low, earlier, rise)),
            None => cx.check_probe(width),
        };
        if let Some(earlier) = self.earlier_rise {
            cx.check(gauges.cycle, earlier, rise);
        }
        // A change while E is high is late for the rise, unless it only just beats the fall.
        let (mut settled, mut left) = (self.address_before, None);
        if let Some((first, last)) = self.address_during {
            self.sampling.address_moved_while_high |= rise.real;
            let is_late =
                |change: Edge| rise.real && (change.time - rise.time).min(JUST_EARLY) <= fall.time - change.time;
            settled = [last, first].into_iter().find(|&change| is_late(change)).unwrap_or(settled);
            left = [first, last].into_iter().find(|&change| !is_late(change) && rise.real);
        }
        cx.check(gauges.address_setup, settled, rise);
        match left {
            Some(change) => drop(cx.check(gauges.address_hold, fall, change)),
            None => self.address_hold_from = Some(fall),
        }
        let may_lead =
            |mask: u16| update.change(mask.into()).is_some_and(|change| change.real && cx.may_lead(change.pin, self.e));
        strobe.in_doubt = may_lead(ADDRESS);
        if !strobe.is_read() {
            let data_in_doubt = may_lead(self.data_mask.into());
            strobe.in_doubt |= data_in_doubt;
            // Data that was set up for this strobe and changes again as E falls is on its way out.
            let was_set_up = self.fall.is_some_and(|earlier| self.last_data.time > earlier.time);
            let setup = if self.last_data.time > rise.time { fall.time - self.last_data.time } else { FLOATING };
            self.sampling.races.clock(setup, data_in_doubt && !was_set_up);
            let pin = update
                .change(self.data_mask.into())
                .filter(|_| data_in_doubt)
                .map_or(self.last_data.pin, |change| change.pin);
            cx.check_probe(Probe {
                maybe_cut_short: data_in_doubt,
                ..Probe::new(gauges.data_setup, Edge { pin, ..self.last_data }, fall)
            });
            self.data_hold_from = Some(fall);
        }
    }

    /// Counts the holds that were still running when the capture ended.
    pub fn finish(&mut self, end: Time, cx: &mut Context) {
        for (gauge, fall) in
            [(self.gauges.address_hold, self.address_hold_from), (self.gauges.data_hold, self.data_hold_from)]
        {
            if let Some(fall) = fall {
                cx.check(gauge, fall, Edge::bound(self.e, end));
            }
        }
    }
}
