//! A partition before its entities are spawned, while models and rules say what they need.

use std::ops::Range;
use std::sync::Arc;

use crate::error::{Error, ErrorKind};
use crate::plan::{Network, Variables};
use crate::random::Streams;
use crate::world::{Column, Exposed, Group, Neurons, Storage, Synapses, Values};

/// A model's constant that all neurons share, unless a rule asks for a column of it.
pub(crate) struct Offer {
    pub group: Group,
    pub name: &'static str,
    pub add: fn(&mut Storage, Group) -> Column<f32>,
    pub find: fn(&Storage, Group) -> Option<Column<f32>>,
}

/// What the builders of models and rules write to.
pub(crate) struct Blueprint {
    pub network: Arc<Network>,
    pub trials: Range<u32>,
    pub storage: Storage,
    pub neurons: Vec<Neurons>,
    pub synapses: Vec<Synapses>,
    pub exposed: Exposed,
    /// For each population.
    pub offers: Vec<Vec<Offer>>,
    /// The projection of each [`SpikeFeed`](crate::ecs::SpikeFeed).
    pub feeds: Vec<usize>,
}

impl Blueprint {
    pub fn new(network: &Arc<Network>, trials: Range<u32>) -> Self {
        Self {
            network: network.clone(),
            trials,
            storage: Storage::default(),
            neurons: Vec::new(),
            synapses: Vec::new(),
            exposed: Exposed::default(),
            offers: network.populations.iter().map(|_| Vec::new()).collect(),
            feeds: Vec::new(),
        }
    }

    pub fn streams(&self, path: &[&str]) -> Streams {
        Streams::new(self.network.seed, self.trials.clone(), path)
    }

    /// The name under which a variable that a rule has required is exposed.
    pub fn resolve(variables: Variables<'_>, name: &str) -> String {
        let variable = variables.for_rule(name).ok();
        let variable = variable.expect("a handle is used on the targets that it was required of");
        variable.name.clone()
    }

    /// The values of a population's variable, by the name that a rule has required.
    pub fn of_neurons(&self, population: usize, name: &str) -> &Values {
        let name = Self::resolve(self.network.populations[population].variables(), name);
        self.exposed.listed(self.neurons[population].group, &name)
    }

    /// Exposes the column of each offered constant that has got one.
    pub fn take_up_offers(&mut self, population: usize) {
        for Offer {
            group, name, find, ..
        } in &self.offers[population]
        {
            if let Some(column) = find(&self.storage, *group) {
                self.exposed.insert(*group, (*name).into(), column.into());
            }
        }
    }

    /// Checks that a model or rule has exposed a variable that it declares.
    pub fn check_exposed(&self, group: Group, name: &str, owner: &str) -> Result<(), Error> {
        self.exposed.find(group, name).map(drop).ok_or_else(|| {
            ErrorKind::Mechanism.because(format!(
                "the variable `{name}` of `{owner}` is declared, but no values are exposed for it"
            ))
        })
    }
}
