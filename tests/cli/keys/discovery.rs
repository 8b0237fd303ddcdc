//! Finding a keypad with no wiring given.

use super::example::code_lock;
use super::firmware::{Firmware, Style};
use super::rig::{Rig, Stroke};
use super::{complaints, keys, wave};
use crate::support::{Bench, MS, US, Wave, check, check_board};

/// For each press, the first press of the same key: what remains of the typing without labels.
fn pattern(keys: &[&str]) -> Vec<usize> {
    keys.iter().map(|key| keys.iter().position(|other| other == key).unwrap()).collect()
}

fn shuffled(wave: &Wave) -> String {
    let lines = wave.names.len();
    let mut order: Vec<_> = (0..lines).collect();
    order.sort_by_key(|line| (line * 7 + 3) % 17);
    wave.anonymous(&order).vcd()
}

fn typed(style: Style, active_high: bool, presses: usize) -> Wave {
    let places = [(0, 1), (3, 0), (1, 2), (3, 0), (2, 1)].into_iter().zip((40..).step_by(170)).take(presses);
    let stroke = |((drive, sense), down)| Stroke {
        bounce: vec![200 * US, 900 * US],
        ..Stroke::clean(drive, sense, down, down + 90)
    };
    let mut rig = Rig::new(4, 4, active_high, places.map(stroke).collect());
    Firmware { style, step: 400, dwell: 60 * US, pause: 3 * MS }.run(&mut rig, 900 * MS);
    rig.wave
}

#[test]
fn a_keypad_is_found_from_its_behaviour_however_it_is_scanned() {
    use Style::*;
    for style in [Parked, Overlapping, Floating, OpenDrain, Blocking, OnDemand, Reversal] {
        for active_high in [false, true] {
            let run = Bench::new()
                .with("c", shuffled(&typed(style, active_high, 5)))
                .run(&["check", "c", "--format", "json"]);
            assert_eq!(run.status, 0, "{style:?}: {}", run.stderr);
            let report = run.checked();
            assert_eq!((pattern(&keys(&report)), complaints(&report)), (vec![0, 1, 2, 1, 4], vec![]), "{style:?}");
        }
    }
}

#[test]
fn a_keypad_is_found_beside_an_lcd_and_init_states_the_same_wiring() {
    let wave = code_lock().wave;
    let named = check(wave.vcd(), &[]);
    assert_eq!((keys(&named), named.text()[0]), (vec!["R2C1", "R3C1", "R1C1", "R4C2", "R4C3"], "Code: 4710"));
    let capture = shuffled(&wave);
    let found = check(&capture, &[]);
    assert_eq!((pattern(&keys(&found)), found.text()), (vec![0, 1, 2, 3, 4], named.text()));
    let init = Bench::new().with("capture", &capture).run(&["init", "capture"]);
    init.assert_says(&["labels of the keys"]);
    assert_eq!(keys(&check_board(&capture, &init.stdout)), keys(&found));
}

#[test]
fn a_scan_with_no_press_is_a_keypad_only_by_its_names() {
    let mut wave = typed(Style::Floating, false, 0);
    Bench::new().with("capture", shuffled(&wave)).run(&["check", "capture"]).assert_refused(&["no display or keypad"]);
    wave.names = wave.names.iter().map(|name| name.replace('d', "C").replace('s', "R")).collect();
    check(wave.vcd(), &[]).assert_sound();
}

#[test]
fn a_single_press_is_named_but_not_relied_on() {
    let bench = Bench::new().with("capture", shuffled(&typed(Style::Floating, false, 1)));
    bench.run(&["check", "capture"]).assert_refused(&["too thin", "--chip keypad"]);
}

#[test]
fn a_stepper_and_a_multiplexed_display_are_no_keypads() {
    // What the other seven lines show in a turn, by the turn and the time in milliseconds.
    let stepper_with_index: fn(u64, u64) -> u64 = |_, time| u64::from(time % 300 < 80);
    let blinking_counter: fn(u64, u64) -> u64 = |turn, time| {
        if time % 200 < 100 { 0 } else { [0x06, 0x5b, 0x4f, 0x66, 0x6d][((time / 200 + turn) % 5) as usize] }
    };
    let blinking_one: fn(u64, u64) -> u64 = |turn, time| if turn == 3 && time % 200 > 100 { 0x06 } else { 0 };
    let spinner: fn(u64, u64) -> u64 = |turn, time| u64::from(turn == 0) << (time / 100 % 6);
    for (others, inverted) in [stepper_with_index, blinking_counter, blinking_one, spinner]
        .into_iter()
        .flat_map(|others| [(others, 0), (others, 0x7f)])
    {
        let mut wave = wave((0..11).map(|line| format!("D{line}")), 0);
        let names = wave.names.clone();
        for time in 0..1000 {
            wave.set_bits(&names, 1 << (time % 4) | (others(time % 4, time) ^ inverted) << 4).wait(MS);
        }
        let run = Bench::new().with("capture", wave.vcd()).run(&["check", "capture"]);
        assert!(!run.stdout.contains("keypad") && !run.stderr.contains("a keypad of"), "{run:#?}");
    }
}

#[test]
fn slow_random_data_on_a_parallel_bus_is_no_keypad() {
    let mut state = 1u64;
    let mut random = || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        state >> 33
    };
    for round in 0..60 {
        let mut wave = Wave::new((0..4 + round % 6).map(|line| format!("D{line}")));
        let names = wave.names.clone();
        for _ in 0..12 {
            for _ in 0..random() % 8 {
                wave.set_bits(&names, random()).wait(50 * US);
            }
            // Sparse words leave most lines at one level, as a keypad does.
            wave.set_bits(&names, random() & random() & random()).wait((20 + random() % 100) * MS);
        }
        let run = Bench::new().with("capture", wave.vcd()).run(&["check", "capture"]);
        assert!(!run.stdout.contains("keypad") && !run.stderr.contains("a keypad of"), "{run:#?}");
    }
}
