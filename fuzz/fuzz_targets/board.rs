//! Board files, chip files, and the quantities and nets that flags take, against one busy capture.

#![no_main]

use std::sync::LazyLock;

use busglass::{Check, Rate, Span};
use busglass_fuzz::{file, judge, waveform};

static CAPTURE: LazyLock<String> = LazyLock::new(|| {
    let commands: Vec<_> = (0..=255u8).step_by(7).flat_map(|n| [n.min(0xee), n.wrapping_mul(37) % 160]).collect();
    waveform::vcd((0..).map(|n| format!("c{n}")), &commands)
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (text, capture) = (String::from_utf8_lossy(bytes), file(&*CAPTURE));
    let first_line = text.lines().next().unwrap_or_default();
    let _ = (
        first_line.parse::<Span>().map(|span| span.to_string()),
        first_line.parse::<Rate>().map(|rate| rate.to_string()),
    );

    let written = tempfile::NamedTempFile::with_suffix(".toml").unwrap();
    std::fs::write(&written, bytes).unwrap();
    let check = match text.contains("schema") {
        // A chip file, on the wires of an LCD.
        true => {
            let pins = [("e", "c0"), ("rs", "c1"), ("d4", "c12"), ("d5", "c13"), ("d6", "c14"), ("d7", "c15")];
            let chip = Check::new().chip(written.path().to_string_lossy());
            pins.into_iter().fold(chip, |check, (pin, net)| check.pin(pin, net))
        }
        false => Check::new().board(written.path()),
    };
    judge(&check, capture.path());
});
