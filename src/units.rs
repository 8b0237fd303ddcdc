//! Times, durations and rates, and how they are read and written.

use std::borrow::Cow;
use std::fmt;
use std::ops::{Add, AddAssign, Div, Mul, Sub};
use std::str::FromStr;

use nom::Parser;
use nom::character::complete::space0;
use nom::number::complete::recognize_float;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::{Serialize, Serializer};

use crate::error::{Error, Result};

const PS_PER_SECOND: f64 = 1e12;

/// A moment on the capture's own time axis, in whole picoseconds. In JSON it is in nanoseconds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(pub(crate) i64);

/// The distance between two moments, in whole picoseconds. In JSON it is in nanoseconds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span(pub(crate) i64);

/// A frequency. In JSON it is in hertz.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub struct Rate(f64);

impl Time {
    /// The origin of the capture's time axis.
    pub const ZERO: Self = Self(0);
    /// 50 days: any two times within this distance of zero can be subtracted.
    pub(crate) const LIMIT: Self = Self(50 * 86_400 * 1_000_000_000_000);

    /// The time in picoseconds.
    pub const fn picoseconds(self) -> i64 {
        self.0
    }

    /// The time in seconds.
    pub fn seconds(self) -> f64 {
        self.0 as f64 / PS_PER_SECOND
    }
}

impl Span {
    pub(crate) const ZERO: Self = Self(0);
    pub(crate) const MAX: Self = Self(i64::MAX);

    pub(crate) const fn ns(n: i64) -> Self {
        Self(n * 1_000)
    }

    pub(crate) const fn us(n: i64) -> Self {
        Self(n * 1_000_000)
    }

    pub(crate) const fn ms(n: i64) -> Self {
        Self(n * 1_000_000_000)
    }

    pub(crate) fn from_seconds(seconds: f64) -> Self {
        Self((seconds * PS_PER_SECOND).round() as i64)
    }

    /// The duration in picoseconds.
    pub const fn picoseconds(self) -> i64 {
        self.0
    }

    /// The duration in seconds.
    pub fn seconds(self) -> f64 {
        self.0 as f64 / PS_PER_SECOND
    }

    pub(crate) fn scaled(self, factor: f64) -> Self {
        Self((self.0 as f64 * factor).round() as i64)
    }

    /// How many times `other` fits into this; 0 if `other` is zero.
    pub(crate) fn ratio(self, other: Self) -> f64 {
        if other.0 == 0 { 0.0 } else { self.0 as f64 / other.0 as f64 }
    }

    /// The rate of something that recurs at this distance.
    pub(crate) fn rate(self) -> Option<Rate> {
        Rate::from_hertz(PS_PER_SECOND / self.0 as f64)
    }
}

impl Rate {
    /// `None` unless the rate lies between a millihertz and a terahertz.
    pub fn from_hertz(hertz: f64) -> Option<Self> {
        (1e-3..=PS_PER_SECOND).contains(&hertz).then_some(Self(hertz))
    }

    /// The nearest rate that is within those bounds.
    pub(crate) fn clamped(hertz: f64) -> Self {
        Self::from_hertz(hertz).unwrap_or(Self(if hertz > 1.0 { PS_PER_SECOND } else { 1e-3 }))
    }

    /// The lowest of 1, 2 and 5 times a power of ten that reaches `hertz`.
    pub(crate) fn round_above(hertz: f64) -> Self {
        let decade = 10f64.powf(hertz.log10().floor());
        let round = [1.0, 2.0, 5.0].into_iter().map(|step| step * decade).find(|&round| round >= hertz * 0.9999);
        Self::clamped(round.unwrap_or(decade * 10.0))
    }

    /// The rate in hertz.
    pub const fn hertz(self) -> f64 {
        self.0
    }

    pub(crate) fn period(self) -> Span {
        Span(self.period_ps().round() as i64)
    }

    /// The period without rounding: 24 MHz has none in whole picoseconds.
    pub(crate) fn period_ps(self) -> f64 {
        PS_PER_SECOND / self.0
    }
}

impl Sub for Time {
    type Output = Span;
    fn sub(self, earlier: Self) -> Span {
        Span(self.0.saturating_sub(earlier.0))
    }
}

macro_rules! shifts_by_span {
    ($type:ident) => {
        impl Add<Span> for $type {
            type Output = Self;
            fn add(self, span: Span) -> Self {
                Self(self.0.saturating_add(span.0))
            }
        }

        impl Sub<Span> for $type {
            type Output = Self;
            fn sub(self, span: Span) -> Self {
                Self(self.0.saturating_sub(span.0))
            }
        }

        impl AddAssign<Span> for $type {
            fn add_assign(&mut self, span: Span) {
                *self = *self + span;
            }
        }
    };
}
shifts_by_span!(Time);
shifts_by_span!(Span);

impl Mul<i64> for Span {
    type Output = Self;
    fn mul(self, factor: i64) -> Self {
        Self(self.0.saturating_mul(factor))
    }
}

impl Div<i64> for Span {
    type Output = Self;
    fn div(self, divisor: i64) -> Self {
        Self(self.0.checked_div(divisor).unwrap_or(0))
    }
}

/// Splits "1.5 MHz" into 1.5 and "MHz". A decimal comma is accepted.
pub(crate) fn number_and_unit(text: &str) -> Option<(f64, String)> {
    let text = text.trim().replace(',', ".");
    let parsed: nom::IResult<&str, _> = (recognize_float, space0).parse(text.as_str());
    let (unit, (digits, _)) = parsed.ok()?;
    let number: f64 = digits.parse().ok()?;
    number.is_finite().then(|| (number, unit.trim().to_owned()))
}

/// Picoseconds in one of the named unit of time.
pub(crate) fn time_unit_ps(unit: &str) -> Option<f64> {
    Some(match unit.to_lowercase().as_str() {
        "min" => 60e12,
        "s" | "sec" | "second" | "seconds" => 1e12,
        "ms" | "msec" | "milliseconds" => 1e9,
        "us" | "µs" | "μs" | "usec" | "microseconds" => 1e6,
        "ns" | "nsec" | "nanoseconds" => 1e3,
        "ps" | "picoseconds" => 1.0,
        "fs" | "femtoseconds" => 1e-3,
        _ => return None,
    })
}

impl FromStr for Span {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self> {
        let picoseconds = number_and_unit(text).and_then(|(number, unit)| {
            let needs_no_unit = number == 0.0 && unit.is_empty();
            if needs_no_unit { Some(0.0) } else { Some(number * time_unit_ps(&unit)?) }
        });
        match picoseconds {
            Some(ps) if ps.abs() <= Time::LIMIT.0 as f64 => Ok(Self(ps.round() as i64)),
            Some(_) => Err(Error::new(format!("`{text}` is longer than the limit of 50 days"))),
            None => Err(Error::new(format!("`{text}` is not a time"))
                .help("write a number and its unit, such as 1.25s, 40ms, 37us or 230ns")),
        }
    }
}

impl FromStr for Time {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self> {
        Ok(Self::ZERO + text.parse::<Span>()?)
    }
}

impl FromStr for Rate {
    type Err = Error;
    /// Case is ignored, as in sigrok's files, so `m` is mega.
    fn from_str(text: &str) -> Result<Self> {
        let hertz = number_and_unit(text).and_then(|(number, unit)| {
            let unit = unit.to_lowercase();
            let prefix = ["hz", "sa/s", "s/s", "sps"].iter().find_map(|end| unit.strip_suffix(end));
            let scale = match prefix.unwrap_or(&unit).trim() {
                "" => 1.0,
                "k" => 1e3,
                "m" => 1e6,
                "g" => 1e9,
                "t" => 1e12,
                _ => return None,
            };
            // Rounding to a microhertz removes the float noise of 4.1 x 1e6.
            Some((number * scale * 1e6).round() / 1e6)
        });
        hertz.and_then(Self::from_hertz).ok_or_else(|| {
            Error::new(format!("`{text}` is not a usable rate"))
                .help("write a frequency above zero and up to 1 THz, such as 24MHz or 500kHz")
        })
    }
}

/// `value` with at most `decimals` decimals and no trailing zeros.
fn trimmed(value: f64, decimals: usize) -> String {
    let text = format!("{value:.decimals$}");
    if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').to_owned() } else { text }
}

/// `value` to `digits` significant digits, in the largest of `units` (each 1000 times the last) that fits.
fn in_best_unit(value: f64, digits: usize, units: &[&str]) -> String {
    let thousands = (1..units.len()).take_while(|&n| value.abs() >= 1000f64.powi(n as i32)).count();
    let scaled = value / 1000f64.powi(thousands as i32);
    let whole_digits = 1 + [10.0, 100.0].iter().filter(|&&ten| scaled.abs() >= ten).count();
    format!("{} {}", trimmed(scaled, digits.saturating_sub(whole_digits)), units[thousands])
}

impl fmt::Display for Span {
    /// Four significant digits; a precision asks for another number of them.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = in_best_unit(self.0 as f64 / 1e3, f.precision().unwrap_or(4), &["ns", "us", "ms", "s"]);
        write!(f, "{text:>0$}", f.width().unwrap_or(0))
    }
}

impl fmt::Display for Time {
    /// To the nanosecond, so that the edge can be found in a waveform viewer.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = match self.0.unsigned_abs() {
            0 => "0 s".to_owned(),
            1..1_000_000_000 => format!("{} us", trimmed(self.0 as f64 / 1e6, 3)),
            1_000_000_000..1_000_000_000_000 => format!("{} ms", trimmed(self.0 as f64 / 1e9, 6)),
            _ => format!("{} s", trimmed(self.seconds(), 9)),
        };
        f.pad(&text)
    }
}

impl fmt::Display for Rate {
    /// Five significant digits; a precision asks for another number of them.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&in_best_unit(self.0, f.precision().unwrap_or(5), &["Hz", "kHz", "MHz", "GHz"]))
    }
}

macro_rules! json_number {
    ($type:ident, $whole:expr, $fraction:expr) => {
        impl Serialize for $type {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                match $whole(self.0) {
                    Some(whole) => serializer.serialize_i64(whole),
                    None => serializer.serialize_f64($fraction(self.0)),
                }
            }
        }

        impl JsonSchema for $type {
            fn inline_schema() -> bool {
                true
            }

            fn schema_name() -> Cow<'static, str> {
                stringify!($type).into()
            }

            fn json_schema(_: &mut SchemaGenerator) -> Schema {
                schemars::json_schema!({ "type": "number" })
            }
        }
    };
}
// A moment is always a whole number of nanoseconds, so that scripts can read it as an integer.
json_number!(Time, |ps: i64| Some(ps.saturating_add(500).div_euclid(1000)), |ps: i64| ps as f64);
json_number!(Span, |ps: i64| (ps % 1000 == 0).then_some(ps / 1000), |ps: i64| ps as f64 / 1e3);
json_number!(Rate, |hz: f64| (hz.fract() == 0.0).then_some(hz as i64), |hz: f64| hz);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantities_are_read_in_the_usual_spellings() {
        assert_eq!("1.52 ms".parse::<Span>().unwrap(), Span::us(1520));
        assert_eq!("37µs".parse::<Span>().unwrap(), Span::us(37));
        assert_eq!("2 mHz".parse::<Rate>().unwrap().hertz(), 2e6);
        assert_eq!("4,1MS/s".parse::<Rate>().unwrap().hertz(), 4.1e6);
    }

    #[test]
    fn a_bare_time_a_zero_rate_and_an_overflow_are_refused() {
        assert!("5".parse::<Span>().is_err());
        assert!("0 Hz".parse::<Rate>().is_err());
        assert!("1e30s".parse::<Time>().is_err());
    }

    #[test]
    fn quantities_are_written_in_the_unit_that_fits() {
        assert_eq!(Span(41_667).to_string(), "41.67 ns");
        assert_eq!(Span::us(1520).to_string(), "1.52 ms");
        assert_eq!(Time(61_250_001_000).to_string(), "61.250001 ms");
        assert_eq!(Rate(24e6).to_string(), "24 MHz");
    }
}
