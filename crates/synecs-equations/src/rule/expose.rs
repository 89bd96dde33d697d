//! What can be recorded of a rule, and read by later systems.

use std::sync::Arc;

use synecs_core::{Context, RuleBuilder, Values};
use synecs_scene::Dim;

use super::outside::Reading;
use super::store::Store;
use super::{RuleEquations, WEIGHT};
use crate::graph::{Leaf, PRE, SYNAPSE, Varies};

/// A variable, or a name for an expression.
pub struct Named<'a> {
    pub name: &'a str,
    pub dim: Dim,
    varies: Varies,
    source: Source,
}

#[derive(Clone, Copy)]
enum Source {
    Variable(usize),
    Derived(usize),
}

impl Named<'_> {
    /// A presynaptic variable counts as the synapses', since each sees the spikes after its own delay.
    pub fn is_of_synapses(&self) -> bool {
        self.varies & (SYNAPSE | PRE) != 0
    }
}

impl RuleEquations {
    pub(super) fn named(&self) -> impl Iterator<Item = Named<'_>> {
        let variables = self
            .definition
            .variables
            .iter()
            .enumerate()
            .skip(WEIGHT + 1)
            .map(|(place, variable)| Named {
                name: &variable.name,
                dim: variable.dim,
                varies: variable.owner,
                source: Source::Variable(place),
            });
        variables.chain(
            self.definition
                .derived
                .iter()
                .enumerate()
                .map(|(place, derived)| Named {
                    name: &derived.name,
                    dim: derived.dim,
                    varies: derived.varies,
                    source: Source::Derived(place),
                }),
        )
    }

    /// Whether a column holds its present value, in the rows of its neurons or synapses.
    pub(super) fn is_plain(&self, named: &Named<'_>) -> bool {
        matches!(named.source, Source::Variable(variable) if self.traces[variable].is_none())
            && named.varies != PRE
    }

    /// Exposes the variables of the projections onto one population.
    pub(super) fn expose(&self, rule: &mut RuleBuilder<'_>, stores: &[Arc<Store>]) {
        for named in self.named() {
            let source = named.source;
            let plain = |store: &Store| match source {
                Source::Variable(variable) if self.is_plain(&named) => {
                    Some(store.columns[variable].0.into())
                }
                _ => None,
            };
            if named.is_of_synapses() {
                for store in stores {
                    let own = store.clone();
                    let value = move |context: &Context, synapse: usize| {
                        own.value(
                            context,
                            source,
                            synapse,
                            own.synapses.target_rows(context)[synapse] as usize,
                        )
                    };
                    rule.expose_on_synapses(
                        &store.synapses,
                        named.name,
                        plain(store).unwrap_or_else(|| match source {
                            Source::Variable(variable) if named.varies == SYNAPSE => {
                                Values::encoded(value, store.setter(variable))
                            }
                            _ => Values::computed(value),
                        }),
                    );
                }
                continue;
            }
            let all = stores.to_vec();
            let value = move |context: &Context, row: usize| {
                let id = all[0].synapses.targets().locate(row).1;
                let store = all.iter().find(|store| store.target_ids.contains(&id));
                store.unwrap_or(&all[0]).value(context, source, 0, row)
            };
            let column = plain(&stores[0]).filter(|_| stores.len() == 1);
            rule.expose_on_neurons(
                stores[0].synapses.targets(),
                named.name,
                column.unwrap_or_else(|| Values::computed(value)),
            );
        }
    }
}

impl Store {
    /// A function that stores the present value of a synapse's trace.
    fn setter(
        self: &Arc<Self>,
        variable: usize,
    ) -> impl Fn(&Context, usize, f64) + Send + Sync + use<> {
        let store = self.clone();
        move |context, row, value| {
            let (fall, drift) = store.factors_of(context, variable);
            context.write(store.columns[variable].0)[row] = ((value - drift) / fall) as f32;
        }
    }

    /// The present value at a synapse and its target. One that neurons have does not read `synapse`.
    fn value(&self, context: &Context, source: Source, synapse: usize, target: usize) -> f64 {
        let rule = context.setting(self.setting);
        let row = |varies: Varies| match varies {
            SYNAPSE => synapse,
            PRE => context.wiring(&self.synapses).branch_of(synapse),
            _ => target,
        };
        let variable = |variable: usize| {
            let (column, owner) = self.columns[variable];
            let (fall, drift) = self.factors_of(context, variable);
            f64::from(context.read(column)[row(owner)]) * fall + drift
        };
        match source {
            Source::Variable(place) => variable(place),
            Source::Derived(place) => {
                rule.definition.derived[place]
                    .formula
                    .value(|leaf| match leaf {
                        Leaf::Variable(place) => variable(place),
                        Leaf::Outside(place) => match &self.outside[place] {
                            Reading::Variable(exposed) => {
                                exposed.get(context, row(rule.outside[place].offer.varies))
                            }
                            Reading::Modulator([level, _]) => {
                                context.read(*level)[self.synapses.targets().locate(target).0]
                            }
                        },
                        _ => context.now() as f64 * context.dt(),
                    })
            }
        }
    }
}
