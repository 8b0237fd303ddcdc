//! A chip's figures by supply voltage, and the board's changes to them.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use super::Chip;
use crate::error::{Error, Result};
use crate::parts::kit::Kind;
use crate::timing::{Basis, Limit, LimitSpec, Quantity};

/// A quantity as a file writes it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Written(pub Quantity);

impl std::str::FromStr for Written {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self> {
        text.parse().map(Self)
    }
}
crate::toml_file::written_as_text!(Written, "A number with its unit: \"230 ns\", \"100 kHz\", \"5 %\".");

/// Figures that share a source and a range of supply.
#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct LimitGroup {
    /// The lowest and the highest supply in volts; any supply if left out.
    pub supply: Option<[f64; 2]>,
    /// The document and page, or the reason for the figures.
    pub source: String,
    /// How far the figures can be trusted.
    #[serde(default)]
    pub basis: Basis,
    /// The figures by key; `busglass chips NAME` lists the keys.
    pub values: IndexMap<String, Written>,
}

/// The limit `key` of `kind`, if `value` suits it.
fn spec_for(kind: &Kind, key: &str, value: Quantity) -> Result<&'static LimitSpec> {
    let keys = || kind.limits.iter().map(|spec| spec.key);
    match kind.limits.iter().find(|spec| spec.key == key) {
        Some(spec) if spec.dimension == value.dimension() => Ok(spec),
        Some(spec) => Err(Error::new(format!("the limit `{key}` must be {}", spec.dimension.example()))),
        None => Err(Error::new(format!("a part of the kind `{}` has no limit `{key}`", kind.name))
            .suggest(key, keys())
            .help(format!("its limits are {}", crate::words::list(keys())))),
    }
}

fn limit(spec: &LimitSpec, value: Quantity, basis: Basis, source: String) -> Limit {
    Limit { key: spec.key, symbol: spec.symbol, what: spec.what, value, basis, source }
}

impl LimitGroup {
    pub fn validate(&self, kind: &Kind) -> Result<()> {
        if self
            .supply
            .is_some_and(|[lowest, highest]| !(lowest.is_finite() && highest.is_finite() && lowest <= highest))
        {
            return Err(Error::new("`supply` is not a range").help("write the lowest voltage first, as in [4.5, 5.5]"));
        }
        self.values.iter().try_for_each(|(key, value)| spec_for(kind, key, value.0).map(drop))
    }

    pub fn borrowed(self) -> Self {
        Self { basis: if self.basis == Basis::Datasheet { Basis::Borrowed } else { self.basis }, ..self }
    }

    /// How many volts `supply` lies outside the range.
    fn distance(&self, supply: f64) -> f64 {
        self.supply.map_or(0.0, |[lowest, highest]| (lowest - supply).max(supply - highest).max(0.0))
    }

    pub fn limit(&self, spec: &LimitSpec) -> Option<Limit> {
        Some(limit(spec, self.values.get(spec.key)?.0, self.basis, self.source.clone()))
    }
}

impl Chip {
    /// The limits at `supply`, and whether any had to be taken from another supply.
    pub fn limits_at(&self, supply: f64) -> (Vec<Limit>, bool) {
        let mut out_of_range = false;
        let nearest = |spec: &&LimitSpec| {
            let groups = self.groups.iter().filter(|group| group.values.contains_key(spec.key));
            let group = groups.min_by(|a, b| a.distance(supply).total_cmp(&b.distance(supply)))?;
            out_of_range |= group.distance(supply) > 0.0;
            if group.distance(supply) > 0.0 { group.clone().borrowed().limit(spec) } else { group.limit(spec) }
        };
        let limits = self.kind.limits.iter().filter_map(nearest).collect();
        (limits, out_of_range)
    }

    /// Tightens the datasheet's limits by `margin`, then replaces those that the board states.
    pub fn adjust(&self, limits: &mut Vec<Limit>, margin: f64, stated: &IndexMap<String, Written>) -> Result<()> {
        for limit in limits.iter_mut().filter(|limit| limit.is_demand() && margin > 0.0) {
            limit.source = format!("{} with a margin of {}; {}", limit.value, Quantity::Ratio(margin), limit.source);
            limit.value = limit.value.tightened(1.0 + margin);
            limit.basis = if limit.basis == Basis::Recalled { Basis::Recalled } else { Basis::Board };
        }
        for (key, Written(value)) in stated {
            let stated = limit(spec_for(self.kind, key, *value)?, *value, Basis::Board, "the board file".to_owned());
            match limits.iter_mut().find(|limit| limit.key == key) {
                Some(limit) => *limit = stated,
                None => limits.push(stated),
            }
        }
        Ok(())
    }
}
