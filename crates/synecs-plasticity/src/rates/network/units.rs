//! Inputs and neurons that have a rate in place of spikes.
//!
//! `scenes/metaplasticity/model.ron` uses them.

use std::ops::RangeInclusive;

use synecs_core::{
    Access, Column, Context, Model, NetworkBuilder, PopulationBuilder, PopulationSystem, Receptor,
    ReceptorKind, SpikeCount, SpikeLog, Stream, Trial, Variable, sample_each,
};
use synecs_scene::{Declare, Dim, Distribution, Doc, Fields};

use super::integrator::Integrator;
use crate::rates::components::{ExpectedSpikes, KILO, UnitRate};
use crate::rates::rules::read_time_constant;

fn rate() -> Variable {
    Variable::of_neurons("rate", Dim::RATE).double()
}

/// Stands in for a system that [`Model::couple`] gives, or that another population has.
struct Idle;

impl PopulationSystem for Idle {}

fn expose_rate(population: &mut PopulationBuilder<'_>) -> Idle {
    let rates = population.add_component::<UnitRate>();
    population.expose("rate", rates);
    Idle
}

/// The components of a population that carries rates.
#[derive(Clone, Copy)]
pub struct Activity {
    pub rates: Column<f64>,
    pub expected: Column<f64>,
    counts: Column<u64>,
}

impl Activity {
    pub fn new(network: &mut NetworkBuilder<'_>, population: usize) -> Self {
        Self {
            rates: network.add_to_neurons::<UnitRate>(population),
            expected: network.add_to_neurons::<ExpectedSpikes>(population),
            counts: network.add_to_neurons::<SpikeCount>(population),
        }
    }

    /// Lets whatever counts spikes count the expected ones.
    pub fn count(self, context: &Context) {
        let expected = context.read(self.expected);
        for (count, expected) in context.write(self.counts).iter_mut().zip(&*expected) {
            *count = (expected.round() as u64).min(1 << 48).max(*count);
        }
    }
}

#[derive(Declare)]
#[declare(given(size: u32))]
pub struct RateInput {
    /// The rate of each.
    ///
    /// In kHz.
    #[field(rate, non_negative, tunable, each = size)]
    pub rate: Distribution,
    /// The covariance of any two of them, and of each with itself, for `Hebbian`.
    ///
    /// In Hz.
    #[field(rate, tunable, default = 0)]
    #[field(read = Some(value.quantity(Dim::RATE)? * KILO))]
    pub covariance: f64,
}

impl Model for RateInput {
    const DOC: Doc = Doc::new(
        "RateInput",
        "Inputs that have a rate in place of spikes, for `RateUnit`.",
    )
    .details("One of them can stand for a whole pathway. `rate` can be recorded.")
    .fields(Self::FIELDS)
    .source("Yger & Gilson 2015, equation 1")
    .example(r#"RateInput(rate: "0.9 Hz", covariance: "0.1 Hz")"#);
    const IS_SOURCE: bool = true;
    const CARRIES_RATES: bool = true;

    fn read(fields: &Fields<'_>, size: u32) -> Option<Self> {
        Self::from_fields(fields, size)
    }

    fn variables(&self) -> Vec<Variable> {
        vec![rate()]
    }

    fn build(&self, population: &mut PopulationBuilder<'_>) -> impl PopulationSystem {
        expose_rate(population)
    }

    fn couple(&self, network: &mut NetworkBuilder<'_>) -> Option<Box<dyn PopulationSystem>> {
        Some(Box::new(Given::new(network, network.population())))
    }
}

/// The system of a [`RateInput`].
pub struct Given {
    population: usize,
    name: String,
    size: usize,
    seed: u64,
    trials: Column<u32>,
    activity: Activity,
}

impl Given {
    pub fn new(network: &mut NetworkBuilder<'_>, population: usize) -> Self {
        let neurons = network.neurons(population);
        Self {
            population,
            name: neurons.name().into(),
            size: neurons.size() as usize,
            seed: network.network().seed,
            trials: network.add_to_neurons::<Trial>(population),
            activity: Activity::new(network, population),
        }
    }
}

impl PopulationSystem for Given {
    fn retune(&mut self, context: &Context) {
        let fields = context.fields_at(self.population).0;
        let Some(RateInput { rate, .. }) = fields.downcast_ref() else {
            return;
        };
        let (mut rates, trials) = (
            context.write(self.activity.rates),
            context.read(self.trials),
        );
        for (rates, trial) in rates.chunks_mut(self.size).zip(trials.chunks(self.size)) {
            let stream = Stream::new(self.seed, trial[0], &["population", &self.name, "rate"]);
            for (rate, drawn) in rates.iter_mut().zip(sample_each(rate, self.size, stream)) {
                *rate = drawn;
            }
        }
    }

    fn emit(&mut self, context: &Context, steps: RangeInclusive<u64>, _: &mut SpikeLog) {
        let rates = context.read(self.activity.rates);
        for _ in steps.filter(|&step| step > 0) {
            for (sum, rate) in context
                .write(self.activity.expected)
                .iter_mut()
                .zip(&*rates)
            {
                *sum += rate * context.dt();
            }
        }
        self.activity.count(context);
    }
}

/// In Hz and seconds.
#[derive(Clone, Copy, Declare)]
pub struct RateUnit {
    /// What the input is multiplied by.
    #[field(tunable, default = 1)]
    pub gain: f64,
    /// The rate without input. A negative one is a threshold.
    ///
    /// In Hz.
    #[field(rate, tunable, default = 0)]
    #[field(read = Some(value.quantity(Dim::RATE)? * KILO))]
    pub baseline: f64,
    /// How slowly the rate follows.
    ///
    /// In s.
    #[field(time, tunable, read = Some(read_time_constant(value)? / KILO))]
    pub tau: Option<f64>,
}

impl Model for RateUnit {
    const DOC: Doc = Doc::new("RateUnit", "A linear neuron that has a rate in place of spikes: the mean field of `LinearPoisson`.")
        .details(
            "```text\n\
             tau d(rate)/dt = max(baseline + gain * Σ w r, 0) - rate\n\
             ```\n\n\
             `r` is the rate of a `RateInput` or a `RateUnit`, and weights are plain numbers. Without `tau` it follows at once, so \
             `dt` can be seconds or minutes. With it, it starts at 0; a loop needs one.\n\n\
             Rates and the rules' equations advance together by the classical Runge–Kutta method, in double precision, and a step \
             is halved until its estimated error is within a millionth. A rate above 100 kHz ends the trial. A trial with rate \
             units runs on one thread, and a reset leaves them as they are.\n\n\
             `rate` can be recorded. Whatever counts spikes, such as `Rate`, counts the integral of `rate`, rounded to whole spikes.",
        )
        .fields(Self::FIELDS)
        .source("Yger & Gilson 2015, equation 1")
        .example(r#"RateUnit(baseline: "1 Hz")"#);
    const IS_SOURCE: bool = false;
    const CARRIES_RATES: bool = true;

    fn read(fields: &Fields<'_>, _: u32) -> Option<Self> {
        Self::from_fields(fields)
    }

    fn receptors(&self) -> Vec<Receptor> {
        vec![Receptor::new("input", ReceptorKind::Rate)]
    }

    fn variables(&self) -> Vec<Variable> {
        // Without a lag, the rate follows from the input alone.
        let access = self.tau.map_or(Access::Column, |_| Access::Write);
        vec![rate().allowing(access)]
    }

    fn build(&self, population: &mut PopulationBuilder<'_>) -> impl PopulationSystem {
        // No spike ever arrives, but every receptor has a column.
        let input = population.add_variable("input");
        population.add_receptor(input);
        expose_rate(population)
    }

    /// The first population of units advances them all.
    fn couple(&self, network: &mut NetworkBuilder<'_>) -> Option<Box<dyn PopulationSystem>> {
        let plan = network.network();
        let first = plan
            .populations
            .iter()
            .position(|p| p.fields().is::<Self>());
        (first == Some(network.population())).then(|| Box::new(Integrator::new(network)) as _)
    }
}
