//! The character ROMs of HD44780-compatible controllers, as Unicode.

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
}
