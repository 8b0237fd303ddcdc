//! The HD44780 character LCD controller and its compatibles.
//!
//! Datasheet: Hitachi HD44780U (LCD-II), ADE-207-272(Z). Its quirks:
//! - Nothing on the bus says which nibble is which, so one strobe too many garbles all that follows.
//! - It says nothing of a write that arrives while it is busy, except that it is not accepted.
//! - Clear also sets the entry mode to increment; a read returns what was fetched before it.
//!
//! Pins become strobes in [`bus`], strobes become transfers in [`framing`] (from the state that [`start`]
//! infers), and [`controller`] holds those against the rules and feeds them to the [`emulator`].

mod bus;
mod busy;
mod controller;
mod diagnosis;
mod emulator;
mod framing;
mod half;
pub(crate) mod identify;
mod instruction;
mod limits;
mod listing;
mod misuse;
mod module;
mod sampling;
mod size;
mod slip;
mod start;

use schemars::JsonSchema;
use serde::Deserialize;

use bus::{Bus, BusPins};
use controller::Controller;
use half::{Half, hand_over, play_plainly};
use module::Module;
use size::Size;

use super::kit::{Active, Burst, Context, Kind, Part, Pin, PinSpec, Role, STILL, Setup, Update};
use crate::error::{Error, Result};
use crate::results::{PartReport, Reading};
use crate::rom::Rom;
use crate::signal::{Levels, Step, low_bits};
use crate::units::Time;

pub(crate) static HD44780: Kind = Kind {
    name: "hd44780",
    role: Role::Display,
    pins: &[
        PinSpec::one("rs", "register select: low for instructions, high for data"),
        PinSpec::one("rw", "high for a read; left out if it is tied low").optional(),
        PinSpec::one("e", "the enable strobe"),
        PinSpec::one("e2", "the strobe of the lower half of a 40x4").optional(),
        PinSpec::one("d0", "data, on an 8-bit bus").optional(),
        PinSpec::one("d1", "data, on an 8-bit bus").optional(),
        PinSpec::one("d2", "data, on an 8-bit bus").optional(),
        PinSpec::one("d3", "data, on an 8-bit bus").optional(),
        PinSpec::one("d4", "data"),
        PinSpec::one("d5", "data"),
        PinSpec::one("d6", "data"),
        PinSpec::one("d7", "data, and the busy flag"),
        PinSpec::one("vcc", "the supply, to check the wait after power-on").optional(),
        PinSpec::one("backlight", "high while the backlight is on").optional(),
    ],
    outputs: "",
    limits: limits::ALL,
    options: Options::json_schema,
    build: Lcd::build,
};

/// How many updates from the start are kept, to try other wirings on them.
const UPDATES_KEPT: usize = 6000;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Options {
    /// Columns by rows: 16x2 if left out, or 40x4 if `e2` is wired. A 16x1 is taken as split into two
    /// halves if it is driven with two lines; `16x1-split` and `16x1-linear` say which it is.
    size: Option<Size>,
    /// The character ROM: a00 (the default), a02 or cyrillic.
    #[serde(default)]
    rom: Rom,
    /// Whose instruction set and start-up the chip follows: hitachi, samsung, sitronix or winstar-oled.
    /// Set by the chip file.
    #[serde(default)]
    dialect: Dialect,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Dialect {
    #[default]
    Hitachi,
    /// Needs no wait after the lone nibble that switches to 4 bits.
    Samsung,
    /// Takes the switch to 4 bits as a whole Function Set, twice.
    Sitronix,
    /// As Samsung, with 128 bytes of DDRAM and an instruction for its power converter.
    WinstarOled,
}

struct Lcd {
    pins: BusPins,
    vcc: Option<Pin>,
    backlight: Option<Pin>,
    halves: Vec<Half>,
    module: Module,
    horizon: Option<Time>,
    last_strobe: Time,
    first_updates: Vec<Step>,
    /// A mask of the pins that ever left a known level.
    moved: u64,
}

impl Lcd {
    fn build(setup: &mut Setup) -> Result<Box<dyn Part>> {
        let options: Options = setup.options()?;
        let pins = BusPins::claim(setup, options.dialect)?;
        let enables: Vec<Pin> = [Some(setup.pin("e")), setup.optional("e2")].into_iter().flatten().collect();
        let size = options.size.unwrap_or(if enables.len() == 2 { Size::DOUBLE } else { Size::USUAL });
        if size.controllers() != enables.len() {
            let cause = if enables.len() == 1 {
                "has two controllers, but `e2` is not wired"
            } else {
                "has one controller, but `e2` is wired"
            };
            return Err(Error::new(format!("a {size} {cause}"))
                .help("only modules of more than 80 characters have a second enable"));
        }
        let mut module = Module::new(size, options.size.is_some(), options.rom, options.dialect);
        let vcc = setup.optional("vcc");
        let (gauges, waits) = (bus::Gauges::open(setup), busy::Waits::open(setup)?);
        let sampling = sampling::Sampling::new(setup.request.resolution);
        let half = |(index, &e)| {
            (
                Bus::new(pins, e, gauges, sampling),
                Controller::new(index, e, pins, waits, options.dialect, setup.request.horizon),
            )
        };
        let halves = enables.iter().enumerate().map(half).collect();
        let backlight = setup.optional("backlight");
        module.has_backlight = backlight.is_some();
        let horizon = setup.request.horizon;
        Ok(Box::new(Self {
            pins,
            vcc,
            backlight,
            halves,
            module,
            horizon,
            last_strobe: Time::ZERO,
            first_updates: Vec::new(),
            moved: 0,
        }))
    }

    /// Handles the pins that seldom move. Returns whether the module has power.
    #[cold]
    fn power_and_light(&mut self, update: &Update, cx: &mut Context) -> bool {
        let within_horizon = self.horizon.is_none_or(|horizon| update.time <= horizon);
        // A backlight pin that drives a transistor reads back low although it is on.
        let switched = update.changed() & !update.sensed;
        let lit = self.backlight.filter(|pin| switched & pin.mask() != 0).and_then(|pin| pin.level(update.now).known());
        if let Some(lit) = lit.filter(|_| within_horizon) {
            self.module.switch_backlight(update.time, lit);
        }
        let Some(vcc) = self.vcc else { return true };
        if let Some(edge) = update.change(vcc.mask()).filter(|edge| edge.real && within_horizon) {
            for (bus, controller) in &mut self.halves {
                bus.forget(update);
                controller.power(edge, update.rose(vcc), &mut self.module, cx);
            }
        }
        !vcc.is(Active::Low, update.now)
    }
}

impl Part for Lcd {
    fn update(&mut self, update: &Update, cx: &mut Context) {
        if self.first_updates.len() < UPDATES_KEPT {
            self.first_updates.push(Step {
                time: update.time,
                levels: Levels { value: update.now.value as u64, unknown: update.now.unknown as u64 },
            });
        }
        self.moved |= (update.changed() & !update.before.unknown) as u64;
        let light_moved = self.backlight.is_some_and(|pin| update.changed() & pin.mask() != 0);
        if (light_moved || self.vcc.is_some()) && !self.power_and_light(update, cx) {
            return;
        }
        for index in 0..self.halves.len() {
            let (bus, controller) = &mut self.halves[index];
            if self.horizon.is_some_and(|horizon| update.time > horizon) {
                bus.stop_checking();
            }
            if bus.e_became_unknown(update) {
                controller.lose_track(&mut self.module, cx);
            }
            let Some(strobe) = bus.update(update, cx) else { continue };
            // Two controllers draw one screen, so neither may lag behind across a pause.
            if self.halves.len() > 1 && strobe.fall - std::mem::replace(&mut self.last_strobe, strobe.fall) >= STILL {
                self.halves.iter_mut().for_each(|(_, controller)| controller.pause(&mut self.module, cx));
            }
            hand_over(strobe, &mut self.halves[index], &mut self.module, cx);
        }
    }

    fn update_many(&mut self, burst: &mut Burst, cx: &mut Context) {
        let is_plain = self.first_updates.len() >= UPDATES_KEPT
            && self.horizon.is_none()
            && burst.pins.unknown & low_bits(cx.ledger.wires.len()) == 0
            && self.vcc.is_none_or(|vcc| vcc.is(Active::High, burst.pins));
        match &mut self.halves[..] {
            [half] if is_plain => {
                let seldom = [self.vcc, self.backlight].iter().flatten().fold(0, |mask, pin| mask | pin.mask());
                play_plainly(half, &mut self.module, burst, seldom, cx);
                self.moved |= burst.moved as u64;
            }
            _ => burst.play(cx, |update, cx| self.update(update, cx)),
        }
    }

    fn finish(&mut self, end: Time, cx: &mut Context, report: &mut PartReport) {
        for (bus, controller) in &mut self.halves {
            bus.finish(end, cx);
            controller.lose_track(&mut self.module, cx);
        }
        diagnosis::diagnose(self, end, cx);
        match self.halves[0].1.usage.suggested_size {
            Some(size) => report.readings.push(Reading::new(
                "suggested_size",
                size.to_string(),
                format!("the addresses fit a {size}"),
            )),
            None => report.settled_options.push(("size", self.module.size.to_string().into())),
        }
        self.module.finish(end, cx, report);
    }

    fn pending_since(&self) -> Option<Time> {
        let strobes = self.halves.iter().flat_map(|(bus, controller)| [bus.high_since(), controller.pending_since()]);
        strobes.flatten().min()
    }

    fn reads_ahead(&self) -> bool {
        self.halves
            .iter()
            .filter_map(|(_, controller)| controller.queued_since())
            .any(|since| self.horizon.is_some_and(|horizon| since <= horizon))
    }
}
