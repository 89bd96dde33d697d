//! How much work a network's neurons cause, and each partition's share of them.

use std::ops::Range;

use super::network::Network;

/// The work that a synapse causes, where a neuron's own update is 1, as `--profile` gives it for
/// the benchmark `brunel-stdp`.
const STATIC_WORK: f64 = 0.003;
const PLASTIC_WORK: f64 = 0.034;

/// The work per step that each range of a population's ids causes, per neuron.
fn loads(network: &Network, population: usize) -> Vec<(Range<u32>, f64)> {
    let plan = &network.populations[population];
    let own = if plan.is_source {
        1e-9
    } else {
        1.0 + 2.0 * plan.background.len() as f64
    };
    let incoming = (plan.inputs.iter()).map(|&index| (index, &network.projections[index]));
    let synaptic = incoming.map(|(index, projection)| {
        let work = if network.is_plastic(index) {
            PLASTIC_WORK
        } else {
            STATIC_WORK
        };
        (
            projection.to.ids.clone(),
            work * projection.expected_synapses() / projection.to.ids.len() as f64,
        )
    });
    synaptic.chain([(0..plan.size, own)]).collect()
}

fn work_below(loads: &[(Range<u32>, f64)], id: u32) -> f64 {
    loads
        .iter()
        .map(|(ids, load)| f64::from(id.clamp(ids.start, ids.end) - ids.start) * load)
        .sum()
}

/// The work of one step of one trial, in neuron updates.
pub(crate) fn work_per_step(network: &Network) -> f64 {
    (0..network.populations.len())
        .map(|index| work_below(&loads(network, index), u32::MAX))
        .sum()
}

/// The ids of a population that partition `index` of `count` owns: a fair share of the work.
pub(crate) fn share(
    network: &Network,
    population: usize,
    index: usize,
    count: usize,
) -> Range<u32> {
    let size = network.populations[population].size;
    let loads = loads(network, population);
    let boundary = |index: usize| {
        if index == count {
            return size;
        }
        let wanted = work_below(&loads, size) * index as f64 / count as f64;
        let (mut low, mut high) = (0, size);
        while low < high {
            let middle = low + (high - low) / 2;
            (low, high) = if work_below(&loads, middle) < wanted {
                (middle + 1, high)
            } else {
                (low, middle)
            };
        }
        // Whole vectors, where that hardly changes the shares.
        if size as usize >= 1024 * count {
            ((low + 32) / 64 * 64).min(size)
        } else {
            low
        }
    };
    boundary(index)..boundary(index + 1)
}
