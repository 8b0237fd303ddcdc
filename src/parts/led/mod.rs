//! LED displays, their driver chips, and the HT1611, which shows segments too.
//!
//! Displays that the host scans stand on [`vision`]. Chips that scan for themselves hold a
//! [`latched`] picture.

pub(super) mod charlieplex;
pub(crate) mod glyphs;
mod grid;
pub(super) mod hcms;
pub(super) mod ht1611;
pub(super) mod hub75;
mod latched;
pub(super) mod matrix;
pub(crate) mod max7219;
mod sampling;
pub(super) mod scan_panel;
mod screens;
pub(super) mod seven_segment;
mod size;
mod stills;
pub(crate) mod tm1637;
mod vision;

use std::ops::RangeInclusive;

pub(crate) use vision::LIT;

use crate::error::{Error, Result};

/// The thresholds of every scanned display.
mod limits {
    use crate::timing::LimitSpec;

    pub static REFRESH: LimitSpec = LimitSpec::rate("refresh", "flicker", "lowest refresh rate");
    pub static GHOST: LimitSpec = LimitSpec::ratio("ghost", "ghosting", "brightest ghost, beside a lit LED");
    pub static OVERLAP: LimitSpec = LimitSpec::ratio("overlap", "overlap", "most of the lit time with two lines on");
    pub static STALL: LimitSpec = LimitSpec::time("stall", "stalled", "longest time that one line stays on");
    pub static UNEVEN: LimitSpec = LimitSpec::ratio("uneven", "uneven", "most that one line outshines another by");
}

/// Checks an option that counts something.
fn within(option: &str, value: usize, range: RangeInclusive<usize>) -> Result<usize> {
    if range.contains(&value) {
        return Ok(value);
    }
    Err(Error::new(format!("`{option} = {value}` is outside the limit of {} to {}", range.start(), range.end()))
        .help(format!("give the number of {option} that the display has")))
}
