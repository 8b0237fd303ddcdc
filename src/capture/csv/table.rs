//! The rows of a table whose layout is known.

use std::io::Read;

use super::cell;
use super::columns::{Column, Role};
use super::lines::{Cells, Lines};
use crate::capture::source::{Gauge, Source};
use crate::capture::text_file;
use crate::error::Result;

pub(super) struct Table {
    pub source: Source,
    pub separator: u8,
    /// The line number of the first row of data.
    pub first_line: u64,
    pub columns: Vec<Column>,
    pub time_column: Option<usize>,
}

/// A row, split around its time.
#[derive(Debug, Clone, Copy)]
pub(super) struct Row<'a> {
    pub before: &'a [u8],
    pub time: &'a [u8],
    pub after: &'a [u8],
}

impl Table {
    /// The lines from the first row of data on.
    pub fn lines(&self) -> Result<(Lines<impl Read + use<>>, Gauge)> {
        let stream = self.source.stream();
        let gauge = stream.gauge();
        let mut lines = Lines::new(text_file::narrowed(stream, self.source.head()));
        while lines.number() + 1 < self.first_line && lines.next()?.is_some() {}
        Ok((lines, gauge))
    }

    #[inline]
    pub fn split<'a>(&self, line: &'a [u8]) -> Row<'a> {
        let Some(column) = self.time_column else { return Row { before: &[], time: &[], after: line } };
        let mut cells = Cells::new(line, self.separator);
        cells.by_ref().take(column).for_each(drop);
        let before = &line[..line.len() - cells.rest().len()];
        Row { before, time: cells.next().unwrap_or_default(), after: cells.rest() }
    }

    /// Whether a line has a cell for every column that is read.
    pub fn is_whole(&self, line: &[u8]) -> bool {
        let last = self.columns.iter().rposition(|column| column.role != Role::Ignored).unwrap_or(0);
        Cells::new(line, self.separator).nth(last).is_some_and(|cell| !cell.is_empty() && !cell.starts_with(b"\""))
    }

    /// A comment among the rows. A row that starts with an empty cell or `#N/A` is none: it has values.
    #[inline]
    pub fn is_remark(&self, line: &[u8]) -> bool {
        let marked = matches!(line, [b';' | b'#', ..]) || line.starts_with(b"META ") || line.starts_with(b"FRAME-");
        marked && !Cells::new(line, self.separator).any(cell::is_value)
    }
}

/// The last row without its time, to tell a row that changes nothing.
#[derive(Debug, Default)]
pub(super) struct Previous {
    before: Vec<u8>,
    after: Vec<u8>,
    seen: bool,
}

impl Previous {
    #[inline]
    pub fn repeats(&mut self, row: Row<'_>) -> bool {
        // `before` is nearly always empty, and memcmp is very slow on the dangling pointer of an empty slice.
        if self.seen && self.after == row.after && self.before.iter().eq(row.before) {
            return true;
        }
        row.before.clone_into(&mut self.before);
        row.after.clone_into(&mut self.after);
        self.seen = true;
        false
    }
}
