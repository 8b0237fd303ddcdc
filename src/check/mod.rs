//! The library's front door: a [`Check`] says how captures are wired and what is expected of them.

mod expect;
mod listing;
mod session;
#[cfg(test)]
mod tests;
mod verdict;
mod wiring;

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use listing::Selection;
pub(crate) use listing::history;
pub(crate) use session::Session;

use crate::board::{Board, Channels, Expectation, PartSpec};
use crate::capture::{Capture, Origin};
use crate::error::Result;
use crate::parts::kit::Observer;
use crate::results::{CaptureInfo, CaptureReport, ChannelInfo, Moment, Nets, Transaction};
use crate::units::{Rate, Time};

/// How to check a capture. With nothing set, the wiring is found from the capture itself.
///
/// Each setter is the flag of the same name on the command line. Mistakes in them are reported by
/// [`Self::validate`] and by whatever reads a capture.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Check {
    board: Option<wiring::BoardFile>,
    /// What the flags say of the one part.
    part: PartSpec,
    sample_rate: Option<Rate>,
    threshold: Option<f64>,
    allow: Vec<String>,
    expect: Vec<Expectation>,
}

impl Check {
    /// A check that finds the wiring by itself.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes the wiring, allowances and expectations from a board file.
    pub fn board(self, path: impl Into<PathBuf>) -> Self {
        Self { board: Some(wiring::BoardFile::new(path.into())), ..self }
    }

    /// Names the chip: a built-in one, or a chip file.
    pub fn chip(mut self, chip: impl Into<String>) -> Self {
        self.part.chip = chip.into();
        self
    }

    /// Puts a net on a pin. Each further call for a list of pins adds the next net.
    pub fn pin(mut self, pin: &str, net: impl Into<String>) -> Self {
        let pin = pin.trim().to_lowercase();
        let nets = match self.part.pins.get(&pin) {
            Some(earlier) => Nets::List([earlier.names(), &[net.into()]].concat()),
            None => Nets::One(net.into()),
        };
        self.part.pins.insert(pin, nets);
        self
    }

    /// Sets an option of the chip, such as `size`, `rom` or `chain`. The value is TOML, or a bare string.
    pub fn set(mut self, option: &str, value: &str) -> Self {
        let is_size = option == "size";
        let parsed = value.parse::<toml::Value>().ok().filter(|parsed| !is_size || parsed.is_str());
        self.part.options.insert(option.to_owned(), parsed.unwrap_or_else(|| value.into()));
        self
    }

    /// Says that the LCD sits behind a known backpack.
    pub fn backpack(mut self, name: impl Into<String>) -> Self {
        self.part.backpack = Some(name.into());
        self
    }

    /// Sets the supply of every part, in volts.
    pub fn supply(mut self, volts: f64) -> Self {
        self.part.supply = Some(volts);
        self
    }

    /// States the sample rate, whatever the file says.
    pub fn sample_rate(self, rate: Rate) -> Self {
        Self { sample_rate: Some(rate), ..self }
    }

    /// Lets analog channels serve as logic lines, high above `volts`.
    pub fn threshold(self, volts: f64) -> Self {
        Self { threshold: Some(volts), ..self }
    }

    /// Lets a rule be broken: its breaches are listed, but do not count.
    pub fn allow(mut self, rule: impl Into<String>) -> Self {
        self.allow.push(rule.into());
        self
    }

    /// Fails the check unless the final screen shows `text`. Its lines must be on consecutive rows.
    pub fn expect_text(mut self, text: impl Into<String>) -> Self {
        self.expect.push(Expectation { text: Some(Nets::One(text.into())), ..Expectation::default() });
        self
    }

    /// Fails the check unless exactly these keys were pressed: "12#", or "up,up,enter".
    pub fn expect_keys(mut self, keys: impl Into<String>) -> Self {
        self.expect.push(Expectation { keys: Some(Nets::One(keys.into())), ..Expectation::default() });
        self
    }

    /// Looks for mistakes in the settings and the board file, without reading a capture.
    pub fn validate(&self) -> Result<()> {
        self.stated_board().map(drop)
    }

    /// Decodes, checks and replays one capture; `-` is standard input.
    ///
    /// A violation is no error, but part of the report. A capture in which nothing was decoded is one.
    pub fn run(&self, capture: impl AsRef<Path>) -> Result<CaptureReport> {
        self.run_with_progress(capture, |_| {})
    }

    /// As [`Self::run`], calling `progress` with the share of the file that has been read.
    pub fn run_with_progress(&self, capture: impl AsRef<Path>, progress: impl FnMut(f32)) -> Result<CaptureReport> {
        let path = capture.as_ref();
        let (stated, capture) = (self.stated_board()?, Capture::open(path, self.sample_rate)?);
        let mut report = self.wire(stated, path, &capture, |session| session.judge(&mut Progress(progress), None))?;
        let is_piped = path == Path::new("-") || is_pipe(path);
        report.origin = Some(if is_piped { Origin::Pipe(Arc::new(capture)) } else { Origin::File(path.to_owned()) });
        Ok(report)
    }

    /// As [`Self::run`], as if the capture ended at `time`.
    pub fn run_until(&self, capture: impl AsRef<Path>, time: Time) -> Result<CaptureReport> {
        self.in_session(capture.as_ref(), |session| session.judge(&mut (), Some(time)))
    }

    /// Gives `each` the selected transactions of all parts in order of time, until it breaks.
    pub fn decode(
        &self,
        capture: impl AsRef<Path>,
        selection: &Selection,
        mut each: impl FnMut(Transaction) -> ControlFlow<()>,
    ) -> Result<()> {
        self.in_session(capture.as_ref(), |session| listing::decode(session, selection, &mut each))
    }

    /// Gives `each` the selected key presses and screens that stood still, in order of time, until it breaks.
    pub fn history(
        &self,
        capture: impl AsRef<Path>,
        selection: &Selection,
        mut each: impl FnMut(Moment) -> ControlFlow<()>,
    ) -> Result<()> {
        self.in_session(capture.as_ref(), |session| listing::history(session, selection, &mut each))
    }

    /// The wiring as a commented board file.
    pub fn board_file(&self, capture: impl AsRef<Path>) -> Result<String> {
        self.in_session(capture.as_ref(), |session| session.board_file())
    }

    /// What a capture holds. Of the settings, only the sample rate matters.
    pub fn info(&self, capture: impl AsRef<Path>) -> Result<CaptureInfo> {
        let capture = Capture::open(capture.as_ref(), self.sample_rate)?;
        let (census, channels) = (capture.census()?, Channels::new(&capture.header.channels));
        let cut = census.ending.truncated.iter().map(|place| format!("the file breaks off at {place}"));
        Ok(CaptureInfo {
            capture: session::facts(&capture.header, &census.ending),
            channels: census.edges.iter().map(|&(id, edges)| ChannelInfo { name: channels.name(id), edges }).collect(),
            analog_channels: channels.ids().filter(|&id| channels.get(id).analog).map(|id| channels.name(id)).collect(),
            assumptions: capture.header.assumptions.iter().cloned().chain(cut).collect(),
        })
    }

    /// Opens the capture and settles its wiring for `work`.
    pub(crate) fn in_session<T>(&self, path: &Path, work: impl FnOnce(&Session) -> Result<T>) -> Result<T> {
        self.wire(self.stated_board()?, path, &Capture::open(path, self.sample_rate)?, work)
    }

    /// As [`Self::in_session`], for the capture that gave `report`.
    pub(crate) fn revisit<T>(&self, report: &CaptureReport, work: impl FnOnce(&Session) -> Result<T>) -> Result<T> {
        match &report.origin {
            Some(Origin::File(path)) => self.in_session(path, work),
            Some(Origin::Pipe(capture)) => self.wire(self.stated_board()?, Path::new(&report.path), capture, work),
            None => Err(crate::error::Error::new("only a part of it was checked")),
        }
    }

    fn wire<T>(
        &self,
        stated: Board,
        path: &Path,
        capture: &Capture,
        work: impl FnOnce(&Session) -> Result<T>,
    ) -> Result<T> {
        let channels = Channels::new(&capture.header.channels);
        let wiring = self.complete_wiring(stated, capture, &channels);
        wiring.and_then(|wiring| work(&Session { path, capture, channels: &channels, wiring })).map_err(|error| {
            if path == Path::new("-") { error.in_file("standard input") } else { error.in_file(path.display()) }
        })
    }
}

/// The captures that `path` stands for, in a stable order: itself, or those in and below a folder.
pub fn captures_in(path: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
    crate::capture::captures_in(path.as_ref())
}

/// Whether `path` can be read only once.
fn is_pipe(path: &Path) -> bool {
    !(path.is_file() || path.is_dir()) && path.exists()
}

struct Progress<F>(F);

impl<F: FnMut(f32)> Observer for Progress<F> {
    fn settled(&mut self, _: Time, done: f32) -> ControlFlow<()> {
        (self.0)(done);
        ControlFlow::Continue(())
    }
}
