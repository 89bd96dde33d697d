//! One trial's rows of a table, on their way to its sink.

use std::io;
use std::sync::Arc;

use synecs_tables::{Batch, Row, Sink};

pub(super) struct Rows {
    sink: Arc<dyn Sink>,
    batch: Batch,
    error: Option<io::Error>,
}

impl Rows {
    pub fn new(sink: Arc<dyn Sink>, batch: Batch) -> Self {
        Self {
            sink,
            batch,
            error: None,
        }
    }

    /// Starts a row at a step.
    #[inline]
    pub fn at(&mut self, step: u64) -> Row<'_> {
        if self.batch.is_full() {
            self.hand_over();
        }
        self.batch.row(step)
    }

    fn hand_over(&mut self) {
        if self.error.is_none() && !self.batch.is_empty() {
            self.error = self.sink.write(&self.batch).err();
        }
        self.batch.clear();
    }

    /// Whether the sink has taken everything that it was handed.
    pub fn check(&mut self) -> io::Result<()> {
        self.error.take().map_or(Ok(()), Err)
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.hand_over();
        self.check()
    }

    pub fn finish(&mut self) -> io::Result<()> {
        self.flush()?;
        self.sink.end_trial(self.batch.trial())
    }
}
