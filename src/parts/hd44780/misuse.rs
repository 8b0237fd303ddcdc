//! Legal transfers that do not do what their author wanted.

use super::bus::{BusPins, Strobe};
use super::emulator::{Counter, Emulator};
use super::framing::Transfer;
use super::instruction::Instruction;
use super::module::{Module, draw};
use super::size::Size;
use crate::parts::kit::{Context, Note};
use crate::rules::{hd44780 as rules, wiring};
use crate::signal::{bits, low_bits};
use crate::timing::Outcome;
use crate::units::Time;
use crate::words::count;

/// The sizes that are suggested, the commonest first.
const SIZES: [Size; 5] = [Size::USUAL, Size::new(20, 4), Size::new(20, 2), Size::new(24, 2), Size::new(40, 2)];
/// The most characters that a message quotes.
const MOST_QUOTED: usize = 40;

/// How the firmware has used one controller.
#[derive(Default)]
pub(super) struct Usage {
    pub transfers: u64,
    pub opens_with_init: bool,
    /// A larger size that fits the addresses, where none was stated.
    pub suggested_size: Option<Size>,
    switched_on: bool,
    shifted: bool,
    characters: u64,
    first_character: Option<Time>,
    /// Characters that came as one strobe on four wires.
    half_characters: u64,
    /// Those of them that are the high nibble of printable text.
    high_nibbles: u64,
    /// Characters on eight wires whose two nibbles each read as a whole character.
    double_characters: u64,
    in_doubt: u64,
    /// The DDRAM addresses that were set, and those at which something other than a space was written.
    set: u128,
    inked: u128,
    first_hidden: Option<Time>,
    /// When text first went to the second line in one-line mode, unless that mode was left since.
    undriven: Option<Time>,
    /// Characters that came before any address.
    unplaced: Vec<u8>,
    glyph_rows: usize,
    /// What looks like text in the current stretch of CGRAM writes, and when it began.
    cgram_text: Vec<u8>,
    cgram_text_since: Time,
}

impl Usage {
    pub fn powered_on(&mut self) {
        self.opens_with_init |= self.transfers == 0;
    }

    /// Whether the characters are plainly those of a driver in 8-bit mode, and not nibbles on a faulty bus.
    pub fn sends_high_nibbles_only(&self) -> bool {
        self.high_nibbles >= 2 && self.high_nibbles * 10 >= self.characters * 9
    }

    /// Notes two strobes on eight wires that the chip takes as one byte.
    pub fn note_pair(&mut self, first: &Strobe, second: &Strobe) {
        let is_character = |strobe: &Strobe| strobe.rs() && (0x20..0x7F).contains(&strobe.data());
        // A 4-bit driver leaves the low lines alone, or puts the whole byte on its port and then shifts it.
        let is_nibbles = [second.data() & 0x0F, second.nibble()].contains(&(first.data() & 0x0F));
        self.double_characters += u64::from(is_character(first) && is_character(second) && !is_nibbles);
    }

    /// Notes a transfer that `emulator` is about to be given.
    #[inline]
    pub fn note(&mut self, transfer: &Transfer, pins: BusPins, emulator: &Emulator, cx: &mut Context) {
        self.transfers += 1;
        self.in_doubt += u64::from(transfer.in_doubt);
        match (transfer.read, transfer.rs) {
            (true, _) => {}
            (false, true) => self.note_data(transfer, pins, emulator),
            (false, false) => self.note_instruction(transfer, emulator, cx),
        }
    }

    #[inline]
    fn note_data(&mut self, write: &Transfer, pins: BusPins, emulator: &Emulator) {
        self.characters += 1;
        if !write.paired && !pins.eight_wires {
            self.half_characters += 1;
            self.high_nibbles += u64::from((0x20..0x80).contains(&write.byte));
        }
        self.first_character.get_or_insert(write.end);
        self.shifted |= emulator.is_shifted();
        match emulator.counter {
            Counter::Ddram(_) if write.byte == b' ' => {}
            Counter::Ddram(address) => {
                self.inked |= 1 << (address % 128);
                if self.first_hidden.is_none() && !emulator.is_visible(address) {
                    self.first_hidden = Some(write.end);
                }
                if !emulator.two_lines && address >= 0x40 {
                    self.undriven.get_or_insert(write.end);
                }
            }
            Counter::Cgram(_) if write.byte < 0x20 && self.cgram_text.is_empty() => self.glyph_rows += 1,
            Counter::Cgram(_) if self.cgram_text.len() < MOST_QUOTED => {
                if self.cgram_text.is_empty() {
                    self.cgram_text_since = write.end;
                }
                self.cgram_text.push(write.byte);
            }
            Counter::Unknown if self.unplaced.len() <= MOST_QUOTED => self.unplaced.push(write.byte),
            Counter::Cgram(_) | Counter::Unknown => {}
        }
    }

    fn note_instruction(&mut self, write: &Transfer, emulator: &Emulator, cx: &mut Context) {
        let instruction = Instruction::from(write.byte);
        match instruction {
            Instruction::DisplayControl { on, .. } => self.switched_on |= on,
            Instruction::Shift { display, .. } => self.shifted |= display,
            Instruction::FunctionSet { two_lines: true, .. } if write.paired || write.byte & 0x0F != 0x0F => {
                self.undriven = None
            }
            Instruction::DdramAddress(address) => {
                self.set |= 1 << address;
                check_address(address, write.end, emulator, cx);
            }
            _ => {}
        }
        if matches!(
            instruction,
            Instruction::Clear | Instruction::Home | Instruction::CgramAddress(_) | Instruction::DdramAddress(_)
        ) {
            self.end_cgram_writes(cx);
        }
    }

    fn end_cgram_writes(&mut self, cx: &mut Context) {
        if self.glyph_rows == 0 && self.cgram_text.is_empty() {
            return;
        }
        let (rows, text) = (std::mem::take(&mut self.glyph_rows), std::mem::take(&mut self.cgram_text));
        // Some glyph tables set the three unused bits, but then alike in every row.
        let is_mixed = text.iter().any(|byte| byte >> 5 != text[0] >> 5);
        // Text may hold a degree sign, or the very glyph that was defined.
        let printable = text.iter().filter(|byte| (0x20..0x7F).contains(*byte)).count();
        let is_text = printable * 3 >= text.len() * 2 && text.iter().any(u8::is_ascii_alphanumeric);
        if !is_text || !(rows >= 7 || is_mixed && text.len() >= 4) {
            return cx.pass(&rules::TEXT_IN_CGRAM);
        }
        cx.report(&rules::TEXT_IN_CGRAM, Outcome::Warn, self.cgram_text_since, 0.0, |_| {
            let shown = |&byte: &u8| if (0x20..0x7F).contains(&byte) { char::from(byte) } else { '?' };
            let text: String = text.iter().map(shown).collect();
            Note::new(format!("\"{text}\" was written while the address counter pointed into CGRAM"))
        });
    }

    /// Reports what can be told only at the end. If the traffic `is_trusted` not, only what holds regardless.
    pub fn conclude(&mut self, controller: usize, module: &Module, is_trusted: bool, end: Time, cx: &mut Context) {
        self.end_cgram_writes(cx);
        if self.in_doubt > 0 {
            cx.ledger.assume(format!(
                "{} in doubt, as a line changed in the same sample as E fell; the level before it is taken",
                count(self.in_doubt, "byte") + if self.in_doubt == 1 { " is" } else { " are" }
            ));
        }
        let Some(first_character) = self.first_character.filter(|_| is_trusted) else { return };
        if let Some(note) = self.wrong_width() {
            cx.report(&wiring::BUS_WIDTH, Outcome::Warn, first_character, 0.0, |_| note);
            return cx.ledger.fold(&wiring::BUS_WIDTH, &super::diagnosis::PROTOCOL);
        }
        if !self.unplaced.is_empty() {
            let text: String = self.unplaced.iter().take(MOST_QUOTED).map(|&code| module.rom.text(code)).collect();
            let more = if self.unplaced.len() > MOST_QUOTED { "..." } else { "" };
            cx.ledger.assume(format!(
                "\"{text}{more}\" came before any address, so its place is not known and it is not shown"
            ));
        }
        if self.opens_with_init && !self.switched_on {
            let note = |_: &Context| {
                Note::new("text is written after the initialisation, but no instruction switches the display on")
            };
            cx.report(&rules::DISPLAY_OFF, Outcome::Warn, first_character, 0.0, note);
        }
        if let Some(time) = self.undriven.filter(|_| module.size.has_two_lines() == Some(true) && !self.shifted) {
            let note = |_: &Context| {
                Note::new(format!(
                    "text is written for the second line of the {}, but Function Set chose one line",
                    module.size
                ))
            };
            return cx.report(&rules::ONE_LINE, Outcome::Warn, time, 0.0, note);
        }
        if !self.shifted {
            self.check_window(controller, module, end, cx);
        }
    }

    fn wrong_width(&self) -> Option<Note> {
        if self.half_characters >= 2 && self.half_characters * 2 > self.characters {
            let characters = count(self.half_characters, "character");
            Some(Note::new(format!("{characters} came as one strobe each, but only D4 to D7 are wired")))
        } else if self.double_characters >= 3 && self.double_characters * 3 >= self.characters * 2 {
            let note = Note::new("the characters come as whole bytes on D0 to D7, but Function Set chose 4 bits");
            Some(note.help("Set DL in Function Set: 0x38, not 0x28."))
        } else {
            None
        }
    }

    fn check_window(&mut self, controller: usize, module: &Module, end: Time, cx: &mut Context) {
        let (size, emulator) = (module.size, module.intended(controller));
        let was_set = |addresses: [u8; 2]| addresses.iter().all(|address| self.set >> address & 1 == 1);
        let inked =
            |from: usize, cells: usize| [from, from + 0x40].map(|from| self.inked >> from & low_bits(cells) != 0);
        let other_rows = match (size.columns, size.rows) {
            (16, 4) if was_set([0x14, 0x54]) && inked(0x10, 4) == [false; 2] && !was_set([0x04, 0x44]) => {
                Some(("0x14 and 0x54", "20x4", "0x10 and 0x50"))
            }
            (20, 4)
                if was_set([0x10, 0x50]) && self.set & (1 << 0x14 | 1 << 0x54) == 0 && inked(0x14, 1) != [false; 2] =>
            {
                Some(("0x10 and 0x50", "16x4", "0x14 and 0x54"))
            }
            _ => None,
        };
        if let Some((used, other, right)) = other_rows {
            let note = Note::new(format!(
                "rows 3 and 4 are addressed at {used}, as on a {other}; on a {size} they begin at {right}"
            ));
            return cx.report(&rules::OFF_SCREEN, Outcome::Warn, end, 0.0, |_| note);
        }
        let Some(time) = self.first_hidden else { return };
        let fits = |size: &&Size| {
            let has_lower_rows = self.set & (1 << 0x14 | 1 << 0x54) != 0
                || inked(0x18, 16) != [false; 2] && self.set & (low_bits(20) << 0x14 | low_bits(20) << 0x54) != 0;
            bits(self.inked).all(|address| address % 0x40 < size.visible(address / 0x40, true))
                && (size.rows < 4 || has_lower_rows)
        };
        let larger =
            SIZES.iter().find(fits).filter(|&&larger| larger != size && emulator.two_lines && size.controllers() == 1);
        let rows = |size: &Size| {
            draw(*size, module.rom, std::slice::from_ref(emulator), None)
                .rows()
                .iter()
                .map(|row| format!("|{row}|"))
                .collect::<Vec<_>>()
        };
        self.suggested_size = larger.copied().filter(|_| !module.size_is_stated);
        match larger {
            Some(larger) if !module.size_is_stated => cx.ledger.assume(format!(
                "the size is taken to be {size}, but text is written outside that; --size {larger} shows it all"
            )),
            _ => cx.report(&rules::OFF_SCREEN, Outcome::Warn, time, 0.0, |_| {
                let hidden = bits(self.inked).filter(|&address| !emulator.is_visible(address as u8));
                let first = hidden.clone().next().unwrap_or_default();
                let fitting = larger.map(|larger| format!("; a {larger} would show")).unwrap_or_default();
                let message = format!(
                    "text went to {} that a {size} does not show, from address 0x{first:02X}{fitting}",
                    count(hidden.count(), "cell")
                );
                Note { excerpt: larger.map(rows).unwrap_or_default(), ..Note::new(message) }
            }),
        }
    }
}

fn check_address(address: u8, time: Time, emulator: &Emulator, cx: &mut Context) {
    let folded = emulator.fold(address);
    if folded == address || !emulator.lines_known && !emulator.two_lines {
        return cx.pass(&rules::ADDRESS_RANGE);
    }
    cx.report(&rules::ADDRESS_RANGE, Outcome::Warn, time, 0.0, |_| {
        let mode = if emulator.two_lines { "two lines" } else { "one line" };
        Note::new(format!("address 0x{address:02X} does not exist with {mode}; it is replayed as 0x{folded:02X}"))
    });
}
