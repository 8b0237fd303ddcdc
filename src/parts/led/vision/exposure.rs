//! How long each LED was lit in one frame.

use super::flashes::ones;
use crate::signal::bits;
use crate::units::Span;

/// The least brightness of an LED that is part of the picture. Ghosts stay below it.
pub(crate) const LIT: u8 = 128;

/// LEDs are addressed by their line, of which there are at most 64, and their bit of the data.
#[derive(Clone)]
pub(crate) struct Exposure {
    width: usize,
    light: Vec<Span>,
    /// The LEDs that were meant to be lit, a row of words for each line.
    meant: Vec<u64>,
    /// How long each line was on.
    enabled: Vec<Span>,
    /// The lines that have any light, so that a sparse frame costs little.
    touched: u64,
}

impl Exposure {
    pub fn new(lines: usize, width: usize) -> Self {
        let (light, meant) = (vec![Span::ZERO; lines * width], vec![0; lines * width.div_ceil(64)]);
        Self { width, light, meant, enabled: vec![Span::ZERO; lines], touched: 0 }
    }

    pub fn lines(&self) -> usize {
        self.enabled.len()
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn clear(&mut self) {
        for line in bits(std::mem::take(&mut self.touched)) {
            self.light[line * self.width..][..self.width].fill(Span::ZERO);
        }
        self.meant.fill(0);
        self.enabled.fill(Span::ZERO);
    }

    /// Lights the crossings of `lines` and `data` for `length`.
    pub fn add(&mut self, lines: u64, data: &[u64], length: Span, meant: bool) {
        for line in bits(lines) {
            self.enabled[line] += length;
            let light = &mut self.light[line * self.width..][..self.width];
            for (index, &word) in data.iter().enumerate().filter(|&(_, &word)| word != 0) {
                self.touched |= 1 << line;
                self.meant[line * data.len() + index] |= if meant { word } else { 0 };
                bits(word).for_each(|bit| light[index * 64 + bit] += length);
            }
        }
    }

    pub fn light(&self, line: usize, bit: usize) -> Span {
        self.light[line * self.width + bit]
    }

    pub fn enabled(&self, line: usize) -> Span {
        self.enabled[line]
    }

    pub fn is_lit(&self, line: usize, bit: usize) -> bool {
        self.meant[line * self.width.div_ceil(64) + bit / 64] >> (bit % 64) & 1 == 1
    }

    pub(super) fn same_leds(&self, other: &Self) -> bool {
        self.meant == other.meant
    }

    /// The LEDs of the picture.
    pub(super) fn lit(&self) -> impl Iterator<Item = (usize, usize)> {
        let words = self.width.div_ceil(64);
        bits(self.touched).flat_map(move |line| ones(&self.meant[line * words..][..words]).map(move |bit| (line, bit)))
    }

    /// The LEDs that have light but are not of the picture.
    pub(super) fn ghosts(&self) -> impl Iterator<Item = (usize, usize)> {
        let leds = bits(self.touched).flat_map(|line| (0..self.width).map(move |bit| (line, bit)));
        leds.filter(|&(line, bit)| self.light(line, bit) > Span::ZERO && !self.is_lit(line, bit))
    }

    /// 255 times the share of its line's time for which an LED was lit.
    pub fn share(&self, line: usize, bit: usize) -> u8 {
        (self.light(line, bit).ratio(self.enabled[line]) * 255.0).round() as u8
    }

    /// A function that gives each LED's brightness beside the brightest: from [`LIT`] up for the
    /// picture, and below it for ghosts. The square root stands for the eye's response.
    pub fn brightness(&self) -> impl Fn(usize, usize) -> u8 {
        let brightest = self.lit().map(|(line, bit)| self.light(line, bit)).max().unwrap_or_default();
        move |line, bit| {
            let share = self.light(line, bit).ratio(brightest).min(1.0);
            let level = (share.sqrt() * f64::from(LIT - 1)).round() as u8;
            match self.is_lit(line, bit) {
                true => LIT + level,
                false if share < 0.005 => 0,
                false => level,
            }
        }
    }
}
