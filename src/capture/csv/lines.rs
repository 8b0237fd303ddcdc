//! Lines and cells, with a bound on the length of a line.
//!
//! The `csv` crate would buffer the rest of the file after one stray quote, and cannot skip a row that
//! repeats the last one, which is most rows of a file that lists every sample.

use std::io::Read;

use crate::capture::limits;
use crate::capture::source::fill;
use crate::error::Result;

const BUFFER: usize = 128 << 10;

#[derive(Debug, Clone, Copy)]
pub(super) struct Line<'a> {
    pub text: &'a [u8],
    /// Counted from 1.
    pub number: u64,
    /// False for a last line with no line end.
    pub complete: bool,
}

/// Splits at LF, CR LF or CR.
pub(super) struct Lines<R> {
    input: R,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    number: u64,
    after_cr: bool,
    exhausted: bool,
}

impl<R: Read> Lines<R> {
    pub fn new(input: R) -> Self {
        let buffer = vec![0; BUFFER];
        Self { input, buffer, start: 0, end: 0, number: 0, after_cr: false, exhausted: false }
    }

    #[inline]
    pub fn next(&mut self) -> Result<Option<Line<'_>>> {
        loop {
            let rest = &self.buffer[self.start..self.end];
            if self.after_cr && !rest.is_empty() {
                self.after_cr = false;
                self.start += usize::from(rest[0] == b'\n');
                continue;
            }
            let (length, complete) = match memchr::memchr2(b'\n', b'\r', rest) {
                Some(length) => (length, true),
                None if self.exhausted && rest.is_empty() => return Ok(None),
                None if self.exhausted => (rest.len(), false),
                None => {
                    self.refill()?;
                    continue;
                }
            };
            self.after_cr = rest.get(length) == Some(&b'\r');
            let start = self.start;
            self.start += length + usize::from(complete);
            self.number += 1;
            return Ok(Some(Line { text: &self.buffer[start..start + length], number: self.number, complete }));
        }
    }

    pub fn number(&self) -> u64 {
        self.number
    }

    fn refill(&mut self) -> Result<()> {
        let place = format_args!("line {}", self.number + 1);
        let kept = limits::LINE_LENGTH.check(self.end - self.start).map_err(|error| error.at(place))?;
        self.buffer.copy_within(self.start..self.end, 0);
        self.buffer.resize(self.buffer.len().max(kept * 2), 0);
        let count = fill(&mut self.input, &mut self.buffer[kept..]).map_err(|error| error.at(place))?;
        (self.start, self.end) = (0, kept + count);
        self.exhausted = self.end < self.buffer.len();
        Ok(())
    }
}

/// The cells of a line, without their quotes and the spaces around them.
#[derive(Debug, Clone)]
pub(super) struct Cells<'a> {
    rest: Option<&'a [u8]>,
    separator: u8,
}

impl<'a> Cells<'a> {
    /// A space as `separator` stands for any number of them.
    pub fn new(line: &'a [u8], separator: u8) -> Self {
        Self { rest: Some(line), separator }
    }

    /// The cells not yet taken, as they are written.
    pub fn rest(&self) -> &'a [u8] {
        self.rest.unwrap_or_default()
    }
}

impl<'a> Iterator for Cells<'a> {
    type Item = &'a [u8];

    #[inline]
    fn next(&mut self) -> Option<&'a [u8]> {
        let mut rest = self.rest?;
        while let [b' ', tail @ ..] = rest {
            rest = tail;
        }
        let quoted = closing_quote(rest);
        let from = quoted.unwrap_or(0);
        let end = rest[from..].iter().position(|&byte| byte == self.separator).map(|length| from + length);
        self.rest = end.map(|end| &rest[end + 1..]);
        let cell = rest[..end.unwrap_or(rest.len())].trim_ascii_end();
        Some(match quoted {
            Some(close) if close + 1 == cell.len() => cell[1..close].trim_ascii(),
            _ => cell.trim_ascii_start(),
        })
    }
}

/// Where the quote that opens `text` is closed. A doubled quote closes nothing.
fn closing_quote(text: &[u8]) -> Option<usize> {
    if text.first() != Some(&b'"') {
        return None;
    }
    let mut index = 1;
    loop {
        index += memchr::memchr(b'"', text.get(index..)?)?;
        if text.get(index + 1) != Some(&b'"') {
            return Some(index);
        }
        index += 2;
    }
}

/// Whether a line holds nothing: it is empty, has only empty cells, or is the fence of pasted text.
pub(super) fn is_blank(line: &[u8]) -> bool {
    // 0x1A is the end-of-file mark that `copy` appends on Windows.
    line.starts_with(b"```") || line.iter().all(|byte| b" \t,;|\"\x1a".contains(byte))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn all_three_line_ends_count_once_even_across_reads() {
        let text = "a".repeat(BUFFER - 1) + "\r\nb\rc\n\nd";
        let mut lines = Lines::new(text.as_bytes());
        lines.next().unwrap();
        let mut seen = Vec::new();
        while let Some(line) = lines.next().unwrap() {
            seen.push(format!("{}{}{}", line.number, line.text.escape_ascii(), if line.complete { "" } else { "?" }));
        }
        assert_eq!(seen, ["2b", "3c", "4", "5d?"]);
    }

    #[test]
    fn an_endless_line_is_refused() {
        let error = Lines::new(std::io::repeat(b'0')).next().unwrap_err();
        assert!(error.to_string().contains("line 1: more than the limit"));
    }

    #[test]
    fn quotes_protect_separators() {
        let cells: Vec<&[u8]> = Cells::new(br#""0,5", "a""b" ,, 1 ,"open"#, b',').collect();
        assert_eq!(cells, [&b"0,5"[..], b"a\"\"b", b"", b"1", b"\"open"]);
    }
}
