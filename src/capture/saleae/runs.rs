//! One digital channel of a Saleae session: chunks of run lengths.
//!
//! Saleae does not publish this layout. So every field whose meaning is not known must have the value
//! it has in real files, and every sum must come out, or the session is refused rather than misread.

use std::fmt::Display;

use super::{Fields, MAGIC, STRETCH};
use crate::capture::archive::{Archive, Member};
use crate::capture::clock::SampleClock;
use crate::capture::source::share;
use crate::capture::track::{Reached, Track};
use crate::error::{Error, Result};
use crate::signal::{Levels, Step};
use crate::units::Rate;

/// Where a binary export has its type, 0 or 1.
const SESSION_TYPE: u32 = 100;
/// A version 1 chunk ends in entries of two offsets and a level.
const ENTRY_BYTES: u64 = 20;

pub(super) fn not_understood(why: impl Display) -> Error {
    Error::new(format!("this Saleae session is damaged, or in a layout that is not known: {why}"))
        .help("in Logic 2, choose File > Export Raw Data and export the digital channels as CSV or binary")
}

fn require(holds: bool, otherwise: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(not_understood(otherwise)) }
}

fn place(member: &str) -> impl Fn(Error) -> Error {
    move |error| error.at(format_args!("member `{member}`"))
}

/// What precedes the chunks.
pub(super) struct Preamble {
    pub rate: Rate,
    version: u32,
    chunks: u64,
}

impl Preamble {
    pub fn of(archive: &Archive, member: &str) -> Result<Self> {
        Self::read(&mut Fields::new(archive.member(member)?)).map_err(place(member))
    }

    fn read(fields: &mut Fields<Member>) -> Result<Self> {
        let (magic, version, kind) = (fields.bytes()?, fields.u32()?, fields.u32()?);
        require(&magic == MAGIC && kind == SESSION_TYPE, "it is not a digital channel")?;
        require((1..=3).contains(&version), &format!("it is of version {version}"))?;
        let ([one], hertz) = (fields.bytes()?, fields.f64()?);
        // The time of day at which the capture started.
        fields.skip(16)?;
        require(one == 1 && fields.bytes()? == [0, 0], "a flag has a new value")?;
        let rate = Rate::from_hertz(hertz).ok_or_else(|| not_understood("it has no usable sample rate"))?;
        let chunks = fields.u64()?;
        require(chunks > 0, "it holds no samples")?;
        Ok(Self { rate, version, chunks })
    }
}

#[derive(Debug, Default)]
struct Chunk {
    /// The first sample of the next run.
    sample: u64,
    end: u64,
    /// The level of the next run.
    high: bool,
    bytes_left: u64,
}

impl Chunk {
    /// Reads up to the runs. In version 1 the level comes after them.
    fn read(fields: &mut Fields<Member>, version: u32) -> Result<Self> {
        let (sample, end) = (fields.u64()?, fields.u64()?);
        let level = if version == 1 {
            let (count, _rate, one) = (fields.u64()?, fields.u64()?, fields.u64()?);
            require(end.checked_sub(sample) == Some(count) && one == 1, "a chunk's length is not its count")?;
            0
        } else {
            u16::from_le_bytes(fields.bytes()?)
        };
        require(level <= 1, "a chunk starts at no level")?;
        Ok(Self { sample, end, high: level == 1, bytes_left: fields.u64()? })
    }

    /// Reads the entries after the runs of a version 1 chunk, and returns its starting level.
    fn read_entries(fields: &mut Fields<Member>) -> Result<bool> {
        let (count, sample, byte, level) = (fields.u64()?, fields.u64()?, fields.u64()?, fields.u32()?);
        require(count > 0 && sample == 0 && byte == 0 && level <= 1, "a chunk starts at no level")?;
        fields.skip((count - 1).saturating_mul(ENTRY_BYTES))?;
        Ok(level == 1)
    }

    /// The length of the next run, which is stored less one: six bits, then seven a byte.
    #[inline]
    fn run(&mut self, fields: &mut Fields<Member>) -> Result<u64> {
        let mut next_byte = || {
            self.bytes_left = self.bytes_left.checked_sub(1).ok_or_else(|| not_understood("a run is cut off"))?;
            fields.bytes().map(u8::from_le_bytes)
        };
        let first = next_byte()?;
        require(first & 0x80 == 0, "it holds raw samples")?;
        let (mut length, mut more) = (u64::from(first & 0x3f), first & 0x40 != 0);
        while more {
            require(length >> 56 == 0, "a run is too long")?;
            let byte = next_byte()?;
            (length, more) = (length << 7 | u64::from(byte & 0x7f), byte & 0x80 != 0);
        }
        Ok(length + 1)
    }
}

pub(super) struct RunTrack {
    member: String,
    fields: Fields<Member>,
    /// In version 1, a second reader that runs a chunk ahead for its level, so that no chunk is held.
    scout: Option<Fields<Member>>,
    preamble: Preamble,
    chunk: Chunk,
    chunks_begun: u64,
    clock: SampleClock,
    lines: u64,
}

impl RunTrack {
    pub fn new(archive: &Archive, member: &str, clock: SampleClock, lines: u64) -> Result<Self> {
        let open = || {
            let mut fields = Fields::new(archive.member(member)?);
            Preamble::read(&mut fields).map(|preamble| (fields, preamble))
        };
        let (fields, preamble) = open()?;
        let scout = if preamble.version == 1 { Some(open()?.0) } else { None };
        let (member, chunk) = (member.to_owned(), Chunk::default());
        Ok(Self { member, fields, scout, preamble, chunk, chunks_begun: 0, clock, lines })
    }

    /// Closes the chunk that has been read and begins the next; false if there is none.
    fn next_chunk(&mut self) -> Result<bool> {
        require(self.chunk.sample == self.chunk.end, "the runs of a chunk do not add up to its length")?;
        if self.chunks_begun > 0 && self.scout.is_some() {
            Chunk::read_entries(&mut self.fields)?;
        }
        if self.chunks_begun == self.preamble.chunks {
            return require(self.fields.is_at_end()?, "bytes follow the last chunk").map(|()| false);
        }
        let mut chunk = Chunk::read(&mut self.fields, self.preamble.version)?;
        require(self.chunks_begun == 0 || chunk.sample == self.chunk.end, "its chunks do not join up")?;
        if let Some(scout) = &mut self.scout {
            let runs = Chunk::read(scout, 1)?.bytes_left;
            scout.skip(runs)?;
            chunk.high = Chunk::read_entries(scout)?;
        }
        (self.chunk, self.chunks_begun) = (chunk, self.chunks_begun + 1);
        Ok(true)
    }

    /// Reads a stretch; true at the end.
    fn read_runs(&mut self, changes: &mut Vec<Step>) -> Result<bool> {
        for _ in 0..STRETCH {
            if self.chunk.bytes_left == 0 {
                if self.next_chunk()? {
                    continue;
                }
                return Ok(true);
            }
            let chunk = &mut self.chunk;
            let levels = Levels::known(if chunk.high { self.lines } else { 0 });
            changes.push(Step { time: self.clock.time(chunk.sample)?, levels });
            let length = chunk.run(&mut self.fields)?;
            (chunk.sample, chunk.high) = (chunk.sample.saturating_add(length), !chunk.high);
            require(chunk.sample <= chunk.end, "the runs of a chunk do not add up to its length")?;
        }
        Ok(false)
    }
}

impl Track for RunTrack {
    fn advance(&mut self, changes: &mut Vec<Step>) -> Result<Reached> {
        let ended = self.read_runs(changes).map_err(place(&self.member))?;
        let done = share(self.chunks_begun, self.preamble.chunks);
        Ok(Reached { time: self.clock.time(self.chunk.sample)?, done, ended })
    }

    fn lines(&self) -> u64 {
        self.lines
    }
}
