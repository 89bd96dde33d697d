//! What is due only now and then: periodic rules, upkeep and the checks of weights.

use super::executor::Guests;
use super::partition::Partition;
use super::task::Duty;
use crate::error::Error;
use crate::mechanism::Body;
use crate::plan::{Timing, next_multiple};

/// Weights that change at spikes are checked for NaN and infinity at the multiples of this step.
const CHECK_WEIGHTS_EVERY: u64 = 4096;

impl Partition {
    pub fn find_next_due(&mut self) {
        let systems = self.network.systems.iter().map(|system| system.every);
        let cells = self
            .systems
            .cells
            .iter()
            .map(|cells| cells.system.upkeep_every());
        let rules = self.systems.rules.iter().map(|rule| match &rule.body {
            Body::Columns(system, _) => system.upkeep_every(),
            Body::Ordinary(..) => None,
        });
        let periods = systems
            .chain(cells)
            .chain(rules)
            .flatten()
            .chain([CHECK_WEIGHTS_EVERY]);
        self.next_due = periods
            .map(|every| next_multiple(self.context.now, every))
            .min()
            .unwrap_or(u64::MAX);
    }

    /// Whether a system runs at the end of the present step.
    fn runs_now(&self, index: usize) -> bool {
        let (system, populations) = (&self.network.systems[index], self.network.populations.len());
        is_due(system.every, self.context.now)
            && (self.context.settings.0[populations + index].enabled || system.runs_while_disabled)
    }

    fn rewires_now(&self) -> bool {
        let mut systems = self.network.systems.iter().enumerate();
        systems.any(|(index, system)| system.timing == Timing::Rewiring && self.runs_now(index))
    }

    /// Does a duty in a step at which something may be due.
    pub(super) fn run_duty(&mut self, duty: Duty, guests: &mut Guests<'_>) {
        match duty {
            Duty::UpkeepBeforeRewiring if self.rewires_now() => self.run_upkeep(),
            Duty::Settle(system) if self.runs_now(system) => {
                for &projection in &self.network.systems[system].projections {
                    self.systems.settle(projection, &self.context);
                }
            }
            Duty::Periodic(rule) if self.runs_now(self.systems.rules[rule].system) => {
                let result = self.run_periodic(rule, guests);
                self.note_of_rule(rule, result);
            }
            Duty::CheckWeights(system) if self.runs_now(system) => {
                for at in 0..self.network.systems[system].projections.len() {
                    self.check_weights(self.network.systems[system].projections[at], Some(system));
                }
            }
            Duty::Upkeep => {
                if !self.rewires_now() {
                    self.run_upkeep();
                }
                self.find_next_due();
            }
            _ => {}
        }
    }

    fn run_periodic(&mut self, index: usize, guests: &mut Guests<'_>) -> Result<(), Error> {
        let (rule, context) = (&mut self.systems.rules[index], &self.context);
        if let Body::Ordinary(..) = rule.body {
            self.systems.settle_all(context);
            return self.run_guest(index, guests);
        }
        let account = rule.account;
        let turnover = rule.call(&mut self.systems.profile, |rule| {
            rule.periodic(context);
            rule.turnover(context)
        });
        turnover.map_or(Ok(()), |turnover| self.rewire(turnover, account))
    }

    fn run_upkeep(&mut self) {
        let (systems, context) = (&mut self.systems, &self.context);
        for cells in systems
            .cells
            .iter_mut()
            .filter(|cells| is_due(cells.system.upkeep_every(), context.now))
        {
            systems
                .profile
                .time(cells.account, || cells.system.upkeep(context));
        }
        for rule in &mut systems.rules {
            rule.call(&mut systems.profile, |rule| {
                is_due(rule.upkeep_every(), context.now).then(|| rule.upkeep(context))
            });
        }
        if context.now.is_multiple_of(CHECK_WEIGHTS_EVERY) {
            self.check_learned_weights();
        }
    }

    /// Checks the weights that can change in any step.
    pub fn check_learned_weights(&mut self) {
        for projection in 0..self.systems.pathways.len() {
            if self.network.learners(projection).next().is_some()
                || self.watched.contains(&projection)
            {
                self.systems.settle(projection, &self.context);
                self.check_weights(projection, None);
            }
        }
    }

    /// Ends each trial that has a weight which is not finite. `system` has just changed them.
    fn check_weights(&mut self, projection: usize, system: Option<usize>) {
        let (synapses, context) = (&self.systems.pathways[projection].synapses, &self.context);
        let weights = context.read(synapses.weights);
        // Without an early exit, this loop is vectorised.
        if self.systems.profile.time(self.upkeep, || {
            weights.iter().fold(true, |all, w| all & w.is_finite())
        }) {
            return;
        }
        let name = &self.network.projections[projection].name;
        for trial in 0..context.trials.len() as u32 {
            let mut rows = context
                .wiring(synapses)
                .synapses_from(trial * synapses.source_size..(trial + 1) * synapses.source_size);
            let Some(synapse) = rows.find(|&synapse| !weights[synapse].is_finite()) else {
                continue;
            };
            let (trial, pre, post) = synapses.locate(context, synapse);
            let by = system.map_or_else(String::new, |system| {
                format!(
                    " after the system `{}` ran",
                    self.network.systems[system].name
                )
            });
            context.fail(trial, || {
                format!(
                    "the weight of the synapse from {pre} to {post} in `{name}` is {}{by}",
                    weights[synapse]
                )
            });
        }
    }
}

fn is_due(every: Option<u64>, now: u64) -> bool {
    every.is_some_and(|every| now.is_multiple_of(every))
}
