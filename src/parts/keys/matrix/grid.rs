//! Which keys the looks at a matrix prove to be down.
//!
//! An inactive sense line proves every key between it and the driven lines open. An active one proves
//! that one of them is closed, which names the key if one line is driven or the others have been ruled out.

use super::ghosts::Ghosts;
use super::rhythm::BRIEF;
use super::{LineSet, Lines, MOST_LINES, only};
use crate::parts::keys::contact::Look;
use crate::parts::keys::keyboard::Keyboard;
use crate::parts::keys::pace::Pace;
use crate::parts::kit::{Context, Note, Pin};
use crate::results::PartReport;
use crate::rules::{keypad, wiring};
use crate::signal::{Level, PinLevels, bits};
use crate::timing::Outcome;
use crate::units::{Span, Time};

/// For this long after a key was seen closed, a doubtful look at it is taken for the pins being switched.
const SWITCHING: Span = Span::us(500);
/// The scans after which a line that has had no turn is not going to get one.
const MANY_SCANS: u64 = 16;

/// What an active sense line is worth.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sight {
    /// It may be left over or stray: it keeps a key down, but starts no press.
    Faint,
    Clear,
    /// Several lines are driven and others come next, which will tell a key that bounces from a new one.
    Shared,
    /// One line is driven, and the other active ones probably float and follow it through keys.
    Joined,
}

/// What an inactive sense line is worth.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Opening {
    /// The line may not have followed yet.
    Early,
    /// It can end a press, but may come of pins being switched, and is never a bounce.
    Brief,
    Firm,
}

pub(super) struct Grid {
    pub lines: Lines,
    pub keys: Keyboard,
    pace: Pace,
    ghosts: Ghosts,
    /// The first stand-in; there is one for each sense line.
    stand_ins: usize,
    /// For each sense line, the drive lines that its unnamed key may still be on.
    candidates: [LineSet; MOST_LINES],
    /// Keys that one look spoke for and that need a second like it: the key, the active lines, the time.
    suspects: Vec<(usize, LineSet, Time)>,
}

impl Grid {
    pub fn new(lines: Lines, mut keys: Keyboard, pace: Pace, diodes: bool) -> Self {
        let stand_ins = keys.add_stand_in();
        for _ in 1..lines.drive.len().max(lines.sense.len()) {
            keys.add_stand_in();
        }
        keys.wary = true;
        let ghosts = Ghosts::new(diodes);
        Self { lines, keys, pace, ghosts, stand_ins, candidates: [0; MOST_LINES], suspects: Vec::new() }
    }

    pub fn looked_at(&mut self, driven: LineSet, look: Look, cx: &mut Context) {
        for drive in bits(driven) {
            self.pace.look(drive, self.lines.drive.pin(drive), look, &self.keys, cx);
        }
    }

    /// Judges how long each line has gone unselected by the `end`. `levels` are the last ones.
    pub fn check_last_gaps(&mut self, levels: PinLevels, end: Time, cx: &mut Context) {
        // A line whose level is not recorded may still be scanned.
        let is_recorded = |pin: Pin| pin.level(levels) != Level::Unknown;
        for drive in 0..self.lines.drive.len() {
            let pin = self.lines.drive.pin(drive);
            if is_recorded(pin) && is_recorded(self.lines.enable) {
                self.pace.end(drive, pin, end, &self.keys, cx);
            }
        }
    }

    /// `sense` was inactive.
    pub fn inactive(&mut self, driven: LineSet, sense: usize, look: Look, opening: Opening, cx: &mut Context) {
        if opening == Opening::Early {
            return;
        }
        let firm = opening == Opening::Firm;
        for drive in bits(driven) {
            self.open(self.lines.key(drive, sense), look, firm, cx);
        }
        self.candidates[sense] &= !driven;
        if self.candidates[sense] == 0 {
            self.keys.open_as(self.stand_ins + sense, look, firm && driven == self.lines.all_drive(), cx);
        }
    }

    fn open(&mut self, key: usize, look: Look, firm: bool, cx: &mut Context) {
        if firm || self.keys.press(key).is_none_or(|press| look.to - press.last_closed > SWITCHING) {
            self.keys.open_as(key, look, firm, cx);
        }
        self.suspects.retain(|&(suspect, ..)| suspect != key);
    }

    /// `sense` was active.
    pub fn active(&mut self, driven: LineSet, sense: usize, look: Look, sight: Sight, cx: &mut Context) {
        let lines = self.lines;
        if sight == Sight::Joined {
            self.ghosts.joined(sense);
            self.narrow(driven, sense, look);
            return bits(driven).for_each(|drive| self.closed_if_seen_again(drive, sense, driven, look, cx));
        }
        let among = |test: &dyn Fn(usize) -> bool| -> LineSet {
            bits(driven).filter(|&drive| test(lines.key(drive, sense))).map(|drive| 1 << drive).sum()
        };
        let mut known = among(&|key| self.keys.is_closed(key));
        if known == 0 && sight == Sight::Clear {
            let bouncing = bits(among(&|key| self.keys.is_down(key, look.from)));
            let latest =
                bouncing.max_by_key(|&drive| self.keys.press(lines.key(drive, sense)).map(|press| press.last_closed));
            known = latest.map_or(0, |drive| 1 << drive);
        }
        if known != 0 || sight == Sight::Faint {
            return bits(known).for_each(|drive| self.keys.closed(lines.key(drive, sense), look, cx));
        }
        if let Some(drive) = only(driven).or(only(driven & self.candidates[sense])) {
            self.closed(drive, sense, look, cx);
        } else if driven == lines.all_drive() {
            let (stand_in, may_be_bounce) =
                (self.stand_ins + sense, among(&|key| self.keys.is_down(key, look.from)) != 0);
            self.candidates[sense] = driven;
            if look.span() >= BRIEF || self.keys.is_down(stand_in, look.from) {
                self.keys.closed(stand_in, look, cx);
                self.keys.set_doubted(stand_in, may_be_bounce);
            }
        } else {
            self.narrow(driven, sense, look);
        }
    }

    /// The unnamed key is on one of the driven lines, unless the look is so brief that the level may be left over.
    fn narrow(&mut self, driven: LineSet, sense: usize, look: Look) {
        if look.span() >= BRIEF {
            self.candidates[sense] &= driven;
        }
    }

    fn closed(&mut self, drive: usize, sense: usize, look: Look, cx: &mut Context) {
        let key = self.lines.key(drive, sense);
        self.keys.name(self.stand_ins + sense, key, look.from, cx);
        self.candidates[sense] = 0;
        self.keys.closed(key, look, cx);
    }

    fn closed_if_seen_again(&mut self, drive: usize, sense: usize, pattern: LineSet, look: Look, cx: &mut Context) {
        let key = self.lines.key(drive, sense);
        let earlier =
            self.suspects.iter().position(|&(suspect, ..)| suspect == key).map(|at| self.suspects.swap_remove(at));
        if self.keys.is_closed(key) {
            self.keys.closed(key, look, cx);
        } else if let Some((_, _, from)) = earlier.filter(|&(_, seen, _)| seen == pattern) {
            self.closed(drive, sense, Look { from, to: look.to }, cx);
        } else {
            self.suspects.push((key, pattern, look.from));
        }
    }

    /// The firmware held the sense lines `held`, and the drive lines `following` went with them.
    /// `answer` is the sense lines that were active before, with the sides the usual way round.
    pub fn reversed(&mut self, answer: LineSet, following: LineSet, held: LineSet, look: Look, cx: &mut Context) {
        let lines = self.lines;
        cx.ledger.transactions += 1;
        let (mut new_drives, mut new_senses) = (following, answer);
        for sense in bits(held) {
            for drive in 0..lines.drive.len() {
                let key = lines.key(drive, sense);
                if following >> drive & 1 == 0 {
                    self.open(key, look, true, cx);
                } else if answer >> sense & 1 == 1 && self.keys.is_down(key, look.from) {
                    self.keys.closed(key, look, cx);
                    (new_drives, new_senses) = (new_drives & !(1 << drive), new_senses & !(1 << sense));
                }
            }
        }
        let first = (new_drives, new_senses) == (following, answer);
        // A second key that shares a line with the first adds a line on the other side only.
        let drives = if new_drives == 0 { following } else { new_drives };
        let senses = if new_senses == 0 { answer } else { new_senses };
        let shares = new_drives == 0 || new_senses == 0;
        let certain =
            if shares { only(if new_drives == 0 { drives } else { senses }) } else { only(drives).or(only(senses)) };
        if certain.is_some() && new_drives | new_senses != 0 {
            for (drive, sense) in bits(drives).flat_map(|drive| bits(senses).map(move |sense| (drive, sense))) {
                if first {
                    self.closed(drive, sense, look, cx);
                } else {
                    // It may have come down between the two halves of the reading.
                    self.closed_if_seen_again(drive, sense, following << MOST_LINES | answer, look, cx);
                }
            }
        }
        self.end_look(look.to, cx);
    }

    /// `sense` was active while `drive` alone was, although other lines may be joined to it by keys.
    pub fn alone(&mut self, drive: usize, sense: usize, look: Look, cx: &mut Context) {
        self.ghosts.alone(self.lines, &self.keys, drive, sense, look, cx);
    }

    pub fn sense_moved(&mut self, sense: usize) {
        self.ghosts.sense_moved(sense);
    }

    pub fn undefined_level(&mut self, pins: u128, time: Time, cx: &mut Context) {
        if self.keys.in_use_since(time) {
            self.ghosts.undefined_level(pins, time, self.keys.debounce, cx);
        }
    }

    /// Call once all sense lines of a look have been told.
    pub fn end_look(&mut self, time: Time, cx: &mut Context) {
        if self.keys.take_news() {
            self.ghosts.review(self.lines, &mut self.keys, time, cx);
        }
    }

    pub fn suspected_since(&self) -> Option<Time> {
        self.suspects.iter().map(|&(_, _, time)| time).min()
    }

    /// `sense` is active at the end of the capture, and has been throughout `held`.
    pub fn check_held_line(&self, sense: usize, held: Look, always: bool, cx: &mut Context) {
        let is_named = |drive| {
            self.keys.press(self.lines.key(drive, sense)).is_some_and(|press| press.opened.is_none() && !press.doubted)
        };
        let scanned = (0..self.lines.drive.len()).all(|drive| self.pace.looks(drive) > 2);
        if !(0..self.lines.drive.len()).any(is_named) && (held.span() > self.keys.stuck || (always && scanned)) {
            let pin = self.lines.sense.pin(sense);
            cx.report(&keypad::STUCK, Outcome::Warn, held.to, held.span().seconds(), |cx| {
                let (net, level) = (&cx.wire(pin).net, self.lines.active.name());
                Note::new(format!("{net} stays {level} for {:.3}, to the end, and no scan finds its key", held.span()))
                    .help("Look for a short, a jammed key or a missing pull resistor on this line, and check `active`.")
                    .pins(pin.mask())
                    .since(held.from)
            });
        }
    }

    pub fn finish(&mut self, end: Time, cx: &mut Context, report: &mut PartReport) {
        let drives = 0..self.lines.drive.len();
        let scanned = drives.clone().filter(|&drive| self.pace.looks(drive) >= MANY_SCANS).count() > 1;
        // Firmware may end each scan at the first key that it finds.
        let idle_at_times = !self.keys.in_use_since(end);
        for drive in drives.filter(|&drive| scanned && idle_at_times && self.pace.looks(drive) == 0) {
            let pin = self.lines.drive.pin(drive);
            cx.report(&wiring::STUCK, Outcome::Warn, end, 0.0, |cx| {
                let message = format!("{} is never selected, so its keys cannot be read", cx.wire(pin).net);
                Note::new(message).pins(pin.mask())
            });
        }
        self.pace.finish(report);
        self.keys.finish(end, cx, report);
        self.ghosts.finish(report.keys.as_ref().map_or(0, Vec::len), cx);
    }
}
