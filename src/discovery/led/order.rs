//! Which line is which segment, from the characters that the patterns must form.

use std::collections::BTreeSet;

use crate::parts::led::glyphs;
use crate::signal::bits;

/// The numerals, a dark digit and a minus.
const USUAL: [u8; 12] = [0x3f, 0x06, 0x5b, 0x4f, 0x66, 0x6d, 0x7d, 0x07, 0x7f, 0x6f, 0x00, 0x40];
/// A 7 with a hook and a 9 with no tail.
const VARIANTS: [u8; 2] = [0x27, 0x67];
/// More orders than this settle nothing.
const MOST_ORDERS: usize = 2000;

/// The pattern that the lit lines `lit` form if `order` is a, b, c and so on.
pub(super) fn pattern(order: &[usize], lit: u64) -> u8 {
    order.iter().rev().fold(0, |pattern, &line| pattern << 1 | (lit >> line & 1) as u8)
}

/// How well distinct patterns read in one order.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Legibility {
    pub numerals: usize,
    pub letters: usize,
    pub strangers: usize,
    has_dark_digit: bool,
}

impl Legibility {
    pub fn of(order: &[usize], lit: &BTreeSet<u64>) -> Self {
        let shapes: BTreeSet<u8> = lit.iter().map(|&lit| pattern(&order[..7], lit)).collect();
        let mut counts = Self::default();
        for shape in shapes {
            match glyphs::character(shape) {
                Some('0'..='9') => counts.numerals += 1,
                Some(' ') => counts.has_dark_digit = true,
                Some('-') => {}
                Some(character) if character.is_alphabetic() || character == '°' => counts.letters += 1,
                _ => counts.strangers += 1,
            }
        }
        counts
    }

    /// One pattern in ten is a numeral by chance, and one in five a letter. A dark digit is likelier than
    /// the 8 that it would be at the other level.
    pub fn score(self) -> i64 {
        3 * self.numerals as i64 + self.letters as i64 + 2 * i64::from(self.has_dark_digit) - 4 * self.strangers as i64
    }
}

/// Every order of the lines of `pool` in which all patterns are numerals. It uses all the lines of
/// `needed` but one, which is then the point and comes last.
pub(super) fn search(lit: &BTreeSet<u64>, pool: u64, needed: u64) -> Vec<Vec<usize>> {
    let mut found = Vec::new();
    for shapes in [USUAL.to_vec(), [&USUAL[..], &VARIANTS].concat()] {
        if found.is_empty() {
            extend(&mut Vec::new(), lit, &shapes, (pool, needed), &mut found);
        }
    }
    found
}

fn extend(
    order: &mut Vec<usize>,
    lit: &BTreeSet<u64>,
    shapes: &[u8],
    (pool, needed): (u64, u64),
    found: &mut Vec<Vec<usize>>,
) {
    let placed = (1u8 << order.len()) - 1;
    let fits = |&lit: &u64| shapes.iter().any(|shape| shape & placed == pattern(order, lit));
    if found.len() >= MOST_ORDERS || needed.count_ones() as usize + order.len() > 8 || !lit.iter().all(fits) {
        return;
    } else if order.len() == 7 {
        return found.push(order.iter().copied().chain(bits(needed)).collect());
    }
    for line in bits(pool) {
        order.push(line);
        extend(order, lit, shapes, (pool & !(1 << line), needed & !(1 << line)), found);
        order.pop();
    }
}
