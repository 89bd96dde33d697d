//! Running as one of the ranks that `mpirun` or `srun` has started.
//!
//! The first rank runs the command. The others load each scene that it runs from its result
//! folder, which all must be able to read, and simulate their shares.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use synecs_core::{ErrorKind, Ranks, Saved, Team};

/// This process's ranks, once it has joined them.
pub(crate) struct Joined {
    pub ranks: Arc<dyn Ranks>,
    /// How many of them are on this machine.
    pub here: usize,
}

/// A process has one MPI, so this is no option of a run.
pub(crate) static JOINED: OnceLock<Joined> = OnceLock::new();

/// The number of ranks, by what launchers tell the processes that they start.
pub(crate) fn launched() -> Option<usize> {
    let number = |name| std::env::var(name).ok()?.parse().ok();
    let told = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"]
        .into_iter()
        .find_map(number);
    told.or_else(|| number("PMIX_RANK").and(number("SLURM_STEP_NUM_TASKS")))
        .filter(|&count| count > 1)
}

/// The number of processes that share each trial.
pub(crate) fn count() -> usize {
    JOINED.get().map_or(1, |joined| joined.ranks.count())
}

/// The part of a network that this machine holds.
pub(crate) fn share_here() -> f64 {
    JOINED
        .get()
        .map_or(1.0, |joined| joined.here as f64 / count() as f64)
}

/// The ranks that run the scene of a result folder, if there are several.
pub(crate) fn team(folder: &Path, edition: u64) -> Result<Option<Team>, synecs_core::Error> {
    let Some(Joined { ranks, .. }) = JOINED.get() else {
        return Ok(None);
    };
    let whole = std::path::absolute(folder).ok();
    let text = whole.and_then(|path| path.into_os_string().into_string().ok());
    let text = text.ok_or_else(|| {
        ErrorKind::BadInput.because(format!(
            "the other ranks need a path in UTF-8, unlike {}",
            folder.display()
        ))
    })?;
    Ok(Some(Team {
        ranks: ranks.clone(),
        note: (text, edition).to_saved(),
    }))
}
