//! What the loop over trials needs of whoever runs it.

use std::sync::Arc;

use synecs_core::{Blocks, Error, Saved, Simulation, Team, load_new};

use crate::observer::Observer;

/// How a trial ended.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Ending {
    /// It ran to its end.
    #[default]
    Complete,
    /// A guard stopped it.
    Guard {
        /// The step.
        step: u64,
        /// What the guard saw.
        cause: String,
    },
    /// A value became NaN or infinite.
    Fault {
        /// The step at which that was found.
        step: u64,
        /// Which value.
        cause: String,
    },
    /// The run was interrupted.
    Interrupted,
}

impl Saved for Ending {
    fn save(&self, bytes: &mut Vec<u8>) {
        match self {
            Self::Complete => (0u8, 0, String::new()),
            Self::Guard { step, cause } => (1, *step, cause.clone()),
            Self::Fault { step, cause } => (2, *step, cause.clone()),
            Self::Interrupted => (3, 0, String::new()),
        }
        .save(bytes);
    }

    fn load(&mut self, bytes: &mut &[u8]) -> Option<()> {
        *self = match load_new::<(u8, u64, String)>(bytes)? {
            (0, ..) => Self::Complete,
            (1, step, cause) => Self::Guard { step, cause },
            (2, step, cause) => Self::Fault { step, cause },
            _ => return None,
        };
        Some(())
    }
}

/// Where a trial goes on from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Origin {
    /// Step 0.
    Start,
    /// Its checkpoint, at this step.
    Saved(u64),
    /// Nowhere: it has ended in an earlier run.
    End,
}

/// Makes the trials' observers, keeps what they find, and keeps the checkpoints.
pub trait Host: Sync {
    /// What watches one trial.
    type Observer: Observer;

    /// Where a trial goes on from.
    fn origin(&self, trial: u32) -> Origin;

    /// The state of the trials that were saved.
    fn blocks(&self) -> Arc<dyn Blocks>;

    /// The processes that share each trial, if there are several.
    fn team(&self) -> Result<Option<Team>, Error>;

    /// A trial's observer, as it is before its look at the trial's origin.
    fn observer(&self, trial: u32) -> Result<Self::Observer, Error>;

    /// The steps between checkpoints. With it, there is also one at the end.
    fn checkpoint_every(&self) -> Option<u64>;

    /// Saves some of a simulation's trials, and their observers.
    fn save(
        &self,
        simulation: &mut Simulation,
        trials: Vec<(u32, &mut Self::Observer)>,
    ) -> Result<(), Error>;

    /// Gets an observer back, with the last step that counts.
    fn end(&self, trial: u32, observer: Self::Observer, steps: u64, ending: Ending);
}
