//! Recognises an HD44780 bus among unnamed lines, by how ordinary the traffic is under each wiring.
//!
//! Scores are in nats: the log of how much likelier the traffic is from firmware that drives an LCD than
//! from random lines.

mod evidence;
mod language;
mod order;
mod pulses;

pub(super) use language::surprise;
use pulses::{Train, symbols};

use super::bus::Strobe;
use crate::signal::{Step, bits, mask};
use crate::units::Span;

/// Fewer pulses than this cannot hold an initialisation or a word.
const FEWEST_PULSES: usize = 5;
/// The most combinations of RS, R/W and width that are tried for all lines together, which bounds the time.
const MOST_TRIALS: usize = 600;
/// The most lines that are tried as E, and the most that are tried beside each.
const MOST_ENABLES: usize = 8;
const MOST_LINES: usize = 16;
/// How many of them get the wide search.
const FINALISTS: usize = 4;
const NARROW_BEAM: usize = 5;
const BEAM: usize = 24;
/// What it costs to explain pulses away as reads.
const COST_OF_READS: f32 = 4.0;
/// From this [`Train::lock`] on, the bus is plainly driven together with the strobe.
const FIRM_LOCK: f32 = 1.0;
const COST_OF_NO_LOCK: f32 = 40.0;

pub(crate) const DATA_PINS: [&str; 8] = ["d0", "d1", "d2", "d3", "d4", "d5", "d6", "d7"];

/// The line on each pin.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Assignment {
    pub e: usize,
    pub rs: usize,
    pub rw: Option<usize>,
    /// D4 to D7, or D0 to D7.
    pub data: Vec<usize>,
}

impl Assignment {
    pub fn pins(&self) -> Vec<(&'static str, usize)> {
        let control = [Some(("rs", self.rs)), self.rw.map(|rw| ("rw", rw)), Some(("e", self.e))];
        control
            .into_iter()
            .flatten()
            .chain(DATA_PINS[8 - self.data.len()..].iter().copied().zip(self.data.iter().copied()))
            .collect()
    }

    pub fn lines(&self) -> u64 {
        mask(self.pins().iter().map(|(_, line)| line))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Standing {
    /// No LCD.
    None,
    Thin,
    Likely,
    Sure,
}

/// A wiring, and how well it explains the traffic.
#[derive(Debug, Clone)]
pub(crate) struct Match {
    pub assignment: Assignment,
    pub score: f32,
    pub instruction_score: f32,
    /// The part of the score that comes from letters following each other as in words.
    pub flow: f32,
    /// Whether each write is data, and its byte.
    pub writes: Vec<(bool, u8)>,
    /// The median width of E.
    pub width: Span,
    pub standing: Standing,
    /// What was seen: "an initialisation and 13 characters".
    pub evidence: String,
}

/// Where to look.
#[derive(Debug, Clone, Default)]
pub(crate) struct Search {
    pub lines: u64,
    /// Pins whose line is known.
    pub fixed: Vec<(&'static str, usize)>,
}

impl Search {
    fn fixed(&self, pin: &str) -> Option<usize> {
        self.fixed.iter().find(|(name, _)| *name == pin).map(|&(_, line)| line)
    }

    /// The lines that `pin` may be on: its fixed one, or those of `usual` that are not taken.
    fn lines_for(&self, pin: &str, usual: u64) -> u64 {
        let taken = mask(self.fixed.iter().map(|(_, line)| line));
        self.fixed(pin).map_or(usual & self.lines & !taken, |line| 1 << line)
    }
}

/// A choice of the control lines and the width.
struct Trial {
    rs: usize,
    rw: Option<usize>,
    /// For each data bit from D7 down, the lines that it may be on.
    allowed: Vec<u64>,
}

impl Trial {
    fn orders(&self, train: &Train, beam: usize) -> (Vec<pulses::Symbol>, Vec<(f32, Vec<usize>)>) {
        let symbols = symbols(&train.pulses, self.rs, self.rw, self.allowed.len() == 4);
        let writes =
            order::distinct_writes(&symbols, self.allowed.iter().fold(0, |all, lines| all | lines) & !train.restless);
        let orders = if writes.iter().any(|write| !write.rs) {
            order::best_orders(&writes, &self.allowed, &train.astray, beam)
        } else {
            Vec::new()
        };
        (symbols, orders)
    }

    fn weigh(&self, train: &Train, e: usize, beam: usize, chance: f32) -> Vec<Match> {
        let (symbols, orders) = self.orders(train, beam);
        let weigh = |(_, data)| {
            let found = evidence::weigh(train, &symbols, Assignment { e, rs: self.rs, rw: self.rw, data }, chance);
            let astray: f32 = bits(found.assignment.lines() & !(1 << e)).map(|line| train.astray[line]).sum();
            let lock = train.lock(found.assignment.lines() & !(1 << e));
            let doubts = astray
                + (FIRM_LOCK - lock).max(0.0) * COST_OF_NO_LOCK
                + if self.rw.is_some() { COST_OF_READS } else { 0.0 };
            let standing = if lock < FIRM_LOCK / 3.0 { found.standing.min(Standing::Thin) } else { found.standing };
            Match { score: found.score - doubts, standing, ..found }
        };
        orders
            .into_iter()
            .filter(|(score, _)| *score > -20.0)
            .take(if beam == NARROW_BEAM { 2 } else { beam })
            .map(weigh)
            .collect()
    }
}

fn trials(train: &Train, search: &Search) -> Vec<Trial> {
    let mut trials = Vec::new();
    let likely = train.likeliest(MOST_LINES);
    let controls = likely & !train.restless;
    // In plain text on eight lines D7 never rises, so one line that is always low may stand for it.
    let always_low =
        bits(search.lines & !train.pulses.iter().fold(0, |high, pulse| high | pulse.high) & !train.restless).next();
    for width in [4, 8].into_iter().filter(|&width| width == 8 || search.fixed("d0").is_none()) {
        for rs in bits(search.lines_for("rs", controls)) {
            let reads = bits(search.lines_for("rw", controls & train.steady) & !(1 << rs))
                .filter(|&rw| search.fixed("rw").is_some() || may_be_rw(train, rs, rw));
            for rw in reads.map(Some).chain(search.fixed("rw").is_none().then_some(None)) {
                let control = 1 << rs | rw.map_or(0, |rw| 1 << rw);
                let spare = always_low.filter(|_| width == 8 && rw.is_none()).map_or(0, |line| 1 << line);
                let lines =
                    |&pin: &&str| search.lines_for(pin, likely | if pin == "d7" { spare } else { 0 }) & !control;
                let allowed: Vec<u64> = DATA_PINS.iter().rev().take(width).map(lines).collect();
                let has_room = allowed.iter().fold(0, |all, lines| all | lines).count_ones() as usize >= width;
                if has_room && (width == 8 || train.changes_in_pairs(control)) {
                    trials.push(Trial { rs, rw, allowed });
                }
            }
        }
    }
    trials
}

/// Reads are polls of the status, or else a small part of the traffic.
fn may_be_rw(train: &Train, rs: usize, rw: usize) -> bool {
    let reads = train.pulses.iter().filter(|pulse| pulse.high >> rw & 1 == 1);
    let (polls, reads) = (reads.clone().filter(|pulse| pulse.high >> rs & 1 == 0).count(), reads.count());
    reads < train.pulses.len()
        && (polls * 2 >= reads || reads * 4 <= train.pulses.len() && train.varying.count_ones() <= 12)
}

/// The wirings under which `steps` may be an LCD's traffic, the best first.
pub(crate) fn search(steps: &[Step], search: &Search) -> Vec<Match> {
    let mut trains: Vec<_> = bits(search.lines_for("e", !0)).map(|e| (e, Train::new(steps, e, search.lines))).collect();
    trains.retain(|(_, train)| {
        train.pulses.len() >= FEWEST_PULSES
            && (train.varying & !train.restless).count_ones() + search.fixed.len() as u32 >= 4
    });
    // The lines of a bus move in step with its strobe, so the lines with the most such company are tried first.
    let company = |train: &Train| {
        bits(train.varying & train.lively & !train.restless).filter(|&line| train.lock(1 << line) >= FIRM_LOCK).count()
    };
    trains.retain(|(e, train)| company(train) >= 1 || train.pulses.len() < 40 || search.fixed("e") == Some(*e));
    trains.sort_by_cached_key(|(_, train)| {
        std::cmp::Reverse((
            company(train).min(4),
            train.pulses.len() >= 16,
            (train.varying & train.steady).count_ones().min(5),
            train.pulses.len(),
        ))
    });
    trains.truncate(MOST_ENABLES);
    let mut ranked = Vec::new();
    let all_trials =
        trains.iter().flat_map(|(e, train)| trials(train, search).into_iter().map(move |trial| (*e, train, trial)));
    for (e, train, trial) in all_trials.take(MOST_TRIALS) {
        let in_time = train.in_time();
        let choices =
            |lines: u64| (((lines & in_time).count_ones() + (lines & !in_time).count_ones() / 4).max(1) as f32).ln();
        let chance = choices(search.lines_for("e", !0))
            + choices(search.lines_for("rs", train.varying))
            + trial.allowed.iter().map(|&lines| choices(lines) * 0.8).sum::<f32>();
        let weighed =
            trial.weigh(train, e, NARROW_BEAM, chance).into_iter().map(|found| found.score).fold(f32::MIN, f32::max);
        ranked.push((weighed - chance, e, train, trial, chance));
    }
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut finalists = [0; 64];
    let mut is_finalist = |e: &usize| {
        finalists[*e] += 1;
        finalists[*e] <= FINALISTS
    };
    let finalists = ranked.into_iter().filter(|(margin, e, ..)| *margin > -10.0 && is_finalist(e)).take(FINALISTS * 3);
    let mut matches: Vec<_> =
        finalists.flat_map(|(_, e, train, trial, chance)| trial.weigh(train, e, BEAM, chance)).collect();
    matches.retain(|found| found.standing > Standing::None);
    matches.sort_by(|a, b| b.score.total_cmp(&a.score));
    matches
}

/// A wiring as it is; with eight data lines, also as a 4-bit bus on the upper four.
fn widths(assignment: &Assignment) -> impl Iterator<Item = Assignment> {
    let narrow = assignment.data.get(4..8).map(|upper| Assignment { data: upper.to_vec(), ..assignment.clone() });
    std::iter::once(assignment.clone()).chain(narrow)
}

/// How well one wiring explains `steps`, at the width that suits it best.
pub(crate) fn assess(steps: &[Step], assignment: &Assignment) -> Option<Match> {
    let train = Train::new(steps, assignment.e, assignment.lines());
    let weigh = |assignment: Assignment| {
        evidence::weigh(
            &train,
            &symbols(&train.pulses, assignment.rs, assignment.rw, assignment.data.len() == 4),
            assignment,
            2.0,
        )
    };
    let low_lines_move = assignment.data.iter().take(4).any(|line| train.varying >> line & 1 == 1);
    let is_credible =
        |found: &Match| found.assignment == *assignment || !low_lines_move || found.standing > Standing::Thin;
    widths(assignment).map(weigh).filter(is_credible).max_by(|a, b| a.score.total_cmp(&b.score))
}

/// In nats, how much better `steps` are explained if `line`, which never moves, should have.
pub(super) fn evidence_of_stuck(steps: &[Step], assignment: &Assignment, line: usize) -> f32 {
    let Some(best) = assess(steps, assignment).map(|found| found.assignment) else { return 0.0 };
    let train = Train::new(steps, best.e, best.lines());
    evidence::of_stuck_line(&symbols(&train.pulses, best.rs, best.rw, best.data.len() == 4), &best, line)
}

/// The strobes of `steps` under a wiring.
pub(super) fn strobes(steps: &[Step], assignment: &Assignment) -> Vec<Strobe> {
    let strobe = |pulse: &pulses::Pulse| {
        let is_high = |line: usize| pulse.high >> line & 1 == 1;
        let data = assignment.data.iter().fold(0xFFu8, |data, &line| data >> 1 | u8::from(is_high(line)) << 7);
        Strobe::new(pulse.rise, pulse.fall, is_high(assignment.rs), assignment.rw.is_some_and(is_high), data)
    };
    pulses::all(steps, assignment.e).map(|pulse| strobe(&pulse)).collect()
}
