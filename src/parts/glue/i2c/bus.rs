//! From SDA and SCL to conditions and bytes, with the timing of NXP UM10204, table 11.

use crate::parts::kit::{Context, Edge, Gauge, NarrowPulses, Pin, Probe, Setup, Update};
use crate::rules::i2c as rules;
use crate::signal::{Level, PinLevels};
use crate::timing::LimitSpec;
use crate::units::{Span, Time};

static CLOCK_RATE: LimitSpec = LimitSpec::rate("clock-rate", "fSCL", "SCL frequency");
static CLOCK_LOW: LimitSpec = LimitSpec::time("clock-low", "tLOW", "SCL low time");
static CLOCK_HIGH: LimitSpec = LimitSpec::time("clock-high", "tHIGH", "SCL high time");
static SETUP: LimitSpec = LimitSpec::time("setup", "tSU;DAT", "SDA setup time");
static START_SETUP: LimitSpec = LimitSpec::time("start-setup", "tSU;STA", "setup time of a repeated START");
static START_HOLD: LimitSpec = LimitSpec::time("start-hold", "tHD;STA", "hold time of START");
static STOP_SETUP: LimitSpec = LimitSpec::time("stop-setup", "tSU;STO", "setup time of STOP");
static BUS_FREE: LimitSpec = LimitSpec::time("bus-free", "tBUF", "time from STOP to START");

pub(super) static LIMITS: &[&LimitSpec] = &[
    &CLOCK_RATE,
    &CLOCK_LOW,
    &CLOCK_HIGH,
    &SETUP,
    &START_SETUP,
    &START_HOLD,
    &STOP_SETUP,
    &BUS_FREE,
    &crate::parts::kit::shift_limits::DELAY,
];

/// A slow edge may cross the analyzer's threshold several times. The specification's tSP is this long.
const CHATTER: Span = Span::ns(50);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Event {
    /// Also a repeated one.
    Start,
    /// Also a gap in the capture.
    Stop,
    /// SCL fell after the eighth bit.
    Byte(u8),
    /// SCL rose for the ninth bit.
    Acknowledge { byte: u8, given: bool },
}

/// One of the two lines.
#[derive(Debug, Clone, Copy)]
struct Line {
    pin: Pin,
    /// Released counts as high.
    high: Option<bool>,
    last: Edge,
    /// A change that came so soon after the last that it counts only if it stays.
    doubtful: Option<Time>,
}

impl Line {
    #[inline]
    fn level(&self, levels: PinLevels) -> Option<bool> {
        let level = self.pin.level(levels);
        (level != Level::Unknown).then_some(level != Level::Low)
    }

    /// The level that the line is taken to have after `update`.
    #[inline]
    fn filter(&mut self, update: &Update) -> Option<bool> {
        let level = self.level(update.now);
        let is_chatter =
            level != self.high && level.is_some() && self.last.real && update.time - self.last.time <= CHATTER;
        self.doubtful = is_chatter.then(|| self.doubtful.unwrap_or(update.time));
        if is_chatter { self.high } else { level }
    }

    /// Whether it went from one known level to the other.
    #[inline]
    fn go(&mut self, high: Option<bool>, time: Time) -> bool {
        if high == self.high {
            return false;
        }
        self.last = Edge { time, pin: self.pin, real: high.is_some() && self.high.is_some() };
        self.high = high;
        self.last.real
    }
}

pub(super) struct Bus {
    sda: Line,
    scl: Line,
    rate: Gauge,
    low: Gauge,
    high: Gauge,
    setup: Gauge,
    start_setup: Gauge,
    start_hold: Gauge,
    stop_setup: Gauge,
    bus_free: Gauge,
    /// The bits of the current byte so far, while a transfer is on.
    bits: Option<u8>,
    byte: u8,
    last_rise: Option<Edge>,
    start: Option<Edge>,
    stop: Option<Edge>,
    pub narrow: NarrowPulses,
    /// Transfers that ended in the middle of a byte.
    pub broken: u64,
}

impl Bus {
    pub fn new(setup: &mut Setup) -> Self {
        let [sda, scl] =
            ["sda", "scl"].map(|pin| Line { pin: setup.pin(pin), high: None, last: Edge::default(), doubtful: None });
        Self {
            sda,
            scl,
            rate: setup.gauge(&rules::CLOCK_RATE, &CLOCK_RATE),
            low: setup.gauge(&rules::CLOCK_LOW, &CLOCK_LOW),
            high: setup.gauge(&rules::CLOCK_HIGH, &CLOCK_HIGH),
            setup: setup.gauge(&rules::SETUP, &SETUP),
            start_setup: setup.gauge(&rules::SETUP, &START_SETUP),
            start_hold: setup.gauge(&rules::START_HOLD, &START_HOLD),
            stop_setup: setup.gauge(&rules::STOP_SETUP, &STOP_SETUP),
            bus_free: setup.gauge(&rules::BUS_FREE, &BUS_FREE),
            bits: None,
            byte: 0,
            last_rise: None,
            start: None,
            stop: None,
            narrow: NarrowPulses::new(setup.request.resolution),
            broken: 0,
        }
    }

    pub fn pins(&self) -> u128 {
        self.sda.pin.mask() | self.scl.pin.mask()
    }

    /// Gives `each` what happened, with the edge at which it did.
    #[inline]
    pub fn update(&mut self, update: &Update, cx: &mut Context, mut each: impl FnMut(Event, Edge, &mut Context)) {
        if self.sda.doubtful.is_some() || self.scl.doubtful.is_some() {
            // What looked like chatter was a real pulse if the line has stayed.
            let stayed = |line: &Line| line.doubtful.filter(|&since| update.time - since > CHATTER);
            if let Some(time) = [stayed(&self.sda), stayed(&self.scl)].into_iter().flatten().min() {
                let settled = |line: &Line| if stayed(line).is_some() { line.level(update.before) } else { line.high };
                self.step(settled(&self.sda), settled(&self.scl), time, cx, &mut each);
            }
        }
        self.narrow.watch(self.scl.pin, update);
        let (sda, scl) = (self.sda.filter(update), self.scl.filter(update));
        self.step(sda, scl, update.time, cx, &mut each);
    }

    #[inline]
    fn step(
        &mut self,
        sda: Option<bool>,
        scl: Option<bool>,
        time: Time,
        cx: &mut Context,
        each: &mut impl FnMut(Event, Edge, &mut Context),
    ) {
        let (scl_before, scl_was_high) = (self.scl.last, self.scl.high == Some(true));
        let (sda_moved, scl_moved) = (self.sda.go(sda, time), self.scl.go(scl, time));
        let (Some(sda), Some(scl)) = (sda, scl) else {
            if self.bits.take().is_some() {
                each(Event::Stop, Edge::bound(self.scl.pin, time), cx);
            }
            (self.last_rise, self.start, self.stop) = (None, None, None);
            return;
        };
        // On an idle bus, both lines falling in one sample can only be a START.
        let is_idle = self.bits.is_none() && self.stop.is_some();
        if sda_moved && scl_was_high && (scl || is_idle && !sda) {
            self.condition(sda, scl_before, cx, each);
        }
        match (scl_moved, scl) {
            (true, true) => self.rise(sda, scl_before, cx, each),
            (true, false) => self.fall(scl_before, cx, each),
            (false, _) => {}
        }
    }

    fn condition(
        &mut self,
        is_stop: bool,
        scl_rise: Edge,
        cx: &mut Context,
        each: &mut impl FnMut(Event, Edge, &mut Context),
    ) {
        let edge = self.sda.last;
        // The clock pulse that carries a condition is counted as a first bit.
        self.broken += u64::from(self.bits.is_some_and(|bits| bits > 1));
        if is_stop {
            cx.check(self.stop_setup, scl_rise, edge);
            (self.bits, self.start, self.stop) = (None, None, Some(edge));
        } else {
            match self.stop.take() {
                Some(stop) => cx.check(self.bus_free, stop, edge),
                None => self.bits.and_then(|_| cx.check(self.start_setup, scl_rise, edge)),
            };
            (self.bits, self.start) = (Some(0), Some(edge));
        }
        self.last_rise = None;
        each(if is_stop { Event::Stop } else { Event::Start }, edge, cx);
    }

    /// SDA moving in the same sample as the rise is data that came just in time, not a condition.
    #[inline]
    fn rise(&mut self, sda: bool, fall: Edge, cx: &mut Context, each: &mut impl FnMut(Event, Edge, &mut Context)) {
        let (Some(bits), edge) = (self.bits, self.scl.last) else { return };
        cx.check(self.low, fall, edge);
        cx.check_probe(Probe::new(self.setup, self.sda.last, edge));
        if let Some(earlier) = self.last_rise.replace(edge) {
            cx.check(self.rate, earlier, edge);
        }
        if bits == 8 {
            self.bits = Some(0);
            each(Event::Acknowledge { byte: self.byte, given: !sda }, edge, cx);
        } else {
            (self.bits, self.byte) = (Some(bits + 1), self.byte << 1 | u8::from(sda));
        }
    }

    #[inline]
    fn fall(&mut self, rise: Edge, cx: &mut Context, each: &mut impl FnMut(Event, Edge, &mut Context)) {
        let (Some(bits), edge) = (self.bits, self.scl.last) else { return };
        match self.start.take() {
            Some(start) => cx.check(self.start_hold, start, edge),
            None => cx.check(self.high, rise, edge),
        };
        if bits == 8 {
            each(Event::Byte(self.byte), edge, cx);
        }
    }
}
