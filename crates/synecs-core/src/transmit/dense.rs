//! Delivery through a dense projection whose synapses all have one weight and one delay.
//!
//! There a step's input to a neuron is the weight times a count. An index with one bit per pair
//! lets a vector count 512 pairs at once, which beats visiting each synapse when more than a few
//! in a hundred are connected.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, u32x16};
use synecs_scene::Distribution;

use crate::context::Context;
use crate::dispatch;
use crate::plan::{Connect, Projection};
use crate::simd::{Lanes, Width, prefetch};
use crate::wiring::Synapses;

const TARGETS_PER_BLOCK: usize = 512;
/// How far ahead in each row blocks are fetched.
const BLOCKS_AHEAD: usize = 4;
const LEAST_DENSITY: f64 = 0.04;
/// Counts are kept in four bits, then in eight.
const MOST_IN_NIBBLE: usize = 15;
const MOST_IN_BYTE: usize = 255;

/// Bit `j` of word `i` stands for target `16 j + i`, so one bit of every word is one vector of targets.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Block([u32; 16]);

pub(super) struct BitMatrix {
    /// A row of blocks for each source of the projection, in each trial.
    blocks: Vec<Block>,
    blocks_per_row: usize,
    source_size: usize,
    first_source: usize,
    sources: usize,
    /// The rows of the targets in the first trial, and the rows from one trial to the next.
    targets: std::ops::Range<usize>,
    target_size: usize,
    /// Where the blocks of the spikes being sent start.
    starts: Vec<usize>,
}

impl BitMatrix {
    /// A count times a weight rounds differently from a sum of weights, so this choice rests only
    /// on the scene, and never on what one partition holds.
    pub fn suits(projection: &Projection) -> bool {
        let (sources, targets) = (projection.from.ids.len(), projection.to.ids.len());
        matches!(
            (&projection.weight, &projection.delay),
            (Distribution::Constant(_), Distribution::Constant(_))
        ) && !matches!(projection.connect, Connect::Pairs(_))
            && projection.release_probability == 1.0
            && targets >= TARGETS_PER_BLOCK / 2
            && projection.expected_synapses() >= LEAST_DENSITY * sources as f64 * targets as f64
    }

    pub fn new(context: &Context, projection: &Projection, synapses: &Synapses) -> Self {
        let targets = synapses.targets.owned_part(0, &projection.to.ids).1;
        let (sources, blocks_per_row) = (
            projection.from.ids.len(),
            targets.len().div_ceil(TARGETS_PER_BLOCK),
        );
        let mut matrix = Self {
            blocks: vec![Block::default(); context.trials.len() * sources * blocks_per_row],
            blocks_per_row,
            source_size: synapses.source_size as usize,
            first_source: projection.from.ids.start as usize,
            sources,
            targets,
            target_size: synapses.targets.size as usize,
            starts: Vec::new(),
        };
        let (rows, wiring) = (synapses.target_rows(context), context.wiring(synapses));
        for (branch, &slot) in context.read(synapses.sources).iter().enumerate() {
            let (trial, start) = matrix.place(slot);
            for &row in &rows[wiring.synapses(branch)] {
                let target = row as usize - trial * matrix.target_size - matrix.targets.start;
                matrix.blocks[start + target / TARGETS_PER_BLOCK].0[target % 16] |=
                    1 << (target / 16 % 32);
            }
        }
        matrix
    }

    /// A source's trial, and where its blocks start.
    fn place(&self, slot: u32) -> (usize, usize) {
        let (trial, id) = (
            slot as usize / self.source_size,
            slot as usize % self.source_size,
        );
        (
            trial,
            (trial * self.sources + id - self.first_source) * self.blocks_per_row,
        )
    }

    /// Adds `weight` to the input of each target of each source in `slots`.
    pub fn send(
        &mut self,
        width: Width,
        slots: impl Iterator<Item = u32>,
        weight: f32,
        input: &mut [f32],
    ) {
        let mut slots = slots.peekable();
        while let Some(&first) = slots.peek() {
            let trial = self.place(first).0;
            self.starts.clear();
            while let Some(slot) = slots.next_if(|&slot| self.place(slot).0 == trial) {
                self.starts.push(self.place(slot).1);
            }
            let input = &mut input[trial * self.target_size..][self.targets.clone()];
            if self.starts.len() <= MOST_IN_BYTE {
                dispatch!(width, simd => add_few(simd, &self.blocks, &self.starts, weight, input));
                continue;
            }
            // Counts are whole numbers, so adding them up in parts changes nothing.
            let mut counts = vec![0.0; input.len()];
            for starts in self.starts.chunks(MOST_IN_BYTE) {
                dispatch!(width, simd => add_few(simd, &self.blocks, starts, 1.0, &mut counts));
            }
            input
                .iter_mut()
                .zip(counts)
                .for_each(|(input, count)| *input += count * weight);
        }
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
