//! The readers against independent ones: wellen for VCD and FST, and sigrok-cli for sessions.

use std::path::{Path, PathBuf};
use std::process::Command;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::session::session;
use super::*;

/// The files with that extension among the test data and the example captures.
fn examples(extension: &str) -> Vec<PathBuf> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let (mut folders, mut found) = (vec![root.join("captures"), root.join("src/capture/tests/data")], Vec::new());
    while let Some(folder) = folders.pop() {
        for path in folder.read_dir().into_iter().flatten().map(|entry| entry.unwrap().path()) {
            if path.is_dir() {
                folders.push(path);
            } else if path.extension().is_some_and(|other| other == extension) {
                found.push(path);
            }
        }
    }
    found
}

/// The changes of one channel, as picoseconds and levels.
fn history(capture: &Capture, channel: usize) -> Vec<(i64, Level)> {
    steps(capture, &logic([channel])).0.iter().map(|step| (step.time.0, step.levels.level(0))).collect()
}

fn agrees_with_wellen(path: &Path) {
    let capture = Capture::open(path, None).unwrap();
    let mut wave = wellen::simple::read(path).unwrap();
    let timescale = wave.hierarchy().timescale().unwrap();
    let tick_fs = i128::from(timescale.factor) * 10i128.pow((timescale.unit.to_exponent().unwrap() + 15) as u32);
    let hierarchy = wave.hierarchy();
    let vars = hierarchy.all_vars().map(|var| &hierarchy[var]).filter_map(|var| {
        let width = var.length(hierarchy).filter(|&width| width > 0 && var.var_type() != wellen::VarType::Event)?;
        let (left, right) = var.index().map_or((i64::from(width) - 1, 0), |index| (index.msb(), index.lsb()));
        let name = var.full_name(hierarchy);
        let bit_name = |n: i64| match width == 1 && var.index().is_none() {
            true => name.clone(),
            false => format!("{name}[{}]", left + n * (right - left).signum()),
        };
        Some((var.signal_ref(), (0..width.into()).map(bit_name).collect::<Vec<_>>()))
    });
    let vars: Vec<_> = vars.collect();
    wave.load_signals(&vars.iter().map(|var| var.0).collect::<Vec<_>>());

    let (names, counts) = (names(&capture), capture.census().unwrap().edges);
    assert_eq!(vars.iter().map(|var| var.1.len()).sum::<usize>(), counts.len(), "{path:?}");
    let picoseconds = |index: usize| ((i128::from(wave.time_table()[index]) * tick_fs + 500) / 1000) as i64;
    for (signal, bit_names) in vars {
        for (position, name) in bit_names.iter().enumerate() {
            let mut expected = vec![(picoseconds(0), Level::Unknown)];
            for (index, value) in wave.get_signal(signal).unwrap().iter_changes() {
                let time = picoseconds(index as usize);
                let level = match value.to_bit_string().unwrap().as_bytes()[position] {
                    b'0' | b'l' => Level::Low,
                    b'1' | b'h' => Level::High,
                    b'z' => Level::Floating,
                    _ => Level::Unknown,
                };
                expected.pop_if(|last| last.0 == time);
                if expected.last().is_none_or(|last| last.1 != level) {
                    expected.push((time, level));
                }
            }
            let channel = names.iter().position(|other| other == name).unwrap_or_else(|| panic!("{name} in {names:?}"));
            assert_eq!(history(&capture, channel), expected, "{name} in {path:?}");
            let edges = expected.windows(2).filter(|pair| pair.iter().all(|change| change.1.known().is_some())).count();
            assert!(counts.contains(&(ChannelId(channel), edges as u64)), "{name} in {path:?}");
        }
    }
}

#[test]
fn the_example_dumps_read_as_in_wellen() {
    let dumps = [examples("vcd"), examples("fst")].concat();
    // A recording's times are put back on its sample grid, which wellen knows nothing of.
    let exact = |path: &&PathBuf| Capture::open(path, None).unwrap().header.resolution.rate().is_none();
    assert!(dumps.iter().filter(exact).inspect(|path| agrees_with_wellen(path)).count() >= 3);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 30, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn random_dumps_read_as_in_wellen(
        timescale in "(1|10|100) ?(ps|ns|us)",
        widths in prop::collection::vec(prop_oneof![Just(1usize), 2..20usize], 1..7),
        changes in prop::collection::vec((prop_oneof![Just(0u64), 1..9u64, 1..90_000_000u64], 0..7usize, "[0101xz]{1,19}"), 1..120),
        newline in "\n|\r\n",
    ) {
        let code = |signal: usize| ["!", "#", "$", "b", "0r", "a~!", "long"][signal];
        let mut text = format!("$timescale {timescale} $end\n$scope module top $end\n");
        for (signal, width) in widths.iter().enumerate() {
            let range = if *width > 1 { format!(" [{}:2]", width + 1) } else { String::new() };
            text += &format!("$var wire {width} {} s{signal}{range} $end\n", code(signal));
        }
        text += "$upscope $end\n$enddefinitions $end\n#0\n";
        let mut now = 0;
        for (delay, signal, value) in changes {
            let signal = signal % widths.len();
            let value = &value[..value.len().min(widths[signal])];
            now += delay;
            text += &if delay > 0 { format!("#{now}\n") } else { String::new() };
            text += &if widths[signal] > 1 { format!("b{value} {}\n", code(signal)) } else { format!("{value}{}\n", code(signal)) };
        }
        let file = tempfile::NamedTempFile::with_suffix(".vcd").unwrap();
        std::fs::write(&file, text.replace('\n', &newline)).unwrap();
        agrees_with_wellen(file.path());
    }
}

#[test]
fn sessions_read_as_in_sigrok_cli() {
    if Command::new("sigrok-cli").arg("--version").output().is_err() {
        // Written past the test harness, which would hide it.
        return std::io::stderr()
            .write_all(b"SKIPPED sessions_read_as_in_sigrok_cli: sigrok-cli is missing\n")
            .unwrap();
    }
    let folder = tempfile::tempdir().unwrap();
    let (demo, odd_rate) = (folder.path().join("demo.sr"), folder.path().join("odd-rate.sr"));
    let record = "-d demo:logic_channels=12:analog_channels=0 --samples 5000 -o".split(' ');
    assert!(Command::new("sigrok-cli").args(record).arg(&demo).status().unwrap().success());
    let samples: Vec<u8> = (0..50_000u32).map(|n| (n / 7 * (n / 31)) as u8).collect();
    let device = "total probes=8\nsamplerate=24 MHz\nprobe1=A\nprobe2=B\nprobe3=C\nunitsize=1\n";
    let named: String = (4..=8).map(|n| format!("probe{n}=D{n}\n")).collect();
    std::fs::write(&odd_rate, session(&format!("{device}{named}"), &[("logic-1-1", &samples)])).unwrap();

    for path in examples("sr").into_iter().chain([demo, odd_rate]) {
        let ours = Capture::open(&path, None).unwrap();
        if ours.header.channels.iter().any(|channel| channel.analog) {
            continue;
        }
        let export = Command::new("sigrok-cli").arg("-i").arg(&path).args(["-O", "vcd"]).output().unwrap();
        let theirs = open(export.stdout);
        assert_eq!(theirs.header.resolution, ours.header.resolution, "{path:?}");
        for (channel, name) in names(&ours).iter().enumerate() {
            let same = theirs.header.channels.iter().position(|other| other.name == *name).unwrap();
            assert_eq!(history(&ours, channel), history(&theirs, same), "{name} in {path:?}");
        }
    }
}
