//! Signs that the analyzer was too slow for a clock.

use super::{Context, Note, Pin, Update};
use crate::rules::{Rule, capture};
use crate::signal::Resolution;
use crate::timing::Outcome;
use crate::units::{Span, Time};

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
        let one_and_a_half_samples = resolution.rate().map_or(Span::ZERO, |rate| rate.period().scaled(1.5));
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
