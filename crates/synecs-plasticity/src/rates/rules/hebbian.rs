//! Pair, weight-dependent and triplet STDP, given by their mean drift.
//!
//! `scenes/metaplasticity/pair.ron` uses it.

use synecs_core::{Linear, RuleTarget, Timing};
use synecs_scene::{Declare, Doc, Fields};

use super::{Form, Lags, Limits, Speed, is_on_rates};
use crate::rates::term::{Law, Polynomial, Term};

#[derive(Declare)]
#[declare(given(target: &RuleTarget<'_>))]
pub struct Hebbian {
    /// The effect of the two rates.
    #[field(weight, tunable, default = 0)]
    pair: f64,
    /// How that grows with the weight.
    #[field(tunable, default = 0)]
    weight_dependence: f64,
    /// How it grows with the postsynaptic rate.
    #[field(weight, tunable, default = 0)]
    triplet: f64,
    /// The effect of the covariance.
    #[field(weight, tunable, default = 0)]
    covariance: f64,
    #[field(flatten)]
    speed: Speed,
    #[field(flatten(target))]
    limits: Limits,
    #[field(flatten(target))]
    lags: Lags,
    /// How long an input spike raises the neuron's rate. `covariance` needs it, unless the target
    /// is a `LinearPoisson`.
    #[field(time, non_negative, or = own_response(fields, target, covariance)?)]
    tau_response: f64,
}

impl Form for Hebbian {
    const DOC: Doc = Doc::new("Hebbian", "Pair, weight-dependent or triplet STDP, given by its mean drift, for rates or spikes.")
        .details(
            "```text\n\
             tau dw/dt = (pair + weight_dependence * w + triplet * y) * r * y + covariance * cov(r, y)\n\
             ```\n\n\
             `r` and `y` are the pre- and postsynaptic rates, as plain numbers of Hz. With spikes, this is the mean of\n\n\
             ```text\n\
             at a post spike:  w += (causal + triplet * y2) * r1 / tau\n\
             at a pre spike:   w += (pair + weight_dependence * w - causal) * y1 / tau\n\
             ```\n\n\
             `r1`, `y1` and `y2` are traces with `tau_plus`, `tau_minus` and `tau_y`, each divided by its area on the grid of \
             steps, so that its mean is a rate. `y2` is read before its own spike raises it, and a pair within one step \
             potentiates. `causal` is `covariance * (tau_plus + tau_response)`, with a like correction for the step.",
        )
        .fields(Self::FIELDS)
        .source("Kempter, Gerstner & van Hemmen 1999; Yger & Gilson 2015, equations 16, 19 and 20")
        .example(r#"Hebbian(pair: "-0.2 nS", triplet: "0.05 nS", tau: "10 min")"#);
    const TIMING: Timing = Timing::Spikes;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Term> {
        let Self {
            pair,
            weight_dependence,
            triplet,
            covariance,
            speed,
            limits,
            lags,
            tau_response,
        } = Self::from_fields(fields, target)?;
        let terms = Polynomial {
            constant: pair,
            weight: weight_dependence,
            post: triplet,
            covariance,
            ..Polynomial::default()
        };
        Some(Term::new(Law::Hebbian(terms, lags.traces(tau_response)), speed.tau).within(limits))
    }
}

/// The time for which an input spike raises the rate of the target neurons, if they state one.
fn own_response(fields: &Fields<'_>, target: &RuleTarget<'_>, covariance: f64) -> Option<f64> {
    let own = target
        .populations()
        .iter()
        .map(|population| match population.linear {
            Some(Linear::Response { tau, .. }) => Some(tau),
            _ => None,
        });
    match own.reduce(|one, other| one.filter(|_| one == other)) {
        Some(Some(tau)) => Some(tau),
        Some(None) if covariance != 0.0 && !is_on_rates(target) => fields.get("covariance").fail(
            "on these neurons `covariance` needs `tau_response`, the time for which an input spike raises their rate",
        ),
        _ => Some(0.0),
    }
}
