//! Line reversal: the firmware drives all of one side and reads the other, then swaps the two.
//!
//! The swap shows as every sense line being active, which all the keys together did not bring about.

use super::rhythm::{AMPLE, BRIEF, HELD};
use super::{LineSet, Lines, only};
use crate::parts::keys::contact::Look;

/// A time in which no line moved.
#[derive(Clone, Copy)]
pub(super) struct State {
    pub driven: LineSet,
    pub sensing: LineSet,
    pub look: Look,
}

#[derive(Default)]
pub(super) struct Reversal {
    /// The last state with all drive lines active in which the firmware may have read.
    answer: Option<State>,
    /// The longest state of the present swap.
    swapped: Option<State>,
    /// The lines that were active alone since the answer, and those of them that were so for a while.
    alone: [LineSet; 2],
    has_swapped: bool,
    /// Firmware that walks the lines one by one has no use for reversal.
    walks: bool,
}

impl Reversal {
    /// Whether the firmware may be about to swap the sides.
    pub fn is_possible(&self) -> bool {
        self.answer.is_some()
    }

    pub fn is_swapped(&self, lines: Lines, sensing: LineSet) -> bool {
        self.is_possible() && sensing == lines.all_sense() && lines.sense.len() > 1
    }

    /// Whether it is probably the firmware that holds `sense` active throughout `look`.
    pub fn holds(&self, lines: Lines, driven: LineSet, sense: usize, look: Look) -> bool {
        if driven == lines.all_drive() {
            return self.has_swapped && look.span() < BRIEF;
        }
        let unanswered = self.answer.is_some_and(|answer| answer.sensing >> sense & 1 == 0);
        unanswered && (self.has_swapped || look.span() < HELD)
    }

    /// Notes that the firmware walks the lines.
    pub fn rule_out(&mut self) {
        if !self.has_swapped {
            (self.walks, self.answer) = (true, None);
        }
    }

    /// Notes a turn that is no part of a swap.
    pub fn turn(&mut self, driven: LineSet, turn: Look) {
        if only(driven).is_some() && self.is_possible() {
            self.alone[0] |= driven;
            self.alone[1] |= if turn.span() >= BRIEF { driven } else { 0 };
            // Pins that are switched one by one leave the first and the last alone for a moment.
            if self.alone[0].count_ones() > 2 || self.alone[1].count_ones() > 1 {
                self.rule_out();
            }
        }
    }

    /// Takes a state, and the lines of the next. At the end of a swap, gives the answer before it and its reading.
    pub fn state(&mut self, lines: Lines, state: State, next: (LineSet, LineSet)) -> Option<(LineSet, State)> {
        let State { driven, sensing, look } = state;
        let (all_driven, all_sensing) = (driven == lines.all_drive(), sensing == lines.all_sense());
        if self.walks || lines.drive.len() < 2 {
            return None;
        }
        // At either end of a swap the released side is still recovering.
        let is_fresh = self.swapped.is_none() && look.span() >= AMPLE;
        let one_more_key = |old: State| is_fresh && old.sensing.count_ones() + 1 >= sensing.count_ones();
        if all_driven && (!all_sensing || look.span() >= HELD || self.answer.is_some_and(one_more_key)) {
            let outweighs =
                |old: State| look.span() >= BRIEF.min(old.look.span() / 2) || look.from - old.look.to > AMPLE;
            if self.answer.is_none_or(outweighs) {
                (self.answer, self.alone) = (Some(state).filter(|_| !all_sensing || self.has_swapped), [0; 2]);
                self.swapped = None;
            }
            return None;
        }
        let answer = self.answer.filter(|_| self.is_swapped(lines, sensing))?.sensing;
        if self.swapped.is_none_or(|longest| look.span() > longest.look.span()) {
            self.swapped = Some(state);
        }
        let ends = next.1 != sensing || (answer == sensing && next.0 == lines.all_drive());
        let reading = self.swapped.take_if(|_| ends)?;
        // With two keys on the only two sense lines, a plain scan has such states too.
        self.has_swapped |= answer.count_ones() + 1 < sensing.count_ones() || reading.driven != lines.all_drive();
        Some((answer, reading))
    }
}
