//! The calcium rule of Graupner & Brunel 2012.
//!
//! Between two jumps calcium only decays, so the times that it spends above its thresholds are
//! known, and the efficacy takes one exact Ornstein-Uhlenbeck step for each.
//! This file has the equations, and [`system`] takes each synapse from jump to jump.
//! `scenes/mechanisms/calcium-rule.ron` uses it.

mod system;

use rand::RngExt;
use rand_distr::StandardNormal;
use synecs_core::{Bounds, Draws, Rule, RuleBuilder, RuleTarget, Timing, Variable};
use synecs_scene::{Declare, Dim, Doc, Fields};

use crate::continuous;

/// Less calcium becomes 0, before it decays into the slow subnormal numbers.
const NEGLIGIBLE: f64 = 1e-20;
/// The longest step of the cubic term, as a share of `tau`.
const LONGEST_DRIFT: f64 = 0.01;

#[derive(Clone, Copy, Declare, PartialEq)]
#[declare(given(target: &RuleTarget<'_>))]
pub struct CalciumStdp {
    /// The weight at `rho = 0`.
    #[field(weight, tunable)]
    w_down: f64,
    /// The weight at `rho = 1`.
    #[field(weight, tunable)]
    #[field(require(w_up > w_down, "`w_up` must be above `w_down`"))]
    w_up: f64,
    /// The calcium of a pre spike.
    #[field(non_negative, tunable, default = 1)]
    c_pre: f64,
    /// The calcium of a post spike.
    #[field(non_negative, tunable, default = 2)]
    c_post: f64,
    /// The time constant of calcium.
    #[field(time, positive, tunable, default = "20 ms")]
    tau_calcium: f64,
    /// From a pre spike to its calcium.
    #[field(steps, default = "13.7 ms")]
    delay: u64,
    /// The threshold of depression.
    #[field(positive, tunable, default = 1)]
    theta_d: f64,
    /// The threshold of potentiation.
    #[field(positive, tunable, default = 1.3)]
    theta_p: f64,
    /// The strength of depression.
    #[field(non_negative, tunable, default = 200)]
    gamma_d: f64,
    /// The strength of potentiation.
    #[field(non_negative, tunable, default = 321.808)]
    gamma_p: f64,
    /// The strength of the noise.
    #[field(non_negative, tunable, default = 2.8284)]
    sigma: f64,
    /// The time constant of the efficacy.
    #[field(time, positive, tunable, default = "150 s")]
    tau: f64,
    /// The border between the two stable states.
    #[field(probability, tunable, default = 0.5)]
    rho_star: f64,
    /// Whether the cubic term is there.
    #[field(name = "bistable", default = true)]
    is_bistable: bool,
    #[field(flatten(target))]
    bounds: Bounds,
}

impl Rule for CalciumStdp {
    const DOC: Doc = Doc::new("CalciumStdp", "Spikes bring in calcium, which depresses a synapse above one threshold and potentiates it above another.")
        .details(
            "```text\n\
             w = w_down + rho * (w_up - w_down)\n\
             tau drho/dt = -rho (1 - rho) (rho_star - rho) + gamma_p (1 - rho) P - gamma_d rho D\n\
             \x20             + sigma sqrt(tau (P + D)) noise\n\
             ```\n\n\
             `P` and `D` are 1 while the calcium is above `theta_p` and `theta_d`, and else 0. Calcium jumps by `c_post` at a post \
             spike and by `c_pre` at `delay` after a pre spike, and decays with `tau_calcium`. `rho` is read from the \
             weight, so other rules can change it too. The defaults are those of the paper's classical window, DP.\n\n\
             A weight catches up exactly at its synapse's spikes and at the multiples of `every`, where the cubic term acts \
             and `calcium` can be recorded. By default that is the largest power of ten of ms within 1 s and a thousandth of \
             `tau`. If more than seven steps within one `delay` bring pre spikes, the later ones' calcium comes with the seventh.",
        )
        .fields(Self::FIELDS)
        .source("Graupner & Brunel 2012, with their correction of the noise term")
        .example(r#"CalciumStdp(w_down: "0.5 nS", w_up: "2.5 nS", w_min: "0 nS")"#);
    const TIMING: Timing = Timing::SpikesAndPeriodic;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Self> {
        let rule = Self::from_fields(fields, target)?;
        // Without the cubic term, a `Set` of `rho_star` does not count as a change of the rule.
        let rho_star = if rule.is_bistable { rule.rho_star } else { 0.0 };
        Some(Self { rho_star, ..rule })
    }

    fn default_every(&self) -> Option<f64> {
        Some(continuous::default_every(self.tau / 1000.0))
    }

    fn variables(&self) -> Vec<Variable> {
        vec![Variable::of_synapses("calcium", Dim::NONE)]
    }

    fn build(&self, rule: &mut RuleBuilder<'_>) {
        for synapses in rule.projections() {
            system::add(rule, &synapses);
        }
    }
}

impl CalciumStdp {
    /// Changes a weight through its efficacy `rho`, where `w = w_down + rho * (w_up - w_down)`.
    fn change(&self, w: &mut f32, change: impl FnOnce(f64) -> f64) {
        let range = self.w_up - self.w_down;
        let rho = (f64::from(*w) - self.w_down) / range;
        *w = self
            .bounds
            .clip((), (f64::from(*w) + range * (change(rho) - rho)) as f32);
    }

    /// The calcium `c` after a time without spikes: `dc/dt = -c / tau_calcium`.
    fn decay(&self, c: f64, time: f64) -> f64 {
        if c < NEGLIGIBLE {
            0.0
        } else {
            c * libm::exp(-time / self.tau_calcium)
        }
    }

    /// Whether so much calcium is above a threshold, so that it moves the efficacy.
    fn acts(&self, c: f64) -> bool {
        c > self.theta_p.min(self.theta_d)
    }

    /// The efficacy after a time in which the calcium decays from `c`, without the cubic term.
    fn drive(&self, rho: f64, c: f64, time: f64, draws: &mut Draws) -> f64 {
        let Self {
            theta_p,
            theta_d,
            gamma_p,
            gamma_d,
            ..
        } = *self;
        let time_above = |theta: f64| (self.tau_calcium * libm::log(c / theta)).clamp(0.0, time);
        let (time_p, time_d) = (time_above(theta_p), time_above(theta_d));
        let both = time_p.min(time_d);

        // tau drho/dt = gamma_p (1 - rho) - gamma_d rho + sigma sqrt(tau * processes) noise
        let mut relax = |rho: f64, time: f64, gamma_p: f64, gamma_d: f64, processes: f64| {
            if time > 0.0 {
                let (time, gamma) = (time / self.tau, gamma_p + gamma_d);
                let lost = -libm::expm1(-gamma * time);
                let effective = if gamma > 0.0 { lost / gamma } else { time };
                let spread = self.sigma * (processes * effective * (1.0 - lost / 2.0)).sqrt();
                return rho
                    + (effective * (gamma_p - gamma * rho)
                        + spread * draws.sample::<f64, _>(StandardNormal));
            }
            rho
        };
        let rho = relax(rho, both, gamma_p, gamma_d, 2.0);
        let rho = relax(rho, time_p - both, gamma_p, 0.0, 1.0);
        relax(rho, time_d - both, 0.0, gamma_d, 1.0)
    }
}

/// Solves `tau drho/dt = -rho (1 - rho) (rho_star - rho)` over a time, in units of `tau`.
fn drift(mut rho: f64, rho_star: f64, time: f64) -> f64 {
    let steps = (time / LONGEST_DRIFT).ceil().min(1e4);
    for _ in 0..steps as u32 {
        let slope = rho * (2.0 + 2.0 * rho_star - 3.0 * rho) - rho_star;
        // Half implicit, which is of second order, and safe however far another rule has moved it.
        rho += time / steps * rho * (1.0 - rho) * (rho - rho_star)
            / (1.0 - (time / steps * slope / 2.0).min(0.5));
    }
    rho
}
