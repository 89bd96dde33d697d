//! Synaptic scaling in proportion to the distance from a target rate.
//!
//! `scenes/metaplasticity/pair.ron` uses it.

use synecs_core::{RuleTarget, Timing};
use synecs_scene::{Doc, Field, Fields};

use super::{Form, TARGET_RATE, TAU, read_target_rate};
use crate::rates::term::{Law, Term};

pub struct TargetScaling;

impl Form for TargetScaling {
    const DOC: Doc = Doc::new("TargetScaling", "Scales weights by how far `theta` is from a target rate, for rates or spikes.")
        .details(
            "```text\n\
             tau dw/dt = gain * w * (target_rate - theta)\n\
             ```\n\n\
             Rates are plain numbers of Hz. It needs a `SlidingThreshold`. Unlike `Scaling` it has no integral term, so \
             against a Hebbian drift the rate settles beside the target. Inhibitory synapses need a negative `gain`.",
        )
        .fields(&[Field::required("gain", "number", "Its strength."), TARGET_RATE, TAU])
        .source("Yger & Gilson 2015, equation 10")
        .example(r#"TargetScaling(gain: 0.1, target_rate: "5 Hz")"#);
    const TIMING: Timing = Timing::Periodic;

    fn read(fields: &Fields<'_>, _: &RuleTarget<'_>) -> Option<Term> {
        let gain = fields.get("gain").tunable().number();
        let law = gain.zip(read_target_rate(fields));
        Term::read(
            fields,
            law.map(|(gain, target)| Law::Scaling { gain, target }),
        )
    }
}
