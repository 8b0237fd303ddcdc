//! What a matrix with driven columns does, and a bus that happens to decode as presses does not.

use super::Wiring;
use crate::discovery::Head;
use crate::parts::kit::Active;
use crate::signal::{MAX_LINES, mask};
use crate::units::Span;

/// A state that lasts this long is no line on its way to the next.
const LASTING: Span = Span::ms(5);

/// The active columns and rows for a time in which none of them moves.
#[derive(Clone, Copy)]
struct State {
    driven: u64,
    sensing: u64,
    span: Span,
}

fn states(head: &Head, wiring: &Wiring) -> Vec<State> {
    let (rows, columns) = (mask(&wiring.rows), mask(&wiring.columns));
    let mut states = Vec::<State>::new();
    for pair in head.steps.windows(2) {
        let (levels, span) = (pair[0].levels, pair[1].time - pair[0].time);
        let active = if wiring.active == Active::High { levels.high() } else { levels.low() };
        let (driven, sensing) = (active & columns, active & rows);
        match states.last_mut() {
            // The head has left this stretch out.
            _ if levels.unknown & !levels.value & columns != 0 => {}
            Some(last) if (last.driven, last.sensing) == (driven, sensing) => last.span += span,
            _ => states.push(State { driven, sensing, span }),
        }
    }
    states
}

/// `waits` says whether all columns are driven until a key comes down.
pub(super) fn is_obeyed(head: &Head, wiring: &Wiring, waits: bool) -> bool {
    let (states, all) = (states(head, wiring), mask(&wiring.columns));
    stays_only_where_it_can(&states, all, waits)
        && if waits { keys_come_first(&states, all) } else { keeps_its_order(&states) }
}

fn stays_only_where_it_can(states: &[State], all: u64, waits: bool) -> bool {
    let (mut moved, mut lawful, mut lawless) = (0, Span::ZERO, Span::ZERO);
    for pair in states.windows(2) {
        let State { driven, sensing, span } = pair[1];
        moved |= pair[0].driven ^ driven;
        let is_lawful = match (driven.count_ones(), sensing != 0) {
            (_, sensed) if driven == all => waits || sensed,
            (0, sensed) => !sensed && !waits,
            (1, sensed) => sensed || !waits,
            (_, sensed) => sensed && !waits,
        };
        // Until every column has moved, the pins may still be being set up.
        if is_lawful || span < LASTING {
            lawful += span;
        } else if moved == all {
            lawless += span;
        }
    }
    lawless * 50 <= lawful
}

/// A wait ends with one row, and nothing else, becoming active.
fn keys_come_first(states: &[State], all: u64) -> bool {
    let ends =
        states.windows(2).filter(|pair| (pair[0].driven, pair[0].sensing) == (all, 0) && pair[0].span >= LASTING);
    let (by_key, otherwise): (Vec<_>, Vec<_>) =
        ends.partition(|pair| pair[1].driven == all && pair[1].sensing.is_power_of_two());
    by_key.len() > 1 + otherwise.len() * 4
}

/// A column is nearly always followed by the one that followed it last time.
fn keeps_its_order(states: &[State]) -> bool {
    let alone = states.iter().filter(|state| state.driven.is_power_of_two());
    let mut turns: Vec<_> = alone.map(|state| state.driven.trailing_zeros() as usize).collect();
    turns.dedup();
    let mut successors = [None; MAX_LINES];
    let kept = turns.windows(2).filter(|pair| successors[pair[0]].replace(pair[1]) == Some(pair[1])).count();
    kept * 5 >= turns.len() * 4
}
