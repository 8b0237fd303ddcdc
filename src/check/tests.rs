//! The engine takes steps in bursts unless pins are watched. Nobody may be able to tell.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::Check;
use crate::parts::kit::{Observer, PartId};
use crate::results::{Still, Transaction};
use crate::rules::Rule;
use crate::timing::Outcome;
use crate::units::{Rate, Time};

const LINES: [&str; 13] = ["e", "d0", "d1", "d2", "d3", "d4", "d5", "d6", "d7", "rs", "rw", "light", "power"];

const BOARDS: [&str; 4] = [
    r#"parts.lcd = { chip = "hd44780u", pins = { e = "e", rs = "rs", d4 = "d4", d5 = "d5", d6 = "d6", d7 = "d7" } }"#,
    r#"[parts.lcd]
    chip = "st7066u"
    pins = { e = "!e", rs = "rs", rw = "rw", vcc = "power", backlight = "light", d0 = "d0", d1 = "d1", d2 = "d2", d3 = "d3", d4 = "d4", d5 = "d5", d6 = "d6", d7 = "d7" }"#,
    r#"[parts.lcd]
    chip = "ks0066u"
    pins = { e = "e", rs = "d4", rw = "rw", d4 = "d4", d5 = "d5", d6 = "e", d7 = "high" }"#,
    r#"parts.sr = { chip = "74hc595", pins = { ser = "d4", srclk = "e", rclk = "d5" } }
    parts.lcd = { chip = "hd44780u", pins = { e = "sr.q0", rs = "sr.q1", d4 = "sr.q2", d5 = "sr.q3", d6 = "sr.q4", d7 = "sr.q5" } }"#,
];

/// Writes down all that it is told.
struct Log {
    watches_pins: bool,
    entries: Vec<String>,
}

impl Observer for Log {
    fn watches_pins(&self) -> bool {
        self.watches_pins
    }

    fn lists_transactions(&self) -> bool {
        true
    }

    fn transaction(&mut self, _: PartId, transaction: Transaction) {
        self.entries.push(format!("{transaction:?}"));
    }

    fn wants_still(&mut self, _: PartId, _: Time, _: Time) -> bool {
        true
    }

    fn still(&mut self, _: PartId, still: Still) {
        self.entries.push(format!("{still:?}"));
    }

    fn breach(&mut self, _: PartId, rule: &'static Rule, outcome: Outcome, time: Time) {
        self.entries.push(format!("{} {outcome:?} {time:?}", rule.id));
    }
}

/// A restless bus, long enough to get past the updates that an LCD keeps.
fn restless_vcd(mut seed: u64) -> String {
    let mut below = |bound: u64| {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (seed >> 33) % bound
    };
    let mut vcd = "$timescale 1ns $end\n".to_owned();
    vcd.extend(LINES.iter().map(|line| format!("$var wire 1 {line} {line} $end\n")));
    vcd += "$enddefinitions $end\n#0\n";
    vcd.extend(LINES.iter().map(|line| format!("1{line}\n")));
    let (mut time, mut levels) = (0, [true; LINES.len()]);
    for _ in 0..30_000 {
        time += 50 * (1 + below([4, 40, 2000, 2000][time as usize / 50 % 4])) + 60_000_000 * u64::from(below(300) == 0);
        vcd += &format!("#{time}\n");
        for _ in 0..1 + below(5) / 4 {
            let line = match below(1000) {
                0 => 12,
                1..10 => 11,
                10..400 => 0,
                _ if !levels[12] => 12,
                _ => 1 + below(10) as usize,
            };
            levels[line] = !levels[line];
            let odd = ['x', 'z'].get(below(3000) as usize).copied();
            vcd += &format!("{}{}\n", odd.unwrap_or(if levels[line] { '1' } else { '0' }), LINES[line]);
        }
    }
    vcd
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 0, ..ProptestConfig::default() })]

    #[test]
    fn bursts_give_what_single_steps_give(seed: u64) {
        let folder = tempfile::tempdir().unwrap();
        let (capture, board_file) = (folder.path().join("bus.vcd"), folder.path().join("board.toml"));
        std::fs::write(&capture, restless_vcd(seed)).unwrap();
        for board in BOARDS {
            std::fs::write(&board_file, board).unwrap();
            let exact = Check::new().board(&board_file);
            for check in [exact.clone().sample_rate(Rate::from_hertz(20e6).unwrap()), exact] {
                let [in_bursts, singly] = [false, true].map(|watches_pins| {
                    let mut log = Log { watches_pins, entries: Vec::new() };
                    let report = check.in_session(&capture, |session| session.judge(&mut log, None)).unwrap();
                    log.entries.extend(format!("{report:#?}").lines().map(str::to_owned));
                    log.entries
                });
                prop_assert_eq!(in_bursts.iter().zip(&singly).find(|(a, b)| a != b), None, "{}", board);
                prop_assert_eq!(in_bursts.len(), singly.len());
            }
        }
    }
}
