//! One pass over a capture: a reader on its own thread, handing blocks of steps to a sink.
//!
//! Where the blocks end depends only on the file, so a sink sees the same whatever the threads do.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc;

use super::lead::Lead;
use super::{Block, Ending};
use crate::error::{Error, Result};
use crate::signal::{Levels, Step};
use crate::units::Time;

/// Blocks start small, so that a sink that wants only the head gets it at once.
const FIRST_BLOCK: usize = 256;
const LARGEST_BLOCK: usize = 32_768;
const MOST_BLOCKS_AHEAD: usize = 8;

/// Why a reader ends early. `?` passes on both.
#[derive(Debug)]
pub(super) enum Halt {
    /// The sink has seen enough.
    Stopped,
    Failed(Error),
}

impl Halt {
    /// Names the place of a failure.
    pub fn at(self, place: impl FnOnce() -> String) -> Self {
        match self {
            Self::Failed(error) => Self::Failed(error.at(place())),
            Self::Stopped => self,
        }
    }
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub(super) type Flow<T = ()> = Result<T, Halt>;

/// Takes a full block and the share of the file read, and gives an empty block back.
type Deliver<'a> = dyn FnMut(Vec<Step>, f32) -> Flow<Vec<Step>> + 'a;

/// Where a reader puts what it reads. It drops repeats, and keeps the last of several levels at one time.
pub(super) struct Steps<'a> {
    block: Vec<Step>,
    block_length: usize,
    /// The newest levels, which can still be replaced. `None` until the capture starts.
    pending: Option<Step>,
    written: Option<Levels>,
    done: f32,
    ending: Ending,
    deliver: &'a mut Deliver<'a>,
    stopped: &'a AtomicBool,
}

impl Steps<'_> {
    /// The levels from `time` on. The first call marks the start of the capture, and the last its end.
    #[inline(always)]
    pub fn push(&mut self, time: Time, levels: Levels) -> Flow {
        match self.pending {
            Some(pending) if time > pending.time => self.write(pending)?,
            Some(pending) if time < pending.time => return Err(backwards(pending.time, time).into()),
            Some(_) => {}
            None => self.ending.start = time,
        }
        self.pending = Some(Step { time, levels });
        Ok(())
    }

    /// [`Self::push`] for many steps, whose times rise strictly and each of which differs from the one before.
    pub fn extend(&mut self, steps: &[Step]) -> Flow {
        // The first few go the long way, until nothing from before them can still be replaced or repeated.
        let (head, mut rest) = steps.split_at(steps.len().min(2));
        head.iter().try_for_each(|step| self.push(step.time, step.levels))?;
        let Some(&last) = rest.last() else { return Ok(()) };
        rest = &steps[1..steps.len() - 1];
        (self.pending, self.written) = (Some(last), rest.last().map(|step| step.levels));
        while !rest.is_empty() {
            let (fitting, more) = rest.split_at(rest.len().min(self.block_length - self.block.len()));
            self.block.extend_from_slice(fitting);
            rest = more;
            if self.block.len() >= self.block_length {
                self.flush()?;
            }
        }
        Ok(())
    }

    /// Says that the capture lasts at least until `time`.
    pub fn reach(&mut self, time: Time) {
        self.ending.end = self.ending.end.max(time);
    }

    /// Reports the share of the file read. Call it for each buffer: it is where a quiet stretch is stopped.
    pub fn progress(&mut self, done: f32) -> Flow {
        self.done = done;
        if self.stopped.load(Ordering::Relaxed) { Err(Halt::Stopped) } else { Ok(()) }
    }

    /// Says where the file breaks off: "line 120".
    pub fn truncated(&mut self, place: String) {
        self.ending.truncated = Some(place);
    }

    #[inline(always)]
    fn write(&mut self, step: Step) -> Flow {
        if self.written != Some(step.levels) {
            self.written = Some(step.levels);
            self.block.push(step);
            if self.block.len() >= self.block_length {
                return self.flush();
            }
        }
        Ok(())
    }

    #[cold]
    fn flush(&mut self) -> Flow {
        self.block = (self.deliver)(std::mem::take(&mut self.block), self.done)?;
        self.block_length = (self.block_length * 2).min(LARGEST_BLOCK);
        self.block.reserve(self.block_length);
        Ok(())
    }

    fn finish(mut self) -> Flow<Ending> {
        self.done = 1.0;
        if let Some(pending) = self.pending {
            self.reach(pending.time);
            self.write(pending)?;
        }
        if !self.block.is_empty() {
            self.flush()?;
        }
        self.reach(self.ending.start);
        Ok(self.ending)
    }
}

/// The error for a time that is earlier than the one before it.
#[cold]
pub(super) fn backwards(from: Time, to: Time) -> Error {
    Error::new(format!("time runs backwards, from {from} to {to}"))
        .help("if the file was sorted, or joined from several captures, export it again")
}

fn produce<'a>(
    read: &impl Fn(&mut Steps<'_>) -> Flow,
    deliver: &'a mut Deliver<'a>,
    stopped: &'a AtomicBool,
) -> Flow<Ending> {
    let ending = Ending { end: Time(i64::MIN), ..Ending::default() };
    let mut steps = Steps {
        block: Vec::new(),
        block_length: FIRST_BLOCK,
        pending: None,
        written: None,
        done: 0.0,
        ending,
        deliver,
        stopped,
    };
    read(&mut steps)?;
    steps.finish()
}

/// Runs `read` on a second thread and `sink` on this one.
pub(super) fn run(
    read: impl Fn(&mut Steps<'_>) -> Flow + Sync,
    sink: &mut dyn FnMut(Block<'_>) -> ControlFlow<()>,
) -> Result<Ending> {
    let mut seen: Option<Ending> = None;
    let mut consume = |steps: &[Step], done| {
        if let (Some(first), Some(last)) = (steps.first(), steps.last()) {
            seen.get_or_insert(Ending { start: first.time, ..Ending::default() }).end = last.time;
        }
        if sink(Block { steps, done }).is_break() { Err(Halt::Stopped) } else { Ok(()) }
    };
    let (read, stopped) = (&read, &AtomicBool::new(false));
    let outcome = std::thread::scope(|scope| {
        let (send_full, full) = mpsc::channel();
        let (mut lead, empty) = Lead::up_to(MOST_BLOCKS_AHEAD);
        let reader = std::thread::Builder::new().name("capture".to_owned()).spawn_scoped(scope, move || {
            let mut deliver = |block, done| {
                send_full.send((block, done)).map_err(|_| Halt::Stopped)?;
                empty.recv().map_err(|_| Halt::Stopped)
            };
            produce(read, &mut deliver, stopped)
        });
        let mut drain = |mut block: Vec<Step>, done| {
            consume(&block, done)?;
            block.clear();
            Ok(block)
        };
        // Where no thread is to be had, the two take turns.
        let Ok(reader) = reader else { return produce(read, &mut drain, stopped) };
        let consumed: Flow =
            full.into_iter().try_for_each(|(block, done)| drain(block, done).map(|block| lead.give_back(block)));
        stopped.store(true, Ordering::Relaxed);
        drop(lead);
        let produced = reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        consumed.and(produced)
    });
    match outcome {
        Ok(ending) => Ok(ending),
        Err(Halt::Stopped) => Ok(seen.unwrap_or_default()),
        Err(Halt::Failed(error)) => Err(error),
    }
}
