//! Sending spikes on through a projection.
//!
//! Input reaches a neuron in one order, whatever the partitions: by projection, then by the time
//! the spike was fired, then by the spike's place in that step.

mod arrivals;
mod dense;

use std::ops::Range;

pub use arrivals::Arrival;
pub(crate) use arrivals::Axons;
use dense::BitMatrix;

use crate::context::Context;
use crate::dispatch;
use crate::plan::Network;
use crate::simd::{Simd, prefetch, scatter_add};
use crate::storage::Column;
use crate::wiring::Synapses;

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
    matrix: Option<BitMatrix>,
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
            dendrites: (places > 1 && receptor.is_some()).then(|| Dendrites {
                input: vec![0.0; places * rows],
                has_input: vec![false; places],
                rows,
            }),
            shared_weight: None,
            matrix: (!is_plastic && BitMatrix::suits(projection))
                .then(|| BitMatrix::new(context, projection, &synapses)),
            synapses,
        };
        terminals.look_at_weights(context);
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
                match (self.shared_weight, &mut self.matrix) {
                    (Some(weight), Some(matrix)) => {
                        let sources = context.read(self.synapses.sources);
                        let slots = arrivals
                            .chunk_by(|a, b| is_one_spike(a, b, &sources))
                            .map(|same| sources[same[0].branch()]);
                        matrix.send(context.width, slots, outlet.sign * weight, input);
                    }
                    (Some(weight), None) => {
                        let weights = [outlet.sign * weight; 16];
                        dispatch!(context.width, simd => send_rows(simd, arrivals, &targets, input, |_| weights, |_| weights[0]));
                    }
                    (None, _) => {
                        let (weights, sign) = (context.read(self.synapses.weights), outlet.sign);
                        let sixteen = |at: usize| {
                            prefetch(&weights, at + 128);
                            <[f32; 16]>::try_from(&weights[at..at + 16])
                                .expect("the length is 16")
                                .map(|w| sign * w)
                        };
                        dispatch!(context.width, simd => send_rows(simd, arrivals, &targets, input, sixteen, |at| sign * weights[at]));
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

#[inline(always)]
fn send_rows<S: Simd>(
    simd: S,
    arrivals: &[Arrival],
    targets: &[u32],
    input: &mut [f32],
    sixteen_weights: impl Fn(usize) -> [f32; 16],
    weight: impl Fn(usize) -> f32,
) {
    for (index, arrival) in arrivals.iter().enumerate() {
        if let Some(next) = arrivals.get(index + 1) {
            next.synapses()
                .take(128)
                .step_by(16)
                .for_each(|at| prefetch(targets, at));
        }
        let mut at = arrival.synapses().start;
        let (chunks, tail) = targets[arrival.synapses()].as_chunks::<16>();
        for rows in chunks {
            prefetch(targets, at + 128);
            scatter_add(simd, input, rows, &sixteen_weights(at));
            at += 16;
        }
        for (&row, at) in tail.iter().zip(at..) {
            input[row as usize] += weight(at);
        }
    }
}
