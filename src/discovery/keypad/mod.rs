//! Finds a key matrix, by the names of its lines or by their behaviour.
//!
//! Lines that take turns are also the digits of a display or the phases of a motor. So a wiring counts only
//! if, replayed, it shows [`fingers`]: presses that last, come one at a time, and have pauses between them.

mod fingers;
mod lines;
mod names;
mod physics;
mod pulses;

use std::cmp::Reverse;

use super::{Candidate, Confidence, Head};
use crate::board::PartSpec;
use crate::parts::keys::matrix::MOST_LINES;
use crate::parts::kit::Active;
use crate::signal::{bits, mask};
use crate::units::Span;
use crate::words::count;
use fingers::Typing;
use lines::{Activity, DriveSet};

const POLARITIES: [Active; 2] = [Active::Low, Active::High];
/// The most sets of drive lines that are replayed for one polarity.
const MOST_TRIED: usize = 4;

struct Wiring {
    rows: Vec<usize>,
    columns: Vec<usize>,
    active: Active,
}

impl Wiring {
    fn part(&self, head: &Head) -> PartSpec {
        let nets = |lines: &[usize]| lines.iter().map(|&line| head.name(line)).collect::<Vec<_>>();
        let part = PartSpec::new("keypad").list("rows", nets(&self.rows)).list("columns", nets(&self.columns));
        if self.active == Active::Low { part } else { part.option("active", self.active.name()) }
    }

    fn lines(&self) -> u64 {
        mask(&self.rows) | mask(&self.columns)
    }

    fn candidate(&self, part: PartSpec, confidence: Confidence, evidence: String) -> Candidate {
        Candidate {
            parts: vec![("keypad".to_owned(), part)],
            lines: self.lines(),
            confidence,
            is_named: false,
            what: format!("a keypad of {} and {}", count(self.rows.len(), "row"), count(self.columns.len(), "column")),
            evidence,
            unknowns: vec![
                "the labels of the keys cannot be known, so R2C3 is row 2, column 3; give them as `keys`".to_owned(),
            ],
        }
    }
}

pub(super) fn matrix(head: &Head) -> Vec<Candidate> {
    let mut candidates = Vec::from_iter(by_names(head));
    let free = head.moving() & !head.hectic & !candidates.first().map_or(0, |named| named.lines);
    let mut trials = Vec::new();
    for active in POLARITIES.into_iter().filter(|_| free.count_ones() > 3) {
        let activity = Activity::of(head, free, active);
        let wire = |drive: DriveSet| {
            let rows = bits(free & !mask(&drive.lines)).filter(|&line| activity.answers(line, &drive)).collect();
            (activity.period(&drive), drive.waits, Wiring { rows, columns: drive.lines, active })
        };
        let wirings: Vec<_> = activity.drive_sets().into_iter().take(MOST_TRIED).map(wire).collect();
        // The trials need as much memory again.
        drop(activity);
        trials.extend(
            wirings.into_iter().filter_map(|(period, waits, wiring)| by_behaviour(head, wiring, waits, period)),
        );
    }
    // Line reversal makes some sense with the wrong polarity too, but loses presses.
    trials.sort_by_key(|(presses, candidate)| Reverse((candidate.confidence, *presses, candidate.lines.count_ones())));
    for (_, candidate) in trials {
        if candidates.iter().all(|other| other.lines & candidate.lines == 0) {
            candidates.push(candidate);
        }
    }
    candidates
}

fn by_names(head: &Head) -> Option<Candidate> {
    let names::Named { rows, columns, mention_keys } = names::find(head)?;
    let trial = |active| {
        let wiring = Wiring { rows: rows.clone(), columns: columns.clone(), active };
        let typing = Typing::of(head, wiring.part(head), Span::ZERO)?;
        // An LED matrix has rows and columns too.
        let moving = [&rows, &columns].map(|side| (mask(side) & head.moving()).count_ones() as usize);
        let is_idle = typing.presses == 0 && (moving == [rows.len(), 0] || moving == [0, columns.len()]);
        let confidence = match typing.is_human() {
            true => Confidence::Sure,
            false if is_idle || mention_keys || typing.is_jammed() => Confidence::Likely,
            false => return None,
        };
        let evidence = format!("the channels' names, and a scan with {}", count(typing.presses, "press"));
        Some((
            typing.presses,
            Candidate { is_named: true, ..wiring.candidate(wiring.part(head), confidence, evidence) },
        ))
    };
    // The wrong polarity loses some of a person's presses, or else has nearly every key down.
    let merit = |(presses, found): &(usize, Candidate)| {
        (found.confidence, if found.confidence == Confidence::Sure { *presses } else { usize::MAX - presses })
    };
    POLARITIES.into_iter().filter_map(trial).min_by_key(|trial| Reverse(merit(trial))).map(|(_, found)| found)
}

/// The candidate comes with its number of presses.
fn by_behaviour(head: &Head, mut wiring: Wiring, waits: bool, scan_period: Span) -> Option<(usize, Candidate)> {
    if !(1..=MOST_LINES).contains(&wiring.rows.len()) || wiring.columns.len() > MOST_LINES {
        return None;
    }
    if !physics::is_obeyed(head, &wiring, waits) {
        return None;
    }
    let part = |wiring: &Wiring| wiring.part(head).option("scan", "columns");
    let typing = Typing::of(head, part(&wiring), scan_period).filter(Typing::is_human)?;
    // Lines that merely rest at one level are any data bus, so there a key must be seen to come and go twice.
    if typing.released < if waits { 2 } else { 1 } || typing.doubts * 3 > typing.presses {
        return None;
    }
    // Firmware moves other lines right after a scan too. Only line reversal shows a row that has no press.
    if !waits {
        wiring.rows = bits(typing.rows).map(|row| wiring.rows[row]).collect();
    }
    // One key that never bounces could as well be a blinking point on a display.
    let confidence = match (typing.presses, typing.keys > 1 || typing.bounced) {
        (3.., true) => Confidence::Sure,
        (2, true) => Confidence::Likely,
        _ => Confidence::Thin,
    };
    let evidence = format!(
        "{} are driven {} in turn, and the others answer with {}",
        count(wiring.columns.len(), "line"),
        wiring.active.name(),
        count(typing.presses, "press")
    );
    let mut candidate = wiring.candidate(part(&wiring), confidence, evidence);
    candidate.unknowns.push(
        "which side is the rows, and the order of the lines, cannot be known: the driven lines are taken as columns, \
         and a row in which no key was pressed does not show"
            .to_owned(),
    );
    Some((typing.presses, candidate))
}
