//! The times in which a line is at one level, in a size that does not grow with how often it changes.

use crate::discovery::Head;
use crate::parts::kit::Active;
use crate::signal::{Levels, Step, bits};
use crate::units::{Span, Time};

#[derive(Clone, Copy)]
pub(super) struct Pulse {
    pub from: Time,
    pub to: Time,
}

pub(super) struct Pulses<'a> {
    steps: &'a [Step],
    /// Where a pulse that the steps leave open ends.
    end: Time,
    /// A bit for each step, set where a pulse begins or ends.
    words: Vec<u64>,
    /// How many bits are set before each word.
    before: Vec<u32>,
    edges: usize,
    /// The length of all pulses together.
    pub total: Span,
}

impl<'a> Pulses<'a> {
    /// One for each line of the head; those that are not among `lines` are empty.
    pub fn of(head: &'a Head, lines: u64, level: Active) -> Vec<Self> {
        let empty = |line: usize| {
            let words = vec![0; if lines >> line & 1 == 1 { head.steps.len().div_ceil(64) } else { 0 }];
            Self { steps: &head.steps, end: head.end, words, before: Vec::new(), edges: 0, total: Span::ZERO }
        };
        let mut all: Vec<_> = (0..head.width()).map(empty).collect();
        let mut before = 0;
        for (index, step) in head.steps.iter().enumerate() {
            let Levels { value, unknown } = step.levels;
            // A floating line is pulled up.
            let now = lines & if level == Active::High { value } else { !value & !unknown };
            for line in bits(before ^ now) {
                all[line].words[index / 64] |= 1 << (index % 64);
            }
            before = now;
        }
        for pulses in &mut all {
            pulses.before.reserve_exact(pulses.words.len());
            for word in &pulses.words {
                pulses.before.push(pulses.edges as u32);
                pulses.edges += word.count_ones() as usize;
            }
            pulses.total = pulses.iter().fold(Span::ZERO, |sum, pulse| sum + (pulse.to - pulse.from));
        }
        all
    }

    pub fn len(&self) -> usize {
        self.edges.div_ceil(2)
    }

    pub fn iter(&self) -> impl Iterator<Item = Pulse> {
        let steps =
            self.words.iter().enumerate().flat_map(|(index, &word)| bits(word).map(move |bit| index * 64 + bit));
        let mut times = steps.map(|step| self.steps[step].time);
        std::iter::from_fn(move || Some(Pulse { from: times.next()?, to: times.next().unwrap_or(self.end) }))
    }

    pub fn start(&self, index: usize) -> Option<Time> {
        self.edge(2 * index)
    }

    pub fn get(&self, index: usize) -> Option<Pulse> {
        Some(Pulse { from: self.start(index)?, to: self.edge(2 * index + 1).unwrap_or(self.end) })
    }

    pub fn covers(&self, time: Time) -> bool {
        let edges = self.edges_before(self.steps.partition_point(|step| step.time <= time));
        edges % 2 == 1 && (edges < self.edges || time < self.end)
    }

    /// The start of the first pulse that begins at `time` or later.
    pub fn first_from(&self, time: Time) -> Option<Time> {
        self.start(self.edges_before(self.steps.partition_point(|step| step.time < time)).div_ceil(2))
    }

    fn edges_before(&self, step: usize) -> usize {
        let Some(word) = self.words.get(step / 64) else { return self.edges };
        (self.before[step / 64] + (word & !(!0 << (step % 64))).count_ones()) as usize
    }

    fn edge(&self, number: usize) -> Option<Time> {
        let index = self.before.partition_point(|&before| before as usize <= number).checked_sub(1)?;
        let bit = bits(self.words[index]).nth(number - self.before[index] as usize)?;
        Some(self.steps[index * 64 + bit].time)
    }
}
