//! `sweep.csv`, `measures.csv` and `curves.csv`.

use indexmap::{IndexMap, IndexSet};
use synecs_analysis::{Datum, Estimate, why_empty};
use synecs_tables::CsvWriter;

use super::results::{Fate, Results};
use crate::load::experiment::Point;
use crate::load::points::Level;
use crate::load::unit::Unit;

/// A text that no spreadsheet takes for a formula.
fn text(text: &str) -> String {
    if text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']) {
        format!("'{text}")
    } else {
        text.into()
    }
}

fn number(value: Option<f64>, unit: &Unit) -> String {
    value.map_or_else(String::new, |value| {
        format!("{:?}", unit.convert(value) + 0.0)
    })
}

fn estimate_cells(estimate: Option<Estimate>, unit: &Unit) -> Vec<String> {
    let (low, high) = estimate.and_then(|estimate| estimate.interval).unzip();
    let values = [
        estimate.map(|estimate| estimate.mean),
        estimate.and_then(|estimate| estimate.sd),
        low,
        high,
    ];
    values
        .into_iter()
        .map(|value| number(value, unit))
        .chain([estimate.map_or(0, |estimate| estimate.trials).to_string()])
        .collect()
}

/// A table whose rows start with a point's number and place.
struct Table {
    axes: IndexSet<String>,
    writer: CsvWriter,
}

impl Table {
    fn new(points: &[Point], own: &[String]) -> Self {
        let mut axes = IndexMap::new();
        for coordinate in points.iter().flat_map(|point| &point.place) {
            axes.entry(coordinate.name.clone())
                .or_insert_with(|| match &coordinate.level {
                    Level::Variant(_) => coordinate.name.clone(),
                    Level::Value(value, _) => Unit::of_results(value.dim).column(&coordinate.name),
                });
        }
        let unique = |column: &String| {
            if own.contains(column) || column == "point" {
                format!("param_{column}")
            } else {
                column.clone()
            }
        };
        let header: Vec<_> = ["point".into()]
            .into_iter()
            .chain(axes.values().map(unique))
            .chain(own.iter().cloned())
            .collect();
        let mut table = Self {
            axes: axes.into_keys().collect(),
            writer: CsvWriter::default(),
        };
        table
            .writer
            .row(&Vec::from_iter(header.iter().map(|name| text(name))));
        table
    }

    fn row(&mut self, index: usize, point: &Point, own: Vec<String>) {
        let cell = |axis: &String| match point
            .place
            .iter()
            .find(|coordinate| coordinate.name == *axis)
            .map(|coordinate| &coordinate.level)
        {
            Some(Level::Variant(name)) => text(name),
            _ => point
                .scene
                .params
                .get(axis)
                .map_or_else(String::new, |value| {
                    number(Some(value.value), &Unit::of_results(value.dim))
                }),
        };
        let start = [index.to_string()]
            .into_iter()
            .chain(self.axes.iter().map(cell));
        self.writer.row(&Vec::from_iter(start.chain(own)));
    }

    fn finish(self) -> String {
        self.writer.finish()
    }
}

impl Results<'_> {
    /// The texts of [`TABLES`].
    pub(super) fn tables(&self) -> [String; 3] {
        let points = &self.experiment.points;
        let header = |names: &str| names.split(',').map(String::from).collect::<Vec<_>>();
        let mut numbers = Table::new(
            points,
            &header("measure,unit,mean,sd,ci_low,ci_high,trials,note"),
        );
        let mut curves = Table::new(
            points,
            &header("measure,x,x_unit,unit,mean,sd,ci_low,ci_high,trials"),
        );
        for (index, point) in points.iter().enumerate() {
            for (name, shape, column) in self.named(index) {
                let unit = Unit::of_measure(shape.dim);
                let Some(along) = &shape.along else {
                    let estimate = shape.estimate(&column, 0);
                    let note = column
                        .iter()
                        .position(|datum| datum.number().is_none())
                        .map_or("", |trial| why_empty(&column[trial..]));
                    numbers.row(
                        index,
                        point,
                        [
                            vec![text(name), unit.name.clone()],
                            estimate_cells(estimate, &unit),
                            vec![note.into()],
                        ]
                        .concat(),
                    );
                    continue;
                };
                let across = Unit::of_results(along.dim);
                for (place, &x) in along.places.iter().enumerate() {
                    let start = vec![
                        text(name),
                        number(Some(x), &across),
                        across.name.clone(),
                        unit.name.clone(),
                    ];
                    curves.row(
                        index,
                        point,
                        [start, estimate_cells(shape.estimate(&column, place), &unit)].concat(),
                    );
                }
            }
        }
        [self.trials_table(), numbers.finish(), curves.finish()]
    }

    fn trials_table(&self) -> String {
        let points = &self.experiment.points;
        let measures = points.iter().flat_map(|point| point.scene.measures.named());
        let units: IndexMap<_, _> = measures
            .filter(|(_, formula)| formula.shape.along.is_none() && !formula.shape.is_pooled)
            .map(|(name, formula)| (name, Unit::of_measure(formula.shape.dim)))
            .collect();
        let columns = units.iter().map(|(name, unit)| unit.column(name));
        let mut table = Table::new(
            points,
            &["trial".into(), "status".into()]
                .into_iter()
                .chain(columns)
                .chain(["note".into()])
                .collect::<Vec<_>>(),
        );
        for (index, point) in points
            .iter()
            .enumerate()
            .filter(|(index, _)| !matches!(self.fates[*index], Fate::Missing))
        {
            let columns: IndexMap<_, _> = self
                .named(index)
                .map(|(name, _, column)| (name, column))
                .collect();
            for trial in 0..point.scene.network.trials as usize {
                let (status, mut notes) = match &self.fates[index] {
                    Fate::Done(trials) => match &trials[trial].stop {
                        Some((time, cause)) => (
                            "stopped",
                            vec![format!("at {}, {cause}", synecs_core::format_time(*time))],
                        ),
                        None => ("complete", Vec::new()),
                    },
                    Fate::Failed(cause) => ("failed", vec![cause.clone()]),
                    Fate::Missing => continue,
                };
                let mut cells = vec![trial.to_string(), status.into()];
                for (name, unit) in &units {
                    let datum = columns.get(name).and_then(|column| column.get(trial));
                    cells.push(number(datum.and_then(Datum::number), unit));
                    if let Some(lacking) = datum.filter(|datum| {
                        matches!(datum, Datum::Empty(_))
                            || (status == "complete" && datum.number().is_none())
                    }) {
                        notes.push(format!(
                            "{name}: {}",
                            why_empty(std::slice::from_ref(lacking))
                        ));
                    }
                }
                cells.push(text(&notes.join("; ")));
                table.row(index, point, cells);
            }
        }
        table.finish()
    }
}
