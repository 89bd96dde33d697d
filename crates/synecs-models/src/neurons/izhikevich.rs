//! Izhikevich's simple model.
//!
//! `scenes/mechanisms/izhikevich.ron` uses it.

use synecs_core::simd::Lanes;
use synecs_core::{Model, PopulationBuilder, PopulationSystem, Receptor, Variable};
use synecs_scene::{Declare, Dim, Distribution, Doc, Fields};

use super::point::constants;
use crate::neurons::point::{
    Averaging, Input, Inputs, Integrate, Kernel, Own, Point, at_most, integrate,
};

#[derive(Clone, Copy, Declare, PartialEq)]
enum Method {
    Accurate,
    Euler,
    Published,
}

#[derive(Declare)]
#[declare(given(size: u32))]
pub struct Izhikevich {
    /// The rate of recovery.
    #[field(each = size)]
    a: Distribution,
    /// How strongly `u` follows `v`.
    #[field(each = size)]
    b: Distribution,
    /// The potential after a spike.
    #[field(voltage, each = size)]
    #[field(require(c.mean() < v_peak, "`c` must be below `v_peak`"))]
    c: Distribution,
    /// What a spike adds to `u`.
    #[field(each = size)]
    d: Distribution,
    /// The potential at which it fires.
    #[field(voltage, default = "30 mV")]
    v_peak: f64,
    /// The potential at the start.
    #[field(voltage, each = size, default = "-65 mV")]
    v_init: Distribution,
    /// What currents are divided by.
    #[field(capacitance, positive, default = "1 pF")]
    capacitance: f64,
    #[field(flatten, read = Inputs::read(fields, size, &["u"]))]
    inputs: Inputs,
    /// How it is integrated.
    #[field(default = Accurate)]
    method: Method,
}

impl Model for Izhikevich {
    const DOC: Doc = Doc::new("Izhikevich", "Izhikevich's simple model: a quadratic neuron with a recovery variable.")
        .details(
            "```text\n\
             dv/dt = 0.04 v^2 + 5 v + 140 - u + input / capacitance\n\
             du/dt = a (b v - u)\n\
             at v >= v_peak:  v = c,  u += d\n\
             ```\n\n\
             As in the paper, `v` counts in mV and time in ms, and `a`, `b`, `d` and `u` are plain numbers. `input` is the \
             sum of its currents, as in `Lif`; at the default `capacitance`, 1 pA is the paper's `I = 1`. `u` starts at `b v`.\n\n\
             `method: Accurate` is fourth-order Runge-Kutta at the step's mean input, and `Euler` forward Euler. `Published` \
             is the paper's program, meant for a step of 1 ms: two half steps of `v`, through which delta input is \
             spread, and then one of `u`. Many published networks depend on it.\n\n\
             `v`, `u` and the receptors' variables can be recorded.",
        )
        .fields(Self::FIELDS)
        .source("Izhikevich 2003")
        .example(r#"Izhikevich(a: 0.02, b: 0.2, c: "-65 mV", d: 8, current: "10 pA")"#);
    const IS_SOURCE: bool = false;

    fn read(fields: &Fields<'_>, size: u32) -> Option<Self> {
        let model = Self::from_fields(fields, size)?;
        // Near rest `v` relaxes within about 1 ms.
        model
            .inputs
            .warn_of_long_step(fields, 1.0, model.averaging());
        Some(model)
    }

    fn receptors(&self) -> Vec<Receptor> {
        self.inputs.receptors()
    }

    fn variables(&self) -> Vec<Variable> {
        self.inputs.variables(&[("u", Dim::NONE)])
    }

    fn hides_spikes(&self) -> bool {
        true
    }

    fn constants(&self) -> Vec<Variable> {
        constants(false)
    }

    fn build(&self, population: &mut PopulationBuilder<'_>) -> impl PopulationSystem {
        let u = Own::new(population, "u", Distribution::Constant(0.0)).exposed(population);
        let shape = [&self.a, &self.b, &self.c, &self.d];
        let names = ["shape.a", "shape.b", "shape.c", "shape.d"];
        let [a, b, c, d] =
            [0, 1, 2, 3].map(|at| Own::new(population, names[at], shape[at].clone()));
        Integrate::new(self, &self.v_init, [u, a, b, c, d], population)
    }
}

impl Point<5> for Izhikevich {
    type Kernel = Constants;

    fn inputs(&self) -> &Inputs {
        &self.inputs
    }

    fn averaging(&self) -> Averaging {
        match self.method {
            Method::Accurate => Averaging::Mean { leak: 0.0 },
            Method::Euler | Method::Published => Averaging::AtStart,
        }
    }

    fn kernel(&self, dt: f64) -> Constants {
        Constants {
            dt: dt as f32,
            elastance: (1.0 / self.capacitance) as f32,
            v_peak: self.v_peak as f32,
            method: self.method,
            has_conductances: self.inputs.has_conductances(),
        }
    }

    fn complete(&self, v: f32, [u, _, b, ..]: &mut [f32; 5]) {
        *u = *b * v;
    }
}

#[derive(Clone, Copy)]
pub struct Constants {
    dt: f32,
    elastance: f32,
    v_peak: f32,
    method: Method,
    has_conductances: bool,
}

impl Constants {
    /// What a step at this slope adds to `v`.
    #[inline(always)]
    fn rise<V: Lanes>(&self, token: V::Token, v: V, u: V, input: &Input<V>) -> V {
        let own = (V::all(token, 0.04) * v + V::all(token, 5.0)) * v + V::all(token, 140.0);
        V::all(token, self.dt) * (own - u + V::all(token, self.elastance) * input.at(v))
    }
}

impl Kernel<5> for Constants {
    #[inline(always)]
    fn advance<V: Lanes>(
        &self,
        token: V::Token,
        v: V,
        own: &mut [V; 5],
        mut input: Input<V>,
    ) -> (V, V) {
        let [u, a, b, ..] = *own;
        let (rate, v_peak) = (V::all(token, self.dt) * a, V::all(token, self.v_peak));
        if self.method == Method::Published {
            let half = V::all(token, 0.5);
            let v = v + half * (self.rise(token, v, u, &input) + input.jump);
            let v = v + half * (self.rise(token, v, u, &input) + input.jump);
            own[0] = u + rate * (b * v - u);
            return (v, v_peak);
        }
        let is_accurate = self.method == Method::Accurate;
        if is_accurate && self.has_conductances {
            input = input.limited(token, 1.5 / (self.dt * self.elastance));
        }
        let [v, u] = integrate(
            token,
            is_accurate,
            [v, u],
            #[inline(always)]
            |v, u| {
                let v = at_most(v, v_peak);
                [self.rise(token, v, u, &input), rate * (b * v - u)]
            },
        );
        own[0] = u;
        (v + input.jump, v_peak)
    }

    fn fire(&self, [u, _, _, c, d]: &mut [f32; 5]) -> (f32, u64) {
        *u += *d;
        (*c, 0)
    }
}
