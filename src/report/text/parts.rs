//! The wiring of the parts, and what each showed or had typed on it.

use super::lcd;
use super::page::{BOLD, DIM, Page, frame, paint, side_by_side, width};
use crate::results::{CaptureReport, KeyPress, Look, PartReport};
use crate::words::{count, printable};

/// The most presses that are spelled out.
const MOST_PRESSES: usize = 60;

pub(super) fn wiring(page: &mut Page, report: &CaptureReport) {
    for (index, part) in report.parts.iter().enumerate() {
        let pins: Vec<_> = part.pins.iter().map(|(pin, nets)| format!("{pin}={}", nets.names().join(","))).collect();
        let origin = report
            .wiring
            .filter(|_| index + 1 == report.parts.len())
            .map(|origin| format!(" ({origin})"))
            .unwrap_or_default();
        page.paragraph(
            &format!("{}: ", paint(BOLD, &part.name)),
            &format!("{} at {} V; {}{origin}", part.chip, part.supply, pins.join(" ")),
        );
    }
}

pub(super) fn pictures(page: &mut Page, parts: &[PartReport]) {
    for (index, part) in parts.iter().enumerate() {
        let follows_a_line = index.checked_sub(1).is_some_and(|before| is_one_line(&parts[before]));
        picture(page, part, parts.len() > 1, follows_a_line);
    }
}

fn is_one_line(part: &PartReport) -> bool {
    part.screen.is_none() && part.keys.is_none() && !part.readings.is_empty()
}

/// A part's screens, keys and readings.
fn picture(page: &mut Page, part: &PartReport, needs_name: bool, follows_a_line: bool) {
    if part.screen.is_none() && part.keys.is_none() && part.readings.is_empty() {
        return;
    }
    if !(follows_a_line && is_one_line(part)) {
        page.gap();
    }
    let readings = part
        .readings
        .iter()
        .map(|reading| reading.text.as_str())
        .filter(|text| !text.is_empty())
        .collect::<Vec<_>>()
        .join("; ");
    if is_one_line(part) {
        return page.paragraph(&format!("  {}: ", paint(DIM, &part.name)), &readings);
    }
    if needs_name {
        page.line(format!("  {}", paint(DIM, &part.name)));
    }
    page.lines("  ", screens(part));
    if let Some(presses) = &part.keys {
        page.lines("  ", layout(&part.layout, presses));
        keys(page, presses, part.presses());
    }
    if !readings.is_empty() {
        page.paragraph("  ", &readings);
    }
}

fn screens(part: &PartReport) -> Vec<String> {
    let Some(screen) = &part.screen else { return Vec::new() };
    let intended = part.intended_screen.as_ref().filter(|intended| *intended != screen);
    let (Some(intended), Look::Lcd(look), Some(Look::Lcd(intended_look))) =
        (intended, &screen.look, intended.map(|intended| &intended.look))
    else {
        return super::draw(screen);
    };
    let titled = |title: &str, on: bool, lines: Vec<String>| {
        [vec![paint(DIM, &format!("{title}{}", if on { "" } else { " (off)" }))], lines].concat()
    };
    let mut panels = vec![
        titled("predicted", screen.on, lcd::draw(screen, look, &part.differences)),
        titled("intended", intended.on, lcd::draw(intended, intended_look, &part.differences)),
    ];
    if !part.differences.is_empty() {
        panels.push(titled("differing", true, lcd::marks(screen, &part.differences)));
    }
    [side_by_side(&panels), lcd::legend(screen, look)].concat()
}

/// The keys in their places, those that were pressed in brackets.
fn layout(rows: &[Vec<String>], presses: &[KeyPress]) -> Vec<String> {
    let columns = rows.iter().flatten().map(|label| width(&printable(label))).max().unwrap_or(0);
    let key = |label: &String| {
        let padding = " ".repeat(columns - width(&printable(label)));
        if presses.iter().any(|press| press.key == *label) {
            paint(BOLD, &format!("[{label}]{padding}"))
        } else {
            format!(" {} {padding}", printable(label))
        }
    };
    let per_line = (super::page::WIDTH - 4).div_euclid(columns + 2).max(1);
    let lines: Vec<String> =
        rows.iter().flat_map(|row| row.chunks(per_line)).map(|row| row.iter().map(key).collect()).collect();
    if lines.is_empty() { lines } else { frame(&lines) }
}

fn keys(page: &mut Page, presses: &[KeyPress], all: usize) {
    let mut typed: Vec<_> = presses.iter().take(MOST_PRESSES).map(|press| press.key.clone()).collect();
    if all > MOST_PRESSES {
        typed.push(format!("and {} more", all - MOST_PRESSES));
    }
    if presses.is_empty() {
        return page.line("  no key was pressed");
    }
    page.paragraph("  ", &format!("{}: {}", count(all, "press"), typed.join(" ")));
    let responses = || presses.iter().filter_map(|press| press.response);
    if let Some((fastest, slowest)) = responses().min().zip(responses().max()) {
        let (fastest, slowest) = (format!("{fastest:.3}"), format!("{slowest:.3}"));
        let range = if fastest == slowest { fastest } else { format!("{fastest} to {slowest}") };
        page.paragraph("  ", &format!("the screen changed {range} after a press"));
    }
    if all > presses.len() {
        page.paragraph(
            "  ",
            &format!("the marked keys and any response times are those of the first {}", presses.len()),
        );
    }
}
