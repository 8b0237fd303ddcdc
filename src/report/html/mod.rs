//! The HTML report: one file that opens offline, for one capture or many.
//!
//! The markup, the style and the script are in `reports/template/`. The file has a fixed size to spend,
//! and spends it on the most pressing captures first.

mod evidence;
mod findings;
mod image;
mod parts;
mod plot;
mod section;
mod tables;
mod tone;
mod transactions;

use std::cmp::Reverse;
use std::fmt;

use askama::Template;
use base64::Engine;
use sha2::Digest;
use tone::Tone;

use crate::check::Check;
use crate::error::{Error, Result};
use crate::results::{CaptureReport, RuleResult, Verdict};
use crate::words::{clipped, count, printable, tally};

/// What the index and the captures may take. With the style and the script, the file stays under 5 MB.
const CONTENT_BYTES: usize = 4_900_000;
const INDEX_BYTES: usize = 1_500_000;
/// A capture gets at least this much, until there is no more; later ones are only in the index.
const LEAST_SHARE: usize = 160_000;
/// Longer texts are cut: a name or a message of this length comes from a broken file.
const LONGEST_TEXT: usize = 2000;

const STYLE: &str = include_str!("../../../reports/template/style.css");
const SCRIPT: &str = include_str!("../../../reports/template/script.js");

/// The HTML report of captures that were run with `check`.
///
/// Each capture is replayed once more, for the waveforms, transactions and screens around its findings.
/// The same captures give the same bytes, and never more than 5 MB of them.
pub fn html(check: &Check, reports: &[CaptureReport]) -> Result<String> {
    html_with_progress(check, reports, |_| {})
}

/// As [`html`], calling `progress` with the share of the work that is done.
pub fn html_with_progress(check: &Check, reports: &[CaptureReport], mut progress: impl FnMut(f32)) -> Result<String> {
    render(check, reports, &mut progress)
        .map_err(|cause| Error::new(format!("the report could not be laid out: {cause}")))
}

fn render(check: &Check, reports: &[CaptureReport], progress: &mut dyn FnMut(f32)) -> askama::Result<String> {
    let mut by_urgency: Vec<_> = reports.iter().enumerate().collect();
    by_urgency.sort_by_key(|(_, report)| Reverse((Tone::from(report.verdict), Tone::from(report.totals()))));
    let index_row = |id: usize, report, linked| IndexRow { id, report, linked }.render();

    let mut index_room = Budget(INDEX_BYTES);
    let fits = |&&(id, report): &&(usize, _)| index_row(id, report, true).is_ok_and(|row| index_room.spend(row.len()));
    let indexed = by_urgency.iter().take_while(fits).count();
    by_urgency.truncate(indexed);

    let mut room = Budget(CONTENT_BYTES - (INDEX_BYTES - index_room.0));
    let mut entries = Vec::new();
    for (done, &(id, report)) in by_urgency.iter().enumerate() {
        let share = (room.0 / (indexed - done)).max(LEAST_SHARE);
        // The work ends when either the captures or the bytes run out.
        let spent = 1.0 - room.0 as f32 / CONTENT_BYTES as f32;
        let mut advance = |read: f32| progress(((done as f32 + read) / indexed as f32).max(spent));
        let section =
            if share <= room.0 { section::render(check, report, id, share..=room.0, &mut advance)? } else { None };
        let section = section.filter(|section| room.spend(section.len()));
        entries.push((id, index_row(id, report, section.is_some())?, section));
    }
    entries.sort_by_key(|&(id, ..)| id);

    Page {
        reports,
        rows: entries.iter().map(|(_, row, _)| row.as_str()).collect(),
        sections: entries.iter().filter_map(|(.., section)| section.as_deref()).collect(),
    }
    .render()
}

/// Bytes that are left to spend.
struct Budget(usize);

impl Budget {
    /// Takes `bytes` if there are that many.
    fn spend(&mut self, bytes: usize) -> bool {
        self.0.checked_sub(bytes).map(|left| self.0 = left).is_some()
    }
}

#[derive(Template)]
#[template(path = "page.html")]
struct Page<'a> {
    reports: &'a [CaptureReport],
    rows: Vec<&'a str>,
    sections: Vec<&'a str>,
}

impl Page<'_> {
    fn tone(&self) -> Tone {
        self.reports.iter().map(|report| report.verdict.into()).max().unwrap_or(Tone::Error)
    }

    fn subject(&self) -> String {
        match self.reports {
            [only] => file_name(only).to_owned(),
            reports => count(reports.len(), "capture"),
        }
    }

    fn tally(&self) -> String {
        let verdicts = [
            (Verdict::Fail, "failed"),
            (Verdict::Error, "could not be checked"),
            (Verdict::Inconclusive, "inconclusive"),
            (Verdict::Pass, "passed"),
        ];
        let number = |verdict| self.reports.iter().filter(|report| report.verdict == verdict).count() as u64;
        tally(verdicts.map(|(verdict, word)| (number(verdict), word)))
    }

    /// The page's content security policy lets this one script run, and nothing else.
    fn script_hash(&self) -> String {
        base64::engine::general_purpose::STANDARD.encode(sha2::Sha256::digest(self.script()))
    }

    /// A browser hashes the script with Unix line ends, whatever the checkout has.
    fn script(&self) -> String {
        SCRIPT.replace('\r', "")
    }
}

#[derive(Template)]
#[template(path = "index-row.html")]
struct IndexRow<'a> {
    id: usize,
    report: &'a CaptureReport,
    /// Whether the capture has a section.
    linked: bool,
}

impl IndexRow<'_> {
    fn reason(&self) -> String {
        let is_first = |rule: &&RuleResult| {
            self.report.findings_of(rule).any(|finding| std::ptr::eq(finding, &self.report.findings[0]))
        };
        match &self.report.error {
            Some(error) => {
                let cause = error.lines().next().unwrap_or_default();
                let cause =
                    cause.strip_prefix(&self.report.path).and_then(|rest| rest.strip_prefix(": ")).unwrap_or(cause);
                clipped(cause, 200).into_owned()
            }
            None => self.report.rules.iter().find(is_first).map(RuleResult::headline).unwrap_or_default(),
        }
    }
}

fn file_name(report: &CaptureReport) -> &str {
    match std::path::Path::new(&report.path).file_name().and_then(|name| name.to_str()) {
        Some("-") => "standard input",
        name => name.unwrap_or(&report.path),
    }
}

/// A count in a table, where zeros would hide the others.
fn unless_zero(number: &u64) -> String {
    if *number == 0 { String::new() } else { number.to_string() }
}

/// A message as a sentence of its own. A first word that names a pin or a symbol keeps its case.
fn sentence(message: &str) -> String {
    let stop = if message.ends_with(['.', '?', '!']) { "" } else { "." };
    let first_word = message.split(' ').next().unwrap_or_default();
    let is_plain =
        first_word == "a" || first_word.len() > 2 && first_word.bytes().all(|byte| byte.is_ascii_lowercase());
    if is_plain {
        format!("{}{}{stop}", message[..1].to_uppercase(), &message[1..])
    } else {
        format!("{message}{stop}")
    }
}

/// Markup of an explanation, with what it has in backquotes set as code.
fn prose(text: &str) -> String {
    let Ok(escaped) = askama::filters::escape(text, Text);
    let escaped = escaped.to_string();
    if escaped.matches('`').count() % 2 == 1 {
        return escaped;
    }
    let piece =
        |(index, piece): (usize, &str)| if index % 2 == 1 { format!("<code>{piece}</code>") } else { piece.to_owned() };
    escaped.split('`').enumerate().map(piece).collect()
}

/// The escaper of every template, named in `askama.toml`: text stays text, and short.
#[derive(Clone, Copy)]
struct Text;

impl askama::filters::Escaper for Text {
    fn write_escaped_str<W: fmt::Write>(&self, out: W, text: &str) -> fmt::Result {
        askama::filters::Html.write_escaped_str(out, &printable(&clipped(text, LONGEST_TEXT)))
    }
}
