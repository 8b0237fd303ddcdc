//! The picture of a chip that scans its display for itself.

use super::screens;
use super::stills::Stills;
use crate::parts::kit::Context;
use crate::results::{PartReport, Screen};
use crate::units::Time;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Picture {
    /// A pattern of segments for each digit from the left, or eight rows for each 8x8 matrix.
    pub cells: Vec<u8>,
    pub on: bool,
}

impl Picture {
    pub fn segments(&self, liquid_crystal: bool) -> Screen {
        let brightness = |digit: usize, bit: usize| screens::full(self.cells[digit] >> bit & 1 == 1);
        Screen { on: self.on, ..screens::segments(self.cells.len(), liquid_crystal, brightness) }
    }
}

pub(super) struct Latched {
    shown: Picture,
    /// The picture to come, which the chip fills in before it calls [`Self::commit`].
    pub next: Picture,
    pub stills: Stills,
    draw: fn(&Picture) -> Screen,
}

impl Latched {
    pub fn new(cells: usize, draw: fn(&Picture) -> Screen) -> Self {
        let shown = Picture { cells: vec![0; cells], on: true };
        Self { next: shown.clone(), shown, stills: Stills::default(), draw }
    }

    pub fn commit(&mut self, time: Time, cx: &mut Context) {
        if self.next != self.shown {
            self.stills.change(time, cx, || (self.draw)(&self.shown));
            self.shown.cells.copy_from_slice(&self.next.cells);
            self.shown.on = self.next.on;
        }
    }

    pub fn finish(&self, end: Time, cx: &mut Context, report: &mut PartReport) {
        let screen = (self.draw)(&self.shown);
        self.stills.end(end, cx, || screen.clone());
        report.screen = Some(screen);
    }
}
