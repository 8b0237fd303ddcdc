//! Puts lines in the order of the data bus: a beam search from D7 down, for the most ordinary traffic.

use std::sync::LazyLock;

use super::language::{Fit, Speech};
use super::pulses::Symbol;
use crate::signal::bits;

/// The most distinct writes that are scored.
const MOST_WRITES: usize = 96;

/// For a 4-bit and an 8-bit bus, each number of placed lines, and instructions and data.
static FITS: LazyLock<[Vec<[Fit; 2]>; 2]> = LazyLock::new(|| {
    let fits = |nibbles: bool, known: u8| [false, true].map(|rs| Fit::new(Speech::of(rs, nibbles), known));
    let top = |count: u32| !0xFFu8.checked_shr(count).unwrap_or(0);
    [
        (1..=4).map(|count| fits(true, top(count) | top(count) >> 4)).collect(),
        (1..=8).map(|count| fits(false, top(count))).collect(),
    ]
});

/// The first distinct writes among `symbols`, as far as `lines` tell them apart.
pub(super) fn distinct_writes(symbols: &[Symbol], lines: u64) -> Vec<Symbol> {
    let mut distinct: Vec<Symbol> = Vec::new();
    for symbol in symbols.iter().filter(|symbol| !symbol.read) {
        let is_same = |other: &Symbol| {
            other.rs == symbol.rs
                && ((other.words[0] ^ symbol.words[0]) | (other.words[1] ^ symbol.words[1])) & lines == 0
        };
        if !distinct.iter().any(is_same) {
            distinct.push(*symbol);
        }
        if distinct.len() == MOST_WRITES {
            break;
        }
    }
    distinct
}

#[derive(Clone)]
struct Partial {
    /// From D7 down.
    lines: Vec<usize>,
    bytes: Vec<u8>,
}

/// Up to `beam` orders with their scores, the best first, each from the least significant line up.
/// `allowed` gives the lines that each bit may be on, from D7 down, and so the width of the bus.
/// `costs` is what it takes off the score to use each line.
pub(super) fn best_orders(
    writes: &[Symbol],
    allowed: &[u64],
    costs: &[f32; 64],
    beam: usize,
) -> Vec<(f32, Vec<usize>)> {
    let nibbles = allowed.len() == 4;
    let column =
        |line: usize| -> Vec<u8> {
            let bit = |word: u64| (word >> line & 1) as u8;
            writes
                .iter()
                .map(|write| {
                    if nibbles { bit(write.words[0]) << 7 | bit(write.words[1]) << 3 } else { bit(write.words[1]) << 7 }
                })
                .collect()
        };
    let all = allowed.iter().fold(0, |all, lines| all | lines);
    let columns: Vec<Vec<u8>> =
        (0..64).map(|line| if all >> line & 1 == 1 { column(line) } else { Vec::new() }).collect();
    let mut partials = vec![(0.0, Partial { lines: Vec::new(), bytes: vec![0; writes.len()] })];
    for (placed, (&lines, fits)) in allowed.iter().zip(&FITS[usize::from(!nibbles)]).enumerate() {
        let extended = |partial: &Partial, line: usize| {
            partial.bytes.iter().zip(&columns[line]).map(|(byte, bit)| byte | bit >> placed).collect::<Vec<_>>()
        };
        let mut trials = Vec::new();
        for (parent, (_, partial)) in partials.iter().enumerate() {
            for line in bits(lines).filter(|line| !partial.lines.contains(line)) {
                let bytes = partial.bytes.iter().zip(&columns[line]).map(|(byte, bit)| byte | bit >> placed);
                let score: f32 =
                    bytes.zip(writes).map(|(byte, write)| fits[usize::from(write.rs)].0[usize::from(byte)]).sum();
                let cost: f32 = partial.lines.iter().chain([&line]).map(|&line| costs[line]).sum();
                trials.push((score - cost, parent, line));
            }
        }
        trials.sort_by(|a, b| b.0.total_cmp(&a.0));
        let grow = |&(score, parent, line): &(f32, usize, usize)| {
            let parent: &Partial = &partials[parent].1;
            (score, Partial { lines: [&parent.lines[..], &[line]].concat(), bytes: extended(parent, line) })
        };
        partials = trials.iter().take(beam).map(grow).collect();
    }
    partials.into_iter().map(|(score, partial)| (score, partial.lines.into_iter().rev().collect())).collect()
}
