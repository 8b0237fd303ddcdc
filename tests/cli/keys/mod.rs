//! Keypads, buttons and sensors.

mod discovery;
mod example;
mod firmware;
mod matrix;
mod parts;
mod property;
mod rig;

use serde_json::Value;

use crate::support::{Bench, Checked, Wave};
use firmware::Style;
use rig::Rig;

/// Lines that start at the bits of `levels`.
fn wave<S: ToString>(names: impl IntoIterator<Item = S>, levels: u64) -> Wave {
    let mut wave = Wave::new(names);
    wave.set_bits(&wave.names.clone(), levels);
    wave
}

#[track_caller]
fn assert_refused(capture: &str, board: &str, words: &str) {
    let bench = Bench::new().with("capture", capture).with("board.toml", board);
    bench.run(&["check", "capture", "--board", "board.toml"]).assert_refused(&[words]);
}

fn presses(report: &Checked) -> impl Iterator<Item = &Value> {
    report.field("keys").as_array().into_iter().flatten()
}

fn keys(report: &Checked) -> Vec<&str> {
    presses(report).map(|press| press["key"].as_str().unwrap()).collect()
}

/// The rules that warned or failed.
fn complaints(report: &Checked) -> Vec<&str> {
    [report.rules_with("warn"), report.rules_with("fail")].concat()
}

fn reading<'a>(report: &'a Checked, name: &str) -> &'a Value {
    let mut readings = report.field("readings").as_array().into_iter().flatten();
    readings.find(|reading| reading["name"] == name).map_or(&Value::Null, |reading| &reading["value"])
}

/// The board file of a rig. It ends in the keypad's table, so that options can be appended.
fn matrix_board(rig: &Rig, style: Style, by_rows: bool, side_is_stated: bool) -> String {
    let nets =
        |stem: &str, lines: std::ops::Range<usize>| lines.map(|line| format!("{stem}{line}")).collect::<Vec<_>>();
    let (glue, stem) = match style {
        Style::Decoder => {
            let stem = if rig.active_high { "!glue.y" } else { "glue.y" };
            ("chip = '74hc138'\npins = { a = ['a0', 'a1', 'a2'] }", stem)
        }
        Style::Shifted => ("chip = '74hc164'\npins = { ser = 'ser', clk = 'clk' }", "glue.q"),
        _ if style.is_expander() => ("chip = 'pcf8574'\npins = { sda = 'sda', scl = 'scl' }", "glue.p"),
        _ => ("", "d"),
    };
    let drive = nets(stem, 0..rig.drives);
    let sense =
        if style.is_expander() { nets(stem, rig.drives..rig.drives + rig.senses) } else { nets("s", 0..rig.senses) };
    let (rows, columns, side) = if by_rows { (drive, sense, "rows") } else { (sense, drive, "columns") };
    let glue = if glue.is_empty() { String::new() } else { format!("[parts.glue]\n{glue}\n") };
    let scan = if side_is_stated { format!("scan = '{side}'\n") } else { String::new() };
    let (active, diodes) = (if rig.active_high { "high" } else { "low" }, rig.diodes);
    format!(
        "{glue}[parts.keypad]\nchip = 'keypad'\npins = {{ rows = {rows:?}, columns = {columns:?} }}\n\
         active = '{active}'\ndiodes = {diodes}\n{scan}"
    )
}
