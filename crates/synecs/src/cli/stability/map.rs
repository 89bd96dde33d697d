//! The verdict over a grid of two params.

use synecs_analysis::work_through;
use synecs_report::{Axis, Figure, Layer};
use synecs_scene::{Diagnostic, Diagnostics, Kind, Node, Quantity};
use synecs_tables::CsvWriter;
use synecs_theory::{Analysis, Verdict};

use super::{Subject, is_lasting_silence, mean_field, name};
use crate::cli::output::{count, say, table};
use crate::error::Error;
use crate::load::loader::Loader;
use crate::load::points::axis_values;
use crate::load::scene::Scene;
use crate::load::unit::Unit;

const MOST_CELLS: usize = 1_000_000;
const SILENT: &str = "falls silent";
const RESTLESS: &str = "no fixed point";
/// In the order of the figure's colours.
const OUTCOMES: [&str; 5] = [
    name(Verdict::Converges),
    name(Verdict::Diverges),
    name(Verdict::Oscillates),
    SILENT,
    RESTLESS,
];

fn outcome(analysis: &Analysis) -> &'static str {
    match analysis.principal() {
        Some(point) if is_lasting_silence(point) => SILENT,
        Some(point) => name(point.spectrum.verdict()),
        None => RESTLESS,
    }
}

/// An axis of the map.
struct Side<'a> {
    param: &'a str,
    values: Vec<Quantity>,
    is_log: bool,
}

impl Side<'_> {
    fn unit(&self) -> Unit {
        Unit::of_param(self.values[self.values.len() / 2])
    }

    fn shown(&self) -> Vec<f64> {
        let unit = self.unit();
        self.values
            .iter()
            .map(|value| unit.convert(value.value))
            .collect()
    }

    fn axis(&self) -> Axis {
        let mut axis = Axis::new(self.param, self.unit().name);
        axis.log = self.is_log;
        axis
    }

    fn set(&self, tree: &mut Node, at: usize) {
        let value = Node::synthetic("--map", Kind::Text(self.values[at].to_string()));
        if let Some(params) = tree.get_mut("params") {
            params.set(self.param, value);
        }
    }
}

/// The point's scene without what does not bear on its equations.
fn bare(scene: &Scene) -> Node {
    let mut tree = scene.tree.clone();
    for field in ["measures", "record", "guards", "timeline"] {
        tree.remove(field);
    }
    tree
}

/// The outcomes, row after row.
fn judge(
    subject: &Subject<'_>,
    [x, y]: &[Side<'_>; 2],
    loader: &Loader,
) -> Result<Vec<&'static str>, Diagnostics> {
    let tree = bare(subject.scene);
    let of_cell = |cell: usize| -> Result<_, Diagnostics> {
        let mut tree = tree.clone();
        x.set(&mut tree, cell % x.values.len());
        y.set(&mut tree, cell / x.values.len());
        let scene = Scene::read(tree, &loader.registry)?;
        if let Some(idle) = [x, y]
            .iter()
            .find(|side| !scene.used_params.contains(side.param))
        {
            let message = format!(
                "the network does not use the param `{}`, so the map would not change along it",
                idle.param
            );
            return Err(Diagnostic::error(message).into());
        }
        Ok(outcome(&mean_field(&scene, subject.label)?.analyse()))
    };
    let run =
        |cell: usize, found: &mut Vec<_>| of_cell(cell).map(|outcome| found.push((cell, outcome)));
    let (cells, threads) = (
        x.values.len() * y.values.len(),
        crate::run::machine::cores(None),
    );
    let mut outcomes = vec![""; cells];
    for (cell, outcome) in work_through(cells, threads, &|| false, &run)?.concat() {
        outcomes[cell] = outcome;
    }
    Ok(outcomes)
}

fn csv([x, y]: &[Side<'_>; 2], outcomes: &[&str]) -> String {
    let (mut csv, columns) = (CsvWriter::default(), x.shown());
    csv.row(&[
        x.unit().column(x.param),
        y.unit().column(y.param),
        "verdict".into(),
    ]);
    for (row, outcomes) in y.shown().iter().zip(outcomes.chunks(columns.len())) {
        for (column, &outcome) in columns.iter().zip(outcomes) {
            csv.row(&[column.to_string(), row.to_string(), outcome.into()]);
        }
    }
    csv.finish()
}

fn svg(title: String, [x, y]: &[Side<'_>; 2], outcomes: &[&str]) -> String {
    let last = OUTCOMES.iter().rposition(|known| outcomes.contains(known));
    let shown = &OUTCOMES[..=last.unwrap_or(0)];
    let scale = Axis::categories("", shown.iter().copied());
    let place = |outcome| shown.iter().position(|other| other == outcome).unwrap_or(0) as f64;
    let colors = outcomes.iter().map(place).collect();
    Figure::new("map", x.axis(), y.axis())
        .title(title)
        .layer(Layer::heat_map(scale, x.shown(), y.shown(), colors))
        .to_svg()
}

/// A point's label without the map's params, so that points which differ only in them share a map.
fn label_without(label: &str, axes: &[(String, String)]) -> String {
    let is_mapped = |part: &str| {
        part.split_once(" = ")
            .is_some_and(|(name, _)| axes.iter().any(|axis| axis.0 == name))
    };
    Vec::from_iter(label.split(", ").filter(|part| !is_mapped(part))).join(", ")
}

/// The names and texts of each map's figure and table. It prints how often each verdict was found.
pub(super) fn files(
    axes: &[(String, String)],
    subjects: &[Subject<'_>],
    loader: &Loader,
) -> Result<Vec<(String, String)>, Error> {
    let ([x, y], true) = (
        axes,
        axes.first().map(|x| &x.0) != axes.last().map(|y| &y.0),
    ) else {
        return Err(
            Diagnostic::error("a map needs `--map` twice, with two different params").into(),
        );
    };
    let (mut files, mut done) = (Vec::new(), Vec::new());
    for subject in subjects {
        let label = label_without(subject.label, axes);
        if done.contains(&label) {
            continue;
        }
        let [x, y] = [x, y].map(|(param, text)| {
            let (values, is_log) = axis_values(param, text, &subject.scene.params)?;
            Ok::<_, Diagnostics>(Side {
                param,
                values,
                is_log,
            })
        });
        let sides = [x?, y?];
        if sides[0].values.len() * sides[1].values.len() > MOST_CELLS {
            return Err(Diagnostic::error("a map has at most a million cells").into());
        }
        let subject = Subject {
            label: &label,
            ..*subject
        };
        let outcomes = judge(&subject, &sides, loader)?;
        let name = format!("map-{}", subject.index);
        say(format!("{name}: {label}").trim_end_matches([':', ' ']));
        table(OUTCOMES.map(|outcome| {
            let cells = outcomes.iter().filter(|&&other| other == outcome).count();
            vec![outcome.into(), count(cells as f64, "cell")]
        }));
        files.push((
            format!("{name}.svg"),
            svg(subject.title(), &sides, &outcomes),
        ));
        files.push((format!("{name}.csv"), csv(&sides, &outcomes)));
        done.push(label);
    }
    Ok(files)
}
