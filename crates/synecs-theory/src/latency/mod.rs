//! The theory of spike latency normalization, as a scene names it.
//!
//! `scenes/latency-normalization/` uses it.

mod volley_model;

use std::f64::consts::TAU;

use synecs_analysis::{Abscissa, Prediction, Scope, Theory, spaced};
use synecs_scene::{Diagnostic, Dim, Doc, Field, Fields, Value};
use volley_model::{LARGEST_WINDOW, Learning, Margins, Neuron};

const MOST_INPUTS: u32 = 1000;
const MOST_ROUNDS: u64 = 2000;

const INPUTS: Field = Field::required("inputs", "count", "The number of synapses, at most 1000.");
const THRESHOLD: Field = Field::required(
    "threshold",
    "count",
    "How many strong synapses must release for the neuron to fire.",
);
const RELEASE: Field =
    Field::with_default("release_probability", "0 to 1", "1", "As the projection's.");

pub const THEORIES: &[Theory] = &[
    Theory {
        doc: Doc::new("LatencyWithoutLeak", "What `LatencyNormalization` does to a `NonLeaky` neuron whose inputs fire in volleys, in random order.")
            .details(
                "The memory is a `Window` whose stride is its size, and weights are `Binary` with `weak` 0. A round is one update of every synapse.\n\n\
                 | prediction | needs | meaning |\n|---|---|---|\n\
                 | `stable` | | the number of strong synapses with the least drift |\n\
                 | `early_strong`, `early_weak` | `strong` | the share of early signals, by the paper's equation 14 |\n\
                 | `early_released` | `strong` | the exact share of a strong synapse, which signals only when it has released |\n\
                 | `depressions`, `potentiations` | `strong` | the expected changes in a round |\n\
                 | `early_strong_curve`, `early_weak_curve`, `drift_curve` | | the shares, and the net change in a round, against the number of strong synapses |\n\
                 | `course` | `strong`, `round` | the mean number of strong synapses in time, for up to 2000 rounds, if they change independently |",
            )
            .fields(&[
                INPUTS,
                THRESHOLD,
                RELEASE,
                Field::required("window", "count", "The size of the memory."),
                Field::required("theta_d", "number", "As the rule's."),
                Field::required("theta_p", "number", "As the rule's."),
                Field::required("p_depress", "0 to 1", "As the rule's."),
                Field::required("p_potentiate", "0 to 1", "As the rule's."),
                Field::optional("strong", "count", "The number of strong synapses at the start."),
                Field::optional("round", "time", "How long a round takes."),
            ])
            .source("Einarsson, Gauy, Lengler & Steger 2017, equations 14 to 17 and 22")
            .example(
                "\"theory\": LatencyWithoutLeak(inputs: 100, threshold: 10, window: 39,\n    \
                 theta_d: 0.26, theta_p: 0.72, p_depress: 0.2, p_potentiate: 0.05)",
            ),
        read: read_without_leak,
    },
    Theory {
        doc: Doc::new("LatencyDesign", "The constants with which `LatencyNormalization` holds a wanted number of strong synapses on a `NonLeaky` neuron.")
            .details("It predicts `window`, `theta_d`, `theta_p`, `p_depress` and `p_potentiate`, and the number `stable` that they hold.")
            .fields(&[
                INPUTS,
                THRESHOLD,
                RELEASE,
                Field::required("target", "count", "The wanted number of strong synapses."),
                Field::with_default("epsilon", "0 to 1", "0.5", "The thresholds' relative distance from the early shares at the target."),
                Field::with_default("delta", "0 to 1", "0.2", "The largest share of the synapses that may change in a round at the target."),
                Field::with_default("epsilon_1", "0 to 1", "0.25", "The most that may change in a round near the target, as a share of it."),
            ])
            .source("Einarsson, Gauy, Lengler & Steger 2017, equations 18, 19, 24 and 25")
            .example(r#""design": LatencyDesign(inputs: 100, threshold: 10, target: 30)"#),
        read: read_design,
    },
    Theory {
        doc: Doc::new("LatencyThresholds", "The thresholds with which a `Decaying` memory holds a neuron's first spike at a wanted share of the UP phase.")
            .details(
                "```text\n\
                 early = relative_time - delay / up\n\
                 mean = (2 early - 1) / (1 - gamma)        sd = sqrt(4 early (1 - early) / (1 - gamma^2))\n\
                 theta_d = mean - width * sd               theta_p = mean + width * sd\n\
                 ```\n\n\
                 It predicts these five, and `density`, the normal approximation to the distribution of `m`. The windows must cover the UP phase. \
                 The paper leaves out the delay; the default `width` is that of the intervals in its table 3.",
            )
            .fields(&[
                Field::required("relative_time", "0 to 1", "The time to the first spike, over the length of the UP phase."),
                Field::required("gamma", "0 to 1", "As the memory's."),
                Field::with_default("width", "number", "2.66", "Half the interval, in standard deviations of `m`."),
                Field::optional("delay", "time", "The synapses' delay."),
                Field::optional("up", "time", "The length of the UP phase. Needed with `delay`."),
            ])
            .source("Einarsson, Gauy, Lengler & Steger 2017, equations 20 and 21")
            .example(r#""wanted": LatencyThresholds(relative_time: "1 / 3", gamma: 0.95, delay: "1 ms", up: "30 ms")"#),
        read: read_thresholds,
    },
];

fn count_between(value: Value<'_>, least: u32, most: u32) -> Option<u32> {
    let count = value.count()?;
    let allowed = u32::try_from(count)
        .ok()
        .filter(|count| (least..=most).contains(count));
    allowed.or_else(|| {
        value.fail(format!(
            "`{}` must be from {least} to {most}, but it is {count}",
            value.label()
        ))
    })
}

/// A share that is neither 0 nor 1.
fn proper_share(value: Value<'_>) -> Option<f64> {
    match value.number()? {
        share if share > 0.0 && share < 1.0 => Some(share),
        share => value.fail(format!(
            "`{}` must be above 0 and below 1, but it is {share}",
            value.label()
        )),
    }
}

fn read_neuron(fields: &Fields<'_>) -> Option<Neuron> {
    let release_probability = fields
        .get("release_probability")
        .positive()
        .probability()
        .number();
    let inputs = count_between(fields.get("inputs"), 1, MOST_INPUTS)?;
    Some(Neuron {
        inputs,
        threshold: count_between(fields.get("threshold"), 1, inputs)?,
        release_probability: release_probability?,
    })
}

fn numbers<const N: usize>(values: [(&'static str, f64); N]) -> Vec<Prediction> {
    values
        .map(|(name, value)| Prediction::number(name, Dim::NONE, value))
        .into()
}

fn read_without_leak(fields: &Fields<'_>, scope: &Scope<'_>) -> Option<Vec<Prediction>> {
    let (neuron, window) = (
        read_neuron(fields),
        count_between(fields.get("window"), 1, LARGEST_WINDOW),
    );
    let [theta_d, theta_p] = ["theta_d", "theta_p"].map(|name| fields.get(name).number());
    let [p_depress, p_potentiate] =
        ["p_depress", "p_potentiate"].map(|name| fields.get(name).probability().number());
    let (neuron, theta_d, theta_p) = (neuron?, theta_d?, theta_p?);
    if theta_d > theta_p {
        return fields.get("theta_d").fail(format!(
            "`theta_d` ({theta_d}) is above `theta_p` ({theta_p})"
        ));
    }
    let learning = Learning {
        window: window?,
        theta_d,
        theta_p,
        p_depress: p_depress?,
        p_potentiate: p_potentiate?,
    };

    let learns = learning.p_depress > 0.0 || learning.p_potentiate > 0.0;
    let mut predictions = numbers([(
        "stable",
        if learns {
            learning.stable(neuron).into()
        } else {
            f64::NAN
        },
    )]);
    let counts = Abscissa::new(
        "Strong synapses",
        Dim::NONE,
        (neuron.threshold..=neuron.inputs).map(f64::from).collect(),
    );
    let curve = |name, value: &dyn Fn(u32) -> f64| {
        Prediction::curve(name, Dim::NONE, &counts, |strong| value(strong as u32))
    };
    predictions.extend([
        curve("early_strong_curve", &|strong| {
            neuron.early_shares(strong).strong
        }),
        curve("early_weak_curve", &|strong| {
            neuron.early_shares(strong).weak
        }),
        curve("drift_curve", &|strong| {
            let (down, up) = learning.changes(neuron, strong);
            up - down
        }),
    ]);
    let (strong, round) = match (fields.optional("strong"), fields.optional("round")) {
        (Some(strong), round) => (count_between(strong, 0, neuron.inputs)?, round),
        (None, Some(round)) => {
            return round
                .fail("`round` needs `strong`, the number of strong synapses at the start");
        }
        (None, None) => return Some(predictions),
    };
    let (shares, (down, up)) = (
        neuron.early_shares(strong),
        learning.changes(neuron, strong),
    );
    predictions.extend(numbers([
        ("early_strong", shares.strong),
        ("early_released", shares.released),
        ("early_weak", shares.weak),
        ("depressions", down),
        ("potentiations", up),
    ]));
    if let Some(round) = round {
        let (steps, dt) = (round.positive().steps()?, round.reader().dt());
        let rounds = (scope.steps / steps).min(MOST_ROUNDS);
        let times = (0..=rounds)
            .map(|round| synecs_analysis::tidy((round * steps) as f64 * dt))
            .collect();
        let mut course = learning.course(neuron, strong, rounds as usize).into_iter();
        let times = Abscissa::new("Time", Dim::TIME, times);
        predictions.push(Prediction::curve("course", Dim::NONE, &times, |_| {
            course.next().unwrap_or(f64::NAN)
        }));
    }
    Some(predictions)
}

fn read_design(fields: &Fields<'_>, _: &Scope<'_>) -> Option<Vec<Prediction>> {
    let [epsilon, delta, epsilon_1] =
        ["epsilon", "delta", "epsilon_1"].map(|name| proper_share(fields.get(name)));
    let neuron = read_neuron(fields)?;
    let target = count_between(fields.get("target"), neuron.threshold, neuron.inputs)?;
    let design = Learning::design(
        neuron,
        target,
        Margins {
            epsilon: epsilon?,
            delta: delta?,
            epsilon_1: epsilon_1?,
        },
    );
    if design.window > LARGEST_WINDOW {
        let error = Diagnostic::error(format!(
            "this needs a window of {} signals, and {LARGEST_WINDOW} is the most",
            design.window
        ));
        return fields
            .whole()
            .fail_with(error.help("raise `epsilon` or `delta`"));
    }
    if design.theta_p >= 1.0 {
        fields.get("target").warn("so near the threshold, `theta_p` comes out above 1 and nothing is potentiated; lower `epsilon`");
    }
    Some(numbers([
        ("window", design.window.into()),
        ("theta_d", design.theta_d),
        ("theta_p", design.theta_p),
        ("p_depress", design.p_depress),
        ("p_potentiate", design.p_potentiate),
        ("stable", design.stable(neuron).into()),
    ]))
}

/// The mean and standard deviation of a decaying memory whose signals are independent.
fn memory_moments(early: f64, gamma: f64) -> (f64, f64) {
    (
        (2.0 * early - 1.0) / (1.0 - gamma),
        (4.0 * early * (1.0 - early) / (1.0 - gamma * gamma)).sqrt(),
    )
}

fn read_thresholds(fields: &Fields<'_>, _: &Scope<'_>) -> Option<Vec<Prediction>> {
    let [relative_time, gamma] =
        ["relative_time", "gamma"].map(|name| proper_share(fields.get(name)));
    let width = fields.get("width").non_negative().number();
    let up = fields
        .optional("up")
        .map(|up| up.positive().quantity(Dim::TIME));
    let lost = match (fields.optional("delay"), up) {
        (Some(delay), Some(up)) => delay.non_negative().quantity(Dim::TIME)? / up?,
        (Some(delay), None) => return delay.fail("`delay` needs `up`, the length of the UP phase"),
        (None, _) => 0.0,
    };
    let (early, width) = (relative_time? - lost, width?);
    if early <= 0.0 {
        return fields
            .get("relative_time")
            .fail("no input has arrived by this time: it must be later than `delay`");
    }
    let (mean, sd) = memory_moments(early, gamma?);
    let mut predictions = numbers([
        ("early", early),
        ("mean", mean),
        ("sd", sd),
        ("theta_d", mean - width * sd),
        ("theta_p", mean + width * sd),
    ]);
    let traces = Abscissa::new(
        "m",
        Dim::NONE,
        spaced(mean - 4.0 * sd, mean + 4.0 * sd, 161, false),
    );
    let normal = |m: f64| libm::exp(-(m - mean) * (m - mean) / (2.0 * sd * sd)) / (sd * TAU.sqrt());
    predictions.push(Prediction::curve("density", Dim::NONE, &traces, normal));
    Some(predictions)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_moments_are_those_of_all_sequences_of_signals() {
        // After 16 signals, less than 1e-4 of the start is left.
        let (early, gamma) = (0.3, 0.5);
        let (mut sum, mut squares) = (0.0, 0.0);
        for signals in 0..1u32 << 16 {
            let (m, chance) =
                (0..16).fold((0.0, 1.0), |(m, chance), bit| match signals >> bit & 1 {
                    1 => (gamma * m + 1.0, chance * early),
                    _ => (gamma * m - 1.0, chance * (1.0 - early)),
                });
            (sum, squares) = (sum + chance * m, squares + chance * m * m);
        }
        let (mean, sd) = memory_moments(early, gamma);
        assert!((mean - sum).abs() < 1e-4 && (sd * sd - (squares - sum * sum)).abs() < 1e-4);
    }
}
