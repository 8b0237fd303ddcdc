//! Reads ahead in a table for what its head cannot tell: the grid and rounding of its times, and
//! whether a column that starts at a steady 0 or 1 is a voltage or a bus.

use super::axis::Axis;
use super::cell;
use super::columns::{Role, is_of_a_bus};
use super::lines::{Cells, is_blank};
use super::notes::Writer;
use super::table::{Previous, Table};
use crate::capture::grid::{Evidence, KEPT_TIMES};
use crate::error::Result;
use crate::signal::Level;
use crate::units::{Rate, Span, Time};

#[derive(Debug, Default)]
pub(super) struct Survey {
    pub evidence: Evidence,
    rows: u64,
    repeats: u64,
    first_and_last: Option<(Time, Time)>,
    /// Times are written with more or fewer decimals, so later ones may be rounded more coarsely.
    ragged: bool,
    /// The whole file was read.
    complete: bool,
}

impl Survey {
    /// A fault in a row ends the survey quietly: the pass reports it, if it gets that far.
    pub fn of(table: &mut Table, axis: Axis, writer: Writer, has_rate: bool) -> Result<Self> {
        let mut survey = Self::default();
        let (mut lines, _) = table.lines()?;
        let (mut previous, mut held, mut last_digit, mut gaps) = (Previous::default(), None, None, 0);
        let mut resting = Resting::of(table);
        let timed = matches!(axis, Axis::Times(_));
        let has_volts = |table: &Table| table.columns.iter().any(|column| matches!(column.role, Role::Volts(_)));
        while let Some(line) = lines.next()? {
            // A logger can stall anywhere, and its longest step bounds what all its rows are good to.
            let may_stall = || !has_rate && (survey.has_row_a_sample() || has_volts(table));
            let enough = !timed || survey.rows > KEPT_TIMES as u64 && !survey.ragged && !may_stall();
            let may_be_volts = !resting.0.is_empty() && (!timed || survey.has_row_a_sample());
            if enough && !may_be_volts {
                return Ok(survey);
            }
            if is_blank(line.text) || table.is_remark(line.text) {
                continue;
            }
            let row = table.split(line.text);
            let repeat = previous.repeats(row);
            let written = match axis {
                Axis::Times(times) => times.read(row.time).map(Some),
                Axis::Samples(samples) => samples.read(row.time, 0).map(|_| None),
            };
            let Some(written) = written.ok().filter(|_| line.complete || table.is_whole(line.text)) else { break };
            if !repeat {
                resting.look_at(line.text, table, writer);
            }
            let Some((time, digits)) = written else { continue };
            survey.ragged |= last_digit.replace(digits.last).is_some_and(|last| last != digits.last);
            // The first row and a closing one are where the capture was cut, which can be between samples.
            // So a row that changes nothing counts only once another follows it.
            if let Some((time, digits)) = std::mem::replace(&mut held, repeat.then_some((time, digits))) {
                survey.evidence.add(time, digits);
            }
            if !repeat {
                // After a gap in the recording, the sample clock starts afresh.
                let unknown = row.after.iter().filter(|&&byte| byte == b'X').count();
                if std::mem::replace(&mut gaps, unknown) != unknown {
                    survey.evidence.interrupt();
                } else if survey.rows > 0 {
                    survey.evidence.add(time, digits);
                }
            }
            survey.first_and_last.get_or_insert((time, time)).1 = time;
            survey.rows += 1;
            survey.repeats += u64::from(repeat);
        }
        survey.complete = true;
        Ok(survey)
    }

    pub fn has_row_a_sample(&self) -> bool {
        self.repeats * 2 > self.rows
    }

    /// The first time, if the table lists every sample at `rate`, so that rows can be counted
    /// instead of trusting times that are off by `rounding`.
    pub fn start_of_every_sample(&self, rate: Rate, rounding: Span) -> Option<Time> {
        let (first, last) = self.first_and_last.filter(|_| self.complete && self.has_row_a_sample())?;
        let expected = Span(((self.rows - 1) as f64 * rate.period_ps()) as i64);
        // A stated rate has six digits.
        let agrees = (last - first - expected).0.saturating_abs() <= (rounding * 2 + expected / 100_000).0;
        (agrees && self.evidence.longest_gap() <= rate.period() + rounding * 2).then_some(first)
    }
}

/// The columns that have shown only one level so far, each with that level.
struct Resting(Vec<(usize, Option<Level>)>);

impl Resting {
    fn of(table: &Table) -> Self {
        let columns = table.columns.iter().enumerate();
        Self(columns.filter(|(_, c)| c.role == Role::Level { settled: false }).map(|(n, _)| (n, None)).collect())
    }

    fn look_at(&mut self, line: &[u8], table: &mut Table, writer: Writer) {
        let mut cells = Cells::new(line, table.separator).enumerate();
        self.0.retain_mut(|(column, seen)| {
            let Some((_, text)) = cells.find(|(index, _)| index == column) else { return true };
            match cell::level(text) {
                _ if writer == Writer::WaveForms => {
                    let bus = is_of_a_bus(text);
                    if bus {
                        table.columns[*column].role = Role::Ignored;
                    }
                    !bus
                }
                Some(level) => *seen.get_or_insert(level) == level,
                None if cell::volts(text, 1.0).is_some() => {
                    table.columns[*column].role = Role::Volts(1.0);
                    false
                }
                None => true,
            }
        });
    }
}
