//! From a stream of samples, with all channels side by side, to its changes.

use std::io::Read;

use super::clock::SampleClock;
use super::source::{fill, share};
use super::track::{Reached, Track};
use crate::error::Result;
use crate::signal::{Levels, Step};

/// Small enough to stay in the cache between being inflated and being searched.
const STRETCH_BYTES: usize = 128 << 10;
/// Bytes compared at once.
const GROUP: usize = 64;

/// Reads whole samples, a stretch at a time.
pub(super) struct SampleBuffer<R> {
    input: R,
    size: u64,
    width: usize,
    clock: SampleClock,
    /// The last sample of the stretch before, then the samples of this one.
    bytes: Vec<u8>,
    samples_read: u64,
}

/// Consecutive samples.
pub(super) struct Stretch<'a> {
    /// The number of the first.
    pub first: u64,
    pub clock: SampleClock,
    pub reached: Reached,
    width: usize,
    with_previous: &'a [u8],
}

impl Stretch<'_> {
    pub fn samples(&self) -> &[u8] {
        &self.with_previous[self.width..]
    }
}

impl<R: Read> SampleBuffer<R> {
    /// `size` is the length of `input`, and `width` that of a sample, in bytes.
    pub fn new(input: R, size: u64, width: usize, clock: SampleClock) -> Self {
        let width = width.max(1);
        let samples = size.clamp(4096, STRETCH_BYTES as u64) as usize / width + 1;
        Self { input, size, width, clock, bytes: vec![0; (samples + 1) * width], samples_read: 0 }
    }

    pub fn next(&mut self) -> Result<Stretch<'_>> {
        let (width, room) = (self.width, self.bytes.len() - self.width);
        self.bytes.copy_within(room.., 0);
        let samples = fill(&mut self.input, &mut self.bytes[width..])? / width;
        let first = self.samples_read;
        self.samples_read += samples as u64;
        let reached = Reached {
            time: self.clock.time(self.samples_read)?,
            done: share(self.samples_read * width as u64, self.size),
            ended: samples * width < room,
        };
        Ok(Stretch { first, clock: self.clock, reached, width, with_previous: &self.bytes[..(samples + 1) * width] })
    }
}

/// Logic samples of any width, lowest channel in the lowest bit of the first byte.
pub(super) struct SampleTrack<R> {
    samples: SampleBuffer<R>,
    lines: u64,
    /// For each byte of a sample that is tapped: its place, and the lines that each of its values sets.
    tables: Vec<(usize, [u64; 256])>,
    /// The tapped bits of a group of bytes. Where samples do not tile a group, those of all bytes together.
    tapped: [u8; GROUP],
    last: Option<u64>,
}

impl<R: Read> SampleTrack<R> {
    /// `size` is the length of `input`, and `width` that of a sample, in bytes.
    /// `taps` pairs a line of the pass with its bit in a sample; bits beyond the sample are left out.
    pub fn new(
        input: R,
        size: u64,
        width: usize,
        clock: SampleClock,
        taps: impl IntoIterator<Item = (usize, usize)>,
    ) -> Self {
        let (mut lines, mut tables, mut tapped) = (0, Vec::<(usize, [u64; 256])>::new(), [0; GROUP]);
        for (line, bit) in taps.into_iter().filter(|&(_, bit)| bit / 8 < width) {
            let (byte, mask) = (bit / 8, 1 << (bit % 8));
            lines |= 1 << line;
            let index = tables.iter().position(|table| table.0 == byte).unwrap_or_else(|| {
                tables.push((byte, [0; 256]));
                tables.len() - 1
            });
            (0..256)
                .filter(|value| value & usize::from(mask) != 0)
                .for_each(|value| tables[index].1[value] |= 1 << line);
            let (start, stride) = if GROUP.is_multiple_of(width) { (byte, width) } else { (0, 1) };
            tapped.iter_mut().skip(start).step_by(stride).for_each(|bits| *bits |= mask);
        }
        Self { samples: SampleBuffer::new(input, size, width, clock), lines, tables, tapped, last: None }
    }
}

impl<R: Read> Track for SampleTrack<R> {
    fn advance(&mut self, changes: &mut Vec<Step>) -> Result<Reached> {
        let stretch = self.samples.next()?;
        let (samples, width) = (stretch.samples(), stretch.width);
        let mut look_at = |offset: usize| -> Result<()> {
            let index = if width == 1 { offset } else { offset / width };
            let sample = &samples[index * width..];
            let value = self.tables.iter().fold(0, |value, (byte, table)| value | table[usize::from(sample[*byte])]);
            if self.last.replace(value) != Some(value) {
                changes.push(Step {
                    time: stretch.clock.time(stretch.first + index as u64)?,
                    levels: Levels::known(value),
                });
            }
            Ok(())
        };
        if stretch.first == 0 && !samples.is_empty() {
            look_at(0)?;
        }
        let (groups, rest) = samples.as_chunks::<GROUP>();
        for (index, (now, before)) in groups.iter().zip(stretch.with_previous.as_chunks::<GROUP>().0).enumerate() {
            let differences: [u8; GROUP] = std::array::from_fn(|n| (now[n] ^ before[n]) & self.tapped[n]);
            if differences != [0; GROUP] {
                (0..GROUP).filter(|&n| differences[n] != 0).try_for_each(|n| look_at(index * GROUP + n))?;
            }
        }
        (samples.len() - rest.len()..samples.len()).try_for_each(look_at)?;
        Ok(stretch.reached)
    }

    fn lines(&self) -> u64 {
        self.lines
    }
}
