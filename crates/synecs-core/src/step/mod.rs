//! A step: its systems, the `bevy_ecs` schedule that orders them, and the executor that runs it.

mod agenda;
mod duties;
mod exchange;
mod executor;
mod lending;
mod partition;
mod profile;
mod reset;
mod rewire;
mod schedule;
mod systems;
mod task;
mod window;

pub(crate) use exchange::{Exchange, Packet, Swap};
pub(crate) use lending::Lending;
pub(crate) use partition::Partition;
pub(crate) use schedule::{Planned, StepSchedule};
pub(crate) use systems::{Cells, Hearer, Listener, Pathway, Scheduled, Systems};
pub(crate) use task::{Duty, Task, Work};
