//! The system that advances every rate unit and its synapses, one trial after another.

use std::ops::Range;
use std::sync::Arc;

use synecs_core::plan::{Network, Population};
use synecs_core::{Column, Context, NetworkBuilder, Neurons, PopulationSystem, Synapses};

use super::circuit::{Bundle, Circuit, Layer, Slot};
use super::stepper::{CEILING, Stepper};
use super::units::{Activity, Given};
use super::{RateInput, RateUnit, feedforward_order};
use crate::rates::components::{HebbianFactor, HomeostaticFactor, KILO, PreciseWeight, Theta};
use crate::rates::rules::term_of;
use crate::rates::term::Law;

struct Units {
    population: usize,
    neurons: Neurons,
    activity: Activity,
    /// Each slot's column, and what turns that into the state's unit.
    slots: [(Slot, Column<f64>, f64); 4],
}

struct Links {
    projection: usize,
    synapses: Synapses,
    precise: Column<f64>,
    p: Option<Column<f64>>,
}

pub struct Integrator {
    network: Arc<Network>,
    populations: Vec<Units>,
    projections: Vec<Links>,
    order: Vec<usize>,
    /// The inputs' systems, since they may start later than this one.
    inputs: Vec<Given>,
    stepper: Stepper,
}

/// One trial's equations and state.
struct Loaded<'a> {
    circuit: Circuit<'a>,
    state: Vec<f64>,
    /// The rows of each projection's synapses.
    rows: Vec<Range<usize>>,
}

impl Integrator {
    pub fn new(builder: &mut NetworkBuilder<'_>) -> Self {
        let network = builder.network();
        let carries_rates = |population: usize| network.populations[population].carries_rates;
        let (mut populations, mut inputs, mut projections) = (Vec::new(), Vec::new(), Vec::new());
        for population in (0..network.populations.len()).filter(|&at| carries_rates(at)) {
            let activity = Activity::new(builder, population);
            let theta = builder.add_to_neurons::<Theta>(population);
            let h = builder.add_to_neurons::<HomeostaticFactor>(population);
            populations.push(Units {
                population,
                neurons: builder.neurons(population),
                activity,
                slots: [
                    (Slot::Theta, theta, KILO),
                    (Slot::Factor, h, 1.0),
                    (Slot::Rate, activity.rates, KILO),
                    (Slot::Expected, activity.expected, 1.0),
                ],
            });
            if network.populations[population].is_source {
                inputs.push(Given::new(builder, population));
            }
        }
        for (projection, plan) in network.projections.iter().enumerate() {
            let has_factors = network.systems.iter().any(|system| {
                let law = term_of(system.fields()).map(|term| &term.law);
                matches!(law, Some(Law::TwoFactorHebbian { .. }))
                    && system.projections.contains(&projection)
            });
            projections.extend(carries_rates(plan.to.population).then(|| Links {
                projection,
                synapses: builder.synapses(projection),
                precise: builder.add_to_synapses::<PreciseWeight>(projection),
                p: has_factors.then(|| builder.add_to_synapses::<HebbianFactor>(projection)),
            }));
        }
        let follows_at_once = |population: usize| {
            let unit = network.populations[population].fields().downcast_ref();
            unit.is_some_and(|unit: &RateUnit| unit.tau.is_none())
        };
        let all: Vec<_> = network.projections.iter().collect();
        let order = feedforward_order(network.populations.len(), &all, follows_at_once);
        Self {
            order: order.expect("a loop without a lag is refused at load"),
            network,
            populations,
            projections,
            inputs,
            stepper: Stepper::default(),
        }
    }

    fn trials(&self) -> usize {
        let neurons = &self.populations[0].neurons;
        neurons.rows() / neurons.size() as usize
    }

    /// A layer for each population, which is empty for one that spikes.
    fn layers<'c>(&self, context: &'c Context) -> Vec<Layer<'c>> {
        let mut first = 0;
        let layer = |(at, plan): (usize, &Population)| {
            let fields = context.fields_at(at).0;
            let input = fields.downcast_ref::<RateInput>();
            let covariance = input.map_or(0.0, |input| input.covariance);
            let size = if plan.carries_rates { plan.size } else { 0 } as usize;
            first += size;
            Layer {
                units: first - size..first,
                response: fields.downcast_ref().copied(),
                covariance,
                variance: covariance,
                ..Layer::default()
            }
        };
        self.network
            .populations
            .iter()
            .enumerate()
            .map(layer)
            .collect()
    }

    /// Reads a trial from its components. With `every_threshold`, disabled ones count too.
    fn load<'c>(&self, context: &'c Context, trial: usize, every_threshold: bool) -> Loaded<'c> {
        let mut circuit = Circuit {
            layers: self.layers(context),
            order: self.order.clone(),
            slowing: 1.0,
            ..Circuit::default()
        };
        let (mut state, mut rows) = (Vec::new(), Vec::new());
        for links in &self.projections {
            let plan = &self.network.projections[links.projection];
            let (from, to) = (plan.from.population, plan.to.population);
            let (sources, targets) = (&circuit.layers[from].units, &circuit.layers[to].units);
            let weights = context.read(links.synapses.weights());
            let precise = context.read(links.precise);
            let (target_rows, first, mut end) =
                (links.synapses.target_rows(context), state.len(), 0);
            for (synapses, pre) in links.synapses.of_trial(context, trial as u32) {
                end = synapses.end;
                for synapse in synapses {
                    let post = target_rows[synapse] as usize - trial * targets.len();
                    let link = (sources.start + pre as usize, targets.start + post);
                    circuit.links.push(link);
                    // Another rule or a program may have changed the weight.
                    let (w, precise) = (weights[synapse], precise[synapse]);
                    state.push(if precise as f32 == w {
                        precise
                    } else {
                        w.into()
                    });
                }
            }
            rows.push(end - (state.len() - first)..end);
            let bundle = Bundle::new(from, to, first..state.len(), plan.inhibitory);
            circuit.bundles.push(bundle);
            for (at, system) in self.network.systems.iter().enumerate() {
                let (fields, is_enabled) = context.fields_at(self.network.populations.len() + at);
                if system.projections.contains(&links.projection)
                    && let Some(term) = term_of(fields)
                    && (is_enabled || (every_threshold && term.is_threshold()))
                {
                    circuit.add(circuit.bundles.len() - 1, term);
                }
            }
        }
        state.resize(circuit.size(), 0.0);
        for units in &self.populations {
            let range = &circuit.layers[units.population].units;
            for (slot, column, scale) in units.slots {
                let values = &context.read(column)[trial * range.len()..];
                for (unit, value) in range.clone().zip(values) {
                    state[circuit.place(unit, slot)] = value * scale;
                }
            }
        }
        Loaded {
            circuit,
            state,
            rows,
        }
    }

    fn store(&mut self, context: &Context, trial: usize, loaded: Loaded<'_>) {
        let Loaded {
            circuit,
            mut state,
            rows,
        } = loaded;
        circuit.find_rates(&state, &mut self.stepper.scratch);
        for units in &self.populations {
            let layer = &circuit.layers[units.population];
            if layer.response.is_none() {
                continue;
            }
            for unit in layer.units.clone() {
                state[circuit.place(unit, Slot::Rate)] = self.stepper.scratch.rates[unit];
            }
            for (slot, column, scale) in units.slots {
                let values = &mut context.write(column)[trial * layer.units.len()..];
                for (unit, value) in layer.units.clone().zip(values) {
                    *value = state[circuit.place(unit, slot)] / scale;
                }
            }
        }
        for ((links, bundle), rows) in self.projections.iter().zip(&circuit.bundles).zip(rows) {
            let mut weights = context.write(links.synapses.weights());
            let mut precise = context.write(links.precise);
            let mut p = links.p.map(|p| context.write(p));
            for (synapse, link) in rows.zip(bundle.links.clone()) {
                let w = state[link];
                (weights[synapse], precise[synapse]) = (w as f32, w);
                if let Some(p) = &mut p {
                    p[synapse] = w / state[circuit.place(circuit.links[link].1, Slot::Factor)];
                }
            }
        }
    }

    /// The name of the population with the highest rate.
    fn fastest(&self, circuit: &Circuit<'_>) -> &str {
        let highest = |units: &&Units| {
            let rates = &self.stepper.scratch.rates[circuit.layers[units.population].units.clone()];
            rates.iter().copied().fold(0.0, f64::max)
        };
        let populations = self.populations.iter();
        let fastest = populations.max_by(|a, b| highest(a).total_cmp(&highest(b)));
        fastest.map_or("", |units| units.neurons.name())
    }
}

impl PopulationSystem for Integrator {
    fn start(&mut self, context: &Context) {
        self.inputs
            .iter_mut()
            .for_each(|input| input.retune(context));
        for units in &self.populations {
            context
                .write(units.slots[Slot::Factor as usize].1)
                .fill(1.0);
        }
        for trial in 0..self.trials() {
            let mut loaded = self.load(context, trial, true);
            let Loaded { circuit, state, .. } = &mut loaded;
            circuit.rest_thresholds(state, &mut self.stepper.scratch, true);
            self.store(context, trial, loaded);
        }
    }

    fn advance(&mut self, context: &Context, _: &mut Vec<u32>) {
        for trial in 0..self.trials() {
            if context.has_ended(trial) {
                continue;
            }
            let mut loaded = self.load(context, trial, false);
            let Loaded { circuit, state, .. } = &mut loaded;
            circuit.find_rates(state, &mut self.stepper.scratch);
            // The step before ended at the ceiling, so that a guard could be the first to see it.
            if self.stepper.has_run_away() {
                let (name, ceiling) = (self.fastest(circuit), CEILING / KILO);
                context.fail(trial, || {
                    format!("the rate of `{name}` ran away, past {ceiling} kHz")
                });
            } else if self.stepper.advance(circuit, state, context.dt() / KILO) {
                self.store(context, trial, loaded);
            } else {
                context.fail(trial, || {
                    "the rate equations could not be followed through a step: a value is not finite, \
                     or `dt` is far too long"
                        .into()
                });
            }
        }
        for units in &self.populations {
            units.activity.count(context);
        }
    }
}
