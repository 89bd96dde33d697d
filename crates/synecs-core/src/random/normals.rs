//! Many draws from the standard normal distribution at once.
//!
//! They are the very numbers that `rand_distr` gives one by one. Its ziggurat accepts 99 in 100
//! after one multiplication; that case is done here without a branch, and the rest left to it.

use std::convert::Infallible;
use std::sync::LazyLock;

use rand::{RngExt, TryRng};
use rand_distr::StandardNormal;

use crate::dispatch;
use crate::random::{Draws, Stream};
use crate::simd::Width;

/// The most draws that [`Stream::normals`] makes.
pub const NORMALS: usize = 64;

/// The widths of each layer of the ziggurat and of the one above it.
static LAYERS: LazyLock<[[f64; 2]; 256]> = LazyLock::new(|| {
    // The sampler keeps its table private, but a point near a layer's middle gives it away.
    let width = |layer: usize| {
        let word = 1 << 63 | 1 << 32 | layer as u64;
        Always(word).sample::<f64, _>(StandardNormal) / across(word)
    };
    std::array::from_fn(|layer| {
        [
            width(layer),
            if layer < 255 { width(layer + 1) } else { 0.0 },
        ]
    })
});

/// How far across its layer a word's point lies, from -1 to 1.
#[inline(always)]
fn across(word: u64) -> f64 {
    f64::from_bits(2f64.to_bits() | word >> 12) - 3.0
}

/// A generator of one word.
struct Always(u64);

impl TryRng for Always {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok(self.0 as u32)
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(self.0)
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        bytes.fill(self.0 as u8);
        Ok(())
    }
}

#[cold]
#[inline(never)]
fn slowly(mut draws: Draws) -> f32 {
    draws.sample::<f64, _>(StandardNormal) as f32
}

impl Stream {
    /// The first normal draw for an entity and a counter.
    #[doc(hidden)]
    #[inline(always)]
    pub fn normal(self, entity: u64, counter: u64) -> f32 {
        let word = self.draws(entity, counter).first_word();
        let [own, above] = LAYERS[word as u8 as usize];
        match across(word) * own {
            value if value.abs() < above => value as f32,
            _ => slowly(self.draws(entity, counter)),
        }
    }

    /// The first normal draw for an entity and a counter, from each of up to [`NORMALS`] streams.
    #[doc(hidden)]
    pub fn normals(
        width: Width,
        streams: impl Iterator<Item = Self>,
        (entity, counter): (u64, u64),
    ) -> [f32; NORMALS] {
        let (layers, mut keys, mut count) = (&*LAYERS, [Self::NONE; NORMALS], 0);
        for (key, stream) in keys.iter_mut().zip(streams) {
            (*key, count) = (stream, count + 1);
        }
        let (mut values, mut is_outside) = ([0.0; NORMALS], [0u8; NORMALS]);
        dispatch!(width, _simd => {
            let eights = keys.as_chunks::<8>().0.iter().take(usize::div_ceil(count, 8));
            let results = values.as_chunks_mut::<8>().0.iter_mut().zip(is_outside.as_chunks_mut::<8>().0);
            for (keys, (values, is_outside)) in eights.zip(results) {
                let (mut words, mut own, mut above) = ([0; 8], [0.0; 8], [0.0; 8]);
                for lane in 0..8 {
                    words[lane] = keys[lane].draws(entity, counter).first_word();
                }
                for lane in 0..8 {
                    [own[lane], above[lane]] = layers[words[lane] as u8 as usize];
                }
                for lane in 0..8 {
                    let value = across(words[lane]) * own[lane];
                    (values[lane], is_outside[lane]) = (value as f32, u8::from(value.abs() >= above[lane]));
                }
            }
        });
        for (eight, flags) in is_outside.as_chunks::<8>().0.iter().enumerate() {
            let mut flags = u64::from_le_bytes(*flags);
            while flags != 0 {
                let at = 8 * eight + flags.trailing_zeros() as usize / 8;
                values[at] = slowly(keys[at].draws(entity, counter));
                flags &= flags - 1;
            }
        }
        values
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn they_are_the_samplers_own_numbers() {
        let stream = Stream::new(1, 0, &["test"]);
        for counter in 0..4000 {
            let streams = (0..counter % 65).map(|index| stream.split(index));
            let expected: Vec<_> = streams
                .clone()
                .map(|s| slowly(s.draws(7, counter)))
                .collect();
            let singly: Vec<_> = streams.clone().map(|s| s.normal(7, counter)).collect();
            assert_eq!(singly, expected);
            for width in Width::available() {
                let found = Stream::normals(width, streams.clone(), (7, counter));
                assert_eq!(found[..expected.len()], expected);
            }
        }
    }
}
