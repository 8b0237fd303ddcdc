//! Finds the wiring from the capture: from names, from saved analyzer settings, and from behaviour.
//!
//! Each detective looks at a bounded [`Head`] of the capture for one kind of device. A new one is a
//! module here and a line in [`DETECTIVES`].

mod backpack;
mod buses;
mod head;
mod key_chips;
mod keypad;
mod lcd;
mod led;

use std::cmp::Reverse;

pub(crate) use head::Head;

use crate::board::{Board, Channels, PartSpec};
use crate::capture::{Capture, ChannelId};
use crate::error::{Error, Result};
use crate::parts::kit::Role;
use crate::results::WiringOrigin;
use crate::signal::bits;
use crate::words::{count, list};

static DETECTIVES: &[fn(&Head) -> Vec<Candidate>] = &[
    // One line a detective.
    lcd::on_the_lines,
    backpack::behind_expander,
    backpack::behind_register,
    led::max7219,
    led::tm1637,
    led::hub75,
    led::seven_segment,
    keypad::matrix,
    key_chips::by_names,
];

/// The fewest lines on which a further device could sit.
const ROOM_FOR_A_DEVICE: u32 = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Confidence {
    /// Worth naming to the user, but never used.
    Thin,
    /// The traffic fits and nothing else does, but there is little of it or it lacks a signature.
    Likely,
    /// The traffic holds a signature that other buses do not produce.
    Sure,
}

/// A device, with any glue before it, that the capture may show.
#[derive(Debug, Clone)]
pub(crate) struct Candidate {
    /// By name, the device last. Nets are named by [`Head::name`].
    pub parts: Vec<(String, PartSpec)>,
    /// The lines of the head that no other device can have. Two equally good claims to one line are refused.
    pub lines: u64,
    pub confidence: Confidence,
    /// Whether the channels' names alone say which line is which pin.
    pub is_named: bool,
    /// What it is, with its article: "a 4-bit HD44780 bus".
    pub what: String,
    /// Why: "it holds the reset sequence and 26 characters of text".
    pub evidence: String,
    /// What cannot be known, a sentence each, with no full stop.
    pub unknowns: Vec<String>,
}

impl Candidate {
    /// The flags that state this wiring, where flags can.
    fn flags(&self) -> String {
        let pins = |part: &PartSpec| {
            part.pins
                .iter()
                .map(|(pin, nets)| format!("{pin}={}", nets.names().join(",")))
                .collect::<Vec<_>>()
                .join(",")
        };
        match &self.parts[..] {
            [(_, part)] => {
                let options: String = part.options.iter().map(|(key, value)| format!(" --set {key}={value}")).collect();
                format!("--chip {} --pin '{}'{options}", part.chip, pins(part))
            }
            parts => format!(
                "a board file with {}",
                list(parts.iter().map(|(name, part)| format!("{name} ({}: {})", part.chip, pins(part))))
            ),
        }
    }
}

/// What the user has said of the one part that is looked for.
#[derive(Default)]
pub(crate) struct Wanted {
    pub kind: Option<&'static str>,
    pub pins: Vec<(String, ChannelId)>,
}

/// The wiring that was found.
pub(crate) struct Discovery {
    pub parts: Vec<(String, PartSpec)>,
    pub origin: WiringOrigin,
    /// What was found, how sure that is, and what cannot be known.
    pub notes: Vec<String>,
}

impl Discovery {
    fn add(&mut self, mut candidate: Candidate) {
        let sureness = if candidate.confidence == Confidence::Sure { "sure" } else { "likely" };
        self.notes.push(format!("found {} ({sureness}: {})", candidate.what, candidate.evidence));
        self.notes.append(&mut candidate.unknowns);
        if !candidate.is_named {
            self.origin = WiringOrigin::Waveforms;
        }
        let is_taken = |name: &str| self.parts.iter().any(|(other, _)| other == name);
        if candidate.parts.iter().any(|(name, _)| is_taken(name)) {
            let is_free = |n: &usize| !candidate.parts.iter().any(|(name, _)| is_taken(&format!("{name}{n}")));
            let number = (2..).find(is_free).unwrap_or_default();
            renumber(&mut candidate.parts, number);
        }
        self.parts.append(&mut candidate.parts);
    }
}

/// Appends `number` to the names of `parts`, and to their nets that mention them.
fn renumber(parts: &mut [(String, PartSpec)], number: usize) {
    let names: Vec<String> = parts.iter().map(|(name, _)| name.clone()).collect();
    for (name, part) in parts {
        *name += &number.to_string();
        for net in part.pins.values_mut().flat_map(|nets| nets.names_mut()) {
            if let Some((glue, output)) =
                net.split_once('.').filter(|(glue, _)| names.iter().any(|name| name == glue.trim_start_matches('!')))
            {
                *net = format!("{glue}{number}.{output}");
            }
        }
    }
}

/// Finds the devices of `capture`. It is an error if there is none, or if two wirings fit equally.
pub(crate) fn discover(
    capture: &Capture,
    channels: &Channels,
    threshold: Option<f64>,
    wanted: &Wanted,
) -> Result<Discovery> {
    let mut discovery = Discovery { parts: Vec::new(), origin: WiringOrigin::Names, notes: Vec::new() };
    let mut head = Head::new(capture, channels, threshold, wanted);
    let mut named = lcd::stated(capture, &head).filter(|_| wanted.kind.is_none_or(|kind| kind == lcd::KIND));
    if named.as_ref().is_some_and(|named| named.is_doubtful) {
        let mut trial = Head::new(capture, channels, threshold, wanted);
        trial.read(capture, |_| true)?;
        let data = |part: &PartSpec| ["d4", "d5", "d6", "d7"].map(|pin| part.pins.get(pin).cloned());
        let found = lcd::on_the_lines(&trial).into_iter().find(|candidate| candidate.confidence > Confidence::Thin);
        named = named.filter(|named| {
            found.is_none_or(|found| {
                found.parts.iter().all(|(_, part)| data(part).iter().all(|net| data(&named.part).contains(net)))
            })
        });
    }
    if let Some(named) = &named {
        discovery = Discovery {
            parts: vec![("lcd".to_owned(), named.part.clone())],
            origin: named.origin,
            notes: named.notes.clone(),
        };
        head.leave_out(&named.channels);
        // The other signals of a simulation are the design's insides, not more devices.
        let is_simulation = capture.header.resolution.rate().is_none()
            && channels.all.iter().any(|channel| channel.scope != channels.all[0].scope);
        if head.width() <= ROOM_FOR_A_DEVICE as usize || is_simulation || wanted.kind.is_some() {
            return Ok(discovery);
        }
    }
    let mut candidates = Vec::new();
    head.read(capture, |head| {
        candidates = DETECTIVES
            .iter()
            .flat_map(|detective| detective(head))
            .filter(|candidate| is_wanted(candidate, wanted))
            .collect();
        candidates.sort_by_key(|candidate| Reverse((candidate.confidence, candidate.lines.count_ones())));
        let usable = || candidates.iter().filter(|candidate| candidate.confidence > Confidence::Thin);
        let unexplained = head.moving() & !usable().fold(0, |lines, candidate| lines | candidate.lines);
        let has_display =
            named.is_some() || usable().any(|candidate| wanted.kind.is_some() || has_role(candidate, Role::Display));
        // A keypad's row shows only once one of its keys is pressed.
        let awaits_rows = head.moving() != head.all() && usable().any(|candidate| has_role(candidate, Role::Input));
        has_display && !awaits_rows && unexplained.count_ones() < ROOM_FOR_A_DEVICE
    })?;
    let mut taken = 0;
    for (index, candidate) in candidates.iter().enumerate() {
        if candidate.confidence == Confidence::Thin || candidate.lines & taken != 0 {
            continue;
        }
        let rivals = |other: &Candidate| {
            other.confidence == candidate.confidence
                && other.lines & taken == 0
                && other.lines & candidate.lines != 0
                && other.lines.count_ones() == candidate.lines.count_ones()
        };
        if !candidates[index + 1..].iter().any(rivals) {
            discovery.add(candidate.clone());
        } else if discovery.parts.is_empty() {
            return Err(refusal("more than one wiring fits the capture", &head, &candidates));
        } else {
            discovery.notes.push(format!(
                "{} may be there too, but more than one wiring fits it, so it is not checked",
                candidate.what
            ));
        }
        taken |= candidate.lines;
    }
    if discovery.parts.is_empty() {
        let cause = match (head.moving(), candidates.is_empty(), head.stopped_after) {
            (0, _, None) => "no line ever moves, so there is nothing to check",
            (_, true, None) => "no display or keypad was found in the capture",
            (_, true, Some(_)) => "no display or keypad was found at the start of the capture",
            (_, false, _) => "the evidence for a display or keypad is too thin",
        };
        return Err(refusal(cause, &head, &candidates));
    }
    Ok(discovery)
}

/// The address that an expander with none stated most likely has, leaving aside those `taken`.
pub(crate) fn expander_address(
    capture: &Capture,
    channels: &Channels,
    threshold: Option<f64>,
    expander: &PartSpec,
    taken: &[u8],
) -> Result<Option<u8>> {
    let wanted = Wanted::default();
    let mut head = Head::new(capture, channels, threshold, &wanted);
    let nets = expander.pins.values().flat_map(|nets| nets.names());
    head.keep_only(
        &nets.filter_map(|net| channels.find(net.trim_start_matches('!')).ok().flatten()).collect::<Vec<_>>(),
    );
    let mut address = None;
    head.read(capture, |head| {
        address = backpack::likeliest_address(head, expander, taken);
        address.is_some_and(backpack::is_expander_address)
    })?;
    Ok(address)
}

fn kinds(candidate: &Candidate) -> impl Iterator<Item = &'static crate::parts::kit::Kind> {
    candidate.parts.iter().filter_map(|(_, part)| Some(crate::chips::Chip::load(&part.chip, "".as_ref()).ok()?.kind))
}

fn has_role(candidate: &Candidate, role: Role) -> bool {
    kinds(candidate).any(|kind| kind.role == role)
}

fn is_wanted(candidate: &Candidate, wanted: &Wanted) -> bool {
    wanted.kind.is_none_or(|wanted| kinds(candidate).any(|kind| kind.name == wanted))
}

fn refusal(cause: &str, head: &Head, candidates: &[Candidate]) -> Error {
    let still: Vec<_> = bits(head.all() & !head.moving()).map(|line| head.name(line)).collect();
    let activity = bits(head.moving()).map(|line| {
        let at_least = if head.is_whole(line) { "" } else { "over " };
        format!("{} ({at_least}{})", head.name(line), count(head.edges[line], "edge"))
    });
    let mut error = Error::new(cause);
    if let Some(span) = head.stopped_after {
        error = error.help(format!("only the first {span:.3} of the capture was searched"));
    }
    if head.moving() != 0 {
        error = error.help(format!("channels: {}", list(activity)));
    }
    if !still.is_empty() {
        let rest =
            head.stopped_after.map_or("never move".to_owned(), |span| format!("do not move in the first {span:.3}"));
        error = error.help(format!("channels that {rest}: {}", list(still)));
    }
    let analog: Vec<_> =
        head.channels.all.iter().filter(|channel| channel.analog).map(|channel| &channel.name).collect();
    if !analog.is_empty() && !head.reads_analog() {
        error = error.help(format!(
            "analog channels ({}) are read as logic lines only with a threshold, as in --threshold 1.5",
            list(analog)
        ));
    }
    for candidate in candidates.iter().take(4) {
        error = error.help(format!(
            "it may be {} ({}); if so, use {}",
            candidate.what,
            candidate.evidence,
            candidate.flags()
        ));
    }
    match (candidates.is_empty(), head.moving()) {
        (true, 0) if head.stopped_after.is_none() => {
            error.help("check the probes and their ground, and capture while the board is at work")
        }
        (true, _) => error
            .help("state the wiring with --chip and --pin (as in --pin rs=D0,e=D1,d4=D2,...), --backpack or --board"),
        (false, _) => error,
    }
}

impl Board {
    /// A board of `parts` and nothing else.
    pub(crate) fn of(parts: impl IntoIterator<Item = (String, PartSpec)>) -> Self {
        let mut board = Self::default();
        board.parts.extend(parts);
        board
    }
}
