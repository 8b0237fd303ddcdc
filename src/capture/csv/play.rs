//! One pass over the rows of a table.

use std::io::Read;

use super::axis::{Samples, Times};
use super::columns::{Column, Role};
use super::lines::{Cells, Lines, is_blank};
use super::table::{Previous, Row, Table};
use super::{cell, quoted};
use crate::capture::analog::Comparators;
use crate::capture::clock::SampleClock;
use crate::capture::format::Reader;
use crate::capture::pass::{Flow, Steps, backwards};
use crate::capture::{ChannelId, Tap};
use crate::error::{Error, Result};
use crate::signal::{Level, Levels};
use crate::units::{Span, Time};

const ROWS_BETWEEN_REPORTS: u64 = 4096;

/// How a row gets its time.
#[derive(Debug, Clone, Copy)]
pub(super) enum Timing {
    /// If the times are `rounded`, rows that share one did not happen at once.
    Written {
        times: Times,
        rounded: bool,
    },
    Sampled {
        samples: Samples,
        clock: SampleClock,
        start: Time,
    },
}

pub(super) struct Player {
    pub table: Table,
    pub timing: Timing,
}

impl Reader for Player {
    fn read(&self, taps: &[Tap], steps: &mut Steps<'_>) -> Flow {
        let (mut lines, gauge) = self.table.lines()?;
        let mut pass = Pass::new(self, taps);
        let mut truncated = None;
        while let Some(line) = lines.next()? {
            if line.number % ROWS_BETWEEN_REPORTS == 0 {
                steps.progress(gauge.done())?;
            }
            if is_blank(line.text) || self.table.is_remark(line.text) {
                continue;
            }
            match pass.row(line.text) {
                Ok(Some(time)) => steps.push(time, pass.levels)?,
                Ok(None) => {}
                Err(error) => {
                    let (number, cut) = (line.number, !line.complete || !self.table.is_whole(line.text));
                    if pass.rows == 0 || !cut || !at_end(&mut lines)? {
                        return Err(error.at(format_args!("line {number}")).into());
                    }
                    truncated = Some(number);
                }
            }
        }
        steps.reach(pass.end()?);
        if let Some(line) = truncated.or(gauge.was_cut().then_some(lines.number())) {
            steps.truncated(format!("line {line}"));
        }
        Ok(())
    }
}

fn at_end(lines: &mut Lines<impl Read>) -> Result<bool> {
    while let Some(line) = lines.next()? {
        // After a crash, a file can end in zero bytes.
        if !is_blank(line.text) && line.text.iter().any(|&byte| byte != 0) {
            return Ok(false);
        }
    }
    Ok(true)
}

/// What a column feeds in one pass.
struct Feed<'a> {
    column: &'a Column,
    /// For each of its channels, the lines that tap it.
    lines: Vec<u64>,
    comparators: Comparators,
}

struct Pass<'a> {
    player: &'a Player,
    feeds: Vec<Feed<'a>>,
    /// If a time and plain levels are all that a row holds: the lines that each level sets.
    plain: Option<Vec<u64>>,
    previous: Previous,
    levels: Levels,
    rows: u64,
    /// The last row's time as written, or its sample.
    position: i64,
    last_change: Option<Time>,
}

impl<'a> Pass<'a> {
    fn new(player: &'a Player, taps: &[Tap]) -> Self {
        let lines_of = |channel: usize| {
            let tapping = taps.iter().enumerate().filter(|&(_, &tap)| tap == Tap::Logic(ChannelId(channel)));
            tapping.fold(0, |lines, (line, _)| lines | 1 << line)
        };
        let mut channels = 0..0;
        let feed = |column: &'a Column| {
            channels = channels.end..channels.end + column.role.channels();
            let comparators = Comparators::of(taps, |channel| channels.contains(&channel.0));
            Feed { column, lines: channels.clone().map(lines_of).collect(), comparators }
        };
        let feeds: Vec<Feed<'_>> = player.table.columns.iter().map(feed).collect();
        let after_time = feeds.iter().skip(usize::from(player.table.time_column == Some(0)));
        let plain =
            after_time.map(|feed| matches!(feed.column.role, Role::Level { .. }).then(|| feed.lines[0])).collect();
        let (previous, levels) = (Previous::default(), Levels::known(0));
        Self { player, feeds, plain, previous, levels, rows: 0, position: i64::MIN, last_change: None }
    }

    /// Reads a row into `self.levels`, and returns its time unless it repeats the row before.
    #[inline]
    fn row(&mut self, line: &[u8]) -> Result<Option<Time>> {
        let row = self.player.table.split(line);
        let position = match self.player.timing {
            Timing::Written { times, .. } => times.read(row.time)?.0.0,
            Timing::Sampled { samples, .. } => samples.read(row.time, self.rows)?,
        };
        if position < self.position {
            return Err(backwards(self.time(self.position)?, self.time(position)?));
        }
        let mut changed_at = None;
        if !self.previous.repeats(row) {
            self.levels = self.plain_levels(row).map_or_else(|| self.levels_by_cell(line), Ok)?;
            let mut time = self.time(position)?;
            // Keeping the order of such rows keeps the pulses that are shorter than the rounding.
            if let (Timing::Written { rounded: true, .. }, Some(last)) = (self.player.timing, self.last_change) {
                time = time.max(last + Span(1));
            }
            (changed_at, self.last_change) = (Some(time), Some(time));
        }
        (self.position, self.rows) = (position, self.rows + 1);
        Ok(changed_at)
    }

    #[inline]
    fn time(&self, position: i64) -> Result<Time> {
        Ok(match self.player.timing {
            Timing::Written { .. } => Time(position),
            Timing::Sampled { clock, start, .. } => {
                start + Span(clock.time(position.unsigned_abs())?.0 * position.signum())
            }
        })
    }

    /// The last sample lasts for its period, as in a session file.
    fn end(&self) -> Result<Time> {
        match self.player.timing {
            _ if self.rows == 0 => Ok(Time::ZERO),
            Timing::Written { .. } => self.time(self.position),
            Timing::Sampled { .. } => self.time(self.position.saturating_add(1)),
        }
    }

    /// The quick way, for `0,1,1` and `0, 1, 1`.
    #[inline]
    fn plain_levels(&self, row: Row<'_>) -> Option<Levels> {
        let (columns, separator) = (self.plain.as_ref()?, self.player.table.separator);
        let (mut value, mut rest) = (0, row.after);
        for &lines in columns {
            let digit;
            (digit, rest) = match rest.strip_prefix(b" ").unwrap_or(rest) {
                [digit @ (b'0' | b'1'), next, rest @ ..] if *next == separator => (digit, rest),
                [digit @ (b'0' | b'1')] => (digit, &[][..]),
                _ => return None,
            };
            value |= lines * u64::from(digit & 1);
        }
        rest.is_empty().then_some(Levels::known(value))
    }

    fn levels_by_cell(&mut self, line: &[u8]) -> Result<Levels> {
        let mut cells = Cells::new(line, self.player.table.separator);
        let mut levels = Levels::known(0);
        for Feed { column, lines, comparators } in &mut self.feeds {
            let text = match (cells.next(), column.role) {
                (_, Role::Time | Role::Ignored) => continue,
                (Some(text), _) => text,
                (None, _) => return Err(bad_row(format!("the row ends before column `{}`", column.name))),
            };
            let not_a = |what| bad_row(format!("column `{}` holds {}, which is not {what}", column.name, quoted(text)));
            let mut set = |lines: u64, level| crate::signal::bits(lines).for_each(|line| levels.set(line, level));
            match column.role {
                Role::Level { .. } => set(lines[0], cell::level(text).ok_or_else(|| not_a("a level (0, 1 or X)"))?),
                Role::Word { radix, bits } => {
                    let word = cell::word(text, radix).filter(|word| word >> bits == 0);
                    let word = word.ok_or_else(|| not_a("a word of levels"))?;
                    lines.iter().enumerate().for_each(|(bit, &lines)| set(lines, Level::from(word >> bit & 1 == 1)));
                }
                Role::Volts(scale) if comparators.lines() != 0 => {
                    let volts = cell::volts(text, scale).or_else(|| cell::off_scale(text));
                    comparators.apply(volts.ok_or_else(|| not_a("a voltage"))?, &mut levels);
                }
                Role::Volts(_) | Role::Time | Role::Ignored => {}
            }
        }
        if cells.any(|text| !text.is_empty() && cell::is_value(text)) {
            return Err(bad_row(format!("the row has more values than the {} columns of the table", self.feeds.len())));
        }
        Ok(levels)
    }
}

#[cold]
fn bad_row(cause: String) -> Error {
    Error::new(cause).help("correct or delete the row, or export the capture again")
}
