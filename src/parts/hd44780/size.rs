//! Module sizes, and where each puts its cells in DDRAM.

use std::fmt;

use crate::error::{Error, Result};

/// The cells that one controller drives.
const CELLS: usize = 80;

/// How the one row of a 16x1 is wired.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Fold {
    /// Split if the firmware drives two lines.
    AsDriven,
    /// The right half is the controller's second line.
    Split,
    Linear,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Size {
    pub columns: usize,
    pub rows: usize,
    fold: Fold,
}

/// Where a cell's contents come from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Place {
    pub controller: usize,
    pub line: usize,
    /// From the start of the line, with no display shift.
    pub offset: usize,
}

impl Size {
    pub const USUAL: Self = Self::new(16, 2);
    pub const DOUBLE: Self = Self::new(40, 4);

    pub const fn new(columns: usize, rows: usize) -> Self {
        Self { columns, rows, fold: Fold::Linear }
    }

    pub fn controllers(self) -> usize {
        (self.columns * self.rows).div_ceil(CELLS)
    }

    /// Whether it needs the second line; `None` if that depends on which kind of 16x1 it is.
    pub fn has_two_lines(self) -> Option<bool> {
        (self.fold != Fold::AsDriven).then_some(self.rows > 1 || self.fold == Fold::Split)
    }

    fn is_split(self, two_lines: bool) -> bool {
        self.fold == Fold::Split || self.fold == Fold::AsDriven && two_lines
    }

    pub fn place(self, row: usize, column: usize, two_lines: bool) -> Place {
        if self.is_split(two_lines) {
            Place { controller: 0, line: column / 8, offset: column % 8 }
        } else if self.controllers() == 2 {
            Place { controller: row / 2, line: row % 2, offset: column }
        } else {
            Place { controller: 0, line: row % 2, offset: row / 2 * self.columns + column }
        }
    }

    /// How many cells from the start of `line` are on the glass.
    #[inline]
    pub fn visible(self, line: usize, two_lines: bool) -> usize {
        match (self.is_split(two_lines), self.rows) {
            (true, _) => 8,
            (false, 1) if line > 0 => 0,
            (false, 4) if self.columns <= 20 => self.columns * 2,
            (false, _) => self.columns,
        }
    }
}

impl std::str::FromStr for Size {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self> {
        let lower = text.trim().to_lowercase();
        let (dimensions, kind) = lower.split_once('-').unwrap_or((&lower, ""));
        let number = |text: &str| text.trim().parse::<usize>().ok();
        let size = dimensions.split_once(['x', '×', '*']).and_then(|(columns, rows)| {
            match (number(columns)?, number(rows)?, kind) {
                (16, 1, "") => Some(Self { fold: Fold::AsDriven, ..Self::new(16, 1) }),
                (16, 1, "split") => Some(Self { fold: Fold::Split, ..Self::new(16, 1) }),
                (16, 1, "linear") => Some(Self::new(16, 1)),
                (columns @ 6..=80, rows @ 1, "") | (columns @ 6..=40, rows @ (2 | 4), "") => {
                    Some(Self::new(columns, rows))
                }
                _ => None,
            }
        });
        size.ok_or_else(|| {
            Error::new(format!("`{text}` is not the size of a character LCD"))
                .help("write columns by rows: 8x1, 8x2, 16x1, 16x1-split, 16x1-linear, 16x2, 16x4, 20x2, 20x4, 24x2, 40x2 or 40x4")
        })
    }
}
crate::toml_file::written_as_text!(Size, "Columns by rows: \"20x4\".");

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = match self.fold {
            Fold::Split => "-split",
            Fold::Linear if (self.columns, self.rows) == (16, 1) => "-linear",
            Fold::Linear | Fold::AsDriven => "",
        };
        write!(f, "{}x{}{kind}", self.columns, self.rows)
    }
}
