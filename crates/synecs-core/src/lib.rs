//! The engine of synecs: clock, schedule, random streams, wiring, delivery and partitions.
//!
//! A scene is read into a [`plan::Network`], from which a [`Simulation`] builds one `bevy_ecs`
//! world and one schedule per partition. The engine knows no model or rule by name: they come from
//! a [`Registry`]. Programs use this crate through `synecs`, which re-exports the part that is
//! promised to stay.
//!
//! The modules are floors, and each imports only from those before it: `simd`, `saved`, `error`,
//! `random`, `plan`, `world`, `wiring`, `transmit`, `mechanism`, `step`, `checkpoint`, `parallel`,
//! `build`, `simulation`.

mod build;
mod checkpoint;
mod error;
mod mechanism;
mod parallel;
pub mod plan;
mod random;
mod saved;
pub mod simd;
mod simulation;
mod step;
mod transmit;
mod wiring;
mod world;

pub use build::{Setup, footprint, step_order};
pub use checkpoint::{Blocks, Checkpoint, PutBlock, VisitBlock};
pub use error::{Error, ErrorKind};
pub use mechanism::{
    Bounds, LEVEL, MEAN_LEVEL, Model, Modulation, NetworkBuilder, PopulationBuilder,
    PopulationSystem, PostSpike, Refractory, Rule, RuleBuilder, RuleSystem, W_MAX, W_MIN,
    for_each_set_row, traces,
};
pub use parallel::{Ranks, Team};
pub use plan::{
    Access, Acts, CURRENT, Handle, Hearing, Linear, POTENTIAL, Receptor, ReceptorKind, Registry,
    RuleTarget, THRESHOLD, Timing, Variable, format_time, next_multiple,
};
pub use random::{Draws, NORMALS, Stream, Streams, sample, sample_each};
pub use saved::{Saved, load_new};
pub use simulation::{Opened, Simulation, Snapshot, Spike, Synapse, dismiss, serve};
pub use transmit::{Arrival, Outlet, RUN, Runs};
pub use wiring::{NewSynapse, Turnover};
pub use world::{
    Allocator, Column, Context, Delay, DeltaInput, Fault, Id, Incoming, InjectedCurrent, Membrane,
    Neurons, Number, Setting, Source, SpikeCount, SpikeLog, Synapses, Target, Threshold, Trial,
    Values, Weight, Wiring, ecs,
};

/// The crates that the code of [`number_component!`] names.
#[doc(hidden)]
pub mod for_macros {
    pub use bevy_ecs;
    pub use bytemuck;
}
