//! Any picture, scanned soundly in any order and at any pace, is recovered and draws no warning.

use proptest::prelude::*;

use crate::support::led::{Dice, Scan, dots, patterns};
use crate::support::{MS, US, check_board, seeded};

#[derive(Debug, Clone, Copy)]
enum By {
    Row,
    Column,
    Dot,
}

#[derive(Debug, Clone)]
struct Firmware {
    by: By,
    /// Sorts the turns, and sets the length of each.
    seed: u64,
    frame: u64,
    skips_dark: bool,
    blanks: bool,
    /// Into how many pulses each turn is chopped.
    pulses: u64,
    /// How much of the first and of the last frame is captured, in percent.
    ends: (u64, usize),
}

fn firmware() -> impl Strategy<Value = Firmware> {
    let by = prop_oneof![Just(By::Row), Just(By::Column), Just(By::Dot)];
    (by, any::<u64>(), 1000..10_000u64, any::<(bool, bool)>(), 1..4u64, (0..100u64, 0..100usize)).prop_map(
        |(by, seed, frame, (skips_dark, blanks), pulses, ends)| Firmware {
            by,
            seed,
            frame: frame * US,
            skips_dark,
            blanks,
            pulses,
            ends,
        },
    )
}

impl Firmware {
    /// The lines, the data and the length of each turn of a frame.
    fn turns(&self, picture: &[u64], width: usize) -> Vec<(u64, u64, u64)> {
        let column = |bit: usize| picture.iter().enumerate().map(|(line, row)| (row >> bit & 1) << line).sum();
        let rows = picture.iter().enumerate();
        let turns: Vec<(u64, u64)> = match self.by {
            By::Row => rows.map(|(line, &row)| (1 << line, row)).collect(),
            By::Column => (0..width).map(|bit| (column(bit), 1 << bit)).collect(),
            By::Dot => rows.flat_map(|(line, row)| (0..width).map(move |bit| (1 << line, row & 1 << bit))).collect(),
        };
        let mut dice = Dice(self.seed);
        let unit = self.frame / turns.len() as u64 / 100;
        let mut turns: Vec<_> =
            turns.into_iter().map(|turn| (turn, (dice.roll(1 << 30), 100 + dice.roll(70)))).collect();
        turns.sort_by_key(|(_, dice)| dice.0);
        turns.retain(|((lines, data), _)| !self.skips_dark || (*lines != 0 && *data != 0));
        turns.into_iter().map(|((lines, data), dice)| (lines, data, unit * dice.1)).collect()
    }

    fn play(&self, scan: &mut Scan, turns: &[(u64, u64, u64)]) {
        for &(lines, data, dwell) in turns {
            for _ in 0..self.pulses {
                if self.blanks || self.pulses > 1 {
                    scan.hold(0, 0, dwell / self.pulses / 10);
                }
                scan.hold(lines, data, dwell / self.pulses * 9 / 10);
            }
        }
    }

    /// Shows one picture and then another, and returns the capture.
    fn run(&self, scan: &mut Scan, old: &[u64], new: &[u64]) -> String {
        let (old, new) = (self.turns(old, scan.data.len()), self.turns(new, scan.data.len()));
        // A single turn is no scan, and is a picture only once it has stood for a while.
        let frames = |turns: &[(u64, u64, u64)]| if turns.len() == 1 { 70 * MS / turns[0].2 + 1 } else { 5 };
        (0..frames(&old)).for_each(|_| self.play(scan, &old));
        let start = scan.wave.now / frames(&old) * self.ends.0 / 100;
        (0..frames(&new)).for_each(|_| self.play(scan, &new));
        self.play(scan, &new[..new.len() * self.ends.1 / 100]);
        scan.wave.from(start).vcd()
    }
}

fn pictures() -> impl Strategy<Value = (usize, Vec<u64>, Vec<u64>)> {
    (2..=8usize, 2..=12usize).prop_flat_map(|(rows, width)| {
        let row = prop_oneof![1 => Just(0), 4 => 0..1u64 << width];
        let picture = prop::collection::vec(row, rows).prop_filter("lit", |rows| rows.iter().any(|&row| row != 0));
        (Just(width), picture.clone(), picture)
    })
}

fn numbers() -> impl Strategy<Value = (String, String)> {
    (1..=15usize).prop_flat_map(|digits| {
        let number = || prop::collection::vec((prop::sample::select(&b"0123456789-  "[..]), 0..6), digits);
        let text = |digits: Vec<(u8, i32)>| -> String {
            let digit =
                |(digit, point): (u8, i32)| format!("{}{}", char::from(digit), if point == 0 { "." } else { "" });
            digits.into_iter().map(digit).chain(["7".to_owned()]).collect()
        };
        (number().prop_map(text), number().prop_map(text))
    })
}

fn cases() -> u32 {
    std::env::var("PROPTEST_CASES").map_or(48, |cases| cases.parse().unwrap())
}

proptest! {
    #![proptest_config(seeded(cases()))]

    #[test]
    fn a_matrix_is_recovered((width, old, new) in pictures(), firmware in firmware()) {
        let mut scan = Scan::new(new.len(), width);
        let checked = check_board(firmware.run(&mut scan, &old, &new), &scan.matrix_board());
        prop_assert_eq!(super::dots(&checked), dots(&new, width));
        checked.assert_sound();
    }

    #[test]
    fn digits_are_recovered((old, new) in numbers(), firmware in firmware()) {
        let mut scan = Scan::new(patterns(&new).len(), 8);
        let checked = check_board(firmware.run(&mut scan, &patterns(&old), &patterns(&new)), &scan.digits_board());
        prop_assert_eq!(checked.text(), [new]);
        checked.assert_sound();
    }
}
