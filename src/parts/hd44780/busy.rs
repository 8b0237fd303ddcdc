//! The time that the controller needs after each transfer, and after power-on and a reset.

use super::bus::Strobe;
use super::framing::Transfer;
use super::instruction::Instruction;
use super::{Dialect, limits};
use crate::error::Result;
use crate::parts::kit::{Context, Edge, Gauge, Note, Pin, Probe, Setup};
use crate::results::Severity;
use crate::rules::hd44780 as rules;
use crate::timing::{Interval, Minimum, Outcome, Quantity};
use crate::units::{Span, Time};
use crate::words::count;

/// What the controller is working on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Job {
    Clear,
    Home,
    Instruction,
    Data,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Wait {
    pub gauge: Gauge,
    nominal: Span,
    /// At the slowest legal oscillator.
    slow: Minimum,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Waits {
    /// By job.
    pub jobs: [Wait; 4],
    power_on: Gauge,
    pub reset: [Gauge; 2],
}

impl Waits {
    pub fn open(setup: &mut Setup) -> Result<Self> {
        let hertz = |spec| {
            setup
                .limit(spec)
                .and_then(|limit| if let Quantity::Rate(rate) = limit.value { Some(rate.hertz()) } else { None })
        };
        let slowness = hertz(&limits::OSCILLATOR)
            .zip(hertz(&limits::SLOWEST_OSCILLATOR))
            .map_or(1.0, |(nominal, slowest)| nominal / slowest);
        let mut wait = |spec| -> Result<Wait> {
            let nominal = setup.time(spec)?;
            let gauge = if nominal > Span::ZERO { setup.gauge(&rules::BUSY, spec) } else { Gauge::NONE };
            Ok(Wait { gauge, nominal, slow: Minimum::new(nominal.0 as f64 * slowness, setup.request.resolution) })
        };
        Ok(Self {
            jobs: [wait(&limits::CLEAR)?, wait(&limits::HOME)?, wait(&limits::INSTRUCTION)?, wait(&limits::DATA)?],
            power_on: setup.gauge(&rules::INIT_WAIT, &limits::POWER_ON),
            reset: [&limits::RESET_FIRST, &limits::RESET_SECOND].map(|spec| setup.gauge(&rules::INIT_WAIT, spec)),
        })
    }
}

/// What is kept of the transfer that is being executed.
#[derive(Debug, Clone, Copy)]
struct Running {
    job: Job,
    first_fall: Time,
    end: Time,
    read: bool,
    byte: u8,
    in_doubt: bool,
}

/// Whether the controller is ready for a write.
pub(super) struct Busy {
    e: Pin,
    pub waits: Waits,
    dialect: Dialect,
    running: Option<Running>,
    /// When the busy flag last read 1, if it has not read 0 since.
    flagged: Option<Time>,
    /// Whether the flag was read since the last write.
    polled: bool,
    /// Whether a read of the flag, whose answer the capture does not show for sure, may have ended the wait.
    maybe_ready: bool,
    powered_on: Option<Edge>,
    /// The last strobes, if they were 0x3 of a reset sequence.
    threes: Vec<Time>,
    lost_characters: u64,
    lost_instructions: u64,
    /// How many writes were lost to each job.
    lost_to: [u64; 4],
    /// Whether a write was lost to a byte whose nibbles lay further apart than it lay from the write.
    /// Those were more likely the halves of two bytes.
    pub blames_a_false_pair: bool,
}

/// A wait rounded up to a figure that one would write in firmware.
fn round_up(wait: Span) -> Span {
    let step = if wait >= Span::ms(1) { Span::us(100) } else { Span::us(10) };
    step * ((wait + step - Span(1)).0 / step.0)
}

fn name(rs: bool, read: bool, byte: u8) -> &'static str {
    match (rs, read) {
        (true, true) => "a data read",
        (true, false) => "a character",
        (false, _) => Instruction::from(byte).name(),
    }
}

impl Busy {
    pub fn new(e: Pin, waits: Waits, dialect: Dialect) -> Self {
        Self {
            e,
            waits,
            dialect,
            running: None,
            flagged: None,
            polled: false,
            maybe_ready: false,
            powered_on: None,
            threes: Vec::new(),
            lost_characters: 0,
            lost_instructions: 0,
            lost_to: [0; 4],
            blames_a_false_pair: false,
        }
    }

    fn edge(&self, time: Time) -> Edge {
        Edge { time, pin: self.e, real: true }
    }

    /// Forgets what is running, since the capture has a gap or the power went. `powered_on` is the rise of the supply.
    pub fn restart(&mut self, powered_on: Option<Edge>) {
        (self.running, self.flagged, self.powered_on) = (None, None, powered_on);
        self.threes.clear();
    }

    pub fn read_flag(&mut self, time: Time, is_busy: bool) {
        (self.flagged, self.polled, self.maybe_ready) = (is_busy.then_some(time), true, false);
        if !is_busy {
            (self.running, self.powered_on) = (None, None);
        }
    }

    /// A read of data takes as long as a write, but does not cut a longer job short.
    pub fn read_data(&mut self, read: &Transfer) {
        let nominal = |job: Job| self.waits.jobs[job as usize].nominal;
        if self.running.is_none_or(|running| running.end + nominal(running.job) <= read.end + nominal(Job::Data)) {
            self.begin(read);
        }
    }

    pub fn read_flag_in_doubt(&mut self) {
        (self.flagged, self.polled, self.maybe_ready) = (None, false, true);
    }

    #[inline]
    pub fn begin(&mut self, transfer: &Transfer) {
        let job = match (transfer.rs, transfer.byte) {
            (true, _) => Job::Data,
            (false, 0x01) => Job::Clear,
            (false, 0x02 | 0x03) => Job::Home,
            (false, _) => Job::Instruction,
        };
        let is_switch = job == Job::Instruction && !transfer.paired && transfer.byte >> 4 == 2;
        let is_instant = is_switch && matches!(self.dialect, Dialect::Samsung | Dialect::WinstarOled);
        let Transfer { first_fall, end, read, byte, in_doubt, .. } = *transfer;
        (self.running, self.maybe_ready) =
            ((!is_instant).then_some(Running { job, first_fall, end, read, byte, in_doubt }), false);
    }

    /// Checks a write, and says whether the controller takes it.
    #[inline]
    pub fn admits(&mut self, write: &Transfer, cx: &mut Context) -> bool {
        let outcome = match self.running {
            Some(running) => self.check_wait(running, write, cx),
            None => Outcome::Pass,
        };
        if outcome == Outcome::Pass {
            cx.pass(&rules::BUSY);
        }
        if self.polled {
            self.check_flag(write, outcome, cx);
        }
        outcome != Outcome::Fail
    }

    #[inline]
    fn check_wait(&mut self, running: Running, write: &Transfer, cx: &mut Context) -> Outcome {
        let (job, wait) = (running.job, &self.waits.jobs[running.job as usize]);
        let interval = Interval::new(running.end, write.first_fall);
        let outcome = match cx.measure(Probe::new(wait.gauge, self.edge(interval.from), self.edge(interval.to))) {
            Some(Outcome::Fail) if self.maybe_ready => Outcome::Inconclusive,
            Some(Outcome::Pass) if wait.slow.judge(interval) == Some(Outcome::Fail) && !self.maybe_ready => {
                Outcome::Warn
            }
            None | Some(Outcome::Pass) => return Outcome::Pass,
            // It may not have been the slow instruction that it reads as.
            Some(Outcome::Fail)
                if running.in_doubt
                    && interval.span() >= self.waits.jobs[Job::Instruction as usize].nominal / 2
                    && matches!(job, Job::Clear | Job::Home) =>
            {
                Outcome::Inconclusive
            }
            Some(outcome) => outcome,
        };
        let (gap, slow) = (interval.span(), wait.slow.limit);
        let limit = if gap >= wait.nominal && outcome == Outcome::Warn { slow } else { wait.nominal };
        cx.report(&rules::BUSY, outcome, write.first_fall, (limit - gap).0 as f64, |_| {
            let takes = if limit == wait.nominal {
                format!("{limit:.3}")
            } else {
                format!("{:.3}, but {slow:.3} at the slowest legal oscillator", wait.nominal)
            };
            let earlier = name(job == Job::Data, running.read, running.byte);
            let message =
                format!("{} came {gap:.3} after {earlier}, which takes {takes}", name(write.rs, false, write.byte));
            let help = format!("Wait {} after {earlier}, or poll the busy flag.", round_up(slow));
            Note::new(message).help(help).pins(self.e.mask()).since(running.end).against(limit)
        });
        if outcome == Outcome::Fail {
            *(if write.rs { &mut self.lost_characters } else { &mut self.lost_instructions }) += 1;
            self.lost_to[job as usize] += 1;
            self.blames_a_false_pair |= running.end - running.first_fall > gap * 2;
        }
        outcome
    }

    fn check_flag(&mut self, write: &Transfer, by_the_table: Outcome, cx: &mut Context) {
        self.polled = false;
        let straight_after = self.waits.jobs[Job::Instruction as usize].nominal.max(Span::us(10));
        match self.flagged.take() {
            Some(read) if by_the_table == Outcome::Fail || write.first_fall - read < straight_after => {
                cx.report(&rules::BUSY_FLAG, Outcome::Fail, write.first_fall, 0.0, |_| {
                    let message = format!(
                        "{} was written {:.3} after the busy flag read 1",
                        name(write.rs, false, write.byte),
                        write.first_fall - read
                    );
                    Note::new(message).pins(self.e.mask()).since(read)
                });
            }
            _ => cx.pass(&rules::BUSY_FLAG),
        }
    }

    /// Checks the waits of the initialisation at a write strobe. `opens` says whether it can begin a reset.
    #[inline(always)]
    pub fn check_init(&mut self, strobe: &Strobe, opens: bool, cx: &mut Context) {
        if self.powered_on.is_some() || strobe.is_instruction() {
            self.check_init_in_full(strobe, opens, cx);
        } else {
            self.threes.clear();
        }
    }

    fn check_init_in_full(&mut self, strobe: &Strobe, opens: bool, cx: &mut Context) {
        if let Some(power) = self.powered_on.take() {
            self.warn_if_short(self.waits.power_on, power, strobe.fall, "after power-on", cx);
        }
        if !strobe.is_instruction() || strobe.nibble() != 3 {
            self.threes.clear();
        } else if self.threes.len() < 3 && (opens || !self.threes.is_empty()) {
            self.threes.push(strobe.fall);
            if let [first, second, third] = self.threes[..] {
                self.warn_if_short(
                    self.waits.reset[0],
                    self.edge(first),
                    second,
                    "after the first 0x3 of the reset sequence",
                    cx,
                );
                self.warn_if_short(
                    self.waits.reset[1],
                    self.edge(second),
                    third,
                    "after the second 0x3 of the reset sequence",
                    cx,
                );
            }
        }
    }

    fn warn_if_short(&self, gauge: Gauge, from: Edge, to: Time, when: &str, cx: &mut Context) {
        let (Some(outcome), Some(minimum)) =
            (cx.measure(Probe::new(gauge, from, self.edge(to))), cx.ledger.minimum(gauge))
        else {
            return;
        };
        let (gap, limit) = (to - from.time, minimum.limit);
        match outcome {
            Outcome::Pass => cx.pass(&rules::INIT_WAIT),
            // A rule that only warns must not leave the verdict open.
            Outcome::Inconclusive => {}
            Outcome::Warn | Outcome::Fail => {
                cx.report(&rules::INIT_WAIT, Outcome::Warn, to, (limit - gap).0 as f64, |_| {
                    let message = format!("the wait {when} is {gap:.3}; the datasheet asks for {limit}");
                    Note::new(message)
                        .help(format!("Wait {} there.", round_up(limit.scaled(1.2))))
                        .pins(self.e.mask() | from.pin.mask())
                        .since(from.time)
                        .against(limit)
                })
            }
        }
    }

    /// Puts the number of lost writes, over all controllers, in front of the worst finding.
    pub fn sum_up<'a>(all: impl Iterator<Item = &'a Self> + Clone, cx: &mut Context) {
        let sum = |pick: &dyn Fn(&Self) -> u64| all.clone().map(pick).sum::<u64>();
        let lost =
            [(sum(&|busy| busy.lost_characters), "character"), (sum(&|busy| busy.lost_instructions), "instruction")];
        let total: u64 = lost.iter().map(|(number, _)| number).sum();
        let jobs_at_fault = (0..4).filter(|&job| sum(&|busy| busy.lost_to[job]) > 0).count();
        let (Some(worst), Some(first)) = (cx.ledger.worst_finding(&rules::BUSY, Severity::Error), all.clone().next())
        else {
            return;
        };
        let lost = crate::words::list(
            lost.iter().filter(|(number, _)| *number > 0).map(|&(number, noun)| count(number, noun)),
        );
        worst.message =
            format!("{lost} {} {}", if total == 1 { "was lost:" } else { "were lost; at worst," }, worst.message);
        if jobs_at_fault > 1 {
            let [clear, _, _, data] = first.waits.jobs.map(|wait| round_up(wait.slow.limit));
            worst.help =
                format!("Wait {clear} after Clear and Home and {data} after everything else, or poll the busy flag.");
        }
    }
}
