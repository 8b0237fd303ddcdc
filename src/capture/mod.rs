//! Capture files: a module a format, each yielding blocks of line changes with integer times.
//!
//! A capture is opened once, which reads only what is needed to describe it, and can then be read
//! any number of times. Standard input is kept in a temporary file to allow that.

mod analog;
mod archive;
mod clock;
mod csv;
mod dsview;
mod dump;
mod folder;
mod format;
mod fst;
mod grid;
mod lac;
mod lead;
mod limits;
mod origin;
mod pass;
mod refusals;
mod relay;
mod saleae;
mod samples;
mod saved_wiring;
mod sigrok_session;
mod source;
#[cfg(test)]
mod tests;
mod text_file;
mod track;
mod vcd;

use std::ops::ControlFlow;
use std::path::Path;

pub(crate) use self::folder::captures_in;
use self::format::{Opened, Reader};
use self::source::Source;
pub(crate) use self::text_file::read_text;
use crate::error::{Error, Result};
use crate::signal::{Levels, MAX_LINES, Resolution, Step, bits};
use crate::units::{Rate, Span, Time};
pub(crate) use origin::Origin;

/// An index into [`Header::channels`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ChannelId(pub usize);

/// One wire of the capture. A vector is one channel a bit, lowest index first.
#[derive(Debug, Clone)]
pub(crate) struct Channel {
    /// The enclosing scopes, outermost first; empty in formats that have none.
    pub scope: std::sync::Arc<[String]>,
    /// "RS", or "lcd_data[4]" for a bit of a vector.
    pub name: String,
    pub analog: bool,
    /// The first channel that carries the same signal: itself, unless this is an alias.
    pub same_as: ChannelId,
}

impl Channel {
    /// A channel outside any scope that is no alias; `index` is its place in the header.
    fn plain(index: usize, name: impl Into<String>, analog: bool) -> Self {
        Self { scope: std::sync::Arc::default(), name: name.into(), analog, same_as: ChannelId(index) }
    }
}

/// How one line of a pass is made from the capture.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Tap {
    Logic(ChannelId),
    /// High while an analog channel is above `volts`. It switches `hysteresis / 2` beyond that either way.
    Above {
        channel: ChannelId,
        volts: f64,
        hysteresis: f64,
    },
}

impl Tap {
    pub fn channel(self) -> ChannelId {
        let (Self::Logic(channel) | Self::Above { channel, .. }) = self;
        channel
    }
}

/// The wiring of an HD44780 decoder that the user had set up in the analyzer's software, as saved in its session.
#[derive(Debug, Clone)]
pub(crate) struct SavedWiring {
    /// Pin names as in a board file: rs, rw, e, d0..d7.
    pub pins: Vec<(&'static str, ChannelId)>,
}

/// What is known of a capture before its changes are read.
#[derive(Debug, Clone)]
pub(crate) struct Header {
    /// A short stable name: "sigrok-session", "vcd", "csv".
    pub format: &'static str,
    pub channels: Vec<Channel>,
    pub resolution: Resolution,
    /// Why that resolution is assumed, as a phrase: "sampled at 24 MHz, as the file states".
    pub resolution_reason: String,
    pub saved_wiring: Vec<SavedWiring>,
    /// Anything else that was assumed in reading the file, a sentence each.
    pub assumptions: Vec<String>,
}

impl Header {
    /// The header of a file of samples, and the clock that times them. A rate `given` by the user wins.
    fn sampled(
        format: &'static str,
        channels: Vec<Channel>,
        stated: Option<Rate>,
        given: Option<Rate>,
    ) -> Result<(Self, clock::SampleClock)> {
        let (rate, resolution_reason) = clock::chosen_rate(stated, given).ok_or_else(|| {
            Error::new("the file states no sample rate, so its samples have no times")
                .help("give the rate it was recorded at, such as --sample-rate 1MHz")
        })?;
        let resolution = Resolution::Sampled { rate, rounding: Span::ZERO };
        let header =
            Self { format, channels, resolution, resolution_reason, saved_wiring: Vec::new(), assumptions: Vec::new() };
        Ok((header, clock::SampleClock::new(rate)))
    }
}

/// Consecutive steps. Times rise strictly, and each step differs from the one before it.
/// The first step of a pass holds the levels at the start of the capture.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Block<'a> {
    pub steps: &'a [Step],
    /// The share of the file read so far, 0 to 1.
    pub done: f32,
}

/// How a pass ended.
#[derive(Debug, Clone, Default)]
pub(crate) struct Ending {
    pub start: Time,
    /// The end of the capture, or as far as it was read if the pass was stopped.
    pub end: Time,
    /// Where the file breaks off ("line 120"), if it does.
    pub truncated: Option<String>,
}

/// The edges of every logic channel, in the order of the header. A change from or to unknown is no edge.
#[derive(Debug, Clone)]
pub(crate) struct Census {
    pub edges: Vec<(ChannelId, u64)>,
    pub ending: Ending,
}

/// An opened capture.
pub(crate) struct Capture {
    pub header: Header,
    reader: Box<dyn Reader>,
    /// What the user calls it.
    name: String,
    /// One file, or several for a folder.
    sources: Vec<Source>,
}

impl Capture {
    /// Opens a file, a folder of Saleae binary exports, or standard input for `-`.
    /// `sample_rate` overrides what the file says or implies.
    pub fn open(path: &Path, sample_rate: Option<Rate>) -> Result<Self> {
        let name = if path == Path::new("-") { "standard input".to_owned() } else { path.display().to_string() };
        let open = || {
            let (Opened { header, reader }, sources) = match saleae::open_files(path, sample_rate)? {
                Some(export) => export,
                None => Source::open(path).and_then(|file| Ok((format::open(&file, sample_rate)?, vec![file])))?,
            };
            Ok(Self { header, reader, name: name.clone(), sources })
        };
        open().map_err(|error: Error| error.in_file(&name))
    }

    /// One pass over the capture, in which bit n of each step is `taps[n]` and the bits above are low.
    /// There are at most [`crate::signal::MAX_LINES`] taps. Reading overlaps with `sink`.
    pub fn read(&self, taps: &[Tap], sink: &mut dyn FnMut(Block<'_>) -> ControlFlow<()>) -> Result<Ending> {
        let read = self.check_taps(taps).and_then(|()| pass::run(|steps| self.reader.read(taps, steps), sink));
        read.map_err(|error| error.in_file(&self.name))
    }

    /// Counts the edges of all logic channels, however many there are.
    pub fn census(&self) -> Result<Census> {
        match self.reader.census() {
            Some(census) => census.map_err(|error| error.in_file(&self.name)),
            None => self.census_by_passes(),
        }
    }

    /// The SHA-256 of the file as given, in hex.
    pub fn sha256(&self) -> Result<String> {
        source::sha256(&self.sources).map_err(|error| error.in_file(&self.name))
    }

    /// Lets readers rely on their taps.
    fn check_taps(&self, taps: &[Tap]) -> Result<()> {
        limits::WIRED_CHANNELS.check(taps.len())?;
        taps.iter().try_for_each(|tap| match (self.header.channels.get(tap.channel().0), tap) {
            (None, _) => Err(Error::new(format!("there is no channel number {}", tap.channel().0))),
            (Some(Channel { analog: true, name, .. }), Tap::Logic(_)) => {
                Err(Error::new(format!("`{name}` is an analog channel"))
                    .help("give its switching level with --threshold"))
            }
            (Some(Channel { analog: false, name, .. }), Tap::Above { .. }) => {
                Err(Error::new(format!("`{name}` is a logic channel, and an analog one is needed")))
            }
            _ => Ok(()),
        })
    }

    fn census_by_passes(&self) -> Result<Census> {
        let channels = self.header.channels.iter().enumerate();
        let mut edges: Vec<_> =
            channels.filter(|(_, channel)| !channel.analog).map(|(n, _)| (ChannelId(n), 0)).collect();
        let mut ending = None;
        for group in edges.chunks_mut(MAX_LINES) {
            let taps: Vec<_> = group.iter().map(|&(channel, _)| Tap::Logic(channel)).collect();
            let mut before = Levels::UNKNOWN;
            ending = Some(self.read(&taps, &mut |block| {
                for &Step { levels, .. } in block.steps {
                    bits(before.high() & levels.low() | before.low() & levels.high()).for_each(|n| group[n].1 += 1);
                    before = levels;
                }
                ControlFlow::Continue(())
            })?);
        }
        let ending = ending.map_or_else(|| self.read(&[], &mut |_| ControlFlow::Continue(())), Ok)?;
        Ok(Census { edges, ending })
    }
}
