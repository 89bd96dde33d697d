//! The triplet rule with sliding depression of Zenke, Hennequin & Gerstner 2013.
//!
//! `scenes/metaplasticity/metaplastic-triplet.ron` uses it.

use synecs_core::{RuleTarget, Timing};
use synecs_scene::{Declare, Doc, Fields};

use super::{Aim, Form, KILO, Lags, Limits, Speed, is_on_rates};
use crate::rates::spiking::areas;
use crate::rates::term::{Law, Polynomial, Term};

#[derive(Declare)]
#[declare(given(target: &RuleTarget<'_>))]
pub struct MetaplasticTriplet {
    #[field(flatten)]
    aim: Aim,
    /// The strength of potentiation.
    #[field(weight, tunable)]
    a_plus: Option<f64>,
    /// With spikes: potentiation by a post-pre-post triplet without lags.
    #[field(weight, tunable)]
    a3_plus: Option<f64>,
    /// The strength of depression, below 0; `-a_plus` without it.
    #[field(weight, tunable)]
    a_minus: Option<f64>,
    #[field(flatten)]
    speed: Speed,
    #[field(flatten(target))]
    limits: Limits,
    #[field(flatten(target))]
    lags: Lags,
}

impl Form for MetaplasticTriplet {
    const DOC: Doc = Doc::new("MetaplasticTriplet", "Triplet STDP whose depression grows with the neuron's recent rate, for rates or spikes.")
        .details(
            "```text\n\
             tau dw/dt = r * y * (a_plus * y + a_minus * theta^2 / target_rate)\n\
             ```\n\n\
             Rates are plain numbers of Hz. It needs a `SlidingThreshold`, whose `theta` detects the rate. The neuron \
             settles at `target_rate * a_plus / -a_minus`. With spikes, a post spike adds `a_plus * y2 * r1 / tau` and a pre \
             spike `a_minus * theta^2 / target_rate * y1 / tau`, with the traces of `Hebbian`.\n\n\
             Give one of `a_plus` and `a3_plus`. The second is the amplitude of `Triplet`, and with it `tau` has no effect.",
        )
        .fields(Self::FIELDS)
        .source("Zenke, Hennequin & Gerstner 2013; Yger & Gilson 2015, section 5.2")
        .example(r#"MetaplasticTriplet(a3_plus: "0.065 nS", target_rate: "3 Hz", w_max: "10 nS")"#);
    const TIMING: Timing = Timing::Spikes;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Term> {
        let Self {
            aim,
            a_plus,
            a3_plus,
            a_minus,
            speed,
            limits,
            lags,
        } = Self::from_fields(fields, target)?;
        let traces = lags.traces(0.0);
        let a_plus = match (a_plus, a3_plus) {
            (Some(a_plus), None) => a_plus,
            (None, Some(_)) if is_on_rates(target) => {
                return fields
                    .get("a3_plus")
                    .fail("rate units have no triplets of spikes, so give `a_plus`");
            }
            (None, Some(a3_plus)) => {
                let [pre, _, slow] = areas(&traces, fields.whole().reader().dt());
                a3_plus * pre * slow * (speed.tau / KILO)
            }
            _ => return fields.whole().fail("give one of `a_plus` and `a3_plus`"),
        };
        let a_minus = a_minus.unwrap_or(-a_plus);
        if a_minus * a_plus > 0.0 {
            return fields
                .get("a_minus")
                .fail("`a_minus` needs the opposite sign of `a_plus`, or nothing depresses");
        }
        let terms = Polynomial {
            post: a_plus,
            theta_squared: a_minus / aim.target_rate,
            ..Polynomial::default()
        };
        Some(Term::new(Law::Hebbian(terms, traces), speed.tau).within(limits))
    }
}
