//! Finds an HD44780 bus that is wired straight to the analyzer.

use indexmap::IndexMap;

use super::{Candidate, Confidence, Head};
use crate::board::{PartSpec, by_names};
use crate::capture::{Capture, ChannelId};
use crate::parts::hd44780::identify::{self, Assignment, Match, Search, Standing};
use crate::results::WiringOrigin;
use crate::signal::bits;

pub(super) const KIND: &str = "hd44780";
pub(super) const CHIP: &str = "hd44780u";

const PINS: [&str; 14] = ["rs", "rw", "e", "e2", "d0", "d1", "d2", "d3", "d4", "d5", "d6", "d7", "vcc", "backlight"];
const LOW: [&str; 4] = ["d0", "d1", "d2", "d3"];
const HIGH: [&str; 4] = ["d4", "d5", "d6", "d7"];

/// A wiring that the user has stated, one way or another.
pub(super) struct Stated {
    pub part: PartSpec,
    pub channels: Vec<ChannelId>,
    pub origin: WiringOrigin,
    pub notes: Vec<String>,
    /// Whether the data lines may only seem named, being the analyzer's default D4 to D7.
    pub is_doubtful: bool,
}

/// The wiring by the channels' names or the saved analyzer settings, with any `--pin` laid over it.
pub(super) fn stated(capture: &Capture, head: &Head) -> Option<Stated> {
    let saved = capture.header.saved_wiring.iter();
    let saved = saved.map(|saved| (saved.pins.iter().copied().collect(), WiringOrigin::Session));
    saved
        .chain([(by_names(head.channels, &PINS), WiringOrigin::Names)])
        .find_map(|(pins, origin)| complete(pins, origin, head))
}

fn complete(mut pins: IndexMap<&'static str, ChannelId>, origin: WiringOrigin, head: &Head) -> Option<Stated> {
    let (mut notes, mut is_doubtful) = (Vec::new(), false);
    for (pin, channel) in &head.wanted.pins {
        pins.retain(|_, other| other != channel);
        pins.extend(PINS.iter().find(|known| *known == pin).map(|pin| (*pin, *channel)));
    }
    let has = |pins: &IndexMap<&str, ChannelId>, names: &[&str]| names.iter().all(|pin| pins.contains_key(pin));
    if has(&pins, &LOW) && !HIGH.iter().any(|pin| pins.contains_key(pin)) {
        for (low, high) in LOW.into_iter().zip(HIGH) {
            let channel = pins.shift_remove(low)?;
            pins.insert(high, channel);
        }
        notes.push("the four data lines, numbered 0 to 3, are taken as the LCD's D4 to D7".to_owned());
    } else if !has(&pins, &LOW) {
        let is_given = |pin: &&str| head.wanted.pins.iter().any(|(given, _)| given == pin);
        let is_default = |pin: &&str| pins.get(pin).is_some_and(|&channel| has_default_name(head, channel));
        is_doubtful = origin == WiringOrigin::Names
            && LOW.iter().any(is_default)
            && HIGH.iter().all(is_default)
            && !HIGH.iter().any(is_given);
        pins.retain(|pin, _| !LOW.contains(pin));
    }
    if !has(&pins, &["rs", "e"]) || !has(&pins, &HIGH) {
        return None;
    }
    let wired = PINS.iter().filter_map(|pin| Some((pin, *pins.get(pin)?)));
    let part = wired.fold(PartSpec::new(CHIP), |part, (pin, channel)| part.pin(pin, head.channels.name(channel)));
    Some(Stated { part, channels: pins.into_values().collect(), origin, notes, is_doubtful })
}

/// Whether the channel is called D4 because it is the analyzer's fifth.
fn has_default_name(head: &Head, channel: ChannelId) -> bool {
    let number = head.channels.get(channel).name.strip_prefix('D').and_then(|number| number.parse::<usize>().ok());
    number.is_some_and(|number| number == channel.0)
}

/// The LCD on the lines themselves. Pins that are stated, or named beyond doubt, are taken as given.
pub(super) fn on_the_lines(head: &Head) -> Vec<Candidate> {
    let given = head
        .wanted
        .pins
        .iter()
        .filter_map(|(pin, channel)| Some((*PINS.iter().find(|known| *known == pin)?, *channel)));
    let mut fixed: Vec<_> = given.filter_map(|(pin, channel)| Some((pin, head.line_of(channel)?))).collect();
    let given = Search { lines: head.all(), fixed: fixed.clone() };
    for (pin, channel) in by_names(head.channels, &PINS[..3]) {
        let line =
            head.line_of(channel).filter(|line| !fixed.iter().any(|(other, taken)| *other == pin || taken == line));
        fixed.extend(line.map(|line| (pin, line)));
    }
    let is_hinted = fixed.len() > given.fixed.len();
    let mut matches = identify::search(&head.steps, &Search { lines: head.all(), fixed });
    if is_hinted && matches.iter().all(|found| found.standing == Standing::Thin) {
        matches = identify::search(&head.steps, &given);
    }
    let mut candidates = Vec::new();
    while let Some(best) = matches.first().cloned() {
        let second = second_enable(head, &best);
        let mut claimed = second.map_or(0, |e| 1 << e);
        let contenders = contenders(&matches);
        claimed |= contenders.iter().fold(0, |lines, found| lines | found.assignment.lines());
        for found in contenders {
            let mut part = wire(&found.assignment, |line| head.name(line));
            let mut unknowns = Vec::new();
            if let Some(second) = second {
                let mut enables = [found.assignment.e, second];
                enables.sort_by_key(|&e| {
                    head.steps.windows(2).position(|pair| (pair[0].levels.low() & pair[1].levels.high()) >> e & 1 == 1)
                });
                part = part.pin("e", head.name(enables[0])).pin("e2", head.name(enables[1]));
                unknowns.push(
                    "two enables share the bus, so it is taken as a 40x4 whose upper half is the one strobed first"
                        .to_owned(),
                );
            }
            let what = format!("an HD44780 bus of {} bits", found.assignment.data.len());
            candidates.push(Candidate { unknowns, ..candidate(&best, vec![("lcd".to_owned(), part)], claimed, what) });
        }
        matches.retain(|other| other.assignment.lines() & claimed == 0);
    }
    candidates
}

/// Two enables on one bus are the halves of a 40x4, or two modules, which look the same.
fn second_enable(head: &Head, first: &Match) -> Option<usize> {
    let is_alike = |other: Match| {
        other.standing >= first.standing.max(Standing::Likely)
            && (0.4..2.5).contains(&other.width.ratio(first.width))
            && other.writes != first.writes
    };
    bits(head.moving() & !first.assignment.lines())
        .find(|&e| identify::assess(&head.steps, &Assignment { e, ..first.assignment.clone() }).is_some_and(is_alike))
}

/// The best match, and a second if that fits about as well but reads differently.
pub(super) fn contenders(matches: &[Match]) -> Vec<&Match> {
    /// In nats: the best must be twenty times as likely as the next.
    const CLEAR_LEAD: f32 = 3.0;
    let Some(best) = matches.first() else { return Vec::new() };
    let close = matches.iter().take_while(|other| other.score > best.score - CLEAR_LEAD);
    let rival = close.filter(|other| other.assignment.e == best.assignment.e).find(|other| other.writes != best.writes);
    [Some(best), rival].into_iter().flatten().collect()
}

pub(super) fn wire(assignment: &Assignment, net: impl Fn(usize) -> String) -> PartSpec {
    assignment.pins().into_iter().fold(PartSpec::new(CHIP), |part, (pin, line)| part.pin(pin, net(line)))
}

pub(super) fn candidate(found: &Match, parts: Vec<(String, PartSpec)>, lines: u64, what: String) -> Candidate {
    let confidence = match found.standing {
        Standing::Sure => Confidence::Sure,
        Standing::Likely => Confidence::Likely,
        Standing::Thin | Standing::None => Confidence::Thin,
    };
    Candidate {
        parts,
        lines,
        confidence,
        is_named: false,
        what,
        evidence: found.evidence.clone(),
        unknowns: Vec::new(),
    }
}
