//! The state of the bus where a capture begins, inferred from its first strobes.

use super::bus::Strobe;
use super::framing::{Phase, Trial, find_reset, run_length};
use crate::units::Span;

/// Power-on noise and a backpack's probing make a few strobes, never a line of text.
const MOST_NOISE: usize = 8;
/// The least that firmware waits before it initialises the LCD.
const START_UP: Span = Span::ms(1);
/// The cost of a reading that contradicts the bus.
const IMPOSSIBLE: f32 = 1e3;
/// The cost of a write that a reading makes too early. It is high, since the board has the benefit of the doubt.
const TOO_EARLY: f32 = 6.0;

/// Where to begin in the first strobes of a capture, and in which phase.
pub(super) struct Start {
    /// How many strobes are noise from before the firmware took over.
    pub skip: usize,
    pub phase: Phase,
    /// Whether the strobes end before any change of RS or R/W could confirm it.
    pub is_guess: bool,
}

pub(super) fn infer(strobes: &[Strobe], eight_wires: bool) -> Start {
    let skip = noise(strobes);
    let strobes = &strobes[skip..];
    let phase = phase_on_four_wires(strobes);
    let is_eight = eight_wires && !is_nibble(strobes.first(), 2) && uses_eight_wires(strobes, phase)
        || has_lone_instructions(strobes);
    let phase = if is_eight { Phase::EightBits } else { phase };
    Start { skip, phase, is_guess: !matches!(phase, Phase::EightBits) && run_length(strobes) == strobes.len() }
}

/// Whether `strobe` is a write of an instruction with `nibble` on the upper lines.
fn is_nibble(strobe: Option<&Strobe>, nibble: u8) -> bool {
    strobe.is_some_and(|strobe| strobe.is_instruction() && strobe.nibble() == nibble)
}

fn noise(strobes: &[Strobe]) -> usize {
    let is_stray = |pair: &&[Strobe]| pair[0].stray && pair[0].width() > pair[1].width() * 4;
    let strays =
        if matches!(strobes, [only] if only.stray) { 1 } else { strobes.windows(2).take_while(is_stray).count() };
    let head = &strobes[strays..];
    let head = &head[..head.len().min(MOST_NOISE + 3)];
    let may_set_function = |index: usize| is_nibble(head.get(index), 2) || is_nibble(head.get(index), 3);
    // With no reset sequence to go by, only a strobe or two that stand well apart from the initialisation are noise.
    let opening = (0..3).find(|&index| may_set_function(index)).filter(|&index| {
        index > 0 && head[index].rise - head[index - 1].fall >= START_UP && (index == 1 || head[0].is_read())
    });
    let is_high_nibble = |index: usize| head[0].is_instruction() && index == 1 && !may_set_function(2);
    strays + find_reset(head).or(opening.filter(|&index| !is_high_nibble(index))).unwrap_or(0)
}

fn cost(trial: &Trial) -> f32 {
    trial.oddness + trial.too_early * TOO_EARLY
}

/// The first run decides, since it must end on a whole byte.
fn phase_on_four_wires(strobes: &[Strobe]) -> Phase {
    let run = &strobes[..run_length(strobes)];
    let opens_with =
        |nibbles: &[u8]| nibbles.iter().enumerate().all(|(index, &nibble)| is_nibble(run.get(index), nibble));
    // Winstar's start, 3 and then the same Function Set twice, is in step only if the 3 is taken as an orphan.
    let is_winstar = [0x0, 0x8, 0xC].iter().any(|&lines| opens_with(&[3, 2, lines, 2, lines]));
    if opens_with(&[3, 3]) || opens_with(&[3, 2]) && !is_winstar {
        return Phase::EightBits;
    }
    let is_cut_off = run.len() == strobes.len();
    let sets_eight_bits = run.iter().any(|strobe| is_nibble(Some(strobe), 3)) && (run.len() >= 3 || is_cut_off);
    // A lone 2 is the switch to 4 bits if a Function Set follows, and otherwise rather the end of an address.
    let eight_bits = match (opens_with(&[2]), opens_with(&[2, 2])) {
        (_, true) => -TOO_EARLY,
        (true, false) => 2.0,
        (false, false) => 0.0,
    };
    let weigh = |(phase, prior): (Phase, f32)| {
        let trial = Trial::new(phase, run, None, false);
        let is_impossible =
            trial.after.is_mid_byte() && !is_cut_off || matches!(trial.after, Phase::EightBits) && !sets_eight_bits;
        (prior + cost(&trial) + if is_impossible { IMPOSSIBLE } else { 0.0 }, phase)
    };
    let phases = [(Phase::EightBits, eight_bits), (Phase::HighNibble, 0.0), (Phase::Orphan, 0.5)];
    let best = phases.map(weigh).into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
    // Polls of the busy flag can cut the switch to 4 bits into runs that say nothing on their own.
    best.map(|(_, phase)| phase)
        .filter(|&phase| stays_in_step(phase, strobes) || !stays_in_step(Phase::EightBits, strobes))
        .unwrap_or(Phase::EightBits)
}

/// Whether, from `phase`, the first bytes are joined from matching halves and no character is a lone nibble.
fn stays_in_step(mut phase: Phase, strobes: &[Strobe]) -> bool {
    const ENOUGH: usize = 8;
    let transfers = strobes.iter().filter_map(|strobe| phase.take(strobe));
    let mut telling = transfers.filter(|transfer| transfer.torn || !transfer.read).take(ENOUGH);
    telling.all(|transfer| !transfer.torn && (transfer.paired || !transfer.rs))
}

/// Whether a bus of eight wires carries whole bytes, and not nibbles from the phase `otherwise`.
fn uses_eight_wires(strobes: &[Strobe], otherwise: Phase) -> bool {
    if strobes.windows(2).any(|pair| (pair[0].data() ^ pair[1].data()) & 0x0F != 0) {
        return !comes_in_pairs(strobes);
    }
    let odd_runs = whole_runs(strobes).filter(|run| !run.len().is_multiple_of(2)).count();
    let [bytes, nibbles] = [Phase::EightBits, otherwise].map(|phase| Trial::new(phase, strobes, None, true));
    odd_runs * 2 > whole_runs(strobes).count() || cost(&bytes) <= cost(&nibbles)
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
