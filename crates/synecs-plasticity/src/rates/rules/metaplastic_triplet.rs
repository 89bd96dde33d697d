//! The triplet rule with sliding depression of Zenke, Hennequin & Gerstner 2013.
//!
//! `scenes/metaplasticity/metaplastic-triplet.ron` uses it.

use synecs_core::{RuleTarget, Timing, W_MAX};
use synecs_scene::{Doc, Field, Fields};

use super::{
    Form, TARGET_RATE, TAU, TAU_MINUS, TAU_PLUS, TAU_Y, W_MIN, is_on_rates, read_amplitude,
    read_target_rate, read_traces,
};
use crate::rates::spiking::areas;
use crate::rates::term::{Law, Polynomial, Term};

pub struct MetaplasticTriplet;

impl Form for MetaplasticTriplet {
    const DOC: Doc = Doc::new("MetaplasticTriplet", "Triplet STDP whose depression grows with the neuron's recent rate, for rates or spikes.")
        .details(
            "```text\n\
             tau dw/dt = r * y * (a_plus * y + a_minus * theta^2 / target_rate)\n\
             ```\n\n\
             Rates are plain numbers of Hz. It needs a `SlidingThreshold`, whose `theta` detects the rate. The neuron \
             settles at `target_rate * a_plus / -a_minus`. With spikes, a post spike adds `a_plus * y2 * r1 / tau` and a pre \
             spike `a_minus * theta^2 / target_rate * y1 / tau`, with the traces of `Hebbian`.\n\n\
             Give one of `a_plus` and `a3_plus`. The second is the amplitude of `Triplet`, and with it `tau` has no effect.",
        )
        .fields(&[
            TARGET_RATE,
            Field::optional("a_plus", "the weight's", "The strength of potentiation."),
            Field::optional("a3_plus", "the weight's", "With spikes: potentiation by a post-pre-post triplet without lags."),
            Field::optional("a_minus", "the weight's", "The strength of depression, below 0; `-a_plus` without it."),
            TAU,
            W_MIN,
            W_MAX,
            TAU_PLUS,
            TAU_MINUS,
            TAU_Y,
        ])
        .source("Zenke, Hennequin & Gerstner 2013; Yger & Gilson 2015, section 5.2")
        .example(r#"MetaplasticTriplet(a3_plus: "0.065 nS", target_rate: "3 Hz", w_max: "10 nS")"#);
    const TIMING: Timing = Timing::Spikes;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Term> {
        let (target_rate, traces) = (read_target_rate(fields), read_traces(fields, target)?);
        let term = Term::read_bounded(
            fields,
            target,
            Some(Law::Hebbian(Polynomial::default(), traces)),
        )?;
        let a_plus = match (fields.optional("a_plus"), fields.optional("a3_plus")) {
            (Some(_), None) => read_amplitude(fields, "a_plus", target)?,
            (None, Some(a3_plus)) if is_on_rates(target) => {
                return a3_plus.fail("rate units have no triplets of spikes, so give `a_plus`");
            }
            (None, Some(a3_plus)) => {
                let [pre, _, slow] = areas(&traces, a3_plus.reader().dt());
                read_amplitude(fields, "a3_plus", target)? * pre * slow * term.tau
            }
            _ => return fields.whole().fail("give one of `a_plus` and `a3_plus`"),
        };
        let a_minus = match fields.optional("a_minus") {
            Some(_) => read_amplitude(fields, "a_minus", target)?,
            None => -a_plus,
        };
        if a_minus * a_plus > 0.0 {
            return fields
                .get("a_minus")
                .fail("`a_minus` needs the opposite sign of `a_plus`, or nothing depresses");
        }
        let terms = Polynomial {
            post: a_plus,
            theta_squared: a_minus / target_rate?,
            ..Polynomial::default()
        };
        Some(Term {
            law: Law::Hebbian(terms, traces),
            ..term
        })
    }
}
