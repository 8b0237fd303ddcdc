//! The debouncer: one contact, seen in looks that may be far apart, and the press that it is in.

use crate::units::{Span, Time};

/// A spike is parted from other contact by at least this many times its own length. Bounces come closer.
const ISOLATION: i64 = 50;

/// A stretch of time throughout which a contact was seen in one state.
#[derive(Debug, Clone, Copy)]
pub(super) struct Look {
    pub from: Time,
    pub to: Time,
}

impl Look {
    pub const fn at(time: Time) -> Self {
        Self { from: time, to: time }
    }

    pub fn span(self) -> Span {
        self.to - self.from
    }
}

/// A press from its first contact until the contact has stayed open for the debounce time.
#[derive(Debug, Clone, Copy)]
pub(super) struct Press {
    pub down: Time,
    /// The first look that found the contact open, if it is open now.
    pub opened: Option<Time>,
    pub last_closed: Time,
    pub bounces: u32,
    /// The number of looks that found it closed.
    pub looks: u32,
    /// The longest stretch in which the contact is proven not to have come to rest.
    pub longest_bounce: Look,
    /// Whether it may be a ghost or, on a stand-in, the bounce of another key.
    pub doubted: bool,
    /// Whether it has been told as a transaction.
    pub told: bool,
    /// The most that it can have been closed, in the runs that have ended.
    closed_at_most: Span,
    /// The same for the longest of those runs.
    longest_run: Span,
    run_began: Time,
    /// The last look before the present run that found it open.
    open_before: Option<Time>,
    bouncing_since: Time,
    /// Whether the present opening is beyond doubt, so that closing again is a bounce.
    firmly_open: bool,
}

impl Press {
    /// Whether it is proven to have made contact for less than `glitch`: in all, or each time and for little of the time.
    pub fn is_glitch(&self, glitch: Span) -> bool {
        let is_sparse = self.longest_run < glitch && self.closed_at_most < (self.last_closed - self.down) / 4;
        self.opened.is_some() && (self.closed_at_most < glitch || is_sparse)
    }

    fn note_bounce(&mut self, until: Time) {
        if until - self.bouncing_since > self.longest_bounce.span() {
            self.longest_bounce = Look { from: self.bouncing_since, to: until };
        }
    }
}

/// Whether a contact of `length` that is `quiet` away from any other is interference.
fn is_spike(length: Span, quiet: Span, glitch: Span) -> bool {
    length < glitch && quiet >= glitch && length <= quiet / ISOLATION
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Contact {
    pub press: Option<Press>,
    last_open: Option<Time>,
    /// When it last opened, also after a spike.
    open_since: Time,
    /// The press as it was before the present run, which may prove to be a spike.
    before_run: Option<Press>,
}

impl Contact {
    /// Whether the last look found it closed.
    pub fn is_closed(&self) -> bool {
        self.press.is_some_and(|press| press.opened.is_none())
    }

    /// Takes over the press of another contact.
    pub fn adopt(&mut self, press: Press) {
        (self.press, self.before_run) = (Some(press), None);
        self.open_since = press.opened.unwrap_or(press.last_closed);
    }

    /// Takes the press if the contact has been open for `debounce` by `time`.
    #[inline]
    pub fn release(&mut self, time: Time, debounce: Span) -> Option<Press> {
        self.press.take_if(|press| press.opened.is_some_and(|opened| time - opened >= debounce))
    }

    /// Call before [`Self::closed`]. Drops a press that was only a spike, and returns whether there was one.
    pub fn drop_spike(&mut self, glitch: Span) -> bool {
        let quiet = self.quiet();
        let is_over = |press: &mut Press| press.opened.is_some() && !press.told && !press.doubted;
        self.press.take_if(|press| is_over(press) && is_spike(press.closed_at_most, quiet, glitch)).is_some()
    }

    /// For how long it was last seen to stay open.
    fn quiet(&self) -> Span {
        self.last_open.map_or(Span::ZERO, |last| last - self.open_since)
    }

    pub fn closed(&mut self, look: Look) {
        if !self.is_closed() {
            self.before_run = self.press;
        }
        let press = self.press.get_or_insert(Press {
            down: look.from,
            opened: None,
            last_closed: look.to,
            bounces: 0,
            looks: 0,
            longest_bounce: Look::at(look.from),
            doubted: false,
            told: false,
            closed_at_most: Span::ZERO,
            longest_run: Span::ZERO,
            run_began: look.from,
            open_before: self.last_open,
            bouncing_since: look.from,
            firmly_open: false,
        });
        if let Some(opened) = press.opened.take() {
            press.open_before = self.last_open;
            if press.firmly_open {
                press.bounces = press.bounces.saturating_add(1);
                press.note_bounce(self.last_open.unwrap_or(opened));
                press.run_began = look.from;
            }
        }
        (press.last_closed, press.firmly_open) = (look.to, false);
        press.looks = press.looks.saturating_add(1);
    }

    /// A look that is not `firm` can end a press, but is never counted as a bounce.
    /// A contact that was closed for `rest` had stopped bouncing.
    /// Returns whether the run that ends was a spike, which leaves the press as it was.
    #[inline]
    pub fn open(&mut self, look: Look, firm: bool, rest: Span, glitch: Span) -> bool {
        let quiet = self.quiet();
        self.last_open = Some(look.to);
        let Some(press) = &mut self.press else { return false };
        if press.opened.is_none() {
            let run = press.open_before.map_or(Span::MAX, |before| look.from - before);
            self.open_since = look.from;
            if let Some(before) = self.before_run.take().filter(|_| is_spike(run, quiet, glitch)) {
                *press = Press { told: press.told, doubted: press.doubted, ..before };
                return true;
            }
            press.opened = Some(look.from);
            press.closed_at_most += run;
            press.longest_run = press.longest_run.max(run);
        }
        if firm && !std::mem::replace(&mut press.firmly_open, true) {
            if press.last_closed - press.run_began >= rest {
                press.bouncing_since = look.from;
            } else if press.bouncing_since > press.down {
                press.note_bounce(press.last_closed);
            }
        }
        false
    }
}
