//! What watches one trial.

use std::io;
use std::ops::Range;

pub(crate) use synecs_core::next_multiple;
use synecs_core::plan::{Network, Part};
use synecs_core::{Fault, Saved, Simulation, Spike};

/// Why watching cannot go on.
#[derive(Debug)]
#[non_exhaustive]
pub enum Halt {
    /// A guard has ended this trial. Its state is sound, and the other trials go on.
    Guard(String),
    /// A value is NaN or infinite, which ends this trial.
    Unsound(String),
    /// Results cannot be written, which ends the run.
    Write(io::Error),
}

impl From<io::Error> for Halt {
    fn from(error: io::Error) -> Self {
        Self::Write(error)
    }
}

/// One trial, between two steps.
#[non_exhaustive]
pub struct View<'a> {
    /// The trial.
    pub trial: u32,
    /// The last step that counts.
    pub now: u64,
    /// The simulation, at that step. It is absent after a fault, when only spikes can be trusted.
    pub simulation: Option<&'a mut Simulation>,
    /// The spikes since the last look: for each population, and then for each trial in the world.
    spikes: &'a [Vec<Vec<Spike>>],
    place: usize,
}

impl<'a> View<'a> {
    /// A trial at the present step or, if it has met a fault, at the step before that.
    pub(crate) fn new(
        simulation: &'a mut Simulation,
        trial: u32,
        fault: Option<&Fault>,
        spikes: &'a [Vec<Vec<Spike>>],
    ) -> Self {
        Self {
            trial,
            now: fault.map_or(simulation.now(), |fault| fault.step.saturating_sub(1)),
            place: (trial - simulation.trials().start) as usize,
            simulation: fault.is_none().then_some(simulation),
            spikes,
        }
    }

    /// The spikes since the last look, by time and then by id. `part` is one that is heard.
    pub fn spikes(&self, part: &Part) -> impl Iterator<Item = Spike> + use<'a> {
        let (ids, now) = (part.ids.clone(), self.now);
        let spikes = self.spikes[part.population]
            .get(self.place)
            .map_or(&[][..], Vec::as_slice);
        spikes
            .iter()
            .copied()
            .filter(move |spike| spike.step <= now && ids.contains(&spike.id))
    }
}

/// For each population, the fewest ids in a row that hold all that are heard of it. It also gives
/// the populations of which any are heard.
pub(crate) fn taps(network: &Network, heard: Vec<Part>) -> (Vec<Range<u32>>, Vec<usize>) {
    let mut taps = vec![0..0; network.populations.len()];
    for part in heard {
        let tap = &mut taps[part.population];
        *tap = if tap.end == 0 {
            part.ids
        } else {
            tap.start.min(part.ids.start)..tap.end.max(part.ids.end)
        };
    }
    let tapped = (0..taps.len()).filter(|&population| !taps[population].is_empty());
    let tapped = tapped.collect();
    (taps, tapped)
}

/// Something that watches one trial. What it makes of it must not depend on how often it looks.
pub trait Observer: Send {
    /// The neurons whose spikes it needs.
    fn hears(&self) -> Vec<Part> {
        Vec::new()
    }

    /// The first step after `now` at which it must look.
    fn next_look(&self, _now: u64) -> Option<u64> {
        None
    }

    /// Looks at the trial: at step 0, at the steps that it asks for, at the last, and at others.
    /// With a simulation, no step is shown twice.
    fn look(&mut self, view: &mut View<'_>) -> Result<(), Halt>;

    /// Ends its work, after its last look, whether or not the trial ran to its end.
    fn finish(&mut self, _view: &mut View<'_>) -> Result<(), Halt> {
        Ok(())
    }
}

/// An observer that is no measure, and that checkpoints hold.
pub trait Watcher: Observer + Saved {
    /// Writes out what it has held back, before it is saved.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The graver of two outcomes. Every observer gets its turn, even after one has halted.
fn graver(first: Result<(), Halt>, second: Result<(), Halt>) -> Result<(), Halt> {
    match (&first, &second) {
        (Ok(()), _) | (Err(Halt::Guard(_)), Err(Halt::Unsound(_))) | (_, Err(Halt::Write(_))) => {
            second
        }
        _ => first,
    }
}

impl<O: Observer + ?Sized> Observer for Vec<Box<O>> {
    fn hears(&self) -> Vec<Part> {
        self.iter().flat_map(|observer| observer.hears()).collect()
    }

    fn next_look(&self, now: u64) -> Option<u64> {
        self.iter()
            .filter_map(|observer| observer.next_look(now))
            .min()
    }

    fn look(&mut self, view: &mut View<'_>) -> Result<(), Halt> {
        self.iter_mut()
            .map(|observer| observer.look(view))
            .fold(Ok(()), graver)
    }

    fn finish(&mut self, view: &mut View<'_>) -> Result<(), Halt> {
        self.iter_mut()
            .map(|observer| observer.finish(view))
            .fold(Ok(()), graver)
    }
}

impl<A: Observer, B: Observer> Observer for (A, B) {
    fn hears(&self) -> Vec<Part> {
        [self.0.hears(), self.1.hears()].concat()
    }

    fn next_look(&self, now: u64) -> Option<u64> {
        self.0
            .next_look(now)
            .into_iter()
            .chain(self.1.next_look(now))
            .min()
    }

    fn look(&mut self, view: &mut View<'_>) -> Result<(), Halt> {
        graver(self.0.look(view), self.1.look(view))
    }

    fn finish(&mut self, view: &mut View<'_>) -> Result<(), Halt> {
        graver(self.0.finish(view), self.1.finish(view))
    }
}
