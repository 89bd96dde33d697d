//! The executor of the schedule, and the engine's systems as `bevy_ecs` sees them.
//!
//! bevy's own executors look for each system's data anew in every step, which takes longer than a
//! whole step of a small scene. This one takes the order from the schedule once, and then runs
//! [windows](super::window) of steps in which only the systems with work are called.

#![allow(
    unsafe_code,
    reason = "bevy_ecs gives a schedule's systems, and a system's world, only unsafely"
)]

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bevy_ecs::change_detection::{CheckChangeTicks, Tick};
use bevy_ecs::error::{BevyError, ErrorContext};
use bevy_ecs::schedule::{FixedBitSet, SystemExecutor, SystemSchedule, SystemWithAccess};
use bevy_ecs::system::{RunSystemError, System, SystemAccess, SystemStateFlags};
use bevy_ecs::world::unsafe_world_cell::UnsafeWorldCell;
use bevy_ecs::world::{DeferredWorld, World};
use bevy_utils::prelude::DebugName;

use super::partition::Partition;
use super::schedule::Planned;
use super::task::{Duty, Task};
use crate::world::ecs::Phase;

/// Where a partition waits for its schedule, while that has its world.
#[derive(Clone, Default)]
pub(super) struct Seat(Arc<Mutex<Option<Box<Partition>>>>);

impl Seat {
    fn lock(&self) -> MutexGuard<'_, Option<Box<Partition>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn put(&self, partition: Box<Partition>) {
        *self.lock() = Some(partition);
    }

    pub fn take(&self) -> Box<Partition> {
        self.lock()
            .take()
            .expect("only its partition runs a schedule")
    }

    /// Joins the partition and its world for some work. A panic drops the partition, which ends
    /// the others' wait for its spikes.
    fn with(&self, world: &mut World, work: impl FnOnce(&mut Partition)) {
        let mut partition = self.take();
        let found = partition.context.storage.swap_in(world);
        partition.note(found);
        work(&mut partition);
        partition.context.storage.swap_out(world);
        self.put(partition);
    }
}

/// A step's tasks as the schedule has ordered them.
#[derive(Default)]
pub(crate) struct Order {
    pub tasks: Vec<(Phase, Task)>,
    /// The tasks that are due only now and then.
    pub duties: Vec<Duty>,
    /// Where the schedule has each ordinary system, by that system's place among the rules.
    pub guests: BTreeMap<usize, usize>,
    /// Whether an ordinary system runs in every step, so that no step can be skipped.
    pub has_step_guests: bool,
}

impl Order {
    pub(super) fn push(&mut self, phase: Phase, task: Task) {
        match task {
            Task::Duty(duty) => self.duties.push(duty),
            Task::Guest(_) => self.has_step_guests = true,
            _ => {}
        }
        self.tasks.push((phase, task));
    }
}

/// The ordinary systems of a schedule that is running.
pub(super) struct Guests<'a> {
    systems: &'a mut [SystemWithAccess],
    places: &'a BTreeMap<usize, usize>,
}

impl Guests<'_> {
    /// Runs the ordinary system that is at a place among the rules.
    pub fn run(&mut self, rule: usize, world: &mut World) -> Result<(), BevyError> {
        match self.systems[self.places[&rule]].run((), world) {
            Err(RunSystemError::Failed(error)) => Err(error),
            Ok(()) | Err(RunSystemError::Skipped(_)) => Ok(()),
        }
    }
}

/// Runs all the steps that the partition has been given.
pub(super) struct Executor {
    order: Arc<Order>,
    seat: Seat,
}

impl Executor {
    pub fn new(order: Arc<Order>, seat: Seat) -> Self {
        Self { order, seat }
    }
}

impl SystemExecutor for Executor {
    fn init(&mut self, _: &SystemSchedule) {}

    fn run(
        &mut self,
        schedule: &mut SystemSchedule,
        world: &mut World,
        _: Option<&FixedBitSet>,
        _: fn(BevyError, ErrorContext),
    ) {
        // SAFETY: the systems are only run. None is added, removed, moved or replaced.
        let systems = unsafe { schedule.systems_mut() };
        let mut guests = Guests {
            systems,
            places: &self.order.guests,
        };
        self.seat.with(world, |partition| {
            partition.run_steps(&self.order, &mut guests)
        });
    }

    fn set_apply_final_deferred(&mut self, _: bool) {}
}

/// A source, population, delivery or rule of the engine. It reaches its components through the
/// partition's columns, so it takes the whole world.
pub(super) struct EngineSystem {
    name: String,
    tasks: Vec<Task>,
    seat: Seat,
    last_run: Tick,
}

impl EngineSystem {
    /// One system that does the work of all the parts.
    pub fn new(parts: &[Planned], seat: Seat) -> Self {
        let names: Vec<_> = parts.iter().map(|part| part.name.as_str()).collect();
        let tasks = parts
            .iter()
            .flat_map(|part| part.tasks.iter().copied())
            .collect();
        Self {
            name: names.join("; "),
            tasks,
            seat,
            last_run: Tick::default(),
        }
    }
}

impl System for EngineSystem {
    type In = ();
    type Out = ();

    fn name(&self) -> DebugName {
        DebugName::owned(self.name.clone())
    }

    fn flags(&self) -> SystemStateFlags {
        SystemStateFlags::empty()
    }

    unsafe fn run_unsafe(
        &mut self,
        (): (),
        world: UnsafeWorldCell<'_>,
    ) -> Result<(), RunSystemError> {
        // SAFETY: the caller grants the exclusive access that `initialize` has declared.
        let world = unsafe { world.world_mut() };
        let mut guests = Guests {
            systems: &mut [],
            places: &BTreeMap::new(),
        };
        self.seat.with(world, |partition| {
            self.tasks
                .iter()
                .for_each(|&task| partition.run_task(task, &mut guests));
        });
        Ok(())
    }

    fn apply_deferred(&mut self, _: &mut World) {}

    fn queue_deferred(&mut self, _: DeferredWorld<'_>) {}

    fn initialize(&mut self, _: &mut World) -> SystemAccess {
        SystemAccess::Exclusive
    }

    fn check_change_tick(&mut self, check: CheckChangeTicks) {
        self.last_run.check_tick(check);
    }

    fn get_last_run(&self) -> Tick {
        self.last_run
    }

    fn set_last_run(&mut self, last_run: Tick) {
        self.last_run = last_run;
    }
}
