//! Draws waveforms, and saves them as a simulator or an analyzer would.

use std::fmt::Write as _;
use std::io::{Cursor, Write};

/// Times are in nanoseconds.
pub const US: u64 = 1_000;
pub const MS: u64 = 1_000_000;

/// Named lines, all low at first, and a clock that only goes forward.
#[derive(Debug, Clone)]
pub struct Wave {
    pub names: Vec<String>,
    pub now: u64,
    /// Time, line and one of 0, 1, x and z.
    changes: Vec<(u64, usize, char)>,
    levels: Vec<char>,
}

impl Wave {
    pub fn new<S: ToString>(names: impl IntoIterator<Item = S>) -> Self {
        let mut wave = Self { names: Vec::new(), now: 0, changes: Vec::new(), levels: Vec::new() };
        names.into_iter().for_each(|name| wave.add(&name.to_string()));
        wave
    }

    pub fn add(&mut self, name: &str) {
        self.changes.push((0, self.names.len(), '0'));
        self.names.push(name.to_owned());
        self.levels.push('0');
    }

    fn line(&self, name: &str) -> usize {
        self.names.iter().position(|other| other == name).unwrap_or_else(|| panic!("no line {name}"))
    }

    pub fn wait(&mut self, nanoseconds: u64) -> &mut Self {
        self.now += nanoseconds;
        self
    }

    pub fn set(&mut self, name: &str, high: bool) -> &mut Self {
        self.set_level(name, if high { '1' } else { '0' })
    }

    /// `level` is 0, 1, x or z.
    pub fn set_level(&mut self, name: &str, level: char) -> &mut Self {
        let line = self.line(name);
        if std::mem::replace(&mut self.levels[line], level) != level {
            self.changes.push((self.now, line, level));
        }
        self
    }

    /// Puts bit n of `value` on `names[n]`.
    pub fn set_bits<S: AsRef<str>>(&mut self, names: &[S], value: u64) -> &mut Self {
        for (bit, name) in names.iter().enumerate() {
            self.set(name.as_ref(), value >> bit & 1 == 1);
        }
        self
    }

    /// High for `width`, then low.
    pub fn pulse(&mut self, name: &str, width: u64) -> &mut Self {
        self.set(name, true).wait(width).set(name, false)
    }

    /// Adds the lines of `other`, which runs at the same time.
    pub fn merge(&mut self, other: &Self) -> &mut Self {
        self.changes.extend(other.changes.iter().map(|&(time, line, level)| (time, line + self.names.len(), level)));
        self.names.extend(other.names.iter().cloned());
        self.levels.extend(&other.levels);
        self.now = self.now.max(other.now);
        self
    }

    /// Holds a line at one level throughout.
    pub fn stick(&mut self, name: &str, high: bool) -> &mut Self {
        let line = self.line(name);
        self.changes
            .iter_mut()
            .filter(|change| change.1 == line)
            .for_each(|change| change.2 = if high { '1' } else { '0' });
        self
    }

    /// Exchanges the names of two lines.
    pub fn swap(&mut self, a: &str, b: &str) -> &mut Self {
        let (a, b) = (self.line(a), self.line(b));
        self.names.swap(a, b);
        self
    }

    /// The same lines in another order, named D0, D1 and so on: line n becomes `order[n]`.
    pub fn anonymous(&self, order: &[usize]) -> Self {
        let changes = self.changes.iter().map(|&(time, line, level)| (time, order[line], level)).collect();
        Self { names: (0..order.len()).map(|index| format!("D{index}")).collect(), changes, ..self.clone() }
    }

    /// Only what happens from `start` on.
    pub fn from(&self, start: u64) -> Self {
        let changes =
            self.sorted().into_iter().map(|(time, line, level)| (time.saturating_sub(start), line, level)).collect();
        Self { changes, now: self.now - start, ..self.clone() }
    }

    fn sorted(&self) -> Vec<(u64, usize, char)> {
        let mut changes = self.changes.clone();
        changes.sort_by_key(|change| change.0);
        changes
    }

    /// A simulator's dump, with exact times.
    pub fn vcd(&self) -> String {
        let code = |line: usize| char::from(b'!' + line as u8);
        let mut text = "$comment simulated $end\n$timescale 1 ns $end\n$scope module board $end\n".to_owned();
        for (line, name) in self.names.iter().enumerate() {
            writeln!(text, "$var wire 1 {} {name} $end", code(line)).unwrap();
        }
        text += "$upscope $end\n$enddefinitions $end\n";
        let changes = self.sorted();
        for moment in changes.chunk_by(|a, b| a.0 == b.0) {
            writeln!(text, "#{}", moment[0].0).unwrap();
            let levels: std::collections::BTreeMap<_, _> =
                moment.iter().map(|&(_, line, level)| (line, level)).collect();
            levels.into_iter().for_each(|(line, level)| writeln!(text, "{level}{}", code(line)).unwrap());
        }
        text + &format!("#{}\n", self.now + 1)
    }

    /// The samples at `hertz` at which a level changes, each with all the levels, line n in bit n.
    /// The first is sample 0, and the last repeats the levels at the end.
    pub fn changes_at(&self, hertz: u64) -> Vec<(u64, u64)> {
        let sample = |time: u64| (u128::from(time) * u128::from(hertz)).div_ceil(1_000_000_000) as u64;
        let (mut words, mut word) = (std::collections::BTreeMap::new(), 0u64);
        for (time, line, level) in self.sorted() {
            word = word & !(1 << line) | u64::from(matches!(level, '1' | 'z')) << line;
            words.insert(sample(time), word);
        }
        words.into_iter().chain([(sample(self.now) + 2, word)]).collect()
    }

    /// A sigrok session sampled at `hertz`, the first sample `phase` (0 to 1) of a period after time 0.
    pub fn sr(&self, hertz: u64, phase: f64) -> Vec<u8> {
        let unit = self.names.len().div_ceil(8);
        let first_sample_from = |time: u64| (time as f64 * hertz as f64 / 1e9 - phase).ceil().max(0.0) as usize;
        let (mut samples, mut word) = (Vec::new(), 0u64);
        for (time, line, level) in self.sorted().into_iter().chain([(self.now + 2_000_000_000 / hertz, 0, '0')]) {
            samples.extend(word.to_le_bytes()[..unit].repeat(first_sample_from(time) - samples.len() / unit));
            word = word & !(1 << line) | u64::from(matches!(level, '1' | 'z')) << line;
        }
        let mut metadata = format!(
            "[global]\nsigrok version=0.5.2\n\n[device 1]\ncapturefile=logic-1\ntotal probes={}\nsamplerate={hertz} Hz\n",
            self.names.len()
        );
        self.names.iter().enumerate().for_each(|(line, name)| writeln!(metadata, "probe{}={name}", line + 1).unwrap());
        writeln!(metadata, "unitsize={unit}").unwrap();
        let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
        for (name, contents) in [("version", &b"2"[..]), ("metadata", metadata.as_bytes()), ("logic-1-1", &samples)] {
            archive.start_file(name, zip::write::SimpleFileOptions::DEFAULT).unwrap();
            archive.write_all(contents).unwrap();
        }
        archive.finish().unwrap().into_inner()
    }
}
