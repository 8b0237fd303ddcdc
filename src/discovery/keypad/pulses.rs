//! The times in which a line is at one level, in a size that does not grow with how often it changes.

use std::ops::Range;

use crate::discovery::Head;
use crate::parts::kit::Active;
use crate::signal::{Levels, MAX_LINES, Step, bits};
use crate::units::{Span, Time};

/// How many of a line's pulses are compared with those of another.
pub(super) const SAMPLES: usize = 200;

/// An even sample of `items`.
fn sample<T>(items: impl ExactSizeIterator<Item = T>) -> impl Iterator<Item = T> {
    // An odd stride does not lock on to a pattern that repeats every two, four or eight.
    let stride = (items.len() / SAMPLES) | 1;
    items.step_by(stride)
}

/// The share of an even sample of `items` that passes `test`.
pub(super) fn share<T>(items: impl ExactSizeIterator<Item = T>, test: impl Fn(T) -> bool) -> f64 {
    share_of_all(sample(items), test)
}

fn share_of_all<T>(items: impl Iterator<Item = T>, test: impl Fn(T) -> bool) -> f64 {
    let (passed, all) = items.fold((0, 0), |(passed, all), item| (passed + u32::from(test(item)), all + 1));
    f64::from(passed) / f64::from(all.max(1))
}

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
    /// Every line is compared with every other, so the samples are looked up once, as steps: some pulses, their
    /// middles, and some stretches from one start to the next.
    spans: Vec<Range<usize>>,
    middles: Vec<usize>,
    cycles: Vec<Range<usize>>,
}

impl<'a> Pulses<'a> {
    /// One for each line of the head; those that are not among `lines` are empty.
    pub fn of(head: &'a Head, lines: u64, level: Active) -> Vec<Self> {
        let empty = |line: usize| {
            let words = vec![0; if lines >> line & 1 == 1 { head.steps.len().div_ceil(64) } else { 0 }];
            Self {
                steps: &head.steps,
                end: head.end,
                words,
                before: Vec::new(),
                edges: 0,
                total: Span::ZERO,
                spans: Vec::new(),
                middles: Vec::new(),
                cycles: Vec::new(),
            }
        };
        let mut all: Vec<_> = (0..head.width()).map(empty).collect();
        let (mut before, mut since) = (0, [Time::ZERO; MAX_LINES]);
        for (index, step) in head.steps.iter().enumerate() {
            let Levels { value, unknown } = step.levels;
            // A floating line is pulled up.
            let now = lines & if level == Active::High { value } else { !value & !unknown };
            for line in bits(before ^ now) {
                all[line].words[index / 64] |= 1 << (index % 64);
                if now >> line & 1 == 1 {
                    since[line] = step.time;
                } else {
                    all[line].total += step.time - since[line];
                }
            }
            before = now;
        }
        bits(before).for_each(|line| all[line].total += head.end - since[line]);
        all.iter_mut().for_each(Self::index);
        all
    }

    fn index(&mut self) {
        self.before.reserve_exact(self.words.len());
        for word in &self.words {
            self.before.push(self.edges as u32);
            self.edges += word.count_ones() as usize;
        }
        let step = |edge| self.edge(edge).unwrap_or(self.steps.len());
        let spans: Vec<_> = sample(0..self.len()).map(|pulse| step(2 * pulse)..step(2 * pulse + 1)).collect();
        self.cycles = sample(1..self.len()).map(|next| step(2 * next - 2)..step(2 * next)).collect();
        let middle = |span: &Range<usize>| {
            let Pulse { from, to } = self.pulse(span.clone());
            span.start
                + self.steps[span.start + 1..span.end].partition_point(|step| step.time <= from + (to - from) / 2)
        };
        self.middles = spans.iter().map(middle).collect();
        self.spans = spans;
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
        self.edge(2 * index).map(|step| self.steps[step].time)
    }

    /// The share of the pulses that passes `test`.
    pub fn share(&self, test: impl Fn(Pulse) -> bool) -> f64 {
        share_of_all(self.spans.iter(), |span| test(self.pulse(span.clone())))
    }

    /// The share of the pulses whose middle lies in one of `other`.
    pub fn within(&self, other: &Self) -> f64 {
        share_of_all(self.middles.iter(), |&step| other.is_on(step))
    }

    /// The share of the pulses that overlap one of `other`.
    pub fn meeting(&self, other: &Self) -> f64 {
        share_of_all(self.spans.iter(), |span| other.is_on(span.start) || other.starts_in(span))
    }

    /// The share of the pulses after whose start `other` starts one before the next.
    pub fn followed_by(&self, other: &Self) -> f64 {
        share_of_all(self.cycles.iter(), |cycle| other.starts_in(cycle))
    }

    pub fn covers(&self, time: Time) -> bool {
        let edges = self.edges_before(self.steps.partition_point(|step| step.time <= time));
        edges % 2 == 1 && (edges < self.edges || time < self.end)
    }

    /// The start of the first pulse that begins at `time` or later.
    pub fn first_from(&self, time: Time) -> Option<Time> {
        self.start(self.edges_before(self.steps.partition_point(|step| step.time < time)).div_ceil(2))
    }

    fn pulse(&self, steps: Range<usize>) -> Pulse {
        Pulse { from: self.steps[steps.start].time, to: self.steps.get(steps.end).map_or(self.end, |step| step.time) }
    }

    fn is_on(&self, step: usize) -> bool {
        self.edges_before(step + 1) % 2 == 1
    }

    fn starts_in(&self, steps: &Range<usize>) -> bool {
        self.edges_before(steps.start).div_ceil(2) < self.edges_before(steps.end).div_ceil(2)
    }

    fn edges_before(&self, step: usize) -> usize {
        let Some(word) = self.words.get(step / 64) else { return self.edges };
        (self.before[step / 64] + (word & !(!0 << (step % 64))).count_ones()) as usize
    }

    /// The step of an edge.
    fn edge(&self, number: usize) -> Option<usize> {
        let index = self.before.partition_point(|&before| before as usize <= number).checked_sub(1)?;
        let mut word = self.words[index];
        for _ in self.before[index] as usize..number {
            word &= word.checked_sub(1)?;
        }
        (word != 0).then(|| index * 64 + word.trailing_zeros() as usize)
    }
}
