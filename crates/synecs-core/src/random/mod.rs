//! Counter-based random numbers.
//!
//! Every draw is a pure function of the seed, the trial, a stream's name and two counters that
//! the caller chooses, such as an id and a step. No draw depends on another having been made, so
//! results cannot depend on threads, on other trials or on which systems run.

mod normals;
mod sampling;

use std::convert::Infallible;
use std::ops::{Index, Range};

pub use normals::NORMALS;
use rand::{Rng, TryRng};
pub(crate) use sampling::is_independent;
pub use sampling::{sample, sample_each};

/// The increment of SplitMix64 (Steele, Lea & Flood 2014): 2^64 over the golden ratio.
const GOLDEN: u64 = 0x9E37_79B9_7F4A_7C15;

/// An odd multiplier that is unrelated to it: 2^64 times the fraction of the root of 2.
const SILVER: u64 = 0x6A09_E667_F3BC_C909;

/// The output function of SplitMix64, a bijection in which every bit affects every other.
#[inline]
fn mix(mut z: u64) -> u64 {
    z = (z ^ (z >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    z ^ (z >> 31)
}

#[inline]
fn absorb(key: u64, word: u64) -> u64 {
    mix(key.wrapping_add(word.wrapping_add(1).wrapping_mul(GOLDEN)))
}

/// A named source of randomness in one trial.
#[derive(Clone, Copy, Debug)]
pub struct Stream(u64);

impl Stream {
    /// What fills the unused places of an array.
    pub(crate) const NONE: Self = Self(0);

    /// The stream with this path of names, such as `["projection", "ff", "weight"]`.
    pub fn new(seed: u64, trial: u32, path: &[&str]) -> Self {
        let mut key = absorb(absorb(0, seed), trial.into());
        for name in path {
            key = name
                .bytes()
                .fold(absorb(key, name.len() as u64), |key, byte| {
                    absorb(key, byte.into())
                });
        }
        Self(key)
    }

    /// A stream of its own for each value of `counter`.
    #[inline]
    #[must_use]
    pub fn split(self, counter: u64) -> Self {
        Self(absorb(self.0, counter))
    }

    /// The draws that belong to an entity and a counter.
    #[inline]
    pub fn draws(self, entity: u64, counter: u64) -> Draws {
        Draws(absorb(
            self.0.wrapping_add(entity.wrapping_mul(SILVER)),
            counter,
        ))
    }

    /// A key for the vector generator.
    pub(crate) fn key(self) -> [u32; 4] {
        let mut draws = Draws(self.0);
        [(); 4].map(|()| draws.next_u32())
    }
}

/// One [`Stream`] for each trial in a world, indexed by the trial's place there.
#[derive(Clone, Debug)]
pub struct Streams(Vec<Stream>);

impl Streams {
    pub(crate) fn new(seed: u64, trials: Range<u32>, path: &[&str]) -> Self {
        Self(trials.map(|trial| Stream::new(seed, trial, path)).collect())
    }

    /// The streams, in the order of their trials.
    pub fn iter(&self) -> impl Iterator<Item = Stream> {
        self.0.iter().copied()
    }
}

impl Index<usize> for Streams {
    type Output = Stream;

    #[inline]
    fn index(&self, trial: usize) -> &Stream {
        &self.0[trial]
    }
}

/// A generator for `rand` and `rand_distr`, started from a place in a [`Stream`].
#[derive(Clone, Debug)]
pub struct Draws(u64);

impl Draws {
    #[inline(always)]
    pub(crate) fn first_word(mut self) -> u64 {
        self.next_u64()
    }
}

impl TryRng for Draws {
    type Error = Infallible;

    #[inline]
    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        self.try_next_u64().map(|word| (word >> 32) as u32)
    }

    #[inline]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        self.0 = self.0.wrapping_add(GOLDEN);
        Ok(mix(self.0))
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        for chunk in bytes.chunks_mut(8) {
            chunk.copy_from_slice(&self.next_u64().to_le_bytes()[..chunk.len()]);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::RngExt;

    use super::*;

    #[test]
    fn every_part_of_the_key_matters() {
        let firsts: BTreeSet<u64> = [
            Stream::new(1, 0, &["a", "b"]).draws(0, 0),
            Stream::new(2, 0, &["a", "b"]).draws(0, 0),
            Stream::new(1, 1, &["a", "b"]).draws(0, 0),
            Stream::new(0, 1, &["a", "b"]).draws(0, 0),
            Stream::new(1, 0, &["ab"]).draws(0, 0),
            Stream::new(1, 0, &["b", "a"]).draws(0, 0),
            Stream::new(1, 0, &["a", "b"]).draws(1, 0),
            Stream::new(1, 0, &["a", "b"]).draws(0, 1),
        ]
        .map(|mut draws| draws.next_u64())
        .into();
        assert_eq!(firsts.len(), 8);
    }

    #[test]
    fn neighbouring_counters_are_uncorrelated() {
        let stream = Stream::new(1, 0, &["test"]);
        let at = |entity, counter| stream.draws(entity, counter).random::<f64>() - 0.5;
        let n = 100_000;
        for (entity, counter) in [(1, 0), (0, 1), (1, 1)] {
            let sum: f64 = (0..n)
                .map(|i| at(i, 2 * i) * at(i + entity, 2 * i + counter))
                .sum();
            let correlation = 12.0 * sum / n as f64;
            assert!(correlation.abs() < 4.0 / (n as f64).sqrt(), "{correlation}");
        }
    }
}
