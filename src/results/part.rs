//! What was found for one part of the board.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Screen;
use crate::rules::Rule;
use crate::timing::Limit;
use crate::units::{Span, Time};

/// The net on a pin, or the nets on a list of pins.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Nets {
    /// One net.
    One(String),
    /// A list of nets.
    List(Vec<String>),
}

impl Nets {
    /// The nets' names.
    pub fn names(&self) -> &[String] {
        match self {
            Self::One(name) => std::slice::from_ref(name),
            Self::List(names) => names,
        }
    }

    pub(crate) fn names_mut(&mut self) -> &mut [String] {
        match self {
            Self::One(name) => std::slice::from_mut(name),
            Self::List(names) => names,
        }
    }
}

impl<'de> Deserialize<'de> for Nets {
    /// Channels are often called 0, 1, 2, so a bare number is a name too.
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let name = |value| match value {
            toml::Value::String(name) => Ok(name),
            toml::Value::Integer(number) => Ok(number.to_string()),
            other => Err(serde::de::Error::custom(format!("`{other}` is not a string; write it in quotes"))),
        };
        match toml::Value::deserialize(deserializer)? {
            toml::Value::Array(values) => values.into_iter().map(name).collect::<Result<_, _>>().map(Self::List),
            value => name(value).map(Self::One),
        }
    }
}

/// One debounced press of a key.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct KeyPress {
    /// The key's label.
    pub key: String,
    /// When it was first seen down.
    #[serde(rename = "down_ns")]
    pub down: Time,
    /// When it was released; null if it was still down at the end.
    #[serde(rename = "up_ns")]
    pub up: Option<Time>,
    /// How often the contact was seen to open and close again.
    pub bounces: u32,
    /// The time from the press to the next change of a screen, if one came before the next press.
    #[serde(rename = "response_ns", skip_serializing_if = "Option::is_none")]
    pub response: Option<Span>,
}

/// A figure or a state of a part, such as its refresh rate.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Reading {
    /// A stable name that ends in the unit, such as `refresh_hz`.
    pub name: &'static str,
    /// A number, a truth value, a string or a list of them.
    pub value: serde_json::Value,
    /// The same in words, such as "refresh 125 Hz".
    pub text: String,
}

impl Reading {
    pub(crate) fn new(name: &'static str, value: impl Into<serde_json::Value>, text: impl Into<String>) -> Self {
        Self { name, value: value.into(), text: text.into() }
    }
}

/// A cell in which the predicted screen differs from the intended one.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct CellDifference {
    /// The row, from 0.
    pub row: usize,
    /// The column, from 0.
    pub column: usize,
    /// The rule of the finding that caused it.
    pub rule: &'static Rule,
    /// The time of that finding.
    #[serde(rename = "time_ns")]
    pub time: Time,
}

/// One part of the board after the replay.
#[derive(Debug, Clone, Default, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct PartReport {
    /// Its name on the board.
    pub name: String,
    /// Its chip.
    pub chip: String,
    /// Its supply in volts.
    pub supply: f64,
    /// The net on each pin, by its shortest unique name.
    pub pins: IndexMap<String, Nets>,
    /// How many transactions it saw.
    pub transactions: u64,
    /// What a display showed at the end. Where writes were lost this is a prediction.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub screen: Option<Screen>,
    /// What an LCD would have shown had it accepted every write.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub intended_screen: Option<Screen>,
    /// The cells in which the two differ.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub differences: Vec<CellDifference>,
    /// The presses on an input part, in order.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub keys: Option<Vec<KeyPress>>,
    /// The labels of an input part's keys, row by row.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub layout: Vec<Vec<String>>,
    /// Figures and states.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub readings: Vec<Reading>,
    /// The limits and thresholds that were in force.
    #[serde(skip)]
    pub(crate) limits: Vec<Limit>,
    /// Options that were left to a default or to the traffic, as they turned out, for a board file.
    #[serde(skip)]
    pub(crate) settled_options: Vec<(&'static str, toml::Value)>,
}

impl PartReport {
    pub(crate) const UNLISTED_PRESSES: &str = "unlisted_presses";

    /// How many presses there were, with those for which `keys` had no room.
    pub(crate) fn presses(&self) -> usize {
        let unlisted = self.readings.iter().find(|reading| reading.name == Self::UNLISTED_PRESSES);
        self.keys.as_ref().map_or(0, Vec::len)
            + unlisted.and_then(|reading| reading.value.as_u64()).unwrap_or(0) as usize
    }
}
