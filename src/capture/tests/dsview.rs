use super::{edges, logic, names, open, refusal, steps, trace, zip};
use crate::capture::ChannelId;
use crate::units::{Span, Time};

const HEADER: &str = "[version]\nversion = 3\n[header]\ndevice mode = 0\ntotal samples = 1000\ntotal blocks = 2\n\
                      samplerate = 1 MHz\nprobe2 = SDA\n trigger2 = 0\nprobe10 = SCL\n";
const DECODERS: &[u8] = br#"[{"id":"0:hd44780","channel":[{"rs":2},{"e":10}]},{"id":"1:uart","channel":[{"rxtx":2}]}]"#;

fn session(header: &str) -> Vec<u8> {
    let streams = [("L-2/0", &[0xf0; 1][..]), ("L-2/1", &[0x01]), ("L-10/0", &[0x03]), ("L-10/1", &[0x80])];
    zip([("header", header.as_bytes()), ("decoders", DECODERS)].into_iter().chain(streams))
}

#[test]
fn the_streams_are_joined_and_end_with_the_shorter_of_the_two_counts() {
    let capture = open(session(HEADER));
    assert_eq!(names(&capture), ["SDA", "SCL"]);
    assert_eq!(trace(&capture, &logic(0..2)), "0:01 2000:00 4000:10 9000:00 15000:01");
    assert_eq!(steps(&capture, &[]).1.end, Time::ZERO + Span::us(16));
    assert_eq!(edges(&open(session(&HEADER.replace("1000", "12")))), [2, 1]);
}

#[test]
fn no_edge_is_lost_between_stretches() {
    let header = HEADER.replace("1000", "999999").replace("blocks = 2", "blocks = 1");
    let (busy, sparse) = (vec![0x55; 40_001], [vec![0; 32_768], vec![0xff; 7233]].concat());
    let capture = open(zip([("header", header.as_bytes()), ("L-2/0", &busy), ("L-10/0", &sparse)]));
    assert_eq!(edges(&capture), [320_007, 1]);
}

#[test]
fn the_saved_decoder_gives_the_wiring() {
    let [wiring] = &open(session(HEADER)).header.saved_wiring[..] else { panic!() };
    assert_eq!(wiring.pins, [("rs", ChannelId(0)), ("e", ChannelId(1))]);
}

#[test]
fn version_1_has_its_channels_side_by_side() {
    let header = HEADER.replace("version = 3", "").replace("total blocks", "unitsize");
    let capture = open(zip([("header", header.as_bytes()), ("data", &[4, 0, 0, 4])]));
    assert_eq!(trace(&capture, &logic(0..2)), "0:10 1000:01");
}

#[test]
fn other_modes_later_versions_and_missing_blocks_are_refused() {
    assert!(refusal(session(&HEADER.replace("mode = 0", "mode = 1"))).contains("oscilloscope"));
    assert!(refusal(session(&HEADER.replace("version = 3", "version = 4"))).contains("Export"));
    assert!(refusal(session(&HEADER.replace("blocks = 2", "blocks = 3"))).contains("L-2/2"));
}
