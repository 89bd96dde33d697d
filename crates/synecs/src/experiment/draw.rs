//! Turning a plot and the results into a figure.

use synecs_analysis::{Datum, Estimate};
use synecs_report::{Axis, Figure, Layer, Point, Series};
use synecs_scene::Dim;

use super::results::Results;
use crate::load::expect::{Operand, Origin, Target};
use crate::load::plot::{Form, Plot, Scale, Trace};
use crate::load::unit::Unit;

const MOST_MARKED: usize = 15;
const MOST_LARGE_DOTS: usize = 200;

impl Scale {
    fn axis(&self) -> Axis {
        let unit = self.unit();
        let mut axis = if self.dim == Dim::TIME && self.unit.is_none() && !self.is_log {
            Axis::time(&self.label)
        } else {
            Axis::new(&self.label, &unit.name)
        };
        axis.log = self.is_log;
        (axis.min, axis.max) = self
            .range
            .map(|(low, high)| (unit.convert(low), unit.convert(high)))
            .unzip();
        axis
    }
}

/// A plot, the results, and the units of its axes.
struct Drawing<'a> {
    plot: &'a Plot,
    results: &'a Results<'a>,
    x: Unit,
    y: Unit,
}

impl Drawing<'_> {
    fn point(&self, x: f64, estimate: Option<Estimate>) -> Point {
        let point = Point::new(
            self.x.convert(x),
            estimate.map_or(f64::NAN, |estimate| self.y.convert(estimate.mean)),
        );
        estimate
            .and_then(|estimate| estimate.interval)
            .map_or(point, |(low, high)| {
                point.interval(self.y.convert(low), self.y.convert(high))
            })
    }

    fn estimate(&self, operand: &Operand) -> Option<Estimate> {
        operand
            .formula
            .shape
            .estimate(&self.results.column(operand)?, 0)
    }

    fn numbers(&self, trace: &Trace) -> Series {
        Series::new(
            &trace.label,
            trace
                .values
                .iter()
                .map(|(x, operand)| self.point(*x, self.estimate(operand))),
        )
    }

    /// A line with a band, or for few values with markers and error bars.
    fn line(&self, trace: &Trace) -> Vec<Layer> {
        let series = self.numbers(trace);
        if series.points.len() > MOST_MARKED {
            return vec![Layer::Line(series)];
        }
        vec![
            Layer::Line(Series::new(
                &trace.label,
                series.points.iter().map(|point| (point.x, point.y)),
            )),
            Layer::Points(series),
        ]
    }

    fn curve(&self, trace: &Trace, is_theory: bool) -> Option<Layer> {
        let operand = &trace.values[0].1;
        let (shape, column) = (&operand.formula.shape, self.results.column(operand)?);
        let Some(along) = &shape.along else {
            return Some(Layer::horizontal_line(
                &trace.label,
                self.y.convert(shape.estimate(&column, 0)?.mean),
            ));
        };
        let series = Series::new(
            &trace.label,
            along
                .places
                .iter()
                .enumerate()
                .map(|(place, &x)| self.point(x, shape.estimate(&column, place))),
        );
        Some(match &along.edges {
            _ if is_theory => Layer::Theory(series),
            Some(edges) => Layer::histogram(
                &trace.label,
                edges.iter().map(|&edge| self.x.convert(edge)).collect(),
                series.points.iter().map(|point| point.y).collect(),
            ),
            None => Layer::Line(series),
        })
    }

    /// Each trial's number.
    fn trials(&self, operand: &Operand, unit: &Unit) -> Vec<f64> {
        let number = |datum: &Datum| datum.number().map_or(f64::NAN, |value| unit.convert(value));
        self.results
            .column(operand)
            .unwrap_or_default()
            .iter()
            .map(number)
            .collect()
    }

    /// The values of one origin that expectations state for a trace.
    fn markers(&self, trace: &Trace, origin: Origin) -> Vec<Point> {
        let mut markers = Vec::new();
        for (x, operand) in &trace.values {
            let checks = self.results.experiment.checks.iter().filter(|check| {
                check.measure.point == operand.point && check.measure.text == operand.text
            });
            for (_, target) in checks
                .flat_map(|check| &check.targets)
                .filter(|target| target.0 == origin)
            {
                let values: Option<Vec<_>> = target
                    .operands()
                    .iter()
                    .map(|value| Some(self.y.convert(self.estimate(value)?.mean)))
                    .collect();
                match (target, values.as_deref()) {
                    (Target::Near(..), Some(&[value])) => {
                        markers.push(Point::new(self.x.convert(*x), value))
                    }
                    (Target::Within(..), Some(&[low, high])) => markers.push(
                        Point::new(self.x.convert(*x), low.midpoint(high)).interval(low, high),
                    ),
                    _ => {}
                }
            }
        }
        markers
    }

    /// The markers of the first origin that has any, each in its trace's colour, and their name in the legend.
    fn marker_layers(&self) -> (Vec<Layer>, Option<&'static str>) {
        let origins = [
            (Origin::Published, "Published"),
            (Origin::Reference, "Independent implementation"),
            (Origin::Exact, "Exact"),
        ];
        let of_origin = |(origin, note)| {
            let series = self
                .plot
                .traces
                .iter()
                .map(|trace| Series::new(&trace.label, self.markers(trace, origin)));
            let layers: Vec<_> = series
                .filter(|series| !series.points.is_empty())
                .map(Layer::Published)
                .collect();
            (!layers.is_empty()).then_some((layers, Some(note)))
        };
        origins
            .into_iter()
            .filter(|_| self.plot.has_markers)
            .find_map(of_origin)
            .unwrap_or_default()
    }

    fn heat_map(&self, rows: &[f64], scale: &Scale) -> Layer {
        let cells = &self.plot.traces[0].values;
        let distinct = |mut values: Vec<f64>| {
            values.sort_by(f64::total_cmp);
            values.dedup();
            values
        };
        let (xs, ys, unit) = (
            distinct(cells.iter().map(|cell| cell.0).collect()),
            distinct(rows.to_vec()),
            scale.unit(),
        );
        let mut values = vec![f64::NAN; xs.len() * ys.len()];
        for ((x, operand), y) in cells.iter().zip(rows) {
            let place = ys.partition_point(|other| other < y) * xs.len()
                + xs.partition_point(|other| other < x);
            values[place] = self
                .estimate(operand)
                .map_or(f64::NAN, |estimate| unit.convert(estimate.mean));
        }
        let converted = |values: Vec<f64>, unit: &Unit| {
            values
                .into_iter()
                .map(|value| unit.convert(value))
                .collect()
        };
        Layer::heat_map(
            scale.axis(),
            converted(xs, &self.x),
            converted(ys, &self.y),
            values,
        )
    }

    /// The theories, where those that only repeat the first are left out.
    fn theories(&self) -> Vec<Layer> {
        let layer = |theory: &Trace| match self.plot.form {
            Form::Curves => self.curve(theory, true),
            _ => {
                let series = self.numbers(theory);
                let is_level = matches!(self.plot.form, Form::Bars(_))
                    && series
                        .points
                        .iter()
                        .all(|point| point.y == series.points[0].y);
                Some(if is_level {
                    Layer::horizontal_line(&theory.label, series.points[0].y)
                } else {
                    Layer::Theory(series)
                })
            }
        };
        let content = |layer: &Layer| match layer {
            Layer::Theory(series) => series.points.clone(),
            Layer::Reference { from, .. } => vec![Point::new(0.0, *from)],
            _ => Vec::new(),
        };
        let mut layers: Vec<Layer> = Vec::new();
        for new in self.plot.theories.iter().filter_map(layer) {
            match (
                layers.iter_mut().find(|old| content(old) == content(&new)),
                &new,
            ) {
                (
                    Some(
                        Layer::Theory(Series { label: old, .. })
                        | Layer::Reference { label: old, .. },
                    ),
                    Layer::Theory(Series { label, .. }) | Layer::Reference { label, .. },
                ) => {
                    let shared: Vec<_> = old
                        .split(", ")
                        .filter(|part| label.split(", ").any(|other| other == *part))
                        .collect();
                    *old = if shared.is_empty() {
                        format!("{old}; {label}")
                    } else {
                        shared.join(", ")
                    };
                }
                _ => layers.push(new),
            }
        }
        layers
    }
}

impl Plot {
    pub(super) fn draw(&self, results: &Results<'_>) -> Figure {
        let drawing = Drawing {
            plot: self,
            results,
            x: self.x.unit(),
            y: self.y.unit(),
        };
        let mut figure = Figure::new(&self.name, self.x.axis(), self.y.axis())
            .title(&self.title)
            .caption(&self.caption);
        for (index, trace) in self.traces.iter().enumerate() {
            let first = &trace.values[0].1;
            figure.layers.extend(match &self.form {
                Form::Numbers => drawing.line(trace),
                Form::Curves => Vec::from_iter(drawing.curve(trace, false)),
                Form::Bars(_) => vec![Layer::Bars(drawing.numbers(trace))],
                Form::Cumulative => vec![Layer::cumulative(
                    &trace.label,
                    drawing.trials(first, &drawing.x),
                )],
                Form::Scatter(across) => {
                    let dots = Series::new(
                        &trace.label,
                        drawing
                            .trials(&across[index], &drawing.x)
                            .into_iter()
                            .zip(drawing.trials(first, &drawing.y)),
                    );
                    vec![if dots.points.len() > MOST_LARGE_DOTS {
                        Layer::Scatter(dots)
                    } else {
                        Layer::Points(dots)
                    }]
                }
                Form::HeatMap(rows, scale) => vec![drawing.heat_map(rows, scale)],
            });
        }
        figure.layers.extend(drawing.theories());
        if let Form::Bars(names) = &self.form {
            figure.x = Axis::categories(&self.x.label, names);
        }
        let operands = || {
            self.traces
                .iter()
                .flat_map(|trace| &trace.values)
                .map(|value| &value.1)
        };
        let has_intervals = figure.layers.iter().any(|layer| matches!(layer, Layer::Line(series) | Layer::Points(series) | Layer::Bars(series) if series.points.iter().any(|point| point.low != point.high)));
        let is_cut = operands().any(|operand| {
            results.column(operand).is_some_and(|column| {
                column
                    .iter()
                    .any(|datum| operand.formula.shape.is_cut(datum))
            })
        });
        let (markers, note) = if matches!(self.form, Form::Numbers | Form::Bars(_)) {
            drawing.marker_layers()
        } else {
            Default::default()
        };
        figure.layers.extend(markers);
        figure.published_as = note.unwrap_or_default().into();
        let notes = [
            has_intervals.then_some("Means over trials, with 95% confidence intervals."),
            is_cut.then_some("Trials that were stopped are left out from then on."),
        ];
        figure.notes.extend(
            Some(notes.into_iter().flatten().collect::<Vec<_>>().join(" "))
                .filter(|notes| !notes.is_empty()),
        );
        figure
    }
}
