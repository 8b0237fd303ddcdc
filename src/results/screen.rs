//! What a display shows.

use schemars::JsonSchema;
use serde::Serialize;

use crate::rom::Rom;

/// The picture on a display.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Screen {
    /// One string a row, on displays that show characters.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub text: Option<Vec<String>>,
    /// The same cells as bytes, on an LCD; null where the capture never showed the contents.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub codes: Option<Vec<Vec<Option<u8>>>>,
    /// One string a row, `#` lit and `.` dark, on dot displays.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dots: Option<Vec<String>>,
    /// Rows of red, green and blue, on colour panels.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pixels: Option<Vec<Vec<[u8; 3]>>>,
    /// Whether the display is switched on.
    pub on: bool,
    #[serde(skip)]
    pub(crate) look: Look,
}

impl Screen {
    /// A screen that is on and has none of the views filled in yet.
    pub(crate) fn new(look: Look) -> Self {
        Self { text: None, codes: None, dots: None, pixels: None, on: true, look }
    }

    /// The rows that stand for the screen in a comparison: its text, or else its dots.
    pub fn rows(&self) -> &[String] {
        self.text.as_deref().or(self.dots.as_deref()).unwrap_or_default()
    }
}

/// What it takes, beyond the public views, to draw a screen as it really looks.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Look {
    /// Drawn from `codes`.
    Lcd(LcdLook),
    /// Each digit from the left: the brightness of segments a to g and the point, 0 to 255.
    /// Here and in [`DotLook`], the picture is 128 or more and a ghost is less.
    Segments {
        digits: Vec<[u8; 8]>,
        liquid_crystal: bool,
    },
    Dots(DotLook),
    /// Drawn from `pixels`.
    Pixels,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct LcdLook {
    pub rom: Rom,
    /// Whether characters are 5x10.
    pub tall: bool,
    /// The CGRAM of each controller; a 40x4 has two, with two rows each. `None` was never written.
    pub cgram: Vec<[Option<u8>; 64]>,
    pub cursors: Vec<Cursor>,
    pub backlight: Option<bool>,
}

impl LcdLook {
    /// The dot rows, bit 4 leftmost, of `code` in screen row `row`, if it is a custom glyph.
    pub fn custom_glyph(&self, row: usize, code: u8) -> Option<&[Option<u8>]> {
        let cgram = self.cgram.get(row / 2).or(self.cgram.first()).filter(|_| code < 16)?;
        let code = usize::from(code);
        let (first, rows) = if self.tall { ((code >> 1 & 3) * 16, 11) } else { ((code & 7) * 8, 8) };
        cgram.get(first..first + rows)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Cursor {
    pub row: usize,
    pub column: usize,
    pub underline: bool,
    pub blink: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct DotLook {
    /// Rows of brightness, 0 to 255, so that a ghost can be drawn faintly.
    pub brightness: Vec<Vec<u8>>,
    /// The columns of one character, on displays that leave a gap between characters.
    pub character_width: Option<usize>,
}
