//! What the other lines hold at each pulse of one line, and how those pulses group into bytes.

use crate::signal::{Step, bits, mask};
use crate::units::{Span, Time};

/// The most pulses that are looked at, after repeated polls are dropped.
const MOST_PULSES: usize = 700;
/// The most pulses that are looked at, with the repeats.
const MOST_SEEN: u32 = 8000;
/// How many edges of each line are timed against the pulses.
const MOST_EDGES_TIMED: usize = 64;
const PHASES: usize = 12;
/// In nats, what speaks against a line that is the same at every pulse.
const COST_OF_STANDING_STILL: f32 = 3.0;

#[derive(Debug, Clone, Copy)]
pub(super) struct Pulse {
    pub rise: Time,
    pub fall: Time,
    /// The lines that were high just before the fall.
    pub high: u64,
}

/// The pulses of line `e`.
pub(super) fn all(steps: &[Step], e: usize) -> impl Iterator<Item = Pulse> {
    let mut rise = steps.first().map(|step| step.time).unwrap_or_default();
    steps.windows(2).filter_map(move |pair| {
        let (before, now) = (pair[0].levels, pair[1].levels);
        if (now.high() & !before.high()) >> e & 1 == 1 {
            rise = pair[1].time;
        }
        ((before.high() & now.low()) >> e & 1 == 1).then_some(Pulse { rise, fall: pair[1].time, high: before.value })
    })
}

/// The pulses of a line that may be E.
pub(super) struct Train {
    pub pulses: Vec<Pulse>,
    /// The lines that differ between pulses.
    pub varying: u64,
    /// The lines that hardly ever change while it is high.
    pub steady: u64,
    /// The lines that change far more often than it pulses, so that they cannot serve it alone.
    pub restless: u64,
    /// The lines that change more than a few times.
    pub lively: u64,
    /// In nats, how much the timing of each line speaks against its belonging to the bus.
    pub astray: [f32; 64],
    /// For each line, how many of its edges fall in each part of the time from one pulse to the next.
    phases: Vec<[u32; PHASES]>,
}

impl Train {
    /// The first pulses of line `e`, as `lines` see them. A pair that repeats the two pairs before it is left out.
    pub fn new(steps: &[Step], e: usize, lines: u64) -> Self {
        let mut pulses: Vec<Pulse> = Vec::new();
        let mut seen = 0u32;
        for pulse in all(steps, e) {
            seen += 1;
            pulses.push(Pulse { high: pulse.high & lines, ..pulse });
            if let [.., a, b, c, d, e, f] = &pulses[..]
                && [a.high, b.high, a.high, b.high] == [c.high, d.high, e.high, f.high]
            {
                pulses.drain(pulses.len() - 4..pulses.len() - 2);
            }
            if pulses.len() >= MOST_PULSES || seen >= MOST_SEEN {
                break;
            }
        }
        let (mut changes, mut changes_while_high) = ([0u32; 64], [0u32; 64]);
        let (from, to) =
            pulses.first().zip(pulses.last()).map_or_else(Default::default, |(first, last)| (first.rise, last.fall));
        let spanned = &steps[..steps.partition_point(|step| step.time <= to)];
        let spanned = &spanned[spanned.partition_point(|step| step.time < from)..];
        let mut distances: [Vec<Span>; 64] = std::array::from_fn(|_| Vec::new());
        let mut upcoming = all(steps, e).peekable();
        let (mut last_fall, mut phases) = (from, vec![[0; PHASES]; 64]);
        for pair in spanned.windows(2) {
            let time = pair[1].time;
            while let Some(past) = upcoming.next_if(|pulse| pulse.fall < time) {
                last_fall = past.fall;
            }
            let distance =
                upcoming.peek().map_or(Span::MAX, |next| (next.rise - time).max(Span::ZERO)).min(time - last_fall);
            let (before, now) = (pair[0].levels.pulled_up(), pair[1].levels.pulled_up());
            let phase =
                upcoming.peek().map_or(0.0, |next| (time - last_fall).ratio(next.fall - last_fall)) * PHASES as f64;
            for line in bits(before.differing(now) & !before.unknown & !now.unknown & lines) {
                changes[line] += 1;
                phases[line][(phase as usize).min(PHASES - 1)] += 1;
                if distances[line].len() < MOST_EDGES_TIMED {
                    distances[line].push(distance);
                }
                changes_while_high[line] += ((before.high() & now.high()) >> e & 1) as u32;
            }
        }
        let lines_where = |test: &dyn Fn(usize) -> bool| mask((0..64).filter(|&line| line != e && test(line)));
        let varying = pulses.windows(2).fold(0, |mask, pair| mask | (pair[0].high ^ pair[1].high)) & !(1 << e);
        let steady = lines_where(&|line| changes_while_high[line] <= 1 + changes[line] / 8);
        let restless = lines_where(&|line| changes[line] > seen * 4);
        let width = pulses.iter().map(|pulse| pulse.fall - pulse.rise).min().unwrap_or_default();
        let mut train = Self {
            astray: astray(distances, varying & !restless, width),
            pulses,
            varying,
            steady,
            restless,
            phases,
            lively: lines_where(&|line| changes[line] >= 6),
        };
        for (line, &changes) in changes.iter().enumerate() {
            if varying >> line & 1 == 0 {
                train.astray[line] = COST_OF_STANDING_STILL;
            } else if changes >= 12 && train.lock(1 << line) >= 1.0 {
                // Far from the pulses, but always equally far: RS and R/W of a driver that polls.
                train.astray[line] = 0.0;
            }
        }
        train
    }

    /// In nats an edge, how much the edges of `lines` keep to certain moments between the pulses.
    /// It is near 0 for a free-running clock that merely samples the bus.
    pub fn lock(&self, lines: u64) -> f32 {
        let counts: [u32; PHASES] = std::array::from_fn(|phase| bits(lines).map(|line| self.phases[line][phase]).sum());
        let total = counts.iter().sum::<u32>() as f32;
        counts
            .iter()
            .filter(|&&count| count > 0)
            .map(|&count| count as f32 / total)
            .map(|share| share * (share * PHASES as f32).ln())
            .sum()
    }

    /// The `count` varying lines that are most likely to belong to the bus.
    pub fn likeliest(&self, count: usize) -> u64 {
        let mut lines: Vec<_> = bits(self.varying).collect();
        lines.sort_by_key(|&line| (self.astray[line] > 0.0, self.lock(1 << line) < 1.0, self.lively >> line & 1 == 0));
        mask(lines.iter().take(count))
    }

    /// The lines that move in time with the pulses.
    pub fn in_time(&self) -> u64 {
        mask((0..64).filter(|&line| self.astray[line] == 0.0))
    }

    /// Whether `lines` change only after an even number of pulses, as RS and R/W do on a 4-bit bus.
    pub fn changes_in_pairs(&self, lines: u64) -> bool {
        let mut runs = self.pulses.chunk_by(|a, b| (a.high ^ b.high) & lines == 0);
        runs.next();
        runs.next_back();
        let odd = runs.clone().filter(|run| run.len() % 2 == 1).count();
        odd * 8 <= runs.count() + 12
    }
}

/// Firmware moves the lines of a bus just before or after a strobe; other lines move at any time.
/// `distances` are those from each line's edges to the nearest pulse.
fn astray(mut distances: [Vec<Span>; 64], lines: u64, width: Span) -> [f32; 64] {
    const COST_OF_AN_EDGE: f32 = 2.5;
    const HIGHEST_COST: f32 = 10.0;
    distances.iter_mut().for_each(|distances| distances.sort_unstable());
    let busy = bits(lines).map(|line| &distances[line]).filter(|distances| distances.len() >= 6);
    let mut usual: Vec<Span> = busy.map(|distances| distances[distances.len() * 4 / 5]).collect();
    usual.sort_unstable();
    // The three closest lines are surely data lines, if any are.
    let Some(reach) = usual.get(2).map(|&usual| usual * 2 + width) else { return [0.0; 64] };
    distances.map(|distances| {
        let far = distances.iter().filter(|&&distance| distance > reach).count();
        if far * 4 > distances.len() { (far as f32 * COST_OF_AN_EDGE).min(HIGHEST_COST) } else { 0.0 }
    })
}

/// A transfer whose data lines are not known yet.
#[derive(Debug, Clone, Copy)]
pub(super) struct Symbol {
    pub rs: bool,
    pub read: bool,
    /// The lines at the first and at the last pulse.
    pub words: [u64; 2],
    pub start: Time,
    pub end: Time,
    pub width: Span,
}

/// Groups pulses into transfers. Nibbles are paired back from the end of each run, where the phase is certain.
pub(super) fn symbols(pulses: &[Pulse], rs: usize, rw: Option<usize>, nibbles: bool) -> Vec<Symbol> {
    let rw_mask = rw.map_or(0, |rw| 1 << rw);
    let symbol = |group: &[Pulse]| {
        let (first, last) = (group[0], group[group.len() - 1]);
        Symbol {
            rs: first.high >> rs & 1 == 1,
            read: first.high & rw_mask != 0,
            words: [first.high, last.high],
            start: first.fall,
            end: last.fall,
            width: last.fall - last.rise,
        }
    };
    if !nibbles {
        return pulses.chunks(1).map(symbol).collect();
    }
    let mut symbols = Vec::new();
    let mut runs = pulses.chunk_by(|a, b| (a.high ^ b.high) & (1 << rs | rw_mask) == 0).peekable();
    while let Some(run) = runs.next() {
        let is_last = runs.peek().is_none() && !symbols.is_empty();
        symbols.extend(run[if is_last { 0 } else { run.len() % 2 }..].chunks_exact(2).map(symbol));
    }
    symbols
}

impl Symbol {
    /// The byte under `data`, the lines from the least significant up.
    pub fn byte(&self, data: &[usize]) -> u8 {
        let gather = |word: u64| data.iter().rev().fold(0u8, |value, &line| value << 1 | (word >> line & 1) as u8);
        if data.len() == 4 { gather(self.words[0]) << 4 | gather(self.words[1]) } else { gather(self.words[1]) }
    }
}
