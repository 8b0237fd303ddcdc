//! The word and the colour of an outcome.

use std::fmt;

use crate::results::{Counts, Finding, RuleResult, Severity, Verdict};
use crate::timing::Outcome;

/// From the least to the most pressing. It is displayed as its word, which is also its CSS class.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Tone {
    Pass,
    Allowed,
    Warning,
    Inconclusive,
    Error,
    Fail,
}

impl Tone {
    pub fn of_rule(rule: &RuleResult) -> Self {
        rule.counts.into()
    }

    /// The tone of one check of a rule, given what became of that rule by the end of the capture.
    pub fn of_check(outcome: Outcome, rule: &RuleResult) -> Self {
        if outcome == Outcome::Pass { Self::Pass } else { Self::from(outcome).min(rule.counts.into()) }
    }
}

impl From<Outcome> for Tone {
    fn from(outcome: Outcome) -> Self {
        match outcome {
            Outcome::Pass => Self::Pass,
            Outcome::Warn => Self::Warning,
            Outcome::Inconclusive => Self::Inconclusive,
            Outcome::Fail => Self::Fail,
        }
    }
}

impl From<Counts> for Tone {
    fn from(counts: Counts) -> Self {
        match counts.worst() {
            Outcome::Pass if counts.allowed > 0 => Self::Allowed,
            outcome => outcome.into(),
        }
    }
}

impl From<&Finding> for Tone {
    fn from(finding: &Finding) -> Self {
        match finding.severity {
            _ if finding.allowed => Self::Allowed,
            Severity::Inconclusive => Self::Inconclusive,
            Severity::Warning => Self::Warning,
            Severity::Error => Self::Fail,
        }
    }
}

impl From<Verdict> for Tone {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Pass => Self::Pass,
            Verdict::Inconclusive => Self::Inconclusive,
            Verdict::Fail => Self::Fail,
            Verdict::Error => Self::Error,
        }
    }
}

impl fmt::Display for Tone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Pass => "pass",
            Self::Allowed => "allowed",
            Self::Warning => "warning",
            Self::Inconclusive => "inconclusive",
            Self::Error => "error",
            Self::Fail => "fail",
        })
    }
}
