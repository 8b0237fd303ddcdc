//! Logic levels, alone and side by side, and how finely their times are known.

use std::borrow::Borrow;

use crate::units::{Rate, Span, Time};

/// The state of one wire.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Level {
    Low,
    High,
    /// x, U, a gap in the recording, or a glue output that was never written.
    Unknown,
    /// z: nothing drives the wire.
    Floating,
}

impl Level {
    pub fn from_bits(high: bool, unknown: bool) -> Self {
        match (unknown, high) {
            (false, false) => Self::Low,
            (false, true) => Self::High,
            (true, false) => Self::Unknown,
            (true, true) => Self::Floating,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Low => "low",
            Self::High => "high",
            Self::Unknown => "unknown",
            Self::Floating => "floating",
        }
    }

    /// `Some(true)` for high, `Some(false)` for low.
    pub fn known(self) -> Option<bool> {
        match self {
            Self::Low => Some(false),
            Self::High => Some(true),
            Self::Unknown | Self::Floating => None,
        }
    }
}

impl From<bool> for Level {
    fn from(high: bool) -> Self {
        if high { Self::High } else { Self::Low }
    }
}

macro_rules! levels {
    ($(#[$doc:meta])* $name:ident, $word:ty) => {
        $(#[$doc])*
        ///
        /// Where a bit of `unknown` is set, the same bit of `value` tells z (1) from x (0).
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        pub(crate) struct $name {
            pub value: $word,
            pub unknown: $word,
        }

        impl $name {
            pub const UNKNOWN: Self = Self { value: 0, unknown: !0 };

            /// The wires that are known to be high.
            pub const fn high(self) -> $word {
                self.value & !self.unknown
            }

            /// The wires that are known to be low.
            pub const fn low(self) -> $word {
                !self.value & !self.unknown
            }

            /// The wires whose level is another in `other`.
            pub const fn differing(self, other: Self) -> $word {
                (self.value ^ other.value) | (self.unknown ^ other.unknown)
            }

            /// The levels with z as high, as on a line with a pull-up.
            pub const fn pulled_up(self) -> Self {
                Self { unknown: self.unknown & !self.value, ..self }
            }

            pub fn level(self, index: usize) -> Level {
                Level::from_bits(self.value >> index & 1 == 1, self.unknown >> index & 1 == 1)
            }

            pub fn set(&mut self, index: usize, level: Level) {
                let value = matches!(level, Level::High | Level::Floating);
                self.value = self.value & !(1 << index) | <$word>::from(value) << index;
                self.unknown = self.unknown & !(1 << index) | <$word>::from(level.known().is_none()) << index;
            }
        }
    };
}

levels! {
    /// Up to 64 wires, one a bit: the lines read from a capture, or a word of a glue part's outputs.
    Levels, u64
}

impl Levels {
    pub const fn known(value: u64) -> Self {
        Self { value, unknown: 0 }
    }
}

levels! {
    /// The levels at a part's pins, one a bit.
    PinLevels, u128
}

/// The most lines that one pass over a capture reads.
pub(crate) const MAX_LINES: usize = 64;

/// The levels of all the lines being read, from `time` until the next step.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Step {
    pub time: Time,
    pub levels: Levels,
}

/// How finely a capture knows its times.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Resolution {
    /// A simulation.
    Exact,
    /// An edge happened less than one period before its time.
    Sampled {
        rate: Rate,
        /// The most by which rounding in the file can have moved one time off its sample.
        rounding: Span,
    },
}

impl Resolution {
    pub fn rate(self) -> Option<Rate> {
        match self {
            Self::Exact => None,
            Self::Sampled { rate, .. } => Some(rate),
        }
    }

    /// The most by which a measured interval can be wrong, either way.
    pub fn uncertainty(self) -> Span {
        match self {
            Self::Exact => Span::ZERO,
            Self::Sampled { rate, rounding } => rate.period() + rounding * 2,
        }
    }
}

/// The positions of the set bits of `mask`, lowest first.
pub(crate) fn bits(mask: impl Into<u128>) -> impl Iterator<Item = usize> + Clone {
    let mut rest: u128 = mask.into();
    std::iter::from_fn(move || {
        let index = (rest != 0).then(|| rest.trailing_zeros() as usize)?;
        rest &= rest - 1;
        Some(index)
    })
}

/// The reverse of [`bits`].
pub(crate) fn mask(lines: impl IntoIterator<Item = impl Borrow<usize>>) -> u64 {
    lines.into_iter().fold(0, |mask, line| mask | 1 << line.borrow())
}

/// A mask of the lowest `count` bits.
pub(crate) const fn low_bits(count: usize) -> u128 {
    if count >= 128 { !0 } else { (1 << count) - 1 }
}
