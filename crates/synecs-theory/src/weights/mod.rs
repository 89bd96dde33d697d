//! The Fokker-Planck theory of soft-bounded STDP and intrinsic fluctuations, as a scene names it.
//!
//! `scenes/intrinsic-fluctuations/` uses it.

mod causal;
mod density;
mod independent;

use synecs_analysis::{Abscissa, Prediction, Scope, Theory, spaced};
use synecs_scene::{Declare, Dim, Doc, Fields, Value};

use self::causal::{Group, Neuron};
use self::density::Density;
use self::independent::{Controller, Pairing, Plasticity};

const CURVE_POINTS: u64 = 201;
/// Each further member of an event costs a convolution in every round.
const MOST_TOGETHER: u64 = 100;

#[derive(Declare)]
#[declare(given(weight: Dim))]
struct Stdp {
    /// The rise for a pair without lag.
    #[field(weight = weight, positive)]
    potentiation: f64,
    /// The fall for such a pair, as a share of the weight.
    #[field(positive)]
    depression: f64,
    /// As in `Stdp`.
    #[field(non_negative, default = 0)]
    noise: f64,
    /// The time constant of both traces.
    #[field(time, positive)]
    tau: f64,
}

#[derive(Declare)]
#[declare(given(weight: Dim))]
struct Fluctuations {
    /// The `slope` of `Fluctuations`.
    #[field(non_negative, default = 0)]
    slope: f64,
    /// The `offset` of `Fluctuations`.
    #[field(weight = weight, non_negative, default = 0)]
    offset: f64,
    /// The `per` of `Fluctuations`.
    #[field(time, positive, default = "1 day")]
    per: f64,
}

#[derive(Declare)]
#[declare(given(weight: Dim))]
struct Curves {
    /// Where the curves end; without it, at the 99th percentile.
    #[field(weight = weight, positive)]
    high: Option<f64>,
}

#[derive(Declare)]
#[declare(given(weight: Dim))]
struct Independent {
    /// The presynaptic rate.
    #[field(rate, non_negative)]
    rate_pre: f64,
    /// The postsynaptic rate.
    #[field(rate, non_negative)]
    rate_post: f64,
    #[field(flatten(weight))]
    stdp: Stdp,
    /// As in `Stdp`. `EachPair` is the paper's form: all pairs count, and each draws its own noise.
    #[field(default = AllToAll)]
    pairing: Pairing,
    #[field(flatten(weight))]
    fluctuations: Fluctuations,
    #[field(flatten(weight))]
    curves: Curves,
}

#[derive(Declare)]
#[declare(given(weight: Dim))]
struct Causal {
    /// The rate of every input.
    #[field(rate, positive)]
    #[expect(dead_code, reason = "`neuron` holds it")]
    rate: f64,
    /// The excitatory inputs.
    #[field(positive)]
    inputs: u64,
    /// How many of them each event fires, at most 100.
    #[field(positive)]
    together: u64,
    /// Further excitatory inputs.
    #[field(positive)]
    rivals: Option<u64>,
    /// How many of those each event fires.
    #[field(positive, default = 1)]
    rivals_together: u64,
    #[field(flatten(weight))]
    stdp: Stdp,
    #[field(flatten(weight))]
    fluctuations: Fluctuations,
    #[field(flatten(rate))]
    neuron: Neuron,
    #[field(flatten(weight))]
    curves: Curves,
}

#[derive(Declare)]
struct Silence {
    #[field(flatten)]
    controller: Controller,
    /// The `activity` of `Scaling` when the silence starts.
    #[field(rate, non_negative, default = 0)]
    activity: f64,
    /// The `integral` of `Scaling` when the silence starts.
    #[field(default = 0)]
    integral: f64,
    /// The length of the silence.
    #[field(time, positive)]
    duration: f64,
}

pub const THEORIES: &[Theory] = &[
    Theory {
        doc: Doc::new("IndependentWeights", "The stationary distribution of weights under soft-bounded `Stdp` and `Fluctuations`, between independent Poisson trains.")
            .details(
                "```text\n\
                 M1 = rate_post E[x] potentiation - rate_pre E[y] depression w\n\
                 M2 = rate_post E[x^2] (potentiation^2 + noise^2 w^2) + rate_pre E[y^2] (depression^2 + noise^2) w^2\n     \
                 + (slope w + offset)^2 / per\n\
                 P(w) ∝ exp(∫ 2 M1 / M2 dw) / M2\n\
                 ```\n\n\
                 `x` and `y` are the traces. It predicts the curves `density` and `cumulative`, and `mean`, `sd`, `median` and the \
                 `fixed_point` of the drift. The tail is a power law, and a moment that it makes infinite has no value.",
            )
            .fields(Independent::FIELDS)
            .source("van Rossum, Bi & Turrigiano 2000; Matsubara & Uehara 2016, equations 11 to 16")
            .example(
                "\"theory\": IndependentWeights(rate_pre: \"5 Hz\", rate_post: \"5 Hz\", potentiation: \"1 pS\",\n    \
                 depression: 0.003, noise: 0.015, tau: \"20 ms\", slope: 0.2, offset: \"7 nS\")",
            ),
        read: read_independent,
    },
    Theory {
        doc: Doc::new("CausalWeights", "The stationary weights of `Correlated` inputs that drive a `Lif` neuron, with the output rate that they cause.")
            .details(
                "An input that fires the neuron is potentiated in full, beside the chance pairs of `IndependentWeights` with `EachPair`. \
                 The chance of that follows from the density of the potential, which each event is taken to move at once by the peak of \
                 its response. Both densities are iterated until they agree. That is rough: it gives far too low a rate where inputs are \
                 weak. It predicts `output_rate`, `mean`, `median`, `density` and `cumulative`, and with `rivals` also `rival_mean` and \
                 `rival_cumulative`. The neuron resets to rest, and its defaults are the paper's.",
            )
            .fields(Causal::FIELDS)
            .source("Matsubara & Uehara 2016, equations 17 to 19 and the appendix")
            .example(
                "\"theory\": CausalWeights(rate: \"5 Hz\", inputs: 100, together: 3, potentiation: \"1 pS\",\n    \
                 depression: 0.003, noise: 0.015, tau: \"20 ms\", slope: 0.2, offset: \"7 nS\")",
            ),
        read: read_causal,
    },
    Theory {
        doc: Doc::new("ScalingInSilence", "How `Scaling` multiplies the weights of a neuron that has stopped firing.")
            .details(
                "It predicts `log_growth`, the logarithm of the factor after `duration`, and its `course`. Well after `tau`, that grows \
                 like `gamma * target_rate * t^2 / 2`.",
            )
            .fields(Silence::FIELDS)
            .source("Matsubara & Uehara 2016, equations 4 and 5")
            .example(r#""theory": ScalingInSilence(target_rate: "5 Hz", tau: "100 s", beta: 4e-5, gamma: "1e-7 Hz", duration: "1 h")"#),
        read: read_silence,
    },
];

fn plasticity(stdp: &Stdp, fluctuations: &Fluctuations) -> Plasticity {
    Plasticity {
        potentiation: stdp.potentiation,
        depression: stdp.depression,
        noise: stdp.noise,
        tau: stdp.tau,
        slope: fluctuations.slope,
        offset: fluctuations.offset,
        per: fluctuations.per,
    }
}

impl Curves {
    /// The weights at which the curves of a density have their values.
    fn weights(&self, weight: Dim, density: Option<&Density>) -> Abscissa {
        let usual = || density.map_or(1.0, |density| density.quantile(0.99));
        let high = self.high.unwrap_or_else(usual);
        Abscissa::new("Weight", weight, spaced(0.0, high, CURVE_POINTS, false))
    }
}

fn describe(density: Option<&Density>, along: &Abscissa) -> [Prediction; 3] {
    let get = |function: fn(&Density, f64) -> f64, at| {
        density.map_or(f64::NAN, |density| function(density, at))
    };
    [
        Prediction::number("median", along.dim, get(Density::quantile, 0.5)),
        Prediction::curve("density", Dim::NONE / along.dim, along, |w| {
            get(Density::at, w)
        }),
        Prediction::curve("cumulative", Dim::NONE, along, |w| {
            get(Density::cumulative, w)
        }),
    ]
}

fn read_independent(fields: &Fields<'_>, _: &Scope<'_>) -> Option<Vec<Prediction>> {
    let weight = fields.get("potentiation").any_quantity()?.dim;
    let theory = Independent::from_fields(fields, weight)?;
    let rules = plasticity(&theory.stdp, &theory.fluctuations);
    let diffusion = rules.diffusion(theory.pairing, theory.rate_pre, theory.rate_post);
    let Some(density) = diffusion.density() else {
        return fields.whole().fail("these weights have no stationary distribution that can be worked out: they never move, never settle, or hardly spread");
    };
    let number =
        |name, value: Option<f64>| Prediction::number(name, weight, value.unwrap_or(f64::NAN));
    let mut predictions = vec![
        number("fixed_point", diffusion.fixed_point()),
        number("mean", diffusion.mean(&density)),
        number("sd", diffusion.sd(&density)),
    ];
    predictions.extend(describe(
        Some(&density),
        &theory.curves.weights(weight, Some(&density)),
    ));
    Some(predictions)
}

/// The inputs that the field `name` counts, of which an event fires the `count` that `together` gives.
fn group(name: &str, inputs: u64, together: Value<'_>, count: u64) -> Option<Group> {
    let most = inputs.min(MOST_TOGETHER);
    if count > most {
        return together.fail(format!(
            "an event fires at most {most} of the `{name}`, not {count}"
        ));
    }
    Some(Group {
        inputs: inputs as f64,
        together: count as u32,
    })
}

fn read_causal(fields: &Fields<'_>, _: &Scope<'_>) -> Option<Vec<Prediction>> {
    let theory = Causal::from_fields(fields, Dim::CONDUCTANCE)?;
    let (together, rivalling) = (fields.get("together"), fields.get("rivals_together"));
    let mut groups = vec![group("inputs", theory.inputs, together, theory.together)?];
    if let Some(rivals) = theory.rivals {
        groups.push(group("rivals", rivals, rivalling, theory.rivals_together)?);
    } else if let Some(stray) = fields.optional("rivals_together") {
        return stray.fail("`rivals_together` needs `rivals`");
    }
    let neuron = theory.neuron;
    if neuron.v_threshold <= neuron.v_rest || neuron.v_threshold >= neuron.v_excitatory {
        return fields
            .whole()
            .fail("`v_threshold` must lie between `v_rest` and `v_excitatory`");
    }
    let balance = neuron.balance(&plasticity(&theory.stdp, &theory.fluctuations), &groups);
    if balance.is_none() {
        fields
            .whole()
            .warn("this theory's weights and rate do not settle, so it predicts nothing");
    }
    let of_group = |group: usize| Some(&balance.as_ref()?.weights[group]);
    let mean = |name, group| {
        Prediction::number(
            name,
            Dim::CONDUCTANCE,
            of_group(group).map_or(f64::NAN, |density| density.mean_of(|w| w)),
        )
    };
    let rate = balance.as_ref().map_or(f64::NAN, |balance| balance.rate);
    let along = theory.curves.weights(Dim::CONDUCTANCE, of_group(0));
    let mut predictions = vec![
        Prediction::number("output_rate", Dim::RATE, rate),
        mean("mean", 0),
    ];
    predictions.extend(describe(of_group(0), &along));
    if groups.len() > 1 {
        let cumulative = |w| of_group(1).map_or(f64::NAN, |density| density.cumulative(w));
        predictions.extend([
            mean("rival_mean", 1),
            Prediction::curve("rival_cumulative", Dim::NONE, &along, cumulative),
        ]);
    }
    Some(predictions)
}

fn read_silence(fields: &Fields<'_>, _: &Scope<'_>) -> Option<Vec<Prediction>> {
    let Silence {
        controller,
        activity,
        integral,
        duration,
    } = Silence::from_fields(fields)?;
    let growth = |time| controller.log_growth_in_silence(activity, integral, time);
    let along = Abscissa::new(
        "Time",
        Dim::TIME,
        spaced(0.0, duration, CURVE_POINTS, false),
    );
    Some(vec![
        Prediction::number("log_growth", Dim::NONE, growth(duration)),
        Prediction::curve("course", Dim::NONE, &along, growth),
    ])
}
