//! Saleae Logic 2 binary exports: a file of transition times for each channel, `digital_N.bin`.

use std::collections::BTreeMap;
use std::path::Path;

use super::{Fields, MAGIC, STRETCH};
use crate::capture::clock::{chosen_rate, too_long};
use crate::capture::format::{Format, Opened, Reader};
use crate::capture::grid::{Digits, Evidence, Listed};
use crate::capture::pass::{Flow, Steps, backwards};
use crate::capture::source::{Gauge, Source, Stream, damaged, unreadable};
use crate::capture::track::{Reached, Track, lines_by_channel, merge};
use crate::capture::{Channel, ChannelId, Header, Tap, limits};
use crate::error::{Error, Result};
use crate::signal::{Levels, Step};
use crate::units::{Rate, Span, Time};

pub(in crate::capture) const FORMAT: Format = Format {
    title: "Saleae binary exports",
    recognises: |source| source.head().starts_with(MAGIC),
    open: |source, rate| open(&BTreeMap::from([(0, source.clone())]), rate),
};

const EXPORT_CSV: &str = "in Logic 2, choose File > Export Raw Data and export the channels as CSV";

/// The channel that a file's name says it holds.
pub(in crate::capture) fn exported_channel(path: &Path) -> Option<u32> {
    let name = path.file_name()?.to_str()?.to_lowercase();
    name.trim_end_matches(".gz").strip_prefix("digital_")?.strip_suffix(".bin")?.parse().ok()
}

/// Opens a folder of exported channels or one such file, whose name is all that tells its channel.
/// `None` if `path` is neither.
pub(in crate::capture) fn open_files(path: &Path, rate: Option<Rate>) -> Result<Option<(Opened, Vec<Source>)>> {
    let mut paths = vec![path.to_owned()];
    if path.is_dir() {
        paths = path.read_dir().map_err(unreadable)?.flatten().map(|entry| entry.path()).collect();
        paths.sort();
    }
    let mut files = BTreeMap::new();
    for file in paths.iter().filter(|file| file.is_file()) {
        let Some(number) = exported_channel(file) else { continue };
        let open = || {
            let source = Source::open(file)?;
            ExportTrack::new(&source, 0).map(|_| source)
        };
        files.insert(number, open().map_err(|error| error.in_file(file.display()))?);
        limits::CHANNELS.check(files.len())?;
    }
    if files.is_empty() {
        return Ok(None);
    }
    Ok(Some((open(&files, rate)?, files.into_values().collect())))
}

fn open(files: &BTreeMap<u32, Source>, given_rate: Option<Rate>) -> Result<Opened> {
    let (mut channels, mut times, mut first_chunk) = (Vec::new(), Vec::new(), None::<Chunk>);
    for (&number, source) in files {
        channels.push(Channel::plain(channels.len(), format!("Channel {number}"), false));
        let mut track = ExportTrack::new(source, 0)?;
        track.begin_chunk()?;
        let first = *first_chunk.get_or_insert(track.chunk);
        if track.chunk.start > first.end || track.chunk.end < first.start || track.chunk.rate != first.rate {
            return Err(Error::new(format!("digital_{number}.bin is from another capture than the files before it"))
                .help("export the channels again, into an empty folder"));
        }
        for _ in 0..track.chunk.transitions.min(STRETCH as u64) {
            times.push(track.time()?);
        }
    }
    times.sort_unstable();
    let mut evidence = Evidence::default();
    times.into_iter().for_each(|time| evidence.add(time, Digits::of_float(time)));
    let (resolution, resolution_reason) = match chosen_rate(first_chunk.and_then(|chunk| chunk.rate), given_rate) {
        Some((rate, reason)) => (evidence.at_rate(rate).0, reason),
        None => evidence.infer(Listed::Changes),
    };
    let (saved_wiring, assumptions) = (Vec::new(), Vec::new());
    let header = Header { format: "saleae-binary", channels, resolution, resolution_reason, saved_wiring, assumptions };
    Ok(Opened { header, reader: Box::new(Export(files.clone().into_iter().collect())) })
}

/// The files, by their channel numbers.
struct Export(Vec<(u32, Source)>);

impl Reader for Export {
    fn read(&self, taps: &[Tap], steps: &mut Steps<'_>) -> Flow {
        let track = |(channel, lines): (ChannelId, u64)| -> Result<Box<dyn Track>> {
            let (number, source) = &self.0[channel.0];
            Ok(Box::new(ExportTrack { number: *number, ..ExportTrack::new(source, lines)? }))
        };
        merge(lines_by_channel(taps).into_iter().map(track).collect::<Result<_>>()?, 0, steps)
    }
}

/// A stretch with no gap. Version 0 has one, and states no rate.
#[derive(Debug, Clone, Copy, Default)]
struct Chunk {
    high: bool,
    rate: Option<Rate>,
    start: Time,
    end: Time,
    transitions: u64,
}

struct ExportTrack {
    number: u32,
    fields: Fields<Stream>,
    gauge: Gauge,
    states_rate: bool,
    chunks_left: u64,
    chunk: Chunk,
    /// The time of the last change; `None` before the first chunk.
    reached: Option<Time>,
    lines: u64,
}

impl ExportTrack {
    fn new(source: &Source, lines: u64) -> Result<Self> {
        let stream = source.stream();
        let (gauge, mut fields) = (stream.gauge(), Fields::new(stream));
        let refuse = |cause: &str| Err(Error::new(cause).help(EXPORT_CSV));
        let (states_rate, chunks_left) = match (&fields.bytes()? == MAGIC, fields.u32()?, fields.u32()?) {
            (false, ..) => return refuse("this is not a binary export of Saleae Logic 2"),
            (_, 0, 0) => (false, 1),
            (_, 1, 0) => (true, fields.u64()?),
            (_, _, 1) => return refuse("this is the binary export of an analog channel"),
            (_, _, 100) => return refuse("this is one member of a Saleae session; name the .sal file itself"),
            (_, version, _) => return refuse(&format!("Saleae binary export version {version} is not known")),
        };
        if chunks_left == 0 {
            return refuse("the exported channel holds no samples");
        }
        Ok(Self { number: 0, fields, gauge, states_rate, chunks_left, chunk: Chunk::default(), reached: None, lines })
    }

    #[inline]
    fn time(&mut self) -> Result<Time> {
        let seconds = self.fields.f64()?;
        if seconds.abs() <= Time::LIMIT.seconds() {
            Ok(Time::ZERO + Span::from_seconds(seconds))
        } else {
            Err(too_long())
        }
    }

    fn begin_chunk(&mut self) -> Result<()> {
        let level = self.fields.u32()?;
        if level > 1 {
            return Err(damaged("a channel starts at no level"));
        }
        let rate = if self.states_rate { Rate::from_hertz(self.fields.f64()?) } else { None };
        if self.reached.is_some() && rate != self.chunk.rate {
            return Err(Error::new("the sample rate changes within the capture").help("export one range of it"));
        }
        let (start, end) = (self.time()?, self.time()?);
        self.chunk = Chunk { high: level == 1, rate, start, end, transitions: self.fields.u64()? };
        self.chunks_left -= 1;
        Ok(())
    }

    /// Reads a stretch; true at the end.
    fn read_transitions(&mut self, changes: &mut Vec<Step>) -> Result<bool> {
        for _ in 0..STRETCH {
            let time = if self.chunk.transitions > 0 {
                (self.chunk.transitions, self.chunk.high) = (self.chunk.transitions - 1, !self.chunk.high);
                self.time()?
            } else if self.chunks_left > 0 {
                let gap_from = self.reached.map(|reached| reached.max(self.chunk.end));
                self.begin_chunk()?;
                if let Some(time) = gap_from.filter(|&from| from < self.chunk.start) {
                    changes.push(Step { time, levels: Levels { value: 0, unknown: self.lines } });
                }
                self.chunk.start
            } else {
                self.reached = self.reached.max(Some(self.chunk.end));
                return if self.fields.is_at_end()? { Ok(true) } else { Err(damaged("bytes follow its last time")) };
            };
            if let Some(before) = self.reached.replace(time).filter(|&before| before > time) {
                return Err(backwards(before, time));
            }
            changes.push(Step { time, levels: Levels::known(if self.chunk.high { self.lines } else { 0 }) });
        }
        Ok(false)
    }
}

impl Track for ExportTrack {
    fn advance(&mut self, changes: &mut Vec<Step>) -> Result<Reached> {
        let ended =
            self.read_transitions(changes).map_err(|error| error.at(format_args!("channel {}", self.number)))?;
        Ok(Reached { time: self.reached.unwrap_or_default(), done: self.gauge.done(), ended })
    }

    fn lines(&self) -> u64 {
        self.lines
    }
}
