//! A simulated key matrix: pins, bouncing contacts, and lines that take time to follow.

use crate::support::{MS, Wave};

/// A finger on a key.
#[derive(Debug, Clone)]
pub struct Stroke {
    pub drive: usize,
    pub sense: usize,
    pub down: u64,
    pub up: u64,
    /// The times after the make and after the break at which the contact flips; an even number of them.
    pub bounce: Vec<u64>,
}

impl Stroke {
    pub fn clean(drive: usize, sense: usize, down_ms: u64, up_ms: u64) -> Self {
        Self { drive, sense, down: down_ms * MS, up: up_ms * MS, bounce: Vec::new() }
    }

    pub fn flips(&self) -> impl Iterator<Item = u64> {
        [self.down, self.up].into_iter().flat_map(|start| [0].iter().chain(&self.bounce).map(move |at| start + at))
    }

    pub fn is_closed(&self, time: u64) -> bool {
        self.flips().filter(|&flip| flip <= time).count() % 2 == 1
    }
}

/// What the firmware does with a pin. `On` is the active level.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Mode {
    On,
    Off,
    /// An input, pulled to the inactive level.
    Input,
}

/// The drive lines are `d0`, `d1`, ... and come first; the sense lines are `s0`, `s1`, ...
pub struct Rig {
    pub wave: Wave,
    pub drives: usize,
    pub senses: usize,
    pub active_high: bool,
    pub diodes: bool,
    /// How long a line takes to follow a driver, and to be pulled back with none.
    pub lag: u64,
    pub recovery: u64,
    pub strokes: Vec<Stroke>,
    modes: Vec<Mode>,
    active: Vec<bool>,
    due: Vec<Option<u64>>,
}

impl Rig {
    pub fn new(drives: usize, senses: usize, active_high: bool, strokes: Vec<Stroke>) -> Self {
        let names = (0..drives).map(|line| format!("d{line}")).chain((0..senses).map(|line| format!("s{line}")));
        let lines = drives + senses;
        Self {
            wave: super::wave(names, if active_high { 0 } else { !0 }),
            drives,
            senses,
            active_high,
            diodes: false,
            lag: 20,
            recovery: 600,
            strokes,
            modes: vec![Mode::Input; lines],
            active: vec![false; lines],
            due: vec![None; lines],
        }
    }

    pub fn add_channels(&mut self, names: &[&str]) {
        names.iter().for_each(|name| self.wave.add(name));
    }

    pub fn now(&self) -> u64 {
        self.wave.now
    }

    pub fn set(&mut self, line: usize, mode: Mode) {
        self.modes[line] = mode;
        if mode != Mode::Input {
            self.flip(line, mode == Mode::On);
        }
    }

    pub fn is_active(&self, line: usize) -> bool {
        self.active[line]
    }

    pub fn any_sensed(&self) -> bool {
        self.active[self.drives..].contains(&true)
    }

    fn flip(&mut self, line: usize, active: bool) {
        (self.active[line], self.due[line]) = (active, None);
        self.wave.set(&self.wave.names[line].clone(), active == self.active_high);
    }

    /// The lines that closed keys join to a pin in `mode`. A diode passes only `On`, toward a sense line.
    fn reached_by(&self, mode: Mode, closed: &[(usize, usize)]) -> Vec<bool> {
        let mut reached: Vec<_> = self.modes.iter().map(|&own| own == mode).collect();
        for _ in closed {
            for &(drive, sense) in closed {
                reached[sense] |= reached[drive] && (!self.diodes || mode == Mode::On);
                reached[drive] |= reached[sense] && !self.diodes;
            }
        }
        reached
    }

    pub fn wait(&mut self, span: u64) {
        let end = self.now() + span;
        loop {
            let now = self.now();
            let closed = self.strokes.iter().filter(|stroke| stroke.is_closed(now));
            let closed: Vec<_> = closed.map(|stroke| (stroke.drive, self.drives + stroke.sense)).collect();
            let (on, off) = (self.reached_by(Mode::On, &closed), self.reached_by(Mode::Off, &closed));
            for line in 0..self.modes.len() {
                let due = now + if on[line] || off[line] { self.lag } else { self.recovery };
                let moves = self.modes[line] == Mode::Input && on[line] != self.active[line];
                self.due[line] = moves.then(|| self.due[line].map_or(due, |old| old.min(due)));
            }
            let flips = self.strokes.iter().flat_map(Stroke::flips).filter(|&flip| flip > now);
            let Some(next) = flips.chain(self.due.iter().flatten().copied()).min().filter(|&next| next <= end) else {
                self.wave.now = end;
                return;
            };
            self.wave.now = next;
            for line in 0..self.modes.len() {
                if self.due[line] == Some(next) {
                    self.flip(line, !self.active[line]);
                }
            }
        }
    }
}
