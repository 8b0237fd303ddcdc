//! From a stream of samples, with all channels side by side, to its changes.

use std::io::Read;

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, u8x64};

use super::clock::SampleClock;
use super::source::{fill, share};
use super::track::{Reached, Track};
use crate::error::Result;
use crate::signal::{Levels, Step};
use crate::units::Time;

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
    first: u64,
    clock: SampleClock,
    pub reached: Reached,
    width: usize,
    with_previous: &'a [u8],
}

impl Stretch<'_> {
    pub fn samples(&self) -> &[u8] {
        &self.with_previous[self.width..]
    }

    /// The time of one of its samples.
    #[inline]
    pub fn time(&self, index: usize) -> Time {
        // The end of the stretch has been checked against the limit.
        Time(self.clock.picoseconds(self.first + index as u64) as i64)
    }

    /// Appends the marked samples whose `lines` differ from the `last` ones.
    #[inline(always)]
    fn gather(
        &self,
        width: usize,
        marks: &[Mark],
        last: &mut Option<u64>,
        changes: &mut Vec<Step>,
        lines: impl Fn(&[u8]) -> u64,
    ) {
        let (samples, mut before) = (self.samples(), *last);
        for &Mark { offset, mut bytes } in marks {
            while bytes != 0 {
                let index = (offset + bytes.trailing_zeros() as usize) / width;
                bytes &= bytes - 1;
                let value = lines(&samples[index * width..][..width]);
                if before.replace(value) != Some(value) {
                    changes.push(Step { time: self.time(index), levels: Levels::known(value) });
                }
            }
        }
        *last = before;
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
    marks: Vec<Mark>,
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
        tables.sort_by_key(|table| table.0);
        Self {
            samples: SampleBuffer::new(input, size, width, clock),
            lines,
            tables,
            tapped,
            marks: Vec::new(),
            last: None,
        }
    }
}

impl<R: Read> Track for SampleTrack<R> {
    fn advance(&mut self, changes: &mut Vec<Step>) -> Result<Reached> {
        let stretch = self.samples.next()?;
        let (samples, width) = (stretch.samples(), stretch.width);
        self.marks.resize(samples.len() / GROUP + 2, Mark::default());
        let found = dispatch!(fearless_simd::Level::new(), simd => {
            mark_changes(simd, samples, stretch.with_previous, &self.tapped, &mut self.marks[1..])
        });
        // The first sample has none before it, and the last few bytes make no whole group.
        self.marks[0] = Mark { offset: 0, bytes: u64::from(stretch.first == 0 && !samples.is_empty()) };
        let rest = samples.len() % GROUP;
        self.marks[found + 1] = Mark { offset: samples.len() - rest, bytes: (1 << rest) - 1 };

        let (marks, last) = (&self.marks[..found + 2], &mut self.last);
        // The two usual widths get loops of their own, in which the width is a constant.
        match (width, &self.tables[..]) {
            (1, [(_, table)]) => stretch.gather(1, marks, last, changes, |sample| table[usize::from(sample[0])]),
            (2, [(0, low), (1, high)]) => {
                stretch.gather(2, marks, last, changes, |sample| {
                    low[usize::from(sample[0])] | high[usize::from(sample[1])]
                });
            }
            (_, tables) => stretch.gather(width, marks, last, changes, |sample| {
                tables.iter().fold(0, |value, (byte, table)| value | table[usize::from(sample[*byte])])
            }),
        }
        Ok(stretch.reached)
    }

    fn lines(&self) -> u64 {
        self.lines
    }

    fn is_tidy(&self) -> bool {
        true
    }
}

/// The bytes of one group that differ from the sample before, one a bit.
#[derive(Clone, Copy, Default)]
struct Mark {
    offset: usize,
    bytes: u64,
}

/// Marks each whole group in which `now` and `before` differ in a `tapped` bit, and returns their count.
/// This is the only work done for every sample, so it has no branch to mispredict.
#[inline(always)]
fn mark_changes<S: Simd>(simd: S, now: &[u8], before: &[u8], tapped: &[u8; GROUP], marks: &mut [Mark]) -> usize {
    let (tapped, mut found) = (u8x64::load_array_ref(simd, tapped), 0);
    for (index, (now, before)) in now.as_chunks().0.iter().zip(before.as_chunks().0).enumerate() {
        let differences = (u8x64::load_array_ref(simd, now) ^ u8x64::load_array_ref(simd, before)) & tapped;
        let bytes = !differences.simd_eq(0).to_bitmask();
        marks[found] = Mark { offset: index * GROUP, bytes };
        found += usize::from(bytes != 0);
    }
    found
}
