//! The components that the engine knows, or that several models and rules share.

use bevy_ecs::component::Component;
use bytemuck::Pod;

/// A component that holds one number, so that its column is a plain slice of them.
///
/// Declare one with [`number_component!`](crate::number_component).
pub trait Number: Component + Pod {
    /// The number inside.
    type Value: Pod;

    /// What checkpoints call the component. Without it they use the Rust type's name, so that
    /// renaming the type makes older checkpoints unreadable.
    const NAME: Option<&'static str> = None;
}

/// Declares a component that holds one number, such as `pub struct Baseline(f32) as "Baseline";`.
///
/// The name after `as` is the one that checkpoints store. It may be left out: see [`Number::NAME`].
#[macro_export]
macro_rules! number_component {
    ($($(#[$meta:meta])* $visibility:vis struct $name:ident($value:ty) $(as $stored:literal)?;)+) => {
        #[allow(unused_imports, reason = "the calling crate may depend on these crates itself")]
        use $crate::for_macros::*;
        $(
            #[derive(
                $crate::for_macros::bevy_ecs::component::Component,
                $crate::for_macros::bytemuck::Pod,
                $crate::for_macros::bytemuck::Zeroable,
                Clone, Copy, Debug, Default, PartialEq,
            )]
            #[bytemuck(crate = "bytemuck")]
            #[component(summary_tick)]
            $(#[$meta])*
            #[repr(transparent)]
            $visibility struct $name(pub $value);

            impl $crate::Number for $name {
                type Value = $value;
                $(const NAME: Option<&'static str> = Some($stored);)?
            }
        )+
    };
}

number_component! {
    /// A neuron's or source's id, counted from the start of its population.
    #[component(immutable)]
    pub struct Id(u32) as "Id";

    /// The trial that a neuron or source belongs to. Small trials share a world.
    #[component(immutable)]
    pub struct Trial(u32) as "Trial";

    /// How often a neuron or source has fired.
    pub struct SpikeCount(u64) as "SpikeCount";

    /// A synapse's weight, in mV, pA or nS as its receptor takes it.
    pub struct Weight(f32) as "Weight";

    /// The neuron that a synapse ends on, as a row of its population in this world.
    #[component(immutable)]
    pub struct Target(u32) as "Target";

    /// The neuron or source that an axon branch starts from: its id, plus the population's size
    /// for each earlier trial in this world.
    #[component(immutable)]
    pub struct Source(u32) as "Source";

    /// The whole delay of an axon branch's synapses, in steps.
    #[component(immutable)]
    pub struct Delay(u32) as "Delay";

    /// The membrane potential, in mV.
    pub struct Membrane(f32) as "Membrane";

    /// The input to delta receptors in this step so far, in mV.
    pub struct DeltaInput(f32) as "DeltaInput";

    /// A neuron's threshold, in mV, where neurons differ in it or a rule adds it.
    pub struct Threshold(f32) as "Threshold";

    /// A neuron's constant current, in pA, where neurons differ in it or a rule adds it.
    pub struct InjectedCurrent(f32) as "InjectedCurrent";
}
