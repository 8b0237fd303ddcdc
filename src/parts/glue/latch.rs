//! Parallel latches and registers.
//!
//! Datasheets: TI CD74HC573 (SCLS454C), which is transparent while LE is high, and SN74HC574 (SCLS148F),
//! which takes its inputs on the rising edge.

use schemars::JsonSchema;

use super::outputs::{self, Enable};
use crate::parts::kit::shift_limits::*;
use crate::parts::kit::{
    Active, ClockedInput, Context, Kind, NoOptions, Part, PinSpec, Pins, PulseWidth, Role, Setup, Update,
};
use crate::results::PartReport;
use crate::rules::shift;
use crate::signal::{Level, Levels, low_bits};
use crate::units::Time;

const DATA: PinSpec = PinSpec::list("d", 1, 8, "the inputs, d0 first");
const ENABLE: PinSpec = PinSpec::one("oe", "the outputs float while it is high").optional();

pub(crate) static HC573: Kind = Kind {
    name: "74hc573",
    role: Role::Glue,
    pins: &[DATA, PinSpec::one("le", "the outputs follow the inputs while it is high"), ENABLE],
    outputs: "q0 to q7",
    limits: &[&SETUP, &HOLD, &LATCH_WIDTH, &DELAY],
    options: NoOptions::json_schema,
    build: |setup| Ok(Latch::build(setup, "le", Active::Low)),
};

pub(crate) static HC574: Kind = Kind {
    name: "74hc574",
    pins: &[DATA, PinSpec::one("clk", "takes the inputs on the rising edge"), ENABLE],
    limits: &[&CLOCK_RATE, &CLOCK_HIGH, &CLOCK_LOW, &SETUP, &HOLD, &DELAY],
    build: |setup| Ok(Latch::build(setup, "clk", Active::High)),
    ..HC573
};

struct Latch {
    data: Pins,
    input: ClockedInput,
    /// Only on a transparent latch.
    open: Option<PulseWidth>,
    enable: Enable,
    held: Levels,
}

impl Latch {
    /// A latch that `takes_at` a low level is transparent until then.
    fn build(setup: &mut Setup, clock: &'static str, takes_at: Active) -> Box<dyn Part> {
        setup.numbered_outputs("q", 8);
        let (data, clock) = (setup.list("d"), setup.pin(clock));
        Box::new(Self {
            data,
            input: ClockedInput::new(setup, clock, takes_at, data.mask()),
            open: (takes_at == Active::Low)
                .then(|| PulseWidth::new(setup, clock, Active::High, &shift::LATCH_WIDTH, &LATCH_WIDTH)),
            enable: Enable { pin: setup.pin_or("oe", Level::Low), active: Active::Low, off: Level::Floating },
            held: Levels::UNKNOWN,
        })
    }
}

impl Part for Latch {
    fn update(&mut self, update: &Update, cx: &mut Context) {
        let taken = self.input.update(update, true, cx);
        let is_open = self.open.as_mut().is_some_and(|open| {
            open.update(update, cx);
            open.pin.is(Active::High, update.now)
        });
        let was_held = self.held;
        if taken.is_some() || is_open {
            self.held = outputs::stored(self.data.levels(if is_open { update.now } else { update.before }));
            self.held.unknown |= !low_bits(self.data.len()) as u64;
        }
        let is_tied_open = is_open && !cx.is_wired_to_a_net(self.input.clock);
        if taken.is_some() || is_tied_open && was_held != self.held && was_held != Levels::UNKNOWN {
            cx.emit("word", update.time, update.time, || outputs::describe('q', &[self.held], self.data.len()));
        }
        if let Some(cause) =
            update.change(self.input.clock.mask() | self.enable.pin.mask()).or_else(|| update.change(self.data.mask()))
        {
            cx.drive(&[self.enable.gate(self.held, update.now)], cause);
        }
    }

    fn finish(&mut self, end: Time, cx: &mut Context, report: &mut PartReport) {
        self.input.races.conclude(self.input.clock, end, cx);
        report.readings.push(outputs::reading('q', &[self.held], self.data.len(), cx.ledger.transactions, "word"));
    }
}
