//! `summary.json`.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use serde::{Serialize, Serializer};
use synecs_analysis::{Control, Ending, Format, Moments, Tally, Timings};
use synecs_core::plan::{Change, Network, Projection};
use synecs_core::{ReceptorKind, Saved, format_time, load_new};

use crate::load::scene::Scene;

pub(crate) const SUMMARY: &str = "summary.json";
/// The version of the result folder's format.
const VERSION: u32 = 1;
/// A conductance that reverses below this potential, in mV, is shown as inhibitory.
const INHIBITORY_REVERSAL: f64 = -55.0;

/// A verdict on a population's activity, and its details.
type Oddity = (String, String);

/// What is kept of a trial.
#[derive(Default)]
struct Trial {
    steps: u64,
    ending: Ending,
    /// For each population: its spikes, the steps that they were counted over, and what was odd.
    populations: Vec<(u64, u64, Option<Oddity>)>,
    weights: Vec<Moments>,
}
synecs_core::saved!(Trial {
    steps,
    ending,
    populations,
    weights
});

/// The trials that have ended. They are summed in their own order, not in that of their ending.
#[derive(Default)]
pub(crate) struct Trials {
    ended: BTreeMap<u32, Trial>,
    first: Option<Tally>,
}

impl Trials {
    pub fn add(&mut self, network: &Network, trial: u32, tally: Tally, steps: u64, ending: Ending) {
        let population = |index| {
            (
                tally.spikes(index).0,
                tally.spikes(index).1,
                tally
                    .oddity(network, index)
                    .map(|(verdict, details)| (verdict.into(), details)),
            )
        };
        let populations = (0..network.populations.len()).map(population).collect();
        let weights = tally
            .weights()
            .iter()
            .map(|weights| weights.moments)
            .collect();
        self.ended.insert(
            trial,
            Trial {
                steps,
                ending,
                populations,
                weights,
            },
        );
        if trial == 0 {
            self.first = Some(tally);
        }
    }

    /// Appends what is kept of a trial that has ended.
    pub fn save(&self, trial: u32, bytes: &mut Vec<u8>) {
        self.ended[&trial].save(bytes);
        if let (0, Some(tally)) = (trial, &self.first) {
            tally.save(bytes);
        }
    }

    /// Takes that up again.
    pub fn load(&mut self, network: &Network, trial: u32, bytes: &mut &[u8]) -> Option<()> {
        let kept = load_new(bytes)
            .filter(|kept: &Trial| kept.populations.len() == network.populations.len())?;
        self.ended.insert(trial, kept);
        if trial == 0 {
            let first = self.first.insert(Tally::new(network, true));
            first.resume(network, u64::MAX, bytes)?;
        }
        Some(())
    }

    pub fn is_interrupted(&self, network: &Network) -> bool {
        self.ended.len() < network.trials as usize
            || self
                .ended
                .values()
                .any(|trial| trial.ending == Ending::Interrupted)
    }

    fn mean(&self, of: impl Fn(&Trial) -> Option<f64>) -> Option<f64> {
        self.ended
            .values()
            .filter_map(of)
            .collect::<Moments>()
            .mean()
    }

    fn why_stopped(&self, network: &Network) -> Option<String> {
        if self.is_interrupted(network) {
            return Some("the run was interrupted".into());
        }
        let mut stops = self
            .ended
            .iter()
            .filter_map(|(number, trial)| match &trial.ending {
                Ending::Guard { step, cause } | Ending::Fault { step, cause } => {
                    Some((number, step, cause))
                }
                _ => None,
            });
        let (trial, step, cause) = stops.next()?;
        let time = format_time(*step as f64 * network.dt);
        Some(match (network.trials, stops.count() + 1) {
            (1, _) => format!("at {time}, {cause}"),
            (all, stopped) => {
                format!("at {time} in trial {trial}, {cause} ({stopped} of {all} trials stopped)")
            }
        })
    }

    fn notes(&self, network: &Network) -> Vec<String> {
        let mut found: BTreeMap<(usize, &str), (u32, &str, u32)> = BTreeMap::new();
        for (&number, trial) in &self.ended {
            for (index, (_, _, oddity)) in trial.populations.iter().enumerate() {
                if let Some((verdict, details)) = oddity {
                    found
                        .entry((index, verdict.as_str()))
                        .or_insert((number, details, 0))
                        .2 += 1;
                }
            }
        }
        let note = |((index, verdict), (first, details, count)): (
            (usize, &str),
            (u32, &str, u32),
        )| {
            let name = &network.populations[index].name;
            match network.trials {
                1 => format!("the population `{name}` {verdict}{details}"),
                all => format!(
                    "the population `{name}` {verdict} in {count} of {all} trials, first in trial {first}{details}"
                ),
            }
        };
        found.into_iter().map(note).collect()
    }
}

/// Writes a whole number without a fraction.
fn plain<S: Serializer>(value: &f64, serializer: S) -> Result<S::Ok, S::Error> {
    if value.fract() == 0.0 && value.abs() < 9e15 {
        serializer.serialize_i64(*value as i64)
    } else {
        serializer.serialize_f64(*value)
    }
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct PopulationSummary {
    pub size: u32,
    model: &'static str,
    source: bool,
    #[serde(serialize_with = "plain")]
    pub spikes: f64,
    #[serde(rename = "rate_Hz")]
    pub rate_hz: Option<f64>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct ProjectionSummary {
    from: String,
    to: String,
    inhibitory: bool,
    #[serde(serialize_with = "plain")]
    pub synapses: f64,
    pub mean_weight: Option<f64>,
    pub sd_weight: Option<f64>,
    pub unit: &'static str,
}

/// Counts and means are per trial, averaged over the trials.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Summary {
    version: u32,
    synecs: &'static str,
    title: String,
    complete: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stopped: Option<String>,
    seed: u64,
    trials: u32,
    dt_ms: f64,
    #[serde(serialize_with = "plain")]
    duration_ms: f64,
    #[serde(serialize_with = "plain")]
    pub simulated_ms: f64,
    pub build_s: f64,
    pub run_s: f64,
    pub threads: usize,
    pub simd: &'static str,
    params: IndexMap<String, String>,
    pub populations: IndexMap<String, PopulationSummary>,
    pub projections: IndexMap<String, ProjectionSummary>,
    systems: IndexMap<String, serde_json::Value>,
    changes: Vec<serde_json::Value>,
    recorders: IndexMap<String, serde_json::Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    overview: Option<serde_json::Value>,
    pub notes: Vec<String>,
}

/// A time in ms, without the float error of the product.
fn ms(network: &Network, steps: f64) -> f64 {
    format!("{:.13e}", steps * network.dt)
        .parse()
        .unwrap_or(f64::NAN)
}

impl Summary {
    pub fn new(
        scene: &Scene,
        format: Format,
        control: &Control<'_>,
        trials: &Trials,
        timings: &Timings,
    ) -> Self {
        let (network, stopped) = (&*scene.network, trials.why_stopped(&scene.network));
        let populations = network
            .populations
            .iter()
            .enumerate()
            .map(|(index, population)| {
                let rate = |trial: &Trial| {
                    let (spikes, steps, _) = trial.populations[index];
                    (steps > 0).then(|| {
                        1e3 * spikes as f64
                            / (ms(network, steps as f64) * f64::from(population.size))
                    })
                };
                let spikes = trials
                    .mean(|trial| Some(trial.populations[index].0 as f64))
                    .unwrap_or(0.0);
                let (size, model, source) =
                    (population.size, population.model_name, population.is_source);
                (
                    population.name.clone(),
                    PopulationSummary {
                        size,
                        model,
                        source,
                        spikes,
                        rate_hz: trials.mean(rate),
                    },
                )
            });
        let projections = network.projections.iter().enumerate();
        let systems = network.systems.iter().enumerate().map(|(index, system)| {
            let on = network.targets_of(system);
            (system.name.clone(), serde_json::json!({ "rule": system.rule_name, "on": on, "active_ms": active_times(network, index) }))
        });
        let changes = network.timeline.iter().filter(|action| action.at <= network.steps).filter_map(|action| match &action.change {
            Change::Set { param, to } => Some(serde_json::json!({ "at_ms": ms(network, action.at as f64), "param": param, "to": to.to_string() })),
            _ => None,
        });
        let recorders = scene.recorders.iter().map(|recorder| {
            let mut entry = serde_json::json!({ "kind": recorder.kind_name, "of": recorder.of, "file": recorder.file(format) });
            recorder.neurons().into_iter().for_each(|part| entry["ids"] = serde_json::json!([part.ids.start, part.ids.end]));
            recorder.variable.iter().for_each(|variable| entry["variable"] = variable.as_str().into());
            (recorder.name.clone(), entry)
        });
        Self {
            version: VERSION,
            synecs: env!("CARGO_PKG_VERSION"),
            title: scene.title.clone(),
            complete: stopped.is_none(),
            stopped,
            seed: network.seed,
            trials: network.trials,
            dt_ms: network.dt,
            duration_ms: ms(network, network.steps as f64),
            simulated_ms: ms(
                network,
                trials.mean(|trial| Some(trial.steps as f64)).unwrap_or(0.0),
            ),
            build_s: timings.build.as_secs_f64(),
            run_s: timings.run.as_secs_f64(),
            threads: control.layout.threads(),
            simd: control.width.name(),
            params: scene
                .params
                .names()
                .filter_map(|name| Some((name.into(), scene.params.get(name)?.to_string())))
                .collect(),
            populations: populations.collect(),
            projections: projections
                .map(|(index, projection)| {
                    (
                        projection.name.clone(),
                        summarize(network, trials, index, projection),
                    )
                })
                .collect(),
            systems: systems.collect(),
            changes: changes.collect(),
            recorders: recorders.collect(),
            overview: trials.first.as_ref().map(|tally| overview(network, tally)),
            notes: trials.notes(network),
        }
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("every key is text") + "\n"
    }
}

fn summarize(
    network: &Network,
    trials: &Trials,
    index: usize,
    projection: &Projection,
) -> ProjectionSummary {
    let reverses_low = matches!(projection.receptor, Some((_, ReceptorKind::Conductance(reversal))) if reversal < INHIBITORY_REVERSAL);
    let scaled = |value: Option<f64>| value.map(|value| value * projection.dim.scale());
    ProjectionSummary {
        from: network.populations[projection.from.population].name.clone(),
        to: network.populations[projection.to.population].name.clone(),
        inhibitory: projection.inhibitory || reverses_low,
        synapses: trials
            .mean(|trial| Some(trial.weights.get(index)?.count() as f64))
            .unwrap_or_else(|| projection.expected_synapses()),
        mean_weight: scaled(trials.mean(|trial| trial.weights.get(index)?.mean())),
        sd_weight: scaled(trials.mean(|trial| trial.weights.get(index)?.sd())),
        unit: projection.dim.unit(),
    }
}

/// From when until when a system is on.
fn active_times(network: &Network, index: usize) -> Vec<[f64; 2]> {
    let switches = network
        .timeline
        .iter()
        .filter_map(|action| match action.change {
            Change::Switch { system, enabled } if system == index && action.at < network.steps => {
                Some((action.at, enabled))
            }
            _ => None,
        });
    let (mut since, mut times) = (network.systems[index].enabled.then_some(0), Vec::new());
    for (at, enabled) in switches.chain([(network.steps, false)]) {
        if enabled {
            since.get_or_insert(at);
        } else if let Some(start) = since.take().filter(|&start| start < at) {
            times.push([start, at].map(|step| ms(network, step as f64)));
        }
    }
    times
}

/// Trial 0's rates over time and final weights, which the report shows whatever is recorded.
fn overview(network: &Network, tally: &Tally) -> serde_json::Value {
    let hertz = |index| {
        tally
            .rates(network, index)
            .iter()
            .map(|rate| (rate * 1e9).round() / 1e6)
            .collect::<Vec<_>>()
    };
    let rates: IndexMap<_, _> = network
        .populations
        .iter()
        .enumerate()
        .map(|(index, population)| (&population.name, hertz(index)))
        .collect();
    let histograms =
        network
            .projections
            .iter()
            .zip(tally.weights())
            .filter_map(|(projection, weights)| {
                let (edges, counts) = weights.histogram.as_ref()?;
                Some((
                    &projection.name,
                    serde_json::json!({ "edges": edges, "counts": counts }),
                ))
            });
    serde_json::json!({ "trial": 0, "bin_ms": ms(network, tally.bin() as f64), "rates_Hz": rates, "weights": histograms.collect::<IndexMap<_, _>>() })
}
