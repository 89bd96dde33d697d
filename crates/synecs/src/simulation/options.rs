//! The choices that a simulation is built with.

use crate::run::RunOptions;

/// Which trial a [`Simulation`](crate::Simulation) is, and how it runs.
#[derive(Clone, Debug)]
pub struct SimulationOptions {
    pub(super) trial: u32,
    pub(super) threads: usize,
    pub(super) records: bool,
    pub(super) plain_executor: bool,
}

impl Default for SimulationOptions {
    fn default() -> Self {
        Self::new()
    }
}

impl SimulationOptions {
    /// Trial 0, on one thread, without recorders.
    pub fn new() -> Self {
        Self {
            trial: 0,
            threads: 1,
            records: false,
            plain_executor: false,
        }
    }

    /// Builds this trial.
    #[must_use]
    pub fn trial(self, trial: u32) -> Self {
        Self { trial, ..self }
    }

    /// Shares the trial among this many threads, from 1 to 512. That changes no result. A network
    /// with rate units stays on one.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self {
            threads: threads.clamp(1, RunOptions::MOST_THREADS),
            ..self
        }
    }

    /// Whether the scene's recorders run. They keep their tables in memory, for
    /// [`Simulation::recorded`](crate::Simulation::recorded).
    #[must_use]
    pub fn record(self, records: bool) -> Self {
        Self { records, ..self }
    }

    /// Has bevy's single-threaded executor run the schedule, as a check of the engine's own.
    #[doc(hidden)]
    #[must_use]
    pub fn plain_executor(self) -> Self {
        Self {
            plain_executor: true,
            ..self
        }
    }
}
