//! A rule that did not pass, with its findings and the waveform of the worst.

use super::evidence::Evidence;
use super::tone::Tone;
use super::{Budget, plot};
use crate::parts::kit::PartId;
use crate::results::{CaptureReport, Finding, RuleResult, Severity};
use crate::units::{Span, Time};

/// A bound on the caption of a waveform.
const CAPTION_BYTES: usize = 400;

pub(super) struct Breach<'a> {
    pub rule: &'a RuleResult,
    pub tone: Tone,
    pub worst: Option<&'a Finding>,
    pub instances: Vec<Instance<'a>>,
    pub diagram: Option<Diagram>,
}

pub(super) struct Instance<'a> {
    pub finding: &'a Finding,
    /// The anchor of its row in the list of transactions.
    pub transaction: Option<String>,
}

impl Instance<'_> {
    pub fn is_like(&self, other: &Finding) -> bool {
        (&self.finding.message, &self.finding.excerpt) == (&other.message, &other.excerpt)
    }

    /// Markup of its time, which leads to its transaction if that is listed.
    pub fn link(&self) -> String {
        let time = self.finding.time;
        match &self.transaction {
            Some(anchor) => format!("<a href=\"#{anchor}\" title=\"Show the transaction\">{time}</a>"),
            None => format!("<span>{time}</span>"),
        }
    }

    pub fn tone(&self) -> Tone {
        self.finding.into()
    }
}

pub(super) struct Diagram {
    pub svg: String,
    /// The zero of its axis.
    pub origin: Time,
    pub hidden_pins: usize,
}

impl<'a> Breach<'a> {
    /// In the order of the findings: causes before their consequences.
    pub fn all(report: &'a CaptureReport) -> Vec<Self> {
        let rules = report.rules_by_finding().into_iter().filter(|rule| Tone::from(rule.counts) != Tone::Pass);
        let breach = |rule| Self {
            rule,
            tone: rule.counts.into(),
            worst: report.worst_finding_of(rule),
            instances: report.findings_of(rule).map(|finding| Instance { finding, transaction: None }).collect(),
            diagram: None,
        };
        rules.map(breach).collect()
    }

    /// The fix, unless nothing suggests a fault: an undecided interval that measures long enough.
    pub fn fix(&self) -> Option<&'a str> {
        let looks_short =
            |worst: &Finding| worst.measured.zip(worst.limit).is_none_or(|(measured, limit)| measured < limit);
        self.worst
            .filter(|worst| worst.severity != Severity::Inconclusive || looks_short(worst))
            .map(|worst| worst.help.as_str())
    }

    /// Draws the waveform, if there is one. False if the budget has no room for it.
    pub fn draw(&mut self, report: &CaptureReport, evidence: &Evidence, budget: &mut Budget) -> bool {
        let diagram = || {
            let (worst, part) = (self.worst?, report.parts.iter().position(|part| part.name == self.rule.part)?);
            let uncertainty = uncertainty(report, worst.measured, worst.limit, worst.severity == Severity::Error);
            let findings: Vec<_> = report.findings_of(self.rule).collect();
            let waveform = evidence.waveform(PartId(part), worst.rule)?;
            let (svg, hidden_pins) =
                plot::waveform(&waveform, &evidence.listings[part].listed, &findings, uncertainty)?;
            Some(Diagram { svg, origin: worst.from.unwrap_or(worst.time), hidden_pins })
        };
        let Some(diagram) = diagram() else { return true };
        self.diagram = Some(diagram).filter(|diagram| budget.spend(diagram.svg.len() + CAPTION_BYTES));
        self.diagram.is_some()
    }
}

/// The most by which a measurement can be wrong. Edges in one write of a glue part have no uncertainty,
/// which is the only way for an interval of zero to fail a limit that is shorter than a sample.
pub(super) fn uncertainty(report: &CaptureReport, measured: Option<Span>, limit: Option<Span>, failed: bool) -> Span {
    let sampling = report.capture.as_ref().map_or(Span::ZERO, |facts| facts.uncertainty);
    let is_one_write = failed && measured == Some(Span::ZERO) && limit.is_some_and(|limit| limit < sampling);
    if is_one_write { Span::ZERO } else { sampling }
}
