//! Everything that a scene can name. `list`, `explain` and `docs/reference.md` all come from here.

use synecs_analysis::{GUARD_DOC, RECORDER_DOCS, measure_docs};
use synecs_core::Registry;
use synecs_core::plan::{
    ACTION_DOCS, BACKGROUND_DOC, CONNECT_DOCS, POPULATION_DOC, PROJECTION_DOC, REPETITIONS_DOC,
    SYSTEM_DOC,
};
use synecs_models::RECEPTOR_DOCS;
use synecs_scene::{DISTRIBUTIONS, Doc};

use super::edit::VARIANT_DOC;
use super::expect::EXPECTATION_DOC;
use super::plot_docs::PLOT_DOCS;
use super::points::RANGE_DOCS;
use crate::load::scene::SCENE_DOC;

/// The sections' titles and entries.
pub(crate) fn sections(registry: &Registry) -> Vec<(&'static str, Vec<Doc>)> {
    vec![
        (
            "Parts of a scene",
            vec![
                SCENE_DOC,
                POPULATION_DOC,
                BACKGROUND_DOC,
                PROJECTION_DOC,
                SYSTEM_DOC,
                GUARD_DOC,
                REPETITIONS_DOC,
            ],
        ),
        ("Neurons", registry.neuron_models().copied().collect()),
        ("Receptors", RECEPTOR_DOCS.to_vec()),
        ("Injected currents", synecs_models::INJECTION_DOCS.to_vec()),
        ("Spike sources", registry.sources().copied().collect()),
        ("Rules", registry.rules().copied().collect()),
        ("Connections", CONNECT_DOCS.to_vec()),
        ("Distributions", DISTRIBUTIONS.to_vec()),
        ("Timeline", ACTION_DOCS.to_vec()),
        ("Recorders", RECORDER_DOCS.to_vec()),
        (
            "Experiments",
            [&[VARIANT_DOC][..], &RANGE_DOCS, &[EXPECTATION_DOC]].concat(),
        ),
        ("Measures", measure_docs()),
        ("Theories", synecs_theory::theory_docs()),
        ("Plots", PLOT_DOCS.to_vec()),
    ]
}

/// The text of `docs/reference.md`.
pub(crate) fn markdown(registry: &Registry) -> String {
    let mut text = String::from(
        "# Reference\n\nEverything that a scene can name. `synecs explain NAME` prints one entry, and \
         `synecs list --markdown` prints this page.\n",
    );
    for (title, docs) in sections(registry) {
        text += &format!("\n## {title}\n");
        docs.iter()
            .for_each(|doc| text += &format!("\n{}\n", doc.to_markdown().trim_end()));
    }
    text
}
