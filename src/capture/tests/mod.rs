//! Tests of the readers, on files written here.

mod csv;
mod dsview;
mod fst;
mod grid;
mod lac;
mod limits;
mod peers;
mod saleae;
mod session;
mod vcd;

use std::io::Write;
use std::ops::ControlFlow;

use super::{Capture, ChannelId, Ending, Tap};
use crate::error::Result;
use crate::signal::{Level, Step};
use crate::units::Rate;

pub(super) fn open_at(bytes: impl AsRef<[u8]>, rate: Option<Rate>) -> Result<Capture> {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes.as_ref()).unwrap();
    Capture::open(file.path(), rate)
}

pub(super) fn open(bytes: impl AsRef<[u8]>) -> Capture {
    open_at(bytes, None).unwrap()
}

/// The error from opening and reading `bytes`.
pub(super) fn refusal(bytes: impl AsRef<[u8]>) -> String {
    open_at(bytes, None).and_then(|capture| capture.census()).unwrap_err().to_string()
}

pub(super) fn names(capture: &Capture) -> Vec<String> {
    let channels = capture.header.channels.iter();
    channels.map(|channel| [&channel.scope[..], std::slice::from_ref(&channel.name)].concat().join(".")).collect()
}

pub(super) fn logic(channels: impl IntoIterator<Item = usize>) -> Vec<Tap> {
    channels.into_iter().map(|index| Tap::Logic(ChannelId(index))).collect()
}

pub(super) fn steps(capture: &Capture, taps: &[Tap]) -> (Vec<Step>, Ending) {
    let mut all = Vec::new();
    let ending = capture.read(taps, &mut |block| {
        all.extend(block.steps);
        ControlFlow::Continue(())
    });
    (all, ending.unwrap())
}

/// A pass as "0:01x 50:11z": nanoseconds, and the levels with the first tap on the left.
pub(super) fn trace(capture: &Capture, taps: &[Tap]) -> String {
    let symbol = |level| match level {
        Level::Low => '0',
        Level::High => '1',
        Level::Unknown => 'x',
        Level::Floating => 'z',
    };
    let show = |step: &Step| {
        let levels: String = (0..taps.len()).map(|line| symbol(step.levels.level(line))).collect();
        format!("{}:{levels}", step.time.0 as f64 / 1e3)
    };
    steps(capture, taps).0.iter().map(show).collect::<Vec<_>>().join(" ")
}

pub(super) fn edges(capture: &Capture) -> Vec<u64> {
    capture.census().unwrap().edges.into_iter().map(|(_, edges)| edges).collect()
}

pub(super) fn zip<'a>(members: impl IntoIterator<Item = (&'a str, &'a [u8])>) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

pub(super) fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn a_capture_can_be_shared_between_threads() {
    fn shared(_: impl Send + Sync) {}
    shared(open("$timescale 1ns $end $var wire 1 ! a $end $enddefinitions $end\n"));
}

#[test]
fn missing_empty_and_foreign_files_are_told_apart() {
    let missing = Capture::open("no/such/capture.sr".as_ref(), None).err().unwrap().to_string();
    assert_eq!(missing, "no/such/capture.sr: no such file");
    assert!(refusal("").contains("empty"));
    assert!(refusal(gzip("")).contains("empty"));
    assert!(refusal(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR").contains("VCD"));
    assert!(refusal(zip([("notes.txt", &b"hello"[..])])).contains("ZIP"));
}

#[test]
fn the_digest_is_that_of_the_file() {
    let capture = open("$timescale 1ns $end $var wire 1 ! a $end $enddefinitions $end\n");
    assert_eq!(capture.sha256().unwrap(), "fbbd99ced9eb6bb4cb39a3c8fe0db5daa7f3b7c226bbd0e625bf57b4af43bd54");
}
