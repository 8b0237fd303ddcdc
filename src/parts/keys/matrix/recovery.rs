//! How late a sense line lets go of a key on the line before: `keypad.settle`.

use super::grid::Grid;
use super::{LineSet, MOST_LINES, only};
use crate::parts::keys::contact::Look;
use crate::parts::kit::{Active, Context, Note};
use crate::rules::keypad;
use crate::timing::Outcome;
use crate::units::Time;

#[derive(Clone, Copy, Default)]
struct SenseLine {
    /// The drive line of the last key that was seen to hold it.
    holder: Option<usize>,
    released: Option<Time>,
    was_late: bool,
}

pub(super) struct Recovery {
    /// The share of a turn that recovery may take.
    limit: f64,
    senses: [SenseLine; MOST_LINES],
    /// The last two turns, the latest first.
    earlier: [(LineSet, Time); 2],
}

impl Recovery {
    pub fn new(limit: f64) -> Self {
        Self { limit, senses: Default::default(), earlier: Default::default() }
    }

    pub fn held(&mut self, sense: usize, drive: usize) {
        (self.senses[sense].holder, self.senses[sense].released) = (Some(drive), None);
    }

    pub fn released(&mut self, sense: usize, time: Time) {
        self.senses[sense].released.get_or_insert(time);
    }

    pub fn turn_ended(&mut self, driven: LineSet, began: Time) {
        self.earlier = [(driven, began), self.earlier[0]];
    }

    /// `sense` is inactive at the end of a turn of `drive` alone.
    pub fn check(&mut self, drive: usize, sense: usize, mut turn: Look, grid: &Grid, cx: &mut Context) {
        let line = &mut self.senses[sense];
        let Some((holder, released)) = line.holder.take().zip(line.released) else { return };
        let [held, own] = [holder, drive].map(|drive| grid.lines.key(drive, sense));
        if !grid.keys.is_closed(held) || grid.keys.is_down(own, turn.from) {
            return;
        }
        // An open-drain line recovers as slowly as the sense line, and overlaps the start of this turn.
        let [(overlap, overlap_began), (before, _)] = self.earlier;
        if only(before) == Some(holder) && overlap == before | 1 << drive {
            turn.from = overlap_began;
        }
        let (delay, uncertainty) = (released - turn.from, cx.resolution().uncertainty());
        let late = (delay - uncertainty).ratio(turn.span() + uncertainty) > self.limit;
        // Once may be the bounce of a key on the new line.
        let again = std::mem::replace(&mut line.was_late, late);
        if !late {
            cx.pass(&keypad::SETTLE);
        } else if again {
            let pins = [grid.lines.sense.pin(sense), grid.lines.drive.pin(drive)];
            cx.report(&keypad::SETTLE, Outcome::Warn, released, delay.ratio(turn.span()), |cx| {
                let [slow, next] = pins.map(|pin| &cx.wire(pin).net);
                let ([held, own], length) = ([held, own].map(|key| grid.keys.label(key)), turn.span());
                let pull = if grid.lines.active == Active::Low { "pull-up" } else { "pull-down" };
                Note::new(format!(
                    "{slow} recovers {delay:.3} into the {length:.3} turn of {next}; \
                     a read before that takes key {held} for {own} too"
                ))
                .help(format!("Fit a stronger {pull} on {slow}, or wait {:.2} before each read.", delay * 2))
                .pins(pins[0].mask() | pins[1].mask())
                .since(turn.from)
                .against(length.scaled(self.limit))
            });
        }
    }
}
