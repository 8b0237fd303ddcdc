//! The report's plots, drawn with plotters as SVG.
//!
//! The browser sets the text, so labels are placed by a generous estimate of their width.

mod histogram;
mod overview;
mod waveform;

use std::ops::Range;

pub(super) use histogram::histogram;
pub(super) use overview::overview;
use plotters::coord::Shift;
use plotters::coord::ranged1d::Ranged;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
pub(super) use waveform::waveform;

use super::tone::Tone;
use crate::units::Span;
use crate::words::{clipped, printable};

const WIDE: i32 = 880;
/// The height of the labels of the horizontal axis.
const AXIS: i32 = 26;

const INK: RGBColor = RGBColor(0x1c, 0x24, 0x2e);
const MUTED: RGBColor = RGBColor(0x5b, 0x66, 0x73);
const GRID: RGBColor = RGBColor(0xe3, 0xe7, 0xec);
const WASH: RGBColor = RGBColor(0xed, 0xf1, 0xf6);
const STEEL: RGBColor = RGBColor(0x5d, 0x84, 0xad);

/// The same colours as in the style sheet.
fn colour(tone: Tone) -> RGBColor {
    match tone {
        Tone::Pass => RGBColor(0x17, 0x73, 0x3d),
        Tone::Allowed => MUTED,
        Tone::Warning => RGBColor(0xa8, 0x5d, 0x00),
        Tone::Inconclusive => RGBColor(0x66, 0x48, 0xb8),
        Tone::Error | Tone::Fail => RGBColor(0xc0, 0x1f, 0x28),
    }
}

type Point = (i32, i32);
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// A drawing with one horizontal scale.
struct Canvas<'a> {
    area: DrawingArea<SVGBackend<'a>, Shift>,
    scale: RangedCoordf64,
    /// The pixels that the scale spans.
    left: i32,
    right: i32,
    /// The boxes of the labels so far.
    labels: Vec<(Range<i32>, Range<i32>)>,
}

/// An SVG element of `size`, in which `values` run across `pixels`.
fn plot(
    size: Point,
    pixels: Range<i32>,
    values: Range<f64>,
    draw: impl FnOnce(&mut Canvas) -> Drawn,
) -> Option<String> {
    let mut svg = String::new();
    {
        let area = SVGBackend::with_string(&mut svg, (size.0 as u32, size.1 as u32)).into_drawing_area();
        let mut canvas =
            Canvas { area, scale: values.into(), left: pixels.start, right: pixels.end, labels: Vec::new() };
        draw(&mut canvas).and_then(|()| canvas.area.present()).ok()?;
    }
    // Defaults that plotters spells out make up a third of its output.
    let defaults = [" opacity=\"1\"", " stroke=\"none\"", " stroke-width=\"1\"", " font-family=\"sans-serif\""];
    Some(defaults.iter().fold(svg, |svg, default| svg.replace(default, "")))
}

fn text_width(text: &str) -> i32 {
    let width = |c: char| match c {
        ' ' | '.' | ',' | ':' | '\'' | 'i' | 'j' | 'l' | '(' | ')' | '[' | ']' | 'f' | 't' | 'r' => 5,
        'm' | 'w' | 'M' | 'W' | '%' | '@' => 12,
        'A'..='Z' | '#' | '&' | '+' | '<' | '=' | '>' | '^' | '~' | '±' => 10,
        _ if c.is_ascii() => 8,
        _ => 13,
    };
    text.chars().map(width).sum()
}

/// `text`, safe to show and cut to `width` pixels.
fn fitted(text: &str, width: i32) -> String {
    let text = clipped(text, 120);
    let text = printable(&text);
    let fits = |cut: &std::borrow::Cow<str>| text_width(cut) <= width;
    (1..=text.chars().count()).rev().map(|length| clipped(&text, length)).find(fits).unwrap_or_default().into_owned()
}

/// The label of a tick that is `picoseconds` from the origin.
fn span_label(picoseconds: f64) -> String {
    match Span(picoseconds.round() as i64) {
        Span::ZERO => "0".to_owned(),
        span => span.to_string(),
    }
}

impl Canvas<'_> {
    fn x(&self, value: f64) -> i32 {
        self.scale.map(&value, (self.left, self.right)).clamp(self.left, self.right)
    }

    fn line(&self, points: impl Into<Vec<Point>>, style: impl Into<ShapeStyle>) -> Drawn {
        self.area.draw(&PathElement::new(points, style))
    }

    fn fill(&self, x: Range<i32>, y: Range<i32>, colour: impl Color) -> Drawn {
        self.area.draw(&Rectangle::new([(x.start, y.start), (x.end, y.end)], colour.filled()))
    }

    /// Writes a label unless it would leave the drawing or touch another, and tells whether it did.
    fn try_label(
        &mut self,
        text: &str,
        (x, y): Point,
        anchor: HPos,
        colour: RGBColor,
    ) -> Result<bool, DrawingAreaErrorKind<std::io::Error>> {
        let width = text_width(text);
        let left = match anchor {
            HPos::Left => x,
            HPos::Center => x - width / 2,
            HPos::Right => x - width,
        };
        let (across, down) = (left..left + width, y - 7..y + 7);
        let meet = |a: &Range<i32>, b: &Range<i32>| a.start < b.end && b.start < a.end;
        let is_inside = left >= 0 && across.end <= self.area.dim_in_pixel().0 as i32;
        if text.is_empty() || !is_inside || self.labels.iter().any(|(x, y)| meet(x, &across) && meet(y, &down)) {
            return Ok(false);
        }
        self.labels.push((across, down));
        // plotters divides the size by 1.24.
        let style = ("sans-serif", 12.0 * 1.24).into_font().color(&colour).pos(Pos::new(anchor, VPos::Center));
        self.area.draw(&Text::new(text, (x, y), style)).map(|()| true)
    }

    /// Writes a label at the first of `places` that is free.
    fn label(&mut self, text: &str, places: &[(Point, HPos)], colour: RGBColor) -> Drawn {
        for &(at, anchor) in places {
            if self.try_label(text, at, anchor, colour)? {
                break;
            }
        }
        Ok(())
    }

    /// The name of a lane, left of the scale.
    fn lane_name(&mut self, name: &str, y: i32, colour: RGBColor) -> Drawn {
        self.label(&fitted(name, self.left - 10), &[((self.left - 10, y), HPos::Right)], colour)
    }

    /// At most `count` round values of the scale.
    fn round_values(&self, count: usize) -> Vec<f64> {
        self.scale.key_points(count)
    }

    /// Grid lines over `rows`, and the axis with its labels below them.
    fn axis(&mut self, rows: Range<i32>, ticks: impl IntoIterator<Item = (f64, String)>) -> Drawn {
        for (value, text) in ticks {
            let x = self.x(value);
            self.line([(x, rows.start), (x, rows.end + 4)], GRID)?;
            self.label(&text, &[((x, rows.end + 14), HPos::Center)], MUTED)?;
        }
        self.line([(self.left, rows.end), (self.right, rows.end)], MUTED)
    }
}
