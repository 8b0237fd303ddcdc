//! Buttons on lines of their own, and keypads in which a key grounds a set of lines.

use schemars::JsonSchema;
use serde::Deserialize;

use super::contact::Look;
use super::keyboard::{BOUNCE, DEBOUNCE, GLITCH, Keyboard, LONGEST_PRESS, STUCK};
use super::labels::{self, Labels, Layout};
use crate::error::{Error, Result};
use crate::parts::kit::{Active, Context, Kind, Note, Part, PinSpec, Pins, Role, Setup, Update};
use crate::results::PartReport;
use crate::rules::keypad;
use crate::signal::{PinLevels, bits};
use crate::timing::{LimitSpec, Outcome};
use crate::units::{Span, Time};
use crate::words::{count, list};

pub(super) static STEADY: LimitSpec = LimitSpec::time("steady", "steady", "time a level must stand to name a key");

pub(crate) static BUTTONS: Kind = Kind {
    name: "buttons",
    role: Role::Input,
    pins: &[PinSpec::list("lines", 1, 64, "the lines that the keys switch")],
    outputs: "",
    limits: &[&DEBOUNCE, &GLITCH, &BOUNCE, &STUCK, &LONGEST_PRESS, &STEADY],
    options: Options::json_schema,
    build,
};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Options {
    /// A label for each line (default: the nets' names). A grid with as many rows and columns together as
    /// there are lines is a keypad whose keys switch one row line and one column line; list the rows first.
    keys: Option<Labels>,
    /// For each key, the lines that it switches, counted from 0: [[0], [1], [0, 1]].
    codes: Option<Vec<Vec<usize>>>,
    /// The level of a line while its key is down (default: low).
    #[serde(default = "super::low")]
    active: Active,
}

fn build(setup: &mut Setup) -> Result<Box<dyn Part>> {
    let options: Options = setup.options()?;
    let lines = setup.list("lines");
    let (layout, codes) = match (&options.codes, &options.keys) {
        (Some(codes), Some(keys)) => (keys.exactly(codes.len(), "code")?, Some(masks(codes, lines.len())?)),
        (Some(codes), None) => (labels::numbered(codes.len()), Some(masks(codes, lines.len())?)),
        (None, Some(keys)) => match keys.exactly(lines.len(), "line") {
            Ok(layout) => (layout, None),
            Err(error) => row_and_column(keys.rows(), lines.len()).ok_or(error)?,
        },
        (None, None) => (setup.request.pins.get("lines").map(|nets| nets.names().to_vec()).into_iter().collect(), None),
    };
    let active = options.active;
    let Some(codes) = codes else {
        let keys = Keyboard::new(setup, layout, |key| lines.pin(key).mask())?;
        return Ok(Box::new(Buttons { lines, active, keys, levels: PinLevels::UNKNOWN, since: [Time::ZERO; 64] }));
    };
    let mut keys = Keyboard::new(setup, layout, |key| bits(codes[key]).map(|line| lines.pin(line).mask()).sum())?;
    let (stand_in, steady) = (keys.add_stand_in(), setup.time(&STEADY)?);
    Ok(Box::new(Coded { lines, active, codes, keys, stand_in, steady, pattern: None, in_doubt: false }))
}

fn masks(codes: &[Vec<usize>], lines: usize) -> Result<Vec<u64>> {
    let mut masks = Vec::new();
    for code in codes {
        if code.is_empty() || code.iter().any(|&line| line >= lines) {
            return Err(Error::new(format!("the code {code:?} does not fit {}", count(lines, "line")))
                .help("a code lists one or more places in `lines`, counted from 0"));
        }
        let mask = code.iter().fold(0, |mask, line| mask | 1 << line);
        if masks.contains(&mask) {
            return Err(Error::new(format!("two keys have the code {code:?}")).help("give each key its own lines"));
        }
        masks.push(mask);
    }
    Ok(masks)
}

fn row_and_column(layout: Layout, lines: usize) -> Option<(Layout, Option<Vec<u64>>)> {
    let (rows, columns) = (layout.len(), lines.checked_sub(layout.len())?);
    let codes = (0..rows * columns).map(|key| 1 << (key / columns) | 1 << (rows + key % columns)).collect();
    (rows > 1 && columns > 1 && layout.iter().all(|row| row.len() == columns)).then_some((layout, Some(codes)))
}

/// A key a line.
struct Buttons {
    lines: Pins,
    active: Active,
    keys: Keyboard,
    levels: PinLevels,
    since: [Time; 64],
}

impl Buttons {
    fn look(&mut self, line: usize, time: Time, cx: &mut Context) {
        let look = Look { from: std::mem::replace(&mut self.since[line], time), to: time };
        let pin = self.lines.pin(line);
        // A floating line is an open contact whose pull-up was not simulated.
        if pin.level(self.levels) != crate::signal::Level::Unknown {
            self.keys.seen(line, pin.is(self.active, self.levels), look, cx);
        }
    }
}

impl Part for Buttons {
    fn update(&mut self, update: &Update, cx: &mut Context) {
        let changed = bits(self.lines.bits(update.changed()));
        changed.clone().for_each(|line| self.look(line, update.time, cx));
        self.levels = update.now;
        changed.for_each(|line| self.look(line, update.time, cx));
    }

    fn finish(&mut self, end: Time, cx: &mut Context, report: &mut PartReport) {
        (0..self.lines.len()).for_each(|line| self.look(line, end, cx));
        self.keys.finish(end, cx, report);
    }

    fn pending_since(&self) -> Option<Time> {
        self.keys.pending_since()
    }
}

/// A key a set of lines. Its contacts close one after the other, so only a steady pattern names a key.
struct Coded {
    lines: Pins,
    active: Active,
    codes: Vec<u64>,
    keys: Keyboard,
    stand_in: usize,
    steady: Span,
    /// The active lines, and since when.
    pattern: Option<(u64, Time)>,
    in_doubt: bool,
}

impl Coded {
    fn look(&mut self, time: Time, cx: &mut Context) {
        let Some((pattern, from)) = self.pattern else { return };
        let look = Look { from, to: time };
        let mut unexplained = pattern;
        for (key, &code) in self.codes.iter().enumerate() {
            let down = self.keys.is_down(key, from);
            unexplained &= if down { !code } else { !0 };
            if down || code & !pattern != 0 {
                self.keys.seen(key, code & !pattern == 0, look, cx);
            }
        }
        self.keys.seen(self.stand_in, unexplained != 0, look, cx);
        self.in_doubt &= unexplained != 0;
        if unexplained != 0 && look.span() >= self.steady {
            self.name_keys(pattern, unexplained, look, cx);
        }
    }

    fn name_keys(&mut self, pattern: u64, unexplained: u64, look: Look, cx: &mut Context) {
        let code = |key: &usize| self.codes[*key];
        let mut fitting: Vec<_> =
            (0..self.codes.len()).filter(|key| code(key) & !pattern == 0 && code(key) & unexplained != 0).collect();
        // One key that explains everything is likelier than several that came down at once.
        let explains_all = |key: &usize| unexplained & !code(key) == 0;
        if let Some(least) = fitting.iter().filter(|key| explains_all(key)).map(|key| code(key).count_ones()).min() {
            fitting.retain(|key| explains_all(key) && code(key).count_ones() == least);
        }
        let lines = fitting.iter().fold(0, |lines, key| lines | code(key));
        if fitting.iter().map(|key| code(key).count_ones()).sum::<u32>() == lines.count_ones() {
            for key in fitting {
                self.keys.name(self.stand_in, key, look.from, cx);
                self.keys.closed(key, look, cx);
                cx.pass(&keypad::GHOST);
            }
        } else if !std::mem::replace(&mut self.in_doubt, true) {
            cx.report(&keypad::GHOST, Outcome::Warn, look.from, 0.0, |_| {
                let keys = list(fitting.iter().map(|&key| self.keys.label(key)));
                Note::new(format!("several keys are down, and the lines fit any of {keys}"))
                    .help("Have the firmware ignore patterns that are not the code of one key.")
                    .pins(self.lines.mask())
            });
        }
    }
}

impl Part for Coded {
    fn update(&mut self, update: &Update, cx: &mut Context) {
        self.look(update.time, cx);
        self.pattern = Some((self.lines.bits(self.active.among(update.now)), update.time));
    }

    fn finish(&mut self, end: Time, cx: &mut Context, report: &mut PartReport) {
        self.look(end, cx);
        self.keys.finish(end, cx, report);
    }

    fn pending_since(&self) -> Option<Time> {
        let unread = self.pattern.filter(|&(pattern, _)| pattern != 0).map(|(_, since)| since);
        self.keys.pending_since().into_iter().chain(unread).min()
    }
}
