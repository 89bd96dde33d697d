//! Putting models and rules into a [`Registry`], and finding their functions again in a plan.

use std::any::Any;
use std::sync::Arc;

use synecs_scene::Fields;

use super::coupling::NetworkBuilder;
use super::model::{Model, PopulationBuilder, PopulationSystem};
use super::rule::Rule;
use super::rule_builder::RuleBuilder;
use crate::plan::{ModelEntry, Population, ReadRule, Registry, RuleEntry, RuleTarget, System};

/// The functions of a [`Model`], on fields whose type is not known.
pub(crate) struct ModelRecipe {
    pub build: fn(&dyn Any, &mut PopulationBuilder<'_>) -> Box<dyn PopulationSystem>,
    pub couple: fn(&dyn Any, &mut NetworkBuilder<'_>) -> Option<Box<dyn PopulationSystem>>,
}

/// The function of a [`Rule`], on fields whose type is not known.
pub(crate) struct RuleRecipe {
    pub build: fn(&dyn Any, &mut RuleBuilder<'_>),
}

fn typed<T: 'static>(any: &dyn Any) -> &T {
    any.downcast_ref()
        .expect("a recipe is stored with the fields that it was made for")
}

impl ModelRecipe {
    pub fn of(population: &Population) -> &'static Self {
        typed(population.recipe)
    }
}

impl RuleRecipe {
    pub fn of(system: &System) -> &'static Self {
        typed(system.recipe)
    }
}

fn read_population<M: Model>(fields: &Fields<'_>, name: &str, size: u32) -> Option<Population> {
    let model = M::read(fields, size)?;
    Some(Population {
        name: name.into(),
        size,
        model_name: M::DOC.name,
        is_source: M::IS_SOURCE,
        carries_rates: M::CARRIES_RATES,
        hides_spikes: model.hides_spikes(),
        receptors: model.receptors(),
        variables: model.variables(),
        constants: model.constants(),
        linear: model.linear(),
        background: Vec::new(),
        hearing: model.hearing().cloned(),
        hears: None,
        inputs: Vec::new(),
        fields: Arc::new(model),
        recipe: &const {
            ModelRecipe {
                build: |model, population| typed::<M>(model).build_boxed(population),
                couple: |model, network| typed::<M>(model).couple(network),
            }
        },
        params: Vec::new(),
    })
}

fn read_rule<R: Rule>(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<ReadRule> {
    let rule = R::read(fields, target)?;
    Some(ReadRule {
        default_every: rule.default_every(),
        timing: rule.timing(),
        runs_while_disabled: rule.runs_while_disabled(),
        moves_weights: rule.moves_weights(),
        variables: rule.variables(),
        fields: Arc::new(rule),
        recipe: &const {
            RuleRecipe {
                build: |rule, builder| typed::<R>(rule).build(builder),
            }
        },
    })
}

impl Registry {
    /// Adds a neuron model or spike source, in place of any of the same name.
    pub fn add_model<M: Model>(&mut self) -> &mut Self {
        self.models.retain(|entry| entry.doc.name != M::DOC.name);
        self.models.push(ModelEntry {
            doc: M::DOC,
            is_source: M::IS_SOURCE,
            read: read_population::<M>,
        });
        self
    }

    /// Adds a rule, in place of any of the same name.
    pub fn add_rule<R: Rule>(&mut self) -> &mut Self {
        self.rules.retain(|entry| entry.doc.name != R::DOC.name);
        self.rules.push(RuleEntry {
            doc: R::DOC,
            acts: R::ACTS,
            read: read_rule::<R>,
        });
        self
    }
}
