//! The inhibitory plasticity of Vogels et al. 2011, which holds a neuron at a target rate.
//!
//! `scenes/tutorial/3-network.ron` uses it.

use synecs_core::{Bounds, ReceptorKind, Rule, RuleBuilder, RuleTarget, Timing, W_MAX};
use synecs_scene::{Dim, Doc, Field, Fields};

use crate::timing::pairing;
use crate::timing::pairing::{Amplitude, COINCIDENT, PairRule, Pairs, read_tau};

pub struct InhibitoryStdp(Pairs);

impl Rule for InhibitoryStdp {
    const DOC: Doc = Doc::new("InhibitoryStdp", "Inhibition grows while the neuron fires above a target rate, and shrinks below it.")
        .details(
            "```text\n\
             at a pre spike:   w += eta * (y - 2 * target_rate * tau)\n\
             at a post spike:  w += eta * x\n\
             ```\n\n\
             After each, `w` is clipped to its bounds. Each spike adds 1 to its trace. `w` is the strength of the \
             inhibition, so on a `Delta` or `Current` receptor the projection needs `inhibitory: true`.",
        )
        .fields(&[
            Field::required("eta", "the weight's", "The learning rate."),
            Field::required("tau", "time", "The time constant of both traces."),
            Field::required("target_rate", "rate", "The rate that the neuron is brought to."),
            Field::optional("w_min", "the weight's", "The lower bound; 0 by default."),
            W_MAX,
            COINCIDENT,
        ])
        .source("Vogels, Sprekeler, Zenke, Clopath & Gerstner 2011")
        .example(r#"InhibitoryStdp(eta: "0.05 nS", tau: "20 ms", target_rate: "5 Hz", w_max: "100 nS")"#);
    const TIMING: Timing = Timing::Spikes;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Self> {
        let eta = fields
            .get("eta")
            .tunable()
            .non_negative()
            .quantity(target.weight);
        let tau = read_tau(fields, "tau");
        let target_rate = fields
            .get("target_rate")
            .tunable()
            .non_negative()
            .quantity(Dim::RATE);
        let pairs = Pairs::new(fields, tau, tau, Bounds::read(fields, target, 0.0))?;
        target.require_strengths(fields)?;
        for projection in target.projections() {
            if !projection.inhibitory
                && matches!(
                    projection.receptor,
                    Some((_, ReceptorKind::Delta | ReceptorKind::Current))
                )
            {
                fields.whole().warn(format!("`{}` excites, so this rule will not hold the rate; it needs `inhibitory: true`", projection.name));
            }
        }
        let (potentiation, depression) = (Amplitude::constant(eta?), Amplitude::constant(-eta?));
        Some(Self(Pairs {
            potentiation,
            depression,
            offset: (2.0 * target_rate? * tau?) as f32,
            ..pairs
        }))
    }

    fn build(&self, rule: &mut RuleBuilder<'_>) {
        pairing::build(self, rule);
    }
}

impl PairRule for InhibitoryStdp {
    fn pairs(&self) -> &Pairs {
        &self.0
    }
}
