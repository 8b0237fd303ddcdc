//! What every kind of part is built from.
//!
//! A part declares its pins, options and limits in a [`Kind`], claims them through a [`Setup`], and is
//! then given an [`Update`] whenever a level at its pins changes. It answers through a [`Context`].

mod burst;
mod clocked;
mod context;
mod ledger;
mod nets;
mod observer;
mod pins;
mod presses;
mod sampling;
mod setup;

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::Deserialize;

pub(crate) use burst::{Burst, Fanout};
pub(crate) use clocked::{ClockedInput, Gap, PulseWidth, WordCount, shift_limits};
pub(crate) use context::{Context, Probe, STILL};
pub(crate) use ledger::{Gauge, Ledger, Note};
pub(crate) use nets::{Nets, Source, Wire};
pub(crate) use observer::{Observer, PartId};
pub(crate) use pins::{Active, Edge, MAX_PINS, Pin, PinSpec, Pins, Shape, Update};
pub(crate) use presses::Presses;
pub(crate) use sampling::{NarrowPulses, Races, one_sample_below};
pub(crate) use setup::{Claim, Request, Setup};

use crate::error::Result;
use crate::results::PartReport;
use crate::timing::LimitSpec;
use crate::units::Time;

/// The most chips in one chain.
pub(crate) const MAX_CHAIN: usize = 64;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Glue,
    Display,
    Input,
}

/// What is known of a kind of part before one is built.
pub(crate) struct Kind {
    /// The `kind` of its chip files.
    pub name: &'static str,
    pub role: Role,
    pub pins: &'static [PinSpec],
    /// Its outputs in words, for `busglass chips`; empty if it has none.
    pub outputs: &'static str,
    /// The limits that its chip files may give.
    pub limits: &'static [&'static LimitSpec],
    /// `Options::json_schema`. The doc comments of the fields are the options' help.
    pub options: fn(&mut SchemaGenerator) -> Schema,
    pub build: fn(&mut Setup) -> Result<Box<dyn Part>>,
}

/// The options of a kind that has none.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct NoOptions {}

/// One part on a board during a replay.
pub(crate) trait Part {
    /// Called at most once for any one time. In the first call everything was unknown before.
    fn update(&mut self, update: &Update, cx: &mut Context);

    /// [`Self::update`] for as many steps as it likes. Being compiled for each part, it spares a call a step.
    fn update_many(&mut self, burst: &mut Burst, cx: &mut Context) {
        burst.play(cx, |update, cx| self.update(update, cx));
    }

    /// Called once, at the end of the capture or at the moment whose screen is asked for.
    /// Fills in the screen, the keys and the readings.
    fn finish(&mut self, end: Time, cx: &mut Context, report: &mut PartReport);

    /// The start of the earliest transaction or screen that is still to be told, so that the
    /// transactions of several parts can be listed in order.
    fn pending_since(&self) -> Option<Time> {
        None
    }

    /// Whether it needs updates from beyond [`Request::horizon`] to understand those before it.
    fn reads_ahead(&self) -> bool {
        false
    }
}

/// Checks the `chain` option.
pub(crate) fn chain_length(chain: usize) -> Result<usize> {
    if (1..=MAX_CHAIN).contains(&chain) {
        return Ok(chain);
    }
    Err(crate::error::Error::new(format!("`chain = {chain}` is outside the limit of 1 to {MAX_CHAIN} chips"))
        .help("give the number of chips that are wired one after the other"))
}
