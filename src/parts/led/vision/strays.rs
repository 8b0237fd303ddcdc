//! Tells the states that the firmware means to show from those that it passes through.
//!
//! Brightness alone cannot: a real digit can be dimmer than a ghost beside it, and a scan by dot
//! lights nothing for long. So a state is held against the others of its own line.

use std::ops::Range;

use super::trace::{Hold, Trace};
use crate::parts::kit::STILL;
use crate::signal::bits;
use crate::units::{Span, Time};

/// A state that is held this long is seen for itself, whatever stands beside it.
pub(super) const NOTICED: Span = Span::ms(20);
/// How far apart two turns of one line can be.
const SLOWEST_TURN: Span = Span::ms(100);
/// The most pulses that bits in transit put on a line between two of its turns.
const MOST_GLITCHES: usize = 160;

/// Marks the strays from hold `first` on. Loading a pattern takes at most `reach` holds.
pub(super) fn mark(trace: &mut Trace, first: usize, reach: usize) {
    trace.holds[first..].iter_mut().for_each(|hold| hold.stray = false);
    mark_glitches(trace, first);
    for index in first..trace.holds.len() {
        let hold = trace.holds[index];
        if hold.lit && !hold.stray && hold.length < NOTICED {
            trace.holds[index].stray = Beside { trace, index, reach }.is_in_transit();
        }
    }
}

/// On a panel each latched word is meant for one row: the one on which it is shown longest.
pub(super) fn mark_wrong_rows(trace: &mut Trace, first: usize) {
    for word in trace.holds[first..].chunk_by_mut(|a, b| a.word == b.word) {
        let Some(main) = word.iter().filter(|hold| hold.lit).max_by_key(|hold| hold.length).copied() else { continue };
        for hold in word {
            hold.stray = hold.lit && hold.lines != main.lines && hold.length * 2 < main.length;
        }
    }
}

/// One hold and its neighbours.
struct Beside<'a> {
    trace: &'a Trace,
    index: usize,
    reach: usize,
}

impl Beside<'_> {
    fn length(&self, index: usize) -> Span {
        self.trace.holds[index].length
    }

    /// The neighbours on one side, nearest first.
    fn side(&self, later: bool) -> impl Iterator<Item = usize> {
        let (index, holds) = (self.index, &self.trace.holds);
        let room = if later { holds.len() - 1 - index } else { index };
        let near = move |&other: &usize| {
            (holds[other].start - holds[index].end()).max(holds[index].start - holds[other].end()) < NOTICED / 4
        };
        (1..=room.min(self.reach)).map(move |step| if later { index + step } else { index - step }).take_while(near)
    }

    /// The neighbours for which a line of this hold stays on.
    fn same_turn(&self) -> impl Iterator<Item = usize> {
        [false, true].into_iter().flat_map(move |later| {
            let mut slot = self.trace.slot(self.index);
            self.side(later).take_while(move |&other| {
                slot &= self.trace.slot(other);
                slot != 0
            })
        })
    }

    /// The neighbours that no darkness parts from this hold.
    fn same_light(&self) -> impl Iterator<Item = usize> {
        [false, true].into_iter().flat_map(|later| self.side(later).take_while(|&other| self.trace.holds[other].lit))
    }

    fn is_in_transit(&self) -> bool {
        let (trace, own) = (self.trace, self.length(self.index));
        let Some(main) = self.same_turn().max_by_key(|&other| self.length(other)) else { return false };
        let (brief, stale) = if trace.axis.by_dot { (own * 8, own * 4) } else { (own * 3, own * 4 / 3) };
        if self.length(main) >= stale && (self.hands_over() || self.belongs_to_another_line(main, stale)) {
            return true;
        }
        if self.length(main) < brief || is_bit_plane(own, self.same_turn().map(|other| self.length(other))) {
            return false;
        }
        let outlasts = |other: usize| trace.holds[other].lit && self.length(other) >= brief;
        let straddles = || self.same_light().any(|other| trace.slot(other) != trace.slot(self.index));
        (!trace.axis.by_dot && self.same_turn().any(outlasts))
            || self.same_light().any(outlasts)
            || (self.length(main) > own * 200 && straddles())
    }

    /// Whether the next line is already on in it and the last one not yet off.
    fn hands_over(&self) -> bool {
        let (trace, own) = (self.trace, self.trace.slot(self.index));
        let other_slot = |later| self.side(later).map(|other| trace.slot(other)).find(|&slot| slot != own);
        other_slot(false).zip(other_slot(true)).is_some_and(|(last, next)| {
            last.is_power_of_two() && next.is_power_of_two() && last != next && last | next == own
        })
    }

    /// Whether it lights something that `main` does not, with a pattern line that stays on for at
    /// least `longer` in the turn before or after.
    fn belongs_to_another_line(&self, main: usize, longer: Span) -> bool {
        let trace = self.trace;
        let extras = trace.pattern(self.index).iter().zip(trace.pattern(main)).map(|(own, main)| own & !main);
        extras.enumerate().any(|(word, extra)| {
            [false, true].into_iter().any(|later| {
                let mut extra = extra;
                let stays_on = |&other: &usize| {
                    extra &= trace.pattern(other)[word];
                    extra != 0
                };
                self.side(later).take_while(stays_on).any(|other| {
                    // The last hold is cut short, and may have gone on for any time.
                    let lasts = self.length(other) >= longer || other + 1 == trace.holds.len();
                    trace.holds[other].lit && trace.slot(other) & trace.slot(main) == 0 && lasts
                })
            })
        })
    }
}

/// Whether `others` last twice as long as `own`, four times, and so on, as with binary-coded brightness.
fn is_bit_plane(own: Span, others: impl Iterator<Item = Span>) -> bool {
    let (mut planes, mut longest) = (0u32, Span::ZERO);
    for other in others {
        let plane = other.ratio(own).log2();
        planes |= u32::from((plane - plane.round()).abs() < 0.14) << (plane.round() as u32).min(8);
        longest = longest.max(other);
    }
    let top = longest.ratio(own).log2().round() as u32;
    (2..=7).contains(&top) && (planes | 1).trailing_ones() > top
}

/// One time that a line was on.
struct Pulse {
    holds: Range<usize>,
    start: Time,
    length: Span,
    /// The length and the signature of its longest hold.
    dwell: Span,
    signature: u64,
}

/// Replaces `pulses` with those of one line. `slots` has the slot of each hold.
fn collect_pulses(holds: &[Hold], slots: &[u64], line: usize, pulses: &mut Vec<Pulse>) {
    pulses.clear();
    for (index, _) in slots.iter().enumerate().filter(|(_, slot)| *slot >> line & 1 == 1) {
        let hold = &holds[index];
        match pulses.last_mut().filter(|pulse| pulse.holds.end == index) {
            Some(pulse) => {
                (pulse.holds.end, pulse.length) = (index + 1, pulse.length + hold.length);
                if hold.length > pulse.dwell {
                    (pulse.dwell, pulse.signature) = (hold.length, hold.signature);
                }
            }
            None => pulses.push(Pulse {
                holds: index..index + 1,
                start: hold.start,
                length: hold.length,
                dwell: hold.length,
                signature: hold.signature,
            }),
        }
    }
}

/// Marks the pulses that a line gets between its turns: from a decoder whose address bits change one
/// by one, or from bits on their way through a shift register.
fn mark_glitches(trace: &mut Trace, first: usize) {
    let (Some(oldest), Some(newest)) = (trace.holds.first(), trace.holds.last()) else { return };
    let ends = (oldest.start, newest.end());
    let mut glitch = vec![false; trace.holds.len()];
    let slots: Vec<u64> = (0..trace.holds.len()).map(|index| trace.slot(index)).collect();
    // One line at a time: the pulses of 64 that move together would take many times the trace's memory.
    let mut line = Vec::new();
    for number in bits(slots.iter().fold(0, |all, slot| all | slot)) {
        collect_pulses(&trace.holds, &slots, number, &mut line);
        let longest = line.iter().map(|pulse| pulse.dwell).filter(|&dwell| dwell < STILL).max().unwrap_or_default();
        for (index, pulse) in line.iter().enumerate() {
            let nearby = line[index.saturating_sub(7)..].iter().take(15).map(|pulse| pulse.dwell);
            if pulse.holds.end > first
                && pulse.dwell * 8 <= longest
                && lies_between_turns(&line, index, ends)
                && !is_bit_plane(pulse.dwell, nearby)
            {
                glitch[pulse.holds.clone()].fill(true);
            }
        }
    }
    // A line that never has a turn is caught by the company that it keeps.
    let count = trace.holds.len();
    for backwards in [false, true] {
        let mut pace = Span::ZERO;
        for index in (first..count).map(|index| if backwards { first + count - 1 - index } else { index }) {
            let hold = &mut trace.holds[index];
            if glitch[index] {
                pace = hold.length;
            } else if hold.length > pace * if hold.lit { 2 } else { 16 } {
                pace = Span::ZERO;
            }
            hold.stray |= hold.lit && pace > Span::ZERO;
        }
    }
}

fn lies_between_turns(line: &[Pulse], index: usize, (oldest, newest): (Time, Time)) -> bool {
    let own = &line[index];
    let next_turn = |from: usize, later: bool| {
        let room = if later { line.len() - 1 - from } else { from };
        let mut passed = own.length;
        for other in (1..=room.min(MOST_GLITCHES)).map(|step| if later { from + step } else { from - step }) {
            let pulse = &line[other];
            if (pulse.start - line[from].start).max(line[from].start - pulse.start) > SLOWEST_TURN {
                break;
            } else if pulse.dwell >= own.dwell * 8 {
                // The same pattern held longer is the same turn, drawn out by an interrupt.
                let is_turn = pulse.dwell < STILL && pulse.signature != own.signature && passed < pulse.dwell * 2;
                return is_turn.then_some(other);
            }
            passed += pulse.length;
        }
        None
    };
    // At either end of the trace, the turn that is out of sight is inferred from the two in sight.
    let is_cut_off = |turn: usize, later: bool, edge: Time| {
        let distance = |time: Time| (time - line[turn].start).max(line[turn].start - time);
        next_turn(turn, later).is_some_and(|second| distance(edge) < distance(line[second].start) * 3 / 2)
    };
    match (next_turn(index, false), next_turn(index, true)) {
        (Some(_), Some(_)) => true,
        (Some(before), None) => is_cut_off(before, false, newest),
        (None, Some(after)) => is_cut_off(after, true, oldest),
        (None, None) => false,
    }
}
