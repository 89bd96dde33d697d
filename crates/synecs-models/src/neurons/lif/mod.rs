//! The leaky integrate-and-fire neuron: its fields and components.

mod kernel;
mod shaped;
mod system;

use synecs_core::{
    CURRENT, InjectedCurrent, Model, PopulationBuilder, PopulationSystem, Receptor, ReceptorKind,
    THRESHOLD, Threshold, Variable, format_time,
};
use synecs_scene::{Declare, Diagnostic, Dim, Distribution, Doc, Fields};

use super::point::constants;
use super::receptors::{self, Channel};
use crate::neurons::point::{INJECT, Injection, Inputs, LONGEST_HOLD};

#[derive(Clone, Copy, Declare, PartialEq)]
pub(crate) enum Method {
    Accurate,
    Euler,
}

#[derive(Declare)]
#[declare(given(size: u32))]
pub struct Lif {
    /// The membrane's time constant.
    #[field(time, positive)]
    tau_m: f64,
    /// The potential without input.
    #[field(voltage)]
    v_rest: f64,
    /// The potential at which it fires.
    #[field(voltage, each = size)]
    v_threshold: Distribution,
    /// The potential after a spike.
    #[field(voltage)]
    v_reset: f64,
    /// How long `v` is held after a spike.
    #[field(steps, default = "0 ms")]
    refractory: u64,
    /// The potential at the start; `v_rest` by default.
    #[field(voltage, each = size, or = Distribution::Constant(v_rest))]
    v_init: Distribution,
    /// Needed only with currents or conductances.
    ///
    /// It is infinite when the scene gives none.
    #[field(capacitance, positive, or = f64::INFINITY)]
    capacitance: f64,
    /// A constant current.
    #[field(current, tunable, each = size, default = "0 pA")]
    current: Distribution,
    /// Each a `Delta`, `Current` or `Conductance`.
    #[field(
        name = "receptors",
        takes = "map",
        default_ron = r#"{ "delta": Delta }"#
    )]
    #[field(read = receptors::read(value))]
    channels: Vec<Channel>,
    /// How it is integrated.
    #[field(default = Accurate)]
    method: Method,
    #[field(flatten = &[INJECT], read = Injection::read_all(fields))]
    injections: Vec<Injection>,
    /// Its input, where that has shapes which the plain kernels lack.
    #[field(derived = None)]
    shaped: Option<Inputs>,
}

impl Model for Lif {
    const DOC: Doc = Doc::new("Lif", "The leaky integrate-and-fire neuron.")
        .details(
            "```text\n\
             dv/dt = (v_rest - v) / tau_m + (current + Σ i + Σ g (reversal - v)) / capacitance\n\
             ```\n\n\
             `i` and `g` are the variables of its `Current` and `Conductance` receptors. At `v >= v_threshold` it \
             fires and is reset. `v` is then held, and delta input dropped, up to and including `refractory` later; \
             the other receptors go on.\n\n\
             `method: Accurate` is exact without conductances. With them it takes an exponential step at their mean over \
             the step, which is second order and stable at any conductance. `method: Euler` is forward Euler on `v` \
             and the receptors, for papers and benchmarks that use it.\n\n\
             `v` and the receptors' variables can be recorded.",
        )
        .fields(Self::FIELDS)
        .source("Lapicque 1907; exact integration as in Rotter & Diesmann 1999")
        .example(
            "Lif(\n    tau_m: \"20 ms\", capacitance: \"200 pF\",\n    \
             v_rest: \"-60 mV\", v_threshold: \"-50 mV\", v_reset: \"-60 mV\",\n    \
             receptors: { \"exc\": Conductance(tau: \"5 ms\", reversal: \"0 mV\") },\n)",
        );
    const IS_SOURCE: bool = false;

    fn read(fields: &Fields<'_>, size: u32) -> Option<Self> {
        let mut lif = Self::from_fields(fields, size)?;
        if lif.channels.iter().any(|channel| channel.rise.is_some()) || !lif.injections.is_empty() {
            fields.get("refractory").steps_up_to(LONGEST_HOLD)?;
            let inputs = Inputs {
                current: lif.current.clone(),
                injections: lif.injections.clone(),
                channels: lif.channels.clone(),
            };
            lif.shaped = Some(inputs.checked(fields, &[])?);
        }
        lif.check(fields).map(|()| lif)
    }

    fn receptors(&self) -> Vec<Receptor> {
        self.channels
            .iter()
            .map(|channel| Receptor::new(&channel.name, channel.kind))
            .collect()
    }

    fn variables(&self) -> Vec<Variable> {
        if let Some(inputs) = &self.shaped {
            return inputs.variables(&[]);
        }
        let receptors = self
            .decaying()
            .map(|channel| Variable::of_neurons(&channel.name, channel.kind.dim()));
        [Variable::of_neurons("v", Dim::VOLTAGE)]
            .into_iter()
            .chain(receptors)
            .collect()
    }

    fn build_boxed(&self, population: &mut PopulationBuilder<'_>) -> Box<dyn PopulationSystem> {
        let setting = population.setting::<Self>();
        population.offer::<Threshold>(THRESHOLD, move |context| {
            context.setting(setting).v_threshold.mean()
        });
        population.offer::<InjectedCurrent>(CURRENT, move |context| {
            context.setting(setting).current.mean()
        });
        match self.shaped {
            Some(_) => self.build_shaped(population),
            None => Box::new(self.build(population)),
        }
    }

    fn hides_spikes(&self) -> bool {
        true
    }

    fn constants(&self) -> Vec<Variable> {
        constants(true)
    }

    fn build(&self, population: &mut PopulationBuilder<'_>) -> impl PopulationSystem {
        system::Integrate::new(self, population)
    }
}

impl Lif {
    /// The receptors that have a variable.
    fn decaying(&self) -> impl Iterator<Item = &Channel> {
        self.channels
            .iter()
            .filter(|channel| channel.kind != ReceptorKind::Delta)
    }

    fn check(&self, fields: &Fields<'_>) -> Option<()> {
        let has_currents = self.decaying().next().is_some()
            || self.current != Distribution::Constant(0.0)
            || self.shaped.is_some();
        if has_currents && self.capacitance.is_infinite() {
            let error =
                Diagnostic::error("a `Lif` with currents or conductances needs `capacitance`");
            let cause = fields
                .optional("current")
                .or_else(|| fields.optional("inject"))
                .unwrap_or_else(|| fields.get("receptors"));
            return cause.fail_with(error.help("add, for example, `capacitance: \"200 pF\"`"));
        }
        if self.v_reset >= self.v_threshold.highest() {
            return fields
                .get("v_reset")
                .fail("`v_reset` must be below `v_threshold`");
        }
        let (dt, fastest) = (
            fields.whole().reader().dt(),
            self.decaying()
                .map(Channel::fastest)
                .fold(self.tau_m, f64::min),
        );
        if self.method == Method::Euler && fastest < dt {
            let (fastest, dt) = (format_time(fastest), format_time(dt));
            fields.get("method").warn(format!("forward Euler overshoots: a time constant of {fastest} is shorter than the step, {dt}"));
        }
        Some(())
    }
}
