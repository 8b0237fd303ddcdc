//! How the rows of a table get their times.

use super::cell::{self, Decimal, SECONDS};
use super::head::Head;
use super::label::Label;
use super::notes::Writer;
use crate::capture::clock::too_long;
use crate::capture::grid::Digits;
use crate::error::{Error, Result};
use crate::units::{Rate, Span, Time};

/// What the time column holds.
#[derive(Debug, Clone, Copy)]
pub(super) enum Axis {
    Times(Times),
    Samples(Samples),
}

/// A column of times.
#[derive(Debug, Clone, Copy)]
pub(super) struct Times {
    /// The power of ten of a picosecond that a bare number counts.
    unit: i32,
    /// The mark between thousands.
    grouping: Option<u8>,
    /// Subtracted from calendar times, which are too far from zero.
    origin: i128,
}

/// A column from which the number of each sample can be had.
#[derive(Debug, Clone, Copy)]
pub(super) struct Samples {
    count: Count,
    /// The mark between thousands.
    grouping: Option<u8>,
}

#[derive(Debug, Clone, Copy)]
enum Count {
    /// There is no column, and each row is the next sample.
    Rows,
    Numbered,
    /// libsigrok 0.5 adds up a period that it has cut to whole units, from the first row on.
    Summed {
        period: i128,
    },
    /// Later releases cut each time to whole units.
    Cut {
        hertz: i128,
        units_a_second: i128,
    },
}

/// An axis, with what its labels say of the sample clock.
pub(super) struct Found {
    pub axis: Axis,
    pub stated_rate: Option<Rate>,
    /// The time of sample 0.
    pub start: Time,
}

pub(super) fn find(
    head: &Head,
    column: Option<usize>,
    given: Option<Rate>,
    assumed: &mut Vec<String>,
) -> Result<Found> {
    let stated_rate = head.notes.rate;
    let marks = column.and_then(|column| grouping(head.column(column), 0));
    let axis = |count| Axis::Samples(Samples { count, grouping: marks });
    let samples = |count| Ok(Found { axis: axis(count), stated_rate, start: Time::ZERO });
    let Some(column) = column else { return samples(Count::Rows) };
    let (label, cells) = (&head.labels[column], head.column(column));
    if let Some((start, rate)) = start_and_increment(head) {
        return Ok(Found { axis: axis(Count::Numbered), stated_rate: Some(rate), start });
    }

    let integers: Vec<i128> = cells.clone().filter_map(|text| integer(text, marks)).collect();
    let whole = integers.len() + 1 >= cells.clone().count().max(2);
    let sigrok = head.notes.writer == Writer::Sigrok || head.labels.iter().any(|label| label.text == "logic");
    if label.names_samples() || whole && label.text.is_empty() && !sigrok && given.is_some() {
        return samples(Count::Numbered);
    }
    if sigrok && whole && label.unit.is_empty() {
        // With no rate, the header is refused for that.
        return samples(stated_rate.or(given).map_or(Count::Numbered, |rate| sigrok_samples(rate, &integers)));
    }

    let has_own_unit = |text| cell::instant(text).is_some() || Decimal::parse(text, None).is_some_and(has_unit);
    let unit = match label.time_unit() {
        Some(unit) => unit,
        None if cells.clone().any(has_own_unit) => SECONDS,
        None if whole || !label.unit.is_empty() => return Err(no_unit(label)),
        None => {
            if head.notes.writer == Writer::Unknown {
                assumed.push("The time column names no unit, so it is read as seconds.".to_owned());
            }
            SECONDS
        }
    };
    let mut times = Times { unit, grouping: grouping(cells.clone(), unit), origin: 0 };
    if let Some(mark) = times.grouping {
        assumed.push(format!("The `{}` in the times is read as a mark between thousands.", char::from(mark)));
    }
    let first = cells.clone().next().unwrap_or_default();
    // Half the limit leaves room for the capture itself.
    let far = |&picoseconds: &i128| picoseconds.abs() > i128::from(Time::LIMIT.0 / 2) || first.contains(&b':');
    if let Some(origin) = times.picoseconds(first).map(|(picoseconds, _)| picoseconds).filter(far) {
        times.origin = origin;
        assumed.push(format!("Times count from the first row, {}.", String::from_utf8_lossy(first)));
    }
    // Anyone's note of a rate may be that of the instrument, with only some of the samples exported.
    let stated_rate = stated_rate.filter(|_| head.notes.writer != Writer::Unknown);
    Ok(Found { axis: Axis::Times(times), stated_rate, start: Time::ZERO })
}

#[inline]
fn integer(text: &[u8], grouping: Option<u8>) -> Option<i128> {
    Decimal::parse(text, grouping).filter(|(_, rest)| rest.is_empty())?.0.integer()
}

fn has_unit((_, rest): (Decimal, &[u8])) -> bool {
    std::str::from_utf8(rest).ok().and_then(cell::time_unit).is_some()
}

fn no_unit(label: &Label) -> Error {
    let cause = match label.unit.as_str() {
        "" => "the time column holds whole numbers and names no unit".to_owned(),
        unit => format!("the time column is in `{unit}`, which is not a known unit"),
    };
    Error::new(cause)
        .help("label it `Time [s]`, `Time [ms]`, `Time [us]` or `Time [ns]`")
        .help("if it counts samples, label it `Sample` and give --sample-rate")
}

/// Rigol oscilloscopes number their samples, and put the time base in the row of units.
fn start_and_increment(head: &Head) -> Option<(Time, Rate)> {
    let seconds = |name: &str| {
        let column = head.labels.iter().position(|label| label.text == name)?;
        Some(Decimal::whole_cell(head.units.as_ref()?.cell(column).as_bytes())?.value())
    };
    let start = Time::ZERO + Span::from_seconds(seconds("Start")?.clamp(-1e6, 1e6));
    Some((start, Rate::from_hertz((1e6 / seconds("Increment")?).round() / 1e6)?))
}

fn sigrok_samples(rate: Rate, values: &[i128]) -> Count {
    let hertz = (rate.hertz().round() as i128).max(1);
    let units_a_second = (0..5).map(|power| 1000i128.pow(power)).find(|&units| units >= hertz).unwrap_or(hertz);
    let period = units_a_second / hertz;
    if values.iter().all(|value| *value > 0 && value % period == 0) {
        Count::Summed { period }
    } else {
        Count::Cut { hertz, units_a_second }
    }
}

/// The mark that a spreadsheet has put between thousands, where it cannot be a decimal mark.
fn grouping<'a>(cells: impl Iterator<Item = &'a [u8]> + Clone, unit: i32) -> Option<u8> {
    b" ',.".iter().copied().find(|&mark| {
        let is_mark = |byte: &u8| *byte == mark || mark == b' ' && cell::NO_BREAK_SPACE.contains(byte);
        let whole_part = |text: &'a [u8]| {
            let end = text.iter().position(|byte| !byte.is_ascii_digit() && !is_mark(byte) && *byte != b'-');
            text[..end.unwrap_or(text.len())].trim_ascii_end()
        };
        let grouped = |text: &[u8]| {
            let mut groups = text.strip_prefix(b"-").unwrap_or(text).split(is_mark).filter(|group| !group.is_empty());
            let first = groups.next().unwrap_or_default();
            (1..=3).contains(&first.len()) && first[0] != b'0' && groups.all(|group| group.len() == 3)
        };
        let mut marked = cells.clone().map(whole_part).filter(|text| text.iter().any(is_mark));
        let count = marked.clone().count();
        // Fixed decimals leave no time without a mark, and free ones are not all three long.
        let beyond_chance =
            marked.clone().any(|text| text.len() > 8) || count >= 8 && cells.clone().any(|text| !text.contains(&mark));
        count > 0 && marked.all(grouped) && (b" '".contains(&mark) || unit < SECONDS && beyond_chance)
    })
}

impl Times {
    #[inline]
    fn picoseconds(self, text: &[u8]) -> Option<(i128, Digits)> {
        let (number, unit) = match Decimal::parse(text, self.grouping)? {
            (number, []) => (number, self.unit),
            (_, [b'-' | b':', ..]) => return cell::instant(text),
            (number, unit) => (number, cell::time_unit(&String::from_utf8_lossy(unit))?),
        };
        Some((number.scaled(unit)?, number.digits(unit)))
    }

    #[inline]
    pub fn read(self, text: &[u8]) -> Result<(Time, Digits)> {
        let (picoseconds, digits) = self.picoseconds(text).ok_or_else(|| not_a(text, "time"))?;
        let time = picoseconds.checked_sub(self.origin).filter(|time| time.unsigned_abs() <= Time::LIMIT.0 as u128);
        Ok((Time(time.ok_or_else(too_long)? as i64), digits))
    }
}

impl Samples {
    pub const ROWS: Self = Self { count: Count::Rows, grouping: None };

    /// The sample of the row that has `row` rows before it.
    #[inline]
    pub fn read(self, text: &[u8], row: u64) -> Result<i64> {
        let value = || {
            let value = integer(text, self.grouping).and_then(|n| i64::try_from(n).ok());
            value.map(i128::from).ok_or_else(|| not_a(text, "whole number"))
        };
        let sample = match self.count {
            Count::Rows => row.into(),
            Count::Numbered => value()?,
            Count::Summed { period } => value()? / period - 1,
            Count::Cut { hertz, units_a_second } => (value()? * hertz + units_a_second - 1).div_euclid(units_a_second),
        };
        i64::try_from(sample).map_err(|_| too_long())
    }
}

#[cold]
fn not_a(text: &[u8], what: &str) -> Error {
    let help = if text.iter().filter(|byte| b".,".contains(byte)).count() > 1 {
        "a spreadsheet took the decimal mark for one between thousands; use the file as the analyzer exported it"
    } else {
        "correct or delete the row, or export the capture again"
    };
    Error::new(format!("the time column holds {}, which is not a {what}", super::quoted(text))).help(help)
}
