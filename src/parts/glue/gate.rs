//! An AND gate. It is ideal unless the board gives it a `delay`.

use schemars::JsonSchema;

use crate::parts::kit::{Context, Kind, NoOptions, Part, PinSpec, Pins, Role, Update, shift_limits};
use crate::results::PartReport;
use crate::signal::{Level, Levels};
use crate::units::Time;

pub(crate) static AND: Kind = Kind {
    name: "and",
    role: Role::Glue,
    pins: &[PinSpec::list("in", 1, 32, "the inputs")],
    outputs: "y",
    limits: &[&shift_limits::DELAY],
    options: NoOptions::json_schema,
    build: |setup| {
        setup.outputs.push("y".to_owned());
        Ok(Box::new(And { inputs: setup.list("in"), output: Level::Unknown }))
    },
};

struct And {
    inputs: Pins,
    output: Level,
}

impl Part for And {
    fn update(&mut self, update: &Update, cx: &mut Context) {
        let inputs = self.inputs.mask();
        let output = if update.now.low() & inputs != 0 {
            Level::Low
        } else if update.now.unknown & inputs != 0 {
            Level::Unknown
        } else {
            Level::High
        };
        let Some(cause) = update.change(inputs).filter(|_| output != self.output) else { return };
        if self.output.known().is_some() {
            let high = output == Level::High;
            cx.emit("level", update.time, update.time, || (vec![high.into()], format!("y goes {}", output.name())));
        }
        self.output = output;
        let mut word = Levels::UNKNOWN;
        word.set(0, output);
        cx.drive(&[word], cause);
    }

    fn finish(&mut self, _: Time, _: &mut Context, _: &mut PartReport) {}
}
