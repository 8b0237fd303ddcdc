//! FST, the compressed dump that Icarus Verilog, Verilator, GHDL and NVC write, read through `fst-reader`.

mod sizes;

use std::cell::Cell;
use std::io::BufReader;
use std::panic::{self, AssertUnwindSafe};

use fst_reader::{
    FstFilter, FstHierarchyEntry, FstReader, FstSignalHandle, FstSignalValue, FstVarType, ReadSignalsError, ReaderError,
};

use super::dump::{self, Declarations, EdgeCounter, Follower, Kind, Listener, SignalId, Signals, Timescale};
use super::format::{Format, Opened, Reader};
use super::pass::{Flow, Steps};
use super::source::{Source, Window, damaged, share};
use super::{Census, Tap};
use crate::error::{Error, Result};
use crate::units::Rate;

pub(super) const FORMAT: Format = Format { title: "FST", recognises, open };

/// A header block, which always has the same length.
const PLAIN: &[u8] = b"\0\0\0\0\0\0\0\x01\x49";
/// A block's type and two lengths come before the gzip data of a file that is packed whole.
const WRAPPER_LENGTH: usize = 17;

struct Fst {
    file: Window,
    signals: Signals,
    timescale: Timescale,
}

fn is_wrapped(head: &[u8]) -> bool {
    head.starts_with(&[254]) && head.get(WRAPPER_LENGTH..).is_some_and(|data| data.starts_with(&[0x1f, 0x8b]))
}

fn recognises(source: &Source) -> bool {
    source.head().starts_with(PLAIN) || is_wrapped(source.head())
}

fn open(source: &Source, given_rate: Option<Rate>) -> Result<Opened> {
    let mut file = source.seekable()?;
    if is_wrapped(source.head()) {
        file = file.part(WRAPPER_LENGTH as u64, u64::MAX).inflated()?;
    }
    sizes::check(&file)?;
    let mut reader = reader(&file)?;
    let exponent = i32::from(reader.get_header().timescale_exponent) + 12;
    let picoseconds = if exponent < 0 { 1.0 / 10f64.powi(-exponent) } else { 10f64.powi(exponent) };
    let timescale = Timescale::from_picoseconds(picoseconds).ok_or_else(|| damaged("its timescale is out of range"))?;

    let (mut declarations, mut declared) = (Declarations::default(), Ok(()));
    let each = |entry| {
        if declared.is_ok() {
            declared = declare(&mut declarations, entry);
        }
    };
    guarded(|| reader.read_hierarchy(each))?.map_err(refused)?;
    declared?;
    let (channels, signals) = declarations.finish()?;
    let header = dump::header("fst", channels, |rate| timescale.rounding(rate), None, given_rate);
    Ok(Opened { header, reader: Box::new(Fst { file, signals, timescale }) })
}

/// Handles are given out in the order of first declaration, just as [`SignalId`]s are.
fn declare(declarations: &mut Declarations, entry: FstHierarchyEntry) -> Result<()> {
    match entry {
        FstHierarchyEntry::Scope { name, .. } => declarations.enter(&name)?,
        FstHierarchyEntry::UpScope => declarations.leave(),
        FstHierarchyEntry::Var { tpe, name, length, handle, is_alias, .. } => {
            let kind = match tpe {
                FstVarType::Event | FstVarType::GenericString | FstVarType::RealParameter | FstVarType::Port => {
                    Kind::Other
                }
                _ if tpe.is_real() => Kind::Real,
                _ => Kind::Logic(length),
            };
            declarations.variable(&name, kind, is_alias.then(|| SignalId(handle.get_index() as u32)))?;
        }
        _ => {}
    }
    Ok(())
}

impl Fst {
    fn play(&self, wanted: impl Iterator<Item = SignalId>, listener: &mut impl Listener) -> Flow {
        let mut reader = reader(&self.file)?;
        let header = reader.get_header();
        let filter = FstFilter::filter_signals(wanted.map(|id| FstSignalHandle::from_index(id.0 as usize)).collect());
        listener.time(self.timescale.time(header.start_time)?)?;
        let each = |ticks, handle: FstSignalHandle, value: FstSignalValue<'_>| -> Flow {
            listener.time(self.timescale.time(ticks)?)?;
            let signal = SignalId(handle.get_index() as u32);
            match value {
                FstSignalValue::String(bits) => listener.bits(signal, bits),
                FstSignalValue::Real(value) => listener.real(signal, || value),
            }
            listener.progress(share(ticks, header.end_time))
        };
        guarded(|| reader.read_signals(&filter, each))?.map_err(|error| match error {
            ReadSignalsError::ReadError(cause) => refused(cause).into(),
            ReadSignalsError::CallbackError(halt) => halt,
        })?;
        listener.time(self.timescale.time(header.end_time)?)
    }
}

impl Reader for Fst {
    fn read(&self, taps: &[Tap], steps: &mut Steps<'_>) -> Flow {
        let mut follower = Follower::new(&self.signals, taps, steps);
        self.play(taps.iter().map(|tap| self.signals.of(tap.channel())), &mut follower)?;
        follower.finish(None)
    }

    fn census(&self) -> Option<Result<Census>> {
        Some(EdgeCounter::count(&self.signals, |counter| self.play(self.signals.logic(), counter).map(|()| None)))
    }
}

fn reader(file: &Window) -> Result<FstReader<BufReader<Window>>> {
    guarded(|| FstReader::open(BufReader::new(file.clone())))?.map_err(refused)
}

fn refused(cause: ReaderError) -> Error {
    match cause {
        ReaderError::MissingGeometry() | ReaderError::MissingHierarchy() => unfinished(),
        cause => damaged(cause),
    }
}

fn unfinished() -> Error {
    Error::new("the FST file is cut short, and the names of its signals come last")
        .help("let the simulation finish, or dump it as VCD, which can be read up to any point")
}

/// Runs a call into `fst-reader`, which panics on many kinds of damage, and makes that a quiet error.
fn guarded<T>(call: impl FnOnce() -> T) -> Result<T> {
    thread_local!(static GUARDED: Cell<bool> = const { Cell::new(false) });
    static HOOK: std::sync::Once = std::sync::Once::new();
    HOOK.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !GUARDED.get() {
                report(panic);
            }
        }));
    });
    let outer = GUARDED.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(call));
    GUARDED.set(outer);
    outcome.map_err(|_| damaged("its FST data is inconsistent"))
}
