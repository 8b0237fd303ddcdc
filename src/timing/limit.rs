//! A figure from a datasheet, and how far it can be trusted.

use std::fmt;
use std::str::FromStr;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::units::{Rate, Span, number_and_unit};

/// A limit's value.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, JsonSchema)]
#[non_exhaustive]
pub enum Quantity {
    /// A duration.
    #[serde(rename = "ns")]
    Time(Span),
    /// A frequency.
    #[serde(rename = "hz")]
    Rate(Rate),
    /// A plain number; "5 %" is 0.05.
    #[serde(rename = "ratio")]
    Ratio(f64),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Dimension {
    Time,
    Rate,
    Ratio,
}

impl Dimension {
    pub fn example(self) -> &'static str {
        match self {
            Self::Time => "a time, such as \"230 ns\"",
            Self::Rate => "a frequency, such as \"100 kHz\"",
            Self::Ratio => "a number or a percentage, such as \"5 %\"",
        }
    }
}

impl Quantity {
    pub(crate) fn dimension(self) -> Dimension {
        match self {
            Self::Time(_) => Dimension::Time,
            Self::Rate(_) => Dimension::Rate,
            Self::Ratio(_) => Dimension::Ratio,
        }
    }

    /// A time as it is and a frequency as its period, in picoseconds.
    pub(crate) fn picoseconds(self) -> Option<f64> {
        match self {
            Self::Time(span) => Some(span.0 as f64),
            Self::Rate(rate) => Some(rate.period_ps()),
            Self::Ratio(_) => None,
        }
    }

    /// A minimum time made longer, or a maximum frequency made lower, by `factor`.
    pub(crate) fn tightened(self, factor: f64) -> Self {
        match self {
            Self::Time(span) => Self::Time(span.scaled(factor)),
            Self::Rate(rate) => Rate::from_hertz(rate.hertz() / factor).map_or(self, Self::Rate),
            Self::Ratio(_) => self,
        }
    }
}

impl Limit {
    /// Whether the chip asks it of the board, unlike advice or the chip's own delay.
    pub(crate) fn is_demand(&self) -> bool {
        self.basis != Basis::Advice && self.key != "delay"
    }
}

impl FromStr for Quantity {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self> {
        match number_and_unit(text) {
            Some((number, _)) if number < 0.0 => Err(Error::new(format!("`{text}` is negative"))),
            Some((number, unit)) if unit.is_empty() => Ok(Self::Ratio(number)),
            Some((number, unit)) if unit == "%" => Ok(Self::Ratio(number / 100.0)),
            Some((_, unit)) if unit.to_lowercase().ends_with("hz") => text.parse().map(Self::Rate),
            _ => text.parse().map(Self::Time),
        }
    }
}

impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&match *self {
            Self::Time(span) => span.to_string(),
            Self::Rate(rate) => rate.to_string(),
            Self::Ratio(ratio) if ratio < 1.0 => format!("{} %", (ratio * 1e4).round() / 100.0),
            Self::Ratio(ratio) => ratio.to_string(),
        })
    }
}

/// Where a limit comes from.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Basis {
    /// Printed in the chip's datasheet, or computed from figures printed there.
    #[default]
    Datasheet,
    /// Taken from a compatible chip, or from this chip at another supply.
    Borrowed,
    /// Taken from a driver, an emulator or a third party's notes.
    Secondary,
    /// Not checked against any document. Breaking it only warns.
    Recalled,
    /// A threshold that busglass chose; the source gives the reason.
    Advice,
    /// Set or tightened in the board file.
    Board,
}

impl fmt::Display for Basis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Datasheet => "datasheet",
            Self::Borrowed => "borrowed",
            Self::Secondary => "secondary source",
            Self::Recalled => "recalled, unconfirmed",
            Self::Advice => "advice",
            Self::Board => "board file",
        })
    }
}

/// A limit that a kind of part knows, and that its chip files may give.
#[derive(Debug)]
pub(crate) struct LimitSpec {
    /// Its key in chip and board files.
    pub key: &'static str,
    pub symbol: &'static str,
    /// What is measured, as the subject of a sentence: "E high time".
    pub what: &'static str,
    pub dimension: Dimension,
}

impl LimitSpec {
    pub const fn time(key: &'static str, symbol: &'static str, what: &'static str) -> Self {
        Self { key, symbol, what, dimension: Dimension::Time }
    }

    pub const fn rate(key: &'static str, symbol: &'static str, what: &'static str) -> Self {
        Self { key, symbol, what, dimension: Dimension::Rate }
    }

    pub const fn ratio(key: &'static str, symbol: &'static str, what: &'static str) -> Self {
        Self { key, symbol, what, dimension: Dimension::Ratio }
    }
}

/// A limit as it applies to one part.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Limit {
    /// Its key in chip and board files.
    pub key: &'static str,
    /// The datasheet's symbol.
    pub symbol: &'static str,
    /// What it limits.
    pub what: &'static str,
    /// The figure.
    pub value: Quantity,
    /// How far the figure can be trusted.
    pub basis: Basis,
    /// The document and page, or the reason for the figure.
    pub source: String,
}
