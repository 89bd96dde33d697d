//! The adaptive exponential integrate-and-fire neuron.
//!
//! `scenes/mechanisms/adaptive-exponential.ron` uses it.

use synecs_core::simd::{Lanes, exponential};
use synecs_core::{
    Model, PopulationBuilder, PopulationSystem, Receptor, THRESHOLD, Threshold, Variable,
};
use synecs_scene::{Declare, Diagnostic, Dim, Distribution, Doc, Fields};

use super::lif::Method;
use super::point::constants;
use crate::neurons::point::{
    Averaging, Input, Inputs, Integrate, Kernel, LONGEST_HOLD, Own, Point, at_most, integrate,
};

/// The exponential's argument is cut here, long after a spike has become certain.
const STEEPEST: f32 = 40.0;

#[derive(Declare)]
#[declare(given(size: u32))]
pub struct AdaptiveExponential {
    /// The membrane's capacitance.
    #[field(capacitance, positive)]
    capacitance: f64,
    /// The leak.
    #[field(conductance, positive)]
    g_leak: f64,
    /// The leak's reversal potential.
    #[field(voltage)]
    v_rest: f64,
    /// Where the exponential takes over.
    #[field(voltage, each = size)]
    v_threshold: Distribution,
    /// How sharply it does.
    #[field(voltage, non_negative)]
    delta_t: f64,
    /// The potential at which it fires.
    #[field(voltage, default = "0 mV")]
    v_peak: f64,
    /// The potential after a spike.
    #[field(voltage)]
    v_reset: f64,
    /// Adaptation below the threshold.
    #[field(conductance)]
    a: f64,
    /// Adaptation at each spike.
    #[field(current)]
    b: f64,
    /// The time constant of adaptation.
    #[field(time, positive)]
    tau_w: f64,
    /// How long `v` is held at `v_reset`.
    #[field(steps, at_most = LONGEST_HOLD, default = "0 ms")]
    refractory: u64,
    /// The potential at the start; `v_rest` by default.
    #[field(voltage, each = size, or = Distribution::Constant(v_rest))]
    v_init: Distribution,
    #[field(flatten, read = Inputs::read(fields, size, &["w"]))]
    inputs: Inputs,
    /// How it is integrated.
    #[field(default = Accurate)]
    method: Method,
    /// How long `v` is held at `v_peak`.
    #[field(name = "spike_duration", steps, at_most = LONGEST_HOLD, default = "0 ms")]
    spike_steps: u64,
    /// How far above `v_threshold` a spike puts the threshold.
    #[field(voltage, or = 0.0)]
    threshold_jump: f64,
    /// The time constant of its return.
    #[field(time, positive, or = f64::INFINITY)]
    #[field(check = check_pair(fields, "threshold_jump", "tau_threshold"))]
    tau_threshold: f64,
    /// The current that a spike leaves behind.
    #[field(current, or = 0.0)]
    afterdepolarization: f64,
    /// The time constant of its decay.
    #[field(time, positive, or = f64::INFINITY)]
    #[field(check = check_pair(fields, "afterdepolarization", "tau_afterdepolarization"))]
    tau_afterdepolarization: f64,
}

impl Model for AdaptiveExponential {
    const DOC: Doc = Doc::new("AdaptiveExponential", "The adaptive exponential integrate-and-fire neuron (AdEx).")
        .details(
            "```text\n\
             capacitance dv/dt = g_leak (v_rest - v) + g_leak delta_t exp((v - v_threshold) / delta_t) - w + input\n\
             tau_w dw/dt = a (v - v_rest) - w\n\
             at v >= v_peak:  v = v_reset,  w += b\n\
             ```\n\n\
             `input` is the sum of its currents, as in `Lif`. With a `delta_t` of 0 there is no exponential, and it fires at \
             `v_threshold`. `method: Accurate` is fourth-order Runge-Kutta at the step's mean input, and `Euler` forward \
             Euler. A spike falls on the end of its step, which lengthens an interval by about half a step.\n\n\
             Three additions make it the neuron of Clopath et al. 2010, which `VoltageStdp` needs. For `spike_duration`, \
             `v` stays at `v_peak` and `w` stands still, before the reset and `refractory`. Each spike also puts the \
             threshold `threshold_jump` above `v_threshold` and sets a current to `afterdepolarization`; both then decay.\n\n\
             `v`, `w` and the receptors' variables can be recorded.",
        )
        .fields(Self::FIELDS)
        .source("Brette & Gerstner 2005; Clopath, Büsing, Vasilaki & Gerstner 2010")
        .example(
            "AdaptiveExponential(\n    capacitance: \"281 pF\", g_leak: \"30 nS\", v_rest: \"-70.6 mV\",\n    \
             v_threshold: \"-50.4 mV\", delta_t: \"2 mV\", v_reset: \"-70.6 mV\",\n    \
             a: \"4 nS\", b: \"80.5 pA\", tau_w: \"144 ms\", current: \"800 pA\",\n)",
        );
    const IS_SOURCE: bool = false;

    fn read(fields: &Fields<'_>, size: u32) -> Option<Self> {
        let model = Self::from_fields(fields, size)?;
        model.check(fields).map(|()| model)
    }

    fn receptors(&self) -> Vec<Receptor> {
        self.inputs.receptors()
    }

    fn variables(&self) -> Vec<Variable> {
        self.inputs.variables(&[("w", Dim::CURRENT)])
    }

    fn hides_spikes(&self) -> bool {
        self.spike_steps == 0
    }

    fn constants(&self) -> Vec<Variable> {
        constants(true)
    }

    fn build(&self, population: &mut PopulationBuilder<'_>) -> impl PopulationSystem {
        let (thresholds, zero) = (population.add_component::<Threshold>(), || {
            Distribution::Constant(0.0)
        });
        population.expose_constant(THRESHOLD, thresholds);
        let own = [
            Own::new(population, "w", zero()).exposed(population),
            Own::in_column(
                population,
                "v_threshold",
                thresholds,
                self.v_threshold.clone(),
            ),
            Own::new(population, "spike.threshold_jump", zero()),
            Own::new(population, "spike.afterdepolarization", zero()),
        ];
        Integrate::new(self, &self.v_init, own, population)
    }
}

/// Refuses the size of what a spike leaves behind without its time constant, or the time constant alone.
fn check_pair(fields: &Fields<'_>, size: &str, tau: &str) -> Option<()> {
    match fields.optional(size).xor(fields.optional(tau)) {
        Some(alone) => alone.fail_with(
            Diagnostic::error(format!("`{size}` and `{tau}` go together"))
                .help("give both, or neither"),
        ),
        None => Some(()),
    }
}

impl AdaptiveExponential {
    fn check(&self, fields: &Fields<'_>) -> Option<()> {
        let (name, ceiling) = match self.delta_t > 0.0 {
            true => ("v_peak", self.v_peak),
            false => ("v_threshold", self.v_threshold.highest()),
        };
        if self.v_reset >= ceiling {
            return fields
                .get("v_reset")
                .fail(format!("`v_reset` must be below `{name}`"));
        }
        if self.v_threshold.mean() > self.v_peak {
            return fields
                .get("v_threshold")
                .fail("`v_threshold` cannot be above `v_peak`");
        }
        let fastest = self.tau_w.min(self.capacitance / self.g_leak);
        self.inputs
            .warn_of_long_step(fields, fastest, self.averaging());
        Some(())
    }
}

impl Point<4> for AdaptiveExponential {
    type Kernel = Constants;

    fn inputs(&self) -> &Inputs {
        &self.inputs
    }

    fn averaging(&self) -> Averaging {
        match self.method {
            Method::Accurate => Averaging::Mean { leak: 0.0 },
            Method::Euler => Averaging::AtStart,
        }
    }

    fn kernel(&self, dt: f64) -> Constants {
        let is_accurate = self.method == Method::Accurate;
        let fading = |(size, tau): (f64, f64)| match is_accurate {
            true => [size, libm::exp(-dt / tau / 2.0), libm::exp(-dt / tau)],
            false => [size, 1.0, 1.0 - dt / tau],
        };
        Constants {
            per_current: (dt / self.capacitance) as f32,
            g_leak: self.g_leak as f32,
            v_rest: self.v_rest as f32,
            spike_current: (self.g_leak * self.delta_t) as f32,
            steepness: if self.delta_t > 0.0 {
                (1.0 / self.delta_t) as f32
            } else {
                0.0
            },
            v_peak: self.v_peak as f32,
            v_reset: self.v_reset as f32,
            a: self.a as f32,
            b: self.b as f32,
            w_rate: (dt / self.tau_w) as f32,
            refractory: self.refractory,
            spike_steps: self.spike_steps,
            after: [
                (self.threshold_jump, self.tau_threshold),
                (self.afterdepolarization, self.tau_afterdepolarization),
            ]
            .map(|after| fading(after).map(|x| x as f32)),
            is_accurate,
            has_conductances: self.inputs.has_conductances(),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Constants {
    /// What 1 pA adds to `v` in a step.
    per_current: f32,
    g_leak: f32,
    v_rest: f32,
    spike_current: f32,
    steepness: f32,
    v_peak: f32,
    v_reset: f32,
    a: f32,
    b: f32,
    w_rate: f32,
    refractory: u64,
    spike_steps: u64,
    /// For the threshold's jump and the afterdepolarization: the size, the share that acts during a
    /// step, and the share that is left after it.
    after: [[f32; 3]; 2],
    is_accurate: bool,
    has_conductances: bool,
}

impl Kernel<4> for Constants {
    #[inline(always)]
    fn advance<V: Lanes>(
        &self,
        token: V::Token,
        v: V,
        own: &mut [V; 4],
        mut input: Input<V>,
    ) -> (V, V) {
        macro_rules! all {
            ($value:expr) => {
                V::all(token, $value)
            };
        }
        let [w, v_threshold, jump, tail] = *own;
        if self.is_accurate && self.has_conductances {
            input = input.limited(token, 2.0 / self.per_current);
        }
        let threshold = v_threshold + jump * all!(self.after[0][1]);
        input.current = input.current + tail * all!(self.after[1][1]);
        let (zero, refractory) = (all!(0.0), self.refractory as f32);
        let per_current = V::choose(zero.below(input.held), zero, all!(self.per_current));
        let w_rate = V::choose(all!(refractory).below(input.held), zero, all!(self.w_rate));
        let [moved, w] = integrate(
            token,
            self.is_accurate,
            [v, w],
            #[inline(always)]
            |v, w| {
                let v = at_most(v, all!(self.v_peak));
                let above_rest = v - all!(self.v_rest);
                let exponent =
                    ((v - threshold) * all!(self.steepness)).clip(all!(-STEEPEST), all!(STEEPEST));
                let spike = all!(self.spike_current) * exponential(token, exponent);
                let current = input.at(v) - all!(self.g_leak) * above_rest + spike - w;
                [
                    per_current * current,
                    w_rate * (all!(self.a) * above_rest - w),
                ]
            },
        );
        *own = [
            w,
            v_threshold,
            jump * all!(self.after[0][2]),
            tail * all!(self.after[1][2]),
        ];
        let is_at_peak = all!(refractory + 1.0).below(input.held);
        let held_at = V::choose(is_at_peak, all!(self.v_peak), all!(self.v_reset));
        let ceiling = if self.steepness > 0.0 {
            all!(self.v_peak)
        } else {
            v_threshold + own[2]
        };
        (
            V::choose(zero.below(input.held), held_at, moved + input.jump),
            ceiling,
        )
    }

    fn fire(&self, [w, _, jump, tail]: &mut [f32; 4]) -> (f32, u64) {
        (*w, *jump, *tail) = (*w + self.b, self.after[0][0], self.after[1][0]);
        let v = if self.spike_steps > 0 {
            self.v_peak
        } else {
            self.v_reset
        };
        (v, self.spike_steps + self.refractory)
    }
}
