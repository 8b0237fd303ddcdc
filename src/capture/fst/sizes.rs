//! Checks every size in an FST file that `fst-reader` allocates or seeks by.
//!
//! It trusts them all, and a failed allocation cannot be caught.

use std::io::{self, BufReader, Read, Seek};

use flate2::bufread::ZlibDecoder;

use crate::capture::limits::{self, Limit};
use crate::capture::source::{Window, damaged, unreadable};
use crate::error::Result;

/// No method in use packs better than deflate's 1032 to 1.
const BEST_RATIO: u64 = 1100;

pub(super) fn check(file: &Window) -> Result<()> {
    let mut start = 0;
    while start < file.len() {
        let mut rest = Fields::new(file.part(start, 9));
        let (Ok([kind]), Ok(length)) = (rest.bytes(), rest.fixed()) else { return Err(super::unfinished()) };
        if length < 8 || length >= file.len() - start {
            return Err(super::unfinished());
        }
        let block = Fields::new(file.part(start + 9, length - 8));
        match kind {
            0 if length == 329 => Ok(()),
            1 | 5 | 8 => block.changes(kind == 8),
            2 => block.blackouts(),
            3 => block.geometry(),
            4 | 6 | 7 => block.hierarchy(kind == 7),
            255 => Ok(()),
            _ => Err(damaged("a block is of no known kind")),
        }
        .map_err(|error| error.at(format!("byte {start}")))?;
        start += 1 + length;
    }
    Ok(())
}

fn ensure(holds: bool) -> Result<()> {
    if holds { Ok(()) } else { Err(damaged("a size in an FST block is impossible")) }
}

/// Checks a length that `packed` bytes are said to inflate to.
fn inflated(length: u64, packed: u64, limit: Limit) -> Result<u64> {
    ensure(length / BEST_RATIO <= packed)?;
    limit.check(length).map(|_| length)
}

/// A number of seven bits a byte, lowest first.
fn varint(input: &mut impl Read) -> Result<u64> {
    let mut value = 0;
    for shift in (0..64).step_by(7) {
        let mut byte = [0];
        input.read_exact(&mut byte).map_err(unreadable)?;
        value |= u64::from(byte[0] & 0x7f) << shift;
        if byte[0] < 0x80 {
            return Ok(value);
        }
    }
    Err(damaged("a number in an FST block is too long"))
}

/// The contents of one block, after its length.
struct Fields {
    input: BufReader<Window>,
    length: u64,
}

impl Fields {
    fn new(window: Window) -> Self {
        Self { length: window.len(), input: BufReader::with_capacity(window.len().min(8192) as usize, window) }
    }

    fn bytes<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        self.input.read_exact(&mut bytes).map_err(unreadable)?;
        Ok(bytes)
    }

    fn fixed(&mut self) -> Result<u64> {
        self.bytes().map(u64::from_be_bytes)
    }

    fn varint(&mut self) -> Result<u64> {
        varint(&mut self.input)
    }

    fn position(&mut self) -> Result<u64> {
        self.input.stream_position().map_err(unreadable)
    }

    fn go_to(&mut self, position: Option<u64>) -> Result<u64> {
        let position = position.unwrap_or(u64::MAX);
        ensure(position <= self.length)?;
        let distance = position as i64 - self.position()? as i64;
        self.input.seek_relative(distance).map_err(unreadable)?;
        Ok(position)
    }

    fn blackouts(mut self) -> Result<()> {
        ensure(self.varint()? <= self.length)
    }

    fn hierarchy(mut self, packed_twice: bool) -> Result<()> {
        let length = self.fixed()?;
        let packed = if packed_twice { inflated(self.varint()?, self.length, limits::NAME_TEXT)? } else { self.length };
        inflated(length, packed, limits::NAME_TEXT).map(drop)
    }

    /// The widths of all signals.
    fn geometry(mut self) -> Result<()> {
        let length = inflated(self.fixed()?, self.length, limits::METADATA)?;
        let signals = limits::SIGNALS.check(self.fixed()?)?;
        let stored = length == self.length - 16;
        let mut widths: Box<dyn Read> =
            if stored { Box::new(self.input) } else { Box::new(io::BufReader::new(ZlibDecoder::new(self.input))) };
        // The widest number stands for a string.
        (0..signals).try_for_each(|_| match varint(&mut widths)? {
            0xffff_ffff => Ok(()),
            width => limits::VECTOR_WIDTH.check(width).map(drop),
        })
    }

    /// First values, a run of changes for each signal, a table of where those start, and the times.
    fn changes(mut self, signed_table: bool) -> Result<()> {
        self.go_to(Some(24))?;
        let (first_values, packed, _) = (self.varint()?, self.varint()?, self.varint()?);
        let mut total = inflated(first_values, packed, limits::FST_BLOCK)?;
        let position = self.position()?;
        self.go_to(position.checked_add(packed))?;
        let signals = limits::SIGNALS.check(self.varint()?)? as u64;
        let runs_start = self.position()?;

        let trailer = self.go_to(self.length.checked_sub(24))?;
        let (times, packed, count) = (self.fixed()?, self.fixed()?, self.fixed()?);
        ensure(count <= inflated(times, packed, limits::FST_BLOCK)?)?;
        total += times + count * 12;
        let table_end = self.go_to(trailer.checked_sub(packed.saturating_add(8)))?;
        let table_length = self.fixed()?;
        let table_start = self.go_to(table_end.checked_sub(table_length))?;
        ensure(runs_start < table_start && table_length <= signals * 12)?;
        let mut table = vec![0; table_length as usize];
        self.input.read_exact(&mut table).map_err(unreadable)?;

        let mut starts = run_starts(&table, signed_table, signals)?;
        starts.push(table_start - runs_start);
        for run in starts.windows(2) {
            ensure(run[0] < run[1])?;
            self.go_to(runs_start.checked_add(run[0]))?;
            let length = self.varint()?;
            ensure(self.position()? - runs_start <= run[1])?;
            total += inflated(length, run[1] - run[0], limits::FST_BLOCK)?;
        }
        limits::FST_BLOCK.check(total).map(drop)
    }
}

/// The offsets in a table whose other entries are aliases and counts of signals with no change.
fn run_starts(mut table: &[u8], signed: bool, signals: u64) -> Result<Vec<u64>> {
    let (mut starts, mut offset, mut entries) = (Vec::new(), 0u64, 0u64);
    while !table.is_empty() {
        let before = table;
        let value = varint(&mut table)?;
        let negative = signed && before[before.len() - table.len() - 1] & 0x40 != 0;
        let unchanged = if value & 1 == 0 { value >> 1 } else { 0 };
        if value == 0 && !signed {
            varint(&mut table)?;
        } else if value & 1 == 1 && value > 1 && !negative {
            offset = offset.saturating_add(value >> 1);
            starts.push(offset);
        }
        entries = entries.saturating_add(unchanged.max(1));
    }
    ensure(entries <= signals).map(|()| starts)
}
