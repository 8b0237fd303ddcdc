//! Finds lines that take turns, and what the other lines hold in each turn.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::discovery::Head;
use crate::parts::kit::Active;
use crate::signal::{Levels, bits};
use crate::units::{Span, Time};

/// The frames that are taken for a display's: from 5 Hz to 50 kHz.
const PERIODS: std::ops::RangeInclusive<Span> = Span::us(20)..=Span::ms(200);
const FEWEST_FRAMES: usize = 4;
/// How many turns of one line are looked at.
const MOST_TURNS: usize = 2048;

pub(super) fn at(active: Active, levels: Levels) -> u64 {
    if active == Active::High { levels.high() } else { levels.low() }
}

/// A line that goes to one level at a steady pace.
pub(super) struct Beat {
    pub line: usize,
    active: Active,
    turns: Vec<(Time, Time)>,
    period: Span,
    width: Span,
}

fn median(spans: impl Iterator<Item = Span>) -> Span {
    let mut spans: Vec<_> = spans.collect();
    spans.sort_unstable();
    spans.get(spans.len() / 2).copied().unwrap_or_default()
}

fn is_near(span: Span, other: Span) -> bool {
    (0.8..1.25).contains(&span.ratio(other))
}

impl Beat {
    fn of(line: usize, active: Active, mut turns: Vec<(Time, Time)>) -> Option<Self> {
        // Glitches are no turns. Most of the time is spent in those that are.
        let mut widths: Vec<_> = turns.iter().map(|&(from, to)| to - from).collect();
        widths.sort_unstable();
        let long = *widths.get(widths.len() * 7 / 8)?;
        turns.retain(|&(from, to)| (to - from) * 8 > long);
        let gaps = || turns.windows(2).map(|pair| pair[1].0 - pair[0].0);
        let (period, width) = (median(gaps()), median(turns.iter().map(|&(from, to)| to - from)));
        let is_steady = gaps().filter(|&gap| is_near(gap, period)).count() * 4 >= gaps().count() * 3;
        (turns.len() >= FEWEST_FRAMES && is_steady && PERIODS.contains(&period)).then_some(Self {
            line,
            active,
            turns,
            period,
            width,
        })
    }

    /// Whether the two are ever on together for much of a turn, other than by accident.
    fn collides(&self, other: &Self) -> bool {
        let holds_middle = |a: &Self, b: &Self| {
            let middles = a.turns.iter().map(|&(from, to)| from + (to - from) / 2);
            let is_on = |&time: &Time| {
                b.turns.get(b.turns.partition_point(|turn| turn.1 <= time)).is_some_and(|turn| turn.0 <= time)
            };
            middles.filter(is_on).count() * 10 > a.turns.len()
        };
        holds_middle(self, other) || holds_middle(other, self)
    }
}

pub(super) fn beats(head: &Head) -> Vec<Beat> {
    let mut beats = Vec::new();
    for active in [Active::High, Active::Low] {
        let (mut turns, mut since) = (vec![Vec::new(); 64], [None; 64]);
        for pair in head.steps.windows(2) {
            let (before, now) = (pair[0].levels, pair[1].levels);
            for line in bits(before.differing(now)) {
                let is = |active, levels| at(active, levels) >> line & 1 == 1;
                let from = std::mem::replace(&mut since[line], is(active, now).then_some(pair[1].time));
                if is(active.opposite(), now) && turns[line].len() < MOST_TURNS {
                    turns[line].extend(from.map(|from| (from, pair[1].time)));
                }
            }
        }
        beats.extend(turns.into_iter().enumerate().filter_map(|(line, turns)| Beat::of(line, active, turns)));
    }
    beats
}

/// Lines that take turns.
pub(super) struct Scan {
    /// In the order of their turns, from the first that the capture shows.
    pub lines: Vec<usize>,
    pub active: Active,
    /// The levels in the turn of each line, for every frame that the next one repeats on the lines in `steady`.
    pub frames: Vec<Vec<Levels>>,
    /// The other lines that hold still in a turn and do the same in the next frame.
    pub steady: u64,
    /// Those of them that differ from one line's turn to another's.
    pub following: u64,
    /// The share of a frame that the turns take up.
    pub fill: f64,
}

/// The sets of lines `among` that take turns: one for each level and pace.
pub(super) fn scans(head: &Head, beats: &[Beat], among: u64) -> Vec<Scan> {
    let mut beats: Vec<_> = beats.iter().filter(|beat| among >> beat.line & 1 == 1).collect();
    // A pattern line that is lit in one turn looks like that turn's line, but is on for longer or less often.
    let most = |beat: &Beat| {
        beats.iter().filter(|other| is_near(other.period, beat.period)).map(|other| other.turns.len()).max()
    };
    let complete: Vec<_> =
        beats.iter().filter(|beat| beat.turns.len() + 2 >= most(beat).unwrap_or(0)).map(|beat| beat.line).collect();
    beats.sort_by_key(|beat| (!complete.contains(&beat.line), beat.width, Reverse(beat.line)));
    let mut groups: Vec<Vec<&Beat>> = Vec::new();
    for beat in beats {
        match groups.iter_mut().find(|group| group[0].active == beat.active && is_near(beat.period, group[0].period)) {
            Some(group) if group.iter().any(|other| other.collides(beat)) => {}
            Some(group) => group.push(beat),
            None => groups.push(vec![beat]),
        }
    }
    groups
        .into_iter()
        .filter(|group| (2..=16).contains(&group.len()))
        .take(4)
        .filter_map(|group| observe(head, group))
        .collect()
}

fn observe(head: &Head, mut group: Vec<&Beat>) -> Option<Scan> {
    let level_at =
        |time: Time| head.steps[head.steps.partition_point(|step| step.time <= time).saturating_sub(1)].levels;
    let start = group.iter().map(|beat| beat.turns[0].0).max()?;
    let period = group[0].period;
    let first_turn =
        |beat: &Beat| beat.turns.iter().map(|turn| turn.0).find(|&from| from > start - period + beat.width / 2);
    group.sort_by_key(|beat| first_turn(beat));
    let (mut frames, mut unsteady) = (Vec::new(), [0usize; 64]);
    for &(start, _) in &group[0].turns {
        let turn = |beat: &&Beat| {
            beat.turns
                .get(beat.turns.partition_point(|turn| turn.0 < start))
                .filter(|turn| turn.0 < start + period)
                .copied()
        };
        let Some(turns) = group.iter().map(turn).collect::<Option<Vec<_>>>() else { continue };
        let sample = |eighths: i64| turns.iter().map(move |&(from, to)| level_at(from + (to - from) * eighths / 8));
        let frame: Vec<Levels> = sample(4).collect();
        let differing =
            |other: &mut dyn Iterator<Item = Levels>| other.zip(&frame).fold(0, |mask, (a, &b)| mask | a.differing(b));
        let since_last = frames.last().map_or(0, |last: &Vec<Levels>| differing(&mut last.iter().copied()));
        bits(differing(&mut sample(3)) | differing(&mut sample(6)) | since_last).for_each(|line| unsteady[line] += 1);
        frames.push(frame);
    }
    let lines: Vec<usize> = group.iter().map(|beat| beat.line).collect();
    let known = frames.iter().flatten().fold(0, |known, levels| known | !levels.unknown);
    let steady = super::mask(
        bits(head.all() & known).filter(|&line| unsteady[line] * 2 <= frames.len() && !lines.contains(&line)),
    );
    let alike = |a: &[Levels], b: &[Levels], mask: u64| a.iter().zip(b).all(|(a, &b)| a.differing(b) & mask == 0);
    let varying = |frame: &[Levels]| {
        frame.iter().fold(0, |high, levels| high | levels.high())
            & frame.iter().fold(0, |low, levels| low | levels.low())
    };
    // An unrelated line that is slow may change within one frame, but not in the same way in the next.
    let mut repeated: BTreeMap<usize, usize> = BTreeMap::new();
    for pair in frames.windows(2) {
        for line in bits(varying(&pair[0]) & steady).filter(|line| alike(&pair[0], &pair[1], 1 << line)) {
            *repeated.entry(line).or_default() += 1;
        }
    }
    let following = super::mask(repeated.into_iter().filter(|&(_, times)| times >= 2).map(|(line, _)| line));
    let is_whole = |frame: &[Levels]| frame.iter().all(|levels| levels.unknown & following == 0);
    let kept = frames.windows(2).filter(|pair| alike(&pair[0], &pair[1], following) && is_whole(&pair[0]));
    let frames: Vec<_> = kept.map(|pair| pair[0].clone()).collect();
    let fill = group.iter().map(|beat| beat.width.ratio(period)).sum();
    (frames.len() >= 2).then_some(Scan { lines, active: group[0].active, frames, steady, following, fill })
}
