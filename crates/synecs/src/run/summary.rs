//! What is kept of each trial, and the summary that is made of that.

use std::collections::BTreeMap;

use synecs_analysis::{Control, Ending, Moments, Recorder, Tally, Timings};
use synecs_core::plan::{Change, Network};
use synecs_core::{ReceptorKind, Saved, format_time, load_new};
use synecs_tables::Format;
use synecs_tables::results::{self, Histogram, Overview, ParamValue, Rates, Summary};

use crate::load::scene::Scene;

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

    /// Takes up what [`Self::save`] wrote of a trial.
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

/// A time in ms, without the float error of the product.
fn ms(network: &Network, steps: f64) -> f64 {
    format!("{:.13e}", steps * network.dt)
        .parse()
        .unwrap_or(f64::NAN)
}

pub(crate) fn summarize(
    scene: &Scene,
    format: Format,
    control: &Control<'_>,
    trials: &Trials,
    timings: &Timings,
) -> Summary {
    let (network, stopped) = (&*scene.network, trials.why_stopped(&scene.network));
    let steps = trials.mean(|trial| Some(trial.steps as f64));
    let param = |name: &str| Some((name.into(), ParamValue(scene.params.get(name)?.to_string())));
    let recorders = scene.recorders.iter();
    Summary {
        version: results::VERSION,
        synecs: Some(env!("CARGO_PKG_VERSION").into()),
        title: Some(scene.title.clone()),
        complete: stopped.is_none(),
        stopped,
        seed: network.seed,
        trials: Some(network.trials as usize),
        dt_ms: Some(network.dt),
        duration_ms: Some(ms(network, network.steps as f64)),
        simulated_ms: ms(network, steps.unwrap_or(0.0)),
        build_s: Some(timings.build.as_secs_f64()),
        run_s: Some(timings.run.as_secs_f64()),
        threads: Some(control.layout.threads()),
        simd: Some(control.width.name().into()),
        params: scene.params.names().filter_map(param).collect(),
        populations: (0..network.populations.len())
            .map(|index| population(network, trials, index))
            .collect(),
        projections: (0..network.projections.len())
            .map(|index| projection(network, trials, index))
            .collect(),
        systems: (0..network.systems.len())
            .map(|index| system(network, index))
            .collect(),
        changes: changes(network),
        recorders: Some(recorders.map(|own| recorder(own, format)).collect()),
        overview: trials.first.as_ref().map(|tally| overview(network, tally)),
        notes: trials.notes(network),
    }
}

fn population(network: &Network, trials: &Trials, index: usize) -> (String, results::Population) {
    let population = &network.populations[index];
    let rate = |trial: &Trial| {
        let (spikes, steps, _) = trial.populations[index];
        (steps > 0)
            .then(|| 1e3 * spikes as f64 / (ms(network, steps as f64) * f64::from(population.size)))
    };
    let spikes = trials.mean(|trial| Some(trial.populations[index].0 as f64));
    let entry = results::Population {
        size: population.size as usize,
        model: population.model_name.into(),
        source: population.is_source,
        spikes: Some(spikes.unwrap_or(0.0)),
        rate_hz: trials.mean(rate),
    };
    (population.name.clone(), entry)
}

fn projection(network: &Network, trials: &Trials, index: usize) -> (String, results::Projection) {
    let projection = &network.projections[index];
    let reverses_low = matches!(projection.receptor, Some((_, ReceptorKind::Conductance(reversal))) if reversal < INHIBITORY_REVERSAL);
    let scaled = |value: Option<f64>| value.map(|value| value * projection.dim.scale());
    let synapses = trials.mean(|trial| Some(trial.weights.get(index)?.count() as f64));
    let entry = results::Projection {
        from: network.populations[projection.from.population].name.clone(),
        to: network.populations[projection.to.population].name.clone(),
        inhibitory: projection.inhibitory || reverses_low,
        synapses: Some(synapses.unwrap_or_else(|| projection.expected_synapses())),
        mean_weight: scaled(trials.mean(|trial| trial.weights.get(index)?.mean())),
        sd_weight: scaled(trials.mean(|trial| trial.weights.get(index)?.sd())),
        unit: projection.dim.unit().into(),
    };
    (projection.name.clone(), entry)
}

fn system(network: &Network, index: usize) -> (String, results::System) {
    let system = &network.systems[index];
    let targets = network.targets_of(system).into_iter();
    let entry = results::System {
        rule: system.rule_name.into(),
        on: targets.map(String::from).collect(),
        active_ms: Some(active_times(network, index)),
    };
    (system.name.clone(), entry)
}

fn changes(network: &Network) -> Vec<results::Change> {
    let actions = network.timeline.iter();
    let within = actions.filter(|action| action.at <= network.steps);
    let changes = within.filter_map(|action| match &action.change {
        Change::Set { param, to } => Some(results::Change {
            at_ms: ms(network, action.at as f64),
            param: param.clone(),
            to: ParamValue(to.to_string()),
        }),
        _ => None,
    });
    changes.collect()
}

fn recorder(recorder: &Recorder, format: Format) -> (String, results::Recorder) {
    let entry = results::Recorder {
        kind: Some(recorder.kind_name.into()),
        of: Some(recorder.of.clone()),
        file: Some(format.file(&recorder.name)),
        ids: (recorder.neurons()).map(|part| [part.ids.start, part.ids.end]),
        variable: recorder.variable.clone(),
    };
    (recorder.name.clone(), entry)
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
fn overview(network: &Network, tally: &Tally) -> Overview {
    let mut overview = Overview {
        bin_ms: ms(network, tally.bin() as f64),
        ..Overview::default()
    };
    for (index, population) in network.populations.iter().enumerate() {
        let rates = tally.rates(network, index);
        let hertz = rates.iter().map(|rate| (rate * 1e9).round() / 1e6);
        (overview.rates).insert(population.name.clone(), Rates(hertz.collect()));
    }
    for (projection, weights) in network.projections.iter().zip(tally.weights()) {
        if let Some((edges, counts)) = &weights.histogram {
            let histogram = Histogram {
                edges: edges.clone(),
                counts: counts.iter().map(|&count| count as f64).collect(),
            };
            overview.weights.insert(projection.name.clone(), histogram);
        }
    }
    overview
}
