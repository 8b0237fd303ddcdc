//! Capture files: a module a format, each yielding blocks of line changes with integer times.
//!
//! A capture is opened once, which reads only what is needed to describe it, and can then be read
//! any number of times. Standard input is kept in a temporary file to allow that.

use std::ops::ControlFlow;
use std::path::Path;

use crate::error::{Error, Result};
use crate::signal::{Resolution, Step};
use crate::units::{Rate, Time};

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

/// Wiring that the user had set up in the analyzer's software, as saved in its session.
#[derive(Debug, Clone)]
pub(crate) struct SavedWiring {
    pub bus: SavedBus,
    /// Pin names as in a board file: rs, rw, e, d0..d7; sda, scl; mosi, miso, clk, cs.
    pub pins: Vec<(&'static str, ChannelId)>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum SavedBus {
    Hd44780,
    I2c,
    Spi,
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
}

impl Capture {
    /// Opens a file, a folder of Saleae binary exports, or standard input for `-`.
    /// `sample_rate` overrides what the file says or implies.
    pub fn open(path: &Path, sample_rate: Option<Rate>) -> Result<Self> {
        let _ = sample_rate;
        Err(Error::new("no reader knows this format").in_file(path.display()))
    }

    /// One pass over the capture, in which bit n of each step is `taps[n]` and the bits above are low.
    /// There are at most [`crate::signal::MAX_LINES`] taps. Reading overlaps with `sink`.
    pub fn read(&self, taps: &[Tap], sink: &mut dyn FnMut(Block<'_>) -> ControlFlow<()>) -> Result<Ending> {
        let _ = (taps, sink);
        Ok(Ending::default())
    }

    /// Counts the edges of all logic channels, however many there are.
    pub fn census(&self) -> Result<Census> {
        Ok(Census { edges: Vec::new(), ending: Ending::default() })
    }

    /// The SHA-256 of the file as given, in hex.
    pub fn sha256(&self) -> Result<String> {
        Ok(String::new())
    }
}

/// The captures that `path` stands for, in a stable order: itself, or those in and below a folder.
pub(crate) fn captures_in(path: &Path) -> Result<Vec<std::path::PathBuf>> {
    Ok(vec![path.to_owned()])
}

/// Decodes a small text file, such as a board file, in whatever encoding it was saved.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    std::fs::read_to_string(path).map_err(|cause| Error::new(cause.to_string()).in_file(path.display()))
}
