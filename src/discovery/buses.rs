//! Probes for serial buses, whatever chip is on them.

use super::Head;
use crate::board::{Board, PartSpec};
use crate::parts::kit::{Observer, PartId};
use crate::results::Transaction;
use crate::signal::{Levels, bits};

/// How many changes of a clock are enough to tell what kind of bus it has.
const CLOCK_EDGES: usize = 3000;

struct Listener<F>(F);

impl<F: FnMut(Transaction)> Observer for Listener<F> {
    fn lists_transactions(&self) -> bool {
        true
    }

    fn transaction(&mut self, _: PartId, transaction: Transaction) {
        (self.0)(transaction);
    }
}

/// Hands over what `part` decodes from the head, one at a time: all of it may be several times the head's size.
pub(super) fn listen(head: &Head, part: &PartSpec, each: impl FnMut(Transaction)) {
    // A wiring that cannot be built hears nothing.
    let _ = head.replay(&Board::of([("glue".to_owned(), part.clone())]), &mut Listener(each));
}

/// For each line, how many of its `marks` came after a fitting number of rises of `clock` since its last, and how many did not.
/// `marks` picks, from the levels before and after a step, the lines that mark the end of a frame.
pub(super) fn framing(
    head: &Head,
    clock: usize,
    marks: impl Fn(Levels, Levels) -> u64,
    fits: impl Fn(u32) -> bool,
) -> [(u32, u32); 64] {
    let (mut tally, mut last_mark) = ([(0, 0); 64], [None; 64]);
    let (mut rises, mut edges) = (0, 0);
    for pair in head.steps.windows(2) {
        let (before, now) = (pair[0].levels.pulled_up(), pair[1].levels.pulled_up());
        rises += ((before.low() & now.high()) >> clock & 1) as u32;
        edges += (before.differing(now) >> clock & 1) as usize;
        for line in bits(marks(before, now) & !(1 << clock)) {
            match last_mark[line].replace(rises).map(|last| rises - last) {
                None | Some(0) => {}
                Some(clocks) if fits(clocks) => tally[line].0 += 1,
                Some(_) => tally[line].1 += 1,
            }
        }
        if edges >= CLOCK_EDGES {
            break;
        }
    }
    tally
}

pub(super) fn clocks(head: &Head) -> impl Iterator<Item = usize> {
    bits(head.all()).filter(|&line| head.edges[line] >= 100)
}

/// The pairs of SDA and SCL: SDA moves under a high SCL only after whole bytes.
pub(super) fn i2c_buses(head: &Head) -> Vec<(usize, usize)> {
    let mut buses = Vec::new();
    for scl in clocks(head) {
        let conditions = |before: Levels, now: Levels| {
            if (before.high() & now.high()) >> scl & 1 == 1 {
                before.differing(now) & !(before.unknown | now.unknown)
            } else {
                0
            }
        };
        let tally = framing(head, scl, conditions, |clocks| clocks % 9 == 1 && clocks > 1);
        buses.extend(bits(head.all()).filter(|&sda| tally[sda].0 > tally[sda].1 * 3).map(|sda| (sda, scl)));
    }
    buses
}

pub(super) fn rises(before: Levels, now: Levels) -> u64 {
    before.low() & now.high()
}

/// The lines that rise after a fitting number of clocks, nearly always and at least `fewest` times, and how often each does.
pub(super) fn latches(head: &Head, clock: usize, fewest: u32, fits: impl Fn(u32) -> bool) -> Vec<(usize, u32)> {
    let tally = framing(head, clock, rises, fits);
    let is_latch = |&line: &usize| tally[line].0 >= fewest && tally[line].0 > tally[line].1 * 4;
    bits(head.all()).filter(is_latch).map(|line| (line, tally[line].0)).collect()
}

/// The lines that may carry what `clock` shifts in.
pub(super) fn data_lines(head: &Head, clock: usize, latch: usize) -> impl Iterator<Item = usize> {
    bits(head.all())
        .filter(move |&line| line != clock && line != latch && (4..=head.edges[clock]).contains(&head.edges[line]))
}
