//! Sending spikes on through a projection.
//!
//! Input reaches a neuron in one order, whatever the partitions: by projection, then by the time
//! the spike was fired, then by the spike's place in that step.

mod arrivals;
mod background;
mod bit_matrix;
mod counting;
mod narrow;
mod runs;
mod tiles;

use std::ops::Range;

pub use arrivals::Arrival;
pub(crate) use arrivals::Axons;
pub(crate) use background::Background;
use counting::Counting;
use narrow::NarrowTargets;
pub use runs::{RUN, Runs};

use crate::dispatch;
use crate::plan::Network;
use crate::simd::{Rows, Simd, prefetch};
use crate::world::{Column, Context, Synapses};

/// Where a projection's spikes go in this step.
#[non_exhaustive]
pub struct Outlet<'a> {
    /// What each target's row is added to, unless the targets are spike sources.
    pub input: Option<&'a mut [f32]>,
    /// What a weight is multiplied by: -1 for an `inhibitory` projection, else 1.
    pub sign: f32,
}

/// Input on its way from the synapses to their neurons.
struct Dendrites {
    /// A value for each target's row, for each step of the dendritic delay and one more.
    input: Vec<f32>,
    has_input: Vec<bool>,
    rows: usize,
}

impl Dendrites {
    fn place(&self, step: u64) -> (usize, Range<usize>) {
        let place = (step % self.has_input.len() as u64) as usize;
        (place, place * self.rows..(place + 1) * self.rows)
    }
}

/// The far end of a projection: it adds weights to a receptor's input.
pub(crate) struct Terminals {
    synapses: Synapses,
    receptor: Option<Column<f32>>,
    sign: f32,
    is_plastic: bool,
    dendrites: Option<Dendrites>,
    /// The weight that every synapse has, while no rule or program has changed one.
    shared_weight: Option<f32>,
    counting: Option<Counting>,
    narrow: Option<NarrowTargets>,
}

impl Terminals {
    pub fn new(
        network: &Network,
        context: &Context,
        synapses: Synapses,
        receptor: Option<Column<f32>>,
    ) -> Self {
        let projection = &network.projections[synapses.projection];
        let (places, rows) = (
            projection.dendritic_delay as usize + 1,
            synapses.targets.rows(),
        );
        let is_plastic = network.is_plastic(synapses.projection);
        let mut terminals = Self {
            receptor,
            sign: if projection.inhibitory { -1.0 } else { 1.0 },
            is_plastic,
            dendrites: projection.has_dendrites().then(|| Dendrites {
                input: vec![0.0; places * rows],
                has_input: vec![false; places],
                rows,
            }),
            shared_weight: None,
            narrow: None,
            counting: if is_plastic {
                None
            } else {
                Counting::new(context, projection, &synapses)
            },
            synapses,
        };
        terminals.look_at_weights(context);
        if terminals.shared_weight.is_some() && terminals.counting.is_none() {
            terminals.narrow = NarrowTargets::new(&terminals.synapses.target_rows(context));
        }
        terminals
    }

    /// Notes whether the weights are all the same. It is called whenever a program may have
    /// changed them.
    pub fn look_at_weights(&mut self, context: &Context) {
        let weights = context.read(self.synapses.weights);
        self.shared_weight = weights
            .first()
            .copied()
            .filter(|first| !self.is_plastic && weights.iter().all(|w| w == first));
    }

    /// Whether the input is delayed after the synapse.
    pub fn has_dendrites(&self) -> bool {
        self.dendrites.is_some()
    }

    /// Drops the input that is on its way.
    pub fn forget(&mut self) {
        if let Some(dendrites) = &mut self.dendrites {
            dendrites.input.fill(0.0);
            dendrites.has_input.fill(false);
        }
    }

    /// The input on its way to each target's row, for each place in the ring of steps.
    pub fn in_dendrites(&self) -> impl Iterator<Item = &[f32]> {
        let dendrites = self.dendrites.iter();
        dendrites.flat_map(|dendrites| dendrites.input.chunks(dendrites.rows.max(1)))
    }

    /// The input on its way to each target's row, to be written.
    pub fn fill_dendrites(&mut self) -> impl Iterator<Item = &mut [f32]> {
        self.dendrites.iter_mut().flat_map(|dendrites| {
            dendrites.has_input.fill(true);
            dendrites.input.chunks_mut(dendrites.rows.max(1))
        })
    }

    /// Adds the input that has travelled the dendritic delay.
    pub fn arrive(&mut self, context: &Context) {
        let (Some(dendrites), Some(receptor)) = (&mut self.dendrites, self.receptor) else {
            return;
        };
        let (place, range) = dendrites.place(context.now);
        if std::mem::take(&mut dendrites.has_input[place]) {
            for (sum, input) in context
                .write(receptor)
                .iter_mut()
                .zip(&mut dendrites.input[range])
            {
                *sum += std::mem::take(input);
            }
        }
    }

    #[inline]
    fn with_outlet<R>(
        (receptor, dendrites, sign): (Option<Column<f32>>, &mut Option<Dendrites>, f32),
        context: &Context,
        send: impl FnOnce(&mut Outlet<'_>) -> R,
    ) -> R {
        let mut direct = None;
        let input = match dendrites {
            Some(dendrites) => {
                let (place, range) =
                    dendrites.place(context.now + dendrites.has_input.len() as u64 - 1);
                dendrites.has_input[place] = true;
                Some(&mut dendrites.input[range])
            }
            None => receptor.map(|receptor| &mut **direct.insert(context.write(receptor))),
        };
        send(&mut Outlet { input, sign })
    }

    /// Lets a rule send this step's spikes on itself.
    #[inline]
    pub fn lend<R>(&mut self, context: &Context, send: impl FnOnce(&mut Outlet<'_>) -> R) -> R {
        Self::with_outlet(
            (self.receptor, &mut self.dendrites, self.sign),
            context,
            send,
        )
    }

    /// Sends spikes on with their synapses' present weights.
    pub fn send(&mut self, context: &Context, arrivals: &[Arrival]) {
        Self::with_outlet(
            (self.receptor, &mut self.dendrites, self.sign),
            context,
            |outlet| {
                let Some(input) = &mut outlet.input else {
                    return;
                };
                let targets = self.synapses.target_rows(context);
                match (self.shared_weight, &mut self.counting) {
                    (Some(weight), Some(counting)) => {
                        let sources = context.read(self.synapses.sources);
                        let slots = arrivals
                            .chunk_by(|a, b| is_one_spike(a, b, &sources))
                            .map(|same| sources[same[0].branch()]);
                        counting.send(context.width, slots, outlet.sign * weight, input);
                    }
                    (Some(weight), None) if let Some(narrow) = &self.narrow => {
                        narrow.send(arrivals, outlet.sign * weight, input)
                    }
                    (Some(weight), None) => {
                        let weight = outlet.sign * weight;
                        dispatch!(context.width, simd => for_each_run(simd, arrivals, &targets, &[], |rows, _| {
                            rows.scatter_same(input, weight);
                        }));
                    }
                    (None, _) => {
                        let (weights, is_inhibitory) =
                            (context.read(self.synapses.weights), outlet.sign < 0.0);
                        dispatch!(context.width, simd => for_each_run(simd, arrivals, &targets, &weights, |rows, run| {
                            if is_inhibitory {
                                rows.scatter_subtract(input, &weights[run]);
                            } else {
                                rows.scatter_add(input, &weights[run]);
                            }
                        }));
                    }
                }
            },
        );
    }
}

/// Whether two arrivals are one spike on neighbouring branches, and not two spikes.
fn is_one_spike(first: &Arrival, second: &Arrival, sources: &[u32]) -> bool {
    second.branch() == first.branch() + 1 && sources[first.branch()] == sources[second.branch()]
}

/// Visits the arrivals' synapses in short runs, while the next run is fetched from memory.
#[inline(always)]
fn for_each_run<S: Simd>(
    simd: S,
    arrivals: &[Arrival],
    targets: &[u32],
    weights: &[f32],
    mut visit: impl FnMut(Rows<'_>, Range<usize>),
) {
    // Asking for the start of many rows at once lets the waits for them overlap.
    for start in arrivals
        .iter()
        .take(12)
        .map(|arrival| arrival.synapses().start)
    {
        (0..4).for_each(|line| prefetch(targets, start + 16 * line));
    }
    let mut runs = Runs::new(arrivals.iter().map(Arrival::synapses));
    while let Some((_, run)) = runs.next() {
        for at in runs.peek().step_by(16) {
            prefetch(targets, at);
            if !weights.is_empty() {
                prefetch(weights, at);
            }
        }
        visit(Rows::new(simd, &targets[run.clone()]), run);
    }
}
