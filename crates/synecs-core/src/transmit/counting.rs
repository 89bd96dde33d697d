//! Delivery through a large projection whose synapses all have one weight and one delay.
//!
//! There a step's input to a neuron is the weight times a count, and an index of the synapses'
//! targets can count much faster than the synapses can be visited.

use std::ops::Range;

use synecs_scene::Distribution;

use super::bit_matrix::BitMatrix;
use super::tiles::Tiles;
use crate::plan::{Connect, Projection};
use crate::simd::Width;
use crate::world::{Context, Synapses};

/// Both indexes count in bytes.
const MOST_AT_ONCE: usize = 255;

enum Index {
    Dense(BitMatrix),
    Sparse(Tiles),
}

impl Index {
    /// Adds `weight` to `input` for each target of each of some rows.
    fn add(&mut self, width: Width, rows: &[usize], weight: f32, input: &mut [f32]) {
        match self {
            Self::Dense(matrix) => matrix.add(width, rows, weight, input),
            Self::Sparse(tiles) => tiles.add(width, rows, weight, input),
        }
    }
}

pub(super) struct Counting {
    /// It has a row for each source of the projection, in each trial.
    index: Index,
    source_size: usize,
    sources: Range<usize>,
    /// The rows of the targets in the first trial, and the rows from one trial to the next.
    targets: Range<usize>,
    target_size: usize,
    /// The index's rows for the spikes being sent.
    rows: Vec<usize>,
}

impl Counting {
    /// The index for a projection without rules, if one suits it.
    ///
    /// A count times a weight rounds differently from a sum of weights, so the choice rests only on
    /// the scene, and never on what one partition holds.
    pub fn new(context: &Context, projection: &Projection, synapses: &Synapses) -> Option<Self> {
        let is_alike = matches!(
            (&projection.weight, &projection.delay),
            (Distribution::Constant(_), Distribution::Constant(_))
        ) && !matches!(projection.connect, Connect::Pairs(_))
            && projection.release_probability == 1.0;
        let (sources, size) = (
            projection.from.ids.start as usize..projection.from.ids.end as usize,
            projection.to.ids.len(),
        );
        let density = projection.expected_synapses() / (sources.len() as f64 * size as f64);
        let (source_size, target_size) = (
            synapses.source_size as usize,
            synapses.targets.size as usize,
        );
        let targets = synapses.targets.owned_part(0, &projection.to.ids).1;

        let (target_rows, wiring) = (synapses.target_rows(context), context.wiring(synapses));
        let rows = (0..context.trials.len() * sources.len()).map(|row| {
            let trial = row / sources.len();
            let (slot, first) = (
                (trial * source_size + sources.start + row % sources.len()) as u32,
                trial * target_size + targets.start,
            );
            target_rows[wiring.synapses_from(slot..slot + 1)]
                .iter()
                .map(move |&target| target as usize - first)
        });
        let index = if is_alike && BitMatrix::suits(size, density) {
            Index::Dense(BitMatrix::new(rows, targets.len()))
        } else if is_alike && Tiles::suit(size, density) {
            Index::Sparse(Tiles::new(rows, targets.len()))
        } else {
            return None;
        };
        Some(Self {
            index,
            source_size,
            sources,
            targets,
            target_size,
            rows: Vec::new(),
        })
    }

    /// Adds `weight` to the input of each target of each source in `slots`.
    pub fn send(
        &mut self,
        width: Width,
        slots: impl Iterator<Item = u32>,
        weight: f32,
        input: &mut [f32],
    ) {
        let size = self.source_size as u32;
        let mut spikes = slots
            .map(|slot| ((slot / size) as usize, (slot % size) as usize))
            .peekable();
        while let Some(&(trial, _)) = spikes.peek() {
            self.rows.clear();
            while let Some((_, id)) = spikes.next_if(|spike| spike.0 == trial) {
                self.rows
                    .push(trial * self.sources.len() + id - self.sources.start);
            }
            let input = &mut input[trial * self.target_size..][self.targets.clone()];
            if self.rows.len() <= MOST_AT_ONCE {
                self.index.add(width, &self.rows, weight, input);
                continue;
            }
            // Counts are whole numbers, so adding them up in parts changes nothing.
            let mut counts = vec![0.0; input.len()];
            self.rows
                .chunks(MOST_AT_ONCE)
                .for_each(|rows| self.index.add(width, rows, 1.0, &mut counts));
            input
                .iter_mut()
                .zip(counts)
                .for_each(|(input, count)| *input += count * weight);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_indexes_count_each_target_at_every_width() {
        let targets = 60_001;
        let of = |row: usize| {
            (row..targets)
                .step_by(3 + 40 * row)
                .take(if row == 5 { 0 } else { usize::MAX })
        };
        let mut spikes = vec![0; MOST_AT_ONCE - 20];
        spikes.extend(0..20);
        let mut expected = vec![1.0; targets];
        spikes
            .iter()
            .flat_map(|&row| of(row))
            .for_each(|target| expected[target] += 0.5);
        let mut indexes = [
            Index::Dense(BitMatrix::new((0..20).map(of), targets)),
            Index::Sparse(Tiles::new((0..20).map(of), targets)),
        ];
        for index in &mut indexes {
            for width in Width::available() {
                let mut input = vec![1.0; targets];
                index.add(width, &spikes, 0.5, &mut input);
                assert!(input == expected, "{}", width.name());
            }
        }
    }
}
