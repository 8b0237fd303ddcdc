//! Text for a terminal. It holds colour codes; print it through a stream that strips them where
//! they are not wanted, such as `anstream`.

mod findings;
mod lcd;
mod led;
mod page;
mod parts;
mod reference;

use page::{BAD, BOLD, DIM, GOOD, Page, UNSURE, WARNING, paint};
pub use reference::{chip_text, chips_text, info_text, rule_text, rules_text};

use crate::results::{CaptureFacts, CaptureReport, Look, Moment, Screen, Verdict};
use crate::words::{count, printable, tally};

/// The account of each capture, and a summary table if there are several.
pub fn text(reports: &[CaptureReport]) -> String {
    let mut page = Page::default();
    if let [report] = reports {
        account(&mut page, report);
        return page.into_text();
    }
    for report in reports.iter().filter(|report| !report.passes_strictly() || report.totals().allowed > 0) {
        account(&mut page, report);
        page.line(paint(DIM, &"─".repeat(40)));
    }
    summary(&mut page, reports);
    page.into_text()
}

/// A screen, drawn.
pub fn screen_text(screen: &Screen) -> String {
    let mut page = Page::default();
    page.lines("", draw(screen));
    page.into_text()
}

/// An entry of a board's history.
pub fn moment_text(moment: &Moment) -> String {
    let mut page = Page::default();
    match moment {
        Moment::Screen(still) => {
            page.line(format!(
                "{}  {}, for {:.3}",
                paint(BOLD, &still.from.to_string()),
                printable(&still.part),
                still.until - still.from
            ));
            page.lines("  ", draw(&still.screen));
        }
        Moment::Press(press) => page.line(format!(
            "{}  {}: {}",
            paint(BOLD, &press.start.to_string()),
            printable(&press.part),
            printable(&press.text)
        )),
    }
    page.into_text()
}

fn draw(screen: &Screen) -> Vec<String> {
    match &screen.look {
        Look::Lcd(look) => [lcd::draw(screen, look, &[]), lcd::legend(screen, look)].concat(),
        _ => led::draw(screen).into_iter().chain(off_note(screen)).collect(),
    }
}

/// Dimming alone is lost where there is no colour.
fn off_note(screen: &Screen) -> Option<String> {
    (!screen.on).then(|| "the display is off; this is what its memory holds".to_owned())
}

fn verdict_label(verdict: Verdict) -> String {
    let style = match verdict {
        Verdict::Pass => GOOD,
        Verdict::Inconclusive => UNSURE,
        Verdict::Fail | Verdict::Error => BAD,
    };
    paint(style, &verdict.to_string().to_uppercase())
}

fn time_base(facts: &CaptureFacts) -> String {
    format!("{}, {:.3}, {}", facts.format, facts.duration, facts.resolution)
}

fn account(page: &mut Page, report: &CaptureReport) {
    let Some(facts) = &report.capture else {
        let mut lines = report.error.iter().flat_map(|error| error.lines());
        page.paragraph(&format!("{} ", verdict_label(Verdict::Error)), lines.next().unwrap_or(&report.path));
        lines.for_each(|help| page.paragraph("  ", help.trim()));
        return;
    };
    page.paragraph(&format!("{}: ", paint(BOLD, &report.path)), &time_base(facts));
    parts::wiring(page, report);
    parts::pictures(page, &report.parts);
    findings::breaches(page, report);
    page.gap();
    findings::undecided(page, report);
    for assumption in &report.assumptions {
        page.paragraph(&paint(DIM, "note: "), assumption);
    }
    page.gap();
    page.line(format!("{}: {}", verdict_label(report.verdict), checks(report)));
}

fn checks(report: &CaptureReport) -> String {
    let totals = report.totals();
    match totals.total() {
        0 => "decoded; no rule applied".to_owned(),
        all if all == totals.pass => format!("{} passed", count(all, "check")),
        all => format!("of {}, {totals}", count(all, "check")),
    }
}

fn summary(page: &mut Page, reports: &[CaptureReport]) {
    let mut rows =
        vec![["verdict", "failed", "undecided", "warned", "capture"].map(|title| paint(DIM, title)).to_vec()];
    for report in reports {
        let totals = report.totals();
        let number = |number: u64, style| match (report.verdict, number) {
            (Verdict::Error, _) => "-".to_owned(),
            (_, 0) => "0".to_owned(),
            _ => paint(style, &number.to_string()),
        };
        let counts = [number(totals.fail, BAD), number(totals.inconclusive, UNSURE), number(totals.warn, WARNING)];
        rows.push([&[verdict_label(report.verdict)][..], &counts, &[printable(&report.path).into_owned()]].concat());
    }
    page.table("", &rows);
    let verdicts = [Verdict::Pass, Verdict::Inconclusive, Verdict::Fail, Verdict::Error];
    let share = |verdict| (reports.iter().filter(|report| report.verdict == verdict).count() as u64, verdict.word());
    page.gap();
    page.line(format!("{}: {}", count(reports.len(), "capture"), tally(verdicts.map(share))));
}

impl std::fmt::Display for CaptureReport {
    /// The account that `busglass check` prints, without colour.
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        anstream::adapter::strip_str(&text(std::slice::from_ref(self))).fmt(f)
    }
}
