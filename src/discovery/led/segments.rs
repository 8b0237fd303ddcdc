//! Finds a seven-segment display whose lines were probed directly.
//!
//! Lines that take turns are a scan, and those that keep step with them carry the patterns. That makes
//! a display only if the patterns read as numbers: in the order of the names, in the order of the
//! channels, or in every order in which they read at all.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::order::{Legibility, pattern, search};
use super::scan::{Beat, Scan, at, beats, scans};
use super::{granted, labels};
use crate::board::PartSpec;
use crate::discovery::{Candidate, Confidence, Head};
use crate::parts::kit::Active;
use crate::parts::led::glyphs;
use crate::signal::{Levels, bits, mask};
use crate::units::Span;
use crate::words::count;

const LEVELS: [Active; 2] = [Active::High, Active::Low];

pub(crate) fn seven_segment(head: &Head) -> Vec<Candidate> {
    if head.width() < 7 {
        return Vec::new();
    }
    let beats = beats(head);
    let found = by_names(head, &beats).or_else(|| by_channel_order(head, &beats)).or_else(|| by_glyphs(head, &beats));
    found.into_iter().collect()
}

/// One way to read the lines as a display.
#[derive(Clone)]
struct Wiring {
    segments: Vec<usize>,
    segments_active: Active,
    digits: Vec<usize>,
    digits_active: Active,
    /// The lit segment lines of each digit, frame by frame.
    frames: Vec<Vec<u64>>,
}

impl Wiring {
    /// The readings of `scan`, with either level lighting the lines that follow it.
    fn of(scan: &Scan, by_segment: bool, segments: &[usize]) -> [Self; 2] {
        LEVELS.map(|level| {
            let (segments, own) = (segments.to_vec(), mask(segments.iter().copied()));
            if !by_segment {
                let lit = |frame: &Vec<Levels>| frame.iter().map(|&levels| at(level, levels) & own).collect();
                let frames = scan.frames.iter().map(lit).collect();
                return Self {
                    segments,
                    segments_active: level,
                    digits: scan.lines.clone(),
                    digits_active: scan.active,
                    frames,
                };
            }
            let digits: Vec<usize> = bits(scan.following).collect();
            let lit = |frame: &[Levels], digit: usize| {
                mask(
                    scan.lines
                        .iter()
                        .zip(frame)
                        .filter(|&(_, &levels)| at(level, levels) >> digit & 1 == 1)
                        .map(|(&line, _)| line),
                )
            };
            let frames =
                scan.frames.iter().map(|frame| digits.iter().map(|&digit| lit(frame, digit)).collect()).collect();
            Self { segments, segments_active: scan.active, digits, digits_active: level, frames }
        })
    }

    fn patterns(&self) -> BTreeSet<u64> {
        self.frames.iter().flatten().copied().collect()
    }

    fn legibility(&self) -> Legibility {
        Legibility::of(&self.segments, &self.patterns())
    }

    fn points(&self) -> usize {
        self.patterns().iter().filter(|&&lit| pattern(&self.segments, lit) & glyphs::POINT != 0).count()
    }

    fn text(&self, lit: impl IntoIterator<Item = u64>) -> String {
        glyphs::text(&lit.into_iter().map(|lit| pattern(&self.segments, lit)).collect::<Vec<_>>())
    }

    /// Orders the digits, and says how. Numbers stand on the right, so dark digits go to the left.
    fn order_digits(&mut self, head: &Head, follows_channels: bool) -> String {
        let named = labels::digits(head);
        let own = mask(self.digits.iter().copied());
        if !named.is_empty() && own & !mask(named.iter().copied()) == 0 {
            self.digits = named;
            return format!(
                "which digit is leftmost cannot be known; by its name it is taken to be {}",
                head.name(self.digits[0])
            );
        }
        let is_dark = |digit: usize| self.frames.iter().all(|frame| frame[digit] == 0);
        let count = self.digits.len();
        let first_dark = (0..count).find(|&digit| is_dark(digit) && !is_dark((digit + count - 1) % count));
        let how = if follows_channels && (own >> own.trailing_zeros()).trailing_ones() == own.count_ones() {
            self.digits.sort_unstable();
            "the channels"
        } else {
            self.digits.rotate_left(first_dark.unwrap_or(0));
            "the scan"
        };
        format!(
            "which digit is leftmost cannot be known; they are shown in the order of {how}, from {}",
            head.name(self.digits[0])
        )
    }

    fn candidate(mut self, head: &Head, follows_channels: bool, confidence: Confidence, evidence: String) -> Candidate {
        let unknowns = (self.digits.len() > 1).then(|| self.order_digits(head, follows_channels)).into_iter().collect();
        let mut part = PartSpec::new("seven-segment");
        for (pin, lines, active) in
            [("segments", &self.segments, self.segments_active), ("digits", &self.digits, self.digits_active)]
        {
            if !lines.is_empty() {
                part = part.option(&format!("{pin}_active"), active.name());
                part = part.list(pin, lines.iter().map(|&line| head.name(line)));
            }
        }
        Candidate {
            parts: vec![("display".to_owned(), part)],
            lines: mask(self.segments.iter().chain(&self.digits).copied()),
            confidence: granted(head, "seven-segment", confidence),
            is_named: false,
            what: format!("a seven-segment display of {}", count(self.digits.len().max(1), "digit")),
            evidence,
            unknowns,
        }
    }
}

/// `lines` as they are, and from g back to a with the point at either end.
fn directions(lines: &[usize]) -> Vec<Vec<usize>> {
    let reversed: Vec<_> = lines.iter().rev().copied().collect();
    let mut orders = vec![lines.to_vec(), reversed.clone()];
    if lines.len() == 8 {
        orders.extend([&reversed[..], lines].map(|order| [&order[1..], &order[..1]].concat()));
    }
    orders
}

/// Every scan that fits these segment lines: by digit among the other lines, or by segment.
fn scanned(head: &Head, beats: &[Beat], orders: Vec<Vec<usize>>, others: u64) -> impl Iterator<Item = Wiring> {
    let own = mask(orders[0].iter().copied());
    let by_digit = scans(head, beats, others & !own)
        .into_iter()
        .filter(move |scan| own & !scan.steady == 0)
        .map(|scan| (scan, false));
    let by_segment = scans(head, beats, own).into_iter().filter(|scan| scan.lines.len() >= 7);
    let by_segment = by_segment.map(move |scan| (Scan { following: scan.following & others, ..scan }, true));
    let fitting = by_digit.chain(by_segment.filter(|(scan, _)| (1..=16).contains(&scan.following.count_ones())));
    fitting.flat_map(move |(scan, by_segment)| {
        orders.clone().into_iter().flat_map(move |order| Wiring::of(&scan, by_segment, &order))
    })
}

/// The first that reads best, explains the most of the lines `in_step`, and has the fewest points.
fn best(wirings: impl IntoIterator<Item = Wiring>, in_step: u64) -> Option<Wiring> {
    wirings.into_iter().min_by_key(|wiring| {
        let explained = (mask(wiring.segments.iter().copied()) & in_step).count_ones();
        (Reverse((wiring.legibility().score(), wiring.digits.len(), explained)), wiring.points())
    })
}

fn by_names(head: &Head, beats: &[Beat]) -> Option<Candidate> {
    let names = labels::segments(head)?;
    let orders = if names.is_numbered { directions(&names.lines) } else { vec![names.lines.clone()] };
    let digits = labels::digits(head);
    let others = if digits.is_empty() { head.all() } else { mask(digits.iter().copied()) };
    let wiring = best(scanned(head, beats, orders.clone(), others), 0).filter(|wiring| wiring.legibility().score() > 0);
    let wiring = wiring.or_else(|| best(orders.iter().flat_map(|order| unscanned(head, order, &digits)), 0))?;
    let Legibility { numerals, strangers, .. } = wiring.legibility();
    let confidence = match numerals {
        _ if wiring.legibility().score() <= 0 && !names.is_explicit => return None,
        _ if wiring.legibility().score() <= 0 => Confidence::Thin,
        // Segments that change quickly with no digit lines in sight belong to several digits at once.
        _ if wiring.digits.is_empty() && is_busy(head, &names.lines) => Confidence::Thin,
        3.. if strangers == 0 => Confidence::Sure,
        _ if names.is_explicit || !wiring.digits.is_empty() || numerals > 3 * strangers + 3 => Confidence::Likely,
        _ => Confidence::Thin,
    };
    let level = wiring.segments_active.name();
    let evidence = format!("the channels are named as its segments, and read best as lit when {level}");
    let is_named = wiring.digits.is_empty() || !digits.is_empty();
    Some(Candidate { is_named, ..wiring.candidate(head, true, confidence, evidence) })
}

/// Whether `lines` change more than fifty times a second.
fn is_busy(head: &Head, lines: &[usize]) -> bool {
    let length = head.steps.last().zip(head.steps.first()).map_or(Span::ZERO, |(last, first)| last.time - first.time);
    lines.iter().any(|&line| head.edges[line] > 32 && head.edges[line] as f64 > length.seconds() * 50.0)
}

/// Readings that need no steady pace: of the states that last, those in which one digit is selected.
fn unscanned(head: &Head, segments: &[usize], digits: &[usize]) -> Vec<Wiring> {
    let (own, selects) = (mask(segments.iter().copied()), mask(digits.iter().copied()));
    let states = || {
        let runs = head.steps.chunk_by(|before, now| now.levels.differing(before.levels) & (own | selects) == 0);
        runs.map(|run| run[0])
    };
    let mut wirings = Vec::new();
    for digits_active in LEVELS {
        let is_shown = |levels: Levels| {
            levels.unknown & own == 0 && (selects == 0 || (at(digits_active, levels) & selects).is_power_of_two())
        };
        let ends = states().skip(1).map(|state| state.time).chain([head.end]);
        let shown = states().zip(ends).filter(|(state, _)| is_shown(state.levels));
        let mut held: Vec<_> = shown.map(|(state, end)| (end - state.time, state.levels)).collect();
        held.sort_unstable_by_key(|&(length, _)| length);
        let Some(&(long, _)) = held.get(held.len() * 7 / 8) else { continue };
        held.retain(|&(length, _)| length * 4 > long);
        wirings.extend(LEVELS.map(|segments_active| {
            let lit = |&(_, levels): &(Span, Levels)| {
                let is_on = |digit: usize| at(digits_active, levels) >> digit & 1 == 1;
                let lit = at(segments_active, levels) & own;
                if digits.is_empty() {
                    vec![lit]
                } else {
                    digits.iter().map(|&digit| if is_on(digit) { lit } else { 0 }).collect()
                }
            };
            // `collect` would hold every frame before it drops the repeated ones.
            let mut frames = BTreeSet::<Vec<u64>>::new();
            frames.extend(held.iter().map(lit));
            Wiring {
                segments: segments.to_vec(),
                segments_active,
                digits: digits.to_vec(),
                digits_active,
                frames: frames.into_iter().collect(),
            }
        }));
    }
    wirings
}

/// Segments on one port are probed in their order, and few patterns read in a given order by chance.
fn by_channel_order(head: &Head, beats: &[Beat]) -> Option<Candidate> {
    let rough = scans(head, beats, head.all());
    let in_step = rough.iter().fold(0, |lines, scan| lines | scan.following | mask(scan.lines.iter().copied()));
    let lines: Vec<usize> = bits(head.all()).collect();
    let windows = lines
        .windows(8)
        .chain(lines.windows(7))
        .filter(|window| (mask(window.iter().copied()) & in_step).count_ones() >= 4);
    let wiring =
        best(windows.take(32).flat_map(|window| scanned(head, beats, directions(window), head.all())), in_step)?;
    let legibility = wiring.legibility();
    let used = mask(wiring.segments.iter().chain(&wiring.digits).copied());
    // The rest of a wider bus, in step with the same scan, would be left over.
    let is_alone = rough.iter().all(|scan| mask(scan.lines.iter().copied()) & used == 0 || scan.following & !used == 0);
    let confidence = match legibility.score() {
        _ if legibility.strangers * 6 > legibility.numerals || !is_alone => return None,
        15.. => Confidence::Sure,
        9.. if legibility.numerals >= 2 => Confidence::Likely,
        _ => return None,
    };
    let (turns, numerals) = (count(wiring.digits.len(), "digit line"), count(legibility.numerals, "numeral"));
    let evidence = format!("{turns} keep step with neighbouring channels that form {numerals}");
    Some(wiring.candidate(head, true, confidence, evidence))
}

fn by_glyphs(head: &Head, beats: &[Beat]) -> Option<Candidate> {
    let mut wirings = Vec::new();
    // Any two lines that are seldom on take turns, segments included.
    for scan in scans(head, beats, head.all()).into_iter().filter(|scan| scan.lines.len() > 3 || scan.fill > 0.8) {
        let mut ways = Vec::new();
        if (4..=8).contains(&scan.following.count_ones()) {
            ways.push((false, scan.following | spare_lines(&scan), scan.following));
        }
        if (7..=8).contains(&scan.lines.len()) && (2..=16).contains(&scan.following.count_ones()) {
            ways.push((true, mask(scan.lines.iter().copied()), mask(scan.lines.iter().copied())));
        }
        for (by_segment, pool, needed) in ways {
            for mut wiring in Wiring::of(&scan, by_segment, &bits(pool).collect::<Vec<_>>()) {
                // Every order gets a copy of the frames, so keep only those that bring a new pattern.
                let mut patterns = BTreeSet::new();
                wiring.frames.retain(|frame| frame.iter().filter(|&&lit| patterns.insert(lit)).count() > 0);
                let ordered = |segments| Wiring { segments, ..wiring.clone() };
                wirings.extend(search(&patterns, pool, needed).into_iter().map(ordered));
            }
        }
    }
    let fewest_points = wirings.iter().map(Wiring::points).min()?;
    wirings.retain(|wiring| wiring.points() == fewest_points);
    let wiring = best(wirings.iter().cloned(), 0)?;
    let readings: BTreeSet<String> =
        wirings.iter().map(|wiring| wiring.text(wiring.frames.iter().flatten().copied())).collect();
    let numerals = wiring.legibility().numerals;
    // Some order or other makes numerals of any four rows of a dot matrix.
    let may_be_matrix = matches!(wiring.digits.len(), 5 | 7 | 8 | 16);
    let confidence = match numerals {
        ..2 => return None,
        _ if readings.len() > 1 => Confidence::Thin,
        7.. => Confidence::Sure,
        5.. => Confidence::Likely,
        4 if !may_be_matrix => Confidence::Likely,
        _ => Confidence::Thin,
    };
    let how_many = if readings.len() > 1 {
        "several orders of the segments, which read differently"
    } else {
        "one order of the segments"
    };
    let evidence = format!("lines take turns, and the patterns form {} in {how_many}", count(numerals, "numeral"));
    let mut candidate = wiring.candidate(head, false, confidence, evidence);
    if readings.len() > 1 {
        // Being told that the display is there does not settle its order.
        candidate.confidence = Confidence::Thin;
    } else if wirings.len() > 1 {
        candidate
            .unknowns
            .push("some segments could be exchanged without changing any numeral that was shown".to_owned());
    }
    Some(candidate)
}

/// Lines that are the same for all digits may be segments that all of them light, or none.
fn spare_lines(scan: &Scan) -> u64 {
    let idle = scan.steady & !scan.following;
    let always = |level| scan.frames.iter().flatten().fold(idle, |lines, &levels| lines & at(level, levels));
    let (high, low) = (always(Active::High), always(Active::Low));
    let wanted = 7usize.saturating_sub(scan.following.count_ones() as usize) + 1;
    mask([high, low, idle & !high & !low].into_iter().flat_map(|lines| bits(lines).take(wanted)))
}
