//! Reading the tables that a simulation's recorders keep in memory.

use synecs_scene::Diagnostic;
use synecs_tables::{Memory, Table};

use super::Simulation;
use crate::error::Error;

impl Simulation {
    /// The names of the recorders that run: the scene's with [`record`](crate::SimulationOptions::record),
    /// and otherwise none.
    pub fn recorders(&self) -> impl Iterator<Item = &str> {
        self.recordings.iter().flat_map(|all| all.names())
    }

    /// A copy of a recorder's rows so far, with the numbers that its file would hold.
    pub fn recorded(&mut self, recorder: &str) -> Result<Table, Error> {
        Ok(self.rows(recorder)?.table().clone())
    }

    /// Moves out a recorder's rows so far. Its later rows start a new table.
    pub fn take_recorded(&mut self, recorder: &str) -> Result<Table, Error> {
        Ok(self.rows(recorder)?.take())
    }

    fn rows(&mut self, name: &str) -> Result<&Memory, Error> {
        let recordings = self.recordings.as_mut().ok_or_else(|| {
            Diagnostic::error(format!(
                "`{name}` is not recorded: this simulation runs no recorders"
            ))
            .help("build it with `SimulationOptions::record(true)`")
        })?;
        let place = recordings.names().position(|known| known == name);
        let place = place.ok_or_else(|| {
            Diagnostic::error(format!("there is no recorder named `{name}`"))
                .suggest(name, recordings.names())
        })?;
        Ok(recordings.rows(place)?)
    }
}
