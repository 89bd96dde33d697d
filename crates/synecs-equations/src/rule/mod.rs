//! A rule from equations: its fields, and the systems that it adds.
//!
//! A variable that decays on its own is a [`Trace`], which costs nothing between spikes. [`spikes`]
//! runs the statements at spikes, where it can by way of [`deferred`]. [`clocked`] steps the other
//! equations and runs the periodic statements.

mod catch_up;
mod clocked;
mod deferred;
mod expose;
mod history;
mod outside;
mod postponed;
mod sites;
mod spikes;
mod store;
mod traces;
mod update;

use std::ops::Range;
use std::sync::Arc;

use outside::Outside;
use store::Store;
use synecs_core::{Access, Bounds, Rule, RuleBuilder, RuleTarget, Timing, Variable};
use synecs_scene::{Diagnostic, Dim, Distribution, Doc, Field, Fields, Value};
use traces::Trace;

use crate::definition::{Definition, Statement};
use crate::graph::{POST, PRE, RECEPTOR, SUM, SYNAPSE, Varies};
use crate::read::source::{CONSTANTS, EQUATIONS, FILE, KEEP, METHOD, with_fields};
use crate::read::{Draft, Moment, all};

/// The first variable.
const WEIGHT: usize = 0;
/// Who has variables, in the order in which an update writes them. Each reads only later ones.
const OWNERS: [Varies; 3] = [SYNAPSE, PRE, POST];

pub struct RuleEquations {
    definition: Definition,
    /// For each variable that is one.
    traces: Vec<Option<Trace>>,
    /// The variables with any other equation. Each has a column after the variables' own, for what
    /// rounding has dropped.
    stepped: Vec<usize>,
    /// The steps between two advances of those.
    step: u64,
    on_pre: Vec<Statement>,
    on_post: Vec<Statement>,
    periodic: Vec<Statement>,
    bounds: (f64, f64),
    outside: Vec<Outside>,
    /// The ids that each projection ends on.
    target_ids: Vec<Range<u32>>,
}

impl Rule for RuleEquations {
    const DOC: Doc = Doc::new("Equations", "A rule that is written as equations and statements.")
        .details(
            "They can use the weight `w`, the rule's variables, the time `t`, the target neuron's variables such as `post.v`, \
             a modulator's `name.level`, an earlier system's `name.variable`, and `sum(…)` and `mean(…)` over the synapses \
             onto a neuron. Its variables and named expressions can be recorded. [Equations](equations.md) describes the language.",
        )
        .fields(&[
            FILE,
            CONSTANTS,
            Field::optional("synapse", "map", "The starting value of each variable that a synapse has besides `w`. That also gives its unit."),
            Field::optional("pre", "map", "The presynaptic neuron's variables, with their starting values."),
            Field::optional("post", "map", "The postsynaptic neuron's variables, with their starting values."),
            EQUATIONS,
            Field::optional("on_pre", "statements", "What follows a presynaptic spike, once it is sent on."),
            Field::optional("on_post", "statements", "What follows a postsynaptic spike."),
            Field::optional("periodic", "statements", "What happens at the multiples of the system's `every`."),
            Field::optional("w_min", "the weight's", "The lower bound, applied after the statements or the step that changed `w`."),
            Field::optional("w_max", "the weight's", "The upper bound."),
            Field::optional("step", "time", "The time step of the equations that are no plain decay; the scene's `dt` by default."),
            METHOD,
            KEEP,
        ])
        .example(
            "Equations(\n    pre: { \"x\": 0 }, post: { \"y\": 0 },\n    \
             equations: \"dx/dt = -x / 20 ms; dy/dt = -y / 20 ms\",\n    \
             on_pre: \"w -= 0.015 * w * y; x += 1\",\n    on_post: \"w += 0.01 * (5 nS - w) * x; y += 1\",\n)",
        );
    const TIMING: Timing = Timing::SpikesAndPeriodic;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Self> {
        // Without a target, which has its own error, nobody knows what the names mean.
        target.everyone()?;
        with_fields(fields, &Self::DOC, |fields| {
            Self::read_whole(fields, target)
        })
    }

    fn timing(&self) -> Timing {
        let acts_between =
            !(self.on_pre.is_empty() && self.on_post.is_empty() && self.stepped.is_empty());
        match (acts_between, self.periodic.is_empty()) {
            (_, true) => Timing::Spikes,
            (true, false) => Timing::SpikesAndPeriodic,
            (false, false) => Timing::Periodic,
        }
    }

    fn runs_while_disabled(&self) -> bool {
        true
    }

    fn variables(&self) -> Vec<Variable> {
        let variable = |named: expose::Named<'_>| {
            let (variable, is_one_column) = match named.is_of_synapses() {
                true => (Variable::of_synapses(named.name, named.dim), true),
                false => (
                    Variable::of_neurons(named.name, named.dim),
                    self.target_ids.len() == 1,
                ),
            };
            match self.is_plain(&named) && is_one_column {
                true => variable,
                false => variable.allowing(Access::Value),
            }
        };
        self.named().map(variable).collect()
    }

    fn build(&self, rule: &mut RuleBuilder<'_>) {
        let projections = rule.projections();
        for neurons in rule.populations() {
            let all = projections.iter().zip(&self.target_ids);
            let onto: Vec<_> = all
                .filter(|(synapses, _)| synapses.targets().name() == neurons.name())
                .collect();
            let store = |&(synapses, ids): &(_, &Range<u32>)| {
                Arc::new(Store::new(self, rule, (synapses, ids.clone()), onto[0].0))
            };
            let stores: Vec<_> = onto.iter().map(store).collect();
            self.expose(rule, &stores);
            for store in &stores {
                let system = spikes::AtSpikes::new(store.clone(), rule.is_alone(&store.synapses));
                rule.add_synapse_system(&store.synapses, system);
            }
            rule.add_system(clocked::Clocked::new(self, stores));
        }
    }
}

impl RuleEquations {
    fn read_whole(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Self> {
        let bounds = Bounds::read(fields, target, f64::NEG_INFINITY);
        let step = fields
            .optional("step")
            .map_or(Some(1), |step| step.positive().steps());
        let (mut draft, outside) = (Draft::new(fields, true)?, outside::on_offer(target));
        draft.offers = outside
            .iter()
            .map(|outside| outside.offer.clone())
            .collect();
        draft.add_variable("w", target.weight, SYNAPSE, Distribution::Constant(0.0));
        draft.definition.variables[WEIGHT].is_kept = true;
        let sections = ["synapse", "pre", "post"].into_iter().zip(OWNERS);
        all(sections.map(|(field, owner)| draft.declare(field, owner, read_start)))?;
        draft.read_equations()?;

        // Projections hear a neuron's spike one after another, so no sum over them would be whole.
        let shares_targets = target.projections().len() > target.populations().len();
        let [on_pre, on_post, periodic] = [
            Moment {
                field: "on_pre",
                writes: SYNAPSE | PRE,
                banned: SUM | RECEPTOR,
            },
            Moment {
                field: "on_post",
                writes: SYNAPSE | POST,
                banned: if shares_targets { SUM } else { 0 },
            },
            Moment {
                field: "periodic",
                writes: SYNAPSE | PRE | POST,
                banned: 0,
            },
        ]
        .map(|moment| draft.read_statements(moment));

        let traces = Trace::find(&mut draft.definition);
        let stepped: Vec<_> = draft
            .definition
            .moving()
            .filter(|&variable| traces[variable].is_none())
            .collect();
        all(OWNERS.map(|owner| draft.check_method(draft.definition.owned_by(owner, &stepped))))?;
        if let Some(idle) = ["step", "method"]
            .into_iter()
            .find_map(|name| fields.optional(name))
            && stepped.is_empty()
        {
            return idle.fail(format!(
                "`{}` has no effect: every equation here is solved exactly, at spikes",
                idle.label()
            ));
        }
        let rule = Self {
            traces,
            stepped,
            step: step?,
            on_pre: on_pre?,
            on_post: on_post?,
            periodic: periodic?,
            bounds: bounds?.range(),
            outside: draft
                .taken
                .iter()
                .map(|&place| outside[place].clone())
                .collect(),
            target_ids: target
                .projections()
                .iter()
                .map(|projection| projection.to.ids.clone())
                .collect(),
            definition: draft.finish()?,
        };
        if [&rule.on_pre, &rule.on_post, &rule.periodic]
            .iter()
            .all(|statements| statements.is_empty())
            && rule.definition.moving().next().is_none()
            && rule.definition.derived.is_empty()
        {
            let error = Diagnostic::error("this rule does nothing");
            return fields.whole().fail_with(error.help(
                "give it `on_pre`, `on_post`, `periodic` or `equations`, or a `file` that has them",
            ));
        }
        Some(rule)
    }

    /// The variable that each column is for.
    fn columns(&self) -> impl Iterator<Item = &crate::definition::Variable> {
        let variables = &self.definition.variables;
        variables
            .iter()
            .chain(self.stepped.iter().map(|&variable| &variables[variable]))
    }
}

/// Each entity draws its starting value alone.
fn read_start(value: Value<'_>, dim: Dim) -> Option<Distribution> {
    match value.distribution(dim)? {
        Distribution::Mix(_) | Distribution::Each(_) => value.fail(
            "a rule's variable starts from one value, or from `Uniform`, `Normal` or `LogNormal`",
        ),
        distribution => Some(distribution),
    }
}
