//! The rules, a file each, and what reading them has in common.

mod bcm;
mod gated;
mod hebbian;
mod metaplastic_triplet;
mod oja;
mod penalty;
mod scaling;
mod threshold;
mod two_factor;

use std::any::Any;
use std::marker::PhantomData;
use std::sync::Arc;

use synecs_core::{
    Access, Bounds, Registry, Rule, RuleBuilder, RuleTarget, Timing, Variable, format_time,
};
use synecs_scene::{Declare, Dim, Doc, Field, Fields, Value};

use crate::continuous::default_every;
use crate::rates::components::{HebbianFactor, HomeostaticFactor, KILO, Theta};
use crate::rates::spiking;
use crate::rates::term::{Law, Term, Traces};

/// A periodic rule runs at least this often in its time scale, unless the scene says otherwise.
const RUNS_PER_TIME_SCALE: f64 = 200.0;

/// The time constant that most of these rules have.
#[derive(Declare)]
struct Speed {
    /// The Hebbian time constant, which sets the rule's speed.
    #[field(time, tunable, default = "10 min")]
    #[field(read = read_time_constant(value))]
    tau: f64,
}

/// A target rate, in Hz.
#[derive(Declare)]
struct Aim {
    /// The rate that it aims at.
    #[field(rate, positive, tunable, read = read_rate(value))]
    target_rate: f64,
}

/// The running averages of a rule that has no spike-timing form.
#[derive(Declare)]
struct Averages {
    /// With spikes: the time constant of the averages that stand for the rates.
    #[field(time, positive, default = "1 min")]
    window: f64,
}

/// The time constants of the traces of a rule that has a spike-timing form.
#[derive(Declare)]
#[declare(given(target: &RuleTarget<'_>))]
struct Lags {
    /// With spikes: the time constant of the pre trace.
    #[field(time, default = "16.8 ms")]
    #[field(read = read_lag(value, target))]
    tau_plus: f64,
    /// The time constant of the post trace.
    #[field(time, default = "33.7 ms")]
    #[field(read = read_lag(value, target))]
    tau_minus: f64,
    /// The time constant of the slow post trace.
    #[field(time, default = "114 ms")]
    #[field(read = read_lag(value, target))]
    tau_y: f64,
}

impl Lags {
    fn traces(&self, tau_response: f64) -> Traces {
        Traces {
            tau_plus: self.tau_plus,
            tau_minus: self.tau_minus,
            tau_y: self.tau_y,
            tau_response,
        }
    }
}

/// Bounds whose lower one is 0 by default.
struct Limits(Bounds);

impl Limits {
    const FIELDS: &[Field] = &[
        Field::with_default("w_min", "the weight's", "0", "The lower bound."),
        Bounds::FIELDS[1],
    ];

    fn from_fields(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Self> {
        Bounds::read(fields, target, 0.0).map(Self)
    }
}

/// What tells one of these rules from the others.
trait Form: Send + Sync + 'static {
    const DOC: Doc;
    const TIMING: Timing;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Term>;
}

struct Written<F> {
    term: Term,
    weight: Dim,
    form: PhantomData<F>,
}

macro_rules! forms {
    ($($form:ty),+) => {
        pub fn register(registry: &mut Registry) {
            $(registry.add_rule::<Written<$form>>();)+
        }

        /// The term of a system's fields, if its rule is one of these.
        pub fn term_of(fields: &dyn Any) -> Option<&Term> {
            None$(.or_else(|| Some(&fields.downcast_ref::<Written<$form>>()?.term)))+
        }
    };
}

forms!(
    hebbian::Hebbian,
    bcm::Bcm,
    metaplastic_triplet::MetaplasticTriplet,
    gated::Gated,
    threshold::SlidingThreshold,
    scaling::TargetScaling,
    penalty::WeightPenalty,
    oja::OjaDecay,
    two_factor::TwoFactorHebbian,
    two_factor::TwoFactorHomeostasis
);

impl<F: Form> Rule for Written<F> {
    const DOC: Doc = F::DOC;
    const TIMING: Timing = F::TIMING;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Self> {
        let is_on_rates = is_on_rates(target);
        if is_on_rates && !target.populations().iter().all(|p| p.carries_rates) {
            return fields
                .whole()
                .fail("one system cannot be on both rate units and spiking neurons; list two");
        }
        Some(Self {
            term: Term {
                is_on_rates,
                ..F::read(fields, target)?
            },
            weight: target.weight,
            form: PhantomData,
        })
    }

    fn default_every(&self) -> Option<f64> {
        if self.term.is_on_rates {
            return Some(0.0);
        }
        let speed = match self.term.law {
            Law::Scaling { gain, target } => (gain * target).abs().max(1.0),
            _ => 1.0,
        };
        let of_window = self.term.window.map_or(f64::INFINITY, |time| time / 20.0);
        let of_tau = self.term.tau * KILO / speed / RUNS_PER_TIME_SCALE;
        Some(default_every(of_tau.min(of_window)))
    }

    fn moves_weights(&self) -> bool {
        !self.term.is_threshold()
    }

    fn variables(&self) -> Vec<Variable> {
        let variable = match self.term.law {
            Law::Threshold { .. } => Variable::of_neurons("theta", Dim::RATE),
            Law::TwoFactorHomeostasis { .. } => Variable::of_neurons("h", Dim::NONE),
            Law::TwoFactorHebbian { .. } => {
                Variable::of_synapses("p", self.weight).allowing(Access::Column)
            }
            _ => return Vec::new(),
        };
        vec![variable.double()]
    }

    fn build(&self, rule: &mut RuleBuilder<'_>) {
        for neurons in rule.populations() {
            if self.term.is_threshold() {
                let theta = rule.add_neuron_component::<Theta>(&neurons);
                rule.expose_on_neurons(&neurons, "theta", rule.keep(theta));
            } else if self.term.is_factor() {
                let h = rule.add_neuron_component::<HomeostaticFactor>(&neurons);
                rule.expose_on_neurons(&neurons, "h", rule.keep(h));
            }
        }
        if matches!(self.term.law, Law::TwoFactorHebbian { .. }) {
            for synapses in rule.projections() {
                let p = rule.add_component::<HebbianFactor>(&synapses);
                rule.expose_on_synapses(&synapses, "p", rule.keep(p));
            }
        }
        // Between rate units, the units' own system integrates every term.
        if !self.term.is_on_rates {
            let setting = rule.setting::<Self>();
            let current: spiking::Current = Arc::new(move |context| {
                (&context.setting(setting).term, context.is_enabled(setting))
            });
            spiking::build(&self.term, &current, rule);
        }
    }
}

fn is_on_rates(target: &RuleTarget<'_>) -> bool {
    target.populations().iter().any(|p| p.carries_rates)
}

/// Reads a time constant, in ms, and warns if the step is too long to follow it.
pub fn read_time_constant(value: Value<'_>) -> Option<f64> {
    let (tau, dt) = (value.positive().quantity(Dim::TIME)?, value.reader().dt());
    if dt > tau / 2.0 {
        value.warn(format!(
            "the step of {} is too long for this time constant; set `dt` to {} or less",
            format_time(dt),
            format_time(tau / 2.0)
        ));
    }
    Some(tau)
}

/// In Hz.
fn read_rate(value: Value<'_>) -> Option<f64> {
    Some(value.quantity(Dim::RATE)? * KILO)
}

/// The time constant of a trace. Rate units keep no traces, so on them no step is too long for it.
fn read_lag(value: Value<'_>, target: &RuleTarget<'_>) -> Option<f64> {
    match is_on_rates(target) {
        true => value.positive().quantity(Dim::TIME),
        false => read_time_constant(value),
    }
}

impl Term {
    /// A term without bounds or a window. `tau` is in ms.
    fn new(law: Law, tau: f64) -> Self {
        Self {
            law,
            tau: tau / KILO,
            bounds: (f64::NEG_INFINITY, f64::INFINITY),
            window: None,
            is_on_rates: false,
        }
    }

    fn within(self, Limits(bounds): Limits) -> Self {
        Self {
            bounds: bounds.range(),
            ..self
        }
    }

    fn averaging(self, Averages { window }: Averages) -> Self {
        Self {
            window: Some(window),
            ..self
        }
    }
}
