//! What the engine's systems do. An index is a place in the matching list of [`Systems`].

/// A piece of a step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Task {
    /// The clock moves on.
    Open,
    /// A population of sources fires.
    Emit(usize),
    Work(Work),
    /// A population of neurons advances and fires.
    Advance(usize),
    /// The partitions swap their spikes.
    Swap,
    /// The step's spikes are counted.
    Count,
    Duty(Duty),
    /// A rule's ordinary system runs, as it does in every step.
    Guest(usize),
}

/// A task before or after the neurons fire, which is skipped in steps that bring it no spike.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Work {
    Background(usize),
    /// Input that has travelled a projection's dendritic delay reaches its neurons.
    Arrive(usize),
    /// Spikes reach a projection's synapses, which send them on and learn from them.
    Transmit(usize),
    /// Rules react to postsynaptic spikes.
    Listen(usize),
    /// A modulator hears the spikes that drive it.
    Hear(usize),
    /// A rule does what it does in every step.
    Step(usize),
}

/// A task that is due only at the multiples of some period.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Duty {
    /// Rewiring retunes the rules, which count on the step's upkeep being done by then.
    UpkeepBeforeRewiring,
    /// The weights of a scene's system are brought up to date.
    Settle(usize),
    /// One of the systems that a rule has added runs.
    Periodic(usize),
    /// The weights of a scene's system are checked.
    CheckWeights(usize),
    Upkeep,
}
