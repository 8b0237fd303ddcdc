//! How the measurements against one limit are spread.

use std::collections::BTreeMap;

use plotters::style::Color;
use plotters::style::text_anchor::HPos;

use super::{AXIS, INK, MUTED, STEEL, WASH, colour, plot, span_label};
use crate::report::html::tone::Tone;
use crate::results::Measurement;
use crate::units::Span;

const WIDTH: i32 = 420;
const TOP: i32 = 22;
const BASE: i32 = 104;
const BAR: i32 = 6;
/// Beyond this many times the limit, the scale is logarithmic.
const LINEAR_REACH: i64 = 10;

/// What a measurement of `span` proves, where the worst of them all has the tone `worst`.
fn tone_of(span: Span, limit: Span, uncertainty: Span, worst: Tone) -> Tone {
    // A sample period is rounded to whole picoseconds.
    let reach = uncertainty - uncertainty / 1000;
    match (span - reach < limit, span + reach < limit) {
        (false, _) => Tone::Pass,
        (true, false) => worst.min(Tone::Inconclusive),
        (true, true) => worst,
    }
}

/// Bars that do not pass take the colour of their outcome; the band around the limit is what sampling leaves open.
pub(crate) fn histogram(measurement: &Measurement, uncertainty: Span, tone: Tone) -> Option<String> {
    let limit = measurement.minimum;
    let least =
        measurement.histogram.iter().map(|&(span, _)| span).chain([limit]).filter(|&span| span > Span::ZERO).min()?;
    let (low, high) = (measurement.min.min(limit), measurement.max.max(limit));
    let logarithmic = high > limit.max(least) * LINEAR_REACH;
    // Zero has no logarithm, so it gets a place of its own left of the least value.
    let floor = (least.0 as f64).log10() - if low > Span::ZERO { 0.3 } else { 1.0 };
    let value = |span: Span| if logarithmic { (span.0.max(1) as f64).log10().max(floor) } else { span.0 as f64 };
    let (first, last) = (if logarithmic { floor } else { value(low.min(Span::ZERO)) }, value(high));
    let room = (last - first) * 0.06;

    plot((WIDTH, BASE + AXIS), 52..WIDTH - 22, first - room / 2.0..last + room, |canvas| {
        let at_limit = canvas.x(value(limit));
        if uncertainty > Span::ZERO {
            canvas.fill(canvas.x(value(limit - uncertainty))..canvas.x(value(limit + uncertainty)), TOP..BASE, WASH)?;
        }
        let ticks: Vec<_> = if logarithmic {
            let decades = (floor + 0.2).ceil() as i32..=(last + room).floor() as i32;
            let step = decades.clone().count().div_ceil(6).max(1);
            let decades = decades.step_by(step).map(|decade| (f64::from(decade), span_label(10f64.powi(decade))));
            (low <= Span::ZERO).then(|| (floor, "0".to_owned())).into_iter().chain(decades).collect()
        } else {
            canvas.round_values(6).into_iter().map(|value| (value, span_label(value))).collect()
        };
        canvas.axis(TOP..BASE, ticks)?;

        // Bars are counted from the limit, so that none straddles it.
        let mut bars = BTreeMap::new();
        for &(span, count) in &measurement.histogram {
            let slot = (canvas.x(value(span)) - at_limit).div_euclid(BAR);
            let bar = bars.entry(if span < limit { slot.min(-1) } else { slot.max(0) }).or_insert((0, Tone::Pass));
            *bar = (bar.0 + count, tone_of(span, limit, uncertainty, tone).max(bar.1));
        }
        let tallest = bars.values().map(|&(count, _)| count).max().unwrap_or(1);
        for (slot, (count, tone)) in bars {
            // One stray measurement among a million is the one that matters.
            let height = ((count as f64 / tallest as f64 * f64::from(BASE - TOP)) as i32).max(4);
            let ink = if tone == Tone::Pass { STEEL } else { colour(tone) };
            let left = at_limit + slot * BAR;
            canvas.fill(left..left + BAR - 1, BASE - height..BASE, ink)?;
        }
        let count = match tallest {
            ..10_000 => tallest.to_string(),
            10_000..10_000_000 => format!("{}k", tallest / 1000),
            _ => format!("{}M", tallest / 1_000_000),
        };
        canvas.lane_name(&count, TOP + 4, MUTED)?;
        canvas.lane_name("0", BASE - 4, MUTED)?;
        canvas.line([(at_limit, TOP - 4), (at_limit, BASE)], INK.stroke_width(2))?;
        let places = [HPos::Center, HPos::Right, HPos::Left].map(|anchor| ((at_limit, 9), anchor));
        canvas.label(&format!("limit {limit}"), &places, INK)
    })
}
