//! The sink that keeps a table in memory.

use std::io;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::Sink;
use crate::columns::{Batch, Schema, Table};

/// Keeps rows in the order in which they come.
#[derive(Debug)]
pub struct Memory(Mutex<Table>);

impl Memory {
    /// A sink without rows.
    pub fn new(schema: &Schema) -> Self {
        Self(Mutex::new(Table::new(schema)))
    }

    /// The rows so far. Writing waits until the guard is dropped.
    pub fn table(&self) -> MutexGuard<'_, Table> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Moves out the rows so far.
    pub fn take(&self) -> Table {
        let mut table = self.table();
        let empty = table.emptied();
        std::mem::replace(&mut table, empty)
    }
}

impl Sink for Memory {
    fn write(&self, batch: &Batch) -> io::Result<()> {
        self.table().append(batch);
        Ok(())
    }
}
