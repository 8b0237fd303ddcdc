//! Draws the LED examples in captures/, and checks that they show what the docs say.

use crate::support::led::{Hub75, Max7219, Scan, Tm1637, numbered, shift_out};
use crate::support::{Checked, MS, US, Wave, assert_generated, check_board};

fn example(name: &str, wave: &Wave, board: &str) -> Checked {
    assert!(wave.vcd().len() < 100_000);
    assert_generated(&format!("captures/{name}.vcd"), wave.vcd());
    assert_generated(&format!("captures/{name}.toml"), board);
    check_board(wave.vcd(), board)
}

fn four_digits() -> Scan {
    let segments = ["A", "B", "C", "D", "E", "F", "G", "DP"].map(|segment| format!("SEG_{segment}"));
    Scan::named(numbered("DIG", 5).split_off(1), segments.to_vec())
}

#[test]
fn seven_segments() {
    let mut sound = four_digits();
    (17..=21).for_each(|tenths| _ = sound.show(&format!(" 2{}.{}", tenths / 10, tenths % 10), 12, 2 * MS));
    let checked = example("led-digits", &sound.wave, &sound.digits_board());
    assert_eq!(checked.text(), [" 22.1"]);
    checked.assert_sound();

    let mut late = four_digits();
    let checked = example("led-ghosting", &late.show_late("17.42", 30, 200 * US).wave.clone(), &late.digits_board());
    assert_eq!((checked.text(), checked.rules_with("warn")), (vec!["17.42"], vec!["led.ghosting"]));
}

#[test]
fn a_matrix_behind_shift_registers() {
    let heart = [0x00, 0x66, 0xff, 0xff, 0xff, 0x7e, 0x3c, 0x18];
    let mut wave = Wave::new(["SER", "SRCLK", "RCLK"]);
    for (row, columns) in heart.into_iter().enumerate().cycle().take(80) {
        shift_out(&mut wave, ["SER", "SRCLK"], 256 << row | columns ^ 0xff, 16, US);
        wave.pulse("RCLK", US).wait(MS);
    }
    let outputs = numbered("shift.q", 16);
    let board = format!(
        "[parts.shift]\nchip = \"74hc595\"\nchain = 2\npins = {{ ser = \"SER\", srclk = \"SRCLK\", rclk = \"RCLK\" }}\n\n\
         [parts.matrix]\nchip = \"led-matrix\"\ncolumns_active = \"low\"\npins.columns = {:?}\npins.rows = {:?}\n",
        &outputs[..8],
        &outputs[8..]
    );
    let checked = example("led-matrix-74hc595", &wave, &board);
    assert_eq!(super::dots(&checked)[1], ".##..##.");
    checked.assert_sound();
}

#[test]
fn driver_chips() {
    let mut max7219 = Max7219::new();
    max7219.init(1, 0).show("3.1415926").0.wait(200 * MS);
    max7219.show("2.7182818").0.wait(200 * MS);
    let board = "[parts.display]\nchip = \"max7219\"\npins = { din = \"DIN\", clk = \"CLK\", load = \"LOAD\" }\n";
    assert_eq!(example("led-max7219", &max7219.0, board).text(), ["2.7182818"]);

    let mut tm1637 = Tm1637::new();
    for time in ["11.58", "11.59", "12.00"] {
        tm1637.show(time).wave.wait(500 * MS);
    }
    let board = "[parts.display]\nchip = \"tm1637\"\npins = { clk = \"CLK\", dio = \"DIO\" }\n";
    assert_eq!(example("led-tm1637", &tm1637.wave, board).text(), ["12.00"]);
}

#[test]
fn a_colour_panel() {
    let mut panel = Hub75::new();
    (0..4).for_each(|_| _ = panel.frame(0, false));
    example("led-hub75", &panel.wave, Hub75::BOARD).assert_sound();
}
