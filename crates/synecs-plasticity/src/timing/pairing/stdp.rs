//! Pair-based spike-timing-dependent plasticity, with amplitudes that may depend on the weight.
//!
//! `scenes/tutorial/2-learning.ron` uses it.

use synecs_core::simd::Lanes;
use synecs_core::{Bounds, Rule, RuleBuilder, RuleTarget, Timing};
use synecs_scene::{Declare, Doc, Fields};

use crate::timing::pairing;
use crate::timing::pairing::{Amplitude, Coincidence, PairRule, Pairing, Pairs};

#[derive(Declare)]
#[declare(given(target: &RuleTarget<'_>))]
pub struct Stdp {
    /// The change for a pre spike just before a post spike.
    #[field(weight, tunable)]
    potentiation: Amplitude,
    /// The fall for a post spike just before a pre spike.
    #[field(weight, tunable)]
    depression: Amplitude,
    /// The time constant of the pre trace.
    #[field(time, positive, tunable)]
    tau_plus: f64,
    /// The time constant of the post trace.
    #[field(time, positive, tunable)]
    tau_minus: f64,
    #[field(flatten(target))]
    bounds: Bounds,
    /// A spike adds 1 to its trace; or sets it to 1; or also sets the other side's to 0.
    #[field(default = AllToAll)]
    pairing: Pairing,
    #[field(flatten)]
    coincidence: Coincidence,
    /// Adds `noise * N(0,1) * w` to either amplitude, drawn anew for each synapse and update.
    #[field(non_negative, tunable, default = 0)]
    noise: f32,
}

impl Rule for Stdp {
    const DOC: Doc = Doc::new("Stdp", "Spike-timing-dependent plasticity of pairs of spikes.")
        .details(
            "```text\n\
             at a post spike:  w += potentiation * x\n\
             at a pre spike:   w -= depression * y\n\
             ```\n\n\
             After each, `w` is clipped to its bounds. The pre trace `x` decays with `tau_plus`, and the post trace \
             `y` with `tau_minus`. Both amplitudes may use `w`, which gives additive (`\"0.01 nS\"`), soft-bounded \
             (`\"0.01 * (w_max - w)\"`) and power-law (`\"0.01 * w_max * (w / w_max)^0.4\"`) STDP. Those three shapes \
             have vector kernels; any other expression works too, more slowly.",
        )
        .fields(Self::FIELDS)
        .source("Song, Miller & Abbott 2000; van Rossum, Bi & Turrigiano 2000; Gütig et al. 2003; Morrison, Diesmann & Gerstner 2008")
        .example(
            "Stdp(\n    potentiation: \"0.01 * (w_max - w)\", depression: \"0.015 * w\",\n    \
             tau_plus: \"20 ms\", tau_minus: \"20 ms\", w_min: \"0 nS\", w_max: \"w_max\",\n)",
        );
    const TIMING: Timing = Timing::Spikes;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Self> {
        Self::from_fields(fields, target)
    }

    fn build(&self, rule: &mut RuleBuilder<'_>) {
        pairing::build(self, rule);
    }
}

impl PairRule for Stdp {
    fn pairs(&self) -> Pairs {
        Pairs {
            potentiation: self.potentiation.clone(),
            depression: self.depression.clone(),
            pairing: self.pairing,
            noise: self.noise,
            ..Pairs::new(self.tau_plus, self.tau_minus, self.bounds, self.coincidence)
        }
    }
}

/// The change of a weight at a spike, for one synapse or for a vector of them. The other rules of
/// pairs use it too: triplets scale the traces, and inhibitory STDP has an `offset`.
#[derive(Clone, Copy)]
pub(super) struct Update {
    pub bounds: Bounds,
    /// It is 0 for `Stdp`.
    pub offset: f32,
}

impl Update {
    /// At a post spike, `w += potentiation * x`, where `x` is the trace of presynaptic spikes.
    #[inline(always)]
    pub fn potentiate<V: Lanes>(self, token: V::Token, w: V, potentiation: V, x: V) -> V {
        self.bounds.clip(token, w + potentiation * x)
    }

    /// At a pre spike, `w -= depression * (y - offset)`, where `y` is the trace of postsynaptic spikes.
    #[inline(always)]
    pub fn depress<V: Lanes>(self, token: V::Token, w: V, depression: V, y: V) -> V {
        self.bounds
            .clip(token, w - depression * (y - V::all(token, self.offset)))
    }
}
