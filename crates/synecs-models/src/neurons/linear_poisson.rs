//! The linear Poisson neuron, whose mean rate follows its weights in closed form.
//!
//! `scenes/metaplasticity/spiking.ron` uses it.

use bytemuck::{Pod, Zeroable};
use rand::RngExt;
use rand_distr::Exp1;
use synecs_core::{
    Access, Column, Context, Linear, Model, Neurons, PopulationBuilder, PopulationSystem, Receptor,
    ReceptorKind, Setting, Streams, Variable, format_time,
};
use synecs_scene::{Declare, Dim, Doc, Fields};

/// A neuron that is driven past one spike in a step owes at most about this many.
const MOST_OWED: f64 = 16.0;

/// The fields of a linear Poisson neuron.
#[derive(Clone, Copy, Declare)]
pub struct LinearPoisson {
    /// How long an input spike raises the rate.
    #[field(time, positive)]
    tau: f64,
    /// What the input is multiplied by.
    #[field(tunable, default = 1)]
    gain: f64,
    /// The rate without input.
    #[field(rate, tunable, default = 0)]
    baseline: f64,
}

impl Model for LinearPoisson {
    const DOC: Doc = Doc::new("LinearPoisson", "A neuron that fires at random, at a rate that is linear in its input.")
        .details(
            "```text\n\
             rate = max(baseline + gain * Σ w exp(-(t - arrival) / tau) / tau, 0)\n\
             ```\n\n\
             The sum is over the spikes that have arrived, and weights are plain numbers. An input spike causes `gain * w` spikes \
             on average, at any `dt`, from the next step on. There is no reset. A second spike within one step waits for the next. \
             `rate` can be recorded. `RateUnit` is its mean field.",
        )
        .fields(Self::FIELDS)
        .source("Kempter, Gerstner & van Hemmen 1999")
        .example(r#"LinearPoisson(tau: "5 ms", gain: "1 / 200")"#);
    const IS_SOURCE: bool = false;

    fn read(fields: &Fields<'_>, _: u32) -> Option<Self> {
        let (neuron, dt) = (Self::from_fields(fields)?, fields.whole().reader().dt());
        if dt > neuron.tau / 2.0 {
            fields.get("tau").warn(format!(
        "the step of {} is too long for this time constant, so the response is coarse in time",
        format_time(dt)
    ));
        }
        Some(neuron)
    }

    fn receptors(&self) -> Vec<Receptor> {
        vec![Receptor::new("input", ReceptorKind::Rate)]
    }

    fn variables(&self) -> Vec<Variable> {
        vec![
            Variable::of_neurons("rate", Dim::RATE)
                .double()
                .allowing(Access::Column),
        ]
    }

    fn linear(&self) -> Option<Linear> {
        let Self {
            gain,
            baseline,
            tau,
        } = *self;
        Some(Linear::Response {
            gain,
            baseline,
            tau,
        })
    }

    fn build(&self, population: &mut PopulationBuilder<'_>) -> impl PopulationSystem {
        let (input, rates) = (
            population.add_variable("input"),
            population.add_variable("rate"),
        );
        population.add_receptor(input);
        population.expose("rate", rates);
        Fire {
            setting: population.setting(),
            neurons: population.neurons(),
            input,
            rates,
            states: population.add_variable("state"),
            streams: population.streams("spikes"),
            spent: -libm::expm1(-population.dt() / self.tau),
            gain: 0.0,
            baseline: 0.0,
        }
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct State {
    /// The summed weights whose response is yet to come.
    pending: f64,
    /// The integral of the rate that is left until the next spike.
    wait: f64,
}

struct Fire {
    setting: Setting<LinearPoisson>,
    neurons: Neurons,
    input: Column<f32>,
    rates: Column<f64>,
    states: Column<State>,
    streams: Streams,
    /// The share of the pending input that acts in a step.
    spent: f64,
    /// From that to a rate.
    gain: f64,
    baseline: f64,
}

impl Fire {
    fn draw_wait(&self, row: usize, step: u64) -> f64 {
        let (trial, id) = self.neurons.locate(row);
        self.streams[trial].draws(id.into(), step).sample(Exp1)
    }
}

impl PopulationSystem for Fire {
    fn start(&mut self, context: &Context) {
        for (row, state) in context.write(self.states).iter_mut().enumerate() {
            state.wait = self.draw_wait(row, 0);
        }
        let baseline = context.setting(self.setting).baseline;
        context.write(self.rates).fill(baseline.max(0.0));
    }

    fn retune(&mut self, context: &Context) {
        let model = context.setting(self.setting);
        (self.gain, self.baseline) = (model.gain / context.dt(), model.baseline);
    }

    fn advance(&mut self, context: &Context, fired: &mut Vec<u32>) {
        let (mut input, mut rates) = (context.write(self.input), context.write(self.rates));
        let mut states = context.write(self.states);
        let neurons = states.iter_mut().zip(&mut *input).zip(&mut *rates);
        for (row, ((state, input), rate)) in neurons.enumerate() {
            let pending = state.pending + f64::from(std::mem::take(input));
            let acting = pending * self.spent;
            state.pending = if pending.abs() < 1e-100 {
                0.0
            } else {
                pending - acting
            };
            let drive = self.baseline + self.gain * acting;
            *rate = drive.max(0.0);
            state.wait -= *rate * context.dt();
            if !drive.is_finite() {
                self.neurons.fail(context, row, "rate", drive);
            } else if state.wait <= 0.0 {
                fired.push(self.neurons.slot(row));
                state.wait = state.wait.max(-MOST_OWED) + self.draw_wait(row, context.now());
            }
        }
    }
}
