//! Scans by way of decoders, latches and shift registers.

use super::{assumptions, dots, reading};
use crate::support::led::{numbered, patterns, shift_out};
use crate::support::{Checked, MS, US, Wave, check_board};

const NUMBERS: [&str; 5] = ["12.34", "  -7", "8  1", "   4", "----"];

fn display(segments: &[String], digits: &[String]) -> String {
    format!("[parts.display]\nchip = \"seven-segment\"\npins.segments = {segments:?}\npins.digits = {digits:?}\n")
}

/// The turns of fifteen frames.
fn turns(text: &str) -> impl Iterator<Item = (usize, u64)> {
    patterns(text).into_iter().enumerate().cycle().take(15 * patterns(text).len())
}

#[track_caller]
fn assert_soundly_shows(wave: &Wave, board: &str, text: &str) {
    let checked = check_board(wave.vcd(), board);
    assert_eq!(checked.text(), [text.trim_end()]);
    checked.assert_sound();
}

#[test]
fn a_decoder_whose_address_bits_change_one_by_one() {
    let (port, address) = (numbered("P", 8), numbered("A", 3));
    let board = format!("[parts.select]\nchip = \"74hc138\"\npins.a = {address:?}\n")
        + &display(&port, &numbered("!select.y", 8));
    for text in ["12345678", "   1 -20", "7       "] {
        let mut wave = Wave::new(port.iter().chain(&address));
        for (digit, pattern) in turns(text) {
            (0..3).for_each(|bit| _ = wave.set(&address[bit], digit >> bit & 1 == 1).wait(3 * US));
            wave.set_bits(&port, pattern).wait(MS);
        }
        assert_soundly_shows(&wave, &board, text);
    }
}

#[test]
fn one_port_for_the_digit_latch_and_the_segments() {
    let port = numbered("P", 8);
    let board = format!("[parts.select]\nchip = \"74hc574\"\npins = {{ d = {port:?}, clk = \"C\" }}\n")
        + &display(&port, &numbered("select.q", 4));
    for text in NUMBERS {
        let mut wave = Wave::new(port.iter().map(String::as_str).chain(["C"]));
        for (digit, pattern) in turns(text) {
            wave.set_bits(&port, 1 << digit).wait(US).pulse("C", US).set_bits(&port, pattern).wait(2 * MS);
        }
        assert_soundly_shows(&wave, &board, text);
    }
}

#[test]
fn a_register_for_the_segments_and_a_running_one() {
    let register =
        |name: &str| format!("[parts.{name}]\nchip = \"74hc164\"\npins = {{ ser = \"DATA\", clk = \"{name}_clk\" }}\n");
    let board = register("code") + &register("select") + &display(&numbered("code.q", 8), &numbered("select.q", 4));
    for text in NUMBERS {
        let mut wave = Wave::new(["DATA", "code_clk", "select_clk"]);
        for (digit, pattern) in turns(text) {
            shift_out(&mut wave, ["DATA", "code_clk"], pattern, 8, 500);
            shift_out(&mut wave, ["DATA", "select_clk"], u64::from(digit == 0), 1, 500);
            wave.wait(2 * MS);
        }
        assert_soundly_shows(&wave, &board, text);
    }
}

#[test]
fn bits_on_their_way_through_a_chain_without_a_latch_are_ghosts() {
    let outputs = numbered("chain.q", 12);
    let chain = "[parts.chain]\nchip = \"74hc164\"\nchain = 2\npins = { ser = \"DATA\", clk = \"CLK\" }\n";
    for (text, skips_dark) in NUMBERS.into_iter().flat_map(|text| [(text, false), (text, true)]) {
        let mut wave = Wave::new(["DATA", "CLK"]);
        for (digit, pattern) in turns(text).filter(|&(_, pattern)| !skips_dark || pattern != 0) {
            shift_out(&mut wave, ["DATA", "CLK"], 256 << digit | pattern, 16, 6 * US);
            wave.wait(2 * MS);
        }
        let checked = check_board(wave.vcd(), &(chain.to_owned() + &display(&outputs[..8], &outputs[8..])));
        assert_eq!(checked.text(), [text], "{skips_dark}");
        if text == NUMBERS[0] {
            assert_eq!(checked.finding("led.ghosting")["edge"]["channel"], "CLK");
        }
        assert_eq!(checked.count("led.flicker", "warn") + checked.count("led.uneven", "warn"), 0, "{text}");
    }
}

/// Dot `row` of `column` in a picture that scrolls.
fn is_lit(scroll: usize, row: usize, column: usize) -> bool {
    (column + scroll + row * row) % 7 < 3
}

struct Hcms {
    characters: usize,
    one_at_a_time: bool,
    blanks: bool,
    step: u64,
}

impl Hcms {
    const SOUND: Self = Self { characters: 4, one_at_a_time: false, blanks: true, step: 200 };

    /// Scrolls by a column with each of ten frames, and checks the last.
    fn check(&self, stated: usize) -> Checked {
        let columns = numbered("COL", 5);
        let mut wave = Wave::new(["DATA", "CLK"].into_iter().chain(columns.iter().map(String::as_str)));
        let groups = if self.one_at_a_time { self.characters } else { 1 };
        for (scroll, strobe) in (0..10).flat_map(|scroll| (0..5 * groups).map(move |strobe| (scroll, strobe))) {
            if self.blanks {
                wave.set_bits(&columns, 0);
            }
            for character in (0..self.characters).rev() {
                let rows = (0..7).map(|row| u64::from(is_lit(scroll, row, 5 * character + strobe % 5)) << row).sum();
                let is_shown = !self.one_at_a_time || character == strobe / 5;
                shift_out(&mut wave, ["DATA", "CLK"], if is_shown { rows } else { 0 }, 7, self.step);
            }
            wave.set_bits(&columns, 1 << (strobe % 5)).wait(1400 * US / groups as u64);
        }
        let pins = format!("pins = {{ data = \"DATA\", clk = \"CLK\", columns = {columns:?} }}");
        check_board(wave.vcd(), &format!("[parts.display]\nchip = \"hcms-2000\"\ncharacters = {stated}\n{pins}"))
    }

    fn picture(&self) -> Vec<String> {
        let row = |row| (0..5 * self.characters).map(|column| if is_lit(9, row, column) { '#' } else { '.' }).collect();
        (0..7).map(row).collect()
    }
}

#[test]
fn hcms_characters_together_one_at_a_time_and_in_a_chain() {
    for hcms in [Hcms::SOUND, Hcms { one_at_a_time: true, ..Hcms::SOUND }, Hcms { characters: 12, ..Hcms::SOUND }] {
        let checked = hcms.check(hcms.characters);
        assert_eq!(dots(&checked), hcms.picture());
        assert!((130.0..145.0).contains(&reading(&checked, "refresh_hz").as_f64().unwrap()));
        checked.assert_sound();
    }
}

#[test]
fn hcms_faults() {
    let unblanked = Hcms { blanks: false, step: 2 * US, ..Hcms::SOUND };
    let checked = unblanked.check(4);
    assert_eq!(dots(&checked), unblanked.picture());
    assert_eq!(checked.rules_with("warn"), ["led.ghosting"]);
    assert!(Hcms { step: 30, ..Hcms::SOUND }.check(4).rules_with("fail").contains(&"shift.clock-width"));
    assert!(assumptions(&Hcms { characters: 8, ..Hcms::SOUND }.check(4)).contains("set `characters`"));
}
