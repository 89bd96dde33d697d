//! Building one partition from a checked network.

mod footprint;
mod order;
mod setup;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

pub use footprint::footprint;
pub use order::step_order;
pub use setup::Setup;

use crate::checkpoint::{Checkpoint, SavedTrial};
use crate::error::Error;
use crate::mechanism::{
    Blueprint, Body, Hears, ModelRecipe, NetworkBuilder, PopulationBuilder, RuleBuilder, RuleRecipe,
};
use crate::plan::{AnyFields, Network, Timing, share};
use crate::step::{
    Cells, Exchange, Lending, Listener, Partition, Pathway, Scheduled, Swap, Systems,
};
use crate::transmit::{Axons, Background, Terminals};
use crate::wiring::{SavedSynapses, Sketch};
use crate::world::{
    Column, Context, Id, Neurons, SpikeCount, SpikeLog, Trial, WINDOW, Wiring, ecs,
};

/// A partition while it is built.
struct Builder {
    blueprint: Blueprint,
    systems: Systems,
    /// For each population, the column that each of its receptors adds to.
    inputs: Vec<Vec<Column<f32>>>,
    labels: Vec<(Column<u32>, Column<u32>)>,
    /// The places of the rules that hear something.
    hearers: BTreeMap<Hears, Vec<usize>>,
}

/// Builds partition `index` of `count`.
pub(crate) fn build(
    network: &Arc<Network>,
    setup: &Setup,
    (index, count): (usize, usize),
    exchange: Option<Box<dyn Exchange>>,
) -> Result<Partition, Error> {
    let mut builder = Builder::new(network, setup.trials.clone());
    builder.systems.profile.is_on = setup.profile;
    for population in 0..network.populations.len() {
        builder.add_population(population, share(network, population, index, count));
    }
    let columns_of_neurons = builder.blueprint.storage.columns_added();
    let (mut sketches, mut wirings) = (Vec::new(), Vec::new());
    for projection in 0..network.projections.len() {
        let (sketch, wiring) = builder.add_projection(projection, setup.checkpoint.as_ref())?;
        sketches.push(Some(sketch));
        wirings.push(Arc::new(wiring));
    }
    builder.blueprint.storage.keep_all_after(columns_of_neurons);
    (0..network.systems.len()).for_each(|system| builder.add_system(system));
    builder.couple();
    builder.check_variables()?;
    builder.add_listeners();

    let exchange = exchange.zip(network.exchange_every());
    let feeds = std::mem::take(&mut builder.blueprint.feeds);
    let lending = Lending::new(network, feeds, builder.blueprint.storage.unspawned_world());
    let mut schedule = builder.schedule(exchange.is_some())?;
    if setup.plain_executor {
        schedule.use_plain_executor();
    }
    builder.spawn(sketches)?;

    let entry = |fields: &AnyFields, enabled| ecs::Entry {
        fields: fields.clone(),
        enabled,
    };
    let populations = network
        .populations
        .iter()
        .map(|plan| entry(&plan.fields, true));
    let systems = network
        .systems
        .iter()
        .map(|plan| entry(&plan.fields, plan.enabled));
    let context = Context {
        storage: std::mem::take(&mut builder.blueprint.storage),
        now: 0,
        last_reset: 0,
        dt: network.dt,
        width: setup.width,
        trials: setup.trials.clone(),
        settings: ecs::Settings(populations.chain(systems).collect()),
        wirings,
        faults: RefCell::new(vec![None; setup.trials.len()]),
    };
    let swap = exchange.map(|(exchange, every)| {
        let account = builder
            .systems
            .profile
            .account("waiting for other threads".into());
        Swap::new(network, exchange, every.min(WINDOW), account)
    });
    builder.add_pathways(&context);
    let mut partition = Partition::new(
        network.clone(),
        context,
        builder.systems,
        (schedule, lending),
        builder.blueprint.exposed,
        swap,
        &setup.taps,
    );
    if let Some(checkpoint) = &setup.checkpoint {
        partition.resume(checkpoint, setup.steering.as_ref())?;
    }
    Ok(partition)
}

impl Builder {
    fn new(network: &Arc<Network>, trials: Range<u32>) -> Self {
        Self {
            blueprint: Blueprint::new(network, trials),
            systems: Systems::default(),
            inputs: Vec::new(),
            labels: Vec::new(),
            hearers: BTreeMap::new(),
        }
    }

    /// Declares every component and system of one trial, in a world that holds no neuron and no synapse.
    fn without_entities(network: &Arc<Network>) -> Result<Self, Error> {
        let mut builder = Self::new(network, 0..1);
        (0..network.populations.len())
            .for_each(|population| builder.add_population(population, 0..0));
        builder.blueprint.trials = 0..0;
        for projection in 0..network.projections.len() {
            builder.add_projection(projection, None)?;
        }
        builder.blueprint.trials = 0..1;
        (0..network.systems.len()).for_each(|system| builder.add_system(system));
        Ok(builder)
    }

    fn add_projection(
        &mut self,
        index: usize,
        checkpoint: Option<&Checkpoint>,
    ) -> Result<(Sketch, Wiring), Error> {
        let Blueprint {
            network,
            trials,
            storage,
            neurons,
            synapses,
            exposed,
            ..
        } = &mut self.blueprint;
        let plan = &network.projections[index];
        let saved = checkpoint
            .filter(|_| network.is_plastic(index))
            .map(|checkpoint| {
                |place: usize, posts: &Range<u32>| {
                    let (blocks, trial) = (&*checkpoint.blocks, trials.start + place as u32);
                    SavedTrial {
                        blocks,
                        trial,
                        place,
                    }
                    .synapses(plan, posts)
                }
            });
        let saved = saved.as_ref().map(|saved| saved as &SavedSynapses<'_>);
        let targets = neurons[plan.to.population].clone();
        let (sketch, drawn, wiring) =
            Sketch::draw(network, index, trials, targets, storage, saved)?;
        exposed.insert(drawn.group, "w".into(), drawn.weights.into());
        synapses.push(drawn);
        Ok((sketch, wiring))
    }

    fn add_population(&mut self, index: usize, owned: Range<u32>) {
        let network = self.blueprint.network.clone();
        let plan = &network.populations[index];
        let is_whole = plan.is_source || self.blueprint.trials.len() > 1;
        let slots = if is_whole {
            0..self.blueprint.trials.len() as u32 * plan.size
        } else {
            owned.clone()
        };
        let group = self.blueprint.storage.add_group(slots.len());
        let neurons = Neurons {
            population: index,
            name: plan.name.as_str().into(),
            group,
            size: plan.size,
            slots,
            owned,
        };
        let earlier_columns = self.blueprint.storage.columns_added();
        self.labels.push((
            self.blueprint.storage.add_component::<Trial>(group),
            self.blueprint.storage.add_component::<Id>(group),
        ));
        let counts = self.blueprint.storage.add_component::<SpikeCount>(group);
        self.blueprint.storage.keep_all_after(earlier_columns);

        let mut population = PopulationBuilder {
            builder: &mut self.blueprint,
            neurons: neurons.clone(),
            per_trial: None,
            inputs: Vec::new(),
        };
        let system = (ModelRecipe::of(plan).build)(plan.fields(), &mut population);
        let inputs = population.inputs;
        if plan.ignores_resets() {
            self.blueprint.storage.keep_all_after(earlier_columns);
        }
        for (place, drive) in plan.background.iter().enumerate() {
            let streams = self.blueprint.streams(&[
                "population",
                &plan.name,
                "background",
                &place.to_string(),
            ]);
            let account = self
                .systems
                .profile
                .account(format!("{} (background)", plan.name));
            let background = Background::new(neurons.clone(), inputs[drive.receptor], &streams);
            self.systems
                .backgrounds
                .push((background, index, place, account));
        }
        self.inputs.push(inputs);

        let as_source = network
            .projections
            .iter()
            .filter(|p| p.from.population == index)
            .map(|p| p.shortest_axonal_delay());
        let as_target = network
            .projections
            .iter()
            .filter(|p| p.to.population == index)
            .map(|p| p.dendritic_delay)
            .chain(network.delays_heard(|heard| heard == index));
        self.systems.logs.push(SpikeLog::new(
            as_source.chain(as_target).fold(WINDOW - 1, u64::max),
        ));
        let account = self
            .systems
            .profile
            .account(format!("{} ({})", plan.name, plan.model_name));
        self.systems.cells.push(Cells {
            neurons: neurons.clone(),
            system,
            is_source: plan.is_source,
            counts,
            fired_in: 0,
            account,
        });
        self.blueprint.neurons.push(neurons);
    }

    fn add_system(&mut self, index: usize) {
        let network = self.blueprint.network.clone();
        let system = &network.systems[index];
        let account = self
            .systems
            .profile
            .account(format!("{} ({})", system.name, system.rule_name));
        let mut rule = RuleBuilder {
            builder: &mut self.blueprint,
            index,
            system,
            bodies: Vec::new(),
        };
        (RuleRecipe::of(system).build)(system.fields(), &mut rule);
        for body in rule.bodies {
            if let Body::Columns(_, hears) = body {
                self.hearers
                    .entry(hears)
                    .or_default()
                    .push(self.systems.rules.len());
            }
            self.systems.rules.push(Scheduled {
                system: index,
                body,
                account,
            });
        }
    }

    /// Checks that every variable that can be named has values.
    fn check_variables(&mut self) -> Result<(), Error> {
        let (network, blueprint) = (self.blueprint.network.clone(), &mut self.blueprint);
        (0..network.populations.len()).for_each(|population| blueprint.take_up_offers(population));
        let of_neurons = (network.populations.iter().zip(&blueprint.neurons))
            .map(|(plan, own)| (plan.variables(), own.group));
        let of_synapses = (network.projections.iter().zip(&blueprint.synapses))
            .map(|(plan, own)| (plan.variables(), own.group));
        of_neurons
            .chain(of_synapses)
            .try_for_each(|(variables, group)| {
                variables.all().try_for_each(|variable| {
                    blueprint.check_exposed(group, &variable.name, variables.owner)
                })
            })
    }

    fn couple(&mut self) {
        for (population, plan) in self
            .blueprint
            .network
            .clone()
            .populations
            .iter()
            .enumerate()
        {
            let mut network = NetworkBuilder {
                builder: &mut self.blueprint,
                population,
            };
            if let Some(system) = (ModelRecipe::of(plan).couple)(plan.fields(), &mut network) {
                self.systems.cells[population].system = system;
            }
        }
    }

    fn spawn(&mut self, mut sketches: Vec<Option<Sketch>>) -> Result<(), Error> {
        let projections = &self.blueprint.network.projections;
        let streams: Vec<_> = projections
            .iter()
            .map(|p| self.blueprint.streams(&["projection", &p.name, "weight"]))
            .collect();
        self.blueprint.storage.spawn(|storage, group| {
            // A projection's branches are spawned last.
            let Some(index) = self
                .blueprint
                .synapses
                .iter()
                .position(|synapses| synapses.branch_group == group)
            else {
                return;
            };
            if let Some(sketch) = sketches[index].take() {
                sketch.fill(
                    storage,
                    &self.blueprint.synapses[index],
                    &projections[index].weight,
                    &streams[index],
                );
            }
        })?;
        for (neurons, &(trials, ids)) in self.blueprint.neurons.iter().zip(&self.labels) {
            let (mut trials, mut ids) = (
                self.blueprint.storage.write(trials),
                self.blueprint.storage.write(ids),
            );
            for row in 0..neurons.rows() {
                let (trial, id) = neurons.locate(row);
                (trials[row], ids[row]) = (self.blueprint.trials.start + trial as u32, id);
            }
        }
        Ok(())
    }

    /// The rules that hear something, and whose timing passes a test.
    fn hearing(&self, heard: Hears, passes: fn(Timing) -> bool) -> Vec<usize> {
        let timing =
            |rule: usize| self.blueprint.network.systems[self.systems.rules[rule].system].timing;
        let rules = self.hearers.get(&heard).into_iter().flatten().copied();
        rules.filter(|&rule| passes(timing(rule))).collect()
    }

    fn add_pathways(&mut self, context: &Context) {
        let network = self.blueprint.network.clone();
        for (index, projection) in network.projections.iter().enumerate() {
            let synapses = self.blueprint.synapses[index].clone();
            let learners = self.hearing(Hears::Projection(index), Timing::learns_at_spikes);
            let counts_repeats = network.populations[projection.from.population].is_source
                && (!learners.is_empty() || projection.release_probability < 1.0);
            let streams = self
                .blueprint
                .streams(&["projection", &projection.name, "release"]);
            let receptor = projection
                .receptor
                .map(|(receptor, _)| self.inputs[projection.to.population][receptor]);
            let pathway = Pathway {
                from: projection.from.population,
                axons: Axons::new(
                    context,
                    projection,
                    synapses.clone(),
                    counts_repeats,
                    network.is_rewired(index),
                    streams,
                ),
                terminals: Terminals::new(&network, context, synapses.clone(), receptor),
                is_carried: learners.len() == 1,
                transmitter: learners
                    .iter()
                    .copied()
                    .find(|&rule| self.systems.rules[rule].is(|system| system.transmits())),
                learners,
                account: self
                    .systems
                    .profile
                    .account(format!("{} (delivery)", projection.name)),
                synapses,
            };
            let log = &mut self.systems.logs[pathway.from];
            *log = SpikeLog::new(log.memory().max(pathway.axons.memory()));
            self.systems.pathways.push(pathway);
        }
    }

    fn add_listeners(&mut self) {
        let projections = self.blueprint.network.projections.iter().enumerate();
        let projections = projections.map(|(index, p)| {
            (
                Hears::Projection(index),
                p.to.population,
                p.to.ids.clone(),
                p.dendritic_delay,
            )
        });
        let populations = self
            .blueprint
            .neurons
            .iter()
            .map(|n| (Hears::Population(n.population), n.population, 0..n.size, 0));
        let listener = |(heard, population, ids, delay): (Hears, usize, Range<u32>, u64)| {
            let rules = self.hearing(heard, |timing| {
                !matches!(timing, Timing::Periodic | Timing::Rewiring)
            });
            let ids = self.blueprint.neurons[population].owned_part(0, &ids).0;
            (!rules.is_empty()).then_some(Listener {
                population,
                ids,
                delay,
                rules,
            })
        };
        self.systems.listeners = projections
            .chain(populations)
            .filter_map(listener)
            .collect();
    }
}
