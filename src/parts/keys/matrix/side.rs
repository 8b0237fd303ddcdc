//! Which side of a matrix the firmware drives.

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Lines, behind_glue};
use crate::parts::kit::{Context, Update};
use crate::units::{Span, Time};

/// How many updates are held back to decide.
pub(super) const HEAD: usize = 256;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(super) enum Side {
    Rows,
    Columns,
}

impl Side {
    pub fn name(self) -> &'static str {
        match self {
            Self::Rows => "rows",
            Self::Columns => "columns",
        }
    }
}

/// What one side does that a sense line cannot.
#[derive(Default)]
struct Independence {
    /// How often one of its lines becomes active while the other side rests, and for how long one is so.
    onsets: u64,
    active: Span,
    /// How often all its lines become active, and for how long they are so while the other side rests, and at all.
    all_onsets: u64,
    waiting: Span,
    all_active: Span,
}

impl Independence {
    fn of(lines: Lines, head: &[Update], end: Time) -> Self {
        // A line that never moves may be shorted, and must not hide the others.
        let moving = head.iter().skip(1).fold(0, |moving, update| moving | update.changed());
        let mut found = Self::default();
        for (index, update) in head.iter().enumerate() {
            let span = head.get(index + 1).map_or(end, |next| next.time) - update.time;
            let (before, now) = (lines.driven(update.before), lines.driven(update.now));
            if now == lines.all_drive() && lines.drive.len() > 1 {
                found.all_onsets += u64::from(before != now);
                found.all_active += span;
            }
            let driven = now & lines.drive.bits(moving & !update.sensed);
            if driven != 0 && lines.sensing(update.now) & lines.sense.bits(moving) == 0 {
                found.onsets += u64::from(index > 0 && driven & !before != 0);
                found.active += span;
                found.waiting += if now == lines.all_drive() { span } else { Span::ZERO };
            }
        }
        found
    }
}

pub(super) fn find(lines: Lines, head: &[Update], end: Time, cx: &Context) -> Side {
    let [by_rows, by_columns] = [Side::Rows, Side::Columns].map(|side| lines.driving(side));
    let is_read_back = head.iter().any(|update| update.sensed != 0);
    match (behind_glue(by_rows.drive, cx), behind_glue(by_columns.drive, cx)) {
        (true, false) if !is_read_back => return Side::Rows,
        (false, true) if !is_read_back => return Side::Columns,
        _ => {}
    }
    let [rows, columns] = [by_rows, by_columns].map(|lines| Independence::of(lines, head, end));
    // In line reversal both sides are driven in turn, and the one that waits for a key counts.
    let reversed = rows.all_onsets.min(columns.all_onsets) > 1;
    let rows_win = if reversed {
        (rows.waiting, rows.all_active) > (columns.waiting, columns.all_active)
    } else {
        (rows.onsets, rows.active) > (columns.onsets, columns.active)
    };
    if rows_win { Side::Rows } else { Side::Columns }
}
