//! LEDs at the crossings of two sets of lines.

use super::limits::{GHOST, OVERLAP, REFRESH, STALL, UNEVEN};
use super::vision::{Face, Settings, Shape, Vision};
use crate::error::Result;
use crate::parts::kit::{Active, Context, Part, Pin, Pins, Setup, Update};
use crate::results::PartReport;
use crate::timing::LimitSpec;
use crate::units::Time;

pub(super) static LIMITS: [&LimitSpec; 5] = [&REFRESH, &GHOST, &OVERLAP, &STALL, &UNEVEN];

/// A set of lines and the level at which they light their LEDs; high unless the board says otherwise.
#[derive(Debug, Clone, Copy)]
pub(super) struct Side {
    pins: Pins,
    active: Active,
}

impl Side {
    pub fn new(pins: Pins, active: Option<Active>) -> Self {
        Self { pins, active: active.unwrap_or(Active::High) }
    }

    /// The pin of line `index`, and whether it rises as it turns `on` or off.
    pub fn edge(&self, index: usize, on: bool) -> (Pin, bool) {
        (self.pins.pin(index), on == (self.active == Active::High))
    }

    pub fn mask(&self) -> u128 {
        self.pins.mask()
    }

    #[inline]
    pub fn on(&self, update: &Update) -> u64 {
        self.pins.bits(self.active.among(update.now))
    }
}

pub(super) struct Grid {
    lines: Side,
    data: Side,
    vision: Vision,
}

impl Grid {
    /// With no `lines` there is one that is always on.
    pub fn new(setup: &Setup, lines: Side, data: Side, face: impl Face + 'static) -> Result<Self> {
        let shape = Shape { sides: Some([lines, data]), ..Shape::grid(lines.pins.len().max(1), data.pins.len()) };
        let vision = Vision::new(shape, face, Settings::new(setup)?);
        Ok(Self { lines, data, vision })
    }
}

impl Part for Grid {
    fn update(&mut self, update: &Update, cx: &mut Context) {
        let lines = if self.lines.pins.is_empty() { 1 } else { self.lines.on(update) };
        self.vision.drive(lines, &[self.data.on(update)], update, self.lines.mask(), cx);
    }

    fn finish(&mut self, end: Time, cx: &mut Context, report: &mut PartReport) {
        self.vision.finish(end, cx, report);
    }

    fn pending_since(&self) -> Option<Time> {
        self.vision.pending_since()
    }
}
