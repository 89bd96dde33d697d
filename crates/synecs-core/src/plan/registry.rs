//! The models and rules that a scene can name.

use std::any::Any;
use std::sync::Arc;

use synecs_scene::{Doc, Fields};

use super::draft::Draft;
use super::population::Population;
use super::target::RuleTarget;
use super::timing::{Acts, Timing};
use super::variable::Variable;

/// A model's or rule's fields, of whichever type.
pub(crate) type AnyFields = Arc<dyn Any + Send + Sync>;

/// The functions that build a model or rule from its fields. A plan only carries them, for the
/// module `mechanism`, which knows their type.
pub(crate) type Recipe = &'static (dyn Any + Send + Sync);

#[derive(Clone)]
pub(crate) struct ModelEntry {
    pub doc: Doc,
    pub is_source: bool,
    /// Reads a population of this name and size.
    pub read: fn(&Fields<'_>, &str, u32) -> Option<Population>,
}

pub(crate) struct ReadRule {
    pub fields: AnyFields,
    pub recipe: Recipe,
    pub default_every: Option<f64>,
    pub timing: Timing,
    pub runs_while_disabled: bool,
    pub moves_weights: bool,
    pub variables: Vec<Variable>,
}

#[derive(Clone)]
pub(crate) struct RuleEntry {
    pub doc: Doc,
    pub acts: Acts,
    pub read: fn(&Fields<'_>, &RuleTarget<'_>) -> Option<ReadRule>,
}

/// The models and rules that a scene can name. A program's own are added as the built-in ones are.
#[derive(Clone)]
pub struct Registry {
    pub(crate) models: Vec<ModelEntry>,
    pub(crate) rules: Vec<RuleEntry>,
    pub(crate) checks: Vec<fn(&Draft, &Fields<'_>)>,
}

impl Registry {
    /// A registry with nothing in it.
    pub fn empty() -> Self {
        Self {
            models: Vec::new(),
            rules: Vec::new(),
            checks: Vec::new(),
        }
    }

    /// Adds a check of how a scene's populations, projections and systems fit together. It runs
    /// when all of them have loaded, and reports at the scene's fields.
    pub fn add_check(&mut self, check: fn(&Draft, &Fields<'_>)) -> &mut Self {
        self.checks.push(check);
        self
    }

    /// The documentation of each neuron model.
    pub fn neuron_models(&self) -> impl Iterator<Item = &Doc> {
        self.models
            .iter()
            .filter(|entry| !entry.is_source)
            .map(|entry| &entry.doc)
    }

    /// The documentation of each spike source.
    pub fn sources(&self) -> impl Iterator<Item = &Doc> {
        self.models
            .iter()
            .filter(|entry| entry.is_source)
            .map(|entry| &entry.doc)
    }

    /// The documentation of each rule.
    pub fn rules(&self) -> impl Iterator<Item = &Doc> {
        self.rules.iter().map(|entry| &entry.doc)
    }
}
