//! How a part claims its pins, outputs, options and limits.

use indexmap::IndexMap;
use serde::de::DeserializeOwned;

use super::{Gauge, Ledger, Pin, Pins};
use crate::error::{Error, Result};
use crate::results::Nets;
use crate::rules::Rule;
use crate::signal::{Level, Resolution};
use crate::timing::{Limit, LimitSpec, Quantity};
use crate::units::{Rate, Span, Time};

/// What the board asks of one part. Its pins have been checked against those of the kind.
pub(crate) struct Request<'a> {
    pub chip: &'a str,
    pub pins: &'a IndexMap<String, Nets>,
    /// The chip file's options, overlaid with the board's.
    pub options: toml::Table,
    pub limits: &'a [Limit],
    pub resolution: Resolution,
    /// The moment whose screen is asked for, if it is not the end.
    pub horizon: Option<Time>,
}

/// One pin that a part reads.
#[derive(Debug, Clone)]
pub(crate) struct Claim {
    /// The pin's key in the board file.
    pub key: &'static str,
    /// The key, with the index for a pin of a list.
    pub pin: String,
    /// The net as written, or the level of a pin that is not wired.
    pub net: std::result::Result<String, Level>,
    /// The threshold and hysteresis, in volts, of a comparator on an analog net.
    pub comparator: Option<(f64, f64)>,
}

/// A part under construction.
pub(crate) struct Setup<'a> {
    pub request: Request<'a>,
    pub ledger: Ledger,
    pub claims: Vec<Claim>,
    pub outputs: Vec<String>,
}

impl Setup<'_> {
    fn claim(&mut self, claim: Claim) -> Pin {
        self.claims.push(claim);
        Pin::new(self.claims.len() - 1)
    }

    fn nets(&self, key: &str) -> Vec<String> {
        self.request.pins.get(key).map(Nets::names).unwrap_or_default().to_vec()
    }

    pub fn is_wired(&self, key: &str) -> bool {
        self.request.pins.contains_key(key)
    }

    /// A required pin.
    pub fn pin(&mut self, key: &'static str) -> Pin {
        self.pin_or(key, Level::Unknown)
    }

    /// An optional pin, which stays at `open` if it is not wired.
    pub fn pin_or(&mut self, key: &'static str, open: Level) -> Pin {
        let net = self.nets(key).into_iter().next().ok_or(open);
        self.claim(Claim { key, pin: key.to_owned(), net, comparator: None })
    }

    pub fn optional(&mut self, key: &'static str) -> Option<Pin> {
        self.is_wired(key).then(|| self.pin(key))
    }

    /// A list of pins; empty if it is optional and not wired.
    pub fn list(&mut self, key: &'static str) -> Pins {
        self.side_by_side(|setup| {
            for (index, net) in setup.nets(key).into_iter().enumerate() {
                setup.claim(Claim { key, pin: format!("{key}[{index}]"), net: Ok(net), comparator: None });
            }
        })
    }

    /// Single pins as one list. Those that are not wired stay at `open`.
    pub fn group(&mut self, keys: &[&'static str], open: Level) -> Pins {
        self.side_by_side(|setup| {
            for key in keys {
                setup.pin_or(key, open);
            }
        })
    }

    /// A pin for each `(volts, hysteresis)`, high while the analog net on `key` is above that.
    pub fn comparators(&mut self, key: &'static str, thresholds: &[(f64, f64)]) -> Pins {
        let net = self.nets(key).into_iter().next().ok_or(Level::Unknown);
        self.side_by_side(|setup| {
            for &(volts, hysteresis) in thresholds {
                let pin = format!("{key} > {volts:.2} V");
                setup.claim(Claim { key, pin, net: net.clone(), comparator: Some((volts, hysteresis)) });
            }
        })
    }

    fn side_by_side(&mut self, claim: impl FnOnce(&mut Self)) -> Pins {
        let first = self.claims.len();
        claim(self);
        Pins { first: Pin::new(first), len: (self.claims.len() - first).min(64) as u8 }
    }

    /// Adds the outputs `prefix0`, `prefix1` and so on.
    pub fn numbered_outputs(&mut self, prefix: &str, count: usize) {
        self.outputs.extend((0..count).map(|index| format!("{prefix}{index}")));
    }

    /// The options. `T` should deny unknown fields.
    pub fn options<T: DeserializeOwned>(&self) -> Result<T> {
        self.request.options.clone().try_into().map_err(|cause| crate::toml_file::explain(&cause))
    }

    pub fn limit(&self, spec: &LimitSpec) -> Option<&Limit> {
        self.request.limits.iter().find(|limit| limit.key == spec.key)
    }

    /// A minimum time or top frequency, to be checked under `rule`. Without the limit it checks nothing.
    pub fn gauge(&mut self, rule: &'static Rule, spec: &LimitSpec) -> Gauge {
        let limit = self.limit(spec).cloned();
        self.ledger.open_gauge(rule, limit)
    }

    fn required<T>(&self, spec: &LimitSpec, pick: impl FnOnce(Quantity) -> Option<T>) -> Result<T> {
        self.limit(spec).and_then(|limit| pick(limit.value)).ok_or_else(|| {
            Error::new(format!("the chip `{}` has no limit `{}`", self.request.chip, spec.key))
                .help(format!("add it to the chip file as {}", spec.dimension.example()))
        })
    }

    /// A time that the part cannot work without.
    pub fn time(&self, spec: &LimitSpec) -> Result<Span> {
        self.required(spec, |value| if let Quantity::Time(span) = value { Some(span) } else { None })
    }

    /// A frequency that the part cannot work without.
    pub fn rate(&self, spec: &LimitSpec) -> Result<Rate> {
        self.required(spec, |value| if let Quantity::Rate(rate) = value { Some(rate) } else { None })
    }

    /// A ratio that the part cannot work without.
    pub fn ratio(&self, spec: &LimitSpec) -> Result<f64> {
        self.required(spec, |value| if let Quantity::Ratio(ratio) = value { Some(ratio) } else { None })
    }
}
