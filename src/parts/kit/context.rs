//! How a part answers: checks, findings, transactions, screens and outputs.

use super::{Edge, Gauge, Ledger, Nets, Note, Observer, Pin, Source, Wire};
use crate::results::{CapturedEdge, Finding, Screen, Severity, Still, Transaction};
use crate::rules::Rule;
use crate::signal::{Levels, Resolution, bits};
use crate::timing::{Basis, Certainty, Interval, Limit, Minimum, Outcome, Quantity};
use crate::units::{Span, Time};

/// How long a screen must stand to count as shown: about what the eye needs to register it.
pub(crate) const STILL: Span = Span::ms(50);

/// An interval that is to be held against a gauge.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Probe {
    pub gauge: Gauge,
    pub from: Edge,
    pub to: Edge,
    /// Whether a change in the same sample as `to` may have come just before it.
    pub maybe_cut_short: bool,
}

impl Probe {
    #[inline]
    pub const fn new(gauge: Gauge, from: Edge, to: Edge) -> Self {
        Self { gauge, from, to, maybe_cut_short: false }
    }

    /// A copy made field by field. Handing only that to the slow path lets the original stay in registers.
    #[inline(always)]
    fn spilled(self) -> Self {
        let copy = |Edge { time, pin, real }| Edge { time, pin, real };
        Self { from: copy(self.from), to: copy(self.to), ..self }
    }
}

/// What a part can do during a replay.
pub(crate) struct Context<'a> {
    pub ledger: &'a mut Ledger,
    pub nets: &'a mut Nets,
    pub observer: &'a mut dyn Observer,
    /// Whether the observer lists transactions.
    pub listing: bool,
}

impl Context<'_> {
    pub fn resolution(&self) -> Resolution {
        self.ledger.resolution
    }

    pub fn wire(&self, pin: Pin) -> &Wire {
        &self.ledger.wires[pin.index()]
    }

    /// Whether the capture shows the pin itself, and not only what glue was told to put on it.
    pub fn is_captured(&self, pin: Pin) -> bool {
        matches!(self.wire(pin).source, Source::Line(_))
    }

    /// Whether the pin can move at all.
    pub fn is_wired_to_a_net(&self, pin: Pin) -> bool {
        !matches!(self.wire(pin).source, Source::Constant(_))
    }

    pub fn same_net(&self, a: Pin, b: Pin) -> bool {
        self.wire(a).source == self.wire(b).source
    }

    fn same_glue(&self, a: Pin, b: Pin) -> bool {
        matches!((self.wire(a).source, self.wire(b).source),
            (Source::Output { part: a, .. }, Source::Output { part: b, .. }) if a == b)
    }

    /// Whether `data`, changing in the same update as `clock`, may really have changed before it.
    pub fn may_lead(&self, data: Pin, clock: Pin) -> bool {
        let blurred = self.ledger.resolution != Resolution::Exact || self.wire(clock).delay > Span::ZERO;
        blurred && !self.same_net(data, clock) && !self.same_glue(data, clock)
    }

    /// Checks one interval against a gauge. `None` if it proves nothing and is not counted.
    #[inline(always)]
    pub fn check(&mut self, gauge: Gauge, from: Edge, to: Edge) -> Option<Outcome> {
        self.check_probe(Probe::new(gauge, from, to))
    }

    #[inline(always)]
    pub fn check_probe(&mut self, probe: Probe) -> Option<Outcome> {
        let scale = self.ledger.scales.get_mut(probe.gauge.0)?;
        if !scale.takes_as_routine(&probe) {
            return self.check_in_full(probe.spilled());
        }
        scale.passes += 1;
        Some(Outcome::Pass)
    }

    #[cold]
    fn check_in_full(&mut self, probe: Probe) -> Option<Outcome> {
        let outcome = self.measure_in_full(probe)?;
        self.book(probe, outcome);
        Some(outcome)
    }

    /// Checks two intervals of one rule that end at one edge, and counts only the worse.
    #[inline(always)]
    pub fn check_together(&mut self, first: Probe, second: Probe) -> Option<Outcome> {
        let outcomes = (self.measure(first), self.measure(second));
        if outcomes.1 > outcomes.0 {
            self.book(second, outcomes.1?);
        } else {
            self.book(first, outcomes.0?);
        }
        outcomes.0.max(outcomes.1)
    }

    /// Judges an interval and adds it to the statistics, but leaves the counting to the caller.
    #[inline(always)]
    pub fn measure(&mut self, probe: Probe) -> Option<Outcome> {
        let scale = self.ledger.scales.get_mut(probe.gauge.0)?;
        if scale.takes_as_routine(&probe) { Some(Outcome::Pass) } else { self.measure_in_full(probe.spilled()) }
    }

    #[cold]
    fn measure_in_full(&mut self, probe: Probe) -> Option<Outcome> {
        let minimum = self.ledger.minimum(probe.gauge)?;
        let certainty = match (probe.from.real && probe.to.real, probe.maybe_cut_short) {
            (true, false) => Certainty::Measured,
            (false, false) => Certainty::AtLeast,
            (true, true) => Certainty::AtMost,
            (false, true) => Certainty::Unknown,
        };
        let interval = Interval::new(probe.from.time, probe.to.time).with(certainty);
        let outcome =
            if self.ledger.direct { minimum.judge(interval) } else { self.judge_behind_glue(minimum, interval, probe) };
        let scale = &mut self.ledger.scales[probe.gauge.0];
        let outcome = match outcome? {
            Outcome::Fail if scale.limit.basis == Basis::Recalled => Outcome::Warn,
            Outcome::Inconclusive if scale.limit.basis == Basis::Recalled => return None,
            outcome => outcome,
        };
        if probe.from.real && probe.to.real {
            scale.add(interval);
        }
        scale.worst = scale.worst.max(outcome);
        Some(outcome)
    }

    /// Outputs of one glue part move together; otherwise either end may lag by its glue's delay.
    fn judge_behind_glue(&self, minimum: Minimum, interval: Interval, probe: Probe) -> Option<Outcome> {
        if self.same_glue(probe.from.pin, probe.to.pin) {
            let together = interval.from == interval.to && interval.certainty == Certainty::Measured;
            return minimum.judge(if together { interval.with(Certainty::Exact) } else { interval });
        }
        let shortest = minimum.judge(Interval { from: interval.from + self.wire(probe.from.pin).delay, ..interval })?;
        let longest = minimum.judge(Interval { to: interval.to + self.wire(probe.to.pin).delay, ..interval })?;
        Some(if shortest == longest { shortest } else { Outcome::Inconclusive })
    }

    #[inline(always)]
    fn book(&mut self, probe: Probe, outcome: Outcome) {
        if outcome == Outcome::Pass {
            self.ledger.scales[probe.gauge.0].passes += 1;
        } else {
            self.book_breach(probe.spilled(), outcome);
        }
    }

    #[cold]
    fn book_breach(&mut self, probe: Probe, outcome: Outcome) {
        let scale = &self.ledger.scales[probe.gauge.0];
        let (account, minimum) = (scale.account, scale.minimum.limit);
        let span = if probe.maybe_cut_short && outcome == Outcome::Inconclusive {
            Span::ZERO
        } else {
            probe.to.time - probe.from.time
        };
        self.breach(account, outcome, probe.to.time, (minimum - span).0 as f64, |cx| {
            let limit = &cx.ledger.scales[probe.gauge.0].limit;
            let together =
                span == Span::ZERO && probe.from.pin != probe.to.pin && cx.same_glue(probe.from.pin, probe.to.pin);
            let (from, to) = (&cx.wire(probe.from.pin).pin, &cx.wire(probe.to.pin).pin);
            let cause = if together {
                format!("{from} and {to} change in the same write, so ")
            } else if span == Span::ZERO && cx.resolution() != Resolution::Exact {
                format!("{from} and {to} change in the same sample, so ")
            } else {
                String::new()
            };
            let uncertainty = if together { Span::ZERO } else { cx.resolution().uncertainty() };
            Note::new(cause + &against_limit(limit, span, uncertainty))
                .pins(probe.from.pin.mask() | probe.to.pin.mask())
                .since(probe.to.time - span)
                .against(minimum)
        });
    }

    /// Counts a check of `rule` that passed.
    #[inline(always)]
    pub fn pass(&mut self, rule: &'static Rule) {
        let account = self.ledger.account(rule);
        self.ledger.accounts[account].counts.pass += 1;
    }

    /// Counts a check of `rule`. The finding with the greatest `badness` is the worst.
    /// `note` is called only for a finding that is kept.
    #[inline]
    pub fn report(
        &mut self,
        rule: &'static Rule,
        outcome: Outcome,
        time: Time,
        badness: f64,
        note: impl FnOnce(&Self) -> Note,
    ) {
        let account = self.ledger.account(rule);
        self.breach(account, outcome, time, badness, note);
    }

    #[inline]
    fn breach(&mut self, account: usize, outcome: Outcome, time: Time, badness: f64, note: impl FnOnce(&Self) -> Note) {
        let rule = self.ledger.accounts[account].rule;
        self.ledger.accounts[account].counts.count(outcome);
        let Some(severity) = Severity::of(outcome) else { return };
        self.observer.breach(self.ledger.id, rule, outcome, time);
        if self.ledger.accounts[account].kept[severity as usize].wants(badness) {
            let finding = self.finding(rule, severity, time, note(self));
            self.ledger.accounts[account].kept[severity as usize].keep(finding, badness);
        }
    }

    #[cold]
    fn finding(&self, rule: &'static Rule, severity: Severity, time: Time, note: Note) -> Finding {
        let involved = bits(note.pins).filter_map(|pin| self.ledger.wires.get(pin));
        let cause = involved.clone().chain(&self.ledger.wires).find_map(|wire| match wire.source {
            Source::Output { part, .. } => self.nets.cause(part, time),
            Source::Constant(_) | Source::Line(_) => None,
        });
        Finding {
            part: self.ledger.name.clone(),
            rule,
            severity,
            time,
            from: note.from,
            measured: note.from.map(|from| time - from),
            limit: note.limit,
            message: note.message,
            help: note.help.unwrap_or_else(|| rule.fix.to_owned()),
            pins: involved.map(|wire| wire.pin.clone()).collect(),
            edge: cause.map(|cause| CapturedEdge {
                channel: self.nets.line_names[cause.line].clone(),
                rising: cause.rising,
                time,
            }),
            excerpt: note.excerpt,
            worst: false,
            allowed: false,
        }
    }

    /// Tells of a transaction. `describe` gives its bytes and its text, and is called only if it is listed.
    /// A part that tells of none saw no traffic. A key press is of the kind `press`.
    #[inline]
    pub fn emit(&mut self, kind: &'static str, start: Time, end: Time, describe: impl FnOnce() -> (Vec<u8>, String)) {
        self.ledger.transactions += 1;
        if self.listing && self.observer.wants_transaction(self.ledger.id, kind, start, end) {
            let (bytes, text) = describe();
            let part = self.ledger.name.clone();
            self.observer.transaction(self.ledger.id, Transaction { start, end, part, kind, bytes, text });
        }
    }

    /// Tells of a screen that stood for at least [`STILL`], once it changes; and of the last screen,
    /// however short. `screen` is called only if it is wanted.
    #[inline]
    pub fn show(&mut self, from: Time, until: Time, screen: impl FnOnce() -> Screen) {
        if self.observer.wants_still(self.ledger.id, from, until) {
            self.observer
                .still(self.ledger.id, Still { part: self.ledger.name.clone(), from, until, screen: screen() });
        }
    }

    /// Sets the outputs, 64 to a word, because of the edge `cause`.
    #[inline]
    pub fn drive(&mut self, words: &[Levels], cause: Edge) {
        let first = self.nets.first_word[self.ledger.id.0];
        let outputs = &mut self.nets.words[first..first + words.len()];
        if outputs != words {
            outputs.copy_from_slice(words);
            self.nets.driven = true;
            self.nets.trace(self.ledger.id, self.wire(cause.pin).source, cause.time);
        }
    }

    /// Marks which of the first 64 outputs hold a level that was read back.
    #[inline]
    pub fn mark_sensed(&mut self, outputs: u64) {
        let sensed = &mut self.nets.sensed[self.nets.first_word[self.ledger.id.0]];
        self.nets.driven |= std::mem::replace(sensed, outputs) != outputs;
    }
}

/// "E high time is 125 ns (± 42 ns); PWEH must be at least 230 ns".
fn against_limit(limit: &Limit, span: Span, uncertainty: Span) -> String {
    let Limit { what, symbol, value, .. } = limit;
    let basis = if limit.basis == Basis::Datasheet { String::new() } else { format!(" ({})", limit.basis) };
    let give_or_take = if uncertainty == Span::ZERO { String::new() } else { format!(" ± {uncertainty:.3}") };
    match (value, span.rate()) {
        (Quantity::Rate(_), Some(rate)) => {
            format!("{what} is {rate:.4} (period {span}{give_or_take}); {symbol} must be at most {value}{basis}")
        }
        _ => format!("{what} is {span}{give_or_take}; {symbol} must be at least {value}{basis}"),
    }
}
