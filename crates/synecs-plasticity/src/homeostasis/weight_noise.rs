//! Weight noise: each weight takes an independent Gaussian step.
//!
//! `scenes/predictive-coding/P02-late-spike.ron` uses it.

use rand::RngExt;
use rand_distr::StandardNormal;
use synecs_core::{
    Bounds, Context, Rule, RuleBuilder, RuleSystem, RuleTarget, Setting, Streams, Synapses, Timing,
};
use synecs_scene::{Declare, Doc, Fields};

use crate::continuous;

#[derive(Declare)]
#[declare(given(target: &RuleTarget<'_>))]
pub struct WeightNoise {
    /// The standard deviation of a step.
    #[field(weight, non_negative, tunable)]
    sd: f64,
    #[field(flatten(target))]
    bounds: Bounds,
    #[field(derived = continuous::presentation(fields))]
    period: Option<f64>,
}

impl Rule for WeightNoise {
    const DOC: Doc = Doc::new("WeightNoise", "Each weight takes a Gaussian step in each run, and is clipped to its bounds.")
        .details(
            "The step has the same size however often it is taken; `Fluctuations` is noise in continuous time. By default \
             `every` is the period of the scene's `repetitions`.",
        )
        .fields(Self::FIELDS)
        .source("Vilimelis Aceituno, Ehsani & Jost 2020")
        .example(r#"WeightNoise(sd: "0.1 nS", w_min: "0 nS", w_max: "w_max")"#);
    const TIMING: Timing = Timing::Periodic;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Self> {
        Self::from_fields(fields, target)
    }

    fn default_every(&self) -> Option<f64> {
        self.period
    }

    fn build(&self, rule: &mut RuleBuilder<'_>) {
        for synapses in rule.projections() {
            let system = Jolt {
                setting: rule.setting(),
                noise: rule.streams(&synapses, "noise"),
                synapses,
            };
            rule.add_system(system);
        }
    }
}

struct Jolt {
    setting: Setting<WeightNoise>,
    synapses: Synapses,
    noise: Streams,
}

impl RuleSystem for Jolt {
    fn periodic(&mut self, context: &Context) {
        let WeightNoise { sd, bounds, .. } = *context.setting(self.setting);
        if sd == 0.0 {
            return;
        }
        let own = self.synapses.own_streams(context, &self.noise);
        let mut weights = context.write(self.synapses.weights());
        for branch in 0..self.synapses.branch_rows() {
            for synapse in context.wiring(&self.synapses).synapses(branch) {
                let mut draws = own(branch, synapse).draws(context.now(), 0);
                let step = sd * draws.sample::<f64, _>(StandardNormal);
                weights[synapse] = bounds.clip((), weights[synapse] + step as f32);
            }
        }
    }
}
