//! JUnit XML: a suite for each capture, and in it a test case for each rule of each part.

use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};

use crate::error::{Error, Result};
use crate::results::{CaptureReport, Finding, RuleResult};
use crate::timing::Outcome;
use crate::words::printable;

/// Reports as JUnit XML. With `strict`, a warning or an inconclusive check is a failure.
pub fn junit(reports: &[CaptureReport], strict: bool) -> Result<String> {
    let mut run = Report::new("busglass");
    run.add_test_suites(reports.iter().map(|report| suite(report, strict)));
    run.to_string().map_err(|cause| Error::new(format!("the JUnit XML could not be laid out: {cause}")))
}

fn suite(report: &CaptureReport, strict: bool) -> TestSuite {
    let path = printable(&report.path).into_owned();
    let mut suite = TestSuite::new(&path);
    suite.add_property(("verdict", report.verdict.to_string().as_str()));
    if let Some(capture) = &report.capture {
        suite.add_property(("resolution", &*printable(&capture.resolution)));
    }
    if !report.assumptions.is_empty() {
        suite.set_system_out(lines(&report.assumptions));
    }
    // This case is always there, so that a dashboard sees a file that was refused turn into one that passes.
    let cases = report.rules.iter().map(|rule| rule_case(report, rule, strict));
    for mut case in std::iter::once(decoding_case(report)).chain(cases) {
        // GitLab takes cases with one class and name for the same test.
        case.set_classname(&path).extra.insert("file".into(), path.as_str().into());
        suite.add_test_case(case);
    }
    suite
}

fn decoding_case(report: &CaptureReport) -> TestCase {
    let mut status = TestCaseStatus::success();
    if let Some(error) = &report.error {
        status = TestCaseStatus::non_success(NonSuccessKind::Error);
        status.set_message(lines(error.lines().take(1))).set_description(lines(error.lines()));
    }
    TestCase::new("capture is decoded", status)
}

fn rule_case(report: &CaptureReport, rule: &RuleResult, strict: bool) -> TestCase {
    let details = details(report, rule);
    let summary = match report.worst_finding_of(rule) {
        Some(finding) => format!("{}: {}", rule.headline(), finding.message),
        None => rule.counts.to_string(),
    };
    let (mut status, message) = match (rule.counts.worst(), &rule.allowed_because) {
        (Outcome::Pass, Some(reason)) if rule.counts.allowed > 0 => {
            (TestCaseStatus::skipped(), format!("allowed ({reason}): {summary}"))
        }
        (Outcome::Pass, _) => (TestCaseStatus::success(), summary),
        (Outcome::Warn, _) if !strict => (TestCaseStatus::success(), summary),
        (Outcome::Inconclusive, _) if !strict => (TestCaseStatus::skipped(), summary),
        _ => (TestCaseStatus::non_success(NonSuccessKind::Failure), summary),
    };
    status.set_message(lines([message])).set_type(rule.rule.id).set_description(&details);
    let passed = matches!(status, TestCaseStatus::Success { .. });
    let mut case = TestCase::new(lines([format!("{}: {}", rule.part, rule.rule.id)]), status);
    case.set_assertions(usize::try_from(rule.counts.total()).unwrap_or(usize::MAX));
    if passed {
        case.set_system_out(details);
    }
    case
}

fn details(report: &CaptureReport, rule: &RuleResult) -> String {
    let mut text = vec![rule.counts.to_string()];
    text.extend(rule.measurements.iter().map(|measured| {
        let limit = &measured.limit;
        format!("{} {}: shortest {}, margin {}", limit.symbol, limit.value, measured.min, measured.worst_margin)
    }));
    text.extend(rule.caused_by.map(|cause| format!("follows from {}", cause.id)));
    text.extend(report.findings_of(rule).flat_map(finding_lines));
    if rule.findings_omitted > 0 {
        text.push(format!("and {} more", rule.findings_omitted));
    }
    text.extend(rule.deciding_rate.map(|rate| format!("sampling at {rate} may decide it")));
    text.extend(report.worst_finding_of(rule).map(|finding| format!("help: {}", finding.help)));
    lines(text)
}

fn finding_lines(finding: &Finding) -> impl Iterator<Item = String> {
    let excerpt = finding.excerpt.iter().map(|line| format!("    {line}"));
    std::iter::once(format!("at {}: {}", finding.time, finding.message)).chain(excerpt)
}

/// The lines as one text that XML 1.0 can hold.
fn lines(lines: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    lines.into_iter().map(|line| printable(line.as_ref()).into_owned()).collect::<Vec<_>>().join("\n")
}
