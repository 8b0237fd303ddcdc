//! The presses that a part's report lists.

use crate::results::{KeyPress, PartReport, Reading};
use crate::words::count;

/// The most presses listed for one part: hours of fast typing, in a few megabytes.
const MOST_LISTED: usize = 50_000;

#[derive(Default)]
pub(crate) struct Presses {
    listed: Vec<KeyPress>,
    unlisted: u64,
}

impl Presses {
    pub fn add(&mut self, press: KeyPress) {
        if self.listed.len() < MOST_LISTED {
            self.listed.push(press);
        } else {
            self.unlisted += 1;
        }
    }

    pub fn finish(&mut self, report: &mut PartReport) {
        self.listed.sort_by_key(|press| press.down);
        report.keys = Some(std::mem::take(&mut self.listed));
        if self.unlisted > 0 {
            let text = format!("{} checked but not listed", count(self.unlisted, "later press"));
            report.readings.push(Reading::new(PartReport::UNLISTED_PRESSES, self.unlisted, text));
        }
    }
}
