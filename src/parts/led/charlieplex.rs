//! An LED each way between every two lines: it lights while its anode is driven high and its cathode low.
//!
//! A single line has two LEDs back to back to a point at half the supply, which counts as a second line.

use schemars::JsonSchema;

use super::grid::LIMITS;
use super::matrix::Dots;
use super::vision::{Settings, Shape, Vision};
use crate::parts::kit::{Context, Kind, NoOptions, Note, Part, PinSpec, Pins, Role, Update};
use crate::results::PartReport;
use crate::rules::led;
use crate::signal::Resolution;
use crate::timing::Outcome;
use crate::units::Time;

pub(crate) static CHARLIEPLEX: Kind = Kind {
    name: "charlieplex",
    role: Role::Display,
    pins: &[PinSpec::list("lines", 1, 64, "the three-state lines")],
    outputs: "",
    limits: &LIMITS,
    options: NoOptions::json_schema,
    build: |setup| {
        setup.options::<NoOptions>()?;
        let lines = setup.list("lines");
        let size = lines.len().max(2);
        let mut vision = Vision::new(Shape::grid(size, size), Dots(["anode", "cathode"]), Settings::new(setup)?);
        vision.trusted = setup.request.resolution == Resolution::Exact;
        Ok(Box::new(Charlieplex { lines, vision, first: None, has_floated: false }))
    },
};

struct Charlieplex {
    lines: Pins,
    vision: Vision,
    first: Option<Time>,
    has_floated: bool,
}

impl Part for Charlieplex {
    fn update(&mut self, update: &Update, cx: &mut Context) {
        self.first.get_or_insert(update.time);
        if self.lines.bits(update.now.unknown & update.now.value) != 0 {
            (self.has_floated, self.vision.trusted) = (true, true);
        }
        let (high, low) = (self.lines.bits(update.now.high()), self.lines.bits(update.now.low()));
        let (anodes, cathodes) = if self.lines.len() == 1 { (high | low << 1, low | high << 1) } else { (high, low) };
        self.vision.drive(anodes, &[cathodes], update, 0, cx);
    }

    fn finish(&mut self, end: Time, cx: &mut Context, report: &mut PartReport) {
        self.vision.finish(end, cx, report);
        if self.has_floated {
            return cx.pass(&led::THREE_STATE);
        }
        cx.report(&led::THREE_STATE, Outcome::Warn, self.first.unwrap_or(end), 0.0, |cx| {
            let why = match cx.resolution() {
                Resolution::Exact => "no line is ever z in this simulation",
                Resolution::Sampled { .. } => "a logic analyzer cannot show z",
            };
            Note::new(format!("{why}, so every line counts as driven and the screen may show LEDs that were dark"))
        });
    }

    fn pending_since(&self) -> Option<Time> {
        self.vision.pending_since()
    }
}
