//! How a scene's rate units and rules must fit together.

use synecs_core::plan::{Draft, Network, Population, Projection, System};
use synecs_core::{Timing, format_time};
use synecs_scene::{Diagnostic, Fields, Value};

use crate::rates::components::KILO;
use crate::rates::network::{RateUnit, feedforward_order};
use crate::rates::rules::term_of;
use crate::rates::term::{Law, Signal, Term};

/// A network's entries, whether it is still being read or complete.
pub struct Parts<'a> {
    pub populations: Vec<&'a Population>,
    pub projections: Vec<&'a Projection>,
    pub systems: Vec<&'a System>,
}

impl<'a> Parts<'a> {
    /// A draft's, if all of them have loaded.
    pub fn of_draft(draft: &'a Draft) -> Option<Self> {
        Some(Self {
            populations: draft.populations.all()?,
            projections: draft.projections.all()?,
            systems: draft.systems.all()?,
        })
    }

    /// A whole network's.
    pub fn of_network(network: &'a Network) -> Self {
        Self {
            populations: network.populations.iter().collect(),
            projections: network.projections.iter().collect(),
            systems: network.systems.iter().collect(),
        }
    }

    /// The systems that act on a population's synapses with a term that passes a test.
    fn acting_on(&self, population: usize, test: fn(&Term) -> bool) -> Vec<&'a System> {
        let acts = |system: &&System| {
            system.populations.contains(&population) && term_of(system.fields()).is_some_and(test)
        };
        self.systems.iter().copied().filter(acts).collect()
    }
}

/// An entry as it is written.
#[derive(Clone, Copy)]
struct Entry<'a>(Value<'a>);

impl<'a> Entry<'a> {
    fn all(scene: &Fields<'a>, section: &str) -> Vec<Self> {
        let entries = scene.optional(section).and_then(Value::map);
        let entries = entries.into_iter().flatten();
        entries.map(|(_, value)| Self(value)).collect()
    }

    fn field(self, name: &'a str) -> Option<Value<'a>> {
        Some(self.0.reader().value(self.0.node()?.get(name)?, name))
    }

    /// Reports at a field, or at the entry where that has no name.
    fn refuse(self, field: &'a str, message: String, help: &str) -> Option<()> {
        let place = self.field(field).unwrap_or(self.0);
        place.fail_with(Diagnostic::error(message).help(help))
    }
}

pub fn check(draft: &Draft, scene: &Fields<'_>) {
    let Some(parts) = Parts::of_draft(draft) else {
        return;
    };
    for (system, entry) in parts.systems.iter().zip(Entry::all(scene, "systems")) {
        match term_of(system.fields()) {
            Some(term) => check_term(&parts, system, term, entry),
            None => check_other_rule(&parts, system, entry),
        };
    }
    let projections = parts.projections.iter();
    for (projection, entry) in projections.zip(Entry::all(scene, "projections")) {
        check_projection(&parts, projection, entry);
    }
    let entries = Entry::all(scene, "populations");
    for (population, entry) in parts.populations.iter().zip(&entries) {
        if population.carries_rates && !population.background.is_empty() {
            let message = format!("`{}` carries rates, so it takes no spikes", population.name);
            entry.refuse("background", message, "give it a `baseline` instead");
        }
    }
    let follows_at_once = |population: usize| {
        let unit = parts.populations[population].fields().downcast_ref();
        unit.is_some_and(|unit: &RateUnit| unit.tau.is_none())
    };
    if let Err(looped) = feedforward_order(entries.len(), &parts.projections, follows_at_once) {
        let name = &parts.populations[looped].name;
        entries[looped].refuse(
            "model",
            format!("the rate of `{name}` depends on itself without any lag"),
            "give a `RateUnit` in the loop a `tau`",
        );
    }
}

fn check_projection(parts: &Parts<'_>, projection: &Projection, entry: Entry<'_>) -> Option<()> {
    let [from, to] =
        [&projection.from, &projection.to].map(|part| parts.populations[part.population]);
    if from.carries_rates != to.carries_rates {
        let (rates, spikes) = if from.carries_rates {
            (from, to)
        } else {
            (to, from)
        };
        return entry.refuse(
            "to",
            format!(
                "`{}` carries rates, but `{}` spikes",
                rates.name, spikes.name
            ),
            "`RateInput` goes with `RateUnit`; with spikes they are `Poisson` and `LinearPoisson`",
        );
    }
    if to.carries_rates && to.is_source {
        let message = format!("`{}` is an input, so no projection can end on it", to.name);
        let help = "a `RateUnit` with `gain: 0` keeps to its `baseline`";
        return entry.refuse("to", message, help);
    }
    for field in ["delay", "dendritic_delay", "release_probability"] {
        if to.carries_rates && entry.field(field).is_some() {
            let message = format!("a projection between rate units has no `{field}`");
            entry.refuse(field, message, "leave it out; a unit's `tau` gives a lag");
        }
    }
    Some(())
}

fn check_other_rule(parts: &Parts<'_>, system: &System, entry: Entry<'_>) -> Option<()> {
    let mut targets = system.populations.iter().map(|&at| parts.populations[at]);
    let rates = targets.find(|target| target.carries_rates)?;
    if system.timing == Timing::Periodic && !system.projections.is_empty() {
        return Some(());
    }
    entry.refuse(
        "on",
        format!(
            "`{}` needs spikes, but `{}` carries rates",
            system.rule_name, rates.name
        ),
        "`Hebbian`, `Bcm` and `TargetScaling` are among the rules that work on rates",
    )
}

fn check_term(parts: &Parts<'_>, system: &System, term: &Term, entry: Entry<'_>) -> Option<()> {
    let rule = system.rule_name;
    if let Some((every, steps)) = entry.field("every").zip(system.every) {
        let time = steps as f64 * every.reader().dt();
        if term.is_on_rates {
            return every
                .fail("between rate units this rule acts all the time, so it takes no `every`");
        } else if time > term.tau * KILO / 10.0 {
            let most = format_time(term.tau * KILO / 10.0);
            every.warn(format!(
                "this is too long for the rule's `tau`; use {most} or less"
            ));
        }
    }
    for &at in &system.projections {
        let projection = parts.projections[at];
        let (from, to) = (projection.from.population, projection.to.population);
        let (name, target) = (&projection.name, &parts.populations[to].name);
        if term.uses_theta() && parts.acting_on(to, Term::is_threshold).is_empty() {
            let fields = match rule {
                "Bcm" => ", follows: SquaredRate, target_rate: \"5 Hz\"",
                "Gated" => ", follows: Product",
                _ => "",
            };
            return entry.refuse(
                "rule",
                format!("`{rule}` reads `theta`, but no system gives `{target}` one"),
                &format!(
                    "add, for example, `\"threshold\": (on: \"{name}\", rule: SlidingThreshold(tau: \"1 min\", start: \"5 Hz\"{fields}))`"
                ),
            );
        }
        let rivals = match term.law {
            Law::Threshold { .. } => parts.acting_on(to, Term::is_threshold),
            Law::TwoFactorHomeostasis { .. } => parts.acting_on(to, Term::is_factor),
            _ => Vec::new(),
        };
        if let Some(first) = rivals.first().filter(|first| first.name != system.name) {
            let first = &first.name;
            return entry.refuse(
                "on",
                format!("a neuron has one `{rule}`, and `{target}` has that of `{first}`"),
                &format!("list all the projections in the `on` of `{first}`"),
            );
        }
        if matches!(term.law, Law::TwoFactorHebbian { .. })
            && let Some(other) = parts.acting_on(to, Term::is_factor).first()
            && !other.projections.contains(&at)
        {
            let other = &other.name;
            let message = format!("`{other}` moves the `h` of `{target}`, but is not on `{name}`");
            return entry.refuse("on", message, &format!("add `{name}` to its `on`"));
        }
        let is_gated = |term: &Term| matches!(term.law, Law::Gated { .. });
        if matches!(term.law, Law::Threshold { follows, .. } if follows == Signal::Product)
            && !term.is_on_rates
            && parts.acting_on(to, is_gated).len() != 1
        {
            let message = "with spikes, `Product` takes the input rates from a `Gated` rule".into();
            return entry.refuse("rule", message, &format!("put exactly one on `{name}`"));
        }
        if term.uses_covariance() && term.is_on_rates && !parts.populations[from].is_source {
            return entry.refuse(
                "rule",
                format!("only a `RateInput` has a covariance, and `{name}` starts at a `RateUnit`"),
                "leave `covariance` out",
            );
        }
    }
    Some(())
}
