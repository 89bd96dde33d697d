//! Where a projection's synapses lie in their columns.
//!
//! Synapses are sorted by source, then delay, then target. A run of them that see the same spikes
//! at the same time is an *axon branch*: it is an entity too, and holds the source, the delay and
//! any presynaptic trace once for all of them. Where branches would be very short, or spikes can
//! fail to release, each synapse is its own branch and carries those components itself.

use std::cell::Ref;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use super::context::Context;
use super::neurons::Neurons;
use super::storage::{Column, Group};
use crate::random::{Stream, Streams};
use crate::simd::prefetch;

/// A synapse that ends on a neuron.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Incoming {
    /// The synapse's row.
    pub synapse: u32,
    /// Its branch's row.
    pub branch: u32,
}

/// The index of a projection's synapses in one world.
#[derive(Debug, Default)]
pub struct Wiring {
    /// For each source slot, and one past the last.
    first_branch: Vec<u32>,
    /// For each branch, and one past the last.
    first_synapse: Vec<u32>,
    /// Where each target's part starts, and the parts. Only rules that walk a neuron's inputs pay for it.
    incoming: OnceLock<(Vec<u32>, Vec<Incoming>)>,
}

impl Wiring {
    /// The index for so many source slots, from each branch's slot and first synapse.
    /// `first_synapse` has one more entry, which is the number of synapses.
    pub(crate) fn new(slots: usize, sources: &[u32], first_synapse: Vec<u32>) -> Self {
        Self {
            first_branch: starts(slots, sources.iter().copied()),
            first_synapse,
            incoming: OnceLock::new(),
        }
    }

    /// The source slot of a branch.
    pub(crate) fn slot_of(&self, branch: usize) -> u32 {
        (self.first_branch).partition_point(|&first| first as usize <= branch) as u32 - 1
    }

    /// The rows of a source's branches.
    #[inline]
    pub(crate) fn branches(&self, slot: u32) -> Range<usize> {
        self.first_branch[slot as usize] as usize..self.first_branch[slot as usize + 1] as usize
    }

    /// The rows of a branch's synapses.
    #[inline]
    pub fn synapses(&self, branch: usize) -> Range<usize> {
        self.first_synapse[branch] as usize..self.first_synapse[branch + 1] as usize
    }

    /// The row of a synapse's branch.
    #[doc(hidden)]
    pub fn branch_of(&self, synapse: usize) -> usize {
        self.first_synapse
            .partition_point(|&first| first as usize <= synapse)
            - 1
    }

    /// The rows of the synapses of a range of source slots.
    pub(crate) fn synapses_from(&self, slots: Range<u32>) -> Range<usize> {
        let first =
            |slot: u32| self.first_synapse[self.first_branch[slot as usize] as usize] as usize;
        first(slots.start)..first(slots.end)
    }
}

/// A projection's entities in one world.
#[derive(Clone, Debug)]
pub struct Synapses {
    pub(crate) projection: usize,
    pub(crate) group: Group,
    pub(crate) branch_group: Group,
    pub(crate) targets: Neurons,
    pub(crate) weights: Column<f32>,
    pub(crate) target_rows: Column<u32>,
    pub(crate) sources: Column<u32>,
    pub(crate) delays: Column<u32>,
    /// The numbers of synapses and of branches. Every copy sees them change when it is rewired.
    pub(crate) sizes: Arc<[AtomicUsize; 2]>,
    pub(crate) source_size: u32,
    /// Whether a pair may have several synapses.
    pub(crate) may_repeat_pairs: bool,
}

impl Synapses {
    /// Each synapse's weight.
    #[inline]
    pub fn weights(&self) -> Column<f32> {
        self.weights
    }

    /// Each synapse's target, as a row of [`Self::targets`].
    #[inline]
    pub fn target_rows<'c>(&self, context: &'c Context) -> Ref<'c, [u32]> {
        context.read(self.target_rows)
    }

    /// The population that the synapses end on.
    #[inline]
    pub fn targets(&self) -> &Neurons {
        &self.targets
    }

    /// The number of synapses here. When structural plasticity has changed them,
    /// [`RuleSystem::retune`](crate::RuleSystem::retune) follows.
    #[inline]
    pub fn rows(&self) -> usize {
        self.sizes[0].load(Ordering::Relaxed)
    }

    /// The number of axon branches here.
    #[inline]
    pub fn branch_rows(&self) -> usize {
        self.sizes[1].load(Ordering::Relaxed)
    }

    /// The synapses that end on a target's row, by rising source.
    pub fn incoming<'c>(&self, context: &'c Context, row: usize) -> &'c [Incoming] {
        let wiring = context.wiring(self);
        let (first, incoming) = wiring.incoming.get_or_init(|| {
            let targets = self.target_rows(context);
            let first = starts(self.targets.rows(), targets.iter().copied());
            let (mut next, mut incoming) = (first.clone(), vec![Incoming::default(); self.rows()]);
            for branch in 0..self.branch_rows() {
                for synapse in wiring.synapses(branch) {
                    let place = &mut next[targets[synapse] as usize];
                    incoming[*place as usize] = Incoming {
                        synapse: synapse as u32,
                        branch: branch as u32,
                    };
                    *place += 1;
                }
            }
            (first, incoming)
        });
        &incoming[first[row] as usize..first[row + 1] as usize]
    }

    /// Visits the synapses that end on a target's row, each with its values in some columns. They
    /// are scattered in memory, so those that come later are fetched in advance.
    #[doc(hidden)]
    #[inline(always)]
    pub fn visit_incoming(
        &self,
        context: &Context,
        row: usize,
        [first, second]: [&mut [f32]; 2],
        mut visit: impl FnMut(Incoming, [&mut f32; 2]),
    ) {
        const AHEAD: usize = 24;
        let inputs = self.incoming(context, row);
        for (at, &incoming) in inputs.iter().enumerate() {
            if let Some(later) = inputs.get(at + AHEAD) {
                prefetch(first, later.synapse as usize);
                prefetch(second, later.synapse as usize);
            }
            let synapse = incoming.synapse as usize;
            visit(incoming, [&mut first[synapse], &mut second[synapse]]);
        }
    }

    /// A function from a branch's and a synapse's row to that synapse's own random stream, which
    /// does not depend on where the synapse is stored.
    #[inline]
    pub fn own_streams<'c>(
        &'c self,
        context: &'c Context,
        streams: &'c Streams,
    ) -> impl Fn(usize, usize) -> Stream {
        let (sources, delays) = (context.read(self.sources), context.read(self.delays));
        let (targets, wiring) = (self.target_rows(context), context.wiring(self));
        move |branch, synapse| {
            let (trial, post) = self.targets.locate(targets[synapse] as usize);
            let pre = sources[branch] - trial as u32 * self.source_size;
            // Synapses that are alike in source, delay and target lie side by side.
            let (mut twins, mut other) = (0, branch);
            for earlier in (0..synapse).rev().take_while(|_| self.may_repeat_pairs) {
                other -= usize::from(earlier < wiring.synapses(other).start);
                if (sources[other], delays[other], targets[earlier])
                    != (sources[branch], delays[branch], targets[synapse])
                {
                    break;
                }
                twins += 1;
            }
            streams[trial]
                .split(u64::from(pre) << 32 | u64::from(post))
                .split(u64::from(delays[branch]) << 32 | twins)
        }
    }

    /// A branch's trial, as its place in this world, and the id of its source.
    #[doc(hidden)]
    pub fn source_of(&self, context: &Context, branch: usize) -> (usize, u32) {
        let slot = context.read(self.sources)[branch];
        ((slot / self.source_size) as usize, slot % self.source_size)
    }

    /// The rows of a trial's synapses, each with the id of its source.
    #[doc(hidden)]
    pub fn of_trial<'c>(
        &self,
        context: &'c Context,
        trial: u32,
    ) -> impl Iterator<Item = (Range<usize>, u32)> + use<'c> {
        let (wiring, first) = (context.wiring(self), trial * self.source_size);
        (0..self.source_size).map(move |id| (wiring.synapses_from(first + id..first + id + 1), id))
    }

    /// A synapse's trial, as its place in this world, and its pre and post ids.
    pub(crate) fn locate(&self, context: &Context, synapse: usize) -> (usize, u32, u32) {
        let branch = context.wiring(self).branch_of(synapse);
        let (trial, post) = self
            .targets
            .locate(self.target_rows(context)[synapse] as usize);
        (
            trial,
            context.read(self.sources)[branch] % self.source_size,
            post,
        )
    }
}

/// For keys below `count`: where each one's run starts once they are sorted, and where the last ends.
pub(crate) fn starts(count: usize, keys: impl Iterator<Item = u32>) -> Vec<u32> {
    let mut starts = vec![0; count + 1];
    keys.for_each(|key| starts[key as usize + 1] += 1);
    (0..count).for_each(|key| starts[key + 1] += starts[key]);
    starts
}
