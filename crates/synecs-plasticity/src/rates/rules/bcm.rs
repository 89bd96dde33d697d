//! The rule of Bienenstock, Cooper & Munro 1982.
//!
//! `scenes/metaplasticity/bcm.ron` uses it.

use synecs_core::{RuleTarget, Timing, W_MAX};
use synecs_scene::{Doc, Field, Fields};

use super::{Form, TAU, TAU_MINUS, TAU_PLUS, TAU_Y, W_MIN, read_amplitude, read_traces};
use crate::rates::term::{Law, Polynomial, Term};

pub struct Bcm;

impl Form for Bcm {
    const DOC: Doc = Doc::new("Bcm", "Potentiates above a sliding threshold and depresses below it, for rates or spikes.")
        .details(
            "```text\n\
             tau dw/dt = gain * r * y * (y - theta)\n\
             ```\n\n\
             Rates are plain numbers of Hz. It needs a `SlidingThreshold`, which for this rule `follows: SquaredRate`. With \
             spikes, a post spike adds `gain * y2 * r1 / tau` and a pre spike takes `gain * theta * y1 / tau`, with the \
             traces of `Hebbian`.",
        )
        .fields(&[
            Field::with_default("gain", "the weight's", "1", "The size of the changes."),
            TAU,
            W_MIN,
            W_MAX,
            TAU_PLUS,
            TAU_MINUS,
            TAU_Y,
        ])
        .source("Bienenstock, Cooper & Munro 1982; Yger & Gilson 2015, section 5.1")
        .example(r#"Bcm(gain: "0.01 nS", tau: "10 min", w_max: "5 nS")"#);
    const TIMING: Timing = Timing::Spikes;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Term> {
        let terms = read_amplitude(fields, "gain", target).map(|gain| Polynomial {
            post: gain,
            theta: -gain,
            ..Polynomial::default()
        });
        let law = terms.zip(read_traces(fields, target));
        let law = law.map(|(terms, traces)| Law::Hebbian(terms, traces));
        Term::read_bounded(fields, target, law)
    }
}
