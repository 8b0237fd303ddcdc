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

/// What one side does while the other is at rest, which a sense line cannot do.
#[derive(Default)]
struct Independence {
    onsets: u64,
    active: Span,
    all_active: Span,
}

impl Independence {
    fn of(lines: Lines, head: &[Update], end: Time) -> Self {
        // A line that never moves may be shorted, and must not hide the others.
        let moving = head.iter().skip(1).fold(0, |moving, update| moving | update.changed());
        let rests = |levels| lines.sensing(levels) & lines.sense.bits(moving) == 0;
        let mut found = Self::default();
        for (index, update) in head.iter().enumerate().filter(|(_, update)| rests(update.now)) {
            let driven = lines.driven(update.now) & lines.drive.bits(moving & !update.sensed);
            let span = head.get(index + 1).map_or(end, |next| next.time) - update.time;
            found.onsets += u64::from(index > 0 && driven & !lines.driven(update.before) != 0);
            found.active += if driven == 0 { Span::ZERO } else { span };
            found.all_active += if driven == lines.all_drive() && lines.drive.len() > 1 { span } else { Span::ZERO };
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
    let reversed = rows.onsets.min(columns.onsets) > 2 && rows.all_active.max(columns.all_active) > Span::ZERO;
    let rows_win = if reversed {
        rows.all_active > columns.all_active
    } else {
        (rows.onsets, rows.active) > (columns.onsets, columns.active)
    };
    if rows_win { Side::Rows } else { Side::Columns }
}
