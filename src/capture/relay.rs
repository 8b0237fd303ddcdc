//! Reads the legs of one track on several threads, and hands their changes on in order.
//!
//! What is handed on depends only on the legs, never on the number of threads.

use std::ops::Range;
use std::sync::mpsc::{Receiver, Sender, SyncSender, channel, sync_channel};
use std::sync::{Arc, Mutex};
use std::thread::{Builder, Scope};

use super::lead::Lead;
use super::track::{Reached, Track};
use crate::error::{Error, Result};
use crate::signal::Step;

/// More threads would only wait for the decoders, and each holds the changes of a stretch in memory.
const MOST_RUNNERS: usize = 3;
const MOST_LEGS_AHEAD: usize = 16;
/// A batch ends with its leg, or at either of these.
const BATCH_STEPS: usize = 16_384;
const BATCH_STRETCHES: usize = 64;

/// Holds a tidy track that can be read from the start of any of its legs. It then ends with that leg.
pub(super) trait Runner {
    fn begin_leg(&mut self, leg: usize);
    fn track(&mut self) -> &mut dyn Track;
}

/// Buffers that have been read, to be filled again: fresh memory costs more than the copying.
type Spares = Arc<Mutex<Vec<Vec<Step>>>>;

type Batch = Result<(Vec<Step>, Reached)>;

/// The legs that no runner has taken yet, and the queue in which each that is taken gets its place.
struct Start {
    legs: Range<usize>,
    permits: Receiver<()>,
    queue: Sender<Receiver<Batch>>,
}

impl Start {
    fn take_leg(&mut self) -> Option<(usize, SyncSender<Batch>)> {
        let (leg, (sender, receiver)) = (self.legs.next()?, sync_channel(1));
        self.permits.recv().ok()?;
        self.queue.send(receiver).ok().map(|()| (leg, sender))
    }
}

pub(super) struct Relay {
    queue: Receiver<Receiver<Batch>>,
    lead: Lead<()>,
    leg: Option<Receiver<Batch>>,
    legs_left: usize,
    lines: u64,
    spares: Spares,
}

impl Relay {
    /// `None` where no threads are to be had. They end once the relay is dropped.
    pub fn start<'scope, R: Runner + Send + 'scope>(
        scope: &'scope Scope<'scope, '_>,
        legs: usize,
        new_runner: impl Fn() -> R,
    ) -> Option<Self> {
        let ((sender, queue), (lead, permits)) = (channel(), Lead::up_to(MOST_LEGS_AHEAD));
        let start = Arc::new(Mutex::new(Start { legs: 0..legs, permits, queue: sender }));
        let (mut lines, spares) = (None, Spares::default());
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from).min(MOST_RUNNERS) {
            let (mut runner, start, spares) = (new_runner(), start.clone(), spares.clone());
            let its_lines = runner.track().lines();
            let spawned =
                Builder::new().name("inflate".to_owned()).spawn_scoped(scope, move || run(runner, &start, &spares));
            lines = lines.or(spawned.ok().map(|_| its_lines));
        }
        Some(Self { queue, lead, leg: None, legs_left: legs, lines: lines?, spares })
    }

    fn next_batch(&mut self) -> Option<Batch> {
        if self.leg.is_none() {
            self.leg = self.queue.recv().ok();
        }
        self.leg.as_ref()?.recv().ok()
    }
}

/// Runs legs until there are none, one is damaged, or the relay is gone.
fn run(mut runner: impl Runner, start: &Mutex<Start>, spares: &Spares) -> Option<()> {
    let spare = || spares.lock().ok().and_then(|mut spares| spares.pop()).unwrap_or_default();
    let mut steps = Vec::new();
    loop {
        let (leg, sender) = start.lock().ok()?.take_leg()?;
        runner.begin_leg(leg);
        loop {
            let reached = match read_batch(runner.track(), &mut steps) {
                Ok(reached) => reached,
                Err(error) => return sender.send(Err(error)).ok(),
            };
            if steps.capacity() <= BATCH_STEPS * 2 {
                sender.send(Ok((std::mem::replace(&mut steps, spare()), reached))).ok()?;
            } else {
                send_in_pieces(&steps, reached, &sender, spare)?;
            }
            if reached.ended {
                break;
            }
        }
    }
}

/// A dense stretch is too large to wait in the queue.
fn send_in_pieces(
    mut steps: &[Step],
    reached: Reached,
    sender: &SyncSender<Batch>,
    spare: impl Fn() -> Vec<Step>,
) -> Option<()> {
    loop {
        let (piece, rest) = steps.split_at(steps.len().min(BATCH_STEPS));
        let mut buffer = spare();
        piece.clone_into(&mut buffer);
        let Some(next) = rest.first() else { return sender.send(Ok((buffer, reached))).ok() };
        sender.send(Ok((buffer, Reached { time: next.time, ended: false, ..reached }))).ok()?;
        steps = rest;
    }
}

fn read_batch(track: &mut dyn Track, steps: &mut Vec<Step>) -> Result<Reached> {
    steps.clear();
    let mut reached = track.advance(steps)?;
    for _ in 1..BATCH_STRETCHES {
        if reached.ended || steps.len() >= BATCH_STEPS {
            break;
        }
        reached = track.advance(steps)?;
    }
    Ok(reached)
}

impl Track for Relay {
    fn advance(&mut self, changes: &mut Vec<Step>) -> Result<Reached> {
        let (mut steps, reached) =
            self.next_batch().ok_or_else(|| Error::new("a thread that was reading it ended"))??;
        if changes.is_empty() {
            std::mem::swap(changes, &mut steps);
        } else {
            changes.append(&mut steps);
        }
        if let Ok(mut spares) = self.spares.lock() {
            spares.push(steps);
        }
        if reached.ended {
            (self.leg, self.legs_left) = (None, self.legs_left - 1);
            self.lead.give_back(());
        }
        Ok(Reached { ended: self.legs_left == 0, ..reached })
    }

    fn lines(&self) -> u64 {
        self.lines
    }

    fn is_tidy(&self) -> bool {
        true
    }
}
