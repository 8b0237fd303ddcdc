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

/// So many long gaps, with never a short one, are the scan's own pace.
const HABIT: u64 = 3;

/// Keys that are read together.
#[derive(Clone, Copy, Default)]
struct Group {
    last: Option<Look>,
    looks: u64,
    /// Whether a look has ever followed the one before in time.
    was_prompt: bool,
}

pub(super) struct Pace {
    limit: Span,
    groups: Vec<Group>,
    periods: Statistics,
    /// One pause holds up all groups, and is counted once.
    counted_until: Option<Time>,
}

impl Pace {
    pub fn new(setup: &Setup, groups: usize) -> Result<Self> {
        let limit = setup.time(&SCAN_GAP)?;
        Ok(Self { limit, groups: vec![Group::default(); groups], periods: Statistics::default(), counted_until: None })
    }

    pub fn looks(&self, group: usize) -> u64 {
        self.groups[group].looks
    }

    /// Notes that `pin` selected the keys of `group`. Call it before the keys are told what was seen.
    pub fn look(&mut self, group: usize, pin: Pin, look: Look, keys: &Keyboard, cx: &mut Context) {
        self.judge(group, pin, look, false, keys, cx);
        let group = &mut self.groups[group];
        (group.last, group.looks) = (Some(look), group.looks + 1);
    }

    /// Judges the time from the last look at `group` to the end of the capture, which the gap lasts at least.
    pub fn end(&mut self, group: usize, pin: Pin, end: Time, keys: &Keyboard, cx: &mut Context) {
        self.judge(group, pin, Look::at(end), true, keys, cx);
    }

    /// Judges the gap before `look`. One that `is_open` can prove too long, but never short enough.
    fn judge(&mut self, group: usize, pin: Pin, look: Look, is_open: bool, keys: &Keyboard, cx: &mut Context) {
        let Group { last, looks, was_prompt } = self.groups[group];
        // The first look may be the pins' state at reset.
        let Some(last) = last.filter(|_| looks > 1) else { return };
        let gap = look.from - last.to;
        let too_long = gap - cx.resolution().uncertainty() > self.limit;
        self.groups[group].was_prompt |= !too_long;
        // Firmware may rest while it deals with a key, and just after, unless it is never any quicker.
        let is_habit = too_long && !was_prompt && looks > HABIT;
        if last.to >= look.from || keys.in_use_since(if is_habit { look.from } else { last.to }) {
            return;
        }
        let is_sample = group == 0 && !is_open;
        if is_sample {
            self.periods.add(Interval::new(last.from, look.from));
        }
        if !too_long && is_sample {
            cx.pass(&keypad::SCAN_RATE);
        } else if too_long && self.counted_until.is_none_or(|until| last.to >= until) {
            self.counted_until = Some(look.from);
            cx.report(&keypad::SCAN_RATE, Outcome::Warn, look.from, gap.seconds(), |cx| {
                let (net, limit) = (&cx.wire(pin).net, self.limit);
                let rest = if is_open {
                    ", to the end of the capture".to_owned()
                } else {
                    format!("; a press of {limit} can fall in between")
                };
                Note::new(format!("the keys on {net} go unread for {gap:.3}{rest}"))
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
