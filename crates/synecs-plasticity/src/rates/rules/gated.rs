//! Non-linearly gated plasticity.
//!
//! `scenes/metaplasticity/gated.ron` uses it.

use synecs_core::{RuleTarget, Timing};
use synecs_scene::{Declare, Doc, Expr, Fields};

use super::{Averages, Form, Limits, Speed};
use crate::rates::term::{Law, Term};

#[derive(Declare)]
#[declare(given(target: &RuleTarget<'_>))]
pub struct Gated {
    /// The threshold of potentiation.
    #[field(uses(theta = rate), tunable)]
    f_plus: Expr,
    /// The threshold of depression.
    #[field(uses(theta = rate), tunable)]
    f_minus: Expr,
    /// The size of the changes.
    #[field(weight, tunable, default = 1)]
    gain: f64,
    #[field(flatten)]
    speed: Speed,
    #[field(flatten(target))]
    limits: Limits,
    #[field(flatten)]
    averages: Averages,
}

impl Form for Gated {
    const DOC: Doc = Doc::new("Gated", "Potentiation and depression that each act only above a threshold, for rates or spikes.")
        .details(
            "```text\n\
             tau dw/dt = gain * (max(r * y - f_plus, 0) - max(r * y - f_minus, 0))\n\
             ```\n\n\
             Rates are plain numbers of Hz. While `f_plus >= f_minus` it can only depress. A threshold that uses `theta` \
             needs a `SlidingThreshold`, which for this rule `follows: Product`.",
        )
        .fields(Self::FIELDS)
        .source("Senn, Markram & Tsodyks 2001; El Boustani et al. 2012; as in Yger & Gilson 2015, equation 21")
        .example(r#"Gated(f_plus: "0.4 * (theta / Hz - 50)", f_minus: "-0.4 * (theta / Hz - 50)", gain: "0.01 nS")"#);
    const TIMING: Timing = Timing::SpikesAndPeriodic;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Term> {
        let Self {
            f_plus,
            f_minus,
            gain,
            speed,
            limits,
            averages,
        } = Self::from_fields(fields, target)?;
        let law = Law::Gated {
            gain,
            thresholds: [f_plus, f_minus],
        };
        Some(Term::new(law, speed.tau).within(limits).averaging(averages))
    }
}
