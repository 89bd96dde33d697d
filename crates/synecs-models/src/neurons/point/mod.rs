//! What point neurons share when their input may take any shape.
//!
//! A step has two passes. The first sums each neuron's receptors and injected currents into the
//! mean input of the step. The second is the model's own [`Kernel`].

mod channels;
mod inject;
mod system;

pub use inject::{INJECT, INJECTION_DOCS, Injection};
use synecs_core::simd::Lanes;
use synecs_core::{
    Access, Column, Context, Model, Neurons, PopulationBuilder, Receptor, ReceptorKind, Streams,
    THRESHOLD, Variable, format_time,
};
use synecs_scene::{Declare, Dim, Distribution, Fields};
pub use system::Integrate;

use crate::neurons::receptors::{self, Channel};

/// A single-precision number counts this many steps exactly.
pub const LONGEST_HOLD: u64 = 1 << 23;

/// What drives a neuron.
#[derive(Clone, Declare)]
#[declare(given(size: u32))]
pub struct Inputs {
    /// A constant current.
    #[field(current, tunable, each = size, default = "0 pA")]
    pub current: Distribution,
    #[field(flatten = &[INJECT], read = Injection::read_all(fields))]
    pub injections: Vec<Injection>,
    /// Each a `Delta`, `Current` or `Conductance`.
    #[field(
        name = "receptors",
        takes = "map",
        default_ron = r#"{ "delta": Delta }"#
    )]
    #[field(read = receptors::read(value))]
    pub channels: Vec<Channel>,
}

impl Inputs {
    /// Reads [`Self::FIELDS`]. No receptor may be named like one of `own`.
    pub fn read(fields: &Fields<'_>, size: u32, own: &[&str]) -> Option<Self> {
        Self::from_fields(fields, size)?.checked(fields, own)
    }

    /// Refuses a receptor that is named like one of the neuron's other variables.
    pub fn checked(self, fields: &Fields<'_>, own: &[&str]) -> Option<Self> {
        let is_taken = |name: &str| {
            own.contains(&name) || (name == inject::VARIABLE && !self.injections.is_empty())
        };
        match self.channels.iter().find(|channel| is_taken(&channel.name)) {
            Some(clash) => fields.get("receptors").fail(format!(
                "`{}` cannot be the name of a receptor, since the neuron has such a variable",
                clash.name
            )),
            None => Some(self),
        }
    }

    pub fn receptors(&self) -> Vec<Receptor> {
        let receptor = |channel: &Channel| Receptor::new(&channel.name, channel.kind);
        self.channels.iter().map(receptor).collect()
    }

    /// `v`, the model's `own` variables, the receptors' and the injected current.
    pub fn variables(&self, own: &[(&str, Dim)]) -> Vec<Variable> {
        let decaying = self
            .channels
            .iter()
            .filter(|c| c.kind != ReceptorKind::Delta);
        let injected = (!self.injections.is_empty())
            .then(|| Variable::of_neurons(inject::VARIABLE, Dim::CURRENT).allowing(Access::Column));
        [("v", Dim::VOLTAGE)]
            .into_iter()
            .chain(own.iter().copied())
            .chain(decaying.map(|channel| (&*channel.name, channel.kind.dim())))
            .map(|(name, dim)| Variable::of_neurons(name, dim))
            .chain(injected)
            .collect()
    }

    /// Warns if the step is longer than the model's `fastest` time constant, or than that of a
    /// receptor which is not solved exactly.
    pub fn warn_of_long_step(&self, fields: &Fields<'_>, fastest: f64, averaging: Averaging) {
        let stepped = self.channels.iter().filter(|channel| {
            channel.kind != ReceptorKind::Delta && matches!(averaging, Averaging::AtStart)
        });
        let fastest = stepped.map(Channel::fastest).fold(fastest, f64::min);
        let dt = fields.whole().reader().dt();
        if fastest < dt {
            let (fastest, dt) = (format_time(fastest), format_time(dt));
            fields.get("method").warn(format!(
                "the integration may overshoot: a time constant of {fastest} is shorter than the step, {dt}"
            ));
        }
    }

    pub fn has_conductances(&self) -> bool {
        let is_one = |channel: &Channel| matches!(channel.kind, ReceptorKind::Conductance(_));
        self.channels.iter().any(is_one)
    }
}

/// The constants that rules and programs can find: the constant current, and the threshold of a
/// model that has the component `Threshold`.
pub fn constants(has_threshold: bool) -> Vec<Variable> {
    let threshold = has_threshold.then(|| Variable::of_neurons(THRESHOLD, Dim::VOLTAGE));
    let current = Variable::of_neurons(synecs_core::CURRENT, Dim::CURRENT);
    threshold.into_iter().chain([current]).collect()
}

/// What a receptor's course within a step counts as.
#[derive(Clone, Copy)]
pub enum Averaging {
    /// Its value at the start, as in forward Euler, by which it then moves too.
    AtStart,
    /// Its mean, where each moment counts for what is left of it at the step's end under a leak of
    /// this rate, in kHz.
    Mean { leak: f64 },
}

/// A neuron's input in one step.
#[derive(Clone, Copy)]
pub struct Input<V> {
    /// The current at a potential of 0, in pA.
    pub current: V,
    /// By how much it falls with each mV, in nS.
    pub conductance: V,
    /// The jump from its delta receptors, in mV.
    pub jump: V,
    /// The steps for which `v` is still held, this one included.
    pub held: V,
}

impl<V: Lanes> Input<V> {
    /// The current at a potential.
    #[inline(always)]
    pub fn at(&self, v: V) -> V {
        self.current - self.conductance * v
    }

    /// This input, weakened where its conductance is above `most`. It drives `v` towards the
    /// same potential, which such a conductance reaches within a step or two anyway.
    #[inline(always)]
    pub fn limited(self, token: V::Token, most: f32) -> Self {
        let most = V::all(token, most);
        let share = most / V::choose(most.below(self.conductance), self.conductance, most);
        Self {
            current: self.current * share,
            conductance: self.conductance * share,
            ..self
        }
    }
}

/// One step of a model with `N` numbers for each neuron besides `v`.
pub trait Kernel<const N: usize>: Copy + Send + 'static {
    /// Advances `own`, and gives the new `v` and the potential at which the neuron fires.
    fn advance<V: Lanes>(&self, token: V::Token, v: V, own: &mut [V; N], input: Input<V>)
    -> (V, V);

    /// Changes `own` at a spike, and gives `v` and the steps for which it is held.
    fn fire(&self, own: &mut [f32; N]) -> (f32, u64);
}

/// One of a model's own numbers.
pub struct Own {
    pub name: &'static str,
    pub column: Column<f32>,
    /// What each neuron's first value is drawn from.
    pub start: Distribution,
    pub streams: Streams,
}

impl Own {
    pub fn new(
        population: &mut PopulationBuilder<'_>,
        name: &'static str,
        start: Distribution,
    ) -> Self {
        let column = population.add_variable(name);
        Self::in_column(population, name, column, start)
    }

    pub fn in_column(
        population: &mut PopulationBuilder<'_>,
        name: &'static str,
        column: Column<f32>,
        start: Distribution,
    ) -> Self {
        Self {
            name,
            column,
            start,
            streams: population.streams(name),
        }
    }

    /// Names it as a variable that can be recorded.
    pub fn exposed(self, population: &mut PopulationBuilder<'_>) -> Self {
        population.expose(self.name, self.column);
        self
    }

    fn draw(&self, neurons: &Neurons, context: &Context) {
        neurons.draw(&self.start, &self.streams, &mut context.write(self.column));
    }
}

/// A model that [`Integrate`] runs.
pub trait Point<const N: usize>: Model {
    type Kernel: Kernel<N>;

    fn inputs(&self) -> &Inputs;
    fn averaging(&self) -> Averaging;
    fn kernel(&self, dt: f64) -> Self::Kernel;

    /// Sets those first values that follow from the drawn ones.
    fn complete(&self, _v: f32, _own: &mut [f32; N]) {}
}

/// One step for two variables, of the classical fourth-order Runge-Kutta method or else of forward
/// Euler. `change` is the derivative times the step.
#[inline(always)]
pub fn integrate<V: Lanes>(
    token: V::Token,
    is_accurate: bool,
    [x, y]: [V; 2],
    change: impl Fn(V, V) -> [V; 2],
) -> [V; 2] {
    let (half, sixth) = (V::all(token, 0.5), V::all(token, 1.0 / 6.0));
    let a = change(x, y);
    if !is_accurate {
        return [x + a[0], y + a[1]];
    }
    let b = change(x + half * a[0], y + half * a[1]);
    let c = change(x + half * b[0], y + half * b[1]);
    let d = change(x + c[0], y + c[1]);
    let middle = [b[0] + c[0], b[1] + c[1]];
    [
        x + sixth * (a[0] + middle[0] + middle[0] + d[0]),
        y + sixth * (a[1] + middle[1] + middle[1] + d[1]),
    ]
}

/// The lesser of a value and a limit. A NaN stays one.
#[inline(always)]
pub fn at_most<V: Lanes>(value: V, limit: V) -> V {
    V::choose(limit.below(value), limit, value)
}
