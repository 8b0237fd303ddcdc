//! What each column of a table holds, and the channels that follow from it.

use super::cell::{self, Decimal};
use super::head::Head;
use super::label::Label;
use super::notes::Writer;
use crate::capture::{Channel, limits};
use crate::error::{Error, Result};
use crate::signal::Level;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Role {
    Time,
    /// `settled` once it has shown both levels; until then it may prove to be a voltage or a bus at rest.
    Level {
        settled: bool,
    },
    /// The volts in one unit.
    Volts(f64),
    /// A number whose bit n is a channel.
    Word {
        radix: u32,
        bits: usize,
    },
    Ignored,
}

impl Role {
    pub fn channels(self) -> usize {
        match self {
            Self::Time | Self::Ignored => 0,
            Self::Level { .. } | Self::Volts(_) => 1,
            Self::Word { bits, .. } => bits,
        }
    }
}

#[derive(Debug, Clone)]
pub(super) struct Column {
    pub name: String,
    pub role: Role,
}

pub(super) fn classify(head: &Head) -> Result<Vec<Column>> {
    if head.labels.iter().any(Label::names_decoded_data) {
        return Err(decoded_table());
    }
    if head.rows.is_empty() {
        return Err(Error::new("the table has labels but no rows").help("export the capture again"));
    }
    let time = time_column(head);
    let mut noted = noted_names(head, time).into_iter();
    let mut columns = Vec::new();
    for (index, label) in head.labels.iter().enumerate() {
        if time == Some(index) {
            columns.push(Column { name: label.text.clone(), role: Role::Time });
            continue;
        }
        let number = index - usize::from(time.is_some_and(|time| time < index));
        let name = match (noted.next(), label.name()) {
            (Some(name), _) => name,
            (None, "" | "logic") => format!("D{number}"),
            (None, name) => name.to_owned(),
        };
        limits::NAME_LENGTH.check(name.len())?;
        columns.push(Column { name, role: role(head, index, time) });
    }

    let has_levels = columns.iter().any(|column| matches!(column.role, Role::Level { .. } | Role::Word { .. }));
    let has_volts = head.labels.iter().any(|label| label.volt_unit().is_some());
    if !has_levels && !has_volts && !skipped(head, &columns).is_empty() {
        return Err(if time.is_some() { decoded_table() } else { no_channels() });
    }
    limits::CHANNELS.check(columns.iter().map(|column| column.role.channels()).sum::<usize>())?;
    Ok(columns)
}

/// The names of the ignored columns that a user might have taken for channels.
fn skipped(head: &Head, columns: &[Column]) -> Vec<String> {
    let has_text = |index| head.column(index).any(|text| Decimal::whole_cell(text).is_none());
    let ignored = columns.iter().enumerate().filter(|(_, column)| column.role == Role::Ignored);
    let notable = ignored.filter(|&(index, _)| has_text(index) || head.notes.writer == Writer::WaveForms);
    notable.map(|(_, column)| format!("`{}`", column.name)).collect()
}

/// A sentence for each guess that a user should know of.
pub(super) fn remarks(head: &Head, columns: &[Column]) -> Vec<String> {
    let (mut remarks, skipped) = (Vec::new(), skipped(head, columns));
    if !skipped.is_empty() {
        remarks.push(format!("Columns that hold no levels are skipped: {}.", crate::words::list(skipped)));
    }
    if head.encoding != encoding_rs::UTF_8 && columns.iter().any(|column| !column.name.is_ascii()) {
        remarks.push(format!("The labels are not UTF-8, and are read as {}.", head.encoding.name()));
    }
    remarks
}

pub(super) fn channels(columns: &[Column], writer: Writer) -> Result<Vec<Channel>> {
    let mut channels = Vec::new();
    for Column { name, role } in columns {
        for bit in 0..role.channels() {
            let name = match role {
                Role::Word { .. } if writer == Writer::WaveFormsRaw => format!("DIO {bit}"),
                Role::Word { .. } => format!("Channel {bit}"),
                _ => name.clone(),
            };
            channels.push(Channel::plain(channels.len(), name, matches!(role, Role::Volts(_))));
        }
    }
    if channels.is_empty() { Err(no_channels()) } else { Ok(channels) }
}

fn decoded_table() -> Error {
    Error::new("this table holds decoded values, not the levels of the wires")
        .help("export the raw channels instead, or use the saved session itself")
        .help("in Saleae Logic 2 that is File > Export Raw Data; in WaveForms, export the raw data or plain signals")
}

fn no_channels() -> Error {
    Error::new("no column of this table holds levels or voltages")
        .help("export the raw channels, with a column of 0 and 1 for each")
}

fn time_column(head: &Head) -> Option<usize> {
    let columns = || head.labels.iter().enumerate();
    // A wire can be called T or SAMPLE.
    let is_wire = |index| head.rows.len() > 2 && head.column(index).all(|text| cell::level(text).is_some());
    let named = |(index, label): &(usize, &Label)| {
        (label.names_time() || cell::time_unit(&label.unit).is_some()) && !is_wire(*index)
    };
    let labelled = columns().filter(named).min_by_key(|(_, label)| label.names_samples());
    labelled.map(|(index, _)| index).or_else(|| (head.labels.len() > 1 && rises(head, 0) && !is_wire(0)).then_some(0))
}

/// Whether a column's values grow from nearly every row to the next.
fn rises(head: &Head, column: usize) -> bool {
    let value = |text| cell::instant(text).map(|(ps, _)| ps).or_else(|| Decimal::parse(text, None)?.0.scaled(15));
    let values: Vec<i128> = head.column(column).filter_map(value).collect();
    let rises = values.windows(2).filter(|pair| pair[0] < pair[1]).count();
    rises > 1 && rises * 4 >= head.rows.len() && values[..values.len() - 1].is_sorted()
}

/// The names in sigrok's comment, if its labels are only units and the names fit the columns.
fn noted_names(head: &Head, time: Option<usize>) -> Vec<String> {
    let labels = head.labels.iter().enumerate().filter(|&(index, _)| Some(index) != time);
    let unnamed = labels.take_while(|(_, label)| super::label::is_unit(&label.text)).count();
    if unnamed == head.notes.channels.len() { head.notes.channels.clone() } else { Vec::new() }
}

fn is_trigger(head: &Head, label: &Label) -> bool {
    head.notes.writer == Writer::Sigrok && label.text == "Trigger" && !head.notes.channels.contains(&label.text)
}

/// WaveForms exports the rows of its view, and a bus or a protocol among them holds such cells.
pub(super) fn is_of_a_bus(cell: &[u8]) -> bool {
    matches!(cell, b"X" | [b'h' | b'?', ..]) || cell::level(cell).is_none() && Decimal::whole_cell(cell).is_some()
}

fn role(head: &Head, index: usize, time: Option<usize>) -> Role {
    let (label, cells) = (&head.labels[index], head.timed_cells(index, time).into_iter());
    if let Some(radix) = label.word_radix().or((head.notes.writer == Writer::WaveFormsRaw).then_some(10)) {
        let wide = head.notes.wide_device || cells.filter_map(|text| cell::word(text, radix)).any(|word| word > 0xffff);
        return Role::Word { radix, bits: if wide { 32 } else { 16 } };
    }
    let count = cells.clone().count();
    let levels: Vec<Level> = cells.clone().filter_map(cell::level).collect();
    let numbers = cells.clone().filter(|text| cell::volts(text, 1.0).is_some()).count();
    let other_numbers = cells.clone().any(|text| cell::level(text).is_none() && cell::volts(text, 1.0).is_some());
    // A second column of times, or the row numbers that a data frame adds.
    let counts = time.is_some() && (label.names_time() || label.text.is_empty() && rises(head, index));
    let waveforms = head.notes.writer == Writer::WaveForms && label.volt_unit().is_none();
    let bus = waveforms && cells.clone().any(is_of_a_bus);
    let margin_note = count * 2 < head.rows.len() && levels.len() < count;
    if count == 0 || margin_note || counts && other_numbers || bus || is_trigger(head, label) {
        Role::Ignored
    } else if numbers * 2 > count && (other_numbers || label.volt_unit().is_some()) {
        Role::Volts(label.volt_unit().unwrap_or(1.0))
    } else if levels.len() * 2 > count {
        let logic_only = matches!(head.notes.writer, Writer::Sigrok | Writer::DsView);
        let moved = levels.contains(&Level::Low) && levels.contains(&Level::High);
        Role::Level { settled: logic_only || moved && !waveforms }
    } else {
        Role::Ignored
    }
}
