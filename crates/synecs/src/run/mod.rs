//! Running a scene to a folder of results.

pub(crate) mod checkpoints;
pub(crate) mod folder;
pub(crate) mod machine;
pub(crate) mod ranks;
pub(crate) mod recording;
pub(crate) mod resources;
pub(crate) mod shard;
pub(crate) mod summary;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use synecs_analysis::{Control, Timings, run_trials};
use synecs_tables::Format;
use synecs_tables::results::Summary;

use self::shard::Shard;
use crate::error::Error;
use crate::load::scene::Scene;
use crate::run::folder::Folder;
use crate::run::recording::Recording;

pub(crate) const REPORT: &str = "report.html";

/// Where and how a scene is run. None of it changes a result.
#[derive(Clone)]
pub struct RunOptions {
    pub(crate) out: PathBuf,
    pub(crate) threads: Option<usize>,
    pub(crate) force: bool,
    pub(crate) report: bool,
    pub(crate) profile: bool,
    pub(crate) format: Format,
    /// The simulated time between checkpoints, in ms.
    pub(crate) checkpoint_every: Option<f64>,
    /// Whether the folder holds the checkpoint that the run goes on from.
    pub(crate) resumes: bool,
    /// The points of an experiment that are run, if not all.
    pub(crate) points: Option<Vec<usize>>,
    /// The shard that those points are.
    pub(crate) shard: Option<Shard>,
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
            format: Format::Csv,
            checkpoint_every: None,
            resumes: false,
            points: None,
            shard: None,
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

    /// Saves a checkpoint after every so many ms of simulated time, and at the end.
    /// [`Loader::resume`](crate::Loader::resume) goes on from the last.
    #[must_use]
    pub fn checkpoint_every(self, ms: f64) -> Self {
        Self {
            checkpoint_every: Some(ms),
            ..self
        }
    }

    /// Whether `report.html` and its figures are drawn.
    #[must_use]
    pub fn report(self, report: bool) -> Self {
        Self { report, ..self }
    }
}

/// How a run went. Its tables and `summary.json` are in its folder, whether or not it is complete.
#[derive(Clone, Debug, Default)]
pub struct Outcome {
    /// There is none for variants or a sweep.
    pub(crate) summary: Option<Summary>,
    pub(crate) experiment: Option<synecs_report::Experiment>,
    /// The points that an earlier run had done.
    pub(crate) kept_points: usize,
    /// The points that an earlier run had begun, and saved.
    pub(crate) resumed_points: usize,
    pub(crate) stopped: Option<String>,
    pub(crate) is_interrupted: bool,
    pub(crate) timings: Timings,
}

impl Outcome {
    /// Why the run is not complete, if it is not: a guard, or a value that is NaN or infinite.
    pub fn stopped(&self) -> Option<&str> {
        self.stopped.as_deref()
    }

    /// A population's mean rate in Hz, averaged over trials. Variants and sweeps have theirs in `sweep.csv`.
    pub fn rate_hz(&self, population: &str) -> Option<f64> {
        self.summary.as_ref()?.populations.get(population)?.rate_hz
    }

    /// A projection's final mean weight in mV, pA or nS, averaged over trials.
    pub fn mean_weight(&self, projection: &str) -> Option<f64> {
        self.summary
            .as_ref()?
            .projections
            .get(projection)?
            .mean_weight
    }
}

impl Scene {
    /// Runs a scene that is no experiment.
    pub(crate) fn run_alone(&self, options: &RunOptions) -> Result<Outcome, Error> {
        machine::check_memory(&self.network)?;
        let control = Control {
            layout: machine::layout(&self.network, options.threads),
            width: machine::width()?,
            profile: options.profile,
            interrupt: &options.interrupt,
            progress: &*options.progress,
        };
        let names = [Recording::files(self, options.format), vec![REPORT.into()]].concat();
        let mut folder = Folder::take(&names, self, options)?;
        let recording = Recording::open(self, folder.path(), options, &control)?;
        let timings =
            run_trials(&self.network, &control, &recording).map_err(Error::while_running)?;
        let (summary, trials) = recording.close(&control, &timings)?;
        if options.report {
            folder.draw_report()?;
        }
        if trials.is_some() && options.checkpoint_every.is_none() {
            checkpoints::remove(folder.path());
        }
        Ok(Outcome {
            stopped: summary.stopped.clone(),
            summary: Some(summary),
            is_interrupted: trials.is_none(),
            timings,
            ..Outcome::default()
        })
    }
}
