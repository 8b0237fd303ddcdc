//! A key matrix.
//!
//! [`side`] finds out which side is driven. [`turns`] makes looks of captured lines, and [`read_back`] of
//! lines that are read through an expander. [`grid`] works out which keys the looks prove to be down,
//! and [`ghosts`] which of those can be trusted.

mod ghosts;
mod grid;
mod read_back;
mod recovery;
mod reversal;
mod rhythm;
mod side;
mod turns;

use schemars::JsonSchema;
use serde::Deserialize;

use super::keyboard::{BOUNCE, DEBOUNCE, GLITCH, Keyboard, LONGEST_PRESS, STUCK};
use super::labels::Labels;
use super::pace::{Pace, SCAN_GAP};
use crate::error::Result;
use crate::parts::kit::{Active, Context, Kind, Part, Pin, PinSpec, Pins, Role, Setup, Source, Update};
use crate::results::{PartReport, Reading};
use crate::signal::{Level, PinLevels, low_bits};
use crate::timing::LimitSpec;
use crate::units::Time;
use grid::Grid;
use read_back::ReadBack;
use side::Side;
use turns::Turns;

/// The most lines on one side.
pub(crate) const MOST_LINES: usize = 16;

static SETTLE: LimitSpec = LimitSpec::ratio("settle", "settle", "share of a line's turn that recovery may take");

pub(crate) static KEYPAD: Kind = Kind {
    name: "keypad",
    role: Role::Input,
    pins: &[
        PinSpec::list("rows", 1, MOST_LINES, "the row lines, top first"),
        PinSpec::list("columns", 1, MOST_LINES, "the column lines, left first"),
        PinSpec::one("enable", "high while shared lines serve the keypad").optional(),
    ],
    outputs: "",
    limits: &[&DEBOUNCE, &GLITCH, &BOUNCE, &STUCK, &LONGEST_PRESS, &SCAN_GAP, &SETTLE],
    options: Options::json_schema,
    build,
};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Options {
    /// The labels, a string or a list for each row (default: R1C1, R1C2 and so on).
    keys: Option<Labels>,
    /// The side that is driven at rest, "rows" or "columns" (default: found from the capture).
    scan: Option<Side>,
    /// The level of a selected line, and of a line that a key joins to it (default: low).
    #[serde(default = "super::low")]
    active: Active,
    /// Whether each key has a diode, so that there are no ghosts and no fights (default: false).
    #[serde(default)]
    diodes: bool,
}

fn build(setup: &mut Setup) -> Result<Box<dyn Part>> {
    let Options { keys, scan, active, diodes } = setup.options()?;
    let (rows, columns, enable) = (setup.list("rows"), setup.list("columns"), setup.pin_or("enable", Level::High));
    let places = |row| (1..=columns.len()).map(|column| format!("R{row}C{column}")).collect();
    let layout = match keys {
        Some(keys) => keys.grid(rows.len(), columns.len())?,
        None => (1..=rows.len()).map(places).collect(),
    };
    let pins_of = |key| rows.pin(key / columns.len()).mask() | columns.pin(key % columns.len()).mask();
    let (keys, pace) = (Keyboard::new(setup, layout, pins_of)?, Pace::new(setup, MOST_LINES)?);
    let lines = Lines { drive: rows, sense: columns, side: Side::Rows, enable, active };
    let (grid, settle) = (Grid::new(lines, keys, pace, diodes), setup.ratio(&SETTLE)?);
    Ok(Box::new(Keypad { grid, scan, settle, head: Vec::new(), reader: None }))
}

/// A set of the lines of one side, the first in bit 0.
type LineSet = u64;

/// The matrix as the firmware sees it.
#[derive(Clone, Copy)]
struct Lines {
    drive: Pins,
    sense: Pins,
    /// The side that `drive` is.
    side: Side,
    enable: Pin,
    active: Active,
}

impl Lines {
    fn driving(self, side: Side) -> Self {
        if side == self.side { self } else { Self { drive: self.sense, sense: self.drive, side, ..self } }
    }

    fn key(self, drive: usize, sense: usize) -> usize {
        match self.side {
            Side::Rows => drive * self.sense.len() + sense,
            Side::Columns => sense * self.drive.len() + drive,
        }
    }

    fn all_drive(self) -> LineSet {
        low_bits(self.drive.len()) as LineSet
    }

    fn all_sense(self) -> LineSet {
        low_bits(self.sense.len()) as LineSet
    }

    /// The active drive lines.
    fn driven(self, levels: PinLevels) -> LineSet {
        if self.enable.is(Active::High, levels) { self.drive.bits(self.active.among(levels)) } else { 0 }
    }

    /// The active sense lines.
    fn sensing(self, levels: PinLevels) -> LineSet {
        self.sense.bits(self.active.among(levels))
    }
}

/// The one line of a set that has just one.
fn only(lines: LineSet) -> Option<usize> {
    lines.is_power_of_two().then(|| lines.trailing_zeros() as usize)
}

enum Reader {
    Turns(Box<Turns>),
    ReadBack(ReadBack),
}

struct Keypad {
    grid: Grid,
    scan: Option<Side>,
    settle: f64,
    /// The updates that wait until the driven side is known.
    head: Vec<Update>,
    reader: Option<Reader>,
}

impl Keypad {
    fn start(&mut self, end: Time, cx: &mut Context) {
        let side = self.scan.unwrap_or_else(|| side::find(self.grid.lines, &self.head, end, cx));
        self.grid.lines = self.grid.lines.driving(side);
        self.reader = Some(if behind_glue(self.grid.lines.sense, cx) {
            Reader::ReadBack(ReadBack::new())
        } else {
            Reader::Turns(Box::new(Turns::new(self.settle, !behind_glue(self.grid.lines.drive, cx))))
        });
        std::mem::take(&mut self.head).iter().for_each(|update| self.update(update, cx));
    }
}

fn behind_glue(pins: Pins, cx: &Context) -> bool {
    (0..pins.len()).any(|line| matches!(cx.wire(pins.pin(line)).source, Source::Output { .. }))
}

impl Part for Keypad {
    fn update(&mut self, update: &Update, cx: &mut Context) {
        match &mut self.reader {
            Some(Reader::Turns(turns)) => turns.update(update, &mut self.grid, cx),
            Some(Reader::ReadBack(reads)) => reads.update(update, &mut self.grid, cx),
            None => {
                self.head.push(*update);
                if self.scan.is_some() || self.head.len() >= side::HEAD {
                    self.start(update.time, cx);
                }
            }
        }
    }

    fn finish(&mut self, end: Time, cx: &mut Context, report: &mut PartReport) {
        if self.reader.is_none() {
            self.start(end, cx);
        }
        match &mut self.reader {
            Some(Reader::Turns(turns)) => turns.finish(end, &mut self.grid, cx),
            Some(Reader::ReadBack(reads)) => reads.finish(end, &mut self.grid, cx),
            None => {}
        }
        let Lines { side, active, .. } = self.grid.lines;
        report.readings.push(Reading::new("scan", side.name(), format!("{} driven {}", side.name(), active.name())));
        self.grid.finish(end, cx, report);
    }

    fn pending_since(&self) -> Option<Time> {
        let unread = match &self.reader {
            Some(Reader::Turns(turns)) => turns.pending_since(),
            Some(Reader::ReadBack(_)) => None,
            None => self.head.first().map(|update| update.time),
        };
        self.grid.keys.pending_since().into_iter().chain(unread).chain(self.grid.suspected_since()).min()
    }
}
