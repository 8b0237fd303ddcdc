//! From strobes to transfers: the bus width, the nibble phase, and how both are inferred.
//!
//! Strobes are taken a run at a time, a run being those with the same RS and R/W. On a 4-bit bus a run
//! ends on a whole byte, which is the only evidence of the phase that the bus gives.

use super::bus::Strobe;
use super::identify::surprise;
use crate::units::{Span, Time};

/// A byte as a controller takes it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Transfer {
    pub start: Time,
    pub first_fall: Time,
    pub end: Time,
    pub rs: bool,
    pub read: bool,
    pub byte: u8,
    /// Whether it came as two nibbles.
    pub paired: bool,
    /// Whether those disagreed in RS or R/W.
    pub torn: bool,
    /// On a read, whether the first and the last strobe showed what the LCD returned.
    pub answered: (bool, bool),
    pub in_doubt: bool,
}

impl Transfer {
    /// Whether the capture shows all of what a read returned.
    pub fn shows_whole_byte(&self, eight_wires: bool) -> bool {
        self.answered == (true, true) && (self.paired || eight_wires) && !self.torn && !self.in_doubt
    }
}

/// How a controller will take the next strobe.
#[derive(Debug, Clone, Copy)]
pub(super) enum Phase {
    EightBits,
    HighNibble,
    LowNibble {
        high: Strobe,
    },
    /// The capture began after the high nibble.
    Orphan,
}

impl Phase {
    pub fn is_mid_byte(&self) -> bool {
        matches!(self, Self::LowNibble { .. } | Self::Orphan)
    }

    #[inline]
    pub fn take(&mut self, strobe: &Strobe) -> Option<Transfer> {
        let (first, byte, paired) = match *self {
            Self::EightBits => (*strobe, strobe.data(), false),
            Self::LowNibble { high } => (high, high.nibble() << 4 | strobe.nibble(), true),
            Self::HighNibble => {
                *self = Self::LowNibble { high: *strobe };
                return None;
            }
            Self::Orphan => {
                *self = Self::HighNibble;
                return None;
            }
        };
        let sets_width = strobe.is_instruction() && !first.is_read() && byte & 0xE0 == 0x20;
        *self = if if sets_width { byte & 0x10 == 0 } else { paired } { Self::HighNibble } else { Self::EightBits };
        Some(Transfer {
            start: first.rise,
            first_fall: first.fall,
            end: strobe.fall,
            rs: strobe.rs(),
            read: strobe.is_read() || first.is_read(),
            byte,
            paired,
            torn: !first.goes_with(strobe),
            answered: (first.answered, strobe.answered),
            in_doubt: first.in_doubt || strobe.in_doubt,
        })
    }
}

/// The index of the first of three instruction strobes of 0x3, which reach 8-bit mode from any state.
pub(super) fn find_reset(strobes: &[Strobe]) -> Option<usize> {
    strobes.windows(3).position(|three| three.iter().all(|strobe| strobe.is_instruction() && strobe.nibble() == 3))
}

/// The length of the run at the start of `strobes`.
pub(super) fn run_length(strobes: &[Strobe]) -> usize {
    strobes.iter().take_while(|strobe| strobe.goes_with(&strobes[0])).count()
}

/// The phase after `run`.
#[inline]
pub(super) fn phase_after(mut phase: Phase, run: &[Strobe]) -> Phase {
    match (phase, run.first()) {
        (Phase::HighNibble, Some(first)) if !first.is_instruction() && run.len().is_multiple_of(2) => {}
        (Phase::EightBits, Some(first)) if !first.is_instruction() => {}
        _ => {
            for strobe in run {
                phase.take(strobe);
            }
        }
    }
    phase
}

/// How unlikely it is that firmware meant `run` to be taken from `phase`, with the strobe `without` left out.
fn oddness(mut phase: Phase, run: &[Strobe], without: Option<usize>) -> (f32, Phase) {
    let gap = |index: usize| Some(run.get(index + 1)?.fall - run.get(index)?.fall);
    let (mut oddness, mut busy_until) = (0.0, None);
    for (index, strobe) in run.iter().enumerate().filter(|(index, _)| Some(*index) != without) {
        let Some(transfer) = phase.take(strobe) else { continue };
        if transfer.paired {
            // The halves of a byte lie closer together than two bytes.
            let around = [index.checked_sub(2).and_then(gap), gap(index)].into_iter().flatten().min();
            oddness += around
                .map_or(0.0, |around| (transfer.end - transfer.first_fall).ratio(around).max(1.0).ln().min(3.0) as f32);
        }
        if transfer.read {
            continue;
        }
        oddness += match (transfer.paired, transfer.rs, strobe.nibble()) {
            (true, ..) => surprise(transfer.rs, true, transfer.byte).clamp(-1.0, 4.0) / 2.0,
            (false, false, 2 | 3) => -0.5,
            (false, false, 0) => 1.0,
            (false, ..) => 4.0,
        };
        oddness += if busy_until.is_some_and(|until| transfer.first_fall < until) { 2.0 } else { 0.0 };
        let is_slow = !transfer.rs && matches!(transfer.byte, 1..=3);
        busy_until = Some(transfer.end + if is_slow { Span::us(1520) } else { Span::us(37) });
    }
    (oddness, phase)
}

/// Whether strobe `index` of `run` is much narrower than the others.
pub(super) fn is_glitch(run: &[Strobe], index: usize) -> bool {
    let neighbours = [index.checked_sub(1), Some(index + 1)].into_iter().filter_map(|other| run.get(other?));
    neighbours.map(Strobe::width).min().is_some_and(|usual| run[index].width() * 3 < usual)
}

/// The strobe that is most likely one too many in a run that ends in mid-byte.
pub(super) fn surplus(phase: Phase, run: &[Strobe]) -> usize {
    let cost = |index: usize| {
        let (oddness, after) = oddness(phase, run, Some(index));
        let suspect = is_glitch(run, index) || run[index].stray;
        oddness + if after.is_mid_byte() { 1e6 } else { 0.0 } - if suspect { 6.0 } else { 0.0 }
    };
    // In a long run only the strobes that break the rhythm are worth the trial.
    let rhythm_break = |&index: &usize| {
        let gap = |index: usize| Some(run.get(index + 1)?.fall - run.get(index)?.fall);
        let pair = index.checked_sub(2).and_then(gap).zip(gap(index));
        run.len() <= 24
            || pair.is_none_or(|(earlier, now)| !(0.7..1.4).contains(&now.ratio(earlier)))
            || is_glitch(run, index)
    };
    let trials = (0..run.len()).filter(rhythm_break).take(24).chain([run.len() - 1]);
    trials
        .map(|index| (cost(index), index))
        .min_by(|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1)))
        .map_or(0, |(_, index)| index)
}

/// Where to begin in the first strobes of a capture, and in which phase.
pub(super) struct Start {
    /// How many strobes are noise from before the firmware took over.
    pub skip: usize,
    pub phase: Phase,
}

pub(super) fn infer_start(strobes: &[Strobe], eight_wires: bool) -> Start {
    /// Power-on noise and a backpack's probing make a few strobes, never a line of text.
    const MOST_NOISE: usize = 8;
    let is_stray = |pair: &&[Strobe]| pair[0].stray && pair[0].width() > pair[1].width() * 4;
    let strays =
        if matches!(strobes, [only] if only.stray) { 1 } else { strobes.windows(2).take_while(is_stray).count() };
    let head = &strobes[strays..];
    let skip = strays + find_reset(&head[..head.len().min(MOST_NOISE + 3)]).unwrap_or(0);
    let strobes = &strobes[skip..];
    let low_nibble_moves = strobes.windows(2).any(|pair| (pair[0].data() ^ pair[1].data()) & 0x0F != 0);
    let opens_with_switch = strobes.first().is_some_and(|first| first.is_instruction() && first.nibble() == 2);
    if eight_wires && !opens_with_switch && (low_nibble_moves || strobes.len() < 8) && !comes_in_pairs(strobes)
        || has_lone_instructions(strobes)
    {
        return Start { skip, phase: Phase::EightBits };
    }
    let run = &strobes[..run_length(strobes)];
    let cost = |(phase, prior): (Phase, f32)| {
        let (oddness, after) = oddness(phase, run, None);
        let is_cut_off = run.len() == strobes.len();
        let stays_eight = matches!(after, Phase::EightBits)
            && !run.iter().any(|strobe| strobe.is_instruction() && strobe.nibble() == 3);
        (prior + oddness + if after.is_mid_byte() && !is_cut_off || stays_eight { 1e3 } else { 0.0 }, phase)
    };
    let opens_with_reset = find_reset(run) == Some(0);
    let phases =
        [(Phase::EightBits, if opens_with_reset { -1e2 } else { 0.0 }), (Phase::HighNibble, 0.0), (Phase::Orphan, 0.5)];
    Start {
        skip,
        phase: phases
            .into_iter()
            .map(cost)
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(Phase::EightBits, |(_, phase)| phase),
    }
}

/// The runs that the capture shows from beginning to end.
fn whole_runs(strobes: &[Strobe]) -> impl Iterator<Item = &[Strobe]> {
    let mut runs = strobes.chunk_by(Strobe::goes_with);
    runs.next();
    runs.next_back();
    runs
}

/// Whether many runs are all of even length, with strobes two by two: a 4-bit bus beside four other lines.
fn comes_in_pairs(strobes: &[Strobe]) -> bool {
    let is_close_pair = |three: &[Strobe]| (three[1].fall - three[0].fall) * 2 < three[2].fall - three[1].fall;
    let data_is_paired = |run: &[Strobe]| !run[0].rs() || run.windows(3).step_by(2).all(is_close_pair);
    whole_runs(strobes).count() >= 4
        && whole_runs(strobes).all(|run| run.len().is_multiple_of(2) && data_is_paired(run))
}

/// Whether instructions come as one strobe each, as from a driver in 8-bit mode.
fn has_lone_instructions(strobes: &[Strobe]) -> bool {
    let lengths = || whole_runs(strobes).filter(|run| run[0].is_instruction()).map(<[Strobe]>::len);
    let lone = lengths().filter(|&length| length == 1).count();
    lone >= 3
        && lone * 4 >= lengths().count() * 3
        && !strobes.iter().any(|strobe| strobe.is_instruction() && strobe.nibble() == 2)
}
