//! One part's account of its checks: counts and statistics of all, findings of the first and the worst.

use super::{PartId, Probe, Source, Wire};
use crate::results::{Counts, Finding, Measurement, RuleResult, Severity};
use crate::rules::Rule;
use crate::signal::Resolution;
use crate::timing::{Interval, Limit, Minimum, Outcome, Statistics, deciding_rate};
use crate::units::{Rate, Span, Time};

/// How many findings of each rule and severity are kept, beside the worst.
const FIRST_KEPT: usize = 3;
const ACCOUNT_HINTS: usize = 256;

/// A limit that intervals are checked against.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Gauge(pub(super) usize);

impl Gauge {
    /// Checks nothing.
    pub const NONE: Self = Self(usize::MAX);
}

pub(super) struct Scale {
    pub account: usize,
    pub limit: Limit,
    pub minimum: Minimum,
    pub statistics: Statistics,
    pub worst: Outcome,
    /// From this span on, an interval passes whatever glue delays it.
    passing: Span,
    /// The first and the number of the spans that pass and are no new extreme: nearly all, on a sound board.
    routine: (Span, u64),
    /// Checks that passed, and are not in the account yet.
    pub passes: u64,
}

/// The words of a finding.
#[derive(Debug, Clone, Default)]
pub(crate) struct Note {
    pub message: String,
    /// The rule's usual fix, if none is given.
    pub help: Option<String>,
    /// A mask of the pins involved.
    pub pins: u128,
    /// The start of what was measured, which ends at the finding's time.
    pub from: Option<Time>,
    pub limit: Option<Span>,
    pub excerpt: Vec<String>,
}

impl Note {
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), ..Self::default() }
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    pub fn pins(self, pins: u128) -> Self {
        Self { pins, ..self }
    }

    pub fn since(self, from: Time) -> Self {
        Self { from: Some(from), ..self }
    }

    pub fn against(self, limit: Span) -> Self {
        Self { limit: Some(limit), ..self }
    }
}

/// The kept findings of one rule and severity.
#[derive(Default)]
pub(super) struct Kept {
    findings: Vec<Finding>,
    worst: usize,
    badness: f64,
}

impl Kept {
    #[inline]
    pub fn wants(&self, badness: f64) -> bool {
        self.findings.len() < FIRST_KEPT || badness > self.badness
    }

    pub fn keep(&mut self, finding: Finding, badness: f64) {
        self.findings.truncate(FIRST_KEPT);
        if self.findings.is_empty() || badness > self.badness {
            (self.worst, self.badness) = (self.findings.len(), badness);
        }
        self.findings.push(finding);
    }
}

pub(super) struct Account {
    pub rule: &'static Rule,
    pub counts: Counts,
    /// By severity.
    pub kept: [Kept; 3],
    caused_by: Option<&'static Rule>,
}

/// Everything that one part has checked and assumed.
pub(crate) struct Ledger {
    pub id: PartId,
    pub name: String,
    pub resolution: Resolution,
    /// By pin.
    pub wires: Vec<Wire>,
    pub transactions: u64,
    pub assumptions: Vec<String>,
    /// Whether no pin comes through glue, so that every interval is as the capture has it.
    pub(super) direct: bool,
    pub(super) scales: Vec<Scale>,
    pub(super) accounts: Vec<Account>,
    /// Where a rule's account was last found, by the rule's address.
    account_hints: [u8; ACCOUNT_HINTS],
}

impl Ledger {
    pub fn new(id: PartId, name: &str, resolution: Resolution) -> Self {
        Self {
            id,
            name: name.to_owned(),
            resolution,
            wires: Vec::new(),
            transactions: 0,
            assumptions: Vec::new(),
            direct: true,
            scales: Vec::new(),
            accounts: Vec::new(),
            account_hints: [0; ACCOUNT_HINTS],
        }
    }

    pub fn connect(&mut self, wires: Vec<Wire>) {
        self.direct = wires.iter().all(|wire| !matches!(wire.source, Source::Output { .. }));
        let longest_delay = wires.iter().map(|wire| wire.delay).fold(Span::ZERO, Span::max);
        for scale in &mut self.scales {
            scale.passing = (scale.minimum.passes_from + longest_delay).max(Span(1));
        }
        self.wires = wires;
    }

    #[inline(always)]
    pub(super) fn account(&mut self, rule: &'static Rule) -> usize {
        let slot = std::ptr::from_ref(rule).addr() / align_of::<Rule>() % ACCOUNT_HINTS;
        let hint = usize::from(self.account_hints[slot]);
        if self.accounts.get(hint).is_some_and(|account| account.rule == rule) {
            return hint;
        }
        let index = self.find_account(rule);
        self.account_hints[slot] = index as u8;
        index
    }

    #[cold]
    fn find_account(&mut self, rule: &'static Rule) -> usize {
        self.accounts.iter().position(|account| account.rule == rule).unwrap_or_else(|| {
            self.accounts.push(Account { rule, counts: Counts::default(), kept: Default::default(), caused_by: None });
            self.accounts.len() - 1
        })
    }

    pub(super) fn open_gauge(&mut self, rule: &'static Rule, limit: Option<Limit>) -> Gauge {
        let Some((picoseconds, limit)) = limit.and_then(|limit| Some((limit.value.picoseconds()?, limit))) else {
            return Gauge::NONE;
        };
        let (account, minimum) = (self.account(rule), Minimum::new(picoseconds, self.resolution));
        self.scales.push(Scale {
            account,
            limit,
            minimum,
            statistics: Statistics::default(),
            worst: Outcome::Pass,
            passing: Span::MAX,
            routine: (Span::ZERO, 0),
            passes: 0,
        });
        Gauge(self.scales.len() - 1)
    }

    /// The minimum time of a gauge that has one.
    #[inline]
    pub fn minimum(&self, gauge: Gauge) -> Option<Minimum> {
        self.scales.get(gauge.0).map(|scale| scale.minimum)
    }

    /// What was measured against a gauge so far.
    pub fn statistics(&self, gauge: Gauge) -> Option<&Statistics> {
        self.scales.get(gauge.0).map(|scale| &scale.statistics)
    }

    pub fn counts(&self, rule: &'static Rule) -> Counts {
        let Some(index) = self.accounts.iter().position(|account| account.rule == rule) else {
            return Counts::default();
        };
        let mut counts = self.accounts[index].counts;
        counts.pass += self.scales.iter().filter(|scale| scale.account == index).map(|scale| scale.passes).sum::<u64>();
        counts
    }

    /// Moves the passes that the scales have counted into the accounts.
    fn settle(&mut self) {
        for scale in &mut self.scales {
            self.accounts[scale.account].counts.pass += std::mem::take(&mut scale.passes);
        }
    }

    /// Adds a sentence to what was assumed, once.
    pub fn assume(&mut self, assumption: impl Into<String>) {
        let assumption = assumption.into();
        if self.assumptions.len() < 20 && !self.assumptions.contains(&assumption) {
            self.assumptions.push(assumption);
        }
    }

    /// The worst finding of a rule and severity, to be reworded once the whole capture is known.
    pub fn worst_finding(&mut self, rule: &'static Rule, severity: Severity) -> Option<&mut Finding> {
        let kept = &mut self.accounts.iter_mut().find(|account| account.rule == rule)?.kept[severity as usize];
        kept.findings.get_mut(kept.worst)
    }

    /// Marks the breaches of `consequences` as following from `cause`.
    pub fn fold(&mut self, cause: &'static Rule, consequences: &[&'static Rule]) {
        let follows = |account: &&mut Account| account.rule != cause && consequences.contains(&account.rule);
        for account in self.accounts.iter_mut().filter(follows) {
            if account.counts.warn + account.counts.fail > 0 {
                account.caused_by.get_or_insert(cause);
            }
        }
    }

    /// Takes back the warnings of `rules`, and what was folded under them.
    pub fn retract(&mut self, rules: &[&'static Rule]) {
        self.settle();
        for account in &mut self.accounts {
            account.caused_by = account.caused_by.filter(|cause| !rules.contains(cause));
            if rules.contains(&account.rule) {
                (account.counts, account.kept) = Default::default();
            }
        }
    }

    /// Makes every check of `rules` so far inconclusive, since `cause` shows that they rest on bad evidence.
    pub fn cast_doubt(&mut self, cause: &'static Rule, rules: &[&'static Rule]) {
        self.settle();
        for (index, account) in
            self.accounts.iter_mut().enumerate().filter(|(_, account)| rules.contains(&account.rule))
        {
            account.counts = Counts { inconclusive: account.counts.total(), ..Counts::default() };
            account.kept = Default::default();
            account.caused_by = Some(cause);
            for scale in self.scales.iter_mut().filter(|scale| scale.account == index) {
                scale.worst = Outcome::Inconclusive;
            }
        }
    }

    /// The rules that were checked, each with its findings in order of time.
    pub fn close(mut self) -> Vec<(RuleResult, Vec<Finding>)> {
        self.settle();
        let Self { name, resolution, scales, accounts, .. } = self;
        let close = |(index, account): (usize, Account)| {
            let scales = scales.iter().filter(|scale| scale.account == index);
            let measurements: Vec<_> = scales.clone().filter_map(Scale::measurement).collect();
            let tightest = measurements.iter().min_by_key(|measurement| measurement.worst_margin);
            let mut findings = Vec::new();
            for mut kept in account.kept {
                if let Some(worst) = kept.findings.get_mut(kept.worst) {
                    worst.worst = true;
                }
                findings.append(&mut kept.findings);
            }
            findings.sort_by_key(|finding| finding.time);
            let result = RuleResult {
                part: name.clone(),
                rule: account.rule,
                counts: account.counts,
                findings_omitted: (account.counts.total() - account.counts.pass).saturating_sub(findings.len() as u64),
                worst_margin: tightest.map(|measurement| measurement.worst_margin),
                worst_time: tightest.map(|measurement| measurement.worst_time),
                deciding_rate: rate_to_decide(&findings, resolution),
                caused_by: account.caused_by,
                allowed_because: None,
                measurements,
            };
            (result, findings)
        };
        accounts.into_iter().enumerate().filter(|(_, account)| account.counts.total() > 0).map(close).collect()
    }
}

fn rate_to_decide(findings: &[Finding], resolution: Resolution) -> Option<Rate> {
    let open = findings.iter().find(|finding| finding.worst && finding.severity == Severity::Inconclusive)?;
    deciding_rate(open.measured?, open.limit?, resolution)
}

impl Scale {
    /// Whether `probe` is of the usual kind, which passes and needs no more than to be measured. If so, it is.
    #[inline(always)]
    pub fn takes_as_routine(&mut self, probe: &Probe) -> bool {
        let span = Span(probe.to.time.0.wrapping_sub(probe.from.time.0));
        if probe.maybe_cut_short {
            false
        } else if probe.from.real && probe.to.real {
            let is_routine = (span.0.wrapping_sub(self.routine.0.0) as u64) < self.routine.1;
            if is_routine {
                self.statistics.add_ordinary(span);
            }
            is_routine
        } else {
            span >= self.passing
        }
    }

    /// Adds an interval between two real edges to the statistics.
    #[inline]
    pub fn add(&mut self, interval: Interval) {
        self.statistics.add(interval);
        if let Some((shortest, longest)) = self.statistics.shortest().zip(self.statistics.longest()) {
            let first = shortest.span().max(self.passing);
            self.routine = (first, (longest - first + Span(1)).0.max(0) as u64);
        }
    }

    fn measurement(&self) -> Option<Measurement> {
        let shortest = self.statistics.shortest()?;
        Some(Measurement {
            limit: self.limit.clone(),
            minimum: self.minimum.limit,
            count: self.statistics.count(),
            min: shortest.span(),
            median: self.statistics.median()?,
            max: self.statistics.longest()?,
            worst_margin: shortest.span() - self.minimum.limit,
            worst_time: shortest.to,
            outcome: self.worst,
            histogram: self.statistics.histogram().collect(),
        })
    }
}
