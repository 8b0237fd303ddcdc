//! The ways in which firmware reads a matrix.

use super::rig::{Mode, Rig};
use crate::support::{MS, US};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Style {
    /// Each line in turn, the others driven inactive. The last stays selected between scans.
    Parked,
    /// The next line is selected before the last is released.
    Overlapping,
    /// Each line in turn is driven on, then off, then left to float.
    Floating,
    OpenDrain,
    /// The scan stops at a key until it is released.
    Blocking,
    /// All lines are active until a key is down; one scan follows.
    OnDemand,
    /// A short look with all lines active, and a scan only if a key is down.
    QuickCheck,
    /// As `OnDemand`, but halving the lines.
    Halving,
    /// All lines are active; with a key down the two sides swap roles.
    Reversal,
    /// The two sides swap roles all the time.
    Alternating,
    /// Through a 74HC138 whose address lines are set one by one.
    Decoder,
    /// Through a 74HC164, whose outputs show every shift.
    Shifted,
    /// The lines show the segments of a display between scans.
    Segments,
    /// Each line is written to a PCF8574, and the port read back.
    Expander,
    ExpanderReversal,
}

impl Style {
    pub const ALL: [Self; 15] = [
        Self::Parked,
        Self::Overlapping,
        Self::Floating,
        Self::OpenDrain,
        Self::Blocking,
        Self::OnDemand,
        Self::QuickCheck,
        Self::Halving,
        Self::Reversal,
        Self::Alternating,
        Self::Decoder,
        Self::Shifted,
        Self::Segments,
        Self::Expander,
        Self::ExpanderReversal,
    ];

    /// Whether it can tell of a second key while one is held.
    pub fn has_rollover(self) -> bool {
        !matches!(self, Self::Blocking | Self::OnDemand | Self::Halving)
    }

    /// Whether unselected lines are driven, so that two keys need diodes.
    pub fn is_push_pull(self) -> bool {
        matches!(self, Self::Parked | Self::Overlapping | Self::Decoder | Self::Shifted | Self::Segments)
    }

    pub fn is_expander(self) -> bool {
        matches!(self, Self::Expander | Self::ExpanderReversal)
    }

    pub fn has_glue(self) -> bool {
        matches!(self, Self::Decoder | Self::Shifted) || self.is_expander()
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Firmware {
    pub style: Style,
    /// The time that it takes to set one pin; 0 for whole ports.
    pub step: u64,
    /// How long a line is selected.
    pub dwell: u64,
    /// The pause between scans.
    pub pause: u64,
}

impl Firmware {
    pub fn run(self, rig: &mut Rig, until: u64) {
        match self.style {
            Style::Decoder => rig.add_channels(&["a0", "a1", "a2"]),
            Style::Shifted => rig.add_channels(&["ser", "clk"]),
            Style::Expander | Style::ExpanderReversal => {
                rig.add_channels(&["sda", "scl"]);
                rig.wave.set("sda", true);
                rig.wave.set("scl", true);
            }
            _ => {}
        }
        let mut latch = 0;
        while rig.now() < until {
            self.scan(rig, &mut latch);
            rig.wait(self.pause);
        }
        // Behind glue the lines themselves are not probed.
        let hidden = if self.style.is_expander() { rig.drives + rig.senses } else { rig.drives };
        for name in rig.wave.names.iter_mut().take(hidden).filter(|_| self.style.has_glue()) {
            name.insert_str(0, "unused_");
        }
    }

    /// Sets the pins of `lines` one after the other.
    fn put(self, rig: &mut Rig, lines: std::ops::Range<usize>, mode: impl Fn(usize) -> Mode) {
        for line in lines {
            rig.set(line, mode(line));
            if self.step > 0 {
                rig.wait(self.step);
            }
        }
    }

    fn select(self, rig: &mut Rig, rest: Mode, selected: impl Fn(usize) -> bool) -> bool {
        self.put(rig, 0..rig.drives, |line| if selected(line) { Mode::On } else { rest });
        rig.wait(self.dwell);
        rig.any_sensed()
    }

    /// One pass over the keys. `latch` is what a glue part holds.
    pub fn scan(self, rig: &mut Rig, latch: &mut usize) {
        let drives = rig.drives;
        let walk = |rig: &mut Rig, rest| (0..drives).for_each(|on| _ = self.select(rig, rest, |line| line == on));
        match self.style {
            Style::Parked => walk(rig, Mode::Off),
            Style::OpenDrain => walk(rig, Mode::Input),
            Style::Overlapping => (0..drives).for_each(|line| {
                rig.set(line, Mode::On);
                rig.wait(self.step / 4);
                rig.set((line + drives - 1) % drives, Mode::Off);
                rig.wait(self.dwell);
            }),
            Style::Floating | Style::Blocking => (0..drives).for_each(|line| {
                rig.set(line, Mode::On);
                rig.wait(self.dwell);
                while self.style == Style::Blocking && rig.any_sensed() {
                    rig.wait(MS);
                }
                rig.set(line, Mode::Off);
                rig.wait(self.step + 100);
                self.put(rig, line..line + 1, |_| Mode::Input);
            }),
            Style::OnDemand | Style::Halving if self.select(rig, Mode::Off, |_| true) => {
                rig.wait(10 * MS);
                if self.style == Style::OnDemand {
                    walk(rig, Mode::Off);
                } else {
                    let mut range = 0..drives;
                    while range.len() > 1 {
                        let half = range.start..range.start + range.len() / 2;
                        let found = self.select(rig, Mode::Off, |line| half.contains(&line));
                        range = if found { half } else { half.end..range.end };
                    }
                }
                self.select(rig, Mode::Off, |_| true);
                while rig.any_sensed() {
                    rig.wait(10 * MS);
                }
            }
            Style::OnDemand | Style::Halving => {}
            Style::QuickCheck => {
                if self.select(rig, Mode::Input, |_| true) {
                    walk(rig, Mode::Input);
                }
                self.put(rig, 0..drives, |_| Mode::Input);
            }
            Style::Reversal | Style::Alternating => {
                if self.select(rig, Mode::Input, |_| true) || self.style == Style::Alternating {
                    let senses = drives..drives + rig.senses;
                    self.put(rig, 0..drives, |_| Mode::Input);
                    self.put(rig, senses.clone(), |_| Mode::On);
                    rig.wait(self.dwell);
                    self.put(rig, senses, |_| Mode::Input);
                    self.put(rig, 0..drives, |_| Mode::On);
                }
            }
            Style::Decoder => (0..drives).for_each(|address| {
                for bit in 0..3 {
                    *latch = *latch & !(1 << bit) | address & 1 << bit;
                    rig.wave.set(&format!("a{bit}"), address >> bit & 1 == 1);
                    (0..drives).for_each(|line| rig.set(line, if line == *latch { Mode::On } else { Mode::Off }));
                    rig.wait(self.step);
                }
                rig.wait(self.dwell);
            }),
            Style::Shifted => (0..drives).for_each(|selected| {
                for bit in (0..8).rev() {
                    rig.wave.set("ser", (bit == selected) == rig.active_high);
                    rig.wave.set("clk", false);
                    rig.wait(self.step + US);
                    rig.wave.set("clk", true);
                    *latch = *latch << 1 & 0xff | usize::from(bit == selected);
                    (0..drives)
                        .for_each(|line| rig.set(line, if *latch >> line & 1 == 1 { Mode::On } else { Mode::Off }));
                    rig.wait(US);
                }
                rig.wait(self.dwell);
            }),
            Style::Segments => {
                walk(rig, Mode::Off);
                for glyph in [0x3f3f, 0x5b5b, 0x0606, 0x6d6d] {
                    self.select(rig, Mode::Off, |line| glyph >> line & 1 == 1);
                    rig.wait(MS / 2);
                }
            }
            Style::Expander => (0..drives).for_each(|line| _ = exchange(rig, !(1 << line))),
            Style::ExpanderReversal => {
                let drive_side = (1 << drives) - 1;
                if exchange(rig, !drive_side) != !drive_side {
                    exchange(rig, drive_side);
                }
            }
        }
    }
}

/// Writes `port` to a PCF8574 at 0x20 and reads its pins back.
fn exchange(rig: &mut Rig, port: u8) -> u8 {
    let lines = rig.drives + rig.senses;
    transfer(rig, [0x40, port]);
    (0..lines).for_each(|line| rig.set(line, if port >> line & 1 == 0 { Mode::On } else { Mode::Input }));
    rig.wait(20 * US + rig.recovery);
    let pins = (0..lines).fold(port, |pins, line| pins & !(u8::from(rig.is_active(line)) << line));
    transfer(rig, [0x41, pins]);
    pins
}

fn transfer(rig: &mut Rig, [address, data]: [u8; 2]) {
    let mut put = |name, high| {
        rig.wave.set(name, high);
        rig.wait(6 * US);
    };
    put("sda", false);
    for (byte, not_acknowledged) in [(address, false), (data, address & 1 == 1)] {
        for bit in (0..8).rev().map(|bit| byte >> bit & 1 == 1).chain([not_acknowledged]) {
            [("scl", false), ("sda", bit), ("scl", true)].into_iter().for_each(|(name, high)| put(name, high));
        }
    }
    [("scl", false), ("sda", false), ("scl", true), ("sda", true)].into_iter().for_each(|(name, high)| put(name, high));
}
