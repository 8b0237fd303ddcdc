//! What several keys at once do to a matrix without diodes: `keypad.ghost` and `keypad.contention`.

use super::{LineSet, Lines, MOST_LINES};
use crate::parts::keys::contact::Look;
use crate::parts::keys::keyboard::Keyboard;
use crate::parts::kit::{Context, Note};
use crate::rules::keypad;
use crate::signal::bits;
use crate::timing::Outcome;
use crate::units::{Span, Time};
use crate::words::list;

pub(super) struct Ghosts {
    diodes: bool,
    /// For each sense line, the drive lines through whose turns it has stayed active without a break.
    unbroken: [LineSet; MOST_LINES],
    /// For each sense line, the last drive line that made it active on its own.
    last_alone: [Option<usize>; MOST_LINES],
    /// For each sense line, how often in a row that line has been another.
    alternations: [u8; MOST_LINES],
    /// For each sense line, the start of the latest press that was found to cause a fight.
    fought: [Option<Time>; MOST_LINES],
    last_undefined: Option<Time>,
    last_ghost: Option<Time>,
}

/// For each drive line, the sense lines of its keys that pass `test`.
fn picture(lines: Lines, test: impl Fn(usize) -> bool) -> [LineSet; MOST_LINES] {
    let senses =
        |drive| (0..lines.sense.len()).filter(|&sense| test(lines.key(drive, sense))).map(|sense| 1 << sense).sum();
    std::array::from_fn(|drive| if drive < lines.drive.len() { senses(drive) } else { 0 })
}

/// The four keys of a rectangle that has a corner at `drive` and `sense`.
fn rectangle(lines: Lines, picture: &[LineSet], drive: usize, sense: usize) -> Option<[usize; 4]> {
    let others = (0..lines.drive.len()).filter(|&other| other != drive);
    others.into_iter().find_map(|other| {
        let shared = picture[drive] & picture[other];
        let across = bits(shared & !(1 << sense)).next().filter(|_| shared >> sense & 1 == 1)?;
        Some(
            [(drive, sense), (drive, across), (other, sense), (other, across)]
                .map(|(drive, sense)| lines.key(drive, sense)),
        )
    })
}

/// Whether a key came down too lately to have been seen apart from what came with it.
fn is_new(keys: &Keyboard, key: usize) -> bool {
    keys.press(key).is_some_and(|press| !press.told)
}

impl Ghosts {
    pub fn new(diodes: bool) -> Self {
        Self {
            diodes,
            unbroken: [0; MOST_LINES],
            last_alone: [None; MOST_LINES],
            alternations: [0; MOST_LINES],
            fought: [None; MOST_LINES],
            last_undefined: None,
            last_ghost: None,
        }
    }

    pub fn sense_moved(&mut self, sense: usize) {
        self.unbroken[sense] = 0;
    }

    /// Drive lines followed each other through the keys of `sense`, so they do not fight.
    pub fn joined(&mut self, sense: usize) {
        self.alternations[sense] = 0;
    }

    /// A line that is active whichever line is driven may be shorted.
    fn may_be_shorted(&self, lines: Lines, sense: usize) -> bool {
        lines.drive.len() > 2 && self.unbroken[sense] == lines.all_drive()
    }

    /// Doubts the new corners of rectangles, and clears keys that have outlasted theirs.
    pub fn review(&mut self, lines: Lines, keys: &mut Keyboard, time: Time, cx: &mut Context) {
        let closed = picture(lines, |key| keys.is_closed(key));
        let down = picture(lines, |key| keys.is_down(key, time));
        for (drive, sense) in
            (0..lines.drive.len()).flat_map(|drive| bits(closed[drive]).map(move |sense| (drive, sense)))
        {
            let key = lines.key(drive, sense);
            let Some(&press) = keys.press(key).filter(|press| !press.told) else { continue };
            let corners = |picture: &[LineSet]| rectangle(lines, picture, drive, sense).filter(|_| !self.diodes);
            if self.may_be_shorted(lines, sense) {
                keys.set_doubted(key, true);
            } else if press.doubted {
                keys.set_doubted(key, press.last_closed < time || corners(&down).is_some());
            } else if let Some(corners) = corners(&closed) {
                self.doubt(corners, keys, time, cx);
            }
        }
    }

    fn doubt(&mut self, mut corners: [usize; 4], keys: &mut Keyboard, time: Time, cx: &mut Context) {
        corners.sort_unstable();
        let exists = |key: &usize| !keys.label(*key).is_empty();
        let (new, held): (Vec<usize>, Vec<usize>) = corners.into_iter().partition(|&key| is_new(keys, key));
        // Where the fourth corner has no key, the other three must be real.
        if !corners.iter().all(exists) {
            return;
        }
        new.iter().for_each(|&key| keys.set_doubted(key, true));
        if self.last_ghost.replace(time).is_some_and(|last| time - last < keys.debounce) {
            return;
        }
        cx.report(&keypad::GHOST, Outcome::Warn, time, 0.0, |_| {
            let names = |some: &[usize]| list(some.iter().map(|&key| keys.label(key)));
            let message = match (&held[..], &new[..]) {
                ([], _) => format!("keys {} read as down together; any one of them may be a ghost", names(&new)),
                (_, [_]) => format!("with {} held, {} reads as down too and may be a ghost", names(&held), names(&new)),
                _ => format!("with {} held, {} come down together; one may be a ghost", names(&held), names(&new)),
            };
            Note::new(message).pins(corners.iter().fold(0, |pins, &key| pins | keys.pins(key)))
        });
    }

    /// Two keys on one sense line join two drive lines. If one stays inactive, it is driven against the other.
    pub fn alone(&mut self, lines: Lines, keys: &Keyboard, drive: usize, sense: usize, look: Look, cx: &mut Context) {
        self.unbroken[sense] |= 1 << drive;
        let last = self.last_alone[sense].replace(drive).filter(|&last| last != drive);
        let Some(other) = last.filter(|_| !self.diodes && !self.may_be_shorted(lines, sense)) else { return };
        let pair = [lines.key(other, sense), lines.key(drive, sense)];
        let [Some(a), Some(b)] = pair.map(|key| keys.press(key).filter(|press| press.opened.is_none() && press.told))
        else {
            self.alternations[sense] = 0;
            return;
        };
        self.alternations[sense] = self.alternations[sense].saturating_add(1);
        let since = a.down.max(b.down);
        // Fewer may be two bouncing keys, each seen while the other was open.
        if self.alternations[sense] > 2 && self.fought[sense] < Some(since) {
            self.fought[sense] = Some(since);
            let pins = [other, drive].map(|line| lines.drive.pin(line));
            cx.report(&keypad::CONTENTION, Outcome::Warn, look.from, 0.0, |cx| {
                let ([first, second], [idle, driven]) = (pair.map(|key| keys.label(key)), pins.map(|pin| &cx.wire(pin).net));
                Note::new(format!(
                    "keys {first} and {second} join {driven} to {idle}, which stays {}: without diodes or resistors the two outputs fight",
                    lines.active.opposite().name()
                ))
                .pins(pins[0].mask() | pins[1].mask())
            });
        }
    }

    /// A simulator shows a fight as x.
    pub fn undefined_level(&mut self, pins: u128, time: Time, pause: Span, cx: &mut Context) {
        if self.last_undefined.replace(time).is_none_or(|last| time - last > pause) {
            cx.report(&keypad::CONTENTION, Outcome::Warn, time, 1.0, |cx| {
                let nets = list(bits(pins).map(|pin| &cx.ledger.wires[pin].net));
                Note::new(format!("the level of {nets} is undefined while keys are down: two outputs fight")).pins(pins)
            });
        }
    }

    /// Counts each press that raised no finding as a pass.
    pub fn finish(&self, presses: usize, cx: &mut Context) {
        for rule in [&keypad::GHOST, &keypad::CONTENTION].into_iter().filter(|_| !self.diodes) {
            (cx.ledger.counts(rule).total()..presses as u64).for_each(|_| cx.pass(rule));
        }
    }
}
