//! A slotted or reflective optocoupler: a phototransistor that a wheel lights and shades.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::error::{Error, Result};
use crate::parts::kit::{Active, Context, Kind, Note, Part, Pin, PinSpec, Role, Setup, Update};
use crate::results::{PartReport, Reading};
use crate::rules::sensor;
use crate::timing::{Interval, LimitSpec, Outcome, Statistics};
use crate::units::{Span, Time};
use crate::words::count;

static SHORTEST_LIT: LimitSpec = LimitSpec::time("shortest-lit", "lit", "shortest time in the light");
static SHORTEST_DARK: LimitSpec = LimitSpec::time("shortest-dark", "dark", "shortest time in the dark");
static MAINS: LimitSpec = LimitSpec::ratio("mains-tolerance", "mains", "distance from a frequency of room light");

/// Lamps flicker at the mains frequency or at twice that.
const LAMP_HERTZ: [f64; 4] = [50.0, 60.0, 100.0, 120.0];
/// Periods are averaged in blocks of an even number, since a lamp's two half-waves differ.
const BLOCK: u32 = 6;

pub(crate) static OPTICAL_SENSOR: Kind = Kind {
    name: "optical-sensor",
    role: Role::Input,
    pins: &[PinSpec::one("out", "the phototransistor's output")],
    outputs: "",
    limits: &[&SHORTEST_LIT, &SHORTEST_DARK, &MAINS],
    options: Options::json_schema,
    build,
};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Options {
    /// The pulses in one turn of the wheel; with it the speed is given in rpm.
    slots: Option<u32>,
    /// The level while light falls on the sensor (default: low, as with a pull-up on the collector).
    #[serde(default = "super::low")]
    active: Active,
}

fn build(setup: &mut Setup) -> Result<Box<dyn Part>> {
    let Options { slots, active } = setup.options()?;
    if slots == Some(0) {
        return Err(Error::new("`slots` is 0").help("give the number of pulses in one turn of the wheel"));
    }
    Ok(Box::new(Sensor {
        out: setup.pin("out"),
        lit: active,
        slots,
        shortest_lit: setup.time(&SHORTEST_LIT)?,
        shortest_dark: setup.time(&SHORTEST_DARK)?,
        lamp: LampWatch { tolerance: setup.ratio(&MAINS)?, ..LampWatch::default() },
        last_edge: None,
        last_pulse: None,
        pulses: 0,
        periods: Statistics::default(),
        total: Span::ZERO,
        total_lit: Span::ZERO,
    }))
}

struct Sensor {
    out: Pin,
    lit: Active,
    slots: Option<u32>,
    shortest_lit: Span,
    shortest_dark: Span,
    lamp: LampWatch,
    last_edge: Option<Time>,
    /// When the light last came.
    last_pulse: Option<Time>,
    pulses: u64,
    periods: Statistics,
    /// Over the whole periods.
    total: Span,
    total_lit: Span,
}

impl Sensor {
    fn check_width(&self, was_lit: bool, from: Time, to: Time, cx: &mut Context) {
        let (limit, state, switch) =
            if was_lit { (self.shortest_lit, "lit", "on") } else { (self.shortest_dark, "dark", "off") };
        let (width, uncertainty) = (to - from, cx.resolution().uncertainty());
        if width - uncertainty >= limit {
            cx.pass(&sensor::PULSE_WIDTH);
        } else if width + uncertainty <= limit {
            cx.report(&sensor::PULSE_WIDTH, Outcome::Warn, to, limit.ratio(width), |_| {
                Note::new(format!(
                    "the sensor is {state} for only {width:.3}; under {limit} a phototransistor barely turns {switch}"
                ))
                .pins(self.out.mask())
                .since(from)
                .against(limit)
            });
        }
    }
}

impl Part for Sensor {
    fn update(&mut self, update: &Update, cx: &mut Context) {
        let (time, lit) = (update.time, update.went(self.out, self.lit));
        if !lit && !update.went(self.out, self.lit.opposite()) {
            (self.last_edge, self.last_pulse, self.lamp.block) = (None, None, None);
            return;
        }
        let Some(from) = self.last_edge.replace(time) else {
            self.pulses += u64::from(lit);
            self.last_pulse = lit.then_some(time);
            return;
        };
        self.check_width(!lit, from, time, cx);
        if !lit {
            return cx.emit("pulse", from, time, || (Vec::new(), format!("lit for {}", time - from)));
        }
        self.pulses += 1;
        if let Some(last) = self.last_pulse.replace(time) {
            self.periods.add(Interval::new(last, time));
            self.total += time - last;
            self.total_lit += from - last;
            self.lamp.period(last, time, self.out, cx);
        }
    }

    fn finish(&mut self, _: Time, cx: &mut Context, report: &mut PartReport) {
        cx.ledger.transactions = cx.ledger.transactions.max(self.pulses);
        report.readings.push(Reading::new("pulses", self.pulses, count(self.pulses, "pulse")));
        let Some(rate) = (self.total / self.periods.count() as i64).rate() else { return };
        let slowest = self.periods.longest().and_then(Span::rate).unwrap_or(rate);
        let fastest = self.periods.shortest().and_then(|period| period.span().rate()).unwrap_or(rate);
        let duty = 100.0 * self.total_lit.ratio(self.total);
        report.readings.extend([
            Reading::new("rate_hz", rate.hertz(), format!("mean rate {rate:.4}")),
            Reading::new("lowest_rate_hz", slowest.hertz(), format!("lowest {slowest:.4}")),
            Reading::new("highest_rate_hz", fastest.hertz(), format!("highest {fastest:.4}")),
            Reading::new("duty_percent", duty, format!("lit ({}) {duty:.1} % of the time", self.lit.name())),
        ]);
        if let Some(slots) = self.slots {
            let rpm = 60.0 * rate.hertz() / f64::from(slots);
            report.readings.push(Reading::new("speed_rpm", rpm, format!("{rpm:.1} rpm")));
        }
    }

    fn pending_since(&self) -> Option<Time> {
        self.last_pulse.filter(|_| self.last_pulse == self.last_edge)
    }
}

/// Looks for a rate that holds a lamp's frequency for two blocks on end, which a wheel that passes it does not.
#[derive(Default)]
struct LampWatch {
    tolerance: f64,
    /// The start of the present block, and its periods so far.
    block: Option<(Time, u32)>,
    /// The frequency that the last blocks matched, since when, and how many they were.
    run: Option<(f64, Time, u64)>,
}

impl LampWatch {
    fn period(&mut self, from: Time, to: Time, pin: Pin, cx: &mut Context) {
        let (start, periods) = self.block.get_or_insert((from, 0));
        *periods += 1;
        if *periods < BLOCK {
            return;
        }
        let start = *start;
        self.block = None;
        let hertz = f64::from(BLOCK) / (to - start).seconds();
        let Some(lamp) = LAMP_HERTZ.into_iter().find(|lamp| (hertz / lamp - 1.0).abs() < self.tolerance) else {
            self.run = None;
            return cx.pass(&sensor::ROOM_LIGHT);
        };
        let (_, since, blocks) = self.run.filter(|run| run.0 == lamp).unwrap_or((lamp, start, 0));
        self.run = Some((lamp, since, blocks + 1));
        if blocks == 1 {
            cx.report(&sensor::ROOM_LIGHT, Outcome::Warn, to, 0.0, |_| {
                let message = format!("the pulses hold {hertz:.1} Hz, and lamps on the mains flicker at {lamp} Hz");
                Note::new(message).pins(pin.mask()).since(since)
            });
        }
    }
}
