//! What the report says, and in which order.

mod html;
mod results;

use html::{Finished, Page};
use synecs_tables::results::{Network, SUMMARY, Summary};

use crate::experiment::Experiment;
use crate::figure::text::{self, count, counted, quantity};
use crate::plot;
use crate::run::{Run, Topic};

pub fn compose(
    run: Option<&Run>,
    experiment: Option<&Experiment>,
    variants: &[(&str, Run)],
    scene: &str,
) -> Finished {
    let nothing = Experiment::default();
    let experiment = experiment.unwrap_or(&nothing);
    let summary = run.map(|run| &run.summary);
    let mut page = Page::default();
    headline(&mut page, run, experiment);
    for (prefix, summary) in summary
        .map(|summary| (String::new(), summary))
        .into_iter()
        .chain(
            variants
                .iter()
                .map(|(label, run)| (format!("{label}: "), &run.summary)),
        )
    {
        remarks(&mut page, &prefix, summary);
    }
    experiment
        .notes
        .iter()
        .for_each(|note| page.text("p", "note", note));

    if !experiment.failed_points.is_empty() {
        page.text(
            "p",
            "alarm",
            &format!(
                "{} did not finish.",
                counted(experiment.failed_points.len(), "point")
            ),
        );
    }
    if !experiment.figures.is_empty() {
        page.section("Figures");
        page.figures(&experiment.figures);
    }
    if !experiment.expectations.is_empty() {
        results::expectations(&mut page, &experiment.expectations);
    }
    if !experiment.measures.is_empty() {
        results::measures(&mut page, &experiment.measures);
    }
    if !experiment.failed_points.is_empty() {
        page.section("Failed points");
        let rows = experiment
            .failed_points
            .iter()
            .map(|point| vec![(&point.label).into(), (&point.reason).into()]);
        page.table(&["Point", "Reason"], rows, "experiment.json");
    }

    if let Some(network) = run.map(|run| &run.network).or(experiment.network.as_ref()) {
        describe_network(&mut page, network);
    } else if let Some((label, first)) = variants.first() {
        describe_network(&mut page, &first.network);
        page.text(
            "p",
            "aside",
            &format!("The network and its numbers are those of the variant “{label}”."),
        );
    }
    if let Some(run) = run {
        run_figures(&mut page, run);
    }
    if !variants.is_empty() {
        results::variants(&mut page, variants, &experiment.measures);
    }
    provenance(&mut page, summary, experiment, scene);

    let titles = [
        Some(experiment.title.as_str()),
        summary.and_then(|summary| summary.title.as_deref()),
    ];
    page.finish(
        titles
            .into_iter()
            .flatten()
            .find(|title| !title.trim().is_empty())
            .unwrap_or("synecs report"),
    )
}

fn headline(page: &mut Page, run: Option<&Run>, experiment: &Experiment) {
    let summary = run.map(|run| &run.summary);
    let total = |of: fn(&Network) -> f64| {
        run.map(|run| of(&run.network))
            .filter(|&total| total > 0.0)
            .map(count)
    };
    let trials = experiment
        .trials
        .or(summary.and_then(|summary| summary.trials));
    page.facts([
        ("Expectations", results::tally(&experiment.expectations)),
        (
            "Simulated",
            summary.map(|summary| text::time(summary.simulated_ms)),
        ),
        ("Trials", trials.map(|trials| count(trials as f64))),
        ("Neurons", total(|network| members(network, false))),
        ("Sources", total(|network| members(network, true))),
        (
            "Synapses",
            total(|network| {
                network
                    .projections
                    .iter()
                    .filter_map(|entry| entry.1.synapses)
                    .sum()
            }),
        ),
        (
            if trials > Some(1) {
                "Spikes per trial"
            } else {
                "Spikes"
            },
            total(|network| {
                network
                    .populations
                    .iter()
                    .filter_map(|entry| entry.1.spikes)
                    .sum()
            }),
        ),
        (
            "Run time",
            summary
                .and_then(|summary| summary.run_s)
                .map(|seconds| text::time(seconds * 1e3)),
        ),
    ]);
}

fn members(network: &Network, source: bool) -> f64 {
    network
        .populations
        .iter()
        .filter(|entry| entry.1.source == source)
        .map(|entry| entry.1.size as f64)
        .sum()
}

fn remarks(page: &mut Page, prefix: &str, summary: &Summary) {
    if !summary.complete {
        let planned = summary
            .duration_ms
            .map(|ms| format!(" of {}", text::time(ms)))
            .unwrap_or_default();
        let reason = summary
            .stopped
            .as_ref()
            .map_or(".".into(), |reason| format!(": {reason}"));
        page.text(
            "p",
            "alarm",
            &format!(
                "{prefix}The run is incomplete. It stopped at {}{planned}{reason}",
                text::time(summary.simulated_ms)
            ),
        );
    }
    summary
        .notes
        .iter()
        .for_each(|note| page.text("p", "note", &format!("{prefix}{note}")));
}

fn describe_network(page: &mut Page, network: &Network) {
    page.section("Network");
    match plot::diagram::draw(network) {
        Ok(svg) => page.diagram(svg),
        Err(reason) => page.text("p", "aside", &reason),
    }
    let counted = |value: Option<f64>| value.map(count).unwrap_or_default();
    let measured =
        |value: Option<f64>, unit| value.map(|value| quantity(value, unit)).unwrap_or_default();
    let cells = |cells: &[&str]| cells.iter().map(Into::into).collect();
    let populations = network.populations.iter().map(|(name, population)| {
        cells(&[
            name,
            &population.model,
            &count(population.size as f64),
            &counted(population.spikes),
            &measured(population.rate_hz, "Hz"),
        ])
    });
    page.table(
        &["Population", "Model", "Size", "Spikes", "Mean rate"],
        populations,
        SUMMARY,
    );
    let projections = network.projections.iter().map(|(name, projection)| {
        cells(&[
            name,
            &projection.from,
            &projection.to,
            if projection.inhibits() {
                "inhibitory"
            } else {
                ""
            },
            &counted(projection.synapses),
            &measured(projection.mean_weight, &projection.unit),
            &measured(projection.sd_weight, &projection.unit),
            &network.rules_on(name).join(", "),
        ])
    });
    page.table(
        &[
            "Projection",
            "From",
            "To",
            "Effect",
            "Synapses",
            "Final mean weight",
            "SD",
            "Rules",
        ],
        projections,
        SUMMARY,
    );
    let systems = network.systems.iter().map(|(name, system)| {
        let active = match system.active_ms.as_deref() {
            None => String::new(),
            Some([]) => "never".into(),
            Some(spans) if spans.len() > 4 => text::counted(spans.len(), "span"),
            Some(spans) => spans
                .iter()
                .map(|span| span.map(text::time).join(" to "))
                .collect::<Vec<_>>()
                .join(", "),
        };
        cells(&[name, &system.rule, &system.on.join(", "), &active])
    });
    page.table(&["System", "Rule", "On", "Active"], systems, SUMMARY);
}

fn run_figures(page: &mut Page, run: &Run) {
    let sections = [
        (Topic::Schedule, "Schedule"),
        (Topic::Spikes, "Spikes"),
        (Topic::Rates, "Rates"),
        (Topic::Values, "Recorded values"),
        (Topic::Weights, "Weights"),
    ];
    for (topic, title) in sections {
        let figures: Vec<_> = run
            .figures
            .iter()
            .filter(|entry| entry.0 == topic)
            .map(|entry| &entry.1)
            .collect();
        if !figures.is_empty() {
            page.section(title);
            page.figures(figures);
        }
        if topic == Topic::Schedule {
            let changes = run.summary.changes.iter().map(|change| {
                vec![
                    text::time(change.at_ms).into(),
                    (&change.param).into(),
                    (&change.to.0).into(),
                ]
            });
            page.table(&["At", "Param", "Set to"], changes, SUMMARY);
        }
    }
}

fn provenance(page: &mut Page, summary: Option<&Summary>, experiment: &Experiment, scene: &str) {
    page.section("Scene");
    let version = Some(experiment.synecs.clone()).filter(|version| !version.is_empty());
    page.facts([
        (
            "Seed",
            summary
                .map(|summary| summary.seed)
                .or(experiment.seed)
                .map(|seed| seed.to_string()),
        ),
        (
            "synecs",
            summary
                .and_then(|summary| summary.synecs.clone())
                .or(version),
        ),
        (
            "Time step",
            summary.and_then(|summary| summary.dt_ms).map(text::time),
        ),
        (
            "Build time",
            summary
                .and_then(|summary| summary.build_s)
                .map(|seconds| text::time(seconds * 1e3)),
        ),
        (
            "Threads",
            summary
                .and_then(|summary| summary.threads)
                .map(|threads| threads.to_string()),
        ),
        ("SIMD", summary.and_then(|summary| summary.simd.clone())),
    ]);
    if let Some(summary) = summary {
        page.table(
            &["Param", "Value"],
            summary
                .params
                .iter()
                .map(|(name, value)| vec![name.into(), (&value.0).into()]),
            SUMMARY,
        );
    }
    // A scene can list millions of spike times.
    let shown = scene.floor_char_boundary(200_000);
    page.text("pre", "", &scene[..shown]);
    if shown < scene.len() {
        page.text(
            "p",
            "aside",
            "The scene is cut here. All of it is in scene.ron.",
        );
    }
}
