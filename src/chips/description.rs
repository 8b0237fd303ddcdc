//! A chip as `busglass chips` shows it.

use std::path::Path;

use serde_json::Value;

use super::Chip;
use crate::error::Result;
use crate::parts::kit::{Kind, Shape};
use crate::timing::Limit;

/// A chip's pins, options and limits.
pub(crate) struct ChipDescription {
    /// Its name in a board file.
    pub name: String,
    /// Other names for it.
    pub aliases: Vec<String>,
    /// What it is.
    pub title: String,
    /// Its kind of part.
    pub kind: &'static str,
    /// Its pins.
    pub pins: Vec<PinDescription>,
    /// Its outputs in words; empty if it has none.
    pub outputs: &'static str,
    /// Its options.
    pub options: Vec<OptionDescription>,
    /// Its limits. Where two tables give one limit for a supply, the first holds.
    pub limits: Vec<LimitTable>,
}

/// A pin of a chip.
pub(crate) struct PinDescription {
    /// Its key in a board file.
    pub name: &'static str,
    /// What it does.
    pub about: &'static str,
    /// Whether it takes a list of nets.
    pub list: bool,
    /// Whether it must be wired.
    pub required: bool,
}

/// An option of a chip.
pub(crate) struct OptionDescription {
    /// Its key in a board file.
    pub name: String,
    /// What it does.
    pub about: String,
}

/// Limits that share a source and a range of supply.
pub(crate) struct LimitTable {
    /// The lowest and the highest supply in volts, or none for any supply.
    pub supply: Option<[f64; 2]>,
    /// The limits.
    pub limits: Vec<Limit>,
}

impl ChipDescription {
    /// The built-in chips, by name.
    pub fn all() -> Result<Vec<Self>> {
        Ok(Chip::all()?.into_iter().map(Self::of).collect())
    }

    /// A built-in chip, or the chip file at a path that ends in `.toml`.
    pub fn named(name: &str) -> Result<Self> {
        Chip::load(name, Path::new("")).map(Self::of)
    }

    fn of(chip: Chip) -> Self {
        let kind = chip.kind;
        let mut limits: Vec<LimitTable> = Vec::new();
        for group in &chip.groups {
            let covers = |table: &&LimitTable| table.supply.is_none() || table.supply == group.supply;
            let is_new = |limit: &Limit| {
                !limits.iter().filter(covers).flat_map(|table| &table.limits).any(|old| old.key == limit.key)
            };
            let own = kind.limits.iter().filter_map(|spec| group.limit(spec)).filter(is_new).collect();
            limits.push(LimitTable { supply: group.supply, limits: own });
        }
        limits.retain(|table| !table.limits.is_empty());
        let pins = kind.pins.iter().map(|pin| PinDescription {
            name: pin.name,
            about: pin.about,
            list: matches!(pin.shape, Shape::List { .. }),
            required: pin.required,
        });
        let Chip { name, aliases, title, .. } = chip;
        Self {
            name,
            aliases,
            title,
            kind: kind.name,
            pins: pins.collect(),
            outputs: kind.outputs,
            options: options(kind),
            limits,
        }
    }
}

pub(super) fn options(kind: &Kind) -> Vec<OptionDescription> {
    let schema = (kind.options)(&mut schemars::SchemaGenerator::default());
    let describe = |(name, property): (&String, &Value)| OptionDescription {
        name: name.clone(),
        about: property.get("description").and_then(Value::as_str).unwrap_or_default().replace('\n', " "),
    };
    schema.get("properties").and_then(Value::as_object).into_iter().flatten().map(describe).collect()
}
