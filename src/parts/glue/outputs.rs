//! Outputs side by side: their enable, and how they are written down.

use crate::parts::kit::{Active, Pin};
use crate::results::Reading;
use crate::signal::{Level, Levels, PinLevels};

/// A pin that lets the outputs through.
#[derive(Debug, Clone, Copy)]
pub(super) struct Enable {
    pub pin: Pin,
    pub active: Active,
    /// What the outputs are otherwise.
    pub off: Level,
}

impl Enable {
    #[inline]
    pub fn gate(self, stored: Levels, pins: PinLevels) -> Levels {
        match self.off {
            _ if self.pin.is(self.active, pins) => stored,
            _ if !self.pin.is(self.active.opposite(), pins) => Levels::UNKNOWN,
            Level::Low => Levels::known(0),
            _ => Levels { value: !0, unknown: !0 },
        }
    }
}

/// A stored level is never z: a floating input is stored as unknown.
#[inline]
pub(super) fn stored(levels: Levels) -> Levels {
    Levels { value: levels.high(), unknown: levels.unknown }
}

/// The first `count` outputs as bytes and as bits, the highest output first. Unknown bits are 0 and `?`.
pub(super) fn spell(words: &[Levels], count: usize) -> (Vec<u8>, String) {
    let level = |index: usize| words[index / 64].level(index % 64);
    let byte = |first: usize| (first..count.min(first + 8)).rev();
    let bytes = || (0..count).step_by(8).rev().map(byte);
    let digit = |index| level(index).known().map_or('?', |high| if high { '1' } else { '0' });
    (
        bytes().map(|bits| bits.fold(0, |byte, index| byte << 1 | u8::from(level(index) == Level::High))).collect(),
        bytes().map(|bits| bits.map(digit).collect::<String>()).collect::<Vec<_>>().join(" "),
    )
}

/// "q7..q0 = 00101100".
pub(super) fn describe(prefix: char, words: &[Levels], count: usize) -> (Vec<u8>, String) {
    let (bytes, bits) = spell(words, count);
    (bytes, format!("{prefix}{}..{prefix}0 = {bits}", count.saturating_sub(1)))
}

/// The outputs at the end, after `transactions` of them called `noun`.
pub(super) fn reading(prefix: char, words: &[Levels], count: usize, transactions: u64, noun: &str) -> Reading {
    let text = format!("{}, leaving {}", crate::words::count(transactions, noun), describe(prefix, words, count).1);
    Reading::new("outputs", spell(words, count).1.replace(' ', ""), text)
}
