//! Rule counts, measurements and findings.

use schemars::JsonSchema;
use serde::Serialize;

use crate::rules::Rule;
use crate::timing::{Limit, Outcome};
use crate::units::{Rate, Span, Time};

/// How often a rule had each outcome.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Counts {
    /// Checks that passed.
    pub pass: u64,
    /// Checks that warned.
    pub warn: u64,
    /// Checks that failed.
    pub fail: u64,
    /// Checks that could not be decided.
    pub inconclusive: u64,
    /// Checks that did not pass, under a rule that was allowed.
    pub allowed: u64,
}

impl Counts {
    #[inline]
    pub(crate) fn count(&mut self, outcome: Outcome) {
        *match outcome {
            Outcome::Pass => &mut self.pass,
            Outcome::Warn => &mut self.warn,
            Outcome::Inconclusive => &mut self.inconclusive,
            Outcome::Fail => &mut self.fail,
        } += 1;
    }

    /// The worst outcome that occurred, leaving aside what was allowed.
    pub fn worst(&self) -> Outcome {
        let outcomes =
            [(self.fail, Outcome::Fail), (self.inconclusive, Outcome::Inconclusive), (self.warn, Outcome::Warn)];
        outcomes.into_iter().find(|&(count, _)| count > 0).map_or(Outcome::Pass, |(_, outcome)| outcome)
    }

    /// The number of checks.
    pub fn total(&self) -> u64 {
        self.pass + self.warn + self.fail + self.inconclusive + self.allowed
    }
}

impl std::fmt::Display for Counts {
    /// "2 failed, 31 passed".
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(&crate::words::tally([
            (self.fail, "failed"),
            (self.inconclusive, "undecided"),
            (self.warn, "warned"),
            (self.allowed, "allowed"),
            (self.pass, "passed"),
        ]))
    }
}

impl std::ops::Add for Counts {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self {
            pass: self.pass + other.pass,
            warn: self.warn + other.warn,
            fail: self.fail + other.fail,
            inconclusive: self.inconclusive + other.inconclusive,
            allowed: self.allowed + other.allowed,
        }
    }
}

/// All measurements against one minimum time, or the period of one top frequency.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Measurement {
    /// The limit and its source.
    pub limit: Limit,
    /// The limit as a time.
    #[serde(rename = "limit_ns")]
    pub minimum: Span,
    /// The number of intervals measured.
    pub count: u64,
    /// The shortest.
    #[serde(rename = "min_ns")]
    pub min: Span,
    /// The median, to within 1.6 %.
    #[serde(rename = "median_ns")]
    pub median: Span,
    /// The longest.
    #[serde(rename = "max_ns")]
    pub max: Span,
    /// The shortest less the limit.
    #[serde(rename = "worst_margin_ns")]
    pub worst_margin: Span,
    /// Where the shortest ended.
    #[serde(rename = "worst_time_ns")]
    pub worst_time: Time,
    /// The worst outcome against this limit.
    pub outcome: Outcome,
    /// The occupied bins in rising order: a value from each, and its count.
    #[serde(skip)]
    pub(crate) histogram: Vec<(Span, u64)>,
}

/// How one rule fared on one part.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct RuleResult {
    /// The part's name; `capture` for a rule about the file.
    pub part: String,
    /// The rule.
    #[serde(rename = "id")]
    pub rule: &'static Rule,
    /// Its outcomes.
    #[serde(flatten)]
    pub counts: Counts,
    /// How many breaches are not in the list of findings.
    pub findings_omitted: u64,
    /// The least margin over its measurements.
    #[serde(rename = "worst_margin_ns", skip_serializing_if = "Option::is_none")]
    pub worst_margin: Option<Span>,
    /// Where that was.
    #[serde(rename = "worst_time_ns", skip_serializing_if = "Option::is_none")]
    pub worst_time: Option<Time>,
    /// A sample rate that would have a chance to decide the inconclusive checks.
    #[serde(rename = "deciding_rate_hz", skip_serializing_if = "Option::is_none")]
    pub deciding_rate: Option<Rate>,
    /// The rule whose breach explains the breaches of this one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub caused_by: Option<&'static Rule>,
    /// Why the rule is allowed, if it is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub allowed_because: Option<String>,
    /// Its timing limits and what was measured against them.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub measurements: Vec<Measurement>,
}

impl RuleResult {
    /// The rule's title, as a question where nothing was proven.
    pub(crate) fn headline(&self) -> String {
        let title = self.rule.title;
        if self.counts.worst() != Outcome::Inconclusive || self.counts.warn > 0 {
            return title.to_owned();
        }
        let (first, rest) = title.split_once(' ').unwrap_or((title, ""));
        let is_name = first.chars().skip(1).any(char::is_uppercase) || first == "E";
        format!("Cannot tell whether {} {rest}", if is_name { first.to_owned() } else { first.to_lowercase() })
    }
}

/// How bad a finding is, from the least to the most.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Severity {
    /// The check could not be decided.
    Inconclusive,
    /// The check warned.
    Warning,
    /// The check failed.
    Error,
}

impl Severity {
    pub(crate) fn of(outcome: Outcome) -> Option<Self> {
        match outcome {
            Outcome::Pass => None,
            Outcome::Warn => Some(Self::Warning),
            Outcome::Inconclusive => Some(Self::Inconclusive),
            Outcome::Fail => Some(Self::Error),
        }
    }
}

/// The edge in the capture behind a change of a derived net.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct CapturedEdge {
    /// The channel.
    pub channel: String,
    /// Whether it rose.
    pub rising: bool,
    /// When.
    #[serde(rename = "time_ns")]
    pub time: Time,
}

impl std::fmt::Display for CapturedEdge {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} {} at {}", self.channel, if self.rising { "rising" } else { "falling" }, self.time)
    }
}

/// One check that did not pass.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Finding {
    /// The part's name; `capture` for a finding about the file.
    pub part: String,
    /// The rule.
    pub rule: &'static Rule,
    /// How bad it is.
    pub severity: Severity,
    /// When it happened: the end of the interval, if one was measured.
    #[serde(rename = "time_ns")]
    pub time: Time,
    /// The start of the interval.
    #[serde(rename = "from_ns", skip_serializing_if = "Option::is_none")]
    pub from: Option<Time>,
    /// The length of the interval; negative if the edges came in the wrong order.
    #[serde(rename = "measured_ns", skip_serializing_if = "Option::is_none")]
    pub measured: Option<Span>,
    /// The limit that it was held against.
    #[serde(rename = "limit_ns", skip_serializing_if = "Option::is_none")]
    pub limit: Option<Span>,
    /// What happened.
    pub message: String,
    /// What to do.
    pub help: String,
    /// The pins involved.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub pins: Vec<String>,
    /// For a part behind glue, the captured edge that moved its pins.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub edge: Option<CapturedEdge>,
    /// Lines to show as they are: a diff, or the screen under another wiring.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub excerpt: Vec<String>,
    /// Whether this is the worst finding of its rule, part and severity.
    pub worst: bool,
    /// Whether its rule is allowed, so that it does not count.
    pub allowed: bool,
}
