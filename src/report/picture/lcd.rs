//! A character LCD, dot by dot.

use super::scene::{BEZEL, Point, Rgb, Scene, Shape};
use crate::results::{CellDifference, LcdLook, Screen};
use crate::rom::Rom;

const PITCH: usize = 6;
const DOT: Shape = Shape::Rectangle((PITCH - 1, PITCH - 1));
/// The space between two cells, which has room for the frame around a marked one.
const GAP: usize = 7;
const CELL_WIDTH: usize = 5 * PITCH - 1;

const LIT_GLASS: Rgb = Rgb::hex(0xa9cf3c);
const UNLIT_GLASS: Rgb = Rgb::hex(0x76855f);
const INK: Rgb = Rgb::hex(0x14230f);
const MARKER: Rgb = Rgb::hex(0xd7191c);

/// How dark each state of a dot is.
const OFF: u8 = 22;
const UNKNOWN: u8 = 58;
const BLINKING: u8 = 130;
const ON: u8 = 255;

pub(super) fn scene(screen: &Screen, look: &LcdLook, marked: &[CellDifference]) -> Scene {
    let codes = screen.codes.as_deref().unwrap_or_default();
    let columns = codes.iter().map(Vec::len).max().unwrap_or(0);
    let dot_rows = if look.tall { 11 } else { 8 };
    let cell = (CELL_WIDTH, dot_rows * PITCH - 1);
    let glass = if look.backlight == Some(false) { UNLIT_GLASS } else { LIT_GLASS };
    let extent = |cells: usize, size: usize| (cells * (size + GAP)).saturating_sub(GAP);
    let (mut scene, corner) = Scene::framed((extent(columns, cell.0), extent(codes.len(), cell.1)), glass);
    let place = |row: usize, column: usize| (corner.0 + column * (cell.0 + GAP), corner.1 + row * (cell.1 + GAP));

    for (row, line) in codes.iter().enumerate() {
        for (column, &code) in line.iter().enumerate() {
            let cursor = look.cursors.iter().find(|cursor| (cursor.row, cursor.column) == (row, column));
            let (left, top) = place(row, column);
            for y in 0..dot_rows {
                let underlined = y + 1 == dot_rows && cursor.is_some_and(|cursor| cursor.underline);
                let bits = if underlined { Some(0x1F) } else { code.and_then(|code| dot_row(look, row, code, y)) };
                for x in 0..5 {
                    let darkness = match bits {
                        _ if !screen.on => OFF,
                        Some(bits) if bits & 0x10 >> x != 0 => ON,
                        _ if cursor.is_some_and(|cursor| cursor.blink) => BLINKING,
                        None if (x + y) % 2 == 0 => UNKNOWN,
                        _ => OFF,
                    };
                    scene.mark((left + x * PITCH, top + y * PITCH), DOT, glass.towards(INK, darkness));
                }
            }
        }
    }
    let mut marked: Vec<_> = marked.iter().map(|difference| (difference.row, difference.column)).collect();
    marked.sort_unstable();
    // One frame around neighbouring cells leaves their text readable.
    for run in marked.chunk_by(|a, b| (a.0, a.1 + 1) == *b) {
        frame(&mut scene, place(run[0].0, run[0].1), (extent(run.len(), cell.0), cell.1));
    }
    scene
}

/// Row `y` of a character in screen row `row`; `None` for a row of CGRAM that was never written.
fn dot_row(look: &LcdLook, row: usize, code: u8, y: usize) -> Option<u8> {
    match look.custom_glyph(row, code) {
        Some(glyph) => *glyph.get(y)?,
        None => Some(look.rom.glyph(code).get(y).copied().unwrap_or(0)),
    }
}

fn frame(scene: &mut Scene, (left, top): Point, (width, height): Point) {
    const LINE: usize = 3;
    const REACH: usize = LINE + 2;
    let (left, top, width, height) = (left - REACH, top - REACH, width + 2 * REACH, height + 2 * REACH);
    for offset in [0, height - LINE] {
        scene.mark((left, top + offset), Shape::Rectangle((width, LINE)), MARKER);
    }
    for offset in [0, width - LINE] {
        scene.mark((left + offset, top), Shape::Rectangle((LINE, height)), MARKER);
    }
}

/// A line of ASCII on the bezel, with room for `characters`. The ROM serves as the font.
pub(super) fn caption(text: &str, characters: usize) -> Scene {
    const SIZE: usize = 2;
    let mut scene = Scene { size: (characters * 6 * SIZE, 11 * SIZE), panels: Vec::new(), marks: Vec::new() };
    let indent = characters.saturating_sub(text.len()) * 3;
    for (index, code) in text.bytes().take(characters).enumerate() {
        for (y, bits) in Rom::A00.glyph(code).into_iter().enumerate() {
            for x in (0..5).filter(|x| bits & 0x10 >> x != 0) {
                let at = ((indent + index * 6 + x) * SIZE, y * SIZE);
                scene.mark(at, Shape::Rectangle((SIZE, SIZE)), BEZEL.towards(Rgb::hex(0xffffff), 190));
            }
        }
    }
    scene
}
