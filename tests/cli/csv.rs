//! CSV captures, as exported and as saved again.

use proptest::prelude::*;

use crate::support::lcd::{Lcd, Link};
use crate::support::{Bench, Checked, Run, Wave, check, seeded};

/// "Hi", with strobes of `width` nanoseconds.
fn greeting(width: u64) -> Wave {
    let mut lcd = Lcd::new(Link::FourBits);
    lcd.timing.width = width;
    lcd.init().print("Hi");
    lcd.wave
}

/// A Saleae export, with each time in seconds written by `spell`.
fn export(wave: &Wave, hertz: u64, spell: impl Fn(f64) -> String) -> String {
    let row = |(sample, word): (u64, u64)| {
        let levels: String = (0..wave.names.len()).map(|line| format!(",{}", word >> line & 1)).collect();
        format!("{}{levels}\n", spell(sample as f64 / hertz as f64))
    };
    format!("Time [s],{}\n{}", wave.names.join(","), wave.changes_at(hertz).into_iter().map(row).collect::<String>())
}

fn clean(wave: &Wave, hertz: u64) -> String {
    export(wave, hertz, |time| format!("{time:.9}"))
}

/// The screen, and how often each rule had each outcome.
fn outcome(checked: &Checked) -> (Vec<&str>, Vec<(&str, u64)>) {
    let counts =
        |outcome| checked.rules_with(outcome).into_iter().map(move |rule| (rule, checked.count(rule, outcome)));
    let separated = |outcome| std::iter::once((outcome, 0)).chain(counts(outcome));
    (checked.text(), ["pass", "warn", "fail", "inconclusive"].into_iter().flat_map(separated).collect())
}

/// A longer greeting, with its edges at no round times.
fn drifting(width: u64) -> Wave {
    let mut lcd = Lcd::new(Link::FourBits);
    lcd.timing.width = width;
    (lcd.timing.after_byte, lcd.timing.rest) = (70_337, 2_113);
    lcd.init().print("Hello, world");
    lcd.wave
}

#[test]
fn an_export_gets_the_verdict_of_the_session() {
    for (width, verdict) in [(2000, "pass"), (230, "inconclusive"), (120, "fail")] {
        let wave = drifting(width);
        let (session, table) = (check(wave.sr(24_000_000, 0.0), &[]), check(clean(&wave, 24_000_000), &[]));
        assert_eq!(outcome(&table), outcome(&session));
        assert_eq!(table.verdict(), verdict);
    }
}

#[test]
fn a_file_that_a_spreadsheet_saved_again_gives_the_same_result() {
    let wave = drifting(120);
    let expected = check(clean(&wave, 24_000_000), &[]);
    let shortest = export(&wave, 24_000_000, |time| ((time * 1e9).round() / 1e9).to_string());
    let european =
        format!("\u{feff}Bench 3;;;\n\n{}", shortest.replace(',', ";").replace('.', ",")).replace('\n', "\r\n");
    let unicode: Vec<u8> = european.replace(';', "\t").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let milliseconds = export(&wave, 24_000_000, |time| format!("{:.7E}", time * 1e3)).replace("[s]", "(ms)");
    for saved in [european.into_bytes(), unicode, milliseconds.into_bytes()] {
        assert_eq!(outcome(&check(saved, &[])), outcome(&expected));
    }
}

#[test]
fn rounded_times_make_a_close_call_inconclusive_and_say_why() {
    let wave = drifting(400);
    assert_eq!(check(clean(&wave, 24_000_000), &[]).verdict(), "pass");
    let rounded = export(&wave, 24_000_000, |time| format!("{time:.6}"));
    let checked = check(&rounded, &[]);
    assert_eq!((checked.verdict(), checked.text()[0]), ("inconclusive", "Hello, world"));
    Bench::new().with("a.csv", rounded).run(&["info", "a.csv"]).assert_says(&["rounded to 1 us"]);
}

#[test]
fn a_cut_file_is_decoded_as_far_as_it_goes() {
    let text = clean(&greeting(2000), 4_000_000);
    let checked = check(&text[..text.len() - 6], &[]);
    assert_eq!((checked.text()[0], checked.count("capture.truncated", "warn")), ("Hi", 1));
}

#[test]
fn a_table_can_come_on_standard_input() {
    let (bench, text) = (Bench::new(), clean(&greeting(2000), 4_000_000));
    let run = Run::of(bench.command().args(["check", "--format", "json", "-"]).write_stdin(text));
    assert_eq!(run.checked().text()[0], "Hi");
}

#[test]
fn an_oscilloscopes_voltages_need_a_threshold() {
    let wave = greeting(2000);
    let mut text = format!("Model,simulated\n\nTIME,{}\n", wave.names.join(","));
    for pair in wave.changes_at(1_000_000).windows(2) {
        for sample in pair[0].0..pair[1].0 {
            let volts = |line| (pair[0].1 >> line & 1) as f64 * 3.3 + (sample % 7) as f64 * 0.02 - 0.05;
            let cells: String = (0..wave.names.len()).map(|line| format!(",{:.2}", volts(line))).collect();
            text += &format!("{:.6e}{cells}\n", sample as f64 * 1e-6);
        }
    }
    let bench = Bench::new().with("scope.csv", text);
    bench.run(&["check", "scope.csv"]).assert_refused(&["--threshold"]);
    assert_eq!(bench.check(&["scope.csv", "--threshold", "1.6"]).text()[0], "Hi");
}

#[test]
fn a_board_file_is_read_in_the_encodings_of_windows() {
    let board = "# Плата индикации\r\n[parts.lcd]\r\nchip = \"hd44780u\"\r\nsize = \"8x1\"\r\n";
    let utf16: Vec<u8> = format!("\u{feff}{board}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for saved in [utf16, encoding_rs::WINDOWS_1251.encode(board).0.into_owned()] {
        let bench = Bench::new().with("a.csv", clean(&greeting(2000), 4_000_000)).with("board.toml", saved);
        assert_eq!(bench.check(&["a.csv", "--board", "board.toml"]).text(), ["Hi"]);
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn no_rounding_turns_a_verdict_round(width in 100..400u64, megahertz in 10..100u64, digits in 5..10usize, fixed: bool) {
        let spell = |time| if fixed { format!("{time:.digits$}") } else { format!("{time:.0$E}", digits - 2) };
        let checked = check(export(&drifting(width), megahertz * 1_000_000, spell), &["--chip", "hd44780u"]);
        let wrong = if width < 230 { "pass" } else { "fail" };
        prop_assert_eq!(checked.count("hd44780.enable-width", wrong), 0);
    }
}
