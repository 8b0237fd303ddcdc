//! sigrok session files (.sr), versions 1 and 2, as PulseView and sigrok-cli save them.
//!
//! A ZIP archive of `version`, `metadata` and raw samples, which are split over numbered members.

use std::collections::BTreeMap;
use std::ops::Range;
use std::thread::Scope;

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::is_not;
use nom::character::complete::char;
use nom::combinator::rest;
use nom::sequence::{delimited, separated_pair};

use super::analog::{AnalogTrack, Comparators};
use super::archive::{Archive, Joined};
use super::clock::SampleClock;
use super::format::{Format, Opened, Reader};
use super::pass::{Flow, Steps};
use super::relay::{Relay, Runner};
use super::samples::SampleTrack;
use super::source::{Source, damaged};
use super::track::{Track, merge};
use super::{Channel, Header, Tap, limits};
use crate::error::{Error, Result};
use crate::units::Rate;

pub(super) const FORMAT: Format =
    Format { title: "sigrok sessions (.sr)", recognises: |source| source.has_member("metadata"), open };

/// The least that is worth handing to another thread, and the fewest such legs that are worth starting it.
const LEG_BYTES: u64 = 4 << 20;
const FEWEST_LEGS: usize = 4;

struct Session {
    archive: Archive,
    clock: SampleClock,
    logic: Members,
    legs: Vec<Leg>,
    /// Bytes in a logic sample.
    width: usize,
    /// One for each channel of the header.
    places: Vec<Place>,
}

/// Where a channel's samples are.
enum Place {
    Bit(usize),
    Analog(Members),
}

/// The members that hold one stream of samples, in order.
#[derive(Default)]
struct Members {
    names: Vec<String>,
    size: u64,
}

fn open(source: &Source, given_rate: Option<Rate>) -> Result<Opened> {
    let archive = source.archive()?;
    let version = archive.metadata("version")?;
    if !matches!(version.trim(), "1" | "2") {
        let version: String = version.trim().chars().take(20).collect();
        return Err(Error::new(format!("sigrok session version `{version}` is not known; versions 1 and 2 are"))
            .help("export the capture as VCD"));
    }
    let metadata = archive.metadata("metadata")?;
    let device = section(&metadata, "device 1")?;
    let logic = device.get("capturefile").map_or(Ok(Members::default()), |name| members(&archive, name))?;
    let width = match device.get("unitsize").map(|text| text.parse::<usize>()) {
        _ if logic.size == 0 => 0,
        Some(Ok(width @ 1..)) => limits::CHANNELS.check(width.saturating_mul(8))? / 8,
        _ => return Err(damaged("its metadata gives no usable `unitsize`")),
    };

    let (mut channels, mut places) = (Vec::new(), Vec::new());
    // A probe beyond the width of a sample was named but not recorded.
    for (number, name) in numbered(&device, "probe")?.into_iter().filter(|&(number, _)| number <= width * 8) {
        channels.push(Channel::plain(channels.len(), name, false));
        places.push(Place::Bit(number - 1));
    }
    for (number, name) in numbered(&device, "analog")? {
        let members = members(&archive, &format!("analog-1-{number}"))?;
        if members.size > 0 {
            channels.push(Channel::plain(channels.len(), name, true));
            places.push(Place::Analog(members));
        }
    }
    if channels.is_empty() {
        let cause = if logic.size == 0 { "the session holds no samples" } else { "the session names no channels" };
        return Err(Error::new(cause).help("run the acquisition, then save the session again"));
    }
    let stated_rate = device.get("samplerate").and_then(|rate| rate.parse().ok());
    let (header, clock) = Header::sampled("sigrok-session", channels, stated_rate, given_rate)?;
    let legs = legs(&archive, &logic, width);
    Ok(Opened { header, reader: Box::new(Session { archive, clock, logic, legs, width, places }) })
}

impl Reader for Session {
    fn read(&self, taps: &[Tap], steps: &mut Steps<'_>) -> Flow {
        std::thread::scope(|scope| merge(self.tracks(taps, scope), 0, steps))
    }
}

impl Session {
    fn tracks<'a>(&'a self, taps: &[Tap], scope: &'a Scope<'a, '_>) -> Vec<Box<dyn Track + 'a>> {
        let mut tracks: Vec<Box<dyn Track>> = Vec::new();
        for (channel, place) in self.places.iter().enumerate() {
            let Place::Analog(Members { names, size }) = place else { continue };
            let comparators = Comparators::of(taps, |tapped| tapped.0 == channel);
            // With no taps at all, some track must still give the length of the capture.
            if comparators.lines() != 0 || taps.is_empty() && tracks.is_empty() && self.logic.size == 0 {
                tracks.push(Box::new(AnalogTrack::new(
                    self.archive.joined(names.clone()),
                    *size,
                    self.clock,
                    comparators,
                )));
            }
        }
        let bit_of = |(line, tap): (usize, &Tap)| match self.places[tap.channel().0] {
            Place::Bit(bit) => Some((line, bit)),
            Place::Analog(_) => None,
        };
        let bits: Vec<_> = taps.iter().enumerate().filter_map(bit_of).collect();
        if !bits.is_empty() || tracks.is_empty() {
            let track = |names| {
                SampleTrack::new(self.archive.joined(names), self.logic.size, self.width, self.clock, bits.clone())
            };
            let runner = || LegTrack { session: self, track: track(Vec::new()) };
            match (self.legs.len() >= FEWEST_LEGS).then(|| Relay::start(scope, self.legs.len(), runner)).flatten() {
                Some(relay) => tracks.push(Box::new(relay)),
                None => tracks.push(Box::new(track(self.logic.names.clone()))),
            }
        }
        tracks
    }
}

/// Logic members that one thread inflates in one go.
struct Leg {
    members: Range<usize>,
    first_sample: u64,
}

/// Cuts the logic members into legs, where a member ends with a whole sample.
fn legs(archive: &Archive, logic: &Members, width: usize) -> Vec<Leg> {
    let (mut legs, mut offset, mut leg_bytes) = (Vec::<Leg>::new(), 0u64, 0u64);
    for (index, name) in logic.names.iter().enumerate() {
        match legs.last_mut() {
            Some(leg) if leg_bytes < LEG_BYTES || !offset.is_multiple_of(width as u64) => leg.members.end += 1,
            _ => {
                legs.push(Leg { members: index..index + 1, first_sample: offset / width.max(1) as u64 });
                leg_bytes = 0;
            }
        }
        let size = archive.size(name).unwrap_or(0);
        (offset, leg_bytes) = (offset.saturating_add(size), leg_bytes.saturating_add(size));
    }
    legs
}

struct LegTrack<'a> {
    session: &'a Session,
    track: SampleTrack<Joined>,
}

impl Runner for LegTrack<'_> {
    fn begin_leg(&mut self, leg: usize) {
        let Session { archive, logic, legs, .. } = self.session;
        self.track.jump(archive.joined(logic.names[legs[leg].members.clone()].to_vec()), legs[leg].first_sample);
    }

    fn track(&mut self) -> &mut dyn Track {
        &mut self.track
    }
}

/// The member `base` or, failing that, `base-1`, `base-2` and so on.
fn members(archive: &Archive, base: &str) -> Result<Members> {
    let mut names = vec![base.to_owned()];
    if !archive.contains(base) {
        names = (1..).map(|number| format!("{base}-{number}")).take_while(|name| archive.contains(name)).collect();
        // Reading up to a hole would silently judge a part of the capture as the whole.
        let number = |name: &str| name.strip_prefix(base)?.strip_prefix('-')?.parse::<usize>().ok();
        if archive.names().any(|name| number(&name).is_some_and(|number| number > names.len())) {
            return Err(damaged(format!("it has no member `{base}-{}`", names.len() + 1)));
        }
    }
    let size = names.iter().filter_map(|name| archive.size(name)).fold(0, u64::saturating_add);
    Ok(Members { names, size })
}

/// The values of the keys `prefix1`, `prefix2` and so on, by number.
fn numbered(keys: &BTreeMap<&str, String>, prefix: &str) -> Result<BTreeMap<usize, String>> {
    let mut found = BTreeMap::new();
    for (key, name) in keys {
        if let Some(Ok(number @ 1..)) = key.strip_prefix(prefix).map(str::parse) {
            found.insert(number, name.clone());
            limits::CHANNELS.check(found.len())?;
        }
    }
    Ok(found)
}

/// The keys and values of one section of a GLib key file.
pub(super) fn section<'a>(text: &'a str, wanted: &str) -> Result<BTreeMap<&'a str, String>> {
    enum Line<'a> {
        Section(&'a str),
        Entry((&'a str, &'a str)),
    }
    let (mut keys, mut inside) = (BTreeMap::new(), false);
    for line in text.lines() {
        let heading = delimited(char('['), is_not("]"), char(']')).map(Line::Section);
        let entry = separated_pair(is_not("="), char('='), rest).map(Line::Entry);
        let parsed: nom::IResult<&str, Line<'_>> = alt((heading, entry)).parse(line.trim());
        match parsed {
            Ok((_, Line::Section(name))) => inside = name == wanted,
            Ok((_, Line::Entry((key, value)))) if inside => {
                limits::NAME_LENGTH.check(value.len())?;
                keys.insert(key.trim(), unescaped(value.trim()));
                // A channel has a handful of keys at most.
                limits::CHANNELS.check(keys.len() / 16)?;
            }
            _ => {}
        }
    }
    Ok(keys)
}

fn unescaped(value: &str) -> String {
    let mut characters = value.chars();
    let next = || match characters.next()? {
        '\\' => Some(match characters.next().unwrap_or('\\') {
            's' => ' ',
            'n' => '\n',
            't' => '\t',
            'r' => '\r',
            other => other,
        }),
        plain => Some(plain),
    };
    std::iter::from_fn(next).collect()
}
