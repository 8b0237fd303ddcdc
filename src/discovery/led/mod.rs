//! Detectives for LED displays and their driver chips.

mod drivers;
mod hub75;
mod labels;
mod order;
mod scan;
mod segments;

pub(super) use drivers::{max7219, tm1637};
pub(super) use hub75::hub75;
pub(super) use segments::seven_segment;

use super::{Confidence, Head};
use crate::signal::mask;

/// Thin evidence will do where the user has said that this `kind` of part is there.
fn granted(head: &Head, kind: &str, confidence: Confidence) -> Confidence {
    if head.wanted.kind == Some(kind) { confidence.max(Confidence::Likely) } else { confidence }
}
