//! The state of one controller, and what each transfer does to it.

use super::Dialect;
use super::instruction::Instruction;
use super::size::Size;

const SECOND_LINE: u8 = 0x40;

/// What the address counter points at.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Counter {
    /// The capture has not shown it yet.
    Unknown,
    Ddram(u8),
    Cgram(u8),
}

impl Counter {
    pub fn value(self) -> Option<u8> {
        match self {
            Self::Unknown => None,
            Self::Ddram(address) | Self::Cgram(address) => Some(address),
        }
    }
}

/// A controller. Memory that the capture never showed is `None`.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Emulator {
    size: Size,
    dialect: Dialect,
    /// By address.
    pub ddram: [Option<u8>; 128],
    pub cgram: [Option<u8>; 64],
    pub counter: Counter,
    /// Where the counter was before the last data transfer; it lags the busy flag by tADD.
    pub last_counter: Counter,
    /// Whether a read would return the cell at the counter, and not what a write left behind.
    pub prefetched: bool,
    increment: bool,
    shifts_on_write: bool,
    /// How many cells the display is shifted to the left.
    shift: usize,
    pub on: bool,
    pub cursor: bool,
    pub blink: bool,
    pub two_lines: bool,
    /// Whether a Function Set has said how many lines there are.
    pub lines_known: bool,
    tall: bool,
}

impl Emulator {
    /// A controller that is already in use, as it most likely is.
    pub fn running(size: Size, dialect: Dialect) -> Self {
        Self {
            size,
            dialect,
            ddram: [None; 128],
            cgram: [None; 64],
            counter: Counter::Unknown,
            last_counter: Counter::Unknown,
            prefetched: true,
            increment: true,
            shifts_on_write: false,
            shift: 0,
            on: true,
            cursor: false,
            blink: false,
            two_lines: size.has_two_lines().unwrap_or(false),
            lines_known: false,
            tall: false,
        }
    }

    /// Goes through the chip's own reset at power-on.
    pub fn reset(&mut self) {
        *self = Self { on: false, two_lines: false, lines_known: true, ..Self::running(self.size, self.dialect) };
        self.execute(0x01);
    }

    pub fn is_tall(&self) -> bool {
        self.tall && !self.two_lines
    }

    #[inline]
    fn line_length(&self) -> usize {
        match (self.dialect, self.two_lines) {
            (Dialect::WinstarOled, true) => 64,
            (Dialect::WinstarOled, false) => 128,
            (_, true) => 40,
            (_, false) => 80,
        }
    }

    /// The line and the offset in it.
    #[inline]
    fn split(&self, address: u8) -> (usize, usize) {
        if self.two_lines {
            (usize::from(address / SECOND_LINE), usize::from(address % SECOND_LINE))
        } else {
            (0, usize::from(address))
        }
    }

    fn join(line: usize, offset: usize) -> u8 {
        (line * usize::from(SECOND_LINE) + offset) as u8 % 128
    }

    /// The address at which `address` takes effect: itself, unless it does not exist.
    #[inline]
    pub fn fold(&self, address: u8) -> u8 {
        let ((line, offset), length) = (self.split(address), self.line_length());
        if offset < length { address } else { Self::join(if self.two_lines { 1 - line } else { 0 }, offset - length) }
    }

    /// The address that is shown `offset` cells from the start of `line`, if that line is driven.
    pub fn shown_at(&self, line: usize, offset: usize) -> Option<u8> {
        (line == 0 || self.two_lines).then(|| Self::join(line, (offset + self.shift) % self.line_length()))
    }

    #[inline]
    pub fn is_visible(&self, address: u8) -> bool {
        let (line, offset) = self.split(address);
        let column = if offset >= self.shift { offset - self.shift } else { offset + self.line_length() - self.shift };
        column < self.size.visible(line, self.two_lines)
    }

    #[inline]
    fn step(&mut self, forward: bool) {
        self.counter = match self.counter {
            Counter::Unknown => Counter::Unknown,
            Counter::Cgram(address) => Counter::Cgram(if forward { address + 1 } else { address + 63 } % 64),
            Counter::Ddram(address) => {
                let ((line, offset), length) = (self.split(address), self.line_length());
                let other = if self.two_lines { 1 - line } else { 0 };
                Counter::Ddram(match forward {
                    true if offset + 1 >= length => Self::join(other, 0),
                    true => address + 1,
                    false if offset == 0 => Self::join(other, length - 1),
                    false => address - 1,
                })
            }
        };
    }

    fn shift_display(&mut self, right: bool) {
        let length = self.line_length();
        self.shift = (self.shift + if right { length - 1 } else { 1 }) % length;
    }

    pub fn is_shifted(&self) -> bool {
        self.shift != 0
    }

    #[inline]
    pub fn execute(&mut self, byte: u8) {
        match Instruction::from(byte) {
            Instruction::Nothing => {}
            Instruction::Clear => {
                (self.ddram, self.increment, self.shift) = ([Some(b' '); 128], true, 0);
                self.point_at(Counter::Ddram(0));
            }
            Instruction::Home => {
                self.shift = 0;
                self.point_at(Counter::Ddram(0));
            }
            Instruction::EntryMode { increment, shift } => (self.increment, self.shifts_on_write) = (increment, shift),
            Instruction::DisplayControl { on, cursor, blink } => {
                (self.on, self.cursor, self.blink) = (on, cursor, blink)
            }
            // On the WS0010 these codes select the graphic mode and the power converter.
            Instruction::Shift { .. } if self.dialect == Dialect::WinstarOled && byte & 3 == 3 => {}
            Instruction::Shift { display: true, right } => self.shift_display(right),
            Instruction::Shift { display: false, right } => {
                self.step(right);
                self.point_at(self.counter);
            }
            Instruction::FunctionSet { two_lines, tall, .. } => {
                (self.two_lines, self.tall, self.lines_known) = (two_lines, tall, true);
                self.shift %= self.line_length();
            }
            Instruction::CgramAddress(address) => self.point_at(Counter::Cgram(address)),
            Instruction::DdramAddress(address) => {
                // Only a split 16x1 has anything to show there.
                self.two_lines |= !self.lines_known && self.size.has_two_lines().is_none() && address >= SECOND_LINE;
                self.shift %= self.line_length();
                self.point_at(Counter::Ddram(self.fold(address)));
            }
        }
    }

    pub fn point_at(&mut self, counter: Counter) {
        (self.counter, self.last_counter, self.prefetched) = (counter, counter, true);
    }

    #[inline]
    fn cell(&mut self) -> Option<&mut Option<u8>> {
        match self.counter {
            Counter::Unknown => None,
            Counter::Ddram(address) => self.ddram.get_mut(usize::from(address)),
            Counter::Cgram(address) => self.cgram.get_mut(usize::from(address)),
        }
    }

    #[inline]
    pub fn write(&mut self, byte: u8) {
        self.learn(byte);
        if self.shifts_on_write && !matches!(self.counter, Counter::Cgram(_)) {
            self.shift_display(!self.increment);
        }
        (self.last_counter, self.prefetched) = (self.counter, false);
        self.step(self.increment);
    }

    /// The cell at the counter, where it is known.
    pub fn peek(&mut self) -> Option<u8> {
        *self.cell()?
    }

    /// Fills the cell at the counter.
    #[inline]
    pub fn learn(&mut self, byte: u8) {
        if let Some(cell) = self.cell() {
            *cell = Some(byte);
        }
    }

    pub fn read(&mut self) {
        (self.last_counter, self.prefetched) = (self.counter, true);
        self.step(self.increment);
    }

    /// Whether writing `byte` would change the picture, leaving aside a move of the cursor.
    #[inline]
    pub fn would_change_picture(&self, rs: bool, byte: u8) -> bool {
        match (rs, self.counter) {
            (true, Counter::Unknown) => false,
            (true, Counter::Ddram(address)) => {
                self.on
                    && (self.shifts_on_write
                        || self.ddram[usize::from(address % 128)] != Some(byte) && self.is_visible(address))
            }
            (true, Counter::Cgram(address)) => {
                let is_custom = |code: &Option<u8>| code.is_some_and(|code| code < 16);
                self.on && self.cgram[usize::from(address % 64)] != Some(byte) && self.ddram.iter().any(is_custom)
            }
            (false, _) => match Instruction::from(byte) {
                Instruction::Clear => self.on && self.ddram != [Some(b' '); 128],
                Instruction::Home => self.on && self.is_shifted(),
                Instruction::Shift { display, .. } => self.on && display,
                Instruction::DisplayControl { on, cursor, blink } => {
                    on != self.on || on && (cursor, blink) != (self.cursor, self.blink)
                }
                Instruction::FunctionSet { two_lines, .. } => self.on && two_lines != self.two_lines,
                _ => false,
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(instructions: &[u8]) -> Emulator {
        let mut emulator = Emulator::running(Size::USUAL, Dialect::Hitachi);
        instructions.iter().for_each(|&byte| emulator.execute(byte));
        emulator
    }

    #[test]
    fn the_counter_wraps_between_the_lines_both_ways() {
        for (instructions, next) in [
            ([0x28, 0x06, 0xA7], 0x40),
            ([0x28, 0x06, 0xE7], 0x00),
            ([0x28, 0x04, 0x80], 0x67),
            ([0x20, 0x06, 0xCF], 0x00),
        ] {
            let mut emulator = after(&instructions);
            emulator.write(b'x');
            assert_eq!(emulator.counter, Counter::Ddram(next), "{instructions:02X?}");
        }
    }

    #[test]
    fn only_a_ddram_write_shifts_the_display() {
        let mut emulator = after(&[0x28, 0x01, 0x07, 0x7F]);
        emulator.write(0x1F);
        assert_eq!((emulator.counter, emulator.shown_at(0, 0)), (Counter::Cgram(0), Some(0)));
        emulator.execute(0x80);
        emulator.read();
        assert_eq!(emulator.shown_at(0, 0), Some(0));
        emulator.write(b'x');
        assert_eq!((emulator.shown_at(0, 0), emulator.shown_at(1, 39)), (Some(1), Some(0x40)));
    }

    #[test]
    fn home_keeps_the_direction_and_clear_does_not() {
        assert!(!after(&[0x04, 0x02]).increment && after(&[0x04, 0x01]).increment);
    }
}
