//! The levels of all nets during a replay, and where each pin's level comes from.

use std::collections::VecDeque;

use super::PartId;
use crate::signal::{Level, Levels};
use crate::units::{Span, Time};

/// How many changes of a glue part's outputs stay traceable to their cause. It covers the strobes
/// that an LCD holds back while it infers the state of the bus.
const CAUSES_KEPT: usize = 8192;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Source {
    Constant(Level),
    /// A line of the pass over the capture.
    Line(usize),
    Output {
        part: PartId,
        index: usize,
    },
}

/// What drives one pin.
#[derive(Debug, Clone)]
pub(crate) struct Wire {
    /// The pin's name: "rs", "rows[2]".
    pub pin: String,
    /// The net's shortest unique name; empty for a pin that is not wired.
    pub net: String,
    pub source: Source,
    pub inverted: bool,
    /// The most by which the pin can lag the captured edge that moves it.
    pub delay: Span,
}

/// A captured edge.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Cause {
    pub time: Time,
    pub line: usize,
    pub rising: bool,
}

/// Word 0 holds the captured lines; the outputs of each glue part follow, from a word of their own.
pub(crate) struct Nets {
    pub words: Vec<Levels>,
    pub sensed: Vec<u64>,
    /// Set whenever a part changes its outputs.
    pub driven: bool,
    /// The first word of each part.
    pub first_word: Vec<usize>,
    pub line_names: Vec<String>,
    causes: Vec<VecDeque<Cause>>,
}

impl Nets {
    /// `outputs` is the number of outputs of each part.
    pub fn new(line_names: Vec<String>, outputs: impl IntoIterator<Item = usize>) -> Self {
        let mut words = 1;
        let mut first_word = Vec::new();
        for count in outputs {
            first_word.push(words);
            words += count.div_ceil(64);
        }
        let causes = vec![VecDeque::new(); first_word.len()];
        Self {
            words: vec![Levels::UNKNOWN; words],
            sensed: vec![0; words],
            driven: false,
            first_word,
            line_names,
            causes,
        }
    }

    /// The word and the bit of a source that can change.
    pub fn place(&self, source: Source) -> Option<(usize, usize)> {
        match source {
            Source::Constant(_) => None,
            Source::Line(line) => Some((0, line)),
            Source::Output { part, index } => Some((self.first_word[part.0] + index / 64, index % 64)),
        }
    }

    /// Notes that the outputs of `part` moved because `source` did.
    pub(super) fn trace(&mut self, part: PartId, source: Source, time: Time) {
        let cause = match source {
            Source::Constant(_) => None,
            Source::Line(line) => Some(Cause { time, line, rising: self.words[0].level(line) == Level::High }),
            Source::Output { part, .. } => self.causes[part.0].back().copied(),
        };
        let causes = &mut self.causes[part.0];
        if causes.len() >= CAUSES_KEPT {
            causes.pop_front();
        }
        causes.extend(cause);
    }

    /// The captured edge that moved the outputs of `part` at `time`.
    pub(super) fn cause(&self, part: PartId, time: Time) -> Option<Cause> {
        let causes = &self.causes[part.0];
        causes.binary_search_by_key(&time, |cause| cause.time).ok().map(|index| causes[index])
    }
}
