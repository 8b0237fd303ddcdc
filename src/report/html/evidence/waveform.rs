//! The levels at a part's pins around one finding.

use std::collections::VecDeque;
use std::ops::Range;

use crate::parts::kit::{Update, Wire};
use crate::results::{CaptureFacts, Finding};
use crate::signal::PinLevels;
use crate::units::{Span, Time};

/// Changes closer together than this share of the window are merged.
const COLUMNS: i64 = 720;
/// How many updates on each side of a finding without an interval are candidates for its window.
const NEIGHBOURS: usize = 24;

/// A burst has more updates than this, and the next is this many times as far away as its last.
const LEAST_BURST: usize = 5;
const BURST_GAP: i64 = 20;

/// The changes within one column of the plot.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Column {
    pub time: Time,
    pub levels: PinLevels,
    pub changed: u128,
    /// The pins that changed more than once.
    pub repeated: u128,
}

pub(crate) struct Waveform<'a> {
    pub finding: &'a Finding,
    pub wires: &'a [Wire],
    pub window: Range<Time>,
    /// The part of the window that the capture covers.
    pub recorded: Range<Time>,
    /// The levels at the start of the window.
    pub initial: PinLevels,
    pub columns: Vec<Column>,
    /// The updates at the two ends of the finding's interval.
    pub ends: [Option<Update>; 2],
}

pub(super) struct Recorder<'a> {
    pub finding: &'a Finding,
    capture: Range<Time>,
    /// Known beforehand where the finding has an interval.
    window: Option<Range<Time>>,
    wires: Vec<Wire>,
    initial: PinLevels,
    columns: VecDeque<Column>,
    after: usize,
    ends: [Option<Update>; 2],
}

impl<'a> Recorder<'a> {
    pub fn new(finding: &'a Finding, facts: &CaptureFacts) -> Self {
        let window = finding.from.and_then(|from| {
            let first = from.min(finding.time);
            let last = finding.time.max(from + finding.limit.unwrap_or_default());
            let room = ((last - first) / 2).max(facts.uncertainty * 2);
            (room > Span::ZERO).then(|| first - room..last + room)
        });
        let capture = facts.start..facts.start + facts.duration;
        let (wires, columns) = (Vec::new(), VecDeque::new());
        Self { finding, capture, window, wires, initial: PinLevels::UNKNOWN, columns, after: 0, ends: [None; 2] }
    }

    pub fn record(&mut self, wires: &[Wire], update: &Update) {
        if self.wires.is_empty() {
            self.wires = wires.to_vec();
        }
        for (end, time) in self.ends.iter_mut().zip([self.finding.from, Some(self.finding.time)]) {
            if time == Some(update.time) {
                *end = Some(*update);
            }
        }
        let column = Column { time: update.time, levels: update.now, changed: update.changed(), repeated: 0 };
        match (&self.window, self.columns.back_mut()) {
            (Some(window), _) if update.time <= window.start => self.initial = update.now,
            (Some(window), _) if update.time >= window.end => {}
            (Some(window), Some(last)) if update.time - last.time < (window.end - window.start) / COLUMNS => {
                last.repeated |= last.changed & column.changed;
                last.changed |= column.changed;
                last.levels = column.levels;
            }
            (Some(_), _) => self.columns.push_back(column),
            (None, _) if update.time <= self.finding.time => {
                self.columns.push_back(column);
                if self.columns.len() > NEIGHBOURS {
                    self.initial = self.columns.pop_front().map_or(self.initial, |oldest| oldest.levels);
                }
            }
            (None, _) if self.after < NEIGHBOURS => {
                self.after += 1;
                self.columns.push_back(column);
            }
            (None, _) => {}
        }
    }

    /// A window around the finding with the nearest half of its neighbours, and none that were dropped.
    fn window_of_neighbours(&self) -> Option<Range<Time>> {
        let time = self.finding.time;
        let mut distances: Vec<_> =
            self.columns.iter().map(|column| (column.time - time).max(time - column.time)).collect();
        distances.sort_unstable();
        // Traffic that comes in bursts, as a keypad's scan does, is shown one burst wide.
        let half = distances.get(..=distances.len() / 2)?;
        let burst = half.windows(2).skip(LEAST_BURST).find(|pair| pair[1] > pair[0] * BURST_GAP).map(|pair| pair[0]);
        let reach = burst.or(half.last().copied())?;
        let reach = (reach + reach / 10).max(Span::ns(1));
        let (mut start, mut end) =
            ((time - reach).max(self.capture.start - reach / 10), (time + reach).min(self.capture.end + reach / 10));
        if self.columns.len() - self.after == NEIGHBOURS {
            start = start.max(self.columns.front()?.time);
        }
        if self.after == NEIGHBOURS {
            end = end.min(self.columns.back()?.time);
        }
        (start < end).then_some(start..end)
    }

    pub fn waveform(&self) -> Option<Waveform<'_>> {
        let window = self.window.clone().or_else(|| self.window_of_neighbours())?;
        let before = self.columns.iter().rfind(|column| column.time <= window.start);
        let within = self.columns.iter().filter(|column| column.time > window.start && column.time < window.end);
        let recorded = window.start.max(self.capture.start)..window.end.min(self.capture.end);
        (!self.wires.is_empty() && !recorded.is_empty()).then(|| Waveform {
            finding: self.finding,
            wires: &self.wires,
            initial: before.map_or(self.initial, |column| column.levels),
            columns: within.copied().collect(),
            ends: self.ends,
            window: window.clone(),
            recorded,
        })
    }
}
