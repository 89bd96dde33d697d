//! An experiment's results: expectations, measures and variants side by side.

use std::collections::{HashMap, HashSet};

use super::html::{Html, MOST_ROWS, Page};
use crate::experiment::{Expectation, Measure, Status};
use crate::figure::text::{counted, number};
use crate::figure::{Axis, Figure, Layer};
use crate::plot;
use crate::run::Run;

/// More variants than this do not fit side by side in a table.
const MOST_COLUMNS: usize = 8;

/// How many expectations had each verdict.
pub fn tally(expectations: &[Expectation]) -> Option<String> {
    let with = |status: Status| {
        expectations
            .iter()
            .filter(|expectation| expectation.status == status)
            .count()
    };
    let (passed, failed) = (with(Status::Passed), with(Status::Failed));
    let differing = expectations.len() - passed - failed;
    let parts = [
        (failed, format!("{failed} failed")),
        (differing, counted(differing, "known difference")),
        (passed, format!("{passed} passed")),
    ];
    let parts: Vec<_> = parts
        .into_iter()
        .filter(|part| part.0 > 0)
        .map(|part| part.1)
        .collect();
    (!parts.is_empty()).then(|| parts.join(", "))
}

pub fn expectations(page: &mut Page, expectations: &[Expectation]) {
    page.section("Expectations");
    page.text("p", "aside", "A reference value is that of an independent implementation, unless it is marked as exact. Measured values are means over n trials ± their standard deviation.");
    let mut listed: Vec<_> = expectations.iter().collect();
    if listed.len() > MOST_ROWS {
        // The cut must not hide what went wrong.
        listed.sort_by_key(|expectation| {
            (
                expectation.status != Status::Failed,
                expectation.status == Status::Passed,
            )
        });
    }
    let reasons =
        distinct(listed.iter().take(MOST_ROWS).filter_map(
            |expectation| match &expectation.status {
                Status::KnownDifference { reason, .. } => Some(reason),
                _ => None,
            },
        ));
    let rows = listed.iter().map(|expectation| {
        let (verdict, reference) = match &expectation.status {
            Status::Passed => (
                Html::from("✓ Passed").inside("span", "passed"),
                &expectation.reference,
            ),
            Status::Failed => (
                Html::from("✗ Failed").inside("span", "failed"),
                &expectation.reference,
            ),
            Status::KnownDifference { reason, reference } => {
                let number = reasons
                    .iter()
                    .position(|known| *known == reason)
                    .unwrap_or(0)
                    + 1;
                (
                    Html::from(format!("≠ Known difference {number}")).inside("span", "differs"),
                    reference,
                )
            }
        };
        let (value, trials) = expectation.measured.split_at(
            expectation
                .measured
                .rfind(" (n = ")
                .unwrap_or(expectation.measured.len()),
        );
        vec![
            Html::from(&expectation.name).small(&expectation.source),
            (&expectation.published).into(),
            reference.into(),
            Html::from(value)
                .inside("span", if trials.is_empty() { "" } else { "value" })
                .small(trials.trim_matches([' ', '(', ')'])),
            (&expectation.tolerance).into(),
            verdict,
        ]
    });
    page.table(
        &[
            "Expectation",
            "Published",
            "Reference",
            "Measured",
            "Tolerance",
            "Status",
        ],
        rows,
        "experiment.json",
    );
    for (reason, number) in reasons.iter().zip(1..) {
        page.text("p", "note", &format!("Known difference {number}: {reason}"));
    }
}

fn distinct<T: Clone + Eq + std::hash::Hash>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut seen = HashSet::new();
    items.filter(|item| seen.insert(item.clone())).collect()
}

fn heading(measure: &Measure) -> String {
    if measure.unit.is_empty() {
        measure.measure.clone()
    } else {
        format!("{} ({})", measure.measure, measure.unit)
    }
}

fn cell(measure: &Measure) -> Html {
    let Some(mean) = measure.mean else {
        return Html::from("no value")
            .inside("i", "")
            .small(&measure.reason);
    };
    let interval = measure
        .low
        .zip(measure.high)
        .map(|(low, high)| format!("[{}, {}], ", number(low), number(high)));
    Html::from(number(mean)).small(&format!(
        "{}n = {}",
        interval.unwrap_or_default(),
        measure.n
    ))
}

/// A column for each variant, or a row for each point of a longer sweep.
pub fn measures(page: &mut Page, measures: &[Measure]) {
    page.section("Measures");
    page.text(
        "p",
        "aside",
        "The mean over n trials, with its 95% confidence interval in brackets.",
    );
    let labels = distinct(measures.iter().map(|measure| measure.label.clone()));
    let names = distinct(measures.iter().map(heading));
    let by_place: HashMap<_, _> = measures
        .iter()
        .map(|measure| ((measure.label.clone(), heading(measure)), measure))
        .collect();
    let side_by_side = labels.len() <= MOST_COLUMNS;
    let (corner, columns, rows) = if side_by_side {
        ("Measure", &labels, &names)
    } else {
        ("Point", &names, &labels)
    };
    for columns in columns.chunks(MOST_COLUMNS) {
        let titles = columns
            .iter()
            .map(|title| if title.is_empty() { "Value" } else { title });
        let rows = rows.iter().map(|row| {
            let cells = columns.iter().map(|column| {
                let place = if side_by_side {
                    (column.clone(), row.clone())
                } else {
                    (row.clone(), column.clone())
                };
                by_place
                    .get(&place)
                    .map_or_else(Html::default, |measure| cell(measure))
            });
            [row.into()].into_iter().chain(cells).collect()
        });
        page.table(
            &[corner].into_iter().chain(titles).collect::<Vec<_>>(),
            rows,
            "sweep.csv",
        );
    }
}

/// Each figure of the variants' runs beside its fellows, on common scales.
pub fn variants(page: &mut Page, variants: &[(&str, Run)], measures: &[Measure]) {
    page.section("Variants");
    let points = distinct(measures.iter().map(|measure| &measure.label)).len();
    if points > variants.len() {
        let shown = variants.len();
        page.text("p", "aside", &format!("Drawn here: {shown} of the {points} points. The command “synecs report” draws any folder in points/."));
    }
    for name in distinct(
        variants
            .iter()
            .flat_map(|(_, run)| &run.figures)
            .map(|(_, figure)| &figure.name),
    ) {
        let mut fellows = Vec::new();
        for (label, run) in variants {
            for (_, figure) in run
                .figures
                .iter()
                .filter(|(_, figure)| figure.name == *name)
            {
                let (name, title) = (
                    format!("{label}-{name}"),
                    format!("{label}: {}", figure.title),
                );
                fellows.push(Figure {
                    name,
                    title,
                    wide: figure.wide && variants.len() == 1,
                    ..figure.clone()
                });
            }
        }
        share_scales(&mut fellows);
        page.figures(&fellows);
    }
}

fn share_scales(figures: &mut [Figure]) {
    let mut reach: HashMap<(usize, String), Vec<f64>> = HashMap::new();
    for figure in figures.iter_mut() {
        let [across, upward] = plot::extents(figure);
        let colors = figure.layers.iter().find_map(|layer| match layer {
            Layer::HeatMap(map) => plot::scale::extent(&map.scale, map.values.iter().copied()),
            _ => None,
        });
        for (side, axis) in shared_axes(figure) {
            reach.entry((side, axis.label.clone())).or_default().extend(
                [across, upward, colors][side]
                    .into_iter()
                    .flat_map(<[f64; 2]>::from),
            );
        }
    }
    for (side, axis) in figures.iter_mut().flat_map(shared_axes) {
        axis.covers
            .extend(reach.get(&(side, axis.label.clone())).into_iter().flatten());
    }
}

/// A figure's `x` (0), `y` (1) and colour scale (2). Windows in time differ between variants, so
/// a time axis is not shared.
fn shared_axes(figure: &mut Figure) -> impl Iterator<Item = (usize, &mut Axis)> {
    let colors = figure.layers.iter_mut().find_map(|layer| match layer {
        Layer::HeatMap(map) => Some(&mut map.scale),
        _ => None,
    });
    [&mut figure.x, &mut figure.y]
        .into_iter()
        .chain(colors)
        .enumerate()
        .filter(|(_, axis)| !axis.time)
}
