//! A part in its place: carries changes of the nets over to its pins.

use super::Bench;
use crate::board::BuiltPart;
use crate::parts::kit::{Burst, Fanout, Nets, Source, Update};
use crate::signal::{Levels, PinLevels, Step};
use crate::units::Time;

/// The pins that read one word of the nets.
struct Feed {
    word: usize,
    fanout: Box<Fanout>,
    seen: Levels,
    seen_sensed: u64,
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
                feeds.push(Feed { word, fanout: Fanout::new(), seen: Levels::UNKNOWN, seen_sensed: 0 });
                feeds.len() - 1
            });
            feeds[index].fanout.connect(bit, pin);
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
            let value = (word.value ^ feed.seen.value) & feed.fanout.mask;
            let unknown = (word.unknown ^ feed.seen.unknown) & feed.fanout.mask;
            let resensed = (sensed ^ feed.seen_sensed) & feed.fanout.mask;
            if value | unknown | resensed == 0 {
                continue;
            }
            self.nets.value ^= feed.fanout.pins_on(value);
            if unknown | resensed != 0 {
                self.nets.unknown ^= feed.fanout.pins_on(unknown);
                self.last.sensed ^= feed.fanout.pins_on(resensed);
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
        self.built.part.update(&self.last, &mut bench.context(&mut self.built.ledger));
    }

    /// Whether it reads captured lines, and whether it reads the outputs of other parts.
    pub fn reads(&self) -> (bool, bool) {
        (self.feeds.iter().any(|feed| feed.word == 0), self.feeds.iter().any(|feed| feed.word != 0))
    }

    /// [`Self::update`] for the first of `steps`, as many as the part takes at a time, and returns the rest.
    /// The part must read only captured lines. If it moves its outputs, it does so in the last step that it takes.
    pub fn run<'a>(&mut self, steps: &'a [Step], bench: &mut Bench) -> &'a [Step] {
        let ([feed], Stage::Running, false) = (&mut self.feeds[..], self.stage, bench.watching) else { return steps };
        let mut burst = Burst::new(steps, &feed.fanout, bench.nets.words[0], self.last.now);
        self.built.part.update_many(&mut burst, &mut bench.context(&mut self.built.ledger));
        self.nets.value ^= self.last.now.value ^ burst.pins.value;
        self.moved |= burst.moved & !burst.pins.unknown;
        (self.last.now, feed.seen, bench.nets.words[0]) = (burst.pins, burst.lines, burst.lines);
        burst.steps
    }

    pub fn is_finished(&self) -> bool {
        self.stage == Stage::Finished
    }

    pub fn finish(&mut self, end: Time, bench: &mut Bench) {
        if std::mem::replace(&mut self.stage, Stage::Finished) == Stage::Finished {
            return;
        }
        let built = &mut self.built;
        built.part.finish(end, &mut bench.context(&mut built.ledger), &mut built.report);
        built.report.transactions = built.ledger.transactions;
    }
}
