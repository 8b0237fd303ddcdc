//! Displays that are found with no wiring given, and look-alikes that are not.

use super::{assumptions, dots, reading};
use crate::support::led::{Dice, Hub75, Max7219, Scan, Tm1637, numbered, patterns, shift_out};
use crate::support::{Bench, Checked, MS, Run, US, Wave, check};

/// `wave` with an unrelated signal beside it, its names stripped and its channels shuffled.
fn scrambled(wave: &Wave, seed: u64) -> String {
    let (mut other, mut dice) = (Wave::new(["other"]), Dice(seed));
    while other.now + 10 * MS < wave.now {
        other.wait(dice.roll(5 * MS)).pulse("other", dice.roll(3 * MS) + US);
    }
    let mut order: Vec<usize> = (0..=wave.names.len()).collect();
    order.sort_by_cached_key(|_| dice.roll(1000));
    wave.clone().merge(&other).anonymous(&order).vcd()
}

fn unnamed(wave: &Wave) -> String {
    wave.anonymous(&(0..wave.names.len()).collect::<Vec<_>>()).vcd()
}

fn run(capture: String, args: &[&str]) -> Run {
    Bench::new().with("capture", capture).run(&[&["check", "capture"], args].concat())
}

#[track_caller]
fn assert_is(checked: &Checked, chip: &str, text: &str) {
    assert_eq!((checked.field("chip").as_str().unwrap(), checked.text()), (chip, vec![text]));
}

#[test]
fn a_max7219_by_its_initialisation_or_its_numerals() {
    let mut chip = Max7219::new();
    chip.init(1, 0).0.wait(50 * MS);
    let initialised = chip.0.now;
    chip.show("3.1415926").show("2.7182818");
    for seed in 0..3 {
        assert_is(&check(scrambled(&chip.0, seed), &[]), "max7219", "2.7182818");
    }
    assert_is(&check(unnamed(&chip.0.from(initialised - MS)), &[]), "max7219", "2.7182818");
}

#[test]
fn a_chain_of_matrices() {
    let mut chip = Max7219::new();
    chip.init(3, 0);
    (1..=8).for_each(|row| _ = chip.write(&[row << 8 | 1 << (8 - row), row << 8 | 0xa5, row << 8]));
    assert_eq!(dots(&check(scrambled(&chip.0, 1), &[]))[1], ".#......#.#..#.#........");
}

#[test]
fn a_converter_that_takes_the_same_words_is_only_named_as_a_possibility() {
    let (mut chip, mut dice) = (Max7219::new(), Dice(7));
    (0..64).for_each(|step| _ = chip.write(&[(step % 8 + 1) << 8 | dice.roll(256)]));
    run(unnamed(&chip.0), &[]).assert_refused(&["too thin", "--chip max7219"]);
    assert_eq!(run(unnamed(&chip.0), &["--chip", "max7219"]).status, 0);
}

#[test]
fn a_tm1637_with_its_digits() {
    for text in ["12.34", "123456"] {
        let mut chip = Tm1637::new();
        chip.show(text).wave.wait(50 * MS);
        assert_is(&check(scrambled(&chip.wave, 2), &[]), "tm1637", text);
    }
}

#[test]
fn a_panel_by_its_names() {
    let mut panel = Hub75::new();
    (0..3).for_each(|_| _ = panel.frame(0, false));
    assert_eq!(reading(&check(panel.wave.vcd(), &[]), "size"), "16x8");
}

/// Four digits that show each of `texts` for ten frames; `inverted` flips the segments and the digits.
fn counting(mut scan: Scan, texts: &[&str], by_segment: bool, inverted: [bool; 2]) -> Wave {
    let [segments, digits] = inverted.map(|inverted| if inverted { !0 } else { 0 });
    for patterns in texts.iter().flat_map(|text| std::iter::repeat_n(patterns(text), 10)) {
        for turn in 0..if by_segment { 8 } else { 4 } {
            let (lines, data) = match by_segment {
                true => ((0..4).map(|digit| (patterns[digit] >> turn & 1) << digit).sum(), 1 << turn),
                false => (1 << turn, patterns[turn]),
            };
            scan.hold(digits, data ^ segments, 5 * US).hold(lines ^ digits, data ^ segments, MS);
            scan.hold(digits, data ^ segments, 5 * US);
        }
    }
    scan.wave
}

const NUMBERS: [&str; 3] = ["12.34", "56.78", "90.27"];

#[test]
fn digits_in_any_order_and_polarity_are_found_by_their_numerals() {
    for seed in 0..8 {
        let wave = counting(Scan::new(4, 8), &NUMBERS, false, [seed & 1 == 1, seed & 2 == 2]);
        let checked = check(scrambled(&wave, seed), &[]);
        assert_is(&checked, "seven-segment", "90.27");
        assert!(assumptions(&checked).contains("leftmost cannot be known"), "{:#}", checked.json);
    }
}

#[test]
fn channels_in_order_settle_what_a_few_numerals_cannot() {
    for (by_segment, inverted) in [(false, [true, false]), (false, [false, true]), (true, [false, true])] {
        let wave = counting(Scan::new(4, 8), &["17.74"], by_segment, inverted);
        assert_is(&check(unnamed(&wave), &[]), "seven-segment", "17.74");
    }
    let wave = counting(Scan::new(4, 8), &["2357"], false, [false, false]);
    run(scrambled(&wave, 1), &[]).assert_refused(&["too thin", "--chip seven-segment"]);
}

#[test]
fn names_give_the_order_and_the_numerals_the_polarity() {
    let segments = ["a", "b", "c", "d", "e", "f", "g", "dp"].map(|name| format!("seg_{name}")).to_vec();
    let wave = counting(Scan::named(numbered("DIG", 4), segments.clone()), &[" 11 "], false, [true, true]);
    assert_is(&check(wave.vcd(), &[]), "seven-segment", " 11");

    // As on FPGA boards: an0 is the right digit. Here seg6 is a.
    let reversed = |stem, count| numbered(stem, count).into_iter().rev().collect();
    let wave = counting(Scan::named(reversed("an", 4), reversed("seg", 7)), &["1047"], false, [true, true]);
    assert_is(&check(wave.vcd(), &[]), "seven-segment", "1047");

    let mut single = Scan::named(Vec::new(), segments);
    patterns("345").into_iter().for_each(|pattern| _ = single.hold(0, !pattern, 500 * MS));
    assert_is(&check(single.wave.vcd(), &[]), "seven-segment", "5");
}

#[test]
fn look_alikes_yield_nothing() {
    let mut dice = Dice(3);
    let mut waves = Vec::new();
    // Stepper phases, a counter, a running light, a dot matrix and a bus with rotating selects.
    let ports: [&mut dyn FnMut(u64) -> u64; 5] = [
        &mut |step| [1, 3, 2, 6, 4, 12, 8, 9][step as usize % 8] | 16 << (step % 4),
        &mut |step| step,
        &mut |step| 1 << (step % 12),
        &mut |step| 256 << (step % 8) | [0x3c, 0x42, 0xa5, 0x81, 0xa5, 0x99, 0x42, 0x3c][step as usize % 8],
        &mut |step| 256 << (step % 4) | Dice(step * 977).roll(256),
    ];
    for port in ports {
        let names = numbered("P", 16);
        let mut wave = Wave::new(&names);
        (0..400).for_each(|step| _ = wave.set_bits(&names, port(step)).wait(MS));
        waves.push(wave);
    }
    // A 12-bit converter, a ramp, and a radio whose registers are written and read in order.
    let words: [&mut dyn FnMut(u64) -> u64; 4] = [
        &mut |_| dice.roll(4096),
        &mut |step| step * 37 % 4096,
        &mut |step| ((step % 47) << 8) | (step * 29 % 256),
        &mut |step| (step % 12 + 1) << 8,
    ];
    for word in words {
        let mut chip = Max7219::new();
        (0..200).for_each(|step| _ = chip.write(&[word(step)]));
        waves.push(chip.0);
    }
    // I2C thermometers and EEPROMs, whose addresses read backwards as TM1637 commands.
    let mut bus = Tm1637::new();
    for bytes in [&[0x90, 0][..], &[0x91, 0x19, 0x80], &[0x83, 1, 2], &[0x43, 7], &[0xa0, 0, 5], &[0x11]].repeat(8) {
        bus.transfer(&bytes.iter().map(|&byte: &u8| byte.reverse_bits().into()).collect::<Vec<_>>());
    }
    let mut flash = Wave::new(["SI", "SCK", "CS"]);
    for address in 0..40 {
        shift_out(flash.set("CS", false).wait(US), ["SI", "SCK"], 0x0300_0000 | address << 8, 32, US);
        flash.set("CS", true).wait(US);
    }
    for (index, wave) in waves.iter().chain([&bus.wave, &flash]).enumerate() {
        let run = run(unnamed(wave), &[]);
        assert_eq!(run.status, 2, "{index}: {}", run.stdout);
    }
}
