//! How well one wiring explains the traffic, and whether that is enough to call it an LCD.

use std::collections::HashSet;

use super::language::{Speech, is_usual, probability, sequel, surprise};
use super::pulses::{Symbol, Train};
use super::{Assignment, Match, Standing};
use crate::parts::hd44780::instruction::Instruction;
use crate::units::Span;
use crate::words::count;

/// In nats, what it is worth that the steps of an initialisation come together, and that a pause follows Clear.
const INIT: f32 = 8.0;
const CLEAR_WAIT: f32 = 5.0;
/// The same for the reset sequence, whose repeats the score counts once.
const RESET: f32 = 5.0;

/// The writes under a wiring: whether each is data, and its byte.
fn writes(symbols: &[Symbol], data: &[usize]) -> Vec<(bool, u8)> {
    symbols.iter().filter(|symbol| !symbol.read).map(|symbol| (symbol.rs, symbol.byte(data))).collect()
}

/// Each distinct write once, in order, so that a screen that is redrawn for ever weighs as much as one drawn once.
fn distinct(writes: &[(bool, u8)]) -> Vec<(bool, u8)> {
    let mut seen = [[false; 256]; 2];
    writes
        .iter()
        .copied()
        .filter(|&(rs, byte)| !std::mem::replace(&mut seen[usize::from(rs)][usize::from(byte)], true))
        .collect()
}

/// `chance` is the log of the number of wirings that were tried, one of which may fit by luck.
pub(super) fn weigh(train: &Train, symbols: &[Symbol], assignment: Assignment, chance: f32) -> Match {
    let writes = writes(symbols, &assignment.data);
    let distinct = distinct(&writes);
    let score_of = |of_data: bool| {
        -distinct
            .iter()
            .filter(|(rs, _)| *rs == of_data)
            .map(|&(rs, byte)| surprise(rs, assignment.data.len() == 4, byte))
            .sum::<f32>()
    };
    let mut seen = HashSet::new();
    let pairs = writes.windows(2).filter(|pair| pair[0].0 && pair[1].0).map(|pair| (pair[0].1, pair[1].1));
    let flow: f32 =
        pairs.filter(|pair| seen.insert(*pair)).take(100).map(|(previous, next)| sequel(previous, next)).sum();
    let instruction_score = score_of(false);
    let polling = polling_bonus(symbols, &assignment);
    let score = instruction_score + score_of(true) + flow + polling;
    let shape = Shape::of(&writes);
    let pace = Pace::of(train, symbols, &assignment);
    let text = count(shape.characters, "character");
    // Text may be a code or another script, which says nothing against an LCD that was initialised.
    let without_text = instruction_score
        + score_of(true).max(0.0)
        + flow.max(0.0)
        + polling
        + if pace.waits_after_clear { CLEAR_WAIT } else { 0.0 };
    let has_reset = writes.windows(3).any(|three| {
        matches!(
            three,
            [(false, 0x33), (false, 0x32), _] | [(false, 0x30 | 0x38), (false, 0x30 | 0x38), (false, 0x30 | 0x38)]
        )
    });
    let without_text = without_text + if has_reset { RESET } else { 0.0 };
    let has_init = shape.init_steps >= 3 && without_text >= chance + 6.0;
    let (standing, evidence) =
        if shape.unusual_instructions * 8 > shape.instructions + 4 * usize::from(pace.waits_after_clear) {
            (Standing::None, String::new())
        } else if has_init
            && (pace.is_an_lcds()
                || shape.init_steps == 4
                    && shape.distinct_characters >= 4
                    && shape.unusual_characters * 3 <= shape.characters)
        {
            (Standing::Sure, format!("an initialisation and {text}"))
        } else if score < chance
            || !pace.is_an_lcds()
            || shape.placed_runs == 0
            || shape.distinct_characters < 4
            || shape.unusual_characters * 3 > shape.characters
        {
            (Standing::None, String::new())
        } else if score >= chance + 12.0
            && shape.distinct_characters >= 7
            && (shape.unusual_characters + shape.oddities) * 8 <= shape.characters
            && (shape.placed_runs >= 2 || shape.has_row_start)
        {
            (
                Standing::Likely,
                format!("{text} placed by {}, but no initialisation", count(shape.placed_runs, "instruction")),
            )
        } else {
            (Standing::Thin, format!("only {text} and no initialisation"))
        };
    let score = if standing == Standing::Sure { score - flow.min(0.0) * 0.8 + INIT } else { score };
    let mut widths: Vec<_> = symbols.iter().map(|symbol| symbol.width).collect();
    widths.sort_unstable();
    let width = widths.get(widths.len() / 2).copied().unwrap_or_default();
    Match { assignment, score, instruction_score, flow, writes, width, standing, evidence }
}

/// Polling has a signature: a read of the status, with the flag clear, before every write.
fn polling_bonus(symbols: &[Symbol], assignment: &Assignment) -> f32 {
    let writes = symbols.windows(2).filter(|pair| !pair[1].read);
    let polled =
        writes.clone().filter(|pair| pair[0].read && !pair[0].rs && pair[0].byte(&assignment.data) & 0x80 == 0);
    let polled = polled.count();
    if polled * 3 >= writes.count() * 2 { (polled as f32 * 3.0).min(200.0) } else { 0.0 }
}

/// The timing of the writes.
struct Pace {
    /// Bytes come no faster than an LCD takes them.
    is_unhurried: bool,
    /// E is a short pulse, during which RS stands still.
    is_strobe: bool,
    waits_after_clear: bool,
}

impl Pace {
    fn of(train: &Train, symbols: &[Symbol], assignment: &Assignment) -> Self {
        let writes: Vec<_> = symbols.iter().filter(|symbol| !symbol.read).collect();
        let gaps = || writes.windows(2).map(|pair| (pair[0], pair[1].start - pair[0].end));
        let mostly = |number: usize| number * 4 >= gaps().count() * 3;
        let is_clear = |write: &Symbol| !write.rs && write.byte(&assignment.data) == 0x01;
        let mut lengths: Vec<_> = gaps().map(|(_, gap)| gap).collect();
        lengths.sort_unstable();
        let usual = lengths.get(lengths.len() / 3).copied().unwrap_or_default();
        Self {
            is_unhurried: mostly(gaps().filter(|(_, gap)| *gap >= Span::us(20)).count()),
            is_strobe: mostly(gaps().filter(|(write, gap)| write.width * 3 <= *gap * 2).count())
                && train.steady >> assignment.rs & 1 == 1,
            waits_after_clear: gaps().any(|(write, gap)| is_clear(write) && gap >= Span::ms(1) && gap * 2 >= usual * 3),
        }
    }

    fn is_an_lcds(&self) -> bool {
        self.is_unhurried && (self.is_strobe || self.waits_after_clear)
    }
}

#[derive(Default)]
struct Shape {
    instructions: usize,
    unusual_instructions: usize,
    /// Leaving aside the rows of glyphs.
    characters: usize,
    unusual_characters: usize,
    /// Rare punctuation, and capitals in the middle of a word: the marks of text with its bits shuffled.
    oddities: usize,
    distinct_characters: usize,
    /// Of Function Set, Display Control, Clear and Entry Mode, the most in one run of instructions with the first.
    init_steps: u32,
    /// Stretches of text that follow an address, Clear or Home.
    placed_runs: usize,
    has_row_start: bool,
}

impl Shape {
    fn of(writes: &[(bool, u8)]) -> Self {
        let mut shape = Self::default();
        let (mut steps, mut in_cgram, mut placed, mut seen) = (0u8, false, None, [false; 256]);
        let mut previous = 0u8;
        for &(rs, byte) in writes {
            let follows_small_letter = std::mem::replace(&mut previous, byte).is_ascii_lowercase();
            if rs {
                let is_odd = b"\"$&;@[\\]^_`{|}~".contains(&byte) || follows_small_letter && byte.is_ascii_uppercase();
                shape.oddities += usize::from(!in_cgram && is_odd);
                steps = 0;
                if let Some(instruction) = placed.take() {
                    shape.placed_runs += 1;
                    shape.has_row_start |= matches!(instruction, 0x01 | 0x80 | 0xC0);
                }
                shape.characters += usize::from(!in_cgram);
                shape.unusual_characters += usize::from(!in_cgram && !is_usual(true, byte) && byte >= 8);
                shape.distinct_characters += usize::from(
                    !in_cgram && is_usual(true, byte) && !std::mem::replace(&mut seen[usize::from(byte)], true),
                );
                continue;
            }
            shape.instructions += 1;
            shape.unusual_instructions += usize::from(!is_usual(false, byte));
            match Instruction::from(byte) {
                Instruction::FunctionSet { .. } if is_usual(false, byte) => steps |= 1,
                Instruction::DisplayControl { .. } if is_usual(false, byte) => steps |= 2,
                Instruction::EntryMode { .. } => steps |= 4,
                Instruction::Clear => (steps, in_cgram, placed) = (steps | 8, false, Some(byte)),
                Instruction::Home | Instruction::DdramAddress(_) => (in_cgram, placed) = (false, Some(byte)),
                Instruction::CgramAddress(_) => (in_cgram, placed) = (true, None),
                _ => {}
            }
            shape.init_steps = shape.init_steps.max(if steps & 1 == 1 { steps.count_ones() } else { 0 });
        }
        shape
    }
}

/// In nats, how much better the traffic is explained if `line`, which never moves, should have.
pub(super) fn of_stuck_line(symbols: &[Symbol], assignment: &Assignment, line: usize) -> f32 {
    /// The share of instructions in ordinary traffic.
    const INSTRUCTIONS: f32 = 0.2;
    /// What it is worth that the data reads as an initialisation.
    const HIDDEN_INIT: f32 = 20.0;
    let nibbles = assignment.data.len() == 4;
    let probability = |rs: bool, byte: u8| probability(Speech::of(rs, nibbles), byte);
    let mut writes = writes(symbols, &assignment.data);
    // Strobes of an idle bus ahead of the initialisation mean nothing.
    writes.drain(..writes.iter().take(8).take_while(|&&write| write == (false, 0)).count());
    let distinct = distinct(&writes);
    if line == assignment.rs {
        let either = |byte| probability(true, byte) * (1.0 - INSTRUCTIONS) + probability(false, byte) * INSTRUCTIONS;
        let opening: Vec<_> = writes.iter().take(12).filter(|(rs, _)| *rs).map(|&(_, byte)| (false, byte)).collect();
        let hides_init =
            Shape::of(&opening).init_steps >= 3 && opening.iter().any(|(_, byte)| matches!(byte, 0x28 | 0x38));
        let gain: f32 = distinct.iter().map(|&(rs, byte)| (either(byte) / probability(rs, byte)).ln()).sum();
        return gain + if hides_init { HIDDEN_INIT } else { 0.0 };
    }
    let Some(bit) = assignment.data.iter().position(|&data| data == line) else { return 0.0 };
    let (high, low) = if nibbles { (0x10u8 << bit, 1u8 << bit) } else { (1 << bit, 0) };
    let gain = |&(rs, byte): &(bool, u8)| {
        let variants = [0, high, low, high | low].into_iter().take(if nibbles { 4 } else { 2 });
        (variants.map(|flip| probability(rs, byte ^ flip)).sum::<f32>() / probability(rs, byte)).ln()
    };
    // An initialisation moves every data line; a few words from the middle of a run need not.
    let opens_with_init = writes.iter().take_while(|(rs, _)| !rs).count() >= 4;
    distinct.iter().map(gain).sum::<f32>() + if opens_with_init { 5.0 } else { -2.0 }
}
