//! Which systems cannot share a projection.

use synecs_core::Rule;
use synecs_core::plan::{Draft, System};
use synecs_scene::{Diagnostic, Fields};

use crate::timing::{RewardStdp, ShortTerm};

/// The rules of which a projection takes one system, and why.
const SOLE: [(&str, &str); 2] = [
    (
        ShortTerm::DOC.name,
        "each would decide what a spike delivers",
    ),
    (RewardStdp::DOC.name, "a synapse has one eligibility"),
];

/// Refuses a second system of such a rule, and names the first.
pub fn check(draft: &Draft, scene: &Fields<'_>) {
    let written = scene.optional("systems").and_then(|systems| systems.node());
    let systems: Vec<&System> = (0..draft.systems.names().count())
        .filter_map(|index| draft.systems.get(index))
        .collect();
    for (place, system) in systems.iter().enumerate() {
        let Some((rule, reason)) = SOLE.iter().find(|sole| sole.0 == system.rule_name) else {
            continue;
        };
        let clash = systems[..place]
            .iter()
            .filter(|other| other.rule_name == *rule)
            .find_map(|other| {
                let shared = system
                    .projections
                    .iter()
                    .find(|index| other.projections.contains(index))?;
                Some((&other.name, &draft.projections.get(*shared)?.name))
            });
        let key = written.and_then(|node| {
            node.entries()
                .iter()
                .find(|entry| entry.0.name == system.name)
        });
        if let Some(((other, projection), (key, _))) = clash.zip(key) {
            let error = Diagnostic::error(format!(
                "the systems `{other}` and `{}` cannot share the projection `{projection}`: both are `{rule}`, and {reason}",
                system.name
            ));
            let help = "keep one of them, or split the synapses into two projections";
            scene
                .whole()
                .reader()
                .report(error.at(&key.span).help(help));
        }
    }
}
