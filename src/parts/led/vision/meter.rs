//! The refresh rate and the duty of each line, over all whole frames.

use super::Face;
use super::exposure::Exposure;
use super::trace::Axis;
use crate::results::Reading;
use crate::units::Span;

#[derive(Default)]
pub(crate) struct Meter {
    frames: u64,
    time: Span,
    enabled: Vec<Span>,
}

impl Meter {
    /// Counts `frames` that took `time` together.
    pub fn count(&mut self, frames: u64, time: Span) {
        (self.frames, self.time) = (self.frames + frames, self.time + time);
    }

    pub(super) fn expose(&mut self, exposure: &Exposure) {
        self.enabled.resize(exposure.lines(), Span::ZERO);
        self.enabled.iter_mut().enumerate().for_each(|(line, enabled)| *enabled += exposure.enabled(line));
    }

    pub fn refresh(&self) -> Option<Reading> {
        let rate = (self.time / self.frames as i64).rate()?;
        Some(Reading::new("refresh_hz", (rate.hertz() * 100.0).round() / 100.0, format!("refresh {rate:.4}")))
    }

    pub(super) fn readings(&self, axis: Axis, face: &dyn Face) -> Vec<Reading> {
        let Some(refresh) = self.refresh() else { return vec![Reading::new("scan", "none", "not scanned")] };
        let [line, datum] = face.nouns();
        let scan = match axis {
            _ if self.enabled.len() == 1 && !axis.by_data => "none",
            Axis { by_dot: true, .. } => "dot",
            Axis { by_data: true, .. } => datum,
            Axis { .. } => line,
        };
        let how = if scan == "none" { "pulsed, not scanned".to_owned() } else { format!("scanned by {scan}") };
        let duty: Vec<f64> = self.enabled.iter().map(|&on| (on.ratio(self.time) * 1e4).round() / 100.0).collect();
        let (least, most) = duty.iter().fold((100f64, 0f64), |(least, most), &duty| (least.min(duty), most.max(duty)));
        let shares = if most - least < 0.1 {
            format!("{most:.1} % a {line}")
        } else if duty.len() <= 16 {
            format!("{} % by {line}", duty.iter().map(|duty| format!("{duty:.1}")).collect::<Vec<_>>().join(", "))
        } else {
            format!("{least:.1} to {most:.1} % a {line}")
        };
        vec![Reading::new("scan", scan, how), refresh, Reading::new("duty_percent", duty, format!("duty {shares}"))]
    }
}
