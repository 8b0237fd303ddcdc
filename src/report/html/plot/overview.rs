//! The whole capture at a glance: traffic, screen changes, key presses and findings.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::{AXIS, Canvas, Drawn, INK, MUTED, STEEL, WIDE, colour, fitted, plot};
use crate::report::html::evidence::{BUCKETS, Timeline};
use crate::report::html::tone::Tone;
use crate::results::{CaptureReport, KeyPress, RuleResult};
use crate::units::{Span, Time};

const LANE: i32 = 24;
const BUCKET: i32 = 2;
const LEFT: i32 = 184;
const RIGHT: i32 = LEFT + BUCKETS as i32 * BUCKET;

enum Lane<'a> {
    Traffic(&'a [f64; BUCKETS]),
    Marks(Vec<Option<RGBColor>>),
    Keys(&'a [KeyPress], &'a [bool; BUCKETS]),
}

pub(crate) fn overview(report: &CaptureReport, timeline: &Timeline) -> Option<String> {
    let lanes = lanes(report, timeline);
    let base = lanes.len() as i32 * LANE + 6;
    // The scale starts from a round time, so that its ticks are round and keep their precision.
    let decade = 10i64.saturating_pow(timeline.duration.0.max(1).ilog10() + 1);
    let origin = timeline.start - Span(timeline.start.0 % decade);
    let first = (timeline.start - origin).0 as f64;
    plot((WIDE, base + AXIS), LEFT..RIGHT, first..first + timeline.duration.0 as f64, |canvas| {
        let label = |value: f64| (origin + Span(value.round() as i64)).to_string();
        canvas.axis(0..base, canvas.round_values(9).into_iter().map(|value| (value, label(value))))?;
        for (index, (name, ink, lane)) in lanes.iter().enumerate() {
            let bottom = (index as i32 + 1) * LANE;
            canvas.lane_name(name, bottom - 9, *ink)?;
            match lane {
                Lane::Traffic(counts) => traffic(canvas, counts, bottom)?,
                Lane::Marks(inks) => marks(canvas, inks, bottom)?,
                Lane::Keys(presses, pressed) => keys(canvas, presses, pressed, timeline, bottom)?,
            }
        }
        Ok(())
    })
}

fn lanes<'a>(report: &'a CaptureReport, timeline: &'a Timeline) -> Vec<(String, RGBColor, Lane<'a>)> {
    let mut lanes = Vec::new();
    let breaches = |part: &str| {
        let broken = |rule: &&RuleResult| rule.part == part && Tone::from(rule.counts) != Tone::Pass;
        let lane = |rule: &RuleResult| {
            (rule.rule.id.to_owned(), colour(rule.counts.into()), breach_marks(report, rule, timeline))
        };
        report
            .rules
            .iter()
            .filter(broken)
            .filter_map(|rule| Some(lane(rule)).filter(|lane| lane.2.iter().any(Option::is_some)))
            .map(|(name, ink, marks)| (name, ink, Lane::Marks(marks)))
            .collect::<Vec<_>>()
    };
    for (part, activity) in report.parts.iter().zip(&timeline.parts) {
        let name = |what: &str| format!("{} {what}", fitted(&part.name, 100));
        match &part.keys {
            Some(presses) => lanes.push((name("keys"), INK, Lane::Keys(presses, &activity.pressed))),
            None => lanes.push((name("traffic"), INK, Lane::Traffic(&activity.transactions))),
        }
        if part.screen.is_some() {
            let changes = activity.new_screen.iter().map(|&new| new.then_some(MUTED));
            lanes.push((name("screens"), INK, Lane::Marks(changes.collect())));
        }
        lanes.extend(breaches(&part.name));
    }
    if report.parts.iter().all(|part| part.name != "capture") {
        lanes.extend(breaches("capture"));
    }
    lanes
}

fn breach_marks(report: &CaptureReport, rule: &RuleResult, timeline: &Timeline) -> Vec<Option<RGBColor>> {
    let activity = report.parts.iter().zip(&timeline.parts).find(|(part, _)| part.name == rule.part);
    let outcomes = activity.and_then(|(_, activity)| activity.breaches.iter().find(|(known, _)| *known == rule.rule));
    let mut tones =
        outcomes.map_or([Tone::Pass; BUCKETS], |(_, outcomes)| outcomes.map(|outcome| Tone::of_check(outcome, rule)));
    // Some findings are made only after the replay.
    for finding in report.findings_of(rule) {
        let tone = &mut tones[timeline.bucket(finding.time)];
        *tone = Tone::from(finding).max(*tone);
    }
    tones.into_iter().map(|tone| (tone != Tone::Pass).then(|| colour(tone))).collect()
}

fn edge_of(bucket: usize) -> i32 {
    LEFT + bucket as i32 * BUCKET
}

/// Each run of equal values, with the pixels that it spans.
fn runs<T: PartialEq>(buckets: &[T]) -> impl Iterator<Item = (&T, std::ops::Range<i32>)> {
    let mut next = 0;
    buckets.chunk_by(T::eq).map(move |run| {
        let first = next;
        next += run.len();
        (&run[0], edge_of(first)..edge_of(next))
    })
}

fn traffic(canvas: &Canvas, counts: &[f64; BUCKETS], bottom: i32) -> Drawn {
    let busiest = counts.iter().copied().fold(0.0, f64::max);
    let heights = counts.map(|count| if count == 0.0 { 0 } else { 4 + (count / busiest * 14.0) as i32 });
    let tops = runs(&heights).flat_map(|(height, x)| [(x.start, bottom - height), (x.end, bottom - height)]);
    let outline: Vec<_> = tops.chain([(RIGHT, bottom), (LEFT, bottom)]).collect();
    canvas.area.draw(&Polygon::new(outline, STEEL.filled()))
}

fn marks(canvas: &Canvas, inks: &[Option<RGBColor>], bottom: i32) -> Drawn {
    runs(inks).try_for_each(|(ink, x)| ink.map_or(Ok(()), |ink| canvas.fill(x, bottom - 16..bottom - 2, ink)))
}

fn keys(
    canvas: &mut Canvas,
    presses: &[KeyPress],
    pressed: &[bool; BUCKETS],
    timeline: &Timeline,
    bottom: i32,
) -> Drawn {
    let end = timeline.start + timeline.duration;
    let bucket = |time: Time| timeline.bucket(time);
    let mut held = *pressed;
    for press in presses {
        held[bucket(press.down)..=bucket(press.up.unwrap_or(end).max(press.down))].fill(true);
    }
    for (_, x) in runs(&held).filter(|(held, _)| **held) {
        canvas.fill(x, bottom - 4..bottom, STEEL)?;
    }
    let mut labelled = None;
    for press in presses.iter().filter(|press| labelled.replace(bucket(press.down)) != Some(bucket(press.down))) {
        canvas.label(&fitted(&press.key, 70), &[((edge_of(bucket(press.down)), bottom - 12), HPos::Left)], INK)?;
    }
    Ok(())
}
