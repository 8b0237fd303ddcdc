//! Serial-in, parallel-out shift registers.
//!
//! Datasheets: TI SN74HC595 (SCLS041I), SN74HC164 (SCLS115G) and CD4094B (SCHS063B); Maxim MAX6921.
//! They differ in the latch: the 595 copies on a rising edge, the CD4094 and the MAX6921 are transparent
//! while it is high, and the 164 has none, so its outputs show every shift.

use schemars::JsonSchema;
use serde::Deserialize;

use super::outputs::{self, Enable};
use crate::error::Result;
use crate::parts::kit::shift_limits::*;
use crate::parts::kit::{
    Active, ClockedInput, Context, Edge, Gap, Kind, NarrowPulses, Part, Pin, PinSpec, PulseWidth, Role, Setup, Update,
    WordCount, chain_length,
};
use crate::results::PartReport;
use crate::rules::shift;
use crate::signal::{Level, Levels};
use crate::timing::LimitSpec;
use crate::units::{Span, Time};

static CLEAR_SETUP: LimitSpec = LimitSpec::time("clear-setup", "tsu(CLR)", "time from the start of clear to the latch");

static LIMITS: &[&LimitSpec] = &[
    &CLOCK_RATE,
    &CLOCK_HIGH,
    &CLOCK_LOW,
    &SETUP,
    &HOLD,
    &LATCH_SETUP,
    &LATCH_WIDTH,
    &CLEAR_WIDTH,
    &CLEAR_SETUP,
    &RECOVERY,
    &DELAY,
];

const SERIAL: &str = "serial data";
const CLOCK: &str = "shifts on the rising edge";

const fn kind(name: &'static str, pins: &'static [PinSpec], build: fn(&mut Setup) -> Result<Box<dyn Part>>) -> Kind {
    let outputs = "q0 and up: q0 is the first stage of the first chip, and holds the last bit shifted in. qs is the serial output of the last chip";
    Kind { name, role: Role::Glue, pins, outputs, limits: LIMITS, options: Options::json_schema, build }
}

pub(crate) static HC595: Kind = kind(
    "74hc595",
    &[
        PinSpec::one("ser", SERIAL),
        PinSpec::one("srclk", CLOCK),
        PinSpec::one("rclk", "copies the register to the outputs on the rising edge"),
        PinSpec::one("oe", "the outputs float while it is high").optional(),
        PinSpec::one("srclr", "clears the register, but not the outputs, while it is low").optional(),
    ],
    |setup| {
        let (latch, enable) = (
            Latch::OnRise(setup.pin("rclk")),
            Enable { pin: setup.pin_or("oe", Level::Low), active: Active::Low, off: Level::Floating },
        );
        Register::build(setup, 8, ["ser", "srclk", "srclr"], latch, enable)
    },
);

pub(crate) static HC164: Kind = kind(
    "74hc164",
    &[
        PinSpec::one("ser", "serial data: A and B together"),
        PinSpec::one("clk", CLOCK),
        PinSpec::one("clr", "clears the outputs while it is low").optional(),
    ],
    |setup| {
        let enable = Enable { pin: setup.pin_or("oe", Level::Low), active: Active::Low, off: Level::Floating };
        Register::build(setup, 8, ["ser", "clk", "clr"], Latch::None, enable)
    },
);

pub(crate) static CD4094: Kind = kind(
    "cd4094",
    &[
        PinSpec::one("data", SERIAL),
        PinSpec::one("clk", CLOCK),
        PinSpec::one("strobe", "the outputs follow the register while it is high"),
        PinSpec::one("oe", "the outputs float while it is low").optional(),
    ],
    |setup| {
        let (latch, enable) = (
            Latch::WhileHigh(setup.pin("strobe")),
            Enable { pin: setup.pin_or("oe", Level::High), active: Active::High, off: Level::Floating },
        );
        Register::build(setup, 8, ["data", "clk", "clr"], latch, enable)
    },
);

pub(crate) static MAX6921: Kind = kind(
    "max6921",
    &[
        PinSpec::one("din", SERIAL),
        PinSpec::one("clk", CLOCK),
        PinSpec::one("load", "the outputs follow the register while it is high"),
        PinSpec::one("blank", "the outputs are low while it is high").optional(),
    ],
    |setup| {
        let (latch, enable) = (
            Latch::WhileHigh(setup.pin("load")),
            Enable { pin: setup.pin_or("blank", Level::Low), active: Active::Low, off: Level::Low },
        );
        Register::build(setup, 20, ["din", "clk", "clr"], latch, enable)
    },
);

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Options {
    /// The number of chips, each feeding the next; 1 if left out.
    chain: Option<usize>,
}

#[derive(Debug, Clone, Copy)]
enum Latch {
    None,
    OnRise(Pin),
    WhileHigh(Pin),
}

struct Register {
    stages: usize,
    serial: Pin,
    input: ClockedInput,
    latch: Latch,
    enable: Enable,
    clear: PulseWidth,
    latch_widths: Vec<PulseWidth>,
    clock_to_latch: Gap,
    clear_to_latch: Gap,
    recovery: Gap,
    word: WordCount,
    /// Of the clock, the latch and the data.
    narrow: [NarrowPulses; 3],
    /// Whether a word had more or fewer clocks than there are stages.
    irregular: bool,
    /// How often the data changed in the current word.
    data_changes: u64,
    last_period: Span,
    /// The clocks since a word was last told.
    burst: u64,
    has_latched: bool,
    /// With room for one more output, `qs`.
    shifted: Vec<Levels>,
    latched: Vec<Levels>,
    driven: Vec<Levels>,
}

impl Register {
    fn build(
        setup: &mut Setup,
        stages_a_chip: usize,
        [serial, clock, clear]: [&'static str; 3],
        latch: Latch,
        enable: Enable,
    ) -> Result<Box<dyn Part>> {
        let stages = stages_a_chip * chain_length(setup.options::<Options>()?.chain.unwrap_or(1))?;
        setup.numbered_outputs("q", stages);
        setup.outputs.push("qs".to_owned());
        let (serial, clock, clear) = (setup.pin(serial), setup.pin(clock), setup.pin_or(clear, Level::High));
        let pulses = match latch {
            Latch::None => vec![],
            Latch::OnRise(pin) => vec![(pin, Active::High), (pin, Active::Low)],
            Latch::WhileHigh(pin) => vec![(pin, Active::High)],
        };
        let words = vec![Levels::UNKNOWN; (stages + 1).div_ceil(64)];
        Ok(Box::new(Self {
            stages,
            serial,
            input: ClockedInput::new(setup, clock, Active::High, serial.mask()),
            latch,
            enable,
            clear: PulseWidth::new(setup, clear, Active::Low, &shift::LATCH_WIDTH, &CLEAR_WIDTH),
            latch_widths: pulses
                .into_iter()
                .map(|(pin, level)| PulseWidth::new(setup, pin, level, &shift::LATCH_WIDTH, &LATCH_WIDTH))
                .collect(),
            clock_to_latch: Gap::new(setup, &shift::LATCH_SETUP, &LATCH_SETUP),
            clear_to_latch: Gap::new(setup, &shift::LATCH_SETUP, &CLEAR_SETUP),
            recovery: Gap::new(setup, &shift::SETUP, &RECOVERY),
            word: WordCount::default(),
            narrow: [NarrowPulses::new(setup.request.resolution); 3],
            irregular: false,
            data_changes: 0,
            last_period: Span::ZERO,
            burst: 0,
            has_latched: false,
            shifted: words.clone(),
            latched: words.clone(),
            driven: words,
        }))
    }

    #[inline]
    fn shift(&mut self, clock: Edge, update: &Update, cx: &mut Context) {
        self.recovery.close(clock, cx);
        let serial = self.serial.level(update.before);
        let mut carry = Levels { value: (serial == Level::High).into(), unknown: serial.known().is_none().into() };
        for word in &mut self.shifted {
            let next = Levels { value: word.value >> 63, unknown: word.unknown >> 63 };
            *word = Levels { value: word.value << 1 | carry.value, unknown: word.unknown << 1 | carry.unknown };
            carry = next;
        }
        self.burst = if self.word.since.is_some() { self.burst + 1 } else { 1 };
        self.word.clock(clock.time);
        self.clock_to_latch.open(clock);
    }

    /// Tells of what the register holds.
    fn tell(&self, since: Time, until: Time, cx: &mut Context) {
        cx.emit("word", since, until, || outputs::describe('q', &self.shifted, self.stages));
    }

    fn end_word(&mut self, latch: Edge, cx: &mut Context) {
        if let Some(since) = self.word.since {
            self.tell(since, latch.time, cx);
        }
        self.has_latched = true;
        // One clock a latch walks a bit along, and whole bytes beyond the chain's length pass through.
        let stages = self.stages as u64;
        let is_whole = |clocks: u64| clocks == 1 || clocks == stages || clocks > stages && clocks.is_multiple_of(8);
        let lacks_clocks = std::mem::take(&mut self.data_changes) > self.word.clocks + self.word.clocks.min(2);
        self.irregular |= lacks_clocks || ![0, 1, stages].contains(&self.word.clocks) && cx.ledger.transactions > 1;
        self.word.latch(latch, stages, is_whole, cx);
    }

    fn latch_on_rise(&mut self, pin: Pin, clock: Option<Edge>, update: &Update, cx: &mut Context) {
        // In the same sample as the last clock of a word, the latch was surely meant to follow it.
        let completes_word = (self.word.clocks + 1).is_multiple_of(8);
        let clock_leads = clock.is_some_and(|clock| completes_word && cx.may_lead(clock.pin, pin));
        let is_tied = clock.is_some() && self.word.clocks <= 1;
        if let Some(clock) = clock.filter(|_| clock_leads) {
            self.shift(clock, update, cx);
        } else if let Some(clock) = clock.filter(|_| !is_tied && completes_word) {
            self.clock_to_latch.open(clock);
        }
        let latch = update.edge(pin);
        self.clock_to_latch.close(latch, cx);
        self.clear_to_latch.close(latch, cx);
        self.latched.copy_from_slice(&self.shifted);
        self.end_word(latch, cx);
        if let Some(clock) = clock.filter(|_| !clock_leads) {
            self.shift(clock, update, cx);
        }
    }

    /// While the outputs follow the register, a word ends when the register is full or the clock pauses.
    fn end_burst(&mut self, previous: Option<Edge>, next: Time, cx: &mut Context) {
        let (Some(since), Some(previous)) = (self.word.since, previous) else { return };
        let period = next - previous.time;
        let pauses = period > std::mem::replace(&mut self.last_period, period) * 8 && self.burst > 1;
        let is_full = self.burst >= self.stages as u64;
        // A strobe that moves may yet end the word itself, so it takes both.
        if if self.has_latched { is_full && pauses } else { is_full || pauses } {
            self.tell(since, previous.time, cx);
            self.irregular |= !is_full && cx.ledger.transactions > 1;
            self.word.since = None;
        }
    }

    #[inline]
    fn drive(&mut self, cause: Edge, update: &Update, cx: &mut Context) {
        for (driven, latched) in self.driven.iter_mut().zip(&self.latched) {
            *driven = self.enable.gate(*latched, update.now);
        }
        let last = self.stages - 1;
        self.driven[self.stages / 64].set(self.stages % 64, self.shifted[last / 64].level(last % 64));
        cx.drive(&self.driven, cause);
    }
}

impl Part for Register {
    fn update(&mut self, update: &Update, cx: &mut Context) {
        let is_clearing = self.clear.pin.is(Active::Low, update.now);
        if let Some(end) = self.clear.update(update, cx) {
            self.recovery.open(end);
        }
        let previous = self.input.last_take();
        let clock = self.input.update(update, !is_clearing, cx);
        self.narrow[0].watch(self.input.clock, update);
        self.narrow[2].watch(self.serial, update);
        self.data_changes += u64::from(update.changed() & self.serial.mask() != 0);
        let mut cause = clock.or_else(|| update.change(self.enable.pin.mask() | self.clear.pin.mask()));
        if let Some(start) = update.change(self.clear.pin.mask()).filter(|_| is_clearing) {
            self.shifted.fill(Levels::known(0));
            self.word = WordCount::default();
            self.clear_to_latch.open(start);
        } else if update.changed() & update.now.unknown & self.input.clock.mask() != 0
            && self.input.clock.level(update.now) == Level::Unknown
        {
            // Clocks may be lost in a gap of the capture.
            self.shifted.fill(Levels::UNKNOWN);
            self.word = WordCount::default();
        }
        match self.latch {
            Latch::OnRise(pin) if update.rose(pin) => self.latch_on_rise(pin, clock, update, cx),
            latch => {
                if let Some(clock) = clock {
                    let is_transparent = match latch {
                        Latch::None => true,
                        Latch::WhileHigh(pin) => pin.is(Active::High, update.before),
                        Latch::OnRise(_) => false,
                    };
                    if is_transparent {
                        self.end_burst(previous, clock.time, cx);
                    }
                    self.shift(clock, update, cx);
                }
            }
        }
        match self.latch {
            Latch::None => self.latched.copy_from_slice(&self.shifted),
            Latch::WhileHigh(pin) if pin.is(Active::High, update.now) => self.latched.copy_from_slice(&self.shifted),
            Latch::WhileHigh(_) | Latch::OnRise(_) => {}
        }
        if let Latch::OnRise(pin) | Latch::WhileHigh(pin) = self.latch
            && let Some(edge) = update.change(pin.mask())
        {
            for width in &mut self.latch_widths {
                width.update(update, cx);
            }
            self.narrow[1].watch(pin, update);
            if matches!(self.latch, Latch::WhileHigh(_)) && edge.real {
                self.clock_to_latch.close(edge, cx);
                self.end_word(edge, cx);
            }
            cause = Some(edge);
        }
        if let Some(cause) = cause {
            self.drive(cause, update, cx);
        }
    }

    fn finish(&mut self, end: Time, cx: &mut Context, report: &mut PartReport) {
        let is_transparent = self.latched == self.shifted && !matches!(self.latch, Latch::OnRise(_));
        if let (true, Some(since), Some(last)) = (is_transparent, self.word.since, self.input.last_take()) {
            self.tell(since, last.time, cx);
        }
        if let Some(narrow) = self.narrow.iter().find(|narrow| narrow.is_marginal() && self.irregular) {
            narrow.report("some words have too few or too many clocks", &[&shift::BIT_COUNT], end, cx);
        }
        self.input.races.conclude(self.input.clock, end, cx);
        report.readings.push(outputs::reading('q', &self.latched, self.stages, cx.ledger.transactions, "word"));
    }

    fn pending_since(&self) -> Option<Time> {
        self.word.since
    }
}
