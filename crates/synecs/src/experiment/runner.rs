//! Running an experiment: batches of trials from all its points share the threads.

use std::convert::Infallible;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use serde::{Deserialize, Serialize};
use synecs_analysis::{Control, Layout, Observed, Timings, run_batch, work_through};

use super::results::{Fate, Results};
use crate::error::Error;
use crate::load::experiment::Experiment;
use crate::load::names::TABLES;
use crate::load::scene::Scene;
use crate::run::checkpoints::{self, Run};
use crate::run::folder::{Folder, SCENE, replace};
use crate::run::recording::Recording;
use crate::run::{Outcome, REPORT, RunOptions, machine, ranks};

/// A point's folder gets this file last, so a point that has it is done.
pub(super) const MEASURED: &str = "measured.json";

#[derive(Serialize, Deserialize)]
struct Saved {
    synecs: String,
    trials: Vec<Observed>,
}

pub(super) fn point_folder(point: usize) -> String {
    format!("points/{point}")
}

/// Trials of one point that run side by side.
#[derive(Debug, PartialEq)]
struct Job {
    point: usize,
    trials: Range<u32>,
}

fn split(point: usize, trials: Range<u32>, parts: u32) -> impl Iterator<Item = Job> {
    let (count, parts) = (
        trials.len() as u64,
        u64::from(parts).min(trials.len() as u64),
    );
    let edge = move |part| trials.start + (count * part / parts) as u32;
    (0..parts).map(move |part| Job {
        point,
        trials: edge(part)..edge(part + 1),
    })
}

/// Cuts points, given with their trials and the most that share a world, into jobs. Batches are
/// as large as they can be, since that is faster, until too few are left to keep every worker busy.
fn plan(points: impl Iterator<Item = (usize, u32, u32)>, workers: usize) -> Vec<Job> {
    let mut jobs: Vec<_> = points
        .flat_map(|(point, trials, fitting)| split(point, 0..trials, trials.div_ceil(fitting)))
        .collect();
    let last = jobs.split_off(jobs.len() - jobs.len() % workers);
    let count = last.len();
    jobs.extend(
        last.into_iter()
            .flat_map(|job| split(job.point, job.trials, (workers / count) as u32)),
    );
    jobs
}

/// A point while its jobs are under way.
#[derive(Default)]
struct Progress<'a> {
    recording: Option<Arc<Recording<'a>>>,
    jobs_left: usize,
    timings: Timings,
    fate: Option<Fate>,
}

impl Experiment {
    pub(super) fn files(&self, scene: &Scene, options: &RunOptions) -> Vec<String> {
        let mut names: Vec<String> = [REPORT, "experiment.json"].map(String::from).into();
        names.extend(TABLES.map(|table| format!("{table}.csv")));
        if self.is_single() {
            names.extend(Recording::files(scene, options.format));
            return names;
        }
        names.extend(scene.input_copies().into_iter().chain([SCENE.into()]));
        for (index, point) in self.points.iter().enumerate() {
            let own = Recording::files(&point.scene, options.format)
                .into_iter()
                .chain([MEASURED.into()]);
            names.extend(own.map(|name| format!("{}/{name}", point_folder(index))));
        }
        names
    }

    fn folder(&self, options: &RunOptions, point: usize) -> PathBuf {
        match self.is_single() {
            true => options.out.clone(),
            false => options.out.join(point_folder(point)),
        }
    }

    /// What an earlier run of the same sweep found at a point.
    pub(super) fn saved(&self, out: &Path, point: usize) -> Option<Vec<Observed>> {
        let saved: Saved = serde_json::from_slice(
            &std::fs::read(out.join(point_folder(point)).join(MEASURED)).ok()?,
        )
        .ok()?;
        (saved.synecs == env!("CARGO_PKG_VERSION")
            && saved.trials.len() == self.points[point].scene.network.trials as usize)
            .then_some(saved.trials)
    }

    /// Runs the points that `options` asks for and that the folder lacks.
    pub fn run(&self, scene: &Scene, options: &RunOptions) -> Result<Outcome, Error> {
        let chosen = options
            .points
            .clone()
            .unwrap_or_else(|| (0..self.points.len()).collect());
        chosen
            .iter()
            .filter(|&&point| options.force || self.saved(&options.out, point).is_none())
            .try_for_each(|&point| machine::check_memory(&self.points[point].scene.network))?;
        let (names, width) = (self.files(scene, options), machine::width()?);
        let earlier = if options.force || self.is_single() {
            None
        } else {
            Folder::resume(&options.out, &names, scene)?
        };
        let mut folder = match earlier {
            Some(folder) => folder,
            None if self.is_single() => Folder::take(&names, scene, options)?,
            None => Folder::claim(&options.out, &names, &scene.inputs(), options.force)
                .and_then(|folder| scene.write_to(folder.path()).map(|()| folder))?,
        };
        if let Some(shard) = &options.shard {
            shard.write_to(&mut folder)?;
        }
        // Each point has its own checkpoints. This tells `synecs resume` how the sweep was run.
        let note_options = || match self.is_single() {
            true => Ok(()),
            false => Run::of(scene, options).write(&options.out),
        };
        if options.checkpoint_every.is_some() {
            note_options()?;
        }
        let mut fates: Vec<_> = (0..self.points.len())
            .map(|point| {
                self.saved(&options.out, point)
                    .map_or(Fate::Missing, Fate::Done)
            })
            .collect();
        let (missing, kept): (Vec<usize>, Vec<usize>) = chosen
            .iter()
            .partition(|&&point| matches!(fates[point], Fate::Missing));
        for &point in &kept {
            (options.progress)(self.points[point].scene.steps());
            checkpoints::remove(&options.out.join(point_folder(point)));
        }

        let mut outcome = Outcome {
            kept_points: kept.len(),
            resumed_points: (missing.iter())
                .filter(|&&point| checkpoints::holds_trials(&self.folder(options, point)))
                .count(),
            ..Outcome::default()
        };
        let control = Control {
            layout: self.layout(&missing, options.threads),
            width,
            profile: options.profile,
            interrupt: &options.interrupt,
            progress: &*options.progress,
        };
        for (point, fate) in self.run_points(scene, missing, options, &control, &mut outcome)? {
            fates[point] = fate;
        }
        outcome.is_interrupted = chosen
            .iter()
            .any(|&point| matches!(fates[point], Fate::Missing));

        let is_done = |point: &usize| matches!(fates[*point], Fate::Done(_));
        let is_done = chosen.iter().all(is_done);
        if outcome.is_interrupted {
            note_options()?;
        }

        let results = Results::new(self, fates);
        for (name, text) in TABLES.iter().zip(results.tables()) {
            replace(&folder.path().join(format!("{name}.csv")), &text)?;
        }
        let report = results.report(scene, if outcome.is_interrupted { &[] } else { &chosen });
        report.write(folder.path()).map_err(Error::failed)?;
        if options.report {
            folder.draw_report()?;
        }
        if is_done && !(self.is_single() && options.checkpoint_every.is_some()) {
            checkpoints::remove(folder.path());
        }
        outcome.stopped = match &report.failed_points[..] {
            _ if outcome.is_interrupted => Some("the run was interrupted".into()),
            [] => None,
            [first, ..] if self.is_single() => Some(first.reason.clone()),
            failed => Some(format!(
                "{} of {} points did not finish",
                failed.len(),
                self.points.len()
            )),
        };
        Ok(Outcome {
            experiment: Some(report),
            ..outcome
        })
    }

    fn layout(&self, points: &[usize], threads: Option<usize>) -> Layout {
        if ranks::count() > 1 {
            return Layout::on_ranks(ranks::count(), threads);
        }
        let networks = || {
            points
                .iter()
                .map(|&point| &self.points[point].scene.network)
        };
        let largest = networks()
            .max_by(|a, b| a.expected_bytes().total_cmp(&b.expected_bytes()))
            .unwrap_or(&self.points[0].scene.network);
        let (cores, trials) = (
            machine::cores(threads),
            networks()
                .map(|network| network.trials as usize)
                .sum::<usize>(),
        );
        let mut layout = Layout::choose(largest, threads.filter(|_| trials == 1));
        layout.workers = cores
            .min(trials)
            .min(machine::fitting_in_memory(largest))
            .max(1);
        layout.partitions = layout.partitions.min(cores / layout.workers).max(1);
        layout
    }

    fn run_points(
        &self,
        whole: &Scene,
        mut points: Vec<usize>,
        options: &RunOptions,
        control: &Control<'_>,
        outcome: &mut Outcome,
    ) -> Result<Vec<(usize, Fate)>, Error> {
        let scene = |point: usize| {
            if self.is_single() {
                whole
            } else {
                &self.points[point].scene
            }
        };
        // The long ones go first, so that no thread is left alone with one at the end.
        let cost =
            |point: usize| scene(point).steps() as f64 * scene(point).network.work_per_step();
        points.sort_by(|&a, &b| cost(b).total_cmp(&cost(a)));
        let jobs = plan(
            points.iter().map(|&point| {
                (
                    point,
                    scene(point).network.trials,
                    if control.layout.ranks > 1 {
                        1
                    } else {
                        Layout::fitting(&scene(point).network)
                    },
                )
            }),
            control.layout.workers,
        );
        let progress: Vec<Mutex<Progress<'_>>> =
            self.points.iter().map(|_| Mutex::default()).collect();
        let lock = |point: usize| {
            progress[point]
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
        };
        jobs.iter().for_each(|job| lock(job.point).jobs_left += 1);
        let outcome = Mutex::new(outcome);

        let run = |job: &Job| -> Result<(), Error> {
            let path = self.folder(options, job.point);
            let recording = {
                let mut point = lock(job.point);
                if point.fate.is_some() {
                    return Ok(());
                }
                match &point.recording {
                    Some(recording) => recording.clone(),
                    None => point
                        .recording
                        .insert(Arc::new(Recording::open(
                            scene(job.point),
                            &path,
                            options,
                            control,
                        )?))
                        .clone(),
                }
            };
            let timings = run_batch(
                &scene(job.point).network,
                control,
                job.trials.clone(),
                &*recording,
            )
            .map_err(Error::failed)?;
            let mut point = lock(job.point);
            point.timings.add(timings);
            point.jobs_left -= 1;
            if point.jobs_left == 0 {
                point.fate = Some(self.close(&path, &mut point, control, &outcome)?);
            }
            Ok(())
        };
        // A run of one point whose checkpoint cannot be used keeps the tables that it has.
        let refusal = OnceLock::new();
        let run_or_fail_point = |job: usize, (): &mut ()| {
            if let Err(error) = run(&jobs[job]) {
                let cause = error.cause();
                if self.is_single() && error.is_bad_input() {
                    refusal.get_or_init(|| error);
                }
                *lock(jobs[job].point) = Progress {
                    fate: Some(Fate::Failed(cause)),
                    jobs_left: usize::MAX,
                    ..Progress::default()
                };
            }
            Ok::<_, Infallible>(())
        };
        let is_over = || control.interrupt.load(Ordering::Relaxed);
        let Ok(_) = work_through(
            jobs.len(),
            control.layout.workers,
            &is_over,
            &run_or_fail_point,
        );
        if let Some(error) = refusal.into_inner() {
            return Err(error);
        }
        let fate = |point: usize| {
            let mut progress = lock(point);
            if progress.recording.is_some() {
                // The point was interrupted, and its summary is to say so.
                let closed = self.close(
                    &self.folder(options, point),
                    &mut progress,
                    control,
                    &outcome,
                );
                progress.fate = Some(closed.unwrap_or_else(|error| Fate::Failed(error.cause())));
            }
            (point, progress.fate.take().unwrap_or(Fate::Missing))
        };
        Ok(points.into_iter().map(fate).collect())
    }

    /// Completes a point's folder.
    fn close(
        &self,
        path: &Path,
        point: &mut Progress<'_>,
        control: &Control<'_>,
        outcome: &Mutex<&mut Outcome>,
    ) -> Result<Fate, Error> {
        let Some(recording) = point.recording.take() else {
            return Ok(Fate::Missing);
        };
        // Batches that ran at once have each counted the same time.
        point.timings.run = point.timings.run.min(recording.opened.elapsed());
        let (summary, trials) = recording.close(control, &point.timings)?;
        let mut outcome = outcome.lock().unwrap_or_else(PoisonError::into_inner);
        outcome.timings.add(std::mem::take(&mut point.timings));
        outcome.summary = self.is_single().then_some(summary);
        drop(outcome);
        let Some(trials) = trials else {
            return Ok(Fate::Missing);
        };
        let saved = Saved {
            synecs: env!("CARGO_PKG_VERSION").into(),
            trials,
        };
        if !self.is_single() {
            replace(
                &path.join(MEASURED),
                &serde_json::to_string(&saved).map_err(Error::failed)?,
            )?;
            checkpoints::remove(path);
        }
        Ok(Fate::Done(saved.trials))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn trials_stay_together_unless_a_worker_would_be_idle() {
        let sizes = |points: usize, trials, workers| {
            let jobs = plan((0..points).map(|point| (point, trials, 64)), workers);
            jobs.iter().map(|job| job.trials.len()).collect::<Vec<_>>()
        };
        assert_eq!(sizes(4, 16, 2), [16; 4]);
        assert_eq!(sizes(3, 32, 2), [32, 32, 16, 16]);
        assert_eq!(sizes(1, 100, 1), [50, 50]);
        assert_eq!(sizes(2, 3, 8), [1; 6]);
        assert_eq!(sizes(0, 3, 8), [0; 0]);
    }
}
