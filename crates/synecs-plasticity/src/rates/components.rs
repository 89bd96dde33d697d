//! The components that the rules and the rate units share.

use synecs_core::number_component;

/// Turns the engine's kHz into Hz, and seconds into its ms.
pub const KILO: f64 = 1e3;

number_component! {
    /// A neuron's sliding threshold or rate detector, in kHz.
    pub struct Theta(f64) as "Theta";

    /// The factor by which two-factor homeostasis has multiplied a neuron's weights.
    pub struct HomeostaticFactor(f64) as "HomeostaticFactor";

    /// A weight divided by its neuron's homeostatic factor.
    pub struct HebbianFactor(f64) as "HebbianFactor";

    /// The mean of the estimated rates of a spiking neuron's gated inputs, in kHz.
    pub struct InputRate(f64) as "InputRate";

    /// A rate unit's rate, in kHz.
    pub struct UnitRate(f64) as "UnitRate";

    /// The integral of a rate unit's rate.
    pub struct ExpectedSpikes(f64) as "ExpectedSpikes";

    /// A weight between rate units, before it is rounded.
    pub struct PreciseWeight(f64) as "PreciseWeight";
}
