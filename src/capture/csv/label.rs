//! What the label of a column says about it.

use super::cell;

const TIME_WORDS: [&str; 16] = [
    "time",
    "t",
    "timestamp",
    "times",
    "elapsed",
    "elapsed time",
    "x-axis",
    "zeit",
    "temps",
    "tiempo",
    "tempo",
    "czas",
    "čas",
    "время",
    "时间",
    "時間",
];
const SAMPLE_WORDS: [&str; 7] =
    ["sample", "samples", "sample number", "sample #", "sample no", "sample index", "sequence"];
/// Labels that only the tables of Saleae's and DSView's protocol decoders have.
const DECODED_WORDS: [&str; 7] =
    ["packet id", "analyzer name", "decoded protocol result", "parity error", "framing error", "ack/nak", "start_time"];

#[derive(Debug, Clone, Default)]
pub(super) struct Label {
    /// As written.
    pub text: String,
    /// In lower case, without the unit.
    stem: String,
    /// From brackets, an ending such as `_us`, or the row of units.
    pub unit: String,
}

impl Label {
    /// `below` is the column's cell in a row of units.
    pub fn new(text: &str, below: &str) -> Self {
        let plain = text.trim_start_matches(['#', ' ']);
        let bracketed = plain.strip_suffix([')', ']']).and_then(|text| text.rsplit_once(['(', '[']));
        let ending = || plain.rsplit_once(['_', ' ', ',', '/']).filter(|(_, unit)| cell::time_unit(unit).is_some());
        let (stem, unit) = bracketed.or_else(ending).unwrap_or((plain, ""));
        let unit = if unit.is_empty() { unbracketed(below) } else { unit.trim() };
        let stem = stem.trim_matches([' ', ',', '_']).to_lowercase();
        Self { text: text.to_owned(), stem, unit: unit.to_owned() }
    }

    /// Whether the label alone marks a column of times or of sample numbers.
    pub fn names_time(&self) -> bool {
        TIME_WORDS.contains(&self.stem.as_str()) || self.names_samples() || self.stem.len() > 5 && self.is_bare_unit()
    }

    pub fn names_samples(&self) -> bool {
        SAMPLE_WORDS.contains(&self.stem.as_str()) || SAMPLE_WORDS.contains(&self.unit.to_lowercase().as_str())
    }

    /// As sigrok's "microseconds".
    pub fn is_bare_unit(&self) -> bool {
        cell::time_unit(&self.stem).is_some()
    }

    /// The power of ten of a picosecond that the column counts.
    pub fn time_unit(&self) -> Option<i32> {
        cell::time_unit(&self.unit).or_else(|| cell::time_unit(&self.stem))
    }

    /// The volts in one unit of the column.
    pub fn volt_unit(&self) -> Option<f64> {
        cell::volt_unit(&self.unit).or_else(|| cell::volt_unit(&self.stem).filter(|_| self.stem != "v"))
    }

    /// The name of the channel: the label without a unit of voltage.
    pub fn name(&self) -> &str {
        let before_unit = self.text.rsplit_once(['(', '[']).map(|(name, _)| name.trim());
        before_unit.filter(|name| !name.is_empty() && self.volt_unit().is_some()).unwrap_or(&self.text)
    }

    /// The radix of Saleae Logic 1's `Data[Hex]`, which holds all channels.
    pub fn word_radix(&self) -> Option<u32> {
        match (self.stem.as_str(), self.unit.to_lowercase().as_str()) {
            ("data", "hex") => Some(16),
            ("data", "dec" | "decimal") => Some(10),
            ("data", "bin" | "binary") => Some(2),
            _ => None,
        }
    }

    pub fn names_decoded_data(&self) -> bool {
        DECODED_WORDS.contains(&self.stem.as_str())
    }
}

fn unbracketed(text: &str) -> &str {
    text.trim_matches(['(', ')', '[', ']', ' ', '-'])
}

/// Whether a cell could be in a row of units.
pub(super) fn is_unit(text: &str) -> bool {
    let unit = unbracketed(text);
    ["", "logic"].contains(&unit) || cell::time_unit(unit).is_some() || cell::volt_unit(unit).is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_unit_of_time_is_found_wherever_it_is_written() {
        for (text, below, unit) in [
            ("Time[s]", "", 12),
            ("TIME (MS)", "", 9),
            ("t_us", "", 6),
            ("Время, мкс", "", 6),
            ("nanoseconds", "", 3),
            ("Time", "(µs)", 6),
            ("x-axis", "second", 12),
        ] {
            let label = Label::new(text, below);
            assert!(label.names_time(), "{text}");
            assert_eq!(label.time_unit(), Some(unit), "{text}");
        }
    }

    #[test]
    fn a_channel_keeps_its_brackets_unless_they_hold_volts() {
        assert_eq!(Label::new("data[4]", "").name(), "data[4]");
        assert_eq!(Label::new("Channel 1 (V)", "").name(), "Channel 1");
    }
}
