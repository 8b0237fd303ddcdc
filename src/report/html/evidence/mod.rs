//! What the report shows beyond the result: gathered in bounded memory on a second replay, once the
//! findings are known.

mod history;
mod listing;
mod timeline;
mod waveform;

use std::ops::ControlFlow;

pub(super) use history::{Frame, History};
pub(super) use listing::{Listed, Listing};
pub(super) use timeline::{BUCKETS, Timeline};
pub(super) use waveform::{Column, Waveform};

use crate::parts::kit::{Ledger, Observer, PartId, Update};
use crate::results::{CaptureFacts, CaptureReport, Still, Transaction};
use crate::rules::Rule;
use crate::timing::Outcome;
use crate::units::Time;
use waveform::Recorder;

pub(super) const MOST_WAVEFORMS: usize = 40;

/// The evidence of one capture. Each list but the recorders has an entry for each part.
pub(super) struct Evidence<'a> {
    pub timeline: Timeline,
    pub listings: Vec<Listing>,
    pub histories: Vec<History>,
    /// How many waveforms there are beyond [`MOST_WAVEFORMS`].
    pub unrecorded: usize,
    recorders: Vec<(PartId, Recorder<'a>)>,
}

impl<'a> Evidence<'a> {
    /// `picture_bytes` is what the histories of all displays may take.
    pub fn new(report: &'a CaptureReport, facts: &CaptureFacts, picture_bytes: usize) -> Self {
        let mut recorders = report.rules_by_finding().into_iter().filter_map(|rule| {
            let finding = report.worst_finding_of(rule)?;
            let part = report.parts.iter().position(|part| part.name == finding.part)?;
            let is_about_wires = finding.from.is_some() || !finding.pins.is_empty() || finding.excerpt.is_empty();
            is_about_wires.then(|| (PartId(part), Recorder::new(finding, facts)))
        });
        let displays = report.parts.iter().filter(|part| part.screen.is_some()).count();
        Self {
            timeline: Timeline::new(facts, report.parts.len()),
            listings: report.parts.iter().map(|part| Listing::new(report, part)).collect(),
            histories: report
                .parts
                .iter()
                .map(|part| History::new(part, facts, picture_bytes / displays.max(1)))
                .collect(),
            recorders: recorders.by_ref().take(MOST_WAVEFORMS).collect(),
            unrecorded: recorders.count(),
        }
    }

    /// The wires around the worst finding of a rule.
    pub fn waveform(&self, part: PartId, rule: &Rule) -> Option<Waveform<'_>> {
        let (_, recorder) =
            self.recorders.iter().find(|(id, recorder)| *id == part && recorder.finding.rule == rule)?;
        recorder.waveform()
    }
}

/// Fills in the evidence during a replay.
pub(super) struct Gatherer<'a, 'report> {
    pub evidence: &'a mut Evidence<'report>,
    pub progress: &'a mut dyn FnMut(f32),
}

impl Observer for Gatherer<'_, '_> {
    fn lists_transactions(&self) -> bool {
        true
    }

    fn wants_transaction(&mut self, part: PartId, kind: &'static str, start: Time, end: Time) -> bool {
        self.evidence.timeline.transaction(part, kind, start, end);
        self.evidence.listings.get_mut(part.0).is_some_and(Listing::wants)
    }

    fn transaction(&mut self, part: PartId, transaction: Transaction) {
        if let Some(listing) = self.evidence.listings.get_mut(part.0) {
            listing.add(transaction);
        }
    }

    fn wants_still(&mut self, part: PartId, from: Time, until: Time) -> bool {
        self.evidence.timeline.still(part, from);
        self.evidence.histories.get_mut(part.0).is_some_and(|history| history.wants(from, until))
    }

    fn still(&mut self, part: PartId, still: Still) {
        if let Some(history) = self.evidence.histories.get_mut(part.0) {
            history.add(&still);
        }
    }

    fn watches_pins(&self) -> bool {
        !self.evidence.recorders.is_empty()
    }

    fn pins(&mut self, ledger: &Ledger, update: &Update) {
        for (_, recorder) in self.evidence.recorders.iter_mut().filter(|(part, _)| *part == ledger.id) {
            recorder.record(&ledger.wires, update);
        }
    }

    fn breach(&mut self, part: PartId, rule: &'static Rule, outcome: Outcome, time: Time) {
        self.evidence.timeline.breach(part, rule, outcome, time);
    }

    fn settled(&mut self, _: Time, done: f32) -> ControlFlow<()> {
        (self.progress)(done);
        ControlFlow::Continue(())
    }
}
