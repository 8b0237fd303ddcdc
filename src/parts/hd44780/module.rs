//! The module as a whole: the predicted and the intended screen, why they differ, and what stood on the glass.

use std::collections::VecDeque;

use super::Dialect;
use super::emulator::{Counter, Emulator};
use super::framing::Transfer;
use super::size::Size;
use crate::parts::kit::{Context, Note, Pin, STILL};
use crate::results::{CellDifference, Cursor, LcdLook, Look, PartReport, Reading, Screen};
use crate::rom::Rom;
use crate::rules::{Rule, hd44780 as rules};
use crate::timing::Outcome;
use crate::units::Time;

/// The most switchings of the backlight that wait for the strobes before them.
const MOST_SWITCHINGS: usize = 4096;

/// The finding that made the two screens part.
#[derive(Debug, Clone, Copy)]
struct Blame {
    rule: &'static Rule,
    time: Time,
}

/// What the firmware meant, kept apart from the moment that it first differs.
struct Fork {
    intended: Vec<Emulator>,
    latest: Blame,
    /// For each controller and address, the latest blame when it was last written.
    cells: Vec<[Option<Blame>; 128]>,
}

pub(super) struct Module {
    pub size: Size,
    pub size_is_stated: bool,
    pub rom: Rom,
    pub dialect: Dialect,
    pub has_backlight: bool,
    /// One for each controller.
    pub predicted: Vec<Emulator>,
    fork: Option<Fork>,
    /// When the picture last changed.
    since: Option<Time>,
    backlight: Option<bool>,
    switchings: VecDeque<(Time, bool)>,
}

impl Module {
    pub fn new(size: Size, size_is_stated: bool, rom: Rom, dialect: Dialect) -> Self {
        let predicted = vec![Emulator::running(size, dialect); size.controllers()];
        Self {
            size,
            size_is_stated,
            rom,
            dialect,
            has_backlight: false,
            predicted,
            fork: None,
            since: None,
            backlight: None,
            switchings: VecDeque::new(),
        }
    }

    #[inline]
    pub fn intended(&self, controller: usize) -> &Emulator {
        &self.all_intended()[controller]
    }

    #[inline]
    pub fn all_intended(&self) -> &[Emulator] {
        self.fork.as_ref().map_or(&self.predicted, |fork| &fork.intended)
    }

    fn both(&mut self, controller: usize) -> impl Iterator<Item = &mut Emulator> {
        std::iter::once(&mut self.predicted[controller])
            .chain(self.fork.as_mut().map(|fork| &mut fork.intended[controller]))
    }

    /// A capture that opens with the initialisation most likely follows power-on, though it does not show that.
    pub fn expect_init(&mut self, controller: usize) {
        for emulator in self.both(controller) {
            emulator.on = false;
            emulator.point_at(Counter::Ddram(0));
        }
    }

    pub fn forget_address(&mut self, controller: usize) {
        self.both(controller).for_each(|emulator| emulator.point_at(Counter::Unknown));
    }

    pub fn reset(&mut self, controller: usize, time: Time, cx: &mut Context) {
        if self.predicted[controller].on && self.since.is_some() {
            self.picture_changes(time, cx);
        }
        self.both(controller).for_each(Emulator::reset);
    }

    pub fn switch_backlight(&mut self, time: Time, lit: bool) {
        let is_full = self.switchings.len() >= MOST_SWITCHINGS;
        match self.switchings.back_mut() {
            Some((_, last)) if *last == lit => {}
            // Dimming by pulses is steady light to the eye.
            Some((earlier, last)) if time - *earlier < STILL && lit => *last = true,
            Some(last) if is_full => *last = (time, lit),
            _ => self.switchings.push_back((time, lit)),
        }
    }

    /// Applies the switchings of the backlight up to `time`.
    #[inline]
    fn catch_up(&mut self, time: Time, cx: &mut Context) {
        while let Some((when, lit)) = self.switchings.pop_front_if(|(when, _)| *when <= time) {
            if self.backlight.is_some_and(|backlight| backlight != lit) && self.since.is_some() {
                self.picture_changes(when, cx);
            }
            self.backlight = Some(lit);
        }
    }

    /// Call just before the change.
    #[inline]
    fn picture_changes(&mut self, time: Time, cx: &mut Context) {
        if let Some(since) = self.since.replace(time).filter(|&since| time - since >= STILL) {
            cx.show(since, time, || self.screen(&self.predicted));
        }
    }

    /// From here on the two screens may differ, because of the finding of `rule` at `time`.
    pub fn diverge(&mut self, rule: &'static Rule, time: Time) {
        let latest = Blame { rule, time };
        let fork = self.fork.get_or_insert_with(|| Fork {
            intended: self.predicted.clone(),
            latest,
            cells: vec![[None; 128]; self.predicted.len()],
        });
        // While the two are still apart, further losses only add to the first.
        let were_in_step =
            fork.intended.iter().zip(&self.predicted).all(|(meant, shown)| meant.counter == shown.counter);
        if were_in_step || fork.latest.rule != rule {
            fork.latest = latest;
        }
    }

    /// Gives the blames of `rule` the time of its finding, which came after the damage began.
    pub fn redate(&mut self, rule: &'static Rule, time: Time) {
        let Some(fork) = &mut self.fork else { return };
        let blames = fork.cells.iter_mut().flatten().flatten().chain([&mut fork.latest]);
        blames.filter(|blame| blame.rule == rule).for_each(|blame| blame.time = time);
    }

    /// Gives a transfer to the controller as it is predicted to be.
    #[inline]
    pub fn apply(&mut self, controller: usize, transfer: &Transfer, cx: &mut Context) {
        self.catch_up(transfer.end, cx);
        if !transfer.read && self.predicted[controller].would_change_picture(transfer.rs, transfer.byte) {
            self.picture_changes(transfer.end, cx);
        }
        if let Some(fork) = &mut self.fork {
            fork.blame(controller, self.predicted[controller].counter, transfer);
        }
        perform(&mut self.predicted[controller], transfer);
    }

    /// Gives a transfer to the controller as the firmware believes it to be.
    #[inline]
    pub fn intend(&mut self, controller: usize, transfer: &Transfer) {
        if let Some(fork) = &mut self.fork {
            fork.blame(controller, fork.intended[controller].counter, transfer);
            perform(&mut fork.intended[controller], transfer);
        }
    }

    /// Holds what a read returned against the model, before the read is applied.
    pub fn compare_read(&mut self, controller: usize, read: &Transfer, e: Pin, cx: &mut Context) {
        let is_stale = read.rs && !self.predicted[controller].prefetched;
        let mut expected = None;
        let (mut is_known, mut agrees) = (true, false);
        for emulator in self.both(controller) {
            let fitting = match (read.rs, emulator.counter) {
                (true, _) => [emulator.peek(), None],
                // The counter is not valid while the chip is busy.
                (false, _) if read.byte & 0x80 != 0 => return,
                (false, counter) => [counter.value(), emulator.last_counter.value()],
            };
            is_known &= fitting[0].is_some();
            // A glyph has five columns; some chips keep the other bits and some do not.
            let mask = if read.rs && matches!(emulator.counter, Counter::Cgram(_)) { 0x1F } else { 0xFF };
            agrees |= fitting.iter().flatten().any(|value| (value ^ read.byte) & mask == 0)
                || !read.rs && fitting[0] == Some(emulator.fold(read.byte));
            expected = expected.or(fitting[0]);
            if read.rs && fitting[0].is_none() && emulator.prefetched {
                emulator.learn(read.byte);
            } else if !read.rs && emulator.counter == Counter::Unknown && read.byte >= 0x40 {
                // Only a DDRAM address can be that high.
                emulator.point_at(Counter::Ddram(emulator.fold(read.byte)));
            }
        }
        match expected {
            _ if !is_known => {}
            Some(expected) if !agrees => cx.report(&rules::READ_MISMATCH, Outcome::Warn, read.end, 0.0, |_| {
                let what = if read.rs { "the cell holds" } else { "the address counter is at" };
                let why = if is_stale { "; the first read after a write is stale" } else { "" };
                Note::new(format!(
                    "the LCD returned 0x{:02X}, but by the replay {what} 0x{expected:02X}{why}",
                    read.byte
                ))
                .pins(e.mask())
            }),
            _ => cx.pass(&rules::READ_MISMATCH),
        }
    }

    pub fn screen(&self, emulators: &[Emulator]) -> Screen {
        draw(self.size, self.rom, emulators, self.backlight)
    }

    pub fn finish(&mut self, end: Time, cx: &mut Context, report: &mut PartReport) {
        self.catch_up(end, cx);
        let (screen, intended) = (self.screen(&self.predicted), self.screen(self.all_intended()));
        if cx.ledger.transactions > 0 {
            cx.show(self.since.unwrap_or(end), end, || screen.clone());
        }
        if let Some(fork) = &self.fork {
            report.differences = fork.differences(self.size, &self.predicted);
        }
        if !report.differences.is_empty() && cx.ledger.counts(&rules::BUSY).fail > 0 {
            cx.ledger.assume("no datasheet says what a write does to a busy chip; the predicted screen drops it whole");
        }

        report.settled_options.push(("rom", self.rom.name().into()));
        if let Some(lit) = self.backlight.filter(|_| self.has_backlight) {
            report.readings.push(Reading::new("backlight", lit, if lit { "backlight on" } else { "backlight off" }));
        }
        (report.screen, report.intended_screen) = (Some(screen), Some(intended));
    }
}

#[inline]
pub(super) fn perform(emulator: &mut Emulator, transfer: &Transfer) {
    match (transfer.read, transfer.rs) {
        (false, false) => emulator.execute(transfer.byte),
        (false, true) => emulator.write(transfer.byte),
        (true, true) if !transfer.torn => emulator.read(),
        (true, _) => {}
    }
}

/// The controller and the address behind a cell, if its line is driven.
fn source(size: Size, emulators: &[Emulator], row: usize, column: usize) -> Option<(usize, u8)> {
    let place = size.place(row, column, emulators[0].two_lines);
    Some((place.controller, emulators[place.controller].shown_at(place.line, place.offset)?))
}

fn code(emulators: &[Emulator], source: Option<(usize, u8)>) -> Option<u8> {
    source.map_or(Some(b' '), |(controller, address)| emulators[controller].ddram[usize::from(address)])
}

pub(super) fn draw(size: Size, rom: Rom, emulators: &[Emulator], backlight: Option<bool>) -> Screen {
    let mut cursors = Vec::new();
    let mut cell = |row, column| {
        let source = source(size, emulators, row, column);
        if let Some((emulator, address)) = source.map(|(controller, address)| (&emulators[controller], address))
            && (emulator.cursor || emulator.blink)
            && emulator.counter == Counter::Ddram(address)
        {
            cursors.push(Cursor { row, column, underline: emulator.cursor, blink: emulator.blink });
        }
        code(emulators, source)
    };
    let codes: Vec<Vec<_>> =
        (0..size.rows).map(|row| (0..size.columns).map(|column| cell(row, column)).collect()).collect();
    let text =
        codes.iter().map(|row| row.iter().map(|code| code.map_or(" ", |code| rom.text(code))).collect()).collect();
    let cgram = emulators.iter().map(|emulator| emulator.cgram).collect();
    let look = LcdLook { rom, tall: emulators[0].is_tall(), cgram, cursors, backlight };
    Screen {
        text: Some(text),
        codes: Some(codes),
        on: emulators.iter().any(|emulator| emulator.on),
        ..Screen::new(Look::Lcd(look))
    }
}

impl Fork {
    #[inline]
    fn blame(&mut self, controller: usize, counter: Counter, transfer: &Transfer) {
        if let (true, false, Counter::Ddram(address)) = (transfer.rs, transfer.read, counter) {
            self.cells[controller][usize::from(address % 128)] = Some(self.latest);
        }
    }

    fn differences(&self, size: Size, predicted: &[Emulator]) -> Vec<CellDifference> {
        let cells = (0..size.rows).flat_map(|row| (0..size.columns).map(move |column| (row, column)));
        let difference = |(row, column)| {
            let (shown, meant) = (source(size, predicted, row, column), source(size, &self.intended, row, column));
            let blame = meant
                .or(shown)
                .and_then(|(controller, address)| self.cells[controller][usize::from(address)])
                .unwrap_or(self.latest);
            let differs = code(predicted, shown).unwrap_or(b' ') != code(&self.intended, meant).unwrap_or(b' ');
            differs.then_some(CellDifference { row, column, rule: blame.rule, time: blame.time })
        };
        cells.filter_map(difference).collect()
    }
}
