//! Seven-segment digits with their segment lines in common, scanned by digit or by segment, or one digit alone.

use schemars::JsonSchema;
use serde::Deserialize;

use super::glyphs::{self, SEGMENT_NAMES};
use super::grid::{Grid, LIMITS, Side};
use super::screens;
use super::vision::{Exposure, Face};
use crate::parts::kit::{Active, Kind, PinSpec, Role};
use crate::results::Screen;

pub(crate) static SEVEN_SEGMENT: Kind = Kind {
    name: "seven-segment",
    role: Role::Display,
    pins: &[
        PinSpec::list("segments", 7, 8, "segments a to g, then the point"),
        PinSpec::list("digits", 1, 16, "the common line of each digit, from the left").optional(),
    ],
    outputs: "",
    limits: &LIMITS,
    options: Options::json_schema,
    build: |setup| {
        let options: Options = setup.options()?;
        let segments = Side::new(setup.list("segments"), options.segments_active);
        let digits = Side::new(setup.list("digits"), options.digits_active);
        Ok(Box::new(Grid::new(setup, digits, segments, Digits)?))
    },
};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Options {
    /// The level that lights a segment: "high" (the default; common cathode) or "low" (common anode).
    segments_active: Option<Active>,
    /// The level that selects a digit: "high" (the default) or "low".
    digits_active: Option<Active>,
}

struct Digits;

impl Face for Digits {
    fn nouns(&self) -> [&'static str; 2] {
        ["digit", "segment"]
    }

    fn datum(&self, bit: usize) -> String {
        format!("segment {}", SEGMENT_NAMES[bit])
    }

    fn led(&self, line: usize, bit: usize) -> String {
        format!("{} of {}", self.datum(bit), self.line(line))
    }

    fn screen(&self, exposure: &Exposure) -> Screen {
        let brightness = exposure.brightness();
        screens::segments(
            exposure.lines(),
            false,
            |digit, bit| {
                if bit < exposure.width() { brightness(digit, bit) } else { 0 }
            },
        )
    }

    fn remark(&self, exposure: &Exposure) -> Option<&'static str> {
        let pattern = |digit| (0..7).fold(0, |pattern, bit| pattern | u8::from(exposure.is_lit(digit, bit)) << bit);
        let patterns = || (0..exposure.lines()).map(pattern);
        let is_number = |pattern| matches!(glyphs::character(pattern), Some('0'..='9' | ' ' | '-'));
        let is_inverted = patterns().any(|pattern| glyphs::character(pattern).is_none())
            && patterns().all(|pattern| is_number(!pattern));
        is_inverted
            .then_some("the patterns are no characters, but their dark segments form a number; check `segments_active`")
    }

    fn describe(&self, exposure: &Exposure) -> String {
        format!("\"{}\"", self.screen(exposure).rows().concat())
    }
}
