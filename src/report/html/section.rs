//! One capture's part of the report, within its share of the file.

use std::ops::RangeInclusive;

use askama::Template;
use indexmap::IndexSet;

use super::evidence::{Evidence, Gatherer, MOST_WAVEFORMS};
use super::findings::Breach;
use super::parts::{Display, Input, Slider};
use super::tables::{Histogram, LimitRow};
use super::tone::Tone;
use super::transactions::Transactions;
use super::{Budget, file_name, plot, prose, sentence, unless_zero};
use crate::check::Check;
use crate::error::{Error, Result};
use crate::results::{CaptureReport, PartReport, RuleResult};
use crate::timing::Limit;
use crate::units::Span;
use crate::words::count;

/// The screens' history may take this fraction of a capture's share.
const HISTORY_SHARE: usize = 3;
/// For the headings and notes that come with the evidence.
const MARKUP_BYTES: usize = 10_000;

#[derive(Template)]
#[template(path = "capture.html")]
struct Section<'a> {
    /// Makes its anchors unique.
    id: usize,
    report: &'a CaptureReport,
    sha256: Option<String>,
    displays: Vec<Display<'a>>,
    inputs: Vec<Input<'a>>,
    breaches: Vec<Breach<'a>>,
    limits: Vec<LimitRow<'a>>,
    overview: Option<String>,
    histograms: Vec<Histogram<'a>>,
    sliders: Vec<Slider<'a>>,
    transactions: Transactions,
    left_out: Vec<String>,
}

/// The section in about the fewest of `bytes`; `None` if even its bare text is more than the most.
pub(super) fn render(
    check: &Check,
    report: &CaptureReport,
    id: usize,
    bytes: RangeInclusive<usize>,
    progress: &mut dyn FnMut(f32),
) -> askama::Result<Option<String>> {
    let (share, most) = bytes.into_inner();
    let bare = Section::new(report, id).render()?;
    if bare.len() > most {
        return Ok(None);
    }
    let mut budget = Budget(share.saturating_sub(bare.len() + MARKUP_BYTES));
    let gathered = gather(check, report, budget.0 / HISTORY_SHARE, progress);
    let mut section = Section::new(report, id);
    section.illustrate(&gathered, &mut budget)?;
    let full = section.render()?;
    Ok(Some(if full.len() <= most { full } else { bare }))
}

/// The evidence and the file's SHA-256, for a capture that was checked.
type Gathered<'a> = Option<Result<(Evidence<'a>, String)>>;

fn gather<'a>(
    check: &Check,
    report: &'a CaptureReport,
    picture_bytes: usize,
    progress: &mut dyn FnMut(f32),
) -> Gathered<'a> {
    let mut evidence = Evidence::new(report, report.capture.as_ref()?, picture_bytes);
    Some(check.revisit(report, |session| {
        let (parts, _) = session.replay(&mut Gatherer { evidence: &mut evidence, progress }, None)?;
        if parts.iter().map(|part| part.report.transactions).ne(report.parts.iter().map(|part| part.transactions)) {
            return Err(Error::new("it no longer gives the same transactions"));
        }
        Ok((evidence, session.capture.sha256()?))
    }))
}

fn name_and_chip(part: &PartReport) -> String {
    if part.name == part.chip { part.name.clone() } else { format!("{}, {}", part.name, part.chip) }
}

impl<'a> Section<'a> {
    /// All the text, and no picture.
    fn new(report: &'a CaptureReport, id: usize) -> Self {
        Self {
            id,
            report,
            sha256: None,
            displays: report.parts.iter().filter_map(Display::of).collect(),
            inputs: report.parts.iter().filter_map(Input::of).collect(),
            breaches: Breach::all(report),
            limits: LimitRow::all(report),
            overview: None,
            histograms: Vec::new(),
            sliders: Vec::new(),
            transactions: Transactions::default(),
            left_out: Vec::new(),
        }
    }

    /// Adds pictures, plots and transactions, the most telling first, while the budget lasts.
    fn illustrate(&mut self, gathered: &'a Gathered<'a>, budget: &mut Budget) -> askama::Result<()> {
        let undrawn = self.displays.iter_mut().map(|display| display.draw(budget)).filter(|&drawn| !drawn).count();
        self.leave_out(undrawn, "picture");
        let (evidence, sha256) = match gathered {
            None => return Ok(()),
            Some(Ok(gathered)) => gathered,
            Some(Err(error)) => {
                self.left_out
                    .push(format!("The plots and lists, as the capture could not be read again: {}", error.one_line()));
                return Ok(());
            }
        };
        self.sha256 = Some(sha256.clone());
        let report = self.report;
        let mut undrawn = self
            .breaches
            .iter_mut()
            .map(|breach| breach.draw(report, evidence, budget))
            .filter(|&drawn| !drawn)
            .count();
        self.overview = plot::overview(report, &evidence.timeline).filter(|svg| budget.spend(svg.len()));
        undrawn += usize::from(self.overview.is_none());
        for histogram in self.limits.iter().filter_map(LimitRow::histogram) {
            if budget.spend(histogram.cost()) {
                self.histograms.push(histogram);
            } else {
                undrawn += 1;
            }
        }
        self.leave_out(undrawn, "plot");
        if evidence.unrecorded > 0 {
            self.left_out
                .push(format!("{} beyond the first {MOST_WAVEFORMS}.", count(evidence.unrecorded, "waveform")));
        }

        for (part, history) in report.parts.iter().zip(&evidence.histories) {
            let slider = Slider::new(part, history, budget);
            if (slider.frames.len() as u64) < history.seen() {
                self.left_out.push(format!(
                    "{} of the {} of {}; `busglass screen --history` lists them all.",
                    history.seen() - slider.frames.len() as u64,
                    count(history.seen(), "screen"),
                    part.name
                ));
            }
            self.sliders.extend(Some(slider).filter(|slider| !slider.frames.is_empty()));
        }
        self.transactions = Transactions::new(self.id, report, &evidence.listings, &mut self.breaches, budget)?;
        Ok(())
    }

    fn leave_out(&mut self, number: usize, noun: &str) {
        if number > 0 {
            self.left_out.push(format!("{}, to keep the file under 5 MB.", count(number, noun)));
        }
    }

    /// Everything that the section does not show.
    fn omissions(&self) -> Vec<String> {
        let mut omissions = self.left_out.clone();
        let all = self.transactions.seen;
        if let unlisted @ 1.. = all.saturating_sub(self.transactions.listed) {
            omissions.push(format!("{unlisted} of {}; `busglass decode` lists them all.", count(all, "transaction")));
        }
        if let findings @ 1.. = self.report.rules.iter().map(|rule| rule.findings_omitted).sum::<u64>() {
            omissions.push(format!(
                "{} beyond the first and the worst of each rule. The counts and the plots cover them.",
                count(findings, "finding")
            ));
        }
        if let presses @ 1.. = self.inputs.iter().map(Input::unlisted).sum::<usize>() {
            omissions.push(format!("{}; `busglass decode` lists them all.", count(presses, "key press")));
        }
        omissions
    }

    fn summary(&self) -> String {
        let totals = self.report.totals();
        match totals.total() {
            0 => "No rule applied to this capture.".to_owned(),
            total @ 2.. if total == totals.pass => format!("All {total} checks passed."),
            total => format!("{}: {totals}.", count(total, "check")),
        }
    }

    /// The measured limit with the least margin in proportion, on a board that has no finding to show.
    fn tightest(&self) -> Option<&LimitRow<'a>> {
        let slack = |row: &LimitRow| match (row.measurement.worst_margin, row.measurement.minimum) {
            // Any margin at all is infinitely more than a limit of zero.
            (margin, minimum) if minimum <= Span::ZERO && margin > Span::ZERO => f64::INFINITY,
            (margin, minimum) => margin.ratio(minimum.max(Span::ns(1))),
        };
        self.limits.iter().min_by(|a, b| slack(a).total_cmp(&slack(b))).filter(|_| self.breaches.is_empty())
    }

    /// The footnotes of the table of limits.
    fn sources(&self) -> IndexSet<&'a str> {
        self.limits.iter().map(|row| row.measurement.limit.source.as_str()).collect()
    }

    fn source_number(&self, row: &LimitRow) -> usize {
        self.sources().get_index_of(row.measurement.limit.source.as_str()).map_or(0, |index| index + 1)
    }

    fn several_parts(&self) -> bool {
        self.report.parts.len() > 1
    }

    fn allowances(&self) -> Vec<(&'a RuleResult, &'a str)> {
        self.report.rules.iter().filter_map(|rule| Some((rule, rule.allowed_because.as_deref()?))).collect()
    }

    /// The limits and thresholds in force that have no row in the table of measurements.
    fn other_limits(&self) -> Vec<(&'a PartReport, &'a Limit)> {
        let is_measured = |part: &PartReport, limit: &Limit| {
            self.limits.iter().any(|row| row.rule.part == part.name && row.measurement.limit.key == limit.key)
        };
        let all = self.report.parts.iter().flat_map(|part| part.limits.iter().map(move |limit| (part, limit)));
        all.filter(|(part, limit)| !is_measured(part, limit)).collect()
    }
}
