//! The rule of Bienenstock, Cooper & Munro 1982.
//!
//! `scenes/metaplasticity/bcm.ron` uses it.

use synecs_core::{RuleTarget, Timing};
use synecs_scene::{Declare, Doc, Fields};

use super::{Form, Lags, Limits, Speed};
use crate::rates::term::{Law, Polynomial, Term};

#[derive(Declare)]
#[declare(given(target: &RuleTarget<'_>))]
pub struct Bcm {
    /// The size of the changes.
    #[field(weight, tunable, default = 1)]
    gain: f64,
    #[field(flatten)]
    speed: Speed,
    #[field(flatten(target))]
    limits: Limits,
    #[field(flatten(target))]
    lags: Lags,
}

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
        .fields(Self::FIELDS)
        .source("Bienenstock, Cooper & Munro 1982; Yger & Gilson 2015, section 5.1")
        .example(r#"Bcm(gain: "0.01 nS", tau: "10 min", w_max: "5 nS")"#);
    const TIMING: Timing = Timing::Spikes;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Term> {
        let Self {
            gain,
            speed,
            limits,
            lags,
        } = Self::from_fields(fields, target)?;
        let terms = Polynomial {
            post: gain,
            theta: -gain,
            ..Polynomial::default()
        };
        Some(Term::new(Law::Hebbian(terms, lags.traces(0.0)), speed.tau).within(limits))
    }
}
