//! Screens of segments, dots and pixels, from the brightness of their LEDs.

use super::{LIT, glyphs};
use crate::results::{DotLook, Look, Screen};

fn grid<T>(rows: usize, columns: usize, cell: impl Fn(usize, usize) -> T) -> Vec<Vec<T>> {
    (0..rows).map(|row| (0..columns).map(|column| cell(row, column)).collect()).collect()
}

/// The brightness of an LED that is simply on or off.
pub(super) fn full(lit: bool) -> u8 {
    if lit { u8::MAX } else { 0 }
}

/// `brightness` takes a digit and a segment.
pub(super) fn segments(digits: usize, liquid_crystal: bool, brightness: impl Fn(usize, usize) -> u8) -> Screen {
    let digits: Vec<[u8; 8]> = (0..digits).map(|digit| std::array::from_fn(|bit| brightness(digit, bit))).collect();
    let pattern = |digit: &[u8; 8]| digit.iter().rev().fold(0, |pattern, &level| pattern << 1 | u8::from(level >= LIT));
    let text = glyphs::text(&digits.iter().map(pattern).collect::<Vec<_>>());
    Screen { text: Some(vec![text]), ..Screen::new(Look::Segments { digits, liquid_crystal }) }
}

/// `brightness` takes a row and a column.
pub(super) fn dots(
    rows: usize,
    columns: usize,
    character_width: Option<usize>,
    brightness: impl Fn(usize, usize) -> u8,
) -> Screen {
    let brightness = grid(rows, columns, brightness);
    let line = |row: &Vec<u8>| row.iter().map(|&level| if level >= LIT { '#' } else { '.' }).collect();
    let dots = Some(brightness.iter().map(line).collect());
    Screen { dots, ..Screen::new(Look::Dots(DotLook { brightness, character_width })) }
}

/// `level` takes a row, a column and a colour: 0 red, 1 green, 2 blue.
pub(super) fn pixels(rows: usize, columns: usize, level: impl Fn(usize, usize, usize) -> u8) -> Screen {
    let pixels = grid(rows, columns, |row, column| std::array::from_fn(|colour| level(row, column, colour)));
    Screen { pixels: Some(pixels), ..Screen::new(Look::Pixels) }
}
