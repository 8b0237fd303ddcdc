//! Tables of levels or voltages, as analyzers and oscilloscopes export them and spreadsheets save them again.
//!
//! There is no list of dialects. The head of the file shows where the table is, its labels and values
//! show what each column holds, and a survey of its times shows how it was sampled.

mod axis;
mod cell;
mod columns;
mod head;
mod label;
mod lines;
mod notes;
mod play;
mod survey;
mod table;

use self::axis::{Axis, Found, Samples};
use self::columns::Role;
use self::head::Head;
use self::play::{Player, Timing};
use self::survey::Survey;
use self::table::Table;
use super::clock::{SampleClock, chosen_rate};
use super::format::{Format, Opened, Sighting};
use super::grid::Listed;
use super::source::Source;
use super::{Header, text_file};
use crate::error::{Error, Result};
use crate::signal::Resolution;
use crate::units::{Rate, Span};

const NAME: &str = "csv";
/// A shorter table of bare levels in a folder is a truth table or a bitmap, not a recording.
const FEWEST_SAMPLES: usize = 256;

pub(super) const FORMAT: Format = Format { title: "CSV", recognises, open };

fn recognises(source: &Source) -> bool {
    let head = text_file::narrowed(source.head(), source.head());
    // A head that is refused is that of a table, and opening it gives the reason.
    !source.is_archive() && Head::find(head).map_or(true, |head| head.is_some())
}

/// Tells a capture from the other tables in a folder, such as a list of parts or of decoded bytes.
pub(super) fn sighting(source: &Source) -> Sighting {
    let Ok(head) = head(source) else {
        let timed = String::from_utf8_lossy(source.head()).lines().any(|line| line.starts_with("Time"));
        return if timed { Sighting::Capture } else { Sighting::Other };
    };
    let timed = head.labels.iter().any(label::Label::names_time);
    let Ok(columns) = columns::classify(&head) else {
        // An export that died after its labels must be reported, unlike a table of decoded bytes.
        let is_cut = head.rows.is_empty() && !head.labels.iter().any(label::Label::names_decoded_data);
        return match (timed, is_cut) {
            (true, true) => Sighting::Capture,
            (true, false) => Sighting::Refused,
            (false, _) => Sighting::Other,
        };
    };
    let plain = columns.len() > 1
        && head.rows.len() > FEWEST_SAMPLES
        && columns.iter().all(|column| matches!(column.role, Role::Level { .. } | Role::Time));
    if timed || plain || head.notes.writer != notes::Writer::Unknown { Sighting::Capture } else { Sighting::Other }
}

fn head(source: &Source) -> Result<Head> {
    Head::find(text_file::narrowed(source.stream(), source.head()))?
        .ok_or_else(|| Error::new("this text holds no table of levels").help("export the capture as CSV or VCD"))
}

fn open(source: &Source, given: Option<Rate>) -> Result<Opened> {
    let head = head(source)?;
    let mut assumptions = Vec::new();
    let columns = columns::classify(&head)?;
    let time_column = columns.iter().position(|column| column.role == Role::Time);
    let Found { axis, stated_rate, start } = axis::find(&head, time_column, given, &mut assumptions)?;
    let first_line = head.rows.first().map_or(1, |row| row.line);
    let mut table = Table { source: source.clone(), separator: head.separator, first_line, columns, time_column };
    let survey = Survey::of(&mut table, axis, head.notes.writer, stated_rate.or(given).is_some())?;
    let channels = columns::channels(&table.columns, head.notes.writer)?;
    assumptions.extend(columns::remarks(&head, &table.columns));

    let (header, timing) = match axis {
        Axis::Samples(samples) => {
            let (header, clock) = Header::sampled(NAME, channels, stated_rate, given)?;
            (Header { assumptions, ..header }, Timing::Sampled { samples, clock, start })
        }
        Axis::Times(times) => {
            let listed = match channels.iter().filter(|channel| channel.analog).count() {
                0 if !survey.has_row_a_sample() => Listed::Changes,
                analog if analog == channels.len() => Listed::Samples,
                // A spreadsheet may have added a column of numbers, or lost the one that changed.
                _ => Listed::PerhapsSamples,
            };
            let (resolution, resolution_reason, counted) = time_base(&survey, chosen_rate(stated_rate, given), listed);
            let rounded = !matches!(resolution, Resolution::Sampled { rounding: Span::ZERO, .. });
            let saved_wiring = Vec::new();
            let header = Header { format: NAME, channels, resolution, resolution_reason, saved_wiring, assumptions };
            (header, counted.unwrap_or(Timing::Written { times, rounded }))
        }
    };
    Ok(Opened { header, reader: Box::new(Player { table, timing }) })
}

/// The resolution of a column of times, the reason, and a better timing than the column if there is one.
fn time_base(survey: &Survey, known: Option<(Rate, String)>, listed: Listed) -> (Resolution, String, Option<Timing>) {
    let Some((rate, reason)) = known else {
        let (resolution, reason) = survey.evidence.infer(listed);
        return (resolution, reason, None);
    };
    let (resolution, rounded) = survey.evidence.at_rate(rate);
    let rounding = (resolution.uncertainty() - rate.period()) / 2;
    match survey.start_of_every_sample(rate, rounding).filter(|_| rounding * 4 >= rate.period()) {
        Some(start) => {
            let timing = Timing::Sampled { samples: Samples::ROWS, clock: SampleClock::new(rate), start };
            (Resolution::Sampled { rate, rounding: Span::ZERO }, reason, Some(timing))
        }
        None => (resolution, reason + &rounded, None),
    }
}

/// A cell, as an error message shows it.
fn quoted(cell: &[u8]) -> String {
    let text = String::from_utf8_lossy(cell);
    if text.is_empty() { "an empty cell".to_owned() } else { format!("`{}`", crate::words::clipped(&text, 40)) }
}
