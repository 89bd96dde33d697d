//! Walking through many synapses, a cacheful at a time.

use std::ops::Range;

/// Cuts ranges of synapses into runs that fit the fastest cache, and knows one run ahead.
pub struct Runs<I> {
    ranges: std::iter::Enumerate<I>,
    /// The place of the range that is being cut, and what is left of it.
    rest: Option<(usize, Range<usize>)>,
}

/// The most synapses in one of the [`Runs`].
pub const RUN: usize = 256;

impl<I: Iterator<Item = Range<usize>>> Runs<I> {
    /// The runs of these ranges. An empty range gives one empty run.
    #[inline(always)]
    pub fn new(ranges: I) -> Self {
        let mut ranges = ranges.enumerate();
        Self {
            rest: ranges.next(),
            ranges,
        }
    }

    /// The next run, or an empty one.
    #[inline(always)]
    pub fn peek(&self) -> Range<usize> {
        self.rest.as_ref().map_or(0..0, |(_, rest)| {
            // A last run that is very short would leave no time to fetch the one after it.
            let length = if rest.len() > RUN {
                (rest.len() / 2).next_multiple_of(16).min(RUN)
            } else {
                rest.len()
            };
            rest.start..rest.start + length
        })
    }
}

impl<I: Iterator<Item = Range<usize>>> Iterator for Runs<I> {
    /// The place of a range, and a run of it.
    type Item = (usize, Range<usize>);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let run = self.peek();
        let (place, rest) = self.rest.take()?;
        self.rest = if run.end < rest.end {
            Some((place, run.end..rest.end))
        } else {
            self.ranges.next()
        };
        Some((place, run))
    }
}
