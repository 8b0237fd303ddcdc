//! Colour panels.

use serde_json::{Value, json};

use super::reading;
use crate::support::led::{Dice, Hub75, numbered};
use crate::support::{Bench, Checked, MS, US, Wave, check_board};

fn pixels(width: usize, height: usize, level: impl Fn(usize, usize, usize) -> f64) -> Value {
    let pixel = |row, column| [0, 1, 2].map(|colour| (level(row, column, colour) * 255.0).round() as u8);
    (0..height).map(|row| (0..width).map(|column| json!(pixel(row, column))).collect::<Value>()).collect()
}

fn hub75_picture(picture: usize) -> Value {
    pixels(16, 8, |row, column, colour| Hub75::level(picture, row, column, colour) as f64 / 7.0)
}

#[test]
fn hub75_planes_in_either_order_still_or_moving() {
    for (plane_by_plane, pictures) in
        [[1, 1, 1, 2, 2, 2], [0, 1, 2, 3, 4, 2]].into_iter().flat_map(|pictures| [(false, pictures), (true, pictures)])
    {
        let mut panel = Hub75::new();
        pictures.into_iter().for_each(|picture| _ = panel.frame(picture, plane_by_plane));
        panel.light(5, 0, 0);
        let checked = check_board(panel.wave.vcd(), Hub75::BOARD);
        assert_eq!(checked.field("screen")["pixels"], hub75_picture(2), "{plane_by_plane} {pictures:?}");
        assert_eq!(reading(&checked, "size"), "16x8");
        let refresh = reading(&checked, "refresh_hz").as_f64().unwrap();
        assert!((340.0..360.0).contains(&refresh), "{refresh} {plane_by_plane} {pictures:?}");
        checked.assert_sound();
    }
}

#[test]
fn hub75_faults() {
    let warnings = |panel: &Hub75| check_board(panel.wave.vcd(), Hub75::BOARD).rules_with("warn").join(" ");
    let mut slow = Hub75 { unit: MS, ..Hub75::new() };
    (0..5).for_each(|_| _ = slow.frame(0, false));
    assert_eq!(warnings(&slow), "led.flicker");

    let mut unblanked = Hub75::new();
    for row in (0..4).cycle().take(32) {
        unblanked.wave.set("OE", false).set_bits(&["A", "B"], row as u64).wait(40 * US);
        unblanked.load(0, row, 0).wave.wait(400 * US);
    }
    assert_eq!(warnings(&unblanked), "led.ghosting");

    let mut brief = Hub75 { unit: 20, ..Hub75::new() };
    assert_eq!(check_board(brief.frame(0, false).wave.vcd(), Hub75::BOARD).rules_with("fail"), ["led.enable-width"]);
}

#[test]
fn noise_at_the_end_of_a_recording_is_left_out() {
    let (mut panel, mut dice) = (Hub75::new(), Dice(1));
    (0..3).for_each(|_| _ = panel.frame(3, false));
    let names = panel.wave.names.clone();
    for _ in 0..256 {
        panel.wave.set_bits(&names, dice.roll(1 << 11)).wait(10);
    }
    let checked = check_board(panel.wave.sr(100_000_000, 0.0), Hub75::BOARD);
    assert_eq!(checked.field("screen")["pixels"], hub75_picture(3));
    assert_eq!((checked.rules_with("warn"), checked.status), (vec!["capture.undersampled"], 0));
}

struct Module {
    /// The bit and the lit time of each pass.
    passes: [(usize, u64); 4],
    clocks: usize,
    pulses_each_pass: bool,
}

impl Module {
    const SOUND: Self =
        Self { passes: [(0, 20_000), (1, 40_000), (2, 80_000), (3, 160_000)], clocks: 64, pulses_each_pass: false };

    fn level(row: usize, column: usize, colour: usize) -> u64 {
        [column / 8, row / 4, 15 * usize::from(row == 0 && column == 70)][colour] as u64
    }

    /// Two frames of two panels side by side, and the start of a third.
    fn check(&self) -> Checked {
        let data = numbered("D", 6);
        let mut wave = Wave::new(data.iter().map(String::as_str).chain(["CLK", "LATCH", "ENABLE", "FRAME"]));
        for step in 0..2 * 256 + 70 {
            let (column, (plane, lit)) = (step % 64, self.passes[step / 64 % 4]);
            if step % if self.pulses_each_pass { 64 } else { 256 } == 0 {
                wave.wait(100).pulse("FRAME", 100);
            }
            for row in 64 - self.clocks..64 {
                let bit = |line: usize| (Self::level(row, line / 3 * 64 + column, line % 3) >> plane & 1) << line;
                wave.set_bits(&data, (0..6).map(bit).sum()).wait(20).pulse("CLK", 20);
            }
            wave.wait(20).pulse("LATCH", 20).pulse("ENABLE", lit);
        }
        let pins = format!("data = {data:?}, clk = \"CLK\", latch = \"LATCH\", enable = \"ENABLE\", frame = \"FRAME\"");
        check_board(
            wave.vcd(),
            &format!("[parts.module]\nchip = \"scan-panel\"\nsize = \"128x64\"\npins = {{ {pins} }}"),
        )
    }
}

#[test]
fn a_scan_panel_has_sixteen_levels() {
    let mut reversed = Module { pulses_each_pass: true, ..Module::SOUND };
    reversed.passes.reverse();
    for module in [Module::SOUND, reversed] {
        let checked = module.check();
        let picture = pixels(128, 64, |row, column, colour| Module::level(row, column, colour) as f64 / 15.0);
        assert!(checked.field("screen")["pixels"] == picture);
        checked.assert_sound();
    }
}

#[test]
fn scan_panel_faults() {
    let warnings = |module: Module| module.check().rules_with("warn").join(" ");
    let passes = Module::SOUND.passes;
    assert_eq!(
        warnings(Module { passes: passes.map(|(bit, lit)| (bit, lit * 11 / 10)), ..Module::SOUND }),
        "led.frame-time"
    );
    assert_eq!(
        warnings(Module { passes: passes.map(|(bit, lit)| (bit, lit / 2 + 16_000)), ..Module::SOUND }),
        "led.weights"
    );
    assert_eq!(warnings(Module { clocks: 63, ..Module::SOUND }), "shift.bit-count");
}

const WHITE_PANEL: &str = "[parts.module]\nchip = 'scan-panel'\nsize = '64x64'\n\
    pins = { data = ['high', 'high', 'high'], clk = 'CLK', latch = 'LATCH', enable = 'ENABLE', frame = 'FRAME' }";

/// One panel, all white. The widths are those of the pulses on CLK, LATCH and FRAME; 0 leaves one out.
struct White {
    wave: Wave,
    widths: [u64; 3],
}

impl White {
    fn new(widths: [u64; 3]) -> Self {
        Self { wave: Wave::new(["CLK", "LATCH", "ENABLE", "FRAME"]), widths }
    }

    fn frames(&mut self, count: usize, columns: std::ops::Range<usize>, unit: u64) -> &mut Self {
        let [clock, latch, frame] = self.widths;
        for _ in 0..count {
            self.wave.wait(330).pulse("FRAME", frame);
            for column in columns.clone() {
                (0..64).for_each(|_| _ = self.wave.wait(310).pulse("CLK", clock));
                self.wave.wait(310).pulse("LATCH", latch).pulse("ENABLE", unit << (column / 64));
            }
        }
        self
    }

    fn check(&self) -> Checked {
        check_board(self.wave.vcd(), WHITE_PANEL)
    }

    /// The number of pictures in the history.
    fn pictures(&self) -> usize {
        let bench = Bench::new().with("capture", self.wave.vcd()).with("board.toml", WHITE_PANEL);
        let run = bench.run(&["screen", "capture", "--board", "board.toml", "--history"]);
        run.stdout.matches("module, for").count()
    }
}

#[test]
fn a_scan_panel_frame_of_less_than_a_pass_is_judged() {
    let checked = White::new([300; 3]).frames(3, 0..63, 4 * US).check();
    assert!(checked.message("led.weights").contains("63 columns"));
}

#[test]
fn a_scan_panel_goes_dark_when_it_stops_or_is_blanked() {
    let mut stopped = White::new([300; 3]);
    stopped.frames(4, 0..256, 8 * US).wave.wait(200 * MS);
    assert!(stopped.check().field("screen")["pixels"] == pixels(64, 64, |_, _, _| 0.0));
    assert_eq!(stopped.pictures(), 2);
    assert_eq!(stopped.frames(1, 0..256, 8 * US).pictures(), 3);
    assert!(stopped.check().field("screen")["pixels"] == pixels(64, 64, |_, _, _| 1.0));
    assert_eq!(White::new([300; 3]).frames(4, 0..256, 8 * US).frames(2, 0..256, 0).pictures(), 2);
}

#[test]
fn a_scan_panel_with_no_frame_pulse_is_judged_by_its_passes_wherever_they_begin() {
    for first in [0, 32] {
        let checked = White::new([300, 300, 0]).frames(1, first..256, 4 * US).frames(4, 0..256, 4 * US).check();
        assert_eq!((checked.count("led.weights", "warn"), checked.count("led.weights", "pass") >= 4), (0, true));
    }
    assert!(White::new([300, 300, 0]).frames(3, 0..192, 4 * US).check().count("led.weights", "warn") > 0);
}

#[test]
fn a_scan_panel_is_not_blamed_for_pulses_that_the_analyzer_missed() {
    for widths in [[70, 300, 300], [300, 70, 300]] {
        let checked = check_board(White::new(widths).frames(3, 0..256, 4 * US).wave.sr(10_000_000, 0.0), WHITE_PANEL);
        assert_eq!(checked.rules_with("warn"), ["capture.undersampled"], "{widths:?}");
    }
}
