use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::signal::Levels;
use crate::units::Time;

pub(super) fn session(device: &str, members: &[(&str, &[u8])]) -> Vec<u8> {
    let metadata = format!("[global]\nsigrok version=0.5.2\n\n[device 1]\ncapturefile=logic-1\n{device}");
    zip([("version", &b"2"[..]), ("metadata", metadata.as_bytes())].into_iter().chain(members.iter().copied()))
}

const TWO_PROBES: &str = "samplerate=1 MHz\nprobe1=A\nprobe3=B\nunitsize=1\n";

#[test]
fn version_1_has_one_member_and_spaces_in_its_metadata() {
    let metadata =
        b"[device 1]\ncapturefile = logic-1\nunitsize = 1\nsamplerate = 2 mHz\n probe1 = \\sR\\\\W\nprobe9 = none\n";
    let capture = open(zip([("version", &b"1"[..]), ("metadata", metadata), ("logic-1", &[0, 0, 1, 3])]));
    assert_eq!(names(&capture), [" R\\W"]);
    assert_eq!(trace(&capture, &logic([0])), "0:0 1000:1");
    assert_eq!(capture.census().unwrap().ending.end, Time(2_000_000));
}

#[test]
fn chunks_join_in_numeric_order() {
    let mut chunks: Vec<_> = (1..=12u8).map(|n| (format!("logic-1-{n}"), [u8::from(n >= 10)])).collect();
    chunks.sort();
    let members: Vec<_> = chunks.iter().map(|(name, bytes)| (name.as_str(), &bytes[..])).collect();
    assert_eq!(trace(&open(session(TWO_PROBES, &members)), &logic([0])), "0:0 9000:1");
}

#[test]
fn a_disabled_probe_keeps_its_bit_and_makes_no_step() {
    let capture = open(gzip(session(TWO_PROBES, &[("logic-1-1", &[0, 2, 4, 6, 5])])));
    assert_eq!(trace(&capture, &logic([1, 0, 1])), "0:000 2000:101 4000:111");
    assert_eq!(edges(&capture), [1, 1]);
}

#[test]
fn a_session_without_a_rate_needs_one_from_the_user() {
    let bytes = session("samplerate=0 Hz\nprobe1=A\nunitsize=1\n", &[("logic-1-1", &[0, 1])]);
    assert!(refusal(&bytes).contains("--sample-rate"));
    assert_eq!(trace(&open_at(&bytes, Rate::from_hertz(1e7)).unwrap(), &logic([0])), "0:0 100:1");
}

#[test]
fn damage_is_refused_and_never_read_as_a_shorter_capture() {
    let whole = session(TWO_PROBES, &[("logic-1-1", &[0, 1, 0, 1])]);
    assert!(refusal(&whole[..whole.len() - 30]).contains("cut short"));
    assert!(refusal(session(TWO_PROBES, &[("logic-1-1", &[0]), ("logic-1-30", &[1])])).contains("logic-1-2"));
    assert!(refusal(session(TWO_PROBES, &[])).contains("no samples"));
    assert!(refusal(session("samplerate=1 MHz\nprobe1=A\nunitsize=0\n", &[("logic-1-1", &[0])])).contains("unitsize"));

    let mut flipped = whole.clone();
    let last_directory_entry = memchr::memmem::rfind(&whole, b"PK\x01\x02").unwrap();
    flipped[last_directory_entry + 16] ^= 1;
    assert!(refusal(flipped).contains("checksum"));
}

#[test]
fn analog_channels_merge_with_logic_under_several_thresholds() {
    let volts: Vec<u8> = [0.0f32, 1.5, 1.5, 3.0, 0.5].iter().flat_map(|volts| volts.to_le_bytes()).collect();
    let device = format!("{TWO_PROBES}total probes=8\ntotal analog=1\nanalog9=KEYS\n");
    let capture = open(session(&device, &[("logic-1-1", &[1, 1, 0, 1, 1]), ("analog-1-9-1", &volts)]));
    let above = |volts| Tap::Above { channel: ChannelId(2), volts, hysteresis: 0.1 };
    let taps = [above(1.0), Tap::Logic(ChannelId(0)), above(2.0)];
    assert_eq!(trace(&capture, &taps), "0:010 1000:110 2000:100 3000:111 4000:010");
    assert_eq!(edges(&capture), [2, 0]);
    let error = capture.read(&logic([2]), &mut |_| ControlFlow::Continue(())).unwrap_err();
    assert!(error.to_string().contains("`KEYS` is an analog channel"));
}

#[test]
fn tracks_of_different_pace_stay_in_order_over_many_stretches() {
    let samples = 0..300_000u32;
    let bits: Vec<u8> = samples.clone().map(|n| (n / 700 % 2) as u8).collect();
    let volts: Vec<u8> = samples.clone().flat_map(|n| ((n / 1024 % 2) as f32).to_le_bytes()).collect();
    let capture = open(session(&format!("{TWO_PROBES}analog9=V\n"), &[("logic-1-1", &bits), ("analog-1-9-1", &volts)]));
    let taps = [Tap::Logic(ChannelId(0)), Tap::Above { channel: ChannelId(2), volts: 0.5, hysteresis: 0.0 }];
    let expected = samples.filter(|n| n % 700 == 0 || n % 1024 == 0).map(|n| Step {
        time: Time(i64::from(n) * 1_000_000),
        levels: Levels::known(u64::from(n / 700 % 2 + n / 1024 % 2 * 2)),
    });
    assert_eq!(steps(&capture, &taps).0, expected.collect::<Vec<_>>());
}

/// A session of 16-bit samples in members of these sizes, whose first line changes at the given samples.
fn long_session(sizes: &[usize], changes: &[usize]) -> Vec<u8> {
    let mut bytes = vec![0; sizes.iter().sum()];
    for high in changes.chunks(2) {
        let end = high.get(1).map_or(bytes.len(), |end| end * 2);
        bytes[high[0] * 2..end].fill(1);
    }
    let names: Vec<_> = (1..=sizes.len()).map(|number| format!("logic-1-{number}")).collect();
    let mut rest = &bytes[..];
    let members = names.iter().zip(sizes).map(|(name, &size)| (name.as_str(), rest.split_off(..size).unwrap()));
    session("samplerate=1 MHz\nprobe1=A\nunitsize=2\n", &members.collect::<Vec<_>>())
}

const LEG: usize = 4 << 20;

#[test]
fn members_that_are_inflated_side_by_side_join_without_a_seam() {
    // Among them are members that end within a sample, that are empty, and that are too short for a leg.
    let sizes = [LEG, LEG + 1, LEG - 1, 0, 10, LEG, LEG, 6];
    let border = |members: usize| sizes[..members].iter().sum::<usize>() / 2;
    let mut changes = vec![5, border(1), border(2), border(3) - 1, border(6) + 1];
    changes.extend(border(6) + 1000..border(6) + 101_000);
    changes.push(border(7));
    let (steps, ending) = steps(&open(long_session(&sizes, &changes)), &logic([0]));
    let time = |sample: usize| Time(sample as i64 * 1_000_000);
    let expected =
        [0].iter().chain(&changes).zip(0..).map(|(&at, n)| Step { time: time(at), levels: Levels::known(n % 2) });
    assert!(steps.into_iter().eq(expected));
    assert_eq!(ending.end, time(border(8)));
}

#[test]
fn of_members_inflated_side_by_side_the_first_damaged_one_is_named_and_a_pass_can_stop() {
    let changes: Vec<_> = (1..100_000).collect();
    let mut bytes = long_session(&[LEG; 5], &changes);
    let entries: Vec<_> = memchr::memmem::find_iter(&bytes, b"PK\x01\x02").collect();
    entries.iter().rev().take(2).for_each(|entry| bytes[entry + 16] ^= 1);
    assert!(refusal(&bytes).contains("member `logic-1-4` fails its checksum"));
    let stopped = open(&bytes).read(&logic([0]), &mut |_| ControlFlow::Break(())).unwrap();
    assert!(stopped.end < Time(1_000_000_000));
}

#[test]
fn a_stopped_pass_ends_at_the_last_step_it_showed() {
    let samples: Vec<u8> = (0..200_000).map(|n| n as u8 & 1).collect();
    let capture = open(session(TWO_PROBES, &[("logic-1-1", &samples)]));
    let mut last = Vec::new();
    let ending = capture.read(&logic([0]), &mut |block| {
        last.extend(block.steps.last().map(|step| step.time));
        ControlFlow::Break(())
    });
    assert_eq!(last, [ending.unwrap().end]);
    assert!(last[0] < Time(1_000_000_000));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 40, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn changes_are_found_at_any_sample_width(
        width in 1..=9usize,
        runs in prop::collection::vec((0..72usize, prop_oneof![1..4usize, 1..200usize, 1..9000usize]), 1..60),
        tapped in prop::collection::vec(0..72usize, 1..12),
    ) {
        let tapped: Vec<_> = tapped.iter().map(|bit| bit % (width * 8)).collect();
        let (mut word, mut samples, mut expected) = (0u128, Vec::new(), Vec::<Step>::new());
        for (flipped, length) in runs {
            word ^= 1 << (flipped % (width * 8));
            let levels = Levels::known(tapped.iter().enumerate().map(|(line, bit)| ((word >> bit) as u64 & 1) << line).sum());
            if expected.last().is_none_or(|last| last.levels != levels) {
                expected.push(Step { time: Time((samples.len() / width) as i64 * 1000), levels });
            }
            samples.extend(word.to_le_bytes()[..width].repeat(length));
        }
        let probes: String = (1..=width * 8).map(|n| format!("probe{n}=D{n}\n")).collect();
        let capture = open(session(&format!("samplerate=1 GHz\nunitsize={width}\n{probes}"), &[("logic-1-1", &samples)]));
        prop_assert_eq!(steps(&capture, &logic(tapped)).0, expected);
    }
}
