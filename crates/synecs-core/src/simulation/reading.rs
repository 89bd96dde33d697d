//! Reading a simulation between steps, in an order that does not depend on its partitions.

use std::cell::Ref;

use bevy_ecs::entity::Entity;

use crate::parallel::Request;
use crate::plan::Part;
use crate::simulation::Simulation;
use crate::step::Partition;
use crate::world::{Synapses, Wiring};

/// A spike of one trial.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Spike {
    /// The step in which it was fired.
    pub step: u64,
    /// Who fired it.
    pub id: u32,
}

/// What tells a synapse from the others of its projection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Synapse {
    /// The source's id.
    pub pre: u32,
    /// The target's id.
    pub post: u32,
    /// The whole delay, in steps.
    pub delay: u32,
}

/// Goes through a projection's synapses in one trial, across this process's partitions.
pub(super) struct Walk<'a> {
    shares: Vec<Share<'a>>,
    /// The trial's place in the worlds.
    place: u32,
    /// One source's synapses in one partition and their rows, while they are sorted.
    sorted: Vec<(Synapse, usize)>,
}

/// A partition's synapses, their index, their targets' rows and their branches' delays.
type Share<'a> = (&'a Synapses, &'a Wiring, Ref<'a, [u32]>, Ref<'a, [u32]>);

impl<'a> Walk<'a> {
    pub fn new(simulation: &'a Simulation, trial: u32, projection: usize) -> Self {
        let shares = simulation.partitions.iter().map(|partition| {
            let (synapses, context) = (
                &partition.systems.pathways[projection].synapses,
                &partition.context,
            );
            (
                synapses,
                context.wiring(synapses),
                synapses.target_rows(context),
                context.read(synapses.delays),
            )
        });
        Self {
            shares: shares.collect(),
            place: trial - simulation.trials.start,
            sorted: Vec::new(),
        }
    }

    /// Visits a source's synapses by rising target, each with its partition and its row there.
    #[inline]
    pub fn visit(&mut self, pre: u32, mut visit: impl FnMut(Synapse, usize, usize)) {
        for (share, (synapses, wiring, targets, delays)) in self.shares.iter().enumerate() {
            let first_id =
                (synapses.targets.slots.start).wrapping_sub(self.place * synapses.targets.size);
            let branches = wiring.branches(self.place * synapses.source_size + pre);
            let of_branch = |branch: usize| {
                wiring.synapses(branch).map(move |row| {
                    let (post, delay) = (first_id.wrapping_add(targets[row]), delays[branch]);
                    (Synapse { pre, post, delay }, row)
                })
            };
            if branches.len() == 1 {
                of_branch(branches.start).for_each(|(synapse, row)| visit(synapse, share, row));
            } else {
                self.sorted.extend(branches.flat_map(of_branch));
                self.sorted.sort_by_key(|(synapse, _)| synapse.post);
                self.sorted
                    .drain(..)
                    .for_each(|(synapse, row)| visit(synapse, share, row));
            }
        }
    }
}

impl Simulation {
    fn place(&self, trial: u32) -> usize {
        (trial - self.trials.start) as usize
    }

    /// Moves out a population's tapped spikes since the last call: a sorted list for each trial.
    pub fn take_spikes(&mut self, population: usize, by_trial: &mut Vec<Vec<Spike>>) {
        by_trial.resize(self.trials.len(), Vec::new());
        by_trial.iter_mut().for_each(Vec::clear);
        for partition in &mut self.partitions {
            let neurons = &partition.systems.cells[population].neurons;
            for (step, slot) in partition.taps[population].spikes.drain(..) {
                let (trial, id) = neurons.split(slot);
                by_trial[trial].push(Spike { step, id });
            }
        }
        let theirs = self.others.ask(|| Request::TakeSpikes(population)).items();
        by_trial[0].extend(theirs.map(|(step, id)| Spike { step, id }));
        // Each partition's are in order, or nearly so, which a merging sort finds out.
        by_trial
            .iter_mut()
            .filter(|spikes| !spikes.is_sorted())
            .for_each(|spikes| spikes.sort());
    }

    /// How many spikes some neurons or sources have fired so far.
    pub fn spike_count(&self, trial: u32, part: &Part) -> u64 {
        let count = |partition: &Partition| {
            let cells = &partition.systems.cells[part.population];
            let rows = cells.neurons.owned_part(self.place(trial), &part.ids).1;
            partition.context.read(cells.counts)[rows]
                .iter()
                .sum::<u64>()
        };
        self.partitions
            .iter()
            .map(|partition| count(partition))
            .chain(
                self.others
                    .ask(|| Request::SpikeCount(part.clone()))
                    .items(),
            )
            .sum()
    }

    /// Visits a variable of some neurons, by rising id. It is one of the population's variables.
    pub fn neuron_values(
        &self,
        trial: u32,
        part: &Part,
        variable: &str,
        mut visit: impl FnMut(u32, f64),
    ) {
        for partition in &self.partitions {
            let neurons = &partition.systems.cells[part.population].neurons;
            let (ids, rows) = neurons.owned_part(self.place(trial), &part.ids);
            let values = partition
                .exposed
                .listed(neurons.group, variable)
                .borrow(&partition.context);
            ids.zip(rows)
                .for_each(|(id, row)| visit(id, values.get(row)));
        }
        self.others
            .ask(|| Request::NeuronValues(part.clone(), variable.into()));
        self.others.items().for_each(|(id, value)| visit(id, value));
    }

    /// Visits a variable of a projection's synapses, by source and then by target. It is one of the
    /// projection's variables.
    pub fn synapse_values(
        &mut self,
        trial: u32,
        projection: usize,
        variable: &str,
        mut visit: impl FnMut(Synapse, f64),
    ) {
        self.others
            .ask(|| Request::SynapseValues(projection, variable.into()));
        self.settle(projection);
        let answers = self.others.answers::<(u32, u32, u32, f64)>();
        let mut theirs: Vec<_> = answers.into_iter().map(Iterator::peekable).collect();
        let values = self.partitions.iter().map(|partition| {
            let group = partition.systems.pathways[projection].synapses.group;
            partition
                .exposed
                .listed(group, variable)
                .borrow(&partition.context)
        });
        let (values, mut walk): (Vec<_>, _) =
            (values.collect(), Walk::new(self, trial, projection));
        for pre in self.network.projections[projection].from.ids.clone() {
            walk.visit(pre, |synapse, share, row| {
                visit(synapse, values[share].get(row))
            });
            for synapses in &mut theirs {
                while let Some((pre, post, delay, value)) = synapses.next_if(|next| next.0 == pre) {
                    visit(Synapse { pre, post, delay }, value);
                }
            }
        }
    }

    /// Brings a projection's weights up to date.
    pub(super) fn settle(&mut self, projection: usize) {
        for partition in &mut self.partitions {
            partition.systems.settle(projection, &partition.context);
        }
    }

    /// The entities of a population in each partition's world, by trial and then by id.
    pub fn neuron_entities(&self, population: usize) -> impl Iterator<Item = &[Entity]> {
        self.partitions.iter().map(move |p| {
            p.context
                .storage
                .entities(p.systems.cells[population].neurons.group)
        })
    }

    /// The entities of a projection in each partition's world, by trial, source, delay and target.
    pub fn synapse_entities(&self, projection: usize) -> impl Iterator<Item = &[Entity]> {
        self.partitions.iter().map(move |p| {
            p.context
                .storage
                .entities(p.systems.pathways[projection].synapses.group)
        })
    }
}
