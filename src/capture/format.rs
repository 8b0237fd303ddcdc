//! The registry of formats, which are told by content and never by extension.

use super::pass::{Flow, Steps};
use super::source::Source;
use super::{Census, Header, Tap};
use crate::error::{Error, Result};
use crate::units::Rate;

/// Tried in order, so the formats with the weakest signatures come last.
const FORMATS: &[Format] = &[
    super::sigrok_session::FORMAT, //
    super::fst::FORMAT,
    super::vcd::FORMAT,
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
    let titles = FORMATS.iter().map(|format| format.title).filter(|title| !title.is_empty());
    Err(Error::new(cause).help(format!("busglass reads {}", crate::words::list(titles))))
}
