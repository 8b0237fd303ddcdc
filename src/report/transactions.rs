//! Transactions as text, CSV or JSON lines.

use std::io::{self, Write};

use crate::results::Transaction;
use crate::words::printable;

/// How transactions are listed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum TransactionFormat {
    /// Aligned columns.
    Text,
    /// A header, and then a row each.
    Csv,
    /// A JSON object on each line.
    JsonLines,
}

/// Writes transactions one by one.
pub struct TransactionWriter<W> {
    out: W,
    format: TransactionFormat,
    started: bool,
}

impl<W: Write> TransactionWriter<W> {
    /// Nothing is written before the first transaction.
    pub fn new(out: W, format: TransactionFormat) -> Self {
        Self { out, format, started: false }
    }

    /// Writes one line.
    pub fn write(&mut self, transaction: &Transaction) -> io::Result<()> {
        let Transaction { start, end, part, kind, bytes, text } = transaction;
        let hex = bytes.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(" ");
        let is_first = !std::mem::replace(&mut self.started, true);
        match self.format {
            TransactionFormat::Text => {
                let milliseconds = start.picoseconds() as f64 / 1e9;
                writeln!(
                    self.out,
                    "{milliseconds:>14.6} ms  {:<9} {kind:<11} {hex:<5} {}",
                    printable(part),
                    printable(text)
                )
            }
            TransactionFormat::Csv => {
                if is_first {
                    writeln!(self.out, "time_ns,end_ns,part,kind,bytes,text")?;
                }
                let (start, end) = (serde_json::to_string(start)?, serde_json::to_string(end)?);
                // The prefix keeps a spreadsheet from reading 1E5 or 08 as a number.
                let hex = if bytes.is_empty() { hex } else { format!("0x{}", hex.replace(' ', " 0x")) };
                let mut row = csv::WriterBuilder::new().buffer_capacity(256).from_writer(Vec::new());
                row.write_record([&start, &end, &no_formula(part), *kind, &hex, &no_formula(text)])?;
                self.out.write_all(&row.into_inner().map_err(csv::IntoInnerError::into_error)?)
            }
            TransactionFormat::JsonLines => self.out.write_all(super::json::to_json(transaction, false).as_bytes()),
        }
    }
}

/// `text` as a cell that a spreadsheet will not evaluate.
fn no_formula(text: &str) -> String {
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    format!("{guard}{}", printable(text))
}
