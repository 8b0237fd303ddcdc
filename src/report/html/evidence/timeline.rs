//! The whole capture, cut into as many buckets as a plot can show.

use crate::parts::kit::PartId;
use crate::results::CaptureFacts;
use crate::rules::Rule;
use crate::timing::Outcome;
use crate::units::{Span, Time};

pub(crate) const BUCKETS: usize = 340;

#[derive(Clone)]
pub(crate) struct Activity {
    /// One that spans several buckets is shared out among them.
    pub transactions: [f64; BUCKETS],
    pub new_screen: [bool; BUCKETS],
    /// Where a key came down. The list of presses ends early in a long capture.
    pub pressed: [bool; BUCKETS],
    /// The worst outcome in each bucket, for each rule that did not always pass.
    pub breaches: Vec<(&'static Rule, [Outcome; BUCKETS])>,
}

pub(crate) struct Timeline {
    pub start: Time,
    pub duration: Span,
    pub parts: Vec<Activity>,
}

impl Timeline {
    pub(super) fn new(facts: &CaptureFacts, parts: usize) -> Self {
        let idle = Activity {
            transactions: [0.0; BUCKETS],
            new_screen: [false; BUCKETS],
            pressed: [false; BUCKETS],
            breaches: Vec::new(),
        };
        Self { start: facts.start, duration: facts.duration.max(Span::ns(1)), parts: vec![idle; parts] }
    }

    pub fn bucket(&self, time: Time) -> usize {
        (((time - self.start).ratio(self.duration) * BUCKETS as f64) as usize).min(BUCKETS - 1)
    }

    pub(super) fn transaction(&mut self, part: PartId, kind: &str, start: Time, end: Time) {
        let buckets = self.bucket(start)..=self.bucket(end.max(start));
        if let Some(part) = self.parts.get_mut(part.0) {
            part.pressed[*buckets.start()] |= kind == "press";
            let counts = &mut part.transactions[buckets];
            let share = 1.0 / counts.len() as f64;
            counts.iter_mut().for_each(|count| *count += share);
        }
    }

    pub(super) fn still(&mut self, part: PartId, from: Time) {
        let bucket = self.bucket(from);
        if let Some(part) = self.parts.get_mut(part.0) {
            part.new_screen[bucket] = true;
        }
    }

    pub(super) fn breach(&mut self, part: PartId, rule: &'static Rule, outcome: Outcome, time: Time) {
        let bucket = self.bucket(time);
        let Some(Activity { breaches, .. }) = self.parts.get_mut(part.0) else { return };
        let index = breaches.iter().position(|(known, _)| *known == rule).unwrap_or_else(|| {
            breaches.push((rule, [Outcome::Pass; BUCKETS]));
            breaches.len() - 1
        });
        let worst = &mut breaches[index].1[bucket];
        *worst = outcome.max(*worst);
    }
}
