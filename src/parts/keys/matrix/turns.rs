//! Makes looks of captured lines.
//!
//! A turn is a time in which the same drive lines are active. The firmware reads at some moment of it, and
//! the level that a sense line has at its end is the settled one. Earlier levels count only where they
//! cannot be left over from the turn before.

use super::grid::{Grid, Sight};
use super::rhythm::{AMPLE, Rhythm};
use super::{LineSet, MOST_LINES, only};
use crate::parts::keys::contact::Look;
use crate::parts::kit::{Context, Note, Update};
use crate::rules::keypad;
use crate::signal::{PinLevels, bits};
use crate::timing::Outcome;
use crate::units::{Span, Time};

/// Longer than crosstalk, and than the states that pins pass through when they are set one by one.
const BRIEF: Span = Span::us(20);
/// A line that is still active after this long is held, however weak its pull-up.
const HELD: Span = Span::ms(5);

/// What the sense lines showed while all drive lines were active.
#[derive(Clone, Copy)]
struct Answer {
    sensing: LineSet,
    look: Look,
    /// The lines that have been driven alone since; two of them make a scan, which outdates the answer.
    scanned: LineSet,
}

#[derive(Clone, Copy, Default)]
struct SenseLine {
    since: Time,
    /// When it recovered in this turn from a key on an earlier line, and that key.
    recovered: Option<(Time, usize)>,
    /// The last key that was seen to hold it.
    holder: Option<usize>,
    was_late: bool,
}

pub(super) struct Turns {
    settle: f64,
    /// Whether the drive lines are captured, so that one which floats can be seen to follow another.
    can_follow: bool,
    rhythm: Rhythm,
    levels: PinLevels,
    changed: Time,
    driven: LineSet,
    began: Time,
    sensing: LineSet,
    /// The sense lines that have been active at some moment of this turn.
    stirred: LineSet,
    /// The sense lines that have ever been inactive. Before that their pull-ups may be off.
    alive: LineSet,
    senses: [SenseLine; MOST_LINES],
    answer: Option<Answer>,
    /// While the sense side is driven: the state of the drive lines that has stood longest.
    reversal: Option<(LineSet, Look)>,
}

impl Turns {
    pub fn new(settle: f64, can_follow: bool) -> Self {
        Self {
            settle,
            can_follow,
            rhythm: Rhythm::default(),
            levels: PinLevels::UNKNOWN,
            changed: Time::ZERO,
            driven: 0,
            began: Time::ZERO,
            sensing: 0,
            stirred: 0,
            alive: 0,
            senses: Default::default(),
            answer: None,
            reversal: None,
        }
    }

    pub fn update(&mut self, update: &Update, grid: &mut Grid, cx: &mut Context) {
        let (lines, time) = (grid.lines, update.time);
        let (driven, sensing) = (lines.driven(update.now), lines.sensing(update.now));
        let moved = lines.sense.bits(update.changed());
        self.end_state(time, sensing != self.sensing, grid, cx);
        if driven != self.driven {
            self.end_turn(time, Some(driven), grid, cx);
            (self.driven, self.began, self.stirred) = (driven, time, 0);
        } else if driven != 0 {
            bits(moved).for_each(|sense| self.within_turn(sense, time, grid, cx));
            grid.end_look(time, cx);
        }
        let undefined = |levels: PinLevels| levels.unknown & !levels.value;
        let fighting = undefined(update.now) & !update.before.unknown & (lines.drive.mask() | lines.sense.mask());
        if fighting != 0 && fighting != lines.drive.mask() | lines.sense.mask() && self.can_follow {
            grid.undefined_level(fighting, time, cx);
        }
        for sense in bits(moved) {
            self.senses[sense].since = time;
            grid.sense_moved(sense);
        }
        self.alive |= lines.all_sense() & !sensing & !lines.sense.bits(undefined(update.now));
        self.stirred |= sensing;
        (self.levels, self.changed, self.sensing) = (update.now, time, sensing);
    }

    /// Whether the firmware has swapped the two sides: every sense line is active, which all keys together did not do.
    fn is_reversed(&self, grid: &Grid) -> bool {
        self.answer.is_some() && self.sensing == grid.lines.all_sense() && grid.lines.sense.len() > 1
    }

    /// Follows line reversal through a state in which no line moved.
    fn end_state(&mut self, time: Time, sensing_ends: bool, grid: &mut Grid, cx: &mut Context) {
        let look = Look { from: self.changed, to: time };
        let all_driven = self.driven == grid.lines.all_drive() && grid.lines.drive.len() > 1;
        if self.is_reversed(grid) {
            if !all_driven && self.reversal.is_none_or(|(_, longest)| look.span() > longest.span()) {
                self.reversal = Some((self.driven, look));
            } else if all_driven && look.span() >= HELD {
                // It is keys that hold every sense line.
                self.answer = None;
            }
            if let Some(((following, look), answer)) = self.reversal.take_if(|_| sensing_ends).zip(self.answer) {
                grid.reversed(answer.sensing, following, self.sensing, look, cx);
            }
        } else if all_driven && self.sensing != grid.lines.all_sense() {
            let outweighs =
                |old: Answer| look.span() >= BRIEF.min(old.look.span() / 2) || look.from - old.look.to > AMPLE;
            if self.answer.is_none_or(outweighs) {
                self.answer = Some(Answer { sensing: self.sensing, look, scanned: 0 });
            }
        }
    }

    fn look_at(&self, sense: usize, time: Time) -> Look {
        Look { from: self.senses[sense].since.max(self.began), to: time }
    }

    fn is_defined(&self, sense: usize, grid: &Grid) -> bool {
        grid.lines.sense.pin(sense).level(self.levels) != crate::signal::Level::Unknown
    }

    /// Whether an active level can be a key's doing.
    fn is_credible(&self, sense: usize, look: Look, grid: &Grid) -> bool {
        let by_firmware = self.answer.is_some_and(|answer| {
            let unanswered = answer.sensing >> sense & 1 == 0 && self.driven != grid.lines.all_drive();
            unanswered && look.span() < AMPLE
        });
        let powered = self.alive >> sense & 1 == 1 || (look.span() >= HELD && self.sensing != grid.lines.all_sense());
        powered && !by_firmware && !self.is_reversed(grid)
    }

    /// A level of a sense line ends before the turn does.
    fn within_turn(&mut self, sense: usize, time: Time, grid: &mut Grid, cx: &mut Context) {
        let (look, fresh) = (self.look_at(sense, time), self.senses[sense].since > self.began);
        if self.sensing >> sense & 1 == 0 {
            if self.is_defined(sense, grid) {
                grid.inactive(self.driven, sense, look, look.span() >= if fresh { BRIEF } else { AMPLE }, cx);
            }
            return;
        }
        let holder = self.senses[sense].holder.filter(|&key| grid.keys.is_closed(key));
        let own = only(self.driven).map(|drive| grid.lines.key(drive, sense));
        if !fresh && own.is_some_and(|key| !grid.keys.is_down(key, look.from)) && look.span() < HELD {
            self.senses[sense].recovered = holder.map(|key| (time, key));
        } else if self.is_credible(sense, look, grid) {
            let clear = look.span() >= if fresh { BRIEF } else { HELD };
            grid.active(self.driven, sense, look, if clear { Sight::Clear } else { Sight::Faint }, cx);
        }
    }

    /// `next` is the lines of the turn that follows, if the capture goes on.
    fn end_turn(&mut self, time: Time, next: Option<LineSet>, grid: &mut Grid, cx: &mut Context) {
        let (lines, driven, turn) = (grid.lines, self.driven, Look { from: self.began, to: time });
        if driven == 0 {
            return;
        }
        // Floating lines join the driven one a moment later, through the keys.
        let leads_in = next.is_some_and(|next| next & driven == driven);
        let quiet = self.stirred == 0 && !grid.keys.in_use_since(time);
        let passing = !quiet && self.rhythm.is_passing(driven, turn.span());
        if self.stirred == 0 && !(leads_in && turn.span() < Span::us(1)) {
            self.rhythm.learn(driven, lines.all_drive(), turn.span());
        }
        grid.looked_at(driven, turn, cx);
        cx.ledger.transactions += u64::from(next.is_some() && self.sensing != lines.all_sense());
        let following = self.can_follow
            && self.answer.is_none()
            && !self.rhythm.drives_patterns()
            && (driven != lines.all_drive() || self.rhythm.knows_all(driven));
        for sense in 0..lines.sense.len() {
            let look = self.look_at(sense, time);
            let recovered = self.senses[sense].recovered.take();
            if self.sensing >> sense & 1 == 0 {
                let settled = !passing && !leads_in && self.answer.is_none();
                if self.is_defined(sense, grid) {
                    grid.inactive(
                        driven,
                        sense,
                        look,
                        settled || look.span() >= if leads_in { AMPLE } else { BRIEF },
                        cx,
                    );
                }
                if let Some((at, key)) =
                    recovered.filter(|_| next.is_some() && (settled || turn.span() >= BRIEF && !passing))
                {
                    self.check_recovery(sense, key, at, turn, grid, cx);
                }
            } else if self.is_credible(sense, look, grid) {
                let fresh = self.senses[sense].since >= self.began;
                let caught =
                    fresh && only(driven).is_some() && turn.span() > Span::us(1) + cx.resolution().uncertainty();
                // The end of the capture may come before a line has recovered.
                let cut_short = next.is_none() && look.span() < HELD;
                let sight = match () {
                    () if (passing && !caught) || cut_short => Sight::Faint,
                    () if following && only(driven).is_none() => Sight::Joined,
                    () => Sight::Clear,
                };
                grid.active(driven, sense, look, sight, cx);
                let holder = bits(driven).map(|drive| lines.key(drive, sense)).find(|&key| grid.keys.is_closed(key));
                self.senses[sense].holder = holder.or(self.senses[sense].holder);
                if let Some(drive) = only(driven).filter(|_| !passing && !leads_in && sight == Sight::Clear) {
                    grid.alone(drive, sense, look, cx);
                }
            }
        }
        grid.end_look(time, cx);
        if only(driven).is_some() && !self.is_reversed(grid) {
            self.answer = self.answer.map(|answer| Answer { scanned: answer.scanned | driven, ..answer });
            self.answer.take_if(|answer| answer.scanned.count_ones() > 2.min(lines.drive.len() as u32 - 1));
        }
    }

    fn check_recovery(&mut self, sense: usize, key: usize, at: Time, turn: Look, grid: &Grid, cx: &mut Context) {
        let (delay, uncertainty) = (at - turn.from, cx.resolution().uncertainty());
        let late = (delay - uncertainty).ratio(turn.span() + uncertainty) > self.settle;
        // Once may be the bounce of a key on the new line.
        let again = std::mem::replace(&mut self.senses[sense].was_late, late);
        if !late {
            cx.pass(&keypad::SETTLE);
        } else if let Some(drive) = only(self.driven).filter(|_| again) {
            let (sense_pin, drive_pin) = (grid.lines.sense.pin(sense), grid.lines.drive.pin(drive));
            cx.report(&keypad::SETTLE, Outcome::Warn, at, delay.ratio(turn.span()), |cx| {
                let (sense_net, drive_net) = (&cx.wire(sense_pin).net, &cx.wire(drive_pin).net);
                let (held, other) = (grid.keys.label(key), grid.keys.label(grid.lines.key(drive, sense)));
                let pull = if grid.lines.active == crate::parts::kit::Active::Low { "pull-up" } else { "pull-down" };
                Note::new(format!(
                    "{sense_net} recovers {delay:.3} into the {:.3} turn of {drive_net}; an earlier read takes key {held} for {other} too",
                    turn.span()
                ))
                .help(format!("Fit a stronger {pull} on {sense_net}, or wait {:.2} between selecting a line and reading.", delay * 2))
                .pins(sense_pin.mask() | drive_pin.mask())
                .since(turn.from)
                .against(turn.span().scaled(self.settle))
            });
        }
    }

    /// The start of an active level that has not been looked at yet.
    pub fn pending_since(&self) -> Option<Time> {
        bits(self.sensing & self.alive).map(|sense| self.senses[sense].since.max(self.began)).min()
    }

    pub fn finish(&mut self, end: Time, grid: &mut Grid, cx: &mut Context) {
        self.end_state(end, true, grid, cx);
        self.end_turn(end, None, grid, cx);
        for sense in bits(self.sensing).filter(|_| !self.is_reversed(grid)) {
            let held = Look { from: self.senses[sense].since, to: end };
            grid.check_held_line(sense, held, self.alive >> sense & 1 == 0, cx);
        }
    }
}
