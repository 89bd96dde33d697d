//! Running an experiment: its points, their tables, verdicts and plots.

mod draw;
mod judge;
pub(crate) mod merge;
mod results;
pub(crate) mod resume;
mod runner;
mod tables;

use crate::error::Error;
use crate::load::scene::Scene;
use crate::run::{Outcome, RunOptions};

impl Scene {
    /// Runs every trial, of every variant and point of a sweep, and writes the results and the report.
    pub fn run(&self, options: &RunOptions) -> Result<Outcome, Error> {
        match &self.experiment {
            Some(experiment) => experiment.run(self, options),
            None => self.run_alone(options),
        }
    }
}
