//! Captures of gusmanb's LogicAnalyzer for the Raspberry Pi Pico (.lac), releases 3 to 6.
//!
//! One JSON object. It is no longer than the Pico's memory allows, so it is kept, a bit a sample.

use std::fmt;
use std::io::{BufReader, Read};

use base64::Engine;
use serde::Deserialize;
use serde::de::{self, Deserializer, SeqAccess, Visitor};

use super::clock::SampleClock;
use super::format::{Format, Opened, Reader};
use super::pass::{Flow, Steps};
use super::source::{Source, damaged, share};
use super::{Channel, Header, Tap, limits, text_file};
use crate::error::{Error, Result};
use crate::signal::{Levels, low_bits};
use crate::units::Rate;
use crate::words::count;

pub(super) const FORMAT: Format = Format { title: "LogicAnalyzer captures (.lac)", recognises, open };

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct File {
    settings: Settings,
    samples: Option<Words>,
    channel_texts: Option<Vec<Option<String>>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Settings {
    frequency: f64,
    #[serde(default)]
    loop_count: u64,
    capture_channels: Vec<Entry>,
    channel_texts: Option<Vec<Option<String>>>,
    bursts: Option<Vec<Burst>>,
}

/// A channel: in old files its number alone.
struct Entry(Described);

#[derive(Default, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Described {
    channel_number: u32,
    channel_name: Option<String>,
    samples: Option<Bits>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Burst {
    burst_sample_start: usize,
    /// The nanoseconds that are missing before it.
    burst_time_gap: f64,
}

/// The samples of one channel.
#[derive(Default, Deserialize)]
#[serde(try_from = "String")]
struct Bits {
    words: Vec<u64>,
    len: usize,
}

impl Bits {
    fn push(&mut self, high: bool) {
        self.words.resize(self.len / 64 + 1, 0);
        self.words[self.len / 64] |= u64::from(high) << (self.len % 64);
        self.len += 1;
    }

    fn get(&self, sample: usize) -> u64 {
        self.words.get(sample / 64).map_or(0, |word| word >> (sample % 64) & 1)
    }
}

impl TryFrom<String> for Bits {
    type Error = &'static str;
    fn try_from(text: String) -> Result<Self, Self::Error> {
        let bytes = base64::engine::general_purpose::STANDARD.decode(text).map_err(|_| "samples are not base64")?;
        if bytes.iter().any(|&byte| byte > 1) {
            return Err("a sample is neither 0 nor 1");
        }
        let mut bits = Self::default();
        bytes.into_iter().for_each(|byte| bits.push(byte == 1));
        Ok(bits)
    }
}

impl<'de> Deserialize<'de> for Entry {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Either;
        impl<'de> Visitor<'de> for Either {
            type Value = Described;
            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a channel or its number")
            }

            fn visit_u64<E: de::Error>(self, number: u64) -> Result<Described, E> {
                Ok(Described { channel_number: number.try_into().map_err(E::custom)?, ..Described::default() })
            }

            fn visit_map<A: de::MapAccess<'de>>(self, map: A) -> Result<Described, A::Error> {
                Described::deserialize(de::value::MapAccessDeserializer::new(map))
            }
        }
        deserializer.deserialize_any(Either).map(Self)
    }
}

/// Samples with all channels side by side, taken apart as they are read. Bit n is the nth channel listed.
struct Words {
    /// A channel that is low at the end is shorter than the capture.
    channels: Vec<Bits>,
    len: usize,
}

impl<'de> Deserialize<'de> for Words {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged, expecting = "a sample is not a whole number")]
        enum Word {
            Number(u64),
            Text(String),
        }
        struct List;
        impl<'de> Visitor<'de> for List {
            type Value = Words;
            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a list of samples")
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Words, A::Error> {
                let mut words = Words { channels: (0..128).map(|_| Bits::default()).collect(), len: 0 };
                while let Some(word) = list.next_element()? {
                    let word: u128 = match word {
                        Word::Number(number) => number.into(),
                        Word::Text(text) => text.parse().map_err(de::Error::custom)?,
                    };
                    for channel in crate::signal::bits(word) {
                        words.channels[channel].len = words.len;
                        words.channels[channel].push(true);
                    }
                    words.len += 1;
                }
                Ok(words)
            }
        }
        deserializer.deserialize_seq(List)
    }
}

struct Lac {
    channels: Vec<Bits>,
    samples: usize,
    clock: SampleClock,
    /// The first sample after each gap, and the gap's length in samples.
    gaps: Vec<(usize, u64)>,
}

fn recognises(source: &Source) -> bool {
    let mut head = Vec::new();
    let read = text_file::narrowed(source.head(), source.head()).read_to_end(&mut head);
    let has = |key: &str| memchr::memmem::find(&head, key.as_bytes()).is_some();
    read.is_ok() && head.trim_ascii_start().starts_with(b"{") && has("\"Settings\"") && has("\"CaptureChannels\"")
}

fn open(source: &Source, given_rate: Option<Rate>) -> Result<Opened> {
    let mut input = text_file::narrowed(source.stream(), source.head()).take(limits::LAC_FILE.most as u64);
    let parsed = serde_json::from_reader(BufReader::new(&mut input));
    let File { settings, samples, channel_texts } =
        parsed.map_err(|cause| if input.limit() == 0 { limits::LAC_FILE.exceeded() } else { damaged(cause) })?;
    limits::CHANNELS.check(settings.capture_channels.len())?;
    let mut texts = settings.channel_texts.or(channel_texts).unwrap_or_default().into_iter();
    let (mut len, mut shared) =
        samples.map_or((None, Vec::new().into_iter()), |it| (Some(it.len), it.channels.into_iter()));
    let (mut channels, mut bits) = (Vec::new(), Vec::new());
    for Entry(Described { channel_number, channel_name, samples }) in settings.capture_channels {
        let name = [channel_name, texts.next().flatten()].into_iter().flatten().find(|name| !name.trim().is_empty());
        let name = name.unwrap_or_else(|| format!("Channel {}", u64::from(channel_number) + 1));
        limits::NAME_LENGTH.check(name.len())?;
        bits.push(match (samples, shared.next()) {
            (Some(own), _) if *len.get_or_insert(own.len) == own.len => own,
            (Some(_), _) => return Err(damaged("its channels differ in length")),
            (None, shared) => shared.ok_or_else(|| damaged(format!("`{name}` has no samples")))?,
        });
        channels.push(Channel::plain(channels.len(), name, false));
    }
    let samples = len.filter(|&len| len > 0 && !bits.is_empty()).ok_or_else(|| damaged("it holds no samples"))?;
    let (mut header, clock) = Header::sampled("lac", channels, Rate::from_hertz(settings.frequency), given_rate)?;

    let mut gaps = Vec::new();
    if settings.loop_count > 0 {
        let bursts = settings.bursts.ok_or_else(|| {
            Error::new("this is a burst capture, and the time between its bursts was not measured")
                .help("capture again without burst mode, or with its delay measured")
        })?;
        let length = |burst: &Burst| (burst.burst_time_gap * 1e-9 * settings.frequency).round() as u64;
        gaps.extend(bursts.iter().map(|burst| (burst.burst_sample_start, length(burst))).filter(|gap| gap.1 > 0));
        if !gaps.is_sorted_by(|a, b| a.0 < b.0) {
            return Err(damaged("its bursts are out of order"));
        }
        let gaps = count(gaps.len(), "gap");
        header.assumptions.push(format!("The capture has {gaps} between bursts, in which the levels are unknown."));
    }
    Ok(Opened { header, reader: Box::new(Lac { channels: bits, samples, clock, gaps }) })
}

impl Reader for Lac {
    fn read(&self, taps: &[Tap], steps: &mut Steps<'_>) -> Flow {
        let tapped: Vec<&Bits> = taps.iter().map(|tap| &self.channels[tap.channel().0]).collect();
        let (mut gaps, mut missing, mut last) = (self.gaps.iter().peekable(), 0u64, None);
        let time = |sample: usize, missing: u64| self.clock.time(missing.saturating_add(sample as u64));
        for sample in 0..self.samples {
            if let Some((_, length)) = gaps.next_if(|gap| gap.0 == sample) {
                steps.push(time(sample, missing)?, Levels { value: 0, unknown: low_bits(taps.len()) as u64 })?;
                (missing, last) = (missing.saturating_add(*length), None);
            }
            let value = tapped.iter().enumerate().fold(0, |value, (line, bits)| value | bits.get(sample) << line);
            if last.replace(value) != Some(value) {
                steps.push(time(sample, missing)?, Levels::known(value))?;
                steps.progress(share(sample as u64, self.samples as u64))?;
            }
        }
        steps.reach(time(self.samples, missing)?);
        Ok(())
    }
}
