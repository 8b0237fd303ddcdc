//! The `keys` option.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::error::{Error, Result};
use crate::words::count;

/// Labels row by row. An empty label marks a place with no key.
pub(super) type Layout = Vec<Vec<String>>;

/// The labels as a board file writes them.
#[derive(Clone, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "`keys` must be a list of strings, or a list of lists of strings")]
pub(super) enum Labels {
    Text(String),
    Rows(Vec<Row>),
}

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(super) enum Row {
    Text(String),
    Labels(Vec<String>),
}

/// A key a character, or a key a word if there are spaces.
fn split(text: &str) -> Vec<String> {
    if text.contains(' ') {
        text.split_whitespace().map(str::to_owned).collect()
    } else {
        text.chars().map(String::from).collect()
    }
}

impl Labels {
    /// Each entry as a row of keys.
    pub fn rows(&self) -> Layout {
        let row = |row: &Row| match row {
            Row::Text(text) => split(text),
            Row::Labels(labels) => labels.clone(),
        };
        match self {
            Self::Text(text) => vec![split(text)],
            Self::Rows(rows) => rows.iter().map(row).collect(),
        }
    }

    /// Each string of a plain list as one key.
    pub fn list(&self) -> Layout {
        let Self::Rows(rows) = self else { return self.rows() };
        let label = |row: &Row| if let Row::Text(text) = row { Some(text.clone()) } else { None };
        rows.iter().map(label).collect::<Option<_>>().map_or_else(|| self.rows(), |labels| vec![labels])
    }

    /// Exactly `keys` labels, however they are arranged; `each` is what a key stands for.
    pub fn exactly(&self, keys: usize, each: &str) -> Result<Layout> {
        [self.list(), self.rows()].into_iter().find(|layout| size(layout) == keys).ok_or_else(|| {
            Error::new(format!("`keys` has {} for {}", count(size(&self.list()), "label"), count(keys, each)))
                .help(format!("give one label for each {each}; \"\" stands for no key"))
        })
    }

    /// A full grid.
    pub fn grid(&self, rows: usize, columns: usize) -> Result<Layout> {
        let layout = self.rows();
        if layout.len() == rows && layout.iter().all(|row| row.len() == columns) {
            return Ok(layout);
        }
        let list = self.list();
        if list.len() == 1 && size(&list) == rows * columns {
            return Ok(list.concat().chunks(columns.max(1)).map(<[String]>::to_vec).collect());
        }
        let cause = match layout.iter().position(|row| row.len() != columns).filter(|_| layout.len() == rows) {
            Some(row) => format!("row {} of `keys` has {}", row + 1, count(layout[row].len(), "label")),
            None => format!("`keys` has {}", count(layout.len(), "row")),
        };
        Err(Error::new(format!("{cause}, but the keypad has {} and {}", count(rows, "row"), count(columns, "column")))
            .help("write a row as \"123A\" or as [\"F1\", \"F2\", \"\", \"Enter\"], where \"\" stands for no key"))
    }
}

pub(super) fn size(layout: &Layout) -> usize {
    layout.iter().map(Vec::len).sum()
}

/// K1, K2 and so on, eight to a row.
pub(super) fn numbered(keys: usize) -> Layout {
    let labels: Vec<_> = (1..=keys).map(|number| format!("K{number}")).collect();
    labels.chunks(8).map(<[String]>::to_vec).collect()
}
