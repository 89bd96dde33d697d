//! Sources: populations whose spikes depend on nothing in the network, and modulators.

mod correlated;
mod events;
mod modulator;
mod pattern;
mod poisson;
mod presented;
mod regular;
mod replay;
mod up_down;
mod varying_poisson;
mod volleys;

pub use poisson::FiringRate;
use synecs_core::Registry;

pub fn register(registry: &mut Registry) {
    registry
        .add_model::<poisson::Poisson>()
        .add_model::<varying_poisson::VaryingPoisson>()
        .add_model::<up_down::UpDown>()
        .add_model::<volleys::Volleys>()
        .add_model::<correlated::Correlated>()
        .add_model::<modulator::Modulator>()
        .add_model::<regular::Regular>()
        .add_model::<pattern::Pattern>()
        .add_model::<replay::Spikes>()
        .add_model::<replay::SpikeFile>();
}
