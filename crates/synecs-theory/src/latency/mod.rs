//! The theory of spike latency normalization, as a scene names it.
//!
//! `scenes/latency-normalization/` uses it.

mod volley_model;

use std::f64::consts::TAU;

use synecs_analysis::{Abscissa, Prediction, Scope, Theory, spaced};
use synecs_scene::{Declare, Diagnostic, Dim, Doc, Fields};
use volley_model::{LARGEST_WINDOW, Learning, Margins, Neuron, count_between, proper_share};

const MOST_ROUNDS: u64 = 2000;

#[derive(Declare)]
struct WithoutLeak {
    #[field(flatten)]
    neuron: Neuron,
    #[field(flatten)]
    learning: Learning,
    /// The number of strong synapses at the start.
    #[field(read = count_between(value, 0, neuron.inputs))]
    strong: Option<u32>,
    /// How long a round takes.
    #[field(steps, positive)]
    #[field(require(
        round.is_none() || strong.is_some(),
        "`round` needs `strong`, the number of strong synapses at the start"
    ))]
    round: Option<u64>,
}

#[derive(Declare)]
struct Design {
    #[field(flatten)]
    neuron: Neuron,
    /// The wanted number of strong synapses.
    #[field(read = count_between(value, neuron.threshold, neuron.inputs))]
    target: u32,
    #[field(flatten)]
    margins: Margins,
}

#[derive(Declare)]
struct Thresholds {
    /// The time to the first spike, over the length of the UP phase.
    #[field(takes = "0 to 1", read = proper_share(value))]
    relative_time: f64,
    /// As the memory's.
    #[field(takes = "0 to 1", read = proper_share(value))]
    gamma: f64,
    /// Half the interval, in standard deviations of `m`.
    #[field(non_negative, default = 2.66)]
    width: f64,
    /// The synapses' delay.
    #[field(time, non_negative)]
    #[field(require(
        delay.is_none() || up.is_some(),
        "`delay` needs `up`, the length of the UP phase"
    ))]
    delay: Option<f64>,
    /// The length of the UP phase. Needed with `delay`.
    #[field(time, positive)]
    up: Option<f64>,
}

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
            .fields(WithoutLeak::FIELDS)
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
            .fields(Design::FIELDS)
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
            .fields(Thresholds::FIELDS)
            .source("Einarsson, Gauy, Lengler & Steger 2017, equations 20 and 21")
            .example(r#""wanted": LatencyThresholds(relative_time: "1 / 3", gamma: 0.95, delay: "1 ms", up: "30 ms")"#),
        read: read_thresholds,
    },
];

fn numbers<const N: usize>(values: [(&'static str, f64); N]) -> Vec<Prediction> {
    values
        .map(|(name, value)| Prediction::number(name, Dim::NONE, value))
        .into()
}

fn read_without_leak(fields: &Fields<'_>, scope: &Scope<'_>) -> Option<Vec<Prediction>> {
    let WithoutLeak {
        neuron,
        learning,
        strong,
        round,
    } = WithoutLeak::from_fields(fields)?;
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
    let Some(strong) = strong else {
        return Some(predictions);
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
    if let Some(steps) = round {
        let dt = fields.whole().reader().dt();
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
    let Design {
        neuron,
        target,
        margins,
    } = Design::from_fields(fields)?;
    let design = Learning::design(neuron, target, margins);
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
    let Thresholds {
        relative_time,
        gamma,
        width,
        delay,
        up,
    } = Thresholds::from_fields(fields)?;
    let early = relative_time - delay.zip(up).map_or(0.0, |(delay, up)| delay / up);
    if early <= 0.0 {
        return fields
            .get("relative_time")
            .fail("no input has arrived by this time: it must be later than `delay`");
    }
    let (mean, sd) = memory_moments(early, gamma);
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
