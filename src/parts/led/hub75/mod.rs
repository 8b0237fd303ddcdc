//! HUB75 panels: six shift registers, red, green and blue for one row in each half, and a row address.
//!
//! The first bit shifted is the left pixel. The latch is transparent while LAT is high. Column drivers
//! such as the FM6126A take more than three clocks with LAT high as a write to a control register.

mod noise;

use schemars::JsonSchema;
use serde::Deserialize;

use noise::NoiseGate;

use super::hcms::shift_in;
use super::limits::{GHOST, REFRESH, STALL, UNEVEN};
use super::sampling::doubt_if_undersampled;
use super::screens;
use super::size::Size;
use super::vision::{Exposure, Face, Settings, Shape, Vision};
use crate::error::{Error, Result};
use crate::parts::kit::shift_limits::{
    CLOCK_HIGH, CLOCK_LOW, CLOCK_RATE, HOLD, LATCH_HOLD, LATCH_SETUP, LATCH_WIDTH, SETUP,
};
use crate::parts::kit::{
    Active, ClockedInput, Context, Edge, Gap, Kind, Part, PinSpec, Pins, PulseWidth, Role, Setup, Update, WordCount,
};
use crate::results::{PartReport, Reading, Screen};
use crate::rules::{led, shift};
use crate::signal::{Level, low_bits};
use crate::timing::LimitSpec;
use crate::units::Time;

const LARGEST: Size = Size { width: 1024, height: 128 };
const REGISTERS: usize = 6;
const MOST_WORDS: usize = LARGEST.width / 64;
/// The most clocks with LAT high that still latch data.
const LATCH_CLOCKS: u32 = 3;

static ENABLE_WIDTH: LimitSpec = LimitSpec::time("enable-width", "tw(OE)", "OE pulse width");
/// Board files may set it, as for every scanned display.
static OVERLAP: LimitSpec = LimitSpec::ratio("overlap", "overlap", "no effect, as an address selects only one line");

pub(crate) static HUB75: Kind = Kind {
    name: "hub75",
    role: Role::Display,
    pins: &[
        PinSpec::one("clk", "shifts on the rising edge"),
        PinSpec::one("lat", "passes the registers to the outputs while high"),
        PinSpec::one("oe", "lights the addressed rows while low"),
        PinSpec::list("address", 1, 6, "the row address, A first"),
        PinSpec::one("r1", "red, upper half"),
        PinSpec::one("g1", "green, upper half").optional(),
        PinSpec::one("b1", "blue, upper half").optional(),
        PinSpec::one("r2", "red, lower half").optional(),
        PinSpec::one("g2", "green, lower half").optional(),
        PinSpec::one("b2", "blue, lower half").optional(),
    ],
    outputs: "",
    limits: &[
        &SETUP,
        &HOLD,
        &CLOCK_HIGH,
        &CLOCK_LOW,
        &CLOCK_RATE,
        &LATCH_SETUP,
        &LATCH_HOLD,
        &LATCH_WIDTH,
        &ENABLE_WIDTH,
        &REFRESH,
        &GHOST,
        &OVERLAP,
        &STALL,
        &UNEVEN,
    ],
    options: Options::json_schema,
    build: |setup| Ok(Box::new(Hub75::new(setup)?)),
};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Options {
    /// The whole chain in pixels, at most 1024x128. By default it is as wide as the clocks between two
    /// latches, and has two rows for each address.
    size: Option<Size>,
}

struct Hub75 {
    gate: NoiseGate,
    colours: Pins,
    address: Pins,
    input: ClockedInput,
    latch: PulseWidth,
    enable: PulseWidth,
    clock_to_latch: Gap,
    latch_to_clock: Gap,
    word: WordCount,
    clocks_while_latching: u32,
    /// The clocks since the capture began.
    shifted: usize,
    /// The latches that followed any clocks.
    words: u32,
    registers: [[u64; MOST_WORDS]; REGISTERS],
    /// The registers as they were last latched, one after the other; empty before the first whole word.
    outputs: Vec<u64>,
    /// The rows in one half.
    rows: usize,
    /// Until the width is known, it is the largest.
    width: usize,
    vision: Option<Vision>,
    settings: Settings,
}

impl Hub75 {
    fn new(setup: &mut Setup) -> Result<Self> {
        let size = setup.options::<Options>()?.size;
        let (clock, latch, enable) = (setup.pin("clk"), setup.pin("lat"), setup.pin("oe"));
        let address = setup.list("address");
        let colours = setup.group(&["r1", "g1", "b1", "r2", "g2", "b2"], Level::Low);
        let addresses = 1 << address.len();
        size.map_or(Ok(()), |size| check_size(size, addresses))?;
        let mut panel = Self {
            gate: NoiseGate::new([address.mask(), latch.mask()], setup.request.resolution),
            colours,
            address,
            input: ClockedInput::new(setup, clock, Active::High, colours.mask()),
            latch: PulseWidth::new(setup, latch, Active::High, &shift::LATCH_WIDTH, &LATCH_WIDTH),
            enable: PulseWidth::new(setup, enable, Active::Low, &led::ENABLE_WIDTH, &ENABLE_WIDTH),
            clock_to_latch: Gap::new(setup, &shift::LATCH_SETUP, &LATCH_SETUP),
            latch_to_clock: Gap::new(setup, &shift::LATCH_SETUP, &LATCH_HOLD),
            word: WordCount::default(),
            clocks_while_latching: 0,
            shifted: 0,
            words: 0,
            registers: [[0; MOST_WORDS]; REGISTERS],
            outputs: Vec::new(),
            rows: size.map_or(addresses, |size| size.height / 2),
            width: LARGEST.width,
            vision: None,
            settings: Settings::new(setup)?,
        };
        if let Some(size) = size {
            panel.set_width(size.width);
        }
        Ok(panel)
    }

    fn set_width(&mut self, width: usize) {
        let words = width.div_ceil(64);
        for register in &mut self.registers {
            register[words - 1] &= low_bits((width - 1) % 64 + 1) as u64;
        }
        let shape = Shape { symmetric: false, panel: true, ..Shape::grid(self.rows, REGISTERS * words * 64) };
        (self.width, self.vision) = (width, Some(Vision::new(shape, Panel { width, rows: self.rows }, self.settings)));
    }

    fn pass_to_outputs(&mut self) {
        if self.shifted >= self.width && self.vision.is_some() {
            let words = self.width.div_ceil(64);
            self.outputs.clear();
            self.registers.iter().for_each(|register| self.outputs.extend_from_slice(&register[..words]));
        }
    }

    fn end_word(&mut self, latch: Edge, cx: &mut Context) {
        let clocks = self.word.clocks;
        self.clock_to_latch.close(latch, cx);
        self.latch_to_clock.open(latch);
        if clocks == 0 || self.clocks_while_latching > LATCH_CLOCKS {
            return self.word.latch(latch, clocks, |_| true, cx);
        }
        self.words = self.words.saturating_add(1);
        // The first word may have begun before the capture.
        if self.vision.is_none() && self.words > 1 {
            self.set_width((clocks as usize).min(LARGEST.width));
            self.pass_to_outputs();
            cx.ledger.assume(format!(
                "the panel is {}x{}, going by its clocks and address lines",
                self.width,
                2 * self.rows
            ));
        }
        let width = self.width as u64;
        if clocks >= 2 * width && clocks.is_multiple_of(width) && cx.ledger.assumptions.is_empty() {
            cx.ledger.assume(format!(
                "the panel is {width} pixels wide, although {clocks} are shifted for a row; set `size` if it is a chain"
            ));
        }
        self.word.latch(latch, width, |clocks| clocks >= width || self.vision.is_none(), cx);
    }

    fn step(&mut self, update: &Update, cx: &mut Context) {
        let (latch, enable) = (self.latch.pin, self.enable.pin);
        let clock = self.input.update(update, true, cx);
        if let Some(clock) = clock {
            let (bits, words) = (self.colours.bits(update.before.high()), self.width.div_ceil(64));
            for (index, register) in self.registers.iter_mut().enumerate() {
                shift_in(&mut register[..words], self.width, bits >> index & 1 == 1);
            }
            self.shifted = self.shifted.saturating_add(1);
            self.word.clock(update.time);
            self.clocks_while_latching = self.clocks_while_latching.saturating_add(1);
            self.latch_to_clock.close(clock, cx);
            self.clock_to_latch.open(clock);
        }
        let is_latching = latch.is(Active::High, update.now);
        let is_passing = clock.is_some() && (is_latching || latch.is(Active::High, update.before));
        if !is_passing && update.changed() & (latch.mask() | enable.mask() | self.address.mask()) == 0 {
            return;
        }
        if update.rose(latch) {
            self.clocks_while_latching = 0;
            self.vision.iter_mut().for_each(|vision| vision.word = vision.word.wrapping_add(1));
        }
        if is_passing || update.rose(latch) {
            self.pass_to_outputs();
        }
        if let Some(edge) = self.latch.update(update, cx) {
            self.end_word(edge, cx);
        }
        self.enable.update(update, cx);
        let Some(vision) = self.vision.as_mut().filter(|_| !self.outputs.is_empty()) else { return };
        let address = self.address.levels(update.now);
        let row = address.value as usize % self.rows.next_power_of_two();
        let is_lit = enable.is(Active::Low, update.now) && address.unknown == 0 && row < self.rows;
        if is_lit || enable.is(Active::Low, update.before) {
            vision.drive(u64::from(is_lit) << row, &self.outputs, update, self.address.mask(), cx);
        }
    }
}

fn check_size(size: Size, addresses: usize) -> Result<()> {
    if size.width > LARGEST.width || size.height > LARGEST.height || !size.height.is_multiple_of(2) {
        return Err(Error::new(format!("a HUB75 panel cannot be {size}"))
            .help(format!("the height is even, and the limit is {LARGEST}")));
    } else if size.height > 2 * addresses {
        let folded = Size { width: size.width * size.height.div_ceil(2 * addresses), height: 2 * addresses };
        return Err(Error::new(format!("the address lines reach {} rows, and a {size} panel has more", 2 * addresses))
            .help(format!(
                "wire all address lines. If the panel lights more than two rows at once, give the size of its \
                 registers, \"{folded}\""
            )));
    }
    Ok(())
}

impl Part for Hub75 {
    fn update(&mut self, update: &Update, cx: &mut Context) {
        if let Some(update) = self.gate.pass(update) {
            self.step(&update, cx);
        }
    }

    fn finish(&mut self, end: Time, cx: &mut Context, report: &mut PartReport) {
        self.gate.finish(cx).iter().for_each(|update| self.step(update, cx));
        if let Some(vision) = &mut self.vision {
            vision.finish(end, cx, report);
            let size = Size { width: self.width, height: 2 * self.rows };
            report.readings.push(Reading::new("size", size.to_string(), format!("{size} pixels")));
        }
        doubt_if_undersampled(&self.input, end, cx);
    }

    fn pending_since(&self) -> Option<Time> {
        self.vision.as_ref().and_then(Vision::pending_since).or(self.gate.pending_since())
    }
}

struct Panel {
    width: usize,
    rows: usize,
}

impl Face for Panel {
    fn nouns(&self) -> [&'static str; 2] {
        ["row", "column"]
    }

    fn led(&self, line: usize, bit: usize) -> String {
        let stages = self.width.next_multiple_of(64);
        let (register, column) = (bit / stages, self.width - bit % stages);
        let (colour, row) = (["red", "green", "blue"][register % 3], register / 3 * self.rows + line + 1);
        format!("the {colour} LED at row {row}, column {column}")
    }

    fn screen(&self, exposure: &Exposure) -> Screen {
        let stages = self.width.next_multiple_of(64);
        screens::pixels(2 * self.rows, self.width, |row, column, colour| {
            exposure.share(row % self.rows, (row / self.rows * 3 + colour) * stages + self.width - 1 - column)
        })
    }
}
