//! Replays a capture through a circuit: steps in, each part's report and ledger out.

mod socket;

use std::ops::ControlFlow;

use socket::Socket;

use crate::board::Circuit;
use crate::capture::{Block, Capture, Ending};
use crate::error::Result;
use crate::parts::kit::{Context, Ledger, Nets, Observer, Role, Source};
use crate::results::PartReport;
use crate::rules::Rule;
use crate::rules::capture::UNDERSAMPLED;
use crate::signal::Step;
use crate::units::Time;

/// One part after a replay.
pub(crate) struct Replayed {
    pub role: Role,
    pub report: PartReport,
    pub ledger: Ledger,
    /// A mask of the pins that had an edge.
    moved: u128,
}

impl Replayed {
    /// The wired pins that never had an edge, each as "pin (net)".
    pub fn still_pins(&self) -> impl Iterator<Item = String> {
        let wires = self.ledger.wires.iter().enumerate();
        let still =
            wires.filter(|(pin, wire)| self.moved >> pin & 1 == 0 && !matches!(wire.source, Source::Constant(_)));
        still.map(|(_, wire)| format!("{} ({})", wire.pin, wire.net))
    }
}

/// A circuit with levels on its nets.
pub(crate) struct Engine<'a> {
    /// Each part comes after those that drive it.
    sockets: Vec<Socket>,
    /// Whether the first part alone reads the capture, so that the others rest until it moves an output.
    has_one_entry: bool,
    bench: Bench<'a>,
    horizon: Option<Time>,
}

/// What the parts have in common.
struct Bench<'a> {
    nets: Nets,
    observer: &'a mut dyn Observer,
    listing: bool,
    watching: bool,
}

impl Bench<'_> {
    #[inline]
    fn context<'a>(&'a mut self, ledger: &'a mut Ledger) -> Context<'a> {
        Context { ledger, nets: &mut self.nets, observer: self.observer, listing: self.listing }
    }
}

/// Replays all of `capture`, or up to `horizon`. The parts come back in the order of the board.
pub(crate) fn replay(
    capture: &Capture,
    circuit: Circuit,
    horizon: Option<Time>,
    observer: &mut dyn Observer,
) -> Result<(Vec<Replayed>, Ending)> {
    let taps = circuit.taps.clone();
    let mut engine = Engine::new(circuit, horizon, observer);
    let ending = capture.read(&taps, &mut |block| engine.feed(block))?;
    Ok((engine.finish(ending.end), ending))
}

impl<'a> Engine<'a> {
    pub fn new(circuit: Circuit, horizon: Option<Time>, observer: &'a mut dyn Observer) -> Self {
        let nets = Nets::new(circuit.line_names, circuit.parts.iter().map(|part| part.outputs.len()));
        let mut sockets: Vec<_> = circuit.parts.into_iter().map(|part| Socket::new(part, &nets)).collect();
        sockets.sort_by_key(|socket| circuit.order.iter().position(|&id| id == socket.built.ledger.id));
        let bench = Bench { nets, listing: observer.lists_transactions(), watching: observer.watches_pins(), observer };
        let has_one_entry = sockets.split_first().is_some_and(|(first, others)| {
            first.reads() == (true, false) && others.iter().all(|other| !other.reads().0)
        });
        Self { sockets, has_one_entry, bench, horizon }
    }

    pub fn feed(&mut self, block: Block<'_>) -> ControlFlow<()> {
        let within =
            self.horizon.map_or(block.steps.len(), |horizon| block.steps.partition_point(|step| step.time <= horizon));
        let (mut within, beyond) = block.steps.split_at(within);
        while let [step, rest @ ..] = within {
            self.step(step);
            within = if self.has_one_entry { self.run_first(rest) } else { rest };
        }
        if let Some(horizon) = self.horizon {
            beyond.iter().try_for_each(|step| self.read_ahead(step, horizon))?;
        }
        let Some(last) = block.steps.last() else { return ControlFlow::Continue(()) };
        let settled =
            self.sockets.iter().filter_map(|socket| socket.built.part.pending_since()).fold(last.time, Time::min);
        self.bench.observer.settled(settled, block.done)
    }

    #[inline]
    fn step(&mut self, step: &Step) {
        self.bench.nets.words[0] = step.levels;
        for socket in &mut self.sockets {
            socket.update(step.time, &mut self.bench);
        }
    }

    /// Gives steps to the first part alone, and returns those that it leaves.
    fn run_first<'b>(&mut self, steps: &'b [Step]) -> &'b [Step] {
        let Some((first, others)) = self.sockets.split_first_mut() else { return steps };
        let rest = first.run(steps, &mut self.bench);
        if let [.., last] = &steps[..steps.len() - rest.len()] {
            others.iter_mut().for_each(|socket| socket.update(last.time, &mut self.bench));
        }
        rest
    }

    /// Beyond the horizon only glue, and the devices that ask for it, go on.
    fn read_ahead(&mut self, step: &Step, horizon: Time) -> ControlFlow<()> {
        let is_device = |socket: &Socket| socket.built.role != Role::Glue;
        for socket in self.sockets.iter_mut().filter(|socket| is_device(socket) && !socket.built.part.reads_ahead()) {
            socket.finish(horizon, &mut self.bench);
        }
        if self.sockets.iter().all(|socket| !is_device(socket) || socket.is_finished()) {
            return ControlFlow::Break(());
        }
        self.step(step);
        ControlFlow::Continue(())
    }

    /// What comes out of undersampled glue proves nothing about the parts behind it.
    fn pass_on_doubt(&mut self) {
        let mut doubted = Vec::new();
        for ledger in self.sockets.iter_mut().map(|socket| &mut socket.built.ledger) {
            let is_behind = ledger
                .wires
                .iter()
                .any(|wire| matches!(wire.source, Source::Output { part, .. } if doubted.contains(&part)));
            if is_behind {
                ledger.cast_doubt(&UNDERSAMPLED, &Rule::all().collect::<Vec<_>>());
            }
            if is_behind || ledger.counts(&UNDERSAMPLED).warn > 0 {
                doubted.push(ledger.id);
            }
        }
    }

    pub fn finish(mut self, end: Time) -> Vec<Replayed> {
        let end = self.horizon.map_or(end, |horizon| horizon.min(end));
        for socket in &mut self.sockets {
            socket.finish(end, &mut self.bench);
        }
        self.pass_on_doubt();
        self.sockets.sort_by_key(|socket| socket.built.ledger.id);
        let replayed = |Socket { built, moved, .. }| Replayed {
            role: built.role,
            report: built.report,
            ledger: built.ledger,
            moved,
        };
        self.sockets.into_iter().map(replayed).collect()
    }
}
