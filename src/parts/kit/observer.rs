//! The sink that a replay feeds.

use super::{Ledger, Update};
use crate::results::{Still, Transaction};
use crate::rules::Rule;
use crate::timing::Outcome;
use crate::units::Time;

/// A part's place on the board, which is also its place in the report.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct PartId(pub usize);

/// Watches a replay. Text and screens are made only for what it says that it wants.
pub(crate) trait Observer {
    /// Whether to call [`Self::wants_transaction`] at all. Asked once.
    fn lists_transactions(&self) -> bool {
        false
    }

    fn wants_transaction(&mut self, _part: PartId, _kind: &'static str, _start: Time, _end: Time) -> bool {
        true
    }

    fn transaction(&mut self, _part: PartId, _transaction: Transaction) {}

    fn wants_still(&mut self, _part: PartId, _from: Time, _until: Time) -> bool {
        false
    }

    fn still(&mut self, _part: PartId, _still: Still) {}

    /// Whether to call [`Self::pins`] at all. Asked once.
    fn watches_pins(&self) -> bool {
        false
    }

    /// Every update of every part. The ledger has the names of the pins.
    fn pins(&mut self, _ledger: &Ledger, _update: &Update) {}

    /// Every check that did not pass.
    fn breach(&mut self, _part: PartId, _rule: &'static Rule, _outcome: Outcome, _time: Time) {}

    /// Everything that began before `time` has been told, and the share `done` of the file has been read.
    /// `Break` ends the replay.
    fn settled(&mut self, _time: Time, _done: f32) -> std::ops::ControlFlow<()> {
        std::ops::ControlFlow::Continue(())
    }
}

/// Watches nothing.
impl Observer for () {}
