//! The slow variable of a neuron that the homeostatic rules read.
//!
//! `scenes/metaplasticity/model.ron` uses it.

use synecs_core::{RuleTarget, Timing};
use synecs_scene::{Diagnostic, Doc, Field, Fields};

use super::{Form, is_on_rates, read_rate, read_target_rate};
use crate::rates::term::{Law, Signal, Term};

pub struct SlidingThreshold;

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
        .fields(&[
            Field::required("tau", "time", "The homeostatic time constant."),
            Field::with_default("follows", "`Rate`, `SquaredRate` or `Product`", "Rate", "The signal."),
            Field::optional("target_rate", "rate", "Needed by `SquaredRate`: where `Bcm` settles."),
            Field::optional("start", "rate", "Its first value. Spiking neurons need it; rate units start at rest without it."),
        ])
        .source("Yger & Gilson 2015, equation 2")
        .example(r#"SlidingThreshold(tau: "1 min", start: "5 Hz")"#);
    const TIMING: Timing = Timing::PeriodicAndListening;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Term> {
        let signals = [
            ("Rate", Some(Signal::Rate)),
            ("SquaredRate", None),
            ("Product", Some(Signal::Product)),
        ];
        let follows = fields.get("follows").choice(&signals)?;
        let follows = match (follows, fields.optional("target_rate")) {
            (Some(signal), None) => Some(signal),
            (None, Some(_)) => read_target_rate(fields).map(Signal::SquaredRate),
            (None, None) => fields
                .get("follows")
                .fail("`SquaredRate` needs a `target_rate` to divide by"),
            (Some(_), Some(stray)) => stray.fail(
                "only `follows: SquaredRate` takes a `target_rate`; the other rules have their own",
            ),
        };
        let start = match fields.optional("start") {
            Some(start) => read_rate(start.non_negative()).map(Some),
            None if is_on_rates(target) || target.populations().is_empty() => Some(None),
            None => fields.whole().fail_with(
                Diagnostic::error("on spiking neurons `SlidingThreshold` needs a `start`").help(
                    "give the signal at the first weights, as in `start: \"5 Hz\"`; from 0, the weights would first inflate",
                ),
            ),
        };
        let law = follows.zip(start);
        Term::read(
            fields,
            law.map(|(follows, start)| Law::Threshold { follows, start }),
        )
    }
}
