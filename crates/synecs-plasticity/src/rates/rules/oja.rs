//! The homeostatic half of the rule of Oja 1982.
//!
//! `scenes/metaplasticity/penalty.ron` uses it.

use synecs_core::{RuleTarget, Timing};
use synecs_scene::{Declare, Doc, Fields};

use super::{Averages, Form, Speed};
use crate::rates::term::{Law, Term};

#[derive(Declare)]
pub struct OjaDecay {
    /// Its strength.
    #[field(non_negative, tunable, default = 1)]
    gain: f64,
    #[field(flatten)]
    speed: Speed,
    #[field(flatten)]
    averages: Averages,
}

impl Form for OjaDecay {
    const DOC: Doc = Doc::new("OjaDecay", "The decay that turns `Hebbian` into Oja's rule, for rates or spikes.")
        .details(
            "```text\n\
             tau dw/dt = -gain * y^2 * w\n\
             ```\n\n\
             `y` is the postsynaptic rate, as a plain number of Hz. Beside `Hebbian(pair: 1)` with the same `tau`, a linear \
             neuron's weights turn towards its input rates, and their squares come to sum to `1 / gain`. With spikes, the \
             noise of the average adds `y / (2 * window)` to `y^2`.",
        )
        .fields(Self::FIELDS)
        .source("Oja 1982")
        .example("OjaDecay(gain: 0.01)");
    const TIMING: Timing = Timing::PeriodicAndListening;

    fn read(fields: &Fields<'_>, _: &RuleTarget<'_>) -> Option<Term> {
        let Self {
            gain,
            speed,
            averages,
        } = Self::from_fields(fields)?;
        Some(Term::new(Law::Oja { gain }, speed.tau).averaging(averages))
    }
}
