//! Persistence of vision: from what is driven at each moment to what the eye sees.
//!
//! A display reports its drive as lines and data; the LEDs at their crossings are lit. A stretch of
//! these states is kept ([`trace`]), so that each can be judged with what follows it in sight:
//! [`strays`] sets aside those that are only passed through, [`flashes`] joins the rest, [`frames`]
//! finds where they come round again, and each frame's [`exposure`] is the picture.

mod checks;
mod exposure;
mod flashes;
mod frames;
mod meter;
mod strays;
mod trace;

use checks::{Checks, Frame, Thresholds};
pub(super) use exposure::Exposure;
pub(crate) use exposure::LIT;
use flashes::Flash;
use frames::{Cut, Cutter, Rhythm};
pub(super) use meter::Meter;
use trace::{Hold, Trace};

use super::grid::Side;
use super::stills::Stills;
use crate::error::Result;
use crate::parts::kit::{Context, Pin, STILL, Setup, Update};
use crate::results::{PartReport, Screen};
use crate::rules::led;
use crate::units::{Span, Time};

/// A stretch is judged once it has this many holds and lasts this long, or fills its memory.
const STRETCH: (usize, Span) = (4096, Span::ms(400));
/// The holds that are kept from one stretch as the past of the next.
const PAST: usize = 1024;

/// Whether a display whose frames take `period` looks dark once nothing has been lit for `unlit`.
pub(super) fn is_dark_after(unlit: Span, period: Span) -> bool {
    unlit >= STILL.max(period * 2)
}

/// How a display's LEDs are named and drawn.
pub(super) trait Face {
    /// What a line and a bit of the data are called: "digit" and "segment".
    fn nouns(&self) -> [&'static str; 2];

    fn line(&self, line: usize) -> String {
        format!("{} {}", self.nouns()[0], line + 1)
    }

    fn datum(&self, bit: usize) -> String {
        format!("{} {}", self.nouns()[1], bit + 1)
    }

    fn led(&self, line: usize, bit: usize) -> String {
        format!("{}, {}", self.line(line), self.datum(bit))
    }

    fn screen(&self, exposure: &Exposure) -> Screen;

    /// What the last picture suggests about the wiring.
    fn remark(&self, _: &Exposure) -> Option<&'static str> {
        None
    }

    /// A frame in a list of transactions.
    fn describe(&self, exposure: &Exposure) -> String {
        format!("{} lit", crate::words::count(exposure.lit().count(), "LED"))
    }
}

/// How a display is driven.
#[derive(Debug, Clone, Copy)]
pub(super) struct Shape {
    /// At most 64.
    pub lines: usize,
    /// The bits of data.
    pub width: usize,
    /// Whether the data lines may be the ones that take turns. There are then at most 64.
    pub symmetric: bool,
    /// The bits in one character, if a line may be shown one character at a time.
    pub character: Option<usize>,
    /// Whether it is a colour panel, on which a short light is a shade and not a ghost.
    pub panel: bool,
    /// The pins of the lines and of the data, where each has one of its own.
    pub sides: Option<[Side; 2]>,
}

impl Shape {
    /// Rows and columns, either of which may be scanned.
    pub fn grid(lines: usize, width: usize) -> Self {
        Self { lines, width, symmetric: true, character: None, panel: false, sides: None }
    }
}

/// What the board and the command ask of a scanned display.
#[derive(Clone, Copy)]
pub(super) struct Settings {
    thresholds: Thresholds,
    /// Whether the replay ends at a moment that was asked for, and not at the end of the capture.
    at_horizon: bool,
}

impl Settings {
    pub fn new(setup: &Setup) -> Result<Self> {
        Ok(Self { thresholds: Thresholds::new(setup)?, at_horizon: setup.request.horizon.is_some() })
    }
}

pub(super) struct Vision {
    at_horizon: bool,
    shape: Shape,
    face: Box<dyn Face>,
    trace: Trace,
    /// The first hold that is in no frame yet, and the number of holds at which to go on.
    next: usize,
    due: usize,
    flashes: Vec<Flash>,
    rhythm: Rhythm,
    /// Whether the scan of `rhythm` has gone on since, with no darkness or other picture between.
    scanning: bool,
    checks: Checks,
    meter: Meter,
    exposure: Exposure,
    /// The picture that stands, with the sum of its signatures if it is a panel's, and its last light.
    shown: Exposure,
    shades: u64,
    last_light: Time,
    stills: Stills,
    /// The number of words that a panel has latched.
    pub word: u32,
    /// Whether the capture shows the drive well enough for it to be judged.
    pub trusted: bool,
}

impl Vision {
    pub fn new(shape: Shape, face: impl Face + 'static, settings: Settings) -> Self {
        let exposure = Exposure::new(shape.lines, shape.width);
        Self {
            at_horizon: settings.at_horizon,
            shape,
            face: Box::new(face),
            trace: Trace::new(shape.width.div_ceil(64)),
            next: 0,
            due: STRETCH.0,
            flashes: Vec::new(),
            rhythm: Rhythm::default(),
            scanning: false,
            checks: Checks::new(settings.thresholds),
            meter: Meter::default(),
            shown: exposure.clone(),
            exposure,
            shades: 0,
            last_light: Time::ZERO,
            stills: Stills::default(),
            word: 0,
            trusted: true,
        }
    }

    /// Takes the drive from this update on. Of several edges, one among `selects` counts as its cause.
    #[inline]
    pub fn drive(&mut self, lines: u64, data: &[u64], update: &Update, selects: u128, cx: &mut Context) {
        let count = self.trace.holds.len();
        match self.trace.holds.last() {
            Some(last) if last.lines == lines && last.word == self.word && self.trace.data(count - 1) == data => return,
            Some(_) => {}
            None => {
                self.stills.begin(update.time);
                self.last_light = update.time;
            }
        }
        let pin = update.change(selects).or(update.change(!0)).map_or(Pin::default(), |edge| edge.pin);
        let hold = Hold {
            start: update.time,
            length: Span::ZERO,
            lines,
            signature: 0,
            word: self.word,
            cause: (pin, update.now.high() & pin.mask() != 0),
            lit: lines != 0 && (self.shape.panel || data.iter().any(|&word| word != 0)),
            stray: false,
        };
        self.trace.push(hold, data);
        let is_full = count >= self.trace.capacity();
        if is_full || (count >= self.due && update.time - self.trace.holds[self.next].start >= STRETCH.1) {
            self.judge(None, is_full, cx);
            let old = self.next.saturating_sub(PAST);
            self.trace.forget(old);
            self.next -= old;
            self.due = self.trace.holds.len() + STRETCH.0 / 2;
        }
    }

    pub fn pending_since(&self) -> Option<Time> {
        self.trace.holds.get(self.next).map(|hold| hold.start)
    }

    pub fn finish(&mut self, end: Time, cx: &mut Context, report: &mut PartReport) {
        self.trace.end_at(end);
        self.judge(Some(end), false, cx);
        if is_dark_after(end - self.last_light, self.rhythm.period) || self.is_switched_off() {
            self.show_darkness(cx);
        }
        let screen = self.face.screen(&self.shown);
        self.stills.end(end, cx, || screen.clone());
        report.screen = Some(screen);
        self.face.remark(&self.shown).into_iter().for_each(|remark| cx.ledger.assume(remark));
        report.readings.extend(self.meter.readings(self.trace.axis, &*self.face));
    }

    /// Whether a display that is neither scanned nor pulsed was dark in its last state.
    fn is_switched_off(&self) -> bool {
        self.meter.refresh().is_none()
            && self.flashes.last().is_some_and(Flash::stands)
            && self.trace.holds.last().is_some_and(|hold| !hold.lit && hold.length >= strays::NOTICED)
    }

    /// Takes frames off the stretch: all at the `end`, else its first half.
    fn judge(&mut self, end: Option<Time>, is_full: bool, cx: &mut Context) {
        if self.shape.symmetric {
            self.trace.find_axis(strays::NOTICED);
        }
        if self.shape.panel {
            strays::mark_wrong_rows(&mut self.trace, self.next);
        } else {
            strays::mark(&mut self.trace, self.next, 24 + self.shape.width);
        }
        let mut flashes = std::mem::take(&mut self.flashes);
        flashes::collect(&self.trace, self.next, self.shape.character, &mut flashes);
        let count = self.trace.holds.len();
        let half = if end.is_some() { count } else { self.next.midpoint(count) };
        let mut rest = &flashes[..];
        while rest.first().is_some_and(|flash| flash.first < half) {
            let cutter =
                Cutter { flashes: rest, rhythm: &self.rhythm, axis: self.trace.axis, weighted: self.shape.panel, end };
            let cut = match cutter.cut() {
                Cut::Wait if is_full => Cut::Static(rest.partition_point(|flash| flash.first < half)),
                cut => cut,
            };
            let Some(taken) = self.take(cut, rest, end.is_some(), cx) else { break };
            self.next = rest[taken - 1].last + 1;
            rest = &rest[taken..];
        }
        self.next =
            self.next.max(rest.first().map_or(half, |flash| flash.first.min(half))).min(count.saturating_sub(1));
        self.flashes = flashes;
    }

    /// Acts on the cut at the head of `flashes`, and returns how many it took.
    fn take(&mut self, cut: Cut, flashes: &[Flash], is_last: bool, cx: &mut Context) -> Option<usize> {
        let length = match cut {
            Cut::Frame(n) | Cut::SlowFrame(n) | Cut::LastFrame(n) | Cut::Static(n) | Cut::Partial(n) => n,
            Cut::Wait => return None,
        };
        let (taken, after) = flashes.split_at(length);
        if is_dark_after(taken[0].start - self.last_light, self.rhythm.period) {
            self.show_darkness(cx);
        }
        let stalled = self.check_stalls(flashes, length, cx);
        match cut {
            Cut::Frame(_) | Cut::SlowFrame(_) => self.frame(taken, &after[0], cut != Cut::Frame(length), stalled, cx),
            Cut::LastFrame(_) => self.picture(taken, taken[length - 1].last + 1, cx),
            Cut::Static(_) if stalled && is_last && !self.at_horizon && after.is_empty() => cx.ledger.assume(format!(
                "the scan stops at {} with one line on; the screen is the last whole frame before that",
                taken[0].start
            )),
            Cut::Static(_) => taken.iter().for_each(|flash| self.unscanned(flash, cx)),
            Cut::Partial(_) | Cut::Wait => {}
        }
        self.last_light = taken[length - 1].end;
        Some(length)
    }

    /// Reports the stalls among the first `length` of `flashes`, and returns whether there were any.
    fn check_stalls(&mut self, flashes: &[Flash], length: usize, cx: &mut Context) -> bool {
        let (rhythm, mut stalled) = (&self.rhythm, false);
        for (index, flash) in flashes.iter().enumerate().take(length).filter(|_| self.scanning && self.trusted) {
            // A pattern that the scan has neither before nor after is a picture that needs no scan.
            let resumes = || {
                let soon = flashes[index + 1..].iter().take(2 * rhythm.signatures.len());
                soon.take_while(|next| !next.stands()).any(|next| next.signature == flash.signature)
            };
            if self.checks.is_overlong(flash, rhythm.dwell) && (rhythm.has(flash) || resumes()) {
                self.checks.stalled(flash, rhythm.dwell, &self.trace, &*self.face, cx);
                stalled = true;
            }
        }
        stalled
    }

    fn frame(&mut self, frame: &[Flash], next: &Flash, slow: bool, stalled: bool, cx: &mut Context) {
        let (start, holds) = (frame[0].start, frame[0].first..next.first);
        let period = next.start - start;
        self.picture(frame, holds.end, cx);
        self.rhythm.learn(frame, period, slow);
        self.scanning = true;
        if stalled && !slow {
            return;
        }
        let repeats = self.rhythm.repeats;
        self.meter.count(repeats as u64, period);
        self.meter.expose(&self.shown);
        if self.trusted {
            if !stalled {
                cx.pass(&led::STALLED);
            }
            self.checks.flicker(start, period / repeats as i64, cx);
            let (trace, exposure, face) = (&self.trace, &self.shown, &*self.face);
            self.checks.frame(&Frame { trace, holds, exposure, face, shape: self.shape }, cx);
        }
    }

    /// A pattern that is on steadily, or is pulsed to dim it.
    fn unscanned(&mut self, flash: &Flash, cx: &mut Context) {
        self.picture(std::slice::from_ref(flash), flash.last + 1, cx);
        (self.scanning, self.rhythm) = (false, Rhythm::default());
        if flash.pulses > 1 && flash.stands() {
            let (periods, time) = (flash.pulses - 1, self.trace.holds[flash.last].start - flash.start);
            self.exposure.clear();
            self.expose(flash.first..flash.last);
            self.meter.count(periods.into(), time);
            self.meter.expose(&self.exposure);
            if self.trusted {
                self.checks.flicker(flash.start, time / periods.into(), cx);
            }
        }
    }

    fn expose(&mut self, holds: std::ops::Range<usize>) {
        for index in holds {
            let hold = &self.trace.holds[index];
            self.exposure.add(hold.lines, self.trace.data(index), hold.length, !hold.stray);
        }
    }

    /// Shows the light from the first of `flashes` up to the hold `until`.
    fn picture(&mut self, flashes: &[Flash], until: usize, cx: &mut Context) {
        self.exposure.clear();
        self.expose(flashes[0].first..until);
        let signatures = flashes.iter().filter(|_| self.shape.panel).map(|flash| flash.signature);
        self.replace(flashes[0].start, signatures.fold(0, u64::wrapping_add), cx);
        let end = self.trace.holds[until - 1].end();
        cx.emit("frame", flashes[0].start, end, || (Vec::new(), self.face.describe(&self.shown)));
    }

    fn show_darkness(&mut self, cx: &mut Context) {
        self.exposure.clear();
        self.replace(self.last_light, 0, cx);
        self.scanning = false;
    }

    /// Makes the exposure at hand the picture from `time` on.
    fn replace(&mut self, time: Time, shades: u64, cx: &mut Context) {
        if shades != self.shades || !self.exposure.same_leds(&self.shown) {
            self.stills.change(time, cx, || self.face.screen(&self.shown));
        }
        std::mem::swap(&mut self.exposure, &mut self.shown);
        self.shades = shades;
    }
}
