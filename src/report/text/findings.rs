//! Each broken rule once, and what could not be decided.

use super::page::{BAD, BOLD, DIM, Page, UNSURE, WARNING, paint};
use crate::results::{CaptureReport, Finding, RuleResult, Severity};
use crate::words::{list, printable};

fn times(number: u64) -> String {
    match number {
        1 => "once".to_owned(),
        2 => "twice".to_owned(),
        _ => format!("{number} times"),
    }
}

fn breach_count(result: &RuleResult) -> u64 {
    result.counts.fail + result.counts.warn + result.counts.allowed
}

/// The rules that failed or warned, causes first.
pub(super) fn breaches(page: &mut Page, report: &CaptureReport) {
    let mut results = report.rules_by_finding();
    results.retain(|result| breach_count(result) > 0);
    let follows = |consequence: &RuleResult, cause: &RuleResult| {
        consequence.part == cause.part
            && consequence.caused_by == Some(cause.rule)
            && cause.caused_by.is_none()
            && cause.allowed_because.is_none()
    };
    for result in results.iter().filter(|result| !results.iter().any(|cause| follows(result, cause))) {
        let Some(worst) = report.worst_finding_of(result) else { continue };
        page.gap();
        heading(page, result, worst, report.parts.len() > 1);
        // Each unmet expectation is a different one.
        let shown = report
            .findings_of(result)
            .filter(|finding| std::ptr::eq(*finding, worst) || result.rule.id.starts_with("expect."));
        for finding in shown {
            let edge = finding.edge.as_ref().map(|edge| format!(" (the captured edge: {edge})")).unwrap_or_default();
            page.paragraph("  ", &format!("{}{edge}", finding.message));
            page.lines("    ", finding.excerpt.iter().map(|line| printable(line).into_owned()));
        }
        let consequences: Vec<_> =
            results.iter().filter(|other| follows(other, result)).map(|other| consequence(other)).collect();
        if !consequences.is_empty() {
            page.paragraph(&paint(DIM, "  hence: "), &list(consequences));
        }
        match &result.allowed_because {
            Some(reason) => page.paragraph(&paint(DIM, "  reason: "), reason),
            None => page.paragraph(&paint(BOLD, "  fix: "), &worst.help),
        }
    }
}

fn consequence(result: &RuleResult) -> String {
    let verb = match (result.counts.fail, result.counts.warn) {
        (0, 0) => format!("is allowed {}", times(result.counts.allowed)),
        (0, warn) => format!("warns {}", times(warn)),
        (fail, _) => format!("fails {}", times(fail)),
    };
    format!("{} {verb}", result.rule.id)
}

fn heading(page: &mut Page, result: &RuleResult, worst: &Finding, needs_part: bool) {
    let (style, label, number) = match worst.severity {
        _ if worst.allowed => (DIM, "allowed", result.counts.allowed),
        Severity::Error => (BAD, "error", result.counts.fail),
        Severity::Warning | Severity::Inconclusive => (WARNING, "warning", result.counts.warn),
    };
    let part = if needs_part { format!(" on {}", printable(&result.part)) } else { String::new() };
    let also = if worst.severity == Severity::Error && result.counts.warn > 0 {
        format!(" (and {} marginal)", result.counts.warn)
    } else {
        String::new()
    };
    let place = if number == 1 { "at" } else { "the worst at" };
    page.line(format!(
        "{}{part}: {}{also}, {place} {}",
        paint(style, &format!("{label}[{}]", result.rule.id)),
        times(number),
        worst.time
    ));
}

/// The rules with inconclusive checks, and the sample rate that might settle them.
pub(super) fn undecided(page: &mut Page, report: &CaptureReport) {
    let open = || report.rules.iter().filter(|result| result.counts.inconclusive > 0);
    if open().next().is_none() {
        return;
    }
    let mut counts = indexmap::IndexMap::<_, u64>::new();
    open().for_each(|result| *counts.entry(result.rule.id).or_default() += result.counts.inconclusive);
    let rules = list(counts.iter().map(|(id, number)| format!("{id} ({number})")));
    let rate = report.capture.as_ref().and_then(|facts| facts.sample_rate);
    let needed = open().filter_map(|result| result.deciding_rate).max_by(|a, b| a.hertz().total_cmp(&b.hertz()));
    let text = match (rate, needed) {
        (Some(rate), Some(needed)) => format!("{rate} cannot tell {rules}; {needed} would have a chance"),
        (Some(rate), None) => format!("{rate} cannot tell {rules}"),
        (None, _) => format!("the capture cannot tell {rules}"),
    };
    page.paragraph(&paint(UNSURE, "undecided: "), &text);
}
