//! Segments, dots and colour pixels in the terminal. Each can be read with the colours stripped.

use anstyle::{AnsiColor, RgbColor, Style};

use super::page::{BOLD, DIM, WIDTH, frame, paint};
use crate::parts::led::LIT;
use crate::results::{DotLook, Look, Screen};

/// The columns inside the frame.
const ROOM: usize = WIDTH - 4;
const DIGITS_A_ROW: usize = 16;
const RED: Style = AnsiColor::BrightRed.on_default();

pub(super) fn draw(screen: &Screen) -> Vec<String> {
    let lit = if screen.on { RED } else { DIM };
    match &screen.look {
        Look::Segments { digits, liquid_crystal } => {
            let lit = if *liquid_crystal && screen.on { BOLD } else { lit };
            let mut lines = frame(&stack(digits.chunks(DIGITS_A_ROW).map(|row| segments(row, lit))));
            let ghosts = if has_ghosts(digits.iter().flatten()) { "  (dotted: ghosts)" } else { "" };
            lines.push(paint(BOLD, &format!("\"{}\"", screen.rows().concat())) + &paint(DIM, ghosts));
            lines
        }
        Look::Dots(look) => {
            let mut lines = frame(&dots(look, lit));
            lines.extend(has_ghosts(look.brightness.iter().flatten()).then(|| paint(DIM, "○ ghost")));
            lines
        }
        Look::Pixels | Look::Lcd(_) => pixels(screen.pixels.as_deref().unwrap_or_default()),
    }
}

fn has_ghosts<'a>(mut levels: impl Iterator<Item = &'a u8>) -> bool {
    levels.any(|level| (1..LIT).contains(level))
}

/// Bands of one display, each below the last.
fn stack(bands: impl Iterator<Item = Vec<String>>) -> Vec<String> {
    bands.collect::<Vec<_>>().join(&String::new())
}

/// One of the shapes for a dark LED, a ghost and a lit LED.
fn led(level: u8, [dark, ghost, full]: [&str; 3], lit: Style) -> String {
    match level {
        0 if dark.trim().is_empty() => dark.to_owned(),
        0 => paint(DIM, dark),
        1..LIT => paint(lit.dimmed(), ghost),
        _ => paint(lit, full),
    }
}

fn segments(digits: &[[u8; 8]], lit: Style) -> Vec<String> {
    let across = |level| led(level, ["  ", "┄┄", "━━"], lit);
    let down = |level| led(level, [" ", "┆", "┃"], lit);
    let mut lines = vec![" ".to_owned(); 5];
    for &[a, b, c, d, e, f, g, point] in digits {
        let rows = [
            format!(" {}  ", across(a)),
            format!("{}  {} ", down(f), down(b)),
            format!(" {}  ", across(g)),
            format!("{}  {} ", down(e), down(c)),
            format!(" {} {}", across(d), led(point, [" ", "◦", "•"], lit)),
        ];
        lines.iter_mut().zip(rows).for_each(|(line, row)| *line += &row);
    }
    lines
}

fn dots(look: &DotLook, lit: Style) -> Vec<String> {
    let columns = look.brightness.first().map_or(0, Vec::len);
    let character = look.character_width.unwrap_or(columns).max(1);
    let characters = columns.div_ceil(character);
    // A space after each dot makes the picture about square.
    let space = if 2 * (columns + characters) <= ROOM { " " } else { "" };
    let band = if look.character_width.is_some() { (ROOM / (character + 1)).max(1) * character } else { ROOM };
    let line = |row: &[u8]| {
        let dot = |&level: &u8| led(level, ["·", "○", "●"], lit) + space;
        let characters: Vec<String> = row.chunks(character).map(|dots| dots.iter().map(dot).collect()).collect();
        format!("{space}{}", characters.join(&format!(" {space}")))
    };
    let bands = (0..columns).step_by(band).map(|left| {
        look.brightness.iter().map(|row| line(row.get(left..columns.min(left + band)).unwrap_or_default())).collect()
    });
    stack(bands)
}

fn pixels(rows: &[Vec<[u8; 3]>]) -> Vec<String> {
    let columns = rows.first().map_or(0, Vec::len);
    let scale = columns.div_ceil(ROOM).max(1);
    // The brightest of each colour, so that a thin line survives the reduction.
    let pixel = |row: usize, column: usize| {
        let block =
            rows.iter().skip(row * scale).take(scale).flat_map(|row| row.iter().skip(column * scale).take(scale));
        block.fold([0; 3], |most: [u8; 3], pixel| std::array::from_fn(|colour| most[colour].max(pixel[colour])))
    };
    let line = |row: usize| {
        (0..columns.div_ceil(scale)).map(|column| cell(pixel(2 * row, column), pixel(2 * row + 1, column))).collect()
    };
    let mut lines = frame(&(0..rows.len().div_ceil(2 * scale)).map(line).collect::<Vec<String>>());
    lines.extend(
        (scale > 1).then(|| paint(DIM, &format!("at 1/{scale} size; `busglass screen -o FILE.png` draws it in full"))),
    );
    lines
}

/// Two pixels in one character, whose ink is on the brighter.
fn cell(upper: [u8; 3], lower: [u8; 3]) -> String {
    let colour = |[red, green, blue]: [u8; 3]| RgbColor(red, green, blue);
    let light = |pixel: [u8; 3]| pixel.into_iter().max().unwrap_or(0);
    let is_alike = upper.iter().zip(lower).all(|(a, b)| a.abs_diff(b) < 12);
    let (shape, ink, paper) = match (light(upper), light(lower)) {
        (0, 0) => (" ", upper, lower),
        (most, _) if is_alike => (["░", "▒", "▓", "█"][usize::from(most / 64)], upper, lower),
        (above, below) if above >= below => ("▀", upper, lower),
        _ => ("▄", lower, upper),
    };
    paint(colour(ink).on(colour(paper)), shape)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plain(screen: &Screen) -> String {
        anstream::adapter::strip_str(&draw(screen).join("\n")).to_string()
    }

    #[test]
    fn a_ghost_is_drawn_apart_from_a_lit_segment() {
        let digits = vec![[255, 255, 255, 0, 0, 40, 0, 255]];
        let screen =
            Screen { text: Some(vec!["7.".into()]), ..Screen::new(Look::Segments { digits, liquid_crystal: false }) };
        let lines = [
            "┌──────┐",
            "│  ━━  │",
            "│ ┆  ┃ │",
            "│      │",
            "│    ┃ │",
            "│     •│",
            "└──────┘",
            "\"7.\"  (dotted: ghosts)",
        ];
        assert_eq!(plain(&screen), lines.join("\n"));
    }

    #[test]
    fn a_wide_panel_is_reduced_and_keeps_a_single_pixel() {
        let mut rows = vec![vec![[0; 3]; 128]; 4];
        rows[3][127] = [0, 200, 0];
        let text = plain(&Screen { pixels: Some(rows), ..Screen::new(Look::Pixels) });
        assert_eq!(text.lines().nth(1).unwrap(), format!("│{}▄│", " ".repeat(63)));
    }
}
