//! A dot matrix, scanned by row, by column or dot by dot.

use schemars::JsonSchema;
use serde::Deserialize;

use super::grid::{Grid, LIMITS, Side};
use super::screens;
use super::vision::{Exposure, Face};
use crate::parts::kit::{Active, Kind, PinSpec, Role};
use crate::results::Screen;

pub(crate) static LED_MATRIX: Kind = Kind {
    name: "led-matrix",
    role: Role::Display,
    pins: &[
        PinSpec::list("rows", 1, 64, "the rows, from the top"),
        PinSpec::list("columns", 1, 64, "the columns, from the left"),
    ],
    outputs: "",
    limits: &LIMITS,
    options: Options::json_schema,
    build: |setup| {
        let options: Options = setup.options()?;
        let rows = Side::new(setup.list("rows"), options.rows_active);
        let columns = Side::new(setup.list("columns"), options.columns_active);
        Ok(Box::new(Grid::new(setup, rows, columns, Dots(["row", "column"]))?))
    },
};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Options {
    /// The level at which a row lights its dots: "high" (the default) or "low".
    rows_active: Option<Active>,
    /// The level at which a column lights its dots: "high" (the default) or "low".
    columns_active: Option<Active>,
}

/// A row of dots for each line, with the names of a row and of a column.
pub(super) struct Dots(pub [&'static str; 2]);

impl Face for Dots {
    fn nouns(&self) -> [&'static str; 2] {
        self.0
    }

    fn led(&self, line: usize, bit: usize) -> String {
        format!("the dot at {}, {}", self.line(line), self.datum(bit))
    }

    fn screen(&self, exposure: &Exposure) -> Screen {
        screens::dots(exposure.lines(), exposure.width(), None, exposure.brightness())
    }
}
