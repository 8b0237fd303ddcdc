//! VCDs that an analyzer wrote. Their times are sampled, whether or not they say so.

use super::{Vcd, body};
use crate::capture::Channel;
use crate::capture::dump::{Listener, SignalId};
use crate::capture::grid::{Digits, Evidence, KEPT_TIMES, Listed};
use crate::capture::pass::{Flow, Halt};
use crate::error::Result;
use crate::signal::Resolution;
use crate::units::Time;

/// Whether the text of a `$version` or `$comment` names the software of an analyzer.
pub(super) fn names_an_analyzer(text: &[u8]) -> bool {
    const WRITERS: [&str; 6] = ["libsigrok", "saleae", "dsview", "kingst", "digilent waveforms", "by glasgow"];
    let text = String::from_utf8_lossy(text).to_lowercase();
    WRITERS.iter().any(|writer| text.contains(writer))
}

/// Saleae Logic 1 leaves no name, but is known by its one scope and its default channel names.
pub(super) fn is_laid_out_as_by_saleae(channels: &[Channel]) -> bool {
    let is_default = |name: &str| name.strip_prefix("Channel_").is_some_and(|number| number.parse::<u8>().is_ok());
    channels.iter().all(|channel| *channel.scope == ["top"]) && channels.iter().any(|channel| is_default(&channel.name))
}

/// The sample grid that the first changes lie on, with the reason.
pub(super) fn infer_resolution(vcd: &Vcd) -> Result<(Resolution, String)> {
    let last_digit = vcd.timescale.time(1)?.0.checked_ilog10().unwrap_or(0) as i32;
    let mut survey = Survey { evidence: Evidence::default(), last_digit, times: 0, uncounted: None };
    match body::play(vcd, &mut survey) {
        Err(Halt::Failed(error)) => Err(error),
        Ok(_) | Err(Halt::Stopped) => Ok(survey.evidence.infer(Listed::Changes)),
    }
}

struct Survey {
    evidence: Evidence,
    last_digit: i32,
    times: usize,
    /// The last timestamp, until a change shows that it is that of a sample.
    uncounted: Option<Time>,
}

impl Survey {
    fn note_change(&mut self) {
        if let Some(time) = self.uncounted.take() {
            // The first values are stated for the start of the capture, which need not be a sample.
            if self.times > 0 {
                self.evidence.add(time, Digits { last: self.last_digit, ..Digits::of_float(time) });
            }
            self.times += 1;
        }
    }
}

impl Listener for Survey {
    fn time(&mut self, time: Time) -> Flow {
        self.uncounted = Some(time);
        if self.times < KEPT_TIMES { Ok(()) } else { Err(Halt::Stopped) }
    }

    fn bits(&mut self, _: SignalId, _: &[u8]) {
        self.note_change();
    }

    fn real(&mut self, _: SignalId, _: impl FnOnce() -> f64) {
        self.note_change();
    }

    fn progress(&mut self, _: f32) -> Flow {
        Ok(())
    }
}
