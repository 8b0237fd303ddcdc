//! `busglass record`, against libsigrok's `demo` driver. No test looks for real analyzers.

use crate::support::Bench;

#[cfg(not(feature = "sigrok"))]
#[test]
fn without_the_feature_the_command_says_how_to_get_it() {
    Bench::new().run(&["record"]).assert_refused(&["--features sigrok", "libsigrok-dev"]);
}

#[cfg(feature = "sigrok")]
mod with_libsigrok {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};

    use serde_json::Value;

    use super::Bench;
    use crate::support::Run;

    fn record(bench: &Bench, args: &str) -> Run {
        bench.run(&["record", "-o", "out.sr"].into_iter().chain(args.split(' ')).collect::<Vec<_>>())
    }

    fn info(bench: &Bench) -> Value {
        serde_json::from_str(&bench.run(&["info", "out.sr", "--format", "json"]).stdout).unwrap()
    }

    fn sigrok_cli(bench: &Bench, args: &str) -> Vec<u8> {
        let output = Command::new("sigrok-cli").args(args.split(' ')).current_dir(bench.path("")).output();
        output.expect("these tests need sigrok-cli").stdout
    }

    #[test]
    fn the_samples_are_those_that_sigrok_cli_records_and_it_reads_them_back() {
        let bench = Bench::new();
        // Two bytes a sample, and more than one chunk.
        let (driver, samples) = ("demo:logic_channels=16:analog_channels=0", 2_200_000);
        let run = record(&bench, &format!("--driver {driver} --rate 24MHz --samples {samples}"));
        assert_eq!(run.status, 0, "{}", run.stderr);
        let direct = sigrok_cli(&bench, &format!("-d {driver} -c samplerate=24m --samples {samples} -O binary"));
        assert_eq!(direct.len(), samples * 2);
        assert!(sigrok_cli(&bench, "-i out.sr -O binary") == direct);
    }

    #[test]
    fn channels_rate_and_length_are_as_asked() {
        let bench = Bench::new();
        record(&bench, "--driver demo --channels D1=RS,D5-D6 --sample-rate 2.5MHz --time 4ms");
        let shown = String::from_utf8(sigrok_cli(&bench, "-i out.sr --show")).unwrap();
        for line in ["Samplerate: 2500000", "- RS: logic", "- D6: logic", "Logic sample count: 10000"] {
            assert!(shown.contains(line), "{shown}");
        }
        let info = info(&bench);
        let names: Vec<_> = info["channels"].as_array().unwrap().iter().map(|channel| &channel["name"]).collect();
        assert_eq!(names, ["RS", "D5", "D6"]);
        assert_eq!(info["duration_ns"], 4_000_000);
    }

    #[cfg(unix)]
    #[test]
    fn ctrl_c_keeps_what_was_recorded() {
        let bench = Bench::new();
        let mut child = Command::new(env!("CARGO_BIN_EXE_busglass"))
            .args("record --driver demo --rate 1MHz -o out.sr".split(' '))
            .current_dir(bench.path(""))
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut lines = BufReader::new(child.stderr.take().unwrap()).lines();
        assert!(lines.next().unwrap().unwrap().starts_with("recording"));
        // The driver sends ten packets a second.
        std::thread::sleep(std::time::Duration::from_secs(1));
        Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
        assert!(child.wait().unwrap().success());
        assert!(info(&bench)["duration_ns"].as_u64().unwrap() > 0);
    }

    #[test]
    fn the_rate_follows_the_limits_of_the_chip_that_is_probed() {
        let bench = Bench::new();
        let run = record(&bench, "--driver demo --samples 100 --chip hd44780u --rate 1MHz");
        assert!(run.stderr.contains("below 10 MHz") && run.stderr.contains("below 100 MHz"), "{}", run.stderr);
        record(&bench, "--driver demo --samples 100 --chip hd44780u");
        assert_eq!(info(&bench)["sample_rate_hz"], 100_000_000);
    }

    #[test]
    fn a_recording_is_kept_although_its_check_finds_nothing() {
        let bench = Bench::new();
        record(&bench, "--driver demo --channels D0 --samples 100 --check").assert_refused(&["wrote", "error: out.sr"]);
        assert!(bench.path("out.sr").exists());
    }

    #[test]
    fn analyzers_and_drivers_are_listed() {
        Bench::new().run(&["record", "--list", "--driver", "demo"]).assert_says(&["Demo", "D7", "1 Hz to 1 GHz"]);
        Bench::new().run(&["record", "--drivers"]).assert_says(&["fx2lafw", "demo"]);
    }

    #[test]
    fn a_refusal_leaves_an_older_file_as_it_was() {
        let bench = Bench::new().with("out.sr", "older");
        for (args, words) in [
            ("--driver demi", "did you mean `demo`"),
            ("--driver demo --channels A0", "its channels are D0"),
            ("--driver demo --rate 2GHz", "1 Hz to 1 GHz"),
            ("--driver demo --samples 0", "less than one sample"),
            ("--driver demo --config voltage_threshold=1.4", "no setting"),
            ("--driver demo:rle=on", "--config"),
        ] {
            record(&bench, args).assert_refused(&[words]);
        }
        assert_eq!(std::fs::read(bench.path("out.sr")).unwrap(), b"older");
        assert_eq!(std::fs::read_dir(bench.path("")).unwrap().count(), 1);
    }
}
