//! An RGB gas-discharge module of 64x64 panels that are scanned together, column by column.
//!
//! Each colour of each panel has a 64-bit register, filled top row first. A frame is four passes over
//! the columns, lit for times in the ratio 1:2:4:8.

use schemars::JsonSchema;
use serde::Deserialize;

use super::limits::STALL;
use super::screens;
use super::size::Size;
use super::stills::Stills;
use super::vision::{Exposure, Meter, is_dark_after};
use crate::error::{Error, Result};
use crate::parts::kit::shift_limits::{CLOCK_HIGH, CLOCK_LOW, CLOCK_RATE, HOLD, LATCH_SETUP, LATCH_WIDTH, SETUP};
use crate::parts::kit::{
    Active, ClockedInput, Context, Edge, Gap, Kind, NarrowPulses, Note, Part, Pin, PinSpec, Pins, PulseWidth, Role,
    Setup, Update, WordCount,
};
use crate::results::{PartReport, Reading, Screen};
use crate::rules::{led, shift};
use crate::timing::{LimitSpec, Outcome};
use crate::units::{Span, Time};
use crate::words;

const SIDE: usize = 64;
const PLANES: usize = 4;
/// If the frame pulses stop, a frame is cut off after this many passes.
const MOST_PASSES: usize = 16;
const MOST_PANELS: usize = 16;

static FRAME_TIME: LimitSpec = LimitSpec::time("frame-time", "frame-time", "longest frame");
static WEIGHTS: LimitSpec = LimitSpec::ratio("weights", "weights", "most by which a pass strays from its weight");

pub(crate) static SCAN_PANEL: Kind = Kind {
    name: "scan-panel",
    role: Role::Display,
    pins: &[
        PinSpec::list("data", 3, 3 * MOST_PANELS, "red, green and blue of each panel, in reading order"),
        PinSpec::one("clk", "shifts on the rising edge"),
        PinSpec::one("latch", "rising, moves the registers to the outputs and steps to the next column"),
        PinSpec::one("enable", "cells glow while it is high"),
        PinSpec::one("frame", "rising, restarts at the left column"),
    ],
    outputs: "",
    limits: &[
        &SETUP,
        &HOLD,
        &CLOCK_HIGH,
        &CLOCK_LOW,
        &CLOCK_RATE,
        &LATCH_SETUP,
        &LATCH_WIDTH,
        &FRAME_TIME,
        &WEIGHTS,
        &STALL,
    ],
    options: Options::json_schema,
    build: |setup| Ok(Box::new(ScanPanel::new(setup)?)),
};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Options {
    /// The module in pixels, in whole panels of 64x64 and at most 16 of them: "128x128" by default.
    size: Option<Size>,
}

/// The columns of one frame in the order in which they were latched, so that pass follows pass.
#[derive(Default)]
struct Frame {
    start: Time,
    /// The registers of each column, one column after the other.
    data: Vec<u64>,
    enabled: Vec<Span>,
}

impl Frame {
    fn is_whole_passes(&self) -> bool {
        !self.enabled.is_empty() && self.enabled.len().is_multiple_of(SIDE)
    }

    /// The usual enabled time of a column in each whole pass.
    fn weights(&self) -> impl Iterator<Item = Span> {
        self.enabled.as_chunks::<SIDE>().0.iter().copied().map(|mut pass| *pass.select_nth_unstable(SIDE / 2).1)
    }

    /// The weights from the shortest up. Unless `in_step`, it is not known where a pass begins.
    fn sorted_weights(&self, in_step: bool) -> Vec<Span> {
        let mut times: Vec<Span> = if in_step { self.weights().collect() } else { self.enabled.clone() };
        times.sort_unstable();
        if in_step { times } else { times.into_iter().skip(SIDE / 2).step_by(SIDE).collect() }
    }

    fn describe(&self) -> String {
        if self.enabled.len() < SIDE {
            return format!("only {}", words::count(self.enabled.len(), "column"));
        }
        format!("lit {} a column", words::list(self.weights()))
    }

    fn is_blanked(&self) -> bool {
        self.enabled.iter().all(|&enabled| enabled == Span::ZERO)
    }

    fn looks_like(&self, other: &Self) -> bool {
        let is_lit = |&enabled: &Span| enabled > Span::ZERO;
        self.data == other.data && self.enabled.iter().map(is_lit).eq(other.enabled.iter().map(is_lit))
    }

    fn screen(&self, size: Size) -> Screen {
        let (across, registers) = (size.width / SIDE, 3 * size.width * size.height / (SIDE * SIDE));
        let mut exposure = Exposure::new(SIDE, registers * SIDE);
        for (column, (data, &enabled)) in self.data.chunks(registers).zip(&self.enabled).enumerate() {
            exposure.add(1 << (column % SIDE), data, enabled, true);
        }
        screens::pixels(size.height, size.width, |row, column, colour| {
            let register = (row / SIDE * across + column / SIDE) * 3 + colour;
            exposure.share(column % SIDE, register * SIDE + SIDE - 1 - row % SIDE)
        })
    }
}

struct ScanPanel {
    size: Size,
    data: Pins,
    input: ClockedInput,
    latch: PulseWidth,
    enable: Pin,
    restart: Pin,
    clock_to_latch: Gap,
    word: WordCount,
    registers: Vec<u64>,
    /// Since when the present column has been lit.
    lit_since: Option<Time>,
    /// Whether a frame pulse has told where the left column is.
    in_step: bool,
    /// Whether every pass so far of the frame at hand began with a frame pulse.
    pulsed_each_pass: bool,
    /// Whether there was a frame pulse since the last latch.
    was_pulsed: bool,
    current: Frame,
    shown: Frame,
    /// Whether the module is dark, whatever `shown` holds.
    is_dark: bool,
    last_light: Time,
    /// When the light last came back after darkness.
    relit: Time,
    /// The length of the last frame.
    period: Span,
    /// Of the clock, the latch and the frame pulse.
    narrow: [NarrowPulses; 3],
    /// Whether a frame had too few or too many columns.
    miscounted: bool,
    longest_frame: Span,
    tolerance: f64,
    stall: Span,
    meter: Meter,
    stills: Stills,
}

impl ScanPanel {
    fn new(setup: &mut Setup) -> Result<Self> {
        let size = setup.options::<Options>()?.size.unwrap_or(Size { width: 128, height: 128 });
        let data = setup.list("data");
        let panels = (size.width / SIDE) * (size.height / SIDE);
        if !size.width.is_multiple_of(SIDE) || !size.height.is_multiple_of(SIDE) || panels > MOST_PANELS {
            return Err(Error::new(format!("a module cannot be {size}"))
                .help(format!("it is made of up to {MOST_PANELS} panels of 64x64, as in \"128x128\"")));
        } else if data.len() != 3 * panels {
            return Err(Error::new(format!("a {size} module has {} data lines, not {}", 3 * panels, data.len()))
                .help("list red, green and blue for each panel, with \"low\" for a line that was not captured"));
        }
        let (clock, latch) = (setup.pin("clk"), setup.pin("latch"));
        Ok(Self {
            size,
            data,
            input: ClockedInput::new(setup, clock, Active::High, data.mask()),
            latch: PulseWidth::new(setup, latch, Active::High, &shift::LATCH_WIDTH, &LATCH_WIDTH),
            enable: setup.pin("enable"),
            restart: setup.pin("frame"),
            clock_to_latch: Gap::new(setup, &shift::LATCH_SETUP, &LATCH_SETUP),
            word: WordCount::default(),
            registers: vec![0; data.len()],
            lit_since: None,
            in_step: false,
            pulsed_each_pass: true,
            was_pulsed: false,
            current: Frame::default(),
            shown: Frame::default(),
            is_dark: true,
            last_light: Time::ZERO,
            relit: Time::ZERO,
            period: Span::ZERO,
            narrow: [NarrowPulses::new(setup.request.resolution); 3],
            miscounted: false,
            longest_frame: setup.time(&FRAME_TIME)?,
            tolerance: setup.ratio(&WEIGHTS)?,
            stall: setup.time(&STALL)?,
            meter: Meter::default(),
            stills: Stills::default(),
        })
    }

    /// Credits the present column with its light up to `time`.
    fn expose(&mut self, time: Time, cx: &mut Context) {
        let column = self.current.enabled.len().saturating_sub(1) % SIDE + 1;
        let Some(since) = self.lit_since.take() else { return };
        if self.darken(since, cx) {
            self.relit = since;
        }
        self.last_light = time;
        let Some(enabled) = self.current.enabled.last_mut() else { return };
        *enabled += time - since;
        if time - since <= self.stall {
            return cx.pass(&led::STALLED);
        }
        cx.report(&led::STALLED, Outcome::Warn, time, (time - since).seconds(), |_| {
            let message = format!("the scan stops with column {column} lit for {}", time - since);
            Note::new(message).pins(self.enable.mask()).since(since).against(self.stall)
        });
    }

    fn screen(&self) -> Screen {
        if self.is_dark { Frame::default().screen(self.size) } else { self.shown.screen(self.size) }
    }

    /// Returns whether nothing was lit for so long before `time` that the module went dark.
    fn darken(&mut self, time: Time, cx: &mut Context) -> bool {
        let goes_dark = is_dark_after(time - self.last_light, self.period);
        if goes_dark && !std::mem::replace(&mut self.is_dark, true) {
            self.stills.change(self.last_light, cx, || self.shown.screen(self.size));
        }
        goes_dark
    }

    /// Makes the frame at hand the picture.
    fn show(&mut self, cx: &mut Context) {
        let is_dark = self.current.is_blanked();
        if is_dark != self.is_dark || !(is_dark || self.current.looks_like(&self.shown)) {
            let mut stills = std::mem::take(&mut self.stills);
            stills.change(self.current.start.max(self.relit), cx, || self.screen());
            self.stills = stills;
        }
        self.is_dark = is_dark;
        std::mem::swap(&mut self.current, &mut self.shown);
    }

    fn frame_pulse(&mut self, time: Time, cx: &mut Context) {
        let passes = self.current.enabled.len() / SIDE;
        // Some controllers restart the columns for every pass. The frame then goes on while the weights differ.
        let first = self.current.weights().next().unwrap_or_default();
        let differ = self.current.weights().skip(1).all(|weight| !(0.8..1.25).contains(&weight.ratio(first)));
        if self.in_step && self.pulsed_each_pass && self.current.is_whole_passes() && passes < PLANES && differ {
            return;
        }
        // What came before the first pulse is a frame only if it is all there.
        if if self.in_step { !self.current.enabled.is_empty() } else { self.current.enabled.len() == PLANES * SIDE } {
            self.close_frame(time, self.in_step, cx);
        }
        self.begin_frame(time);
        self.in_step = true;
    }

    fn begin_frame(&mut self, time: Time) {
        self.current.data.clear();
        self.current.enabled.clear();
        (self.current.start, self.pulsed_each_pass) = (time, true);
    }

    /// `is_timed` says that frame pulses mark both its ends.
    fn close_frame(&mut self, end: Time, is_timed: bool, cx: &mut Context) {
        let start = self.current.start;
        if is_timed {
            self.meter.count(1, end - start);
            self.check_length(start, end, cx);
        }
        self.check_weights(end, cx);
        cx.emit("frame", start, end, || (Vec::new(), self.current.describe()));
        self.show(cx);
        self.darken(end, cx);
        self.period = end - start;
    }

    fn check_length(&self, start: Time, end: Time, cx: &mut Context) {
        let (length, limit) = (end - start, self.longest_frame);
        if length - cx.resolution().uncertainty() <= limit {
            return cx.pass(&led::FRAME_TIME);
        }
        cx.report(&led::FRAME_TIME, Outcome::Warn, end, length.seconds(), |_| {
            Note::new(format!("a frame takes {length:.6}; the module allows {limit}"))
                .pins(self.restart.mask())
                .since(start)
                .against(limit)
        });
    }

    fn check_weights(&mut self, end: Time, cx: &mut Context) {
        let weights = self.current.sorted_weights(self.in_step);
        let unit = weights.iter().fold(Span::ZERO, |sum, &weight| sum + weight) / ((1 << PLANES) - 1);
        let blur = cx.resolution().uncertainty();
        let stray = |(plane, &weight): (usize, &Span)| {
            let due = unit * (1 << plane);
            ((weight - due).max(due - weight) - blur).ratio(due)
        };
        let worst = weights.iter().enumerate().map(stray).fold(0.0, f64::max);
        let columns = self.current.enabled.len();
        self.miscounted |= columns != PLANES * SIDE;
        if columns == PLANES * SIDE && worst <= self.tolerance {
            return cx.pass(&led::WEIGHTS);
        }
        cx.report(&led::WEIGHTS, Outcome::Warn, end, worst, |_| {
            let ratios: Vec<_> = weights.iter().map(|weight| format!("{:.2}", weight.ratio(weights[0]))).collect();
            let message = if columns == PLANES * SIDE {
                format!(
                    "the passes are lit for {}, which is {} and not 1:2:4:8",
                    words::list(&weights),
                    ratios.join(":")
                )
            } else if columns == MOST_PASSES * SIDE {
                format!("the frame pulse stays away for at least {columns} columns, and not four passes of 64")
            } else {
                format!("the frame latches {}, and not four passes of 64", words::count(columns, "column"))
            };
            Note::new(message).pins(self.enable.mask())
        });
    }

    fn next_column(&mut self, latch: Edge, cx: &mut Context) {
        self.clock_to_latch.close(latch, cx);
        self.word.latch(latch, SIDE as u64, |clocks| clocks == SIDE as u64, cx);
        // With no frame pulse to go by, any four passes are a frame.
        if self.current.enabled.len() == SIDE * if self.in_step { MOST_PASSES } else { PLANES } {
            self.close_frame(latch.time, false, cx);
            self.begin_frame(latch.time);
        }
        self.current.data.extend_from_slice(&self.registers);
        self.current.enabled.push(Span::ZERO);
    }

    /// Wrong counts, on a line whose pulses are a single sample long, are pulses that the analyzer missed.
    fn doubt_if_undersampled(&self, end: Time, cx: &mut Context) {
        let [clock, latch, restart] = &self.narrow;
        let wrong_words = cx.ledger.counts(&shift::BIT_COUNT).warn > 0;
        if latch.is_marginal() && (wrong_words || self.miscounted) {
            let doubted = [&shift::BIT_COUNT, &led::WEIGHTS, &led::FRAME_TIME];
            return latch.report("some columns seem to be missing", &doubted, end, cx);
        }
        if clock.is_marginal() && wrong_words {
            clock.report("some words have too few or too many clocks", &[&shift::BIT_COUNT], end, cx);
        }
        if restart.is_marginal() && self.miscounted {
            restart.report("some frames have the wrong length", &[&led::WEIGHTS, &led::FRAME_TIME], end, cx);
        }
    }
}

impl Part for ScanPanel {
    fn update(&mut self, update: &Update, cx: &mut Context) {
        self.stills.begin(update.time);
        if let Some(clock) = self.input.update(update, true, cx) {
            let bits = self.data.bits(update.before.high());
            for (index, register) in self.registers.iter_mut().enumerate() {
                *register = *register << 1 | bits >> index & 1;
            }
            self.word.clock(update.time);
            self.clock_to_latch.open(clock);
        }
        let (latch, restarts) = (self.latch.pin, update.rose(self.restart));
        self.latch.update(update, cx);
        for (narrow, pin) in self.narrow.iter_mut().zip([self.input.clock, latch, self.restart]) {
            narrow.watch(pin, update);
        }
        if !restarts && !update.rose(latch) && update.changed() & self.enable.mask() == 0 {
            return;
        }
        self.expose(update.time, cx);
        if restarts {
            self.frame_pulse(update.time, cx);
            self.was_pulsed = true;
        }
        if update.rose(latch) {
            self.pulsed_each_pass &= std::mem::take(&mut self.was_pulsed) || !self.current.is_whole_passes();
            self.next_column(update.edge(latch), cx);
        }
        self.lit_since = self.enable.is(Active::High, update.now).then_some(update.time);
    }

    fn finish(&mut self, end: Time, cx: &mut Context, report: &mut PartReport) {
        let is_over = self.lit_since.is_none() && self.current.enabled.last().is_some_and(|&last| last > Span::ZERO);
        self.expose(end, cx);
        if self.current.enabled.len() == PLANES * SIDE && is_over {
            self.close_frame(end, false, cx);
        } else if self.shown.enabled.is_empty() && !self.current.enabled.is_empty() {
            cx.ledger.assume("the capture holds no whole frame; the screen shows the columns that it has");
            cx.emit("frame", self.current.start, end, || (Vec::new(), "part of a frame".to_owned()));
            self.show(cx);
        }
        self.darken(end, cx);
        self.doubt_if_undersampled(end, cx);
        if !self.in_step {
            cx.ledger.assume("there is no frame pulse, so the first column latched is taken for the left one");
        }
        let screen = self.screen();
        self.stills.end(end, cx, || screen.clone());
        report.screen = Some(screen);
        report.readings.extend(self.meter.refresh());
        let weights: Vec<i64> = self.shown.weights().map(|weight| weight.picoseconds() / 1000).collect();
        let text = format!("columns lit for {}", words::list(self.shown.weights()));
        report.readings.extend((!weights.is_empty()).then(|| Reading::new("weights_ns", weights, text)));
    }

    fn pending_since(&self) -> Option<Time> {
        Some(self.current.start)
    }
}
