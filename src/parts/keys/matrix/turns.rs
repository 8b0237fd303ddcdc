//! Makes looks of captured lines.
//!
//! A turn is a time in which the same drive lines are active. The firmware reads at some moment of it, and
//! the level that a sense line has at its end is the settled one. Earlier levels count only where they
//! cannot be left over from the turn before.

use super::grid::{Grid, Opening, Sight};
use super::recovery::Recovery;
use super::reversal::{Reversal, State};
use super::rhythm::{AMPLE, BRIEF, HELD, INSTANT, Rhythm};
use super::{LineSet, MOST_LINES, only};
use crate::parts::keys::contact::Look;
use crate::parts::kit::{Context, Update};
use crate::signal::{Level, PinLevels, bits};
use crate::units::Time;

#[derive(Clone, Copy)]
struct Turn {
    look: Look,
    /// Too short for the firmware to have read in it.
    passing: bool,
    /// Its lines stay active and more join them, as floating lines do a moment after the driven one.
    leads_in: bool,
    /// The capture ends in it.
    last: bool,
}

pub(super) struct Turns {
    recovery: Recovery,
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
    /// When each sense line last moved.
    since: [Time; MOST_LINES],
    reversal: Reversal,
    /// The drive lines of the turn before.
    earlier: LineSet,
}

impl Turns {
    pub fn new(settle: f64, can_follow: bool) -> Self {
        Self {
            recovery: Recovery::new(settle),
            can_follow,
            rhythm: Rhythm::default(),
            levels: PinLevels::UNKNOWN,
            changed: Time::ZERO,
            driven: 0,
            began: Time::ZERO,
            sensing: 0,
            stirred: 0,
            alive: 0,
            since: Default::default(),
            reversal: Reversal::default(),
            earlier: 0,
        }
    }

    pub fn update(&mut self, update: &Update, grid: &mut Grid, cx: &mut Context) {
        let (lines, time) = (grid.lines, update.time);
        let (driven, sensing) = (lines.driven(update.now), lines.sensing(update.now));
        let moved = lines.sense.bits(update.changed());
        self.end_state(time, (driven, sensing), grid, cx);
        if driven != self.driven {
            self.end_turn(time, Some(driven), grid, cx);
            (self.earlier, self.driven, self.began, self.stirred) = (self.driven, driven, time, 0);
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
            self.since[sense] = time;
            grid.sense_moved(sense);
            if sensing >> sense & 1 == 0 {
                self.recovery.released(sense, time);
            }
        }
        self.alive |= lines.all_sense() & !sensing & !lines.sense.bits(undefined(update.now));
        self.stirred |= sensing;
        (self.levels, self.changed, self.sensing) = (update.now, time, sensing);
    }

    fn is_reversed(&self, grid: &Grid) -> bool {
        self.reversal.is_swapped(grid.lines, self.sensing)
    }

    /// `next` is the active drive and sense lines from `time` on.
    fn end_state(&mut self, time: Time, next: (LineSet, LineSet), grid: &mut Grid, cx: &mut Context) {
        let state = State { driven: self.driven, sensing: self.sensing, look: Look { from: self.changed, to: time } };
        if (state.driven, state.sensing) == (grid.lines.all_drive(), 0)
            && self.rhythm.is_deliberate(state.driven, state.look.span())
        {
            self.rhythm.drove_all();
        }
        if state.driven == grid.lines.all_drive() && self.rhythm.only_scans(state.driven) {
            self.reversal.rule_out();
        }
        if let Some((answer, reading)) = self.reversal.state(grid.lines, state, next) {
            grid.reversed(answer, reading.driven, reading.sensing, reading.look, cx);
        }
    }

    fn look_at(&self, sense: usize, time: Time) -> Look {
        Look { from: self.since[sense].max(self.began), to: time }
    }

    fn is_defined(&self, sense: usize, grid: &Grid) -> bool {
        grid.lines.sense.pin(sense).level(self.levels) != Level::Unknown
    }

    /// Whether an active level can be a key's doing.
    fn is_credible(&self, sense: usize, look: Look, grid: &Grid) -> bool {
        let by_firmware = self.reversal.holds(grid.lines, self.driven, sense, look);
        let powered =
            self.alive >> sense & 1 == 1 || (look.to - self.changed >= HELD && self.sensing != grid.lines.all_sense());
        powered && !by_firmware && !self.is_reversed(grid)
    }

    /// A level of a sense line ends before the turn does.
    fn within_turn(&mut self, sense: usize, time: Time, grid: &mut Grid, cx: &mut Context) {
        let (look, fresh) = (self.look_at(sense, time), self.since[sense] > self.began);
        if self.sensing >> sense & 1 == 0 {
            if self.is_defined(sense, grid) {
                let firm = look.span() >= if fresh { BRIEF } else { AMPLE };
                grid.inactive(self.driven, sense, look, if firm { Opening::Firm } else { Opening::Early }, cx);
            }
            return;
        }
        if self.is_credible(sense, look, grid) {
            let clear = look.span() >= if fresh { BRIEF } else { HELD };
            grid.active(self.driven, sense, look, if clear { Sight::Clear } else { Sight::Faint }, cx);
        }
    }

    /// `next` is the lines of the turn that follows, if the capture goes on.
    fn end_turn(&mut self, time: Time, next: Option<LineSet>, grid: &mut Grid, cx: &mut Context) {
        let (lines, driven, look) = (grid.lines, self.driven, Look { from: self.began, to: time });
        if driven != 0 {
            let quiet = self.stirred == 0 && !grid.keys.in_use_since(time);
            // A turn with more lines on one side only is a step on the way to or from them.
            let is_within = |other: LineSet| look.span() < BRIEF && other & driven == driven;
            let (narrows, widens) = (is_within(self.earlier), next.is_some_and(is_within));
            let turn = Turn {
                look,
                passing: !quiet && self.rhythm.is_passing(driven, look.span()),
                leads_in: widens && !narrows,
                last: next.is_none(),
            };

            let undisturbed = self.stirred == 0
                || only(driven).is_some_and(|drive| {
                    self.sensing == 0
                        && bits(self.stirred).all(|sense| !grid.keys.is_down(lines.key(drive, sense), look.from))
                });
            if undisturbed && narrows == widens {
                self.rhythm.learn(driven, lines.all_drive(), look.span());
            }
            grid.looked_at(driven, look, cx);
            cx.ledger.transactions += u64::from(!turn.last && self.sensing != lines.all_sense());
            for sense in 0..lines.sense.len() {
                if self.sensing >> sense & 1 == 1 {
                    self.ends_active(sense, turn, grid, cx);
                } else if self.is_defined(sense, grid) {
                    self.ends_inactive(sense, turn, grid, cx);
                }
            }
            grid.end_look(time, cx);
        }
        self.recovery.turn_ended(driven, self.began);
        if !self.is_reversed(grid) {
            self.reversal.turn(driven, look);
        }
    }

    fn ends_inactive(&mut self, sense: usize, turn: Turn, grid: &mut Grid, cx: &mut Context) {
        let look = self.look_at(sense, turn.look.to);
        let firm = look.span() >= BRIEF || !(turn.passing || turn.leads_in || self.reversal.is_possible());
        if let Some(drive) = only(self.driven).filter(|_| firm && !turn.passing && !turn.last) {
            self.recovery.check(drive, sense, turn.look, grid, cx);
        }
        let opening = match (firm, turn.leads_in && look.span() < INSTANT + cx.resolution().uncertainty()) {
            (true, _) => Opening::Firm,
            (false, true) => Opening::Early,
            (false, false) => Opening::Brief,
        };
        grid.inactive(self.driven, sense, look, opening, cx);
    }

    fn ends_active(&mut self, sense: usize, turn: Turn, grid: &mut Grid, cx: &mut Context) {
        let (lines, driven, look) = (grid.lines, self.driven, self.look_at(sense, turn.look.to));
        if !self.is_credible(sense, look, grid) {
            return;
        }
        let answered = self.since[sense] >= self.began && turn.look.span() > INSTANT + cx.resolution().uncertainty();
        // The end of the capture may come before a line has recovered.
        let faint = (turn.passing && !(answered && only(driven).is_some())) || (turn.last && look.span() < HELD);
        let following =
            self.can_follow && !self.reversal.is_possible() && self.rhythm.selects_singly(driven, lines.all_drive());
        let sight = match (faint, only(driven)) {
            (true, _) => Sight::Faint,
            (false, None) if following => Sight::Joined,
            (false, None) if look.span() < HELD => Sight::Shared,
            (false, _) => Sight::Clear,
        };
        grid.active(driven, sense, look, sight, cx);
        if let Some(drive) = bits(driven).find(|&drive| grid.keys.is_closed(lines.key(drive, sense))) {
            self.recovery.held(sense, drive);
        }
        if let Some(drive) = only(driven).filter(|_| !faint && !turn.passing && !turn.leads_in) {
            grid.alone(drive, sense, look, cx);
        }
    }

    /// The start of an active level that has not been looked at yet.
    pub fn pending_since(&self) -> Option<Time> {
        bits(self.sensing & self.alive).map(|sense| self.since[sense].max(self.began)).min()
    }

    pub fn finish(&mut self, end: Time, grid: &mut Grid, cx: &mut Context) {
        self.end_state(end, (0, 0), grid, cx);
        self.end_turn(end, None, grid, cx);
        grid.check_last_gaps(self.levels, end, cx);
        for sense in bits(self.sensing).filter(|_| !self.is_reversed(grid)) {
            let held = Look { from: self.since[sense], to: end };
            grid.check_held_line(sense, held, self.alive >> sense & 1 == 0, cx);
        }
    }
}
