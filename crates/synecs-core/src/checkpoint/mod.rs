//! A trial's state as blocks of bytes, and back.
//!
//! Each partition makes the blocks of what it owns, and reads only those that hold some of what it
//! needs, one at a time. A block names its rows by ids and its columns by their components' names,
//! so it loads into any number of partitions and beside any other trials.

mod columns;
mod spikes;
mod synapses;

use std::ops::Range;
use std::sync::Arc;
use std::{fmt, io};

use crate::error::{Error, ErrorKind};
use crate::plan::{Action, Changes, Tuner};
use crate::step::Partition;
use crate::world::Group;

/// A block holds about this many neurons or synapses.
const BLOCK_ROWS: usize = 1 << 16;
/// The section of the components that a trial has once.
const TRIAL: &str = "trial";

/// Takes a block: its section, the ids of the neurons that it is about, and its bytes.
pub type PutBlock<'a> = dyn FnMut(&str, Range<u32>, &[u8]) -> io::Result<()> + 'a;

/// Is shown a block's ids and bytes. `None` means that it does not fit the network.
pub type VisitBlock<'a> = dyn FnMut(Range<u32>, &[u8]) -> Option<()> + 'a;

/// The blocks that some trials were saved as.
pub trait Blocks: Send + Sync {
    /// Shows a section's blocks that are about any of `ids`, in the order in which they were put.
    fn read(
        &self,
        trial: u32,
        section: &str,
        ids: &Range<u32>,
        visit: &mut VisitBlock<'_>,
    ) -> Result<(), Error>;
}

/// Where trials go on from.
#[derive(Clone)]
pub struct Checkpoint {
    /// The last step that ran.
    pub step: u64,
    /// Their state after it.
    pub blocks: Arc<dyn Blocks>,
}

impl fmt::Debug for Checkpoint {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "the checkpoint at step {}", self.step)
    }
}

/// What a snapshot holds beside its blocks: what a program has done to the trial, which the scene
/// does not tell.
#[derive(Clone, Debug, Default)]
pub(crate) struct Steering {
    pub changes: Changes,
    /// The place of the timeline's first action that has not been applied.
    pub next_action: usize,
    /// The last reset that has happened.
    pub last_reset: u64,
    pub has_edited_weights: bool,
}

/// One trial of a checkpoint, and its place in the world that loads it.
#[derive(Clone, Copy)]
pub(crate) struct SavedTrial<'a> {
    pub blocks: &'a dyn Blocks,
    pub trial: u32,
    pub place: usize,
}

impl SavedTrial<'_> {
    fn read(
        &self,
        section: &str,
        ids: &Range<u32>,
        mut visit: impl FnMut(Range<u32>, &[u8]) -> Option<()>,
    ) -> Result<(), Error> {
        self.blocks.read(self.trial, section, ids, &mut visit)
    }

    /// Reads blocks that must hold `rows` in all. `visit` gives how many it took from one.
    fn read_rows(
        &self,
        section: &str,
        ids: &Range<u32>,
        rows: usize,
        mut visit: impl FnMut(Range<u32>, &[u8]) -> Option<usize>,
    ) -> Result<(), Error> {
        let mut found = 0;
        self.read(section, ids, |ids, bytes| {
            visit(ids, bytes).map(|taken| found += taken)
        })?;
        if found == rows {
            return Ok(());
        }
        Err(ErrorKind::Checkpoint.because(format!(
            "the checkpoint does not fit the scene: `{section}` of trial {} has {found} rows where {rows} are needed",
            self.trial
        )))
    }
}

fn overlap(a: &Range<u32>, b: &Range<u32>) -> Range<u32> {
    let start = a.start.max(b.start);
    start..a.end.min(b.end).max(start)
}

impl Partition {
    /// What all partitions have alike is saved by the first.
    pub(crate) fn save(
        &mut self,
        place: usize,
        is_first: bool,
        put: &mut PutBlock<'_>,
    ) -> io::Result<()> {
        self.systems.settle_all(&self.context);
        let storage = &self.context.storage;
        if is_first {
            let columns = self.trial_columns();
            put(TRIAL, 0..1, &columns.save(storage, place..place + 1))?;
        }
        for (population, cells) in self.systems.cells.iter().enumerate() {
            let (neurons, section) = (&cells.neurons, format!("neurons/{}", cells.neurons.name));
            let columns = columns::Columns::of(storage, [neurons.group]);
            for first in neurons.owned.clone().step_by(BLOCK_ROWS) {
                let ids = first..first.saturating_add(BLOCK_ROWS as u32);
                let (ids, rows) = neurons.owned_part(place, &ids);
                put(&section, ids, &columns.save(storage, rows))?;
            }
            self.save_spikes(population, place, put)?;
        }
        (0..self.systems.pathways.len()).try_for_each(|projection| {
            self.save_synapses(projection, place, put)?;
            self.save_dendrites(projection, place, put)
        })
    }

    /// The columns of the entities that are no neuron, synapse or branch. Each trial has one row.
    fn trial_columns(&self) -> columns::Columns {
        let neurons = self.systems.cells.iter().map(|cells| cells.neurons.group);
        let synapses = self
            .systems
            .pathways
            .iter()
            .flat_map(|pathway| [pathway.synapses.group, pathway.synapses.branch_group]);
        let known: Vec<Group> = neurons.chain(synapses).collect();
        let storage = &self.context.storage;
        let others = storage.groups().filter(|group| !known.contains(group));
        let others = others.inspect(|&group| {
            assert_eq!(storage.entities(group).len(), self.context.trials.len());
        });
        columns::Columns::of(storage, others)
    }

    /// Takes a partition that has just been built to where its trials were saved.
    pub(crate) fn resume(
        &mut self,
        checkpoint: &Checkpoint,
        steering: Option<&Steering>,
    ) -> Result<(), Error> {
        let (network, step) = (self.network.clone(), checkpoint.step);
        let repeat = |action: &Action| {
            self.context.now = action.at;
            self.apply(action);
        };
        if let Some(steering) = steering {
            let repeated = Tuner::new(network.clone()).replay(&steering.changes, repeat);
            repeated.ok_or_else(|| {
                ErrorKind::Checkpoint.because("the snapshot's params do not fit the scene")
            })?;
            self.context.last_reset = steering.last_reset;
            self.has_edited_weights = steering.has_edited_weights;
        } else {
            network
                .timeline
                .iter()
                .take_while(|action| action.at < step)
                .for_each(repeat);
            let before = step.saturating_sub(1);
            self.context.last_reset = network.resets_around(&network.written_resets(), before).0;
        }
        self.context.now = step;
        let trials = (self.context.trials.clone().enumerate()).map(|(place, trial)| SavedTrial {
            blocks: &*checkpoint.blocks,
            trial,
            place,
        });
        // Systems work out their indexes from the components, but a source also draws its next
        // spike anew when it is retuned, which loading again undoes.
        trials
            .clone()
            .try_for_each(|saved| self.load_components(saved))?;
        for cells in &mut self.systems.cells {
            cells.system.retune(&self.context);
        }
        for rule in &mut self.systems.rules {
            rule.call(&mut self.systems.profile, |rule| rule.retune(&self.context));
        }
        trials
            .clone()
            .try_for_each(|saved| self.load_components(saved))?;
        // Retuning knows nothing of the values that a program or a rule has written.
        self.refresh(&self.context.storage.groups().collect::<Vec<_>>());
        for saved in trials {
            self.load_neurons(saved)?;
            (0..network.populations.len()).try_for_each(|index| self.load_spikes(index, saved))?;
            (0..network.projections.len())
                .try_for_each(|index| self.load_dendrites(index, saved))?;
        }
        self.context.faults.get_mut().fill(None);
        for pathway in &mut self.systems.pathways {
            let log = &self.systems.logs[pathway.from];
            pathway.axons.send_again(&mut self.context, log);
        }
        self.swap.iter_mut().for_each(|swap| swap.start_after(step));
        self.find_next_due();
        Ok(())
    }

    fn load_components(&self, saved: SavedTrial<'_>) -> Result<(), Error> {
        self.load_neurons(saved)?;
        (0..self.systems.pathways.len()).try_for_each(|index| self.load_synapses(index, saved))
    }

    fn load_neurons(&self, saved: SavedTrial<'_>) -> Result<(), Error> {
        let (storage, columns) = (&self.context.storage, self.trial_columns());
        saved.read_rows(TRIAL, &(0..1), 1, |_, bytes| {
            columns.load(storage, bytes, 1, 0..1, saved.place)
        })?;
        for neurons in self.systems.cells.iter().map(|cells| &cells.neurons) {
            // Every partition holds all the sources, and not only those that it owns.
            let held = match neurons.rows() < neurons.size as usize {
                true => neurons.slots.clone(),
                false => 0..neurons.size,
            };
            let columns = columns::Columns::of(storage, [neurons.group]);
            let section = format!("neurons/{}", neurons.name);
            saved.read_rows(&section, &held, held.len(), |ids, bytes| {
                let wanted = overlap(&ids, &held);
                let from = (wanted.start - ids.start) as usize..(wanted.end - ids.start) as usize;
                let to = neurons.row(saved.place, wanted.start);
                columns.load(storage, bytes, ids.len(), from, to)
            })?;
        }
        Ok(())
    }
}
