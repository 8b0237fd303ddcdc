//! What one cell can hold: a level, a number, a time or a word of levels.

use nom::Parser;
use nom::bytes::complete::take_while_m_n;
use nom::character::complete::{char, digit1, one_of};
use nom::combinator::{all_consuming, opt};
use nom::sequence::preceded;

use crate::capture::grid::{Digits, Kind, Notation};
use crate::signal::Level;
use crate::units::time_unit_ps;

/// The power of ten of a picosecond that is a second.
pub(super) const SECONDS: i32 = 12;

/// The bytes of the two no-break spaces in UTF-8, which some languages put between thousands.
pub(super) const NO_BREAK_SPACE: &[u8] = "\u{a0}\u{202f}".as_bytes();

#[inline]
pub(super) fn level(cell: &[u8]) -> Option<Level> {
    match cell {
        b"0" | b"L" | b"l" => Some(Level::Low),
        b"1" | b"H" | b"h" => Some(Level::High),
        b"X" | b"x" | b"U" | b"u" => Some(Level::Unknown),
        b"Z" | b"z" => Some(Level::Floating),
        _ if [&b"false"[..], b"low"].iter().any(|word| cell.eq_ignore_ascii_case(word)) => Some(Level::Low),
        _ if [&b"true"[..], b"high"].iter().any(|word| cell.eq_ignore_ascii_case(word)) => Some(Level::High),
        _ => match Decimal::whole_cell(cell)?.value() {
            0.0 => Some(Level::Low),
            1.0 => Some(Level::High),
            _ => None,
        },
    }
}

/// Volts, with or without the unit. `scale` is the unit of a bare number.
pub(super) fn volts(cell: &[u8], scale: f64) -> Option<f64> {
    let (number, unit) = Decimal::parse(cell, None)?;
    Some(number.value() * if unit.is_empty() { scale } else { volt_unit(std::str::from_utf8(unit).ok()?)? })
}

/// What oscilloscopes write for a voltage beyond their range, or for none.
pub(super) fn off_scale(cell: &[u8]) -> Option<f64> {
    match std::str::from_utf8(cell).ok()? {
        "" => Some(f64::NAN),
        text => text.replace('∞', "inf").parse().ok(),
    }
}

pub(super) fn volt_unit(unit: &str) -> Option<f64> {
    match unit.to_lowercase().trim_end_matches(" dc") {
        "v" | "volt" | "volts" => Some(1.0),
        "mv" => Some(1e-3),
        _ => None,
    }
}

/// The levels of all channels as one number. A prefix overrides `radix`.
pub(super) fn word(cell: &[u8], radix: u32) -> Option<u64> {
    let (digits, radix) = match cell {
        [b'0', b'x' | b'X', digits @ ..] | [b'h', digits @ ..] => (digits, 16),
        [b'0', b'b', digits @ ..] if radix != 16 => (digits, 2),
        _ => (cell, radix),
    };
    let mut digits = digits.iter().filter(|&&byte| byte != b' ').peekable();
    digits.peek()?;
    digits.try_fold(0u64, |word, &byte| {
        word.checked_mul(radix.into())?.checked_add(char::from(byte).to_digit(radix)?.into())
    })
}

/// The power of ten of a picosecond that `unit` names.
pub(super) fn time_unit(unit: &str) -> Option<i32> {
    let latin = match unit.to_lowercase().as_str() {
        "с" | "сек" | "秒" | "secs" => "s",
        "мс" => "ms",
        // The last two are what is left of a micro sign that went through the wrong code page.
        "мкс" | "âµs" | "?s" => "us",
        "нс" => "ns",
        _ => unit,
    };
    let exponent = time_unit_ps(latin)?.log10();
    ((exponent - exponent.round()).abs() < 1e-9).then_some(exponent.round() as i32)
}

/// A number as it was written, so that none of its digits is lost.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Decimal {
    negative: bool,
    mantissa: u128,
    /// The power of ten of the last digit.
    exponent: i32,
    /// The number of digits from the first that is not zero.
    length: i32,
    notation: Notation,
}

impl Decimal {
    pub fn whole_cell(cell: &[u8]) -> Option<Self> {
        Self::parse(cell, None).and_then(|(number, rest)| rest.is_empty().then_some(number))
    }

    /// Reads a number with a point or a comma, and returns what follows it.
    /// `grouping` is the mark that this file puts between thousands.
    #[inline]
    pub fn parse(cell: &[u8], grouping: Option<u8>) -> Option<(Self, &[u8])> {
        const MOST_DIGITS: i32 = 30;
        let (negative, mut rest) = match cell {
            [b'-', rest @ ..] | [0xe2, 0x88, 0x92, rest @ ..] => (true, rest),
            [b'+', rest @ ..] => (false, rest),
            _ => (false, cell),
        };
        let mut number = Self { negative, mantissa: 0, exponent: 0, length: 0, notation: Notation::Plain };
        if let Some((mantissa, decimals)) = plain(rest).filter(|_| grouping.is_none()) {
            let length = mantissa.checked_ilog10().map_or(0, |log| log as i32 + 1);
            return Some((Self { mantissa: mantissa.into(), exponent: -decimals, length, ..number }, &[]));
        }
        let (mut any_digit, mut in_fraction) = (false, false);
        while let [byte, tail @ ..] = rest {
            match byte {
                b'0'..=b'9' if number.length < MOST_DIGITS => {
                    number.mantissa = number.mantissa * 10 + u128::from(byte - b'0');
                    number.length += i32::from(number.mantissa != 0);
                    number.exponent -= i32::from(in_fraction);
                    any_digit = true;
                }
                b'0'..=b'9' => number.exponent += i32::from(!in_fraction),
                _ if Some(*byte) == grouping && any_digit && !in_fraction => {}
                _ if grouping == Some(b' ') && NO_BREAK_SPACE.contains(byte) => {}
                b'.' | b',' if !in_fraction => in_fraction = true,
                _ => break,
            }
            rest = tail;
        }
        if let [mark @ (b'e' | b'E'), tail @ ..] = rest {
            let (tail, power) = nom::character::complete::i16::<_, ()>(tail).ok()?;
            let three_digits = *mark == b'E' && number.exponent == -2;
            number.notation = if three_digits { Notation::ThreeDigits } else { Notation::Scientific };
            number.exponent += i32::from(power);
            rest = tail;
        }
        any_digit.then_some((number, rest.trim_ascii_start()))
    }

    pub fn value(self) -> f64 {
        let scale = 10f64.powi(self.exponent.abs().min(300));
        let size = if self.exponent < 0 { self.mantissa as f64 / scale } else { self.mantissa as f64 * scale };
        if self.negative { -size } else { size }
    }

    /// The number times ten to the `power`, rounded; `None` if that overflows.
    #[inline]
    pub fn scaled(self, power: i32) -> Option<i128> {
        let shift = self.exponent + power;
        let size = match 10u128.checked_pow(shift.unsigned_abs()) {
            Some(scale) if shift >= 0 => self.mantissa.checked_mul(scale)?,
            Some(scale) => (self.mantissa + scale / 2) / scale,
            None if shift < 0 || self.mantissa == 0 => 0,
            None => return None,
        };
        let size = i128::try_from(size).ok()?;
        Some(if self.negative { -size } else { size })
    }

    /// The number, if it is whole.
    pub fn integer(self) -> Option<i128> {
        let whole = self.scaled(0)?;
        (self.exponent >= 0 || self.scaled(6) == whole.checked_mul(1_000_000)).then_some(whole)
    }

    /// How it was written, in a unit of ten to the `unit` picoseconds.
    pub fn digits(self, unit: i32) -> Digits {
        let last = self.exponent + unit;
        // Zero is smaller than any other number, so it is written at least as finely.
        let first = if self.mantissa == 0 { -99 } else { (last + self.length - 1).clamp(-99, 99) };
        let negative = self.negative && self.mantissa != 0;
        Digits { kind: Kind { first, negative, notation: self.notation }, last }
    }
}

/// The quick way for nearly all times: the digits of `12.5` and how many of them are decimals.
#[inline]
fn plain(text: &[u8]) -> Option<(u64, i32)> {
    let point = text.iter().position(|byte| !byte.is_ascii_digit()).unwrap_or(text.len());
    let fraction = match &text[point..] {
        [] => &[],
        [b'.' | b',', fraction @ ..] if fraction.iter().all(u8::is_ascii_digit) => fraction,
        _ => return None,
    };
    let append = |sum, digits: &[u8]| digits.iter().fold(sum, |sum: u64, digit| sum * 10 + u64::from(digit - b'0'));
    let fits = (1..=19).contains(&(point + fraction.len()));
    fits.then(|| (append(append(0, &text[..point]), fraction), fraction.len() as i32))
}

/// `2026-01-30T14:06:09.197352115+00:00`, or a time of day alone, in picoseconds from a fixed moment.
pub(super) fn instant(cell: &[u8]) -> Option<(i128, Digits)> {
    let field = |width| {
        take_while_m_n::<_, &[u8], ()>(1, width, |byte: u8| byte.is_ascii_digit())
            .map(|digits: &[u8]| digits.iter().fold(0i128, |sum, digit| sum * 10 + i128::from(digit - b'0')))
    };
    let date = (field(4), char('-'), field(2), char('-'), field(2), one_of("T "))
        .map(|(year, _, month, _, day, _)| day_number(year, month, day));
    let clock = (field(2), char(':'), field(2), char(':'), field(2))
        .map(|(hours, _, minutes, _, seconds)| hours * 3600 + minutes * 60 + seconds);
    let offset = (one_of("+-"), field(2), opt(preceded(opt(char(':')), field(2))))
        .map(|(sign, hours, minutes)| (hours * 3600 + minutes.unwrap_or(0) * 60) * if sign == '-' { -1 } else { 1 });
    let fraction = preceded(one_of(".,"), digit1);
    let grammar = (opt(date), clock, opt(fraction), opt(offset.or(char('Z').map(|_| 0))));
    let (_, (days, seconds, fraction, offset)) = all_consuming(grammar).parse(cell).ok()?;
    let fraction = fraction.unwrap_or(b"");
    let last = SECONDS - fraction.len().min(99) as i32;
    let picoseconds = Decimal::whole_cell(fraction).map_or(Some(0), |fraction| fraction.scaled(last))?;
    let seconds = days.unwrap_or(0) * 86_400 + seconds - offset.unwrap_or(0);
    let kind = Kind { first: SECONDS, negative: false, notation: Notation::Plain };
    Some((seconds * 1_000_000_000_000 + picoseconds, Digits { kind, last }))
}

/// Days in the Gregorian calendar, counted in years that start in March so that the leap day comes last.
fn day_number(year: i128, month: i128, day: i128) -> i128 {
    let (year, month) = if month <= 2 { (year - 1, month + 9) } else { (year, month - 3) };
    year * 365 + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day
}

/// Whether a cell could belong to a row of data.
pub(super) fn is_value(cell: &[u8]) -> bool {
    let unit = |rest: &[u8]| {
        let rest = String::from_utf8_lossy(rest);
        let grouped =
            rest.bytes().all(|byte| byte.is_ascii_digit() || b".,' ".contains(&byte) || NO_BREAK_SPACE.contains(&byte));
        grouped || time_unit(&rest).is_some() || volt_unit(&rest).is_some()
    };
    level(cell).is_some()
        || Decimal::parse(cell, None).is_some_and(|(_, rest)| rest.is_empty() || unit(rest))
        || (cell.starts_with(b"0") && word(cell, 10).is_some())
        || instant(cell).is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn picoseconds(cell: &str) -> Option<i128> {
        Decimal::whole_cell(cell.as_bytes())?.scaled(SECONDS)
    }

    #[test]
    fn numbers_keep_every_digit_in_every_spelling() {
        assert_eq!(picoseconds("18.681737999999999"), Some(18_681_738_000_000));
        assert_eq!(picoseconds("2,040000E-04"), Some(204_000_000));
        assert_eq!(picoseconds("−.5"), Some(-500_000_000_000));
        assert_eq!(picoseconds("1769781969.197352115"), Some(1_769_781_969_197_352_115_000));
    }

    #[test]
    fn what_is_no_number_is_not_read_as_one() {
        for cell in ["", "-", ".", "NaN", "inf", "1.743.048", "1e", "1e999", "1e99999"] {
            assert_eq!(picoseconds(cell), None, "{cell}");
        }
    }

    #[test]
    fn instants_subtract_across_days_leap_days_and_zones() {
        let at = |text: &str| instant(text.as_bytes()).unwrap().0;
        assert_eq!(at("2028-03-01T00:00:00.000000001Z") - at("2028-02-29 23:59:59,9"), 100_000_001_000);
        assert_eq!(at("2027-01-01T01:00:00+02:00"), at("2026-12-31T23:00:00+00:00"));
    }

    #[test]
    fn levels_survive_a_spreadsheet() {
        assert_eq!([b"1.0", b"1,0", b"1e0"].map(|cell| level(cell)), [Some(Level::High); 3]);
        assert_eq!((level(b"FALSE"), level(b"2")), (Some(Level::Low), None));
    }
}
