//! I2C port expanders. The chip hears the whole bus, so the timing of every transfer is checked.

mod bus;
mod ports;

use schemars::JsonSchema;
use serde::Deserialize;

use bus::{Bus, Event};
use ports::{Mcp23008, Pcf8574, Port};

use super::outputs;
use crate::error::{Error, Result};
use crate::parts::kit::{Context, Edge, Kind, Note, Part, PinSpec, Role, Setup, Update};
use crate::results::{PartReport, Reading};
use crate::rules::{Rule, i2c as rules};
use crate::signal::Levels;
use crate::timing::Outcome;
use crate::units::Time;
use crate::words::{count, list};

pub(crate) static PCF8574: Kind = Kind {
    name: "pcf8574",
    role: Role::Glue,
    pins: &[PinSpec::one("sda", "data"), PinSpec::one("scl", "clock")],
    outputs: "p0 to p7",
    limits: bus::LIMITS,
    options: Options::json_schema,
    build: Expander::<Pcf8574>::build,
};

pub(crate) static MCP23008: Kind = Kind { name: "mcp23008", build: Expander::<Mcp23008>::build, ..PCF8574 };

/// The kinds of transaction on the bus. The bytes of a continuation lack the address.
pub(crate) const TRANSFER: &str = "i2c";
pub(crate) const CONTINUATION: &str = "i2c-more";
pub(crate) const UNANSWERED: &str = "i2c-nack";

/// A longer transfer is listed in pieces.
const MOST_BYTES_LISTED: usize = 16;
/// An address that is tried this often, scans aside, is one at which the firmware expects a device.
const INSISTENT: u64 = 3;
/// The fewest neighbouring addresses that make a scan: the range of one expander.
const SHORTEST_SCAN: usize = 8;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Options {
    /// The 7-bit address, as in 0x27; if left out, the one that is written to.
    address: Option<u8>,
}

struct Expander<P> {
    bus: Bus,
    target: Target<P>,
}

/// The transfer that is on the bus.
#[derive(Debug, Clone, Copy)]
struct Transfer {
    since: Time,
    /// The address byte, and whether it was acknowledged.
    head: Option<(u8, bool)>,
    data_bytes: u64,
    refused: bool,
}

struct Target<P> {
    port: P,
    address: Option<u8>,
    pins: Levels,
    transfer: Option<Transfer>,
    unlisted: Vec<u8>,
    port_writes: u64,
    /// For each address: the data bytes written to it, how often it was tried, and how often nothing answered.
    written: [u64; 128],
    tried: [u64; 128],
    unanswered: [u64; 128],
    bus_pins: u128,
}

impl<P: Port> Expander<P> {
    fn build(setup: &mut Setup) -> Result<Box<dyn Part>> {
        let address = setup.options::<Options>()?.address;
        if let Some(address) = address.filter(|&address| {
            address > 0x7F || address >= 0x40 && P::ADDRESSES.iter().any(|range| range.contains(&(address >> 1)))
        }) {
            return Err(Error::new(format!("0x{address:02X} is not a 7-bit address of this chip"))
                .help(format!("without the R/W bit it is 0x{:02X}", address >> 1)));
        }
        setup.numbered_outputs("p", 8);
        let bus = Bus::new(setup);
        let target = Target {
            port: P::default(),
            address,
            pins: Levels::UNKNOWN,
            transfer: None,
            unlisted: Vec::new(),
            port_writes: 0,
            written: [0; 128],
            tried: [0; 128],
            unanswered: [0; 128],
            bus_pins: bus.pins(),
        };
        Ok(Box::new(Self { bus, target }))
    }
}

impl<P: Port> Target<P> {
    #[inline]
    fn event(&mut self, event: Event, edge: Edge, cx: &mut Context) {
        match (event, self.transfer) {
            (Event::Start | Event::Stop, _) => {
                self.list(edge.time, cx);
                self.transfer = (event == Event::Start).then_some(Transfer {
                    since: edge.time,
                    head: None,
                    data_bytes: 0,
                    refused: false,
                });
            }
            (Event::Acknowledge { byte, given }, Some(transfer @ Transfer { head: None, .. })) => {
                self.transfer = Some(Transfer { head: Some((byte, given)), ..transfer });
                self.tried[usize::from(byte >> 1)] += 1;
                self.unanswered[usize::from(byte >> 1)] += u64::from(!given);
                if self.address == Some(byte >> 1) {
                    self.check_acknowledge(given, edge, cx, || {
                        format!("nothing acknowledged the address 0x{:02X}", byte >> 1)
                    });
                }
            }
            (Event::Byte(byte), Some(Transfer { head: Some((head, true)), data_bytes, .. })) => {
                if head & 1 == 0
                    && self.address.is_none()
                    && P::ADDRESSES.iter().any(|range| range.contains(&(head >> 1)))
                {
                    self.address = Some(head >> 1);
                }
                if self.address == Some(head >> 1) && (head & 1 == 1 || !P::WAITS_FOR_ACKNOWLEDGE) {
                    self.deliver(head, data_bytes, byte, edge, cx);
                }
            }
            (
                Event::Acknowledge { byte, given },
                Some(transfer @ Transfer { head: Some((head, answered)), data_bytes, .. }),
            ) => {
                let is_write = head & 1 == 0;
                self.transfer = Some(Transfer {
                    data_bytes: data_bytes + 1,
                    refused: transfer.refused || is_write && !given,
                    ..transfer
                });
                self.written[usize::from(head >> 1)] += u64::from(is_write && answered);
                self.unlisted.push(byte);
                if is_write && answered && self.address == Some(head >> 1) {
                    self.check_acknowledge(given, edge, cx, || {
                        format!("the byte 0x{byte:02X} to 0x{:02X} was not acknowledged", head >> 1)
                    });
                    if given && P::WAITS_FOR_ACKNOWLEDGE {
                        self.deliver(head, data_bytes, byte, edge, cx);
                    }
                }
                if self.unlisted.len() == MOST_BYTES_LISTED {
                    self.list(edge.time, cx);
                }
            }
            (Event::Byte(_) | Event::Acknowledge { .. }, _) => {}
        }
    }

    #[inline]
    fn check_acknowledge(&self, given: bool, edge: Edge, cx: &mut Context, message: impl FnOnce() -> String) {
        let outcome = if given { Outcome::Pass } else { Outcome::Warn };
        cx.report(&rules::NO_ACK, outcome, edge.time, 0.0, |_| Note::new(message()).pins(self.bus_pins));
    }

    fn deliver(&mut self, head: u8, index: u64, byte: u8, edge: Edge, cx: &mut Context) {
        let is_read = head & 1 == 1;
        let Some((pins, sensed)) = (if is_read { self.port.read(byte) } else { self.port.write(index, byte) }) else {
            return;
        };
        (self.pins, self.port_writes) = (pins, self.port_writes + u64::from(!is_read));
        cx.emit("port", edge.time, edge.time, || {
            let (bytes, text) = outputs::describe('p', &[pins], 8);
            (bytes, text + if is_read { " (read back)" } else { "" })
        });
        cx.drive(&[pins], edge);
        cx.mark_sensed(sensed.into());
    }

    /// How often nothing answered to `address`, less the scans that went over it.
    fn missed(&self, address: usize) -> u64 {
        let around = &self.tried[address.saturating_sub(SHORTEST_SCAN - 1)..(address + SHORTEST_SCAN).min(128)];
        let scans = around.windows(SHORTEST_SCAN).filter_map(|range| range.iter().min()).max();
        self.unanswered[address].saturating_sub(scans.copied().unwrap_or(0))
    }

    /// Tells of the transfer so far.
    fn list(&mut self, until: Time, cx: &mut Context) {
        let Some(Transfer { since, head: Some((head, answered)), data_bytes, refused }) = self.transfer else { return };
        let is_continued = data_bytes > self.unlisted.len() as u64;
        if !is_continued || !self.unlisted.is_empty() {
            let kind = match (answered, is_continued) {
                (false, _) => UNANSWERED,
                (true, false) => TRANSFER,
                (true, true) => CONTINUATION,
            };
            cx.emit(kind, since, until, || {
                let verb = if head & 1 == 1 { "read from" } else { "write to" };
                let remark = [
                    (is_continued, ", continued"),
                    (!answered, ", no answer"),
                    (answered && refused, ", not acknowledged"),
                ];
                let remarks: String =
                    remark.iter().filter(|(applies, _)| *applies).map(|(_, remark)| *remark).collect();
                let head_byte = (!is_continued).then_some(head);
                (
                    head_byte.into_iter().chain(self.unlisted.iter().copied()).collect(),
                    format!("{verb} 0x{:02X}{remarks}", head >> 1),
                )
            });
            // Traffic to other devices is listed, but it is not this part's.
            cx.ledger.transactions -= u64::from(self.address != Some(head >> 1));
        }
        self.unlisted.clear();
        self.transfer = self.transfer.map(|transfer| Transfer { since: until, ..transfer });
    }
}

impl<P: Port> Part for Expander<P> {
    fn update(&mut self, update: &Update, cx: &mut Context) {
        self.bus.update(update, cx, |event, edge, cx| self.target.event(event, edge, cx));
    }

    fn finish(&mut self, end: Time, cx: &mut Context, report: &mut PartReport) {
        let target = &mut self.target;
        target.list(end, cx);
        let others =
            |counts: [u64; 128], least: u64| (0..128u8).filter(move |&address| counts[usize::from(address)] >= least);
        let hex = |address: u8| format!("0x{address:02X}");
        let answering: Vec<_> = others(target.written, 1).filter(|&address| Some(address) != target.address).collect();
        if target.port_writes == 0 && cx.ledger.counts(&rules::NO_ACK).warn == 0 {
            let missed: Vec<_> =
                others(std::array::from_fn(|address| target.missed(address)), INSISTENT).map(hex).collect();
            if !missed.is_empty() {
                let note = Note::new(format!("the firmware keeps trying {}, and nothing answers", list(missed)))
                    .pins(target.bus_pins);
                cx.report(&rules::NO_ACK, Outcome::Warn, end, 0.0, |_| note);
            }
        }
        if self.bus.narrow.is_marginal() && self.bus.broken > 0 {
            let all: Vec<_> = Rule::all().filter(|rule| rule.id.starts_with("i2c.")).collect();
            self.bus.narrow.report(
                &format!("{} in the middle of a byte", count(self.bus.broken, "transfer") + " broke off"),
                &all,
                end,
                cx,
            );
        }
        if let Some(assumption) = target.port.assumption() {
            cx.ledger.assume(assumption);
        }
        if let Some(address) = target.address {
            report.readings.push(Reading::new("address", address, format!("address {}", hex(address))));
            report.settled_options.push(("address", i64::from(address).into()));
        }
        report.readings.push(outputs::reading('p', &[target.pins], 8, target.port_writes, "port write"));
        if !answering.is_empty() {
            let text = format!("also written to on this bus: {}", list(answering.iter().copied().map(hex)));
            report.readings.push(Reading::new("other_addresses", answering, text));
        }
    }

    fn pending_since(&self) -> Option<Time> {
        self.target.transfer.map(|transfer| transfer.since)
    }
}
