//! Inputs that are huge, endless or absurd, under a cap on memory and processor time.

use std::io::{Cursor, Write};

use crate::support::lcd::{Lcd, Link};
use crate::support::{Bench, MS, Run, check};

const DAY: u64 = 86_400_000 * MS;

fn checked_within(megabytes: u32, capture: impl AsRef<[u8]>) -> Run {
    Bench::new().with("capture", capture).run_capped(megabytes, &["check", "--format", "json", "capture"])
}

fn gzip(text: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(text.as_ref()).unwrap();
    encoder.finish().unwrap()
}

/// A small file that inflates to `head`, then a gigabyte of `filler`.
fn bomb(head: &str, filler: &str) -> Vec<u8> {
    [gzip(head), gzip(filler.repeat((1 << 20) / filler.len())).repeat(1000)].concat()
}

fn session(metadata: &str, samples: &[u8]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let metadata = format!("[device 1]\ncapturefile=logic-1\nprobe1=E\n{metadata}");
    for (name, bytes) in [("version", b"2".as_slice()), ("metadata", metadata.as_bytes()), ("logic-1-1", samples)] {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn hello() -> Lcd {
    let mut lcd = Lcd::ready(Link::FourBits);
    lcd.print("Hello");
    lcd
}

#[test]
fn a_gigabyte_of_one_thing_is_refused_at_its_limit() {
    let (top, header) = ("$timescale 1ns $end\n", "$timescale 1ns $end $var wire 1 ! E $end $enddefinitions $end\n");
    for (head, filler, limit) in [
        (top, "$var wire 1 ! a $end\n", "250000 signals"),
        (top, "$scope module m $end\n", "128 nested scopes"),
        ("$timescale 1ns $end $var wire 1 ! ", "name", "1048576 bytes in a line"),
        (header, "1", "1048576 bytes in a line"),
        ("Time [s],A\n0,0\n1,", "1", "1048576 bytes in a line"),
    ] {
        checked_within(64, bomb(head, filler)).assert_refused(&["capture", limit]);
    }
    checked_within(160, bomb(top, "$var wire 60000 ! a $end\n")).assert_refused(&["1000000 bits"]);
}

#[test]
fn absurd_sizes_are_refused_before_anything_is_allocated() {
    let vector = "$timescale 1ns $end $var wire 4294967295 ! a $end $enddefinitions $end\n";
    checked_within(64, vector).assert_refused(&["line 1", "65536 bits in a vector"]);
    checked_within(64, session("samplerate=1 MHz\nunitsize=99999999999\n", &[0])).assert_refused(&["1024 channels"]);
    checked_within(64, session(&" ".repeat(100 << 20), &[0])).assert_refused(&["`metadata`", "8388608 bytes"]);
    let columns = format!("Time [s]{}\n0{}\n", ",A".repeat(5000), ",0".repeat(5000));
    checked_within(64, columns).assert_refused(&["1024 channels"]);
}

#[test]
fn a_zero_rate_and_impossible_times_are_refused() {
    checked_within(64, session("samplerate=0 Hz\nunitsize=1\n", &[0, 1])).assert_refused(&["--sample-rate"]);
    checked_within(64, hello().vcd() + "#5\n#6\n").assert_refused(&["line", "backwards"]);
    checked_within(64, hello().vcd() + "#18446744073709551615\n").assert_refused(&["line", "50 days"]);
}

#[test]
fn a_gap_of_a_day_costs_nothing_and_changes_nothing() {
    let checked = checked_within(64, hello().wait(DAY).print(" again").wait(DAY).vcd()).checked();
    checked.assert_sound();
    assert_eq!(checked.text()[0], "Hello again");
}

#[test]
fn a_display_is_found_among_thousands_of_signals_and_millions_of_empty_timestamps() {
    let others: String = (0..30_000).map(|n| format!("$var wire 1 n{n} net_{n}_q $end\n")).collect();
    let mut lcd = hello();
    let dump = lcd.vcd().replacen("$var", &format!("{others}$var"), 1);
    let idle: String = (0..2_000_000).map(|n| format!("#{}\n", lcd.wave.now + 1000 * MS + n)).collect();
    let checked = checked_within(64, dump + &idle).checked();
    checked.assert_sound();
    assert_eq!(checked.text()[0], "Hello");
}

#[test]
fn a_dump_cut_in_mid_line_is_checked_as_far_as_it_goes() {
    let checked = check(hello().vcd() + "#1", &[]);
    assert_eq!((checked.text()[0], checked.count("capture.truncated", "warn")), ("Hello", 1));
}

#[test]
fn sessions_and_gzipped_dumps_come_on_standard_input() {
    let mut lcd = hello();
    for capture in [gzip(lcd.vcd()), lcd.wave.sr(10_000_000, 0.5)] {
        let run = Run::of(Bench::new().command().args(["check", "--format", "json", "-"]).write_stdin(capture));
        assert_eq!(run.checked().text()[0], "Hello");
    }
    Run::of(Bench::new().command().args(["check", "-"]).write_stdin("")).assert_refused(&["standard input", "empty"]);
}

#[cfg(unix)]
#[test]
fn an_endless_device_is_refused() {
    Bench::new().run_capped(64, &["check", "/dev/zero"]).assert_refused(&["/dev/zero"]);
}
