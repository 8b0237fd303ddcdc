//! Many updates at a time, for a part that reads only captured lines.

use super::{Context, Update};
use crate::signal::{Levels, PinLevels, Step, bits, mask};
use crate::units::Time;

/// From the bits of one word of the nets to the pins that are on them.
pub(crate) struct Fanout {
    /// The bits that have a pin.
    pub mask: u64,
    by_bit: [u128; 64],
    /// The same for each value of the lowest two bytes, which are all that most boards have.
    by_byte: [[u128; 256]; 2],
}

impl Fanout {
    pub fn new() -> Box<Self> {
        Box::new(Self { mask: 0, by_bit: [0; 64], by_byte: [[0; 256]; 2] })
    }

    pub fn connect(&mut self, bit: usize, pin: usize) {
        self.mask |= 1 << bit;
        self.by_bit[bit] |= 1 << pin;
        for (value, pins) in self.by_byte.get_mut(bit / 8).into_iter().flatten().enumerate() {
            *pins |= ((value >> (bit % 8) & 1) as u128) << pin;
        }
    }

    #[inline(always)]
    pub fn pins_on(&self, bits: u64) -> u128 {
        let mut pins = self.by_byte[0][usize::from(bits as u8)] | self.by_byte[1][usize::from((bits >> 8) as u8)];
        let mut higher = bits & !0xFFFF;
        while higher != 0 {
            pins |= self.by_bit[higher.trailing_zeros() as usize % 64];
            higher &= higher - 1;
        }
        pins
    }
}

/// Steps of the capture that are still to be given to one part. It may leave any number of them unplayed.
pub(crate) struct Burst<'a, 'b> {
    pub steps: &'a [Step],
    fanout: &'b Fanout,
    /// The captured lines, and the part's pins, after the last step that was played.
    pub lines: Levels,
    pub pins: PinLevels,
    /// The pins that the steps played so far have changed.
    pub moved: u128,
}

impl<'a, 'b> Burst<'a, 'b> {
    pub fn new(steps: &'a [Step], fanout: &'b Fanout, lines: Levels, pins: PinLevels) -> Self {
        Self { steps, fanout, lines, pins, moved: 0 }
    }

    /// Plays the steps up to one that changes what is unknown, or until the part moves its outputs.
    #[inline(always)]
    pub fn play(&mut self, cx: &mut Context, mut take: impl FnMut(&Update, &mut Context)) {
        let mut now = self.pins;
        cx.nets.driven = false;
        self.play_while(0, |step, changed| {
            let before = now;
            (now.value, cx.nets.words[0]) = (now.value ^ changed, step.levels);
            take(&Update { time: step.time, before, now, sensed: 0, was_sensed: 0 }, cx);
            !cx.nets.driven
        });
    }

    /// [`Self::play`] for a part that has no outputs and at most 16 pins, none of them unknown. `take` gets their
    /// levels before and after. It also stops short of a change at the pins `seldom`.
    #[inline(always)]
    pub fn play_narrow(&mut self, seldom: u128, mut take: impl FnMut(Time, [u16; 2])) {
        let lines = bits(self.fanout.mask).filter(|&line| self.fanout.by_bit[line] & seldom != 0);
        let mut now = self.pins.value as u16;
        self.play_while(
            mask(lines),
            #[inline(always)]
            |step, changed| {
                let before = now;
                now ^= changed as u16;
                take(step.time, [before, now]);
                true
            },
        );
    }

    /// Gives `take` each step that moves a pin, and those pins, while `steady_lines` stay as they are.
    #[inline(always)]
    fn play_while(&mut self, steady_lines: u64, mut take: impl FnMut(&Step, u128) -> bool) {
        let Self { mut steps, fanout, mut lines, .. } = *self;
        let mut moved_lines = 0;
        while let [step, rest @ ..] = steps {
            let changed = (step.levels.value ^ lines.value) & fanout.mask;
            if step.levels.unknown != lines.unknown || changed & steady_lines != 0 {
                break;
            }
            (steps, lines.value, moved_lines) = (rest, step.levels.value, moved_lines | changed);
            if changed != 0 && !take(step, fanout.pins_on(changed)) {
                break;
            }
        }
        self.pins.value ^= fanout.pins_on(self.lines.value ^ lines.value);
        self.moved |= fanout.pins_on(moved_lines);
        (self.steps, self.lines) = (steps, lines);
    }
}
