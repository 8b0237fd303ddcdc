//! How often keys are looked at: `keypad.scan-rate`.

use super::contact::Look;
use super::keyboard::Keyboard;
use crate::error::Result;
use crate::parts::kit::{Context, Note, Pin, Setup};
use crate::results::{PartReport, Reading};
use crate::rules::keypad;
use crate::timing::{Interval, LimitSpec, Outcome, Statistics};
use crate::units::{Span, Time};

pub(super) static SCAN_GAP: LimitSpec = LimitSpec::time("scan-gap", "gap", "longest time between two looks at a key");

pub(super) struct Pace {
    limit: Span,
    /// For each group of keys that are read together: the last look, and how many there were.
    groups: Vec<(Option<Look>, u64)>,
    periods: Statistics,
    /// One pause holds up all groups, and is counted once.
    counted_until: Option<Time>,
}

impl Pace {
    pub fn new(setup: &Setup, groups: usize) -> Result<Self> {
        let limit = setup.time(&SCAN_GAP)?;
        Ok(Self { limit, groups: vec![(None, 0); groups], periods: Statistics::default(), counted_until: None })
    }

    pub fn looks(&self, group: usize) -> u64 {
        self.groups[group].1
    }

    /// Notes that `pin` selected the keys of `group`. Call it before the keys are told what was seen.
    pub fn look(&mut self, group: usize, pin: Pin, look: Look, keys: &Keyboard, cx: &mut Context) {
        let (last, looks) = self.groups[group];
        self.groups[group] = (Some(look), looks + 1);
        // The first look may be the pins' state at reset, and firmware may rest while it deals with a key.
        let Some(last) = last.filter(|last| looks > 1 && last.to < look.from && !keys.in_use_since(last.to)) else {
            return;
        };
        if group == 0 {
            self.periods.add(Interval::new(last.from, look.from));
        }
        let gap = look.from - last.to;
        let too_long = gap - cx.resolution().uncertainty() > self.limit;
        if !too_long && group == 0 {
            cx.pass(&keypad::SCAN_RATE);
        } else if too_long && self.counted_until.is_none_or(|until| last.to >= until) {
            self.counted_until = Some(look.from);
            cx.report(&keypad::SCAN_RATE, Outcome::Warn, look.from, gap.seconds(), |cx| {
                let (net, limit) = (&cx.wire(pin).net, self.limit);
                Note::new(format!("the keys on {net} go unread for {gap:.3}; a press of {limit} can fall in between"))
                    .pins(pin.mask())
                    .since(last.to)
                    .against(limit)
            });
        }
    }

    pub fn finish(&self, report: &mut PartReport) {
        if let Some(period) = self.periods.median() {
            report.readings.push(Reading::new("scan_period_ns", period.0 / 1000, format!("read every {period:.3}")));
        }
    }
}
