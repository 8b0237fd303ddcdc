//! Timestamps, and changes to known levels under short identifiers: most of any VCD.

use super::Vcd;
use super::text::is_space;
use crate::capture::dump::{Plain, SignalId};
use crate::units::Time;

/// The bytes that are looked at: more than the digits of any time and a space.
const WINDOW: usize = 24;

const EACH_BYTE: u64 = u64::MAX / 255;

pub(super) struct PlainLines<'a> {
    pub vcd: &'a Vcd,
    pub rest: &'a [u8],
    pub now: Time,
    pub stamps: Stamps,
}

impl<'a> PlainLines<'a> {
    /// The signal and the length of the identifier that opens `text`, if a space follows it there.
    #[inline(always)]
    fn identifier(&self, text @ [_, b, c, d]: [u8; 4]) -> Option<(SignalId, usize)> {
        match (is_space(b), is_space(c), is_space(d)) {
            (true, ..) => Some((self.vcd.identifiers.get(&text[..1])?, 1)),
            (_, true, _) => Some((self.vcd.identifiers.get(&text[..2])?, 2)),
            (.., true) => Some((self.vcd.identifiers.get(&text[..3])?, 3)),
            _ => None,
        }
    }

    /// `None` at any other line, at a fault, at a time that does not rise, and a little before the end of the text.
    #[inline(always)]
    pub fn read(&mut self) -> Option<Plain<'a>> {
        loop {
            let line = self.rest.first_chunk::<{ 1 + WINDOW }>()?;
            let (change, length) = match *line {
                [b'#', ref digits @ ..] => {
                    let (ticks, count) = self.stamps.read(digits)?;
                    self.now = self.vcd.time(ticks).ok().filter(|&time| time > self.now)?;
                    (Plain::Time(self.now), count + 2)
                }
                [value @ (b'0' | b'1'), a, b, c, d, ..] => {
                    let (signal, length) = self.identifier([a, b, c, d])?;
                    (Plain::Bit(signal, value == b'1'), length + 2)
                }
                [b'b', ..] => {
                    let (value, rest) = self.rest[1..].split_at(leading_bits(&self.rest[1..]));
                    let ([_, ..], &[b' ', a, b, c, d, ..]) = (value, rest) else { return None };
                    let (signal, length) = self.identifier([a, b, c, d])?;
                    (Plain::Vector(signal, value), value.len() + length + 3)
                }
                [b'\n', ..] => {
                    self.rest = &self.rest[1..];
                    continue;
                }
                _ => return None,
            };
            self.rest = &self.rest[length..];
            return Some(change);
        }
    }
}

/// Reads timestamps, each of which mostly differs from the one before only in its last eight digits.
#[derive(Clone, Copy, Default)]
pub(super) struct Stamps {
    /// The number of digits before those eight, less than eight.
    leading: usize,
    /// Those digits as they stand in the text, a mask of them, and their value.
    text: u64,
    mask: u64,
    value: u64,
}

impl Stamps {
    /// The value and the length of the digits that open `text`, if they fit and a space follows.
    #[inline(always)]
    fn read(&mut self, text: &[u8; WINDOW]) -> Option<(u64, usize)> {
        let leading = self.leading % 8;
        let last = word(text, leading) ^ (EACH_BYTE * 0x30);
        if word(text, 0) & self.mask == self.text && not_digits(last) == 0 && is_space(text[leading + 8]) {
            return Some((self.value + number(last), leading + 8));
        }
        self.read_afresh(text)
    }

    #[inline(always)]
    fn read_afresh(&mut self, text: &[u8; WINDOW]) -> Option<(u64, usize)> {
        const POWERS: [u64; 9] = [1, 10, 100, 1000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000];
        let (mut value, mut count) = (0u64, 0);
        for at in [0, 8, 16] {
            let values = word(text, at) ^ (EACH_BYTE * 0x30);
            let digits = not_digits(values).trailing_zeros() as usize / 8;
            let part = number(values.unbounded_shl(64 - 8 * digits as u32));
            (value, count) = (value.checked_mul(POWERS[digits])?.checked_add(part)?, count + digits);
            if digits < 8 {
                break;
            }
        }
        if count == 0 || !is_space(*text.get(count)?) {
            return None;
        }
        if let Some(leading @ ..8) = count.checked_sub(8) {
            let mask = (1 << (8 * leading)) - 1;
            *self = Self { leading, text: word(text, 0) & mask, mask, value: value - value % POWERS[8] };
        }
        Some((value, count))
    }
}

/// How many of the first bytes are 0 or 1. The last few of `text` are not looked at.
#[inline(always)]
fn leading_bits(text: &[u8]) -> usize {
    let mut count = 0;
    for word in text.as_chunks().0 {
        let others = (u64::from_le_bytes(*word) ^ (EACH_BYTE * 0x30)) & !EACH_BYTE;
        count += others.trailing_zeros() as usize / 8;
        if others != 0 {
            break;
        }
    }
    count
}

#[inline(always)]
fn word(text: &[u8; WINDOW], at: usize) -> u64 {
    text[at..].first_chunk().copied().map_or(0, u64::from_le_bytes)
}

/// Marks the first byte that is above 9, and perhaps later ones.
#[inline(always)]
fn not_digits(values: u64) -> u64 {
    (values.wrapping_add(EACH_BYTE * 0x76) | values) & (EACH_BYTE * 0x80)
}

/// Joins the values of eight digits into pairs, then fours, then one number.
#[inline(always)]
fn number(values: u64) -> u64 {
    let pairs = (values.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    fours.wrapping_mul(10_000 << 32 | 1) >> 32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_is_read_or_left_to_the_slow_path_whichever_came_before() {
        let read =
            |stamps: &mut Stamps, text: &str| stamps.read(format!("{text:\u{0}<24}").as_bytes().first_chunk().unwrap());
        let numbers = ["9081726354453621708", "9081726999999999999", "9181726354453621708", "0000000000000000017"];
        let numbers: Vec<_> = numbers.iter().flat_map(|digits| (1..=19).map(|count| &digits[..count])).collect();
        for before in &numbers {
            let primed = || {
                let mut stamps = Stamps::default();
                read(&mut stamps, before);
                stamps
            };
            for digits in &numbers {
                let expected = Some((digits.parse().unwrap(), digits.len()));
                assert_eq!(read(&mut primed(), &format!("{digits}\n77")), expected, "{digits} after {before}");
            }
            for other in [
                "",
                "18446744073709551616",
                &"0".repeat(24),
                "12.5",
                "-3",
                "12:",
                "12/",
                "12é",
                "90817263544.5",
                "9081726:5",
            ] {
                assert_eq!(read(&mut primed(), other), None, "{other} after {before}");
            }
        }
    }
}
