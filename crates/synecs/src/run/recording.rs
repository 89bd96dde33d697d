//! One scene's folder of results, while its trials run.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use synecs_analysis::checkpoint::{Entry, Saving};
use synecs_analysis::{
    Control, Ending, Host, Observed, Origin, Probe, Recorder, SavedProbes, Tally, Timings, Watcher,
};
use synecs_core::{Blocks, ErrorKind, Saved, Simulation, Team, load_new};
use synecs_tables::results::{SUMMARY, Summary};
use synecs_tables::{Format, TableFile};

use crate::error::Error;
use crate::load::scene::Scene;
use crate::run::checkpoints::{Checkpoints, rows};
use crate::run::folder::{SCENE, replace};
use crate::run::summary::{Trials, summarize};
use crate::run::{REPORT, RunOptions};

/// The section of a checkpoint with a trial's observers or, once it has ended, its results.
const WATCHED: &str = "watched";

/// Everything that watches one trial.
pub(crate) type Watchers = ((Tally, Vec<Box<dyn Probe>>), Vec<Box<dyn Watcher>>);

/// What the trials that have ended gave.
#[derive(Default)]
struct Ended {
    trials: Trials,
    observed: BTreeMap<u32, Observed>,
    /// The trials whose results no checkpoint holds yet, with their last steps.
    unsaved: Vec<(u32, u64)>,
}

pub(crate) struct Recording<'a> {
    scene: &'a Scene,
    options: &'a RunOptions,
    pub opened: Instant,
    path: PathBuf,
    tables: Vec<Arc<TableFile>>,
    checkpoints: Checkpoints,
    ended: Mutex<Ended>,
}

impl<'a> Recording<'a> {
    /// The files that a scene's run writes, besides its report.
    pub fn files(scene: &Scene, format: Format) -> Vec<String> {
        let tables = scene
            .recorders
            .iter()
            .map(|recorder| format.file(&recorder.name));
        [SUMMARY, SCENE]
            .map(String::from)
            .into_iter()
            .chain(tables)
            .chain(scene.input_copies())
            .collect()
    }

    /// Starts the tables, from the folder's checkpoint if it has one. A run that is killed leaves a
    /// summary which says that it is not complete.
    pub fn open(
        scene: &'a Scene,
        path: &Path,
        options: &'a RunOptions,
        control: &Control<'_>,
    ) -> Result<Self, Error> {
        let (checkpoints, journals) = Checkpoints::open(scene, path, options)?;
        let (store, format, mut ended) = (&checkpoints.store, options.format, Ended::default());
        for entry in store.entries().iter().filter(|entry| entry.has_ended) {
            store.read_section(entry, WATCHED, &(0..1), &mut |_, mut bytes| {
                ended.observed.insert(entry.trial, load_new(&mut bytes)?);
                ended.trials.load(&scene.network, entry.trial, &mut bytes)
            })?;
        }
        if options.resumes {
            // It is of the run as far as that had come.
            drop(std::fs::remove_file(path.join(REPORT)));
        }
        scene.write_to(path)?;
        let summary = summarize(
            scene,
            format,
            control,
            &Trials::default(),
            &Timings::default(),
        );
        replace(&path.join(SUMMARY), &summary.to_json())?;
        let mut journals = journals.into_iter();
        let create = |recorder: &Recorder| {
            let mut table = TableFile::create(
                &path.join(format.file(&recorder.name)),
                &recorder.schema(),
                format,
            )?;
            if let Some(journal) = journals.next() {
                table.follow(journal, &|trial| ended.observed.contains_key(&trial))?;
            }
            Ok(Arc::new(table))
        };
        let tables = scene
            .recorders
            .iter()
            .map(create)
            .collect::<io::Result<_>>()
            .map_err(Error::failed)?;
        tracing::info!(layout = ?control.layout, simd = control.width.name(), out = %path.display(), "running");
        Ok(Self {
            scene,
            options,
            opened: Instant::now(),
            path: path.into(),
            tables,
            checkpoints,
            ended: Mutex::new(ended),
        })
    }

    fn ended(&self) -> MutexGuard<'_, Ended> {
        self.ended.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Writes a checkpoint of what `fill` adds, and of the trials that have ended since the last.
    fn write_checkpoint(
        &self,
        fill: impl FnOnce(&mut Saving) -> io::Result<()>,
    ) -> Result<(), synecs_core::Error> {
        let unsaved = std::mem::take(&mut self.ended().unsaved);
        self.tables.iter().try_for_each(|table| table.sync())?;
        let run_s = self.opened.elapsed().as_secs_f64();
        self.checkpoints.store.save(run_s, |saving| {
            for (trial, step) in unsaved {
                let ended = self.ended();
                let mut bytes = ended.observed[&trial].to_saved();
                ended.trials.save(trial, &mut bytes);
                let steps = (step, self.scene.network.steps);
                saving.begin(trial, true, steps, rows(&self.tables, trial)?);
                saving.put(WATCHED, 0..1, &bytes)?;
            }
            fill(saving)
        })
    }

    /// Gives observers the state that they were saved in.
    fn restore(&self, entry: &Entry, watchers: &mut Watchers) -> Result<(), synecs_core::Error> {
        let (((tally, probes), others), scene) = (watchers, self.scene);
        let has_same_duration = entry.steps == scene.network.steps;
        let mut load = |_, mut bytes: &[u8]| {
            let saved: SavedProbes = load_new(&mut bytes)?;
            *probes = scene
                .measures
                .resume(&saved, entry.step, has_same_duration)?;
            tally.resume(&scene.network, entry.step, &mut bytes)?;
            others[..].load_all(bytes)
        };
        let store = &self.checkpoints.store;
        store
            .read_section(entry, WATCHED, &(0..1), &mut load)
            .map_err(|error| ErrorKind::Checkpoint.because(error))
    }

    /// Completes the files. Gives the summary, and what each trial gave unless the run was interrupted.
    pub fn close(
        &self,
        control: &Control<'_>,
        timings: &Timings,
    ) -> Result<(Summary, Option<Vec<Observed>>), Error> {
        let is_interrupted = self.ended().trials.is_interrupted(&self.scene.network);
        let lasts = is_interrupted || self.options.checkpoint_every.is_some();
        if lasts && !self.ended().unsaved.is_empty() {
            self.write_checkpoint(|_| Ok(()))?;
        }
        self.tables
            .iter()
            .try_for_each(|table| table.close())
            .map_err(Error::failed)?;
        // A run that will go on keeps its journals, and one that is over needs no second copy.
        if lasts && !(is_interrupted && self.checkpoints.is_resumable) {
            self.checkpoints.rest_on_tables(self.scene, self.options)?;
        }
        let Ended {
            trials, observed, ..
        } = std::mem::take(&mut *self.ended());
        let mut timings = timings.clone();
        timings.run +=
            Duration::try_from_secs_f64(self.checkpoints.store.run_s).unwrap_or_default();
        let summary = summarize(self.scene, self.options.format, control, &trials, &timings);
        replace(&self.path.join(SUMMARY), &summary.to_json())?;
        Ok((
            summary,
            (!is_interrupted).then(|| observed.into_values().collect()),
        ))
    }
}

impl Host for Recording<'_> {
    type Observer = Watchers;

    fn origin(&self, trial: u32) -> Origin {
        match self.checkpoints.store.entry(trial) {
            None => Origin::Start,
            Some(entry) if entry.has_ended => Origin::End,
            Some(entry) => Origin::Saved(entry.step),
        }
    }

    fn blocks(&self) -> Arc<dyn Blocks> {
        self.checkpoints.store.clone()
    }

    fn team(&self) -> Result<Option<Team>, synecs_core::Error> {
        crate::run::ranks::team(&self.path, self.checkpoints.edition)
    }

    fn observer(&self, trial: u32) -> Result<Watchers, synecs_core::Error> {
        let Scene {
            network,
            recorders,
            guards,
            measures,
            ..
        } = self.scene;
        let recorders = recorders
            .iter()
            .zip(&self.tables)
            .map(|(recorder, table)| recorder.watch(table.clone(), trial, network.dt));
        let guards = guards
            .iter()
            .map(|guard| Box::new(guard.clone()) as Box<dyn Watcher>);
        let mut watchers = (
            (Tally::new(network, trial == 0), measures.probes()),
            recorders.chain(guards).collect(),
        );
        if let Some(entry) = self.checkpoints.store.entry(trial) {
            self.restore(&entry, &mut watchers)?;
        }
        Ok(watchers)
    }

    fn checkpoint_every(&self) -> Option<u64> {
        let dt = self.scene.network.dt;
        let steps = |ms| synecs_scene::to_steps(ms, dt).clamp(1, 1 << 62);
        self.options.checkpoint_every.map(steps)
    }

    fn save(
        &self,
        simulation: &mut Simulation,
        mut trials: Vec<(u32, &mut Watchers)>,
    ) -> Result<(), synecs_core::Error> {
        let mut recorders = trials.iter_mut().flat_map(|(_, watchers)| &mut watchers.1);
        recorders.try_for_each(|recorder| recorder.flush())?;
        self.write_checkpoint(|saving| {
            for (trial, ((tally, probes), others)) in trials {
                let steps = (simulation.now(), self.scene.network.steps);
                saving.begin(trial, false, steps, rows(&self.tables, trial)?);
                let parts = [
                    SavedProbes::of(probes).to_saved(),
                    tally.to_saved(),
                    others[..].to_saved(),
                ];
                saving.put(WATCHED, 0..1, &parts.concat())?;
                simulation.save(trial, &mut |section, ids, bytes| {
                    saving.put(section, ids, bytes)
                })?;
            }
            Ok(())
        })
    }

    fn end(&self, trial: u32, ((tally, probes), _): Watchers, steps: u64, ending: Ending) {
        let (network, saved) = (&self.scene.network, self.checkpoints.store.entry(trial));
        let stop = match &ending {
            Ending::Guard { step, cause } | Ending::Fault { step, cause } => Some((
                synecs_analysis::tidy(*step as f64 * network.dt),
                cause.clone(),
            )),
            _ => None,
        };
        // An interruption looks for faults, which an unbroken run might find only later.
        let is_final = ending == Ending::Complete
            || (stop.is_some() && saved.is_none_or(|saved| saved.step < steps));
        let observed = Observed {
            data: probes.iter().map(|probe| probe.result()).collect(),
            stop,
        };
        let mut ended = self.ended();
        ended.trials.add(network, trial, tally, steps, ending);
        ended.observed.insert(trial, observed);
        ended.unsaved.extend(is_final.then_some((trial, steps)));
    }
}
