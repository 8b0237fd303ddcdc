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
const STRETCH_BYTES: usize = 256 << 10;
/// Bytes compared at once.
const GROUP: usize = 64;
/// Bytes that are compared before their changes are gathered, from the nearest cache.
const PAGE: usize = GROUP * u64::BITS as usize;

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

    /// Appends the samples whose `lines` differ from the `last` ones. Only the `tapped` bits can make them.
    #[inline(always)]
    fn gather<S: Simd>(
        &self,
        (simd, tapped, width): (S, &[u8; GROUP], usize),
        last: &mut Option<u64>,
        changes: &mut Vec<Step>,
        lines: impl Fn(&[u8]) -> u64,
    ) {
        let (samples, mut before) = (self.samples(), *last);
        let mut look_at = |offset: usize| {
            let index = offset / width;
            let value = lines(&samples[index * width..][..width]);
            if before.replace(value) != Some(value) {
                changes.push(Step { time: self.time(index), levels: Levels::known(value) });
            }
        };
        // The first sample may have none before it, and the last few bytes make no whole group.
        (0..samples.len().min(1)).for_each(&mut look_at);
        let mut marks = [0; PAGE / GROUP];
        for (page, (now, earlier)) in samples.chunks(PAGE).zip(self.with_previous.chunks(PAGE)).enumerate() {
            let mut groups = mark_changes(simd, now, earlier, tapped, &mut marks);
            while groups != 0 {
                let group = groups.trailing_zeros() as usize % marks.len();
                let mut bytes = marks[group];
                groups &= groups - 1;
                while bytes != 0 {
                    look_at(page * PAGE + group * GROUP + bytes.trailing_zeros() as usize);
                    bytes &= bytes - 1;
                }
            }
        }
        (samples.len() - samples.len() % GROUP..samples.len()).for_each(look_at);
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
        Self { samples: SampleBuffer::new(input, size, width, clock), lines, tables, tapped, last: None }
    }
}

impl<R> SampleTrack<R> {
    /// Goes on with `input`, which begins at the sample numbered `first`, as if the capture did.
    pub fn jump(&mut self, input: R, first: u64) {
        (self.samples.input, self.samples.samples_read, self.last) = (input, first, None);
    }
}

impl<R: Read> Track for SampleTrack<R> {
    fn advance(&mut self, changes: &mut Vec<Step>) -> Result<Reached> {
        let stretch = self.samples.next()?;
        let (tapped, last) = (&self.tapped, &mut self.last);
        // The two usual widths get loops of their own, in which the width is a constant.
        dispatch!(fearless_simd::Level::new(), simd => match (stretch.width, &self.tables[..]) {
            (1, [(_, table)]) => {
                stretch.gather((simd, tapped, 1), last, changes, |sample| table[usize::from(sample[0])]);
            }
            (2, [(0, low), (1, high)]) => stretch.gather((simd, tapped, 2), last, changes, |sample| {
                low[usize::from(sample[0])] | high[usize::from(sample[1])]
            }),
            (width, tables) => stretch.gather((simd, tapped, width), last, changes, |sample| {
                tables.iter().fold(0, |value, (byte, table)| value | table[usize::from(sample[*byte])])
            }),
        });
        Ok(stretch.reached)
    }

    fn lines(&self) -> u64 {
        self.lines
    }

    fn is_tidy(&self) -> bool {
        true
    }
}

/// Marks, for each whole group of a page, the bytes in which `now` and `before` differ in a `tapped` bit, and
/// returns a mask of the groups that have any. This is the only work done for every sample, so it has no branch
/// to mispredict, and no address that must wait for a result.
#[inline(always)]
fn mark_changes<S: Simd>(simd: S, now: &[u8], before: &[u8], tapped: &[u8; GROUP], marks: &mut [u64]) -> u64 {
    let (tapped, mut groups) = (u8x64::load_array_ref(simd, tapped), 0);
    for (index, ((now, before), mark)) in now.as_chunks().0.iter().zip(before.as_chunks().0).zip(marks).enumerate() {
        let differences = (u8x64::load_array_ref(simd, now) ^ u8x64::load_array_ref(simd, before)) & tapped;
        *mark = !differences.simd_eq(0).to_bitmask();
        groups |= u64::from(*mark != 0) << index;
    }
    groups
}
