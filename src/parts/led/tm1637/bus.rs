//! The TM1637's two wires. They start, stop and acknowledge as I2C does, but there is no address and
//! the low bit goes first.

use crate::parts::kit::shift_limits::{HOLD, SETUP};
use crate::parts::kit::{Active, ClockedInput, Context, Edge, Gauge, Note, Pin, Probe, Setup, Update};
use crate::rules::shift;
use crate::timing::{LimitSpec, Outcome};

pub(super) static READ_RATE: LimitSpec = LimitSpec::rate("read-rate", "fclock", "clock frequency in a key read");

pub(super) enum Event {
    Start,
    Byte { value: u8, acknowledged: bool },
    Stop,
}

pub(super) struct Bus {
    pub input: ClockedInput,
    pub data: Pin,
    setup: Gauge,
    hold: Gauge,
    read_rate: Gauge,
    last_data: Edge,
    /// The setup of the bit at hand. It counts once the clock falls, as until then it may prove to be a stop.
    pending: Option<Probe>,
    holding: Option<Edge>,
    /// The clocks of the byte at hand; `None` outside a transfer.
    clocks: Option<u8>,
    value: u8,
    /// Whether the chip drives the byte at hand.
    pub is_reading: bool,
}

impl Bus {
    pub fn new(setup: &mut Setup) -> Self {
        let (clock, data) = (setup.pin("clk"), setup.pin("dio"));
        Self {
            input: ClockedInput::new(setup, clock, Active::High, 0),
            data,
            setup: setup.gauge(&shift::SETUP, &SETUP),
            hold: setup.gauge(&shift::HOLD, &HOLD),
            read_rate: setup.gauge(&shift::CLOCK_WIDTH, &READ_RATE),
            last_data: Edge::default(),
            pending: None,
            holding: None,
            clocks: None,
            value: 0,
            is_reading: false,
        }
    }

    pub fn update(&mut self, update: &Update, cx: &mut Context) -> Option<Event> {
        // The lines are open-drain, so a simulator's z is high.
        let update = &Update { before: update.before.pulled_up(), now: update.now.pulled_up(), ..*update };
        let (clock, last_clock) = (self.input.clock, self.input.last_take());
        let taken = self.input.update(update, self.clocks.is_some(), cx);
        let change = update.change(self.data.mask());
        self.last_data = change.unwrap_or(self.last_data);
        if let Some(taken) = taken {
            return self.take(taken, last_clock, update, cx);
        }
        if let Some(setup) = self.pending.take_if(|_| update.fell(clock)) {
            cx.check_probe(setup);
            self.holding = Some(setup.to);
        }
        let change = change?;
        if let Some(taken) = self.holding.take() {
            cx.check(self.hold, taken, change);
        }
        let clock_stays_high = clock.is(Active::High, update.before) && clock.is(Active::High, update.now);
        let is_start = update.fell(self.data);
        if !clock_stays_high || !(is_start || update.rose(self.data)) {
            return None;
        }
        self.break_off(change, cx);
        self.clocks = is_start.then_some(0);
        Some(if is_start { Event::Start } else { Event::Stop })
    }

    /// DIO that moves in the same sample as the rise of the clock moved first, or else it would end the transfer.
    fn take(&mut self, clock: Edge, last_clock: Option<Edge>, update: &Update, cx: &mut Context) -> Option<Event> {
        let (clocks, is_high) = (self.clocks?, self.data.is(Active::High, update.now));
        if let Some(taken) = self.holding.take() {
            cx.check(self.hold, taken, Edge::bound(self.data, clock.time));
        }
        if clocks == 8 {
            self.clocks = Some(0);
            cx.pass(&shift::BIT_COUNT);
            return Some(Event::Byte { value: self.value, acknowledged: !is_high });
        }
        (self.clocks, self.value) = (Some(clocks + 1), self.value >> 1 | u8::from(is_high) << 7);
        if !self.is_reading {
            self.pending = Some(Probe::new(self.setup, self.last_data, clock));
        } else if let Some(last_clock) = last_clock.filter(|_| clocks > 0) {
            cx.check(self.read_rate, last_clock, clock);
        }
        None
    }

    /// A start or a stop takes one clock of its own. More are a byte that is lost.
    fn break_off(&mut self, condition: Edge, cx: &mut Context) {
        self.pending = None;
        let Some(clocks) = self.clocks.filter(|&clocks| clocks > 1) else { return };
        cx.report(&shift::BIT_COUNT, Outcome::Warn, condition.time, 0.0, |_| {
            Note::new(format!(
                "DIO moves while CLK is high after {clocks} of a byte's 9 clocks, so the byte is dropped"
            ))
            .help(
                "Change DIO only while CLK is low. If DIO rises slowly, wait longer or remove the module's capacitors.",
            )
            .pins(self.data.mask())
        });
    }
}
