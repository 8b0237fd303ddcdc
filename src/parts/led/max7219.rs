//! MAX7219 and MAX7221 (Maxim 19-4452, Rev 4): eight digits or an 8x8 matrix, scanned by the chip.
//!
//! LOAD rising takes the last 16 bits that each chip of the chain holds, however many were sent. The
//! MAX7219 shifts whatever the level of LOAD; the MAX7221 only while it is low.

use schemars::JsonSchema;
use serde::Deserialize;

use super::latched::{Latched, Picture};
use super::sampling::doubt_if_undersampled;
use super::{glyphs, screens};
use crate::error::Result;
use crate::parts::kit::shift_limits::{
    CLOCK_HIGH, CLOCK_LOW, CLOCK_RATE, HOLD, LATCH_HOLD, LATCH_SETUP, LATCH_WIDTH, SETUP,
};
use crate::parts::kit::{
    Active, ClockedInput, Context, Edge, Gap, Kind, Note, Part, Pin, PinSpec, PulseWidth, Role, Setup, Update,
    WordCount, chain_length,
};
use crate::results::{PartReport, Reading, Screen};
use crate::rules::{led, shift};
use crate::timing::{LimitSpec, Outcome};
use crate::units::Time;

const CODE_B: &[u8; 16] = b"0123456789-EHLP ";
const DECODE: usize = 0x9;
const INTENSITY: usize = 0xa;
const SCAN_LIMIT: usize = 0xb;
const RUNNING: usize = 0xc;
const TEST: usize = 0xf;

static SELECT_SETUP: LimitSpec = LimitSpec::time("select-setup", "tCSS", "time from CS to the first clock");

pub(crate) static MAX7219: Kind = Kind {
    name: "max7219",
    role: Role::Display,
    pins: &[
        PinSpec::one("din", "serial data, most significant bit first"),
        PinSpec::one("clk", "shifts on the rising edge"),
        PinSpec::one("load", "LOAD or CS; latches on the rising edge"),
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
        &SELECT_SETUP,
    ],
    options: Options::json_schema,
    build: |setup| Ok(Box::new(Max7219::new(setup)?)),
};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Options {
    /// The chips wired one after the other: 1 by default.
    chain: Option<usize>,
    /// "digits" (the default), with register 8 on the left, or "matrix", with register 1 on top and bit 7 on the left.
    #[serde(default)]
    layout: Layout,
    /// The end of the display at which the chain begins: "right" (the default, as on most modules) or "left".
    #[serde(default)]
    input: End,
    /// Whether the chip ignores its clock while `load` is high, as the MAX7221 does.
    #[serde(default)]
    chip_select: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum Layout {
    #[default]
    Digits,
    Matrix,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum End {
    Left,
    #[default]
    Right,
}

/// One chip. A register that the capture never wrote is `None`.
#[derive(Clone, Default)]
struct Chip {
    shifted: u16,
    registers: [Option<u8>; 16],
}

impl Chip {
    fn is_set(&self, register: usize) -> Option<bool> {
        self.registers[register].map(|value| value & 1 == 1)
    }

    fn is_on(&self) -> bool {
        self.is_set(TEST) == Some(true) || self.is_set(RUNNING) != Some(false)
    }

    /// Raw patterns of any digit but 1 use the upper bits, and codes seldom do.
    fn looks_coded(&self, layout: Layout) -> bool {
        let digits = || self.registers[1..=8].iter().flatten();
        layout == Layout::Digits && digits().all(|value| value & 0x70 == 0) && digits().any(|value| value & 0x0e != 0)
    }

    /// The lines DP, A, B ... G of each digit register, from bit 7 down.
    fn outputs(&self, layout: Layout) -> [u8; 8] {
        let decode = self.registers[DECODE].unwrap_or_else(|| if self.looks_coded(layout) { 0xff } else { 0 });
        let last = usize::from(self.registers[SCAN_LIMIT].unwrap_or(7) & 7);
        std::array::from_fn(|digit| match self.registers[digit + 1] {
            _ if self.is_set(TEST) == Some(true) => 0xff,
            Some(code) if digit <= last && decode >> digit & 1 == 1 => {
                flip_segments(glyphs::pattern(char::from(CODE_B[usize::from(code & 15)]))) | code & glyphs::POINT
            }
            Some(lines) if digit <= last => lines,
            _ => 0,
        })
    }
}

/// The chip has segment a in bit 6 and g in bit 0.
pub(crate) fn flip_segments(lines: u8) -> u8 {
    (lines << 1).reverse_bits() | lines & glyphs::POINT
}

fn describe(word: u16) -> String {
    let [address, value] = word.to_be_bytes();
    match usize::from(address & 15) {
        0 => "no-op".to_owned(),
        digit @ 1..=8 => format!("digit {} = 0x{value:02X}", digit - 1),
        DECODE => format!("decode mode 0x{value:02X}"),
        INTENSITY => format!("intensity {} of 15", value & 15),
        SCAN_LIMIT => format!("scan {}", crate::words::count((value & 7) + 1, "digit")),
        RUNNING => if value & 1 == 1 { "run" } else { "shut down" }.to_owned(),
        TEST => format!("display test {}", if value & 1 == 1 { "on" } else { "off" }),
        other => format!("undefined register 0x{other:X} = 0x{value:02X}"),
    }
}

fn draw_matrix(picture: &Picture) -> Screen {
    let is_lit = |row: usize, column: usize| picture.cells[column / 8 * 8 + row] << (column % 8) & 0x80 != 0;
    let screen = screens::dots(8, picture.cells.len(), None, |row, column| screens::full(is_lit(row, column)));
    Screen { on: picture.on, ..screen }
}

struct Max7219 {
    data: Pin,
    input: ClockedInput,
    load: PulseWidth,
    clock_to_load: Gap,
    load_to_clock: Gap,
    select_to_clock: Gap,
    word: WordCount,
    /// The bits shifted since the capture began.
    shifted: usize,
    /// Whether words are sent with LOAD low. Clocks while it is high are then for other chips on the bus.
    is_framed: bool,
    options: Options,
    /// The first is next to the microcontroller.
    chips: Vec<Chip>,
    /// The fewest and the most whole words between two latches.
    words: Option<(u64, u64)>,
    latched: Latched,
}

impl Max7219 {
    fn new(setup: &mut Setup) -> Result<Self> {
        let options: Options = setup.options()?;
        let chain = chain_length(options.chain.unwrap_or(1))?;
        let (data, clock, load) = (setup.pin("din"), setup.pin("clk"), setup.pin("load"));
        let draw =
            if options.layout == Layout::Matrix { draw_matrix } else { |picture: &Picture| picture.segments(false) };
        Ok(Self {
            data,
            input: ClockedInput::new(setup, clock, Active::High, data.mask()),
            load: PulseWidth::new(setup, load, Active::High, &shift::LATCH_WIDTH, &LATCH_WIDTH),
            clock_to_load: Gap::new(setup, &shift::LATCH_SETUP, &LATCH_SETUP),
            load_to_clock: Gap::new(setup, &shift::LATCH_SETUP, &LATCH_HOLD),
            select_to_clock: Gap::new(setup, &shift::LATCH_SETUP, &SELECT_SETUP),
            word: WordCount::default(),
            shifted: 0,
            is_framed: options.chip_select,
            options,
            chips: vec![Chip::default(); chain],
            words: None,
            latched: Latched::new(8 * chain, draw),
        })
    }

    fn shift(&mut self, bit: bool) {
        let mut carry = u16::from(bit);
        for chip in &mut self.chips {
            (chip.shifted, carry) = (chip.shifted << 1 | carry, chip.shifted >> 15);
        }
        self.shifted = self.shifted.saturating_add(1);
    }

    fn latch(&mut self, load: Edge, cx: &mut Context) {
        let (clocks, since) = (self.word.clocks, self.word.since);
        self.clock_to_load.close(load, cx);
        self.load_to_clock.open(load);
        self.word.latch(load, 16, |clocks| clocks % 16 == 0, cx);
        if clocks > 0 && clocks % 16 == 0 {
            let (fewest, most) = self.words.unwrap_or((u64::MAX, 0));
            self.words = Some((fewest.min(clocks / 16), most.max(clocks / 16)));
        }
        let filled = (self.shifted / 16).min(self.chips.len());
        for chip in &mut self.chips[..filled] {
            let [address, value] = chip.shifted.to_be_bytes();
            chip.registers[usize::from(address & 15)] = Some(value);
        }
        if let Some(since) = since.filter(|_| filled > 0) {
            self.report_words(&self.chips[..filled], since, load, cx);
        }
        self.redraw();
        self.latched.commit(load.time, cx);
    }

    fn report_words(&self, chips: &[Chip], since: Time, load: Edge, cx: &mut Context) {
        let words = || chips.iter().rev().map(|chip| chip.shifted);
        cx.emit("write", since, load.time, || {
            (words().flat_map(u16::to_be_bytes).collect(), words().map(describe).collect::<Vec<_>>().join("; "))
        });
        match words().find(|word| matches!(word >> 8 & 15, 0xd | 0xe)) {
            None => cx.pass(&led::COMMAND),
            Some(word) => cx.report(&led::COMMAND, Outcome::Warn, load.time, 0.0, |_| {
                Note::new(format!("the word 0x{word:04X} addresses a register that does not exist"))
                    .pins(load.pin.mask())
            }),
        }
    }

    fn redraw(&mut self) {
        let (layout, picture) = (self.options.layout, &mut self.latched.next);
        picture.on = self.chips.iter().any(Chip::is_on);
        for (index, chip) in self.chips.iter().enumerate() {
            let place = if self.options.input == End::Left { index } else { self.chips.len() - 1 - index };
            // A display that is off as a whole keeps its contents, as an LCD does.
            let mut cells = if chip.is_on() || !picture.on { chip.outputs(layout) } else { [0; 8] };
            if layout == Layout::Digits {
                cells = cells.map(flip_segments);
                cells.reverse();
            }
            picture.cells[8 * place..][..8].copy_from_slice(&cells);
        }
    }

    fn state_assumptions(&self, cx: &mut Context) {
        let lacks = |register: usize| self.chips.iter().find(|chip| chip.registers[register].is_none());
        if lacks(RUNNING).is_some() {
            cx.ledger.assume("the chip was woken before the capture began; after power-on it is shut down");
        }
        if lacks(SCAN_LIMIT).is_some() {
            cx.ledger.assume("all eight digits are scanned: the capture never sets the scan limit");
        }
        if let Some(chip) = lacks(DECODE) {
            let mode = if chip.looks_coded(self.options.layout) { "code B" } else { "raw patterns" };
            cx.ledger.assume(format!("the digit registers hold {mode}: the capture never sets the decode mode"));
        }
        let chain = self.chips.len() as u64;
        if let Some((fewest, most)) = self.words.filter(|&(fewest, most)| fewest > chain || most < chain) {
            let words = if fewest > chain { fewest } else { most };
            cx.ledger.assume(format!(
                "the chain has {}, although each latch follows {}; try `chain = {words}`",
                crate::words::count(chain, "chip"),
                crate::words::count(words, "word")
            ));
        }
    }
}

impl Part for Max7219 {
    fn update(&mut self, update: &Update, cx: &mut Context) {
        self.latched.stills.begin(update.time);
        let load = self.load.pin;
        let is_selected = load.is(Active::Low, update.before) || load.is(Active::Low, update.now);
        if update.fell(load) {
            self.select_to_clock.open(update.edge(load));
        }
        let taken = self.input.update(update, is_selected || !self.is_framed, cx);
        if update.rose(self.input.clock) && (is_selected || !self.options.chip_select) {
            self.shift(self.data.is(Active::High, update.before));
            self.load_to_clock.close(update.edge(self.input.clock), cx);
        }
        if let Some(clock) = taken {
            if is_selected && !self.is_framed {
                (self.is_framed, self.word.clocks, self.word.since) = (true, 0, None);
            }
            self.word.clock(update.time);
            self.select_to_clock.close(clock, cx);
            self.clock_to_load.open(clock);
        }
        self.load.update(update, cx);
        if update.rose(load) {
            // Firmware that only pulses LOAD low after each word does not frame its words.
            self.is_framed &= self.options.chip_select || self.word.clocks >= 16;
            self.latch(update.edge(load), cx);
        }
    }

    fn finish(&mut self, end: Time, cx: &mut Context, report: &mut PartReport) {
        self.latched.finish(end, cx, report);
        doubt_if_undersampled(&self.input, end, cx);
        if cx.ledger.transactions > 0 {
            self.state_assumptions(cx);
        }
        let Some(first) = self.chips.first() else { return };
        if let Some(level) = first.registers[INTENSITY].map(|level| level & 15) {
            report.readings.push(Reading::new("intensity", level, format!("intensity {level} of 15")));
        }
        if let Some(digits) = first.registers[SCAN_LIMIT].map(|limit| (limit & 7) + 1) {
            report.readings.push(Reading::new("scanned_digits", digits, format!("{digits} of 8 digits scanned")));
        }
        if self.chips.iter().any(|chip| chip.is_set(TEST) == Some(true)) {
            report.readings.push(Reading::new("display_test", true, "display test on"));
        }
    }

    fn pending_since(&self) -> Option<Time> {
        self.word.since
    }
}
