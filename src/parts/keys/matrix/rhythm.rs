//! The habits of a scan, learnt while no key disturbs it.

use super::{LineSet, MOST_LINES, only};
use crate::signal::bits;
use crate::units::Span;

/// Enough turns to hold two scans in which a shift register walks past each line many times.
const REMEMBERED: usize = 32;
/// No line takes this long to settle, and no firmware this long to move from one pin to the next.
pub(super) const AMPLE: Span = Span::us(200);
/// More patterns of several lines than setting up the pins can explain.
const MANY_PATTERNS: u32 = 24;

#[derive(Default)]
pub(super) struct Rhythm {
    /// The lengths of each line's last turns on its own.
    turns: [[Span; REMEMBERED]; MOST_LINES],
    counts: [usize; MOST_LINES],
    patterns: u32,
}

impl Rhythm {
    /// Notes a turn in which no sense line was active.
    pub fn learn(&mut self, driven: LineSet, all: LineSet, length: Span) {
        if let Some(line) = only(driven) {
            self.turns[line][self.counts[line] % REMEMBERED] = length;
            self.counts[line] += 1;
        } else if driven != all && !self.drives_patterns() {
            // Lines that recover slowly overlap the next for a part of each turn.
            self.patterns += u32::from(self.usual(driven).is_none_or(|usual| length >= usual));
        }
    }

    /// Whether the firmware itself drives several lines at once, as on the segments of a display.
    pub fn drives_patterns(&self) -> bool {
        self.patterns >= MANY_PATTERNS
    }

    pub fn knows_all(&self, lines: LineSet) -> bool {
        bits(lines).all(|line| self.counts[line] > 0)
    }

    /// The length of a turn in which the firmware reads one of `lines`. The longest may be an interrupt.
    fn usual(&self, lines: LineSet) -> Option<Span> {
        let second_longest = |line: usize| {
            let top = |(first, second): (Span, Span), &turn: &Span| (first.max(turn), second.max(first.min(turn)));
            (self.counts[line] > 1).then(|| self.turns[line].iter().fold((Span::ZERO, Span::ZERO), top).1)
        };
        bits(lines).filter_map(second_longest).min()
    }

    /// Whether a turn is only a state that the lines pass through on their way to the next.
    pub fn is_passing(&self, driven: LineSet, length: Span) -> bool {
        length < AMPLE && self.usual(driven).map_or(length < Span::us(2), |usual| length * 3 < usual)
    }
}
