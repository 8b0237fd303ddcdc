//! Tells of each picture that stood long enough to be read.

use crate::parts::kit::{Context, STILL};
use crate::results::Screen;
use crate::units::Time;

#[derive(Default)]
pub(super) struct Stills {
    since: Option<Time>,
}

impl Stills {
    /// Call at the first update; later calls do nothing.
    #[inline]
    pub fn begin(&mut self, time: Time) {
        self.since.get_or_insert(time);
    }

    /// The picture `old` gives way to another.
    pub fn change(&mut self, time: Time, cx: &mut Context, old: impl FnOnce() -> Screen) {
        if let Some(since) = self.since.replace(time).filter(|&since| time - since >= STILL) {
            cx.show(since, time, old);
        }
    }

    pub fn end(&self, end: Time, cx: &mut Context, last: impl FnOnce() -> Screen) {
        cx.show(self.since.unwrap_or(end), end, last);
    }
}
