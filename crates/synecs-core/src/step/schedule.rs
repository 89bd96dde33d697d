//! The `bevy_ecs` schedule of a partition.
//!
//! Every source, population, delivery and rule is a system in the set of its [`Phase`]. The phases
//! are chained, and so are the systems within each, since the order of additions decides the last
//! bits of a sum. An order that is ambiguous fails the build of the schedule.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::Arc;

use bevy_ecs::schedule::{
    Chain, IntoScheduleConfigs, LogLevel, Schedule, ScheduleBuildSettings, ScheduleConfigs,
    ScheduleLabel, SingleThreadedExecutor,
};
use bevy_ecs::system::{BoxedSystem, ScheduleSystem};
use bevy_ecs::world::World;

use super::executor::{EngineSystem, Executor, Order, Seat};
use super::partition::Partition;
use super::task::Task;
use crate::error::{Error, ErrorKind};
use crate::world::ecs::Phase;

/// `bevy_ecs` takes quadratic time to build a schedule, so above about this many of the engine's
/// systems, neighbours within a phase share one.
const MOST_SYSTEMS: usize = 256;

#[derive(ScheduleLabel, Clone, Debug, PartialEq, Eq, Hash)]
struct Step;

/// A system before it is scheduled.
pub(crate) struct Planned {
    pub phase: Phase,
    pub name: String,
    pub tasks: Vec<Task>,
    /// A rule's ordinary system and its place among the rules, unless this is one of the engine's.
    pub guest: Option<(usize, BoxedSystem)>,
}

/// A schedule that is built.
pub(crate) struct StepSchedule {
    schedule: Schedule,
    seat: Seat,
    /// The tasks, in the order that the schedule has worked out.
    pub order: Arc<Order>,
    /// The phase and name of everything that was planned, in that order.
    pub names: Vec<(Phase, String)>,
    /// Whether one call of the schedule's executor runs many steps.
    runs_many_steps: bool,
}

fn merged(planned: Vec<Planned>) -> Vec<Vec<Planned>> {
    let most = planned.len().div_ceil(MOST_SYSTEMS);
    let mut systems: Vec<Vec<Planned>> = Vec::new();
    for next in planned {
        let can_share = |one: &Planned| one.phase == next.phase && one.guest.is_none();
        match systems.last_mut() {
            Some(last) if last.len() < most && can_share(&last[0]) && can_share(&next) => {
                last.push(next)
            }
            _ => systems.push(vec![next]),
        }
    }
    systems
}

fn chained<T>(configs: Vec<ScheduleConfigs<T>>) -> ScheduleConfigs<T>
where
    T: bevy_ecs::schedule::Schedulable<
            Metadata = bevy_ecs::schedule::GraphInfo,
            GroupMetadata = Chain,
        >,
{
    let (collective_conditions, metadata) = (Vec::new(), Chain::Unchained);
    ScheduleConfigs::Configs {
        configs,
        collective_conditions,
        metadata,
    }
    .chain()
}

impl StepSchedule {
    /// Builds the schedule. Within a phase, systems run in the order in which they were planned.
    pub fn new(mut planned: Vec<Planned>, world: &mut World) -> Result<Self, Error> {
        let (mut schedule, seat) = (Schedule::new(Step), Seat::default());
        schedule.set_build_settings(ScheduleBuildSettings {
            ambiguity_detection: LogLevel::Error,
            auto_insert_apply_deferred: false,
            ..ScheduleBuildSettings::default()
        });
        schedule.configure_sets(chained(
            Phase::ALL
                .iter()
                .map(|phase| phase.into_configs())
                .collect(),
        ));

        planned.sort_by_key(|system| system.phase);
        let mut systems = merged(planned);
        let mut guests = Vec::new();
        for in_phase in systems.chunk_by_mut(|a, b| a[0].phase == b[0].phase) {
            let phase = in_phase[0][0].phase;
            let config = |parts: &mut Vec<Planned>| -> ScheduleConfigs<ScheduleSystem> {
                let (rule, guest) = parts[0].guest.take().unzip();
                guests.push(rule);
                let own = || Box::new(EngineSystem::new(parts, seat.clone())) as BoxedSystem;
                guest.unwrap_or_else(own).into_configs()
            };
            schedule.add_systems(chained(in_phase.iter_mut().map(config).collect()).in_set(phase));
        }

        let added: BTreeMap<_, _> = (schedule.graph().systems.iter().map(|system| system.0))
            .zip(0..)
            .collect();
        if let Err(error) = schedule.initialize(world) {
            return Err(ErrorKind::Mechanism.because(error.to_string(schedule.graph(), world)));
        }
        let (mut order, mut names) = (Order::default(), Vec::new());
        let sorted = schedule
            .systems()
            .map_err(|error| ErrorKind::Mechanism.because(error))?;
        for (place, (key, _)) in sorted.enumerate() {
            let index: usize = added[&key];
            order.guests.extend(guests[index].map(|rule| (rule, place)));
            for Planned {
                phase, name, tasks, ..
            } in std::mem::take(&mut systems[index])
            {
                tasks.into_iter().for_each(|task| order.push(phase, task));
                names.push((phase, name));
            }
        }
        let order = Arc::new(order);
        schedule.set_executor(Executor::new(order.clone(), seat.clone()));
        Ok(Self {
            schedule,
            seat,
            order,
            names,
            runs_many_steps: true,
        })
    }

    /// Leaves the schedule to bevy's own executor, which gives the same bytes more slowly. That one
    /// would not lend the world out properly, so a schedule with ordinary systems keeps the engine's.
    pub fn use_plain_executor(&mut self) {
        if self.order.guests.is_empty() {
            self.schedule.set_executor(SingleThreadedExecutor::new());
            self.runs_many_steps = false;
        }
    }
}

impl Partition {
    /// Runs the schedule for some steps, which follow the last one that ran.
    pub fn run(mut self: Box<Self>, steps: RangeInclusive<u64>) -> Box<Self> {
        let mut own = self.schedule.take().expect("the schedule is not running");
        let (mut world, end) = (self.context.storage.give_world(), *steps.end());
        self.steps = *steps.start()..end + 1;
        for _ in 0..if own.runs_many_steps {
            1
        } else {
            steps.count()
        } {
            own.seat.put(self);
            own.schedule.run(&mut world);
            self = own.seat.take();
        }
        let taken = self.context.storage.take_world(world);
        self.note(taken);
        self.schedule = Some(own);
        self.finish_swapping(end);
        self
    }
}
