//! What a rule can read besides its own variables.

use synecs_core::{
    Column, Handle, Modulation, ReceptorKind, RuleBuilder, RuleTarget, Synapses, Values,
};
use synecs_scene::Dim;

use crate::graph::{POST, RECEPTOR, SYNAPSE, TRIAL};
use crate::read::Offer;

#[derive(Clone)]
pub struct Outside {
    pub offer: Offer,
    origin: Origin,
}

#[derive(Clone)]
enum Origin {
    /// A variable of the target neurons.
    Neurons(Handle),
    /// A variable that an earlier system has given the synapses.
    Synapses(Handle),
    Modulator(Modulation),
}

/// Where its values are in a world.
pub enum Reading {
    Variable(Values),
    /// The level, and its mean over the last step.
    Modulator([Column<f64>; 2]),
}

/// All that a rule on this target can read. A system's variable has a dot in its name already.
pub fn on_offer(target: &RuleTarget<'_>) -> Vec<Outside> {
    let outside = |name, dim, varies, origin| Outside {
        offer: Offer { name, dim, varies },
        origin,
    };
    let is_receptor = |name: &str| {
        let mut receptors = target
            .populations()
            .iter()
            .flat_map(|population| &population.receptors);
        receptors.any(|receptor| receptor.name == name && receptor.kind != ReceptorKind::Delta)
    };
    let variables = target
        .readable()
        .into_iter()
        .filter_map(|(variable, handle)| {
            let (name, is_of_a_system) = (&variable.name, variable.name.contains('.'));
            if !variable.of_neurons {
                return is_of_a_system.then(|| {
                    outside(
                        name.clone(),
                        variable.dim,
                        SYNAPSE,
                        Origin::Synapses(handle),
                    )
                });
            }
            let written = if is_of_a_system {
                name.clone()
            } else {
                format!("post.{name}")
            };
            let varies = if is_receptor(name) {
                POST | RECEPTOR
            } else {
                POST
            };
            Some(outside(
                written,
                variable.dim,
                varies,
                Origin::Neurons(handle),
            ))
        });
    let modulators = Modulation::all(target).map(|(name, modulator)| {
        outside(
            format!("{name}.level"),
            Dim::NONE,
            TRIAL,
            Origin::Modulator(modulator),
        )
    });
    variables.chain(modulators).collect()
}

impl Outside {
    pub fn find(&self, rule: &mut RuleBuilder<'_>, synapses: &Synapses) -> Reading {
        match &self.origin {
            Origin::Neurons(handle) => Reading::Variable(rule.values(synapses.targets(), handle)),
            Origin::Synapses(handle) => {
                Reading::Variable(rule.values_of_synapses(synapses, handle))
            }
            Origin::Modulator(modulator) => Reading::Modulator(modulator.columns(rule)),
        }
    }
}
