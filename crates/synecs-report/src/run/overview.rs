//! The figures that the summary gives even when nothing was recorded.

use synecs_tables::results::{Network, Summary};

use super::Topic;
use crate::figure::{Axis, Figure, Layer, Series};

/// More lines than this in one figure are hard to follow.
const MOST_RATES: usize = 6;
const MOST_ANNOTATIONS: usize = 500;

/// Which systems ran when, and when params changed.
pub fn schedule(summary: &Summary, network: &Network) -> Option<Figure> {
    let systems: Vec<_> = network
        .systems
        .iter()
        .filter_map(|(name, system)| Some((name, system.active_ms.as_ref()?)))
        .collect();
    let mut rows: Vec<String> = systems
        .iter()
        .map(|(name, spans)| {
            if spans.is_empty() {
                format!("{name} (off)")
            } else {
                name.to_string()
            }
        })
        .collect();
    let mut changes = Vec::new();
    for change in summary.changes.iter().take(MOST_ANNOTATIONS) {
        let row = rows
            .iter()
            .skip(systems.len())
            .position(|param| *param == change.param)
            .map(|row| row + systems.len());
        let row = row.unwrap_or_else(|| {
            rows.push(change.param.clone());
            rows.len() - 1
        });
        changes.push((row, change));
    }
    let top = rows.len().checked_sub(1)? as f64;
    let spans = systems.iter().enumerate().flat_map(|(row, (_, spans))| {
        spans
            .iter()
            .flatten()
            .map(move |&time| (time.min(summary.simulated_ms), top - row as f64))
    });
    let x = Axis::time("Time").covering([0.0, summary.simulated_ms]);
    let mut figure = Figure::new("schedule", x, Axis::categories("", rows.into_iter().rev()))
        .title("Active systems and changes of params")
        .layer(Layer::Spans(Series::new("", spans)));
    figure.layers.extend(changes.iter().map(|(row, change)| {
        Layer::annotation(&change.to.0, change.at_ms, top - *row as f64 - 0.2)
    }));
    if summary.changes.len() > MOST_ANNOTATIONS {
        figure.notes.push(format!(
            "Thinned: the first {MOST_ANNOTATIONS} of {} changes.",
            summary.changes.len()
        ));
    }
    let eventful = !changes.is_empty() || systems.iter().any(|(_, spans)| !spans.is_empty());
    eventful.then_some(Figure {
        wide: true,
        ..figure
    })
}

/// Every population's rate. Sources stand apart, as their rates may dwarf the neurons'.
pub fn rates(summary: &Summary, network: &Network) -> Vec<(Topic, Figure)> {
    let Some(overview) = &summary.overview else {
        return Vec::new();
    };
    let is_source = |name: &str| {
        network
            .population_of(name)
            .is_some_and(|index| network.populations[index].source)
    };
    let mut figures = Vec::new();
    for (sources, name, title) in [
        (false, "population-rates", "Population rates"),
        (true, "source-rates", "Source rates"),
    ] {
        let members: Vec<_> = overview
            .rates
            .iter()
            .filter(|(name, rates)| is_source(name) == sources && !rates.0.is_empty())
            .collect();
        let per_figure = members
            .len()
            .div_ceil(members.len().div_ceil(MOST_RATES).max(1))
            .max(1);
        for (part, members) in members.chunks(per_figure).enumerate() {
            let name = if part == 0 {
                name.into()
            } else {
                format!("{name}-{}", part + 1)
            };
            let mut figure = Figure::new(
                name,
                Axis::time("Time"),
                Axis::new("Rate", "Hz").covering([0.0]),
            )
            .title(title);
            figure.wide = true;
            figure.x = figure.x.covering([0.0, summary.simulated_ms]);
            for (population, rates) in members {
                let middle = |bin: usize| {
                    (bin as f64 * overview.bin_ms)
                        .midpoint(((bin + 1) as f64 * overview.bin_ms).min(summary.simulated_ms))
                };
                figure.layers.push(Layer::Line(Series::new(
                    *population,
                    rates
                        .0
                        .iter()
                        .enumerate()
                        .map(|(bin, &rate)| (middle(bin), rate)),
                )));
            }
            figure.notes.push(format!(
                "Mean per neuron in bins of {}.",
                crate::figure::text::time(overview.bin_ms)
            ));
            figures.push((Topic::Rates, figure));
        }
    }
    figures
}

/// The final weights of the projections that are not `recorded`, unless they are fixed and all
/// alike, which the table of projections says better.
pub fn weights(summary: &Summary, network: &Network, recorded: &[String]) -> Vec<(Topic, Figure)> {
    let histograms = summary
        .overview
        .iter()
        .flat_map(|overview| &overview.weights);
    histograms
        .filter(|(name, histogram)| {
            let filled = histogram
                .counts
                .iter()
                .filter(|&&count| count > 0.0)
                .count();
            !recorded.contains(name) && filled > usize::from(network.rules_on(name).is_empty())
        })
        .map(|(name, histogram)| {
            let unit = network
                .projections
                .get(name)
                .map_or("", |projection| &projection.unit);
            let counts = Axis {
                whole: true,
                ..Axis::new("Synapses", "")
            };
            let figure = Figure::new(
                format!("{name}-final-weights"),
                Axis::new("Weight", unit),
                counts,
            )
            .title(format!("Final weights of {name}"))
            .layer(Layer::histogram(
                "",
                histogram.edges.clone(),
                histogram.counts.clone(),
            ));
            (Topic::Weights, figure)
        })
        .collect()
}
