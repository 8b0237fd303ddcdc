//! Works out how finely a file of times knows them: the sample grid they lie on, and their rounding.
//!
//! The true sample period is the coarsest grid that fits, or a whole fraction of it. So the search runs
//! from coarse to fine, and whenever it cannot rule a period out it keeps it: too little evidence makes
//! checks inconclusive, never wrong.

use std::collections::BTreeMap;

use crate::signal::Resolution;
use crate::units::{Rate, Span, Time};

/// How many times are kept for the search. Leaving some out can only make the grid coarser.
pub(super) const KEPT_TIMES: usize = 1 << 16;
/// How many comparisons the search may take before it settles for the period it has reached.
const SEARCH_STEPS: usize = 4_000_000;
/// Half a digit, and a little for a time that was rounded twice, by the analyzer and by a spreadsheet.
const ERROR_PER_DIGIT: f64 = 0.56;

/// How a time was written. Digits are given as powers of ten of a picosecond.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Digits {
    pub kind: Kind,
    pub last: i32,
}

/// Times of one kind are written with equal precision, whatever the rule of the program that wrote them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Kind {
    pub first: i32,
    /// A spreadsheet spends a digit on the minus sign.
    pub negative: bool,
    pub notation: Notation,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Notation {
    Plain,
    Scientific,
    /// `4.17E-08`: a spreadsheet cuts the cells that came with an exponent to this, and not the others.
    ThreeDigits,
}

impl Digits {
    /// A time that was stored as a 64-bit float of seconds.
    pub fn of_float(time: Time) -> Self {
        let first = time.0.unsigned_abs().checked_ilog10().unwrap_or(0) as i32;
        Self { kind: Kind { first, negative: false, notation: Notation::Plain }, last: 0 }
    }
}

#[derive(Debug, Clone, Copy)]
struct Point {
    time: Time,
    kind: Kind,
    /// Whether the sample clock ran without a break since the point before.
    continues: bool,
}

/// A distance that is a whole number of samples, give or take `error`. Both are in picoseconds.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
struct Distance {
    length: f64,
    error: f64,
}

impl Distance {
    fn range(&self) -> (f64, f64) {
        // Float arithmetic on distances of hours is itself off by picoseconds.
        let error = self.error + self.length * 4.0 * f64::EPSILON;
        (self.length - error, self.length + error)
    }
}

/// What the times of a file are the times of.
#[derive(Debug, Clone, Copy)]
pub(super) enum Listed {
    Changes,
    /// Samples, if they are about evenly spaced.
    PerhapsSamples,
    Samples,
}

/// The times of a file, as far as they tell how it was sampled.
#[derive(Debug, Default)]
pub(super) struct Evidence {
    points: Vec<Point>,
    finest_digit: BTreeMap<Kind, i32>,
    previous: Option<Time>,
    /// The greatest common divisor of the distances between all times, kept or not.
    divisor: u64,
    distances: usize,
    longest_gap: Span,
}

impl Evidence {
    /// Times come in rising order.
    pub fn add(&mut self, time: Time, digits: Digits) {
        let finest = self.finest_digit.entry(digits.kind).or_insert(digits.last);
        *finest = digits.last.min(*finest);
        let gap = self.previous.replace(time).map(|previous| time - previous);
        if let Some(gap) = gap {
            if gap <= Span::ZERO {
                return;
            }
            self.divisor = gcd(gap.0.unsigned_abs(), self.divisor);
            self.distances += 1;
            self.longest_gap = self.longest_gap.max(gap);
        }
        if self.points.len() < KEPT_TIMES {
            self.points.push(Point { time, kind: digits.kind, continues: gap.is_some() });
        }
    }

    /// The next time need not lie on the grid of the last one, and may be earlier.
    pub fn interrupt(&mut self) {
        self.previous = None;
    }

    pub fn longest_gap(&self) -> Span {
        self.longest_gap
    }

    /// The resolution at a rate that is known, and a phrase to append if the times are rounded.
    pub fn at_rate(&self, rate: Rate) -> (Resolution, String) {
        let period = rate.period_ps();
        let samples = self.divisor as f64 / period;
        let on_grid = (samples - samples.round()).abs() < 1e-9 && self.digit() <= period;
        self.resolution(rate, if on_grid { 0.0 } else { self.error() })
    }

    /// The resolution of a file that states no rate, with the reason.
    pub fn infer(&self, listed: Listed) -> (Resolution, String) {
        let (period, error, on_grid) = match self.grid() {
            Some((period, error)) => (period, error, true),
            // A period of up to one and a half digits fits any times, and the rounding adds one more.
            None => (self.digit(), self.error().max(self.digit() * 0.75), false),
        };
        let is_uneven = |&usual: &f64| period < usual * 0.75 || self.longest_gap.0 as f64 > usual * 1.5 + error * 2.0;
        if let Some(usual) = self.usual_gap(listed).filter(is_uneven) {
            // An edge lies anywhere since the row before. A quarter period says that there is no grid.
            let error = ((self.longest_gap.0 as f64 - usual) / 2.0 + error).max(usual / 4.0);
            let reason =
                format!("sampled unevenly: the file states no rate, and its rows are up to {} apart", self.longest_gap);
            return (self.resolution(rate_of(usual), error).0, reason);
        }
        let rate = rate_of(period);
        let (resolution, rounded) = self.resolution(rate, error);
        let reason = if on_grid {
            format!("taken as sampled at {rate}: the file states no rate, and its times fit that one{rounded}")
        } else {
            format!(
                "taken as sampled at {rate}: the file states no rate, and its times may be rounded to {}; \
                 --sample-rate narrows this",
                Span(self.digit() as i64)
            )
        };
        (resolution, reason)
    }

    fn resolution(&self, rate: Rate, error: f64) -> (Resolution, String) {
        let rounded = if error > 0.0 && self.digit() > 1.0 {
            format!("; times are rounded to {}", Span(self.digit() as i64))
        } else {
            String::new()
        };
        (Resolution::Sampled { rate, rounding: Span(error.ceil() as i64) }, rounded)
    }

    /// The value of the last digit that the writer keeps for this kind of time, at the coarsest.
    ///
    /// Trailing zeros may have been dropped, so `5` alone says little. But no writer keeps more decimals
    /// of a larger number, or fewer significant digits, so each kind puts a bound on the others.
    fn digit_of(&self, kind: Kind) -> f64 {
        let by_chance = self.finest_digit.keys().any(|other| other.notation == Notation::Scientific);
        let is_cut = |kind: &Kind| kind.notation == Notation::ThreeDigits && !by_chance;
        let related = |other: &Kind| is_cut(other) == is_cut(&kind);
        let bounds = self.finest_digit.iter().filter(|(other, _)| related(other)).map(|(other, last)| {
            last + (kind.first - other.first).max(0) + i32::from(kind.negative && !other.negative)
        });
        10f64.powi(bounds.min().unwrap_or(0).clamp(0, 18))
    }

    fn error_of(&self, kind: Kind) -> f64 {
        let float_noise = 10f64.powi(kind.first + 1) * f64::EPSILON;
        self.digit_of(kind) * ERROR_PER_DIGIT + float_noise
    }

    fn digit(&self) -> f64 {
        self.finest_digit.keys().map(|&kind| self.digit_of(kind)).fold(1.0, f64::max)
    }

    fn error(&self) -> f64 {
        self.finest_digit.keys().map(|&kind| self.error_of(kind)).fold(0.0, f64::max)
    }

    /// The period and the error of a time; `None` if the grid is no coarser than the rounding.
    fn grid(&self) -> Option<(f64, f64)> {
        let (digit, error) = (self.digit(), self.error());
        // Rounded times hit a grid of several digits only by chance, and these did so too often.
        if self.distances as f64 * (self.divisor as f64 / digit).log10() >= 9.0 {
            return Some((self.divisor as f64, 0.0));
        }
        let distances = self.distances();
        if distances.is_empty() {
            // With no two edges there is no interval to measure, and any rate will do.
            return Some((1e12, error));
        }
        let searched_down_to = error * 6.0;
        let period = coarsest_period(&distances, searched_down_to)
            .or_else(|| self.round_period_between(digit * 1.501, searched_down_to))?;
        Some((period, error))
    }

    /// The gaps between neighbours, and ever longer stretches that pin the period down; shortest first.
    fn distances(&self) -> Vec<Distance> {
        let errors: BTreeMap<Kind, f64> = self.finest_digit.keys().map(|&kind| (kind, self.error_of(kind))).collect();
        let between = |from: &Point, to: &Point| Distance {
            length: (to.time - from.time).0 as f64,
            error: [from, to].iter().filter_map(|point| errors.get(&point.kind)).sum(),
        };
        let mut distances = Vec::new();
        for run in self.runs() {
            for stride in std::iter::successors(Some(1), |stride| Some(stride * 2)).take_while(|&n| n < run.len()) {
                let ends = run.iter().zip(&run[stride..]).step_by(stride);
                distances.extend(ends.map(|(from, to)| between(from, to)));
            }
        }
        distances.sort_by(|a, b| a.length.total_cmp(&b.length).then(a.error.total_cmp(&b.error)));
        distances.dedup_by(|a, b| a.length == b.length);
        distances
    }

    fn runs(&self) -> impl Iterator<Item = &[Point]> {
        self.points.chunk_by(|_, next| next.continues)
    }

    /// Distances cannot rule out a period this close to the rounding, but the phases of the times can.
    /// That test is of one period at a time, so it tries those that an analyzer could be set to.
    fn round_period_between(&self, shortest: f64, longest: f64) -> Option<f64> {
        let three_digits = |from: f64| {
            let unit = 10f64.powf(from.log10().floor() - 2.0);
            (100..1000).flat_map(move |n| [f64::from(n) * unit, f64::from(n) * unit * 10.0])
        };
        let periods = three_digits(shortest).chain(three_digits(1e12 / longest).map(|hertz| 1e12 / hertz));
        let mut periods: Vec<f64> = periods.filter(|period| (shortest..=longest).contains(period)).collect();
        periods.sort_by(|a, b| b.total_cmp(a));
        let run = self.runs().max_by_key(|run| run.len())?;
        let (digit, error) = (self.digit(), self.error());
        // Any times are within one digit of a grid of two.
        let spread = |period: f64| if (period / digit - 2.0).abs() < 1e-6 { digit / 2.0 } else { error * 2.0 };
        periods
            .into_iter()
            .find(|&period| [64, 4096].iter().all(|&count| phase_spread(run, count, period) <= spread(period)))
    }

    /// The median gap, if the times are those of samples.
    fn usual_gap(&self, listed: Listed) -> Option<f64> {
        let gaps = self.runs().flat_map(|run| run.windows(2)).map(|pair| (pair[1].time - pair[0].time).0);
        let mut gaps: Vec<i64> = gaps.collect();
        gaps.sort_unstable();
        let usual = *gaps.get(gaps.len() / 2)?;
        let close = gaps.iter().filter(|gap| (*gap - usual).abs() <= usual / 4).count();
        match listed {
            Listed::Changes => None,
            Listed::PerhapsSamples => (close * 10 >= gaps.len() * 9).then_some(usual as f64),
            Listed::Samples => Some(usual as f64),
        }
    }
}

fn gcd(mut a: u64, mut b: u64) -> u64 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

fn rate_of(period: f64) -> Rate {
    // Rounding to a microhertz makes 24 MHz come out as that.
    Rate::clamped((1e18 / period).round() / 1e6)
}

/// The narrowest window that holds the first `count` times when they are folded by `period`.
fn phase_spread(run: &[Point], count: usize, period: f64) -> f64 {
    let Some(first) = run.first() else { return 0.0 };
    let mut phases: Vec<f64> =
        run.iter().take(count).map(|point| (point.time - first.time).0 as f64 % period).collect();
    phases.push(period);
    phases.sort_by(f64::total_cmp);
    period - phases.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max)
}

/// The longest period above `floor` of which every distance can be a multiple.
fn coarsest_period(distances: &[Distance], floor: f64) -> Option<f64> {
    let mut longest = distances.first()?.range().1.max(floor);
    let mut steps = 0;
    'search: while longest >= floor {
        let mut shortest = floor;
        let tried = longest;
        for distance in distances {
            steps += 1;
            let (low, high) = distance.range();
            if high - low >= longest {
                continue;
            }
            // The fewest samples that can span this distance allow the longest period.
            let samples = (low / longest).ceil().max(1.0);
            longest = longest.min(high / samples);
            shortest = shortest.max(low / samples);
            if longest < shortest {
                if steps > SEARCH_STEPS {
                    return Some(longest.max(floor));
                }
                if longest < tried {
                    continue 'search;
                }
                shortest = longest;
            }
        }
        return Some(roundest(longest, distances));
    }
    None
}

/// A period that fits as well as `longest`, is within a thousandth of it, and is written with the
/// fewest digits as a period or as a rate. Long pauses leave room for a sample more or less.
fn roundest(longest: f64, distances: &[Distance]) -> f64 {
    let unit = |value: f64, digits: i32| 10f64.powi(value.log10().floor() as i32 + 1 - digits);
    let with_digits = |digits| {
        let (hertz, picoseconds) = (unit(1e12 / longest, digits), unit(longest, digits));
        [1e12 / ((1e12 / longest / hertz).ceil() * hertz), (longest / picoseconds).floor() * picoseconds]
    };
    let fits = |&period: &f64| {
        let spans_samples = |(low, high): (f64, f64)| (low / period).ceil() * period <= high;
        period >= longest * 0.999 && distances.iter().map(Distance::range).all(spans_samples)
    };
    (1..=7).flat_map(with_digits).find(fits).unwrap_or(longest)
}
