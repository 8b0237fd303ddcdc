//! Simulated firmware for LED displays.

use super::{MS, US, Wave};

const FONT: [u64; 10] = [0x3f, 0x06, 0x5b, 0x4f, 0x66, 0x6d, 0x7d, 0x07, 0x7f, 0x6f];

/// The segments of each digit of `text`, a in bit 0 and the point in bit 7.
pub fn patterns(text: &str) -> Vec<u64> {
    let mut digits: Vec<u64> = Vec::new();
    for character in text.chars() {
        match character {
            '.' => *digits.last_mut().unwrap() |= 0x80,
            '-' => digits.push(0x40),
            ' ' => digits.push(0),
            digit => digits.push(FONT[digit.to_digit(10).unwrap() as usize]),
        }
    }
    digits
}

/// A repeatable stream of random numbers.
pub struct Dice(pub u64);

impl Dice {
    pub fn roll(&mut self, sides: u64) -> u64 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) % sides
    }
}

pub fn numbered(stem: &str, count: usize) -> Vec<String> {
    (0..count).map(|index| format!("{stem}{index}")).collect()
}

/// A picture as the rows of `screen.dots`.
pub fn dots(rows: &[u64], width: usize) -> Vec<String> {
    rows.iter().map(|row| (0..width).map(|bit| if row >> bit & 1 == 1 { '#' } else { '.' }).collect()).collect()
}

/// Lines L0.. and data D0.. on two ports, all active high.
#[derive(Clone)]
pub struct Scan {
    pub wave: Wave,
    pub lines: Vec<String>,
    pub data: Vec<String>,
}

impl Scan {
    pub fn new(lines: usize, width: usize) -> Self {
        Self::named(numbered("L", lines), numbered("D", width))
    }

    pub fn named(lines: Vec<String>, data: Vec<String>) -> Self {
        Self { wave: Wave::new(data.iter().chain(&lines)), lines, data }
    }

    pub fn hold(&mut self, lines: u64, data: u64, time: u64) -> &mut Self {
        self.wave.set_bits(&self.lines, lines).set_bits(&self.data, data).wait(time);
        self
    }

    /// A sound turn: all lines off, the pattern, the line on.
    pub fn turn(&mut self, lines: u64, data: u64, dwell: u64) -> &mut Self {
        self.wave.set_bits(&self.lines, 0).wait(US);
        self.hold(0, data, US).hold(lines, data, dwell)
    }

    /// Sound frames of `text`, from left to right.
    pub fn show(&mut self, text: &str, frames: usize, dwell: u64) -> &mut Self {
        for (digit, &pattern) in std::iter::repeat_n(patterns(text).iter().enumerate(), frames).flatten() {
            self.turn(1 << digit, pattern, dwell);
        }
        self
    }

    /// Frames in which each digit comes on `late` before its segments are written.
    pub fn show_late(&mut self, text: &str, frames: usize, late: u64) -> &mut Self {
        for (digit, &pattern) in std::iter::repeat_n(patterns(text).iter().enumerate(), frames).flatten() {
            self.wave.set_bits(&self.lines, 0).wait(US).set_bits(&self.lines, 1 << digit).wait(late);
            self.hold(1 << digit, pattern, 2 * MS - late);
        }
        self
    }

    pub fn digits_board(&self) -> String {
        let pins = format!("pins.segments = {:?}\npins.digits = {:?}\n", self.data, self.lines);
        format!("[parts.display]\nchip = \"seven-segment\"\n{pins}")
    }

    pub fn matrix_board(&self) -> String {
        format!(
            "[parts.display]\nchip = \"led-matrix\"\npins.rows = {:?}\npins.columns = {:?}\n",
            self.lines, self.data
        )
    }
}

/// Shifts out the low `count` bits of `value`, the highest first, with the data valid at both clock edges.
pub fn shift_out(wave: &mut Wave, [data, clock]: [&str; 2], value: u64, count: usize, step: u64) {
    for bit in (0..count).rev() {
        wave.set(data, value >> bit & 1 == 1).wait(step).pulse(clock, step).wait(step);
    }
}

/// A MAX7219 on DIN, CLK and LOAD.
pub struct Max7219(pub Wave);

impl Max7219 {
    pub fn new() -> Self {
        let mut wave = Wave::new(["DIN", "CLK", "LOAD"]);
        wave.set("LOAD", true).wait(MS);
        Self(wave)
    }

    /// A word for each chip, the farthest first.
    pub fn write(&mut self, words: &[u64]) -> &mut Self {
        self.0.set("LOAD", false).wait(US);
        words.iter().for_each(|&word| shift_out(&mut self.0, ["DIN", "CLK"], word, 16, US));
        self.0.set("LOAD", true).wait(10 * US);
        self
    }

    pub fn init(&mut self, chain: usize, decode: u64) -> &mut Self {
        for word in [0x0f00, 0x0b07, 0x0900 | decode, 0x0a08, 0x0c01] {
            self.write(&vec![word; chain]);
        }
        self
    }

    /// Eight digits as raw patterns.
    pub fn show(&mut self, text: &str) -> &mut Self {
        for (digit, pattern) in patterns(text).into_iter().enumerate() {
            let lines = u64::from(((pattern as u8) << 1).reverse_bits()) | pattern & 0x80;
            self.write(&[(8 - digit as u64) << 8 | lines]);
        }
        self
    }
}

/// A TM1637 on CLK and DIO.
pub struct Tm1637 {
    pub wave: Wave,
    /// A third of a clock period.
    pub step: u64,
    pub acknowledges: bool,
}

impl Tm1637 {
    pub fn new() -> Self {
        let mut wave = Wave::new(["CLK", "DIO"]);
        wave.set("CLK", true).set("DIO", true).wait(MS);
        Self { wave, step: 5 * US, acknowledges: true }
    }

    pub fn transfer(&mut self, bytes: &[u64]) -> &mut Self {
        let step = self.step;
        self.wave.set("DIO", false).wait(step).set("CLK", false).wait(step);
        for &byte in bytes {
            let nine = u64::from((byte as u8).reverse_bits()) << 1 | u64::from(!self.acknowledges);
            shift_out(&mut self.wave, ["DIO", "CLK"], nine, 9, step);
        }
        self.wave.set("DIO", false).wait(step).set("CLK", true).wait(step).set("DIO", true).wait(4 * step);
        self
    }

    pub fn show(&mut self, text: &str) -> &mut Self {
        self.transfer(&[0x40]).transfer(&[vec![0xc0], patterns(text)].concat()).transfer(&[0x8c])
    }
}

/// A HUB75 panel of 16x8 pixels with three bits a colour.
pub struct Hub75 {
    pub wave: Wave,
    /// How long the lowest bit plane is lit.
    pub unit: u64,
}

impl Hub75 {
    pub const COLOURS: [&str; 6] = ["R1", "G1", "B1", "R2", "G2", "B2"];
    pub const BOARD: &str = "[parts.panel]\nchip = \"hub75\"\npins = { clk = \"CLK\", lat = \"LAT\", oe = \"OE\", \
        address = [\"A\", \"B\"], r1 = \"R1\", g1 = \"G1\", b1 = \"B1\", r2 = \"R2\", g2 = \"G2\", b2 = \"B2\" }\n";

    pub fn new() -> Self {
        let mut wave = Wave::new(Self::COLOURS.iter().chain(&["CLK", "LAT", "OE", "A", "B"]));
        wave.set("OE", true).wait(US);
        Self { wave, unit: 100 * US }
    }

    /// From 0 to 7. Each `picture` differs in every row.
    pub fn level(picture: usize, row: usize, column: usize, colour: usize) -> u64 {
        ([column / 2, row, 15 - column / 2 - row / 2][colour] + picture) as u64 % 8
    }

    pub fn load(&mut self, picture: usize, row: usize, plane: usize) -> &mut Self {
        for column in 0..16 {
            let bit = |line: usize| (Self::level(picture, row + line / 3 * 4, column, line % 3) >> plane & 1) << line;
            self.wave.set_bits(&Self::COLOURS, (0..6).map(bit).sum()).wait(100).pulse("CLK", 100).wait(50);
        }
        self.wave.pulse("LAT", 100).wait(100);
        self
    }

    pub fn light(&mut self, picture: usize, row: usize, plane: usize) {
        self.load(picture, row, plane).wave.set_bits(&["A", "B"], row as u64).wait(100);
        self.wave.set("OE", false).wait(self.unit << plane).set("OE", true).wait(100);
    }

    pub fn frame(&mut self, picture: usize, plane_by_plane: bool) -> &mut Self {
        for step in 0..12 {
            let (row, plane) = if plane_by_plane { (step % 4, step / 4) } else { (step / 3, step % 3) };
            self.light(picture, row, plane);
        }
        self
    }
}
