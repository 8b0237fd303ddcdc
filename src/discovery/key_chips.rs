//! Key encoders and parallel-in registers whose channels carry the datasheet's own pin names.

use super::{Candidate, Confidence, Head};
use crate::board::{Board, PartSpec};
use crate::rules::shift;
use crate::signal::mask;
use crate::words::list;

const LONGEST_CHAIN: i64 = 8;

/// Words that only say where a line is. `n` is not among them: QH_n is another pin than QH.
const QUALIFIERS: [&str; 13] =
    ["key", "keys", "keypad", "kb", "pin", "sig", "net", "wire", "reg", "out", "o", "io", "i"];

/// The line whose name is one of `spellings`. A bare name wins over a qualified one.
fn named(head: &Head, spellings: &[&str]) -> Option<usize> {
    head.named(spellings, &[]).chain(head.named(spellings, &QUALIFIERS)).next()
}

fn candidate(head: &Head, part: PartSpec, lines: &[usize], what: &str) -> Candidate {
    Candidate {
        parts: vec![("keys".to_owned(), part)],
        lines: mask(lines),
        confidence: Confidence::Likely,
        is_named: true,
        what: what.to_owned(),
        evidence: format!("the channels {}", list(lines.iter().map(|&line| head.name(line)))),
        unknowns: vec!["the labels of the keys cannot be known; give them as `keys`".to_owned()],
    }
}

pub(super) fn by_names(head: &Head) -> Vec<Candidate> {
    encoder(head).into_iter().chain(register(head)).collect()
}

fn encoder(head: &Head) -> Option<Candidate> {
    // GPIB has a DAV too, but no lines called A to D.
    let available = named(head, &["dav", "da", "dataavailable"]).filter(|&line| head.edges[line] > 0)?;
    let output = |letter| named(head, &[letter, &format!("out{letter}"), &format!("data{letter}")]);
    let mut lines: Vec<_> = ["a", "b", "c", "d", "e"].into_iter().map_while(output).collect();
    let chip = match lines.len() {
        4 => "mm74c922",
        5 => "mm74c923",
        _ => return None,
    };
    let mut part =
        PartSpec::new(chip).pin("da", head.name(available)).list("data", lines.iter().map(|&line| head.name(line)));
    lines.push(available);
    if let Some(enable) = named(head, &["oe", "noe", "oen"]) {
        part = part.pin("oe", head.name(enable));
        lines.push(enable);
    }
    Some(candidate(head, part, &lines, &format!("an {} key encoder", chip.to_uppercase())))
}

fn register(head: &Head) -> Option<Candidate> {
    let (load, q) = (named(head, &["shld", "shnld", "pl", "npl", "pln"])?, named(head, &["qh", "q7"])?);
    let clock = named(head, &["clk", "cp", "clock", "sck"])?;
    let mut lines = vec![load, clock, q];
    let mut part =
        PartSpec::new("74hc165").pin("load", head.name(load)).pin("clk", head.name(clock)).pin("q", head.name(q));
    if let Some(inhibit) = named(head, &["clkinh", "inh", "ce", "nce"]) {
        part = part.pin("inh", head.name(inhibit));
        lines.push(inhibit);
    }
    let is_read_whole = |part: &PartSpec| {
        let replayed = head.replay(&Board::of([("keys".to_owned(), part.clone())]), &mut ()).unwrap_or_default();
        replayed.first().map(|part| part.ledger.counts(&shift::BIT_COUNT)).is_some_and(|words| words.pass > words.warn)
    };
    let chains = (1..=LONGEST_CHAIN).map(|chain| part.clone().option("chain", chain));
    Some(candidate(head, chains.take_while(is_read_whole).last()?, &lines, "a 74HC165 with buttons"))
}
