//! The character ROMs of HD44780-compatible controllers, as Unicode and as dots.

use std::sync::OnceLock;

use schemars::JsonSchema;
use serde::Deserialize;

/// What stands for the eight custom glyphs in text.
const CUSTOM: [&str; 8] = ["₀", "₁", "₂", "₃", "₄", "₅", "₆", "₇"];

/// A character ROM.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Rom {
    /// Japanese, the usual one.
    #[default]
    #[serde(alias = "A00")]
    A00,
    /// European.
    #[serde(alias = "A02")]
    A02,
    /// English and Russian.
    #[serde(alias = "Cyrillic")]
    Cyrillic,
}

/// The rows of a character from the top, with the leftmost dot in bit 4. A 5x8 display shows the first eight.
pub(crate) type Glyph = [u8; 10];

#[derive(Default, Deserialize)]
struct RomFile {
    text: Vec<String>,
}

impl Rom {
    pub fn name(self) -> &'static str {
        match self {
            Self::A00 => "a00",
            Self::A02 => "a02",
            Self::Cyrillic => "cyrillic",
        }
    }

    /// The text of one cell. A few glyphs take two code points.
    pub fn text(self, code: u8) -> &'static str {
        static FILES: [OnceLock<RomFile>; 3] = [const { OnceLock::new() }; 3];
        let Some(index) = usize::from(code).checked_sub(16) else { return CUSTOM[usize::from(code & 7)] };
        let load = || crate::data::toml(&format!("roms/{}.toml", self.name())).unwrap_or_default();
        FILES[self as usize].get_or_init(load).text.get(index).map_or("?", String::as_str)
    }

    /// The dots of one cell; blank for the codes of the custom glyphs.
    pub fn glyph(self, code: u8) -> Glyph {
        static CHARTS: [OnceLock<[Glyph; 256]>; 3] = [const { OnceLock::new() }; 3];
        let load = || read_chart(crate::data::text(&format!("roms/{}.dots", self.name())).unwrap_or_default());
        CHARTS[self as usize].get_or_init(load)[usize::from(code)]
    }
}

/// Reads blocks of a line of codes with their dots below.
fn read_chart(chart: &str) -> [Glyph; 256] {
    let mut glyphs = [Glyph::default(); 256];
    let (mut codes, mut row) = (Vec::new(), 0);
    for line in chart.lines() {
        if !line.starts_with(['#', '.']) {
            codes = line.split_whitespace().map_while(|code| u8::from_str_radix(code, 16).ok()).collect();
            row = 0;
            continue;
        }
        for (&code, dots) in codes.iter().zip(line.split_whitespace()) {
            if let Some(bits) = glyphs[usize::from(code)].get_mut(row) {
                *bits = dots.bytes().fold(0, |bits, dot| bits << 1 | u8::from(dot == b'#'));
            }
        }
        row += 1;
    }
    glyphs
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_rom_has_its_own_upper_half_to_the_last_code() {
        let roms = [Rom::A00, Rom::A02, Rom::Cyrillic];
        assert_eq!(roms.map(|rom| rom.text(0x5C)), ["¥", "\\", "¢"]);
        assert_eq!(roms.map(|rom| rom.text(0xB1)), ["ｱ", "±", "Я"]);
        assert_eq!(roms.map(|rom| rom.text(0xFF)), ["█", "ÿ", "█"]);
    }

    #[test]
    fn a_code_has_dots_exactly_if_it_has_text() {
        for rom in [Rom::A00, Rom::A02, Rom::Cyrillic] {
            for code in 0x10..=0xFF {
                assert_eq!(rom.glyph(code) == Glyph::default(), rom.text(code) == " ", "{rom:?} {code:02X}");
            }
        }
    }

    #[test]
    fn shapes_read_left_to_right_and_descenders_reach_row_ten() {
        assert_eq!(Rom::A00.glyph(b'F'), [0x1F, 0x10, 0x10, 0x1E, 0x10, 0x10, 0x10, 0, 0, 0]);
        assert_eq!(Rom::A00.glyph(0xF0)[7..], [0x10; 3]);
    }
}
