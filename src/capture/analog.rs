//! From voltages to levels.

use std::io::Read;

use super::clock::SampleClock;
use super::samples::SampleBuffer;
use super::track::{Reached, Track};
use super::{ChannelId, Tap};
use crate::error::Result;
use crate::signal::{Level, Levels, Step};

/// The hysteresis of `--threshold`, as a share of it: enough to ride over an oscilloscope's noise.
const HYSTERESIS: f64 = 0.1;

impl Tap {
    /// An analog channel as a logic line.
    pub fn above(channel: ChannelId, volts: f64) -> Self {
        Self::Above { channel, volts, hysteresis: volts.abs() * HYSTERESIS }
    }
}

/// The comparators of a pass that watch one analog channel.
#[derive(Debug, Clone, Default)]
pub(super) struct Comparators(Vec<Comparator>);

#[derive(Debug, Clone, Copy)]
struct Comparator {
    line: usize,
    volts: f64,
    margin: f64,
    level: Level,
}

impl Comparators {
    /// Those of `taps` on the channels that `watched` accepts.
    pub fn of(taps: &[Tap], watched: impl Fn(ChannelId) -> bool) -> Self {
        let comparator = |(line, tap): (usize, &Tap)| match *tap {
            Tap::Above { channel, volts, hysteresis } if watched(channel) => {
                Some(Comparator { line, volts, margin: hysteresis / 2.0, level: Level::Unknown })
            }
            _ => None,
        };
        Self(taps.iter().enumerate().filter_map(comparator).collect())
    }

    /// The lines that they set.
    pub fn lines(&self) -> u64 {
        self.0.iter().fold(0, |lines, comparator| lines | 1 << comparator.line)
    }

    /// Sets their lines for the channel's next value. Not a number is unknown.
    #[inline]
    pub fn apply(&mut self, volts: f64, levels: &mut Levels) {
        for comparator in &mut self.0 {
            comparator.level = match comparator.level {
                _ if volts.is_nan() => Level::Unknown,
                Level::Low => (volts > comparator.volts + comparator.margin).into(),
                Level::High => (volts > comparator.volts - comparator.margin).into(),
                Level::Unknown | Level::Floating => (volts > comparator.volts).into(),
            };
            levels.set(comparator.line, comparator.level);
        }
    }
}

/// A stream of little-endian 32-bit floats, one a sample.
pub(super) struct AnalogTrack<R> {
    samples: SampleBuffer<R>,
    comparators: Comparators,
    last: Option<Levels>,
}

impl<R: Read> AnalogTrack<R> {
    /// `size` is the length of `input` in bytes, for progress.
    pub fn new(input: R, size: u64, clock: SampleClock, comparators: Comparators) -> Self {
        Self { samples: SampleBuffer::new(input, size, 4, clock), comparators, last: None }
    }
}

impl<R: Read> Track for AnalogTrack<R> {
    fn advance(&mut self, changes: &mut Vec<Step>) -> Result<Reached> {
        let stretch = self.samples.next()?;
        let mut levels = Levels::known(0);
        for (index, bytes) in stretch.samples().as_chunks().0.iter().enumerate() {
            self.comparators.apply(f32::from_le_bytes(*bytes).into(), &mut levels);
            if self.last.replace(levels) != Some(levels) {
                changes.push(Step { time: stretch.time(index), levels });
            }
        }
        Ok(stretch.reached)
    }

    fn lines(&self) -> u64 {
        self.comparators.lines()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn noise_within_the_hysteresis_makes_no_edge() {
        let taps = [Tap::Above { channel: ChannelId(0), volts: 2.0, hysteresis: 1.0 }];
        let (mut comparators, mut levels) = (Comparators::of(&taps, |_| true), Levels::known(0));
        let seen = [2.1, 1.6, 1.4, 2.4, 2.6, f64::NAN, 1.9].map(|volts| {
            comparators.apply(volts, &mut levels);
            levels.level(0)
        });
        use Level::{High, Low, Unknown};
        assert_eq!(seen, [High, High, Low, Low, High, Unknown, Low]);
    }
}
