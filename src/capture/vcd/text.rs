//! A sliding view of a VCD's text.

use std::io::Read;

use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::capture::limits;
use crate::capture::source::{Gauge, Source, fill};
use crate::error::Result;

/// Reads start small, for small files and short looks, and grow to this.
const LARGEST_READ: usize = 128 << 10;

pub(super) struct Text {
    input: Box<dyn Read>,
    pub gauge: Gauge,
    buffer: Vec<u8>,
    unread: std::ops::Range<usize>,
    /// The offset in the text of the start of `buffer`.
    buffer_offset: u64,
}

impl Text {
    pub fn new(source: &Source) -> Self {
        let stream = source.stream();
        let gauge = stream.gauge();
        // PowerShell turns redirected output into UTF-16.
        let input: Box<dyn Read> = match encoding_rs::Encoding::for_bom(source.head()) {
            Some(_) => Box::new(DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(stream)),
            None => Box::new(stream),
        };
        Self { input, gauge, buffer: Vec::new(), unread: 0..0, buffer_offset: 0 }
    }

    /// What has been read and not consumed.
    pub fn unread(&self) -> &[u8] {
        &self.buffer[self.unread.clone()]
    }

    pub fn consume(&mut self, count: usize) {
        self.unread.start += count;
    }

    /// The offset of the first unread byte.
    pub fn offset(&self) -> u64 {
        self.buffer_offset + self.unread.start as u64
    }

    /// Adds to what is unread. False at the end of the file.
    pub fn read_more(&mut self) -> Result<bool> {
        let kept = limits::LINE_LENGTH.check(self.unread.len())?;
        self.buffer_offset = self.offset();
        self.buffer.copy_within(self.unread.clone(), 0);
        let wanted =
            (self.buffer.len() * 2).clamp(16 << 10, LARGEST_READ).max(kept * 2).min(limits::LINE_LENGTH.most + 1);
        self.buffer.resize(wanted.max(self.buffer.len()), 0);
        self.unread = 0..kept;
        let count = fill(&mut self.input, &mut self.buffer[kept..])?;
        self.unread.end += count;
        Ok(count > 0)
    }

    /// Consumes everything before `offset`, showing it to `visit`.
    pub fn skip_to(&mut self, offset: u64, mut visit: impl FnMut(&[u8])) -> Result<()> {
        loop {
            let count = offset.saturating_sub(self.offset()).min(self.unread.len() as u64) as usize;
            visit(&self.unread()[..count]);
            self.consume(count);
            if self.offset() >= offset || !self.read_more()? {
                return Ok(());
            }
        }
    }
}

/// "line 12". Lines are counted only when one must be named, by reading the file again.
pub(super) fn place(source: &Source, offset: u64) -> String {
    let mut line = 1;
    match Text::new(source).skip_to(offset, |text| line += memchr::memchr_iter(b'\n', text).count()) {
        Ok(()) => format!("line {line}"),
        Err(_) => format!("byte {offset}"),
    }
}

/// Anything that parts words.
#[inline]
pub(super) const fn is_space(byte: u8) -> bool {
    byte <= b' '
}

/// The first word of `text` at or after `from`; empty at the end.
#[inline]
pub(super) fn word_at(text: &[u8], from: usize) -> std::ops::Range<usize> {
    let start = text[from..].iter().position(|&byte| !is_space(byte)).map_or(text.len(), |count| from + count);
    start..text[start..].iter().position(|&byte| is_space(byte)).map_or(text.len(), |count| start + count)
}

/// The start of some text from the file, for a message.
pub(super) fn excerpt(text: &[u8]) -> String {
    crate::words::clipped(&String::from_utf8_lossy(&text[..text.len().min(200)]), 40).into_owned()
}
