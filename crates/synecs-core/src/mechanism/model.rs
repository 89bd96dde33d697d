//! What a neuron model or spike source implements.

use std::marker::PhantomData;
use std::ops::RangeInclusive;

use bytemuck::Pod;
use synecs_scene::{Doc, Fields};

use super::blueprint::{Blueprint, Offer};
use super::coupling::NetworkBuilder;
use crate::plan::{Hearing, Linear, Receptor, Variable};
use crate::random::Streams;
use crate::world::{Column, Context, Group, Neurons, Number, Setting, SpikeLog, Storage, Values};

/// A neuron model or spike source: its fields, as read from a scene.
pub trait Model: Send + Sync + Sized + 'static {
    /// Its name, equations and fields. They check the scene, and make the documentation.
    const DOC: Doc;
    /// Whether its spikes depend on nothing in the network.
    const IS_SOURCE: bool;
    /// Whether it has a variable `rate` in place of spikes. Rates do not cross partitions, so its
    /// network is never split.
    const CARRIES_RATES: bool = false;

    /// Reads the fields for a population of `size`. `None` means that a fault was reported.
    fn read(fields: &Fields<'_>, size: u32) -> Option<Self>;

    /// Where its synapses can end.
    fn receptors(&self) -> Vec<Receptor> {
        Vec::new()
    }

    /// What can be recorded. [`Self::build`] exposes a column for each.
    fn variables(&self) -> Vec<Variable> {
        Vec::new()
    }

    /// Its constants that each neuron can have a value of. Rules and programs find them by name, but
    /// expressions do not. [`Self::build`] exposes or [offers](PopulationBuilder::offer) each.
    fn constants(&self) -> Vec<Variable> {
        Vec::new()
    }

    /// Whether its potential is known to show no spikes, since it is reset in the step that fires.
    fn hides_spikes(&self) -> bool {
        false
    }

    /// What a mean-field theory can know of it.
    fn linear(&self) -> Option<Linear> {
        None
    }

    /// For a source whose state follows the network's spikes: whose, and how late.
    fn hearing(&self) -> Option<&Hearing> {
        None
    }

    /// What the engine calls: [`Self::build`], unless the model has several systems to choose from.
    fn build_boxed(&self, population: &mut PopulationBuilder<'_>) -> Box<dyn PopulationSystem> {
        Box::new(self.build(population))
    }

    /// Adds the components, and gives the system that updates them.
    fn build(&self, population: &mut PopulationBuilder<'_>) -> impl PopulationSystem;

    /// Gives a system that works on more than its own population, in place of that of
    /// [`Self::build`]. It is asked for once the rules have added their components.
    fn couple(&self, _network: &mut NetworkBuilder<'_>) -> Option<Box<dyn PopulationSystem>> {
        None
    }
}

/// The system that makes a population's spikes. All its state belongs in components.
#[allow(unused_variables, reason = "the defaults do nothing")]
pub trait PopulationSystem: Send + 'static {
    /// Gives the components their first values.
    fn start(&mut self, context: &Context) {}

    /// Takes up the model's fields: after [`Self::start`], and after a `Set` has changed them.
    fn retune(&mut self, context: &Context) {}

    /// Follows a reset, which has given the neurons' components their starting values, except those
    /// that were [kept](PopulationBuilder::keep). Sources are never reset.
    fn reset(&mut self, context: &Context) {
        self.retune(context);
    }

    /// Works out again whatever it derives from its components, which a program or a checkpoint may
    /// have changed. If none has changed, this must change nothing.
    fn refresh(&mut self, context: &Context) {}

    /// A source adds its spikes of these steps. They must not depend on how a run is cut up.
    fn emit(&mut self, context: &Context, steps: RangeInclusive<u64>, log: &mut SpikeLog) {}

    /// A model with a [`Hearing`] starts each step with the number of spikes that reach it in each
    /// trial.
    fn hear(&mut self, context: &Context, counts: &[u32]) {}

    /// Neurons advance by a step, take their delta input, and add the slots of those that fire,
    /// in rising order.
    fn advance(&mut self, context: &Context, fired: &mut Vec<u32>) {}

    /// Whether [`Self::coast`] and [`Self::fire`] can stand in for [`Self::advance`].
    fn can_coast(&self) -> bool {
        false
    }

    /// Neurons advance by the present step and later ones, between which no input comes: by `most`
    /// at the most, and no further than one in which a neuron may fire. It gives the number of
    /// steps, and whether [`Self::fire`] must follow, in the last of them.
    fn coast(&mut self, context: &Context, most: u64) -> (u64, bool) {
        (most, false)
    }

    /// Resets the neurons that have reached their threshold, and adds their slots.
    fn fire(&mut self, context: &Context, fired: &mut Vec<u32>) {}

    /// [`Self::upkeep`] runs at the multiples of this many steps.
    fn upkeep_every(&self) -> Option<u64> {
        None
    }

    /// Rare housekeeping, such as flushing values that have decayed to nearly nothing.
    fn upkeep(&mut self, context: &Context) {}
}

/// Where a [`Model`] adds its components.
pub struct PopulationBuilder<'a> {
    pub(crate) builder: &'a mut Blueprint,
    pub(crate) neurons: Neurons,
    pub(crate) per_trial: Option<Group>,
    pub(crate) inputs: Vec<Column<f32>>,
}

impl PopulationBuilder<'_> {
    /// The population's entities.
    pub fn neurons(&self) -> Neurons {
        self.neurons.clone()
    }

    /// The length of a step, in ms.
    pub fn dt(&self) -> f64 {
        self.builder.network.dt
    }

    /// A handle on the model's fields; `M` is the model.
    pub fn setting<M: Model>(&self) -> Setting<M> {
        Setting {
            index: self.neurons.population,
            fields: PhantomData,
        }
    }

    /// The population's random stream of this name, in each trial.
    pub fn streams(&self, name: &str) -> Streams {
        self.builder
            .streams(&["population", self.neurons.name(), name])
    }

    /// Gives every neuron a component.
    pub fn add_component<C: Number>(&mut self) -> Column<C::Value> {
        self.builder.storage.add_component::<C>(self.neurons.group)
    }

    /// Gives every neuron a component that is known by name, such as a receptor's variable.
    pub fn add_variable<T: Pod>(&mut self, name: &str) -> Column<T> {
        self.builder
            .storage
            .add_variable(self.neurons.group, format!("{}.{name}", self.neurons.name))
    }

    /// Adds state that the population has once in each trial.
    pub fn add_per_trial<T: Pod>(&mut self, name: &str) -> Column<T> {
        let (storage, trials) = (&mut self.builder.storage, self.builder.trials.len());
        let group = *self
            .per_trial
            .get_or_insert_with(|| storage.add_group(trials));
        storage.add_variable(group, format!("{}.{name}", self.neurons.name))
    }

    /// Makes a component last through a reset, as weights do.
    pub fn keep<T>(&self, column: Column<T>) -> Column<T> {
        self.builder.storage.keep(column)
    }

    /// Names the column that the next of the model's receptors adds its input to.
    pub fn add_receptor(&mut self, input: Column<f32>) {
        self.inputs.push(input);
    }

    /// Names the values of one of the model's variables.
    pub fn expose(&mut self, name: &str, values: impl Into<Values>) {
        (self.builder.exposed).insert(self.neurons.group, name.into(), values.into());
    }

    /// Whether a name leads to one of the model's constants. A variable of that name, such as a
    /// receptor's, comes first.
    fn names_a_constant(&self, name: &str) -> bool {
        let variables = &self.builder.network.populations[self.neurons.population].variables;
        variables.iter().all(|variable| variable.name != name)
    }

    /// Names the column of one of the model's [constants](Model::constants).
    pub fn expose_constant(&mut self, name: &str, column: Column<f32>) {
        if self.names_a_constant(name) {
            self.expose(name, column);
        }
    }

    /// Offers one of the model's [constants](Model::constants), which has the value `shared` unless
    /// the neurons have the component `C`. A rule that requires a column of it adds `C`, so the
    /// model's system must [look for that](Neurons::find) when it starts.
    pub fn offer<C: Number<Value = f32>>(
        &mut self,
        name: &'static str,
        shared: impl Fn(&Context) -> f64 + Send + Sync + 'static,
    ) {
        if !self.names_a_constant(name) {
            return;
        }
        self.expose(name, Values::computed(move |context, _| shared(context)));
        self.builder.offers[self.neurons.population].push(Offer {
            group: self.neurons.group,
            name,
            add: Storage::add_component::<C>,
            find: Storage::find::<C>,
        });
    }
}
