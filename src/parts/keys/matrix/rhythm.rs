//! The habits of a scan, learnt while no key disturbs it.

use super::{LineSet, MOST_LINES, only};
use crate::signal::bits;
use crate::units::Span;

/// Enough turns to hold two scans in which a shift register walks past each line many times.
const REMEMBERED: usize = 32;
/// A sense line follows a driven one within this time.
pub(super) const INSTANT: Span = Span::us(1);
/// Longer than crosstalk, and than the states that pins pass through when they are set one by one.
pub(super) const BRIEF: Span = Span::us(20);
/// No line takes this long to settle, and no firmware this long to move from one pin to the next.
pub(super) const AMPLE: Span = Span::us(200);
/// A line that is still active after this long is held, however weak its pull-up.
pub(super) const HELD: Span = Span::ms(5);
/// More patterns of several lines than setting up the pins can explain.
const MANY_PATTERNS: u32 = 24;

#[derive(Default)]
pub(super) struct Rhythm {
    /// The lengths of each line's last turns on its own.
    turns: [[Span; REMEMBERED]; MOST_LINES],
    counts: [usize; MOST_LINES],
    /// The turns of one line since all were last driven.
    singles: u64,
    /// The turns of several lines, as on the segments of a display.
    patterns: u32,
}

impl Rhythm {
    /// Notes a turn whose own keys were all up.
    pub fn learn(&mut self, driven: LineSet, all: LineSet, length: Span) {
        if let Some(line) = only(driven) {
            self.turns[line][self.counts[line] % REMEMBERED] = length;
            self.counts[line] += 1;
            self.singles += 1;
        } else if driven != all && self.patterns < MANY_PATTERNS {
            self.patterns += u32::from(self.is_deliberate(driven, length));
        }
    }

    /// Whether several lines were active for longer than a slow one overlaps the next.
    pub fn is_deliberate(&self, driven: LineSet, length: Span) -> bool {
        self.usual(driven).map_or(length >= INSTANT, |usual| length >= usual / 2 + usual / 4)
    }

    /// Notes that the firmware itself has made all lines active.
    pub fn drove_all(&mut self) {
        self.singles = 0;
    }

    /// Whether the firmware is not known to drive such a set of lines, so that all but one must be following.
    pub fn selects_singly(&self, driven: LineSet, all: LineSet) -> bool {
        self.patterns < MANY_PATTERNS && (driven != all || self.only_scans(all))
    }

    /// Whether the lines have been taken one by one for some scans.
    pub fn only_scans(&self, all: LineSet) -> bool {
        self.singles > 2 * u64::from(all.count_ones()) && bits(all).all(|line| self.counts[line] > 0)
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
        length < AMPLE && self.usual(driven).map_or(length < INSTANT * 2, |usual| length * 3 < usual)
    }
}
