//! Intrinsic plasticity: a neuron moves its threshold until it fires at a target rate.
//!
//! `scenes/mechanisms/intrinsic.ron` uses it.

use synecs_core::{
    Access, Acts, Column, Context, Handle, PostSpike, Rule, RuleBuilder, RuleSystem, RuleTarget,
    Setting, THRESHOLD, Timing, Variable,
};
use synecs_scene::{Declare, Dim, Doc, Fields};

use crate::continuous;

/// By default the threshold falls by at most this many mV at a time.
const LARGEST_FALL: f64 = 0.01;

#[derive(Declare)]
#[declare(given(target: &RuleTarget<'_>))]
pub struct IntrinsicPlasticity {
    /// The rate that the neuron is brought to.
    #[field(rate, non_negative, tunable)]
    target_rate: f64,
    /// What a spike adds to the threshold.
    #[field(voltage, non_negative, tunable)]
    eta: f64,
    #[field(derived = require_threshold(fields, target)?)]
    threshold: Handle,
}

impl Rule for IntrinsicPlasticity {
    const DOC: Doc = Doc::new("IntrinsicPlasticity", "Moves each neuron's threshold until it fires at a target rate.")
        .details(
            "```text\n\
             at a spike:  threshold += eta\n\
             d(threshold)/dt = -eta * target_rate\n\
             ```\n\n\
             It moves the `v_threshold` of `Lif`, `NonLeaky` and `AdaptiveExponential` neurons, or that variable of `Equations`. \
             Their `threshold` can be recorded, and lasts through a reset. It catches up at the multiples of `every`: by \
             default the largest power of ten of ms, within 1 s, in which it falls by at most 0.01 mV.",
        )
        .fields(Self::FIELDS)
        .source("Lazar, Pipa & Triesch 2009")
        .example(r#"IntrinsicPlasticity(target_rate: "3 Hz", eta: "0.1 mV")"#);
    const TIMING: Timing = Timing::PeriodicAndListening;
    const ACTS: Acts = Acts::OnPopulations;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Self> {
        Self::from_fields(fields, target)
    }

    fn default_every(&self) -> Option<f64> {
        Some(continuous::default_every(
            LARGEST_FALL / (self.eta * self.target_rate),
        ))
    }

    fn variables(&self) -> Vec<Variable> {
        vec![Variable::of_neurons("threshold", Dim::VOLTAGE)]
    }

    fn build(&self, rule: &mut RuleBuilder<'_>) {
        for neurons in rule.populations() {
            let thresholds = rule.column(&neurons, &self.threshold);
            let debts = rule.add_to_neurons(&neurons, "debt");
            rule.expose_on_neurons(&neurons, "threshold", thresholds);
            let system = Adapt {
                setting: rule.setting(),
                thresholds: rule.keep(thresholds),
                debts: rule.keep(debts),
            };
            rule.add_neuron_system(&neurons, system);
        }
    }
}

fn require_threshold(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Handle> {
    let remedy = "use `Lif`, `NonLeaky` or `AdaptiveExponential` neurons, or `Equations` with such a variable";
    let threshold = target.try_require(THRESHOLD, Dim::VOLTAGE, Access::Write);
    threshold.map_or_else(|error| fields.whole().fail_with(error.help(remedy)), Some)
}

/// What a neuron's threshold has yet to change by.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Debt {
    amount: f64,
    /// The step up to which its fall is counted, and the fall in each step since.
    until: u64,
    fall: f64,
}

impl Debt {
    fn count_until(&mut self, now: u64) {
        let steps = now.saturating_sub(std::mem::replace(&mut self.until, now));
        self.amount -= steps as f64 * self.fall;
    }
}

struct Adapt {
    setting: Setting<IntrinsicPlasticity>,
    thresholds: Column<f32>,
    debts: Column<Debt>,
}

impl RuleSystem for Adapt {
    fn retune(&mut self, context: &Context) {
        let rule = context.setting(self.setting);
        let fall = match context.is_enabled(self.setting) {
            true => rule.eta * rule.target_rate * context.dt(),
            false => 0.0,
        };
        for debt in context
            .write(self.debts)
            .iter_mut()
            .filter(|debt| debt.fall != fall)
        {
            debt.count_until(context.now());
            debt.fall = fall;
        }
    }

    fn on_post(&mut self, context: &Context, spike: PostSpike) {
        if context.is_enabled(self.setting) {
            context.write(self.debts)[spike.row].amount += context.setting(self.setting).eta;
        }
    }

    fn periodic(&mut self, context: &Context) {
        let mut thresholds = context.write(self.thresholds);
        for (threshold, debt) in thresholds.iter_mut().zip(&mut *context.write(self.debts)) {
            debt.count_until(context.now());
            // What rounding leaves out is still owed.
            let exact = f64::from(*threshold) + debt.amount;
            *threshold = exact as f32;
            debt.amount = exact - f64::from(*threshold);
        }
    }
}
