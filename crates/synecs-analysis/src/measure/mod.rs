//! Measures: a number or a curve from each trial, accumulated while it runs or worked out after it.
//!
//! A kind of measure is a [`Doc`] and a function that reads its fields, listed in [`KINDS`]. It
//! watches the trial ([`Definition::watched`]), works on other measures ([`Definition::derived`]),
//! or needs no simulation ([`Definition::known`]).

mod cohort;
mod curves;
mod datum;
mod formula;
mod function;
mod histogram;
mod predicted;
mod quantiles;
mod responses;
mod resuming;
mod selection;
mod spikes;
mod theory;
mod trains;
mod trials;
mod values;
mod window;

use std::sync::Arc;

pub use datum::{Abscissa, Datum, Estimate, Shape, why_empty};
pub use formula::Formula;
pub use resuming::SavedProbes;
use serde::{Deserialize, Serialize};
use synecs_core::Saved;
use synecs_core::plan::Draft;
use synecs_scene::{Dim, Doc, Fields, Kind as Syntax, Value};
pub use theory::{Prediction, Theory};
pub use window::{spaced, tidy};

use crate::observer::Observer;

/// A kind of measure.
pub(crate) struct Kind {
    pub doc: Doc,
    /// `None` means that a fault was reported.
    pub read: fn(&Fields<'_>, &mut Scope<'_>) -> Option<Definition>,
}

/// Every kind of measure.
const KINDS: &[&[Kind]] = &[
    spikes::KINDS,
    responses::KINDS,
    values::KINDS,
    cohort::KINDS,
    curves::KINDS,
    trials::KINDS,
    function::KINDS,
];

fn kinds() -> impl Iterator<Item = &'static Kind> {
    KINDS.iter().copied().flatten()
}

/// The documentation of each kind of measure.
pub fn measure_docs() -> Vec<Doc> {
    kinds().map(|kind| kind.doc).collect()
}

/// A measure at work on one trial. Checkpoints hold what [`synecs_core::saved!`] names of it.
pub trait Probe: Observer + Saved {
    /// What it has found, once the trial is over.
    fn result(&self) -> Datum;

    /// The step at which its window opens. With it, the measure can go on in a run that is resumed
    /// with another duration: afresh if that step is yet to come, or else if it has not moved.
    fn opens(&self) -> Option<u64> {
        None
    }

    /// Adapts the state that it has loaded from a run whose window closed at another step. It gives
    /// whether its result will be that of an unbroken run.
    fn extend(&mut self) -> bool {
        true
    }
}

/// What one trial gave.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Observed {
    /// The result of each of [`Measures::probes`].
    pub data: Vec<Datum>,
    /// When, in ms, and why the trial was stopped, if it was.
    pub stop: Option<(f64, String)>,
}
synecs_core::saved!(Observed { data, stop });

/// The values of a scene's measures.
pub struct Measured {
    /// For each measure: a value for each trial, or one for all.
    pub(crate) columns: Vec<Vec<Datum>>,
    /// When each trial was stopped.
    pub(crate) stops: Vec<Option<f64>>,
}

type Derivation = dyn Fn(&Measured) -> Vec<Datum> + Send + Sync;

#[derive(Clone)]
enum Method {
    Watched(Arc<dyn Fn() -> Box<dyn Probe> + Send + Sync>),
    Derived(Arc<Derivation>),
}

/// A checked measure.
#[derive(Clone)]
pub(crate) struct Definition {
    shape: Shape,
    method: Method,
    /// Whether the scene says when its window closes, so that the run's duration does not.
    has_own_end: bool,
}

impl Definition {
    /// A measure that a clone of `probe` takes of each trial.
    pub fn watched(shape: Shape, probe: impl Probe + Clone + Sync + 'static) -> Self {
        Self {
            shape,
            method: Method::Watched(Arc::new(move || Box::new(probe.clone()))),
            has_own_end: false,
        }
    }

    /// A measure that is worked out from earlier ones.
    pub fn derived(
        shape: Shape,
        derive: impl Fn(&Measured) -> Vec<Datum> + Send + Sync + 'static,
    ) -> Self {
        Self {
            shape,
            method: Method::Derived(Arc::new(derive)),
            has_own_end: false,
        }
    }

    /// A value or curve that needs no simulation.
    pub fn known(shape: Shape, datum: Datum) -> Self {
        Self::derived(
            Shape {
                is_pooled: true,
                ..shape
            },
            move |_| vec![datum.clone()],
        )
    }
}

/// A scene's measures.
#[derive(Clone, Default)]
pub struct Measures {
    /// Each comes after those that it needs. One that is written in place has no name.
    definitions: Vec<Definition>,
    /// Each name's definition, unless that has a fault or is yet to be read.
    names: Vec<(String, Option<usize>)>,
    /// How many of the names have been read.
    read: usize,
    predictions: Vec<(String, Prediction)>,
}

/// What a measure can refer to while it is read.
pub struct Scope<'a> {
    /// The network.
    pub draft: &'a Draft,
    /// The run's last step.
    pub steps: u64,
    theories: &'a [&'static Theory],
    measures: Measures,
}

impl Scope<'_> {
    /// Reads an expression, or a measure written in place.
    pub fn input(&mut self, value: Value<'_>) -> Option<Formula> {
        if value
            .node()
            .is_none_or(|node| matches!(node.kind, Syntax::Text(_) | Syntax::Number(_)))
        {
            return self.measures.formula(value, None);
        }
        let docs = kinds()
            .map(|kind| &kind.doc)
            .chain(self.theories.iter().map(|theory| &theory.doc));
        let names: Vec<_> = docs.map(|doc| doc.name).collect();
        let Some(kind) = kinds().nth(value.variant(&names)?) else {
            return value.fail("a theory needs an entry of its own in `measures`");
        };
        let fields = value.fields(&kind.doc)?;
        let mut definition = (kind.read)(&fields, self)?;
        definition.has_own_end = ["until", "at", "follow"]
            .iter()
            .any(|name| fields.optional(name).is_some());
        self.measures.definitions.push(definition);
        Some(self.measures.alias(self.measures.definitions.len() - 1))
    }

    /// Reads a number that is true unless it is 0.
    pub fn condition(&mut self, value: Value<'_>) -> Option<Formula> {
        let condition = self.input(value)?;
        if condition.shape.dim != Dim::NONE || condition.shape.along.is_some() {
            return value.fail("a condition compares numbers, as in \"output > 1 Hz\"");
        }
        Some(condition)
    }
}

impl Measures {
    /// Reads a scene's `measures`, for a run of so many steps.
    pub fn read(value: Value<'_>, draft: &Draft, steps: u64, theories: &[&'static Theory]) -> Self {
        let entries = value.map().unwrap_or_default();
        let names = entries
            .iter()
            .map(|(key, _)| (key.name.clone(), None))
            .collect();
        let mut scope = Scope {
            draft,
            steps,
            theories,
            measures: Self {
                names,
                ..Self::default()
            },
        };
        for (_, value) in entries {
            let place = scope.measures.read;
            if scope.read_theory(value) {
                continue;
            }
            if let Some(formula) = scope.input(value) {
                let Self {
                    definitions, names, ..
                } = &mut scope.measures;
                names[place].1 = Some(formula.alias_of().unwrap_or_else(|| {
                    definitions.push(Definition::derived(
                        formula.shape.clone(),
                        move |measured| formula.column(measured),
                    ));
                    definitions.len() - 1
                }));
            }
            scope.measures.read += 1;
        }
        scope.measures
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.names.is_empty()
    }

    /// Each measure that has a name, in the written order, but no theory's predictions.
    pub fn named(&self) -> impl Iterator<Item = (&str, Formula)> {
        self.names
            .iter()
            .filter(|(name, _)| !self.is_predicted(name))
            .filter_map(|(name, index)| Some((name.as_str(), self.alias((*index)?))))
    }

    /// The observers of one trial.
    pub fn probes(&self) -> Vec<Box<dyn Probe>> {
        let probe = |definition: &Definition| match &definition.method {
            Method::Watched(probe) => Some(probe()),
            Method::Derived(_) => None,
        };
        self.definitions.iter().filter_map(probe).collect()
    }

    /// Works out every measure from what the trials gave.
    pub fn evaluate(&self, trials: &[Observed]) -> Measured {
        let stops = trials
            .iter()
            .map(|trial| Some(trial.stop.as_ref()?.0))
            .collect();
        let (mut measured, mut probe) = (
            Measured {
                columns: Vec::new(),
                stops,
            },
            0,
        );
        for definition in &self.definitions {
            let column = match &definition.method {
                Method::Derived(derive) => derive(&measured),
                Method::Watched(_) => {
                    probe += 1;
                    trials
                        .iter()
                        .map(|trial| {
                            trial
                                .data
                                .get(probe - 1)
                                .cloned()
                                .unwrap_or(Datum::Unfinished)
                        })
                        .collect()
                }
            };
            measured.columns.push(column);
        }
        measured
    }
}
