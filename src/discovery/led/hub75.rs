//! Finds a HUB75 panel by the names of its connector's pins.

use super::labels;
use crate::board::PartSpec;
use crate::discovery::{Candidate, Confidence, Head};
use crate::signal::mask;

pub(crate) fn hub75(head: &Head) -> Vec<Candidate> {
    named(head).into_iter().collect()
}

fn named(head: &Head) -> Option<Candidate> {
    let moving = |names: &[&str]| labels::line(head, names).filter(|&line| head.edges[line] > 0);
    let clock = moving(&["clk", "clock", "sclk", "sck"])?;
    let latch = moving(&["lat", "latch", "stb", "strobe", "le"])?;
    let enable = labels::line(head, &["oe", "noe", "oen", "oeb", "blank"])?;
    let lettered =
        |stem: &str| ('a'..='e').map_while(|letter| labels::line(head, &[format!("{stem}{letter}")])).collect();
    let stems = ["", "addr", "row", "address"].into_iter();
    let numbered = ["addr", "a", "row", "address"].map(|stem| labels::numbered(head, stem));
    let mut address: Vec<usize> = stems.map(lettered).chain(numbered).find(|lines| (2..=6).contains(&lines.len()))?;
    // A pin that this panel does not use is grounded.
    while address.len() > 2 && address.last().is_some_and(|&line| head.edges[line] == 0) {
        address.pop();
    }
    // The halves are 1 and 2, or 0 and 1.
    let first = usize::from(labels::line(head, &["r2"]).is_some());
    let mut part =
        PartSpec::new("hub75").pin("clk", head.name(clock)).pin("lat", head.name(latch)).pin("oe", head.name(enable));
    part = part.list("address", address.iter().map(|&line| head.name(line)));
    let mut lines = mask(address) | mask([clock, latch, enable]);
    for (index, pin) in ["r1", "g1", "b1", "r2", "g2", "b2"].into_iter().enumerate() {
        let line = labels::line(head, &[format!("{}{}", &pin[..1], first + index / 3)])?;
        (part, lines) = (part.pin(pin, head.name(line)), lines | 1 << line);
    }
    Some(Candidate {
        parts: vec![("panel".to_owned(), part)],
        lines,
        confidence: Confidence::Sure,
        is_named: true,
        what: "a HUB75 panel".to_owned(),
        evidence: "the channels are named as its pins".to_owned(),
        unknowns: Vec::new(),
    })
}
