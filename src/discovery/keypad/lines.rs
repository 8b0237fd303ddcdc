//! Which lines may be the driven side of a matrix, and which answer to them.

use std::cmp::Reverse;

use super::pulses::{Pulse, Pulses, SAMPLES, share};
use crate::discovery::Head;
use crate::parts::kit::Active;
use crate::signal::bits;
use crate::units::{Span, Time};

/// Two lines that take turns are any clock and its inverse.
const FEWEST_DRIVEN: usize = 3;
const FEWEST_SCANS: usize = 12;
/// A scan that stands still for this long is waiting for a key to be released.
const STALL: Span = Span::ms(20);

/// Lines that may be driven.
pub(super) struct DriveSet {
    pub lines: Vec<usize>,
    /// Whether they wait for a key with all lines active, and are not scanned all the time.
    pub waits: bool,
}

/// The times in which each line is active, and those in which it is not.
pub(super) struct Activity<'a> {
    head: &'a Head<'a>,
    lines: u64,
    on: Vec<Pulses<'a>>,
    off: Vec<Pulses<'a>>,
}

impl<'a> Activity<'a> {
    pub fn of(head: &'a Head<'a>, lines: u64, active: Active) -> Self {
        Self { head, lines, on: Pulses::of(head, lines, active), off: Pulses::of(head, lines, active.opposite()) }
    }

    pub fn drive_sets(&self) -> Vec<DriveSet> {
        let mut sets: Vec<DriveSet> = Vec::new();
        for waits in [false, true] {
            for seed in bits(self.lines) {
                if !sets.iter().any(|set| set.waits == waits && set.lines.contains(&seed)) {
                    let lines = if waits { self.waiting_with(seed) } else { self.taking_turns_with(seed) };
                    sets.extend((lines.len() >= FEWEST_DRIVEN).then_some(DriveSet { lines, waits }));
                }
            }
        }
        // A set that grew from a sense line is active less often than the true one.
        let pulses = |set: &DriveSet| set.lines.iter().map(|&line| self.on[line].len()).sum::<usize>();
        sets.sort_by_key(|set| Reverse((set.lines.len(), pulses(set))));
        sets
    }

    /// The lines that have a turn of their own between two of `seed`, in the order of the scan.
    fn taking_turns_with(&self, seed: usize) -> Vec<usize> {
        let recurs = |a: usize, b: usize| self.on[a].followed_by(&self.on[b]);
        let is_busy = |line: &usize| self.on[*line].len() >= FEWEST_SCANS;
        let mut others: Vec<_> = bits(self.lines)
            .filter(|line| is_busy(&seed) && is_busy(line))
            .map(|line| (recurs(seed, line).min(recurs(line, seed)), line))
            .filter(|&(regularity, _)| regularity > 0.5)
            .collect();
        others.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut lines = Vec::<usize>::new();
        for (_, line) in others {
            let overlap =
                |&other: &usize| self.on[line].within(&self.on[other]).max(self.on[other].within(&self.on[line]));
            if lines.iter().map(overlap).sum::<f64>() < 0.6 {
                lines.push(line);
            }
        }
        self.in_scan_order(lines, seed)
    }

    /// Starts after the pause between two scans, if there is one.
    fn in_scan_order(&self, lines: Vec<usize>, seed: usize) -> Vec<usize> {
        let Some((start, next)) = self.on[seed].start(1).zip(self.on[seed].start(2)) else { return lines };
        let mut turns: Vec<_> =
            lines.iter().map(|&line| (self.on[line].first_from(start).unwrap_or(next), line)).collect();
        turns.sort_unstable();
        let gap_after = |index: usize| turns.get(index + 1).map_or(next, |turn| turn.0) - turns[index].0;
        let pause = (0..turns.len()).max_by_key(|&index| gap_after(index));
        let is_pause = |&index: &usize| gap_after(index) * turns.len() as i64 > (next - start).scaled(1.5);
        let first = pause.filter(is_pause).map_or(0, |index| index + 1);
        turns.rotate_left(first);
        turns.into_iter().map(|(_, line)| line).collect()
    }

    /// The lines that are active most of the time, like `seed`, and leave that level when it does.
    fn waiting_with(&self, seed: usize) -> Vec<usize> {
        let waits = |line: usize| self.on[line].total > self.off[line].total && self.off[line].len() > 0;
        let is_alike = |line: usize| {
            let (ours, theirs) = (&self.off[seed], &self.off[line]);
            (0.2..5.0).contains(&ours.total.ratio(theirs.total))
                && ours.meeting(theirs) > 0.25
                && theirs.meeting(ours) > 0.25
        };
        bits(self.lines).filter(|&line| waits(seed) && waits(line) && is_alike(line)).collect()
    }

    /// The usual time from one scan to the next; zero for lines that wait for a key.
    pub fn period(&self, drive: &DriveSet) -> Span {
        let Some(&line) = drive.lines.first().filter(|_| !drive.waits) else { return Span::ZERO };
        let turns = || self.on[line].iter();
        let mut periods: Vec<_> = turns().zip(turns().skip(1)).map(|(turn, next)| next.from - turn.from).collect();
        periods.sort_unstable();
        periods.get(periods.len() / 2).copied().unwrap_or_default()
    }

    /// Whether `line` moves right after the drive lines far more often than chance would have it.
    pub fn answers(&self, line: usize, drive: &DriveSet) -> bool {
        // In line reversal the firmware itself moves the sense lines, a few instructions later.
        let window = Span::us(if drive.waits { 40 } else { 5 }) + self.head.resolution.uncertainty();
        let lists = || drive.lines.iter().flat_map(|&line| [&self.on[line], &self.off[line]]);
        let moves_within =
            |from: Time, to: Time| lists().any(|pulses| pulses.first_from(from).is_some_and(|at| at <= to));
        let is_seen = |time: Time| lists().any(|pulses| pulses.covers(time));
        let start = self.head.steps.first().map_or(Time::ZERO, |step| step.time);
        let edges = self.on[line].iter().flat_map(|pulse| [pulse.from, pulse.to]);
        let edges: Vec<_> =
            edges.filter(|&time| time > start && time < self.head.end && is_seen(time)).take(SAMPLES * 10).collect();
        let prompt = share(edges.iter(), |&time| moves_within(time - window, time));
        let drive_edges: usize = lists().map(Pulses::len).sum();
        let seen = self.on[drive.lines[0]].total + self.off[drive.lines[0]].total;
        let chance = (window * drive_edges as i64).ratio(seen).min(1.0);
        let stalls_scan = |pulse: Pulse| {
            pulse.to - pulse.from >= STALL
                && is_seen(pulse.to)
                && !moves_within(pulse.from + window, pulse.to - window)
                && moves_within(pulse.from - STALL / 4, pulse.from)
        };
        let beats_chance = prompt > (4.0 * chance).min(0.4 + chance / 2.0) && prompt * edges.len() as f64 > 1.5;
        if drive.waits {
            return beats_chance && prompt > 0.05;
        }
        // No key holds its line through a whole scan. A line that does, and yet moves only with the scan, is
        // a segment of a display: it is let in so that the replay fails.
        let outlasts_scan = |pulse: Pulse| {
            let has_turn = |&line: &usize| self.on[line].first_from(pulse.from).is_some_and(|at| at < pulse.to);
            pulse.from > start && drive.lines.iter().all(has_turn)
        };
        if self.on[line].share(outlasts_scan) > 0.02 {
            return beats_chance && prompt > 0.7;
        }
        (beats_chance && prompt > 0.25) || self.on[line].iter().any(stalls_scan)
    }
}
