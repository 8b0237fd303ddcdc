//! TM1637 (Titan Micro datasheet V2.4): up to six digits and sixteen keys.
//!
//! The first byte after a start is a command. Modules wire SEG1 to SEG8 to segments a to g and the
//! point or colon.

mod bus;
mod keys;

use bus::{Bus, Event, READ_RATE};
use keys::Keys;
use schemars::JsonSchema;
use serde::Deserialize;

use super::latched::Latched;
use super::sampling::doubt_if_undersampled;
use super::{glyphs, within};
use crate::error::{Error, Result};
use crate::parts::kit::shift_limits::{CLOCK_HIGH, CLOCK_LOW, CLOCK_RATE, HOLD, SETUP};
use crate::parts::kit::{Context, Kind, Note, Part, PinSpec, Role, Setup, Update};
use crate::results::{PartReport, Reading};
use crate::rules::led;
use crate::timing::Outcome;
use crate::units::Time;

const GRIDS: usize = 6;
/// The duty at each brightness, in sixteenths.
const DUTY: [u8; 8] = [1, 2, 4, 10, 11, 12, 13, 14];
/// The bytes of one transfer that are listed.
const LISTED: usize = 32;

pub(crate) static TM1637: Kind = Kind {
    name: "tm1637",
    role: Role::Display,
    pins: &[PinSpec::one("clk", "data is taken on the rising edge"), PinSpec::one("dio", "data, both ways")],
    outputs: "",
    limits: &[&SETUP, &HOLD, &CLOCK_HIGH, &CLOCK_LOW, &CLOCK_RATE, &READ_RATE],
    options: Options::json_schema,
    build: |setup| Ok(Box::new(Tm1637::new(setup)?)),
};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Options {
    /// The number of digits: 4 by default, at most 6.
    digits: Option<usize>,
    /// The address of each digit from the left, if not 0, 1, 2 and so on. Many six-digit modules have [2, 1, 0, 5, 4, 3].
    order: Option<Vec<usize>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Command {
    Write { fixed: bool },
    ReadKeys,
    Address(usize),
    Control { on: bool, brightness: usize },
    Undefined,
}

impl Command {
    pub fn of(byte: u8) -> Self {
        match byte {
            0x40 | 0x44 => Self::Write { fixed: byte == 0x44 },
            0x42 | 0x46 => Self::ReadKeys,
            0xc0..=0xcf => Self::Address(usize::from(byte & 15)),
            0x80..=0x8f => Self::Control { on: byte & 8 != 0, brightness: usize::from(byte & 7) },
            _ => Self::Undefined,
        }
    }
}

struct Tm1637 {
    bus: Bus,
    order: Vec<usize>,
    /// The transfer at hand: its start, its first bytes and their number.
    start: Option<Time>,
    bytes: Vec<u8>,
    count: usize,
    is_fixed: bool,
    memory: [u8; GRIDS],
    brightness: Option<usize>,
    keys: Keys,
    latched: Latched,
}

impl Tm1637 {
    fn new(setup: &mut Setup) -> Result<Self> {
        let Options { digits, order } = setup.options()?;
        let digits = within("digits", digits.or(order.as_ref().map(Vec::len)).unwrap_or(4), 1..=GRIDS)?;
        let order = order.unwrap_or_else(|| (0..digits).collect());
        if order.len() != digits || order.iter().any(|&address| address >= GRIDS) {
            return Err(Error::new(format!(
                "`order` does not give an address from 0 to 5 for each of {digits} digits"
            ))
            .help("list the addresses from the left, as in order = [2, 1, 0, 5, 4, 3]"));
        }
        Ok(Self {
            bus: Bus::new(setup),
            order,
            start: None,
            bytes: Vec::new(),
            count: 0,
            is_fixed: false,
            memory: [0; GRIDS],
            brightness: None,
            keys: Keys::default(),
            latched: Latched::new(digits, |picture| picture.segments(false)),
        })
    }

    fn byte(&mut self, value: u8, acknowledged: bool, time: Time, cx: &mut Context) {
        if self.bytes.len() < LISTED {
            self.bytes.push(value);
        }
        self.count = self.count.saturating_add(1);
        if acknowledged {
            cx.pass(&led::NO_ACK);
        } else if !self.bus.is_reading {
            cx.report(&led::NO_ACK, Outcome::Warn, time, 0.0, |_| {
                Note::new(format!("DIO stays high in the ninth clock of 0x{value:02X}")).pins(self.bus.data.mask())
            });
        }
        match (Command::of(self.bytes[0]), self.count) {
            (Command::Write { fixed }, 1) => self.is_fixed = fixed,
            (Command::ReadKeys, 1) => self.bus.is_reading = true,
            (Command::ReadKeys, 2) => self.keys.read(value, time, cx),
            (Command::Control { on, brightness }, 1) => {
                (self.latched.next.on, self.brightness) = (on, Some(brightness))
            }
            (Command::Address(first), 2..) => {
                let address = if self.is_fixed { first } else { first.saturating_add(self.count - 2) };
                if let Some(cell) = self.memory.get_mut(address) {
                    *cell = value;
                }
                for (cell, &address) in self.latched.next.cells.iter_mut().zip(&self.order) {
                    *cell = self.memory[address];
                }
            }
            _ => {}
        }
        self.latched.commit(time, cx);
    }

    fn end_transfer(&mut self, end: Time, cx: &mut Context) {
        if let (Some(start), Some(&first)) = (self.start.take(), self.bytes.first()) {
            let command = Command::of(first);
            let kind = if command == Command::ReadKeys { "read" } else { "write" };
            cx.emit(kind, start, end, || (self.bytes.clone(), self.describe(command)));
            self.check(command, first, end, cx);
        }
        self.bytes.clear();
        (self.count, self.bus.is_reading) = (0, false);
    }

    fn check(&self, command: Command, byte: u8, time: Time, cx: &mut Context) {
        let fault = match command {
            Command::Undefined => "is no command",
            Command::Address(GRIDS..) => "addresses a digit beyond the sixth, so its data is ignored",
            Command::Write { .. } | Command::Control { .. } if self.count > 1 => {
                "takes no data, but more bytes follow with no stop and start between"
            }
            _ => return cx.pass(&led::COMMAND),
        };
        cx.report(&led::COMMAND, Outcome::Warn, time, 0.0, |_| {
            Note::new(format!("0x{byte:02X} {fault}")).pins(self.bus.data.mask())
        });
    }

    fn describe(&self, command: Command) -> String {
        let data = &self.bytes[1..];
        match command {
            Command::Write { fixed: true } => "write to fixed addresses".to_owned(),
            Command::Write { fixed: false } => "write to rising addresses".to_owned(),
            Command::ReadKeys => {
                format!("keys: {}", data.first().and_then(|&code| keys::label(code)).as_deref().unwrap_or("none"))
            }
            Command::Address(address) => format!("at {address}: \"{}\"", glyphs::text(data)),
            Command::Control { on: true, brightness } => format!("display on, duty {}/16", DUTY[brightness]),
            Command::Control { on: false, .. } => "display off".to_owned(),
            Command::Undefined => "undefined command".to_owned(),
        }
    }
}

impl Part for Tm1637 {
    fn update(&mut self, update: &Update, cx: &mut Context) {
        self.latched.stills.begin(update.time);
        match self.bus.update(update, cx) {
            Some(Event::Byte { value, acknowledged }) => self.byte(value, acknowledged, update.time, cx),
            Some(Event::Stop) => self.end_transfer(update.time, cx),
            Some(Event::Start) => {
                self.end_transfer(update.time, cx);
                self.start = Some(update.time);
            }
            None => {}
        }
    }

    fn finish(&mut self, end: Time, cx: &mut Context, report: &mut PartReport) {
        self.end_transfer(end, cx);
        self.latched.finish(end, cx, report);
        doubt_if_undersampled(&self.bus.input, end, cx);
        self.keys.finish(report);
        if let Some(level) = self.brightness {
            let text = format!("brightness {level} of 7 (duty {}/16)", DUTY[level]);
            report.readings.push(Reading::new("brightness", level, text));
        } else if cx.ledger.transactions > 0 {
            cx.ledger.assume("the display was switched on before the capture began");
        }
        if (0..GRIDS).any(|address| self.memory[address] != 0 && !self.order.contains(&address)) {
            let digits = crate::words::count(self.order.len(), "digit");
            cx.ledger
                .assume(format!("the display has {digits}, although others are written; set `digits` to see them"));
        }
    }

    fn pending_since(&self) -> Option<Time> {
        self.start
    }
}
