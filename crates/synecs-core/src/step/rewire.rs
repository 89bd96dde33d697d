//! What follows when a rule despawns and spawns synapses.
//!
//! In a projection that is rewired each synapse is its own branch, so all that a rule knows of it
//! moves with it, and a new one has seen no spike. Rules need no code for this: their `start` gives
//! a new synapse its components, and their `retune` follows.

use super::partition::Partition;
use super::profile::Account;
use crate::error::Error;
use crate::mechanism::RuleSystem;
use crate::wiring::Turnover;

impl Partition {
    /// Applies a turnover. The weights are settled.
    pub(crate) fn rewire(&mut self, turnover: Turnover, account: Account) -> Result<(), Error> {
        if turnover.pruned.is_empty() && turnover.grown.is_empty() {
            return Ok(());
        }
        let (projection, context) = (turnover.projection, &mut self.context);
        let pathway = &mut self.systems.pathways[projection];
        let apply = || turnover.apply(&pathway.synapses, context);
        let born = self.systems.profile.time(account, apply)?;
        self.lending.note_rewiring();
        pathway.axons.forget();
        pathway
            .axons
            .send_again(context, &self.systems.logs[pathway.from]);
        self.start_synapses(projection, &born, false);
        Ok(())
    }

    /// Starts the synapses of rewired projections anew, but for what lasts through a reset.
    pub(crate) fn reset_rewired(&mut self) {
        for projection in 0..self.systems.pathways.len() {
            if self.network.is_rewired(projection) {
                let rows: Vec<_> = (0..self.systems.pathways[projection].synapses.rows()).collect();
                self.start_synapses(projection, &rows, true);
            }
        }
    }

    /// Gives some synapses the values that the rules start them with, or at a reset those of them
    /// that do not last. All else stays as it is.
    fn start_synapses(&mut self, projection: usize, rows: &[usize], is_reset: bool) {
        let (systems, context, plans) = (&mut self.systems, &self.context, &self.network.systems);
        let is_on_it = |system: usize| plans[system].projections.contains(&projection);
        // A system's `start` and `retune` may write to anything but other systems' synapses.
        let mut out_of_reach = Vec::new();
        for index in 0..systems.pathways.len() {
            let reaches =
                |system: usize| is_on_it(system) && plans[system].projections.contains(&index);
            if (0..plans.len()).any(reaches) {
                systems.settle(index, context);
            } else {
                let synapses = &systems.pathways[index].synapses;
                out_of_reach.extend([synapses.group, synapses.branch_group]);
            }
        }
        let storage = &context.storage;
        let groups = storage
            .groups()
            .filter(|group| !out_of_reach.contains(group));
        let mut values = storage.snapshot(groups);
        let group = systems.pathways[projection].synapses.group;
        let mut call_all = |call: &dyn Fn(&mut dyn RuleSystem)| {
            for rule in systems
                .rules
                .iter_mut()
                .filter(|rule| is_on_it(rule.system))
            {
                rule.call(&mut systems.profile, call);
            }
        };
        if !rows.is_empty() {
            let columns = || {
                storage
                    .places(group)
                    .filter(|column| !(is_reset && storage.lasts(column.0)))
            };
            if is_reset {
                columns().for_each(|(place, _)| storage.bytes(place).fill(0));
            }
            call_all(&|rule| rule.start(context));
            for (place, width) in columns() {
                let (started, kept) = (
                    storage.bytes(place),
                    values.0.get_mut(&place).expect("it was noted"),
                );
                for bytes in rows.iter().map(|row| row * width..(row + 1) * width) {
                    kept[bytes.clone()].copy_from_slice(&started[bytes]);
                }
            }
            storage.restore(&values);
        }
        call_all(&|rule| rule.retune(context));
        storage.restore(&values);
    }
}
