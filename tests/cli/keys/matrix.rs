//! The `keypad.` rules on a matrix, and matrices out of the ordinary.

use super::firmware::{Firmware, Style};
use super::rig::{Mode, Rig, Stroke};
use super::{assert_refused, complaints, keys, matrix_board, presses, reading};
use crate::support::{Checked, MS, US, check_board};

const PHONE: &str = "keys = ['123', '456', '789', '*0#']\n";

fn firmware(style: Style) -> Firmware {
    Firmware { style, step: 0, dwell: 100 * US, pause: MS }
}

/// A phone keypad with driven columns. A stroke is a key and its times in milliseconds.
fn phone(strokes: &[(char, u64, u64)]) -> Rig {
    let stroke = |&(key, down, up): &(char, u64, u64)| {
        let place = "123456789*0#".find(key).unwrap();
        Stroke::clean(place % 3, place / 3, down, up)
    };
    Rig::new(3, 4, false, strokes.iter().map(stroke).collect())
}

fn scan(mut rig: Rig, firmware: Firmware, until_ms: u64, options: &str) -> Checked {
    firmware.run(&mut rig, until_ms * MS);
    check_board(rig.wave.vcd(), &(matrix_board(&rig, firmware.style, false, false) + PHONE + options))
}

#[test]
fn a_scan_with_no_press_passes() {
    let report = scan(phone(&[]), firmware(Style::Floating), 50, "");
    assert_eq!((report.verdict(), keys(&report), complaints(&report)), ("pass", vec![], vec![]));
    assert_eq!(reading(&report, "scan"), "columns");
}

#[test]
fn the_fourth_corner_is_a_finding_and_no_press() {
    for style in [Style::Floating, Style::OpenDrain, Style::QuickCheck, Style::Expander] {
        let report = scan(phone(&[('1', 20, 200), ('2', 70, 280), ('4', 120, 260)]), firmware(style), 320, "");
        assert_eq!((keys(&report), complaints(&report)), (vec!["1", "2", "4"], vec!["keypad.ghost"]), "{style:?}");
    }
}

#[test]
fn a_third_key_that_cannot_be_told_from_its_ghost_is_not_listed() {
    let report = scan(phone(&[('1', 20, 250), ('2', 70, 280), ('4', 120, 200)]), firmware(Style::Floating), 320, "");
    assert_eq!((keys(&report), complaints(&report)), (vec!["1", "2"], vec!["keypad.ghost"]));
}

#[test]
fn with_diodes_a_rectangle_is_four_presses() {
    let mut rig = phone(&[('1', 20, 250), ('2', 60, 250), ('4', 100, 250), ('5', 140, 250)]);
    rig.diodes = true;
    let report = scan(rig, firmware(Style::Parked), 300, "");
    assert_eq!((keys(&report), complaints(&report)), (vec!["1", "2", "4", "5"], vec![]));
}

#[test]
fn two_keys_of_a_row_make_push_pull_columns_fight() {
    let strokes = [('4', 20, 150), ('6', 70, 200)];
    let report = scan(phone(&strokes), firmware(Style::Parked), 250, "");
    assert_eq!((keys(&report), complaints(&report)), (vec!["4", "6"], vec!["keypad.contention"]));
    assert!(complaints(&scan(phone(&strokes), firmware(Style::Floating), 250, "")).is_empty());
}

#[test]
fn a_long_bounce_is_one_press_and_a_warning_whose_limit_can_be_moved() {
    let bouncing = || {
        let mut rig = phone(&[('8', 20, 120)]);
        rig.strokes[0].bounce = [3, 6, 10, 16].map(|at| at * MS).to_vec();
        rig
    };
    let report = scan(bouncing(), firmware(Style::Floating), 200, "");
    assert_eq!((keys(&report), complaints(&report)), (vec!["8"], vec!["keypad.bounce"]));
    assert_eq!(presses(&report).next().unwrap()["bounces"], 4);
    assert!(complaints(&scan(bouncing(), firmware(Style::Floating), 200, "limits = { bounce = '18 ms' }")).is_empty());
}

#[test]
fn a_slow_scan_warns_but_a_rest_after_a_key_does_not() {
    let slow = Firmware { pause: 80 * MS, ..firmware(Style::Floating) };
    assert_eq!(complaints(&scan(phone(&[]), slow, 500, "")), ["keypad.scan-rate"]);
    let report = scan(phone(&[('5', 30, 400)]), firmware(Style::Blocking), 500, "");
    assert_eq!((keys(&report), complaints(&report)), (vec!["5"], vec![]));
}

#[test]
fn a_slow_scan_warns_however_busy_the_keypad_is() {
    let slow = Firmware { pause: 100 * MS, ..firmware(Style::Floating) };
    let rig = phone(&[('1', 50, 250), ('2', 350, 550), ('3', 650, 850), ('4', 950, 1150)]);
    assert_eq!(complaints(&scan(rig, slow, 1100, "")), ["keypad.scan-rate"]);
}

#[test]
fn a_row_that_recovers_late_warns_and_adds_no_key() {
    let mut rig = phone(&[('4', 20, 100)]);
    rig.recovery = 60 * US;
    let report = scan(rig, firmware(Style::OpenDrain), 150, "");
    assert_eq!((keys(&report), complaints(&report)), (vec!["4"], vec!["keypad.settle"]));
}

#[test]
fn a_key_that_never_lets_go_is_stuck() {
    let relaxed = Firmware { pause: 10 * MS, ..firmware(Style::Floating) };
    let report = scan(phone(&[('9', 0, 9000), ('1', 500, 600)]), relaxed, 2500, "");
    assert_eq!((keys(&report), complaints(&report)), (vec!["9", "1"], vec!["keypad.stuck"]));
    assert!(presses(&report).next().unwrap()["up_ns"].is_null());
    assert!(complaints(&scan(phone(&[('9', 2000, 9000)]), relaxed, 2500, "")).is_empty());
}

#[test]
fn a_shorted_row_is_stuck_and_types_nothing() {
    for shorted_at in [0, 100] {
        let (mut rig, relaxed) = (phone(&[('7', 30, 90)]), Firmware { pause: 10 * MS, ..firmware(Style::Floating) });
        relaxed.run(&mut rig, shorted_at * MS);
        rig.set(3, Mode::On);
        let report = scan(rig, relaxed, 2500, "");
        assert_eq!((keys(&report), complaints(&report)), (vec!["7"], vec!["keypad.stuck"]));
    }
}

#[test]
fn a_column_that_is_never_selected_is_named() {
    let mut rig = phone(&[]);
    rig.add_channels(&["open"]);
    rig.wave.set("open", true);
    firmware(Style::Floating).run(&mut rig, 50 * MS);
    let board = matrix_board(&rig, Style::Floating, false, true).replace("d1", "open");
    assert_eq!(complaints(&check_board(rig.wave.vcd(), &board)), ["wiring.stuck"]);
}

#[test]
fn sense_lines_that_carry_other_data_are_read_only_while_enabled() {
    let mut rig = phone(&[('6', 30, 100)]);
    rig.add_channels(&["reading"]);
    while rig.now() < 150 * MS {
        rig.wave.set("reading", true);
        firmware(Style::Floating).scan(&mut rig, &mut 0);
        rig.wave.set("reading", false);
        for mode in [Mode::On, Mode::Input] {
            [0, 5].into_iter().for_each(|line| rig.set(line, mode));
            rig.wait(MS);
        }
    }
    let board = matrix_board(&rig, Style::Floating, false, true).replace("{ rows", "{ enable = 'reading', rows");
    assert_eq!(keys(&check_board(rig.wave.vcd(), &(board + PHONE))), ["6"]);
}

#[test]
fn the_wrong_polarity_is_refused_and_not_passed() {
    let mut rig = phone(&[]);
    firmware(Style::Floating).run(&mut rig, 50 * MS);
    let board = matrix_board(&rig, Style::Floating, false, true).replace("'low'", "'high'");
    assert_refused(&rig.wave.vcd(), &board, "keypad");
}

#[test]
fn labels_that_do_not_fit_are_refused() {
    let rig = phone(&[]);
    let board = matrix_board(&rig, Style::Floating, false, true) + "keys = ['123', '456', '78', '*0#']";
    assert_refused(&rig.wave.vcd(), &board, "row 3 of `keys` has 2 labels");
}

#[test]
fn a_scan_that_stops_for_good_warns_unless_all_lines_stay_driven() {
    for style in [Style::Floating, Style::Parked, Style::Decoder, Style::Expander, Style::OnDemand] {
        let mut rig = phone(&[('5', 20, 80)]);
        firmware(style).run(&mut rig, 200 * MS);
        rig.wave.wait(1000 * MS);
        let report = check_board(rig.wave.vcd(), &matrix_board(&rig, style, false, true));
        assert_eq!(report.count("keypad.scan-rate", "warn"), u64::from(style != Style::OnDemand), "{style:?}");
    }
}

#[test]
fn a_scan_that_is_no_longer_recorded_has_not_stopped() {
    let mut rig = phone(&[]);
    firmware(Style::Floating).run(&mut rig, 50 * MS);
    rig.wave.names.clone().iter().for_each(|name| _ = rig.wave.set_level(name, 'x'));
    rig.wave.wait(1000 * MS);
    let report = check_board(rig.wave.vcd(), &matrix_board(&rig, Style::Floating, false, true));
    assert_eq!(report.count("keypad.scan-rate", "warn"), 0);
}
