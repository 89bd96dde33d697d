//! Stepping a scene from Rust.

mod options;
mod recorded;
mod variables;

use bevy_ecs::entity::Entity;
use bevy_ecs::world::World;
pub use options::SimulationOptions;
use synecs_analysis::{Recordings, SavedRecordings};
use synecs_core::{ErrorKind, Setup};
use synecs_scene::{Diagnostic, Params, to_steps};
pub use variables::Connection;

use crate::error::Error;
use crate::load::scene::Scene;
use crate::run::machine;

/// One trial of a scene, which a program steps, reads and changes.
///
/// It gives the same values as that trial of [`Scene::run`]. The timeline applies, but the scene's
/// guards and duration do not: the caller looks, and decides when to stop.
pub struct Simulation {
    engine: synecs_core::Simulation,
    /// The scene's params at the start, which the bounds of a slice may use.
    params: Params,
    recordings: Option<Recordings>,
}

/// The whole state of a [`Simulation`] at one time, in memory.
#[derive(Clone)]
pub struct Snapshot {
    engine: synecs_core::Snapshot,
    recordings: Option<SavedRecordings>,
}

impl Scene {
    /// Builds a trial's network at time 0, on one thread.
    pub fn simulation(&self, trial: u32) -> Result<Simulation, Error> {
        self.simulation_with(&SimulationOptions::new().trial(trial))
    }

    /// Builds a trial's network at time 0.
    pub fn simulation_with(&self, options: &SimulationOptions) -> Result<Simulation, Error> {
        machine::check_memory(&self.network)?;
        let trial = options.trial;
        let end = trial
            .checked_add(1)
            .ok_or_else(|| Diagnostic::error(format!("there is no trial {trial}")))?;
        let mut setup = Setup::new(trial..end, machine::width()?);
        setup.partitions = if self.network.carries_rates() {
            1
        } else {
            options.threads
        };
        setup.plain_executor = options.plain_executor;
        let record = || Recordings::new(&self.recorders, &self.network, trial);
        let mut recordings = options.records.then(record);
        setup.taps = recordings.as_ref().map_or(Vec::new(), Recordings::taps);
        let mut engine = synecs_core::Simulation::new(self.network.clone(), &setup)?;
        if let Some(recordings) = &mut recordings {
            recordings.look(&mut engine)?;
        }
        Ok(Simulation {
            engine,
            recordings,
            params: self.params.clone(),
        })
    }
}

impl Simulation {
    /// The present time, in ms.
    pub fn time_ms(&self) -> f64 {
        self.engine.now() as f64 * self.engine.network().dt
    }

    /// Runs one step.
    pub fn step(&mut self) -> Result<(), Error> {
        self.run_steps(1)
    }

    /// Runs for a time in ms, rounded to whole steps.
    pub fn run_for(&mut self, ms: f64) -> Result<(), Error> {
        if !(0.0..=1e15).contains(&ms) {
            return Err(Diagnostic::error(format!("cannot run for {ms} ms")).into());
        }
        self.run_steps(to_steps(ms, self.engine.network().dt))
    }

    fn run_steps(&mut self, steps: u64) -> Result<(), Error> {
        let last = self.engine.now() + steps;
        match &mut self.recordings {
            Some(recordings) => recordings.run_until(&mut self.engine, last),
            None => self.engine.run_until(last),
        }?;
        Ok(self.engine.check_faults()?)
    }

    /// Gives a param another value, such as `"5 Hz"`, as the timeline's `Set` would at this time.
    pub fn set_param(&mut self, param: &str, value: &str) -> Result<(), Error> {
        Ok(self.engine.set_param(param, value)?)
    }

    /// Switches a system on, as the timeline's `Enable` would at this time.
    pub fn enable(&mut self, system: &str) -> Result<(), Error> {
        self.switch(system, true)
    }

    /// Switches a system off, as the timeline's `Disable` would at this time.
    pub fn disable(&mut self, system: &str) -> Result<(), Error> {
        self.switch(system, false)
    }

    fn switch(&mut self, name: &str, enabled: bool) -> Result<(), Error> {
        let names = self
            .engine
            .network()
            .systems
            .iter()
            .map(|system| &system.name);
        let system = (names.clone().position(|known| known == name)).ok_or_else(|| {
            Diagnostic::error(format!("there is no system named `{name}`")).suggest(name, names)
        })?;
        Ok(self.engine.switch(system, enabled)?)
    }

    /// Saves the whole state, with the params, the switches and a copy of the recorded rows. The
    /// run's results do not change by it.
    pub fn snapshot(&mut self) -> Result<Snapshot, Error> {
        Ok(Snapshot {
            engine: self.engine.snapshot()?,
            recordings: self.recordings.as_mut().map(Recordings::save).transpose()?,
        })
    }

    /// Goes to a snapshot of the same trial of the same [`Scene`], which may have been taken on
    /// another number of threads. It builds new worlds, so entities and resources of one's own are lost.
    ///
    /// The recorded rows become those of the snapshot, so a simulation that records needs the
    /// snapshot of one that does.
    pub fn restore(&mut self, snapshot: &Snapshot) -> Result<(), Error> {
        if self.recordings.is_some() && snapshot.recordings.is_none() {
            let cause = "the snapshot is of a simulation that runs no recorders, but this one does";
            return Err(ErrorKind::Checkpoint.because(cause).into());
        }
        self.engine.restore(&snapshot.engine)?;
        if let Some((own, saved)) = self.recordings.as_mut().zip(snapshot.recordings.as_ref()) {
            own.restore(saved)?;
        }
        Ok(())
    }

    /// The world, with every weight up to date. On several threads it is the first of [`Self::worlds`].
    ///
    /// Values may be changed, and entities of one's own added. A neuron or synapse must not be
    /// despawned, nor gain or lose a component, nor may the world be replaced: the next call would
    /// fail with [`ErrorKind::World`].
    pub fn world(&mut self) -> &mut World {
        self.worlds().next().expect("there is a partition")
    }

    /// The world of each thread. Each holds a share of the neurons, the synapses onto those, and a
    /// copy of every source. A change to a source must be made in all, as [`Self::set`] does.
    pub fn worlds(&mut self) -> impl Iterator<Item = &mut World> {
        self.engine.worlds()
    }

    /// The entities of a population in [`Self::world`], by id.
    pub fn neurons(&self, population: &str) -> Option<&[Entity]> {
        let populations = &self.engine.network().populations;
        let index = populations
            .iter()
            .position(|known| known.name == population)?;
        self.engine.neuron_entities(index).next()
    }

    /// The entities of a projection in [`Self::world`], by source, then delay, then target.
    pub fn synapses(&self, projection: &str) -> Option<&[Entity]> {
        let projections = &self.engine.network().projections;
        let index = projections
            .iter()
            .position(|known| known.name == projection)?;
        self.engine.synapse_entities(index).next()
    }
}
