//! The components of a rule on one projection.

use std::ops::Range;

use synecs_core::{Column, Context, RuleBuilder, Setting, Streams, Synapses, sample};
use synecs_scene::Distribution;

use super::outside::Reading;
use super::traces::Trace;
use super::{RuleEquations, WEIGHT};
use crate::graph::{PRE, SYNAPSE, Varies};

/// Smaller values become 0, before they decay into the slow subnormal numbers.
const NEGLIGIBLE: f32 = 1e-20;

pub struct Store {
    pub setting: Setting<RuleEquations>,
    pub synapses: Synapses,
    pub target_ids: Range<u32>,
    /// Each with its owner.
    pub columns: Vec<(Column<f32>, Varies)>,
    /// The step at which the epoch started, in every target's row.
    origin: Column<u64>,
    pub outside: Vec<Reading>,
    /// The random streams of the synapses, the presynaptic neurons and the postsynaptic ones.
    pub streams: [Streams; 3],
}

impl Store {
    /// Each projection has its own postsynaptic variables, since it may see the spikes at its own
    /// time. They draw the numbers of the `first` projection onto the same neurons, and so agree.
    pub fn new(
        equations: &RuleEquations,
        rule: &mut RuleBuilder<'_>,
        (synapses, target_ids): (&Synapses, Range<u32>),
        first: &Synapses,
    ) -> Self {
        let column = |(place, variable): (usize, &crate::definition::Variable)| {
            let suffix = if place < equations.definition.variables.len() {
                ""
            } else {
                ".remainder"
            };
            let name = format!("{}{suffix}", variable.name);
            let column = match variable.owner {
                _ if place == WEIGHT => synapses.weights(),
                SYNAPSE => rule.add_to_synapses(synapses, &name),
                PRE => rule.add_to_branches(synapses, &name),
                _ => rule.add_to_targets(synapses, &name),
            };
            (
                if variable.is_kept {
                    rule.keep(column)
                } else {
                    column
                },
                variable.owner,
            )
        };
        let columns = equations.columns().enumerate().map(column).collect();
        let origin = rule.add_to_targets(synapses, "epoch.start");
        Self {
            setting: rule.setting(),
            columns,
            origin: rule.keep(origin),
            outside: equations
                .outside
                .iter()
                .map(|outside| outside.find(rule, synapses))
                .collect(),
            streams: [(synapses, "synapse"), (synapses, "pre"), (first, "post")]
                .map(|(on, name)| rule.streams(on, name)),
            synapses: synapses.clone(),
            target_ids,
        }
    }

    /// The steps since the epoch started.
    #[inline]
    pub fn elapsed(&self, context: &Context) -> f64 {
        context
            .read(self.origin)
            .first()
            .map_or(0.0, |&origin| context.now().saturating_sub(origin) as f64)
    }

    /// A variable's present fall and drift, which leave one that is no trace as it is.
    pub fn factors_of(&self, context: &Context, variable: usize) -> (f64, f64) {
        let trace = context.setting(self.setting).traces[variable];
        trace.map_or((1.0, 0.0), |trace| {
            trace.after(self.elapsed(context), context.dt())
        })
    }

    /// Gives the variables their starting values, as of now.
    pub fn start(&self, context: &Context) {
        let rule = context.setting(self.setting);
        let variables = rule.definition.variables.iter();
        for (place, (variable, &(column, owner))) in
            variables.zip(&self.columns).enumerate().skip(WEIGHT + 1)
        {
            let (fall, drift) = self.factors_of(context, place);
            let (mut values, stored) = (context.write(column), |value: f64| {
                ((value - drift) / fall) as f32
            });
            if let Distribution::Constant(value) = variable.start {
                values.fill(stored(value));
                continue;
            }
            self.walk(context, owner, true, |sites| {
                self.with_streams(context, owner, sites, |lane, own| {
                    values[sites.of(owner).get(lane)] = stored(sample(
                        &variable.start,
                        &mut own.draws(u64::MAX, place as u64),
                    ));
                });
            });
        }
    }

    /// Starts a new epoch. Traces that do not pass the test hold their present values already.
    pub fn rebase(
        &self,
        context: &Context,
        traces: &[Option<Trace>],
        passes: impl Fn(Column<f32>) -> bool,
    ) {
        let elapsed = self.elapsed(context);
        for (trace, &(column, _)) in traces.iter().zip(&self.columns) {
            if let Some(trace) = trace.filter(|_| passes(column)) {
                let (fall, drift) = trace.after(elapsed, context.dt());
                for value in context.write(column).iter_mut() {
                    *value = flushed((f64::from(*value) * fall + drift) as f32);
                }
            }
        }
        context.write(self.origin).fill(context.now());
    }

    pub fn flush(&self, context: &Context, column: usize) {
        context
            .write(self.columns[column].0)
            .iter_mut()
            .for_each(|value| *value = flushed(*value));
    }

    /// Ends each trial in which a synapse has a variable that is not finite. The engine checks the weights.
    pub fn check(&self, context: &Context) {
        let variables = context.setting(self.setting).definition.variables.iter();
        for (variable, &(column, owner)) in variables.zip(&self.columns).skip(WEIGHT + 1) {
            let values = context.read(column);
            if values
                .iter()
                .fold(true, |all, value| all & value.is_finite())
            {
                continue;
            }
            self.walk(context, SYNAPSE, true, |sites| {
                let value = |lane| values[sites.of(owner).get(lane)];
                for lane in (0..sites.count).filter(|&lane| !value(lane).is_finite()) {
                    let (trial, pre) = self.synapses.source_of(context, sites.branches.get(lane));
                    let (neurons, name) = (self.synapses.targets(), &variable.name);
                    let post = neurons.locate(sites.targets.get(lane)).1;
                    context.fail(trial, || {
                        format!(
                            "`{name}` is {} at the synapse from {pre} to neuron {post} in `{}`",
                            value(lane),
                            neurons.name()
                        )
                    });
                }
            });
        }
    }
}

#[inline(always)]
fn flushed(value: f32) -> f32 {
    if value.abs() < NEGLIGIBLE { 0.0 } else { value }
}
