//! Lending the world to an ordinary system or to a program, with its resources up to date.

use std::sync::Arc;

use bevy_ecs::entity::Entity;
use bevy_ecs::world::World;

use super::executor::Guests;
use super::partition::Partition;
use super::systems::{Pathway, Scheduled};
use crate::error::Error;
use crate::plan;
use crate::plan::Network;
use crate::world::ecs::{self, Clock, Feed, Settings, Spikes, Topology, Wires};
use crate::world::{Context, Group};

/// What a partition keeps for the borrowers of its world.
pub(crate) struct Lending {
    /// The entities that stand for the populations, and for the projections.
    populations: Vec<Entity>,
    projections: Vec<Entity>,
    /// The projection of each spike feed.
    feeds: Vec<usize>,
    /// The resource's next value, which is worked out while the columns are within reach.
    spikes: Spikes,
    /// Whether the world's [`Topology`] has the present synapses.
    has_topology: bool,
}

impl Lending {
    /// Adds the resources, and the entities of the populations and projections.
    pub fn new(network: &Network, feeds: Vec<usize>, world: &mut World) -> Self {
        let population = |plan: &plan::Population| ecs::Population {
            name: plan.name.as_str().into(),
            size: plan.size,
        };
        let populations: Vec<_> = network
            .populations
            .iter()
            .map(|plan| world.spawn(population(plan)).id())
            .collect();
        let projection = |plan: &plan::Projection| ecs::Projection {
            name: plan.name.as_str().into(),
            ends: [&plan.from, &plan.to].map(|part| populations[part.population]),
        };
        let projections = network
            .projections
            .iter()
            .map(|plan| world.spawn(projection(plan)).id())
            .collect();
        world.init_resource::<Clock>();
        world.init_resource::<Settings>();
        world.init_resource::<Spikes>();
        world.insert_resource(Topology::new(Vec::new(), Vec::new(), Default::default()));
        Self {
            populations,
            projections,
            feeds,
            spikes: Spikes::default(),
            has_topology: false,
        }
    }

    pub fn note_rewiring(&mut self) {
        self.has_topology = false;
    }
}

impl Partition {
    /// Lends the world out until [`Self::reclaim`]. The weights are as they were last settled.
    pub fn lend(&mut self) -> &mut World {
        if !self.context.storage.is_lent() && self.broken.is_none() {
            self.list_spikes();
            self.context.storage.lend();
            let topology =
                (!std::mem::replace(&mut self.lending.has_topology, true)).then(|| self.topology());
            let Context {
                storage,
                now,
                last_reset,
                dt,
                settings,
                ..
            } = &mut self.context;
            let world = storage.lend();
            topology
                .into_iter()
                .for_each(|topology| world.insert_resource(topology));
            *world.get_resource_or_init() = Clock {
                step: *now,
                last_reset: *last_reset,
                dt: *dt,
            };
            std::mem::swap(&mut *world.get_resource_or_init(), &mut self.lending.spikes);
            let mut published = world.get_resource_or_init::<Settings>();
            if !Arc::ptr_eq(&published.0, &settings.0) {
                *published = settings.clone();
            }
        }
        self.context.storage.lend()
    }

    fn list_spikes(&mut self) {
        let (systems, context, spikes) = (&self.systems, &self.context, &mut self.lending.spikes);
        let rows_fired = |population: usize, ago| {
            let slots = &systems.cells[population].neurons.slots;
            let fired = systems.logs[population].before(context.now, ago).iter();
            fired
                .filter(|slot| slots.contains(slot))
                .map(|slot| (slot - slots.start) as usize)
        };
        spikes.fired.clear();
        for (population, cells) in systems.cells.iter().enumerate() {
            let entity = |row| context.storage.entities(cells.neurons.group)[row];
            spikes.fired.extend(rows_fired(population, 0).map(entity));
        }
        spikes
            .feeds
            .resize_with(self.lending.feeds.len(), Feed::default);
        for (feed, &projection) in spikes.feeds.iter_mut().zip(&self.lending.feeds) {
            let (
                plan,
                Pathway {
                    synapses, axons, ..
                },
            ) = (
                &self.network.projections[projection],
                &systems.pathways[projection],
            );
            let entities = context.storage.entities(synapses.group);
            feed.pre.clear();
            for arrival in axons.arrived(context.now) {
                feed.pre.extend_from_slice(&entities[arrival.synapses()]);
            }
            let reached = rows_fired(plan.to.population, plan.dendritic_delay)
                .flat_map(|row| synapses.incoming(context, row));
            feed.post.clear();
            feed.post
                .extend(reached.map(|incoming| entities[incoming.synapse as usize]));
        }
    }

    fn topology(&self) -> Topology {
        let (storage, systems) = (&self.context.storage, &self.systems);
        let cells =
            (systems.cells.iter().zip(&self.lending.populations)).map(|(cells, &entity)| {
                ecs::Cells {
                    entity,
                    neurons: cells.neurons.clone(),
                    first: storage.entities(cells.neurons.group).first().copied(),
                }
            });
        let wires = self
            .network
            .projections
            .iter()
            .enumerate()
            .map(|(index, plan)| Wires {
                entity: self.lending.projections[index],
                ends: [plan.from.population, plan.to.population],
                wiring: self.context.wirings[index].clone(),
            });
        let home = |(place, group)| {
            storage
                .home(group)
                .map(|(table, rows)| (table, rows, place))
        };
        let of_neurons = systems
            .cells
            .iter()
            .map(|cells| cells.neurons.group)
            .enumerate();
        let of_synapses = systems
            .pathways
            .iter()
            .map(|pathway| pathway.synapses.group)
            .enumerate();
        let homes = [
            of_neurons.filter_map(home).collect(),
            of_synapses.filter_map(home).collect(),
        ];
        Topology::new(cells.collect(), wires.collect(), homes)
    }

    /// Takes the world back, and follows up what was written to it.
    pub fn reclaim(&mut self) -> Result<(), Error> {
        let written = self.context.storage.reclaim()?;
        self.refresh(&written);
        Ok(())
    }

    /// Has the systems work out again what they derive from some groups, which are sorted.
    pub fn refresh(&mut self, written: &[Group]) {
        if written.is_empty() {
            return;
        }
        let (systems, context) = (&mut self.systems, &self.context);
        let is_written = |group| written.binary_search(&group).is_ok();
        for cells in systems
            .cells
            .iter_mut()
            .filter(|cells| is_written(cells.neurons.group))
        {
            cells.system.refresh(context);
        }
        for pathway in systems
            .pathways
            .iter_mut()
            .filter(|pathway| is_written(pathway.synapses.group))
        {
            pathway.terminals.look_at_weights(context);
        }
        for rule in &mut systems.rules {
            let plan = &self.network.systems[rule.system];
            if plan
                .projections
                .iter()
                .any(|&index| is_written(systems.pathways[index].synapses.group))
                || plan
                    .populations
                    .iter()
                    .any(|&index| is_written(systems.cells[index].neurons.group))
            {
                rule.call(&mut systems.profile, |rule| rule.refresh(context));
            }
        }
    }

    /// Runs the ordinary system that is at a place among the rules.
    pub(super) fn run_guest(&mut self, rule: usize, guests: &mut Guests<'_>) -> Result<(), Error> {
        let Scheduled {
            system, account, ..
        } = self.systems.rules[rule];
        self.lend();
        let result =
            (self.systems.profile).time(account, || guests.run(rule, self.context.storage.lend()));
        self.reclaim()?;
        if let Err(error) = result {
            let name = &self.network.systems[system].name;
            for trial in 0..self.context.trials.len() {
                self.context
                    .fail(trial, || format!("the system `{name}` failed: {error}"));
            }
        }
        Ok(())
    }
}
