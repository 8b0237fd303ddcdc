//! A timing diagram of one finding: the wires, the edges, and the measured interval against its limit.

use std::ops::Range;

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::{AXIS, Canvas, Drawn, INK, MUTED, STEEL, WIDE, colour, fitted, plot, span_label, text_width};
use crate::parts::kit::{Pin, Source, Wire};
use crate::report::html::evidence::{Column, Listed, Waveform};
use crate::results::{Finding, Transaction};
use crate::signal::{Level, bits};
use crate::units::{Span, Time};

const MOST_LANES: usize = 14;
const LANE: i32 = 24;
const SWING: i32 = 14;
/// The height of the labels of the edges.
const HEAD: i32 = 22;
/// The height of a dimension line.
const RULER: i32 = 22;

/// The diagram, and the number of wired pins for which it had no room.
/// A transaction with one of `findings` takes its colour.
pub(crate) fn waveform(
    waveform: &Waveform,
    transactions: &[Listed],
    findings: &[&Finding],
    uncertainty: Span,
) -> Option<(String, usize)> {
    let finding = waveform.finding;
    let (pins, hidden) = choose_pins(waveform);
    let in_view = |listed: &&Listed| {
        listed.transaction.end >= waveform.window.start && listed.transaction.start <= waveform.window.end
    };
    let transactions: Vec<_> = transactions.iter().filter(in_view).collect();
    let names: Vec<_> = pins.iter().map(|&pin| lane_name(&waveform.wires[pin])).collect();
    let left = names.iter().map(|name| text_width(name) + 12).max()?.clamp(76, 200);
    let first_lane = HEAD + if transactions.is_empty() { 0 } else { LANE + 4 };
    let rulers = first_lane + pins.len() as i32 * LANE + 6;
    let base = rulers + RULER * finding.from.map_or(0, |_| 1 + i32::from(finding.limit.is_some()));
    let diagram = Diagram { waveform, origin: finding.from.unwrap_or(finding.time), ink: colour(finding.into()) };
    let values = diagram.value(waveform.window.start)..diagram.value(waveform.window.end);

    let svg = plot((WIDE, base + AXIS), left..WIDE - 28, values, |canvas| {
        canvas.axis(HEAD..base, canvas.round_values(9).into_iter().map(|value| (value, span_label(value))))?;
        diagram.edges(canvas, base)?;
        diagram.transactions(canvas, &transactions, findings)?;
        for (lane, (&pin, name)) in pins.iter().zip(&names).enumerate() {
            let bottom = first_lane + (lane as i32 + 1) * LANE - 5;
            let style = if diagram.involves(pin) { INK.stroke_width(2) } else { MUTED.stroke_width(1) };
            canvas.lane_name(name, bottom - SWING / 2, if diagram.involves(pin) { INK } else { MUTED })?;
            diagram.trace(canvas, Pin::new(pin), bottom, style)?;
        }
        diagram.rulers(canvas, rulers + RULER / 2, uncertainty)
    })?;
    Some((svg, hidden))
}

/// The pins of the finding, then those that move, then the rest. The finding's are drawn last, next to its interval.
fn choose_pins(waveform: &Waveform) -> (Vec<usize>, usize) {
    let moving = waveform.columns.iter().fold(0, |moving, column| moving | column.changed);
    let is_wired = |&pin: &usize| !matches!(waveform.wires[pin].source, Source::Constant(_));
    let mut pins: Vec<_> = (0..waveform.wires.len()).filter(is_wired).collect();
    pins.sort_by_key(|&pin| {
        (!waveform.finding.pins.contains(&waveform.wires[pin].pin), moving & Pin::new(pin).mask() == 0)
    });
    let hidden = pins.len().saturating_sub(MOST_LANES);
    pins.truncate(MOST_LANES);
    pins.sort_by_key(|&pin| (waveform.finding.pins.contains(&waveform.wires[pin].pin), pin));
    (pins, hidden)
}

/// The pin, spelled as its net is if that has the same name.
fn pin_name(wire: &Wire) -> &str {
    if wire.net.eq_ignore_ascii_case(&wire.pin) { &wire.net } else { &wire.pin }
}

fn lane_name(wire: &Wire) -> String {
    if wire.net.eq_ignore_ascii_case(&wire.pin) { wire.net.clone() } else { format!("{} ({})", wire.pin, wire.net) }
}

struct Diagram<'a> {
    waveform: &'a Waveform<'a>,
    /// The zero of the axis.
    origin: Time,
    ink: RGBColor,
}

impl Diagram<'_> {
    fn value(&self, time: Time) -> f64 {
        (time - self.origin).0 as f64
    }

    fn x(&self, canvas: &Canvas, time: Time) -> i32 {
        canvas.x(self.value(time))
    }

    fn involves(&self, pin: usize) -> bool {
        self.waveform.wires.get(pin).is_some_and(|wire| self.waveform.finding.pins.contains(&wire.pin))
    }

    /// "e falls", for the start (0) or the end (1) of the interval.
    fn edge_name(&self, end: usize) -> Option<String> {
        let update = self.waveform.ends[end]?;
        let is_named = |&pin: &usize| self.waveform.finding.pins.is_empty() || self.involves(pin);
        // A pin that moves at both ends marks this one only if no other does.
        let elsewhere =
            self.waveform.ends[1 - end].filter(|other| other.time != update.time).map_or(0, |other| other.changed());
        let named = |mask: u128| bits(mask).filter(is_named).collect::<Vec<_>>();
        let pins = Some(named(update.changed() & !elsewhere))
            .filter(|pins| !pins.is_empty())
            .unwrap_or_else(|| named(update.changed()));
        let pins = if pins.is_empty() { bits(update.changed()).collect() } else { pins };
        let name = |&pin: &usize| {
            let verb = match Pin::new(pin).level(update.now) {
                Level::High => "rises",
                Level::Low => "falls",
                Level::Unknown | Level::Floating => "is lost",
            };
            Some(format!("{} {verb}", pin_name(self.waveform.wires.get(pin)?)))
        };
        match pins.len() {
            0 => None,
            1..=3 => Some(pins.iter().filter_map(name).collect::<Vec<_>>().join(", ")),
            count => Some(format!("{count} pins change")),
        }
    }

    /// Shades the interval and names the edges at its ends.
    fn edges(&self, canvas: &mut Canvas, base: i32) -> Drawn {
        let (from, to) = (self.x(canvas, self.origin), self.x(canvas, self.waveform.finding.time));
        canvas.fill(from.min(to)..from.max(to), HEAD..base, self.ink.mix(0.09))?;
        for x in [from, to] {
            canvas.line([(x, 3), (x, base)], self.ink)?;
        }
        let names = match self.waveform.finding.from {
            Some(from) if from != self.waveform.finding.time => [self.edge_name(0), self.edge_name(1)],
            _ => [None, self.edge_name(1)],
        };
        for (name, (x, points_left)) in names.into_iter().zip([(from, from <= to), (to, from > to)]) {
            let mut places = [((x - 5, 10), HPos::Right), ((x + 5, 10), HPos::Left)];
            places.rotate_left(usize::from(!points_left));
            canvas.label(&fitted(&name.unwrap_or_default(), 320), &places, self.ink)?;
        }
        Ok(())
    }

    /// A bar for each transaction, with as much of its text as there is room for.
    fn transactions(&self, canvas: &mut Canvas, listed: &[&Listed], findings: &[&Finding]) -> Drawn {
        if listed.is_empty() {
            return Ok(());
        }
        let bottom = HEAD + LANE;
        canvas.lane_name("decoded", bottom - 11, MUTED)?;
        let starts: Vec<_> = listed.iter().map(|listed| self.x(canvas, listed.transaction.start)).collect();
        for (index, (listed, &start)) in listed.iter().zip(&starts).enumerate() {
            let next = starts.get(index + 1).copied().unwrap_or(WIDE);
            if next == start {
                continue;
            }
            canvas.fill(start..self.x(canvas, listed.transaction.end).max(start + 2), bottom - 3..bottom, MUTED)?;
            canvas.line([(start, bottom - 19), (start, bottom)], MUTED)?;
            let Transaction { text, start: first, end: last, .. } = &listed.transaction;
            let finding = findings.iter().find(|finding| (*first..=*last).contains(&finding.time));
            let ink = finding.map_or(INK, |&finding| colour(finding.into()));
            let before = index.checked_sub(1).map_or(canvas.left, |previous| starts[previous]);
            let after = fitted(text, next - start - 8);
            if after == *text || after.chars().count() > 8 {
                canvas.label(&after, &[((start + 4, bottom - 12), HPos::Left)], ink)?;
            } else if index == 0 {
                canvas.label(&fitted(text, start - before - 4), &[((start - 4, bottom - 12), HPos::Right)], ink)?;
            }
        }
        Ok(())
    }

    /// One wire. Several changes within a column show as a spike, and an unknown level as a band.
    fn trace(&self, canvas: &Canvas, pin: Pin, bottom: i32, style: ShapeStyle) -> Drawn {
        let Waveform { recorded, initial, columns, .. } = self.waveform;
        let top = bottom - SWING;
        let height = |level: Level| level.known().map_or(bottom - SWING / 2, |high| if high { top } else { bottom });
        let end = Column {
            time: recorded.end,
            levels: columns.last().map_or(*initial, |last| last.levels),
            changed: !0,
            repeated: 0,
        };
        let (mut level, mut since) = (pin.level(*initial), self.x(canvas, recorded.start));
        let mut points = vec![(since, height(level))];
        for column in columns.iter().chain([&end]).filter(|column| column.changed & pin.mask() != 0) {
            let x = self.x(canvas, column.time);
            if level.known().is_none() && x > since {
                canvas.fill(since..x, top..bottom, MUTED.mix(0.25))?;
            }
            points.push((x, height(level)));
            if column.repeated & pin.mask() != 0 {
                points.extend([(x, top), (x, bottom)]);
            }
            (level, since) = (pin.level(column.levels), x);
            points.push((x, height(level)));
        }
        points.dedup();
        // Without this shading, a line that stays high looks like one that stays low.
        let floor = [(self.x(canvas, recorded.end), bottom), (self.x(canvas, recorded.start), bottom)];
        canvas.area.draw(&Polygon::new([&points[..], &floor].concat(), STEEL.mix(0.13).filled()))?;
        canvas.line(points, style)
    }

    fn rulers(&self, canvas: &mut Canvas, y: i32, uncertainty: Span) -> Drawn {
        let finding = self.waveform.finding;
        let Some(measured) = finding.measured else { return Ok(()) };
        let (from, to) = (self.x(canvas, self.origin), self.x(canvas, finding.time));
        let doubt = self.x(canvas, finding.time - uncertainty)..self.x(canvas, finding.time + uncertainty);
        let limit = finding.limit.map(|limit| (limit, self.x(canvas, self.origin + limit)));
        canvas.fill(doubt.clone(), y - 5..y + 5, self.ink.mix(0.22))?;
        let text =
            if uncertainty > Span::ZERO { format!("{measured} ± {uncertainty:.3}") } else { measured.to_string() };
        canvas.lane_name("measured", y, self.ink)?;
        ruler(canvas, from.min(to)..from.max(to), y, self.ink)?;
        beside(canvas, &text, from.min(doubt.start)..from.max(doubt.end), y, self.ink)?;
        let Some((limit, end)) = limit else { return Ok(()) };
        canvas.lane_name("limit", y + RULER, INK)?;
        ruler(canvas, from..end, y + RULER, INK)?;
        beside(canvas, &limit.to_string(), from.min(to)..end.max(to), y + RULER, INK)
    }
}

/// A dimension line.
fn ruler(canvas: &Canvas, x: Range<i32>, y: i32, ink: RGBColor) -> Drawn {
    let points = [(x.start, y - 6), (x.start, y + 6), (x.start, y), (x.end, y), (x.end, y - 6), (x.end, y + 6)];
    canvas.line(points, ink.stroke_width(2))
}

fn beside(canvas: &mut Canvas, text: &str, x: Range<i32>, y: i32, ink: RGBColor) -> Drawn {
    canvas.label(text, &[((x.end + 7, y), HPos::Left), ((x.start - 7, y), HPos::Right)], ink)
}
