//! Keys on a resistor ladder, told apart by the voltage on one line.

use schemars::JsonSchema;
use serde::Deserialize;

use super::buttons::STEADY;
use super::contact::Look;
use super::keyboard::{BOUNCE, DEBOUNCE, GLITCH, Keyboard, LONGEST_PRESS, STUCK};
use super::labels::{self, Labels};
use crate::error::{Error, Result};
use crate::parts::kit::{Context, Kind, Part, PinSpec, Pins, Role, Setup, Update};
use crate::results::PartReport;
use crate::units::{Span, Time};

/// One comparator more than keys must fit a list of pins.
const MOST_KEYS: usize = 32;
/// How far beyond the highest and the lowest key a voltage still belongs to it.
const REACH_VOLTS: f64 = 0.4;
/// Where the line may rest if the board does not say.
const RAILS: [f64; 3] = [0.0, 3.3, 5.0];

pub(crate) static KEY_LADDER: Kind = Kind {
    name: "key-ladder",
    role: Role::Input,
    pins: &[PinSpec::analog("level", "the ladder's output")],
    outputs: "",
    limits: &[&DEBOUNCE, &GLITCH, &BOUNCE, &STUCK, &LONGEST_PRESS, &STEADY],
    options: Options::json_schema,
    build,
};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Options {
    /// The voltage that each key gives.
    volts: Vec<f64>,
    /// A label for each voltage (default: K1, K2 and so on).
    keys: Option<Labels>,
    /// The voltage with no key down (default: anything clearly above or below all keys).
    idle: Option<f64>,
}

fn build(setup: &mut Setup) -> Result<Box<dyn Part>> {
    let Options { volts, keys, idle } = setup.options()?;
    if !(1..=MOST_KEYS).contains(&volts.len()) || volts.iter().chain(&idle).any(|volts| !volts.is_finite()) {
        return Err(Error::new(format!("`volts` must hold 1 to {MOST_KEYS} voltages"))
            .help("give one for each key, as in volts = [0.0, 0.7, 1.6]"));
    }
    let layout = keys.map_or(Ok(labels::numbered(volts.len())), |keys| keys.exactly(volts.len(), "voltage"))?;
    let mut rungs: Vec<_> = volts.iter().enumerate().map(|(key, &volts)| (volts, Some(key))).collect();
    rungs.extend(idle.map(|volts| (volts, None)));
    rungs.sort_by(|a, b| a.0.total_cmp(&b.0));
    if let Some(pair) = rungs.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        return Err(Error::new(format!("{} V is given twice", pair[0].0)).help("each key needs a voltage of its own"));
    }
    if idle.is_none() {
        let last = rungs.len() - 1;
        let below = beyond(rungs[0].0, rungs.get(1).map(|rung| rung.0), -1.0);
        let above = beyond(rungs[last].0, last.checked_sub(1).map(|inner| rungs[inner].0), 1.0);
        rungs.insert(0, (below, None));
        rungs.push((above, None));
    }
    let between = |pair: &[(f64, _)]| (pair[0].0.midpoint(pair[1].0), (pair[1].0 - pair[0].0) / 10.0);
    let comparators = setup.comparators("level", &rungs.windows(2).map(between).collect::<Vec<_>>());
    let mut keys = Keyboard::new(setup, layout, |_| comparators.pin(0).mask())?;
    let (stand_in, steady) = (keys.add_stand_in(), setup.time(&STEADY)?);
    let rungs = rungs.into_iter().map(|(_, key)| key).collect();
    Ok(Box::new(Ladder { comparators, rungs, keys, stand_in, steady, level: None }))
}

/// The nearest voltage past the outermost key, in `direction`, that means no key.
fn beyond(outer: f64, inner: Option<f64>, direction: f64) -> f64 {
    let to_rails = RAILS.into_iter().map(|rail| (rail - outer) * direction).filter(|&distance| distance > 0.15);
    let to_neighbour = inner.map(|inner| (outer - inner).abs());
    outer + direction * to_rails.chain(to_neighbour).fold(2.0 * REACH_VOLTS, f64::min)
}

struct Ladder {
    comparators: Pins,
    /// The key of each band of voltage, from the lowest.
    rungs: Vec<Option<usize>>,
    keys: Keyboard,
    stand_in: usize,
    steady: Span,
    /// The key whose band the voltage is in, and since when; `None` while the voltage is unknown.
    level: Option<(Option<usize>, Time)>,
}

impl Ladder {
    fn look(&mut self, time: Time, cx: &mut Context) {
        let Some((band, from)) = self.level else { return };
        let look = Look { from, to: time };
        let mut any_down = false;
        for key in self.rungs.iter().flatten().copied() {
            any_down |= self.keys.is_down(key, from);
            if band != Some(key) {
                self.keys.open(key, look, cx);
            }
        }
        // On its way to a key the voltage passes those of others.
        match band {
            Some(key) if look.span() >= self.steady || self.keys.is_down(key, from) => {
                self.keys.name(self.stand_in, key, from, cx);
                self.keys.closed(key, look, cx);
            }
            _ => self.keys.seen(self.stand_in, band.is_some() && !any_down, look, cx),
        }
    }
}

impl Part for Ladder {
    fn update(&mut self, update: &Update, cx: &mut Context) {
        self.look(update.time, cx);
        let levels = self.comparators.levels(update.now);
        let band = self.rungs.get(levels.high().count_ones() as usize).filter(|_| levels.unknown == 0);
        self.level = band.map(|&key| (key, update.time));
    }

    fn finish(&mut self, end: Time, cx: &mut Context, report: &mut PartReport) {
        self.look(end, cx);
        self.keys.finish(end, cx, report);
    }

    fn pending_since(&self) -> Option<Time> {
        let unread = self.level.and_then(|(key, since)| key.and(Some(since)));
        self.keys.pending_since().into_iter().chain(unread).min()
    }
}
