use serde_json::json;

use super::{edges, logic, names, open, refusal, steps, trace, zip};
use crate::capture::{Capture, ChannelId};
use crate::units::{Span, Time};

/// A channel at 1 MHz. Each chunk is its starting level, its length and its run bytes.
fn member(version: u32, chunks: &[(u8, u64, &[u8])]) -> Vec<u8> {
    let mut bytes =
        [&b"<SALEAE>"[..], &version.to_le_bytes(), &[100, 0, 0, 0, 1], &1e6f64.to_le_bytes(), &[0; 18]].concat();
    let numbers = |numbers: &[u64]| numbers.iter().flat_map(|number| number.to_le_bytes()).collect::<Vec<_>>();
    bytes.extend(numbers(&[chunks.len() as u64]));
    let mut start = 0;
    for &(level, length, runs) in chunks {
        bytes.extend(numbers(&[start, start + length]));
        bytes.extend(if version == 1 { numbers(&[length, 1_000_000, 1]) } else { vec![level, 0] });
        bytes.extend([&numbers(&[runs.len() as u64]), runs].concat());
        if version == 1 {
            bytes.extend([&numbers(&[2, 0, 0]), &[level, 0, 0, 0][..], &[9; 20]].concat());
        }
        start += length;
    }
    bytes
}

fn session(first: &[u8], second: &[u8]) -> Vec<u8> {
    let pin = |title, value| json!({ "title": title, "setting": { "type": "Channel", "value": value } });
    let lcd = json!({ "type": "HD44780", "settings": [pin("E Signal", Some(10)), pin("DB4 Signal", Some(2)), pin("RW Signal", None)] });
    let meta = json!({
        "binData": [
            { "type": "Digital", "deviceChannel": 10, "file": "./digital-10.bin" },
            { "type": "Analog", "deviceChannel": 2, "file": "./analog-2.bin" },
            { "type": "Digital", "index": 2, "file": "./digital-2.bin" },
        ],
        "data": {
            "rowsSettings": [
                { "name": "Supply", "type": "channel", "channel": { "type": "Analog", "deviceChannel": 2 } },
                { "name": "Data", "type": "channel", "channel": { "type": "Digital", "deviceChannel": 2 } },
            ],
            "analyzers": [lcd, lcd, { "type": "Async Serial", "settings": [] }],
        },
    });
    zip([("meta.json", meta.to_string().as_bytes()), ("digital-2.bin", first), ("digital-10.bin", second)])
}

#[test]
fn every_version_of_a_session_gives_its_runs() {
    for version in 1..=3 {
        // Only the second of the two chunk boundaries is an edge.
        let first = member(version, &[(0, 5, &[1, 2]), (1, 2, &[1]), (0, 12_069_722, &[0x45, 0xe0, 0xd6, 0x59])]);
        let capture = open(session(&first, &member(version, &[(1, 9, &[3, 4])])));
        assert_eq!(names(&capture), ["Data", "Channel 10"]);
        assert_eq!(trace(&capture, &logic([0, 1, 0])), "0:010 2000:111 4000:101 7000:000");
        assert_eq!(steps(&capture, &[]).1.end, Time::ZERO + Span::us(12_069_729));
    }
}

#[test]
fn the_saved_analyzer_gives_the_wiring_once() {
    let quiet = member(2, &[(0, 1, &[0])]);
    let [wiring] = &open(session(&quiet, &quiet)).header.saved_wiring[..] else { panic!() };
    assert_eq!(wiring.pins, [("e", ChannelId(1)), ("d4", ChannelId(0))]);
}

#[test]
fn a_session_that_is_not_understood_is_refused() {
    let good = member(2, &[(0, 5, &[1, 2])]);
    let with = |offset: usize, byte| [&good[..offset], &[byte], &good[offset + 1..]].concat();
    for (bad, expected) in [
        (member(4, &[(0, 5, &[1, 2])]), "version 4"),
        (member(2, &[(0, 6, &[1, 2])]), "do not add up"),
        (member(1, &[(0, 4, &[1, 2])]), "do not add up"),
        (member(2, &[(0, 5, &[0x81])]), "raw samples"),
        (member(2, &[(0, 5, &[0x41])]), "cut off"),
        ([&good[..], &[0]].concat(), "follow the last chunk"),
        (with(41, 1), "flag"),
        (with(22, 0), "differ in sample rate"),
    ] {
        let message = refusal(session(&good, &bad));
        assert!(message.contains(expected) && message.contains("Export Raw Data"), "{message}");
    }
}

/// Microseconds: the start, the transitions, the end.
fn chunk(level: u32, rate: Option<f64>, times: &[f64]) -> Vec<u8> {
    let seconds = |times: &[f64]| times.iter().flat_map(|time| (time * 1e-6).to_le_bytes()).collect::<Vec<_>>();
    let [start, transitions @ .., end] = times else { panic!() };
    let rate = rate.map_or(Vec::new(), |rate| rate.to_le_bytes().to_vec());
    let count = (transitions.len() as u64).to_le_bytes();
    [&level.to_le_bytes()[..], &rate, &seconds(&[*start, *end]), &count, &seconds(transitions)].concat()
}

fn export(level: u32, times: &[f64]) -> Vec<u8> {
    [b"<SALEAE>\0\0\0\0\0\0\0\0".to_vec(), chunk(level, None, times)].concat()
}

#[test]
fn a_folder_of_exported_channels_is_one_capture() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name, bytes| std::fs::write(folder.path().join(name), bytes).unwrap();
    write("digital_10.bin", export(1, &[-1.0, 0.5, 9.0]));
    write("digital_2.bin", export(0, &[-1.0, 0.25, 1.0, 9.0]));
    write("analog_2.bin", Vec::new());
    let capture = Capture::open(folder.path(), None).unwrap();
    assert_eq!(names(&capture), ["Channel 2", "Channel 10"]);
    assert_eq!(trace(&capture, &logic(0..2)), "-1000:01 250:11 500:10 1000:00");
    assert_eq!(capture.header.resolution.rate().unwrap().hertz(), 4e6);
    assert_eq!(names(&Capture::open(&folder.path().join("digital_10.bin"), None).unwrap()), ["Channel 10"]);

    write("digital_3.bin", export(0, &[20.0, 30.0]));
    assert!(Capture::open(folder.path(), None).err().unwrap().to_string().contains("another capture"));
}

#[test]
fn the_time_between_the_chunks_of_an_export_is_unknown() {
    let chunks = [chunk(0, Some(5e6), &[0.0, 1.0, 2.0]), chunk(0, Some(5e6), &[5.0, 6.0, 7.0])].concat();
    let capture = open([&b"<SALEAE>\x01\0\0\0\0\0\0\0\x02\0\0\0\0\0\0\0"[..], &chunks].concat());
    assert_eq!(trace(&capture, &logic(0..1)), "0:0 1000:1 2000:x 5000:0 6000:1");
    assert_eq!((edges(&capture), capture.header.resolution.rate().unwrap().hertz()), (vec![2], 5e6));
}

#[test]
fn a_damaged_export_is_refused() {
    let good = export(0, &[0.0, 1.0, 2.0, 3.0]);
    assert!(refusal(&good[..good.len() - 3]).contains("cut short"));
    assert!(refusal(export(0, &[0.0, 2.0, 1.0, 3.0])).contains("backwards"));
    assert!(refusal(export(0, &[0.0, f64::NAN, 3.0])).contains("limit"));
    assert!(refusal(b"<SALEAE>\0\0\0\0\x01\0\0\0").contains("analog"));
}
