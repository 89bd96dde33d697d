//! Counting the spikes that reach each neuron through dense connections.
//!
//! With one bit per pair, a vector counts 512 pairs at once. That beats visiting each synapse when
//! more than a few in a hundred are connected.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, u32x16};

use crate::dispatch;
use crate::simd::{Lanes, Width, prefetch};

const TARGETS_PER_BLOCK: usize = 512;
/// How far ahead in each row blocks are fetched.
const BLOCKS_AHEAD: usize = 4;
const LEAST_DENSITY: f64 = 0.04;
/// Counts are kept in four bits, then in eight.
const MOST_IN_NIBBLE: usize = 15;

/// Bit `j` of word `i` stands for target `16 j + i`, so one bit of every word is one vector of targets.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Block([u32; 16]);

pub(super) struct BitMatrix {
    blocks: Vec<Block>,
    /// Where the blocks of the spikes being counted start.
    starts: Vec<usize>,
}

impl BitMatrix {
    pub fn suits(targets: usize, density: f64) -> bool {
        targets >= TARGETS_PER_BLOCK / 2 && density >= LEAST_DENSITY
    }

    /// Indexes each row's targets.
    pub fn new(
        rows: impl ExactSizeIterator<Item = impl Iterator<Item = usize>>,
        targets: usize,
    ) -> Self {
        let length = targets.div_ceil(TARGETS_PER_BLOCK);
        let mut blocks = vec![Block::default(); rows.len() * length];
        for (row, targets) in rows.enumerate() {
            for target in targets {
                blocks[row * length + target / TARGETS_PER_BLOCK].0[target % 16] |=
                    1 << (target / 16 % 32);
            }
        }
        Self {
            blocks,
            starts: Vec::new(),
        }
    }

    /// Adds `weight` to `input` for each target of each of at most 255 rows.
    pub fn add(&mut self, width: Width, rows: &[usize], weight: f32, input: &mut [f32]) {
        self.starts.clear();
        self.starts.extend(
            rows.iter()
                .map(|row| row * input.len().div_ceil(TARGETS_PER_BLOCK)),
        );
        dispatch!(width, simd => add_few(simd, &self.blocks, &self.starts, weight, input));
    }
}

#[inline(always)]
fn add_few<S: Simd>(simd: S, blocks: &[Block], starts: &[usize], weight: f32, input: &mut [f32]) {
    let (zero, length) = (
        u32x16::splat(simd, 0),
        input.len().div_ceil(TARGETS_PER_BLOCK),
    );
    for index in 0..BLOCKS_AHEAD.min(length) {
        starts
            .iter()
            .for_each(|start| prefetch(blocks, start + index));
    }
    for (index, input) in input.chunks_mut(TARGETS_PER_BLOCK).enumerate() {
        let ahead = (index + BLOCKS_AHEAD).min(length - 1);
        // Byte `k` of `bytes[j]` counts bit `8 k + j`.
        let mut bytes = [zero; 8];
        for starts in starts.chunks(MOST_IN_NIBBLE) {
            let mut nibbles = [zero; 4];
            for start in starts {
                prefetch(blocks, start + ahead);
                let bits = u32x16::from_slice(simd, &blocks[start + index].0);
                for (shift, nibble) in (0..).zip(&mut nibbles) {
                    *nibble += (bits >> shift) & 0x1111_1111;
                }
            }
            for (shift, nibble) in nibbles.into_iter().enumerate() {
                bytes[shift] += nibble & 0x0F0F_0F0F;
                bytes[shift + 4] += (nibble >> 4) & 0x0F0F_0F0F;
            }
        }
        if let Ok(whole) = <&mut [f32; TARGETS_PER_BLOCK]>::try_from(&mut *input) {
            add_counts(simd, bytes, weight, whole);
        } else {
            let mut padded = [0.0; TARGETS_PER_BLOCK];
            padded[..input.len()].copy_from_slice(input);
            add_counts(simd, bytes, weight, &mut padded);
            input.copy_from_slice(&padded[..input.len()]);
        }
    }
}

#[inline(always)]
fn add_counts<S: Simd>(
    simd: S,
    mut bytes: [u32x16<S>; 8],
    weight: f32,
    input: &mut [f32; TARGETS_PER_BLOCK],
) {
    for input in input.as_chunks_mut::<128>().0 {
        for (vector, byte) in bytes.iter_mut().enumerate() {
            let count: f32x16<S> = (*byte & 0xFF).cast_signed().to_float();
            (f32x16::load(simd, input, 16 * vector) + count * weight).store(input, 16 * vector);
            *byte >>= 8;
        }
    }
}
