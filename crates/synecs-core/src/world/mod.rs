//! A partition's `bevy_ecs` world: its components, their columns, and what systems see of them.

mod allocator;
mod components;
mod context;
pub mod ecs;
mod exposed;
mod neurons;
mod spikes;
mod storage;
mod synapses;

pub use allocator::Allocator;
pub use components::{
    Delay, DeltaInput, Id, InjectedCurrent, Membrane, Number, Source, SpikeCount, Target,
    Threshold, Trial, Weight,
};
pub use context::{Context, Fault};
pub use ecs::Setting;
pub use exposed::Values;
pub(crate) use exposed::{Exposed, Writing};
pub use neurons::Neurons;
pub use spikes::SpikeLog;
pub(crate) use spikes::{Steps, WINDOW};
pub use storage::Column;
pub(crate) use storage::{Group, SavedColumn, Storage};
pub(crate) use synapses::starts;
pub use synapses::{Incoming, Synapses, Wiring};
