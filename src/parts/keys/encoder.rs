//! The MM74C922 and MM74C923 key encoders (Fairchild DS006037).
//!
//! The code settles after DAV rises, stays latched after the key is released, and is on the pins only
//! while /OE is low. So the code of a press is the one that stands longest while it can be read.

use schemars::JsonSchema;
use serde::Deserialize;

use super::contact::Look;
use super::keyboard::{BOUNCE, DEBOUNCE, GLITCH, Keyboard, LONGEST_PRESS, STUCK};
use super::labels::Labels;
use crate::error::{Error, Result};
use crate::parts::kit::{Active, Context, Kind, Part, Pin, PinSpec, Pins, Role, Setup, Update};
use crate::results::PartReport;
use crate::signal::{Level, PinLevels};
use crate::units::{Span, Time};

const COLUMNS: usize = 4;

pub(crate) static KEY_ENCODER: Kind = Kind {
    name: "key-encoder",
    role: Role::Input,
    pins: &[
        PinSpec::one("da", "data available: high while a key is down"),
        PinSpec::list("data", 4, 5, "the key's code, A first"),
        PinSpec::one("oe", "output enable, active low").optional(),
    ],
    outputs: "",
    limits: &[&DEBOUNCE, &GLITCH, &BOUNCE, &STUCK, &LONGEST_PRESS],
    options: Options::json_schema,
    build,
};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Options {
    /// The labels, a row for each of Y1, Y2 and so on, with X1 first (default: the codes).
    keys: Option<Labels>,
}

fn build(setup: &mut Setup) -> Result<Box<dyn Part>> {
    let options: Options = setup.options()?;
    let (available, data, enable) = (setup.pin("da"), setup.list("data"), setup.pin_or("oe", Level::Low));
    let rows = if data.len() > 4 { 5 } else { 4 };
    let codes = |row: usize| (0..COLUMNS).map(|column| (row * COLUMNS + column).to_string()).collect();
    let mut layout = match options.keys {
        Some(keys) => keys.grid(rows, COLUMNS).unwrap_or_else(|_| keys.rows()),
        None => (0..rows).map(codes).collect(),
    };
    if layout.len() > rows || layout.iter().any(|row| row.len() > COLUMNS) {
        return Err(Error::new(format!("`keys` does not fit the {rows} rows of {COLUMNS} that `data` can tell apart"))
            .help("write a row as \"123A\"; a fifth row needs output E in `data`"));
    }
    layout.resize(rows, Vec::new());
    layout.iter_mut().for_each(|row| row.resize(COLUMNS, String::new()));
    let mut keys = Keyboard::new(setup, layout, |_| available.mask())?;
    let stand_in = keys.add_stand_in();
    Ok(Box::new(Encoder {
        available,
        data,
        enable,
        keys,
        stand_in,
        state: (PinLevels::UNKNOWN, Time::ZERO),
        press: None,
    }))
}

/// One pulse on DAV.
struct Pulse {
    down: Time,
    up: Option<Time>,
    /// The code that stood longest, and for how long.
    code: Option<(Span, usize)>,
}

struct Encoder {
    available: Pin,
    data: Pins,
    enable: Pin,
    keys: Keyboard,
    /// Also the number of keys.
    stand_in: usize,
    state: (PinLevels, Time),
    press: Option<Pulse>,
}

impl Encoder {
    fn read_code(&mut self, time: Time) {
        let (levels, since) = self.state;
        let code = self.data.levels(levels);
        if let Some(press) = self.press.as_mut().filter(|_| self.enable.is(Active::Low, levels) && code.unknown == 0) {
            press.code = press.code.max(Some((time - since, code.value as usize)));
        }
    }

    fn end_press(&mut self, time: Time, cx: &mut Context) {
        let Some(Pulse { down, up, code }) = self.press.take() else { return };
        let key = code.map_or(self.stand_in, |(_, code)| code.min(self.stand_in));
        self.keys.open(key, Look::at(down), cx);
        self.keys.closed(key, Look { from: down, to: up.unwrap_or(time) }, cx);
        if let Some(up) = up {
            self.keys.open(key, Look::at(up), cx);
        }
    }
}

impl Part for Encoder {
    fn update(&mut self, update: &Update, cx: &mut Context) {
        self.read_code(update.time);
        self.state = (update.now, update.time);
        let [was_down, is_down] = [update.before, update.now].map(|levels| self.available.is(Active::High, levels));
        if is_down && !was_down {
            self.end_press(update.time, cx);
            self.press = Some(Pulse { down: update.time, up: None, code: None });
        } else if let Some(press) = self.press.as_mut().filter(|_| !is_down) {
            press.up.get_or_insert(update.time);
            if press.code.is_some() && (was_down || !self.enable.is(Active::Low, update.now)) {
                self.end_press(update.time, cx);
            }
        }
    }

    fn finish(&mut self, end: Time, cx: &mut Context, report: &mut PartReport) {
        self.read_code(end);
        self.end_press(end, cx);
        self.keys.finish(end, cx, report);
    }

    fn pending_since(&self) -> Option<Time> {
        self.press.as_ref().map(|press| press.down)
    }
}
