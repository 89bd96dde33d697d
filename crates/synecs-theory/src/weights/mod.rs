//! The Fokker-Planck theory of soft-bounded STDP and intrinsic fluctuations, as a scene names it.
//!
//! `scenes/intrinsic-fluctuations/` uses it.

mod causal;
mod density;
mod independent;

use synecs_analysis::{Abscissa, Prediction, Scope, Theory, spaced};
use synecs_scene::{Dim, Doc, Field, Fields};

use self::causal::{Group, Neuron};
use self::density::Density;
use self::independent::{Controller, Pairing, Plasticity};

const CURVE_POINTS: u64 = 201;
/// Each further member of an event costs a convolution in every round.
const MOST_TOGETHER: u64 = 100;

const POTENTIATION: Field = Field::required(
    "potentiation",
    "the weight's",
    "The rise for a pair without lag.",
);
const DEPRESSION: Field = Field::required(
    "depression",
    "number",
    "The fall for such a pair, as a share of the weight.",
);
const NOISE: Field = Field::with_default("noise", "number", "0", "As in `Stdp`.");
const TAU: Field = Field::required("tau", "time", "The time constant of both traces.");
const SLOPE: Field = Field::with_default("slope", "number", "0", "As in `Fluctuations`.");
const OFFSET: Field = Field::with_default("offset", "the weight's", "0", "The same.");
const PER: Field = Field::with_default("per", "time", "\"1 day\"", "The same.");
const HIGH: Field = Field::optional(
    "high",
    "the weight's",
    "Where the curves end; without it, at the 99th percentile.",
);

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
            .fields(&[
                Field::required("rate_pre", "rate", "The presynaptic rate."),
                Field::required("rate_post", "rate", "The postsynaptic rate."),
                POTENTIATION,
                DEPRESSION,
                NOISE,
                TAU,
                Field::with_default(
                    "pairing",
                    "`AllToAll`, `Nearest` or `EachPair`",
                    "AllToAll",
                    "As in `Stdp`. `EachPair` is the paper's form: all pairs count, and each draws its own noise.",
                ),
                SLOPE,
                OFFSET,
                PER,
                HIGH,
            ])
            .source("van Rossum, Bi & Turrigiano 2000; Matsubara & Uehara 2016, equations 11 to 16")
            .example(
                "\"theory\": IndependentWeights(rate_pre: \"5 Hz\", rate_post: \"5 Hz\", potentiation: \"1 pS\",\n    \
                 depression: 0.003, noise: 0.015, tau: \"20 ms\", slope: 0.2, offset: \"7 nS\")",
            ),
        read: read_independent,
    },
    Theory {
        doc: Doc::new("CausalWeights", "The same for `Correlated` inputs that drive a `Lif` neuron, with the output rate that they cause.")
            .details(
                "An input that fires the neuron is potentiated in full, beside the chance pairs of `IndependentWeights` with `EachPair`. \
                 The chance of that follows from the density of the potential, which each event is taken to move at once by the peak of \
                 its response. Both densities are iterated until they agree. That is rough: it gives far too low a rate where inputs are \
                 weak. It predicts `output_rate`, `mean`, `median`, `density` and `cumulative`, and with `rivals` also `rival_mean` and \
                 `rival_cumulative`. The neuron resets to rest, and its defaults are the paper's.",
            )
            .fields(&[
                Field::required("rate", "rate", "The rate of every input."),
                Field::required("inputs", "count", "The excitatory inputs."),
                Field::required("together", "count", "How many of them each event fires, at most 100."),
                Field::optional("rivals", "count", "Further excitatory inputs."),
                Field::with_default("rivals_together", "count", "1", "How many of those each event fires."),
                POTENTIATION,
                DEPRESSION,
                NOISE,
                TAU,
                SLOPE,
                OFFSET,
                PER,
                Field::with_default("inhibitory_inputs", "count", "25", "Independent inputs of a fixed weight."),
                Field::with_default("inhibitory_weight", "conductance", "\"4 nS\"", "That weight."),
                Field::with_default("tau_m", "time", "\"20 ms\"", "As the neuron's."),
                Field::with_default("capacitance", "capacitance", "\"200 pF\"", "The same."),
                Field::with_default("v_rest", "voltage", "\"-60 mV\"", "The same."),
                Field::with_default("v_threshold", "voltage", "\"-50 mV\"", "The same."),
                Field::with_default("tau_synapse", "time", "\"5 ms\"", "The time constant of both conductances."),
                Field::with_default("v_excitatory", "voltage", "\"0 mV\"", "The excitatory reversal potential."),
                Field::with_default("v_inhibitory", "voltage", "\"-70 mV\"", "The inhibitory one."),
                Field::with_default("leak", "true or false", "true", "Whether the potential relaxes between events. The paper's equation A10 leaves that out."),
                HIGH,
            ])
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
            .fields(&[
                Field::required("target_rate", "rate", "As the rule's."),
                Field::required("tau", "time", "The same."),
                Field::required("beta", "number", "The same."),
                Field::required("gamma", "rate", "The same."),
                Field::with_default("activity", "rate", "0", "The rule's variable when the silence starts."),
                Field::with_default("integral", "number", "0", "The same."),
                Field::required("duration", "time", "The length of the silence."),
            ])
            .source("Matsubara & Uehara 2016, equations 4 and 5")
            .example(r#""theory": ScalingInSilence(target_rate: "5 Hz", tau: "100 s", beta: 4e-5, gamma: "1e-7 Hz", duration: "1 h")"#),
        read: read_silence,
    },
];

fn read_rules(fields: &Fields<'_>, weight: Dim) -> Option<Plasticity> {
    let positive = |name, dim| fields.get(name).positive().quantity(dim);
    let size = |name, dim| fields.get(name).non_negative().quantity(dim);
    Some(Plasticity {
        potentiation: positive("potentiation", weight)?,
        depression: positive("depression", Dim::NONE)?,
        noise: size("noise", Dim::NONE)?,
        tau: positive("tau", Dim::TIME)?,
        slope: size("slope", Dim::NONE)?,
        offset: size("offset", weight)?,
        per: positive("per", Dim::TIME)?,
    })
}

/// The weights at which the curves of a density have their values.
fn read_weights(fields: &Fields<'_>, weight: Dim, density: Option<&Density>) -> Option<Abscissa> {
    let high = match fields.optional("high") {
        Some(high) => high.positive().quantity(weight)?,
        None => density.map_or(1.0, |density| density.quantile(0.99)),
    };
    Some(Abscissa::new(
        "Weight",
        weight,
        spaced(0.0, high, CURVE_POINTS, false),
    ))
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
    let rate = |name| fields.get(name).non_negative().quantity(Dim::RATE);
    let pairings = [
        ("AllToAll", Pairing::AllToAll),
        ("Nearest", Pairing::Nearest),
        ("EachPair", Pairing::EachPair),
    ];
    let (pairing, weight) = (
        fields.get("pairing").choice(&pairings),
        fields.get("potentiation").any_quantity()?.dim,
    );
    let diffusion =
        read_rules(fields, weight)?.diffusion(pairing?, rate("rate_pre")?, rate("rate_post")?);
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
        &read_weights(fields, weight, Some(&density))?,
    ));
    Some(predictions)
}

fn read_group(fields: &Fields<'_>, inputs: &str, together: &str) -> Option<Group> {
    let (size, together) = (fields.get(inputs).positive().count()?, fields.get(together));
    let most = size.min(MOST_TOGETHER);
    match together.positive().count()? {
        count if count > most => together.fail(format!(
            "an event fires at most {most} of the `{inputs}`, not {count}"
        )),
        count => Some(Group {
            inputs: size as f64,
            together: count as u32,
        }),
    }
}

fn read_neuron(fields: &Fields<'_>) -> Option<Neuron> {
    let positive = |name, dim| fields.get(name).positive().quantity(dim);
    let voltage = |name| fields.get(name).quantity(Dim::VOLTAGE);
    let tau_m = positive("tau_m", Dim::TIME)?;
    let neuron = Neuron {
        tau_m,
        tau_synapse: positive("tau_synapse", Dim::TIME)?,
        leak_conductance: positive("capacitance", Dim::CAPACITANCE)? / tau_m,
        v_rest: voltage("v_rest")?,
        v_threshold: voltage("v_threshold")?,
        v_excitatory: voltage("v_excitatory")?,
        v_inhibitory: voltage("v_inhibitory")?,
        rate: positive("rate", Dim::RATE)?,
        inhibitory_inputs: fields.get("inhibitory_inputs").count()? as f64,
        inhibitory_weight: fields
            .get("inhibitory_weight")
            .non_negative()
            .quantity(Dim::CONDUCTANCE)?,
        leaks: fields.get("leak").boolean()?,
    };
    if neuron.v_threshold <= neuron.v_rest || neuron.v_threshold >= neuron.v_excitatory {
        return fields
            .whole()
            .fail("`v_threshold` must lie between `v_rest` and `v_excitatory`");
    }
    Some(neuron)
}

fn read_causal(fields: &Fields<'_>, _: &Scope<'_>) -> Option<Vec<Prediction>> {
    let mut groups = vec![read_group(fields, "inputs", "together")?];
    match (
        fields.optional("rivals"),
        fields.optional("rivals_together"),
    ) {
        (Some(_), _) => groups.push(read_group(fields, "rivals", "rivals_together")?),
        (None, Some(stray)) => return stray.fail("`rivals_together` needs `rivals`"),
        (None, None) => {}
    }
    let (neuron, rules) = (read_neuron(fields), read_rules(fields, Dim::CONDUCTANCE));
    let balance = neuron?.balance(&rules?, &groups);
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
    let along = read_weights(fields, Dim::CONDUCTANCE, of_group(0))?;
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
    let rate = |name| fields.get(name).non_negative().quantity(Dim::RATE);
    let time = |name| fields.get(name).positive().quantity(Dim::TIME);
    let controller = Controller {
        target_rate: rate("target_rate")?,
        tau: time("tau")?,
        beta: fields.get("beta").number()?,
        gamma: fields.get("gamma").quantity(Dim::RATE)?,
    };
    let (activity, integral, duration) = (
        rate("activity")?,
        fields.get("integral").number()?,
        time("duration")?,
    );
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
