//! Timestamps and scalar changes of the usual length, which are most of any VCD, read eight bytes at a time.

use super::Vcd;
use super::text::is_space;
use crate::capture::dump::Plain;
use crate::units::Time;

/// The bytes that are looked at: at most 15 digits and a space.
const WINDOW: usize = 16;

const EACH_BYTE: u64 = u64::MAX / 255;

/// Ends at any other line, at a fault, at a time that does not rise, and a little before the end of the text.
pub(super) struct PlainLines<'a> {
    pub vcd: &'a Vcd,
    pub rest: &'a [u8],
    pub now: Time,
    pub stamps: Stamps,
}

impl Iterator for PlainLines<'_> {
    type Item = Plain;

    #[inline(always)]
    fn next(&mut self) -> Option<Plain> {
        loop {
            let line = self.rest.first_chunk::<{ 1 + WINDOW }>()?;
            let (change, length) = match *line {
                [b'#', ref digits @ ..] => {
                    let (ticks, count) = self.stamps.read(digits)?;
                    self.now = self.vcd.time(ticks).ok().filter(|&time| time > self.now)?;
                    (Plain::Time(self.now), count + 2)
                }
                [value @ (b'0' | b'1'), a, b, c, d, ..] => {
                    let (signal, length) = match (is_space(b), is_space(c), is_space(d)) {
                        (true, ..) => (self.vcd.identifiers.get(&[a])?, 3),
                        (_, true, _) => (self.vcd.identifiers.get(&[a, b])?, 4),
                        (.., true) => (self.vcd.identifiers.get(&[a, b, c])?, 5),
                        _ => return None,
                    };
                    (Plain::Bit(signal, value == b'1'), length)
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
    /// The value and the length of the digits that open `text`, if there are 1 to 15 and a space follows.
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
        let [first, second] = [0, 8].map(|at| word(text, at) ^ (EACH_BYTE * 0x30));
        let count =
            (u128::from(not_digits(second)) << 64 | u128::from(not_digits(first))).trailing_zeros() as usize / 8;
        if !(1..WINDOW).contains(&count) || !is_space(text[count]) {
            return None;
        }
        let padded = (u128::from(second) << 64 | u128::from(first)) << (8 * (WINDOW - count));
        let value = number(padded as u64) * 100_000_000;
        if let Some(leading) = count.checked_sub(8) {
            let mask = (1 << (8 * leading)) - 1;
            *self = Self { leading, text: word(text, 0) & mask, mask, value };
        }
        Some((value + number((padded >> 64) as u64), count))
    }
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
            |stamps: &mut Stamps, text: &str| stamps.read(format!("{text:\u{0}<16}").as_bytes().first_chunk().unwrap());
        let numbers = ["908172635445362", "908172699999999", "918172635445362", "000000000000017"];
        let numbers: Vec<_> = numbers.iter().flat_map(|digits| (1..=15).map(|count| &digits[..count])).collect();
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
            for other in ["", "9081726354453621", "12.5", "-3", "12:", "12/", "12é", "90817263544.5", "9081726:5"] {
                assert_eq!(read(&mut primed(), other), None, "{other} after {before}");
            }
        }
    }
}
