//! The simulated boards whose wires the benchmark records.

/// Takes the levels of all channels, one a bit, from a time in nanoseconds on.
pub type Sink<'a> = &'a mut dyn FnMut(u64, u16);

/// A board, and the analyzer that watches it.
#[derive(Clone, Copy)]
pub struct Board {
    pub channels: &'static [&'static str],
    pub sample_rate: u64,
    /// Drives the wires for almost the given number of nanoseconds, and leaves them at rest.
    drive: fn(&mut Wires<'_>, u64),
}

impl Board {
    pub fn run(self, length_ns: u64, sink: Sink<'_>) {
        (self.drive)(&mut Wires { now: 0, levels: 0, random: 1, sink }, length_ns);
    }
}

const LCD_CHANNELS: &[&str] = &["RS", "RW", "E", "D4", "D5", "D6", "D7"];

/// A 16x2 LCD on a 4-bit bus, redrawn without pause.
pub const LCD: Board =
    Board { channels: LCD_CHANNELS, sample_rate: 24_000_000, drive: |wires, end| lcd(wires, end, strobe::<700>) };

/// The same, with the channel names that the analyzer came with.
pub const UNNAMED_LCD: Board = Board { channels: &["D0", "D1", "D2", "D3", "D4", "D5", "D6"], ..LCD };

/// The same with an enable pulse of 100 ns, which is too short every time.
pub const HASTY_LCD: Board = Board { drive: |wires, end| lcd(wires, end, strobe::<100>), ..LCD };

/// The same LCD behind a PCF8574 on a 100 kHz bus that is never idle.
pub const BACKPACK: Board =
    Board { channels: &["SDA", "SCL"], sample_rate: 24_000_000, drive: |wires, end| lcd(wires, end, expander_strobe) };

/// A 64x32 panel with four bits a colour and a 2 MHz clock.
pub const HUB75: Board = Board {
    channels: &["R1", "G1", "B1", "R2", "G2", "B2", "CLK", "LAT", "OE", "A", "B", "C", "D"],
    sample_rate: 24_000_000,
    drive: hub75,
};

struct Wires<'a> {
    now: u64,
    levels: u16,
    random: u64,
    sink: Sink<'a>,
}

impl Wires<'_> {
    /// Sets the channels in `mask`, then waits.
    fn put(&mut self, mask: u16, levels: u16, wait_ns: u64) {
        let levels = self.levels & !mask | levels & mask;
        if levels != self.levels || self.now == 0 {
            (self.sink)(self.now, levels);
        }
        self.levels = levels;
        self.now += wait_ns;
    }

    fn set(&mut self, channel: u16, high: bool, wait_ns: u64) {
        self.put(1 << channel, u16::from(high) << channel, wait_ns);
    }

    fn below(&mut self, bound: u64) -> u64 {
        self.random = self.random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.random >> 33) % bound
    }
}

/// Sends RS and a nibble.
type Strobe = fn(&mut Wires<'_>, bool, u8);

fn lcd(wires: &mut Wires<'_>, end: u64, strobe: Strobe) {
    let byte = |wires: &mut Wires<'_>, rs, byte: u8| {
        strobe(wires, rs, byte >> 4);
        strobe(wires, rs, byte & 15);
        wires.now += 68_000 + wires.below(4_000);
    };
    // The two lowest channels rest high, as an I2C bus does.
    wires.put(!0, 0b11, 50_000_000);
    for nibble in [3, 3, 3, 2] {
        strobe(wires, false, nibble);
        wires.now += 5_000_000;
    }
    for instruction in [0x28, 0x0c, 0x06, 0x01] {
        byte(wires, false, instruction);
        wires.now += 3_000_000;
    }
    let mut frame = 0;
    while wires.now + 50_000_000 < end {
        frame += 1;
        let rows = [format!("Frame {frame:>10}"), format!("Speed {:>6} rpm", wires.below(100_000))];
        for (address, row) in [0x80, 0xc0].into_iter().zip(rows) {
            byte(wires, false, address);
            row.bytes().for_each(|character| byte(wires, true, character));
        }
    }
}

/// One pin at a time, as a portable driver sets them.
fn strobe<const WIDTH_NS: u64>(wires: &mut Wires<'_>, rs: bool, nibble: u8) {
    wires.put(0b11, u16::from(rs), 2_000);
    (0..4).for_each(|bit| wires.set(3 + bit, nibble >> bit & 1 == 1, 2_000));
    wires.set(2, true, WIDTH_NS);
    wires.set(2, false, 2_000);
}

/// Three writes to the expander: the data, then E high, then E low.
fn expander_strobe(wires: &mut Wires<'_>, rs: bool, nibble: u8) {
    const SDA: u16 = 0;
    const SCL: u16 = 1;
    const BACKLIGHT: u8 = 8;
    for enable in [0, 4, 0] {
        wires.set(SDA, false, 5_000);
        for byte in [0x27 << 1, nibble << 4 | BACKLIGHT | enable | u8::from(rs)] {
            // The ninth bit is the acknowledgement.
            for bit in (0..9).rev().map(|bit| u16::from(byte) << 1 >> bit & 1 == 1) {
                wires.set(SCL, false, 1_000);
                wires.set(SDA, bit, 4_300);
                wires.set(SCL, true, 4_900);
            }
        }
        wires.set(SCL, false, 5_300);
        wires.set(SCL, true, 5_000);
        wires.set(SDA, true, 6_000);
    }
}

fn hub75(wires: &mut Wires<'_>, end: u64) {
    const CLK: u16 = 6;
    const LAT: u16 = 7;
    const OE: u16 = 8;
    wires.put(!0, 1 << OE, 1_000);
    while wires.now + 10_000_000 < end {
        for (row, plane) in (0..16).flat_map(|row| (0..4).map(move |plane| (row, plane))) {
            for column in 0..64u16 {
                let colours = [column / 4, row, (column + row) / 5, column / 4, 15 - row, (63 - column) / 4];
                let bits = colours.iter().rev().fold(0, |bits, colour| bits << 1 | colour >> plane & 1);
                wires.put(0x3f | 1 << CLK, bits, 250);
                wires.set(CLK, true, 250);
            }
            wires.set(CLK, false, 250);
            wires.put(15 << 9, row << 9, 250);
            wires.set(LAT, true, 250);
            wires.set(LAT, false, 250);
            wires.set(OE, false, 4_000 << plane);
            wires.set(OE, true, 250);
        }
    }
}
