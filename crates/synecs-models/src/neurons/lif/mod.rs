//! The leaky integrate-and-fire neuron: its fields and components.

mod kernel;
mod shaped;
mod system;

use synecs_core::{
    CURRENT, InjectedCurrent, Model, PopulationBuilder, PopulationSystem, Receptor, ReceptorKind,
    THRESHOLD, Threshold, Variable, format_time, read_per_entity,
};
use synecs_scene::{Diagnostic, Dim, Distribution, Doc, Field, Fields};

use super::point::constants;
use super::receptors::{self, Channel};
use crate::neurons::point::{INJECT, Injection, Inputs, read_hold};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Method {
    Accurate,
    Euler,
}

pub struct Lif {
    tau_m: f64,
    v_rest: f64,
    v_threshold: Distribution,
    v_reset: f64,
    refractory: u64,
    v_init: Distribution,
    /// Infinite when the scene gives none, which it may only where it makes no difference.
    capacitance: f64,
    current: Distribution,
    channels: Vec<Channel>,
    method: Method,
    /// Its input, where that has shapes which the plain kernels lack.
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
        .fields(&[
            Field::required("tau_m", "time", "The membrane's time constant."),
            Field::required("v_rest", "voltage", "The potential without input."),
            Field::required("v_threshold", "voltage, or a distribution", "The potential at which it fires."),
            Field::required("v_reset", "voltage", "The potential after a spike."),
            Field::with_default("refractory", "time", "\"0 ms\"", "How long `v` is held after a spike."),
            Field::optional("v_init", "voltage, or a distribution", "The potential at the start; `v_rest` by default."),
            Field::optional("capacitance", "capacitance", "Needed only with currents or conductances."),
            Field::with_default("current", "current, or a distribution", "\"0 pA\"", "A constant current."),
            Field::with_default("receptors", "map", "{ \"delta\": Delta }", "Each a `Delta`, `Current` or `Conductance`."),
            Field::with_default("method", "`Accurate` or `Euler`", "Accurate", "How it is integrated."),
            INJECT,
        ])
        .source("Lapicque 1907; exact integration as in Rotter & Diesmann 1999")
        .example(
            "Lif(\n    tau_m: \"20 ms\", capacitance: \"200 pF\",\n    \
             v_rest: \"-60 mV\", v_threshold: \"-50 mV\", v_reset: \"-60 mV\",\n    \
             receptors: { \"exc\": Conductance(tau: \"5 ms\", reversal: \"0 mV\") },\n)",
        );
    const IS_SOURCE: bool = false;

    fn read(fields: &Fields<'_>, size: u32) -> Option<Self> {
        let tau_m = fields.get("tau_m").positive().quantity(Dim::TIME);
        let v_rest = fields.get("v_rest").quantity(Dim::VOLTAGE);
        let v_threshold = read_per_entity(fields.get("v_threshold"), Dim::VOLTAGE, size.into());
        let v_reset = fields.get("v_reset").quantity(Dim::VOLTAGE);
        let refractory = fields.get("refractory").steps();
        let v_init = match fields.optional("v_init") {
            Some(v_init) => read_per_entity(v_init, Dim::VOLTAGE, size.into()),
            None => v_rest.map(Distribution::Constant),
        };
        let capacitance = fields
            .optional("capacitance")
            .map_or(Some(f64::INFINITY), |c| {
                c.positive().quantity(Dim::CAPACITANCE)
            });
        let current = read_per_entity(fields.get("current").tunable(), Dim::CURRENT, size.into());
        let channels = receptors::read(fields.get("receptors"));
        let method = fields
            .get("method")
            .choice(&[("Accurate", Method::Accurate), ("Euler", Method::Euler)]);
        let injections = Injection::read_all(fields)?;
        let rises = channels
            .iter()
            .flatten()
            .any(|channel| channel.rise.is_some());
        let mut shaped = None;
        if rises || !injections.is_empty() {
            refractory.and_then(|_| read_hold(fields.get("refractory")))?;
            let inputs = Inputs {
                current: current.clone()?,
                channels: channels.clone()?,
                injections,
            };
            shaped = Some(inputs.checked(fields, &[])?);
        }
        let lif = Self {
            shaped,
            tau_m: tau_m?,
            v_rest: v_rest?,
            v_threshold: v_threshold?,
            v_reset: v_reset?,
            refractory: refractory?,
            v_init: v_init?,
            capacitance: capacitance?,
            current: current?,
            channels: channels?,
            method: method?,
        };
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
