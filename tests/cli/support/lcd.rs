//! A simulated LCD driver: wired straight, through a 74HC595, or through a PCF8574 or MCP23008.

use super::{MS, US, Wave};

const DATA: [&str; 8] = ["DB0", "DB1", "DB2", "DB3", "DB4", "DB5", "DB6", "DB7"];

/// The port bits of RS, R/W, E and D4 to D7 on the common backpack, whose backlight is on bit 3.
pub const COMMON_BITS: [u8; 7] = [0, 1, 2, 4, 5, 6, 7];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Link {
    FourBits,
    EightBits,
    Register,
    Pcf8574,
    Mcp23008,
}

/// The delays of a strobe and the waits after a byte, in nanoseconds.
#[derive(Debug, Clone, Copy)]
pub struct Timing {
    pub address_setup: u64,
    pub width: u64,
    /// The data goes on the bus this long before E falls.
    pub data_setup: u64,
    pub address_hold: u64,
    pub data_hold: u64,
    /// From the fall of E to the next strobe.
    pub rest: u64,
    pub after_byte: u64,
    pub after_clear: u64,
    /// Half a period of the clock of a register or of I2C.
    pub half_clock: u64,
}

pub struct Lcd {
    pub wave: Wave,
    pub link: Link,
    pub timing: Timing,
    pub enable: &'static str,
    pub bits: [u8; 7],
    pub address: u8,
    /// Whether a port is given E in the same write as RS.
    pub hasty: bool,
    /// Whether a byte is sent as two nibbles.
    pub nibbles: bool,
}

impl Lcd {
    pub fn new(link: Link) -> Self {
        let mut wave = match link {
            Link::FourBits => Wave::new(["RS", "RW", "E"].iter().chain(&DATA[4..])),
            Link::EightBits => Wave::new(["RS", "RW", "E"].iter().chain(&DATA)),
            Link::Register => Wave::new(["SER", "SRCLK", "RCLK"]),
            Link::Pcf8574 | Link::Mcp23008 => Wave::new(["SDA", "SCL"]),
        };
        let is_i2c = matches!(link, Link::Pcf8574 | Link::Mcp23008);
        if is_i2c {
            wave.set("SDA", true).set("SCL", true);
        }
        wave.wait(100 * US);
        let half_clock = if is_i2c { 6 * US } else { US };
        let timing = Timing {
            address_setup: US,
            width: 2 * US,
            data_setup: 3 * US,
            address_hold: US,
            data_hold: US,
            rest: 2 * US,
            after_byte: 70 * US,
            after_clear: 2300 * US,
            half_clock,
        };
        let mut lcd = Self {
            wave,
            link,
            timing,
            enable: "E",
            bits: COMMON_BITS,
            address: 0x27,
            hasty: false,
            nibbles: link != Link::EightBits,
        };
        if link == Link::Mcp23008 {
            lcd.i2c(&[lcd.address << 1, 0x00, 0x00], true);
        }
        lcd
    }

    /// A driver that has been through the datasheet's initialisation.
    pub fn ready(link: Link) -> Self {
        let mut lcd = Self::new(link);
        lcd.init();
        lcd
    }

    pub fn init(&mut self) -> &mut Self {
        for wait in [4500 * US, 150 * US, 100 * US] {
            self.strobe(false, 0x30).wait(wait);
        }
        if self.nibbles {
            self.strobe(false, 0x20).wait(100 * US);
        }
        self.commands(&[if self.nibbles { 0x28 } else { 0x38 }, 0x0C, 0x01, 0x06])
    }

    pub fn wait(&mut self, nanoseconds: u64) -> &mut Self {
        self.wave.wait(nanoseconds);
        self
    }

    pub fn commands(&mut self, bytes: &[u8]) -> &mut Self {
        for &byte in bytes {
            let wait = if byte < 4 { self.timing.after_clear } else { self.timing.after_byte };
            self.send(false, byte).wait(wait);
        }
        self
    }

    pub fn print(&mut self, text: impl AsRef<[u8]>) -> &mut Self {
        for &byte in text.as_ref() {
            let wait = self.timing.after_byte;
            self.send(true, byte).wait(wait);
        }
        self
    }

    /// A byte, with no wait after it.
    pub fn send(&mut self, rs: bool, byte: u8) -> &mut Self {
        self.strobe(rs, byte);
        if self.nibbles { self.strobe(rs, byte << 4) } else { self }
    }

    /// A read to which the LCD answers with `byte`.
    pub fn read(&mut self, rs: bool, byte: u8) -> &mut Self {
        self.cycle(rs, true, byte);
        if self.nibbles { self.cycle(rs, true, byte << 4) } else { self }
    }

    /// One write strobe; on four wires, of the high nibble.
    pub fn strobe(&mut self, rs: bool, data: u8) -> &mut Self {
        self.cycle(rs, false, data)
    }

    pub fn cycle(&mut self, rs: bool, read: bool, data: u8) -> &mut Self {
        if matches!(self.link, Link::FourBits | Link::EightBits) {
            return self.direct_cycle(rs, read, data);
        }
        let port = |e: bool, data: u8| {
            let levels = [rs, read, e, data & 0x10 != 0, data & 0x20 != 0, data & 0x40 != 0, data & 0x80 != 0];
            let backlight = !self.bits.iter().fold(0u8, |used, bit| used | 1 << bit);
            levels.iter().zip(self.bits).fold(backlight, |port, (&high, bit)| port | u8::from(high) << bit)
        };
        let written = if read { 0xF0 } else { data };
        let (idle, active, answer) = (port(false, written), port(true, written), port(true, data));
        if !self.hasty {
            self.write_port(idle);
        }
        self.write_port(active);
        if read {
            self.i2c(&[self.address << 1 | 1, answer], true);
        }
        self.write_port(idle);
        self
    }

    fn direct_cycle(&mut self, rs: bool, read: bool, data: u8) -> &mut Self {
        let Timing { address_setup, width, data_setup, address_hold, data_hold, rest, .. } = self.timing;
        let first = if self.link == Link::EightBits { 0 } else { 4 };
        let data_setup = if read { width / 2 } else { data_setup };
        let fall = self.wave.now + (address_setup + width).max(data_setup);
        let mut events =
            [(fall - width - address_setup, 'a'), (fall - data_setup, 'd'), (fall - width, 'r'), (fall, 'f')];
        events.sort_unstable();
        for (time, event) in events {
            self.wave.now = time;
            match event {
                'a' => self.wave.set("RS", rs).set("RW", read),
                'd' => self.wave.set_bits(&DATA[first..], u64::from(data >> first)),
                _ => self.wave.set(self.enable, event == 'r'),
            };
        }
        // A hold shorter than the rest is ended on purpose.
        if address_hold < US {
            self.wave.wait(address_hold).set("RS", !rs);
        }
        if data_hold < US {
            self.wave.now = fall + data_hold;
            self.wave.set_bits(&DATA[first..], u64::from(!data >> first));
        }
        self.wave.now = fall + rest;
        self
    }

    pub fn write_port(&mut self, port: u8) {
        match self.link {
            Link::Register => {
                let half = self.timing.half_clock;
                for bit in (0..8).rev() {
                    self.wave.set("SER", port >> bit & 1 == 1).wait(half).pulse("SRCLK", half);
                }
                self.wave.wait(half).pulse("RCLK", half).wait(half);
            }
            Link::Mcp23008 => self.i2c(&[self.address << 1, 0x09, port], true),
            _ => self.i2c(&[self.address << 1, port], true),
        }
    }

    /// One transfer from START to STOP. The last byte of a read is not acknowledged.
    pub fn i2c(&mut self, bytes: &[u8], acknowledged: bool) {
        let (wave, half) = (&mut self.wave, self.timing.half_clock);
        wave.set("SDA", false).wait(half).set("SCL", false);
        for (index, &byte) in bytes.iter().enumerate() {
            let ends_read = bytes[0] & 1 == 1 && index > 0 && index + 1 == bytes.len();
            for high in (0..8).rev().map(|bit| byte >> bit & 1 == 1).chain([!acknowledged || ends_read]) {
                wave.wait(half / 2).set("SDA", high).wait(half / 2).pulse("SCL", half);
            }
        }
        wave.wait(half / 2).set("SDA", false).wait(half / 2).set("SCL", true).wait(half).set("SDA", true).wait(half);
    }

    /// The capture as a simulator would dump it, with a quiet end.
    pub fn vcd(&mut self) -> String {
        self.wave.clone().wait(MS).vcd()
    }
}
