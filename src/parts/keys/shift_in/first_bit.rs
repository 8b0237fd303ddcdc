//! `shift.first-bit`: clocking that shifts the first bit away before the firmware reads it.
//!
//! The moment of a read is not on the wires, so this goes by the shape of the clock.

use std::ops::Range;

use crate::parts::kit::{Context, Note, Pin};
use crate::rules::shift;
use crate::timing::Outcome;
use crate::units::{Span, Time};

/// The high time over the low time of a loop that does its reading while the clock is high.
/// Above this range the time goes to a delay, which says nothing of where the read is.
const READS_WHILE_HIGH: Range<f64> = 1.5..4.0;

/// The clock from one load to the next.
#[derive(Default)]
pub(super) struct FirstBit {
    loaded: Option<Time>,
    began_low: bool,
    rises: usize,
    last_rise: Time,
    last_fall: Time,
    /// The first two times from one rise to the next.
    periods: [Span; 2],
    lopsided: usize,
    shifted_by_inhibit: bool,
}

impl FirstBit {
    pub fn start(&mut self, loaded: Time, clock_is_low: bool) {
        *self = Self { loaded: Some(loaded), began_low: clock_is_low, ..Self::default() };
    }

    pub fn rose(&mut self, time: Time, uncertainty: Span) {
        if self.rises > 0 {
            let (high, low) = (self.last_fall - self.last_rise, time - self.last_fall);
            self.lopsided += usize::from(READS_WHILE_HIGH.contains(&(high - uncertainty).ratio(low + uncertainty)));
            if let Some(period) = self.periods.get_mut(self.rises - 1) {
                *period = high + low;
            }
        }
        self.rises += 1;
        self.last_rise = time;
    }

    pub fn fell(&mut self, time: Time) {
        self.last_fall = time;
    }

    pub fn inhibited(&mut self) {
        self.shifted_by_inhibit |= self.rises == 0;
    }

    /// Judges the reading of `bits` bits, of which the first is the key `first`.
    pub fn judge(&mut self, bits: usize, first: &str, clock: Pin, cx: &mut Context) {
        let Some(loaded) = self.loaded.take().filter(|_| self.rises + 1 >= bits) else { return };
        let (sign, help) = if self.shifted_by_inhibit {
            ("CLK INH rises while the clock is low, which shifts", "Raise CLK INH only while the clock is high.")
        } else if self.began_low && self.rises == bits && self.lopsided * 4 >= bits * 3 {
            (
                "the clock is low at the load and then dwells high, as when shiftIn() reads after each rising edge",
                "Set the clock high before the load pulse, or read each bit before raising the clock.",
            )
        } else if self.began_low && self.rises == bits + 1 && self.periods[0].ratio(self.periods[1]) > 1.5 {
            (
                "the clock rises once on its own between the load and the word",
                "Bring the clock to its idle level (begin the SPI transaction) before the load pulse.",
            )
        } else {
            return cx.pass(&shift::FIRST_BIT);
        };
        cx.report(&shift::FIRST_BIT, Outcome::Warn, loaded, 0.0, |_| {
            let key = if first.is_empty() { String::new() } else { format!(" (key {first})") };
            Note::new(format!("the first bit{key} is probably lost: {sign}")).help(help).pins(clock.mask())
        });
    }
}
