//! Whatever the matrix, the firmware and the bounce, exactly the keys that were pressed come out.

use proptest::prelude::*;
use proptest::sample::select;

use super::firmware::{Firmware, Style};
use super::rig::{Rig, Stroke};
use super::{complaints, keys, matrix_board, presses};
use crate::support::{MS, US, check_board, seeded};

#[derive(Debug, Clone)]
struct Scene {
    firmware: Firmware,
    drives: usize,
    senses: usize,
    by_rows: bool,
    side_is_stated: bool,
    active_high: bool,
    recovery: u64,
    sample_rate: Option<u64>,
    strokes: Vec<Stroke>,
}

/// A key, whether it comes down while the one before is held, how long it is held, and its bounce.
fn finger() -> impl Strategy<Value = (usize, usize, bool, u64, Vec<u64>)> {
    (0..16usize, 0..16usize, any::<bool>(), 90 * MS..130 * MS, prop::collection::vec(US..4 * MS, 0..7))
}

prop_compose! {
    fn scene()(
        style in select(&Style::ALL[..]),
        size in prop_oneof![4 => (2..=4usize, 2..=4usize), 1 => (2..=16usize, 1..=16usize)],
        timing in (select(&[0, 125, 400, 4 * US][..]), 25 * US..250 * US, 2 * MS..9 * MS, 100..4 * US),
        (by_rows, side_is_stated, active_high) in any::<(bool, bool, bool)>(),
        sample_rate in select(&[None, None, Some(1_000_000), Some(4_000_000)][..]),
        fingers in prop::collection::vec(finger(), 1..5),
    ) -> Scene {
        let (step, dwell, pause, recovery) = timing;
        let (drives, senses) = match style {
            Style::Expander | Style::ExpanderReversal => (size.0.min(4), size.1.clamp(2, 4)),
            Style::Decoder | Style::Shifted => (size.0.min(8), size.1),
            // With two lines, two keys that join them look like the firmware driving both.
Style::Reversal | Style::Alternating | Style::QuickCheck | Style::OpenDrain => (size.0.max(3), size.1.max(2)),
            _ => size,
        };
        let mut strokes: Vec<Stroke> = Vec::new();
        for (drive, sense, rolls_over, held, mut bounce) in fingers {
            let (drive, sense) = (drive % drives, sense % senses);
            let free_from = |strokes: &[Stroke]| strokes.iter().map(|stroke| stroke.up + 45 * MS).max().unwrap_or(30 * MS);
            // Never three keys at once, which could make a ghost.
            let down = match strokes.split_last() {
                Some((last, earlier)) if rolls_over && style.has_rollover() && (last.drive, last.sense) != (drive, sense) => {
                    free_from(earlier).max(last.down + 45 * MS)
                }
                _ => free_from(&strokes),
            };
            bounce.sort_unstable();
            bounce.truncate(bounce.len() / 2 * 2);
            strokes.push(Stroke { drive, sense, down, up: down + held, bounce });
        }
        let (firmware, active_high) = (Firmware { style, step, dwell, pause }, active_high && !style.is_expander());
        Scene { firmware, drives, senses, by_rows, side_is_stated, active_high, recovery, sample_rate, strokes }
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn exactly_the_pressed_keys_are_recovered_and_a_sound_scan_has_no_warning(scene in scene()) {
        let mut rig = Rig::new(scene.drives, scene.senses, scene.active_high, scene.strokes.clone());
        (rig.diodes, rig.recovery) = (scene.firmware.style.is_push_pull(), scene.recovery);
        let end = scene.strokes.iter().map(|stroke| stroke.up).max().unwrap() + 40 * MS;
        scene.firmware.run(&mut rig, end);
        let board = matrix_board(&rig, scene.firmware.style, scene.by_rows, scene.side_is_stated);
        let capture = scene.sample_rate.map_or_else(|| rig.wave.vcd().into_bytes(), |hertz| rig.wave.sr(hertz, 0.3));
        let report = check_board(capture, &board);

        let label = |stroke: &Stroke| match scene.by_rows {
            true => format!("R{}C{}", stroke.drive + 1, stroke.sense + 1),
            false => format!("R{}C{}", stroke.sense + 1, stroke.drive + 1),
        };
        prop_assert_eq!(keys(&report), scene.strokes.iter().map(label).collect::<Vec<_>>());
        prop_assert_eq!(complaints(&report), Vec::<&str>::new());

        for (press, stroke) in presses(&report).zip(&scene.strokes) {
            // A change shows within the bounce and two scans.
            for (seen, truth) in [(&press["down_ns"], stroke.down), (&press["up_ns"], stroke.up)] {
                prop_assert!((truth - MS..truth + 32 * MS).contains(&seen.as_u64().unwrap_or(0)), "{press}");
            }
            prop_assert!(press["bounces"].as_u64().unwrap() <= stroke.bounce.len() as u64, "{press}");
        }
    }
}
