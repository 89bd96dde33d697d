//! What a system needs that advances several populations and their synapses as one set of equations.

use std::sync::Arc;

use super::blueprint::Blueprint;
use crate::plan::Network;
use crate::world::{Column, Neurons, Number, Synapses};

/// Where [`Model::couple`](crate::Model::couple) reaches the whole network.
pub struct NetworkBuilder<'a> {
    pub(crate) builder: &'a mut Blueprint,
    pub(crate) population: usize,
}

impl NetworkBuilder<'_> {
    /// The checked network.
    pub fn network(&self) -> Arc<Network> {
        self.builder.network.clone()
    }

    /// The place of the population that is asked.
    pub fn population(&self) -> usize {
        self.population
    }

    /// The entities of a population.
    pub fn neurons(&self, population: usize) -> Neurons {
        self.builder.neurons[population].clone()
    }

    /// The entities of a projection.
    pub fn synapses(&self, projection: usize) -> Synapses {
        self.builder.synapses[projection].clone()
    }

    /// Gives a population's neurons a component, or shares one that they have. It lasts through a reset.
    pub fn add_to_neurons<C: Number>(&mut self, population: usize) -> Column<C::Value> {
        let group = self.builder.neurons[population].group;
        let column = self.builder.storage.add_component::<C>(group);
        self.builder.storage.keep(column)
    }

    /// Gives a projection's synapses a component, or shares one that they have. It lasts through a reset.
    pub fn add_to_synapses<C: Number>(&mut self, projection: usize) -> Column<C::Value> {
        let group = self.builder.synapses[projection].group;
        let column = self.builder.storage.add_component::<C>(group);
        self.builder.storage.keep(column)
    }
}
