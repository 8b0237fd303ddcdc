//! Noise from the analyzer, for which the board is not to be blamed.

use std::collections::VecDeque;

use crate::parts::kit::{Context, Note, Update};
use crate::rules::capture;
use crate::signal::Resolution;
use crate::timing::Outcome;
use crate::units::{Span, Time};

const WINDOW: usize = 16;

/// Leaves out stretches in which slow lines change at nearly every sample. Some analyzers end a
/// recording with what was left in their buffer, and on a fast scan that is enough for whole frames.
pub(super) struct NoiseGate {
    /// Two sets of pins that no driver moves often.
    slow: [u128; 2],
    sample: Span,
    held: VecDeque<Update>,
    /// How many of the oldest held updates are noise.
    noisy: usize,
    /// The first update that was left out, and their number.
    dropped: Option<(Time, u64)>,
}

impl NoiseGate {
    pub fn new(slow: [u128; 2], resolution: Resolution) -> Self {
        Self {
            slow,
            sample: resolution.uncertainty(),
            held: VecDeque::with_capacity(WINDOW + 1),
            noisy: 0,
            dropped: None,
        }
    }

    /// Takes an update, and gives back an earlier one unless that was noise.
    #[inline]
    pub fn pass(&mut self, update: &Update) -> Option<Update> {
        self.held.push_back(*update);
        if self.held.len() < WINDOW {
            return None;
        }
        let changes = |pins: u128| self.held.iter().filter(|update| update.changed() & pins != 0).count();
        if update.changed() & self.slow[0] != 0
            && update.time - self.held[0].time < self.sample * (WINDOW as i64 + 4)
            && changes(self.slow[0]) >= WINDOW * 2 / 3
            && changes(self.slow[1]) >= 2
        {
            self.noisy = 2 * WINDOW;
        }
        self.release()
    }

    fn release(&mut self) -> Option<Update> {
        let oldest = self.held.pop_front()?;
        if self.noisy == 0 {
            return Some(oldest);
        }
        self.noisy -= 1;
        self.dropped.get_or_insert((oldest.time, 0)).1 += 1;
        None
    }

    pub fn pending_since(&self) -> Option<Time> {
        self.held.front().map(|update| update.time)
    }

    /// The updates that are still held. Says what was left out.
    pub fn finish(&mut self, cx: &mut Context) -> Vec<Update> {
        let rest = (0..self.held.len()).filter_map(|_| self.release()).collect();
        if let Some((time, count)) = self.dropped {
            cx.report(&capture::UNDERSAMPLED, Outcome::Warn, time, 0.0, |_| {
                Note::new(format!("the address changes at nearly every sample, so {count} changes are left out as noise"))
                    .help("At the very end of a capture this is the analyzer's buffer, and harmless. Elsewhere, check the ground lead and the sample rate.")
                    .pins(self.slow[0])
            });
        }
        rest
    }
}
