//! The result of a check: one value, of which text, JSON, JUnit and HTML are views.

mod finding;
mod part;
mod screen;

use schemars::JsonSchema;
use serde::Serialize;

pub use finding::{CapturedEdge, Counts, Finding, Measurement, RuleResult, Severity};
pub use part::{CellDifference, KeyPress, Nets, PartReport, Reading};
pub use screen::Screen;
pub(crate) use screen::{Cursor, DotLook, LcdLook, Look};

use crate::error::Error;
use crate::units::{Rate, Span, Time};

/// What a capture proves.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Verdict {
    /// Every check passed or only warned.
    Pass,
    /// No check failed, but some could not be decided.
    Inconclusive,
    /// A check failed.
    Fail,
    /// The capture could not be checked.
    #[default]
    Error,
}

impl Verdict {
    pub(crate) fn word(self) -> &'static str {
        match self {
            Self::Pass => "pass",
            Self::Inconclusive => "inconclusive",
            Self::Fail => "fail",
            Self::Error => "error",
        }
    }
}

impl std::fmt::Display for Verdict {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(self.word())
    }
}

/// Where the wiring came from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum WiringOrigin {
    /// A board file.
    BoardFile,
    /// `--chip`, `--pin` or `--backpack`.
    Flags,
    /// The channels' names.
    Names,
    /// The analyzer settings saved in the capture.
    Session,
    /// The behaviour of the lines.
    Waveforms,
}

/// A capture's file and time base.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct CaptureFacts {
    /// The file format.
    pub format: &'static str,
    /// The sample rate, stated or inferred; null for exact times.
    #[serde(rename = "sample_rate_hz")]
    pub sample_rate: Option<Rate>,
    /// The most by which a measured interval can be wrong.
    #[serde(rename = "uncertainty_ns")]
    pub uncertainty: Span,
    /// Which resolution was assumed, and why.
    pub resolution: String,
    /// The first moment, on the file's own time axis.
    #[serde(rename = "start_ns")]
    pub start: Time,
    /// The length.
    #[serde(rename = "duration_ns")]
    pub duration: Span,
}

/// Everything found in one capture.
#[derive(Debug, Clone, Default, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct CaptureReport {
    /// The path as given.
    pub path: String,
    /// What the capture proves. Warnings and allowed rules do not change it.
    pub verdict: Verdict,
    /// Why the capture could not be checked.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    /// The file and its time base.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub capture: Option<CaptureFacts>,
    /// Where the wiring came from.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wiring: Option<WiringOrigin>,
    /// The parts, in the order of the board file.
    pub parts: Vec<PartReport>,
    /// The counts of every rule that was checked, over the whole capture.
    pub rules: Vec<RuleResult>,
    /// The first and the worst breaches of each rule, causes before their consequences.
    pub findings: Vec<Finding>,
    /// What had to be assumed, a sentence each.
    pub assumptions: Vec<String>,
    /// Where the HTML report finds the capture again, to gather its evidence.
    #[serde(skip)]
    pub(crate) origin: Option<crate::capture::Origin>,
}

impl CaptureReport {
    /// The report of a capture that could not be checked.
    pub fn refused(path: &std::path::Path, error: &Error) -> Self {
        Self { path: path.display().to_string(), error: Some(error.to_string()), ..Self::default() }
    }

    /// The counts of all rules added up.
    pub fn totals(&self) -> Counts {
        self.rules.iter().fold(Counts::default(), |sum, rule| sum + rule.counts)
    }

    /// Whether the capture passes with no warning and nothing undecided, as `--strict` asks.
    pub fn passes_strictly(&self) -> bool {
        self.verdict == Verdict::Pass && self.totals().warn == 0
    }

    /// The screen of the first display.
    pub fn screen(&self) -> Option<&Screen> {
        self.parts.iter().find_map(|part| part.screen.as_ref())
    }

    /// The rules in the order of their findings, so causes before their consequences; those with none last.
    pub(crate) fn rules_by_finding(&self) -> Vec<&RuleResult> {
        let mut rules: Vec<_> = self.rules.iter().collect();
        rules.sort_by_cached_key(|rule| {
            let is_its = |finding: &Finding| finding.rule == rule.rule && finding.part == rule.part;
            self.findings.iter().position(is_its).unwrap_or(usize::MAX)
        });
        rules
    }

    /// The findings of one rule on one part.
    pub(crate) fn findings_of<'a>(&'a self, rule: &'a RuleResult) -> impl Iterator<Item = &'a Finding> {
        self.findings.iter().filter(move |finding| finding.rule == rule.rule && finding.part == rule.part)
    }

    /// The worst of the gravest findings of one rule on one part.
    pub(crate) fn worst_finding_of<'a>(&'a self, rule: &'a RuleResult) -> Option<&'a Finding> {
        self.findings_of(rule).max_by_key(|finding| (finding.severity, finding.worst))
    }
}

/// A channel of a capture.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct ChannelInfo {
    /// Its shortest unique name.
    pub name: String,
    /// How often it went from low to high or back.
    pub edges: u64,
}

/// What a capture holds.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct CaptureInfo {
    /// The file and its time base.
    #[serde(flatten)]
    pub capture: CaptureFacts,
    /// The logic channels; a vector is one channel a bit.
    pub channels: Vec<ChannelInfo>,
    /// The names of the analog channels.
    pub analog_channels: Vec<String>,
    /// What had to be assumed in reading the file.
    pub assumptions: Vec<String>,
}

/// One decoded transaction.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Transaction {
    /// When it began.
    #[serde(rename = "time_ns")]
    pub start: Time,
    /// When it was complete.
    #[serde(rename = "end_ns")]
    pub end: Time,
    /// The part that saw it.
    pub part: String,
    /// Its kind, such as `instruction`, `data`, `word` or `press`.
    pub kind: &'static str,
    /// The bytes that it carried.
    pub bytes: Vec<u8>,
    /// What it means.
    pub text: String,
}

/// A screen that stood still long enough to be read.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Still {
    /// The display that showed it.
    pub part: String,
    /// When it was complete.
    #[serde(rename = "from_ns")]
    pub from: Time,
    /// When it began to change, or the end of the capture.
    #[serde(rename = "until_ns")]
    pub until: Time,
    /// What was shown.
    pub screen: Screen,
}

/// An entry in the history of a board, as a person in front of it would tell it.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case", tag = "event")]
#[non_exhaustive]
pub enum Moment {
    /// A display showed something.
    Screen(Box<Still>),
    /// A key was pressed.
    Press(Transaction),
}
