//! The files in a run's `checkpoint` folder.
//!
//! Trials that run side by side are saved together, in a file that is never changed. A trial's
//! newest file counts, and a file is removed once it is the newest for none of its trials. So there
//! is a whole checkpoint at every moment, and no list that would have to agree with the files.

mod file;
mod journals;
mod store;

use std::io;
use std::path::{Path, PathBuf};

pub use file::{read_record, write_record};
pub use journals::{open_journal, write_journal};
pub use store::{Entry, Saving, Store};

/// The folder's name.
pub const FOLDER: &str = "checkpoint";
/// The ending of every file in the folder.
const ENDING: &str = ".synecs";

/// The path of one of a run's checkpoint files.
pub fn path(run: &Path, name: &str) -> PathBuf {
    run.join(FOLDER).join(format!("{name}{ENDING}"))
}

/// A run's checkpoint files, whole or not, and none of a user's own.
pub fn files(run: &Path) -> Vec<PathBuf> {
    let entries = run.join(FOLDER).read_dir().into_iter().flatten().flatten();
    let is_ours = |name: &str| {
        let name = name
            .strip_prefix("partial-")
            .unwrap_or(name)
            .strip_suffix(ENDING);
        name.is_some_and(|name| {
            name == "run"
                || ["trials-", "rows-"]
                    .iter()
                    .any(|kind| numbered(name, kind).is_some())
        })
    };
    entries
        .filter(|entry| entry.file_name().to_str().is_some_and(is_ours))
        .filter(|entry| !entry.path().is_dir())
        .map(|entry| entry.path())
        .collect()
}

fn numbered(name: &str, kind: &str) -> Option<u64> {
    name.strip_prefix(kind)?.parse().ok()
}

/// Why a checkpoint cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Unreadable(String);

impl Unreadable {
    /// The file is not as it was written.
    pub fn damaged(path: &Path, how: &str) -> Self {
        Self(format!(
            "the checkpoint {} is damaged: {how}",
            path.display()
        ))
    }

    fn failed(path: &Path, error: &io::Error) -> Self {
        Self(format!(
            "cannot read the checkpoint {}: {error}",
            path.display()
        ))
    }
}
