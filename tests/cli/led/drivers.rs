//! Chips that scan for themselves.

use super::{assumptions, dots};
use crate::support::led::{Max7219, Tm1637, shift_out};
use crate::support::{Bench, Checked, MS, US, Wave, check_board};

fn max7219(capture: impl AsRef<[u8]>, chip: &str, options: &str) -> Checked {
    let pins = "pins = { din = \"DIN\", clk = \"CLK\", load = \"LOAD\" }";
    check_board(capture, &format!("[parts.display]\nchip = \"{chip}\"\n{pins}\n{options}"))
}

fn digits(chip: &Max7219) -> Checked {
    max7219(chip.0.vcd(), "max7219", "")
}

#[test]
fn max7219_patterns_code_b_scan_limit_shutdown_and_test() {
    let mut chip = Max7219::new();
    let checked = digits(chip.init(1, 0).show("-12.5 678"));
    assert_eq!(checked.text(), ["-12.5 678"]);
    checked.assert_sound();
    for word in [0x090f, 0x040c, 0x030b, 0x020d, 0x018e] {
        chip.write(&[word]);
    }
    assert_eq!(digits(&chip).text(), ["-12.5HELP."]);
    assert_eq!(digits(chip.write(&[0x0b02])).text(), ["     ELP."]);
    assert_eq!(digits(chip.write(&[0x0c00])).field("screen")["on"], false);
    let checked = digits(chip.write(&[0x0f01]));
    assert_eq!((checked.text(), &checked.field("screen")["on"]), (vec!["8.8.8.8.8.8.8.8."], &true.into()));
}

#[test]
fn max7219_chain_from_either_end() {
    let mut chip = Max7219::new();
    chip.init(2, 0).write(&[0x01c0, 0x0101]).write(&[0x0000, 0x0880]);
    let checked = max7219(chip.0.vcd(), "max7219", "chain = 2\nlayout = \"matrix\"");
    assert_eq!([dots(&checked)[0], dots(&checked)[7]], ["##.............#", "........#......."]);
    let turned = max7219(chip.0.vcd(), "max7219", "chain = 2\nlayout = \"matrix\"\ninput = \"left\"");
    assert_eq!(dots(&turned)[0], ".......###......");
    assert!(assumptions(&digits(&chip)).contains("chain = 2"));
}

#[test]
fn max7219_without_its_initialisation_says_what_it_assumes() {
    let checked = digits(Max7219::new().write(&[0x0104]).write(&[0x0202]));
    assert_eq!(checked.text(), ["      24"]);
    assert!(assumptions(&checked).contains("code B") && assumptions(&checked).contains("woken"));
}

#[test]
fn other_traffic_on_the_bus_is_not_held_against_a_max7219() {
    let mut chip = Max7219::new();
    chip.init(1, 0xff);
    shift_out(&mut chip.0, ["DIN", "CLK"], 0x0c00, 24, 10);
    chip.0.wait(US);
    chip.write(&[0x0107]);
    for name in ["max7219", "max7221"] {
        let checked = max7219(chip.0.vcd(), name, "");
        assert_eq!(checked.text(), ["       7"]);
        checked.assert_sound();
    }
}

#[test]
fn max7219_faults() {
    let mut chip = Max7219::new();
    assert_eq!(digits(chip.init(1, 0).write(&[0x0d01])).rules_with("warn"), ["led.command"]);
    shift_out(chip.0.set("LOAD", false).wait(US), ["DIN", "CLK"], 0x01, 8, 20);
    chip.0.set("LOAD", true).wait(US);
    assert_eq!(digits(&chip).count("shift.bit-count", "warn"), 1);
    assert_eq!(digits(&chip).rules_with("fail"), ["shift.setup", "shift.clock-width"]);
}

#[test]
fn missed_clocks_are_blamed_on_the_analyzer() {
    let checked = max7219(Max7219::new().init(1, 0).show("12345678").0.sr(800_000, 0.3), "max7219", "");
    assert_eq!(checked.rules_with("warn"), ["capture.undersampled"]);
    assert_eq!(checked.verdict(), "inconclusive");
}

fn tm1637(chip: &Tm1637, options: &str) -> Checked {
    let board = format!("[parts.display]\nchip = \"tm1637\"\npins = {{ clk = \"CLK\", dio = \"DIO\" }}\n{options}");
    check_board(chip.wave.vcd(), &board)
}

#[test]
fn tm1637_addressing_order_and_switching_off() {
    let mut chip = Tm1637::new();
    let checked = tm1637(chip.show("12.3456"), "");
    assert_eq!(checked.text(), ["12.34"]);
    assert!(assumptions(&checked).contains("set `digits`"));
    checked.assert_sound();
    chip.transfer(&[0x44]).transfer(&[0xc2, 0x06, 0x40]).transfer(&[0x80]);
    let checked = tm1637(&chip, "order = [2, 1, 0, 5, 4, 3]");
    assert_eq!((checked.text(), &checked.field("screen")["on"]), (vec!["-2.1654"], &false.into()));
}

#[test]
fn tm1637_key_reads_are_presses() {
    let mut chip = Tm1637::new();
    for code in [0xff, 0xf5, 0xf5, 0xff, 0xe8] {
        chip.transfer(&[0x42, code]).wave.wait(20 * MS);
    }
    let checked = tm1637(&chip, "");
    let keys: Vec<_> = checked.field("keys").as_array().unwrap().iter().map(|press| &press["key"]).collect();
    assert_eq!(keys, ["K1-SG3", "K2-SG8"]);
    checked.assert_sound();
}

#[test]
fn tm1637_faults() {
    let fast = || Tm1637 { step: US, ..Tm1637::new() };
    tm1637(fast().show("1234"), "").assert_sound();
    assert_eq!(tm1637(fast().transfer(&[0x42, 0xff]), "").rules_with("fail"), ["shift.clock-width"]);
    assert_eq!(tm1637(Tm1637 { acknowledges: false, ..fast() }.show("1234"), "").rules_with("warn"), ["led.no-ack"]);
    let checked = tm1637(fast().transfer(&[0x02]).transfer(&[0xc6, 1]).transfer(&[0x40, 0xc0]), "");
    assert_eq!(checked.count("led.command", "warn"), 3);
}

fn dial(wave: &mut Wave, codes: &[u64], step: u64) {
    codes.iter().for_each(|&code| shift_out(wave, ["DI", "SK"], code, 4, step));
    wave.wait(200 * MS);
}

#[test]
fn ht1611_characters_enter_at_the_right() {
    let check =
        |wave: &Wave| check_board(wave.vcd(), "[parts.lcd]\nchip = \"ht1613\"\npins = { sk = \"SK\", di = \"DI\" }");
    let mut wave = Wave::new(["SK", "DI"]);
    dial(&mut wave, &[9, 9, 1, 10, 15, 0, 14, 2], 3 * US);
    assert_eq!(check(&wave).text(), ["  9910- P2"]);
    assert_eq!(check(&wave.from(20 * US)).text(), ["   910- P2"]);
    dial(&mut wave, &[3, 4, 5], 3 * US);
    assert_eq!(check(&wave).text(), ["910- P2345"]);
    check(&wave).assert_sound();
    wave.pulse("SK", 3 * US).wait(50 * MS);
    dial(&mut wave, &[6, 5], US);
    assert_eq!(check(&wave).text(), ["0- P234565"]);
    assert_eq!(check(&wave).rules_with("warn"), ["shift.bit-count"]);
    assert_eq!(check(&wave).rules_with("fail"), ["shift.hold", "shift.clock-width"]);
}

#[test]
fn an_ht1611_that_is_rewritten_every_few_milliseconds_is_read_from_any_start() {
    let mut wave = Wave::new(["SK", "DI"]);
    for _ in 0..4 {
        (1..=10).for_each(|code| shift_out(&mut wave, ["DI", "SK"], code, 4, 3 * US));
        wave.wait(2 * MS);
    }
    for start in [0, 10, 20, 30] {
        let board = "[parts.lcd]\nchip = \"ht1611\"\npins = { sk = \"SK\", di = \"DI\" }";
        let checked = check_board(wave.from(start * US).vcd(), board);
        assert_eq!(checked.text(), ["1234567890"], "{start}");
        checked.assert_sound();
    }
}

#[test]
fn sizes_beyond_the_limits_are_refused() {
    let refusals = [
        ("chip = \"tm1637\"\ndigits = 7\npins = { clk = \"CLK\", dio = \"DIO\" }", "1 to 6"),
        ("chip = \"tm1637\"\norder = [0, 9]\npins = { clk = \"CLK\", dio = \"DIO\" }", "`order`"),
        ("chip = \"ht1611\"\ndigits = 0\npins = { sk = \"CLK\", di = \"DIO\" }", "1 to 16"),
        (
            "chip = \"hub75\"\nsize = \"2048x4\"\npins = { clk = \"CLK\", lat = \"DIO\", oe = \"low\", address = [\"low\"], r1 = \"low\" }",
            "1024x128",
        ),
        (
            "chip = \"hub75\"\nsize = \"32x16\"\npins = { clk = \"CLK\", lat = \"DIO\", oe = \"low\", address = [\"low\"], r1 = \"low\" }",
            "128x4",
        ),
        (
            "chip = \"scan-panel\"\npins = { clk = \"CLK\", latch = \"DIO\", enable = \"low\", frame = \"low\", data = [\"low\", \"low\", \"low\"] }",
            "12 data lines",
        ),
    ];
    for (part, words) in refusals {
        let bench =
            Bench::new().with("capture", Tm1637::new().wave.vcd()).with("board.toml", format!("[parts.x]\n{part}"));
        bench.run(&["check", "capture", "--board", "board.toml"]).assert_refused(&["board.toml", words]);
    }
}
