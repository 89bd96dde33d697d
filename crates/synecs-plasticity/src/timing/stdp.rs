//! Pair-based spike-timing-dependent plasticity, with amplitudes that may depend on the weight.
//!
//! `scenes/tutorial/2-learning.ron` uses it.

use synecs_core::{Bounds, Rule, RuleBuilder, RuleTarget, Timing, W_MAX, W_MIN};
use synecs_scene::{Doc, Field, Fields};

use crate::timing::pairing;
use crate::timing::pairing::{Amplitude, COINCIDENT, PairRule, Pairing, Pairs, read_tau};

pub struct Stdp(Pairs);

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
        .fields(&[
            Field::required("potentiation", "the weight's; may use `w`", "The change for a pre spike just before a post spike."),
            Field::required("depression", "the weight's; may use `w`", "The fall for a post spike just before a pre spike."),
            Field::required("tau_plus", "time", "The time constant of the pre trace."),
            Field::required("tau_minus", "time", "The time constant of the post trace."),
            W_MIN,
            W_MAX,
            Field::with_default(
                "pairing",
                "`AllToAll`, `Nearest` or `Reduced`",
                "AllToAll",
                "A spike adds 1 to its trace; or sets it to 1; or also sets the other side's to 0.",
            ),
            COINCIDENT,
            Field::with_default("noise", "number", "0", "Adds `noise * N(0,1) * w` to either amplitude, drawn anew for each synapse and update."),
        ])
        .source("Song, Miller & Abbott 2000; van Rossum, Bi & Turrigiano 2000; Gütig et al. 2003; Morrison, Diesmann & Gerstner 2008")
        .example(
            "Stdp(\n    potentiation: \"0.01 * (w_max - w)\", depression: \"0.015 * w\",\n    \
             tau_plus: \"20 ms\", tau_minus: \"20 ms\", w_min: \"0 nS\", w_max: \"w_max\",\n)",
        );
    const TIMING: Timing = Timing::Spikes;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Self> {
        let potentiation = Amplitude::read(fields.get("potentiation"), target.weight);
        let depression = Amplitude::read(fields.get("depression"), target.weight);
        let (tau_plus, tau_minus) = (read_tau(fields, "tau_plus"), read_tau(fields, "tau_minus"));
        let bounds = Bounds::read(fields, target, f64::NEG_INFINITY);
        let schemes = [
            ("AllToAll", Pairing::AllToAll),
            ("Nearest", Pairing::Nearest),
            ("Reduced", Pairing::Reduced),
        ];
        let pairing = fields.get("pairing").choice(&schemes);
        let noise = fields.get("noise").tunable().non_negative().number();
        let pairs = Pairs::new(fields, tau_plus, tau_minus, bounds)?;
        Some(Self(Pairs {
            potentiation: potentiation?,
            depression: depression?,
            pairing: pairing?,
            noise: noise? as f32,
            ..pairs
        }))
    }

    fn build(&self, rule: &mut RuleBuilder<'_>) {
        pairing::build(self, rule);
    }
}

impl PairRule for Stdp {
    fn pairs(&self) -> &Pairs {
        &self.0
    }
}
