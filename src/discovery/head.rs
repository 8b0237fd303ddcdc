//! A bounded excerpt of a capture, in which a busy line cannot crowd out a quiet or late one.

use std::ops::ControlFlow;

use super::Wanted;
use crate::board::{Board, Channels, Circuit};
use crate::capture::{Block, Capture, ChannelId, Tap};
use crate::engine::{Engine, Replayed};
use crate::error::Result;
use crate::parts::kit::Observer;
use crate::signal::{Level, Levels, MAX_LINES, Resolution, Step, bits, low_bits, mask};
use crate::units::{Span, Time};

/// How many changes of one line are kept at a stretch: about 70 characters over an I2C backpack.
const LINE_BUDGET: u32 = 16_384;
/// The most steps that are kept, which bounds the memory. Every line may change in each, so a detective
/// must not keep a record for each change.
const MOST_KEPT: usize = 500_000;
/// The most steps that are looked at, which bounds the time.
const MOST_SEEN: u64 = 40_000_000;
/// A replay takes this many steps at a time, so that it needs no second copy of the head.
const REPLAY_BLOCK: usize = 4096;
/// A line that uses up its budget faster than this is kept too briefly to show a key press.
const HECTIC: Span = Span::ms(30);

/// The changes of up to 64 lines. A line that uses up its budget is unknown from then on, until a line
/// that was quiet starts to move or four times as many steps have gone by, which gives it a new one.
pub(crate) struct Head<'a> {
    pub channels: &'a Channels<'a>,
    pub resolution: Resolution,
    /// Bit n of each step is line n.
    pub steps: Vec<Step>,
    /// The end of what was read.
    pub end: Time,
    /// How much of the capture was looked at, if not all.
    pub stopped_after: Option<Span>,
    /// The edges of each line among the steps.
    pub edges: [u64; MAX_LINES],
    pub wanted: &'a Wanted,
    threshold: Option<f64>,
    lines: Vec<ChannelId>,
    /// The lines of which some changes were left out.
    cut: u64,
    /// The lines that change too fast for anything that a person does to show on them.
    pub hectic: u64,
}

impl<'a> Head<'a> {
    pub(super) fn new(
        capture: &Capture,
        channels: &'a Channels<'a>,
        threshold: Option<f64>,
        wanted: &'a Wanted,
    ) -> Self {
        let usable =
            |&id: &ChannelId| channels.get(id).same_as == id && (threshold.is_some() || !channels.get(id).analog);
        let mut lines: Vec<_> = channels.ids().filter(usable).collect();
        lines.sort_by_key(|&id| {
            (
                !wanted.pins.iter().any(|(_, given)| *given == id) && channels.all.len() > MAX_LINES,
                channels.get(id).scope.len(),
            )
        });
        lines.truncate(MAX_LINES);
        let resolution = capture.header.resolution;
        Self {
            channels,
            resolution,
            steps: Vec::new(),
            end: Time::ZERO,
            stopped_after: None,
            edges: [0; MAX_LINES],
            wanted,
            threshold,
            lines,
            cut: 0,
            hectic: 0,
        }
    }

    /// Drops the channels that are explained already. Call it before reading.
    pub(super) fn leave_out(&mut self, channels: &[ChannelId]) {
        self.lines.retain(|line| !channels.iter().any(|&id| self.channels.get(id).same_as == *line));
    }

    /// Reads these channels and no others. Call it before reading.
    pub(super) fn keep_only(&mut self, channels: &[ChannelId]) {
        let is_usable = |&&id: &&ChannelId| self.threshold.is_some() || !self.channels.get(id).analog;
        self.lines = channels.iter().filter(is_usable).map(|&id| self.channels.get(id).same_as).collect();
    }

    /// The number of lines.
    pub fn width(&self) -> usize {
        self.lines.len()
    }

    /// A mask of all lines.
    pub fn all(&self) -> u64 {
        low_bits(self.width()) as u64
    }

    /// A mask of the lines that have an edge.
    pub fn moving(&self) -> u64 {
        mask(bits(self.all()).filter(|&line| self.edges[line] > 0))
    }

    pub fn is_whole(&self, line: usize) -> bool {
        self.cut >> line & 1 == 0 && self.stopped_after.is_none()
    }

    pub(super) fn reads_analog(&self) -> bool {
        self.threshold.is_some()
    }

    /// The line's name as a net.
    pub fn name(&self, line: usize) -> String {
        self.channels.name(self.lines[line])
    }

    /// The line's own name, without scopes.
    pub fn label(&self, line: usize) -> &str {
        &self.channels.get(self.lines[line]).name
    }

    /// The lines called one of `names`, without case, punctuation and the words in `qualifiers`.
    pub fn named(&self, names: &[impl AsRef<str>], qualifiers: &[&str]) -> impl Iterator<Item = usize> {
        bits(self.all()).filter(move |&line| {
            let label = self.label(line).to_lowercase();
            let plain: String =
                label.split(|c: char| !c.is_alphanumeric()).filter(|word| !qualifiers.contains(word)).collect();
            names.iter().any(|name| name.as_ref() == plain)
        })
    }

    pub fn line_of(&self, channel: ChannelId) -> Option<usize> {
        self.lines.iter().position(|&line| line == self.channels.get(channel).same_as)
    }

    /// Reads until `is_enough` says so, or to the end. `is_enough` has seen the final head when this returns.
    pub(super) fn read(&mut self, capture: &Capture, mut is_enough: impl FnMut(&Self) -> bool) -> Result<()> {
        let tap = |&id: &ChannelId| {
            self.threshold
                .filter(|_| self.channels.get(id).analog)
                .map_or(Tap::Logic(id), |volts| Tap::above(id, volts))
        };
        let taps: Vec<_> = self.lines.iter().map(tap).collect();
        let mut budgets = Budgets::new();
        let (mut examined, mut settled, mut stop) = (0, false, None);
        let ending = capture.read(&taps, &mut |block| {
            for step in block.steps {
                let Some(ran_out) = budgets.keep(step, self) else { continue };
                // Looking again only after the head has doubled keeps the total work linear.
                if ran_out && self.steps.len() >= examined * 2 {
                    (examined, self.end) = (self.steps.len(), step.time);
                    settled = is_enough(self);
                }
                if settled || self.steps.len() >= MOST_KEPT {
                    stop = Some(step.time);
                    return ControlFlow::Break(());
                }
            }
            stop = block.steps.last().filter(|_| budgets.seen >= MOST_SEEN).map(|step| step.time);
            if stop.is_none() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        self.stopped_after = stop.zip(self.steps.first()).map(|(stop, first)| stop - first.time);
        if !settled {
            self.end = ending.end;
            is_enough(self);
        }
        Ok(())
    }

    /// Replays the head through `board`, to try out a wiring with the real decoders.
    pub fn replay(&self, board: &Board, observer: &mut dyn Observer) -> Result<Vec<Replayed>> {
        let mut board = board.clone();
        board.threshold = self.threshold;
        let circuit = Circuit::new(&board, self.channels, self.resolution, None)?;
        let line = |&(Tap::Logic(channel) | Tap::Above { channel, .. }): &Tap| self.line_of(channel);
        let lines: Vec<_> = circuit.taps.iter().map(line).collect();
        let read = mask(lines.iter().flatten());
        let mut engine = Engine::new(circuit, None, observer);
        let (mut steps, mut last) = (Vec::new(), None::<Levels>);
        for step in &self.steps {
            if last.replace(step.levels).is_some_and(|last| last.differing(step.levels) & read == 0) {
                continue;
            }
            let mut levels = Levels::known(0);
            for (tap, line) in lines.iter().enumerate() {
                levels.set(tap, line.map_or(Level::Unknown, |line| step.levels.level(line)));
            }
            steps.push(Step { time: step.time, levels });
            if steps.len() == REPLAY_BLOCK {
                let _ = engine.feed(Block { steps: &steps, done: 0.0 });
                steps.clear();
            }
        }
        let _ = engine.feed(Block { steps: &steps, done: 1.0 });
        Ok(engine.finish(self.end))
    }
}

struct Budgets {
    left: [u32; MAX_LINES],
    frozen: u64,
    moved: u64,
    last: Option<Levels>,
    seen: u64,
    next_thaw: u64,
    last_thaw: Time,
}

impl Budgets {
    fn new() -> Self {
        Self {
            left: [LINE_BUDGET; MAX_LINES],
            frozen: 0,
            moved: 0,
            last: None,
            seen: 0,
            last_thaw: Time::ZERO,
            next_thaw: u64::from(LINE_BUDGET) * 8,
        }
    }

    /// Adds what is kept of `step` to the head, if anything, and says whether a line ran out with it.
    #[inline]
    fn keep(&mut self, step: &Step, head: &mut Head) -> Option<bool> {
        let Some(last) = self.last.replace(step.levels) else {
            head.steps.push(*step);
            return None;
        };
        self.seen += 1;
        let changed = last.differing(step.levels);
        if changed & !self.moved != 0 || self.seen >= self.next_thaw {
            self.next_thaw = self.next_thaw.max(self.seen * 4);
            (self.moved, self.frozen) = (self.moved | changed, 0);
            (self.left, self.last_thaw) = ([LINE_BUDGET; MAX_LINES], step.time);
        }
        if changed & !self.frozen == 0 {
            return None;
        }
        let frozen_before = self.frozen;
        for line in bits(changed & !self.frozen) {
            self.left[line] -= 1;
            self.frozen |= u64::from(self.left[line] == 0) << line;
            // An open-drain line goes between low and z.
            head.edges[line] +=
                u64::from(last.level(line) != Level::Unknown && step.levels.level(line) != Level::Unknown);
        }
        head.cut |= self.frozen;
        if step.time - self.last_thaw < HECTIC {
            head.hectic |= self.frozen;
        }
        let levels = Levels { value: step.levels.value & !self.frozen, unknown: step.levels.unknown | self.frozen };
        head.steps.push(Step { time: step.time, levels });
        Some(self.frozen != frozen_before)
    }
}
