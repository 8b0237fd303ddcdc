//! From the parts' ledgers to one report: allowances, the order of causes, and the verdict.

use std::cmp::Reverse;

use indexmap::IndexMap;

use super::Session;
use crate::board::Board;
use crate::capture::Ending;
use crate::engine::Replayed;
use crate::results::{CaptureReport, Counts, Finding, PartReport, RuleResult, Severity, Verdict};
use crate::rules::{Rule, capture, wiring};
use crate::timing::Outcome;
use crate::units::Time;
use crate::words::list;

/// A rule with its findings.
pub(super) type Entry = (RuleResult, Vec<Finding>);

/// One check that no part made. `breach` is its message and the lines to show under it.
pub(super) fn single_check(
    part: &str,
    rule: &'static Rule,
    time: Time,
    outcome: Outcome,
    (message, excerpt): (String, Vec<String>),
) -> Entry {
    let mut counts = Counts::default();
    counts.count(outcome);
    let finding = Severity::of(outcome).map(|severity| Finding {
        part: part.to_owned(),
        rule,
        severity,
        time,
        from: None,
        measured: None,
        limit: None,
        message,
        help: rule.fix.to_owned(),
        pins: Vec::new(),
        edge: None,
        excerpt,
        worst: true,
        allowed: false,
    });
    let result = RuleResult {
        part: part.to_owned(),
        rule,
        counts,
        findings_omitted: 0,
        worst_margin: None,
        worst_time: None,
        deciding_rate: None,
        caused_by: None,
        allowed_because: None,
        measurements: Vec::new(),
    };
    (result, finding.into_iter().collect())
}

pub(super) fn conclude(
    session: &Session,
    parts: Vec<Replayed>,
    expectations: Vec<Entry>,
    ending: &Ending,
) -> CaptureReport {
    let header = &session.capture.header;
    let mut report = CaptureReport {
        path: session.path.display().to_string(),
        capture: Some(super::session::facts(header, ending)),
        wiring: Some(session.wiring.origin),
        assumptions: [&header.assumptions[..], &session.wiring.notes].concat(),
        ..CaptureReport::default()
    };
    let mut entries = Vec::new();
    if let Some(place) = &ending.truncated {
        let message = format!("the file breaks off at {place}; what comes before was checked");
        entries.push(single_check("capture", &capture::TRUNCATED, ending.end, Outcome::Warn, (message, Vec::new())));
    }
    let several = parts.len() > 1;
    for part in parts {
        let name = &part.report.name;
        if part.report.transactions == 0 {
            let still: Vec<_> = part.still_pins().collect();
            let why =
                if still.is_empty() { String::new() } else { format!("; these pins never move: {}", list(still)) };
            entries.push(single_check(
                name,
                &wiring::IDLE,
                ending.end,
                Outcome::Warn,
                (format!("nothing was decoded for `{name}`{why}"), Vec::new()),
            ));
        }
        let attributed =
            |assumption: &String| if several { format!("{name}: {assumption}") } else { assumption.clone() };
        report.assumptions.extend(part.ledger.assumptions.iter().map(attributed));
        let mut own = part.ledger.close();
        own.sort_by_key(|(result, _)| Rule::all().position(|rule| rule == result.rule));
        entries.append(&mut own);
        report.parts.push(part.report);
    }
    entries.extend(merged(expectations));
    for entry in &mut entries {
        allow(entry, &session.wiring.board);
    }
    report.rules = entries.iter().map(|(result, _)| result.clone()).collect();
    let explains_others = |cause: &RuleResult| {
        report.rules.iter().any(|other| other.part == cause.part && other.caused_by == Some(cause.rule))
    };
    entries.sort_by_key(|(result, findings)| {
        let severity = findings.iter().map(|finding| finding.severity).max();
        let is_root = result.caused_by.is_none() && explains_others(result);
        (
            result.allowed_because.is_some(),
            !is_root,
            result.caused_by.is_some(),
            Reverse(severity),
            findings.first().map(|finding| finding.time),
        )
    });
    report.findings = entries.into_iter().flat_map(|(_, findings)| findings).collect();
    let stands_alone = |finding: &Finding| {
        report
            .rules
            .iter()
            .any(|result| result.rule == finding.rule && result.part == finding.part && result.caused_by.is_none())
    };
    let blames_a_limit = |part: &&PartReport| {
        report.findings.iter().any(|finding| {
            finding.part == part.name
                && finding.severity == Severity::Error
                && finding.limit.is_some()
                && stands_alone(finding)
        })
    };
    let guessed =
        report.parts.iter().filter(|part| session.wiring.guessed_chips.contains(&part.name)).filter(blames_a_limit);
    let guesses: Vec<_> = guessed.map(|part| format!("{} at {} V", part.chip, part.supply)).collect();
    if !guesses.is_empty() {
        report.assumptions.push(format!(
            "a capture does not show the chip: the limits are those of {}; --chip and --supply choose others",
            list(guesses)
        ));
    }
    report.verdict = match report.totals().worst() {
        Outcome::Fail => Verdict::Fail,
        Outcome::Inconclusive => Verdict::Inconclusive,
        Outcome::Pass | Outcome::Warn => Verdict::Pass,
    };
    report
}

/// One entry for each part and rule.
fn merged(entries: Vec<Entry>) -> impl Iterator<Item = Entry> {
    let mut merged: IndexMap<(String, &str), Entry> = IndexMap::new();
    for (result, mut findings) in entries {
        match merged.entry((result.part.clone(), result.rule.id)) {
            indexmap::map::Entry::Vacant(place) => drop(place.insert((result, findings))),
            indexmap::map::Entry::Occupied(place) => {
                let (earlier, earlier_findings) = place.into_mut();
                earlier.counts = earlier.counts + result.counts;
                findings.iter_mut().for_each(|finding| finding.worst = earlier_findings.is_empty());
                earlier_findings.append(&mut findings);
            }
        }
    }
    merged.into_values()
}

fn allow((result, findings): &mut Entry, board: &Board) {
    let of_part = board.parts.get(&result.part).into_iter().flat_map(|part| &part.allow);
    let Some((_, reason)) =
        of_part.chain(&board.allow).find(|(id, _)| Rule::named(id).is_ok_and(|rule| rule == result.rule))
    else {
        return;
    };
    let pass = result.counts.pass;
    result.counts = Counts { pass, allowed: result.counts.total() - pass, ..Counts::default() };
    result.allowed_because = Some(reason.clone());
    findings.iter_mut().for_each(|finding| finding.allowed = true);
}
