//! From sample numbers to times.

use crate::error::{Error, Result};
use crate::units::{Rate, Time};

/// Times the samples of a capture to the nearest picosecond, with no drift however many there are.
#[derive(Debug, Clone, Copy)]
pub(super) struct SampleClock {
    /// The period is `whole + fraction / 2^64` picoseconds.
    whole: u64,
    fraction: u64,
}

impl SampleClock {
    pub fn new(rate: Rate) -> Self {
        const PS_TIMES_MICROHERTZ: u128 = 1_000_000_000_000_000_000;
        let hertz = rate.hertz();
        let microhertz = hertz as u128 * 1_000_000 + (hertz.fract() * 1e6).round() as u128;
        let period = (PS_TIMES_MICROHERTZ << 64) / microhertz;
        Self { whole: (period >> 64) as u64, fraction: period as u64 }
    }

    #[inline]
    pub fn time(self, sample: u64) -> Result<Time> {
        let ps = self.picoseconds(sample);
        if ps <= Time::LIMIT.0 as u128 { Ok(Time(ps as i64)) } else { Err(too_long()) }
    }

    #[inline]
    pub fn picoseconds(self, sample: u64) -> u128 {
        let sample = u128::from(sample);
        sample * u128::from(self.whole) + ((sample * u128::from(self.fraction) + (1 << 63)) >> 64)
    }
}

/// The error for a time beyond [`Time::LIMIT`].
#[cold]
pub(super) fn too_long() -> Error {
    Error::new("a time is beyond the limit of 50 days").help("check the file's timescale or sample rate")
}

/// The rate to go by and the reason for it, if the file states one or the user gave one.
pub(super) fn chosen_rate(stated: Option<Rate>, given: Option<Rate>) -> Option<(Rate, String)> {
    let rate = given.or(stated)?;
    let reason = match stated {
        Some(stated) if stated == rate => format!("sampled at {rate}, as the file states"),
        Some(stated) => format!("sampled at {rate}, as --sample-rate says, though the file states {stated}"),
        None => format!("sampled at {rate}, as --sample-rate says"),
    };
    Some((rate, reason))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_period_of_no_whole_picoseconds_does_not_drift() {
        let clock = SampleClock::new("24MHz".parse().unwrap());
        assert_eq!(clock.time(1).unwrap(), Time(41_667));
        assert_eq!(clock.time(24_000_000 * 86_400).unwrap(), Time(86_400_000_000_000_000));
        assert!(clock.time(u64::MAX).is_err());
    }
}
