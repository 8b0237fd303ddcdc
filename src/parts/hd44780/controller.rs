//! One controller's view of the strobes, and beside it what the firmware meant by them.

use super::Dialect;
use super::bus::{BusPins, Strobe};
use super::busy::{Busy, Waits};
use super::emulator::Counter;
use super::framing::{self, Phase, Transfer};
use super::instruction::Instruction;
use super::misuse::Usage;
use super::module::Module;
use crate::parts::kit::{Context, Edge, Note, Pin};
use crate::rules::hd44780 as rules;
use crate::signal::bits;
use crate::timing::Outcome;
use crate::units::{Span, Time};
use crate::words::{count, list};

/// The most strobes that are held back: at the start to infer the phase, later to see a run end.
const MOST_QUEUED: usize = 512;

/// What put the nibbles out of step.
#[derive(Debug, Clone, Copy)]
struct Slip {
    time: Time,
    cause: SlipCause,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum SlipCause {
    Glitch(Span),
    SwitchSentTwice,
    HalfRead,
    HalfWrite,
    Unknown,
}

pub(super) struct Controller {
    index: usize,
    e: Pin,
    pins: BusPins,
    dialect: Dialect,
    horizon: Option<Time>,
    queue: Vec<Strobe>,
    /// The phase that the chip is in and the one that the firmware believes it to be in, once they are inferred.
    phases: Option<(Phase, Phase)>,
    slip: Option<Slip>,
    /// The time of the first finding that the nibbles are out of step.
    first_tear: Option<Time>,
    /// Whether RS or R/W changed in the sample of a strobe next to the slip.
    rs_in_doubt: bool,
    pub busy: Busy,
    pub usage: Usage,
    /// Runs that ended in mid-byte.
    pub odd_runs: u64,
    looks_like_eight_bits: bool,
}

impl Controller {
    pub fn new(index: usize, e: Pin, pins: BusPins, waits: Waits, dialect: Dialect, horizon: Option<Time>) -> Self {
        let (busy, usage) = (Busy::new(e, waits, dialect), Usage::default());
        Self {
            index,
            e,
            pins,
            dialect,
            horizon,
            queue: Vec::new(),
            phases: None,
            slip: None,
            first_tear: None,
            rs_in_doubt: false,
            busy,
            usage,
            odd_runs: 0,
            looks_like_eight_bits: true,
        }
    }

    pub fn queued_since(&self) -> Option<Time> {
        self.queue.first().map(|strobe| strobe.rise)
    }

    pub fn pending_since(&self) -> Option<Time> {
        match self.phases {
            Some((Phase::LowNibble { high }, _)) => Some(high.rise),
            _ => self.queued_since(),
        }
    }

    /// Whether D0 to D3 may matter to the next strobe. The exact answer lags, since strobes are queued.
    #[inline]
    pub fn may_be_eight_bits(&self) -> bool {
        self.looks_like_eight_bits
    }

    #[inline]
    pub fn strobe(&mut self, strobe: Strobe, module: &mut Module, cx: &mut Context) {
        if self.pins.eight_wires {
            self.guess_width(&strobe);
        }
        if self.phases.is_some() && self.queue.last().is_some_and(|last| !last.goes_with(&strobe)) {
            self.work_off(Some(strobe), module, cx);
        } else if self.queue.len() >= MOST_QUEUED {
            self.catch_up(module, cx);
        }
        self.queue.push(strobe);
    }

    fn guess_width(&mut self, strobe: &Strobe) {
        self.looks_like_eight_bits = match self.phases {
            Some((_, meant)) if self.queue.is_empty() || !self.queue[0].is_instruction() => {
                matches!(meant, Phase::EightBits)
            }
            _ => self.looks_like_eight_bits && !(strobe.is_instruction() && strobe.nibble() == 2),
        };
    }

    /// Works off all that is queued without waiting for its run to end.
    pub fn catch_up(&mut self, module: &mut Module, cx: &mut Context) {
        self.work_off(None, module, cx);
    }

    /// Works off all that is queued; what comes next is not its continuation.
    pub fn lose_track(&mut self, module: &mut Module, cx: &mut Context) {
        self.catch_up(module, cx);
        (self.phases, self.slip) = (None, None);
        self.busy.restart(None);
    }

    pub fn power(&mut self, edge: Edge, is_on: bool, module: &mut Module, cx: &mut Context) {
        self.lose_track(module, cx);
        module.reset(self.index, edge.time, cx);
        if is_on {
            self.phases = Some((Phase::EightBits, Phase::EightBits));
            self.busy.restart(Some(edge));
            self.usage.powered_on();
        }
    }

    /// `next` is the strobe that ends the last run, if one does.
    fn work_off(&mut self, next: Option<Strobe>, module: &mut Module, cx: &mut Context) {
        let mut queue = std::mem::take(&mut self.queue);
        let mut rest = &queue[..];
        if self.phases.is_none() && !rest.is_empty() {
            rest = self.start(rest, module, cx);
        }
        while !rest.is_empty() {
            let (run, later) = rest.split_at(framing::run_length(rest));
            self.run(run, !later.is_empty() || next.is_some(), module, cx);
            rest = later;
        }
        queue.clear();
        self.queue = queue;
    }

    /// Infers the state of the bus, and returns the strobes that count.
    #[cold]
    fn start<'a>(&mut self, strobes: &'a [Strobe], module: &mut Module, cx: &mut Context) -> &'a [Strobe] {
        let start = framing::infer_start(strobes, self.pins.eight_wires);
        let (noise, strobes) = strobes.split_at(start.skip);
        if let Some(last) = noise.last() {
            cx.ledger.assume(format!(
                "{} up to {} came before the firmware took over, and {} ignored",
                count(noise.len(), "stray strobe"),
                last.fall,
                if noise.len() == 1 { "is" } else { "are" }
            ));
        }
        let Some(mut phase) = Some(start.phase).filter(|_| !strobes.is_empty()) else { return strobes };
        self.phases = Some((phase, phase));
        let mut writes = strobes
            .iter()
            .filter_map(|strobe| phase.take(strobe))
            .filter(|transfer| !transfer.read && (transfer.rs || transfer.byte >> 4 != 0 || transfer.paired));
        let opens_with_init = writes
            .next()
            .is_some_and(|first| !first.rs && matches!(first.byte.into(), Instruction::FunctionSet { .. }));
        if self.usage.transfers > 0 {
            cx.ledger.assume("E was unknown for a while; the state of the bus after that is inferred from the traffic");
        } else if opens_with_init {
            module.expect_init(self.index);
            self.usage.opens_with_init = true;
        } else {
            let bus = match start.phase {
                Phase::EightBits => "8 bits",
                Phase::Orphan => "4 bits, between two nibbles",
                Phase::HighNibble | Phase::LowNibble { .. } => "4 bits, at the start of a byte",
            };
            cx.ledger.assume(format!("the capture does not open with the initialisation: the bus is inferred to be at {bus}, and the display is taken to be on, unshifted and counting up"));
        }
        strobes
    }

    /// Strobes with the same RS and R/W. `is_whole` says that a strobe of another kind follows.
    fn run(&mut self, run: &[Strobe], is_whole: bool, module: &mut Module, cx: &mut Context) {
        let Some((mut chip, mut meant)) = self.phases else { return };
        let is_mended =
            chip.is_mid_byte() != meant.is_mid_byte() && framing::find_reset(&run[..run.len().min(8)]).is_some();
        if is_mended {
            (chip, self.slip) = (meant, None);
        }
        let surplus =
            (is_whole && framing::phase_after(meant, run).is_mid_byte()).then(|| self.find_surplus(meant, run));
        for (index, strobe) in run.iter().enumerate() {
            if self.horizon.is_some_and(|horizon| strobe.fall > horizon) {
                break;
            }
            let is_surplus = surplus.is_some_and(|(surplus, _)| surplus == index);
            if is_surplus && surplus.is_some_and(|(_, is_documented)| is_documented) {
                continue;
            }
            if !strobe.is_read() && !strobe.stray {
                self.check_levels(strobe, &chip, cx);
                let opens = !matches!(meant, Phase::LowNibble { .. });
                self.busy.check_init(strobe, opens, cx);
            }
            let intended = if is_surplus { None } else { meant.take(strobe) };
            match chip.take(strobe) {
                taken if taken == intended => {
                    taken.iter().for_each(|transfer| self.transfer(transfer, true, module, cx))
                }
                taken => self.out_of_step(taken, intended, run, module, cx),
            }
        }
        if is_whole && meant.is_mid_byte() {
            // The surplus strobe was among those worked off earlier.
            meant = Phase::HighNibble;
        }
        self.phases = Some((chip, meant));
    }

    /// The index of the strobe too many, and whether the chip's datasheet asks for it.
    #[cold]
    fn find_surplus(&mut self, phase: Phase, run: &[Strobe]) -> (usize, bool) {
        let nibbles = |index: usize| run.get(index..index + 4).map(|four| [0, 1, 2, 3].map(|at| four[at].nibble()));
        let is_switch = |&index: &usize| {
            run[index].is_instruction()
                && run[index].nibble() == 2
                && matches!(framing::phase_after(phase, &run[..index]), Phase::EightBits)
        };
        let switch = (0..run.len().min(32)).rev().find(is_switch);
        let doubled =
            switch.filter(|&index| matches!(nibbles(index), Some([2, 0 | 4 | 8 | 0xC, 2, _]))).map(|index| index + 1);
        if let Some(index) = doubled.filter(|_| self.dialect == Dialect::Sitronix) {
            return (index, true);
        }
        let index = doubled.unwrap_or_else(|| framing::surplus(phase, run));
        let cause = if framing::is_glitch(run, index) {
            SlipCause::Glitch(run[index].width())
        } else if switch.is_some_and(|switch| switch + 1 == index) {
            SlipCause::SwitchSentTwice
        } else if run[index].is_read() {
            SlipCause::HalfRead
        } else if index + 1 == run.len() {
            SlipCause::HalfWrite
        } else {
            SlipCause::Unknown
        };
        self.odd_runs += 1;
        self.rs_in_doubt |= self.slip.is_none() && index + 1 == run.len() && run[index].in_doubt;
        self.slip.get_or_insert(Slip { time: run[index].fall, cause });
        (index, false)
    }

    #[cold]
    fn out_of_step(
        &mut self,
        taken: Option<Transfer>,
        intended: Option<Transfer>,
        run: &[Strobe],
        module: &mut Module,
        cx: &mut Context,
    ) {
        module.diverge(&rules::NIBBLE_SYNC, self.first_tear.unwrap_or(run[0].fall));
        if let Some(intended) = intended {
            module.intend(self.index, &intended);
        }
        let Some(taken) = taken else { return };
        if taken.torn {
            if self.first_tear.is_none() {
                self.first_tear = Some(taken.end);
                module.redate(&rules::NIBBLE_SYNC, taken.end);
            }
            let note = |_: &Context| {
                self.describe_slip(&taken, run).pins(self.e.mask() | self.pins.rs.mask()).since(taken.first_fall)
            };
            let outcome = if self.rs_in_doubt { Outcome::Inconclusive } else { Outcome::Fail };
            cx.report(&rules::NIBBLE_SYNC, outcome, taken.end, 0.0, note);
        }
        self.transfer(&taken, false, module, cx);
    }

    /// `run` holds the second half of the `torn` byte.
    fn describe_slip(&self, torn: &Transfer, run: &[Strobe]) -> Note {
        let Slip { time, cause } = self.slip.unwrap_or(Slip { time: torn.first_fall, cause: SlipCause::Unknown });
        let restarts = run[0].is_instruction()
            && run.iter().take(3).any(|strobe| matches!(strobe.nibble(), 2 | 3))
            && torn.end - torn.first_fall > Span::ms(1);
        let (what, help) = match cause {
            SlipCause::Glitch(width) => (
                format!("a glitch of {width:.3} on E counted as a strobe"),
                "Shorten or terminate the E wire, and look for a write to its port that pulses it.",
            ),
            SlipCause::SwitchSentTwice => (
                "the switch to 4 bits was sent as two nibbles, but the LCD takes it as one".to_owned(),
                "Send the 0x2 that switches to 4 bits as a single nibble, then the whole Function Set.",
            ),
            SlipCause::HalfRead => (
                "a read had one strobe, not two".to_owned(),
                "Pulse E twice for every read, also when only the busy flag is wanted.",
            ),
            SlipCause::HalfWrite if restarts => (
                "the firmware restarted between two nibbles, and did not send the reset sequence".to_owned(),
                "Begin the initialisation with the nibbles 3, 3, 3, 2, which work from any state.",
            ),
            SlipCause::HalfWrite => (
                "another transfer cut in between the two nibbles of a byte".to_owned(),
                "Write to the LCD from one place only, or keep interrupts off while a byte is sent.",
            ),
            SlipCause::Unknown => ("a nibble is missing or surplus".to_owned(), rules::NIBBLE_SYNC.fix),
        };
        Note::new(format!("the nibbles went out of step at {time}: {what}. The byte 0x{:02X} is joined from halves whose RS or R/W differ", torn.byte)).help(help)
    }

    #[inline]
    fn check_levels(&self, strobe: &Strobe, phase: &Phase, cx: &mut Context) {
        // The low lines do not matter to a nibble, nor to the writes that set up a 4-bit bus.
        let uses_low_lines =
            matches!(phase, Phase::EightBits) && !(strobe.is_instruction() && matches!(strobe.nibble(), 2 | 3));
        let undefined = strobe.undefined & if uses_low_lines { !0 } else { !0x0F };
        if undefined == 0 {
            return cx.pass(&rules::UNDEFINED_LEVEL);
        }
        cx.report(&rules::UNDEFINED_LEVEL, Outcome::Fail, strobe.fall, 0.0, |cx| {
            let pins = list(bits(undefined).map(|pin| &cx.wire(Pin::new(pin)).pin));
            Note::new(format!("the level of {pins} is undefined as E falls"))
                .pins(u128::from(undefined) | self.e.mask())
        });
    }

    /// A transfer as the chip takes it. `is_intended` says that the firmware meant the same.
    #[inline]
    fn transfer(&mut self, transfer: &Transfer, is_intended: bool, module: &mut Module, cx: &mut Context) {
        if transfer.paired && is_intended {
            cx.pass(&rules::NIBBLE_SYNC);
        }
        let counter = module.predicted[self.index].counter;
        let is_lost = !transfer.read && !self.busy.admits(transfer, cx);
        self.tell(transfer, counter, is_lost, module, cx);
        if is_intended {
            self.usage.note(transfer, self.pins, module.intended(self.index), cx);
        }
        if transfer.read {
            self.read(transfer, module, cx);
        } else if !is_lost {
            self.busy.begin(transfer);
        } else if is_intended {
            module.diverge(&rules::BUSY, transfer.first_fall);
        }
        if !is_lost {
            module.apply(self.index, transfer, cx);
        }
        if is_intended {
            module.intend(self.index, transfer);
        }
    }

    fn read(&mut self, read: &Transfer, module: &mut Module, cx: &mut Context) {
        if read.torn {
            return;
        }
        if read.rs {
            self.busy.begin(read);
        } else if read.answered.0 {
            self.busy.read_flag(read.first_fall, read.byte & 0x80 != 0);
        }
        if read.shows_whole_byte(self.pins.eight_wires) {
            module.compare_read(self.index, read, self.e, cx);
        }
    }

    #[inline]
    fn tell(&self, transfer: &Transfer, counter: Counter, is_lost: bool, module: &Module, cx: &mut Context) {
        let kind = match (transfer.read, transfer.rs) {
            (false, false) => "instruction",
            (false, true) => "data",
            (true, false) => "status",
            (true, true) => "read",
        };
        cx.emit(kind, transfer.start, transfer.end, || {
            let byte = transfer.byte;
            let content = match counter {
                Counter::Cgram(address) => {
                    let dots: String = (0..5).rev().map(|bit| if byte >> bit & 1 == 1 { '#' } else { '.' }).collect();
                    format!("{dots} at CGRAM 0x{address:02X}")
                }
                Counter::Ddram(address) => format!("'{}' at 0x{address:02X}", module.rom.text(byte)),
                Counter::Unknown => format!("'{}'", module.rom.text(byte)),
            };
            let is_nibble = !transfer.paired && !self.pins.eight_wires;
            let mut text = match (transfer.read, transfer.rs) {
                (true, _) if !transfer.answered.0 => "the answer is not in the capture".to_owned(),
                (true, false) if byte & 0x80 != 0 => "busy".to_owned(),
                (true, false) if transfer.answered.1 && !is_nibble => format!("ready, address 0x{byte:02X}"),
                (true, false) => "ready".to_owned(),
                (_, true) => content,
                (false, false) if is_nibble && byte >> 5 == 1 => {
                    format!("Function Set: {} bits (one nibble)", if byte & 0x10 == 0 { 4 } else { 8 })
                }
                (false, false) => Instruction::from(byte).to_string(),
            };
            let remarks = [
                (module.predicted.len() > 1, if self.index == 0 { "upper half" } else { "lower half" }),
                (is_lost, "lost: the LCD was busy"),
                (transfer.torn, "nibbles out of step"),
                (transfer.in_doubt, "in doubt: a line changed in the same sample as E"),
            ];
            text.extend(remarks.iter().filter(|(applies, _)| *applies).map(|(_, remark)| format!(" ({remark})")));
            (vec![byte], text)
        });
    }
}
