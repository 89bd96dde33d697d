//! A whole network, checked.

use super::population::Population;
use super::projection::Projection;
use super::repetitions::Repetitions;
use super::system::System;
use super::timeline::Action;
use super::timing::Timing;
use super::tuning::Written;
use super::work::work_per_step;

/// A checked network.
#[non_exhaustive]
pub struct Network {
    /// The length of a step, in ms.
    pub dt: f64,
    /// The last step.
    pub steps: u64,
    /// The seed of every random stream.
    pub seed: u64,
    /// The number of independent repeats.
    pub trials: u32,
    /// The presentations, if the scene has any.
    pub repetitions: Option<Repetitions>,
    /// The populations, in their written order.
    pub populations: Vec<Population>,
    /// The projections, in their written order.
    pub projections: Vec<Projection>,
    /// The systems, in their written order.
    pub systems: Vec<System>,
    /// The timeline, in the order in which it happens.
    pub timeline: Vec<Action>,
    pub(super) written: Written,
}

impl Network {
    /// Whether any system is on a projection.
    pub fn is_plastic(&self, projection: usize) -> bool {
        !self.projections[projection].systems.is_empty()
    }

    /// Whether a projection's synapses can be despawned and spawned.
    pub fn is_rewired(&self, projection: usize) -> bool {
        let mut systems = self.projections[projection].systems.iter();
        systems.any(|&index| self.systems[index].timing == Timing::Rewiring)
    }

    /// Whether it has rate units, which keep a trial on one thread.
    pub fn carries_rates(&self) -> bool {
        self.populations.iter().any(|p| p.carries_rates)
    }

    /// The names that a system's `on` lists.
    pub fn targets_of(&self, system: &System) -> Vec<&str> {
        match &system.projections[..] {
            [] => system
                .populations
                .iter()
                .map(|&index| self.populations[index].name.as_str())
                .collect(),
            projections => projections
                .iter()
                .map(|&index| self.projections[index].name.as_str())
                .collect(),
        }
    }

    /// The systems that touch a projection's weights at spikes.
    pub fn learners(&self, projection: usize) -> impl Iterator<Item = usize> {
        let systems = self.projections[projection].systems.iter().copied();
        systems.filter(|&index| self.systems[index].timing.learns_at_spikes())
    }

    /// The delays with which models hear those populations that pass a test.
    pub(crate) fn delays_heard(&self, passes: impl Fn(usize) -> bool) -> impl Iterator<Item = u64> {
        let heard = self.populations.iter().filter_map(|p| p.hears.as_ref());
        heard.filter_map(move |(part, delay)| passes(part.population).then_some(*delay))
    }

    /// The steps between two swaps of spikes among partitions, if any are needed.
    pub fn exchange_every(&self) -> Option<u64> {
        let from_neurons = self
            .projections
            .iter()
            .filter(|p| !self.populations[p.from.population].is_source);
        from_neurons
            .map(|projection| projection.shortest_axonal_delay().max(1))
            .chain(self.delays_heard(|index| !self.populations[index].is_source))
            .min()
    }

    /// The work of one step of one trial, in neuron updates.
    pub fn work_per_step(&self) -> f64 {
        work_per_step(self)
    }

    /// The neurons, sources and expected synapses of one trial.
    pub fn entities(&self) -> f64 {
        let neurons: f64 = self
            .populations
            .iter()
            .map(|population| f64::from(population.size))
            .sum();
        neurons
            + self
                .projections
                .iter()
                .map(Projection::expected_synapses)
                .sum::<f64>()
    }

    /// Roughly the bytes that one trial takes while it is built and run.
    pub fn expected_bytes(&self) -> f64 {
        let neurons = self
            .populations
            .iter()
            .map(|p| f64::from(p.size) * (110.0 + 12.0 * p.variables.len() as f64));
        let synapses = self
            .projections
            .iter()
            .enumerate()
            .map(|(index, projection)| {
                let learners = self.learners(index).count() as f64;
                let own_branch = projection.release_probability < 1.0 || self.is_rewired(index);
                let per_synapse = 64.0
                    + 12.0 * projection.variables.len() as f64
                    + if own_branch {
                        36.0 + 40.0 * learners
                    } else {
                        0.0
                    }
                    + if learners > 1.0 { 8.0 } else { 0.0 };
                let per_end = 90.0 + 200.0 * learners;
                let in_flight =
                    4.0 * (projection.dendritic_delay * projection.to.ids.len() as u64) as f64;
                projection.expected_synapses() * per_synapse
                    + projection.from.ids.len() as f64 * per_end
                    + in_flight
            });
        neurons.sum::<f64>() + synapses.sum::<f64>()
    }
}
