//! The light that the firmware meant: a flash for each turn of a pattern, however it is chopped.

use super::trace::Trace;
use crate::parts::kit::STILL;
use crate::signal::bits;
use crate::units::{Span, Time};

#[derive(Debug, Clone, Copy)]
pub(super) struct Flash {
    /// Its first and its last hold.
    pub first: usize,
    pub last: usize,
    pub start: Time,
    pub end: Time,
    pub signature: u64,
    pub slot: u64,
    /// The characters that it lights, where a slot can be shown one character at a time.
    pub characters: u64,
    /// Its place on its line in a scan by dot, else 0.
    pub dot: u64,
    /// The first word of what it shows on its line.
    pub pattern: u64,
    /// How long it is lit in all, and at a stretch.
    pub light: Span,
    pub dwell: Span,
    /// Into how many pulses it is chopped.
    pub pulses: u32,
    /// Whether other lines were selected, with nothing to light, since the flash before.
    pub after_others: bool,
    /// How many flashes later the next one comes that may have its signature; 0 if none does.
    alike_in: u32,
}

impl Flash {
    /// Whether it lasts long enough to be a picture of its own.
    pub fn stands(&self) -> bool {
        self.end - self.start >= STILL
    }
}

/// Replaces `flashes` with those from hold `first` on.
pub(super) fn collect(trace: &Trace, first: usize, character: Option<usize>, flashes: &mut Vec<Flash>) {
    flashes.clear();
    // The longest that other lines, and other dots, were selected since the last flash.
    let (mut others, mut other_dots) = (Span::ZERO, Span::ZERO);
    for (index, hold) in trace.holds.iter().enumerate().skip(first) {
        let slot = trace.slot(index);
        if !hold.lit || hold.stray || hold.length == Span::ZERO {
            if slot != 0 && flashes.last().is_some_and(|last| last.slot & slot == 0) {
                others = others.max(hold.length);
            } else if flashes.last().is_some_and(|last| last.dot != 0 && trace.pattern(index)[0] & !last.dot != 0) {
                other_dots = other_dots.max(hold.length);
            }
            continue;
        }
        let after_others = flashes.last().is_some_and(|last| {
            others * 4 > last.dwell || (last.signature == hold.signature && other_dots * 4 > last.dwell)
        });
        (others, other_dots) = (Span::ZERO, Span::ZERO);
        let goes_on = |last: &&mut Flash| {
            last.signature == hold.signature && !after_others && !last.stands() && hold.start - last.end < STILL
        };
        if let Some(last) = flashes.last_mut().filter(goes_on) {
            last.pulses += u32::from(last.end < hold.start);
            (last.last, last.end) = (index, hold.end());
            (last.light, last.dwell) = (last.light + hold.length, last.dwell.max(hold.length));
            continue;
        }
        let characters = character.map_or(u64::from(!trace.axis.scattered), |width| {
            ones(trace.data(index)).fold(0, |characters, bit| characters | 1 << (bit / width % 64))
        });
        flashes.push(Flash {
            first: index,
            last: index,
            start: hold.start,
            end: hold.end(),
            signature: hold.signature,
            slot,
            characters,
            pattern: trace.pattern(index)[0],
            dot: if trace.axis.by_dot { trace.pattern(index)[0] } else { 0 },
            light: hold.length,
            dwell: hold.length,
            pulses: 1,
            after_others,
            alike_in: 0,
        });
    }
    chain(flashes);
}

/// Links the flashes whose signatures, which are hashes, fall into one bucket.
fn chain(flashes: &mut [Flash]) {
    let mut next = vec![0u32; flashes.len().next_power_of_two()];
    let mask = next.len() - 1;
    for (index, flash) in flashes.iter_mut().enumerate().rev() {
        let later = std::mem::replace(&mut next[flash.signature as usize & mask], index as u32);
        flash.alike_in = later.saturating_sub(index as u32);
    }
}

/// The places at which the first of `flashes` comes again, found without a look at all those between.
pub(super) fn recurrences(flashes: &[Flash]) -> impl Iterator<Item = usize> {
    let next = |&at: &usize| Some(at + flashes[at].alike_in as usize).filter(|&next| next > at && next < flashes.len());
    std::iter::successors(Some(0), next).skip(1).filter(|&at| flashes[at].signature == flashes[0].signature)
}

/// The positions of the set bits in a row of words.
pub(super) fn ones(words: &[u64]) -> impl Iterator<Item = usize> {
    words.iter().enumerate().flat_map(|(index, &word)| bits(word).map(move |bit| index * 64 + bit))
}
