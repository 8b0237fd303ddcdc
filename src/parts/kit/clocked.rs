//! The `shift.` rules, for any part with a clocked input.

use super::{Active, Context, Edge, Gauge, Note, Pin, Probe, Races, Setup, Update};
use crate::rules::{Rule, shift};
use crate::timing::{LimitSpec, Outcome};
use crate::units::{Span, Time};

/// The limits that the helpers here look for.
pub(crate) mod shift_limits {
    use crate::timing::LimitSpec;

    pub static SETUP: LimitSpec = LimitSpec::time("setup", "tsu", "data setup time");
    pub static HOLD: LimitSpec = LimitSpec::time("hold", "th", "data hold time");
    pub static CLOCK_HIGH: LimitSpec = LimitSpec::time("clock-high", "tw(H)", "clock high time");
    pub static CLOCK_LOW: LimitSpec = LimitSpec::time("clock-low", "tw(L)", "clock low time");
    pub static CLOCK_RATE: LimitSpec = LimitSpec::rate("clock-rate", "fclock", "clock frequency");
    pub static LATCH_SETUP: LimitSpec = LimitSpec::time("latch-setup", "tsu(L)", "time from the clock to the latch");
    pub static LATCH_HOLD: LimitSpec = LimitSpec::time("latch-hold", "th(L)", "time from the latch to the clock");
    pub static LATCH_WIDTH: LimitSpec = LimitSpec::time("latch-width", "tw(LE)", "latch pulse width");
    pub static CLEAR_WIDTH: LimitSpec = LimitSpec::time("clear-width", "tw(CLR)", "clear pulse width");
    pub static RECOVERY: LimitSpec =
        LimitSpec::time("recovery", "trec", "time from the end of clear or load to the clock");
    /// The engine takes this as the most by which a glue part's outputs lag its inputs.
    pub static DELAY: LimitSpec = LimitSpec::time("delay", "tpd", "longest delay to the outputs");
}

/// A clock and the data that it takes in: checks setup, hold, both widths and the frequency.
pub(crate) struct ClockedInput {
    pub clock: Pin,
    /// The level that the clock goes to as it takes the data.
    takes_at: Active,
    data: u128,
    setup: Gauge,
    hold: Gauge,
    active_width: Gauge,
    idle_width: Gauge,
    period: Gauge,
    last_data: Edge,
    last_clock: Edge,
    last_take: Option<Edge>,
    holding: bool,
    /// Whether the data changed in the same sample as the last clock, so that the bit is in doubt.
    pub in_doubt: bool,
    pub races: Races,
}

impl ClockedInput {
    /// `data` is a mask of pins; 0 checks the clock alone.
    pub fn new(setup: &mut Setup, clock: Pin, takes_at: Active, data: u128) -> Self {
        let high = setup.gauge(&shift::CLOCK_WIDTH, &shift_limits::CLOCK_HIGH);
        let low = setup.gauge(&shift::CLOCK_WIDTH, &shift_limits::CLOCK_LOW);
        let (active_width, idle_width) = if takes_at == Active::High { (high, low) } else { (low, high) };
        let mut of_data = |rule, spec| if data == 0 { Gauge::NONE } else { setup.gauge(rule, spec) };
        Self {
            clock,
            takes_at,
            data,
            setup: of_data(&shift::SETUP, &shift_limits::SETUP),
            hold: of_data(&shift::HOLD, &shift_limits::HOLD),
            active_width,
            idle_width,
            period: setup.gauge(&shift::CLOCK_WIDTH, &shift_limits::CLOCK_RATE),
            last_data: Edge::default(),
            last_clock: Edge::default(),
            last_take: None,
            holding: false,
            in_doubt: false,
            races: Races::new(setup.request.resolution),
        }
    }

    /// The last edge at which data was taken.
    pub fn last_take(&self) -> Option<Edge> {
        self.last_take
    }

    /// The shortest time for which the clock was high or low, if the chip has limits for those.
    pub fn shortest_pulse(&self, cx: &Context) -> Option<Span> {
        let shortest = |gauge| Some(cx.ledger.statistics(gauge)?.shortest()?.span());
        [self.active_width, self.idle_width].into_iter().filter_map(shortest).min()
    }

    /// Call at every update. Returns the clock edge if data is taken now; the data is in `update.before`.
    /// While not `listening` the chip ignores its clock, and nothing is checked.
    #[inline(always)]
    pub fn update(&mut self, update: &Update, listening: bool, cx: &mut Context) -> Option<Edge> {
        let data_change = update.change(self.data);
        let mut taken = None;
        if let Some(edge) = update.change(self.clock.mask()) {
            if listening && update.went(self.clock, self.takes_at) {
                self.take(edge, data_change, cx);
                taken = Some(edge);
            } else if listening && update.went(self.clock, self.takes_at.opposite()) {
                cx.check(self.active_width, self.last_clock, edge);
            }
            self.last_clock = edge;
        }
        if let Some(change) = data_change {
            if let Some(take) = self.last_take.filter(|_| self.holding) {
                cx.check(self.hold, take, change);
                self.races.change(change.time - take.time);
            }
            (self.last_data, self.holding) = (change, false);
        }
        taken
    }

    #[inline]
    fn take(&mut self, edge: Edge, data_change: Option<Edge>, cx: &mut Context) {
        if let Some(last) = self.last_take.filter(|_| self.holding) {
            cx.check(self.hold, last, Edge::bound(self.last_data.pin, edge.time));
        }
        self.in_doubt = data_change.is_some_and(|change| change.real && cx.may_lead(change.pin, self.clock));
        self.races.clock(edge.time - self.last_data.time, self.in_doubt);
        cx.check_probe(Probe { maybe_cut_short: self.in_doubt, ..Probe::new(self.setup, self.last_data, edge) });
        let idle = Probe::new(self.idle_width, self.last_clock, edge);
        match self.last_take {
            Some(last) => cx.check_together(idle, Probe::new(self.period, last, edge)),
            None => cx.check_probe(idle),
        };
        (self.last_take, self.holding) = (Some(edge), true);
    }
}

/// Checks how long a pin stays at one level.
pub(crate) struct PulseWidth {
    pub pin: Pin,
    level: Active,
    gauge: Gauge,
    began: Edge,
}

impl PulseWidth {
    pub fn new(setup: &mut Setup, pin: Pin, level: Active, rule: &'static Rule, spec: &LimitSpec) -> Self {
        Self { pin, level, gauge: setup.gauge(rule, spec), began: Edge::default() }
    }

    /// Call at every update. Returns the edge that ends a pulse.
    #[inline]
    pub fn update(&mut self, update: &Update, cx: &mut Context) -> Option<Edge> {
        let edge = update.change(self.pin.mask())?;
        let began = std::mem::replace(&mut self.began, edge);
        update.went(self.pin, self.level.opposite()).then(|| {
            cx.check(self.gauge, began, edge);
            edge
        })
    }
}

/// Checks the time from one kind of edge to the first edge of another kind after it.
pub(crate) struct Gap {
    gauge: Gauge,
    from: Option<Edge>,
}

impl Gap {
    pub fn new(setup: &mut Setup, rule: &'static Rule, spec: &LimitSpec) -> Self {
        Self { gauge: setup.gauge(rule, spec), from: None }
    }

    #[inline]
    pub fn open(&mut self, from: Edge) {
        self.from = Some(from);
    }

    #[inline]
    pub fn close(&mut self, to: Edge, cx: &mut Context) -> Option<Outcome> {
        cx.check(self.gauge, self.from.take()?, to)
    }
}

/// Counts the clocks between latches, for `shift.bit-count`.
#[derive(Default)]
pub(crate) struct WordCount {
    /// The clocks since the last latch.
    pub clocks: u64,
    /// The first of them.
    pub since: Option<Time>,
    latched_before: bool,
}

impl WordCount {
    #[inline]
    pub fn clock(&mut self, time: Time) {
        self.clocks += 1;
        self.since.get_or_insert(time);
    }

    /// Ends a word. `is_whole` judges the number of clocks, and `wanted` is the length of a word.
    #[inline]
    pub fn latch(&mut self, latch: Edge, wanted: u64, is_whole: impl FnOnce(u64) -> bool, cx: &mut Context) {
        let Self { clocks, since, latched_before } =
            std::mem::replace(self, Self { latched_before: true, ..Self::default() });
        let Some(since) = since else { return };
        if is_whole(clocks) {
            cx.pass(&shift::BIT_COUNT);
        } else if latched_before {
            cx.report(&shift::BIT_COUNT, Outcome::Warn, latch.time, 0.0, |_| {
                let message =
                    format!("the latch follows {}; a word has {wanted}", crate::words::count(clocks, "clock"));
                Note::new(message).pins(latch.pin.mask()).since(since)
            });
        }
    }
}
