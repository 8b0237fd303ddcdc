//! Address decoders with active-low outputs.
//!
//! Datasheets: TI SN74HC138 (SCLS107G); ST M74HC155. A 74155 is one of its halves, or both as a 3-to-8
//! decoder. Inputs that change one after the other select the outputs in between, as on the real chip.

use schemars::JsonSchema;

use crate::parts::kit::{Context, Kind, NoOptions, Part, Pin, PinSpec, Pins, Role, Update, shift_limits};
use crate::results::PartReport;
use crate::signal::{Level, Levels};
use crate::units::Time;

pub(crate) static DECODER: Kind = Kind {
    name: "decoder",
    role: Role::Glue,
    pins: &[
        PinSpec::list("a", 1, 4, "the address, least significant first"),
        PinSpec::one("enable", "high enables; for an active-low enable pin, invert the net with !").optional(),
    ],
    outputs: "y0 to y7, or to y15 with four address lines; low when selected",
    limits: &[&shift_limits::DELAY],
    options: NoOptions::json_schema,
    build: |setup| {
        let address = setup.list("a");
        setup.numbered_outputs("y", 1 << address.len().max(3));
        Ok(Box::new(Decoder { address, enable: setup.pin_or("enable", Level::High), outputs: Levels::UNKNOWN }))
    },
};

struct Decoder {
    address: Pins,
    enable: Pin,
    outputs: Levels,
}

impl Part for Decoder {
    fn update(&mut self, update: &Update, cx: &mut Context) {
        let address = self.address.levels(update.now);
        let (outputs, selected) = match self.enable.level(update.now).known() {
            Some(false) => (Levels::known(!0), None),
            Some(true) if address.unknown == 0 => (Levels::known(!(1 << address.value)), Some(address.value as u8)),
            _ => (Levels::UNKNOWN, None),
        };
        let Some(cause) = update.change(!0).filter(|_| outputs != self.outputs) else { return };
        if std::mem::replace(&mut self.outputs, outputs).unknown == 0 && outputs.unknown == 0 {
            let text = |output| format!("y{output} is selected");
            cx.emit("select", update.time, update.time, || {
                (selected.into_iter().collect(), selected.map_or("no output is selected".to_owned(), text))
            });
        }
        cx.drive(&[outputs], cause);
    }

    fn finish(&mut self, _: Time, _: &mut Context, _: &mut PartReport) {}
}
