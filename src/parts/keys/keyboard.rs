//! The keys of one part: their presses, and the rules that need nothing but presses.

use super::contact::{Contact, Look, Press};
use super::labels::Layout;
use crate::error::Result;
use crate::parts::kit::{Context, Note, Presses, Setup};
use crate::results::{KeyPress, PartReport, Reading};
use crate::rules::keypad;
use crate::timing::{LimitSpec, Outcome};
use crate::units::{Span, Time};
use crate::words::count;

pub(super) static DEBOUNCE: LimitSpec = LimitSpec::time("debounce", "debounce", "time open that ends a press");
pub(super) static GLITCH: LimitSpec = LimitSpec::time("glitch", "glitch", "shortest contact that is a press");
pub(super) static BOUNCE: LimitSpec = LimitSpec::time("bounce", "bounce", "longest bounce");
pub(super) static STUCK: LimitSpec = LimitSpec::time("stuck", "stuck", "longest hold of a key that is never released");
pub(super) static LONGEST_PRESS: LimitSpec = LimitSpec::time("longest-press", "press", "longest hold of any key");

/// Keys are numbered through the layout, row by row.
pub(super) struct Keyboard {
    layout: Layout,
    labels: Vec<String>,
    /// The keys, and then the stand-ins.
    contacts: Vec<Contact>,
    /// The pins of each key, for findings.
    pins: Vec<u128>,
    pub debounce: Span,
    pub stuck: Span,
    glitch: Span,
    bounce: Span,
    longest_press: Span,
    /// Whether a new press may yet turn out to be a ghost, so that it is told only after the debounce time.
    pub wary: bool,
    presses: Presses,
    closed_keys: usize,
    news: bool,
    last_contact: Option<Time>,
    glitches: u64,
    unnamed: u64,
    longest_bounce: Span,
}

impl Keyboard {
    pub fn new(setup: &Setup, layout: Layout, pins_of: impl Fn(usize) -> u128) -> Result<Self> {
        let labels = layout.concat();
        Ok(Self {
            layout,
            contacts: vec![Contact::default(); labels.len()],
            pins: (0..labels.len()).map(pins_of).collect(),
            labels,
            debounce: setup.time(&DEBOUNCE)?,
            stuck: setup.time(&STUCK)?,
            glitch: setup.time(&GLITCH)?,
            bounce: setup.time(&BOUNCE)?,
            longest_press: setup.time(&LONGEST_PRESS)?,
            wary: false,
            presses: Presses::default(),
            closed_keys: 0,
            news: false,
            last_contact: None,
            glitches: 0,
            unnamed: 0,
            longest_bounce: Span::ZERO,
        })
    }

    /// Adds a contact that stands for a key which is down but not yet told apart from others.
    pub fn add_stand_in(&mut self) -> usize {
        self.contacts.push(Contact::default());
        self.contacts.len() - 1
    }

    /// Hands the press of a stand-in, with its start and its bounces, to the key that it turned out to be.
    pub fn name(&mut self, stand_in: usize, key: usize, time: Time, cx: &mut Context) {
        self.release(stand_in, time, cx);
        self.release(key, time, cx);
        if let Some(press) = self.contacts[stand_in].press.take().filter(|_| !self.is_down(key, time)) {
            self.contacts[key].adopt(press);
            self.set_doubted(key, false);
            self.closed_keys += usize::from(press.opened.is_none());
        }
    }

    /// Empty for a place with no key and for a stand-in.
    pub fn label(&self, key: usize) -> &str {
        self.labels.get(key).map_or("", String::as_str)
    }

    pub fn pins(&self, key: usize) -> u128 {
        self.pins.get(key).copied().unwrap_or_default()
    }

    pub fn press(&self, key: usize) -> Option<&Press> {
        self.contacts[key].press.as_ref()
    }

    /// Whether the last look found the key closed.
    pub fn is_closed(&self, key: usize) -> bool {
        self.contacts[key].is_closed()
    }

    /// Whether the key is closed, or opened so shortly before `time` that it may be bouncing.
    pub fn is_down(&self, key: usize, time: Time) -> bool {
        self.press(key).is_some_and(|press| press.opened.is_none_or(|opened| time - opened < self.debounce))
    }

    /// Whether a key was down at `time` or since, so that the firmware may have been busy with it.
    pub fn in_use_since(&self, time: Time) -> bool {
        self.closed_keys > 0 || self.last_contact.is_some_and(|last| last + self.debounce >= time)
    }

    /// Whether a key whose press is still to be told has been seen closed since the last call.
    pub fn take_news(&mut self) -> bool {
        std::mem::take(&mut self.news)
    }

    /// Marks a press as a possible ghost, or clears it of that.
    pub fn set_doubted(&mut self, key: usize, doubted: bool) {
        if let Some(press) = &mut self.contacts[key].press {
            press.doubted = doubted;
        }
    }

    pub fn closed(&mut self, key: usize, look: Look, cx: &mut Context) {
        self.release(key, look.from, cx);
        self.closed_keys += usize::from(key < self.labels.len() && !self.is_closed(key));
        self.last_contact = self.last_contact.max(Some(look.to));
        self.glitches += u64::from(self.contacts[key].drop_spike(self.glitch));
        self.contacts[key].closed(look);
        let wait = if self.wary { self.debounce } else { self.glitch };
        let (contact, label) = (&mut self.contacts[key], self.labels.get(key));
        if let Some((press, label)) = contact.press.as_mut().zip(label) {
            let proven = if self.wary { press.looks > 1 } else { press.bounces == 0 || look.span() >= wait };
            if proven && !press.doubted && look.to - press.down >= wait {
                tell(press, label, cx);
            }
            self.news |= !press.told;
        }
    }

    #[inline]
    pub fn open(&mut self, key: usize, look: Look, cx: &mut Context) {
        self.open_as(key, look, true, cx);
    }

    /// A look that is not `firm` can end a press, but is never counted as a bounce.
    #[inline]
    pub fn open_as(&mut self, key: usize, look: Look, firm: bool, cx: &mut Context) {
        if key < self.labels.len() && self.is_closed(key) {
            self.closed_keys -= 1;
            self.last_contact = self.last_contact.max(Some(look.from));
        }
        self.glitches += u64::from(self.contacts[key].open(look, firm, self.bounce, self.glitch));
        self.release(key, look.to, cx);
    }

    #[inline]
    pub fn seen(&mut self, key: usize, closed: bool, look: Look, cx: &mut Context) {
        if closed { self.closed(key, look, cx) } else { self.open(key, look, cx) }
    }

    #[inline]
    fn release(&mut self, key: usize, time: Time, cx: &mut Context) {
        if let Some(press) = self.contacts[key].release(time, self.debounce) {
            self.record(key, press, time, cx);
        }
    }

    fn record(&mut self, key: usize, mut press: Press, now: Time, cx: &mut Context) {
        if press.doubted {
            cx.ledger.transactions += 1;
            return;
        } else if press.is_glitch(self.glitch) && !press.told {
            self.glitches += 1;
            return;
        } else if self.label(key).is_empty() {
            self.unnamed += 1;
            cx.ledger.transactions += 1;
            return;
        }
        tell(&mut press, self.label(key), cx);
        self.check_bounce(key, &press, cx);
        self.check_hold(key, &press, now, cx);
        let Press { down, opened: up, bounces, .. } = press;
        self.presses.add(KeyPress { key: self.label(key).to_owned(), down, up, bounces, response: None });
    }

    fn check_bounce(&mut self, key: usize, press: &Press, cx: &mut Context) {
        let bounce = press.longest_bounce;
        self.longest_bounce = self.longest_bounce.max(bounce.span());
        if bounce.span() - cx.resolution().uncertainty() <= self.bounce {
            return cx.pass(&keypad::BOUNCE);
        }
        cx.report(&keypad::BOUNCE, Outcome::Warn, bounce.to, bounce.span().seconds(), |_| {
            let (label, length, limit) = (self.label(key), bounce.span(), self.bounce);
            Note::new(format!(
                "key {label} bounces for {length:.3}; firmware that debounces for {limit} may read two presses"
            ))
            .help(format!("Take a key's state only once it has stood for {:.2}, or replace the switch.", length * 2))
            .pins(self.pins(key))
            .since(bounce.from)
            .against(limit)
        });
    }

    fn check_hold(&self, key: usize, press: &Press, now: Time, cx: &mut Context) {
        let (until, limit, ending) = match press.opened {
            Some(up) => (up, self.longest_press, ""),
            None => (now, self.stuck.min(self.longest_press), " and is never released"),
        };
        let held = until - press.down;
        if held > limit {
            cx.report(&keypad::STUCK, Outcome::Warn, until, held.seconds(), |_| {
                let message = format!("key {} is down for {held:.3}{ending}", self.label(key));
                Note::new(message).pins(self.pins(key)).since(press.down).against(limit)
            });
        } else if press.opened.is_some() {
            cx.pass(&keypad::STUCK);
        }
    }

    /// The start of the earliest press that is still to be told.
    pub fn pending_since(&self) -> Option<Time> {
        let waits = |press: &&Press| !press.told && !press.doubted && !press.is_glitch(self.glitch);
        self.contacts.iter().filter_map(|contact| contact.press.as_ref()).filter(waits).map(|press| press.down).min()
    }

    pub fn finish(&mut self, end: Time, cx: &mut Context, report: &mut PartReport) {
        for key in 0..self.contacts.len() {
            if let Some(press) = self.contacts[key].press.take() {
                self.record(key, press, end, cx);
            }
        }
        report.layout = std::mem::take(&mut self.layout);
        if self.longest_bounce > Span::ZERO {
            let text = format!("longest bounce {:.3}", self.longest_bounce);
            report.readings.push(Reading::new("longest_bounce_ns", self.longest_bounce.0 / 1000, text));
        }
        let mut tally = |name, number: u64, noun, rest: &str| {
            if number > 0 {
                report.readings.push(Reading::new(name, number, format!("{} {rest}", count(number, noun))));
            }
        };
        tally("glitches", self.glitches, "contact", &format!("shorter than {} ignored", self.glitch));
        tally("unnamed_presses", self.unnamed, "press", "whose key cannot be told");
        self.presses.finish(report);
    }
}

fn tell(press: &mut Press, label: &str, cx: &mut Context) {
    if !std::mem::replace(&mut press.told, true) && !label.is_empty() {
        cx.emit("press", press.down, press.down, || (Vec::new(), label.to_owned()));
    }
}
