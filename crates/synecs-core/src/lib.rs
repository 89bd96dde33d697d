//! The engine of synecs: clock, schedule, random streams, wiring, delivery and partitions.
//!
//! A scene is read into a [`plan::Network`], from which a [`Simulation`] builds one `bevy_ecs`
//! world per partition. The engine knows no model or rule by name: they come from a [`Registry`].
//! Programs use this crate through `synecs`, which re-exports the part that is promised to stay.

mod agenda;
mod allocator;
mod background;
mod build;
mod checkpoint;
mod components;
mod context;
mod coupling;
mod exchange;
mod exposed;
mod layout;
mod model;
mod normals;
mod partition;
pub mod plan;
mod profile;
mod random;
mod ranks;
mod reading;
mod registry;
mod reset;
mod rule;
mod sampling;
mod saved;
mod schedule;
pub mod simd;
mod simulation;
mod spikes;
mod storage;
mod transmit;
mod window;
mod wiring;

pub use allocator::Allocator;
pub use build::Exposed;
pub use build::footprint::footprint;
pub use checkpoint::{Blocks, Checkpoint, PutBlock, VisitBlock};
pub use components::{Delay, Id, Number, Source, SpikeCount, Target, Trial, Weight};
pub use context::{Context, Fault, Setting, format_time};
pub use coupling::NetworkBuilder;
pub use layout::Neurons;
pub use model::Hearing;
pub use model::{Model, PopulationBuilder, PopulationSystem, Receptor, ReceptorKind, Variable};
pub use normals::NORMALS;
pub use partition::next_multiple;
pub use random::{Draws, Stream, Streams};
pub use ranks::{Opened, Ranks, Team, dismiss, serve};
pub use reading::{Spike, Synapse};
pub use registry::Registry;
pub use rule::{Acts, PostSpike, Rule, RuleBuilder, RuleSystem, RuleTarget, Timing};
pub use sampling::{read_per_entity, sample, sample_each};
pub use saved::{Saved, load_new};
pub use simulation::{Setup, Simulation};
pub use spikes::SpikeLog;
pub use storage::Column;
pub use transmit::{Arrival, Outlet, RUN, Runs};
pub use wiring::{Incoming, NewSynapse, Synapses, Turnover, Wiring};

/// The crates that the code of [`number_component!`] names.
#[doc(hidden)]
pub mod for_macros {
    pub use {bevy_ecs, bytemuck};
}
