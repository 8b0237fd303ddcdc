//! The two uses of a dump's changes: following a few lines, and counting the edges of all.

use super::{Kind, SignalId, Signals};
use crate::capture::analog::Comparators;
use crate::capture::pass::{Flow, Halt, Steps, backwards};
use crate::capture::{Census, ChannelId, Ending, Tap};
use crate::error::Result;
use crate::signal::{Level, Levels, Step, low_bits};
use crate::units::Time;

/// What most of a dump consists of.
#[derive(Clone, Copy)]
pub(in crate::capture) enum Plain<'a> {
    Time(Time),
    /// A lone 0 or 1.
    Bit(SignalId, bool),
    /// As [`Listener::bits`] takes it.
    Vector(SignalId, &'a [u8]),
}

/// Takes the changes of a dump in the order of the file.
pub(in crate::capture) trait Listener {
    /// The changes from here on happen at `time`.
    fn time(&mut self, time: Time) -> Flow;
    /// A value as text, leftmost bit first. It may leave out leading bits.
    fn bits(&mut self, signal: SignalId, value: &[u8]);
    /// Takes changes while there is a `next`. Their times rise strictly from one that was given before.
    fn plain<'text>(&mut self, mut next: impl FnMut() -> Option<Plain<'text>>) -> Flow {
        while let Some(change) = next() {
            match change {
                Plain::Time(time) => self.time(time)?,
                Plain::Bit(signal, high) => self.bits(signal, if high { b"1" } else { b"0" }),
                Plain::Vector(signal, value) => self.bits(signal, value),
            }
        }
        Ok(())
    }
    /// The value is only worked out if it is wanted.
    fn real(&mut self, signal: SignalId, value: impl FnOnce() -> f64);
    fn progress(&mut self, done: f32) -> Flow;
}

/// The level that a character of a value stands for, be it Verilog's or VHDL's.
#[inline]
pub(in crate::capture) const fn level(character: u8) -> Option<Level> {
    Some(match character {
        b'0' | b'l' | b'L' => Level::Low,
        b'1' | b'h' | b'H' => Level::High,
        b'z' | b'Z' => Level::Floating,
        b'x' | b'X' | b'u' | b'U' | b'w' | b'W' | b'-' | b'?' => Level::Unknown,
        _ => return None,
    })
}

/// Each character's level on all lines at once, so that setting lines needs no branch.
static SPREAD: [Levels; 256] = {
    let mut table = [Levels::UNKNOWN; 256];
    let mut character = 0;
    while character < 256 {
        table[character] = match level(character as u8) {
            Some(Level::Low) => Levels::known(0),
            Some(Level::High) => Levels::known(!0),
            Some(Level::Floating) => Levels { value: !0, unknown: !0 },
            _ => Levels::UNKNOWN,
        };
        character += 1;
    }
    table
};

/// One bit of a value, counted from the right. Left-out bits are 0, or repeat a leading x or z.
#[inline]
fn character_at(value: &[u8], bit: usize) -> u8 {
    match (value.len().checked_sub(bit + 1), value.first()) {
        (Some(index), _) => value[index],
        (None, Some(&first)) if SPREAD[usize::from(first)].unknown != 0 => first,
        (None, _) => b'0',
    }
}

/// Where a dump's time stands.
#[derive(Default)]
struct Timeline {
    start: Option<Time>,
    now: Time,
    /// Whether a value has come since the last timestamp.
    changed: bool,
}

impl Timeline {
    /// Moves on, and returns the moment that is now complete if anything happened in it.
    #[inline(always)]
    fn advance(&mut self, time: Time) -> Flow<Option<Time>> {
        if self.start.is_none() {
            // Values before the first timestamp hold from time zero.
            self.now = if self.changed { time.min(Time::ZERO) } else { time };
            (self.start, self.changed) = (Some(self.now), true);
        }
        if time > self.now {
            let complete = std::mem::replace(&mut self.now, time);
            Ok(std::mem::take(&mut self.changed).then_some(complete))
        } else if time == self.now {
            Ok(None)
        } else {
            Err(backwards(self.now, time).into())
        }
    }
}

/// The lines that one signal feeds.
#[derive(Default)]
struct Watch {
    /// A bit of the signal, and its lines.
    bits: Vec<(usize, u64)>,
    comparators: Comparators,
}

/// Turns the changes of the tapped signals into steps.
pub(in crate::capture) struct Follower<'a, 'b> {
    /// For each signal, its index in `watches`, or one beyond them.
    watch_of: Vec<u8>,
    watches: Vec<Watch>,
    /// By the same index: all the logic lines of a signal, and those of its lowest bit.
    lines: [(u64, u64); 256],
    levels: Levels,
    timeline: Timeline,
    /// Steps on their way to `steps`.
    gathered: Vec<Step>,
    steps: &'a mut Steps<'b>,
}

impl<'a, 'b> Follower<'a, 'b> {
    pub fn new(signals: &Signals, taps: &[Tap], steps: &'a mut Steps<'b>) -> Self {
        let (mut watch_of, mut watches) = (vec![u8::MAX; signals.signals.len()], Vec::new());
        for (line, tap) in taps.iter().enumerate() {
            let place = signals.places[tap.channel().0];
            let index = &mut watch_of[place.signal.0 as usize];
            if *index == u8::MAX {
                *index = watches.len() as u8;
                let comparators = Comparators::of(taps, |channel| signals.of(channel) == place.signal);
                watches.push(Watch { bits: Vec::new(), comparators });
            }
            if let Tap::Logic(_) = tap {
                watches[usize::from(*index)].bits.push((place.bit as usize, 1 << line));
            }
        }
        let levels = Levels { value: 0, unknown: low_bits(taps.len()) as u64 };
        let mut lines = [(0, 0); 256];
        for (watch, (all, lowest)) in watches.iter().zip(&mut lines) {
            for &(bit, line) in &watch.bits {
                *all |= line;
                *lowest |= if bit == 0 { line } else { 0 };
            }
        }
        Self { watch_of, watches, lines, levels, timeline: Timeline::default(), gathered: Vec::new(), steps }
    }

    #[inline(always)]
    fn with_value(&self, mut levels: Levels, signal: SignalId, value: &[u8]) -> Levels {
        let watch = self.watches.get(usize::from(self.watch_of[signal.0 as usize]));
        for &(bit, lines) in watch.map_or(&[][..], |watch| &watch.bits) {
            let spread = SPREAD[usize::from(character_at(value, bit))];
            levels.value = levels.value & !lines | spread.value & lines;
            levels.unknown = levels.unknown & !lines | spread.unknown & lines;
        }
        levels
    }

    pub fn finish(self, truncated: Option<String>) -> Flow {
        truncated.into_iter().for_each(|place| self.steps.truncated(place));
        self.steps.push(self.timeline.now, self.levels)
    }
}

impl Listener for Follower<'_, '_> {
    #[inline(always)]
    fn time(&mut self, time: Time) -> Flow {
        self.timeline.advance(time)?.map_or(Ok(()), |complete| self.steps.push(complete, self.levels))
    }

    #[inline]
    fn bits(&mut self, signal: SignalId, value: &[u8]) {
        self.timeline.changed = true;
        self.levels = self.with_value(self.levels, signal, value);
    }

    #[inline(always)]
    fn plain<'text>(&mut self, mut next: impl FnMut() -> Option<Plain<'text>>) -> Flow {
        let (mut levels, mut now, mut last) = (self.levels, self.timeline.now, None);
        while let Some(change) = next() {
            match change {
                Plain::Time(time) => {
                    if last.replace(levels) != Some(levels) {
                        self.gathered.push(Step { time: now, levels });
                    }
                    now = time;
                }
                Plain::Bit(signal, high) => {
                    let (all, lowest) = self.lines[usize::from(self.watch_of[signal.0 as usize])];
                    levels.value = levels.value & !all | lowest & u64::from(high).wrapping_neg();
                    levels.unknown &= !all;
                }
                Plain::Vector(signal, value) => levels = self.with_value(levels, signal, value),
            }
        }
        (self.levels, self.timeline.now, self.timeline.changed) = (levels, now, true);
        self.steps.extend(&self.gathered)?;
        self.gathered.clear();
        Ok(())
    }

    fn real(&mut self, signal: SignalId, value: impl FnOnce() -> f64) {
        self.timeline.changed = true;
        if let Some(watch) = self.watches.get_mut(usize::from(self.watch_of[signal.0 as usize])) {
            watch.comparators.apply(value(), &mut self.levels);
        }
    }

    fn progress(&mut self, done: f32) -> Flow {
        self.steps.progress(done)
    }
}

#[derive(Clone, Copy)]
struct BitCount {
    /// The level at the last complete moment, and the newest.
    settled: Level,
    newest: Level,
    edges: u64,
}

#[derive(Clone, Copy)]
struct Tally {
    first_bit: usize,
    width: usize,
    /// How many bits from the right have ever been other than 0. A short value need not touch the rest.
    used: usize,
    touched: bool,
}

/// Counts the edges of every bit of every signal. A pulse of no width is none, as in a pass.
pub(in crate::capture) struct EdgeCounter<'a> {
    signals: &'a Signals,
    tallies: Vec<Tally>,
    bits: Vec<BitCount>,
    touched: Vec<SignalId>,
    timeline: Timeline,
}

impl<'a> EdgeCounter<'a> {
    /// Counts what `play` plays, which returns where the file breaks off, if it does.
    pub fn count(signals: &'a Signals, play: impl FnOnce(&mut Self) -> Flow<Option<String>>) -> Result<Census> {
        let mut counter = Self::new(signals);
        match play(&mut counter) {
            Ok(truncated) => Ok(counter.finish(truncated)),
            Err(Halt::Stopped) => Ok(counter.finish(None)),
            Err(Halt::Failed(error)) => Err(error),
        }
    }

    fn new(signals: &'a Signals) -> Self {
        let mut total = 0;
        let tally = |kind| {
            let width = if let Kind::Logic(width) = kind { width as usize } else { 0 };
            total += width;
            Tally { first_bit: total - width, width, used: width, touched: false }
        };
        let tallies = signals.signals.iter().map(|signal| signal.kind).map(tally).collect();
        let bits = vec![BitCount { settled: Level::Unknown, newest: Level::Unknown, edges: 0 }; total];
        Self { signals, tallies, bits, touched: Vec::new(), timeline: Timeline::default() }
    }

    fn finish(mut self, truncated: Option<String>) -> Census {
        self.settle();
        let edges = self.signals.places.iter().enumerate().filter_map(|(channel, place)| {
            let tally = self.tallies[place.signal.0 as usize];
            (tally.width > 0).then(|| (ChannelId(channel), self.bits[tally.first_bit + place.bit as usize].edges))
        });
        let ending = Ending { start: self.timeline.start.unwrap_or_default(), end: self.timeline.now, truncated };
        Census { edges: edges.collect(), ending }
    }

    fn settle(&mut self) {
        for signal in self.touched.drain(..) {
            let tally = &mut self.tallies[signal.0 as usize];
            let bits = &mut self.bits[tally.first_bit..][..tally.used];
            for bit in &mut *bits {
                bit.edges +=
                    u64::from(bit.settled.known().zip(bit.newest.known()).is_some_and(|(old, new)| old != new));
                bit.settled = bit.newest;
            }
            tally.used = bits.iter().rposition(|bit| bit.settled != Level::Low).map_or(0, |highest| highest + 1);
            tally.touched = false;
        }
    }
}

impl Listener for EdgeCounter<'_> {
    fn time(&mut self, time: Time) -> Flow {
        if self.timeline.advance(time)?.is_some() {
            self.settle();
        }
        Ok(())
    }

    fn bits(&mut self, signal: SignalId, value: &[u8]) {
        self.timeline.changed = true;
        let tally = &mut self.tallies[signal.0 as usize];
        let padded_with_zeros = character_at(value, value.len()) == b'0';
        tally.used = if padded_with_zeros { tally.used.max(value.len()).min(tally.width) } else { tally.width };
        for (index, bit) in self.bits[tally.first_bit..][..tally.used].iter_mut().enumerate() {
            bit.newest = level(character_at(value, index)).unwrap_or(Level::Unknown);
        }
        if !std::mem::replace(&mut tally.touched, true) {
            self.touched.push(signal);
        }
    }

    fn real(&mut self, _: SignalId, _: impl FnOnce() -> f64) {
        self.timeline.changed = true;
    }

    fn progress(&mut self, _: f32) -> Flow {
        Ok(())
    }
}
