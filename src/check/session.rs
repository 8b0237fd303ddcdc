//! One opened capture with its wiring, which can be replayed any number of times.

use std::path::Path;

use super::expect::Witness;
use super::wiring::Wiring;
use crate::board::{Channels, Circuit, PartSpec, write_board};
use crate::capture::{Capture, Ending, Header};
use crate::engine::Replayed;
use crate::error::{Error, Result};
use crate::parts::kit::{Observer, Role};
use crate::results::{CaptureFacts, CaptureReport, WiringOrigin};
use crate::units::Time;
use crate::words::list;

pub(crate) struct Session<'a> {
    pub path: &'a Path,
    pub capture: &'a Capture,
    pub channels: &'a Channels<'a>,
    pub wiring: Wiring,
}

pub(super) fn facts(header: &Header, ending: &Ending) -> CaptureFacts {
    CaptureFacts {
        format: header.format,
        sample_rate: header.resolution.rate(),
        uncertainty: header.resolution.uncertainty(),
        resolution: header.resolution_reason.clone(),
        start: ending.start,
        duration: ending.end - ending.start,
    }
}

impl Session<'_> {
    /// Replays the capture, all of it or up to `horizon`, for `observer`.
    pub fn replay(&self, observer: &mut dyn Observer, horizon: Option<Time>) -> Result<(Vec<Replayed>, Ending)> {
        let circuit = Circuit::new(&self.wiring.board, self.channels, self.capture.header.resolution, horizon)?;
        crate::engine::replay(self.capture, circuit, horizon, observer)
    }

    /// Replays the capture and gives the verdict.
    pub fn judge(&self, observer: &mut dyn Observer, horizon: Option<Time>) -> Result<CaptureReport> {
        let mut witness = Witness::new(&self.wiring.board, observer);
        let (mut parts, ending) = self.replay(&mut witness, horizon)?;
        match horizon {
            Some(time) if time > ending.end || time < ending.start => {
                let ending = self.capture.read(&[], &mut |_| std::ops::ControlFlow::Continue(()))?;
                return Err(Error::new(format!("{time} is outside the capture"))
                    .help(format!("give a time from {} to {}", ending.start, ending.end)));
            }
            Some(_) => {}
            None => parts = require_traffic(parts)?,
        }
        witness.time_responses(&mut parts);
        let expectations = witness.testify(&parts, ending.end)?;
        Ok(super::verdict::conclude(self, parts, expectations, &ending))
    }

    pub fn board_file(&self) -> Result<String> {
        let report = self.judge(&mut (), None)?;
        let mut board = self.wiring.board.clone();
        // What the replay settled is written down, so that it can be seen and corrected.
        for (part, report) in board.parts.values_mut().zip(&report.parts) {
            for (key, value) in &report.settled_options {
                part.options.entry(*key).or_insert_with(|| value.clone());
            }
        }
        let file = self.path.file_name().unwrap_or(self.path.as_os_str()).to_string_lossy();
        let mut comments = vec![format!("The wiring of {file}, {}.", self.wiring.origin)];
        comments.extend(self.wiring.notes.iter().map(|note| format!("- {note}")));
        let sizes =
            report.parts.iter().flat_map(|part| &part.readings).filter(|reading| reading.name == "suggested_size");
        comments.extend(sizes.map(|size| format!("- {}; if it is one, add size = {}", size.text, size.value)));
        let has_more = |part: &PartSpec| part.margin.is_some() || !part.limits.is_empty() || !part.allow.is_empty();
        if !board.allow.is_empty() || !board.expect.is_empty() || board.parts.values().any(has_more) {
            comments.push(
                "This is the wiring alone: copy the `margin`, `limits`, `allow` and `expect` that were given."
                    .to_owned(),
            );
        }
        comments.push("A capture shows neither the supply nor the exact chip: correct them if they differ. `busglass chips NAME` lists a chip's options.".to_owned());
        Ok(write_board(&board, &comments))
    }
}

impl std::fmt::Display for WiringOrigin {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::BoardFile => "from the board file",
            Self::Flags => "from the flags",
            Self::Names => "from the channels' names",
            Self::Session => "from the analyzer settings saved in the capture",
            Self::Waveforms => "found from the waveforms",
        })
    }
}

/// Refuses a replay in which no device saw traffic, or no glue on a board that has only glue.
pub(super) fn require_traffic(parts: Vec<Replayed>) -> Result<Vec<Replayed>> {
    let has_devices = parts.iter().any(|part| part.role != Role::Glue);
    let counts = |part: &&Replayed| part.role != Role::Glue || !has_devices;
    if parts.iter().filter(counts).any(|part| part.report.transactions > 0) {
        return Ok(parts);
    }
    let idle = parts.iter().filter(|part| part.report.transactions == 0);
    let names = list(idle.map(|part| format!("`{}` ({})", part.report.name, part.report.chip)));
    let mut error = Error::new(format!("nothing was decoded: {names} saw no traffic"));
    for part in parts {
        let still: Vec<_> = part.still_pins().collect();
        if !still.is_empty() && part.report.transactions == 0 {
            error = error.help(format!("on `{}`, these pins never move: {}", part.report.name, list(still)));
        }
        let findings = part.ledger.close().into_iter().flat_map(|(_, findings)| findings);
        for finding in
            findings.filter(|finding| finding.worst && finding.rule.worst == crate::timing::Outcome::Warn).take(2)
        {
            error = error.help(format!("{}: {}. {}", finding.rule.id, finding.message, finding.help));
        }
    }
    Err(error.help("check the wiring against `busglass info`, and capture while the board is at work"))
}
