//! Delivery of one shared weight to a population whose rows fit in 16 bits.
//!
//! A narrow copy of the targets is half as much to read, and so is more often in the cache.

use super::Arrival;
use crate::simd::prefetch;

/// The targets in a cache line.
const LINE: usize = 32;

pub(super) struct NarrowTargets(Vec<u16>);

impl NarrowTargets {
    /// A copy of the targets, if all of them fit.
    pub fn new(targets: &[u32]) -> Option<Self> {
        targets
            .iter()
            .map(|&row| u16::try_from(row).ok())
            .collect::<Option<_>>()
            .map(Self)
    }

    /// Adds `weight` to the input of each arrival's targets.
    #[inline]
    pub fn send(&self, arrivals: &[Arrival], weight: f32, input: &mut [f32]) {
        let fetch = |arrival: &Arrival| {
            (0..3).for_each(|line| prefetch(&self.0, arrival.synapses().start + LINE * line))
        };
        // Asking for the start of several rows at once lets the waits for them overlap.
        arrivals.iter().skip(1).take(7).for_each(fetch);
        for (at, arrival) in arrivals.iter().enumerate() {
            arrivals.get(at + 8).into_iter().for_each(fetch);
            let (fours, rest) = self.0[arrival.synapses()].as_chunks::<4>();
            for &rows in fours {
                rows.into_iter()
                    .for_each(|row| input[usize::from(row)] += weight);
            }
            rest.iter()
                .for_each(|&row| input[usize::from(row)] += weight);
        }
    }
}
