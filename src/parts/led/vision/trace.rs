//! The recent states of a display's drive, each with how long it was held.

use std::hash::{DefaultHasher, Hasher};

use crate::parts::kit::Pin;
use crate::units::{Span, Time};

/// One state of the drive. The LEDs at the crossings of its lines and its data are lit.
#[derive(Debug, Clone, Copy)]
pub(super) struct Hold {
    pub start: Time,
    pub length: Span,
    pub lines: u64,
    /// Equal for equal lines and data.
    pub signature: u64,
    /// How many words a panel had latched.
    pub word: u32,
    /// The pin whose edge began it, and whether that rose.
    pub cause: (Pin, bool),
    /// Whether it is part of the picture's light. On a panel a selected row of black pixels is.
    pub lit: bool,
    /// Whether the firmware only passed through it on the way to another.
    pub stray: bool,
}

impl Hold {
    pub fn end(&self) -> Time {
        self.start + self.length
    }
}

/// Which lines take turns.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Axis {
    /// The data lines do, as in a scan by segment or by column.
    pub by_data: bool,
    /// One LED is lit at a time.
    pub by_dot: bool,
    /// The dots of one line do not follow each other, so only a dot that comes again ends a pass.
    pub scattered: bool,
}

pub(super) struct Trace {
    pub holds: Vec<Hold>,
    pub axis: Axis,
    words: Vec<u64>,
    /// The words of data in one hold.
    stride: usize,
}

impl Trace {
    pub fn new(stride: usize) -> Self {
        Self { holds: Vec::new(), axis: Axis::default(), words: Vec::new(), stride }
    }

    /// The most holds that fit in the memory set aside for them.
    pub fn capacity(&self) -> usize {
        ((12 << 20) / (size_of::<Hold>() + 8 * self.stride)).min(1 << 16)
    }

    pub fn push(&mut self, hold: Hold, data: &[u64]) {
        self.end_at(hold.start);
        self.holds.push(Hold { signature: if hold.lit { signature(hold.lines, data) } else { 0 }, ..hold });
        self.words.extend_from_slice(data);
    }

    pub fn end_at(&mut self, time: Time) {
        if let Some(last) = self.holds.last_mut() {
            last.length = (time - last.start).max(Span::ZERO);
        }
    }

    pub fn forget(&mut self, count: usize) {
        self.holds.drain(..count);
        self.words.drain(..count * self.stride);
    }

    #[inline]
    pub fn data(&self, index: usize) -> &[u64] {
        &self.words[index * self.stride..][..self.stride]
    }

    /// The lines of a hold that take turns.
    #[inline]
    pub fn slot(&self, index: usize) -> u64 {
        if self.axis.by_data { self.data(index)[0] } else { self.holds[index].lines }
    }

    /// The lines of a hold that carry the pattern.
    #[inline]
    pub fn pattern(&self, index: usize) -> &[u64] {
        if self.axis.by_data { std::slice::from_ref(&self.holds[index].lines) } else { self.data(index) }
    }

    /// Finds the side on which one line is on at a time. The data must be one word wide.
    pub fn find_axis(&mut self, longest_dwell: Span) {
        #[derive(Default)]
        struct Side {
            several: Span,
            changes: usize,
            last: u64,
        }
        let (mut sides, mut lit) = (<[Side; 2]>::default(), Span::ZERO);
        for (hold, &data) in
            self.holds.iter().zip(&self.words).filter(|(hold, _)| hold.lit && hold.length < longest_dwell)
        {
            lit += hold.length;
            for (side, mask) in sides.iter_mut().zip([hold.lines, data]) {
                side.several += if mask.is_power_of_two() { Span::ZERO } else { hold.length };
                side.changes += usize::from(side.last != 0 && side.last != mask);
                side.last = mask;
            }
        }
        let [lines, data] = sides;
        let by_dot = lines.several.max(data.several) * 10 < lit;
        let by_data = if lines.several.max(data.several) * 50 > lit {
            data.several * 4 < lines.several && (data.changes > 0 || lines.changes == 0)
        } else {
            data.changes > 0 && (lines.changes == 0 || data.changes * 5 < lines.changes * 4)
        };
        if lit > Span::ZERO {
            let scattered = by_dot && lines.changes.min(data.changes) * 2 >= lines.changes.max(data.changes);
            self.axis = Axis { by_data, by_dot, scattered };
        }
    }
}

fn signature(lines: u64, data: &[u64]) -> u64 {
    let mut hasher = DefaultHasher::new();
    std::iter::once(&lines).chain(data).for_each(|&word| hasher.write_u64(word));
    hasher.finish()
}
