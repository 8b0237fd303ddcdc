use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::capture::grid::{Digits, Evidence, Listed};
use crate::signal::Resolution;
use crate::units::{Rate, Span, Time};

/// Samples at `hertz`, `gaps` apart, written with the last digit at 10^`last` ps.
fn written(hertz: f64, last: i32, gaps: &[u32]) -> Evidence {
    let digit = 10f64.powi(last);
    let mut evidence = Evidence::default();
    let mut sample = 0.0;
    for &gap in gaps {
        sample += f64::from(gap);
        let time = Time(((sample * 1e12 / hertz / digit).round() * digit) as i64);
        evidence.add(time, Digits { last, ..Digits::of_float(time) });
    }
    evidence
}

fn irregular() -> Vec<u32> {
    (0..300u32).map(|n| 40 + n * n * 7 % 1013 + if n % 50 == 0 { 900_001 } else { 0 }).collect()
}

#[test]
fn the_rates_of_analyzers_are_found_from_nanoseconds() {
    for hertz in [25e3, 1e6, 6.25e6, 12e6, 16e6, 24e6, 48e6, 100e6, 400e6, 500e6] {
        let (resolution, reason) = written(hertz, 3, &irregular()).infer(Listed::Changes);
        assert_eq!(resolution.rate().unwrap().hertz(), hertz, "{reason}");
        assert!(resolution.uncertainty() < Span((1e12 / hertz) as i64 + 1200));
    }
}

#[test]
fn a_grid_coarser_than_the_rounding_is_not_mistaken_for_it() {
    for hertz in [320e3, 400e3, 500e3] {
        assert_eq!(written(hertz, 6, &irregular()).infer(Listed::Changes).0.rate().unwrap().hertz(), hertz);
    }
}

#[test]
fn times_rounded_beyond_their_grid_are_uncertain_by_the_rounding_too() {
    let evidence = written(24e6, 6, &irregular());
    let (resolution, reason) = evidence.infer(Listed::Changes);
    assert!((Span::us(2)..Span::us(3)).contains(&resolution.uncertainty()), "{reason}");
    let stated = evidence.at_rate(Rate::clamped(24e6)).0.uncertainty();
    assert!((Span::ns(1042)..Span::ns(1200)).contains(&stated));
}

#[test]
fn a_polled_log_is_as_uncertain_as_its_longest_gap() {
    let gaps: Vec<u32> = (0..200).map(|n| 100 + n * n % 13 + if n == 77 { 400 } else { 0 }).collect();
    assert!(written(1e6, 3, &gaps).infer(Listed::PerhapsSamples).0.uncertainty() >= Span::us(500));
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_uncertainty_is_never_less_than_the_truth(
        mantissa in 100..1000u32,
        decade in 2..7i32,
        last in 0..8i32,
        gaps in prop::collection::vec(1..3000u32, 2..120),
    ) {
        let hertz = f64::from(mantissa) * 10f64.powi(decade);
        let evidence = written(hertz, last, &gaps);
        prop_assume!(evidence.longest_gap() > Span::ZERO);
        let (resolution, reason) = evidence.infer(Listed::Changes);
        let on_grid = matches!(resolution, Resolution::Sampled { rounding: Span::ZERO, .. });
        let truth = 1e12 / hertz + if on_grid { 0.0 } else { 10f64.powi(last) };
        prop_assert!(resolution.uncertainty().0 as f64 >= truth * 0.999, "{hertz} Hz: {reason}");
    }
}
