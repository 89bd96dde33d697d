//! Synaptic scaling in proportion to the distance from a target rate.
//!
//! `scenes/metaplasticity/pair.ron` uses it.

use synecs_core::{RuleTarget, Timing};
use synecs_scene::{Declare, Doc, Fields};

use super::{Aim, Form, Speed};
use crate::rates::term::{Law, Term};

#[derive(Declare)]
pub struct TargetScaling {
    /// Its strength.
    #[field(tunable)]
    gain: f64,
    #[field(flatten)]
    aim: Aim,
    #[field(flatten)]
    speed: Speed,
}

impl Form for TargetScaling {
    const DOC: Doc = Doc::new("TargetScaling", "Scales weights by how far `theta` is from a target rate, for rates or spikes.")
        .details(
            "```text\n\
             tau dw/dt = gain * w * (target_rate - theta)\n\
             ```\n\n\
             Rates are plain numbers of Hz. It needs a `SlidingThreshold`. Unlike `Scaling` it has no integral term, so \
             against a Hebbian drift the rate settles beside the target. Inhibitory synapses need a negative `gain`.",
        )
        .fields(Self::FIELDS)
        .source("Yger & Gilson 2015, equation 10")
        .example(r#"TargetScaling(gain: 0.1, target_rate: "5 Hz")"#);
    const TIMING: Timing = Timing::Periodic;

    fn read(fields: &Fields<'_>, _: &RuleTarget<'_>) -> Option<Term> {
        let Self { gain, aim, speed } = Self::from_fields(fields)?;
        let law = Law::Scaling {
            gain,
            target: aim.target_rate,
        };
        Some(Term::new(law, speed.tau))
    }
}
