//! The rule of Toyoizumi et al. 2014, in which a weight is a Hebbian factor times a homeostatic one.
//!
//! `scenes/metaplasticity/two-factor.ron` uses it.

use synecs_core::{RuleTarget, Timing};
use synecs_scene::{Declare, Doc, Fields};

use super::{Aim, Averages, Form, Speed, read_time_constant};
use crate::rates::term::{Law, Term};

const SOURCE: &str =
    "Toyoizumi, Kaneko, Stryker & Miller 2014; as in Yger & Gilson 2015, section 5.4";

#[derive(Declare)]
#[declare(given(target: &RuleTarget<'_>))]
pub struct TwoFactorHebbian {
    /// The product of the rates above which it potentiates.
    #[field(tunable)]
    a_plus: f64,
    /// That below which it depresses.
    #[field(tunable)]
    a_minus: f64,
    /// Where depression ends.
    #[field(weight, tunable)]
    p_min: f64,
    /// Where potentiation ends.
    #[field(weight, tunable)]
    #[field(require(p_max >= p_min, "`p_max` is below `p_min`"))]
    p_max: f64,
    #[field(flatten)]
    speed: Speed,
    #[field(flatten)]
    averages: Averages,
}

impl Form for TwoFactorHebbian {
    const DOC: Doc = Doc::new("TwoFactorHebbian", "Moves the bounded factor `p` of a weight `w = p * h`, for rates or spikes.")
        .details(
            "```text\n\
             tau dp/dt = (p_max - p) * max(r * y - a_plus, 0) - (p - p_min) * max(a_minus - r * y, 0)\n\
             ```\n\n\
             Rates are plain numbers of Hz. `h` is 1 until `TwoFactorHomeostasis` moves it. `p` starts at the weight, and can be \
             recorded.",
        )
        .fields(Self::FIELDS)
        .source(SOURCE)
        .example(r#"TwoFactorHebbian(a_plus: 30, a_minus: 30, p_min: "0.6 nS", p_max: "1 nS", tau: "0.2 day")"#);
    const TIMING: Timing = Timing::SpikesAndPeriodic;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Term> {
        let Self {
            a_plus,
            a_minus,
            p_min,
            p_max,
            speed,
            averages,
        } = Self::from_fields(fields, target)?;
        let law = Law::TwoFactorHebbian {
            p_min,
            p_max,
            a_plus,
            a_minus,
        };
        Some(Term::new(law, speed.tau).averaging(averages))
    }
}

#[derive(Declare)]
pub struct TwoFactorHomeostasis {
    #[field(flatten)]
    aim: Aim,
    /// The homeostatic time constant.
    #[field(time, tunable, read = read_time_constant(value))]
    tau: f64,
    #[field(flatten)]
    averages: Averages,
}

impl Form for TwoFactorHomeostasis {
    const DOC: Doc = Doc::new("TwoFactorHomeostasis", "Moves a neuron's factor `h` of its weights `w = p * h`, for rates or spikes.")
        .details(
            "```text\n\
             tau dh/dt = h * (1 - y / target_rate)\n\
             ```\n\n\
             `y` is the neuron's rate. `h` starts at 1, and can be recorded from the target population. It scales the \
             bounds of `TwoFactorHebbian` with the weights, so that the two need not cancel at rest.",
        )
        .fields(Self::FIELDS)
        .source(SOURCE)
        .example(r#"TwoFactorHomeostasis(target_rate: "5 Hz", tau: "8 day")"#);
    const TIMING: Timing = Timing::PeriodicAndListening;

    fn read(fields: &Fields<'_>, _: &RuleTarget<'_>) -> Option<Term> {
        let Self { aim, tau, averages } = Self::from_fields(fields)?;
        let law = Law::TwoFactorHomeostasis {
            target: aim.target_rate,
        };
        Some(Term::new(law, tau).averaging(averages))
    }
}
