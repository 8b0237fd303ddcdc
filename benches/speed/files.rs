//! Writes a simulated board's wires as capture files, without ever holding one.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use crate::Result;
use crate::waves::Board;

/// As libsigrok splits a session.
const CHUNK_BYTES: usize = 4 << 20;
/// Small writes keep this process small, which matters: a child starts with the peak memory of its parent.
const WRITE_BYTES: usize = 64 << 10;

/// Runs the board, and stops writing at the first error.
fn record(board: Board, length_ns: u64, mut write: impl FnMut(u64, u16) -> Result<()>) -> Result<()> {
    let mut outcome = Ok(());
    board.run(length_ns, &mut |time, levels| {
        if outcome.is_ok() {
            outcome = write(time, levels);
        }
    });
    outcome
}

/// The number of the first sample that shows what happened at `time_ns`.
fn sample(board: Board, time_ns: u64) -> u64 {
    (u128::from(time_ns) * u128::from(board.sample_rate)).div_ceil(1_000_000_000) as u64
}

fn new_session(path: &Path, board: Board) -> Result<ZipWriter<BufWriter<File>>> {
    let mut archive = ZipWriter::new(BufWriter::new(File::create(path)?));
    archive.start_file("version", SimpleFileOptions::default())?;
    archive.write_all(b"2")?;
    archive.start_file("metadata", SimpleFileOptions::default())?;
    let (count, rate) = (board.channels.len(), board.sample_rate);
    writeln!(archive, "[device 1]\ncapturefile=logic-1\ntotal probes={count}\nsamplerate={rate} Hz")?;
    for (number, name) in (1..).zip(board.channels) {
        writeln!(archive, "probe{number}={name}")?;
    }
    writeln!(archive, "unitsize={}", count.div_ceil(8))?;
    Ok(archive)
}

pub fn session(path: &Path, board: Board, length_ns: u64) -> Result<()> {
    let mut archive = new_session(path, board)?;
    let width = board.channels.len().div_ceil(8);
    let (mut buffer, mut written, mut held) = (Vec::new(), 0, 0u16);
    let mut hold_until = |time, levels| -> Result<()> {
        let end = sample(board, time) as usize * width;
        while written + buffer.len() < end {
            let bytes = (end - written).min(WRITE_BYTES) - buffer.len();
            buffer.extend(held.to_le_bytes()[..width].repeat(bytes / width));
            if buffer.len() == WRITE_BYTES || time == length_ns {
                if written % CHUNK_BYTES == 0 {
                    archive
                        .start_file(format!("logic-1-{}", written / CHUNK_BYTES + 1), SimpleFileOptions::default())?;
                }
                archive.write_all(&buffer)?;
                written += buffer.len();
                buffer.clear();
            }
        }
        held = levels;
        Ok(())
    };
    record(board, length_ns, &mut hold_until)?;
    hold_until(length_ns, 0)?;
    Ok(archive.finish()?.flush()?)
}

/// The session at `original` played several times over, which saves compressing it again.
pub fn repeated_session(path: &Path, board: Board, original: &Path, times: usize) -> Result<()> {
    let (mut archive, mut original) = (new_session(path, board)?, ZipArchive::new(File::open(original)?)?);
    let chunks = 2..original.len();
    for (number, index) in (1..).zip(std::iter::repeat_n(chunks, times).flatten()) {
        archive.raw_copy_file_rename(original.by_index_raw(index)?, format!("logic-1-{number}"))?;
    }
    Ok(archive.finish()?.flush()?)
}

/// Who writes a VCD.
#[derive(Clone, Copy, PartialEq)]
pub enum Writer {
    Simulator,
    /// It gives the times of samples, rounded to ticks, and all the changes of one time on its line.
    Sigrok,
}

pub fn vcd(path: &Path, board: Board, length_ns: u64, writer: Writer) -> Result<()> {
    let mut file = BufWriter::new(File::create(path)?);
    let (timescale, space) = if writer == Writer::Sigrok { ("100 ps", b' ') } else { ("1 ns", b'\n') };
    let ticks = |time_ns| match writer {
        Writer::Simulator => time_ns,
        Writer::Sigrok => (sample(board, time_ns) as f64 * 1e10 / board.sample_rate as f64).round() as u64,
    };
    if writer == Writer::Sigrok {
        let (count, rate) = (board.channels.len(), board.sample_rate / 1_000_000);
        writeln!(file, "$comment\n  Acquisition with {count}/{count} channels at {rate} MHz\n$end")?;
    }
    writeln!(file, "$timescale {timescale} $end\n$scope module board $end")?;
    for (code, name) in ('!'..).zip(board.channels) {
        writeln!(file, "$var wire 1 {code} {name} $end")?;
    }
    writeln!(file, "$upscope $end\n$enddefinitions $end")?;
    let mut before = None;
    record(board, length_ns, |time, levels| {
        write!(file, "#{}", ticks(time))?;
        let changed = before.replace(levels).map_or(!0, |before: u16| before ^ levels);
        for channel in (0..board.channels.len() as u8).filter(|channel| changed >> channel & 1 == 1) {
            file.write_all(&[space, b'0' + (levels >> channel & 1) as u8, b'!' + channel])?;
        }
        Ok(file.write_all(b"\n")?)
    })?;
    writeln!(file, "#{}", ticks(length_ns))?;
    Ok(file.flush()?)
}

/// As Saleae Logic 2 exports it.
pub fn csv(path: &Path, board: Board, length_ns: u64) -> Result<()> {
    let mut file = BufWriter::new(File::create(path)?);
    writeln!(file, "Time [s],{}", board.channels.join(","))?;
    record(board, length_ns, |time, levels| {
        let time = (sample(board, time) as f64 * 1e9 / board.sample_rate as f64).round() as u64;
        write!(file, "{}.{:09}", time / 1_000_000_000, time % 1_000_000_000)?;
        for channel in 0..board.channels.len() {
            file.write_all(&[b',', b'0' + (levels >> channel & 1) as u8])?;
        }
        Ok(file.write_all(b"\n")?)
    })?;
    Ok(file.flush()?)
}
