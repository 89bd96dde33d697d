//! Where a recorder's rows go.

mod file;
mod journal;
mod memory;
mod pieces;

use std::io;

pub use file::TableFile;
pub use journal::{Journal, JournalError, checksum};
pub use memory::Memory;

use crate::columns::Batch;

/// Takes the rows of one recorder.
///
/// Trials run at once, on several threads, so batches of different trials come in any order. Those
/// of one trial come in the order of their rows. A trial waits for each call, so a sink that shows
/// rows elsewhere should pass them on and return.
pub trait Sink: Send + Sync {
    /// Takes the next rows of a trial. An error ends the run.
    fn write(&self, batch: &Batch) -> io::Result<()>;

    /// Notes that a trial has no more rows.
    fn end_trial(&self, _trial: u32) -> io::Result<()> {
        Ok(())
    }
}
