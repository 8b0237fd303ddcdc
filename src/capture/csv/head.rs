//! Finds the table in the first lines of a file: its separator, its labels and its first row.

use std::io::Read;

use encoding_rs::Encoding;

use super::cell;
use super::label::{self, Label};
use super::lines::{Cells, Lines, is_blank};
use super::notes::Notes;
use crate::capture::{limits, text_file};
use crate::error::{Error, Result};

const MOST_LINES: usize = 1000;
const MOST_BYTES: usize = 256 << 10;

#[derive(Debug)]
pub(super) struct Row {
    pub line: u64,
    /// Without the empty cells at its end.
    pub cells: Vec<String>,
    /// It starts with a comment mark, or is a note of sigrok's.
    remark: bool,
}

impl Row {
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    fn has_value(&self, column: usize) -> bool {
        cell::is_value(self.cell(column).as_bytes())
    }

    /// The number of cells up to the last value.
    fn width(&self) -> usize {
        (0..self.cells.len()).rfind(|&column| self.has_value(column)).map_or(0, |last| last + 1)
    }

    fn names_time(&self) -> bool {
        self.cells.iter().any(|text| Label::new(text, "").names_time())
    }
}

/// The top of a table.
#[derive(Debug)]
pub(super) struct Head {
    pub separator: u8,
    pub encoding: &'static Encoding,
    pub notes: Notes,
    /// One for each column. They are empty if the table has no labels.
    pub labels: Vec<Label>,
    /// The row of units below the labels.
    pub units: Option<Row>,
    /// The first rows of data. There are none in a table of labels alone.
    pub rows: Vec<Row>,
}

impl Head {
    /// `None` if the text holds no table of values.
    pub fn find(input: impl Read) -> Result<Option<Self>> {
        let (mut lines, mut texts, mut size) = (Lines::new(input), Vec::new(), 0);
        while let Some(line) = lines.next()?.filter(|_| texts.len() < MOST_LINES && size < MOST_BYTES) {
            size += line.text.len() + 1;
            if line.text.contains(&0) && texts.len() < 2 {
                return Ok(None);
            } else if !is_blank(line.text) {
                texts.push((line.number, line.text.to_vec()));
            }
        }
        let all_text: Vec<&[u8]> = texts.iter().map(|(_, text)| text.as_slice()).collect();
        let (encoding, separator) = (text_file::narrow_encoding(&all_text.join(&b'\n')), separator(&all_text));
        let split = |(line, text): &(u64, Vec<u8>)| {
            let decode = |cell| encoding.decode_without_bom_handling(cell).0.replace("\"\"", "\"").trim().to_owned();
            // Past the limit on channels, one more cell is enough to be refused.
            let mut cells: Vec<String> =
                Cells::new(text, separator).take(limits::CHANNELS.most + 2).map(decode).collect();
            cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
            let first = cells.iter().find(|cell| !cell.is_empty()).map_or("", String::as_str);
            let marked = first.len() > 1 && first.starts_with([';', '#']) || text.starts_with(b"; ");
            Row { line: *line, remark: marked || first.starts_with("META ") || first.starts_with("sep="), cells }
        };
        let mut above: Vec<Row> = texts.iter().map(split).collect();
        let Some((start, width)) = first_row(&above) else { return Ok(None) };
        let rows = above.split_off(start);
        let mut notes = Notes::default();
        above.iter().for_each(|row| notes.read(&row.cells));

        let (names, units) = label_rows(above, width);
        if let Some(names) = names.as_ref().filter(|names| names.cells.len() < width && units.is_none()) {
            let cause = format!("{} columns have labels, but the rows have {width} values", names.cells.len());
            return Err(Error::new(cause)
                .at(format_args!("line {}", names.line))
                .help("label every column; numbers with a decimal comma need quotes, or semicolons between them"));
        }
        let text = |row: &Option<Row>, column| row.as_ref().map_or("", |row| row.cell(column)).to_owned();
        let columns = width.max(names.as_ref().map_or(0, |names| names.cells.len()));
        limits::CHANNELS.check(columns.saturating_sub(1))?;
        let labels = (0..columns).map(|column| Label::new(&text(&names, column), &text(&units, column))).collect();
        Ok(Some(Self { separator, encoding, notes, labels, units, rows }))
    }

    /// The cells of a column that are not empty, in the rows that have a time. A row of totals has none.
    pub fn timed_cells(&self, column: usize, time: Option<usize>) -> Vec<&[u8]> {
        let rows = self.rows.iter().filter(|row| time.is_none_or(|time| row.has_value(time)));
        rows.map(|row| row.cell(column).as_bytes()).filter(|cell| !cell.is_empty()).collect()
    }

    /// The cells of a column that are not empty.
    pub fn column(&self, column: usize) -> impl Iterator<Item = &[u8]> + Clone {
        self.rows.iter().map(move |row| row.cell(column).as_bytes()).filter(|cell| !cell.is_empty())
    }
}

/// The separator of most lines. A comma comes late, because it may be a decimal mark.
fn separator(lines: &[&[u8]]) -> u8 {
    let numeric =
        |line: &&&[u8]| line.iter().find(|byte| !b" \"-+".contains(byte)).is_some_and(|byte| byte.is_ascii_digit());
    let mut voters: Vec<&&[u8]> = lines.iter().filter(numeric).collect();
    if voters.is_empty() {
        voters = lines.last().into_iter().collect();
    }
    let splits = |separator: u8, line: &[u8]| Cells::new(line.trim_ascii(), separator).nth(1).is_some();
    let usual = |&separator: &u8| voters.iter().filter(|line| splits(separator, line)).count() * 2 >= voters.len();
    b";\t|, ".iter().copied().find(usual).unwrap_or(b',')
}

/// The index of the first row of data, and how many columns of values there are.
fn first_row(rows: &[Row]) -> Option<(usize, usize)> {
    // The end of the head is data, whatever precedes it. Its last line may be cut, or a footer.
    let tail = rows.iter().rev().filter(|row| !row.remark && row.width() > 0 && !row.names_time()).take(15);
    let mut widths: Vec<(usize, &Row)> = tail.map(|row| (row.width(), row)).collect();
    widths.sort_by_key(|&(width, _)| width);
    let Some(&(width, typical)) = widths.get(widths.len() / 2) else {
        let labels = rows.last().filter(|row| row.cells.len() > 1 && row.names_time());
        return labels.map(|_| (rows.len(), 0));
    };
    let valued: Vec<usize> = (0..width).filter(|&column| typical.has_value(column)).collect();
    let is_data = |row: &Row| {
        !row.names_time() && valued.iter().filter(|&&column| row.has_value(column)).count() * 2 > valued.len()
    };
    // An oscilloscope's settings can look like data, so a row that names the time has the last word.
    let heads_data = |&index: &usize| {
        let row = &rows[index];
        row.cells.len() >= width.max(2) - 1 && row.names_time()
    };
    let mut candidates = (0..rows.iter().rposition(is_data)?).filter(heads_data);
    let mut from = candidates.next().unwrap_or(0);
    for later in candidates {
        // Labels repeated further down are where a second export was appended, which is an error there.
        if rows[later].cells != rows[from].cells {
            from = later;
        }
    }
    let start = from + rows[from..].iter().position(is_data)?;
    // DSView and sigrok name channels 0, 1, 2 and so on.
    let numbers = |row: &Row| row.cells.iter().enumerate().all(|(column, cell)| cell.parse() == Ok(column));
    let numbered = width > 2 && numbers(&rows[start]) && !rows[from].names_time();
    // Prose and source code have numbers too, but not in most lines.
    let data = rows[start..].iter().filter(|row| is_data(row) && row.width() * 2 > width).count();
    let is_table = rows[from].names_time() && from < start || valued.len() * 2 > typical.cells.len();
    (is_table && data * 2 >= rows.len() - start).then_some((start + usize::from(numbered), width))
}

/// The row of names and the row of units, among the rows above the data.
fn label_rows(mut above: Vec<Row>, width: usize) -> (Option<Row>, Option<Row>) {
    // numpy puts a comment mark before the labels.
    above.retain(|row| !row.remark || row.cells.len() >= width && row.names_time());
    let Some(last) = above.pop() else { return (None, None) };
    let only_units = |row: &Row| row.cells.iter().all(|text| label::is_unit(text)) || row.cell(0) == "Sequence";
    match above.pop() {
        Some(names)
            if names.cells.len() >= width && (only_units(&last) || names.names_time() && !last.names_time()) =>
        {
            (Some(names), Some(last))
        }
        // A title, over a table with no labels.
        _ if last.cells.len() == 1 && width > 1 && !last.names_time() => (None, None),
        _ => (Some(last), None),
    }
}
