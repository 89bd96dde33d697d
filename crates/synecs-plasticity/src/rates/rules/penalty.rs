//! A polynomial penalty on the weight.
//!
//! `scenes/metaplasticity/penalty.ron` uses it.

use synecs_core::{RuleTarget, Timing};
use synecs_scene::{Declare, Doc, Fields, Value};

use super::{Form, Speed};
use crate::rates::term::{Law, Term};

#[derive(Declare)]
#[declare(given(target: &RuleTarget<'_>))]
pub struct WeightPenalty {
    /// Its strength.
    #[field(dim = target.weight.pow(1.0 - power), non_negative, tunable)]
    #[field(takes = "the weight's, to the power `1 - power`")]
    gain: f64,
    /// The exponent, at least 1.
    #[field(default = 2)]
    #[field(read = read_power(value))]
    power: f64,
    #[field(flatten)]
    speed: Speed,
}

impl Form for WeightPenalty {
    const DOC: Doc = Doc::new("WeightPenalty", "Shrinks each weight by a power of itself, for rates or spikes.")
        .details(
            "```text\n\
             tau dw/dt = -gain * w^power\n\
             ```\n\n\
             From a power of 2 it holds a pair rule in check, but it does not regulate the rate. A negative weight shrinks \
             likewise.",
        )
        .fields(Self::FIELDS)
        .source("Tetzlaff et al. 2011; as in Yger & Gilson 2015, equation 17")
        .example(r#"WeightPenalty(gain: "0.01 / nS", power: 2)"#);
    const TIMING: Timing = Timing::Periodic;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Term> {
        let Self { gain, power, speed } = Self::from_fields(fields, target)?;
        Some(Term::new(Law::Penalty { gain, power }, speed.tau))
    }
}

fn read_power(value: Value<'_>) -> Option<f64> {
    match value.number()? {
        power if power < 1.0 => value.fail("`power` must be at least 1"),
        power => Some(power),
    }
}
