//! One controller's view of the strobes, and beside it what the firmware meant by them.

use super::bus::{BusPins, Strobe};
use super::busy::{Busy, Waits};
use super::framing::{self, Phase, Transfer};
use super::instruction::Instruction;
use super::misuse::Usage;
use super::module::Module;
use super::slip::Slips;
use super::{Dialect, listing, start};
use crate::parts::kit::{Context, Edge, Note, Pin};
use crate::rules::hd44780 as rules;
use crate::signal::bits;
use crate::timing::Outcome;
use crate::units::Time;
use crate::words::{count, list};

/// The most strobes that are held back: at the start to infer the phase, later to see a run end.
const MOST_QUEUED: usize = 512;
/// Fewer strobes than this say too little about the phase.
const FEWEST_TO_INFER: usize = 4;

pub(super) struct Controller {
    index: usize,
    e: Pin,
    pins: BusPins,
    dialect: Dialect,
    horizon: Option<Time>,
    queue: Vec<Strobe>,
    /// The phase that the chip is in and the one that the firmware believes it to be in, once they are inferred.
    phases: Option<(Phase, Phase)>,
    /// Whether no run has ended yet to confirm them.
    phases_are_a_guess: bool,
    pub slips: Slips,
    /// The time of the first finding that the nibbles are out of step.
    first_tear: Option<Time>,
    pub busy: Busy,
    pub usage: Usage,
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
            phases_are_a_guess: false,
            slips: Slips::default(),
            first_tear: None,
            busy,
            usage,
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

    #[inline(always)]
    pub fn strobe(&mut self, strobe: Strobe, module: &mut Module, cx: &mut Context) {
        if self.pins.eight_wires {
            self.guess_width(&strobe);
        }
        let is_full = self.queue.len() >= MOST_QUEUED;
        if (self.phases.is_some() || is_full) && self.queue.last().is_some_and(|last| !last.goes_with(&strobe)) {
            self.work_off(true, module, cx);
        } else if is_full {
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

    /// Catches up across a pause, unless that would leave too few strobes to infer the phase from.
    pub fn pause(&mut self, module: &mut Module, cx: &mut Context) {
        if self.phases.is_some() || self.queue.len() >= FEWEST_TO_INFER {
            self.catch_up(module, cx);
        }
    }

    /// Works off all that is queued without waiting for its run to end.
    fn catch_up(&mut self, module: &mut Module, cx: &mut Context) {
        self.work_off(false, module, cx);
    }

    /// Works off all that is queued; what comes next is not its continuation.
    pub fn lose_track(&mut self, module: &mut Module, cx: &mut Context) {
        self.catch_up(module, cx);
        (self.phases, self.phases_are_a_guess) = (None, false);
        self.slips.mend();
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

    /// `is_ended` says that a strobe of another kind follows the last run.
    fn work_off(&mut self, is_ended: bool, module: &mut Module, cx: &mut Context) {
        let mut queue = std::mem::take(&mut self.queue);
        let mut rest = &queue[..];
        if self.phases.is_none() && !rest.is_empty() {
            rest = self.start(rest, module, cx);
        }
        while !rest.is_empty() {
            let (run, later) = rest.split_at(framing::run_length(rest));
            self.run(run, !later.is_empty() || is_ended, module, cx);
            rest = later;
        }
        queue.clear();
        self.queue = queue;
    }

    /// Infers the state of the bus, and returns the strobes that count.
    #[cold]
    fn start<'a>(&mut self, strobes: &'a [Strobe], module: &mut Module, cx: &mut Context) -> &'a [Strobe] {
        let start = start::infer(strobes, self.pins.eight_wires);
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
        (self.phases, self.phases_are_a_guess) = (Some((phase, phase)), start.is_guess);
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
        if matches!(meant, Phase::LowNibble { high } if !high.goes_with(&run[0])) {
            // The run before was worked off before its end was known.
            meant = Phase::HighNibble;
            chip = if std::mem::take(&mut self.phases_are_a_guess) { meant } else { chip };
        }
        if is_whole && std::mem::take(&mut self.phases_are_a_guess) && framing::phase_after(meant, run).is_mid_byte() {
            meant = if meant.is_mid_byte() { Phase::HighNibble } else { Phase::Orphan };
            chip = meant;
            module.forget_address(self.index);
            cx.ledger.assume(format!("the nibbles before {} were paired by a guess, which proved wrong", run[0].fall));
        }
        if chip.is_mid_byte() != meant.is_mid_byte() && self.opens_with_reset(run) {
            chip = meant;
            self.slips.mend();
        }
        let surplus = (is_whole && framing::phase_after(meant, run).is_mid_byte())
            .then(|| self.slips.find_surplus(meant, run, self.dialect));
        let within = self.horizon.map_or(run.len(), |horizon| run.partition_point(|strobe| strobe.fall <= horizon));
        if surplus.is_none() && chip == meant {
            for strobe in &run[..within] {
                self.check_strobe(strobe, &chip, &chip, cx);
                if let Some(transfer) = chip.take(strobe) {
                    self.transfer(&transfer, true, module, cx);
                }
            }
            meant = chip;
        } else {
            for (index, strobe) in run[..within].iter().enumerate() {
                let is_surplus = surplus.is_some_and(|(surplus, _)| surplus == index);
                if is_surplus && surplus.is_some_and(|(_, is_documented)| is_documented) {
                    continue;
                }
                self.check_strobe(strobe, &chip, &meant, cx);
                let intended = if is_surplus { None } else { meant.take(strobe) };
                match chip.take(strobe) {
                    taken if taken != intended => self.out_of_step(taken, intended, run, module, cx),
                    taken => taken.iter().for_each(|transfer| self.transfer(transfer, true, module, cx)),
                }
            }
        }
        if is_whole && meant.is_mid_byte() {
            // The surplus strobe was among those worked off earlier.
            meant = Phase::HighNibble;
        }
        self.phases = Some((chip, meant));
    }

    /// Whether `run` begins with a sequence that works in either phase.
    #[cold]
    fn opens_with_reset(&self, run: &[Strobe]) -> bool {
        let five_zeros = run.iter().take_while(|strobe| strobe.is_instruction() && strobe.nibble() == 0).count() >= 5;
        framing::find_reset(&run[..run.len().min(8)]).is_some() || five_zeros && self.dialect == Dialect::WinstarOled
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
            self.slips.report(&taken, run, self.e.mask() | self.pins.rs.mask(), cx);
        }
        self.transfer(&taken, false, module, cx);
    }

    /// The rules that look at single strobes. The phases are those before it.
    #[inline(always)]
    fn check_strobe(&mut self, strobe: &Strobe, chip: &Phase, meant: &Phase, cx: &mut Context) {
        if strobe.stray || strobe.is_read() && !strobe.floats_into_a_read() {
            return;
        }
        if strobe.undefined == 0 {
            cx.pass(&rules::UNDEFINED_LEVEL);
        } else {
            self.check_levels(strobe, matches!(chip, Phase::EightBits), cx);
        }
        if !strobe.is_read() {
            if let (true, Phase::LowNibble { high }) = (self.pins.eight_wires, chip) {
                self.usage.note_pair(high, strobe);
            }
            self.busy.check_init(strobe, !matches!(meant, Phase::LowNibble { .. }), cx);
        }
    }

    #[cold]
    fn check_levels(&self, strobe: &Strobe, eight_bits: bool, cx: &mut Context) {
        // The low lines do not matter to a nibble, nor to the writes that set up a 4-bit bus.
        let uses_low_lines = eight_bits && !(strobe.is_instruction() && matches!(strobe.nibble(), 2 | 3));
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
        let is_lost = !transfer.read && !self.busy.admits(transfer, cx);
        listing::tell(transfer, self.index, self.pins.eight_wires, is_lost, module, cx);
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
            self.busy.read_data(read);
        } else if read.answered.0 {
            self.busy.read_flag(read.first_fall, read.byte & 0x80 != 0);
        } else if read.rushed {
            self.busy.read_flag_in_doubt();
        }
        if read.shows_whole_byte(self.pins.eight_wires) {
            module.compare_read(self.index, read, self.e, cx);
        }
    }
}
