//! The slow variable of a neuron that the homeostatic rules read.
//!
//! `scenes/metaplasticity/model.ron` uses it.

use synecs_core::{RuleTarget, Timing};
use synecs_scene::{Declare, Diagnostic, Doc, Fields};

use super::{Form, is_on_rates, read_rate, read_time_constant};
use crate::rates::term::{Law, Signal, Term};

#[derive(Declare)]
pub struct SlidingThreshold {
    /// The homeostatic time constant.
    #[field(time, tunable, read = read_time_constant(value))]
    tau: f64,
    /// The signal.
    #[field(default = Rate)]
    follows: Follows,
    /// Needed by `SquaredRate`: where `Bcm` settles.
    #[field(rate, positive, tunable, read = read_rate(value))]
    target_rate: Option<f64>,
    /// Its first value. Spiking neurons need it; rate units start at rest without it.
    #[field(rate, non_negative, read = read_rate(value))]
    start: Option<f64>,
}

#[derive(Declare)]
enum Follows {
    Rate,
    SquaredRate,
    Product,
}

impl Form for SlidingThreshold {
    const DOC: Doc = Doc::new("SlidingThreshold", "Gives each target neuron a slow average of its activity, `theta`, for rates or spikes.")
        .details(
            "```text\n\
             tau d(theta)/dt = signal - theta\n\
             ```\n\n\
             The signal is the neuron's rate `y` for `Rate`, `y^2 / target_rate` for `SquaredRate`, and for `Product` `y` times \
             the mean input rate in Hz. `Bcm`, `MetaplasticTriplet`, `TargetScaling` and `Gated` read `theta`, on any \
             projection onto the neuron. It can be recorded from the target population, and stands still while this \
             system is disabled.\n\n\
             With spikes, `theta` moves at the multiples of `every`: by default the largest power of ten of ms within 1 s \
             and `tau / 200`. For `SquaredRate` each spike counts by the rate that a trace of 114 ms estimates just before it.",
        )
        .fields(Self::FIELDS)
        .source("Yger & Gilson 2015, equation 2")
        .example(r#"SlidingThreshold(tau: "1 min", start: "5 Hz")"#);
    const TIMING: Timing = Timing::PeriodicAndListening;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Term> {
        let Self {
            tau,
            follows,
            target_rate,
            start,
        } = Self::from_fields(fields)?;
        let follows = match (follows, target_rate) {
            (Follows::Rate, None) => Some(Signal::Rate),
            (Follows::Product, None) => Some(Signal::Product),
            (Follows::SquaredRate, Some(rate)) => Some(Signal::SquaredRate(rate)),
            (Follows::SquaredRate, None) => fields
                .get("follows")
                .fail("`SquaredRate` needs a `target_rate` to divide by"),
            (_, Some(_)) => fields.get("target_rate").fail(
                "only `follows: SquaredRate` takes a `target_rate`; the other rules have their own",
            ),
        };
        if start.is_none() && !is_on_rates(target) && !target.populations().is_empty() {
            let error = Diagnostic::error("on spiking neurons `SlidingThreshold` needs a `start`");
            let help = "give the signal at the first weights, as in `start: \"5 Hz\"`; from 0, the weights would first inflate";
            return fields.whole().fail_with(error.help(help));
        }
        let follows = follows?;
        Some(Term::new(Law::Threshold { follows, start }, tau))
    }
}
