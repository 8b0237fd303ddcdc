//! `screen -o`.

use std::io::Cursor;

use crate::report::HOSTILE;
use crate::support::lcd::{Lcd, Link};
use crate::support::led::numbered;
use crate::support::{Bench, MS, Run, Wave};

/// "F", then after 300 ms "L", in the first cell.
fn two_screens() -> String {
    Lcd::ready(Link::FourBits).print("F").wait(300 * MS).commands(&[0x80]).print("L").wait(100 * MS).vcd()
}

const F: [&str; 3] = ["#####", "#....", "#...."];
const L: [&str; 3] = ["#....", "#....", "#...."];

fn picture(capture: &str, name: &str, args: &[&str]) -> Vec<u8> {
    let bench = Bench::new();
    let run = Run::of(bench.command().args(["screen", "-", "-o", name]).args(args).write_stdin(capture));
    assert_eq!(run.status, 0, "{}", run.stderr);
    std::fs::read(bench.path(name)).unwrap()
}

/// The top rows of an LCD's first cell, given the green of each pixel.
fn first_cell(green: impl Fn(usize, usize) -> u8) -> Vec<String> {
    let dot = |x: usize, y: usize| if green(22 + 6 * x, 22 + 6 * y) < 80 { '#' } else { '.' };
    (0..3).map(|y| (0..5).map(|x| dot(x, y)).collect()).collect()
}

fn first_cell_of_png(file: Vec<u8>) -> Vec<String> {
    let mut reader = png::Decoder::new(Cursor::new(file)).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let line = reader.next_frame(&mut pixels).unwrap().line_size;
    first_cell(|x, y| pixels[y * line + x * 3 + 1])
}

#[test]
fn a_png_shows_the_end_or_the_moment_asked_for() {
    assert_eq!(first_cell_of_png(picture(&two_screens(), "end.PNG", &[])), L);
    assert_eq!(first_cell_of_png(picture(&two_screens(), "early.png", &["--at", "200ms"])), F);
}

#[test]
fn the_rom_decides_the_shape() {
    let capture = Lcd::ready(Link::FourBits).print([0xA8]).vcd();
    let shape = |rom| first_cell_of_png(picture(&capture, "cell.png", &["--rom", rom]));
    assert_eq!(shape("a00"), [".....", ".....", "...#."]);
    assert_eq!(shape("cyrillic"), ["#####", "#...#", "#...#"]);
}

/// The first cell and the delay of each frame.
fn play(gif: Vec<u8>) -> Vec<(String, u16)> {
    let mut options = gif::DecodeOptions::new();
    options.set_color_output(gif::ColorOutput::RGBA);
    let mut decoder = options.read_info(Cursor::new(gif)).unwrap();
    let mut canvas = vec![vec![0; decoder.width().into()]; decoder.height().into()];
    let mut played = Vec::new();
    while let Some(frame) = decoder.read_next_frame().unwrap() {
        let [left, top, width] = [frame.left, frame.top, frame.width].map(usize::from);
        for (index, pixel) in frame.buffer.chunks(4).enumerate() {
            canvas[top + index / width][left + index % width] = pixel[1];
        }
        played.push((first_cell(|x, y| canvas[y][x]).concat(), frame.delay));
    }
    played
}

#[test]
fn a_gif_plays_the_screens_for_as_long_as_they_stood() {
    assert_eq!(play(picture(&two_screens(), "history.gif", &[])), [(F.concat(), 30), (L.concat(), 300)]);
}

#[test]
fn an_svg_is_well_formed_and_has_the_screen_as_its_title() {
    let svg = String::from_utf8(picture(&Lcd::ready(Link::FourBits).print(HOSTILE).vcd(), "screen.svg", &[])).unwrap();
    let svg = roxmltree::Document::parse(&svg).unwrap();
    assert_eq!(svg.descendants().find(|node| node.has_tag_name("title")).unwrap().text(), Some(HOSTILE));
    let outlines: usize =
        svg.descendants().filter_map(|node| node.attribute("d")).map(|path| path.matches('M').count()).sum();
    assert_eq!(outlines, 1 + 32 * 40, "the glass, and every dot");
}

#[test]
fn a_picture_that_cannot_be_made_leaves_no_file() {
    let bench = Bench::new().with("lcd.png", two_screens());
    let screen = |args: &[&str]| bench.run(&[&["screen", "lcd.png", "-o"], args].concat());
    screen(&["lcd.png"]).assert_refused(&["is an input"]);
    screen(&["a.jpg"]).assert_refused(&["a.jpg", ".png, .svg or .gif"]);
    screen(&["a.png", "--history"]).assert_refused(&[".gif"]);
    screen(&["a.gif", "--at", "1ms"]).assert_refused(&["--at"]);
    screen(&["a.gif", "--part", "keys"]).assert_refused(&["keys"]);
    assert_eq!(std::fs::read_dir(bench.path("")).unwrap().count(), 1);
}

#[test]
fn a_gif_has_a_display_that_stands_still_from_the_start_and_in_the_order_of_the_board() {
    let (mut lcd, mut digit) = (Lcd::ready(Link::FourBits), Wave::new(numbered("S", 7)));
    let segments = digit.names.clone();
    for step in 0..410 {
        digit.set_bits(&segments, [0x3F, 0x06][step % 2]).wait(60 * MS);
    }
    let board = format!(
        "[parts.lcd]\nchip = 'hd44780u'\nsize = '8x1'\n[parts.digit]\nchip = 'seven-segment'\npins = {{ segments = {segments:?} }}"
    );
    let bench = Bench::new().with("two.vcd", lcd.print("F").wave.merge(&digit).vcd()).with("board.toml", board);
    let run = bench.run(&["screen", "two.vcd", "--board", "board.toml", "-o", "two.gif"]);
    assert_eq!(run.status, 0, "{}", run.stderr);
    let played = play(std::fs::read(bench.path("two.gif")).unwrap());
    assert!(played.len() >= 410 && played[2..].iter().all(|(cell, _)| *cell == F.concat()));
}
