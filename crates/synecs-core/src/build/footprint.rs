//! The memory that a trial will take, from the components that its models and rules ask for.

use std::collections::BTreeSet;
use std::sync::Arc;

use synecs_scene::{Distribution, to_steps};

use super::Builder;
use crate::error::Error;
use crate::plan::Network;
use crate::wiring::SHORTEST_WORTHWHILE_BRANCH;
use crate::world::Group;

/// The bytes of `bevy_ecs`'s records of an entity, and of a component's change ticks.
const ENTITY: f64 = 48.0;
const TICKS: usize = 8;
/// The bytes of drafts and indexes: of each neuron, synapse and branch, and of a projection's sources.
const BESIDE: [f64; 4] = [24.0, 4.0, 16.0, 16.0];

/// About how many different whole steps a delay comes to.
fn distinct_steps(delay: &Distribution, dt: f64) -> f64 {
    let width = delay.highest() - delay.lowest();
    match delay {
        Distribution::Constant(_) | Distribution::Uniform { .. } => 1.0 + width / dt,
        Distribution::Normal { sd, .. } | Distribution::LogNormal { sd, .. } => {
            1.0 + width.min(4.0 * sd) / dt
        }
        Distribution::Mix(parts) => parts.iter().map(|part| distinct_steps(&part.1, dt)).sum(),
        Distribution::Each(delays) => {
            let steps: BTreeSet<_> = delays.iter().map(|&delay| to_steps(delay, dt)).collect();
            steps.len().max(1) as f64
        }
    }
}

/// The bytes that one trial of a network will take. It declares the components in a world that
/// holds no neuron and no synapse, so a new mechanism is counted without saying anything.
pub fn footprint(network: &Arc<Network>) -> Result<f64, Error> {
    let builder = Builder::without_entities(network)?.blueprint;
    let components = |group: Group| {
        let widths = builder.storage.widths(group);
        widths.map(|width| width + TICKS).sum::<usize>() as f64
    };
    let [by_neuron, by_synapse, by_branch, by_source] = BESIDE;
    let neurons = (builder.neurons.iter())
        .map(|neurons| f64::from(neurons.size) * (ENTITY + components(neurons.group) + by_neuron));
    let synapses = builder.synapses.iter().zip(&network.projections);
    let synapses = synapses.map(|(synapses, plan)| {
        let (count, sources) = (plan.expected_synapses(), plan.from.ids.len() as f64);
        let places = sources * distinct_steps(&plan.delay, network.dt);
        let branches = -places * libm::expm1(-count / places);
        let branch = components(synapses.branch_group) + by_branch;
        let of_branches = match () {
            () if synapses.branch_group == synapses.group => count * by_branch,
            () if count < SHORTEST_WORTHWHILE_BRANCH as f64 * branches => count * branch,
            () => branches * (ENTITY + branch),
        };
        let in_dendrites = size_of::<f32>() as u64 * plan.dendritic_delay;
        count * (ENTITY + components(synapses.group) + by_synapse)
            + of_branches
            + f64::from(synapses.source_size) * by_source
            + in_dendrites as f64 * plan.to.ids.len() as f64
    });
    Ok(neurons.chain(synapses).sum())
}
