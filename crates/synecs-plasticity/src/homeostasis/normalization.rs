//! Multiplicative normalization of each neuron's summed input weight.
//!
//! `scenes/tutorial/2-learning.ron` uses it.

use synecs_core::{Context, Rule, RuleBuilder, RuleSystem, RuleTarget, Setting, Synapses, Timing};
use synecs_scene::{Declare, Doc, Fields};

#[derive(Declare)]
#[declare(given(target: &RuleTarget<'_>))]
pub struct Normalization {
    /// The sum that each neuron is brought to.
    #[field(weight, tunable)]
    total: f64,
    /// The share of the way that each run goes.
    #[field(probability, tunable, default = 1)]
    rate: f64,
}

impl Rule for Normalization {
    const DOC: Doc = Doc::new("Normalization", "Scales each neuron's weights towards a fixed sum, and keeps their ratios.")
        .details(
            "```text\n\
             at each `every`:  w *= 1 + rate * (total / sum - 1)\n\
             ```\n\n\
             `sum` is over the target neuron's synapses, in all the projections that `on` lists. Nothing is \
             clipped, and a sum of 0 is left alone.",
        )
        .fields(Self::FIELDS)
        .source("von der Malsburg 1973; with a rate as in Kleberg & Triesch's course Computational Modeling of Neuronal Plasticity")
        .example(r#"Normalization(total: "50 nS", rate: 0.2)"#);
    const TIMING: Timing = Timing::Periodic;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Self> {
        Self::from_fields(fields, target)
    }

    fn build(&self, rule: &mut RuleBuilder<'_>) {
        for neurons in rule.populations() {
            let mut projections = rule.projections();
            projections.retain(|synapses| synapses.targets().name() == neurons.name());
            rule.add_system(Normalize {
                setting: rule.setting(),
                projections,
                scratch: vec![0.0; neurons.rows()],
            });
        }
    }
}

/// Normalizes the projections onto one population.
struct Normalize {
    setting: Setting<Normalization>,
    projections: Vec<Synapses>,
    /// Each neuron's sum, and then its factor.
    scratch: Vec<f64>,
}

impl RuleSystem for Normalize {
    fn periodic(&mut self, context: &Context) {
        let Normalization { total, rate } = *context.setting(self.setting);
        self.scratch.fill(0.0);
        for synapses in &self.projections {
            for (&w, &row) in context
                .read(synapses.weights())
                .iter()
                .zip(&*synapses.target_rows(context))
            {
                self.scratch[row as usize] += f64::from(w);
            }
        }
        for sum in &mut self.scratch {
            *sum = if *sum == 0.0 {
                1.0
            } else {
                (1.0 - rate) + rate * (total / *sum)
            };
        }
        for synapses in &self.projections {
            for (w, &row) in context
                .write(synapses.weights())
                .iter_mut()
                .zip(&*synapses.target_rows(context))
            {
                *w = (f64::from(*w) * self.scratch[row as usize]) as f32;
            }
        }
    }
}
