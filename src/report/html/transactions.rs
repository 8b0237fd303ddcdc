//! The list of transactions, and the links between it and the findings.

use std::collections::{HashMap, HashSet};

use askama::Template;

use super::Budget;
use super::evidence::{Listed, Listing};
use super::findings::Breach;
use super::tone::Tone;
use crate::results::CaptureReport;

/// On paper the list keeps its first rows, and this many on each side of a finding.
const PRINTED_FIRST: usize = 24;
const PRINTED_AROUND: u64 = 2;
/// A bound on a link to a row, and on the note of a gap before it.
const LINK_BYTES: usize = 60;
const GAP_BYTES: usize = 120;

#[derive(Default)]
pub(super) struct Transactions {
    /// Markup, in order of time.
    pub rows: Vec<String>,
    pub listed: u64,
    pub seen: u64,
    pub is_cut_in_print: bool,
}

/// A finding on a transaction.
struct Flag {
    breach: usize,
    rule: &'static str,
    tone: Tone,
}

#[derive(Template)]
#[template(path = "transaction.html")]
struct Row<'a> {
    id: usize,
    part: usize,
    listed: &'a Listed,
    flags: Vec<Flag>,
    /// How many transactions of its part lie between it and the nearest finding.
    distance: u64,
    /// How many transactions of its part are left out right before it.
    gap: u64,
    printed: bool,
}

impl Row<'_> {
    fn anchor(&self) -> String {
        format!("c{}-p{}-t{}", self.id, self.part, self.listed.number)
    }

    fn tone(&self) -> Option<Tone> {
        self.flags.iter().map(|flag| flag.tone).max()
    }

    fn bytes(&self) -> String {
        let shown = self.listed.transaction.bytes.iter().map(|byte| format!("{byte:02X}"));
        shown
            .chain((self.listed.more_bytes > 0).then(|| format!("+{}", self.listed.more_bytes)))
            .collect::<Vec<_>>()
            .join(" ")
    }
}

impl Transactions {
    /// Lists what the budget allows, nearest to a finding first, and gives each finding its link.
    pub fn new(
        id: usize,
        report: &CaptureReport,
        listings: &[Listing],
        breaches: &mut [Breach],
        budget: &mut Budget,
    ) -> askama::Result<Self> {
        let row =
            |part, listed| Row { id, part, listed, flags: Vec::new(), distance: u64::MAX, gap: 0, printed: false };
        let mut by_part: Vec<Vec<_>> = listings
            .iter()
            .enumerate()
            .map(|(part, listing)| listing.listed.iter().map(|listed| row(part, listed)).collect())
            .collect();

        let mut links: HashMap<String, Vec<(usize, usize)>> = HashMap::new();
        for (index, breach) in breaches.iter().enumerate() {
            let Some(part) = report.parts.iter().position(|part| part.name == breach.rule.part) else { continue };
            for (instance, finding) in breach.instances.iter().map(|instance| instance.finding).enumerate() {
                let Some(nearest) = listings[part].nearest(finding.time) else { continue };
                let row = &mut by_part[part][nearest];
                if row.flags.iter().all(|flag| flag.breach != index) {
                    row.flags.push(Flag { breach: index, rule: finding.rule.id, tone: finding.into() });
                }
                links.entry(row.anchor()).or_default().push((index, instance));
                let number = row.listed.number;
                by_part[part]
                    .iter_mut()
                    .for_each(|row| row.distance = row.distance.min(row.listed.number.abs_diff(number)));
            }
        }

        let mut candidates: Vec<_> = by_part.into_iter().flatten().collect();
        candidates.sort_by_key(|row| (row.distance.min(PRINTED_AROUND + 1), row.listed.transaction.start));
        let (mut rows, mut chosen) = (Vec::new(), HashSet::new());
        for row in candidates {
            let gap = if chosen.contains(&(row.part, row.listed.number - 1)) { 0 } else { GAP_BYTES };
            if !budget.spend(row.render()?.len() + gap + row.flags.len() * LINK_BYTES) {
                break;
            }
            chosen.insert((row.part, row.listed.number));
            for &(breach, instance) in links.get(&row.anchor()).into_iter().flatten() {
                breaches[breach].instances[instance].transaction = Some(row.anchor());
            }
            rows.push(row);
        }

        rows.sort_by_key(|row| (row.part, row.listed.number));
        let mut previous = vec![0; listings.len()];
        for row in &mut rows {
            row.gap = row.listed.number - 1 - std::mem::replace(&mut previous[row.part], row.listed.number);
        }
        rows.sort_by_key(|row| row.listed.transaction.start);
        for (index, row) in rows.iter_mut().enumerate() {
            row.printed = index < PRINTED_FIRST || row.distance <= PRINTED_AROUND;
        }
        Ok(Self {
            listed: rows.len() as u64,
            seen: listings.iter().map(|listing| listing.seen).sum(),
            is_cut_in_print: rows.iter().any(|row| !row.printed),
            rows: rows.iter().map(Row::render).collect::<Result<_, _>>()?,
        })
    }
}
