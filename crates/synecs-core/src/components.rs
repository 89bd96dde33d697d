//! The components that every network has.

use bevy_ecs::component::Component;
use bytemuck::Pod;

/// A component that holds one number, so that its column is a plain slice of them.
///
/// Declare one with [`number_component!`](crate::number_component).
pub trait Number: Component + Pod {
    /// The number inside.
    type Value: Pod;
}

/// Declares a component that holds one number, such as `pub struct Baseline(f32);`.
///
/// The crate that uses it needs `bevy_ecs` and `bytemuck` among its dependencies.
#[macro_export]
macro_rules! number_component {
    ($($(#[$meta:meta])* $visibility:vis struct $name:ident($value:ty);)+) => {$(
        #[derive(
            ::bevy_ecs::component::Component, ::bytemuck::Pod, ::bytemuck::Zeroable,
            Clone, Copy, Debug, Default, PartialEq,
        )]
        $(#[$meta])*
        #[repr(transparent)]
        $visibility struct $name(pub $value);

        impl $crate::Number for $name {
            type Value = $value;
        }
    )+};
}

number_component! {
    /// A neuron's or source's id, counted from the start of its population.
    #[component(immutable)]
    pub struct Id(u32);

    /// The trial that a neuron or source belongs to. Small trials share a world.
    #[component(immutable)]
    pub struct Trial(u32);

    /// How often a neuron or source has fired.
    pub struct SpikeCount(u64);

    /// A synapse's weight, in mV, pA or nS as its receptor takes it.
    pub struct Weight(f32);

    /// The neuron that a synapse ends on, as a row of its population in this world.
    #[component(immutable)]
    pub struct Target(u32);

    /// The neuron or source that an axon branch starts from: its id, plus the population's size
    /// for each earlier trial in this world.
    #[component(immutable)]
    pub struct Source(u32);

    /// The whole delay of an axon branch's synapses, in steps.
    #[component(immutable)]
    pub struct Delay(u32);
}
