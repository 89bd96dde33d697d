//! How a rule reads a neuromodulator.

use synecs_scene::{Diagnostic, Value};

use super::rule_builder::RuleBuilder;
use crate::plan::{Population, RuleTarget};
use crate::world::{Column, Neurons};

/// The role of a modulator's variable that holds its level.
pub const LEVEL: &str = "modulator's level";
/// The role of a modulator's variable that holds its mean level over the step that has just ended.
pub const MEAN_LEVEL: &str = "modulator's mean level";

/// A modulator that a rule reads: a population with the roles [`LEVEL`] and [`MEAN_LEVEL`], whose
/// rows are the trials.
#[derive(Clone, Copy, Debug)]
pub struct Modulation(usize);

fn is_modulator(population: &Population) -> bool {
    population.variables().for_rule(LEVEL).is_ok()
}

impl Modulation {
    /// All of a scene's modulators, with their names.
    pub fn all<'a>(target: &'a RuleTarget<'_>) -> impl Iterator<Item = (&'a str, Self)> {
        let everyone = target.everyone.into_iter();
        let populations = everyone.flat_map(|all| (0..all.names().count()).map(|at| all.get(at)));
        populations.enumerate().filter_map(|(place, population)| {
            let name = &population
                .filter(|population| is_modulator(population))?
                .name;
            Some((name.as_str(), Self(place)))
        })
    }

    /// The modulator that a rule's field names.
    pub fn read(value: Value<'_>, target: &RuleTarget<'_>) -> Option<Self> {
        let (name, everyone) = (value.text()?, target.everyone?);
        let add = |name: &str, from: &str| {
            format!(
                "add to `populations`: \"{name}\": (size: 1, model: Modulator(from: \"{from}\", tau: \"200 ms\"))"
            )
        };
        if everyone.contains(name) {
            return match everyone.find(name, value)? {
                (place, found) if is_modulator(found) => Some(Self(place)),
                _ => value.fail_with(
                    Diagnostic::error(format!("`{name}` is not a `Modulator`"))
                        .help(add("dopamine", name) + ", and name that here"),
                ),
            };
        }
        let missing = Diagnostic::error(format!("there is no modulator named `{name}`"));
        let names: Vec<_> = Self::all(target).map(|modulator| modulator.0).collect();
        value.fail_with(match names.is_empty() {
            true => missing.help(add(name, "…")),
            false => missing.suggest(name, names),
        })
    }

    /// The modulator's entities, one for each trial.
    pub fn entities(self, rule: &RuleBuilder<'_>) -> Neurons {
        rule.builder.neurons[self.0].clone()
    }

    /// The columns of its level, and of its mean level over the last step.
    pub fn columns(self, rule: &RuleBuilder<'_>) -> [Column<f64>; 2] {
        [LEVEL, MEAN_LEVEL].map(|role| {
            let values = rule.builder.of_neurons(self.0, role);
            values.double().expect("a modulator stores both as `f64`")
        })
    }
}
