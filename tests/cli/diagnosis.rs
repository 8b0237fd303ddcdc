//! One cause, and not a hundred consequences.

use crate::support::lcd::{Lcd, Link, Timing};
use crate::support::{Bench, Checked, MS, US, check};

fn sound(link: Link) -> Lcd {
    let mut lcd = Lcd::ready(link);
    lcd.print("Water level 73%").commands(&[0xC0]).print("Pump is running");
    lcd
}

fn first_finding(checked: &Checked) -> &str {
    checked.json["findings"][0]["rule"].as_str().unwrap_or("none")
}

#[test]
fn any_two_exchanged_wires_are_named_with_the_screen_that_they_would_give() {
    let lines = ["RS", "E", "DB4", "DB5", "DB6", "DB7"];
    for (index, a) in lines.iter().enumerate() {
        for b in &lines[index + 1..] {
            let checked = check(sound(Link::FourBits).wave.swap(a, b).vcd(), &[]);
            assert_eq!(first_finding(&checked), "wiring.swapped", "{a} and {b}");
            let finding = checked.finding("wiring.swapped");
            assert_eq!(finding["excerpt"][0], "|Water level 73% |", "{a} and {b}");
            assert_eq!(finding["pins"].as_array().unwrap().len(), 2, "{a} and {b}");
        }
    }
    assert!(
        check(sound(Link::EightBits).wave.swap("DB0", "DB1").vcd(), &[])
            .message("wiring.swapped")
            .contains("d0=DB1 and d1=DB0")
    );
    for (a, b) in [("DB4", "DB5"), ("DB6", "DB7")] {
        assert_eq!(
            first_finding(&check(sound(Link::EightBits).wave.swap(a, b).vcd(), &[])),
            "wiring.swapped",
            "{a} and {b}"
        );
    }
}

#[test]
fn a_stuck_line_is_named_at_either_level() {
    let four = ["RS", "DB4", "DB5", "DB6", "DB7"].map(|line| (Link::FourBits, line));
    for (link, line) in four.into_iter().chain(["DB0", "DB3", "DB6"].map(|line| (Link::EightBits, line))) {
        for high in [false, true] {
            let checked = check(sound(link).wave.stick(line, high).vcd(), &[]);
            assert_eq!(first_finding(&checked), "wiring.stuck", "{line} {high}");
            assert!(checked.message("wiring.stuck").contains(line));
        }
    }
    let no_strobe = Bench::new().with("lcd.vcd", sound(Link::FourBits).wave.stick("E", false).vcd());
    no_strobe.run(&["check", "lcd.vcd"]).assert_refused(&["nothing was decoded", "e (E) stays low"]);
}

#[test]
fn an_8_bit_driver_on_four_wires_is_named() {
    let mut lcd = Lcd::new(Link::FourBits);
    lcd.nibbles = false;
    assert_eq!(first_finding(&check(lcd.init().print("Hello").vcd(), &[])), "wiring.bus-width");
}

#[test]
fn a_slow_analyzer_is_not_the_fault_of_the_board() {
    for link in [Link::FourBits, Link::EightBits] {
        let checked = check(sound(link).wave.sr(330_000, 0.2), &[]);
        assert_eq!(
            (checked.verdict(), checked.rules_with("warn")),
            ("inconclusive", vec!["capture.undersampled"]),
            "{link:?}"
        );
    }
}

#[test]
fn what_put_the_nibbles_out_of_step_is_named() {
    let slip = |cause: &dyn Fn(&mut Lcd), words: &str| {
        let mut lcd = Lcd::ready(Link::FourBits);
        cause(lcd.print("Speed"));
        let checked = check(lcd.print(" 42").commands(&[0xC0]).print("Trip").vcd(), &[]);
        assert_eq!(first_finding(&checked), "hd44780.nibble-sync", "{words}");
        assert!(checked.message("hd44780.nibble-sync").contains(words), "{}", checked.message("hd44780.nibble-sync"));
        checked
    };
    let glitch = slip(&|lcd| _ = lcd.wave.pulse("E", 300).wait(70 * US), "a glitch of 300 ns on E");
    assert_eq!(glitch.intended_text(), ["Speed 42", "Trip"]);
    assert_eq!(glitch.field("differences")[0]["time_ns"], glitch.finding("hd44780.nibble-sync")["time_ns"]);
    slip(&|lcd| _ = lcd.strobe(true, 0x40).wait(20 * US).commands(&[0xC8]).strobe(true, 0x10).wait(70 * US), "cut in");
    slip(&|lcd| _ = lcd.cycle(false, true, 0x00), "a read had one strobe");
    slip(&|lcd| _ = lcd.strobe(true, 0x40).wait(50 * MS).commands(&[0x28, 0x0C]), "restarted");
    let mut doubled = Lcd::new(Link::FourBits);
    for wait in [4500, 150, 100] {
        doubled.strobe(false, 0x30).wait(wait * US);
    }
    doubled.commands(&[0x28, 0x28, 0x0C, 0x01]).print("Hi");
    assert!(check(doubled.vcd(), &[]).message("hd44780.nibble-sync").contains("sent as two nibbles"));
    assert_eq!(check(doubled.vcd(), &["--chip", "st7066u"]).text()[0], "Hi");
}

#[test]
fn delays_that_are_all_short_lead_and_their_consequences_are_folded() {
    let vcd = sound(Link::FourBits).vcd();
    let ten_times_as_fast = Bench::new().with("lcd.vcd", vcd.replace("1 ns", "100 ps"));
    assert_eq!(first_finding(&ten_times_as_fast.check(&["lcd.vcd"])), "hd44780.delays-short");
    ten_times_as_fast.run(&["check", "lcd.vcd"]).assert_says(&["hence: hd44780.enable-width fails", "F_CPU"]);
}

#[test]
fn a_display_that_cannot_show_its_text_says_why() {
    let warnings = |init: &[u8], rest: &dyn Fn(&mut Lcd) -> &mut Lcd, args: &[&str]| {
        let mut lcd = Lcd::new(Link::EightBits);
        check(rest(lcd.commands(init).print("First")).vcd(), args).rules_with("warn").join(" ")
    };
    let usual = [0x38, 0x0C, 0x01];
    assert_eq!(warnings(&[0x38, 0x08, 0x01], &|lcd| lcd, &[]), "hd44780.display-off");
    assert_eq!(warnings(&[0x30, 0x0C, 0x01], &|lcd| lcd.commands(&[0xC0]).print("Second"), &[]), "hd44780.one-line");
    assert_eq!(warnings(&usual, &|lcd| lcd.print(" and far too long"), &["--size", "16x2"]), "hd44780.off-screen");
    assert_eq!(warnings(&usual, &|lcd| lcd.print(" and far too long").commands(&[0x18]), &["--size", "16x2"]), "");
    assert_eq!(
        warnings(
            &usual,
            &|lcd| lcd.commands(&[0x94]).print("Three").commands(&[0xD4]).print("Four"),
            &["--size", "16x4"]
        ),
        "hd44780.off-screen"
    );
}

#[test]
fn unusual_but_sound_traffic_is_not_called_a_wiring_fault() {
    let texts: [&[u8]; 5] = [
        b"0123",
        b"TEMPERATURE",
        b"\xA8p\xB8\xB3e\xBF \xBC\xB8p \xE0\xE3\xE1",
        b"\xFF\xFF\xFF\xFF",
        b"\xBA\xDD\xC6\xC1\xCA \xBE\xB6\xB2",
    ];
    for link in [Link::FourBits, Link::EightBits] {
        for text in texts {
            let mut lcd = Lcd::ready(link);
            let ready = lcd.wave.now;
            lcd.commands(&[0x02]).print(text).commands(&[0x02]).print(text);
            check(lcd.vcd(), &[]).assert_sound();
            check(lcd.wave.from(ready).vcd(), &[]).assert_sound();
        }
    }
}

fn assert_blames_the_analyzer(lcd: &Lcd, hertz: u64) {
    let checked = check(lcd.wave.sr(hertz, 0.3), &[]);
    assert_eq!((checked.verdict(), checked.rules_with("warn")), ("inconclusive", vec!["capture.undersampled"]));
}

fn timed(link: Link, change: impl FnOnce(&mut Timing)) -> Lcd {
    let mut lcd = Lcd::new(link);
    change(&mut lcd.timing);
    lcd.init().print("Water level 73%").commands(&[0xC0]).print("Pump is running");
    lcd
}

#[test]
fn strobes_that_run_together_are_not_the_fault_of_the_board() {
    let lcd = timed(Link::FourBits, |timing| (timing.width, timing.address_setup, timing.rest) = (50 * US, 200, US));
    assert_blames_the_analyzer(&lcd, 333_000);
}

#[test]
fn pauses_of_which_not_one_is_seen_are_not_the_fault_of_the_board() {
    // Each pause between two nibbles lies in the middle of a sample period of 10 us.
    let mut lcd = Lcd::new(Link::FourBits);
    (lcd.timing.width, lcd.timing.data_setup, lcd.timing.address_setup, lcd.timing.rest) = (39 * US, 39_500, 500, 500);
    lcd.wait(7 * US).init().print("Water level 73%").commands(&[0xC0]).print("Pump runs");
    check(lcd.vcd(), &[]).assert_sound();
    let checked = check(lcd.wave.sr(100_000, 0.3), &[]);
    assert_eq!((checked.verdict(), checked.rules_with("warn")), ("inconclusive", vec!["capture.undersampled"]));
    assert!(checked.message("capture.undersampled").contains("carry two values"));
}

#[test]
fn rs_that_moves_under_a_high_e_fails_unless_a_pause_may_hide_there() {
    let mut lcd = Lcd::ready(Link::EightBits);
    for (rs, byte) in [(true, b'O'), (false, 0xC0), (true, b'K')] {
        let data = ["DB0", "DB1", "DB2", "DB3", "DB4", "DB5", "DB6", "DB7"];
        lcd.wave.set("E", true).wait(60 * US).set("RS", rs).set_bits(&data, byte.into());
        lcd.wave.wait(60 * US).set("E", false).wait(200 * US);
    }
    let late = lcd.wave.from(lcd.wave.now - MS);
    assert_eq!(check(late.sr(500_000, 0.3), &[]).rules_with("fail"), ["hd44780.address-setup"]);
    assert_eq!(check(late.sr(50_000, 0.3), &[]).verdict(), "inconclusive");
}

#[test]
fn a_byte_that_is_paired_across_two_missed_strobes_accuses_nobody() {
    let mut lcd = Lcd::new(Link::FourBits);
    lcd.timing.rest = 7 * US;
    lcd.init().print("Wat").strobe(true, b'e').wait(70 * US).strobe(true, b'r' << 4).wait(70 * US);
    lcd.print("ab").strobe(true, b'c').wait(70 * US).print("def").strobe(true, b'g' << 4).wait(70 * US).print("hi");
    let checked = check(lcd.wave.sr(500_000, 0.3), &[]);
    assert_eq!((checked.verdict(), checked.rules_with("warn")), ("inconclusive", vec!["capture.undersampled"]));
}

#[test]
fn data_that_is_set_within_a_sample_of_the_edge_is_not_the_fault_of_the_board() {
    for link in [Link::FourBits, Link::EightBits] {
        let lcd = timed(link, |timing| (timing.width, timing.data_setup) = (20 * US, 200));
        assert_blames_the_analyzer(&lcd, 1_013_000);
    }
}

#[test]
fn a_poll_whose_answer_may_have_been_missed_leaves_the_wait_open() {
    let mut lcd = Lcd::ready(Link::EightBits);
    for character in *b"Polled" {
        lcd.send(true, character).wait(20 * US).wave.set("RS", false).set("RW", true).set("DB7", true).wait(US);
        lcd.wave.set("E", true).wait(150).set("DB7", false).wait(250).set("E", false).wait(1_030);
    }
    let checked = check(lcd.wave.sr(3_000_000, 0.3), &[]);
    assert_eq!((checked.verdict(), checked.text()[0]), ("inconclusive", "Polled"));
}

#[test]
fn a_slip_is_proven_where_no_strobe_can_have_been_missed() {
    let mut lcd = Lcd::ready(Link::FourBits);
    lcd.print("Speed").strobe(true, 0x40).wait(70 * US).commands(&[0xC0]).print("Trip");
    assert!(check(lcd.wave.sr(670_000, 0.3), &[]).rules_with("fail").contains(&"hd44780.nibble-sync"));
}

#[test]
fn exchanged_wires_are_named_although_a_line_is_idle() {
    let mut one_row = Lcd::ready(Link::EightBits);
    one_row.print("Water level 73%").wave.swap("RS", "E");
    let mut text_as_reads = sound(Link::FourBits);
    text_as_reads.wave.swap("RS", "RW");
    for lcd in [&mut one_row, &mut text_as_reads] {
        assert_eq!(check(lcd.vcd(), &[]).finding("wiring.swapped")["excerpt"][0], "|Water level 73% |");
    }
}

#[test]
fn an_8_bit_driver_that_chooses_4_bits_is_named() {
    let mut lcd = Lcd::ready(Link::EightBits);
    assert!(check(lcd.commands(&[0x28]).print("Humidity").vcd(), &[]).message("wiring.bus-width").contains("4 bits"));
}
