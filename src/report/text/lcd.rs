//! A character LCD in the terminal.

use anstyle::Style;

use super::page::{BAD, DIM, frame, paint, side_by_side};
use crate::results::{CellDifference, LcdLook, Screen};

fn rows(screen: &Screen) -> &[Vec<Option<u8>>] {
    screen.codes.as_deref().unwrap_or_default()
}

fn differs(differences: &[CellDifference], row: usize, column: usize) -> bool {
    differences.iter().any(|cell| (cell.row, cell.column) == (row, column))
}

fn grid(screen: &Screen, cell: impl Fn(usize, usize, Option<u8>) -> String) -> Vec<String> {
    let row = |(row, codes): (usize, &Vec<Option<u8>>)| {
        codes.iter().enumerate().map(|(column, code)| cell(row, column, *code)).collect()
    };
    frame(&rows(screen).iter().enumerate().map(row).collect::<Vec<String>>())
}

/// The screen in a frame, with the cells of `differences` highlighted.
pub(super) fn draw(screen: &Screen, look: &LcdLook, differences: &[CellDifference]) -> Vec<String> {
    grid(screen, |row, column, code| {
        let text = code.map_or(" ", |code| look.rom.text(code));
        // Two glyphs are two columns wide in a terminal, which would bend the frame.
        let text = if super::page::width(text) > 1 { "▯" } else { text };
        let has_cursor = screen.on && look.cursors.iter().any(|cursor| (cursor.row, cursor.column) == (row, column));
        let style = match () {
            () if differs(differences, row, column) => BAD.invert(),
            () if has_cursor => Style::new().underline(),
            () if screen.on => Style::new(),
            () => DIM,
        };
        paint(style, text)
    })
}

/// A frame in which the cells of `differences` are marked, for where there is no colour.
pub(super) fn marks(screen: &Screen, differences: &[CellDifference]) -> Vec<String> {
    grid(screen, |row, column, _| if differs(differences, row, column) { paint(BAD, "^") } else { " ".to_owned() })
}

/// The custom glyphs that are on the screen, dot by dot, and whether the display is off.
pub(super) fn legend(screen: &Screen, look: &LcdLook) -> Vec<String> {
    let mut glyphs: Vec<(&str, &[Option<u8>])> = Vec::new();
    for (row, codes) in rows(screen).iter().enumerate() {
        glyphs.extend(
            codes.iter().flatten().filter_map(|&code| Some((look.rom.text(code), look.custom_glyph(row, code)?))),
        );
    }
    glyphs.sort_unstable();
    glyphs.dedup();
    let draw_glyph = |(label, dots): (&str, &[Option<u8>])| {
        if dots.iter().all(Option::is_none) {
            return vec![format!("{label} not captured")];
        }
        let lit = |pair: &[Option<u8>], row: usize, bit: usize| {
            pair.get(row).copied().flatten().is_some_and(|dots| dots >> bit & 1 == 1)
        };
        let half_blocks = |pair: &[Option<u8>]| {
            (0..5)
                .rev()
                .map(|bit| [' ', '▀', '▄', '█'][usize::from(lit(pair, 0, bit)) + 2 * usize::from(lit(pair, 1, bit))])
                .collect::<String>()
        };
        dots.chunks(2)
            .enumerate()
            .map(|(index, pair)| format!("{} {}", if index == 0 { label } else { " " }, half_blocks(pair)))
            .collect()
    };
    let glyphs = side_by_side(&glyphs.into_iter().map(draw_glyph).collect::<Vec<_>>());
    super::off_note(screen).into_iter().chain(glyphs).collect()
}
