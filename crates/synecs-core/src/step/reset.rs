//! Taking a network back to its starting state, but for what it has learned.
//!
//! Every column that is not lasting is noted once the systems have started, and a reset writes it
//! back. So a model or rule needs no code for it.

use super::partition::Partition;
use crate::world::Storage;

/// The starting values of the columns that a reset restores.
#[derive(Default)]
pub(crate) struct StartingState {
    /// Each column's place, and its bytes. Where all rows are alike, those of one row.
    columns: Vec<(usize, Vec<u8>)>,
}

impl StartingState {
    pub fn note(storage: &Storage) -> Self {
        let note = |(place, size): (usize, usize)| {
            let bytes = storage.bytes(place);
            let first = bytes.get(..size).unwrap_or_default();
            let values = if bytes.iter().all(|&byte| byte == 0) {
                &[0]
            } else if bytes.chunks(size).all(|row| row == first) {
                first
            } else {
                &bytes[..]
            };
            (place, values.to_vec())
        };
        Self {
            columns: storage.transient_columns().map(note).collect(),
        }
    }

    fn restore(&self, storage: &Storage) {
        for (place, values) in &self.columns {
            let mut bytes = storage.bytes(*place);
            match values[..] {
                [byte] => bytes.fill(byte),
                _ => bytes
                    .chunks_exact_mut(values.len())
                    .for_each(|rows| rows.copy_from_slice(values)),
            }
        }
    }
}

impl Partition {
    /// Resets the network, between two steps.
    pub(crate) fn reset(&mut self) {
        let (systems, context) = (&mut self.systems, &self.context);
        systems.settle_all(context);
        systems.profile.time(self.resetting, || {
            self.starting_state.restore(&context.storage);
            let cells = systems.cells.iter_mut().zip(&mut systems.logs);
            for ((cells, log), plan) in cells.zip(&self.network.populations) {
                // A source's spike in this very step is to what follows as one at 0 is to the run.
                log.forget(cells.is_source.then_some(context.now));
                if !plan.ignores_resets() {
                    cells.system.reset(context);
                }
            }
            for pathway in &mut systems.pathways {
                pathway.axons.forget();
                pathway.terminals.forget();
            }
        });
        self.reset_rewired();
        let (systems, context) = (&mut self.systems, &self.context);
        for rule in &mut systems.rules {
            rule.call(&mut systems.profile, |rule| rule.reset(context));
        }
    }
}
