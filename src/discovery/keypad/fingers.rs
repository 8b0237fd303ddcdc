//! Whether what a wiring decodes looks like a person at a keypad.

use std::collections::{HashMap, HashSet};

use crate::board::{Board, PartSpec};
use crate::discovery::Head;
use crate::results::KeyPress;
use crate::rules::keypad;
use crate::units::{Span, Time};

/// The shortest press, and the shortest pause between two.
const MOMENT: Span = Span::ms(15);
/// Two fingers seldom land closer together than this; the segments of a glyph do.
const TOGETHER: Span = Span::ms(8);
const MOST_HELD: usize = 4;
/// Beyond this it is data on the line, and no contact.
const LONGEST_BOUNCE: Span = Span::ms(60);

pub(super) struct Typing {
    pub presses: usize,
    pub released: usize,
    /// The warnings of ghosts and of stuck keys.
    pub doubts: usize,
    /// The number of different keys.
    pub keys: usize,
    /// A mask of the rows that have a press.
    pub rows: u64,
    pub bounced: bool,
    /// Presses that were too short, came together or repeated like clockwork, and contacts that made no press.
    odd: usize,
    /// Presses that follow a pause in which no key was down.
    after_pause: usize,
    most_held: usize,
    chatters: bool,
}

impl Typing {
    /// `None` if the keypad sees no scan. `scan_period` is zero where it is not known.
    pub fn of(head: &Head, keypad: PartSpec, scan_period: Span) -> Option<Self> {
        let replayed = head.replay(&Board::of([("keypad".to_owned(), keypad)]), &mut ()).ok()?.pop()?;
        let presses = replayed.report.keys.as_deref().filter(|_| replayed.ledger.transactions > 0)?;
        let reading = |name| {
            let found = replayed.report.readings.iter().find(|reading| reading.name == name);
            found.and_then(|reading| reading.value.as_i64()).unwrap_or(0)
        };
        let up = |press: &KeyPress| press.up.unwrap_or(head.end);
        let mut typing = Self {
            presses: presses.len(),
            released: presses.iter().filter(|press| press.up.is_some()).count(),
            doubts: [&keypad::GHOST, &keypad::STUCK]
                .map(|rule| replayed.ledger.counts(rule).warn as usize)
                .iter()
                .sum(),
            keys: presses.iter().map(|press| &press.key).collect::<HashSet<_>>().len(),
            rows: (0..)
                .zip(&replayed.report.layout)
                .filter(|(_, row)| presses.iter().any(|press| row.contains(&press.key)))
                .map(|(row, _)| 1u64 << row)
                .sum(),
            bounced: presses.iter().any(|press| press.bounces > 0),
            odd: (reading("glitches") + reading("unnamed_presses")) as usize,
            after_pause: 0,
            most_held: 0,
            chatters: Span::ns(reading("longest_bounce_ns")) > LONGEST_BOUNCE,
        };
        let (mut held, mut free_since, mut last_down) = (Vec::<Time>::new(), head.steps.first()?.time, None);
        // Seen in one scan alone, it may as well be the index pulse of a motor whose phases take turns.
        let shortest = MOMENT.max(scan_period.scaled(1.5));
        let together = TOGETHER.max(scan_period.scaled(0.9));
        let mut rhythms = HashMap::new();
        for press in presses {
            let is_short = press.up.is_some_and(|up| up - press.down < shortest);
            let is_together = last_down.replace(press.down).is_some_and(|last| press.down - last < together);
            let (last, interval) = rhythms.entry(&press.key).or_insert((press.down, Span::ZERO));
            let (earlier, since) = (*interval, press.down - *last);
            (*last, *interval) = (press.down, since);
            let is_clockwork = (0.998..1.002).contains(&since.ratio(earlier));
            typing.odd += usize::from(is_short || is_together || is_clockwork);
            typing.after_pause += usize::from(press.down - free_since >= MOMENT);
            free_since = free_since.max(up(press));
            held.retain(|&until| until > press.down);
            held.push(up(press));
            typing.most_held = typing.most_held.max(held.len());
        }
        Some(typing)
    }

    pub fn is_human(&self) -> bool {
        let is_orderly = self.odd * 4 <= self.presses && self.most_held <= MOST_HELD && !self.chatters;
        self.presses > 0 && self.after_pause * 3 >= self.presses && is_orderly
    }

    /// Whether it looks like one key that stays down, with or without typing beside it.
    pub fn is_jammed(&self) -> bool {
        self.presses > 0 && self.most_held <= 2 && self.odd == 0 && self.after_pause == 0 && !self.chatters
    }
}
