//! The phases of a step.

use bevy_ecs::schedule::SystemSet;

/// The system sets of a step, which run in this order.
///
/// Only delta input can change whether a neuron fires in the same step. So neurons advance and fire
/// in one pass after that input, and all other input follows. Within a phase the engine's systems
/// run as the scene lists them, and then the ordinary systems that rules have added.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Phase {
    /// The clock moves on, and spike sources fire.
    Sources,
    /// Modulators move on, and then the rules that work in every step. Neurons are still as the
    /// last step left them.
    Start,
    /// Background and spikes reach delta receptors, and the rules on those synapses react.
    DeltaInput,
    /// Neurons advance, take their delta input, and fire.
    Fire,
    /// The threads and ranks that share a trial swap their spikes.
    Exchange,
    /// Background and spikes reach all other receptors, and the rules on those synapses react.
    OtherInput,
    /// Rules react to postsynaptic spikes. Every spike of the step is known.
    Learn,
    /// Spikes are counted, and the systems whose `every` is due run.
    Periodic,
    /// Housekeeping, such as flushing values that have decayed to nearly nothing.
    Upkeep,
}

impl Phase {
    /// Every phase, in order.
    pub const ALL: &'static [Self] = &[
        Self::Sources,
        Self::Start,
        Self::DeltaInput,
        Self::Fire,
        Self::Exchange,
        Self::OtherInput,
        Self::Learn,
        Self::Periodic,
        Self::Upkeep,
    ];
}
