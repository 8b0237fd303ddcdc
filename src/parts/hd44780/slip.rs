//! Nibbles out of step: which strobe was one too many, and what made it.

use super::Dialect;
use super::bus::Strobe;
use super::framing::{self, Phase, Transfer, Trial};
use crate::parts::kit::{Context, Note};
use crate::rules::hd44780 as rules;
use crate::timing::Outcome;
use crate::units::{Span, Time};

/// What put the nibbles out of step.
#[derive(Debug, Clone, Copy)]
struct Slip {
    time: Time,
    cause: SlipCause,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum SlipCause {
    Glitch(Span),
    SwitchSentTwice,
    HalfRead,
    HalfWrite,
    Unknown,
}

#[derive(Default)]
pub(super) struct Slips {
    /// The one that has not been mended.
    slip: Option<Slip>,
    /// Whether RS or R/W changed in the sample of a strobe next to it.
    rs_in_doubt: bool,
    /// Runs that ended in mid-byte.
    pub odd_runs: u64,
}

impl Slips {
    pub fn mend(&mut self) {
        (self.slip, self.rs_in_doubt) = (None, false);
    }

    /// The index of the strobe too many, and whether the chip's datasheet asks for it.
    #[cold]
    pub fn find_surplus(&mut self, phase: Phase, run: &[Strobe], dialect: Dialect) -> (usize, bool) {
        let nibbles = |index: usize| run.get(index..index + 4).map(|four| [0, 1, 2, 3].map(|at| four[at].nibble()));
        let is_switch = |&index: &usize| {
            run[index].is_instruction()
                && run[index].nibble() == 2
                && matches!(framing::phase_after(phase, &run[..index]), Phase::EightBits)
        };
        let switch = (0..run.len().min(32)).rev().find(is_switch);
        let doubled =
            switch.filter(|&index| matches!(nibbles(index), Some([2, 0 | 4 | 8 | 0xC, 2, _]))).map(|index| index + 1);
        if let Some(index) = doubled.filter(|_| dialect == Dialect::Sitronix) {
            return (index, true);
        }
        let index = doubled.unwrap_or_else(|| surplus(phase, run));
        let cause = if is_glitch(run, index) {
            SlipCause::Glitch(run[index].width())
        } else if switch.is_some_and(|switch| switch + 1 == index) {
            SlipCause::SwitchSentTwice
        } else if run[index].is_read() {
            SlipCause::HalfRead
        } else if index + 1 == run.len() {
            SlipCause::HalfWrite
        } else {
            SlipCause::Unknown
        };
        self.odd_runs += 1;
        self.rs_in_doubt |= self.slip.is_none() && index + 1 == run.len() && run[index].in_doubt;
        self.slip.get_or_insert(Slip { time: run[index].fall, cause });
        (index, false)
    }

    /// Reports a `torn` byte, whose second half is in `run`.
    pub fn report(&self, torn: &Transfer, run: &[Strobe], pins: u128, cx: &mut Context) {
        let outcome = if self.rs_in_doubt { Outcome::Inconclusive } else { Outcome::Fail };
        cx.report(&rules::NIBBLE_SYNC, outcome, torn.end, 0.0, |_| {
            self.describe(torn, run).pins(pins).since(torn.first_fall)
        });
    }

    fn describe(&self, torn: &Transfer, run: &[Strobe]) -> Note {
        let Slip { time, cause } = self.slip.unwrap_or(Slip { time: torn.first_fall, cause: SlipCause::Unknown });
        let restarts = run[0].is_instruction()
            && run.iter().take(3).any(|strobe| matches!(strobe.nibble(), 2 | 3))
            && torn.end - torn.first_fall > Span::ms(1);
        let (what, help) = match cause {
            SlipCause::Glitch(width) => (
                format!("a glitch of {width:.3} on E counted as a strobe"),
                "Shorten or terminate the E wire, and look for a write to its port that pulses it.",
            ),
            SlipCause::SwitchSentTwice => (
                "the switch to 4 bits was sent as two nibbles, but the LCD takes it as one".to_owned(),
                "Send the 0x2 that switches to 4 bits as a single nibble, then the whole Function Set.",
            ),
            SlipCause::HalfRead => (
                "a read had one strobe, not two".to_owned(),
                "Pulse E twice for every read, also when only the busy flag is wanted.",
            ),
            SlipCause::HalfWrite if restarts => (
                "the firmware restarted between two nibbles, and did not send the reset sequence".to_owned(),
                "Begin the initialisation with the nibbles 3, 3, 3, 2, which work from any state.",
            ),
            SlipCause::HalfWrite => (
                "another transfer cut in between the two nibbles of a byte".to_owned(),
                "Write to the LCD from one place only, or keep interrupts off while a byte is sent.",
            ),
            SlipCause::Unknown => ("a nibble is missing or surplus".to_owned(), rules::NIBBLE_SYNC.fix),
        };
        Note::new(format!("the nibbles went out of step at {time}: {what}. The byte 0x{:02X} is joined from halves whose RS or R/W differ", torn.byte)).help(help)
    }
}

/// Whether strobe `index` of `run` is much narrower than the others.
fn is_glitch(run: &[Strobe], index: usize) -> bool {
    let neighbours = [index.checked_sub(1), Some(index + 1)].into_iter().filter_map(|other| run.get(other?));
    neighbours.map(Strobe::width).min().is_some_and(|usual| run[index].width() * 3 < usual)
}

/// The strobe that is most likely one too many in a run that ends in mid-byte.
fn surplus(phase: Phase, run: &[Strobe]) -> usize {
    let cost = |index: usize| {
        let Trial { oddness, too_early, after } = Trial::new(phase, run, Some(index), false);
        let suspect = is_glitch(run, index) || run[index].stray;
        oddness + too_early * 2.0 + if after.is_mid_byte() { 1e6 } else { 0.0 } - if suspect { 6.0 } else { 0.0 }
    };
    // In a long run only the strobes that break the rhythm are worth the trial.
    let rhythm_break = |&index: &usize| {
        let gap = |index: usize| Some(run.get(index + 1)?.fall - run.get(index)?.fall);
        let pair = index.checked_sub(2).and_then(gap).zip(gap(index));
        run.len() <= 24
            || pair.is_none_or(|(earlier, now)| !(0.7..1.4).contains(&now.ratio(earlier)))
            || is_glitch(run, index)
    };
    let trials = (0..run.len()).filter(rhythm_break).take(24).chain([run.len() - 1]);
    trials
        .map(|index| (cost(index), index))
        .min_by(|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1)))
        .map_or(0, |(_, index)| index)
}
