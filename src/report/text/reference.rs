//! The text of `info`, `chips` and `explain`.

use super::page::{BOLD, DIM, Page, paint};
use crate::board::Backpack;
use crate::chips::ChipDescription;
use crate::error::Result;
use crate::results::CaptureInfo;
use crate::rules::Rule;
use crate::timing::{Basis, Outcome};
use crate::words::{list, printable};

fn cells<const N: usize>(cells: [&str; N]) -> Vec<String> {
    cells.iter().map(|cell| printable(cell).into_owned()).collect()
}

/// What a capture holds.
pub fn info_text(info: &CaptureInfo) -> String {
    let mut page = Page::default();
    let facts = &info.capture;
    page.paragraph("format  ", facts.format);
    page.paragraph("times   ", &facts.resolution);
    page.paragraph("length  ", &format!("{:.6}, from {}", facts.duration, facts.start));
    page.gap();
    let mut rows = vec![vec![paint(DIM, "channel"), paint(DIM, "edges")]];
    rows.extend(info.channels.iter().map(|channel| cells([&channel.name, &channel.edges.to_string()])));
    rows.extend(info.analog_channels.iter().map(|name| cells([name, "analog"])));
    page.table("", &rows);
    for assumption in &info.assumptions {
        page.paragraph(&paint(DIM, "note: "), assumption);
    }
    page.into_text()
}

/// The built-in chips and backpacks.
pub fn chips_text() -> Result<String> {
    let mut page = Page::default();
    let mut chips = ChipDescription::all()?;
    chips.sort_by_key(|chip| crate::parts::KINDS.iter().position(|kind| kind.name == chip.kind));
    let row = |chip: &ChipDescription| {
        let aliases =
            if chip.aliases.is_empty() { String::new() } else { format!(" (also {})", chip.aliases.join(", ")) };
        vec![paint(BOLD, &chip.name), chip.title.clone() + &paint(DIM, &aliases)]
    };
    page.line("Chips, for --chip and the board file:");
    page.table("  ", &chips.iter().map(row).collect::<Vec<_>>());
    page.gap();
    page.line("LCD backpacks, for --backpack:");
    let row = |backpack: &Backpack| vec![paint(BOLD, &backpack.name), backpack.chip.clone(), backpack.title.clone()];
    page.table("  ", &Backpack::all()?.iter().map(row).collect::<Vec<_>>());
    Ok(page.into_text())
}

/// The pins, options and limits of a built-in chip, or of the chip file at a path that ends in `.toml`.
pub fn chip_text(name: &str) -> Result<String> {
    let chip = ChipDescription::named(name)?;
    let mut page = Page::default();
    page.paragraph(&format!("{}: ", paint(BOLD, &chip.name)), &chip.title);
    if !chip.aliases.is_empty() {
        page.paragraph("also called ", &list(&chip.aliases));
    }
    page.gap();
    page.line(paint(BOLD, "Pins") + &paint(DIM, "  ([] takes a list, ? may be left out)"));
    let pin = |pin: &crate::chips::PinDescription| {
        cells([
            &format!("{}{}{}", pin.name, if pin.list { "[]" } else { "" }, if pin.required { "" } else { "?" }),
            pin.about,
        ])
    };
    page.table("  ", &chip.pins.iter().map(pin).collect::<Vec<_>>());
    if !chip.outputs.is_empty() {
        page.gap();
        page.line(paint(BOLD, "Outputs"));
        page.paragraph("  ", chip.outputs);
    }
    page.gap();
    page.line(paint(BOLD, "Supply"));
    page.paragraph("  ", "In volts, with --supply or as `supply` in the board file; 5 if left out.");
    if !chip.options.is_empty() {
        page.gap();
        page.line(paint(BOLD, "Options"));
    }
    for option in &chip.options {
        page.paragraph(&format!("  {}: ", option.name), &option.about);
    }
    for table in &chip.limits {
        let Some(first) = table.limits.first() else { continue };
        let supply = table.supply.map(|[lowest, highest]| format!(" at {lowest} to {highest} V")).unwrap_or_default();
        let basis = if first.basis == Basis::Datasheet { String::new() } else { format!(" ({})", first.basis) };
        page.gap();
        page.paragraph(&format!("{}{basis}: ", paint(BOLD, &format!("Limits{supply}"))), &first.source);
        page.table(
            "  ",
            &table
                .limits
                .iter()
                .map(|limit| cells([limit.key, limit.symbol, &limit.value.to_string(), limit.what]))
                .collect::<Vec<_>>(),
        );
    }
    Ok(page.into_text())
}

fn consequence(rule: &Rule) -> &'static str {
    if rule.worst == Outcome::Fail { "fails" } else { "warns" }
}

/// All rules, a line each.
pub fn rules_text() -> String {
    let mut page = Page::default();
    page.table(
        "",
        &Rule::all()
            .map(|rule| vec![paint(BOLD, rule.id), consequence(rule).to_owned(), rule.title.to_owned()])
            .collect::<Vec<_>>(),
    );
    page.into_text()
}

/// What a rule means, what breaking it looks like, and the usual fix.
pub fn rule_text(rule: &Rule) -> String {
    let mut page = Page::default();
    page.line(format!("{} ({}): {}", paint(BOLD, rule.id), consequence(rule), rule.title));
    for (title, text) in
        [("What is checked", rule.meaning), ("What it looks like", rule.symptom), ("The usual fix", rule.fix)]
    {
        page.gap();
        page.line(paint(BOLD, title));
        page.paragraph("  ", text);
    }
    page.into_text()
}
