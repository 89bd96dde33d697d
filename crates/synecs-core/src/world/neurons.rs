//! Which neurons a partition holds, and how their rows relate to ids and trials.

use std::ops::Range;
use std::sync::Arc;

use synecs_scene::Distribution;

use super::components::Number;
use super::context::Context;
use super::storage::{Column, Group};
use crate::random::{Streams, sample_each};

/// A population's entities in one world.
///
/// A world holds either several whole trials, one after another, or a share of a single trial.
/// Sources depend on nothing, so every partition holds all of them and none has to wait for their
/// spikes.
#[derive(Clone, Debug)]
pub struct Neurons {
    pub(crate) population: usize,
    pub(crate) name: Arc<str>,
    pub(crate) group: Group,
    pub(crate) size: u32,
    /// The slots that have an entity here.
    pub(crate) slots: Range<u32>,
    /// The ids whose incoming synapses are here, and whose spikes are reported from here.
    pub(crate) owned: Range<u32>,
}

impl Neurons {
    /// The population's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The population's size in one whole trial.
    #[inline]
    pub fn size(&self) -> u32 {
        self.size
    }

    /// The number of entities here, which is the length of their columns.
    #[inline]
    pub fn rows(&self) -> usize {
        self.slots.len()
    }

    /// The slot of a row, which stands for it in a [`SpikeLog`](crate::SpikeLog).
    #[inline]
    pub fn slot(&self, row: usize) -> u32 {
        self.slots.start + row as u32
    }

    /// A row's trial, as its place in this world, and its id.
    #[inline]
    pub fn locate(&self, row: usize) -> (usize, u32) {
        self.split(self.slot(row))
    }

    /// A slot's trial and id. The first trial, which is often the only one, takes no division.
    #[inline]
    pub(crate) fn split(&self, slot: u32) -> (usize, u32) {
        if slot < self.size {
            (0, slot)
        } else {
            ((slot / self.size) as usize, slot % self.size)
        }
    }

    /// Whether the synapses onto a neuron or source are here.
    #[doc(hidden)]
    pub fn owns(&self, id: u32) -> bool {
        self.owned.contains(&id)
    }

    /// The row of a neuron that is here.
    #[inline]
    pub(crate) fn row(&self, trial: usize, id: u32) -> usize {
        (trial as u32 * self.size + id - self.slots.start) as usize
    }

    /// The part of `ids` that this partition owns, as ids and as rows of a trial.
    pub(crate) fn owned_part(&self, trial: usize, ids: &Range<u32>) -> (Range<u32>, Range<usize>) {
        let start = ids.start.clamp(self.owned.start, self.owned.end);
        let end = ids.end.clamp(start, self.owned.end);
        (start..end, self.row(trial, start)..self.row(trial, end))
    }
}

impl Neurons {
    /// Ends a row's trial, because one of its variables is NaN or infinite.
    #[cold]
    pub fn fail(&self, context: &Context, row: usize, variable: &str, value: f64) {
        let (trial, id) = self.locate(row);
        context.fail(trial, || {
            format!("`{variable}` of neuron {id} in `{}` is {value}", self.name)
        });
    }

    /// The column of a component that the neurons have, whether their model or a rule added it.
    pub fn find<C: Number>(&self, context: &Context) -> Option<Column<C::Value>> {
        context.storage.find::<C>(self.group)
    }

    /// Fills a column with each neuron's own draw from a distribution.
    pub fn draw(&self, distribution: &Distribution, streams: &Streams, column: &mut [f32]) {
        let size = self.size as usize;
        let values = streams
            .iter()
            .flat_map(|stream| sample_each(distribution, size, stream));
        for (place, value) in column
            .iter_mut()
            .zip(values.skip(self.slots.start as usize))
        {
            *place = value as f32;
        }
    }
}
