//! Activity-dependent scaling: a controller that multiplies a neuron's weights until it fires at a
//! target rate.
//!
//! `scenes/intrinsic-fluctuations/` uses it.

use bytemuck::{Pod, Zeroable};
use synecs_core::{
    Column, Context, PostSpike, Rule, RuleBuilder, RuleSystem, RuleTarget, Setting, Synapses,
    Timing, Variable,
};
use synecs_scene::{Declare, Dim, Doc, Fields};

use crate::continuous;

#[derive(Clone, Copy, Declare, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Scaling {
    /// The rate that the neuron is brought to.
    #[field(rate, non_negative, tunable)]
    target_rate: f64,
    /// The time constant of the activity.
    #[field(time, positive, tunable)]
    tau: f64,
    /// The proportional gain.
    #[field(tunable)]
    beta: f64,
    /// The integral gain.
    #[field(rate, tunable)]
    gamma: f64,
}

impl Rule for Scaling {
    const DOC: Doc = Doc::new("Scaling", "Multiplies each neuron's weights until it fires at a target rate.")
        .details(
            "```text\n\
             dw/dt = w * (beta * e + gamma * integral)\n\
             e = target_rate - activity,   d(integral)/dt = e\n\
             ```\n\n\
             The neuron's `activity` jumps by `1 / tau` at each of its spikes and decays with `tau`. It and the \
             `integral` start at 0, and both can be recorded from the target population, as they were at the last \
             spike or multiple of `every`. While the system is disabled the activity goes on and the integral \
             stands still. Nothing is clipped, so a neuron that cannot fire drives its weights to infinity, which \
             ends the trial. Inhibitory synapses need a negative `beta` and `gamma`.\n\n\
             The equations are solved exactly, and a change too small for a weight's precision is carried over. So \
             `every` only sets how often the weights catch up. By default it is the largest power of ten of ms \
             within 1 s and a hundredth of each of `tau`, `1 / (beta * target_rate)` and \
             `1 / sqrt(gamma * target_rate)`.",
        )
        .fields(Self::FIELDS)
        .source("van Rossum, Bi & Turrigiano 2000, as used by Matsubara & Uehara 2016")
        .example(r#"Scaling(target_rate: "5 Hz", tau: "100 s", beta: 4e-5, gamma: "1e-7 Hz")"#);
    const TIMING: Timing = Timing::PeriodicAndListening;

    fn read(fields: &Fields<'_>, _: &RuleTarget<'_>) -> Option<Self> {
        Self::from_fields(fields)
    }

    fn default_every(&self) -> Option<f64> {
        let proportional = 1.0 / (self.beta * self.target_rate).abs();
        let integral = 1.0 / (self.gamma * self.target_rate).abs().sqrt();
        let time_scale = self.tau.min(proportional).min(integral);
        Some(continuous::default_every(time_scale / 100.0))
    }

    fn variables(&self) -> Vec<Variable> {
        vec![
            Variable::of_neurons("activity", Dim::RATE).double(),
            Variable::of_neurons("integral", Dim::NONE).double(),
        ]
    }

    fn build(&self, rule: &mut RuleBuilder<'_>) {
        for neurons in rule.populations() {
            let mut projections = rule.projections();
            projections.retain(|synapses| synapses.targets().name() == neurons.name());
            let with_remainders = |synapses| {
                let remainders = rule.add_to_synapses(&synapses, "remainder");
                (synapses, rule.keep(remainders))
            };
            let projections = projections.into_iter().map(with_remainders).collect();
            let system = rule.keep_all(|rule| Scale {
                projections,
                setting: rule.setting(),
                every: rule.every(),
                activity: rule.add_to_neurons(&neurons, "activity"),
                integral: rule.add_to_neurons(&neurons, "integral"),
                controllers: rule.add_to_neurons(&neurons, "controller"),
                scratch: vec![0.0; neurons.rows()],
            });
            rule.expose_on_neurons(&neurons, "activity", system.activity);
            rule.expose_on_neurons(&neurons, "integral", system.integral);
            rule.add_neuron_system(&neurons, system);
        }
    }
}

/// A neuron's state, besides its activity and integral.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Controller {
    /// The step that it has been brought up to.
    until: u64,
    /// The logarithm of the factor that the weights have yet to be multiplied by.
    owed: f64,
    /// The fields and the switch since `until`. The timeline replaces its own before it tells.
    fields: Scaling,
    is_enabled: u64,
}

/// Scales the projections onto one population.
struct Scale {
    setting: Setting<Scaling>,
    every: Option<u64>,
    /// With each, the share of every weight that rounding has left out.
    projections: Vec<(Synapses, Column<f32>)>,
    activity: Column<f64>,
    integral: Column<f64>,
    controllers: Column<Controller>,
    /// Each neuron's factor, less 1.
    scratch: Vec<f64>,
}

impl Scale {
    /// Brings a neuron up to the present. It has not fired in between.
    fn catch_up(&self, context: &Context, row: usize) {
        let controller = &mut context.write(self.controllers)[row];
        let since = std::mem::replace(&mut controller.until, context.now());
        let steps = context.now().saturating_sub(since);
        if steps == 0 {
            return;
        }
        let (fields, time) = (controller.fields, steps as f64 * context.dt());
        let activity = &mut context.write(self.activity)[row];
        let decayed = -libm::expm1(-time / fields.tau);
        if controller.is_enabled != 0 {
            let integral = &mut context.write(self.integral)[row];
            // The error, integrated over this time once and twice.
            let once = fields.target_rate * time - *activity * fields.tau * decayed;
            let twice = fields.target_rate * time * time / 2.0
                - *activity * fields.tau * (time - fields.tau * decayed);
            controller.owed += fields.beta * once + fields.gamma * (*integral * time + twice);
            *integral += once;
        }
        *activity -= *activity * decayed;
        if *activity < 1e-100 {
            *activity = 0.0;
        }
    }
}

impl RuleSystem for Scale {
    fn retune(&mut self, context: &Context) {
        let fields = *context.setting(self.setting);
        let is_enabled = u64::from(context.is_enabled(self.setting));
        for row in 0..self.scratch.len() {
            let before = context.read(self.controllers)[row];
            if (before.fields, before.is_enabled) != (fields, is_enabled) {
                self.catch_up(context, row);
                let controller = &mut context.write(self.controllers)[row];
                (controller.fields, controller.is_enabled) = (fields, is_enabled);
            }
        }
    }

    fn on_post(&mut self, context: &Context, spike: PostSpike) {
        self.catch_up(context, spike.row);
        context.write(self.activity)[spike.row] += 1.0 / context.setting(self.setting).tau;
    }

    fn periodic(&mut self, context: &Context) {
        self.upkeep(context);
        let mut controllers = context.write(self.controllers);
        for (growth, controller) in self.scratch.iter_mut().zip(&mut *controllers) {
            *growth = libm::expm1(std::mem::take(&mut controller.owed));
        }
        for (synapses, remainders) in &self.projections {
            let (mut weights, mut remainders) = (
                context.write(synapses.weights()),
                context.write(*remainders),
            );
            let rows = synapses.target_rows(context);
            for ((w, remainder), &row) in weights.iter_mut().zip(&mut *remainders).zip(&*rows) {
                grow(w, remainder, self.scratch[row as usize]);
            }
        }
    }

    fn upkeep_every(&self) -> Option<u64> {
        self.every
    }

    /// Keeps the recorded activity fresh while the system is disabled.
    fn upkeep(&mut self, context: &Context) {
        (0..self.scratch.len()).for_each(|row| self.catch_up(context, row));
    }
}

/// Multiplies `w * (1 + remainder)` by `1 + growth`.
///
/// The remainder is a share of the weight, so that it stays harmless when another rule changes
/// the weight, and a weight of 0 stays 0.
#[inline]
fn grow(w: &mut f32, remainder: &mut f32, growth: f64) {
    if growth == 0.0 || *w == 0.0 {
        return;
    }
    let (old, left) = (f64::from(*w), f64::from(*remainder));
    let change = old * (growth + left + growth * left);
    *w = (old + change) as f32;
    let new = f64::from(*w);
    *remainder = match *w == 0.0 {
        true => 0.0,
        false => ((old - new + change) / new) as f32,
    };
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_far_below_a_weights_precision_add_up() {
        for growth in [1e-11, -1e-11, 2e-8, -4.5e-8, 1e-6] {
            for start in [0.677_f32, 1.0, 1.999_999] {
                let (mut w, mut remainder, steps) = (start, 0.0, 1_000_000);
                (0..steps).for_each(|_| grow(&mut w, &mut remainder, growth));
                let exact = f64::from(start) * libm::exp(f64::from(steps) * libm::log1p(growth));
                let error = f64::from(w) / exact - 1.0;
                assert!(error.abs() < 7e-8, "{growth} from {start}: {error}");
            }
        }
    }

    #[test]
    fn a_remainder_does_not_revive_a_weight_of_zero() {
        let (mut w, mut remainder) = (0.0, 5e-8);
        grow(&mut w, &mut remainder, f64::INFINITY);
        assert_eq!(w, 0.0);
    }
}
