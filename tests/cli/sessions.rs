//! The sessions and binary exports of other analyzers, and folders of captures.

use std::io::{Cursor, Write};

use base64::Engine;
use serde_json::{Value, json};

use crate::support::lcd::{Lcd, Link};
use crate::support::{Bench, Wave, check};

const HERTZ: u64 = 4_000_000;

/// RS, RW, E and DB4 to DB7.
fn greeting() -> Wave {
    let mut lcd = Lcd::ready(Link::FourBits);
    lcd.print("Hi");
    lcd.wave
}

fn zip(members: Vec<(String, Vec<u8>)>) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, contents) in members {
        archive.start_file(name, zip::write::SimpleFileOptions::DEFAULT).unwrap();
        archive.write_all(&contents).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// One line, a byte a sample.
fn samples(wave: &Wave, line: usize) -> Vec<u8> {
    let run = |pair: &[(u64, u64)]| vec![(pair[0].1 >> line & 1) as u8; (pair[1].0 - pair[0].0) as usize];
    wave.changes_at(HERTZ).windows(2).flat_map(run).collect()
}

fn sal_member(samples: &[u8]) -> Vec<u8> {
    let run = |run: &[u8]| {
        let length = run.len() - 1;
        [0x40 | (length >> 14) as u8, 0x80 | (length >> 7) as u8, length as u8 & 0x7f]
    };
    let runs: Vec<u8> = samples.chunk_by(|a, b| a == b).flat_map(run).collect();
    let preamble = [&b"<SALEAE>\x02\0\0\0\x64\0\0\0\x01"[..], &(HERTZ as f64).to_le_bytes(), &[0; 18]].concat();
    let chunk = [1, 0, samples.len() as u64].map(u64::to_le_bytes).concat();
    [&preamble, &chunk, &[samples[0], 0][..], &(runs.len() as u64).to_le_bytes(), &runs].concat()
}

fn sal(wave: &Wave, analyzers: Value) -> Vec<u8> {
    let lines = || 0..wave.names.len();
    let file = |line| format!("digital-{line}.bin");
    let stored: Vec<_> = lines().map(|n| json!({ "type": "Digital", "index": n, "file": file(n) })).collect();
    let rows: Vec<_> = lines().map(|n| json!({ "type": "Digital", "index": n, "name": wave.names[n] })).collect();
    let meta = json!({ "binData": stored, "data": { "rowsSettings": rows, "analyzers": analyzers } });
    let members = lines().map(|line| (file(line), sal_member(&samples(wave, line))));
    zip(members.chain([("meta.json".to_owned(), meta.to_string().into_bytes())]).collect())
}

fn dsl(wave: &Wave) -> Vec<u8> {
    let mut header = format!(
        "[version]\nversion = 3\n[header]\ntotal samples = {}\ntotal blocks = 1\nsamplerate = 4 MHz\n",
        samples(wave, 0).len()
    );
    let mut members = Vec::new();
    for (line, name) in wave.names.iter().enumerate() {
        header += &format!("probe{line} = {name}\n");
        let byte = |bits: &[u8]| bits.iter().rfold(0, |byte, bit| byte << 1 | bit);
        members.push((format!("L-{line}/0"), samples(wave, line).chunks(8).map(byte).collect()));
    }
    members.push(("header".to_owned(), header.into_bytes()));
    zip(members)
}

fn lac(wave: &Wave) -> Vec<u8> {
    let channel = |(line, name)| {
        let samples = base64::engine::general_purpose::STANDARD.encode(samples(wave, line));
        json!({ "ChannelNumber": line, "ChannelName": name, "Samples": samples })
    };
    let channels: Vec<_> = wave.names.iter().enumerate().map(channel).collect();
    json!({ "Settings": { "Frequency": HERTZ, "CaptureChannels": channels } }).to_string().into_bytes()
}

fn with_binary_export(bench: Bench, folder: &str, wave: &Wave) -> Bench {
    (0..wave.names.len()).fold(bench, |bench, line| {
        let samples = samples(wave, line);
        let seconds = |sample: usize| (sample as f64 / HERTZ as f64).to_le_bytes();
        let times: Vec<u8> = (1..samples.len()).filter(|&n| samples[n] != samples[n - 1]).flat_map(seconds).collect();
        let count = (times.len() as u64 / 8).to_le_bytes();
        let start = [&b"<SALEAE>"[..], &[0; 8], &[samples[0], 0, 0, 0], &seconds(0), &seconds(samples.len()), &count];
        bench.with(&format!("{folder}/digital_{line}.bin"), [start.concat(), times].concat())
    })
}

#[test]
fn every_kind_of_session_gives_the_result_of_sigroks() {
    let wave = greeting();
    let expected = check(wave.sr(HERTZ, 0.0), &[]);
    for session in [sal(&wave, json!([])), dsl(&wave), lac(&wave)] {
        let checked = check(session, &[]);
        assert_eq!((checked.text()[0], &checked.json["rules"]), ("Hi", &expected.json["rules"]));
    }
}

#[test]
fn the_saved_analyzer_settings_name_the_pins() {
    let titles = ["RS", "RW", "E", "DB4", "DB5", "DB6", "DB7"].into_iter().enumerate();
    let settings: Vec<_> =
        titles.map(|(n, pin)| json!({ "title": format!("{pin} Signal"), "setting": { "value": 6 - n } })).collect();
    let session =
        sal(&greeting().anonymous(&[6, 5, 4, 3, 2, 1, 0]), json!([{ "type": "HD44780", "settings": settings }]));
    let checked = check(session, &[]);
    // R/W never moves, so only the settings can tell which line it is.
    assert_eq!((checked.text()[0], &checked.field("pins")["rw"]), ("Hi", &json!("D5")));
}

#[test]
fn a_folder_of_binary_exports_is_one_capture() {
    let bench = with_binary_export(Bench::new(), "export", &greeting());
    let pins = "rs=Channel 0,e=Channel 2,d4=Channel 3,d5=Channel 4,d6=Channel 5,d7=Channel 6";
    assert_eq!(bench.check(&["export", "--pin", pins]).text()[0], "Hi");
    bench.run(&["info", "export"]).assert_says(&["saleae-binary", "Channel 6"]);
}

#[test]
fn a_folder_stands_for_its_captures_alone() {
    let wave = greeting();
    let bench = with_binary_export(Bench::new(), "runs/c", &wave)
        .with("runs/b/late.dsl", dsl(&wave))
        .with("runs/a.sr", wave.sr(HERTZ, 0.0))
        .with("runs/README.md", "# Runs\n")
        .with("runs/board.toml", "[parts.lcd]\nchip = \"hd44780u\"\n");
    let own_output = [["decode", "runs/a.sr", "--format", "csv"], ["check", "runs/a.sr", "--format", "json"]];
    let [table, report] = own_output.map(|args| bench.run(&args).stdout);
    let run =
        bench.with("runs/bytes.csv", table).with("runs/a.json", report).run(&["check", "runs", "--format", "json"]);
    let json: Value = serde_json::from_str(&run.stdout).unwrap();
    let paths: Vec<_> = json["captures"].as_array().unwrap().iter().map(|it| it["path"].as_str().unwrap()).collect();
    assert_eq!(paths.join(" ").replace('\\', "/"), "runs/a.sr runs/b/late.dsl runs/c");
}

#[test]
fn a_session_that_cannot_be_read_names_the_export_that_can() {
    let bench = Bench::new().with("old.logicdata", b"\x7f\x01\x0a\x01\x0aData save2\x01");
    bench.run(&["check", "old.logicdata"]).assert_refused(&["old.logicdata", "Export Data"]);
    bench.run(&["check", "."]).assert_refused(&["old.logicdata", "Export Data"]);
}
