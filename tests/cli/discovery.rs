//! Finding the wiring with no names to go by, and finding nothing where there is nothing.

use proptest::prelude::*;

use crate::support::lcd::{Lcd, Link};
use crate::support::led::{Hub75, Scan, numbered};
use crate::support::{Bench, MS, Run, US, Wave, check, project, seeded};

const ROWS: [&str; 2] = ["Boiler 61.5 C", "Pressure normal"];

fn draw(lcd: &mut Lcd) -> &mut Lcd {
    lcd.commands(&[0x80]).print(ROWS[0]).commands(&[0xC0]).print(ROWS[1])
}

/// Lines that have nothing to do with the display: square waves of unrelated periods.
fn bystanders(count: usize, until: u64) -> Wave {
    let mut all = Wave::new([""; 0]);
    for index in 0..count as u64 {
        let mut wave = Wave::new([format!("X{index}")]);
        while wave.now < until {
            wave.wait(37_300 + index * index * 41_113).pulse(&format!("X{index}"), 9_100 + index * 23_077);
        }
        all.merge(&wave);
    }
    all
}

fn shuffled(lines: usize) -> impl Strategy<Value = Vec<usize>> {
    Just((0..lines).collect::<Vec<_>>()).prop_shuffle()
}

proptest! {
    #![proptest_config(seeded(20))]

    #[test]
    fn an_lcd_is_found_among_other_lines_in_any_order(
        link in prop::sample::select(vec![Link::FourBits, Link::EightBits, Link::Register, Link::Pcf8574]),
        bits in Just((0..8u8).collect::<Vec<_>>()).prop_shuffle(),
        order in prop_oneof![shuffled(12), shuffled(32)],
        with_init: bool,
    ) {
        let mut lcd = Lcd::new(link);
        lcd.bits.copy_from_slice(&bits[..7]);
        let start = if with_init { lcd.init(); 0 } else { lcd.init().wave.now };
        let mut wave = draw(&mut lcd).wave.from(start);
        wave.merge(&bystanders(order.len() - wave.names.len(), wave.now));
        let checked = check(wave.anonymous(&order).vcd(), &[]);
        checked.assert_sound();
        prop_assert_eq!(checked.text(), ROWS);
    }

    #[test]
    fn a_parallel_bus_with_other_traffic_is_no_lcd(
        bytes in prop_oneof![
            prop::collection::vec(any::<u16>(), 20..400),
            "[a-zA-Z ,.0-9]{20,200}".prop_map(|text| text.bytes().map(|byte| u16::from(byte) | 0x100).collect()),
            (0..512u16).prop_map(|first| (first..first + 300).collect()),
        ],
        period in prop_oneof![Just(US), Just(100 * US)],
    ) {
        let mut wave = Wave::new((0..16).map(|line| format!("L{line}")).chain(["STB".to_owned()]));
        let lines = wave.names[..16].to_vec();
        for word in bytes {
            wave.set_bits(&lines, word.into()).wait(period / 10).pulse("STB", period / 10).wait(period);
        }
        Bench::new().with("bus.vcd", wave.vcd()).run(&["check", "bus.vcd"]).assert_refused(&["channels: L0 ("]);
    }
}

#[test]
fn a_driver_that_polls_has_its_rw_found() {
    for (link, order) in
        [(Link::FourBits, &[4, 6, 0, 2, 1, 5, 3][..]), (Link::EightBits, &[9, 4, 6, 0, 10, 2, 1, 8, 5, 3, 7])]
    {
        let mut lcd = Lcd::ready(link);
        for (address, &byte) in (0..).zip(b"Polled display") {
            lcd.read(false, 0x80 | address).wait(30 * US).read(false, address).send(true, byte);
        }
        let checked = check(lcd.wave.anonymous(order).vcd(), &[]);
        assert_eq!(
            (checked.text()[0], checked.field("pins")["rw"].as_str()),
            ("Polled display", Some(&*format!("D{}", order[1])))
        );
    }
}

#[test]
fn traffic_that_starts_late_is_found_beside_a_busy_clock_also_on_standard_input() {
    let mut lcd = Lcd::new(Link::FourBits);
    draw(lcd.wait(200 * MS).init());
    let mut clock = Wave::new(["CLOCK"]);
    while clock.now < lcd.wave.now {
        clock.wait(2 * US).pulse("CLOCK", 2 * US);
    }
    let capture = lcd.wave.merge(&clock).anonymous(&[7, 6, 5, 4, 3, 2, 1, 0]).sr(2_000_000, 0.0);
    assert_eq!(
        Run::of(Bench::new().command().args(["check", "-", "--format", "json"]).write_stdin(capture)).checked().text(),
        ROWS
    );
}

#[test]
fn default_names_are_not_taken_for_pin_names() {
    let mut wave = draw(&mut Lcd::ready(Link::FourBits)).wave.clone();
    wave.add("spare");
    let mut wave = wave.anonymous(&[0, 6, 1, 2, 3, 4, 5, 7]);
    assert_eq!(check(wave.vcd(), &["--pin", "rs=D0,e=D1"]).text(), ROWS);
    (wave.names[0], wave.names[1]) = ("RS".to_owned(), "E".to_owned());
    assert_eq!(check(wave.vcd(), &[]).text(), ROWS);
}

#[test]
fn thin_evidence_is_refused_with_the_flags_that_would_settle_it() {
    let mut lcd = Lcd::new(Link::FourBits);
    lcd.commands(&[0x80]).print("12:45").commands(&[0x80]).print("12:46").commands(&[0xC0]).print("3");
    let bench = Bench::new().with("lcd.vcd", lcd.wave.anonymous(&[0, 1, 2, 3, 4, 5, 6]).vcd());
    bench.run(&["check", "lcd.vcd"]).assert_refused(&[
        "more than one wiring fits",
        "D2 (56 edges)",
        "it may be an HD44780 bus of 4 bits",
        "--pin 'rs=D0,e=D2,",
    ]);
}

#[test]
fn a_stepper_motor_with_an_index_pulse_is_no_keypad() {
    let mut wave = Wave::new(["L0", "L1", "L2", "L3", "L4", "L5"]);
    let lines = wave.names.clone();
    for step in 0..400 {
        wave.set_bits(&lines[..4], 1 << (step % 4)).wait(2 * US);
        wave.set("L4", step % 51 == 50).set("L5", step % 77 == 76).wait(10 * MS);
    }
    Bench::new().with("motor.vcd", wave.vcd()).run(&["check", "motor.vcd"]).assert_refused(&["channels: L0"]);
}

#[test]
fn a_backpack_that_never_answers_is_pointed_out() {
    let mut lcd = Lcd::new(Link::Pcf8574);
    (0..20).for_each(|_| lcd.i2c(&[0x3F << 1], false));
    Bench::new()
        .with("bus.vcd", lcd.vcd())
        .run(&["check", "bus.vcd"])
        .assert_refused(&["0x3F is called 20 times, and nothing acknowledges"]);
}

#[test]
fn plain_text_to_a_backpack_address_is_no_lcd() {
    let mut lcd = Lcd::new(Link::Pcf8574);
    b"The quick brown fox jumps over the lazy dog 0123456789"
        .repeat(3)
        .into_iter()
        .for_each(|byte| lcd.write_port(byte));
    Bench::new().with("bus.vcd", lcd.vcd()).run(&["check", "bus.vcd"]).assert_refused(&["no display or keypad"]);
}

#[test]
fn init_prints_a_board_file_that_gives_the_same_result() {
    for link in [Link::EightBits, Link::Register, Link::Pcf8574] {
        let mut wave = draw(&mut Lcd::ready(link)).commands(&[0x94]).print("Third row").wave.clone();
        wave = wave.anonymous(&(0..wave.names.len()).rev().collect::<Vec<_>>());
        let bench = Bench::new().with("lcd.vcd", wave.vcd());
        let init = bench.run(&["init", "lcd.vcd"]);
        init.assert_says(&["# - found an", "sure", "fit a 20x4"]);
        let bench = bench.with("board.toml", init.stdout);
        let (found, stated) = (bench.check(&["lcd.vcd"]), bench.check(&["lcd.vcd", "--board", "board.toml"]));
        assert_eq!((&found.json["parts"], &found.json["rules"]), (&stated.json["parts"], &stated.json["rules"]));
    }
}

/// A sigrok session with its channels shuffled and named by number.
fn stripped_session(session: &[u8]) -> Vec<u8> {
    use std::io::{Cursor, Read, Write};
    let mut archive = zip::ZipArchive::new(Cursor::new(session)).unwrap();
    let mut stripped = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let place = |bit: usize| bit / 8 * 8 + [5, 2, 7, 0, 3, 6, 1, 4][bit % 8];
    let shuffle: Vec<u8> =
        (0..=255u8).map(|byte| (0..8).fold(0, |moved, bit| moved | (byte >> bit & 1) << place(bit))).collect();
    for index in 0..archive.len() {
        let (mut member, mut contents) = (archive.by_index(index).unwrap(), Vec::new());
        member.read_to_end(&mut contents).unwrap();
        let name = String::from_utf8_lossy(member.name_raw()).into_owned();
        if name == "metadata" {
            let rename = |line: &str| match line
                .strip_prefix("probe")
                .and_then(|rest| rest.split('=').next()?.trim().parse::<usize>().ok())
            {
                Some(number) => format!("probe{}={}\n", place(number - 1) + 1, place(number - 1)),
                None if line.starts_with("total probes") => format!(
                    "total probes={}\n",
                    line.rsplit(['=', ' ']).next().unwrap().parse::<usize>().unwrap().next_multiple_of(8)
                ),
                None => format!("{line}\n"),
            };
            contents = String::from_utf8(contents).unwrap().lines().map(rename).collect::<String>().into_bytes();
        } else if name.starts_with("logic") {
            contents.iter_mut().for_each(|byte| *byte = shuffle[usize::from(*byte)]);
        }
        stripped.start_file(name, zip::write::SimpleFileOptions::DEFAULT.compression_level(Some(1))).unwrap();
        stripped.write_all(&contents).unwrap();
    }
    stripped.finish().unwrap().into_inner()
}

/// A dump with its variables declared in another order and named by number.
fn stripped_dump(dump: &str) -> Vec<u8> {
    let (mut variables, others): (Vec<&str>, Vec<&str>) = dump.lines().partition(|line| line.starts_with("$var"));
    variables.reverse();
    variables.rotate_left(2);
    let renamed: String = variables
        .iter()
        .enumerate()
        .map(|(index, line)| format!("$var wire 1 {} D{index} $end\n", line.split(' ').nth(3).unwrap()))
        .collect();
    others.join("\n").replacen("$upscope", &format!("{renamed}$upscope"), 1).into_bytes()
}

#[test]
fn every_example_of_a_discoverable_kind_gives_the_same_without_names() {
    let mut compared = 0;
    for path in std::fs::read_dir(project("captures")).unwrap().map(|entry| entry.unwrap().path()) {
        let original = std::fs::read(&path).unwrap();
        let stripped = match path.extension().unwrap().to_str().unwrap() {
            "sr" => stripped_session(&original),
            "vcd" => stripped_dump(str::from_utf8(&original).unwrap()),
            _ => continue,
        };
        let board = path.with_extension("toml");
        let args = if board.exists() { vec!["--board", board.to_str().unwrap()] } else { vec![] };
        let named = check(original, &args);
        if named.field("intended_screen").is_null() {
            continue;
        }
        assert_eq!(check(stripped, &[]).field("screen"), named.field("screen"), "{}", path.display());
        compared += 1;
    }
    assert!(compared >= 8);
}

/// A dump of a bus with a `word` every 10 us. The `late` lines rise in turn, so that discovery keeps all of it.
fn busy_bus(names: &[String], late: usize, steps: usize, word: impl Fn(usize) -> u64) -> String {
    let code = |line: usize| char::from(b'0' + line as u8);
    let mut dump = "$timescale 1 us $end\n".to_owned();
    let all = names.iter().cloned().chain((0..late).map(|line| format!("late{line}")));
    dump.extend(all.enumerate().map(|(line, name)| format!("$var wire 1 {} {name} $end\n", code(line))));
    dump += "$enddefinitions $end\n#0\n";
    dump.extend((0..names.len() + late).flat_map(|line| ['0', code(line), '\n']));
    let mut before = 0;
    for step in 1..steps {
        let now = word(step) | ((1 << (step / 16_000).min(late)) - 1) << names.len();
        dump += &format!("#{step}0\n");
        for line in (0..64).filter(|line| (before ^ now) >> line & 1 == 1) {
            dump.extend([if now >> line & 1 == 1 { '1' } else { '0' }, code(line), '\n']);
        }
        before = now;
    }
    dump
}

#[test]
fn a_wide_and_busy_bus_is_searched_in_little_memory() {
    let dump = busy_bus(&numbered("X", 32), 8, 140_000, |step| (step as u64 & 1) * 0xFFFF_FFFF);
    Bench::new().with("bus.vcd", dump).run_capped(56, &["check", "bus.vcd"]).assert_refused(&["no display or keypad"]);
}

#[test]
fn a_search_that_stops_early_claims_nothing_of_the_rest() {
    let word = |step: usize| step as u64 & 1 | u64::from(step > 505_000) << 1;
    let dump = busy_bus(&numbered("X", 2), 32, 510_000, word);
    let run = Bench::new().with("bus.vcd", dump).run(&["check", "bus.vcd"]);
    run.assert_refused(&["only the first 5 s", "do not move in the first 5 s: X1", "late0 (over 1 edge)"]);
    assert!(!run.stderr.contains("never"), "{}", run.stderr);
}

#[test]
fn a_wiring_is_said_to_come_from_names_only_if_all_of_it_does() {
    let segments = ["a", "b", "c", "d", "e", "f", "g", "dp"].map(|name| format!("seg_{name}"));
    for (digits, origin) in [("dig", "names"), ("X", "waveforms")] {
        let mut scan = Scan::named(numbered(digits, 4), segments.to_vec());
        assert_eq!(check(scan.show("1234", 20, MS).wave.vcd(), &[]).json["wiring"], origin);
    }
    let mut panel = Hub75::new();
    panel.frame(0, false).frame(0, false).frame(0, false);
    assert_eq!(check(panel.wave.vcd(), &[]).json["wiring"], "names");
}

#[test]
fn a_key_encoder_is_found_by_qualified_names() {
    let mut wave = Wave::new(["DAV_o", "key_A", "key_B", "key_C", "key_D"]);
    wave.wait(50 * MS).set("key_B", true).wait(MS).pulse("DAV_o", 80 * MS).wait(50 * MS);
    let checked = check(wave.vcd(), &[]);
    assert_eq!([checked.field("chip"), &checked.json["wiring"]], ["mm74c922", "names"]);
}
