//! Lays out styled text: paragraphs, tables, frames and blocks side by side.

use anstyle::{AnsiColor, Style};
use unicode_width::UnicodeWidthChar;

use crate::words::{printable, wrap};

pub(super) const WIDTH: usize = 100;

pub(super) const BOLD: Style = Style::new().bold();
pub(super) const DIM: Style = Style::new().dimmed();
pub(super) const GOOD: Style = AnsiColor::Green.on_default().bold();
pub(super) const BAD: Style = AnsiColor::Red.on_default().bold();
pub(super) const WARNING: Style = AnsiColor::Yellow.on_default().bold();
pub(super) const UNSURE: Style = AnsiColor::Cyan.on_default().bold();

/// `text`, made printable, in `style`.
pub(super) fn paint(style: Style, text: &str) -> String {
    format!("{style}{}{style:#}", printable(text))
}

/// The columns that styled text takes up.
pub(super) fn width(text: &str) -> usize {
    // Terminals give the half-width sound marks a cell, although Unicode makes them combining.
    let columns = |c: char| if matches!(c, '\u{ff9e}' | '\u{ff9f}') { 1 } else { c.width().unwrap_or(0) };
    anstream::adapter::strip_str(text).flat_map(str::chars).map(columns).sum()
}

fn padded(text: &str, columns: usize) -> String {
    format!("{text}{}", " ".repeat(columns.saturating_sub(width(text))))
}

fn widest(lines: &[String]) -> usize {
    lines.iter().map(|line| width(line)).max().unwrap_or(0)
}

/// Styled `rows` in a box.
pub(super) fn frame(rows: &[String]) -> Vec<String> {
    let columns = widest(rows);
    let rule = "─".repeat(columns);
    let rows = rows.iter().map(|row| format!("│{}│", padded(row, columns)));
    std::iter::once(format!("┌{rule}┐")).chain(rows).chain([format!("└{rule}┘")]).collect()
}

/// Blocks of styled lines next to each other, as many as fit, and the rest below.
pub(super) fn side_by_side(blocks: &[Vec<String>]) -> Vec<String> {
    const GUTTER: usize = 3;
    let mut lines: Vec<String> = Vec::new();
    let (mut top, mut left) = (0, 0);
    for block in blocks {
        if left > 0 && left + widest(block) > WIDTH - 2 {
            (top, left) = (lines.len(), 0);
        }
        lines.resize(lines.len().max(top + block.len()), String::new());
        for (line, addition) in lines[top..].iter_mut().zip(block) {
            *line = padded(line, left) + addition;
        }
        left += widest(block) + GUTTER;
    }
    lines
}

#[derive(Default)]
pub(super) struct Page {
    text: String,
}

impl Page {
    pub fn into_text(self) -> String {
        self.text
    }

    /// A line that is styled and printable already.
    pub fn line(&mut self, line: impl AsRef<str>) {
        self.text += line.as_ref().trim_end();
        self.text.push('\n');
    }

    pub fn lines(&mut self, indent: &str, lines: impl IntoIterator<Item = String>) {
        lines.into_iter().for_each(|line| self.line(format!("{indent}{line}")));
    }

    /// An empty line, unless there is one.
    pub fn gap(&mut self) {
        if !self.text.is_empty() && !self.text.ends_with("\n\n") {
            self.text.push('\n');
        }
    }

    /// Any `text`, wrapped, after a styled `lead`.
    pub fn paragraph(&mut self, lead: &str, text: &str) {
        const DEEPEST_INDENT: usize = 14;
        let indent = if width(lead) > DEEPEST_INDENT { 2 } else { width(lead) };
        let placeholder = "\0".repeat(width(lead) - indent);
        for (index, line) in wrap(&(placeholder + &printable(text)), WIDTH - indent).iter().enumerate() {
            self.line(if index == 0 {
                lead.to_owned() + line.trim_start_matches('\0')
            } else {
                " ".repeat(indent) + line
            });
        }
    }

    /// Styled cells in aligned columns.
    pub fn table(&mut self, indent: &str, rows: &[Vec<String>]) {
        let column_width =
            |column: usize| rows.iter().filter_map(|row| row.get(column)).map(|cell| width(cell)).max().unwrap_or(0);
        let widths: Vec<_> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(column_width).collect();
        let line = |row: &Vec<String>| {
            row.iter().zip(&widths).map(|(cell, &columns)| padded(cell, columns + 2)).collect::<String>()
        };
        self.lines(indent, rows.iter().map(line));
    }
}
