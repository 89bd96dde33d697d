//! Figures of recorded values: traces, means and distributions.

use std::collections::VecDeque;

use super::table::{Table, whole};
use super::{Recording, Topic};
use crate::figure::text::{self, counted};
use crate::figure::thin::Extremes;
use crate::figure::{Axis, Figure, Layer, Point, Series};
use crate::folder::ReportError;
use crate::plot::scale::{extent, round_step, usable};

const CURVE_POINTS: usize = 4_000;
const NEURON_TRACES: usize = 4;
const SYNAPSE_TRACES: usize = 24;
const MOST_IN_SNAPSHOT: usize = 250_000;

/// A column's name and unit: `v_mV` is `v` in mV, but `g_exc` has no unit.
fn split_unit<'a>(column: &'a str, variable: Option<&str>) -> (&'a str, &'a str) {
    let named = variable.and_then(|variable| {
        Some((
            variable.len(),
            column.strip_prefix(variable)?.strip_prefix('_')?,
        ))
    });
    named
        .map(|(length, unit)| (&column[..length], unit))
        .unwrap_or_else(|| {
            let split = column.rsplit_once('_').filter(|(name, unit)| {
                *name == "mean" || ["ms", "mV", "nS", "pA", "Hz"].contains(unit)
            });
            split.unwrap_or((column, ""))
        })
}

fn describe(variable: &str) -> (&str, Topic) {
    match variable {
        "v" => ("Membrane potential", Topic::Values),
        "w" => ("Weight", Topic::Weights),
        other => (other, Topic::Values),
    }
}

/// The figure of a `Rate` or a `Mean` recorder.
pub fn curve(recording: &Recording, table: Table) -> Result<Vec<(Topic, Figure)>, ReportError> {
    let unit = split_unit(&table.columns[2], None).1.to_owned();
    let is_rate = table.columns.len() == 3;
    let mut curve = Extremes::new(recording.allowance(CURVE_POINTS));
    table.first_trial(|time, row| {
        let point = Point::new(time, row[0]);
        curve.push(
            row.get(1)
                .map_or(point, |sd| point.interval(row[0] - sd, row[0] + sd)),
        );
        Ok(())
    })?;
    let (what, topic) = if is_rate {
        ("Rate", Topic::Rates)
    } else {
        describe(recording.recorder.variable.as_deref().unwrap_or("Mean"))
    };
    let axis = Axis::new(what, unit).covering(is_rate.then_some(0.0));
    let mut figure = recording.course(what, axis).layer(Layer::Line(Series::new(
        if is_rate { "" } else { "Mean ± SD" },
        curve.points(),
    )));
    figure.notes.extend(curve.note());
    Ok(vec![(topic, figure)])
}

/// The values at one time. Its moments count every value; past a limit, it keeps a sample that
/// is chosen by a hash of the ids, and so is the same at every time.
#[derive(Clone, Default)]
struct Snapshot {
    time: f64,
    kept: Vec<(u64, f64)>,
    /// One value in two to this power is kept.
    halvings: u32,
    rows: usize,
    finite: f64,
    mean: f64,
    squares: f64,
}

fn sampled(key: u64, halvings: u32) -> bool {
    let mixed = key.wrapping_mul(0x9E37_79B9_7F4A_7C15);
    (mixed ^ mixed >> 29)
        .wrapping_mul(0xBF58_476D_1CE4_E5B9)
        .leading_zeros()
        >= halvings
}

impl Snapshot {
    fn add(&mut self, key: u64, value: f64) {
        self.rows += 1;
        if usable(value) {
            self.finite += 1.0;
            let change = value - self.mean;
            self.mean += change / self.finite;
            self.squares += change * (value - self.mean);
        }
        if self.kept.len() == MOST_IN_SNAPSHOT && self.halvings <= u64::BITS {
            self.halvings += 1;
            self.kept.retain(|entry| sampled(entry.0, self.halvings));
        }
        if sampled(key, self.halvings) {
            self.kept.push((key, value));
        }
    }

    fn moments(&self) -> Point {
        let sd = (self.squares / self.finite).sqrt();
        Point::new(
            self.time,
            if self.finite > 0.0 {
                self.mean
            } else {
                f64::NAN
            },
        )
        .interval(self.mean - sd, self.mean + sd)
    }

    fn values(&self) -> impl Iterator<Item = f64> {
        self.kept
            .iter()
            .map(|entry| entry.1)
            .filter(|&value| usable(value))
    }
}

/// What is kept of a `Values` table.
struct History {
    most_traces: usize,
    trace_points: usize,
    /// Sorted by key.
    traces: Vec<(u64, Extremes)>,
    /// The latest samples of the first trace, unthinned.
    ending: VecDeque<Point>,
    mean: Extremes,
    first: Option<Snapshot>,
    current: Snapshot,
}

impl History {
    fn close_snapshot(&mut self) {
        let snapshot = &self.current;
        if self.first.is_none() {
            let mut keys: Vec<u64> = snapshot.kept.iter().map(|entry| entry.0).collect();
            keys.sort_unstable();
            keys.dedup();
            let traces = keys.len().min(self.most_traces);
            self.traces = (0..traces)
                .map(|trace| {
                    (
                        keys[trace * keys.len() / traces],
                        Extremes::new(self.trace_points),
                    )
                })
                .collect();
            self.first = Some(snapshot.clone());
        }
        for &(key, value) in &snapshot.kept {
            if let Ok(trace) = self.traces.binary_search_by_key(&key, |trace| trace.0) {
                let point = Point::new(snapshot.time, value);
                self.traces[trace].1.push(point);
                if trace == 0 {
                    self.ending.push_back(point);
                    if self.ending.len() > self.trace_points {
                        self.ending.pop_front();
                    }
                }
            }
        }
        self.mean.push(snapshot.moments());
    }

    fn add(&mut self, time: f64, key: u64, value: f64) {
        if self.current.rows > 0 && time != self.current.time {
            self.close_snapshot();
            let mut kept = std::mem::take(&mut self.current.kept);
            kept.clear();
            self.current = Snapshot {
                kept,
                ..Snapshot::default()
            };
        }
        self.current.time = time;
        self.current.add(key, value);
    }
}

/// The figures of a `Values` recorder.
pub fn figures(recording: &Recording, table: Table) -> Result<Vec<(Topic, Figure)>, ReportError> {
    let synapses = table.columns.len() == 5;
    let column = table.columns[table.columns.len() - 1].clone();
    let (variable, unit) = split_unit(&column, recording.recorder.variable.as_deref());
    let (what, topic) = describe(variable);
    let points = recording.allowance(CURVE_POINTS);
    let (member, most_traces, trace_points) = if synapses {
        ("synapse", SYNAPSE_TRACES, points / 5)
    } else {
        ("neuron", NEURON_TRACES, points)
    };
    let mut history = History {
        most_traces,
        trace_points,
        traces: Vec::new(),
        ending: VecDeque::new(),
        mean: Extremes::new(points / 2),
        first: None,
        current: Snapshot::default(),
    };
    table.first_trial(|time, row| {
        let key = if synapses {
            u64::from(whole(row[0], "pre")?) << 32 | u64::from(whole(row[1], "post")?)
        } else {
            whole(row[0], "id")?.into()
        };
        history.add(time, key, row[row.len() - 1]);
        Ok(())
    })?;
    let axis = Axis::new(what, unit);
    let mut course = recording.course(what, axis.clone());
    if history.current.rows == 0 {
        course.notes.push("No values were recorded.".into());
        return Ok(vec![(topic, course)]);
    }
    history.close_snapshot();
    let History {
        traces,
        mean,
        first,
        current: last,
        ..
    } = &history;
    let first = first.as_ref().filter(|first| first.time < last.time);

    let mut figures = Vec::new();
    if first.is_some() {
        let few = traces.len() <= NEURON_TRACES;
        for (key, trace) in traces {
            course.layers.push(match (few, synapses) {
                (true, true) => Layer::Line(Series::new(
                    format!("Synapse {} → {}", key >> 32, *key as u32),
                    trace.points(),
                )),
                (true, false) => Layer::Line(Series::new(format!("Neuron {key}"), trace.points())),
                (false, _) => Layer::Trace(Series::new("Single synapses", trace.points())),
            });
        }
        if traces.len() < last.rows {
            course.notes.push(format!(
                "Thinned: {} of {} are drawn singly.",
                traces.len(),
                counted(last.rows, member)
            ));
        }
        course
            .notes
            .extend(traces.first().and_then(|trace| trace.1.note()));
        let of_all = Layer::Line(Series::new(
            format!("Mean ± SD of {}", counted(last.rows, member)),
            mean.points(),
        ));
        if !few {
            course.layers.push(of_all);
            figures.push((topic, course));
        } else if traces.len() < last.rows {
            let mut average = recording.course(what, axis.clone()).layer(of_all);
            average.name += "-mean";
            average.notes.extend(mean.note());
            figures.extend([(topic, course), (topic, average)]);
        } else {
            figures.push((topic, course));
        }
    }
    // Thinned, a long trace of a neuron is a solid band, so a stretch is also shown in full.
    if let Some((id, trace)) = traces.first()
        && !synapses
        && trace.len() > 4 * trace_points
    {
        let line = Series::new(format!("Neuron {id}"), history.ending.iter().copied());
        let mut ending = recording
            .course(what, axis.clone())
            .layer(Layer::Line(line));
        ending.name += "-last";
        ending.notes.push(format!(
            "The last {}, in full.",
            counted(history.ending.len(), "sample")
        ));
        figures.push((topic, ending));
    }
    if first.is_none() || synapses && last.rows > NEURON_TRACES {
        let counts = Axis {
            whole: true,
            ..Axis::new(if synapses { "Synapses" } else { "Neurons" }, "")
        };
        let figure = recording.figure(
            "distribution",
            &format!("{what} distribution"),
            axis,
            counts,
        );
        figures.push((
            topic,
            distribution(figure, &first.into_iter().chain([last]).collect::<Vec<_>>()),
        ));
    }
    Ok(figures)
}

/// Overlays the snapshots' histograms on common bins.
fn distribution(mut figure: Figure, snapshots: &[&Snapshot]) -> Figure {
    let Some((least, most)) = extent(
        &figure.x,
        snapshots.iter().flat_map(|snapshot| snapshot.values()),
    ) else {
        figure.notes.push("No recorded value is a number.".into());
        return figure;
    };
    let wanted = (2.5 * snapshots[0].finite.sqrt()).clamp(12.0, 70.0);
    let size = least.abs().max(most.abs());
    let spread = most - least > (size * 1e-9).max(1e-280);
    let width = round_step(if spread {
        (most - least) / wanted
    } else if size > 1e-280 {
        size / 50.0
    } else {
        0.02
    });
    let start = if spread {
        (least / width).floor() * width
    } else {
        least - 5.5 * width
    };
    let bins = if spread {
        ((most - start) / width - 1e-9).ceil().max(1.0) as usize
    } else {
        11
    };
    let edges: Vec<f64> = (0..=bins).map(|edge| start + edge as f64 * width).collect();
    for snapshot in snapshots {
        let mut heights = vec![0.0; bins];
        let share = snapshot.rows as f64 / snapshot.kept.len() as f64;
        snapshot.values().for_each(|value| {
            heights[(((value - start) / width + 1e-9) as usize).min(bins - 1)] += share
        });
        figure.layers.push(Layer::histogram(
            format!("At {}", text::time(snapshot.time)),
            edges.clone(),
            heights,
        ));
        if snapshot.halvings > 0 {
            figure.notes.push(format!(
                "Thinned: estimated from {} of {}.",
                text::count(snapshot.kept.len() as f64),
                counted(snapshot.rows, "value")
            ));
        }
    }
    figure
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_huge_snapshot_is_sampled_fairly_and_its_moments_are_exact() {
        let mut snapshot = Snapshot::default();
        for pre in 0..1_000_u64 {
            (0..1_000).for_each(|post| snapshot.add(pre << 32 | post, (post % 2) as f64 * 4.0));
        }
        assert!(snapshot.kept.len() <= MOST_IN_SNAPSHOT);
        let moments = snapshot.moments();
        assert!((moments.y - 2.0).abs() < 1e-9 && (moments.high.unwrap() - 4.0).abs() < 1e-9);
        let figure = distribution(Figure::default(), &[&snapshot]);
        let Layer::Histogram { edges, heights, .. } = &figure.layers[0] else {
            panic!("no histogram")
        };
        assert!(edges[0] == 0.0 && (edges[heights.len()] - 4.0).abs() < 1e-9);
        for height in [heights[0], heights[heights.len() - 1]] {
            assert!((height / 5e5 - 1.0).abs() < 0.01, "{height}");
        }
    }

    #[test]
    fn units_are_told_from_names() {
        assert_eq!(split_unit("g_exc_nS", None), ("g_exc", "nS"));
        assert_eq!(
            split_unit("slow_trace", Some("slow_trace")),
            ("slow_trace", "")
        );
        assert_eq!(split_unit("calcium_uM", Some("calcium")), ("calcium", "uM"));
    }
}
