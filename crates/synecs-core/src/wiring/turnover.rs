//! Despawning and spawning synapses between two steps.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use crate::error::Error;
use crate::world::{Context, Synapses, Wiring};

/// A synapse that is to be spawned.
#[derive(Clone, Copy, Debug)]
pub struct NewSynapse {
    /// Its source's id.
    pub pre: u32,
    /// Its target's row.
    pub target: u32,
    /// Its whole delay, in steps.
    pub delay: u32,
    /// Its weight.
    pub weight: f32,
}

/// The changes to one projection.
#[derive(Debug)]
pub struct Turnover {
    pub(crate) projection: usize,
    /// The rows of the synapses that are despawned, in any order.
    pub pruned: Vec<u32>,
    /// The synapses that are spawned. None joins a pair that is connected already.
    pub grown: Vec<NewSynapse>,
}

impl Turnover {
    /// No change yet.
    pub fn of(synapses: &Synapses) -> Self {
        Self {
            projection: synapses.projection,
            pruned: Vec::new(),
            grown: Vec::new(),
        }
    }
}

impl Synapses {
    fn slot_of(&self, new: &NewSynapse) -> u32 {
        self.targets.locate(new.target as usize).0 as u32 * self.source_size + new.pre
    }

    /// For each row after a turnover, the row before it, or `None` for the next of `grown`.
    fn origins(&self, context: &Context, turnover: &mut Turnover) -> Vec<Option<u32>> {
        let (sources, delays, targets) = (
            context.read(self.sources),
            context.read(self.delays),
            self.target_rows(context),
        );
        let key = |new: &NewSynapse| (self.slot_of(new), new.delay, new.target);
        turnover.grown.sort_unstable_by_key(key);
        turnover.pruned.sort_unstable();
        let mut grown = turnover.grown.iter().map(key).peekable();
        let mut pruned = turnover.pruned.iter().peekable();
        let mut origins = Vec::with_capacity(targets.len() + turnover.grown.len());
        for row in 0..targets.len() {
            while grown
                .next_if(|new| *new < (sources[row], delays[row], targets[row]))
                .is_some()
            {
                origins.push(None);
            }
            if pruned.next_if_eq(&&(row as u32)).is_none() {
                origins.push(Some(row as u32));
            }
        }
        origins.extend(grown.map(|_| None));
        origins
    }
}

impl Turnover {
    /// Despawns and spawns the synapses, and indexes them anew. Gives the rows of the new ones.
    pub(crate) fn apply(
        mut self,
        synapses: &Synapses,
        context: &mut Context,
    ) -> Result<Vec<usize>, Error> {
        let origins = synapses.origins(context, &mut self);
        context.storage.turn_over(synapses.group, &origins)?;
        let born: Vec<_> = (0..origins.len())
            .filter(|&row| origins[row].is_none())
            .collect();
        for (&row, new) in born.iter().zip(&self.grown) {
            context.write(synapses.sources)[row] = synapses.slot_of(new);
            context.write(synapses.delays)[row] = new.delay;
            context.write(synapses.target_rows)[row] = new.target;
            context.write(synapses.weights)[row] = new.weight;
        }
        for size in synapses.sizes.iter() {
            size.store(origins.len(), Ordering::Relaxed);
        }
        let slots = context.trials.len() * synapses.source_size as usize;
        let first_synapse = (0..=origins.len() as u32).collect();
        let wiring = Wiring::new(slots, &context.read(synapses.sources), first_synapse);
        context.wirings[self.projection] = Arc::new(wiring);
        Ok(born)
    }
}
