//! Turns arbitrary bytes into a VCD of sixteen wires and a voltage.
//!
//! Whole transfers are single commands, so that a few bytes reach deep into a decoder. The boards
//! put a clock or enable on c0, serial data on c1, a latch on c2 and parallel data on c8 to c15.

use std::fmt::Write;

const CLOCK: u8 = 0;
const DATA: u8 = 1;
const LATCH: u8 = 2;
/// Keeps one input quick, however it nests its repeats.
const LONGEST_TEXT: usize = 30_000;

struct Waveform {
    text: String,
    now: u64,
    pace_ns: u64,
    levels: u16,
}

/// `names` are those of the wires, and `commands` are pairs of a command and its argument.
pub fn vcd(names: impl Iterator<Item = String>, commands: &[u8]) -> String {
    let mut text = "$timescale 1 ns $end\n$var real 64 V volts $end\n".to_owned();
    for (code, name) in ('a'..='p').zip(names) {
        writeln!(text, "$var wire 1 {code} {name} $end").unwrap();
    }
    text += "$enddefinitions $end\n#0\nr5 V\n";
    let mut waveform = Waveform { text, now: 0, pace_ns: 0, levels: 0 };
    (0..16).for_each(|wire| waveform.set(wire, false));
    waveform.pace_ns = 5_000;
    waveform.play(commands.as_chunks().0, true);
    waveform.text
}

impl Waveform {
    fn play(&mut self, commands: &[[u8; 2]], may_repeat: bool) {
        for (index, &[command, argument]) in commands.iter().enumerate() {
            if self.text.len() > LONGEST_TEXT {
                return;
            }
            let (wire, duration) = (command >> 4, u64::from(argument & 7) << (argument >> 3));
            let bits = (0..8).map(|bit| argument << bit & 0x80 != 0);
            match command & 15 {
                0 | 1 => self.set(wire, self.levels >> wire & 1 == 0),
                2 => self.pulse(wire),
                3 => self.wait(duration),
                4 => self.pace_ns = duration,
                5 => self.bus(argument),
                6 => self.strobe(argument),
                7 => [argument, argument << 4].into_iter().for_each(|nibble| self.strobe(nibble)),
                8 => self.shift(bits),
                9 => {
                    self.shift(bits);
                    self.pulse(LATCH);
                }
                // A byte and its acknowledgement, a start and a stop, as on I2C.
                10 => self.shift(bits.chain([wire == 15])),
                11 => self.sequence(&[(DATA, true), (CLOCK, true), (DATA, false), (CLOCK, false)]),
                12 => self.sequence(&[(DATA, false), (CLOCK, true), (DATA, true)]),
                13 => {
                    writeln!(self.text, "{}{}", ['x', 'z'][usize::from(argument & 1)], char::from(b'a' + wire)).unwrap()
                }
                14 => writeln!(self.text, "r{} V", f32::from(argument) / 50.0).unwrap(),
                _ if may_repeat => {
                    let earlier = &commands[index.saturating_sub(usize::from(wire) * 2 + 1)..index];
                    (0..argument).for_each(|_| self.play(earlier, false));
                }
                _ => {}
            }
        }
    }

    fn wait(&mut self, nanoseconds: u64) {
        self.now += nanoseconds;
        writeln!(self.text, "#{}", self.now).unwrap();
    }

    fn write(&mut self, wire: u8, high: bool) {
        self.levels = self.levels & !(1 << wire) | u16::from(high) << wire;
        self.text.extend([if high { '1' } else { '0' }, char::from(b'a' + wire), '\n']);
    }

    fn set(&mut self, wire: u8, high: bool) {
        self.write(wire, high);
        self.wait(self.pace_ns);
    }

    fn sequence(&mut self, changes: &[(u8, bool)]) {
        changes.iter().for_each(|&(wire, high)| self.set(wire, high));
    }

    fn pulse(&mut self, wire: u8) {
        let rest = self.levels >> wire & 1 == 1;
        self.sequence(&[(wire, !rest), (wire, rest)]);
    }

    fn bus(&mut self, byte: u8) {
        (0..8).for_each(|bit| self.write(8 + bit, byte >> bit & 1 == 1));
        self.wait(self.pace_ns);
    }

    fn strobe(&mut self, byte: u8) {
        self.bus(byte);
        self.pulse(CLOCK);
    }

    fn shift(&mut self, bits: impl Iterator<Item = bool>) {
        bits.for_each(|bit| self.sequence(&[(DATA, bit), (CLOCK, true), (CLOCK, false)]));
    }
}
