//! Pictures of displays as they really look: PNG, SVG, and a GIF of the history.

mod animation;
mod bitmap;
mod lcd;
mod led;
mod scene;

pub use animation::write_gif;
use bitmap::Bitmap;
use scene::Scene;

use crate::results::{CellDifference, Look, Screen};

/// A picture of one display, or of several from top to bottom.
pub struct Picture {
    scene: Scene,
    /// The text on the displays, for those who cannot see the picture.
    description: String,
}

impl Picture {
    /// Draws the screens.
    pub fn new<'a>(screens: impl IntoIterator<Item = &'a Screen>) -> Self {
        let (scenes, texts): (_, Vec<_>) = screens.into_iter().map(|s| (scene_of(s, &[]), describe(s))).unzip();
        Self { scene: Scene::stack(scenes), description: texts.join("; ") }
    }

    /// Draws a screen with a frame around each of the `marked` cells.
    pub(crate) fn marked(screen: &Screen, marked: &[CellDifference]) -> Self {
        Self { scene: scene_of(screen, marked), description: describe(screen) }
    }

    /// The width and the height in pixels.
    pub fn size(&self) -> (usize, usize) {
        self.scene.size
    }

    pub(crate) fn description(&self) -> &str {
        &self.description
    }

    /// The number of dots and segments, which sets the length of the SVG.
    pub(crate) fn shapes(&self) -> usize {
        self.scene.marks.len()
    }

    /// The picture as an SVG document.
    pub fn svg(&self) -> String {
        let Ok(title) = askama::filters::escape(crate::words::printable(&self.description), askama::filters::Html);
        self.scene.svg(&title.to_string())
    }

    /// The picture as a PNG file; empty for a picture of no screens.
    pub fn png(&self) -> Vec<u8> {
        Bitmap::of(&self.scene).png().unwrap_or_default()
    }
}

fn scene_of(screen: &Screen, marked: &[CellDifference]) -> Scene {
    match &screen.look {
        Look::Lcd(look) => lcd::scene(screen, look, marked),
        Look::Segments { digits, liquid_crystal } => led::segments(digits, *liquid_crystal, screen.on),
        Look::Dots(look) => led::dots(look, screen.on),
        Look::Pixels => led::pixels(screen.pixels.as_deref().unwrap_or_default(), screen.on),
    }
}

fn describe(screen: &Screen) -> String {
    match &screen.text {
        _ if !screen.on => "a display that is off".to_owned(),
        None => "a dot display".to_owned(),
        Some(rows) if rows.iter().all(|row| row.trim().is_empty()) => "a blank display".to_owned(),
        Some(rows) => rows.iter().map(|row| row.trim()).filter(|row| !row.is_empty()).collect::<Vec<_>>().join(" / "),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::{Cursor, DotLook, LcdLook};
    use crate::rom::Rom;

    fn lcd(code: Option<u8>, change: impl FnOnce(&mut LcdLook)) -> Screen {
        let mut look =
            LcdLook { rom: Rom::A00, tall: false, cgram: vec![[None; 64]], cursors: Vec::new(), backlight: None };
        change(&mut look);
        Screen { codes: Some(vec![vec![code]]), ..Screen::new(Look::Lcd(look)) }
    }

    /// The dots of a one-cell LCD, read back from its pixels: `#` on, `+` half, `?` faint.
    fn read_back(screen: &Screen) -> Vec<String> {
        let bitmap = Bitmap::of(&scene_of(screen, &[]));
        let dot = |pixel: &[u8; 3]| match pixel[1] {
            ..80 => '#',
            80..150 => '+',
            150..180 => '?',
            _ => '.',
        };
        let rows = bitmap.rows().take(bitmap.size.1 - 20).skip(21).step_by(6);
        rows.map(|row| row.iter().skip(21).step_by(6).take(5).map(dot).collect()).collect()
    }

    #[test]
    fn a_cursor_underlines_the_last_row_and_blinks_behind_the_glyph() {
        let cursor = Cursor { row: 0, column: 0, underline: true, blink: true };
        let screen = lcd(Some(b'T'), |look| look.cursors.push(cursor));
        assert_eq!(read_back(&screen), ["#####", "++#++", "++#++", "++#++", "++#++", "++#++", "++#++", "#####"]);
        assert_eq!(read_back(&Screen { on: false, ..screen }), ["....."; 8]);
    }

    #[test]
    fn a_descender_is_whole_only_in_5x10() {
        assert_eq!(read_back(&lcd(Some(0xF0), |_| {}))[6..], ["####.", "#...."]);
        assert_eq!(read_back(&lcd(Some(0xF0), |look| look.tall = true))[7..], ["#....", "#....", "#....", "....."]);
    }

    #[test]
    fn a_custom_glyph_shows_its_written_rows_and_hatches_the_rest() {
        let screen = lcd(Some(9), |look| look.cgram[0][8] = Some(0xF8));
        assert_eq!(read_back(&screen)[..3], ["##...", ".?.?.", "?.?.?"]);
    }

    #[test]
    fn each_segment_lights_pixels_of_its_own() {
        let lit = |digit: [u8; 8]| {
            let screen = Screen::new(Look::Segments { digits: vec![digit], liquid_crystal: false });
            Bitmap::of(&scene_of(&screen, &[])).pixels.iter().filter(|pixel| pixel[0] > 200).count()
        };
        let alone: Vec<_> =
            (0..8).map(|n| lit(std::array::from_fn(|other| if other == n { 255 } else { 0 }))).collect();
        assert!(alone.iter().all(|&pixels| pixels > 50), "{alone:?}");
        assert_eq!(alone.iter().sum::<usize>(), lit([255; 8]));
    }

    #[test]
    fn a_display_without_dots_still_has_a_picture() {
        let dots = Look::Dots(DotLook { brightness: Vec::new(), character_width: Some(0) });
        for look in [dots, Look::Pixels, Look::Segments { digits: Vec::new(), liquid_crystal: true }] {
            assert!(Picture::new([&Screen::new(look)]).png().starts_with(b"\x89PNG"));
        }
    }
}
