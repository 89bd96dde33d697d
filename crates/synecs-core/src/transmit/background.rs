//! Background drive: a Poisson count for each neuron in each step, from a table.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, u32x16};

use crate::dispatch;
use crate::plan::Drive;
use crate::random::Streams;
use crate::simd::{Lanes, threefry};
use crate::world::{Column, Context, Neurons};

/// One call of the generator serves this many neurons, or this many steps of one neuron.
const BATCH: usize = 64;

/// Turns a uniform word into a Poisson count: the number of `limits` that it is below, plus `least`.
#[derive(Default)]
struct Table {
    least: u32,
    /// The chance of a count above `least`, `least + 1` and so on, in units of 2^-32.
    limits: Vec<u32>,
    /// How many limits are compared without looking whether any lane is still below them.
    usual: usize,
}

impl Table {
    fn new(mean: f64) -> Self {
        let top = (mean + 8.0 * mean.sqrt() + 24.0) as u32;
        let chance =
            |count: f64| libm::exp(count * libm::log(mean) - mean - libm::lgamma(count + 1.0));
        let (mut limits, mut above, mut least) = (Vec::new(), 0.0, 0);
        for count in (1..=top).rev().filter(|_| mean > 0.0) {
            above += chance(count.into());
            // For a large mean the sum falls short of 1 by rounding, so its own end decides too.
            let limit = (above * 2f64 * f64::from(1u32 << 31)).round();
            if limit > f64::from(u32::MAX) || f64::from(count) < mean - 8.0 * mean.sqrt() {
                least = count;
                break;
            }
            limits.extend((limit > 0.0).then_some(limit as u32));
        }
        limits.reverse();
        Self {
            least,
            usual: limits.partition_point(|&limit| limit > u32::MAX / 1024),
            limits,
        }
    }

    #[inline(always)]
    fn counts<S: Simd>(&self, simd: S, words: [u32x16<S>; 4]) -> [f32x16<S>; 4] {
        let mut counts = [u32x16::splat(simd, self.least); 4];
        if self.usual > 96 {
            for (count, word) in counts.iter_mut().zip(words) {
                let above = word
                    .to_array()
                    .map(|word| self.limits.partition_point(|&limit| word < limit) as u32);
                *count += u32x16::load_array(simd, above);
            }
        } else {
            let lowest = words[0].min(words[1]).min(words[2].min(words[3]));
            for (index, &limit) in self.limits.iter().enumerate() {
                if index >= self.usual && !lowest.simd_lt(limit).any_true() {
                    break;
                }
                for (count, word) in counts.iter_mut().zip(words) {
                    *count = word.simd_lt(limit).select(*count + 1, *count);
                }
            }
        }
        let [a, b, c, d] = counts;
        [
            a.cast_signed().to_float(),
            b.cast_signed().to_float(),
            c.cast_signed().to_float(),
            d.cast_signed().to_float(),
        ]
    }
}

/// One of a population's background drives.
pub(crate) struct Background {
    neurons: Neurons,
    input: Column<f32>,
    keys: Vec<[u32; 4]>,
    table: Table,
    weight: f32,
    /// For a small population: the input to each row in each step of a batch, and which batch.
    ahead: Vec<f32>,
    ahead_of: Option<u64>,
}

impl Background {
    pub fn new(neurons: Neurons, input: Column<f32>, streams: &Streams) -> Self {
        // With few neurons, lanes run over steps instead.
        let is_small = (neurons.size as usize) < BATCH / 2;
        Self {
            ahead: vec![0.0; if is_small { BATCH * neurons.rows() } else { 0 }],
            ahead_of: None,
            neurons,
            input,
            keys: streams.iter().map(|stream| stream.key()).collect(),
            table: Table::default(),
            weight: 0.0,
        }
    }

    pub fn retune(&mut self, drive: &Drive, dt: f64) {
        (self.table, self.weight, self.ahead_of) =
            (Table::new(drive.rate * dt), drive.weight as f32, None);
    }

    pub fn run(&mut self, context: &Context) {
        let (mut input, rows) = (context.write(self.input), self.neurons.rows());
        if self.table.limits.is_empty() || rows == 0 {
            return;
        }
        if self.ahead.is_empty() {
            return dispatch!(context.width, simd => self.add_across_neurons(simd, context.now, &mut input));
        }
        let (batch, step) = (context.now / BATCH as u64, context.now as usize % BATCH);
        if self.ahead_of.replace(batch) != Some(batch) {
            dispatch!(context.width, simd => self.draw_across_steps(simd, batch));
        }
        input
            .iter_mut()
            .zip(&self.ahead[step * rows..])
            .for_each(|(input, drawn)| *input += drawn);
    }

    /// The input that belongs to a batch of neurons and a step, or to a neuron and a batch of steps.
    #[inline(always)]
    fn draw<S: Simd>(&self, simd: S, trial: usize, neurons: u32, steps: u64) -> [f32x16<S>; 4] {
        let lanes = u32x16::from_fn(simd, |lane| lane as u32);
        let [neurons, low, high] = [neurons, steps as u32, (steps >> 32) as u32];
        let counters = [
            lanes,
            u32x16::splat(simd, neurons),
            u32x16::splat(simd, low),
            u32x16::splat(simd, high),
        ];
        let [a, b, c, d] = self
            .table
            .counts(simd, threefry(&self.keys[trial], counters));
        [
            a * self.weight,
            b * self.weight,
            c * self.weight,
            d * self.weight,
        ]
    }

    #[inline(always)]
    fn add_across_neurons<S: Simd>(&self, simd: S, step: u64, input: &mut [f32]) {
        let first = self.neurons.locate(0).1 as usize;
        for (trial, input) in input.chunks_mut(self.neurons.size as usize).enumerate() {
            let end = first + input.len();
            for batch in first / BATCH..end.div_ceil(BATCH) {
                let drawn = self.draw(simd, trial, batch as u32, step);
                let ids = (batch * BATCH).max(first)..(batch * BATCH + BATCH).min(end);
                let input = &mut input[ids.start - first..ids.end - first];
                if input.len() == BATCH {
                    for (at, drawn) in (0..).step_by(16).zip(drawn) {
                        (f32x16::load(simd, input, at) + drawn).store(input, at);
                    }
                } else {
                    let drawn = drawn.map(|vector| vector.to_array());
                    let drawn = &drawn.as_flattened()[ids.start % BATCH..];
                    input
                        .iter_mut()
                        .zip(drawn)
                        .for_each(|(input, drawn)| *input += drawn);
                }
            }
        }
    }

    #[inline(always)]
    fn draw_across_steps<S: Simd>(&mut self, simd: S, batch: u64) {
        let rows = self.neurons.rows();
        for row in 0..rows {
            let (trial, id) = self.neurons.locate(row);
            let drawn = self
                .draw(simd, trial, id, batch)
                .map(|vector| vector.to_array());
            for (step, &drawn) in drawn.as_flattened().iter().enumerate() {
                self.ahead[step * rows + row] = drawn;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_has_a_poisson_mean_and_variance() {
        for mean in [1e-6, 1e-3, 1.0, 2.0, 5.0, 40.0, 1e4, 1e6] {
            let table = Table::new(mean);
            // E[N] is the sum of P(N > k), and E[N^2] that of (2k + 1) P(N > k).
            let chances = || {
                table
                    .limits
                    .iter()
                    .map(|&limit| f64::from(limit) / 4_294_967_296.0)
            };
            let extra: f64 = chances().sum();
            let square: f64 = chances()
                .zip(0..)
                .map(|(chance, k)| f64::from(2 * k + 1) * chance)
                .sum();
            assert!(
                ((extra + f64::from(table.least)) / mean - 1.0).abs() < 2e-4,
                "mean at {mean}"
            );
            assert!(
                ((square - extra * extra) / mean - 1.0).abs() < 2e-4,
                "variance at {mean}"
            );
        }
        assert!(Table::new(0.0).limits.is_empty());
    }
}
