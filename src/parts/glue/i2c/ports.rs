//! What the bytes of a transfer do to an expander's eight pins.
//!
//! Datasheets: NXP PCF8574/74A Rev. 5; Microchip MCP23008, DS20001919F. The PCF8574 moves its pins at
//! the acknowledge clock and the MCP23008 just before it. Both move all pins together.

use crate::signal::Levels;

/// The pins, and which of them were read back and not written.
pub(super) type Pins = (Levels, u8);

pub(super) trait Port: Default + 'static {
    /// The addresses that it can be set to.
    const ADDRESSES: &[std::ops::RangeInclusive<u8>];
    /// Whether a byte takes effect at its acknowledge, and not as its last bit ends.
    const WAITS_FOR_ACKNOWLEDGE: bool;

    /// Byte `index` of a write. Returns the pins if it bears on them.
    fn write(&mut self, index: u64, byte: u8) -> Option<Pins>;
    fn read(&mut self, byte: u8) -> Option<Pins>;

    fn assumption(&self) -> Option<&'static str> {
        None
    }
}

#[derive(Default)]
pub(super) struct Pcf8574 {
    written: Option<u8>,
}

impl Port for Pcf8574 {
    const ADDRESSES: &[std::ops::RangeInclusive<u8>] = &[0x20..=0x27, 0x38..=0x3F];
    const WAITS_FOR_ACKNOWLEDGE: bool = true;

    fn write(&mut self, _: u64, byte: u8) -> Option<Pins> {
        self.written = Some(byte);
        Some((Levels::known(byte.into()), 0))
    }

    /// A pin that holds 1 is only pulled up, so it reads what the other side drives.
    fn read(&mut self, byte: u8) -> Option<Pins> {
        let released = self.written.unwrap_or(0xFF);
        Some((Levels::known((byte & released).into()), released))
    }
}

const IODIR: usize = 0x00;
const IOCON: usize = 0x05;
const GPPU: usize = 0x06;
const IPOL: usize = 0x01;
const GPIO: usize = 0x09;
const OLAT: usize = 0x0A;
const SEQOP: u8 = 1 << 5;

#[derive(Default)]
pub(super) struct Mcp23008 {
    registers: [Option<u8>; OLAT + 1],
    pointer: Option<usize>,
}

impl Mcp23008 {
    fn register(&self, register: usize) -> u8 {
        self.registers[register].unwrap_or(0)
    }

    /// The register that the next byte is for.
    fn advance(&mut self) -> Option<usize> {
        let register = self.pointer?;
        if self.register(IOCON) & SEQOP == 0 {
            self.pointer = Some((register + 1) % self.registers.len());
        }
        Some(register)
    }

    fn pins(&self) -> Levels {
        let inputs = self.register(IODIR);
        let unknown_outputs = if self.registers[OLAT].is_some() { 0 } else { !inputs };
        Levels {
            value: (self.register(OLAT) | inputs).into(),
            unknown: (unknown_outputs | inputs & !self.register(GPPU)).into(),
        }
    }
}

impl Port for Mcp23008 {
    const ADDRESSES: &[std::ops::RangeInclusive<u8>] = &[0x20..=0x27];
    const WAITS_FOR_ACKNOWLEDGE: bool = false;

    fn write(&mut self, index: u64, byte: u8) -> Option<Pins> {
        if index == 0 {
            self.pointer = Some(usize::from(byte)).filter(|&register| register <= OLAT);
            return None;
        }
        let register = self.advance().map(|register| if register == GPIO { OLAT } else { register })?;
        self.registers[register] = Some(byte);
        matches!(register, IODIR | GPPU | OLAT).then(|| (self.pins(), 0))
    }

    fn read(&mut self, byte: u8) -> Option<Pins> {
        let register = self.advance()?;
        if register != GPIO {
            self.registers[register] = Some(byte);
            return None;
        }
        let inputs = self.register(IODIR);
        let (driven, read) = (self.pins(), u64::from((byte ^ self.register(IPOL)) & inputs));
        let outputs = u64::from(!inputs);
        (inputs != 0)
            .then_some((Levels { value: driven.value & outputs | read, unknown: driven.unknown & outputs }, inputs))
    }

    fn assumption(&self) -> Option<&'static str> {
        (self.registers[IODIR].is_none() && self.registers[OLAT].is_some())
            .then_some("the capture does not show IODIR, so all pins are taken to be outputs")
    }
}
