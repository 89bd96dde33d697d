//! Activity-dependent scaling: a controller that multiplies a neuron's weights until it fires at a
//! target rate.
//!
//! This file has the equations, and [`system`] applies them to the neurons and their weights.
//! `scenes/intrinsic-fluctuations/` uses it.

mod system;

use bytemuck::{Pod, Zeroable};
use synecs_core::{Rule, RuleBuilder, RuleTarget, Timing, Variable};
use synecs_scene::{Declare, Dim, Doc, Fields};

use crate::continuous;

/// A lower activity becomes 0, before it decays into the slow subnormal numbers.
const NEGLIGIBLE: f64 = 1e-100;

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
            system::add(rule, &neurons);
        }
    }
}

impl Scaling {
    /// The activity just after a spike.
    fn after_spike(&self, activity: f64) -> f64 {
        activity + 1.0 / self.tau
    }

    /// Solves the equations over a time in which the neuron does not fire, and gives the change in
    /// the logarithm of its weights. Without an `integral` the controller is off.
    fn advance(&self, time: f64, activity: &mut f64, integral: Option<&mut f64>) -> f64 {
        let Self {
            target_rate,
            tau,
            beta,
            gamma,
        } = *self;
        let decayed = -libm::expm1(-time / tau);

        // e = target_rate - activity, integrated over this time once and twice.
        let e_once = target_rate * time - *activity * tau * decayed;
        let e_twice = target_rate * time * time / 2.0 - *activity * tau * (time - tau * decayed);

        // d(activity)/dt = -activity / tau
        *activity -= *activity * decayed;
        if *activity < NEGLIGIBLE {
            *activity = 0.0;
        }

        // d(log w)/dt = beta * e + gamma * integral,  d(integral)/dt = e
        integral.map_or(0.0, |integral| {
            let change = beta * e_once + gamma * (*integral * time + e_twice);
            *integral += e_once;
            change
        })
    }
}
