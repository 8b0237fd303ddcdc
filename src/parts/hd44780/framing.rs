//! From strobes to transfers: the bus width and the nibble phase.
//!
//! Strobes are taken a run at a time, a run being those with the same RS and R/W. On a 4-bit bus a run
//! ends on a whole byte, which is the only evidence of the phase that the bus gives.

use super::bus::Strobe;
use super::identify::surprise;
use crate::units::{Span, Time};

/// A byte as a controller takes it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Transfer {
    pub start: Time,
    pub first_fall: Time,
    pub end: Time,
    pub rs: bool,
    pub read: bool,
    pub byte: u8,
    /// Whether it came as two nibbles.
    pub paired: bool,
    /// Whether those disagreed in RS or R/W.
    pub torn: bool,
    /// On a read, whether the first and the last strobe showed what the LCD returned.
    pub answered: (bool, bool),
    /// Whether the first may have ended before the LCD answered.
    pub rushed: bool,
    pub in_doubt: bool,
}

impl Transfer {
    /// Whether the capture shows all of what a read returned.
    pub fn shows_whole_byte(&self, eight_wires: bool) -> bool {
        self.answered == (true, true) && (self.paired || eight_wires) && !self.torn && !self.in_doubt
    }
}

/// How a controller will take the next strobe.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    EightBits,
    HighNibble,
    LowNibble {
        high: Strobe,
    },
    /// The capture began after the high nibble.
    Orphan,
}

impl Phase {
    pub fn is_mid_byte(&self) -> bool {
        matches!(self, Self::LowNibble { .. } | Self::Orphan)
    }

    #[inline(always)]
    pub fn take(&mut self, strobe: &Strobe) -> Option<Transfer> {
        let (first, byte, paired) = match *self {
            Self::EightBits => (*strobe, strobe.data(), false),
            Self::LowNibble { high } => (high, high.nibble() << 4 | strobe.nibble(), true),
            Self::HighNibble => {
                *self = Self::LowNibble { high: *strobe };
                return None;
            }
            Self::Orphan => {
                *self = Self::HighNibble;
                return None;
            }
        };
        let sets_width = strobe.is_instruction() && !first.is_read() && byte & 0xE0 == 0x20;
        *self = if if sets_width { byte & 0x10 == 0 } else { paired } { Self::HighNibble } else { Self::EightBits };
        Some(Transfer {
            start: first.rise,
            first_fall: first.fall,
            end: strobe.fall,
            rs: strobe.rs(),
            read: strobe.is_read() || first.is_read(),
            byte,
            paired,
            torn: !first.goes_with(strobe),
            answered: (first.answered, strobe.answered),
            rushed: first.rushed,
            in_doubt: first.in_doubt || strobe.in_doubt,
        })
    }
}

/// The index of the first of three instruction strobes of 0x3, which reach 8-bit mode from any state.
pub(super) fn find_reset(strobes: &[Strobe]) -> Option<usize> {
    strobes.windows(3).position(|three| three.iter().all(|strobe| strobe.is_instruction() && strobe.nibble() == 3))
}

/// The length of the run at the start of `strobes`.
pub(super) fn run_length(strobes: &[Strobe]) -> usize {
    strobes.iter().take_while(|strobe| strobe.goes_with(&strobes[0])).count()
}

/// The phase after `run`.
#[inline]
pub(super) fn phase_after(mut phase: Phase, run: &[Strobe]) -> Phase {
    match (phase, run.first()) {
        (Phase::HighNibble, Some(first)) if !first.is_instruction() && run.len().is_multiple_of(2) => {}
        (Phase::EightBits, Some(first)) if !first.is_instruction() => {}
        _ => {
            for strobe in run {
                phase.take(strobe);
            }
        }
    }
    phase
}

/// How strobes read when they are taken from some phase.
pub(super) struct Trial {
    /// How unlikely it is that firmware meant the bytes, in about nats.
    pub oddness: f32,
    /// How many of them would come while the chip is busy.
    pub too_early: f32,
    pub after: Phase,
}

impl Trial {
    /// Leaves out the strobe `without`. `whole_bytes` says that a lone strobe shows all eight bits.
    pub fn new(mut phase: Phase, run: &[Strobe], without: Option<usize>, whole_bytes: bool) -> Self {
        let gap = |index: usize| Some(run.get(index + 1)?.fall - run.get(index)?.fall);
        let (mut oddness, mut too_early, mut busy_until) = (0.0, 0.0, None);
        for (index, strobe) in run.iter().enumerate().filter(|(index, _)| Some(*index) != without) {
            let Some(transfer) = phase.take(strobe) else { continue };
            if transfer.paired {
                // The halves of a byte lie closer together than two bytes.
                let around = [index.checked_sub(2).and_then(gap), gap(index)].into_iter().flatten().min();
                let stretch = around.map_or(1.0, |around| (transfer.end - transfer.first_fall).ratio(around));
                oddness += stretch.max(1.0).ln().min(3.0) as f32;
            }
            if transfer.read {
                continue;
            }
            oddness += match (transfer.paired || whole_bytes, transfer.rs, strobe.nibble()) {
                (true, ..) => surprise(transfer.rs, transfer.paired, transfer.byte).clamp(-1.0, 4.0) / 2.0,
                (false, false, 2 | 3) => -0.5,
                (false, false, 0) => 1.0,
                (false, ..) => 4.0,
            };
            too_early += f32::from(busy_until.is_some_and(|until| transfer.first_fall < until));
            let is_slow = !transfer.rs && matches!(transfer.byte, 1..=3);
            busy_until = Some(transfer.end + if is_slow { Span::us(1520) } else { Span::us(37) });
        }
        Self { oddness, too_early, after: phase }
    }
}
