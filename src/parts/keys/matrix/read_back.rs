//! A matrix whose sense lines are read through an expander, so that each read is one look.

use super::grid::{Grid, Opening, Sight};
use crate::parts::keys::contact::Look;
use crate::parts::kit::{Context, Update};
use crate::signal::{PinLevels, bits};
use crate::units::Time;

pub(super) struct ReadBack {
    /// What the firmware last put on the pins.
    written: PinLevels,
    /// When it last wrote.
    since: Time,
    /// The sense lines that were active when all drive lines last were.
    answer: u64,
}

impl ReadBack {
    pub fn new() -> Self {
        Self { written: PinLevels::UNKNOWN, since: Time::ZERO, answer: 0 }
    }

    pub fn finish(&self, end: Time, grid: &mut Grid, cx: &mut Context) {
        grid.looked_at(grid.lines.driven(self.written), Look { from: self.since, to: end }, cx);
        grid.check_last_gaps(self.written, end, cx);
    }

    pub fn update(&mut self, update: &Update, grid: &mut Grid, cx: &mut Context) {
        let (lines, read, look) = (grid.lines, update.sensed, Look::at(update.time));
        let before = lines.driven(self.written);
        self.written = PinLevels {
            value: self.written.value & read | update.now.value & !read,
            unknown: self.written.unknown & read | update.now.unknown & !read,
        };
        let driven = lines.driven(self.written);
        if driven != before {
            // Reads that find nothing new need not show, so the whole turn counts as watched.
            grid.looked_at(before, Look { from: self.since, to: update.time }, cx);
            self.since = update.time;
        }
        let sensing = lines.sensing(update.now);
        if driven == 0 && lines.drive.bits(read) != 0 && sensing != 0 {
            let following = lines.driven(update.now);
            // Only the lines that the firmware holds can have been answered.
            let held = lines.sensing(self.written);
            let answer = if held.is_power_of_two() { held } else { self.answer & held };
            grid.reversed(answer, following, held, look, cx);
            if following == 0 {
                self.answer = 0;
            }
        } else if driven != 0 && lines.sense.bits(read) != 0 {
            cx.ledger.transactions += 1;
            if driven == lines.all_drive() {
                self.answer = sensing;
            }
            for sense in bits(lines.sense.bits(read)) {
                if sensing >> sense & 1 == 1 {
                    grid.active(driven, sense, look, Sight::Clear, cx);
                } else {
                    grid.inactive(driven, sense, look, Opening::Firm, cx);
                }
            }
            grid.end_look(look.to, cx);
        }
    }
}
