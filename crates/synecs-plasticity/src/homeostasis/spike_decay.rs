//! A homeostatic decay of a neuron's weights, in proportion to its spikes.
//!
//! `scenes/predictive-coding/P10-kernels.ron` uses it.

use synecs_core::{
    Column, Context, PostSpike, Rule, RuleBuilder, RuleSystem, RuleTarget, Setting, Synapses,
    Timing,
};
use synecs_scene::{Declare, Doc, Fields};

use crate::continuous;

#[derive(Declare)]
pub struct SpikeDecay {
    /// The share of a weight that one spike takes away.
    #[field(probability, tunable)]
    per_spike: f32,
    #[field(derived = continuous::presentation(fields))]
    period: Option<f64>,
}

impl Rule for SpikeDecay {
    const DOC: Doc = Doc::new("SpikeDecay", "Shrinks a neuron's weights in proportion to its spikes.")
        .details(
            "```text\n\
             w *= max(0, 1 - per_spike * count)\n\
             ```\n\n\
             `count` is the number of the neuron's spikes since the last run, while the system was enabled. By default \
             `every` is the period of the scene's `repetitions`.",
        )
        .fields(Self::FIELDS)
        .source("Vilimelis Aceituno, Ehsani & Jost 2020, appendix B")
        .example("SpikeDecay(per_spike: 0.001)");
    const TIMING: Timing = Timing::PeriodicAndListening;

    fn read(fields: &Fields<'_>, _: &RuleTarget<'_>) -> Option<Self> {
        Self::from_fields(fields)
    }

    fn default_every(&self) -> Option<f64> {
        self.period
    }

    fn build(&self, rule: &mut RuleBuilder<'_>) {
        for synapses in rule.projections() {
            let counts = rule.add_to_targets(&synapses, "count");
            let system = Shrink {
                setting: rule.setting(),
                counts: rule.keep(counts),
                synapses: synapses.clone(),
            };
            rule.add_synapse_system(&synapses, system);
        }
    }
}

struct Shrink {
    setting: Setting<SpikeDecay>,
    synapses: Synapses,
    counts: Column<u64>,
}

impl RuleSystem for Shrink {
    fn on_post(&mut self, context: &Context, spike: PostSpike) {
        context.write(self.counts)[spike.row] += u64::from(context.is_enabled(self.setting));
    }

    fn periodic(&mut self, context: &Context) {
        let per_spike = context.setting(self.setting).per_spike;
        let (mut weights, mut counts) = (
            context.write(self.synapses.weights()),
            context.write(self.counts),
        );
        for (w, &row) in weights.iter_mut().zip(&*self.synapses.target_rows(context)) {
            *w *= (1.0 - per_spike * counts[row as usize] as f32).max(0.0);
        }
        counts.fill(0);
    }
}
