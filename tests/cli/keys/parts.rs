//! Buttons, encoders, shift registers, ladders and optical sensors.

use std::fmt::Write;

use super::{assert_refused, complaints, keys, presses, reading};
use crate::support::{Checked, MS, US, Wave, check, check_board};

fn check_part(wave: &Wave, part: &str) -> Checked {
    check_board(wave.vcd(), &format!("[parts.input]\n{part}"))
}

#[test]
fn a_button_has_its_times_and_bounces_and_a_spike_is_no_press() {
    let mut wave = super::wave(["up", "ok"], 0b11);
    wave.now = 10 * MS;
    for (high, span) in [(false, MS), (true, MS), (false, 78 * MS), (true, 50 * MS)] {
        wave.set("ok", high).wait(span);
    }
    wave.set("up", false).wait(5 * US);
    wave.set("up", true).wait(50 * MS);
    let report = check_part(&wave, "chip = 'buttons'\npins = { lines = ['up', 'ok'] }");
    let press = serde_json::json!({ "key": "ok", "down_ns": 10 * MS, "up_ns": 90 * MS, "bounces": 1 });
    assert_eq!(presses(&report).collect::<Vec<_>>(), [&press]);
    assert_eq!(reading(&report, "glitches"), 1);
}

/// Each entry is the lines of one key, which close and open 2 ms apart.
fn coded(lines: usize, strokes: &[&[usize]]) -> Wave {
    let mut wave = super::wave((0..lines).map(|line| format!("l{line}")), (1 << lines) - 1);
    for (stroke, high) in strokes.iter().flat_map(|stroke| [(stroke, false), (stroke, true)]) {
        wave.now += 60 * MS;
        for line in *stroke {
            wave.set(&format!("l{line}"), high).wait(2 * MS);
        }
    }
    wave.now += 60 * MS;
    wave
}

#[test]
fn a_key_may_ground_a_row_line_and_a_column_line() {
    let part = "chip = 'buttons'\nkeys = ['123', '456']\npins = { lines = ['l0', 'l1', 'l2', 'l3', 'l4'] }";
    assert_eq!(keys(&check_part(&coded(5, &[&[0, 3], &[4, 1]]), part)), ["2", "6"]);
    let report = check_part(&coded(5, &[&[0, 1, 2, 3]]), part);
    assert_eq!((keys(&report), complaints(&report)), (vec![], vec!["keypad.ghost"]));
}

#[test]
fn a_pair_of_lines_is_not_taken_for_the_keys_of_each() {
    let part = "chip = 'buttons'\nkeys = 'ABC'\ncodes = [[0], [1], [0, 1]]\npins = { lines = ['l0', 'l1'] }";
    assert_eq!(keys(&check_part(&coded(2, &[&[0, 1], &[1], &[0]]), part)), ["C", "B", "A"]);
}

#[test]
fn an_encoder_on_a_shared_bus_is_read_while_it_is_enabled() {
    let mut wave = super::wave(["dav", "oe", "a", "b", "c", "d", "e"], 0b10);
    let put = |wave: &mut Wave, code: u8| {
        ["a", "b", "c", "d", "e"]
            .into_iter()
            .enumerate()
            .for_each(|(bit, name)| _ = wave.set(name, code >> bit & 1 == 1));
    };
    for (code, released_first) in [(18, false), (5, true)] {
        wave.now += 50 * MS;
        wave.set("dav", true).wait(20 * MS);
        wave.set("dav", !released_first).wait(MS);
        wave.set("oe", false).wait(200);
        put(&mut wave, code);
        wave.now += 2 * US;
        wave.set("oe", true);
        put(&mut wave, 9);
        wave.now += 30 * MS;
        wave.set("dav", false);
    }
    let part = "chip = 'mm74c923'\npins = { da = 'dav', oe = 'oe', data = ['a', 'b', 'c', 'd', 'e'] }";
    assert_eq!(keys(&check_part(&wave, part)), ["18", "5"]);
}

/// How a loop reads 16 buttons, of which the first is down from 20 to 70 ms and the last from 100 to 150 ms.
struct Poll {
    loads_high: bool,
    load: u64,
    high: u64,
    low: u64,
    clocks: usize,
}

const POLL: Poll = Poll { loads_high: false, load: 5 * US, high: 5 * US, low: 9 * US, clocks: 16 };

fn polled(Poll { loads_high, load, high, low, clocks }: Poll) -> Wave {
    let mut wave = super::wave(["load", "clk", "q"], 0b100 | u64::from(!loads_high));
    while wave.now < 200 * MS {
        wave.now += 4 * MS;
        let down = [(0, 20..70), (15, 100..150)].into_iter().find(|(_, held)| held.contains(&(wave.now / MS)));
        let level = |bit| bit < 16 && down.as_ref().is_none_or(|(key, _)| *key != bit);
        wave.set("load", loads_high).wait(load);
        wave.set("q", level(0));
        wave.set("load", !loads_high).wait(5 * US);
        for bit in 1..=clocks {
            wave.set("clk", true).wait(20);
            wave.set("q", level(bit)).wait(high - 20);
            wave.set("clk", false).wait(low);
        }
    }
    wave
}

fn poll(poll: Poll, chip: &str) -> Checked {
    check_part(&polled(poll), &format!("chip = '{chip}'\nchain = 2\npins = {{ load = 'load', clk = 'clk', q = 'q' }}"))
}

#[test]
fn a_chain_gives_its_first_and_last_bit_with_or_without_a_last_clock() {
    for (chip, loads_high, clocks) in [("74hc165", false, 16), ("74hc165", false, 15), ("cd4021", true, 16)] {
        let report = poll(Poll { loads_high, clocks, ..POLL }, chip);
        assert_eq!((keys(&report), complaints(&report)), (vec!["K1", "K16"], vec![]));
    }
}

#[test]
fn a_parallel_in_register_is_held_to_the_shift_rules() {
    assert_eq!(complaints(&poll(Poll { high: 11 * US, low: 5 * US, ..POLL }, "74hc165")), ["shift.first-bit"]);
    assert_eq!(complaints(&poll(Poll { clocks: 8, ..POLL }, "74hc165")), ["shift.bit-count"]);
    assert_eq!(complaints(&poll(Poll { load: 10, ..POLL }, "74hc165")), ["shift.latch-width"]);
    assert_eq!(complaints(&poll(Poll { loads_high: true, high: 100, ..POLL }, "cd4021")), ["shift.clock-width"]);
}

#[test]
fn a_74198_loads_on_a_clock_and_needs_its_mode_set_up() {
    for (setup, broken) in [(US, vec![]), (10, vec!["shift.setup"])] {
        let mut wave = super::wave(["s1", "clk", "q"], 0b100);
        for scan in 0..40 {
            wave.now += 3 * MS;
            for bit in 0..8 {
                wave.set("s1", bit == 0).wait(setup);
                wave.set("clk", true).wait(30);
                wave.set("q", bit != 2 || !(10..30).contains(&scan)).wait(US);
                wave.set("clk", false).wait(US);
            }
        }
        let report = check_part(&wave, "chip = '74198'\npins = { s1 = 's1', clk = 'clk', q = 'q' }");
        assert_eq!((keys(&report), complaints(&report)), (vec!["K3"], broken));
    }
}

#[test]
fn a_ladder_names_the_voltage_that_stands_and_not_those_it_passes() {
    let mut vcd = String::from("$timescale 1 us $end\n$var real 64 ! adc $end\n$enddefinitions $end\n");
    let mut volts = 5.0;
    for step in 0..5000 {
        let target = [5.0, 0.02, 5.0, 2.55, 5.0, 3.5, 5.0][step / 715];
        volts += (target - volts) * 0.1;
        writeln!(vcd, "#{} r{:.3} !", step * 100, volts + 0.03 * (step as f64).sin()).unwrap();
    }
    let board = "[parts.keys]\nchip = 'key-ladder'\npins = { level = 'adc' }\n\
                 keys = ['right', 'up', 'down', 'left', 'select']\nvolts = [0, 0.71, 1.61, 2.47, 3.62]\n";
    let report = check_board(&vcd, board);
    assert_eq!((keys(&report), complaints(&report)), (vec!["right", "left", "select"], vec![]));
    assert_refused(&vcd, &board.replace("0.71", "1.61"), "1.61 V is given twice");
}

fn wheel(lit: u64, dark: u64) -> Checked {
    let mut wave = super::wave(["out"], 1);
    for _ in 0..40 {
        wave.set("out", true).wait(dark);
        wave.set("out", false).wait(lit);
    }
    wave.set("out", true).wait(dark);
    check_part(&wave, "chip = 'optical-sensor'\nslots = 20\npins = { out = 'out' }")
}

#[test]
fn a_wheel_gives_its_count_rate_duty_and_speed() {
    let report = wheel(MS, 3 * MS);
    let figures =
        ["pulses", "rate_hz", "duty_percent", "speed_rpm"].map(|name| reading(&report, name).as_f64().unwrap());
    assert_eq!((figures, complaints(&report)), ([40.0, 250.0, 25.0, 750.0], vec![]));
}

#[test]
fn a_sensor_warns_of_short_pulses_and_of_room_light() {
    assert_eq!(complaints(&wheel(200 * US, 60 * US)), ["sensor.pulse-width"]);
    assert_eq!(complaints(&wheel(10 * US, 200 * US)), ["sensor.pulse-width"]);
    assert_eq!(complaints(&wheel(3 * MS, 5333 * US)), ["sensor.room-light"]);
    assert!(complaints(&wheel(3 * MS, 7200 * US)).is_empty());
}

#[test]
fn a_register_and_an_encoder_are_found_by_their_pin_names() {
    let mut register = polled(POLL);
    register.names = ["SH/LD", "CLK", "QH"].map(String::from).to_vec();
    assert_eq!(keys(&check(register.vcd(), &[])), ["K1", "K16"]);
    let mut encoder = Wave::new(["DAV", "A", "B", "C", "D"]);
    encoder.wait(MS).set("DAV", true).wait(100).set("C", true).wait(50 * MS).set("DAV", false).wait(MS);
    assert_eq!(keys(&check(encoder.vcd(), &[])), ["4"]);
}

#[test]
fn a_register_that_is_no_longer_polled_warns() {
    let mut wave = super::wave(["load", "clk", "q"], 0b111);
    for _ in 0..10 {
        wave.wait(5 * MS).set("load", false).wait(US).set("load", true);
        (0..8).for_each(|_| _ = wave.wait(US).set("clk", false).wait(US).set("clk", true));
    }
    let part = "chip = '74hc165'\npins = { load = 'load', clk = 'clk', q = 'q' }";
    assert_eq!(check_part(wave.wait(40 * MS), part).count("keypad.scan-rate", "warn"), 0);
    assert!(check_part(wave.wait(40 * MS), part).message("keypad.scan-rate").contains("to the end of the capture"));
}

const BUTTON: &str = "chip = 'buttons'\nactive = 'high'\npins = { lines = ['k'] }";

fn spikes(wave: &mut Wave, width: u64, gap: u64) -> &mut Wave {
    (0..150).for_each(|_| _ = wave.wait(gap).pulse("k", width));
    wave.wait(gap)
}

#[test]
fn interference_does_not_add_up_to_a_press() {
    for (width, gap) in [(10 * US, 10 * MS), (600 * US, 10 * MS), (10 * US, 100 * US)] {
        let report = check_part(spikes(&mut Wave::new(["k"]), width, gap).wait(50 * MS).pulse("k", 80 * MS), BUTTON);
        assert_eq!((keys(&report), complaints(&report)), (vec!["k"], vec![]), "{width} {gap}");
    }
}

#[test]
fn spikes_around_a_press_are_no_bounce_but_chatter_is() {
    let mut wave = Wave::new(["k"]);
    let down = spikes(&mut wave, 10 * US, 7 * MS).now;
    let report = check_part(spikes(wave.pulse("k", 80 * MS), 10 * US, 7 * MS), BUTTON);
    let press = serde_json::json!({ "key": "k", "down_ns": down, "up_ns": down + 80 * MS, "bounces": 0 });
    assert_eq!((presses(&report).collect::<Vec<_>>(), complaints(&report)), (vec![&press], vec![]));
    assert_eq!(reading(&report, "glitches"), 300);

    let report = check_part(spikes(&mut Wave::new(["k"]), 300 * US, 200 * US).wait(50 * MS), BUTTON);
    assert_eq!((keys(&report), complaints(&report)), (vec!["k"], vec!["keypad.bounce"]));
}

#[test]
fn presses_beyond_the_list_are_counted() {
    let mut wave = Wave::new(["k"]);
    (0..50_003).for_each(|_| _ = wave.wait(30 * MS).pulse("k", 30 * MS));
    let report = check_part(&wave, BUTTON);
    assert_eq!((presses(&report).count(), reading(&report, "unlisted_presses").as_u64()), (50_000, Some(3)));
}
