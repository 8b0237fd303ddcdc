//! Cuts the flashes into frames, with no knowledge of the order or the pace of the scan.
//!
//! A pass ends when a line, or in a scan by dot a dot, comes round again. A frame is one pass, or as many as it takes for the
//! flashes to repeat: bit planes, or lines that are dimmed by leaving out turns.

use std::cmp::Ordering;

use super::flashes::{Flash, recurrences};
use super::strays::NOTICED;
use super::trace::Axis;
use crate::parts::kit::STILL;
use crate::signal::bits;
use crate::units::{Span, Time};

/// A scan that is slower than this is an animation.
const SLOWEST_FRAME: Span = Span::ms(2000);
/// The most passes in a frame.
const MOST_PASSES: usize = 64;

/// What the next flashes are. Each variant but the last holds their number.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Cut {
    Frame(usize),
    /// A frame that repeats with a pause in it.
    SlowFrame(usize),
    /// A frame after which the scan pauses or the capture ends, so that its period is not known.
    LastFrame(usize),
    /// Each is a picture of its own: nothing is scanned.
    Static(usize),
    Partial(usize),
    /// More of the capture is needed to tell.
    Wait,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Stop {
    Revisit,
    Pause,
    End,
}

/// The last whole frame of a scan.
#[derive(Default)]
pub(super) struct Rhythm {
    pub signatures: Vec<u64>,
    pub period: Span,
    /// The usual length of a flash.
    pub dwell: Span,
    /// How often most patterns come in it. Where only a few come less often, the eye sees no flicker.
    pub repeats: usize,
    slots: u64,
    passes: usize,
    slow: bool,
    /// A bit for each of the last frames whose lines came out of order.
    disorder: u8,
    dwells: Vec<Span>,
    /// The distinct signatures.
    sorted: Vec<u64>,
}

impl Rhythm {
    pub fn learn(&mut self, frame: &[Flash], period: Span, slow: bool) {
        if !self.is_like(frame) || frame.len() != self.signatures.len() {
            self.signatures.clear();
            self.signatures.extend(frame.iter().map(|flash| flash.signature));
            self.slots = slots(frame);
            self.sorted.clone_from(&self.signatures);
            self.sorted.sort_unstable();
            self.sorted.dedup();
            self.repeats = (frame.len() + self.sorted.len() / 2) / self.sorted.len();
            self.passes = each_pass(frame).count();
            self.repeats = self.repeats.min(self.passes);
        }
        self.dwells.clear();
        self.dwells.extend(frame.iter().map(|flash| flash.dwell));
        self.dwell = *self.dwells.select_nth_unstable((frame.len() - 1) / 2).1;
        (self.period, self.slow) = (period, slow);
        self.disorder = self.disorder << 1 | u8::from(!is_in_order(frame));
    }

    pub fn has(&self, flash: &Flash) -> bool {
        self.sorted.binary_search(&flash.signature).is_ok()
    }

    pub fn is_known(&self) -> bool {
        !self.signatures.is_empty()
    }

    /// Whether `flashes` are the last frame, or its beginning.
    fn is_like(&self, flashes: &[Flash]) -> bool {
        flashes.len() <= self.signatures.len() && flashes.iter().zip(&self.signatures).all(|(a, &b)| a.signature == b)
    }
}

fn slots(flashes: &[Flash]) -> u64 {
    flashes.iter().fold(0, |slots, flash| slots | flash.slot)
}

fn is_in_order(flashes: &[Flash]) -> bool {
    flashes.is_sorted_by(|a, b| a.slot < b.slot) || flashes.is_sorted_by(|a, b| a.slot > b.slot)
}

fn is_pause(before: &Flash, after: &Flash) -> bool {
    before.stands() || after.stands() || after.start - before.end >= STILL
}

fn has_pause(flashes: &[Flash]) -> bool {
    flashes.windows(2).any(|pair| is_pause(&pair[0], &pair[1]))
}

/// The length of the pass that `flashes` begin with, and what ends it.
fn pass(flashes: &[Flash], stop_at_pause: bool) -> (usize, Stop) {
    let (mut seen, mut dots) = ([0u64; 64], [0u64; 64]);
    let mut turn_began = flashes.first().map_or(Time::ZERO, |flash| flash.start);
    for (index, flash) in flashes.iter().enumerate() {
        if let Some(before) = index.checked_sub(1).map(|before| &flashes[before]) {
            let fresh = if flash.after_others { flash.slot } else { flash.slot & !before.slot };
            turn_began = if fresh == 0 { turn_began } else { flash.start };
            let is_stuck = flash.start - turn_began >= STILL || flash.start - flashes[0].start > SLOWEST_FRAME;
            if is_stuck || (stop_at_pause && is_pause(before, flash)) {
                return (index, Stop::Pause);
            } else if bits(fresh).any(|line| seen[line] & flash.characters != 0)
                || bits(flash.slot).any(|line| dots[line] & flash.dot != 0)
            {
                return (index, Stop::Revisit);
            }
        }
        for line in bits(flash.slot) {
            seen[line] |= flash.characters;
            dots[line] |= flash.dot;
        }
    }
    (flashes.len(), Stop::End)
}

fn each_pass(mut flashes: &[Flash]) -> impl Iterator<Item = &[Flash]> {
    std::iter::from_fn(move || flashes.split_off(..pass(flashes, false).0).filter(|pass| !pass.is_empty()))
}

/// For each flash, whether it and the last on its line are shades of one picture: one a part of the
/// other, or lit for another time. If not, they are pictures of their own that happen to repeat.
fn blends(frame: &[Flash]) -> impl Iterator<Item = bool> {
    let mut last = [None::<&Flash>; 64];
    frame.iter().map(move |flash| {
        last[flash.slot.trailing_zeros() as usize % 64].replace(flash).is_none_or(|last| {
            [last.pattern, flash.pattern].contains(&(last.pattern & flash.pattern))
                || last.characters & flash.characters == 0
                || !(0.75..1.33).contains(&flash.dwell.ratio(last.dwell))
        })
    })
}

fn light(flashes: &[Flash]) -> Span {
    flashes.iter().fold(Span::ZERO, |light, flash| light + flash.light)
}

/// Where the keys from 0 to `length`, which go round in rising or falling order, wrap before their end.
fn wrap<K: Ord>(length: usize, key: impl Fn(usize) -> K) -> Option<usize> {
    let key = &key;
    let steps = |order: Ordering| (1..=length).filter(move |&at| key(at).cmp(&key(at - 1)) == order);
    [Ordering::Less, Ordering::Greater]
        .into_iter()
        .find(|&order| steps(order).count() == 1)
        .and_then(|order| steps(order).next())
        .filter(|&at| at < length)
}

/// Decides what the flashes at hand begin with.
pub(super) struct Cutter<'a> {
    /// At least one.
    pub flashes: &'a [Flash],
    pub rhythm: &'a Rhythm,
    pub axis: Axis,
    /// Whether passes of different length are the bit planes of one frame.
    pub weighted: bool,
    /// The end of the capture, once no more flashes can come.
    pub end: Option<Time>,
}

impl Cutter<'_> {
    pub fn cut(&self) -> Cut {
        let (flashes, known) = (self.flashes, self.rhythm.signatures.len());
        if let Some(again) = flashes.get(..=known).filter(|_| known > 0)
            && self.rhythm.is_like(&again[..known])
            && again[known].signature == again[0].signature
            && !has_pause(again)
        {
            return Cut::Frame(known);
        }
        if let Some(length) = self.slow_frame() {
            return Cut::SlowFrame(length);
        } else if let Some(cut) = self.end_of_slow_scan() {
            return cut;
        } else if flashes[0].stands() {
            return Cut::Static(1);
        }
        let (length, stop) = pass(flashes, true);
        let period = self.period();
        if stop == Stop::Revisit
            && period.is_none_or(|period| period == length)
            && let Some(lead_in) = self.lead_in(length)
        {
            return Cut::Partial(lead_in);
        }
        let first_turn = flashes[..length].iter().take_while(|flash| flash.slot == flashes[0].slot).count();
        let ends_in_first_turn = |period: usize| {
            period > length && flashes[length..=period].iter().all(|flash| flash.slot == flashes[0].slot)
        };
        if first_turn < length && period.is_some_and(ends_in_first_turn) {
            // The capture begins in the middle of a turn.
            return Cut::Partial(first_turn);
        }
        let (length, stop) = period.map_or_else(|| self.passes(), |period| (period, Stop::Revisit));
        match stop {
            Stop::Revisit => {
                self.lead_in_of_planes(length).map_or_else(|| Cut::Frame(self.with_stragglers(length)), Cut::Partial)
            }
            Stop::End if self.end.is_none() => Cut::Wait,
            Stop::Pause | Stop::End => self.remainder(length),
        }
    }

    /// A pass with a pause in it is a frame only if the one before or after is just like it.
    fn slow_frame(&self) -> Option<usize> {
        let flashes = self.flashes;
        let (length, stop) = pass(flashes, false);
        let (frame, rest) = flashes.split_at(length);
        if stop != Stop::Revisit || slots(frame).count_ones() < 2 || !has_pause(&flashes[..=length]) {
            return None;
        }
        let is_marching_dot = self.axis.by_dot && frame.iter().all(Flash::stands);
        let repeats = rest.get(..=length).is_some_and(|next| {
            next.iter().zip(flashes).all(|(a, b)| a.slot == b.slot && a.stands() == b.stands()) && has_pause(next)
        });
        let keeps_pace = (0.8..1.25).contains(&(rest[0].start - frame[0].start).ratio(self.rhythm.period));
        let goes_on = self.rhythm.slow && (keeps_pace || self.rhythm.slots == slots(frame));
        (!is_marching_dot && (repeats || goes_on)).then_some(length)
    }

    fn end_of_slow_scan(&self) -> Option<Cut> {
        let (flashes, rhythm) = (self.flashes, self.rhythm);
        if !rhythm.slow || pass(flashes, false).1 != Stop::End {
            return None;
        }
        let is_in_time = flashes[flashes.len() - 1].end - flashes[0].start < rhythm.period * 2;
        is_in_time.then(|| match self.end {
            None => Cut::Wait,
            Some(end) if slots(flashes) == rhythm.slots || end - flashes[0].start >= rhythm.period.scaled(0.97) => {
                Cut::LastFrame(flashes.len())
            }
            Some(_) => Cut::Partial(flashes.len()),
        })
    }

    /// The number of flashes after which they repeat for longest.
    fn period(&self) -> Option<usize> {
        let (flashes, first) = (self.flashes, &self.flashes[0]);
        let longest = if self.axis.by_dot { STILL * 4 } else { STILL };
        let candidates =
            recurrences(flashes).take_while(|&at| 2 * at <= flashes.len() && flashes[at].start - first.start < longest);
        let mut best: Option<(usize, usize)> = None;
        for (rank, period) in candidates.take(MOST_PASSES).enumerate() {
            if rank > 0 && flashes[period].start - first.start >= STILL {
                break;
            }
            let in_sight = |at: usize| flashes[at].start - first.start < STILL * 2;
            let repeats = |at: usize| {
                flashes[at].signature == flashes[at - period].signature && !is_pause(&flashes[at - 1], &flashes[at])
            };
            // Side by side, since either test alone can run far before the other rules the period out.
            let comes_twice = blends(&flashes[..period]).enumerate().all(|(at, blends)| {
                (blends || self.weighted || self.axis.by_dot)
                    && !is_pause(&flashes[at], &flashes[at + 1])
                    && repeats(period + at)
            });
            if !comes_twice {
                continue;
            }
            let reach = (2 * period..flashes.len()).find(|&at| !in_sight(at) || !repeats(at)).unwrap_or(flashes.len());
            if best.is_none_or(|(_, best)| reach > best) {
                best = Some((period, reach));
                if reach == flashes.len() || !in_sight(reach) {
                    break;
                }
            }
        }
        // One pattern twice running is a frame only if the other lines had their turn in between.
        best.map(|(period, _)| period).filter(|&period| period > 1 || flashes[1].after_others)
    }

    /// Firmware changes the picture between its own frames, and these begin at one end of the display.
    /// So a pass that goes round in order but begins in the middle is cut where it wraps.
    fn lead_in(&self, length: usize) -> Option<usize> {
        let wrap = wrap(length, |at| self.flashes[at].slot);
        let leaves_a_frame =
            |&wrap: &usize| self.rhythm.is_known() || pass(&self.flashes[wrap..], true).1 == Stop::Revisit;
        wrap.filter(leaves_a_frame)
    }

    /// The same for bit planes, which come in order of weight.
    fn lead_in_of_planes(&self, length: usize) -> Option<usize> {
        if !self.weighted || self.rhythm.is_known() || self.flashes.len() < 2 * length {
            return None;
        }
        let passes: Vec<_> = each_pass(&self.flashes[..length]).collect();
        let weight = |at: usize| light(passes[at % passes.len()]).ratio(light(passes[0])).log2().round() as i32;
        wrap(passes.len(), weight).map(|wrap| passes[..wrap].iter().map(|pass| pass.len()).sum())
    }

    /// While the picture keeps changing, a frame has as many passes as the last one had.
    fn passes(&self) -> (usize, Stop) {
        let (first, stop) = pass(self.flashes, true);
        let mut at = (first, stop);
        for _ in 1..self.rhythm.passes.min(MOST_PASSES) {
            if at.1 == Stop::Revisit {
                let (more, stop) = pass(&self.flashes[at.0..], true);
                at = (at.0 + more, stop);
            }
        }
        if !self.weighted || self.rhythm.passes > 1 {
            return at;
        }
        // Bit planes go on until one is as long as the first.
        for _ in 0..16 {
            let (more, stop) = pass(&self.flashes[at.0..], true);
            let weight = light(&self.flashes[at.0..][..more]).ratio(light(&self.flashes[..first]));
            if at.1 != Stop::Revisit || stop != Stop::Revisit {
                break;
            } else if (0.75..1.33).contains(&weight) {
                return at;
            }
            at = (at.0 + more, stop);
        }
        (first, stop)
    }

    /// Where the order changes from frame to frame, a line may come twice before another has come once.
    fn with_stragglers(&self, length: usize) -> usize {
        // In a scan that keeps its order, a line that is missing has nothing to light.
        if self.rhythm.disorder & 0b11 == 0 && is_in_order(&self.flashes[..length]) {
            return length;
        }
        let mut missing = self.rhythm.slots & !slots(&self.flashes[..length]);
        let mut whole = length;
        let room = self.flashes.len().saturating_sub(1).min(length + 2 * self.rhythm.signatures.len());
        for at in (length..room).take_while(|&at| !has_pause(&self.flashes[at - 1..=at + 1])) {
            let flash = &self.flashes[at];
            if flash.slot & missing != 0 && self.rhythm.has(flash) {
                (missing, whole) = (missing & !flash.slot, at + 1);
            }
        }
        whole
    }

    /// Flashes after which nothing comes round again.
    fn remainder(&self, length: usize) -> Cut {
        let (rest, rhythm) = (&self.flashes[..length], self.rhythm);
        let is_old = rhythm.is_known() && rest.iter().all(|flash| rhythm.has(flash));
        let one_turn = rest.iter().all(|flash| flash.slot == rest[0].slot);
        let until = self.flashes.get(length).map(|next| next.start).or(self.end).unwrap_or(rest[length - 1].end);
        let lasts = if one_turn { rest[length - 1].end } else { until } - rest[0].start;
        let is_held = one_turn && (!rhythm.is_known() || lasts > rhythm.period * 2);
        let ends_held = !rhythm.is_known() && rest[length - 1].end - rest[length - 1].start >= NOTICED;
        if is_old {
            Cut::Partial(length)
        } else if is_held || ends_held {
            Cut::Static(length)
        } else if !rhythm.is_known() {
            if self.flashes.get(length).is_some_and(Flash::stands) {
                Cut::Partial(length)
            } else {
                Cut::LastFrame(length)
            }
        } else if length == self.flashes.len() && lasts >= rhythm.period.scaled(0.97) && lasts < rhythm.period * 2 {
            Cut::LastFrame(length)
        } else {
            Cut::Partial(length)
        }
    }
}
