//! Saving a simulation: to the blocks of a checkpoint, or to a snapshot in memory.

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;
use std::sync::Arc;

use super::Simulation;
use crate::build::Setup;
use crate::checkpoint::{Blocks, Checkpoint, PutBlock, Steering, VisitBlock};
use crate::error::{Error, ErrorKind};
use crate::parallel::Request;
use crate::plan::Network;

impl Simulation {
    /// Turns a trial into blocks, between two steps. The run's results do not change by it.
    pub fn save(&mut self, trial: u32, put: &mut PutBlock<'_>) -> io::Result<()> {
        self.save_partitions((trial - self.trials.start) as usize, true, put)?;
        let mut theirs = self
            .others
            .ask(|| Request::Save)
            .items::<(String, Range<u32>, Vec<u8>)>();
        theirs.try_for_each(|(section, ids, bytes)| put(&section, ids, &bytes))
    }

    /// Saves this process's partitions, which may be the trial's first.
    pub(crate) fn save_partitions(
        &mut self,
        place: usize,
        are_first: bool,
        put: &mut PutBlock<'_>,
    ) -> io::Result<()> {
        for (index, partition) in self.partitions.iter_mut().enumerate() {
            partition.save(place, are_first && index == 0, put)?;
        }
        Ok(())
    }
}

/// The ids that a block is about, and its bytes.
type Block = (Range<u32>, Vec<u8>);

/// Each section's blocks.
#[derive(Default)]
struct BlocksInMemory(BTreeMap<String, Vec<Block>>);

impl Blocks for BlocksInMemory {
    fn read(
        &self,
        _: u32,
        section: &str,
        ids: &Range<u32>,
        visit: &mut VisitBlock<'_>,
    ) -> Result<(), Error> {
        let blocks = self.0.get(section).into_iter().flatten();
        let mut wanted = blocks.filter(|(own, _)| own.start < ids.end && ids.start < own.end);
        let read = wanted.try_for_each(|(ids, bytes)| visit(ids.clone(), bytes));
        read.ok_or_else(|| {
            ErrorKind::Checkpoint.because(format!(
                "`{section}` of the snapshot does not fit the scene"
            ))
        })
    }
}

/// The whole state of a single trial, in memory.
#[derive(Clone)]
pub struct Snapshot {
    network: Arc<Network>,
    trials: Range<u32>,
    checkpoint: Checkpoint,
    steering: Steering,
}

impl Snapshot {
    /// The last step that had run.
    pub fn step(&self) -> u64 {
        self.checkpoint.step
    }
}

impl Simulation {
    /// Saves the first trial. The run's results do not change by it.
    pub fn snapshot(&mut self) -> Result<Snapshot, Error> {
        self.make_sound()?;
        let mut blocks = BlocksInMemory::default();
        self.save(self.trials.start, &mut |section, ids, bytes| {
            blocks
                .0
                .entry(section.into())
                .or_default()
                .push((ids, bytes.into()));
            Ok(())
        })?;
        let first = &self.partitions[0];
        Ok(Snapshot {
            network: self.network.clone(),
            trials: self.trials.start..self.trials.start + 1,
            checkpoint: Checkpoint {
                step: self.now,
                blocks: Arc::new(blocks),
            },
            steering: Steering {
                changes: self.changes.clone(),
                next_action: self.next_action,
                last_reset: first.context.last_reset,
                has_edited_weights: first.has_edited_weights,
            },
        })
    }

    /// Goes back, or on, to a snapshot of this trial of this network. It builds new worlds.
    pub fn restore(&mut self, snapshot: &Snapshot) -> Result<(), Error> {
        if !Arc::ptr_eq(&self.network, &snapshot.network) || self.trials != snapshot.trials {
            return Err(ErrorKind::Checkpoint.because(
                "the snapshot is of another trial, or of a scene that was loaded separately",
            ));
        }
        let setup = Setup {
            checkpoint: Some(snapshot.checkpoint.clone()),
            steering: Some(snapshot.steering.clone()),
            ..self.setup.clone()
        };
        *self = Self::new(self.network.clone(), &setup)?;
        Ok(())
    }
}
