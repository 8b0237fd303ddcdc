//! Value change dumps (IEEE 1364), as simulators, sigrok and analyzers' software write them.

mod body;
mod header;
mod identifiers;
mod plain;
mod recording;
mod text;

use self::identifiers::Identifiers;
use self::text::Text;
use super::clock::SampleClock;
use super::dump::{self, EdgeCounter, Follower, Signals, Timescale};
use super::format::{Format, Opened, Reader};
use super::pass::{Flow, Steps};
use super::source::Source;
use super::{Census, Tap};
use crate::error::{Error, Result};
use crate::signal::Resolution;
use crate::units::{Rate, Span, Time};

pub(super) const FORMAT: Format = Format { title: "VCD", recognises, open };

struct Vcd {
    source: Source,
    /// The offset of the first change.
    body: u64,
    identifiers: Identifiers,
    signals: Signals,
    timescale: Timescale,
    grid: Option<Grid>,
}

impl Vcd {
    #[inline(always)]
    fn time(&self, ticks: u64) -> Result<Time> {
        let time = self.timescale.time(ticks)?;
        Ok(self.grid.as_ref().map_or(time, |grid| grid.restore(time)))
    }
}

/// The samples of a recording whose times were rounded to ticks in writing.
#[derive(Clone, Copy)]
struct Grid {
    clock: SampleClock,
    /// In units of 2^-64.
    samples_per_ps: u64,
    rounding: Span,
}

impl Grid {
    /// Undoes the rounding, so that an export gets the verdict of the session it came from.
    #[inline(always)]
    fn restore(&self, time: Time) -> Time {
        let sample = (u128::from(time.0 as u64) * u128::from(self.samples_per_ps) + (1 << 63)) >> 64;
        let restored = Time(self.clock.picoseconds(sample as u64) as i64);
        if restored.0.abs_diff(time.0) <= self.rounding.0 as u64 * 2 { restored.min(Time::LIMIT) } else { time }
    }
}

/// A line opens with a declaration. Some writers put a line or two of their own before the first.
fn recognises(source: &Source) -> bool {
    const OPENINGS: [&str; 6] = ["$date", "$version", "$comment", "$timescale", "$scope", "$var"];
    let (head, _, _) = encoding_rs::UTF_8.decode(source.head());
    let mut first_words = head.lines().filter_map(|line| line.split_ascii_whitespace().next()).take(20);
    !source.is_archive() && first_words.any(|word| OPENINGS.contains(&word))
}

fn open(source: &Source, given_rate: Option<Rate>) -> Result<Opened> {
    let mut text = Text::new(source);
    let declared = header::read(&mut text).map_err(|error| error.at(text::place(source, text.offset())))?;
    let (channels, signals) = declared.declarations.finish()?;
    let a_tick_a_sample = || Timescale::from_picoseconds(given_rate?.period_ps());
    let timescale = declared.timescale.or_else(a_tick_a_sample).ok_or_else(|| {
        Error::new("the file has no $timescale, so its times have no unit")
            .help("add one, such as `$timescale 1 ns $end`, or give the rate of its ticks with --sample-rate")
    })?;
    let grid = declared.rate.filter(|&stated| given_rate.is_none_or(|given| given == stated)).and_then(|rate| {
        let rounding = timescale.rounding(rate);
        let restorable = rounding > Span::ZERO && rounding * 8 < rate.period();
        let samples_per_ps = (2f64.powi(64) / rate.period_ps()).round() as u64;
        restorable.then(|| Grid { clock: SampleClock::new(rate), samples_per_ps, rounding })
    });
    let rounding = |rate| if grid.is_some() { Span::ZERO } else { timescale.rounding(rate) };
    let mut header = dump::header("vcd", channels, rounding, declared.rate, given_rate);
    if declared.timescale.is_none() {
        header.assumptions.push("The file has no $timescale, so each tick is taken as one sample.".to_owned());
    }
    let identifiers = declared.identifiers;
    let reader = Vcd { source: source.clone(), body: text.offset(), identifiers, signals, timescale, grid };
    let is_recording =
        declared.names_an_analyzer || !declared.has_version && recording::is_laid_out_as_by_saleae(&header.channels);
    if is_recording && header.resolution == Resolution::Exact {
        (header.resolution, header.resolution_reason) = recording::infer_resolution(&reader)?;
    }
    Ok(Opened { header, reader: Box::new(reader) })
}

impl Reader for Vcd {
    fn read(&self, taps: &[Tap], steps: &mut Steps<'_>) -> Flow {
        let mut follower = Follower::new(&self.signals, taps, steps);
        let truncated = body::play(self, &mut follower)?;
        follower.finish(truncated)
    }

    fn census(&self) -> Option<Result<Census>> {
        Some(EdgeCounter::count(&self.signals, |counter| body::play(self, counter)))
    }
}
