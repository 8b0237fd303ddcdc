//! Segment displays, dot matrices and colour panels.

use super::scene::{Point, Rgb, Scene, Shape};
use crate::results::DotLook;

const FACE: Rgb = Rgb::hex(0x0b0b0d);
const DARK_LED: Rgb = Rgb::hex(0x261a1a);
const LIT_LED: Rgb = Rgb::hex(0xff4430);
const DARK_PIXEL: Rgb = Rgb::hex(0x1a1a1d);
const GLASS: Rgb = Rgb::hex(0xb9c2ae);
const CLEAR_SEGMENT: Rgb = Rgb::hex(0xadb6a2);
const INK: Rgb = Rgb::hex(0x1b201a);

const ACROSS: Shape = Shape::Polygon(&[(0, 5), (6, 0), (34, 0), (39, 5), (33, 10), (5, 10)]);
const DOWN: Shape = Shape::Polygon(&[(9, 0), (13, 5), (10, 34), (4, 39), (0, 34), (3, 5)]);
/// Segments a to g and the point of a digit that leans to the right.
const SEGMENTS: [(Point, Shape); 8] = [
    ((14, 0), ACROSS),
    ((46, 7), DOWN),
    ((41, 50), DOWN),
    ((5, 86), ACROSS),
    ((0, 50), DOWN),
    ((4, 7), DOWN),
    ((10, 43), ACROSS),
    ((56, 85), Shape::Disc { diameter: 11 }),
];
const DIGIT: Point = (74, 96);
/// A long chain of digits wraps, so that the picture keeps a size that viewers open.
const DIGITS_IN_A_ROW: usize = 16;

pub(super) fn segments(digits: &[[u8; 8]], liquid_crystal: bool, on: bool) -> Scene {
    const LEADING: usize = 16;
    let (face, dark, lit) = if liquid_crystal { (GLASS, CLEAR_SEGMENT, INK) } else { (FACE, DARK_LED, LIT_LED) };
    let (columns, rows) = (digits.len().min(DIGITS_IN_A_ROW), digits.len().div_ceil(DIGITS_IN_A_ROW));
    let content = (columns * DIGIT.0, (rows * (DIGIT.1 + LEADING)).saturating_sub(LEADING));
    let (mut scene, corner) = Scene::framed(content, face);
    for (index, digit) in digits.iter().enumerate() {
        let left = corner.0 + 4 + index % DIGITS_IN_A_ROW * DIGIT.0;
        let top = corner.1 + index / DIGITS_IN_A_ROW * (DIGIT.1 + LEADING);
        for (((x, y), shape), &brightness) in SEGMENTS.into_iter().zip(digit) {
            scene.mark((left + x, top + y), shape, dark.towards(lit, if on { brightness } else { 0 }));
        }
    }
    scene
}

pub(super) fn dots(look: &DotLook, on: bool) -> Scene {
    let colour = |&brightness: &u8| DARK_LED.towards(LIT_LED, if on { brightness } else { 0 });
    grid(&look.brightness, look.character_width, colour)
}

pub(super) fn pixels(rows: &[Vec<[u8; 3]>], on: bool) -> Scene {
    let lit = |pixel: &[u8; 3]| Rgb(std::array::from_fn(|channel| pixel[channel].max(DARK_PIXEL.0[channel])));
    grid(rows, None, |pixel| if on { lit(pixel) } else { DARK_PIXEL })
}

/// Round LEDs, smaller the more there are, with a gap after every `character_width` columns.
fn grid<T>(rows: &[Vec<T>], character_width: Option<usize>, colour: impl Fn(&T) -> Rgb) -> Scene {
    let width = rows.iter().map(Vec::len).max().unwrap_or(0);
    let spaced = |column: usize| column + character_width.and_then(|width| column.checked_div(width)).unwrap_or(0) * 2;
    let columns = spaced(width.saturating_sub(1)) + 1;
    let pitch = (768 / columns).min(512 / rows.len().max(1)).clamp(2, 24);
    let shape = match pitch {
        ..=2 => Shape::Rectangle((pitch, pitch)),
        3..=5 => Shape::Rectangle((pitch - 1, pitch - 1)),
        _ => Shape::Disc { diameter: pitch - pitch / 6 },
    };
    let (mut scene, corner) = Scene::framed((columns * pitch, rows.len() * pitch), FACE);
    for (y, row) in rows.iter().enumerate() {
        for (x, dot) in row.iter().enumerate() {
            let at = (corner.0 + spaced(x) * pitch + pitch / 12, corner.1 + y * pitch + pitch / 12);
            scene.mark(at, shape, colour(dot));
        }
    }
    scene
}
