//! The triplet rule of Pfister & Gerstner 2006, in its all-to-all form.

use synecs_core::{Bounds, Rule, RuleBuilder, RuleTarget, Timing};
use synecs_scene::{Declare, Doc, Fields};

use crate::timing::pairing;
use crate::timing::pairing::{Coincidence, PairRule, Pairs, Triplets};

#[derive(Declare)]
#[declare(given(target: &RuleTarget<'_>))]
pub struct Triplet {
    /// Potentiation by a pair.
    #[field(weight, tunable)]
    a2_plus: f32,
    /// Potentiation by a post-pre-post triplet.
    #[field(weight, tunable)]
    a3_plus: f32,
    /// Depression by a pair.
    #[field(weight, tunable)]
    a2_minus: f32,
    /// Depression by a pre-post-pre triplet.
    #[field(weight, tunable)]
    a3_minus: f32,
    /// The time constant of `x`.
    #[field(time, positive, tunable)]
    tau_plus: f64,
    /// The time constant of `y`.
    #[field(time, positive, tunable)]
    tau_minus: f64,
    /// The time constant of `x2`.
    #[field(time, positive, tunable)]
    tau_x: f64,
    /// The time constant of `y2`.
    #[field(time, positive, tunable)]
    tau_y: f64,
    #[field(flatten(target))]
    bounds: Bounds,
    #[field(flatten)]
    coincidence: Coincidence,
}

impl Rule for Triplet {
    const DOC: Doc = Doc::new("Triplet", "STDP whose amplitudes grow with earlier spikes on the same side.")
        .details(
            "```text\n\
             at a post spike:  w += x * (a2_plus + a3_plus * y2)\n\
             at a pre spike:   w -= y * (a2_minus + a3_minus * x2)\n\
             ```\n\n\
             After each, `w` is clipped to its bounds. A pre spike adds 1 to `x` and `x2`, and a post spike to `y` \
             and `y2`. The slow traces `x2` and `y2` are read before their own spike raises them, so a lone pair \
             gets no triplet term.",
        )
        .fields(Self::FIELDS)
        .source("Pfister & Gerstner 2006")
        .example(
            "Triplet(\n    a2_plus: \"0 nS\", a3_plus: \"0.0062 nS\", a2_minus: \"0.007 nS\", a3_minus: \"0.00023 nS\",\n    \
             tau_plus: \"16.8 ms\", tau_minus: \"33.7 ms\", tau_x: \"101 ms\", tau_y: \"125 ms\",\n    \
             w_min: \"0 nS\", w_max: \"5 nS\",\n)",
        );
    const TIMING: Timing = Timing::Spikes;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Self> {
        Self::from_fields(fields, target)
    }

    fn build(&self, rule: &mut RuleBuilder<'_>) {
        pairing::build(self, rule);
    }
}

impl PairRule for Triplet {
    fn pairs(&self) -> Pairs {
        let triplets = Triplets {
            a2_plus: self.a2_plus,
            a3_plus: self.a3_plus,
            a2_minus: self.a2_minus,
            a3_minus: self.a3_minus,
            tau_x: self.tau_x,
            tau_y: self.tau_y,
        };
        Pairs {
            triplets: Some(triplets),
            ..Pairs::new(self.tau_plus, self.tau_minus, self.bounds, self.coincidence)
        }
    }
}
