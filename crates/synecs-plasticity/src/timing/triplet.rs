//! The triplet rule of Pfister & Gerstner 2006, in its all-to-all form.

use synecs_core::{Bounds, Rule, RuleBuilder, RuleTarget, Timing, W_MAX, W_MIN};
use synecs_scene::{Doc, Field, Fields};

use crate::timing::pairing;
use crate::timing::pairing::{COINCIDENT, PairRule, Pairs, Triplets, read_tau};

pub struct Triplet(Pairs);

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
        .fields(&[
            Field::required("a2_plus", "the weight's", "Potentiation by a pair."),
            Field::required("a3_plus", "the weight's", "Potentiation by a post-pre-post triplet."),
            Field::required("a2_minus", "the weight's", "Depression by a pair."),
            Field::required("a3_minus", "the weight's", "Depression by a pre-post-pre triplet."),
            Field::required("tau_plus", "time", "The time constant of `x`."),
            Field::required("tau_minus", "time", "The time constant of `y`."),
            Field::required("tau_x", "time", "The time constant of `x2`."),
            Field::required("tau_y", "time", "The time constant of `y2`."),
            W_MIN,
            W_MAX,
            COINCIDENT,
        ])
        .source("Pfister & Gerstner 2006")
        .example(
            "Triplet(\n    a2_plus: \"0 nS\", a3_plus: \"0.0062 nS\", a2_minus: \"0.007 nS\", a3_minus: \"0.00023 nS\",\n    \
             tau_plus: \"16.8 ms\", tau_minus: \"33.7 ms\", tau_x: \"101 ms\", tau_y: \"125 ms\",\n    \
             w_min: \"0 nS\", w_max: \"5 nS\",\n)",
        );
    const TIMING: Timing = Timing::Spikes;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Self> {
        let [a2_plus, a3_plus, a2_minus, a3_minus] = ["a2_plus", "a3_plus", "a2_minus", "a3_minus"]
            .map(|name| {
                fields
                    .get(name)
                    .tunable()
                    .quantity(target.weight)
                    .map(|amplitude| amplitude as f32)
            });
        let [tau_plus, tau_minus, tau_x, tau_y] =
            ["tau_plus", "tau_minus", "tau_x", "tau_y"].map(|name| read_tau(fields, name));
        let pairs = Pairs::new(
            fields,
            tau_plus,
            tau_minus,
            Bounds::read(fields, target, f64::NEG_INFINITY),
        )?;
        let triplets = Triplets {
            a2_plus: a2_plus?,
            a3_plus: a3_plus?,
            a2_minus: a2_minus?,
            a3_minus: a3_minus?,
            tau_x: tau_x?,
            tau_y: tau_y?,
        };
        Some(Self(Pairs {
            triplets: Some(triplets),
            ..pairs
        }))
    }

    fn build(&self, rule: &mut RuleBuilder<'_>) {
        pairing::build(self, rule);
    }
}

impl PairRule for Triplet {
    fn pairs(&self) -> &Pairs {
        &self.0
    }
}
