//! The instruction set.

use std::fmt;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Instruction {
    /// 0x00, which no datasheet lists.
    Nothing,
    Clear,
    Home,
    EntryMode {
        increment: bool,
        shift: bool,
    },
    DisplayControl {
        on: bool,
        cursor: bool,
        blink: bool,
    },
    Shift {
        display: bool,
        right: bool,
    },
    FunctionSet {
        eight_bits: bool,
        two_lines: bool,
        tall: bool,
    },
    CgramAddress(u8),
    DdramAddress(u8),
}

impl From<u8> for Instruction {
    #[inline]
    fn from(byte: u8) -> Self {
        let bit = |index: u8| byte >> index & 1 == 1;
        match byte {
            0x00 => Self::Nothing,
            0x01 => Self::Clear,
            0x02..=0x03 => Self::Home,
            0x04..=0x07 => Self::EntryMode { increment: bit(1), shift: bit(0) },
            0x08..=0x0F => Self::DisplayControl { on: bit(2), cursor: bit(1), blink: bit(0) },
            0x10..=0x1F => Self::Shift { display: bit(3), right: bit(2) },
            0x20..=0x3F => Self::FunctionSet { eight_bits: bit(4), two_lines: bit(3), tall: bit(2) },
            0x40..=0x7F => Self::CgramAddress(byte & 0x3F),
            0x80..=0xFF => Self::DdramAddress(byte & 0x7F),
        }
    }
}

impl Instruction {
    pub fn name(self) -> &'static str {
        match self {
            Self::Nothing => "instruction 0x00",
            Self::Clear => "Clear",
            Self::Home => "Home",
            Self::EntryMode { .. } => "Entry Mode",
            Self::DisplayControl { .. } => "Display Control",
            Self::Shift { .. } => "Shift",
            Self::FunctionSet { .. } => "Function Set",
            Self::CgramAddress(_) => "Set CGRAM Address",
            Self::DdramAddress(_) => "Set DDRAM Address",
        }
    }
}

impl fmt::Display for Instruction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let either = |flag: bool, yes: &'static str, no: &'static str| if flag { yes } else { no };
        let on_off = |flag| either(flag, "on", "off");
        f.write_str(self.name())?;
        match *self {
            Self::Nothing | Self::Clear | Self::Home => Ok(()),
            Self::EntryMode { increment, shift } => {
                write!(
                    f,
                    ": {}{}",
                    either(increment, "increment", "decrement"),
                    either(shift, ", shift the display", "")
                )
            }
            Self::DisplayControl { on, cursor, blink } => {
                write!(f, ": display {}, cursor {}, blink {}", on_off(on), on_off(cursor), on_off(blink))
            }
            Self::Shift { display, right } => {
                write!(f, ": {} {}", either(display, "display", "cursor"), either(right, "right", "left"))
            }
            Self::FunctionSet { eight_bits, two_lines, tall } => {
                let font = either(tall && !two_lines, "5x10", "5x8");
                write!(f, ": {} bits, {}, {font}", either(eight_bits, "8", "4"), either(two_lines, "2 lines", "1 line"))
            }
            Self::CgramAddress(address) | Self::DdramAddress(address) => write!(f, " 0x{address:02X}"),
        }
    }
}
