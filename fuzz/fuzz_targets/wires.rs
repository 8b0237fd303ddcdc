//! Every decoder, and the discovery of wiring, on well-formed captures of arbitrary waveforms.

#![no_main]

use busglass::{Check, Rate};
use busglass_fuzz::{file, replay, waveform};
use include_dir::{Dir, include_dir};

static BOARDS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/boards");

/// Names that leave the wiring to be found, wholly or in part.
const NAMINGS: [&str; 3] = [
    "c0 c1 c2 c3 c4 c5 c6 c7 c8 c9 c10 c11 c12 c13 c14 c15",
    "E RS RW c3 c4 c5 c6 c7 D0 D1 D2 D3 D4 D5 D6 D7",
    "SCL SDA c2 c3 c4 c5 c6 c7 c8 c9 c10 c11 c12 c13 c14 c15",
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let [board, rate, way, commands @ ..] = bytes else { return };
    let boards: Vec<_> = BOARDS.files().collect();
    let choice = usize::from(*board) % (boards.len() + NAMINGS.len());
    let names = NAMINGS[choice.saturating_sub(boards.len())].split(' ').map(str::to_owned);
    let capture = file(waveform::vcd(names, commands));

    let mut check = Check::new();
    let board = boards.get(choice).map(|board| file(board.contents()));
    if let Some(board) = &board {
        check = check.board(board.path());
    }
    if *rate >= 128 {
        check = check.sample_rate(Rate::from_hertz(10f64.powi(i32::from(rate % 10))).unwrap());
    }
    replay(&check, capture.path(), *way);
});
