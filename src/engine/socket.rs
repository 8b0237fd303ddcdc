//! A part in its place: carries changes of the nets over to its pins.

use super::Bench;
use crate::board::BuiltPart;
use crate::parts::kit::{Context, Nets, Source, Update};
use crate::signal::{Levels, PinLevels, Step};
use crate::units::Time;

/// The pins that read one word of the nets.
struct Feed {
    word: usize,
    /// The bits of the word that are read.
    mask: u64,
    seen: Levels,
    seen_sensed: u64,
    /// For each bit, the mask of the pins on it.
    pins: Box<[u128; 64]>,
}

impl Feed {
    #[inline]
    fn pins_on(&self, mut bits: u64) -> u128 {
        let mut pins = 0;
        while bits != 0 {
            pins |= self.pins[bits.trailing_zeros() as usize % 64];
            bits &= bits - 1;
        }
        pins
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Fresh,
    Running,
    Finished,
}

pub(super) struct Socket {
    pub built: BuiltPart,
    /// A mask of the pins that have had an edge.
    pub moved: u128,
    feeds: Vec<Feed>,
    /// The levels of the nets, before any inversion.
    nets: PinLevels,
    inverted: u128,
    last: Update,
    stage: Stage,
}

impl Socket {
    pub fn new(built: BuiltPart, nets: &Nets) -> Self {
        let (mut feeds, mut levels, mut inverted) = (Vec::<Feed>::new(), PinLevels::UNKNOWN, 0);
        for (pin, wire) in built.ledger.wires.iter().enumerate() {
            inverted |= u128::from(wire.inverted) << pin;
            if let Source::Constant(level) = wire.source {
                levels.set(pin, level);
            }
            let Some((word, bit)) = nets.place(wire.source) else { continue };
            let index = feeds.iter().position(|feed| feed.word == word).unwrap_or_else(|| {
                feeds.push(Feed { word, mask: 0, seen: Levels::UNKNOWN, seen_sensed: 0, pins: Box::new([0; 64]) });
                feeds.len() - 1
            });
            feeds[index].mask |= 1 << bit;
            feeds[index].pins[bit] |= 1 << pin;
        }
        let last =
            Update { time: Time::ZERO, before: PinLevels::UNKNOWN, now: PinLevels::UNKNOWN, sensed: 0, was_sensed: 0 };
        Self { built, moved: 0, feeds, nets: levels, inverted, last, stage: Stage::Fresh }
    }

    #[inline]
    pub fn update(&mut self, time: Time, bench: &mut Bench) {
        let (mut moved, was_sensed) = (false, self.last.sensed);
        for feed in &mut self.feeds {
            let (word, sensed) = (bench.nets.words[feed.word], bench.nets.sensed[feed.word]);
            let value = (word.value ^ feed.seen.value) & feed.mask;
            let unknown = (word.unknown ^ feed.seen.unknown) & feed.mask;
            let resensed = (sensed ^ feed.seen_sensed) & feed.mask;
            if value | unknown | resensed == 0 {
                continue;
            }
            self.nets.value ^= feed.pins_on(value);
            if unknown | resensed != 0 {
                self.nets.unknown ^= feed.pins_on(unknown);
                self.last.sensed ^= feed.pins_on(resensed);
            }
            (feed.seen, feed.seen_sensed, moved) = (word, sensed, true);
        }
        match self.stage {
            Stage::Running if moved => {}
            Stage::Fresh => self.stage = Stage::Running,
            Stage::Running | Stage::Finished => return,
        }
        let now =
            PinLevels { value: self.nets.value ^ (self.inverted & !self.nets.unknown), unknown: self.nets.unknown };
        self.last = Update { time, before: self.last.now, now, sensed: self.last.sensed, was_sensed };
        self.moved |= (now.value ^ self.last.before.value) & !(now.unknown | self.last.before.unknown);
        if bench.watching {
            bench.observer.pins(&self.built.ledger, &self.last);
        }
        let mut cx = Context {
            ledger: &mut self.built.ledger,
            nets: &mut bench.nets,
            observer: bench.observer,
            listing: bench.listing,
        };
        self.built.part.update(&self.last, &mut cx);
    }

    /// Whether it reads captured lines, and whether it reads the outputs of other parts.
    pub fn reads(&self) -> (bool, bool) {
        (self.feeds.iter().any(|feed| feed.word == 0), self.feeds.iter().any(|feed| feed.word != 0))
    }

    /// [`Self::update`] in a tight loop, for a part that reads only captured lines. Returns the steps from
    /// the first that needs the whole circuit: it changes what is unknown, or has moved the part's outputs.
    pub fn run<'a>(&mut self, mut steps: &'a [Step], bench: &mut Bench) -> &'a [Step] {
        let ([feed], Stage::Running, false) = (&mut self.feeds[..], self.stage, bench.watching) else { return steps };
        let (first, part, update) = (self.last.now.value, &mut *self.built.part, &mut self.last);
        let mut cx = Context {
            ledger: &mut self.built.ledger,
            nets: &mut bench.nets,
            observer: bench.observer,
            listing: bench.listing,
        };
        cx.nets.driven = false;
        update.before.unknown = update.now.unknown;
        let mut moved_lines = 0;
        while let [step, rest @ ..] = steps
            && step.levels.unknown == feed.seen.unknown
        {
            let lines = (step.levels.value ^ feed.seen.value) & feed.mask;
            (feed.seen.value, cx.nets.words[0]) = (step.levels.value, step.levels);
            if lines != 0 {
                moved_lines |= lines;
                (update.time, update.before.value) = (step.time, update.now.value);
                update.now.value ^= feed.pins_on(lines);
                part.update(update, &mut cx);
                if cx.nets.driven {
                    break;
                }
            }
            steps = rest;
        }
        self.nets.value ^= first ^ update.now.value;
        self.moved |= feed.pins_on(moved_lines) & !update.now.unknown;
        steps
    }

    pub fn is_finished(&self) -> bool {
        self.stage == Stage::Finished
    }

    pub fn finish(&mut self, end: Time, bench: &mut Bench) {
        if std::mem::replace(&mut self.stage, Stage::Finished) == Stage::Finished {
            return;
        }
        let built = &mut self.built;
        let mut cx = Context {
            ledger: &mut built.ledger,
            nets: &mut bench.nets,
            observer: bench.observer,
            listing: bench.listing,
        };
        built.part.finish(end, &mut cx, &mut built.report);
        built.report.transactions = built.ledger.transactions;
    }
}
