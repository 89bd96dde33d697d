//! The neurons and spike sources of synecs, a file each.

mod neurons;
mod sources;

pub use neurons::{INJECTION_DOCS, RECEPTOR_DOCS};
pub use sources::FiringRate;
use synecs_core::Registry;

/// Adds every built-in model.
pub fn register(registry: &mut Registry) {
    neurons::register(registry);
    sources::register(registry);
}
