//! The files that hold the rows of a run's tables.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::path::Path;

use synecs_tables::{Format, Journal, JournalError};

use super::Unreadable;
use super::file::{commit, partial};

/// Opens or creates a journal, which must hold so many rows of each of some trials.
pub fn open_journal(path: &Path, counts: &BTreeMap<u32, u64>) -> Result<Journal, Unreadable> {
    let mut options = File::options();
    let file = options.read(true).write(true).create(true).open(path);
    let file = file.map_err(|error| Unreadable::failed(path, &error))?;
    Journal::open(file, counts).map_err(|error| match error {
        JournalError::Io(error) => Unreadable::failed(path, &error),
        JournalError::MissingRows(trial) => {
            Unreadable::damaged(path, &format!("rows of trial {trial} are missing"))
        }
    })
}

/// Makes the journal at `path` of a table that was closed. If that fails, nothing is left of it.
pub fn write_journal(table: &Path, format: Format, path: &Path) -> io::Result<()> {
    Journal::copy_table(File::open(table)?, format, File::create(partial(path))?)
        .and_then(|file| commit(&file, path))
        .inspect_err(|_| drop(fs::remove_file(partial(path))))
}
