//! Pair, weight-dependent and triplet STDP, given by their mean drift.
//!
//! `scenes/metaplasticity/pair.ron` uses it.

use synecs_core::{Linear, RuleTarget, Timing, W_MAX};
use synecs_scene::{Dim, Doc, Field, Fields};

use super::{
    Form, TAU, TAU_MINUS, TAU_PLUS, TAU_Y, W_MIN, is_on_rates, read_amplitude, read_traces,
};
use crate::rates::term::{Law, Polynomial, Term, Traces};

pub struct Hebbian;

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
        .fields(&[
            Field::with_default("pair", "the weight's", "0", "The effect of the two rates."),
            Field::with_default("weight_dependence", "number", "0", "How that grows with the weight."),
            Field::with_default("triplet", "the weight's", "0", "How it grows with the postsynaptic rate."),
            Field::with_default("covariance", "the weight's", "0", "The effect of the covariance."),
            TAU,
            W_MIN,
            W_MAX,
            TAU_PLUS,
            TAU_MINUS,
            TAU_Y,
            Field::optional("tau_response", "time", "How long an input spike raises the neuron's rate. `covariance` needs it, unless the target is a `LinearPoisson`."),
        ])
        .source("Kempter, Gerstner & van Hemmen 1999; Yger & Gilson 2015, equations 16, 19 and 20")
        .example(r#"Hebbian(pair: "-0.2 nS", triplet: "0.05 nS", tau: "10 min")"#);
    const TIMING: Timing = Timing::Spikes;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Term> {
        let [constant, post, covariance] =
            ["pair", "triplet", "covariance"].map(|name| read_amplitude(fields, name, target));
        let weight = fields.get("weight_dependence").tunable().number();
        let law = || {
            let terms = Polynomial {
                constant: constant?,
                weight: weight?,
                post: post?,
                covariance: covariance?,
                ..Polynomial::default()
            };
            let traces = Traces {
                tau_response: read_response(fields, target, terms.covariance)?,
                ..read_traces(fields, target)?
            };
            Some(Law::Hebbian(terms, traces))
        };
        Term::read_bounded(fields, target, law())
    }
}

fn read_response(fields: &Fields<'_>, target: &RuleTarget<'_>, covariance: f64) -> Option<f64> {
    if let Some(written) = fields.optional("tau_response") {
        return written.non_negative().quantity(Dim::TIME);
    }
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
