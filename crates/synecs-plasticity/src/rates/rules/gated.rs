//! Non-linearly gated plasticity.
//!
//! `scenes/metaplasticity/gated.ron` uses it.

use synecs_core::{RuleTarget, Timing, W_MAX};
use synecs_scene::{Dim, Doc, Field, Fields};

use super::{Form, TAU, W_MIN, WINDOW, read_amplitude};
use crate::rates::term::{Law, Term};

pub struct Gated;

impl Form for Gated {
    const DOC: Doc = Doc::new("Gated", "Potentiation and depression that each act only above a threshold, for rates or spikes.")
        .details(
            "```text\n\
             tau dw/dt = gain * (max(r * y - f_plus, 0) - max(r * y - f_minus, 0))\n\
             ```\n\n\
             Rates are plain numbers of Hz. While `f_plus >= f_minus` it can only depress. A threshold that uses `theta` \
             needs a `SlidingThreshold`, which for this rule `follows: Product`.",
        )
        .fields(&[
            Field::required("f_plus", "number; may use `theta`", "The threshold of potentiation."),
            Field::required("f_minus", "number; may use `theta`", "The threshold of depression."),
            Field::with_default("gain", "the weight's", "1", "The size of the changes."),
            TAU,
            W_MIN,
            W_MAX,
            WINDOW,
        ])
        .source("Senn, Markram & Tsodyks 2001; El Boustani et al. 2012; as in Yger & Gilson 2015, equation 21")
        .example(r#"Gated(f_plus: "0.4 * (theta / Hz - 50)", f_minus: "-0.4 * (theta / Hz - 50)", gain: "0.01 nS")"#);
    const TIMING: Timing = Timing::SpikesAndPeriodic;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Term> {
        let [plus, minus] = ["f_plus", "f_minus"].map(|name| {
            let threshold = fields.get(name).tunable();
            threshold.expression(&[("theta", Dim::RATE)], Dim::NONE)
        });
        let gain = read_amplitude(fields, "gain", target);
        let law = gain.zip(plus.zip(minus)).map(|(gain, both)| Law::Gated {
            gain,
            thresholds: both.into(),
        });
        Term::read_bounded(fields, target, law)?.averaging(fields)
    }
}
