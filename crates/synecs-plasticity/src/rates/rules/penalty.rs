//! A polynomial penalty on the weight.
//!
//! `scenes/metaplasticity/penalty.ron` uses it.

use synecs_core::{RuleTarget, Timing};
use synecs_scene::{Doc, Field, Fields};

use super::{Form, TAU};
use crate::rates::term::{Law, Term};

pub struct WeightPenalty;

impl Form for WeightPenalty {
    const DOC: Doc = Doc::new("WeightPenalty", "Shrinks each weight by a power of itself, for rates or spikes.")
        .details(
            "```text\n\
             tau dw/dt = -gain * w^power\n\
             ```\n\n\
             From a power of 2 it holds a pair rule in check, but it does not regulate the rate. A negative weight shrinks \
             likewise.",
        )
        .fields(&[
            Field::required("gain", "the weight's, to the power `1 - power`", "Its strength."),
            Field::with_default("power", "number", "2", "The exponent, at least 1."),
            TAU,
        ])
        .source("Tetzlaff et al. 2011; as in Yger & Gilson 2015, equation 17")
        .example(r#"WeightPenalty(gain: "0.01 / nS", power: 2)"#);
    const TIMING: Timing = Timing::Periodic;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Term> {
        let power = fields.get("power").number()?;
        if power < 1.0 {
            return fields.get("power").fail("`power` must be at least 1");
        }
        let gain = fields.get("gain").tunable().non_negative();
        let gain = gain.quantity(target.weight.pow(1.0 - power));
        Term::read(fields, gain.map(|gain| Law::Penalty { gain, power }))
    }
}
