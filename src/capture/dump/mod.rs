//! What the dumps of simulators share, be they VCD or FST: signals declared in scopes, and changes
//! that name one signal at a time.

mod declarations;
mod listeners;

pub(super) use declarations::{Declarations, Kind, Signals};
pub(super) use listeners::{EdgeCounter, Follower, Listener, Plain, level};

use super::clock::{chosen_rate, too_long};
use super::{Channel, Header};
use crate::error::Result;
use crate::signal::Resolution;
use crate::units::{Rate, Span, Time};

/// An index into [`Signals`]. Aliases share one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct SignalId(pub u32);

/// The unit of a dump's timestamps.
#[derive(Debug, Clone, Copy)]
pub(super) struct Timescale {
    picoseconds: f64,
    /// The same, if it is a whole number, which keeps long captures exact.
    whole: Option<i64>,
}

impl Timescale {
    pub fn from_picoseconds(picoseconds: f64) -> Option<Self> {
        let whole = (picoseconds >= 1.0 && picoseconds.fract() == 0.0).then_some(picoseconds as i64);
        (1e-9..=1e18).contains(&picoseconds).then_some(Self { picoseconds, whole })
    }

    #[inline(always)]
    pub fn time(self, ticks: u64) -> Result<Time> {
        let picoseconds = match self.whole {
            Some(unit) => i64::try_from(ticks).ok().and_then(|ticks| ticks.checked_mul(unit)),
            // GHDL counts femtoseconds, which outgrow a float's digits after nine seconds.
            None if self.picoseconds == 1e-3 => Some((ticks.saturating_add(500) / 1000) as i64),
            None => return self.fractional_time(ticks as f64),
        };
        picoseconds.map(Time).filter(|&time| time <= Time::LIMIT).ok_or_else(too_long)
    }

    pub fn fractional_time(self, ticks: f64) -> Result<Time> {
        let picoseconds = (ticks * self.picoseconds).round();
        if picoseconds.abs() <= Time::LIMIT.0 as f64 { Ok(Time(picoseconds as i64)) } else { Err(too_long()) }
    }

    /// The most by which writing a sample's time in ticks can have moved it.
    pub fn rounding(self, rate: Rate) -> Span {
        let ticks = rate.period_ps() / self.picoseconds;
        let whole = (ticks - ticks.round()).abs() < 1e-9 * ticks;
        if whole { Span::ZERO } else { Span((self.picoseconds / 2.0).ceil() as i64) }
    }
}

/// The header of a dump, which is exact unless it states a rate or the user gave one.
pub(super) fn header(
    format: &'static str,
    channels: Vec<Channel>,
    rounding: impl FnOnce(Rate) -> Span,
    stated_rate: Option<Rate>,
    given_rate: Option<Rate>,
) -> Header {
    let (resolution, resolution_reason) = match chosen_rate(stated_rate, given_rate) {
        Some((rate, reason)) => (Resolution::Sampled { rate, rounding: rounding(rate) }, reason),
        None => (Resolution::Exact, "exact, as from a simulator, since the file states no sample rate".to_owned()),
    };
    Header { format, channels, resolution, resolution_reason, saved_wiring: Vec::new(), assumptions: Vec::new() }
}
