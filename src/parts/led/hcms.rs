//! HDSP-2000, HCMS-2000 and KIPV70A: 5x7 characters whose rows hang on a shift register, with the
//! columns strobed by the host (OSRAM HDSP2000LP datasheet, April 2000).
//!
//! The register shifts on the falling edge and has no latch, so bits in transit light up unless the
//! column is off or VB is low. Stage 1 drives the top row of the left character.

use schemars::JsonSchema;
use serde::Deserialize;

use super::grid::Side;
use super::limits::{GHOST, OVERLAP, REFRESH, STALL, UNEVEN};
use super::sampling::doubt_if_undersampled;
use super::vision::{Exposure, Face, Settings, Shape, Vision};
use super::{screens, within};
use crate::parts::kit::shift_limits::{CLOCK_HIGH, CLOCK_LOW, CLOCK_RATE, HOLD, SETUP};
use crate::parts::kit::{Active, ClockedInput, Context, Kind, Part, Pin, PinSpec, Role, Update, WordCount};
use crate::results::{PartReport, Screen};
use crate::signal::{Level, low_bits};
use crate::units::Time;

const ROWS: usize = 7;
const COLUMNS: usize = 5;

pub(crate) static HCMS_2000: Kind = Kind {
    name: "hcms-2000",
    role: Role::Display,
    pins: &[
        PinSpec::one("data", "serial data; high lights a row"),
        PinSpec::one("clk", "shifts on the falling edge"),
        PinSpec::list("columns", COLUMNS, COLUMNS, "the column strobes, from the left"),
        PinSpec::one("vb", "blanks the display while low").optional(),
    ],
    outputs: "",
    limits: &[&SETUP, &HOLD, &CLOCK_HIGH, &CLOCK_LOW, &CLOCK_RATE, &REFRESH, &GHOST, &OVERLAP, &STALL, &UNEVEN],
    options: Options::json_schema,
    build: |setup| {
        let options: Options = setup.options()?;
        let stages = within("characters", options.characters.unwrap_or(4), 1..=64)? * ROWS;
        let (data, clock) = (setup.pin("data"), setup.pin("clk"));
        let shape = Shape { symmetric: false, character: Some(ROWS), ..Shape::grid(COLUMNS, stages) };
        Ok(Box::new(Hcms {
            data,
            input: ClockedInput::new(setup, clock, Active::Low, data.mask()),
            columns: Side::new(setup.list("columns"), options.columns_active),
            blanking: setup.pin_or("vb", Level::High),
            register: vec![0; stages.div_ceil(64)],
            stages,
            shifted: 0,
            word: WordCount::default(),
            strobed: 0,
            longest_word: 0,
            vision: Vision::new(shape, Characters, Settings::new(setup)?),
        }))
    },
};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Options {
    /// The characters in the whole chain, four a package: 4 by default, at most 64.
    characters: Option<usize>,
    /// The level that turns a column on: "high" (the default), or "low" ahead of PNP drivers.
    columns_active: Option<Active>,
}

struct Hcms {
    data: Pin,
    input: ClockedInput,
    columns: Side,
    blanking: Pin,
    register: Vec<u64>,
    stages: usize,
    shifted: usize,
    word: WordCount,
    strobed: u64,
    longest_word: u64,
    vision: Vision,
}

/// Shifts `bit` into stage 0 of a register of `stages`.
#[inline]
pub(super) fn shift_in(register: &mut [u64], stages: usize, bit: bool) {
    let mut carry = u64::from(bit);
    for word in register.iter_mut() {
        (*word, carry) = (*word << 1 | carry, *word >> 63);
    }
    if let Some(last) = register.last_mut() {
        *last &= low_bits((stages - 1) % 64 + 1) as u64;
    }
}

impl Part for Hcms {
    fn update(&mut self, update: &Update, cx: &mut Context) {
        if self.input.update(update, true, cx).is_some() {
            shift_in(&mut self.register, self.stages, self.data.is(Active::High, update.before));
            self.shifted = self.shifted.saturating_add(1);
            self.word.clock(update.time);
        }
        let columns = self.columns.on(update);
        if let Some(strobe) = update.change(self.columns.mask()).filter(|_| columns & !self.strobed != 0) {
            // Four bytes from an SPI port fill 28 stages as well, and seven clocks move on by one character.
            let stages = self.stages as u64;
            self.longest_word = self.longest_word.max(self.word.clocks);
            self.word.latch(strobe, stages, |clocks| clocks >= stages || clocks % ROWS as u64 == 0, cx);
        }
        self.strobed = columns;
        let is_lit = self.blanking.is(Active::High, update.now) && self.shifted >= self.stages;
        let lines = if is_lit { columns } else { 0 };
        if lines != 0 || update.changed() & (self.columns.mask() | self.blanking.mask()) != 0 {
            self.vision.drive(lines, &self.register, update, self.columns.mask(), cx);
        }
    }

    fn finish(&mut self, end: Time, cx: &mut Context, report: &mut PartReport) {
        self.vision.finish(end, cx, report);
        doubt_if_undersampled(&self.input, end, cx);
        if self.longest_word >= self.stages as u64 + 28 {
            cx.ledger.assume(format!(
                "the display has {} characters, although up to {} bits are shifted for a column; \
                 set `characters` if the chain is longer",
                self.stages / ROWS,
                self.longest_word
            ));
        }
    }

    fn pending_since(&self) -> Option<Time> {
        self.vision.pending_since()
    }
}

struct Characters;

impl Face for Characters {
    fn nouns(&self) -> [&'static str; 2] {
        ["column", "row"]
    }

    fn led(&self, line: usize, bit: usize) -> String {
        format!("the dot at row {}, column {} of character {}", bit % ROWS + 1, line + 1, bit / ROWS + 1)
    }

    fn screen(&self, exposure: &Exposure) -> Screen {
        let brightness = exposure.brightness();
        screens::dots(ROWS, exposure.width() / ROWS * COLUMNS, Some(COLUMNS), |row, column| {
            brightness(column % COLUMNS, column / COLUMNS * ROWS + row)
        })
    }
}
