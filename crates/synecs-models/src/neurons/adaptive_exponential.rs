//! The adaptive exponential integrate-and-fire neuron.
//!
//! `scenes/mechanisms/adaptive-exponential.ron` uses it.

use synecs_core::simd::{Lanes, exponential};
use synecs_core::{
    Model, PopulationBuilder, PopulationSystem, Receptor, THRESHOLD, Threshold, Variable,
    read_per_entity,
};
use synecs_scene::{Diagnostic, Dim, Distribution, Doc, Field, Fields};

use super::lif::Method;
use super::point::constants;
use crate::neurons::point::{
    Averaging, CURRENT, INJECT, Input, Inputs, Integrate, Kernel, Own, Point, RECEPTORS, at_most,
    integrate, read_hold,
};

/// The exponential's argument is cut here, long after a spike has become certain.
const STEEPEST: f32 = 40.0;

/// Something that a spike sets to a size, from which it decays.
#[derive(Clone, Copy)]
struct AfterSpike {
    size: f64,
    tau: f64,
}

impl AfterSpike {
    fn read(fields: &Fields<'_>, size: &str, dim: Dim, tau: &str) -> Option<Self> {
        match (fields.optional(size), fields.optional(tau)) {
            (None, None) => Some(Self {
                size: 0.0,
                tau: f64::INFINITY,
            }),
            (Some(size), Some(tau)) => {
                let (size, tau) = (size.quantity(dim), tau.positive().quantity(Dim::TIME));
                Some(Self {
                    size: size?,
                    tau: tau?,
                })
            }
            (Some(alone), None) | (None, Some(alone)) => alone.fail_with(
                Diagnostic::error(format!("`{size}` and `{tau}` go together"))
                    .help("give both, or neither"),
            ),
        }
    }
}

pub struct AdaptiveExponential {
    capacitance: f64,
    g_leak: f64,
    v_rest: f64,
    v_threshold: Distribution,
    delta_t: f64,
    v_peak: f64,
    v_reset: f64,
    a: f64,
    b: f64,
    tau_w: f64,
    refractory: u64,
    spike_steps: u64,
    threshold_jump: AfterSpike,
    afterdepolarization: AfterSpike,
    v_init: Distribution,
    inputs: Inputs,
    method: Method,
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
        .fields(&[
            Field::required("capacitance", "capacitance", "The membrane's capacitance."),
            Field::required("g_leak", "conductance", "The leak."),
            Field::required("v_rest", "voltage", "The leak's reversal potential."),
            Field::required("v_threshold", "voltage, or a distribution", "Where the exponential takes over."),
            Field::required("delta_t", "voltage", "How sharply it does."),
            Field::with_default("v_peak", "voltage", "\"0 mV\"", "The potential at which it fires."),
            Field::required("v_reset", "voltage", "The potential after a spike."),
            Field::required("a", "conductance", "Adaptation below the threshold."),
            Field::required("b", "current", "Adaptation at each spike."),
            Field::required("tau_w", "time", "The time constant of adaptation."),
            Field::with_default("refractory", "time", "\"0 ms\"", "How long `v` is held at `v_reset`."),
            Field::optional("v_init", "voltage, or a distribution", "The potential at the start; `v_rest` by default."),
            CURRENT,
            INJECT,
            RECEPTORS,
            Field::with_default("method", "`Accurate` or `Euler`", "Accurate", "How it is integrated."),
            Field::with_default("spike_duration", "time", "\"0 ms\"", "How long `v` is held at `v_peak`."),
            Field::optional("threshold_jump", "voltage", "How far above `v_threshold` a spike puts the threshold."),
            Field::optional("tau_threshold", "time", "The time constant of its return."),
            Field::optional("afterdepolarization", "current", "The current that a spike leaves behind."),
            Field::optional("tau_afterdepolarization", "time", "The time constant of its decay."),
        ])
        .source("Brette & Gerstner 2005; Clopath, Büsing, Vasilaki & Gerstner 2010")
        .example(
            "AdaptiveExponential(\n    capacitance: \"281 pF\", g_leak: \"30 nS\", v_rest: \"-70.6 mV\",\n    \
             v_threshold: \"-50.4 mV\", delta_t: \"2 mV\", v_reset: \"-70.6 mV\",\n    \
             a: \"4 nS\", b: \"80.5 pA\", tau_w: \"144 ms\", current: \"800 pA\",\n)",
        );
    const IS_SOURCE: bool = false;

    fn read(fields: &Fields<'_>, size: u32) -> Option<Self> {
        let voltage = |name| fields.get(name).quantity(Dim::VOLTAGE);
        let voltages = |value| read_per_entity(value, Dim::VOLTAGE, size.into());
        let capacitance = fields
            .get("capacitance")
            .positive()
            .quantity(Dim::CAPACITANCE);
        let g_leak = fields.get("g_leak").positive().quantity(Dim::CONDUCTANCE);
        let (v_rest, v_peak, v_reset) = (voltage("v_rest"), voltage("v_peak"), voltage("v_reset"));
        let v_threshold = voltages(fields.get("v_threshold"));
        let delta_t = fields.get("delta_t").non_negative().quantity(Dim::VOLTAGE);
        let (a, b) = (
            fields.get("a").quantity(Dim::CONDUCTANCE),
            fields.get("b").quantity(Dim::CURRENT),
        );
        let tau_w = fields.get("tau_w").positive().quantity(Dim::TIME);
        let [refractory, spike_steps] =
            ["refractory", "spike_duration"].map(|name| read_hold(fields.get(name)));
        let threshold_jump =
            AfterSpike::read(fields, "threshold_jump", Dim::VOLTAGE, "tau_threshold");
        let afterdepolarization = AfterSpike::read(
            fields,
            "afterdepolarization",
            Dim::CURRENT,
            "tau_afterdepolarization",
        );
        let v_init = fields
            .optional("v_init")
            .map_or(v_rest.map(Distribution::Constant), voltages);
        let inputs = Inputs::read(fields, size, &["w"]);
        let method = fields
            .get("method")
            .choice(&[("Accurate", Method::Accurate), ("Euler", Method::Euler)]);
        let model = Self {
            capacitance: capacitance?,
            g_leak: g_leak?,
            v_rest: v_rest?,
            v_threshold: v_threshold?,
            delta_t: delta_t?,
            v_peak: v_peak?,
            v_reset: v_reset?,
            a: a?,
            b: b?,
            tau_w: tau_w?,
            refractory: refractory?,
            spike_steps: spike_steps?,
            threshold_jump: threshold_jump?,
            afterdepolarization: afterdepolarization?,
            v_init: v_init?,
            inputs: inputs?,
            method: method?,
        };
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
        let fading = |AfterSpike { size, tau }| match is_accurate {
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
            after: [self.threshold_jump, self.afterdepolarization]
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
