//! Buttons behind parallel-in shift registers: the 74HC165 (TI SCLS116H), CD4021B (SCHS024C) and 74198 (SDLS078).
//!
//! A load puts the first bit on the output at once, before any shift. Each bit is therefore taken just
//! before the edge that replaces it, whenever the firmware may have read it.

mod first_bit;

use schemars::JsonSchema;
use serde::Deserialize;

use super::contact::Look;
use super::keyboard::{BOUNCE, DEBOUNCE, GLITCH, Keyboard, LONGEST_PRESS, STUCK};
use super::labels::{self, Labels};
use super::pace::{Pace, SCAN_GAP};
use crate::error::{Error, Result};
use crate::parts::kit::shift_limits::{CLOCK_HIGH, CLOCK_LOW, CLOCK_RATE, HOLD, LATCH_WIDTH, RECOVERY, SETUP};
use crate::parts::kit::{
    Active, ClockedInput, Context, Edge, Gap, Kind, Part, Pin, PinSpec, PulseWidth, Role, Setup, Update, WordCount,
    chain_length,
};
use crate::results::PartReport;
use crate::rules::shift;
use crate::signal::{Level, PinLevels};
use crate::timing::LimitSpec;
use crate::units::{Span, Time};
use crate::words::count;
use first_bit::FirstBit;

const CLK: PinSpec = PinSpec::one("clk", "the clock; shifts as it rises");
const Q: PinSpec = PinSpec::one("q", "the serial output of the chip next to the microcontroller");

static LEVEL_LOADED_LIMITS: &[&LimitSpec] = &[
    &CLOCK_HIGH,
    &CLOCK_LOW,
    &CLOCK_RATE,
    &LATCH_WIDTH,
    &RECOVERY,
    &DEBOUNCE,
    &GLITCH,
    &BOUNCE,
    &STUCK,
    &LONGEST_PRESS,
    &SCAN_GAP,
];

pub(crate) static HC165: Kind = Kind {
    name: "74hc165",
    role: Role::Input,
    pins: &[
        PinSpec::one("load", "SH/LD: loads while low"),
        CLK,
        Q,
        PinSpec::one("inh", "CLK INH: holds the clock off while high").optional(),
    ],
    outputs: "",
    limits: LEVEL_LOADED_LIMITS,
    options: Options::json_schema,
    build: |setup| level_loaded(setup, Active::Low),
};

pub(crate) static CD4021: Kind = Kind {
    name: "cd4021",
    role: Role::Input,
    pins: &[PinSpec::one("load", "P/S: loads while high"), CLK, Q],
    outputs: "",
    limits: LEVEL_LOADED_LIMITS,
    options: Options::json_schema,
    build: |setup| level_loaded(setup, Active::High),
};

pub(crate) static SN74198: Kind = Kind {
    name: "74198",
    role: Role::Input,
    pins: &[
        PinSpec::one("s1", "mode: a clock loads while S1 and S0 are high, and shifts while one is"),
        PinSpec::one("s0", "mode; high if left out").optional(),
        CLK,
        Q,
    ],
    outputs: "",
    limits: &[
        &SETUP,
        &HOLD,
        &CLOCK_HIGH,
        &CLOCK_LOW,
        &CLOCK_RATE,
        &DEBOUNCE,
        &GLITCH,
        &BOUNCE,
        &STUCK,
        &LONGEST_PRESS,
        &SCAN_GAP,
    ],
    options: Options::json_schema,
    build: |setup| {
        let (s1, s0, clock) = (setup.pin("s1"), setup.pin_or("s0", Level::High), setup.pin("clk"));
        let clock = ClockedInput::new(setup, clock, Active::High, s1.mask() | s0.mask());
        Ok(Box::new(ClockLoaded { s1, s0, clock, register: Register::new(setup)? }))
    },
};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Options {
    /// The number of chips, one after the other (default: 1).
    chain: Option<usize>,
    /// The labels, first bit out first (default: K1, K2 and so on). Inputs past the last label are ignored.
    keys: Option<Labels>,
    /// The level of an input while its key is down (default: low).
    #[serde(default = "super::low")]
    active: Active,
}

/// The bits of one load on their way out.
struct Register {
    q: Pin,
    active: Active,
    keys: Keyboard,
    pace: Pace,
    clocks: WordCount,
    /// The number of bits in the chain, and of those up to the last label.
    length: usize,
    used: usize,
    loaded: Option<Time>,
    /// When the bit on the output was last replaced.
    last_shift: Time,
    /// The bits taken since the load, and the last word that was told.
    word: Vec<bool>,
    told: Vec<bool>,
    levels: PinLevels,
}

impl Register {
    fn new(setup: &mut Setup) -> Result<Self> {
        let options: Options = setup.options()?;
        let length = 8 * chain_length(options.chain.unwrap_or(1))?;
        let layout = options.keys.map_or_else(|| labels::numbered(length), |keys| keys.list());
        let used = labels::size(&layout);
        if used == 0 || used > length {
            return Err(Error::new(format!("`keys` has {} for {}", count(used, "label"), count(length, "input")))
                .help("set `chain` to the number of chips, and label the inputs in the order in which they come out"));
        }
        let q = setup.pin("q");
        Ok(Self {
            q,
            active: options.active,
            keys: Keyboard::new(setup, layout, |_| q.mask())?,
            pace: Pace::new(setup, 1)?,
            clocks: WordCount::default(),
            length,
            used,
            loaded: None,
            last_shift: Time::ZERO,
            word: Vec::new(),
            told: Vec::new(),
            levels: PinLevels::UNKNOWN,
        })
    }

    /// Takes the bit that is on the output, which is about to be replaced.
    fn take_bit(&mut self, time: Time, cx: &mut Context) {
        let (Some(loaded), key) = (self.loaded, self.word.len()) else { return };
        let level = self.q.level(self.levels).known();
        if level.is_some() && key < self.used && !self.keys.label(key).is_empty() {
            self.keys.seen(key, self.q.is(self.active, self.levels), Look::at(loaded), cx);
        }
        self.word.push(level == Some(true));
        if self.word.len() == self.length {
            self.end_word(time, cx);
        }
    }

    /// Tells of a word that differs from the last, since a list of every poll would hide the presses.
    fn end_word(&mut self, time: Time, cx: &mut Context) {
        let Some(loaded) = self.loaded.take() else { return };
        if self.word.len() < self.used.min(2) {
            return;
        }
        if self.word == self.told {
            cx.ledger.transactions += 1;
            return;
        }
        cx.emit("word", loaded, time, || {
            let byte = |bits: &[bool]| bits.iter().fold(0, |byte, &bit| byte << 1 | u8::from(bit));
            let digits: String = self.word.iter().map(|&bit| if bit { '1' } else { '0' }).collect();
            (self.word.chunks(8).map(byte).collect(), format!("inputs {digits}"))
        });
        self.told.clone_from(&self.word);
    }

    fn shift(&mut self, time: Time, cx: &mut Context) {
        self.take_bit(time, cx);
        self.clocks.clock(time);
        self.last_shift = time;
    }

    /// Ends the reading of the last load.
    fn abandon(&mut self, edge: Edge, cx: &mut Context) {
        self.take_bit(edge.time, cx);
        self.end_word(edge.time, cx);
        // The last bit needs no clock of its own, and more clocks do no harm.
        let used = self.used as u64;
        self.clocks.latch(edge, used, |clocks| clocks + 1 >= used, cx);
    }

    fn load(&mut self, edge: Edge, cx: &mut Context) {
        self.pace.look(0, self.q, Look::at(edge.time), &self.keys, cx);
        (self.loaded, self.last_shift) = (Some(edge.time), edge.time);
        self.word.clear();
    }

    fn finish(&mut self, end: Time, cx: &mut Context, report: &mut PartReport) {
        // The capture may end before the output has followed the last clock.
        if end - self.last_shift > Span::us(1) {
            self.take_bit(end, cx);
        }
        self.end_word(end, cx);
        // A register whose output is not recorded may still be read.
        if self.q.level(self.levels) != Level::Unknown {
            self.pace.end(0, self.q, end, &self.keys, cx);
        }
        self.pace.finish(report);
        self.keys.finish(end, cx, report);
    }

    fn pending_since(&self) -> Option<Time> {
        self.keys.pending_since().into_iter().chain(self.loaded).min()
    }
}

fn level_loaded(setup: &mut Setup, loads_at: Active) -> Result<Box<dyn Part>> {
    let (load, clock, inhibit) = (setup.pin("load"), setup.pin("clk"), setup.pin_or("inh", Level::Low));
    Ok(Box::new(LevelLoaded {
        loads_at,
        inhibit,
        load: PulseWidth::new(setup, load, loads_at, &shift::LATCH_WIDTH, &LATCH_WIDTH),
        clock: ClockedInput::new(setup, clock, Active::High, 0),
        recovery: Gap::new(setup, &shift::SETUP, &RECOVERY),
        first_bit: FirstBit::default(),
        register: Register::new(setup)?,
    }))
}

/// A register that loads for as long as a pin is active.
struct LevelLoaded {
    loads_at: Active,
    inhibit: Pin,
    load: PulseWidth,
    clock: ClockedInput,
    recovery: Gap,
    first_bit: FirstBit,
    register: Register,
}

impl Part for LevelLoaded {
    fn update(&mut self, update: &Update, cx: &mut Context) {
        let (load, clock) = (self.load.pin, self.clock.clock);
        if update.went(load, self.loads_at) {
            self.register.abandon(update.edge(load), cx);
            self.first_bit.judge(self.register.length, self.register.keys.label(0), clock, cx);
        }
        if let Some(edge) = self.load.update(update, cx) {
            self.register.load(edge, cx);
            self.recovery.open(edge);
            self.first_bit.start(edge.time, clock.is(Active::Low, update.now));
        }
        let shifting = load.is(self.loads_at.opposite(), update.now);
        let enabled = self.inhibit.is(Active::Low, update.before) || self.inhibit.is(Active::Low, update.now);
        if let Some(edge) = self.clock.update(update, shifting && enabled, cx) {
            self.recovery.close(edge, cx);
            self.register.shift(edge.time, cx);
            self.first_bit.rose(edge.time, cx.resolution().uncertainty());
        } else if shifting && update.rose(self.inhibit) && clock.is(Active::Low, update.before) {
            // The two pins meet in an OR gate, so this is a clock too.
            self.register.shift(update.time, cx);
            self.first_bit.inhibited();
        } else if update.fell(clock) {
            self.first_bit.fell(update.time);
        }
        self.register.levels = update.now;
    }

    fn finish(&mut self, end: Time, cx: &mut Context, report: &mut PartReport) {
        self.first_bit.judge(self.register.length, self.register.keys.label(0), self.clock.clock, cx);
        self.register.finish(end, cx, report);
    }

    fn pending_since(&self) -> Option<Time> {
        self.register.pending_since()
    }
}

/// A register that loads on a clock edge.
struct ClockLoaded {
    s1: Pin,
    s0: Pin,
    clock: ClockedInput,
    register: Register,
}

impl Part for ClockLoaded {
    fn update(&mut self, update: &Update, cx: &mut Context) {
        if let Some(edge) = self.clock.update(update, true, cx) {
            match [self.s1, self.s0].map(|pin| pin.level(update.before).known()) {
                [Some(true), Some(true)] => {
                    self.register.abandon(edge, cx);
                    self.register.load(edge, cx);
                }
                [Some(false), Some(false)] => {}
                [Some(_), Some(_)] => self.register.shift(edge.time, cx),
                _ => self.register.loaded = None,
            }
        }
        self.register.levels = update.now;
    }

    fn finish(&mut self, end: Time, cx: &mut Context, report: &mut PartReport) {
        self.register.finish(end, cx, report);
    }

    fn pending_since(&self) -> Option<Time> {
        self.register.pending_since()
    }
}
