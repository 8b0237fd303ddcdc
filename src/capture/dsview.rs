//! DSView sessions (.dsl), from DreamSourceLab's analyzers.
//!
//! A ZIP archive of `header` and the samples: in version 1 all channels side by side, and from
//! version 2 a stream of bits for each channel, split over numbered members.

use std::collections::BTreeMap;
use std::io::Read;

use serde::Deserialize;

use super::archive::Archive;
use super::clock::SampleClock;
use super::format::{Format, Opened, Reader};
use super::pass::{Flow, Steps};
use super::samples::SampleTrack;
use super::sigrok_session::section;
use super::source::{Source, damaged, fill, share};
use super::track::{Reached, Track, lines_by_channel, merge};
use super::{Channel, ChannelId, Header, SavedWiring, Tap, limits};
use crate::error::{Error, Result};
use crate::signal::{Levels, Step};
use crate::units::Rate;

pub(super) const FORMAT: Format =
    Format { title: "DSView sessions (.dsl)", recognises: |source| source.has_member("header"), open };

const EXPORT: &str = "in DSView, choose File > Export and save the capture as CSV or VCD";
/// A stretch ends early at this many changes, so that 64 busy tracks stay small.
const STRETCH_CHANGES: usize = 4096;
const STRETCH_BYTES: usize = 32 << 10;

struct Session {
    archive: Archive,
    clock: SampleClock,
    /// The hardware channel of each channel of the header.
    probes: Vec<usize>,
    samples: u64,
    layout: Layout,
}

enum Layout {
    /// `width` bytes a sample, in the member `data`.
    SideBySide {
        width: usize,
    },
    Streams {
        blocks: usize,
    },
}

fn open(source: &Source, given_rate: Option<Rate>) -> Result<Opened> {
    let archive = source.archive()?;
    let text = archive.metadata("header")?;
    let (versions, keys) = (section(&text, "version")?, section(&text, "header")?);
    let number = |key: &str| {
        let value = keys.get(key).and_then(|value| value.parse::<u64>().ok());
        value.ok_or_else(|| damaged(format!("its header gives no usable `{key}`")))
    };
    if keys.get("device mode").is_some_and(|mode| mode != "0") {
        return Err(Error::new("this DSView session is from the oscilloscope or data-acquisition mode").help(EXPORT));
    }
    let named = keys.iter().filter_map(|(key, name)| Some((key.strip_prefix("probe")?.parse().ok()?, name)));
    let named: BTreeMap<usize, &String> = named.collect();
    let probes: Vec<usize> = named.keys().copied().collect();
    if limits::CHANNELS.check(probes.len())? == 0 {
        return Err(damaged("its header names no channels"));
    }
    let (layout, stored) = match versions.get("version").map(String::as_str) {
        None | Some("1") => {
            let width = limits::CHANNELS.check(number("unitsize")?.max(1).saturating_mul(8))? / 8;
            if probes.iter().any(|probe| probe / 8 >= width) {
                return Err(damaged("its header names a channel beyond the width of a sample"));
            }
            (Layout::SideBySide { width }, archive.size("data").unwrap_or(0) / width as u64)
        }
        Some("2" | "3") => {
            let blocks = limits::ARCHIVE_MEMBERS.check(number("total blocks")?)?;
            (Layout::Streams { blocks }, stream_length(&archive, &probes, blocks)?.saturating_mul(8))
        }
        Some(other) => return Err(Error::new(format!("DSView session version `{other}` is not known")).help(EXPORT)),
    };
    // When only a range was saved, the header still counts the whole capture.
    let samples = number("total samples")?.min(stored);
    if samples == 0 {
        return Err(Error::new("the session holds no samples").help("run the acquisition, then save the session again"));
    }
    let channels = named.values().enumerate().map(|(index, &name)| Channel::plain(index, name.clone(), false));
    let stated_rate = keys.get("samplerate").and_then(|text| rate(text));
    let (mut header, clock) = Header::sampled("dsview-session", channels.collect(), stated_rate, given_rate)?;
    header.saved_wiring = saved_wiring(&archive, &probes);
    Ok(Opened { header, reader: Box::new(Session { archive, clock, probes, samples, layout }) })
}

/// A rate as DSView writes it, where the digits after the point are the remainder in hertz,
/// without leading zeros: `1.24000 MHz` is 1,024,000 Hz.
pub(super) fn rate(text: &str) -> Option<Rate> {
    let Some((whole, rest)) = text.split_once('.') else { return text.parse().ok() };
    let unit = rest.trim_start_matches(|c: char| c.is_ascii_digit());
    let remainder: u64 = rest[..rest.len() - unit.len()].parse().ok()?;
    // No analyzer runs at 12,000,005 Hz, so `12.5 MHz` was written by something else.
    if !remainder.is_multiple_of(100) {
        return text.parse().ok();
    }
    Rate::from_hertz(format!("{whole}{unit}").parse::<Rate>().ok()?.hertz() + remainder as f64)
}

fn block_names(probe: usize, blocks: usize) -> impl Iterator<Item = String> {
    (0..blocks).map(move |block| format!("L-{probe}/{block}"))
}

/// The bytes in each channel's stream, which must be the same for all.
fn stream_length(archive: &Archive, probes: &[usize], blocks: usize) -> Result<u64> {
    let mut length = None;
    for &probe in probes {
        let size = |name: String| archive.size(&name).ok_or_else(|| damaged(format!("it has no member `{name}`")));
        let bytes = block_names(probe, blocks).try_fold(0u64, |sum, name| size(name).map(|n| sum.saturating_add(n)))?;
        if *length.get_or_insert(bytes) != bytes {
            return Err(damaged("its channels differ in length"));
        }
    }
    Ok(length.unwrap_or(0))
}

/// The decoders that the user had set up. They are a convenience, so a list that cannot be read is none.
fn saved_wiring(archive: &Archive, probes: &[usize]) -> Vec<SavedWiring> {
    #[derive(Deserialize)]
    struct Decoder {
        id: String,
        channel: Vec<BTreeMap<String, i64>>,
    }
    let decoders = archive.metadata("decoders").ok().and_then(|text| serde_json::from_str::<Vec<Decoder>>(&text).ok());
    let wiring = |decoder: &Decoder| {
        let channel = |number| probes.iter().position(|&probe| i64::try_from(probe) == Ok(number)).map(ChannelId);
        let pins = decoder.channel.iter().flatten().filter_map(|(pin, &number)| Some((pin.clone(), channel(number)?)));
        SavedWiring::of(pins).filter(|_| decoder.id.rsplit(':').next() == Some("hd44780"))
    };
    SavedWiring::distinct(decoders.iter().flatten().filter_map(wiring))
}

impl Reader for Session {
    fn read(&self, taps: &[Tap], steps: &mut Steps<'_>) -> Flow {
        let tracks: Vec<Box<dyn Track>> = match self.layout {
            Layout::SideBySide { width } => {
                let size = self.samples * width as u64;
                let bits = taps.iter().map(|tap| self.probes[tap.channel().0]).enumerate();
                vec![Box::new(SampleTrack::new(self.archive.member("data")?.take(size), size, width, self.clock, bits))]
            }
            Layout::Streams { blocks } => {
                let track = |(channel, lines): (ChannelId, u64)| -> Box<dyn Track> {
                    let input = self.archive.joined(block_names(self.probes[channel.0], blocks).collect());
                    Box::new(BitTrack::new(input, self.samples, self.clock, lines))
                };
                lines_by_channel(taps).into_iter().map(track).collect()
            }
        };
        merge(tracks, 0, steps)
    }
}

/// One channel, a bit a sample, lowest bit first.
struct BitTrack<R> {
    input: R,
    samples: u64,
    clock: SampleClock,
    lines: u64,
    next: u64,
    last_bit: u64,
    bytes: Vec<u8>,
    /// The bytes not yet searched.
    unread: std::ops::Range<usize>,
}

impl<R: Read> BitTrack<R> {
    fn new(input: R, samples: u64, clock: SampleClock, lines: u64) -> Self {
        Self { input, samples, clock, lines, next: 0, last_bit: 0, bytes: vec![0; STRETCH_BYTES], unread: 0..0 }
    }
}

impl<R: Read> Track for BitTrack<R> {
    fn advance(&mut self, changes: &mut Vec<Step>) -> Result<Reached> {
        if self.unread.is_empty() {
            self.unread = 0..fill(&mut self.input, &mut self.bytes)?.next_multiple_of(8);
            if self.unread.is_empty() {
                return Err(damaged("a channel ends early"));
            }
        }
        let enough = changes.len() + STRETCH_CHANGES;
        for bytes in self.bytes[self.unread.clone()].as_chunks().0 {
            let word = u64::from_le_bytes(*bytes);
            let mut edges = word ^ (word << 1 | self.last_bit) | u64::from(self.next == 0);
            while edges != 0 {
                let bit = edges.trailing_zeros();
                let sample = self.next + u64::from(bit);
                if sample < self.samples {
                    let levels = Levels::known(self.lines * (word >> bit & 1));
                    changes.push(Step { time: self.clock.time(sample)?, levels });
                }
                edges &= edges - 1;
            }
            (self.last_bit, self.next) = (word >> 63, self.next + 64);
            self.unread.start += 8;
            if changes.len() >= enough {
                break;
            }
        }
        let time = self.clock.time(self.next.min(self.samples))?;
        Ok(Reached { time, done: share(self.next, self.samples), ended: self.next >= self.samples })
    }

    fn lines(&self) -> u64 {
        self.lines
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fraction_of_a_rate_is_a_remainder() {
        let rates = ["1.24000 MHz", "12.500000 MHz", "2.500 KHz", "12.5 MHz", "10 MHz"];
        assert_eq!(rates.map(|text| rate(text).unwrap().hertz()), [1_024_000.0, 12.5e6, 2500.0, 12.5e6, 10e6]);
    }
}
