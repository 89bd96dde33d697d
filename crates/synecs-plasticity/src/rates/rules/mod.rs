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

use synecs_core::{Bounds, Registry, Rule, RuleBuilder, RuleTarget, Timing, Variable, format_time};
use synecs_scene::{Dim, Doc, Field, Fields, Value};

use crate::continuous::default_every;
use crate::rates::components::{HebbianFactor, HomeostaticFactor, KILO, Theta};
use crate::rates::spiking;
use crate::rates::term::{Law, Term, Traces};

const TAU: Field = Field::with_default(
    "tau",
    "time",
    "\"10 min\"",
    "The Hebbian time constant, which sets the rule's speed.",
);
const TARGET_RATE: Field = Field::required("target_rate", "rate", "The rate that it aims at.");
const W_MIN: Field = Field::with_default("w_min", "the weight's", "0", "The lower bound.");
const TAU_PLUS: Field = Field::with_default(
    "tau_plus",
    "time",
    "\"16.8 ms\"",
    "With spikes: the time constant of the pre trace.",
);
const TAU_MINUS: Field = Field::with_default(
    "tau_minus",
    "time",
    "\"33.7 ms\"",
    "That of the post trace.",
);
const TAU_Y: Field = Field::with_default(
    "tau_y",
    "time",
    "\"114 ms\"",
    "That of the slow post trace.",
);
const WINDOW: Field = Field::with_default(
    "window",
    "time",
    "\"1 min\"",
    "With spikes: the time constant of the averages that stand for the rates.",
);

/// A periodic rule runs at least this often in its time scale, unless the scene says otherwise.
const RUNS_PER_TIME_SCALE: f64 = 200.0;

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
            Law::TwoFactorHebbian { .. } => Variable::of_synapses("p", self.weight),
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

fn read_target_rate(fields: &Fields<'_>) -> Option<f64> {
    read_rate(fields.get("target_rate").tunable().positive())
}

/// A factor of a term, which has the weight's dimension.
fn read_amplitude(fields: &Fields<'_>, name: &str, target: &RuleTarget<'_>) -> Option<f64> {
    fields.get(name).tunable().quantity(target.weight)
}

fn read_traces(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Traces> {
    let [tau_plus, tau_minus, tau_y] = ["tau_plus", "tau_minus", "tau_y"].map(|name| {
        if is_on_rates(target) {
            fields.get(name).positive().quantity(Dim::TIME)
        } else {
            read_time_constant(fields.get(name))
        }
    });
    Some(Traces {
        tau_plus: tau_plus?,
        tau_minus: tau_minus?,
        tau_y: tau_y?,
        tau_response: 0.0,
    })
}

impl Term {
    /// Reads `tau`. The term has no bounds and needs no averages.
    fn read(fields: &Fields<'_>, law: Option<Law>) -> Option<Self> {
        let tau = read_time_constant(fields.get("tau").tunable());
        Some(Self {
            law: law?,
            tau: tau? / KILO,
            bounds: (f64::NEG_INFINITY, f64::INFINITY),
            window: None,
            is_on_rates: false,
        })
    }

    /// Reads `w_min` and `w_max` too.
    fn read_bounded(
        fields: &Fields<'_>,
        target: &RuleTarget<'_>,
        law: Option<Law>,
    ) -> Option<Self> {
        let (term, bounds) = (Self::read(fields, law), Bounds::read(fields, target, 0.0));
        Some(Self {
            bounds: bounds?.range(),
            ..term?
        })
    }

    /// Reads `window`.
    fn averaging(self, fields: &Fields<'_>) -> Option<Self> {
        let window = Some(fields.get("window").positive().quantity(Dim::TIME)?);
        Some(Self { window, ..self })
    }
}
