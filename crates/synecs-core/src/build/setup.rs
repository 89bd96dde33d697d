//! The choices that a network is built with.

use std::ops::Range;

use crate::checkpoint::{Checkpoint, Steering};
use crate::parallel::Team;
use crate::simd::Width;

/// How a network is laid out on the machine. None of it changes a result.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Setup {
    /// The trials that run side by side.
    pub trials: Range<u32>,
    /// The threads that share the work of a single trial, in each rank.
    pub partitions: usize,
    /// The processes that share it, unless this one is alone.
    pub team: Option<Team>,
    /// The instruction set.
    pub width: Width,
    /// Whether each system is timed.
    pub profile: bool,
    /// For each population, the ids whose spikes are kept for [`take_spikes`](crate::Simulation::take_spikes).
    pub taps: Vec<Range<u32>>,
    /// Where the trials go on from, unless they start at step 0.
    pub checkpoint: Option<Checkpoint>,
    /// Whether bevy's single-threaded executor runs the schedule, as a check of the engine's.
    pub plain_executor: bool,
    /// Present if the checkpoint is a snapshot's.
    pub(crate) steering: Option<Steering>,
}

impl Setup {
    /// Trials side by side on one thread.
    pub fn new(trials: Range<u32>, width: Width) -> Self {
        Self {
            trials,
            partitions: 1,
            team: None,
            width,
            profile: false,
            taps: Vec::new(),
            checkpoint: None,
            plain_executor: false,
            steering: None,
        }
    }
}
