//! What a rule is put on, and when it runs.

/// What a rule's `on` names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Acts {
    /// One or more projections.
    OnProjections,
    /// One or more populations of neurons.
    OnPopulations,
}

/// When a rule's systems run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Timing {
    /// At pre- and postsynaptic spikes.
    Spikes,
    /// At the multiples of `every`.
    Periodic,
    /// At the multiples of `every`, and at postsynaptic spikes, where it leaves weights alone.
    PeriodicAndListening,
    /// At pre- and postsynaptic spikes, and at the multiples of `every`.
    SpikesAndPeriodic,
    /// At the multiples of `every`, where it may despawn and spawn synapses.
    #[doc(hidden)]
    Rewiring,
}

impl Timing {
    /// Whether the rule runs at the multiples of `every`.
    pub fn is_periodic(self) -> bool {
        self != Self::Spikes
    }

    /// Whether the rule may read or change weights at spikes.
    pub fn learns_at_spikes(self) -> bool {
        matches!(self, Self::Spikes | Self::SpikesAndPeriodic)
    }
}
