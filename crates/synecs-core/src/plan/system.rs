//! Reading a system.

use std::any::Any;

use synecs_scene::{Diagnostic, Dim, Doc, Field, Fields, Reader, Value};

use super::registry::{AnyFields, Recipe, Registry, RuleEntry};
use super::target::RuleTarget;
use super::timing::{Acts, Timing};
use super::variable::Variable;
use super::{Entries, Population, Projection};

/// The fields of a system.
pub const SYSTEM_DOC: Doc = Doc::new("System", "Puts a rule on projections or populations.")
    .details(
        "Only the systems that are listed run, in their written order. Any of them can share a projection. \
         While a system is disabled it changes no weight, but its traces keep following the spikes.",
    )
    .fields(&[
        Field::required("on", "name, or a list of names", "Projections, or populations for a rule on neurons."),
        Field::required("rule", "rule", "A rule, such as `Stdp(…)`."),
        Field::optional("every", "time", "A periodic rule runs at the multiples of this time."),
        Field::with_default("enabled", "true or false", "true", "Whether it is on at the start."),
    ])
    .example(r#""norm": (on: "ff", every: "1 s", rule: Normalization(total: "50 nS"))"#);

/// A checked system.
#[derive(Clone)]
#[non_exhaustive]
pub struct System {
    /// Its name.
    pub name: String,
    /// The name of its rule.
    pub rule_name: &'static str,
    /// The projections that it is on.
    pub projections: Vec<usize>,
    /// The populations that it is on, or that its projections end on.
    pub populations: Vec<usize>,
    /// When it runs.
    pub timing: Timing,
    /// The steps between its periodic runs.
    pub every: Option<u64>,
    /// Whether it is on at the start.
    pub enabled: bool,
    pub(crate) runs_while_disabled: bool,
    pub(crate) moves_weights: bool,
    pub(crate) fields: AnyFields,
    pub(crate) recipe: Recipe,
    pub(super) variables: Vec<Variable>,
    pub(super) params: Vec<String>,
}

impl System {
    pub(super) fn read(
        name: &str,
        value: Value<'_>,
        registry: &Registry,
        populations: &Entries<Population>,
        projections: &Entries<Projection>,
    ) -> Option<Self> {
        let fields = value.fields(&SYSTEM_DOC)?;
        let enabled = fields.get("enabled").boolean();
        let every = fields
            .optional("every")
            .map(|every| every.positive().steps());
        let names: Vec<_> = registry.rules.iter().map(|entry| entry.doc.name).collect();
        let entry = &registry.rules[fields.get("rule").variant(&names)?];
        let rule_fields = fields.get("rule").fields(&entry.doc);
        let Some(on) = read_on(fields.get("on"), entry, populations, projections) else {
            check_without_target(entry, &rule_fields?);
            return None;
        };
        let (on_projections, on_populations) = if entry.acts == Acts::OnProjections {
            let mut targets: Vec<_> = on
                .iter()
                .filter_map(|&index| Some(projections.get(index)?.to.population))
                .collect();
            targets.sort_unstable();
            targets.dedup();
            (on, targets)
        } else {
            (Vec::new(), on)
        };

        let chosen: Vec<_> = on_projections
            .iter()
            .filter_map(|&index| projections.get(index))
            .collect();
        let weight = chosen
            .first()
            .map_or(Dim::NONE, |projection| projection.dim);
        if let Some(other) = chosen.iter().find(|projection| projection.dim != weight) {
            let (first, other) = (&chosen[0].name, &other.name);
            return fields.get("on").fail(format!("the weights of `{first}` and `{other}` have different units, so one rule cannot serve both"));
        }
        let targets = on_populations
            .iter()
            .filter_map(|&index| populations.get(index))
            .collect();
        let rule = (entry.read)(
            &rule_fields?,
            &RuleTarget {
                weight,
                projections: chosen,
                populations: targets,
                everyone: Some(populations),
            },
        )?;

        let rule_name = entry.doc.name;
        let every = match (rule.timing.is_periodic(), every, rule.default_every) {
            (true, Some(every), _) => Some(every?),
            (true, None, Some(default)) => {
                Some(((default / value.reader().dt() + 1e-6) as u64).max(1))
            }
            (true, None, None) => {
                let error = Diagnostic::error(format!(
                    "`{rule_name}` runs periodically, so the system needs `every`"
                ));
                return value
                    .fail_with(error.help("add, for example, `every: \"1 s\"` beside `on`"));
            }
            (false, Some(_), _) => {
                return fields.get("every").fail(format!(
                    "`{rule_name}` runs at spikes, so it takes no `every`"
                ));
            }
            (false, None, _) => None,
        };
        Some(Self {
            name: name.into(),
            rule_name,
            projections: on_projections,
            populations: on_populations,
            timing: rule.timing,
            runs_while_disabled: rule.runs_while_disabled,
            moves_weights: rule.moves_weights,
            every,
            enabled: enabled?,
            fields: rule.fields,
            recipe: rule.recipe,
            variables: rule.variables,
            params: Vec::new(),
        })
    }

    /// Its rule's fields at the start.
    pub fn fields(&self) -> &dyn Any {
        &*self.fields
    }

    /// Lists the rule's variables with the neurons and synapses that have them.
    pub(super) fn lend_variables(
        &self,
        populations: &mut Entries<Population>,
        projections: &mut Entries<Projection>,
    ) {
        for variable in &self.variables {
            let variable = Variable {
                name: format!("{}.{}", self.name, variable.name),
                ..variable.clone()
            };
            for &index in if variable.of_neurons {
                &self.populations
            } else {
                &self.projections
            } {
                let list = match variable.of_neurons {
                    true => populations.entries[index]
                        .1
                        .as_mut()
                        .map(|owner| &mut owner.variables),
                    false => projections.entries[index]
                        .1
                        .as_mut()
                        .map(|owner| &mut owner.variables),
                };
                list.into_iter()
                    .for_each(|list| list.push(variable.clone()));
            }
        }
    }
}

/// Reports the faults in a rule's fields although its target has one of its own. The weights are
/// taken to have the dimension that fits the fields best.
fn check_without_target(entry: &RuleEntry, fields: &Fields<'_>) {
    let read = |fields: &Fields<'_>, weight| {
        let target = RuleTarget {
            weight,
            projections: Vec::new(),
            populations: Vec::new(),
            everyone: None,
        };
        (entry.read)(fields, &target);
    };
    let (reader, node) = (fields.whole().reader(), fields.whole().node());
    let faults = |weight: &Dim| {
        let trial = Reader::new(reader.params().clone(), reader.dt());
        if let Some(fields) = node.and_then(|node| trial.value(node, "rule").fields(&entry.doc)) {
            read(&fields, *weight);
        }
        trial.take_diagnostics().iter().count()
    };
    let weights = [Dim::NONE, Dim::CONDUCTANCE, Dim::VOLTAGE, Dim::CURRENT];
    if let Some(weight) = weights.into_iter().min_by_key(faults) {
        read(fields, weight);
    }
}

fn read_on(
    on: Value<'_>,
    entry: &RuleEntry,
    populations: &Entries<Population>,
    projections: &Entries<Projection>,
) -> Option<Vec<usize>> {
    let rule = entry.doc.name;
    let find = |value: Value<'_>| {
        let name = value.text()?;
        match entry.acts {
            Acts::OnProjections if populations.contains(name) => value.fail_with(
                Diagnostic::error(format!(
                    "`{rule}` acts on projections, but `{name}` is a population"
                ))
                .suggest(name, projections.names()),
            ),
            Acts::OnProjections => Some(projections.find(name, value)?.0),
            Acts::OnPopulations if projections.contains(name) => value.fail(format!(
                "`{rule}` acts on populations, but `{name}` is a projection"
            )),
            Acts::OnPopulations => match populations.find(name, value)? {
                (_, found) if found.is_source => value.fail(format!(
                    "`{rule}` acts on neurons, but `{name}` is a spike source"
                )),
                (index, _) => Some(index),
            },
        }
    };
    on.node()?;
    let values = on.one_or_many();
    let found: Vec<_> = values.iter().map(|value| find(*value)).collect();
    let found: Vec<usize> = found.into_iter().collect::<Option<_>>()?;
    match (1..found.len()).find(|&at| found[..at].contains(&found[at])) {
        Some(at) => values[at].fail("this is listed twice"),
        None if found.is_empty() => on.fail("`on` names nothing"),
        None => Some(found),
    }
}
