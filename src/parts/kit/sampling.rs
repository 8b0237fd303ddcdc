//! Signs that the analyzer was too slow for a clock.

use super::{Context, Note, Pin, Update};
use crate::rules::{Rule, capture};
use crate::signal::Resolution;
use crate::timing::Outcome;
use crate::units::{Span, Time};
use crate::words::count;

/// A span below this is one sample long at most. In an exact capture none is.
pub(crate) fn one_sample_below(resolution: Resolution) -> Span {
    resolution.rate().map_or(Span::ZERO, |rate| rate.period().scaled(1.5))
}

/// Counts the phases of a line that are a single sample long. Such a phase may as well have been missed.
#[derive(Debug, Clone, Copy)]
pub(crate) struct NarrowPulses {
    pin: Pin,
    one_and_a_half_samples: Span,
    last: Option<Time>,
    phases: u64,
    narrow: u64,
}

impl NarrowPulses {
    pub fn new(resolution: Resolution) -> Self {
        let one_and_a_half_samples = one_sample_below(resolution);
        Self { pin: Pin::default(), one_and_a_half_samples, last: None, phases: 0, narrow: 0 }
    }

    #[inline]
    pub fn watch(&mut self, pin: Pin, update: &Update) {
        if update.changed() & pin.mask() != 0
            && let Some(last) = self.last.replace(update.time)
        {
            (self.pin, self.phases) = (pin, self.phases + 1);
            self.narrow += u64::from(update.time - last < self.one_and_a_half_samples);
        }
    }

    /// Whether so many are narrow that some are likely to be missing. A stray glitch does not make it so.
    pub fn is_marginal(&self) -> bool {
        self.narrow * 4 > self.phases
    }

    /// Reports `capture.undersampled`, of which `sign` is the symptom, and takes back the checks of `doubted`.
    pub fn report(&self, sign: &str, doubted: &[&'static Rule], end: Time, cx: &mut Context) {
        let rate = cx.resolution().rate().map(|rate| format!("at {rate}, ")).unwrap_or_default();
        let message = format!(
            "{rate}{} of the {} phases of {} are a single sample long, and {sign}",
            self.narrow,
            self.phases,
            cx.wire(self.pin).pin
        );
        cx.report(&capture::UNDERSAMPLED, Outcome::Warn, end, 0.0, |_| Note::new(message).pins(self.pin.mask()));
        cx.ledger.cast_doubt(&capture::UNDERSAMPLED, doubted);
    }
}

/// Data that changes in the sample of its clock edge. The level before is taken, which is right only if the
/// change follows the edge. The times that the two fell into neighbouring samples show which comes first.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Races {
    one_and_a_half_samples: Span,
    pub ties: u64,
    data_led: bool,
    data_trailed: bool,
}

impl Races {
    pub fn new(resolution: Resolution) -> Self {
        Self { one_and_a_half_samples: one_sample_below(resolution), ..Self::default() }
    }

    /// Notes a clock edge that came `setup` after the last change of an earlier sample.
    #[inline]
    pub fn clock(&mut self, setup: Span, is_tie: bool) {
        self.ties += u64::from(is_tie);
        self.data_led |= setup < self.one_and_a_half_samples;
    }

    /// Notes a change that came `hold` after a clock edge.
    #[inline]
    pub fn change(&mut self, hold: Span) {
        self.data_trailed |= hold > Span::ZERO && hold < self.one_and_a_half_samples;
    }

    pub fn are_likely_misread(&self) -> bool {
        self.ties > 0 && self.data_led
    }

    pub fn may_be_misread(&self) -> bool {
        self.ties > 0 && (self.data_led || !self.data_trailed) && self.one_and_a_half_samples > Span::ZERO
    }

    /// "the data changes in the same sample as 3 edges of e, and may have come first".
    pub fn describe(&self, clock: Pin, cx: &Context) -> String {
        let edges = count(self.ties, "edge");
        format!("the data changes in the same sample as {edges} of {}, and may have come first", cx.wire(clock).pin)
    }

    /// Reports `capture.undersampled` if the bits that `clock` took are not to be trusted.
    pub fn conclude(&self, clock: Pin, end: Time, cx: &mut Context) {
        if self.may_be_misread() && cx.ledger.counts(&capture::UNDERSAMPLED).warn == 0 {
            let rate = cx.resolution().rate().map(|rate| format!("at {rate}, ")).unwrap_or_default();
            cx.report(&capture::UNDERSAMPLED, Outcome::Warn, end, 0.0, |cx| {
                Note::new(rate + &self.describe(clock, cx)).pins(clock.mask())
            });
        }
    }
}
