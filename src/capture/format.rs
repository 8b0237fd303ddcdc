//! The registry of formats, which are told by content and never by extension.

use super::pass::{Flow, Steps};
use super::source::Source;
use super::{Census, Header, Tap};
use crate::error::{Error, Result};
use crate::units::Rate;

/// Tried in order, so the formats with the weakest signatures come last.
const FORMATS: &[Format] = &[
    super::sigrok_session::FORMAT,
    super::saleae::SESSION,
    super::saleae::EXPORT,
    super::dsview::FORMAT,
    super::refusals::FORMAT,
    super::fst::FORMAT,
    super::vcd::FORMAT,
    super::lac::FORMAT,
    super::csv::FORMAT,
];

/// A kind of capture file.
pub(super) struct Format {
    /// What users call it: "sigrok sessions (.sr)". Empty for one that is recognised only to be refused.
    pub title: &'static str,
    /// A quick look at [`Source::head`], or at the members of [`Source::archive`].
    pub recognises: fn(&Source) -> bool,
    /// Reads the header. The rate is the one that the user gave, if any.
    pub open: fn(&Source, Option<Rate>) -> Result<Opened>,
}

/// A file whose header has been read.
pub(super) struct Opened {
    pub header: Header,
    pub reader: Box<dyn Reader>,
}

/// Reads the changes of one opened file, any number of times and from any thread.
pub(super) trait Reader: Send + Sync {
    /// One pass from the start, in which line n is `taps[n]`. The taps are known to name channels
    /// of the right kind. There may be none, and a channel may be tapped more than once.
    fn read(&self, taps: &[Tap], steps: &mut Steps<'_>) -> Flow;

    /// Counts all edges in one pass. Only formats that can hold thousands of channels need to.
    fn census(&self) -> Option<Result<Census>> {
        None
    }
}

pub(super) fn open(source: &Source, sample_rate: Option<Rate>) -> Result<Opened> {
    if let Some(format) = FORMATS.iter().find(|format| (format.recognises)(source)) {
        return (format.open)(source, sample_rate);
    }
    let cause = if source.is_archive() {
        // A damaged archive has a better error of its own.
        source.archive()?;
        "this ZIP archive is not a capture; unpack it if it holds one"
    } else {
        "this is not a capture in a known format"
    };
    Err(Error::new(cause).help(format!("busglass reads {}", titles())))
}

/// The formats that are read, as a list for people.
pub(super) fn titles() -> String {
    crate::words::list(FORMATS.iter().map(|format| format.title).filter(|title| !title.is_empty()))
}

/// What a file that nobody named, but that lies in a folder, turns out to be.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Sighting {
    Capture,
    /// Opening it would only tell how to export a capture.
    Refused,
    Other,
}

pub(super) fn sighting(source: &Source) -> Sighting {
    match FORMATS.iter().find(|format| (format.recognises)(source)) {
        None => Sighting::Other,
        Some(Format { title: "", .. }) => Sighting::Refused,
        Some(format) if format.title == super::csv::FORMAT.title => super::csv::sighting(source),
        Some(_) => Sighting::Capture,
    }
}
