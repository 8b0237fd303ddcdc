//! Merging lines that a file stores apart, such as a member a channel, into one run of steps.

use std::collections::BTreeMap;

use super::pass::{Flow, Steps};
use super::{ChannelId, Tap};
use crate::error::Result;
use crate::signal::{Levels, Step};
use crate::units::Time;

/// Some of the lines of a pass, read from one stream.
pub(super) trait Track {
    /// Reads a bounded stretch and appends its changes, which may be none, in order of time.
    /// The first change gives the starting levels. The bits of other tracks' lines are zero.
    fn advance(&mut self, changes: &mut Vec<Step>) -> Result<Reached>;

    /// The lines that this track sets. They are unknown until its first change.
    fn lines(&self) -> u64;

    /// Whether its times rise strictly and no change repeats the one before it in a stretch.
    fn is_tidy(&self) -> bool {
        false
    }
}

/// How far a track has been read.
#[derive(Debug, Clone, Copy)]
pub(super) struct Reached {
    /// No later change is earlier than this. At the end of the track, its end.
    pub time: Time,
    /// The share of the track read so far.
    pub done: f32,
    pub ended: bool,
}

/// The channels that `taps` name, each with its lines. With no taps it is the first channel,
/// which then gives the length of the capture.
pub(super) fn lines_by_channel(taps: &[Tap]) -> BTreeMap<ChannelId, u64> {
    let mut channels = BTreeMap::new();
    taps.iter().enumerate().for_each(|(line, tap)| *channels.entry(tap.channel()).or_default() |= 1 << line);
    if taps.is_empty() { BTreeMap::from([(ChannelId(0), 0)]) } else { channels }
}

struct Lane<'a> {
    track: Box<dyn Track + 'a>,
    lines: u64,
    changes: Vec<Step>,
    next: usize,
    reached: Reached,
}

/// Reads all `tracks` to their ends. The lines in `blank` have no track and stay unknown.
pub(super) fn merge<'a>(tracks: Vec<Box<dyn Track + 'a>>, blank: u64, steps: &mut Steps<'_>) -> Flow {
    let reached = Reached { time: Time(i64::MIN), done: 0.0, ended: false };
    let lane = |track: Box<dyn Track + 'a>| Lane { lines: track.lines(), track, changes: Vec::new(), next: 0, reached };
    let mut lanes: Vec<_> = tracks.into_iter().map(lane).collect();
    let mut levels = Levels { value: 0, unknown: lanes.iter().fold(blank, |lines, lane| lines | lane.lines) };
    // Only the track that lags is read on, so none gets more than one stretch ahead.
    while let Some(lane) = lanes.iter_mut().filter(|lane| !lane.reached.ended).min_by_key(|lane| lane.reached.time) {
        lane.changes.drain(..std::mem::take(&mut lane.next));
        lane.reached = lane.track.advance(&mut lane.changes)?;
        steps.progress(lane.reached.done)?;
        if lane.reached.ended {
            steps.reach(lane.reached.time);
        }
        if let [only] = &mut lanes[..]
            && blank == 0
            && only.track.is_tidy()
        {
            only.next = only.changes.len();
            steps.extend(&only.changes)?;
            continue;
        }
        let open = lanes.iter().filter(|lane| !lane.reached.ended);
        let horizon = open.map(|lane| lane.reached.time).min().unwrap_or(Time(i64::MAX));
        release(&mut lanes, horizon, &mut levels, steps)?;
    }
    Ok(())
}

/// Passes on the changes up to `horizon`, earliest first.
fn release(lanes: &mut [Lane<'_>], horizon: Time, levels: &mut Levels, steps: &mut Steps<'_>) -> Flow {
    loop {
        let (mut earliest, mut until) = (None::<(usize, Time)>, horizon);
        for (index, lane) in lanes.iter().enumerate() {
            let Some(&Step { time, .. }) = lane.changes.get(lane.next).filter(|step| step.time <= horizon) else {
                continue;
            };
            match earliest {
                Some((_, first)) if first <= time => until = until.min(time),
                _ => until = earliest.replace((index, time)).map_or(until, |(_, second)| second),
            }
        }
        let Some((index, _)) = earliest else { return Ok(()) };
        let lane = &mut lanes[index];
        let others = Levels { value: levels.value & !lane.lines, unknown: levels.unknown & !lane.lines };
        for change in lane.changes[lane.next..].iter().take_while(|change| change.time <= until) {
            *levels =
                Levels { value: others.value | change.levels.value, unknown: others.unknown | change.levels.unknown };
            steps.push(change.time, *levels)?;
            lane.next += 1;
        }
    }
}
