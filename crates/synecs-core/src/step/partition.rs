//! One world and its systems, and the loop that steps them.

use std::ops::Range;
use std::sync::Arc;

use super::exchange::Swap;
use super::executor::{Guests, Order};
use super::lending::Lending;
use super::profile::Account;
use super::reset::StartingState;
use super::schedule::StepSchedule;
use super::systems::{Scheduled, Systems};
use super::task::Task;
use crate::error::Error;
use crate::mechanism::Body;
use crate::plan::{Action, Change, Network, Replacement};
use crate::world::{Context, Exposed, WINDOW};

/// The spikes of a population that are kept for whoever watches the run.
pub(crate) struct Tap {
    pub ids: Range<u32>,
    /// Steps and slots.
    pub spikes: Vec<(u64, u32)>,
}

pub(crate) struct Partition {
    pub network: Arc<Network>,
    pub context: Context,
    pub systems: Systems,
    pub exposed: Exposed,
    /// It is absent while it runs.
    pub(super) schedule: Option<Box<StepSchedule>>,
    pub(super) lending: Lending,
    /// The steps that it has been given, and has not yet begun.
    pub(super) steps: Range<u64>,
    /// The projections of the ordinary systems that run in every step.
    pub(super) watched: Vec<usize>,
    /// Whether a program may have changed weights that no rule changes, so that they must be saved.
    pub has_edited_weights: bool,
    pub taps: Vec<Tap>,
    pub swap: Option<Swap>,
    pub upkeep: Account,
    pub starting_state: StartingState,
    pub resetting: Account,
    /// Why it cannot go on, once a system has disturbed the world's entities.
    pub broken: Option<Error>,
    /// The next step at which something periodic may be due.
    pub(super) next_due: u64,
}

impl Partition {
    /// Starts the systems. Step 0 has yet to run.
    pub fn new(
        network: Arc<Network>,
        context: Context,
        mut systems: Systems,
        (schedule, lending): (StepSchedule, Lending),
        exposed: Exposed,
        swap: Option<Swap>,
        taps: &[Range<u32>],
    ) -> Self {
        systems.follow(&schedule.order, swap.is_some());
        let steps_with = |rule: &&Scheduled| matches!(rule.body, Body::Ordinary(_, Some(_)));
        let watched = systems.rules.iter().filter(steps_with);
        let watched = watched
            .flat_map(|rule| network.systems[rule.system].projections.clone())
            .collect();
        let tap = |index| Tap {
            ids: taps.get(index).cloned().unwrap_or_default(),
            spikes: Vec::new(),
        };
        let taps = (0..systems.cells.len()).map(tap).collect();
        let upkeep = systems
            .profile
            .account("counting spikes, checking weights".into());
        for cells in &mut systems.cells {
            cells.system.start(&context);
            cells.system.retune(&context);
        }
        for (background, population, place, _) in &mut systems.backgrounds {
            background.retune(
                &network.populations[*population].background[*place],
                network.dt,
            );
        }
        for rule in &mut systems.rules {
            rule.call(&mut systems.profile, |rule| {
                rule.start(&context);
                rule.retune(&context);
            });
        }
        let (starting_state, resetting) = match network.has_resets() {
            true => (
                StartingState::note(&context.storage),
                systems.profile.account("resetting".into()),
            ),
            false => (StartingState::default(), upkeep),
        };
        let mut partition = Self {
            starting_state,
            resetting,
            network,
            context,
            systems,
            exposed,
            taps,
            swap,
            upkeep,
            broken: None,
            schedule: Some(Box::new(schedule)),
            lending,
            steps: 0..0,
            watched,
            has_edited_weights: false,
            next_due: 0,
        };
        partition.find_next_due();
        partition
    }

    /// Notes why the partition cannot go on. Only the first cause is kept.
    pub(super) fn note(&mut self, result: Result<(), Error>) {
        if let Err(error) = result {
            self.broken.get_or_insert(error);
        }
    }

    /// Notes an error of the system at a place among the rules, with that system's name.
    pub(super) fn note_of_rule(&mut self, rule: usize, result: Result<(), Error>) {
        let name = &self.network.systems[self.systems.rules[rule].system].name;
        self.note(result.map_err(|error| error.after(format_args!("in the system `{name}`,"))));
    }

    /// Runs the steps that it has been given, unless it breaks.
    pub(super) fn run_steps(&mut self, order: &Order, guests: &mut Guests<'_>) {
        while !self.steps.is_empty() && self.broken.is_none() {
            if order.has_step_guests {
                order
                    .tasks
                    .iter()
                    .for_each(|&(_, task)| self.run_task(task, guests));
                continue;
            }
            let first = self.steps.start;
            let last = (self.steps.end - 1)
                .min(self.next_due)
                .min(first + WINDOW - 1);
            self.steps.start = last + 1;
            self.run_window(first..=last);
            if last == self.next_due {
                order
                    .duties
                    .iter()
                    .for_each(|&duty| self.run_task(Task::Duty(duty), guests));
            }
        }
    }

    /// Runs one task of one step, whether or not it has work.
    pub(super) fn run_task(&mut self, task: Task, guests: &mut Guests<'_>) {
        let (systems, now) = (&mut self.systems, self.context.now);
        match task {
            Task::Open => {
                let now = self.steps.next().unwrap_or(now);
                self.context.now = now;
                systems.open(&mut self.context, now..now + 1);
            }
            // The other partitions must not wait for one that is broken.
            Task::Swap => systems.swap(&mut self.swap, now),
            _ if self.broken.is_some() => {}
            Task::Emit(population) => systems.emit(population, &self.context, now..=now),
            Task::Work(work) => systems.run(work, &self.context),
            Task::Advance(population) if now > 0 => systems.advance(population, &self.context, 0),
            Task::Count => {
                self.watched
                    .iter()
                    .for_each(|&projection| systems.settle(projection, &self.context));
                self.count_spikes(now);
            }
            Task::Duty(duty) if now == self.next_due => self.run_duty(duty, guests),
            Task::Guest(rule) => {
                let result = self.run_guest(rule, guests);
                self.note_of_rule(rule, result);
            }
            Task::Advance(_) | Task::Duty(_) => {}
        }
    }

    /// Lets every partition know all spikes up to the step `end`. One that has broken before then
    /// sends none for the steps that it has left out.
    pub(super) fn finish_swapping(&mut self, end: u64) {
        let (Some(swap), logs) = (&mut self.swap, &mut self.systems.logs) else {
            return;
        };
        for step in &mut self.steps {
            logs.iter_mut().for_each(|log| log.clear(step..step + 1));
            swap.run(logs, step, false);
        }
        self.systems
            .profile
            .time(swap.account, || swap.run(logs, end, true));
    }

    /// Applies a timeline action, between two steps.
    pub fn apply(&mut self, action: &Action) {
        let populations = self.network.populations.len();
        if let Change::Switch { system, enabled } = action.change {
            self.retune_system(system, |context| {
                context.settings.entry_mut(populations + system).enabled = enabled
            });
        }
        for replacement in &action.replacements {
            match replacement {
                Replacement::System(index, system) => {
                    self.retune_system(*index, |context| {
                        context.settings.entry_mut(populations + index).fields =
                            system.fields.clone()
                    });
                }
                Replacement::Population(index, population) => {
                    self.context.settings.entry_mut(*index).fields = population.fields.clone();
                    self.systems.cells[*index].system.retune(&self.context);
                    for (background, _, place, _) in self
                        .systems
                        .backgrounds
                        .iter_mut()
                        .filter(|drive| drive.1 == *index)
                    {
                        background.retune(&population.background[*place], self.network.dt);
                    }
                }
            }
        }
        self.find_next_due();
    }

    fn retune_system(&mut self, system: usize, change: impl FnOnce(&mut Context)) {
        for &projection in &self.network.systems[system].projections {
            self.systems.settle(projection, &self.context);
        }
        change(&mut self.context);
        for rule in self
            .systems
            .rules
            .iter_mut()
            .filter(|rule| rule.system == system)
        {
            rule.call(&mut self.systems.profile, |rule| rule.retune(&self.context));
        }
    }
}
