//! What an experiment's points gave, and its report.

use synecs_analysis::{Datum, Measured, Observed, why_empty};
use synecs_report::{FailedPoint, Measure, VariantRun};

use super::runner::point_folder;
use crate::load::expect::Operand;
use crate::load::experiment::Experiment;
use crate::load::scene::Scene;
use crate::load::unit::Unit;

/// More points than this are not shown side by side.
const MOST_RUNS_SHOWN: usize = 6;

/// What became of a point.
pub(super) enum Fate {
    /// It was not asked for, or the run was interrupted first.
    Missing,
    Failed(String),
    Done(Vec<Observed>),
}

pub(super) struct Results<'a> {
    pub experiment: &'a Experiment,
    pub fates: Vec<Fate>,
    measured: Vec<Option<Measured>>,
}

impl<'a> Results<'a> {
    pub fn new(experiment: &'a Experiment, fates: Vec<Fate>) -> Self {
        let measured = experiment
            .points
            .iter()
            .zip(&fates)
            .map(|(point, fate)| match fate {
                Fate::Done(trials) => Some(point.scene.measures.evaluate(trials)),
                _ => None,
            });
        Self {
            experiment,
            measured: measured.collect(),
            fates,
        }
    }

    /// An expression's value in each trial, if its point has run.
    pub fn column(&self, operand: &Operand) -> Option<Vec<Datum>> {
        Some(
            operand
                .formula
                .column(self.measured[operand.point].as_ref()?),
        )
    }

    /// A point's measures, with their values.
    pub fn named(
        &self,
        point: usize,
    ) -> impl Iterator<Item = (&str, synecs_analysis::Shape, Vec<Datum>)> {
        let measures = self.experiment.points[point].scene.measures.named();
        measures.filter_map(move |(name, formula)| {
            Some((
                name,
                formula.shape.clone(),
                formula.column(self.measured[point].as_ref()?),
            ))
        })
    }

    fn failure(&self, point: usize) -> Option<String> {
        match &self.fates[point] {
            Fate::Missing => None,
            Fate::Failed(cause) => Some(cause.clone()),
            Fate::Done(trials) => {
                let mut stops = trials
                    .iter()
                    .enumerate()
                    .filter_map(|(trial, observed)| Some((trial, observed.stop.as_ref()?)));
                let (trial, (time, cause)) = stops.next()?;
                Some(format!(
                    "at {} in trial {trial}, {cause} ({} of {} trials stopped)",
                    synecs_core::format_time(*time),
                    stops.count() + 1,
                    trials.len()
                ))
            }
        }
    }

    fn measures(&self) -> Vec<Measure> {
        let (mut rows, mut units) = (Vec::new(), std::collections::HashMap::new());
        for (index, point) in self.experiment.points.iter().enumerate() {
            for (name, shape, column) in self
                .named(index)
                .filter(|(_, shape, _)| shape.along.is_none())
            {
                let estimate = shape.estimate(&column, 0);
                let unit: &Unit = units.entry(name).or_insert_with(|| {
                    Unit::usual(shape.dim, estimate.map_or(0.0, |estimate| estimate.mean))
                });
                let row = Measure::new(&point.label, name, &unit.name);
                rows.push(match estimate {
                    Some(estimate) => {
                        let trials = if shape.is_pooled {
                            point.scene.network.trials as usize
                        } else {
                            estimate.trials
                        };
                        row.value(
                            unit.convert(estimate.mean),
                            estimate
                                .interval
                                .map(|(low, high)| (unit.convert(low), unit.convert(high))),
                            trials,
                        )
                    }
                    None => row.empty(why_empty(&column)),
                });
            }
        }
        rows
    }

    /// The content of `experiment.json`, for a run of the `chosen` points.
    pub fn report(&self, scene: &Scene, chosen: &[usize]) -> synecs_report::Experiment {
        let Experiment {
            points,
            checks,
            plots,
            ..
        } = self.experiment;
        let mut report = synecs_report::Experiment::new(
            &scene.title,
            scene.network.seed,
            scene.network.trials as usize,
        );
        report.trials.take_if(|_| {
            points
                .iter()
                .any(|point| point.scene.network.trials != scene.network.trials)
        });
        report.figures = plots.iter().map(|plot| plot.draw(self)).collect();
        report.measures = self.measures();
        report.expectations = checks
            .iter()
            .filter(|check| check.applies(chosen))
            .map(|check| check.judge(self))
            .collect();
        report.failed_points = (0..points.len())
            .filter_map(|point| Some(FailedPoint::new(&points[point].label, self.failure(point)?)))
            .collect();
        let done: Vec<_> = (0..points.len())
            .filter(|&point| self.measured[point].is_some())
            .collect();
        if !self.experiment.is_single() {
            let shown = if done.len() > MOST_RUNS_SHOWN {
                &done[..1]
            } else {
                &done[..]
            };
            report.runs = shown
                .iter()
                .map(|&point| VariantRun::new(&points[point].label, point_folder(point)))
                .collect();
            if done.len() < points.len() {
                report.notes.push(format!(
                    "Only {} of the {} points have results.",
                    done.len(),
                    points.len()
                ));
            }
        }
        report
    }
}
