//! Running a scene to a folder of results.

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};

use synecs_analysis::{Control, Observer, TableFile, Tally, Timings, run_trials};

use crate::error::Error;
use crate::folder::{Folder, SCENE};
use crate::machine;
use crate::scene::Scene;
use crate::summary::{SUMMARY, Summary, Trials};

/// Where and how a scene is run. None of it changes a result.
#[derive(Clone)]
pub struct RunOptions {
    pub(crate) out: PathBuf,
    pub(crate) threads: Option<usize>,
    pub(crate) force: bool,
    pub(crate) report: bool,
    pub(crate) profile: bool,
    pub(crate) interrupt: Arc<AtomicBool>,
    /// Is told of steps as they are done, summed over trials.
    pub(crate) progress: Arc<dyn Fn(u64) + Send + Sync>,
}

impl RunOptions {
    /// The most threads that can be asked for.
    pub(crate) const MOST_THREADS: usize = 512;

    /// Writes to this folder, with a report, on as many threads as are of use.
    pub fn new(out: impl AsRef<Path>) -> Self {
        let (interrupt, progress) = (Arc::default(), Arc::new(|_| ()));
        Self {
            out: out.as_ref().into(),
            threads: None,
            force: false,
            report: true,
            profile: false,
            interrupt,
            progress,
        }
    }

    /// Uses this many threads, from 1 to 512: for separate trials, or for shares of a single one.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self {
            threads: Some(threads.clamp(1, Self::MOST_THREADS)),
            ..self
        }
    }

    /// Whether results that are already in the folder are replaced.
    #[must_use]
    pub fn force(self, force: bool) -> Self {
        Self { force, ..self }
    }

    /// Whether `report.html` and its figures are drawn.
    #[must_use]
    pub fn report(self, report: bool) -> Self {
        Self { report, ..self }
    }
}

/// How a run went. Its tables and `summary.json` are in its folder, whether or not it is complete.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub(crate) summary: Summary,
    pub(crate) is_interrupted: bool,
    pub(crate) timings: Timings,
}

impl Outcome {
    /// Why the run is not complete, if it is not: a guard, or a value that is NaN or infinite.
    pub fn stopped(&self) -> Option<&str> {
        self.summary.stopped.as_deref()
    }

    /// A population's mean rate in Hz, averaged over trials.
    pub fn rate_hz(&self, population: &str) -> Option<f64> {
        self.summary.populations.get(population)?.rate_hz
    }

    /// A projection's final mean weight in mV, pA or nS, averaged over trials.
    pub fn mean_weight(&self, projection: &str) -> Option<f64> {
        self.summary.projections.get(projection)?.mean_weight
    }
}

impl Scene {
    /// Runs every trial, and writes the tables, `summary.json`, `scene.ron` and the report.
    pub fn run(&self, options: &RunOptions) -> Result<Outcome, Error> {
        let network = &self.network;
        machine::check_memory(network)?;
        let control = Control {
            layout: machine::layout(network, options.threads),
            width: machine::width()?,
            profile: options.profile,
            interrupt: &options.interrupt,
            progress: &*options.progress,
        };
        let tables: Vec<_> = self
            .recorders
            .iter()
            .map(|recorder| format!("{}.csv", recorder.name))
            .collect();
        let names = [
            vec![SUMMARY.into(), SCENE.into(), "report.html".into()],
            tables.clone(),
            self.input_copies(),
        ]
        .concat();
        let folder = Folder::claim(&options.out, &names, &self.inputs(), options.force)?;
        folder.write_scene(self)?;
        // A run that is killed leaves a summary which says that it is not complete.
        let trials = Mutex::new(Trials::default());
        folder.write(
            SUMMARY,
            &Summary::new(self, &control, &Trials::default(), &Timings::default()).to_json(),
        )?;
        let create = |(recorder, name): (&synecs_analysis::Recorder, _)| {
            TableFile::create(&folder.path().join(name), &recorder.columns()).map(Arc::new)
        };
        let tables = self
            .recorders
            .iter()
            .zip(&tables)
            .map(create)
            .collect::<Result<Vec<_>, _>>()
            .map_err(Error::failed)?;

        tracing::info!(layout = ?control.layout, simd = control.width.name(), out = %options.out.display(), "running");
        let observe = |trial| {
            let recorders = self
                .recorders
                .iter()
                .zip(&tables)
                .map(|(recorder, table)| recorder.watch(table.clone(), trial, network.dt));
            let guards = self
                .guards
                .iter()
                .map(|guard| Box::new(guard.clone()) as Box<dyn Observer>);
            (
                Tally::new(network, trial == 0),
                recorders.chain(guards).collect::<Vec<_>>(),
            )
        };
        let timings = run_trials(
            network,
            &control,
            observe,
            |trial, (tally, _), steps, ending| {
                trials
                    .lock()
                    .expect("no thread panics while it holds the lock")
                    .add(network, trial, tally, steps, ending);
            },
        );
        let timings = timings.map_err(Error::failed)?;
        let trials = trials
            .into_inner()
            .expect("no thread panics while it holds the lock");

        let summary = Summary::new(self, &control, &trials, &timings);
        folder.write(SUMMARY, &summary.to_json())?;
        if options.report {
            let written = synecs_report::write_report(folder.path()).map_err(Error::failed)?;
            written
                .figures
                .iter()
                .try_for_each(|figure| folder.note(figure))?;
        }
        Ok(Outcome {
            summary,
            is_interrupted: trials.is_interrupted(network),
            timings,
        })
    }
}
