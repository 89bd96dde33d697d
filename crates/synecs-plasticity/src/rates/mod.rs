//! Hebbian and homeostatic plasticity on two time scales, after Yger & Gilson 2015.
//!
//! Each rule is one term of a weight's equation. Between rate units the terms are integrated as they
//! stand. Between spiking neurons each has a form whose mean drift is that term. The stability
//! analysis in `synecs-theory` reads the same terms.
//!
//! The equations are in seconds and hertz, and only components are in the engine's ms and kHz.

mod check;
mod components;
mod network;
mod rules;
mod spiking;
mod term;

pub use check::Parts;
use synecs_core::Registry;
#[doc(hidden)]
pub use {
    components::KILO,
    network::{Bundle, Circuit, Layer, RateInput, RateUnit, Scratch, Slot, feedforward_order},
    rules::term_of,
};

/// Adds the rate units, the rules, and the check of how a scene combines them.
pub(crate) fn register(registry: &mut Registry) {
    registry
        .add_model::<network::RateInput>()
        .add_model::<network::RateUnit>()
        .add_check(check::check);
    rules::register(registry);
}
