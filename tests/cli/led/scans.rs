//! Scans driven straight from ports: what is seen, and each rule.

use super::{assumptions, dots, reading};
use crate::support::led::{self, Dice, Scan, patterns};
use crate::support::{Bench, Checked, MS, Run, US, Wave, check_board};

fn check(scan: &Scan) -> Checked {
    check_board(scan.wave.vcd(), &scan.digits_board())
}

fn run(scan: &Scan, args: &[&str]) -> Run {
    let bench = Bench::new().with("capture", scan.wave.vcd()).with("board.toml", scan.digits_board());
    bench.run(&[args, &["capture", "--board", "board.toml"]].concat())
}

#[track_caller]
fn assert_shows(scan: &Scan, text: &str, warnings: &[&str]) -> Checked {
    let checked = check(scan);
    let mut warned = checked.rules_with("warn");
    warned.sort_unstable();
    assert_eq!((checked.text(), warned), (vec![text], warnings.to_vec()), "{:#}", checked.json["findings"]);
    checked
}

#[test]
fn a_sound_scan_has_its_rate_and_duty_and_no_warning() {
    let checked = assert_shows(Scan::new(4, 8).show(" 1.25", 20, 2 * MS - 2 * US), " 1.25", &[]);
    assert_eq!(reading(&checked, "refresh_hz"), 125.0);
    assert!(reading(&checked, "duty_percent").as_array().unwrap().iter().all(|duty| duty == 24.98));
    for rule in ["led.flicker", "led.ghosting", "led.overlap", "led.stalled", "led.uneven"] {
        assert!(checked.count(rule, "pass") > 15, "{rule}");
    }
}

#[test]
fn the_screen_is_the_last_whole_frame() {
    let mut scan = Scan::new(4, 8);
    scan.show("1234", 10, 2 * MS);
    // The capture begins at the third digit, which must not be taken for the start of a frame.
    scan.wave = scan.wave.from(5 * MS);
    assert_shows(scan.clone().show("567", 1, 2 * MS), "1234", &[]);
    assert_shows(scan.clone().show("5678", 1, 2 * MS), "5678", &[]);
    assert_shows(scan.show("5678", 1, 2 * MS).show("90", 1, 2 * MS), "5678", &[]);
}

#[test]
fn a_picture_that_changes_with_every_frame_is_not_blurred() {
    let mut scan = Scan::new(4, 8);
    (985..=1017).for_each(|count| _ = scan.show(&format!("{count:4}"), 1, 2 * MS));
    assert_shows(scan.show("10", 1, 2 * MS), "1017", &[]);
}

#[test]
fn a_count_that_is_scanned_by_segment_is_not_blurred() {
    let mut scan = Scan::new(4, 8);
    for count in (5416..=5482).chain([5482]) {
        let digits = patterns(&count.to_string());
        for segment in 0..8 {
            let lines = digits.iter().enumerate().map(|(digit, pattern)| (pattern >> segment & 1) << digit).sum();
            scan.turn(lines, 1 << segment, MS);
        }
    }
    assert_shows(&scan, "5482", &[]);
}

#[test]
fn a_simulation_that_counts_round_and_round_in_microseconds_is_not_blurred() {
    let (mut scan, mut single) = (Scan::new(2, 8), Scan::new(1, 8));
    for count in (0..10).cycle().take(46) {
        scan.show(&format!("1{count}"), 3, 20 * US);
        single.hold(1, patterns(&count.to_string())[0], US);
    }
    assert_shows(&scan, "15", &[]);
    assert_shows(&single, "5", &[]);
}

#[test]
fn dimming_that_is_out_of_step_with_the_scan_loses_no_digit() {
    let digits = patterns("1234");
    for (period, on) in [(2040, 700), (1024, 100), (32, 3)] {
        let mut scan = Scan::new(4, 8);
        for now in 0..150_000 + period {
            let digit = now as usize / 1100 % 4;
            scan.hold(u64::from(now % period < on) << digit, digits[digit], US);
        }
        assert_eq!(check(&scan).text(), ["1234"], "{period}");
        assert_eq!(check(&scan).count("led.ghosting", "warn"), 0);
    }
}

#[test]
fn the_order_may_change_with_every_frame() {
    let (mut scan, digits, mut dice) = (Scan::new(6, 8), patterns("123456"), Dice(1));
    for _ in 0..40 {
        let mut order: Vec<usize> = (0..6).collect();
        order.sort_by_cached_key(|_| dice.roll(1000));
        order.into_iter().for_each(|digit| _ = scan.turn(1 << digit, digits[digit], MS));
    }
    assert_shows(&scan, "123456", &[]);
}

#[test]
fn a_long_capture_is_judged_in_stretches_without_seams() {
    let mut scan = Scan::new(4, 8);
    (0..40).for_each(|count| _ = scan.show(&format!("{:4}", count * 37), 60, 250 * US));
    let checked = assert_shows(&scan, "1443", &[]);
    assert!((2390..=2400).contains(&checked.field("transactions").as_u64().unwrap()));
}

#[test]
fn a_slow_scan_flickers_unless_the_board_allows_it() {
    let mut scan = Scan::new(4, 8);
    let checked = assert_shows(scan.show("1234", 8, 10 * MS), "1234", &["led.flicker"]);
    assert!(checked.message("led.flicker").contains("25.0 Hz"));
    check_board(scan.wave.vcd(), &(scan.digits_board() + "limits.refresh = \"20 Hz\"")).assert_sound();
    assert_shows(Scan::new(4, 8).show("1234", 6, 100 * MS), "1234", &["led.flicker"]);
}

#[test]
fn a_delay_after_each_scan_flickers() {
    let mut scan = Scan::new(4, 8);
    (0..6).for_each(|_| _ = scan.show("1234", 1, 2 * MS).hold(0, 0, 100 * MS));
    assert_shows(&scan, "1234", &["led.flicker"]);
    (0..2).for_each(|_| _ = scan.show("  56", 1, 2 * MS).hold(0, 0, 100 * MS));
    assert_shows(&scan, "  56", &["led.flicker"]);
}

#[test]
fn late_segments_are_ghosts_with_their_edge() {
    let checked = assert_shows(Scan::new(4, 8).show_late("1 7-", 10, 200 * US), "1 7-", &["led.ghosting"]);
    let message = checked.message("led.ghosting");
    assert!(message.contains("11 %") && message.contains("rises until") && message.contains("200 us"), "{message}");
    assert_shows(Scan::new(4, 8).show_late("1 7-", 10, 700 * US), "1 7-", &["led.ghosting"]);
    assert_shows(Scan::new(4, 8).show_late("1 7-", 10, 10 * US), "1 7-", &[]);
}

#[test]
fn a_ghost_of_one_sample_is_not_proven() {
    let mut scan = Scan::new(4, 8);
    for (digit, pattern) in patterns("1 7-").into_iter().enumerate().cycle().take(60) {
        scan.wave.set_bits(&scan.lines, 1 << digit).wait(5 * US);
        scan.hold(1 << digit, pattern, 995 * US);
    }
    check_board(scan.wave.sr(10_000, 0.02), &scan.digits_board()).assert_sound();
}

#[test]
fn the_wrong_polarity_is_pointed_out() {
    let mut scan = Scan::new(4, 8);
    let board = scan.show("2345", 5, MS).digits_board() + "segments_active = \"low\"";
    assert!(assumptions(&check_board(scan.wave.vcd(), &board)).contains("segments_active"));
    assert_eq!(assumptions(&check(&scan)), "[]");
}

#[test]
fn a_digit_that_is_turned_off_late_overlaps() {
    let (mut scan, digits) = (Scan::new(4, 8), patterns("1234"));
    for turn in 0..40 {
        let (line, last) = (1 << (turn % 4), 1 << ((turn + 3) % 4));
        scan.hold(line | last, digits[turn % 4], 200 * US).hold(line, digits[turn % 4], 1800 * US);
    }
    let checked = assert_shows(&scan, "1234", &["led.ghosting", "led.overlap"]);
    assert!(checked.message("led.overlap").contains("together for 200 us"));
}

#[test]
fn a_long_overlap_leaves_the_text_alone() {
    let (mut scan, digits) = (Scan::new(4, 8), patterns(" 17.4"));
    for turn in 0..40 {
        let (line, last) = (1 << (turn % 4), 1 << ((turn + 3) % 4));
        scan.hold(line | last, digits[turn % 4], 600 * US).hold(line, digits[turn % 4], 1400 * US);
    }
    assert_shows(&scan, " 17.4", &["led.ghosting", "led.overlap"]);
}

#[test]
fn a_ghost_stays_one_where_the_capture_ends_in_the_turn_after_it() {
    let (mut scan, digits) = (Scan::new(4, 8), patterns("7431"));
    for turn in 0..40 {
        let line = 1 << (turn % 4);
        scan.hold(line, digits[turn % 4], 1400 * US).hold(line, digits[(turn + 1) % 4], 600 * US);
    }
    assert_shows(scan.hold(1, digits[0], 100 * US), "7431", &["led.ghosting"]);
}

#[test]
fn a_stall_is_reported_in_the_middle_and_at_the_end() {
    for stall in [30 * MS, 400 * MS] {
        let mut scan = Scan::new(4, 8);
        scan.show("1234", 10, 2 * MS).show("12", 1, 2 * MS).wave.wait(stall);
        assert!(assert_shows(&scan, "1234", &["led.stalled"]).message("led.stalled").contains("digit 2"));
        assert_eq!(
            assert_shows(scan.show("1234", 10, 2 * MS), "1234", &["led.stalled"]).count("led.stalled", "warn"),
            1
        );
    }
    let mut scan = Scan::new(4, 8);
    scan.show("1234", 10, 2 * MS).wave.wait(500 * MS);
    assert!(assumptions(&check(&scan)).contains("last whole frame"));
    run(&scan, &["screen", "--at", "400ms"]).assert_says(&["\"   4\""]);
}

#[test]
fn a_long_last_digit_is_uneven_and_the_others_are_no_ghosts() {
    for extra in [3 * MS, 15 * MS] {
        let mut scan = Scan::new(4, 8);
        (0..12).for_each(|_| _ = scan.show("1234", 1, 300 * US).wave.wait(extra));
        assert!(assert_shows(&scan, "1234", &["led.uneven"]).message("led.uneven").starts_with("digit 4"));
    }
}

#[test]
fn turns_that_make_up_for_one_shared_resistor_are_even() {
    let mut scan = Scan::new(4, 8);
    for (digit, pattern) in patterns("1871").into_iter().enumerate().cycle().take(48) {
        scan.turn(1 << digit, pattern, 400 * US * u64::from(pattern.count_ones()));
    }
    assert_shows(&scan, "1871", &[]);
}

#[test]
fn blinking_and_a_lamp_test_are_pictures_and_no_faults() {
    let mut scan = Scan::new(4, 8);
    scan.hold(15, 255, 300 * MS);
    (0..2).for_each(|_| _ = scan.show("12.00", 30, 2 * MS).hold(0, 0, 250 * MS));
    assert_shows(&scan, "", &[]);
    let history = run(&scan, &["screen", "--history"]).stdout;
    let texts: Vec<_> = history.lines().filter_map(|line| line.split('"').nth(1)).collect();
    assert_eq!(texts, ["8.8.8.8.", "12.00", "    ", "12.00", "    "]);
    run(&scan, &["screen", "--at", "450ms"]).assert_says(&["\"12.00\""]);
    run(&scan, &["decode"]).assert_says(&["frame", "\"12.00\""]);
}

#[test]
fn a_static_digit_shows_its_last_state_at_any_pace() {
    for step in [MS, 30 * MS, 500 * MS] {
        let mut scan = Scan::new(1, 8);
        // Each pattern is written in two halves.
        patterns("0123456")
            .into_iter()
            .for_each(|pattern| _ = scan.hold(1, pattern & 15, 5 * US).hold(1, pattern, step));
        assert_shows(&scan, "6", &[]);
        assert_shows(scan.hold(1, 0x12, step), "?", &[]);
        assert_shows(scan.hold(1, 0, 60 * MS), "", &[]);
    }
}

#[test]
fn an_interrupt_does_not_make_ghosts_of_the_other_dots() {
    let (mut scan, picture) = (Scan::new(4, 4), [0b1111, 0b0001, 0, 0b1010]);
    for step in 0..16 * 20 {
        let (row, data) = (step / 4 % 4, picture[step / 4 % 4] & 1 << (step % 4));
        scan.hold(1 << row, data, if step % 17 == 16 { 200 * US } else { 5 * US }).hold(1 << row, 0, 7 * US);
    }
    let checked = check_board(scan.wave.vcd(), &scan.matrix_board());
    assert_eq!(dots(&checked), led::dots(&picture, 4));
    checked.assert_sound();
}

#[test]
fn binary_coded_greys_are_no_ghosts() {
    let levels: [[u64; 4]; 3] = [[1, 2, 4, 8], [15, 0, 1, 6], [0, 9, 3, 12]];
    for plane_by_plane in [false, true] {
        let mut scan = Scan::new(3, 4);
        for step in 0..12 * 10 {
            let (row, plane) = if plane_by_plane { (step % 3, step / 3 % 4) } else { (step / 4 % 3, step % 4) };
            let data = (0..4).map(|column| (levels[row][column] >> plane & 1) << column).sum();
            scan.turn(1 << row, data, (100 * US) << plane);
        }
        let checked = check_board(scan.wave.vcd(), &scan.matrix_board());
        assert_eq!(dots(&checked), ["####", "#.##", ".###"], "{plane_by_plane}");
        checked.assert_sound();
    }
}

fn charlieplexed(pairs: &[(usize, usize)]) -> Wave {
    let names = led::numbered("L", 3);
    let mut wave = Wave::new(&names);
    for &(anode, cathode) in pairs.iter().cycle().take(60) {
        names.iter().for_each(|name| _ = wave.set_level(name, 'z'));
        wave.wait(10 * US).set(&names[anode], true).set(&names[cathode], false).wait(MS);
    }
    wave
}

#[test]
fn charlieplexing_needs_the_third_state() {
    let board = "[parts.leds]\nchip = \"charlieplex\"\npins.lines = [\"L0\", \"L1\", \"L2\"]";
    let wave = charlieplexed(&[(0, 1), (2, 0), (1, 0), (2, 1)]);
    let checked = check_board(wave.vcd(), board);
    assert_eq!(dots(&checked), [".#.", "#..", "##."]);
    checked.assert_sound();
    assert_eq!(check_board(wave.sr(1_000_000, 0.0), board).rules_with("warn"), ["led.three-state"]);
}

#[test]
fn one_pin_drives_two_leds_back_to_back() {
    for (levels, picture) in [("1z", [".#", ".."]), ("0z", ["..", "#."]), ("10z", [".#", "#."])] {
        let mut wave = Wave::new(["PIN"]);
        levels.chars().cycle().take(60).for_each(|level| _ = wave.set_level("PIN", level).wait(2 * MS));
        let checked = check_board(wave.vcd(), "[parts.leds]\nchip = \"charlieplex\"\npins.lines = [\"PIN\"]");
        assert_eq!(dots(&checked), picture);
        checked.assert_sound();
    }
}

fn check_capped(wave: &Wave, board: &str) -> Checked {
    let bench = Bench::new().with("capture", wave.vcd()).with("board.toml", board);
    bench.run_capped(64, &["check", "capture", "--board", "board.toml", "--format", "json"]).checked()
}

#[test]
fn a_fast_scan_that_keeps_changing_is_not_searched_anew_for_each_frame() {
    // A picture that never comes again, and an animation that goes round.
    for cycle in [u64::MAX, 500] {
        let (mut scan, mut dice) = (Scan::new(2, 16), Dice(1));
        for turn in 0..60_000 {
            if turn % cycle == 0 {
                dice = Dice(1);
            }
            scan.hold(1 << (turn % 2), dice.roll(0xFFFF) + 1, 500);
        }
        let frames = check_capped(&scan.wave, &scan.matrix_board()).field("transactions").as_u64().unwrap();
        assert!(frames > 29_000, "{frames}");
    }
}

#[test]
fn many_lines_that_pulse_together_fit_in_memory() {
    let mut wave = Wave::new(["P"]);
    (0..35_000).for_each(|_| _ = wave.wait(5 * US).pulse("P", 5 * US));
    let pins = format!("rows = {:?}, columns = {:?}", ["P"; 64], ["P"; 8]);
    let checked = check_capped(&wave, &format!("[parts.matrix]\nchip = 'led-matrix'\npins = {{ {pins} }}"));
    assert_eq!(dots(&checked), ["########"; 64]);
}

#[test]
fn a_slow_scan_goes_dark_only_after_two_frames() {
    let pictures = |pause: u64| {
        let mut scan = Scan::new(4, 8);
        scan.show("1234", 6, 10 * MS).hold(0, 0, pause).show("1234", 6, 10 * MS);
        run(&scan, &["screen", "--history"]).stdout.matches('┌').count()
    };
    assert_eq!((pictures(70 * MS), pictures(90 * MS)), (1, 3));
}
