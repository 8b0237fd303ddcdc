//! The table of limits and measurements, and the histograms that go with it.

use super::findings::uncertainty;
use super::plot;
use super::tone::Tone;
use crate::results::{CaptureReport, Measurement, RuleResult};
use crate::timing::{Basis, Outcome, Quantity};
use crate::units::Span;

pub(super) struct LimitRow<'a> {
    pub rule: &'a RuleResult,
    pub measurement: &'a Measurement,
    pub tone: Tone,
    pub uncertainty: Span,
}

pub(super) struct Histogram<'a> {
    pub part: &'a str,
    pub measurement: &'a Measurement,
    pub svg: String,
}

impl Histogram<'_> {
    pub fn cost(&self) -> usize {
        const CAPTION_BYTES: usize = 400;
        self.svg.len() + self.part.len() + CAPTION_BYTES
    }
}

impl<'a> LimitRow<'a> {
    pub fn all(report: &'a CaptureReport) -> Vec<Self> {
        let row = |rule, measurement: &'a Measurement| Self {
            rule,
            measurement,
            tone: Tone::of_check(measurement.outcome, rule),
            uncertainty: uncertainty(
                report,
                Some(measurement.min),
                Some(measurement.minimum),
                measurement.outcome == Outcome::Fail,
            ),
        };
        report
            .rules
            .iter()
            .flat_map(|rule| rule.measurements.iter().map(move |measurement| row(rule, measurement)))
            .collect()
    }

    /// A top frequency is measured as a period.
    pub fn frequency(&self) -> Option<Quantity> {
        Some(self.measurement.limit.value).filter(|value| matches!(value, Quantity::Rate(_)))
    }

    /// The basis, where it is anything but the chip's own datasheet.
    pub fn caveat(&self) -> Option<Basis> {
        Some(self.measurement.limit.basis).filter(|&basis| basis != Basis::Datasheet)
    }

    pub fn margin(&self) -> String {
        let margin = self.measurement.worst_margin;
        if margin > Span::ZERO { format!("+{margin}") } else { margin.to_string() }
    }

    pub fn give_or_take(&self) -> String {
        if self.uncertainty == Span::ZERO { "exact".to_owned() } else { format!("± {:.3}", self.uncertainty) }
    }

    pub fn histogram(&self) -> Option<Histogram<'a>> {
        let svg = plot::histogram(self.measurement, self.uncertainty, self.tone)?;
        Some(Histogram { part: &self.rule.part, measurement: self.measurement, svg })
    }
}
