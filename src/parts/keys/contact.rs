//! The debouncer: one contact, seen in looks that may be far apart, and the press that it is in.

use crate::units::{Span, Time};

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
    run_began: Time,
    /// The last look before the present run that found it open.
    open_before: Option<Time>,
    bouncing_since: Time,
    /// Whether the present opening is beyond doubt, so that closing again is a bounce.
    firmly_open: bool,
}

impl Press {
    /// Whether it is proven to have made contact for less than `glitch` in all.
    pub fn is_glitch(&self, glitch: Span) -> bool {
        self.opened.is_some() && self.closed_at_most < glitch
    }

    fn note_bounce(&mut self, until: Time) {
        if until - self.bouncing_since > self.longest_bounce.span() {
            self.longest_bounce = Look { from: self.bouncing_since, to: until };
        }
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Contact {
    pub press: Option<Press>,
    last_open: Option<Time>,
}

impl Contact {
    /// Whether the last look found it closed.
    pub fn is_closed(&self) -> bool {
        self.press.is_some_and(|press| press.opened.is_none())
    }

    /// Takes the press if the contact has been open for `debounce` by `time`.
    #[inline]
    pub fn release(&mut self, time: Time, debounce: Span) -> Option<Press> {
        self.press.take_if(|press| press.opened.is_some_and(|opened| time - opened >= debounce))
    }

    pub fn closed(&mut self, look: Look) {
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
    #[inline]
    pub fn open(&mut self, look: Look, firm: bool, rest: Span) {
        self.last_open = Some(look.to);
        let Some(press) = &mut self.press else { return };
        if press.opened.is_none() {
            press.opened = Some(look.from);
            press.closed_at_most += press.open_before.map_or(Span::MAX, |before| look.from - before);
        }
        if firm && !std::mem::replace(&mut press.firmly_open, true) {
            if press.last_closed - press.run_began >= rest {
                press.bouncing_since = look.from;
            } else if press.bouncing_since > press.down {
                press.note_bounce(press.last_closed);
            }
        }
    }
}
