//! The HD44780 on a direct bus.

use crate::support::lcd::{Lcd, Link};
use crate::support::{Bench, Checked, MS, US, Wave, assert_generated, check, project};

#[test]
fn text_straight_after_clear_is_lost_and_each_differing_cell_is_traced() {
    let mut lcd = Lcd::ready(Link::FourBits);
    lcd.print("Starting...").wait(300_000 * US);
    lcd.send(false, 0x01).wait(390 * US);
    lcd.timing.after_byte = 390 * US;
    lcd.print("Battery 3.61 V").commands(&[0xC0]).print("Charging").wait(200_000 * US);
    assert_generated("captures/lcd-no-wait-after-clear.vcd", lcd.vcd());
    let checked = check(lcd.vcd(), &[]);
    assert_eq!(
        (checked.text(), checked.intended_text()),
        (vec!["tery 3.61 V", "Charging"], vec!["Battery 3.61 V", "Charging"])
    );
    assert_eq!((checked.status, checked.count("hd44780.busy", "fail")), (1, 3));
    assert!(checked.message("hd44780.busy").starts_with("3 characters were lost"));
    let differences = checked.field("differences").as_array().unwrap();
    assert!(
        differences.len() == 13 && differences.iter().all(|cell| cell["rule"] == "hd44780.busy" && cell["row"] == 0),
        "{differences:?}"
    );
}

fn after(link: Link, traffic: impl FnOnce(&mut Lcd) -> &mut Lcd, args: &[&str]) -> Checked {
    check(traffic(&mut Lcd::ready(link)).vcd(), args)
}

#[test]
fn real_recordings_show_what_their_modules_showed() {
    let recordings = [
        ("blink", ["hello, world!", ""], "pass"),
        ("customcharacter", ["I ₀ Arduino! ₁", "    ₃"], "pass"),
        ("power", ["hello, world!", ""], "inconclusive"),
        ("reset-init-hello", ["Hello LCD", "00unter 0x0"], "pass"),
        ("scroll", ["d!", ""], "inconclusive"),
    ];
    for (name, text, verdict) in recordings {
        let checked = check(std::fs::read(project(&format!("captures/hd44780-{name}.sr"))).unwrap(), &[]);
        assert_eq!((checked.text(), checked.verdict()), (text.to_vec(), verdict), "{name}");
    }
}

#[test]
fn each_size_shows_its_own_addresses() {
    let two_lines = |lcd: &mut Lcd| _ = lcd.print("0123456789abcdefghijABCDEFGHIJKLMNOPQRSTzyxwvutsrqponmlkjihg");
    let sizes: [(&str, &[&str]); 6] = [
        ("8x2", &["01234567", "zyxwvuts"]),
        ("16x1", &["01234567zyxwvuts"]),
        ("16x1-linear", &["0123456789abcdef"]),
        ("16x4", &["0123456789abcdef", "zyxwvutsrqponmlk", "ghijABCDEFGHIJKL", "jihg"]),
        ("20x4", &["0123456789abcdefghij", "zyxwvutsrqponmlkjihg", "ABCDEFGHIJKLMNOPQRST", ""]),
        ("24x2", &["0123456789abcdefghijABCD", "zyxwvutsrqponmlkjihg"]),
    ];
    let mut lcd = Lcd::ready(Link::FourBits);
    two_lines(&mut lcd);
    for (size, rows) in sizes {
        assert_eq!(check(lcd.vcd(), &["--size", size]).text(), rows, "{size}");
    }
    assert_eq!(
        after(Link::FourBits, |lcd| lcd.commands(&[0x20]).print("0123456789abcdef"), &["--size", "16x1"]).text(),
        ["0123456789abcdef"]
    );
}

#[test]
fn a_second_enable_makes_a_40x4() {
    let mut lcd = Lcd::ready(Link::FourBits);
    lcd.wave.add("E2");
    lcd.print("Upper half").enable = "E2";
    lcd.init().commands(&[0xC0]).print("Lower half");
    let checked = check(lcd.vcd(), &[]);
    checked.assert_sound();
    assert_eq!(checked.text(), ["Upper half", "", "", "Lower half"]);
    assert_eq!(check(lcd.wave.anonymous(&[3, 1, 7, 0, 2, 4, 6, 5]).vcd(), &[]).text(), checked.text());
}

#[test]
fn the_rom_decides_what_a_code_looks_like() {
    for (rom, text) in [("a00", "¥ｱ"), ("a02", "\\±"), ("cyrillic", "¢Я")] {
        assert_eq!(after(Link::EightBits, |lcd| lcd.print([0x5C, 0xB1]), &["--rom", rom]).text()[0], text);
    }
}

#[test]
fn a_ready_flag_ends_the_wait_and_a_busy_one_forbids_the_write() {
    for link in [Link::FourBits, Link::EightBits] {
        let polled = after(link, |lcd| lcd.send(true, b'a').read(false, 0x80).read(false, 0x01).print("b"), &[]);
        polled.assert_sound();
        assert_eq!(polled.count("hd44780.busy-flag", "pass"), 1);
        let ignored = after(link, |lcd| lcd.send(true, b'a').read(false, 0x80).print("bc"), &[]);
        assert_eq!((ignored.count("hd44780.busy-flag", "fail"), ignored.text()[0]), (1, "ac"));
    }
}

#[test]
fn what_is_read_back_is_held_against_the_model() {
    let read_back = |first: u8| {
        after(
            Link::FourBits,
            |lcd| lcd.print("ab").commands(&[0x80]).read(true, first).wait(60 * US).read(true, b'b'),
            &[],
        )
    };
    read_back(b'a').assert_sound();
    assert!(read_back(b'x').message("hd44780.read-mismatch").contains("0x78, but by the replay the cell holds 0x61"));
    let stale = after(Link::FourBits, |lcd| lcd.print("a").read(true, b'a'), &[]);
    assert!(stale.message("hd44780.read-mismatch").contains("stale"));
}

#[test]
fn a_read_shorter_than_the_data_delay_fails() {
    let mut lcd = Lcd::ready(Link::EightBits);
    lcd.timing.width = 159;
    assert_eq!(check(lcd.read(false, 0).vcd(), &[]).count("hd44780.read-delay", "fail"), 1);
}

#[test]
fn an_undefined_line_fails_only_where_it_is_read() {
    let mut lcd = Lcd::ready(Link::EightBits);
    lcd.wave.set("RS", true).set_level("DB2", 'x').wait(US).pulse("E", US).wait(US);
    assert!(check(lcd.vcd(), &[]).message("hd44780.undefined-level").contains("d2"));
    let mut lcd = Lcd::ready(Link::FourBits);
    let mut open = Wave::new(["DB0", "DB1", "DB2", "DB3"]);
    open.names.clone().iter().for_each(|line| _ = open.set_level(line, 'z'));
    lcd.print("Four of eight").wave.merge(&open);
    let checked = check(lcd.vcd(), &[]);
    checked.assert_sound();
    assert_eq!(checked.text()[0], "Four of eight");
}

#[test]
fn the_wait_after_power_on_is_checked_only_with_vcc() {
    let powered = |wait: u64| {
        let mut lcd = Lcd::new(Link::FourBits);
        lcd.wave.add("VCC");
        lcd.wave.set("VCC", true).wait(wait);
        check(lcd.init().print("On").vcd(), &[])
    };
    powered(16 * MS).assert_sound();
    assert!(powered(3 * MS).message("hd44780.init-wait").contains("after power-on"));
}

#[test]
fn text_after_a_glyph_and_a_missing_address_warn() {
    let glyph = [0x00, 0x0A, 0x1F, 0x1F, 0x0E, 0x04, 0x00, 0x00];
    assert!(
        after(Link::FourBits, |lcd| lcd.commands(&[0x40]).print(glyph).print("Love"), &[])
            .message("hd44780.text-in-cgram")
            .contains("\"Love\"")
    );
    after(
        Link::FourBits,
        |lcd| lcd.commands(&[0x40]).print(glyph.map(|row| row | 0x40)).commands(&[0x80]).print([0]),
        &[],
    )
    .assert_sound();
    let with_degree = after(Link::FourBits, |lcd| lcd.commands(&[0x40]).print(glyph).print(b"23\xDFC"), &[]);
    assert!(with_degree.message("hd44780.text-in-cgram").contains("\"23?C\""));
    let folded = after(Link::FourBits, |lcd| lcd.commands(&[0xA8]).print("Two"), &[]);
    assert_eq!((folded.count("hd44780.address-range", "warn"), folded.text()), (1, vec!["", "Two"]));
}

#[test]
fn ordinary_starts_are_no_faults() {
    let mut floating = Lcd::new(Link::FourBits);
    floating.wave.set("E", true).set("RS", true).wait(30 * MS).set("RS", false).wait(30 * MS).set("E", false).wait(MS);
    let mut twice = Lcd::ready(Link::FourBits);
    let mut mid_byte = Lcd::ready(Link::FourBits);
    mid_byte.print("Old").strobe(true, 0x40).wait(20 * MS);
    for lcd in [&mut floating, &mut twice, &mut mid_byte] {
        let checked = check(lcd.init().print("New").vcd(), &[]);
        checked.assert_sound();
        assert_eq!(checked.text(), ["New", ""]);
    }
    let mut brief = Lcd::new(Link::FourBits);
    check(brief.strobe(false, 0x20).wait(100 * US).commands(&[0x28, 0x0E, 0x06]).print("Hi").vcd(), &[]).assert_sound();
}

#[test]
fn a_recalled_limit_only_warns_and_a_chip_file_can_set_its_own() {
    let mut lcd = Lcd::ready(Link::FourBits);
    (lcd.timing.width, lcd.timing.address_setup, lcd.timing.data_setup, lcd.timing.rest) = (300, 100, 300, 400);
    let bench = Bench::new().with("lcd.vcd", lcd.print("x").vcd());
    bench.check(&["lcd.vcd"]).assert_sound();
    let recalled = bench.check(&["lcd.vcd", "--chip", "st7066u"]);
    assert!(recalled.verdict() == "pass" && recalled.message("hd44780.enable-cycle").contains("recalled"));
    assert_eq!(
        bench.check(&["lcd.vcd", "--supply", "3.3"]).rules_with("fail"),
        ["hd44780.enable-width", "hd44780.enable-cycle"]
    );
    let own =
        "name = 'slow'\nlike = 'hd44780u'\n[[limits]]\nsource = 'bench test'\nvalues = { enable-width = '0.45 us' }";
    assert_eq!(
        bench.with("slow.toml", own).check(&["lcd.vcd", "--chip", "slow.toml"]).rules_with("fail"),
        ["hd44780.enable-width"]
    );
}

#[test]
fn a_line_that_moves_in_the_sample_of_the_edge_puts_the_byte_in_doubt() {
    let mut lcd = Lcd::ready(Link::EightBits);
    lcd.timing.data_hold = 30;
    let bench = Bench::new().with("lcd.sr", lcd.print("A").wave.sr(2_000_000, 0.5));
    let checked = bench.check(&["lcd.sr"]);
    assert_eq!(
        (checked.text()[0], checked.rules_with("inconclusive")),
        ("A", vec!["hd44780.data-setup", "hd44780.data-hold"])
    );
    bench.run(&["decode", "lcd.sr"]).assert_says(&["'A' at 0x00 (in doubt"]);
}

#[test]
fn a_capture_that_starts_on_the_low_nibble_of_an_address_is_no_initialisation() {
    for address in [0xC2, 0xC3] {
        let mut lcd = Lcd::ready(Link::FourBits);
        let start = lcd.strobe(false, address).wave.now;
        lcd.strobe(false, address << 4).wait(70 * US).print("42%").commands(&[0x80]).print("Level");
        let checked = check(lcd.wave.from(start).wait(MS).vcd(), &[]);
        checked.assert_sound();
        assert_eq!(checked.text(), ["Level", ""], "{address:X}");
    }
}

#[test]
fn bytes_whose_low_nibbles_are_all_alike_are_still_bytes() {
    let mut lcd = Lcd::ready(Link::EightBits);
    let start = lcd.wave.now;
    lcd.commands(&[0x80]).print("000 0").commands(&[0xC0]).print("0 000");
    let checked = check(lcd.wave.from(start).wait(MS).vcd(), &[]);
    checked.assert_sound();
    assert_eq!(checked.text(), ["000 0", "0 000"]);
}

#[test]
fn a_phase_that_was_guessed_in_a_long_run_is_not_held_against_the_board() {
    for first in 0..2 {
        let mut lcd = Lcd::new(Link::FourBits);
        for _ in first..700 {
            lcd.strobe(true, 0xF0).wait(70 * US);
        }
        let checked = check(lcd.commands(&[0x01]).print("Done").vcd(), &[]);
        checked.assert_sound();
        assert_eq!(checked.text()[0], "Done");
    }
}

#[test]
fn polls_and_a_brief_stray_strobe_may_precede_the_switch_to_4_bits() {
    let (mut polled, mut stray) = (Lcd::new(Link::FourBits), Lcd::new(Link::FourBits));
    polled.read(false, 0x00).strobe(false, 0x20).read(false, 0x00);
    stray.strobe(true, 0xF0).wait(20 * MS).strobe(false, 0x20).wait(100 * US);
    for lcd in [&mut polled, &mut stray] {
        let checked = check(lcd.commands(&[0x28, 0x0C, 0x01]).print("Ready").vcd(), &[]);
        checked.assert_sound();
        assert_eq!(checked.text()[0], "Ready");
    }
}

#[test]
fn a_surplus_nibble_fails_after_a_short_reset_and_before_a_pause() {
    let mut short_reset = Lcd::new(Link::FourBits);
    short_reset.strobe(false, 0x30).wait(5 * MS).commands(&[0x20, 0x28, 0x0C, 0x01]).print("Hi");
    let mut paused = Lcd::ready(Link::FourBits);
    paused.wave.add("E2");
    paused.print("Hi").strobe(true, 0x40).wait(100 * MS).commands(&[0xC0]).print("there");
    for lcd in [&mut short_reset, &mut paused] {
        assert!(check(lcd.vcd(), &[]).rules_with("fail").contains(&"hd44780.nibble-sync"));
    }
}

#[test]
fn a_read_of_data_does_not_end_the_wait_after_home() {
    let checked = after(Link::EightBits, |lcd| lcd.send(false, 0x02).read(true, b' ').wait(100 * US).print("a"), &[]);
    assert_eq!(checked.rules_with("fail"), ["hd44780.busy"]);
}

#[test]
fn a_floating_rw_is_undefined_although_it_makes_a_read() {
    let mut lcd = Lcd::ready(Link::EightBits);
    lcd.print("a").wave.set_level("RW", 'z').wait(US).pulse("E", US).wait(US);
    assert!(check(lcd.vcd(), &[]).message("hd44780.undefined-level").contains("rw"));
}

#[test]
fn rs_that_is_set_while_e_idles_high_misses_its_setup_time() {
    let mut lcd = Lcd::ready(Link::EightBits);
    lcd.wave.set("E", true).wait(50 * US).set("RS", true).wait(US).set("E", false);
    assert_eq!(check(lcd.vcd(), &[]).rules_with("fail"), ["hd44780.address-setup"]);
}

#[test]
fn a_ws0010_times_only_rs_and_is_put_in_step_by_five_zeros() {
    let mut lcd = Lcd::new(Link::FourBits);
    lcd.timing.after_clear = 7 * MS;
    lcd.init().print("Old").strobe(true, 0x40).wait(20 * MS);
    for nibble in [0, 0, 0, 0, 0, 0x20] {
        lcd.strobe(false, nibble).wait(100 * US);
    }
    lcd.commands(&[0x28, 0x0C, 0x01]).print("New").commands(&[0x80]);
    lcd.wave.set("RW", true).pulse("E", US).wait(US).pulse("E", US).set("RW", false);
    let checked = check(lcd.vcd(), &["--chip", "ws0010"]);
    assert_eq!((checked.verdict(), checked.text()[0]), ("pass", "New"));
}

#[test]
fn pins_that_float_briefly_and_fall_together_are_no_fault() {
    let mut lcd = Lcd::new(Link::FourBits);
    let all = ["RS", "E", "DB4", "DB5", "DB6", "DB7"];
    lcd.wave.set_bits(&all, 0x3F).wait(MS).set_bits(&all, 0).wait(20 * MS);
    check(lcd.init().print("Up").vcd(), &[]).assert_sound();
}

#[test]
fn a_pause_after_the_first_nibble_does_not_confuse_a_40x4() {
    let mut lcd = Lcd::new(Link::FourBits);
    lcd.wave.add("E2");
    lcd.strobe(false, 0x20).wait(100 * MS).commands(&[0x28, 0x0C, 0x01]).print("Slow start");
    let checked = check(lcd.vcd(), &[]);
    checked.assert_sound();
    assert_eq!(checked.text()[0], "Slow start");
}

#[test]
fn a_shifted_16x1_may_turn_out_to_be_split() {
    let mut lcd = Lcd::new(Link::EightBits);
    lcd.commands(&[0x1C, 0xC0]).print("ab");
    assert_eq!(check(lcd.vcd(), &["--size", "16x1"]).text(), ["         ab"]);
}
