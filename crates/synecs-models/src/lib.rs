//! The neurons and spike sources of synecs, a file each.

mod lif;
mod poisson;
mod replay;

pub use lif::{DeltaInput, InjectedCurrent, Membrane, RECEPTOR_DOCS, RefractoryUntil, Threshold};
pub use poisson::FiringRate;
use synecs_core::Registry;

/// Adds every built-in model.
pub fn register(registry: &mut Registry) {
    registry
        .add_model::<lif::Lif>()
        .add_model::<poisson::Poisson>()
        .add_model::<replay::Spikes>()
        .add_model::<replay::SpikeFile>();
}
