//! A scene's recorders at work on a trial that a program steps, with their tables in memory.

use std::ops::Range;
use std::sync::Arc;

use synecs_core::plan::Network;
use synecs_core::{Error, ErrorKind, Saved, Simulation, Spike};
use synecs_tables::{Memory, Table};

use super::{Kind, Recorder, Sampling};
use crate::observer::{Halt, Observer, View, Watcher, taps};

/// The recorders look after at most so many steps, so that few spikes wait in the engine.
const LONGEST_STRETCH: u64 = 1 << 12;

/// The recorders of a single trial, and their rows so far.
pub struct Recordings {
    trial: u32,
    watchers: Vec<Box<dyn Watcher>>,
    /// Each recorder's name and rows.
    tables: Vec<(String, Arc<Memory>)>,
    taps: Vec<Range<u32>>,
    /// The populations whose spikes are recorded.
    heard: Vec<usize>,
    /// For each population, the trial's spikes since the last look.
    spikes: Vec<Vec<Vec<Spike>>>,
}

/// [`Recordings`] as they were at one time.
#[derive(Clone)]
pub struct SavedRecordings {
    watchers: Vec<u8>,
    tables: Arc<[Table]>,
}

impl Recordings {
    /// Recorders that have yet to [look](Self::look) at step 0.
    pub fn new(recorders: &[Recorder], network: &Network, trial: u32) -> Self {
        let (mut watchers, mut tables) = (Vec::new(), Vec::new());
        for mut recorder in recorders.iter().cloned() {
            // A stepped trial has no end, so a sample of the end is taken at the scene's duration.
            if let Kind::Sample(Sampling { every: None, .. }) = recorder.kind {
                recorder.until = recorder.until.min(network.steps);
            }
            let memory = Arc::new(Memory::new(&recorder.schema()));
            watchers.push(recorder.watch(memory.clone(), trial, network.dt));
            tables.push((recorder.name, memory));
        }
        let (taps, heard) = taps(network, watchers.hears());
        Self {
            trial,
            watchers,
            tables,
            spikes: vec![Vec::new(); taps.len()],
            taps,
            heard,
        }
    }

    /// The [taps](synecs_core::Setup::taps) that the simulation must be built with.
    pub fn taps(&self) -> Vec<Range<u32>> {
        self.taps.clone()
    }

    /// Runs up to and including a step, or until the trial meets a fault.
    pub fn run_until(&mut self, simulation: &mut Simulation, step: u64) -> Result<(), Error> {
        simulation.run_until(simulation.now())?;
        while simulation.now() < step && simulation.fault(self.trial).is_none() {
            let now = simulation.now();
            let due = self.watchers.next_look(now).unwrap_or(step);
            simulation.run_until(due.min(step).min(now + LONGEST_STRETCH))?;
            self.look(simulation)?;
        }
        Ok(())
    }

    /// Shows the present step to the recorders. A sample that is not finite ends the trial.
    pub fn look(&mut self, simulation: &mut Simulation) -> Result<(), Error> {
        for &population in &self.heard {
            simulation.take_spikes(population, &mut self.spikes[population]);
        }
        let fault = simulation.fault(self.trial);
        let mut view = View::new(simulation, self.trial, fault.as_ref(), &self.spikes);
        match self.watchers.look(&mut view) {
            Ok(()) => {}
            Err(Halt::Guard(cause) | Halt::Unsound(cause)) => simulation.stop(self.trial, &cause),
            Err(Halt::Write(error)) => return Err(error.into()),
        }
        Ok(())
    }

    /// The recorders' names, in the scene's order.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.tables.iter().map(|(name, _)| name.as_str())
    }

    /// Every row so far of the recorder at a place among [`Self::names`].
    pub fn rows(&mut self, place: usize) -> Result<&Memory, Error> {
        self.watchers[place].flush()?;
        Ok(&self.tables[place].1)
    }

    /// Copies the rows, and what the recorders have counted toward the next ones.
    pub fn save(&mut self) -> Result<SavedRecordings, Error> {
        let places = 0..self.tables.len();
        let copy = |place| Ok(self.rows(place)?.table().clone());
        let tables: Result<_, Error> = places.map(copy).collect();
        Ok(SavedRecordings {
            tables: tables?,
            watchers: self.watchers[..].to_saved(),
        })
    }

    /// Goes to what [`Self::save`] gave for the same recorders.
    pub fn restore(&mut self, saved: &SavedRecordings) -> Result<(), Error> {
        for (place, table) in (0..self.tables.len()).zip(&saved.tables[..]) {
            self.rows(place)?.table().clone_from(table);
        }
        let loaded = self.watchers[..].load_all(&saved.watchers);
        loaded.ok_or_else(|| ErrorKind::Checkpoint.because("the snapshot has other recorders"))
    }
}
