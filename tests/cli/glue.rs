//! Shift registers, latches, decoders, gates and I2C expanders.

use crate::support::lcd::{Lcd, Link};
use crate::support::{Bench, Checked, MS, US, Wave, assert_generated, check, check_board, project};

pub const LCD_ON_A_REGISTER: &str = r#"
[parts.sr]
chip = "74hc595"
pins = { ser = "SER", srclk = "SRCLK", rclk = "RCLK" }
[parts.lcd]
chip = "hd44780u"
pins = { rs = "sr.q0", rw = "sr.q1", e = "sr.q2", d4 = "sr.q4", d5 = "sr.q5", d6 = "sr.q6", d7 = "sr.q7" }
"#;

fn shift_out(wave: &mut Wave, word: u64, bits: u32, setup: u64, high: u64) {
    for bit in (0..bits).rev() {
        wave.set("DATA", word >> bit & 1 == 1).wait(setup).pulse("CLK", high).wait(US);
    }
}

fn serial() -> Wave {
    let mut wave = Wave::new(["DATA", "CLK", "LATCH", "AUX"]);
    wave.wait(10 * US);
    wave
}

fn alone(wave: &Wave, chip: &str, pins: &str, more: &[&str]) -> Checked {
    check(wave.vcd(), &[&["--chip", chip, "--pin", pins], more].concat())
}

fn outputs(checked: &Checked) -> &str {
    checked.field("readings").as_array().unwrap().iter().find(|reading| reading["name"] == "outputs").unwrap()["value"]
        .as_str()
        .unwrap()
}

const HC595: &str = "ser=DATA,srclk=CLK,rclk=LATCH";

#[test]
fn each_register_holds_the_last_bit_in_q0() {
    let mut wave = serial();
    shift_out(&mut wave, 0xA_C3F1, 20, US, US);
    wave.pulse("LATCH", US).wait(US);
    assert_eq!(outputs(&alone(&wave, "74hc595", HC595, &["--set", "chain=3"])), "????10101100001111110001");
    assert_eq!(outputs(&alone(&wave, "74hc164", "ser=DATA,clk=CLK", &[])), "11110001");
    assert_eq!(outputs(&alone(&wave, "cd4094", "data=DATA,clk=CLK,strobe=LATCH", &[])), "11110001");
    assert_eq!(outputs(&alone(&wave, "max6921", "din=DATA,clk=CLK,load=LATCH", &[])), "10101100001111110001");
    let tied = alone(&wave, "74hc595", "ser=DATA,srclk=CLK,rclk=CLK", &[]);
    tied.assert_sound();
    assert_eq!(outputs(&tied), "11111000");
    wave.pulse("AUX", US).wait(US).pulse("LATCH", US);
    assert_eq!(outputs(&alone(&wave, "74hc595", HC595, &["--pin", "srclr=!AUX"])), "00000000");
}

#[test]
fn every_shift_rule_can_be_broken() {
    let broken = |chip: &str, draw: &dyn Fn(&mut Wave)| {
        let mut wave = serial();
        shift_out(&mut wave, 0x55, 8, US, US);
        wave.pulse("LATCH", US).wait(US);
        draw(&mut wave);
        wave.wait(US).pulse("LATCH", US).wait(US);
        let checked = alone(&wave, chip, HC595, &[]);
        [checked.rules_with("fail"), checked.rules_with("warn")].concat().join(" ")
    };
    assert_eq!(broken("74hc595", &|wave| shift_out(wave, 0x55, 8, 20, 16)), "");
    assert_eq!(broken("74hc595", &|wave| shift_out(wave, 0x55, 8, 19, US)), "shift.setup");
    assert_eq!(broken("74hc595", &|wave| shift_out(wave, 0x55, 8, US, 15)), "shift.clock-width");
    assert_eq!(broken("74hc595", &|wave| shift_out(wave, 0x55, 7, US, US)), "shift.bit-count");
    assert_eq!(broken("74hc595", &|wave| _ = wave.pulse("LATCH", 15)), "shift.latch-width");
    assert_eq!(broken("74hc595", &|wave| _ = wave.set("CLK", true).wait(14).pulse("LATCH", US)), "shift.latch-setup");
    assert_eq!(broken("74hc595-nexperia", &|wave| _ = wave.set("CLK", true).wait(2).set("DATA", false)), "shift.hold");
}

#[test]
fn glue_composes_to_any_depth() {
    // The LCD's bus comes through a latch, and its E from a decoder behind a gate.
    let mut lcd = Lcd::ready(Link::FourBits);
    lcd.print("Deep");
    let board = r#"
        [parts.lcd]
        chip = "hd44780u"
        pins = { rs = "hold.q4", e = "!select.y5", d4 = "hold.q0", d5 = "hold.q1", d6 = "hold.q2", d7 = "hold.q3" }
        [parts.select]
        chip = "k555id4"
        pins = { a = ["high", "low", "high"], enable = "gate.y" }
        [parts.gate]
        chip = "and"
        pins = { in = ["E", "!RW"] }
        [parts.hold]
        chip = "74hc573"
        pins = { d = ["DB4", "DB5", "DB6", "DB7", "RS"], le = "high" }
    "#;
    let checked = check_board(lcd.vcd(), board);
    checked.assert_sound();
    assert_eq!(checked.text()[0], "Deep");
}

#[test]
fn the_delay_of_glue_leaves_a_close_call_open() {
    let mut lcd = Lcd::ready(Link::FourBits);
    lcd.timing.address_setup = 50;
    let board = "[parts.hold]\nchip = '74hc573'\npins = { d = ['RS'], le = 'high' }\n\
        [parts.lcd]\nchip = 'hd44780u'\npins = { rs = 'hold.q0', e = 'E', d4 = 'DB4', d5 = 'DB5', d6 = 'DB6', d7 = 'DB7' }";
    assert_eq!(check_board(lcd.print("x").vcd(), board).rules_with("inconclusive"), ["hd44780.address-setup"]);
}

#[test]
fn a_register_takes_its_inputs_on_the_rising_edge() {
    let mut wave = serial();
    wave.set("DATA", true)
        .wait(US)
        .set("CLK", true)
        .wait(US)
        .set("DATA", false)
        .set("AUX", true)
        .wait(US)
        .set("CLK", false)
        .wait(US);
    assert_eq!(outputs(&alone(&wave, "74hc574", "d=DATA,AUX,clk=CLK", &[])), "01");
    assert_eq!(outputs(&alone(&wave, "74hc573", "d=DATA,AUX,le=CLK", &[])), "10");
}

#[test]
fn e_raised_with_rs_fails_at_any_rate_names_the_captured_edge_and_can_be_allowed() {
    let mut lcd = Lcd::ready(Link::Pcf8574);
    lcd.hasty = true;
    lcd.print("I2C backpack").commands(&[0xC0]).print("at 0x27").wait(60 * MS);
    assert_generated("captures/backpack-rs-with-e.sr", lcd.wave.sr(1_000_000, 0.0));
    let path = |name: &str| project(name).to_str().unwrap().to_owned();
    let (capture, board) = (path("captures/backpack-rs-with-e.sr"), path("captures/backpack-rs-with-e.toml"));
    let checked = Bench::new().check(&[&capture, "--board", &board]);
    assert_eq!(
        (checked.rules_with("fail"), checked.text()),
        (vec!["hd44780.address-setup"], vec!["I2C backpack", "at 0x27"])
    );
    let finding = checked.finding("hd44780.address-setup");
    assert!(finding["edge"]["channel"] == "SCL" && finding["edge"]["rising"] == true, "{finding}");
    Bench::new().run(&["check", &capture]).assert_says(&[
        "often works",
        "--allow hd44780.address-setup",
        "backlight on",
    ]);
    let allowed = Bench::new().check(&[&capture, "--allow", "hd44780.address-setup"]);
    assert_eq!((allowed.status, allowed.count("hd44780.address-setup", "allowed")), (0, 3));
    Bench::new().run(&["decode", &capture]).assert_says(&["write to 0x27", "p7..p0 = 01001101", "'I' at 0x00"]);
    assert!(!Bench::new().run(&["decode", &capture, "--part", "lcd"]).stdout.contains("write to"));
}

#[test]
fn reads_reach_the_lcd_past_a_scan_and_other_devices() {
    let mut lcd = Lcd::new(Link::Pcf8574);
    (0x20..0x27).for_each(|address| lcd.i2c(&[address << 1], false));
    lcd.i2c(&[0x38 << 1, 0xAC, 0x33, 0x00], true);
    lcd.init().print("ab").commands(&[0x80]).read(true, b'a').read(true, b'X');
    let checked = check(lcd.vcd(), &["--backpack", "pcf8574"]);
    assert_eq!(
        (checked.rules_with("warn"), checked.count("hd44780.read-mismatch", "pass")),
        (vec!["hd44780.read-mismatch"], 1)
    );
}

#[test]
fn a_preset_names_the_chip_and_its_bits() {
    let mut lcd = Lcd::new(Link::Mcp23008);
    lcd.bits = [1, 0, 2, 3, 4, 5, 6];
    lcd.init().print("Adafruit");
    for args in [&["--backpack", "adafruit-i2c"][..], &[]] {
        let checked = check(lcd.vcd(), args);
        checked.assert_sound();
        assert_eq!((checked.field("chip").as_str(), checked.text()[0]), (Some("mcp23008"), "Adafruit"));
    }
}

#[test]
fn every_i2c_rule_can_be_broken() {
    let mut lcd = Lcd::new(Link::Pcf8574);
    lcd.timing.half_clock = 400;
    lcd.write_port(0x55);
    lcd.i2c(&[0x27 << 1], false);
    let checked = check(lcd.vcd(), &["--chip", "pcf8574"]);
    let all = [
        "i2c.clock-rate",
        "i2c.clock-low",
        "i2c.clock-high",
        "i2c.setup",
        "i2c.start-hold",
        "i2c.stop-setup",
        "i2c.bus-free",
    ];
    assert_eq!((checked.rules_with("fail"), checked.rules_with("warn")), (all.to_vec(), vec!["i2c.no-ack"]));
}

#[test]
fn an_undersampled_register_leaves_the_lcd_behind_it_unblamed() {
    let mut lcd = Lcd::ready(Link::Register);
    let checked = check_board(lcd.print("Too fast to see").wave.sr(950_000, 0.1), LCD_ON_A_REGISTER);
    assert_eq!((checked.verdict(), checked.rules_with("warn")), ("inconclusive", vec!["capture.undersampled"]));
}

#[test]
fn a_broken_netlist_and_an_idle_part_are_named() {
    let bench = Bench::new().with("lcd.vcd", Lcd::ready(Link::Register).print("x").vcd());
    let with = |extra: &str| {
        std::fs::write(bench.path("board.toml"), format!("{LCD_ON_A_REGISTER}{extra}")).unwrap();
        bench.run(&["check", "lcd.vcd", "--board", "board.toml"])
    };
    with("[parts.a]\nchip = 'and'\npins = { in = ['b.y'] }\n[parts.b]\nchip = 'and'\npins = { in = ['a.y'] }")
        .assert_refused(&["loop: a reads b reads a"]);
    with("[parts.a]\nchip = 'and'\npins = { in = ['sr.q8'] }").assert_refused(&[
        "board.toml: line 10",
        "`sr.q8`",
        "outputs of `sr`",
    ]);
    with("[parts.a]\nchip = 'and'\npins = { in = ['sr.q1'] }")
        .assert_says(&["warning[wiring.idle] on a", "never move: in[0] (sr.q1)"]);
}

#[test]
fn bits_that_the_analyzer_cannot_have_read_leave_the_lcd_unblamed() {
    let mut wave = Wave::new(["SER", "SRCLK", "RCLK"]);
    for port in [0x30, 0x34, 0x30, 0x41, 0x45, 0x41, 0x81, 0x85, 0x81, 0xC0, 0xC4, 0xC0].repeat(4) {
        for bit in (0..8).rev() {
            wave.wait(4 * US).set("SER", port >> bit & 1 == 1).wait(130).pulse("SRCLK", 4 * US);
        }
        wave.wait(4 * US).pulse("RCLK", 4 * US).wait(100 * US);
    }
    let checked = check_board(wave.sr(1_000_000, 0.3), LCD_ON_A_REGISTER);
    assert_eq!(checked.verdict(), "inconclusive");
    assert!(checked.message("capture.undersampled").contains("same sample"));
}

#[test]
fn a_repeated_scan_is_no_fault_but_insisting_on_an_empty_address_is() {
    let mut lcd = Lcd::new(Link::Pcf8574);
    (0..4).flat_map(|_| 1..127).for_each(|address| lcd.i2c(&[address << 1], address == 0x27));
    // The port is never written, so there is no verdict; the refusal names what may be the cause.
    let run = |lcd: &mut Lcd| Bench::new().with("capture", lcd.vcd()).run(&["check", "capture", "--chip", "pcf8574"]);
    run(&mut lcd).assert_refused(&["no traffic"]);
    assert!(!run(&mut lcd).stderr.contains("i2c.no-ack"));
    (0..3).for_each(|_| lcd.i2c(&[0x3F << 1], false));
    run(&mut lcd).assert_refused(&["trying 0x3F, and nothing"]);
}

#[test]
fn a_register_whose_strobe_stays_high_lists_every_word() {
    let mut wave = serial();
    wave.set("LATCH", true).wait(US);
    for word in [0x12, 0x34, 0x56] {
        shift_out(&mut wave, word, 8, US, US);
        wave.wait(MS);
    }
    let bench = Bench::new().with("capture", wave.vcd());
    for pins in ["data=DATA,clk=CLK,strobe=high", "data=DATA,clk=CLK,strobe=LATCH"] {
        let listed = bench.run(&["decode", "capture", "--chip", "cd4094", "--pin", pins]);
        listed.assert_says(&["00010010", "00110100", "01010110"]);
    }
}
