//! Where a rule adds its components and systems.

use std::marker::PhantomData;

use bevy_ecs::system::{BoxedSystem, IntoSystem};
use bytemuck::Pod;

use super::blueprint::Blueprint;
use super::rule::{Rule, RuleSystem};
use crate::plan::{Access, Handle, System};
use crate::random::Streams;
use crate::world::ecs::{Phase, Setting, SpikeFeed};
use crate::world::{Column, Group, Neurons, Number, Synapses, Values};

/// Whose spikes a system hears.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Hears {
    Nothing,
    Projection(usize),
    Population(usize),
}

/// A system that a rule has added.
pub(crate) enum Body {
    /// One that works on columns.
    Columns(Box<dyn RuleSystem>, Hears),
    /// An ordinary `bevy_ecs` system, with its phase if it runs in every step. The schedule takes it.
    Ordinary(Option<BoxedSystem>, Option<Phase>),
}

/// Where a [`Rule`] adds its components and systems.
pub struct RuleBuilder<'a> {
    pub(crate) builder: &'a mut Blueprint,
    pub(crate) index: usize,
    pub(crate) system: &'a System,
    pub(crate) bodies: Vec<Body>,
}

impl RuleBuilder<'_> {
    /// The synapses of each projection that `on` names.
    pub fn projections(&self) -> Vec<Synapses> {
        self.system
            .projections
            .iter()
            .map(|&index| self.builder.synapses[index].clone())
            .collect()
    }

    /// The neurons of each population that `on` names, or that its projections end on.
    pub fn populations(&self) -> Vec<Neurons> {
        self.system
            .populations
            .iter()
            .map(|&index| self.builder.neurons[index].clone())
            .collect()
    }

    /// The values of a variable that the rule has [required](crate::RuleTarget::require) of these neurons.
    pub fn values(&mut self, neurons: &Neurons, handle: &Handle) -> Values {
        let (builder, population) = (&mut *self.builder, neurons.population);
        let name = Blueprint::resolve(
            builder.network.populations[population].variables(),
            &handle.name,
        );
        let offer = builder.offers[population]
            .iter()
            .find(|offer| offer.name == name);
        if let Some(offer) = offer.filter(|_| handle.access > Access::Value) {
            (offer.add)(&mut builder.storage, neurons.group);
        }
        builder.take_up_offers(population);
        builder.exposed.listed(neurons.group, &name).clone()
    }

    /// The values of a variable that the rule has
    /// [required](crate::RuleTarget::require_of_synapses) of these synapses.
    pub fn values_of_synapses(&self, synapses: &Synapses, handle: &Handle) -> Values {
        let variables = self.builder.network.projections[synapses.projection].variables();
        let name = Blueprint::resolve(variables, &handle.name);
        self.builder.exposed.listed(synapses.group, &name).clone()
    }

    /// The column of a variable that the rule has required of these neurons, with
    /// [`Access::Column`] or [`Access::Write`].
    pub fn column(&mut self, neurons: &Neurons, handle: &Handle) -> Column<f32> {
        let column = self.values(neurons, handle).single();
        column.expect("the variable was required as a column")
    }

    /// The length of a step, in ms.
    pub fn dt(&self) -> f64 {
        self.builder.network.dt
    }

    /// The steps between periodic runs.
    pub fn every(&self) -> Option<u64> {
        self.system.every
    }

    /// A handle on the rule's fields and switch; `R` is the rule.
    pub fn setting<R: Rule>(&self) -> Setting<R> {
        Setting {
            index: self.builder.neurons.len() + self.index,
            fields: PhantomData,
        }
    }

    /// The system's random stream of this name on a projection, in each trial.
    pub fn streams(&self, synapses: &Synapses, name: &str) -> Streams {
        let projection = &self.builder.network.projections[synapses.projection].name;
        self.builder
            .streams(&["system", &self.system.name, projection, name])
    }

    /// The random stream of this name that all systems share, in each trial.
    #[doc(hidden)]
    pub fn shared_streams(&self, name: &str) -> Streams {
        self.builder.streams(&["systems", name])
    }

    /// Whether no other system on the projection touches weights at spikes.
    #[doc(hidden)]
    pub fn is_alone(&self, synapses: &Synapses) -> bool {
        self.builder
            .network
            .learners(synapses.projection)
            .all(|index| index == self.index)
    }

    /// Gives every synapse a component, which other systems on the projection can share.
    pub fn add_component<C: Number>(&mut self, synapses: &Synapses) -> Column<C::Value> {
        self.builder.storage.add_component::<C>(synapses.group)
    }

    /// Gives every neuron a component, which other systems on the neurons can share. To reach a
    /// variable of the neurons' model, [require](crate::RuleTarget::require) it instead.
    pub fn add_neuron_component<C: Number>(&mut self, neurons: &Neurons) -> Column<C::Value> {
        self.builder.storage.add_component::<C>(neurons.group)
    }

    fn add_own<T: Pod>(&mut self, group: Group, name: &str) -> Column<T> {
        self.builder
            .storage
            .add_variable(group, format!("{}.{name}", self.system.name))
    }

    /// Gives every synapse a component of this system's own.
    pub fn add_to_synapses<T: Pod>(&mut self, synapses: &Synapses, name: &str) -> Column<T> {
        self.add_own(synapses.group, name)
    }

    /// Gives every axon branch a component of this system's own, such as a presynaptic trace.
    pub fn add_to_branches<T: Pod>(&mut self, synapses: &Synapses, name: &str) -> Column<T> {
        self.add_own(synapses.branch_group, &format!("branch.{name}"))
    }

    /// Gives every target neuron a component for this system and projection, such as a
    /// postsynaptic trace.
    pub fn add_to_targets<T: Pod>(&mut self, synapses: &Synapses, name: &str) -> Column<T> {
        let projection = self.builder.network.projections[synapses.projection]
            .name
            .clone();
        self.add_own(synapses.targets.group, &format!("{projection}.{name}"))
    }

    /// Gives every neuron a component of this system's own.
    pub fn add_to_neurons<T: Pod>(&mut self, neurons: &Neurons, name: &str) -> Column<T> {
        self.add_own(neurons.group, name)
    }

    /// Makes a component last through a reset, as weights do. That suits what the rule has learned,
    /// slow averages and counters.
    pub fn keep<T>(&self, column: Column<T>) -> Column<T> {
        self.builder.storage.keep(column)
    }

    /// Makes every component that `add` adds last through a reset.
    pub fn keep_all<R>(&mut self, add: impl FnOnce(&mut Self) -> R) -> R {
        let earlier_columns = self.builder.storage.columns_added();
        let added = add(self);
        self.builder.storage.keep_all_after(earlier_columns);
        added
    }

    /// Leaves a column out of checkpoints. Whenever the weights are settled, it must be as
    /// [`RuleSystem::start`] leaves it.
    #[doc(hidden)]
    pub fn scratch<T>(&mut self, column: Column<T>) -> Column<T> {
        self.builder.storage.leave_unsaved(column)
    }

    fn expose(&mut self, group: Group, name: &str, values: Values) {
        let name = format!("{}.{name}", self.system.name);
        self.builder.exposed.insert(group, name, values);
    }

    /// Names the column of a variable that each synapse has.
    pub fn expose_on_synapses(
        &mut self,
        synapses: &Synapses,
        name: &str,
        column: impl Into<Values>,
    ) {
        self.expose(synapses.group, name, column.into());
    }

    /// Names the column of a variable that each neuron has.
    pub fn expose_on_neurons(&mut self, neurons: &Neurons, name: &str, column: impl Into<Values>) {
        self.expose(neurons.group, name, column.into());
    }

    /// Schedules a system that hears no spikes.
    pub fn add_system(&mut self, system: impl RuleSystem) {
        self.bodies
            .push(Body::Columns(Box::new(system), Hears::Nothing));
    }

    /// Schedules a system that hears the spikes which a projection's synapses see.
    pub fn add_synapse_system(&mut self, synapses: &Synapses, system: impl RuleSystem) {
        self.bodies.push(Body::Columns(
            Box::new(system),
            Hears::Projection(synapses.projection),
        ));
    }

    /// Schedules a system that hears a population's spikes as they are fired.
    pub fn add_neuron_system(&mut self, neurons: &Neurons, system: impl RuleSystem) {
        self.bodies.push(Body::Columns(
            Box::new(system),
            Hears::Population(neurons.population),
        ));
    }

    /// Schedules an ordinary `bevy_ecs` system, to run at the multiples of `every` while it is
    /// enabled. Its queries see the whole world, so it picks out its synapses by a component that
    /// the rule adds. It may change values, but not the network's entities.
    pub fn add_query_system<M>(&mut self, system: impl IntoSystem<(), (), M>) {
        let system = Box::new(IntoSystem::into_system(system));
        self.bodies.push(Body::Ordinary(Some(system), None));
    }

    /// Schedules an ordinary `bevy_ecs` system in a phase of every step, after the engine's own
    /// systems of that phase. It may change values, but not the network's entities.
    ///
    /// It also runs while the rule's system is disabled, so that its traces can follow the spikes.
    /// It must then change no weight; [`Settings`](crate::ecs::Settings) tells.
    ///
    /// The weights of the rule's own projections are brought up to date after [`Phase::Learn`].
    /// Those of other projections may lag, where their rules put updates off.
    pub fn add_step_system<M>(&mut self, phase: Phase, system: impl IntoSystem<(), (), M>) {
        let system = Box::new(IntoSystem::into_system(system));
        self.bodies.push(Body::Ordinary(Some(system), Some(phase)));
    }

    /// Has the resource [`Spikes`](crate::ecs::Spikes) list which of these synapses see a spike.
    pub fn spike_feed(&mut self, synapses: &Synapses) -> SpikeFeed {
        self.builder.feeds.push(synapses.projection);
        SpikeFeed(self.builder.feeds.len() - 1)
    }
}
