//! A neuron from equations: its fields.

mod program;
mod system;

use synecs_core::{
    Access, Model, PopulationBuilder, PopulationSystem, Receptor, ReceptorKind, Variable,
};
use synecs_scene::{Diagnostic, Dim, Doc, Field, Fields};

use crate::definition::{Definition, Statement};
use crate::graph::{Node, POST};
use crate::read::source::{CONSTANTS, EQUATIONS, FILE, KEEP, METHOD, with_fields};
use crate::read::{Draft, Moment, Part, all};

pub struct NeuronEquations {
    definition: Definition,
    /// Each receptor's variable and kind.
    receptors: Vec<(usize, ReceptorKind)>,
    threshold: Option<Node>,
    /// Without one, it fires only where the threshold's condition turns true.
    reset: Option<Vec<Statement>>,
    refractory: u64,
    held: Vec<usize>,
}

const RESET: Moment = Moment {
    field: "reset",
    writes: POST,
    banned: 0,
};

impl Model for NeuronEquations {
    const DOC: Doc = Doc::new("Equations", "A neuron that is written as equations.")
        .details(
            "In each step the equations advance, input to voltages is added, and the neuron fires where `threshold` holds. \
             Its variables and named expressions can be recorded. [Equations](equations.md) describes the language.",
        )
        .fields(&[
            FILE,
            CONSTANTS,
            Field::optional("variables", "map", "Each variable's starting value, or a distribution. That also gives its unit."),
            EQUATIONS,
            Field::optional("receptors", "list of names", "The variables that spikes add their weights to."),
            Field::optional("threshold", "condition", "When it fires. Without one it never does."),
            Field::optional("reset", "statements", "What follows a spike. Without it, the neuron fires only when `threshold` turns true."),
            Field::with_default("refractory", "time", "\"0 ms\"", "How long it cannot fire after a spike."),
            Field::optional("hold", "list of names", "The variables that stand still while it is refractory; by default `v`, if there is a `reset`."),
            METHOD,
            KEEP,
        ])
        .example(
            "Equations(\n    constants: { \"tau\": \"20 ms\", \"v_rest\": \"-60 mV\" },\n    \
             variables: { \"v\": \"v_rest\", \"exc\": \"0 nS\", \"theta\": \"-50 mV\" },\n    \
             equations: \"\n        tau * dv/dt = v_rest - v + exc * (0 mV - v) / 10 nS\n        dexc/dt = -exc / 5 ms\n        \
             dtheta/dt = (-50 mV - theta) / 100 ms\n    \",\n    \
             receptors: [\"exc\"], threshold: \"v >= theta\", reset: \"v = v_rest; theta += 2 mV\",\n)",
        );
    const IS_SOURCE: bool = false;

    fn read(fields: &Fields<'_>, size: u32) -> Option<Self> {
        with_fields(fields, &Self::DOC, |fields| Self::read_whole(fields, size))
    }

    fn receptors(&self) -> Vec<Receptor> {
        let receptor = |&(variable, kind): &(usize, _)| {
            Receptor::new(&self.definition.variables[variable].name, kind)
        };
        self.receptors.iter().map(receptor).collect()
    }

    fn variables(&self) -> Vec<Variable> {
        let Definition {
            variables, derived, ..
        } = &self.definition;
        let variables = variables
            .iter()
            .map(|variable| Variable::of_neurons(&variable.name, variable.dim));
        variables
            .chain(derived.iter().map(|derived| {
                let access = derived
                    .formula
                    .as_variable()
                    .map_or(Access::Value, |_| Access::Write);
                Variable::of_neurons(&derived.name, derived.dim).allowing(access)
            }))
            .collect()
    }

    fn build(&self, population: &mut PopulationBuilder<'_>) -> impl PopulationSystem {
        system::Integrate::new(self, population)
    }
}

impl NeuronEquations {
    fn read_whole(fields: &Fields<'_>, size: u32) -> Option<Self> {
        let refractory = fields.get("refractory").steps();
        let mut draft = Draft::new(fields, false)?;
        draft.declare("variables", POST, |value, dim| {
            value.distribution_for(dim, size.into())
        })?;
        draft.read_equations()?;
        let threshold = fields
            .optional("threshold")
            .map(|threshold| draft.condition(&Part::of(threshold)?, POST));
        let reset = fields
            .optional("reset")
            .map(|_| draft.read_statements(RESET));
        let held = match fields.optional("hold") {
            Some(_) => draft.listed("hold"),
            None => Some(
                draft
                    .variable("v")
                    .filter(|_| reset.is_some())
                    .into_iter()
                    .collect(),
            ),
        };
        let holds_nothing =
            fields.optional("hold").is_none() && held.as_ref().is_some_and(Vec::is_empty);
        if holds_nothing && reset.is_some() && refractory.is_some_and(|steps| steps > 0) {
            fields.get("refractory").warn(
                "no variable stands still while the neuron is refractory, since none is named `v`; \
                 list the potential in `hold`, or write `hold: []`",
            );
        }
        let receptors = read_receptors(fields, &draft);
        draft.check_method(draft.definition.moving().collect())?;
        match ["reset", "refractory", "hold"]
            .into_iter()
            .find_map(|name| fields.optional(name))
        {
            Some(idle) if threshold.is_none() => {
                return idle.fail(format!(
                    "`{}` needs a `threshold`, without which the neuron never fires",
                    idle.label()
                ));
            }
            None if threshold.is_none() && draft.definition.variables.is_empty() => {
                return fields
                    .whole()
                    .fail("`Equations` needs `variables`, or a `file` that has them");
            }
            _ => {}
        }
        Some(Self {
            receptors: receptors?,
            threshold: threshold.map_or(Some(None), |threshold| threshold.map(Some))?,
            reset: reset.map_or(Some(None), |reset| reset.map(Some))?,
            refractory: refractory?,
            held: held?,
            definition: draft.finish()?,
        })
    }
}

fn read_receptors(fields: &Fields<'_>, draft: &Draft<'_>) -> Option<Vec<(usize, ReceptorKind)>> {
    // Where a conductance drives the potential is up to the equations.
    let kinds = [
        ReceptorKind::Delta,
        ReceptorKind::Current,
        ReceptorKind::Conductance(0.0),
        ReceptorKind::Number,
    ];
    all(draft
        .listed("receptors")?
        .into_iter()
        .enumerate()
        .map(|(place, variable)| {
            let dim: Dim = draft.definition.variables[variable].dim;
            let kind = kinds
                .into_iter()
                .find(|kind| kind.dim() == dim)
                .or_else(|| {
                    let error = Diagnostic::error(format!("a receptor cannot be {}", dim.noun()));
                    fields.get("receptors").one_or_many()[place].fail_with(
                        error.help(
                            "a weight is a voltage, a current, a conductance or a plain number",
                        ),
                    )
                });
            Some((variable, kind?))
        }))
}
