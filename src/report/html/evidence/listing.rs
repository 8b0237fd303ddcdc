//! The transactions of one part that the report lists: the first, the last, and those around each finding.

use std::collections::VecDeque;

use crate::results::{CaptureReport, PartReport, Transaction};
use crate::units::{Span, Time};

/// How many transactions are listed from the start of the capture, over all parts.
const FIRST: u64 = 3000;
/// How many are listed on each side of a finding, and at the end.
const AROUND: usize = 8;
const LONGEST_TEXT: usize = 240;
const MOST_BYTES: usize = 16;

pub(crate) struct Listed {
    /// Its place among all transactions of its part, from 1.
    pub number: u64,
    pub transaction: Transaction,
    /// How many bytes were cut off.
    pub more_bytes: usize,
}

pub(crate) struct Listing {
    pub listed: Vec<Listed>,
    pub seen: u64,
    /// Those up to this number are listed for certain, and so are those after `tail`.
    until: u64,
    tail: u64,
    /// The times of the findings still to come, latest first.
    findings: Vec<Time>,
    /// The latest that are not listed, in case they are the last before a finding.
    candidates: VecDeque<Listed>,
}

impl Listing {
    pub(super) fn new(report: &CaptureReport, part: &PartReport) -> Self {
        let findings = report.findings.iter().filter(|finding| finding.part == part.name);
        let mut findings: Vec<_> =
            findings.flat_map(|finding| finding.from.into_iter().chain([finding.time])).collect();
        findings.sort_unstable_by(|a, b| b.cmp(a));
        let all = report.parts.iter().map(|part| part.transactions).sum::<u64>();
        Self {
            listed: Vec::new(),
            seen: 0,
            until: if all <= FIRST { FIRST } else { FIRST / report.parts.len() as u64 },
            tail: part.transactions.saturating_sub(AROUND as u64),
            findings,
            candidates: VecDeque::new(),
        }
    }

    fn is_certain(&self) -> bool {
        self.seen <= self.until || self.seen > self.tail
    }

    pub(super) fn wants(&mut self) -> bool {
        self.seen += 1;
        // A pause of any length may follow, so any transaction may be among the last before a finding.
        self.is_certain() || !self.findings.is_empty()
    }

    pub(super) fn add(&mut self, mut transaction: Transaction) {
        while self.findings.pop_if(|finding| *finding <= transaction.end).is_some() {
            self.until = self.until.max(self.seen + AROUND as u64);
        }
        let more_bytes = transaction.bytes.len().saturating_sub(MOST_BYTES);
        transaction.bytes.truncate(MOST_BYTES);
        transaction.bytes.shrink_to_fit();
        transaction.text = crate::words::clipped(&transaction.text, LONGEST_TEXT).into_owned();
        self.candidates.push_back(Listed { number: self.seen, transaction, more_bytes });
        if self.is_certain() {
            self.listed.extend(self.candidates.drain(..));
        } else if self.candidates.len() > AROUND {
            self.candidates.pop_front();
        }
    }

    /// The index of the listed transaction that `time` falls in, or else of the nearest.
    pub fn nearest(&self, time: Time) -> Option<usize> {
        let distance =
            |listed: &Listed| (listed.transaction.start - time).max(time - listed.transaction.end).max(Span::ZERO);
        self.listed.iter().enumerate().min_by_key(|(_, listed)| distance(listed)).map(|(index, _)| index)
    }
}
