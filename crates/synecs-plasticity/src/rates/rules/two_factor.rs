//! The rule of Toyoizumi et al. 2014, in which a weight is a Hebbian factor times a homeostatic one.
//!
//! `scenes/metaplasticity/two-factor.ron` uses it.

use synecs_core::{RuleTarget, Timing};
use synecs_scene::{Doc, Field, Fields};

use super::{Form, TARGET_RATE, TAU, WINDOW, read_amplitude, read_target_rate};
use crate::rates::term::{Law, Term};

const SOURCE: &str =
    "Toyoizumi, Kaneko, Stryker & Miller 2014; as in Yger & Gilson 2015, section 5.4";

pub struct TwoFactorHebbian;

impl Form for TwoFactorHebbian {
    const DOC: Doc = Doc::new("TwoFactorHebbian", "Moves the bounded factor `p` of a weight `w = p * h`, for rates or spikes.")
        .details(
            "```text\n\
             tau dp/dt = (p_max - p) * max(r * y - a_plus, 0) - (p - p_min) * max(a_minus - r * y, 0)\n\
             ```\n\n\
             Rates are plain numbers of Hz. `h` is 1 until `TwoFactorHomeostasis` moves it. `p` starts at the weight, and can be \
             recorded.",
        )
        .fields(&[
            Field::required("a_plus", "number", "The product of the rates above which it potentiates."),
            Field::required("a_minus", "number", "That below which it depresses."),
            Field::required("p_min", "the weight's", "Where depression ends."),
            Field::required("p_max", "the weight's", "Where potentiation ends."),
            TAU,
            WINDOW,
        ])
        .source(SOURCE)
        .example(r#"TwoFactorHebbian(a_plus: 30, a_minus: 30, p_min: "0.6 nS", p_max: "1 nS", tau: "0.2 day")"#);
    const TIMING: Timing = Timing::SpikesAndPeriodic;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Term> {
        let [a_plus, a_minus] =
            ["a_plus", "a_minus"].map(|name| fields.get(name).tunable().number());
        let [p_min, p_max] = ["p_min", "p_max"].map(|name| read_amplitude(fields, name, target));
        if p_min? > p_max? {
            return fields.get("p_max").fail("`p_max` is below `p_min`");
        }
        let law = Law::TwoFactorHebbian {
            p_min: p_min?,
            p_max: p_max?,
            a_plus: a_plus?,
            a_minus: a_minus?,
        };
        Term::read(fields, Some(law))?.averaging(fields)
    }
}

pub struct TwoFactorHomeostasis;

impl Form for TwoFactorHomeostasis {
    const DOC: Doc = Doc::new("TwoFactorHomeostasis", "Moves a neuron's factor `h` of its weights `w = p * h`, for rates or spikes.")
        .details(
            "```text\n\
             tau dh/dt = h * (1 - y / target_rate)\n\
             ```\n\n\
             `y` is the neuron's rate. `h` starts at 1, and can be recorded from the target population. It scales the \
             bounds of `TwoFactorHebbian` with the weights, so that the two need not cancel at rest.",
        )
        .fields(&[TARGET_RATE, Field::required("tau", "time", "The homeostatic time constant."), WINDOW])
        .source(SOURCE)
        .example(r#"TwoFactorHomeostasis(target_rate: "5 Hz", tau: "8 day")"#);
    const TIMING: Timing = Timing::PeriodicAndListening;

    fn read(fields: &Fields<'_>, _: &RuleTarget<'_>) -> Option<Term> {
        let law = read_target_rate(fields).map(|target| Law::TwoFactorHomeostasis { target });
        Term::read(fields, law)?.averaging(fields)
    }
}
