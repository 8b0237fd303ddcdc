//! Finds a MAX7219 or a TM1637 by the commands that it is sent.

use std::collections::BTreeSet;

use super::granted;
use crate::board::PartSpec;
use crate::discovery::buses::{clocks, data_lines, framing, i2c_buses, latches, listen, rises};
use crate::discovery::{Candidate, Confidence, Head};
use crate::parts::led::glyphs;
use crate::parts::led::max7219::flip_segments;
use crate::parts::led::tm1637::Command;
use crate::signal::mask;
use crate::words::count;

/// The most wirings that are replayed.
const MOST_TRIED: usize = 16;
const LONGEST_CHAIN: u32 = 32;

pub(crate) fn max7219(head: &Head) -> Vec<Candidate> {
    let (mut candidates, mut budget) = (Vec::new(), MOST_TRIED);
    for clock in clocks(head) {
        for (load, frames) in latches(head, clock, 3, |clocks| clocks % 16 == 0) {
            let data: Vec<usize> = data_lines(head, clock, load).take(budget).collect();
            if data.is_empty() {
                continue;
            }
            budget -= data.len();
            let fits = |chain: u32| framing(head, clock, rises, |clocks| clocks == 16 * chain)[load].0;
            let chain = (1..=LONGEST_CHAIN).find(|&chain| fits(chain) * 2 > frames).unwrap_or(1);
            // DOUT carries the same words, but later, and so one fewer.
            let tried = data.into_iter().filter_map(|data| try_max7219(head, [data, clock, load], chain));
            candidates
                .extend(tried.max_by_key(|(candidate, words)| (candidate.confidence, *words)).map(|found| found.0));
        }
    }
    candidates
}

/// What a stream of words says if it is read as a MAX7219's.
#[derive(Default)]
struct Words {
    /// The words other than no-ops, and those that no driver would send.
    total: usize,
    strange: usize,
    /// A bit for each register that was written.
    registers: u16,
    is_woken: bool,
    decodes: bool,
    digit_writes: usize,
    /// How often a digit register follows its neighbour, or itself in the next chip.
    in_order: usize,
    values: BTreeSet<u8>,
    last_digit: u8,
}

impl Words {
    fn add(&mut self, [address, value]: [u8; 2]) {
        if [address, value] == [0, 0] {
            return;
        }
        self.total += 1;
        let is_usual = match address {
            1..=9 => true,
            0xa => value < 16,
            0xb => value < 8,
            0xc | 0xf => value < 2 || value == 0xff,
            _ => false,
        };
        if !is_usual {
            self.strange += 1;
            return;
        }
        self.registers |= 1 << address;
        self.is_woken |= address == 0xc && value != 0;
        self.decodes |= address == 9 && value != 0;
        if address <= 8 {
            let last = std::mem::replace(&mut self.last_digit, address);
            self.digit_writes += 1;
            self.in_order += usize::from(address.abs_diff(last) <= 1 || [address, last].contains(&1));
            self.values.insert(value);
        }
    }

    /// The scan limit, the wake-up and one more control register.
    fn is_initialised(&self) -> bool {
        self.is_woken && self.registers >> 0xb & 1 == 1 && (self.registers >> 9).count_ones() >= 3
    }

    fn characters(&self) -> impl Iterator<Item = Option<char>> {
        let shapes: BTreeSet<u8> =
            self.values.iter().map(|value| value & !glyphs::POINT).filter(|&value| value != 0).collect();
        shapes.into_iter().map(|shape| glyphs::character(flip_segments(shape)))
    }

    fn numerals(&self) -> usize {
        self.characters().flatten().filter(char::is_ascii_digit).count()
    }

    fn is_text(&self) -> bool {
        let (all, strangers) = (self.characters().count(), self.characters().filter(Option::is_none).count());
        let letters = self.characters().flatten().filter(|c| c.is_alphanumeric()).count();
        strangers * 8 <= all && (self.numerals() * 2 >= all || (letters >= 3 && letters * 4 >= all * 3))
    }

    fn is_code_b(&self) -> bool {
        self.values.iter().all(|value| value & 0x70 == 0) && self.values.len() >= 3
    }
}

fn try_max7219(head: &Head, lines @ [data, clock, load]: [usize; 3], chain: u32) -> Option<(Candidate, usize)> {
    let mut part =
        PartSpec::new("max7219").pin("din", head.name(data)).pin("clk", head.name(clock)).pin("load", head.name(load));
    if chain > 1 {
        part = part.option("chain", i64::from(chain));
    }
    let mut words = Words::default();
    listen(head, &part, |write| write.bytes.as_chunks().0.iter().for_each(|&word| words.add(word)));
    if words.total < 4 || words.strange * 10 > words.total {
        return None;
    }
    let is_named = head.label(load).to_lowercase().contains("load") && head.label(data).to_lowercase().contains("din");
    // Eight-channel converters take the same words, so only digits that spell something make up for the initialisation.
    let is_swept = (words.registers & 0x1fe).count_ones() >= 4 && words.in_order * 10 >= words.digit_writes * 9;
    let (confidence, evidence) = if words.is_initialised() {
        (Confidence::Sure, "its 16-bit words set the scan limit and wake it")
    } else if is_swept && words.is_text() && words.numerals() >= 4 {
        (Confidence::Likely, "its 16-bit words write numerals to the digit registers in turn")
    } else if is_named {
        (Confidence::Likely, "the channels are named as its pins, and the words address its registers")
    } else if is_swept && words.values.len() > 1 {
        (granted(head, "max7219", Confidence::Thin), "its 16-bit words address registers 1 to 8 in turn")
    } else if head.wanted.kind == Some("max7219") {
        (Confidence::Likely, "its 16-bit words address its registers")
    } else {
        return None;
    };
    let is_digits = words.decodes || words.is_text() || (words.registers >> 9 & 1 == 0 && words.is_code_b());
    let mut unknowns = vec![if is_digits {
        "which end of the display is the left cannot be known; register 8 is taken to be there".to_owned()
    } else {
        "the data forms no characters, so it is drawn as a matrix; which way up that is mounted cannot be known"
            .to_owned()
    }];
    if !is_digits {
        part = part.option("layout", "matrix");
    }
    unknowns.extend((chain > 1).then(|| "the chain is taken to begin on the right".to_owned()));
    let candidate = Candidate {
        parts: vec![("display".to_owned(), part)],
        lines: mask(lines),
        confidence,
        is_named: false,
        what: if chain > 1 { format!("a chain of {chain} MAX7219") } else { "a MAX7219".to_owned() },
        evidence: evidence.to_owned(),
        unknowns,
    };
    Some((candidate, words.total))
}

pub(crate) fn tm1637(head: &Head) -> Vec<Candidate> {
    i2c_buses(head).into_iter().take(MOST_TRIED).filter_map(|(data, clock)| try_tm1637(head, data, clock)).collect()
}

/// Read as I2C, its data and first address commands go to the reserved address 1, which no I2C bus uses.
fn try_tm1637(head: &Head, data: usize, clock: usize) -> Option<Candidate> {
    let part = PartSpec::new("tm1637").pin("clk", head.name(clock)).pin("dio", head.name(data));
    let mut transfers = 0;
    let (mut modes, mut writes, mut controls, mut reads, mut digits, mut starts_at_0) = (0, 0, 0, 0, 0, false);
    listen(head, &part, |transfer| {
        if transfer.kind == "press" {
            return;
        }
        transfers += 1;
        let Some((&command, data)) = transfer.bytes.split_first() else { return };
        match (Command::of(command), data.len()) {
            (Command::Write { .. }, 0) => modes += 1,
            (Command::Control { .. }, 0) => controls += 1,
            (Command::ReadKeys, 1) => reads += 1,
            (Command::Address(first @ 0..6), 1..=8) => {
                (writes, starts_at_0) = (writes + 1, starts_at_0 || first == 0);
                digits = digits.max(data.iter().rposition(|&byte| byte != 0).map_or(0, |last| first + last + 1));
            }
            _ => {}
        }
    });
    if writes == 0 || (modes == 0 && !starts_at_0) || (modes + writes + controls + reads) * 5 < transfers * 4 {
        return None;
    }
    let confidence = match (modes > 0, controls > 0) {
        (true, true) => Confidence::Sure,
        (false, false) if writes < 3 => granted(head, "tm1637", Confidence::Thin),
        _ => Confidence::Likely,
    };
    let digits = digits.clamp(4, 6);
    Some(Candidate {
        parts: vec![("display".to_owned(), if digits > 4 { part.option("digits", digits as i64) } else { part })],
        lines: mask([data, clock]),
        confidence,
        is_named: false,
        what: "a TM1637".to_owned(),
        evidence: format!("its transfers are the chip's commands, with {} to its digits", count(writes, "write")),
        unknowns: vec!["the order of the digits cannot be known; address 0 is taken to be on the left".to_owned()],
    })
}
