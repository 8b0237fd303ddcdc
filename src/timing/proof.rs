//! What a measurement proves about a minimum.
//!
//! With sample period T, an interval measured as m lies strictly between m - T and m + T. Against a
//! minimum L it passes if m - T >= L, fails if m + T <= L, and is inconclusive otherwise.

use schemars::JsonSchema;
use serde::Serialize;

use crate::signal::Resolution;
use crate::units::{Rate, Span, Time};

/// The result of one check, from best to worst.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Outcome {
    /// Proven to meet the rule.
    Pass,
    /// Looks bad, works by luck or casts doubt on the capture.
    Warn,
    /// Cannot be told from this capture.
    Inconclusive,
    /// Proven to break the rule.
    Fail,
}

/// What the two ends of an interval are worth.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Certainty {
    /// Both are edges, known to the capture's resolution.
    Measured,
    /// Both come from one update of one glue part, so the distance is known at any sample rate.
    Exact,
    /// One is the start or the end of the capture, or the line never moved: the truth may be longer.
    AtLeast,
    /// Another edge in the same sample may have cut it short: the truth may be shorter.
    AtMost,
    /// The distance is the delay of a glue part, which the capture does not show.
    Unknown,
}

/// The time between two edges. It is negative if they came in the wrong order.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Interval {
    pub from: Time,
    pub to: Time,
    pub certainty: Certainty,
}

impl Interval {
    pub const fn new(from: Time, to: Time) -> Self {
        Self { from, to, certainty: Certainty::Measured }
    }

    pub const fn with(self, certainty: Certainty) -> Self {
        Self { certainty, ..self }
    }

    pub fn span(self) -> Span {
        self.to - self.from
    }
}

/// A minimum, with the measurements that prove and disprove it at one resolution.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Minimum {
    pub limit: Span,
    pub passes_from: Span,
    fails_below: Span,
}

impl Minimum {
    pub fn new(limit_ps: f64, resolution: Resolution) -> Self {
        // Guards the rounding below against float noise where the limit is a whole number of samples.
        const NOISE: f64 = 1e-7;
        let limit = Span((limit_ps - NOISE).ceil() as i64);
        let (passes_from, fails_below) = match resolution {
            Resolution::Exact => (limit, limit),
            // Each measurement is a whole number of samples give or take rounding, so it is compared
            // with points half-way between two such numbers.
            Resolution::Sampled { rate, rounding } if ((rounding.0 as f64 + 1.0) * 4.0) < rate.period_ps() => {
                let period = rate.period_ps();
                let samples = limit_ps / period;
                let at = |samples: f64| Span((samples * period) as i64);
                (at((samples - NOISE).ceil() + 0.5), at((samples + NOISE).floor() - 0.5))
            }
            Resolution::Sampled { .. } => {
                (limit + resolution.uncertainty(), limit - resolution.uncertainty() + Span(1))
            }
        };
        Self { limit, passes_from, fails_below }
    }

    /// `None` for a lower bound that proves nothing, which is not counted.
    #[inline]
    pub fn judge(&self, interval: Interval) -> Option<Outcome> {
        let span = interval.span();
        let measured = if span >= self.passes_from {
            Outcome::Pass
        } else if span < self.fails_below {
            Outcome::Fail
        } else {
            Outcome::Inconclusive
        };
        match (interval.certainty, measured) {
            (Certainty::Measured, _) | (Certainty::AtLeast, Outcome::Pass) | (Certainty::AtMost, Outcome::Fail) => {
                Some(measured)
            }
            (Certainty::Exact, _) => Some(if span >= self.limit { Outcome::Pass } else { Outcome::Fail }),
            (Certainty::AtLeast, _) => None,
            (Certainty::AtMost | Certainty::Unknown, _) => Some(Outcome::Inconclusive),
        }
    }
}

/// A round sample rate that would have a chance to decide what `measured` left open.
pub(crate) fn deciding_rate(measured: Span, limit: Span, resolution: Resolution) -> Option<Rate> {
    let distance = if measured == limit { limit / 10 } else { (measured - limit).max(limit - measured) };
    let period =
        [resolution.rate()?.period() / 2, limit, distance].into_iter().filter(|&span| span > Span::ZERO).min()?;
    Some(Rate::round_above(period.rate()?.hertz()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sampled(hertz: f64) -> Resolution {
        Resolution::Sampled { rate: Rate::from_hertz(hertz).unwrap(), rounding: Span::ZERO }
    }

    fn outcome(limit_ns: f64, samples: i64, hertz: f64) -> Option<Outcome> {
        let to = Time((samples as f64 * 1e12 / hertz).round() as i64);
        Minimum::new(limit_ns * 1e3, sampled(hertz)).judge(Interval::new(Time::ZERO, to))
    }

    #[test]
    fn the_borders_are_exact_although_the_period_is_not_whole_picoseconds() {
        // 500 ns is 12 samples at 24 MHz.
        assert_eq!(outcome(500.0, 13, 24e6), Some(Outcome::Pass));
        assert_eq!(outcome(500.0, 12, 24e6), Some(Outcome::Inconclusive));
        assert_eq!(outcome(500.0, 11, 24e6), Some(Outcome::Fail));
    }

    #[test]
    fn a_limit_between_samples_leaves_two_measurements_open() {
        let outcomes = [4, 5, 6, 7].map(|samples| outcome(230.0, samples, 24e6).unwrap());
        assert_eq!(outcomes, [Outcome::Fail, Outcome::Inconclusive, Outcome::Inconclusive, Outcome::Pass]);
    }

    #[test]
    fn a_lower_bound_passes_or_is_not_counted() {
        let minimum = Minimum::new(40e3, Resolution::Exact);
        assert_eq!(minimum.judge(Interval::new(Time(0), Time(40_000)).with(Certainty::AtLeast)), Some(Outcome::Pass));
        assert_eq!(minimum.judge(Interval::new(Time(0), Time(39_999)).with(Certainty::AtLeast)), None);
    }

    #[test]
    fn simultaneous_outputs_fail_at_any_sample_rate() {
        let together = Interval::new(Time(5), Time(5)).with(Certainty::Exact);
        assert_eq!(Minimum::new(40e3, sampled(1e3)).judge(together), Some(Outcome::Fail));
    }

    #[test]
    fn the_suggested_rate_resolves_the_distance_to_the_limit() {
        let rate = deciding_rate(Span::ns(250), Span::ns(230), sampled(8e6)).unwrap();
        assert_eq!(rate.hertz(), 50e6);
    }
}
