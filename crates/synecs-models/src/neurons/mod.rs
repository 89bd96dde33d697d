//! Neurons: populations whose spikes follow from their input.

mod adaptive_exponential;
mod izhikevich;
mod lif;
mod linear_poisson;
mod non_leaky;
mod point;
mod receptors;

pub use point::INJECTION_DOCS;
pub use receptors::RECEPTOR_DOCS;
use synecs_core::Registry;

pub fn register(registry: &mut Registry) {
    registry
        .add_model::<lif::Lif>()
        .add_model::<non_leaky::NonLeaky>()
        .add_model::<linear_poisson::LinearPoisson>()
        .add_model::<adaptive_exponential::AdaptiveExponential>()
        .add_model::<izhikevich::Izhikevich>();
}
