//! Stepping a scene from Rust.

use bevy_ecs::entity::Entity;
use bevy_ecs::world::World;
use synecs_core::{Setup, format_time};
use synecs_scene::{Diagnostic, to_steps};

use crate::error::Error;
use crate::machine;
use crate::scene::Scene;

/// One trial of a scene, in one `bevy_ecs` world.
///
/// It gives the same values as that trial of [`Scene::run`]. The timeline applies, but the scene's
/// recorders, guards and duration do not: the caller looks, and decides when to stop.
pub struct Simulation(synecs_core::Simulation);

impl Scene {
    /// Builds a trial's network, at time 0.
    pub fn simulation(&self, trial: u32) -> Result<Simulation, Error> {
        machine::check_memory(&self.network)?;
        let end = trial
            .checked_add(1)
            .ok_or_else(|| Diagnostic::error(format!("there is no trial {trial}")))?;
        let setup = Setup::new(trial..end, machine::width()?);
        synecs_core::Simulation::new(self.network.clone(), &setup)
            .map(Simulation)
            .map_err(Error::failed)
    }
}

impl Simulation {
    /// The present time, in ms.
    pub fn time_ms(&self) -> f64 {
        self.0.now() as f64 * self.0.network().dt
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
        self.run_steps(to_steps(ms, self.0.network().dt))
    }

    fn run_steps(&mut self, steps: u64) -> Result<(), Error> {
        self.0
            .run_until(self.0.now() + steps)
            .map_err(Error::failed)?;
        self.0.fault(self.0.trials().start).map_or(Ok(()), |fault| {
            Err(Error::failed(format!(
                "at {}, {}",
                format_time(fault.step as f64 * self.0.network().dt),
                fault.cause
            )))
        })
    }

    /// The world, with every weight up to date.
    ///
    /// Values may be changed, and entities of one's own added. A neuron or synapse must not be
    /// despawned, nor gain or lose a component: the next step would fail.
    pub fn world(&mut self) -> &mut World {
        self.0.worlds().next().expect("there is a partition")
    }

    /// The entities of a population, by id.
    pub fn neurons(&self, population: &str) -> Option<&[Entity]> {
        let index = self
            .0
            .network()
            .populations
            .iter()
            .position(|known| known.name == population)?;
        self.0.neuron_entities(index).next()
    }

    /// The entities of a projection, by source, then delay, then target.
    pub fn synapses(&self, projection: &str) -> Option<&[Entity]> {
        let index = self
            .0
            .network()
            .projections
            .iter()
            .position(|known| known.name == projection)?;
        self.0.synapse_entities(index).next()
    }
}
