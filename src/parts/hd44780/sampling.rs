//! Whether the analyzer, and not the board, is behind what looks wrong.
//!
//! That takes two things: a way in which this sample rate can lose part of the traffic, and a sign that it did.

use super::bus::Strobe;
use super::diagnosis::PROTOCOL;
use super::{Half, Lcd};
use crate::parts::kit::{Context, Note, Races, one_sample_below};
use crate::rules::{Rule, capture, hd44780 as rules, wiring};
use crate::signal::Resolution;
use crate::timing::Outcome;
use crate::units::{Span, Time};
use crate::words::count;

/// A value that stands on the data lines this long was probably meant to be strobed.
const MEANT_TO_BE_STROBED: Span = Span::us(30);
/// A low phase of E that is shorter than this is ringing, not the pause between two strobes.
const RINGING: Span = Span::ns(200);

/// Up to this sample period, a quarter or more of the shortest legal pauses of E are seen.
const SHOWS_PAUSES: Span = Span::us(1);
/// From this sample period on, a whole strobe of ordinary firmware fits between two samples.
const HIDES_STROBES: Span = Span::us(10);

/// What is concluded from the meaning of the traffic.
static DIAGNOSES: [&Rule; 7] = [
    &wiring::STUCK,
    &wiring::SWAPPED,
    &wiring::BUS_WIDTH,
    &rules::DISPLAY_OFF,
    &rules::ONE_LINE,
    &rules::OFF_SCREEN,
    &rules::DELAYS_SHORT,
];

/// What lost or misread strobes pass for.
static GARBLE: [&Rule; 10] = [
    &wiring::STUCK,
    &wiring::SWAPPED,
    &wiring::BUS_WIDTH,
    &rules::DISPLAY_OFF,
    &rules::ONE_LINE,
    &rules::NIBBLE_SYNC,
    &rules::BUSY_FLAG,
    &rules::ADDRESS_RANGE,
    &rules::TEXT_IN_CGRAM,
    &rules::READ_MISMATCH,
];

#[derive(Debug, Clone, Copy, Default)]
struct Pulses {
    all: u64,
    /// A pulse that is narrower than a sample is seen as one sample or not at all.
    one_sample: u64,
}

/// How close one enable comes to what the analyzer can resolve.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Sampling {
    one_and_a_half_samples: Span,
    /// Writes and reads, which firmware times apart.
    pulses: [Pulses; 2],
    last_was_narrow: bool,
    one_sample_pauses: u64,
    /// Whether one of those lay between two wider pulses.
    has_narrow_pause: bool,
    /// Values that stood on the bus with no strobe.
    unstrobed: u64,
    /// It looks so if the pause between two strobes is missed.
    pub address_moved_while_high: bool,
    /// Whether RS or R/W did so twice in one pulse, which even a faulty driver has no cause for.
    address_moved_back: bool,
    /// The data lines that moved since E fell, and RS and R/W if they did since it rose.
    moved: u16,
    /// When one of those last moved again while E was high.
    moved_again: Option<Time>,
    /// Pulses that carried one value and then another, as two do that ran together.
    double_pulses: u64,
    pub races: Races,
}

impl Sampling {
    pub fn new(resolution: Resolution) -> Self {
        Self { one_and_a_half_samples: one_sample_below(resolution), races: Races::new(resolution), ..Self::default() }
    }

    pub fn strobes(&self) -> u64 {
        self.pulses[0].all + self.pulses[1].all
    }

    /// `pause` is the time for which E was low before it.
    #[inline]
    pub fn strobe(&mut self, strobe: &Strobe, pause: Option<Span>) {
        let is_narrow = strobe.width() < self.one_and_a_half_samples;
        let pulses = &mut self.pulses[usize::from(strobe.is_read())];
        *pulses = Pulses { all: pulses.all + 1, one_sample: pulses.one_sample + u64::from(is_narrow) };
        if let Some(pause) = pause.filter(|&pause| pause < self.one_and_a_half_samples) {
            self.one_sample_pauses += 1;
            self.has_narrow_pause |= pause >= RINGING && !is_narrow && !self.last_was_narrow;
        }
        (self.last_was_narrow, self.moved) = (is_narrow, 0);
        if let Some(time) = self.moved_again.take().filter(|_| !strobe.stray) {
            let is_midway = (time - strobe.rise).min(strobe.fall - time) * 4 >= strobe.width();
            self.double_pulses += u64::from(is_midway && !strobe.is_read());
        }
    }

    /// Notes a change of the data lines `pins`.
    #[inline]
    pub fn data_moves(&mut self, pins: u8, time: Time, is_high: bool) {
        if is_high && self.moved & u16::from(pins) != 0 {
            self.moved_again = Some(time);
        }
        self.moved |= u16::from(pins);
    }

    /// Notes a change of RS or R/W while E is high.
    pub fn address_moves(&mut self, pins: u16) {
        self.address_moved_back |= self.moved & pins != 0;
        self.moved |= pins;
    }

    #[inline]
    pub fn unstrobed_value(&mut self, stood_for: Span) {
        self.unstrobed += u64::from(stood_for >= MEANT_TO_BE_STROBED);
    }

    /// Whether, of the writes or of the reads, at least so many tenths are one sample wide.
    fn are_narrow(&self, tenths: u64) -> bool {
        self.pulses.iter().any(|pulses| pulses.all > 0 && pulses.one_sample * 10 >= pulses.all * tenths)
    }

    fn has_narrow_pauses(&self) -> bool {
        self.has_narrow_pause || self.one_sample_pauses * 4 > self.strobes()
    }

    /// What shows that every pause of some kind was missed, which leaves no narrow one to tell of it.
    fn hidden_pauses(&self, period: Span, is_garbled: bool) -> Option<String> {
        let hides_strobes = period >= HIDES_STROBES;
        if period <= SHOWS_PAUSES {
            None
        } else if self.address_moved_while_high && (self.address_moved_back || is_garbled || hides_strobes) {
            Some("RS or R/W changes while E is high, as it does if a pause of E is missed".to_owned())
        } else {
            let (doubles, strobes) = (self.double_pulses, count(self.strobes(), "strobe"));
            (is_garbled && doubles * 4 > self.pulses[0].all)
                .then(|| format!("{doubles} of {strobes} carry two values, as they do if a pause of E is missed"))
        }
    }

    fn describe_pulses(&self) -> String {
        let narrow = (self.pulses[0].one_sample + self.pulses[1].one_sample).max(self.one_sample_pauses);
        format!("{narrow} of {} are a single sample wide or apart", count(self.strobes(), "strobe"))
    }
}

/// What shows that the strobes of one enable were lost or misread, if anything does.
fn evidence((bus, controller): &Half, shares_the_bus: bool, cx: &Context) -> Option<String> {
    let (seen, odd_runs) = (&bus.sampling, controller.slips.odd_runs);
    let is_broken = |rule: &'static Rule| cx.ledger.counts(rule).warn + cx.ledger.counts(rule).fail > 0;
    let is_garbled = GARBLE.iter().any(|rule| is_broken(rule)) || controller.busy.blames_a_false_pair;
    let is_too_busy = is_broken(&rules::BUSY);
    let has_gaps = !shares_the_bus && seen.unstrobed * 20 > seen.strobes();
    // Pulses that ran together look wide, so fewer narrow ones will do beside another sign.
    let is_close = seen.are_narrow(2) && (seen.one_sample_pauses > 0 || has_gaps);
    let may_lose = seen.are_narrow(9) || seen.has_narrow_pauses() || is_close;
    // Glue makes no pause that the capture does not show, and a wiring that explains all needs no lost one.
    if !may_lose
        && cx.is_captured(bus.e)
        && !is_broken(&wiring::SWAPPED)
        && !is_broken(&wiring::STUCK)
        && let Some(sign) = seen.hidden_pauses(cx.resolution().rate()?.period(), is_garbled || odd_runs > 0)
    {
        return Some(sign);
    }
    let sign = if may_lose && odd_runs > 0 {
        format!("a nibble is missing in {}", count(odd_runs, "place"))
    } else if seen.are_narrow(9) && has_gaps {
        format!("{} stood on the bus with no strobe", count(seen.unstrobed, "value"))
    } else if (may_lose || seen.are_narrow(2)) && seen.address_moved_while_high {
        "some seem to have run together".to_owned()
    } else if may_lose && (is_garbled || is_too_busy && (seen.pulses[1].all > 0 || is_close)) {
        "the traffic reads as if some were missing".to_owned()
    } else {
        let is_misread = seen.races.are_likely_misread()
            || seen.races.may_be_misread() && (is_garbled || odd_runs > 0 || is_broken(&rules::INIT_WAIT));
        return is_misread.then(|| seen.races.describe(bus.e, cx));
    };
    Some(format!("{}, and {sign}", seen.describe_pulses()))
}

/// If the capture is undersampled, says so and takes back what was held against the board. Call it last.
pub(super) fn excuse(lcd: &Lcd, end: Time, cx: &mut Context) -> bool {
    let Some(rate) = cx.resolution().rate() else { return false };
    let Some((bus, evidence)) =
        lcd.halves.iter().find_map(|half| Some((&half.0, evidence(half, lcd.halves.len() > 1, cx)?)))
    else {
        if lcd.halves.iter().any(|(bus, _)| bus.sampling.are_narrow(10) || bus.sampling.has_narrow_pause) {
            cx.ledger.assume("no strobe was missed, although some are only one sample wide or apart");
        }
        return false;
    };
    let help = "Capture again at 10 MHz or more; until then the screen is not to be trusted.";
    let help = if rate.hertz() < 10e6 { help } else { capture::UNDERSAMPLED.fix };
    cx.report(&capture::UNDERSAMPLED, Outcome::Warn, end, 0.0, |_| {
        Note::new(format!("at {rate}, {evidence}")).help(help).pins(bus.e.mask())
    });
    cx.ledger.retract(&DIAGNOSES);
    cx.ledger.cast_doubt(&capture::UNDERSAMPLED, &PROTOCOL);
    if lcd.halves.iter().any(|(bus, _)| bus.sampling.address_moved_while_high) {
        cx.ledger.cast_doubt(&capture::UNDERSAMPLED, &[&rules::ADDRESS_SETUP, &rules::ADDRESS_HOLD]);
    }
    true
}
