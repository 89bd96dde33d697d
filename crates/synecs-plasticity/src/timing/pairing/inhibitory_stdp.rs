//! The inhibitory plasticity of Vogels et al. 2011, which holds a neuron at a target rate.
//!
//! `scenes/tutorial/3-network.ron` uses it.

use synecs_core::{Bounds, ReceptorKind, Rule, RuleBuilder, RuleTarget, Timing};
use synecs_scene::{Declare, Doc, Fields};

use crate::timing::pairing;
use crate::timing::pairing::{Amplitude, Coincidence, PairRule, Pairs};

#[derive(Declare)]
#[declare(given(target: &RuleTarget<'_>))]
pub struct InhibitoryStdp {
    /// The learning rate.
    #[field(weight, non_negative, tunable)]
    eta: f64,
    /// The time constant of both traces.
    #[field(time, positive, tunable)]
    tau: f64,
    /// The rate that the neuron is brought to.
    #[field(rate, non_negative, tunable)]
    target_rate: f64,
    #[field(flatten = Bounds::FIELDS_FROM_ZERO, read = Bounds::read(fields, target, 0.0))]
    bounds: Bounds,
    #[field(flatten)]
    coincidence: Coincidence,
}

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
        .fields(Self::FIELDS)
        .source("Vogels, Sprekeler, Zenke, Clopath & Gerstner 2011")
        .example(r#"InhibitoryStdp(eta: "0.05 nS", tau: "20 ms", target_rate: "5 Hz", w_max: "100 nS")"#);
    const TIMING: Timing = Timing::Spikes;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Self> {
        let rule = Self::from_fields(fields, target);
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
        rule
    }

    fn build(&self, rule: &mut RuleBuilder<'_>) {
        pairing::build(self, rule);
    }
}

impl PairRule for InhibitoryStdp {
    fn pairs(&self) -> Pairs {
        Pairs {
            potentiation: Amplitude::constant(self.eta),
            depression: Amplitude::constant(-self.eta),
            offset: (2.0 * self.target_rate * self.tau) as f32,
            ..Pairs::new(self.tau, self.tau, self.bounds, self.coincidence)
        }
    }
}
