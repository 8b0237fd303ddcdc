//! The sample rate that a board's limits call for.

use crate::board::{Board, PartSpec};
use crate::check::Check;
use crate::error::Result;
use crate::timing::{Limit, Quantity};
use crate::units::Rate;

/// Above this, most analyzers drop channels or record for only milliseconds.
const PRACTICAL_HERTZ: f64 = 100e6;

/// The rates at which a board can be decoded, and at which its limits can be resolved.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct RateAdvice {
    /// Two samples in the shortest pulse that the chips allow, so that none is missed.
    pub pulses: RateNeed,
    /// One sample in the shortest of all their limits.
    pub limits: RateNeed,
}

/// A rate, and the limit that asks for it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct RateNeed {
    /// Rounded up to 1, 2 or 5 times a power of ten.
    pub rate: Rate,
    /// The part whose limit it is.
    pub part: String,
    /// The limit.
    pub limit: Limit,
}

impl RateAdvice {
    /// `None` if `check` names no part with a limit that the analyzer would see.
    pub fn of(check: &Check) -> Result<Option<Self>> {
        let board = check.stated_board()?;
        let (mut pulses, mut all) = (Vec::new(), Vec::new());
        for (name, part) in board.parts.iter().filter(|(_, part)| is_probed(part, &board)) {
            let (limits, _) = part.limits_of(&board.chip_of(name)?)?;
            for limit in limits.into_iter().filter(Limit::is_demand) {
                let (hertz, is_pulse) = match limit.value {
                    Quantity::Time(time) if time.0 > 0 => {
                        let is_pulse = ["-width", "-high", "-low"].iter().any(|ending| limit.key.ends_with(ending));
                        (if is_pulse { 2.0 } else { 1.0 } / time.seconds(), is_pulse)
                    }
                    // A period is two pulses.
                    Quantity::Rate(rate) if limit.key == "clock-rate" => (rate.hertz() * 4.0, true),
                    _ => continue,
                };
                let need = (hertz, RateNeed { rate: Rate::round_above(hertz), part: name.clone(), limit });
                pulses.extend(is_pulse.then(|| need.clone()));
                all.push(need);
            }
        }
        let highest = |needs: Vec<(f64, RateNeed)>| needs.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).map(|it| it.1);
        Ok(highest(all).map(|limits| Self { pulses: highest(pulses).unwrap_or_else(|| limits.clone()), limits }))
    }

    /// The rate to record at: that of the limits, but no more than 100 MHz.
    pub fn aim(&self) -> Rate {
        Rate::clamped(self.limits.rate.hertz().min(PRACTICAL_HERTZ))
    }
}

/// A part that has only other parts' outputs on its pins is timed by them, not by the analyzer.
fn is_probed(part: &PartSpec, board: &Board) -> bool {
    let is_channel = |net: &String| {
        let net = net.trim_start_matches('!');
        !matches!(net, "low" | "high") && !net.split_once('.').is_some_and(|(part, _)| board.parts.contains_key(part))
    };
    part.pins.is_empty() || part.pins.values().flat_map(|nets| nets.names()).any(is_channel)
}
