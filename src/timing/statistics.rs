//! The distribution of a measurement, in constant memory.

use crate::timing::Interval;
use crate::units::Span;

/// Each doubling is cut into 2^6 bins, so a bin is at most 1.6 % wide.
const BIN_BITS: u32 = 6;

#[derive(Debug, Clone, Copy, Default)]
struct Bin {
    count: u64,
    /// A value that was really measured, so that the median is one too.
    sample: Span,
}

/// A float's exponent and leading digits are its bin. Bin 0 is left for spans of zero or less.
#[inline(always)]
fn bin_of_positive(span: Span) -> usize {
    const SHIFT: u32 = f64::MANTISSA_DIGITS - 1 - BIN_BITS;
    ((span.0 as f64).to_bits() >> SHIFT).wrapping_sub((1f64.to_bits() >> SHIFT) - 1) as usize
}

/// Running statistics of measured intervals.
#[derive(Debug, Clone, Default)]
pub(crate) struct Statistics {
    shortest: Option<Interval>,
    longest: Span,
    bins: Vec<Bin>,
}

impl Statistics {
    #[inline]
    pub fn add(&mut self, interval: Interval) {
        let span = interval.span();
        match self.shortest {
            Some(shortest) if span >= shortest.span() => self.longest = self.longest.max(span),
            Some(_) => self.shortest = Some(interval),
            None => (self.shortest, self.longest) = (Some(interval), span),
        }
        let index = if span > Span::ZERO { bin_of_positive(span) } else { 0 };
        if index >= self.bins.len() {
            self.bins.resize(index + 1, Bin::default());
        }
        let bin = &mut self.bins[index];
        *bin = Bin { count: bin.count + 1, sample: span };
    }

    /// [`Self::add`] for a span that is positive, and lies between the shortest and the longest.
    #[inline(always)]
    pub fn add_ordinary(&mut self, span: Span) {
        if let Some(bin) = self.bins.get_mut(bin_of_positive(span)) {
            *bin = Bin { count: bin.count + 1, sample: span };
        }
    }

    /// The first of the shortest intervals.
    pub fn shortest(&self) -> Option<Interval> {
        self.shortest
    }

    pub fn longest(&self) -> Option<Span> {
        self.shortest.map(|_| self.longest)
    }

    pub fn count(&self) -> u64 {
        self.bins.iter().map(|bin| bin.count).sum()
    }

    pub fn median(&self) -> Option<Span> {
        let half = self.count().div_ceil(2);
        let mut seen = 0;
        self.histogram().find_map(|(sample, count)| {
            seen += count;
            (seen >= half).then_some(sample)
        })
    }

    /// The occupied bins in rising order: a value from each, and its count.
    pub fn histogram(&self) -> impl Iterator<Item = (Span, u64)> {
        self.bins.iter().filter(|bin| bin.count > 0).map(|bin| (bin.sample, bin.count))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::Time;

    #[test]
    fn minimum_median_and_maximum_are_measured_values() {
        let mut statistics = Statistics::default();
        for (start, ns) in [(0, 900), (1, 250), (2, 4_000_000), (3, 250), (4, 1000)] {
            statistics.add(Interval::new(Time(start), Time(start) + Span::ns(ns)));
        }
        assert_eq!(
            statistics.shortest().map(|shortest| (shortest.from, shortest.span())),
            Some((Time(1), Span::ns(250)))
        );
        assert_eq!(statistics.median(), Some(Span::ns(900)));
        assert_eq!(statistics.longest(), Some(Span::ms(4)));
    }
}
