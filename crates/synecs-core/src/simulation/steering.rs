//! Changing a simulation between steps: by its timeline, or as a program asks.
//!
//! A program's change comes after the timeline's actions of the same step.

use synecs_scene::Diagnostics;

use super::Simulation;
use super::reading::Walk;
use crate::error::{Error, ErrorKind};
use crate::plan::{Access, Action, Change, Draft, Part, Variable};
use crate::step::Partition;
use crate::world::{Group, Writing};

impl Simulation {
    fn apply(&mut self, action: &Action) {
        tracing::debug!(step = action.at, change = ?action.change, "timeline");
        self.changes.note(action);
        self.whole_partitions()
            .for_each(|partition| partition.apply(action));
    }

    /// Applies the timeline's actions of the present step, unless that has been done.
    pub(super) fn follow_timeline(&mut self) -> Result<(), Error> {
        while (self.network.timeline.get(self.next_action))
            .is_some_and(|action| action.at <= self.now)
        {
            let network = self.network.clone();
            let action = &network.timeline[self.next_action];
            let reworked = self.tuner.rework(&self.changes, action).map_err(refusal)?;
            self.apply(reworked.as_ref().unwrap_or(action));
            self.next_action += 1;
        }
        Ok(())
    }

    /// Resets the network, if that is due in the present step and has not been done. Gives the step
    /// of the next reset between presentations.
    pub(super) fn reset_if_due(&mut self) -> u64 {
        let (last, next) = self.network.resets_around(&self.written_resets, self.now);
        for partition in self.whole_partitions() {
            if std::mem::replace(&mut partition.context.last_reset, last) != last {
                partition.reset();
            }
        }
        next
    }

    /// The network in the form in which names are looked up.
    pub fn draft(&self) -> &Draft {
        self.tuner.draft()
    }

    /// Gives a param the value of an expression, as the timeline's `Set` does.
    pub fn set_param(&mut self, param: &str, to: &str) -> Result<(), Error> {
        self.make_sound()?;
        self.follow_timeline()?;
        let action = self
            .tuner
            .set(&mut self.changes, self.now, param, to)
            .map_err(refusal)?;
        self.apply(&action);
        Ok(())
    }

    /// Switches a system, as the timeline's `Enable` and `Disable` do.
    pub fn switch(&mut self, system: usize, enabled: bool) -> Result<(), Error> {
        self.make_sound()?;
        self.follow_timeline()?;
        self.apply(&Action::plain(self.now, Change::Switch { system, enabled }));
        Ok(())
    }

    /// Does all that is left of the present step, so that nothing overwrites what a program sets.
    fn prepare_to_write(&mut self) -> Result<(), Error> {
        self.make_sound()?;
        self.follow_timeline()?;
        self.reset_if_due();
        Ok(())
    }

    /// Writes a variable of some neurons of the first trial. `value` is given their ids.
    pub fn set_neuron_values(
        &mut self,
        part: &Part,
        variable: &Variable,
        value: impl Fn(u32) -> f64,
    ) -> Result<(), Error> {
        self.prepare_to_write()?;
        let plan = &self.network.populations[part.population];
        for partition in &mut self.partitions {
            // A rule's deferred updates were made with its variable's old values.
            for &projection in plan.inputs.iter().filter(|_| variable.is_of_a_rule()) {
                partition.systems.settle(projection, &partition.context);
            }
            let neurons = &partition.systems.cells[part.population].neurons;
            let (group, slots) = (neurons.group, neurons.slots.clone());
            let mut values = writing(partition, group, variable, &plan.name)?;
            for id in part.ids.start.max(slots.start)..part.ids.end.min(slots.end) {
                values.set((id - slots.start) as usize, value(id));
            }
            drop(values);
            partition.refresh(&[group]);
        }
        Ok(())
    }

    /// The number of a projection's synapses in this process.
    pub fn synapse_count(&self, projection: usize) -> usize {
        self.partitions
            .iter()
            .map(|partition| partition.systems.pathways[projection].synapses.rows())
            .sum()
    }

    /// Writes a variable of a projection's synapses in the first trial. `value` is given their
    /// places in the order of [`Self::synapse_values`].
    pub fn set_synapse_values(
        &mut self,
        projection: usize,
        variable: &Variable,
        value: impl Fn(usize) -> f64,
    ) -> Result<(), Error> {
        self.prepare_to_write()?;
        self.settle(projection);
        let plan = &self.network.projections[projection];
        let group = |partition: &Partition| partition.systems.pathways[projection].synapses.group;
        let values = self
            .partitions
            .iter()
            .map(|partition| writing(partition, group(partition), variable, &plan.name));
        let (mut values, mut place) = (values.collect::<Result<Vec<_>, _>>()?, 0);
        let mut walk = Walk::new(self, self.trials.start, projection);
        for pre in plan.from.ids.clone() {
            walk.visit(pre, |_, share, row| {
                values[share].set(row, value(place));
                place += 1;
            });
        }
        drop((values, walk));
        for partition in &mut self.partitions {
            partition.has_edited_weights = true;
            partition.refresh(&[group(partition)]);
        }
        Ok(())
    }
}

fn writing<'a>(
    partition: &'a Partition,
    group: Group,
    variable: &Variable,
    owner: &str,
) -> Result<Writing<'a>, Error> {
    let values = Some(partition.exposed.listed(group, &variable.name));
    // Such a column is written anew in every step.
    let values = values.filter(|_| variable.access != Access::Column);
    values.and_then(|values| values.borrow_mut(&partition.context)).ok_or_else(|| {
        let why = match variable.access {
            Access::Write => "all its neurons share one value; make that a param and set the param, or give the field a distribution",
            _ => "it is worked out from other variables",
        };
        ErrorKind::BadInput.because(format!(
            "`{}` of `{owner}` cannot be set: {why}",
            variable.name
        ))
    })
}

fn refusal(faults: Diagnostics) -> Error {
    ErrorKind::BadInput.because(faults.to_string().trim_end())
}
