//! A part's pins, and the changes of level on them.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::signal::{Level, Levels, PinLevels, low_bits};
use crate::units::Time;

/// The most pins on one part.
pub(crate) const MAX_PINS: usize = 128;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Shape {
    One,
    /// From `least` to `most` nets; at most 64.
    List {
        least: usize,
        most: usize,
    },
    /// An analog channel.
    Analog,
}

/// A pin as the board file names it.
#[derive(Debug)]
pub(crate) struct PinSpec {
    pub name: &'static str,
    pub about: &'static str,
    pub shape: Shape,
    pub required: bool,
}

impl PinSpec {
    pub const fn one(name: &'static str, about: &'static str) -> Self {
        Self { name, about, shape: Shape::One, required: true }
    }

    pub const fn list(name: &'static str, least: usize, most: usize, about: &'static str) -> Self {
        Self { name, about, shape: Shape::List { least, most }, required: true }
    }

    pub const fn analog(name: &'static str, about: &'static str) -> Self {
        Self { name, about, shape: Shape::Analog, required: true }
    }

    pub const fn optional(self) -> Self {
        Self { required: false, ..self }
    }
}

/// The level at which a line does its job.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Active {
    High,
    Low,
}

impl Active {
    /// The pins that are known to be at this level.
    #[inline]
    pub fn among(self, levels: PinLevels) -> u128 {
        match self {
            Self::High => levels.high(),
            Self::Low => levels.low(),
        }
    }

    #[inline]
    pub fn opposite(self) -> Self {
        match self {
            Self::High => Self::Low,
            Self::Low => Self::High,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::High => "high",
            Self::Low => "low",
        }
    }
}

/// One pin: a bit of a part's [`PinLevels`]. Pins are numbered in the order in which they are claimed.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Pin(u8);

impl Pin {
    pub const fn new(index: usize) -> Self {
        Self((index % MAX_PINS) as u8)
    }

    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize % MAX_PINS
    }

    #[inline]
    pub const fn mask(self) -> u128 {
        1 << self.index()
    }

    #[inline]
    pub fn level(self, levels: PinLevels) -> Level {
        levels.level(self.index())
    }

    #[inline]
    pub fn is(self, active: Active, levels: PinLevels) -> bool {
        active.among(levels) & self.mask() != 0
    }
}

/// A list of pins, side by side.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Pins {
    pub(super) first: Pin,
    pub(super) len: u8,
}

impl Pins {
    pub fn len(self) -> usize {
        usize::from(self.len)
    }

    pub fn is_empty(self) -> bool {
        self.len == 0
    }

    pub fn pin(self, index: usize) -> Pin {
        Pin::new(self.first.index() + index)
    }

    #[inline]
    pub fn mask(self) -> u128 {
        low_bits(self.len()) << self.first.index()
    }

    /// These pins' bits of `mask`, the first in bit 0.
    #[inline]
    pub fn bits(self, mask: u128) -> u64 {
        (mask >> self.first.index() & low_bits(self.len())) as u64
    }

    /// These pins' levels, the first in bit 0. The bits above are low.
    #[inline]
    pub fn levels(self, levels: PinLevels) -> Levels {
        Levels { value: self.bits(levels.value), unknown: self.bits(levels.unknown) }
    }
}

/// One end of an interval.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Edge {
    pub time: Time,
    pub pin: Pin,
    /// False where the pin only became known, or did not move: the interval is then a lower bound.
    pub real: bool,
}

impl Edge {
    /// The end of an interval in which `pin` held still at least until `time`.
    pub const fn bound(pin: Pin, time: Time) -> Self {
        Self { time, pin, real: false }
    }
}

/// A change of level at one or more of a part's pins.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Update {
    pub time: Time,
    pub before: PinLevels,
    pub now: PinLevels,
    /// The pins whose level `now` was read back through an expander, and not written to it.
    pub sensed: u128,
    /// The same for the level `before`.
    pub was_sensed: u128,
}

impl Update {
    /// A change between two known levels of the first 16 pins. Inlined, it leaves no work on the other pins.
    #[inline(always)]
    pub fn narrow(time: Time, [before, now]: [u16; 2]) -> Self {
        let known = |value: u16| PinLevels { value: value.into(), unknown: 0 };
        Self { time, before: known(before), now: known(now), sensed: 0, was_sensed: 0 }
    }

    /// The pins that changed, also from or to unknown.
    #[inline]
    pub fn changed(&self) -> u128 {
        self.before.differing(self.now)
    }

    /// Whether `pin` went from the opposite level to `level`.
    #[inline]
    pub fn went(&self, pin: Pin, level: Active) -> bool {
        level.among(self.now) & level.opposite().among(self.before) & pin.mask() != 0
    }

    #[inline]
    pub fn rose(&self, pin: Pin) -> bool {
        self.went(pin, Active::High)
    }

    #[inline]
    pub fn fell(&self, pin: Pin) -> bool {
        self.went(pin, Active::Low)
    }

    /// The change of `pin` in this update.
    #[inline]
    pub fn edge(&self, pin: Pin) -> Edge {
        Edge { time: self.time, pin, real: self.before.unknown & pin.mask() == 0 }
    }

    /// The change of one of the pins of `mask`, if any changed; a real one if there is one.
    #[inline]
    pub fn change(&self, mask: u128) -> Option<Edge> {
        let changed = self.changed() & mask;
        let real = changed & !self.before.unknown;
        let pin = Pin::new(if real == 0 { changed } else { real }.trailing_zeros() as usize);
        (changed != 0).then_some(Edge { time: self.time, pin, real: real != 0 })
    }
}
