//! A scene reduced to one unit for each population and one weight for each projection.

use std::cell::RefCell;

use synecs_core::Linear;
use synecs_core::plan::{Population, Projection};
use synecs_plasticity::rates::{
    Bundle, Circuit, KILO, Layer, Parts, RateInput, RateUnit, Scratch, Slot, feedforward_order,
    term_of,
};
use synecs_scene::{Dim, Distribution};

/// One of the mean field's variables.
#[derive(Clone)]
pub struct Coordinate {
    /// Such as `ff.w` or `cell.theta`.
    pub name: String,
    /// Its dimension. A rate is in Hz.
    pub dim: Dim,
    /// Its place in the circuit's state.
    pub(super) place: usize,
    /// What it is of a unit. A weight is none of that.
    pub(super) slot: Option<Slot>,
    pub(super) bounds: (f64, f64),
    /// A typical value, which is not 0.
    pub(super) scale: f64,
}

/// The equations of a scene's mean weights and slow variables, with the params and switches that
/// it starts with. Times are in seconds, and rates in Hz.
pub struct MeanField<'a> {
    /// The weights come first.
    pub coordinates: Vec<Coordinate>,
    /// The name of the neuron whose rate is reported.
    pub neuron: &'a str,
    /// The time constant of the first rule that moves weights, Hebbian ones before others.
    pub hebbian_tau: f64,
    /// The time constant of the neuron's sliding threshold or homeostatic factor.
    pub homeostatic_tau: Option<f64>,
    pub(super) circuit: Circuit<'a>,
    /// The whole state at the start.
    state: Vec<f64>,
    unit: usize,
    /// A state, its derivative, and what that needs.
    work: RefCell<(Vec<f64>, Vec<f64>, Scratch)>,
}

/// The faces of the weights' bounds, which are all searched, grow exponentially with their number.
const MOST_WEIGHTS: usize = 6;
pub const MOST_COORDINATES: usize = 16;

fn layer<'a>(population: &Population, at: usize) -> Result<Layer<'a>, String> {
    let (name, fields) = (&population.name, population.fields());
    let mut layer = Layer {
        units: at..at + 1,
        response: fields.downcast_ref().copied(),
        ..Layer::default()
    };
    if let Some(Linear::Response { gain, baseline, .. }) = population.linear {
        layer.response = Some(RateUnit {
            gain,
            baseline: baseline * KILO,
            tau: None,
        });
    } else if let Some(input) = fields.downcast_ref::<RateInput>() {
        (layer.covariance, layer.variance) = (input.covariance, input.covariance);
    } else if let Some((rate, correlation)) = input_statistics(population) {
        layer.variance = rate.mean() * KILO;
        layer.covariance = layer.variance * correlation;
    } else if layer.response.is_none() {
        return Err(format!(
            "`{name}` is a `{}`, and only `RateUnit`, `LinearPoisson`, `RateInput`, `Poisson` and `Correlated` have a mean field",
            population.model_name
        ));
    }
    if !population.background.is_empty() {
        return Err(format!(
            "`{name}` has a `background`; give it a `baseline` instead"
        ));
    }
    Ok(layer)
}

/// For steady Poisson sources: their rates in kHz, and the mean correlation of two of them.
fn input_statistics(population: &Population) -> Option<(Distribution, f64)> {
    match &population.linear {
        Some(Linear::Input { rate, correlation }) => Some((rate.clone(), *correlation)),
        _ => None,
    }
}

/// An input's rate; a neuron's is 0 here.
fn given_rate(population: &Population) -> Result<f64, String> {
    let input = population.fields().downcast_ref::<RateInput>();
    let rate = input.map(|input| input.rate.clone());
    match rate.or_else(|| Some(input_statistics(population)?.0)) {
        None => Ok(0.0),
        Some(Distribution::Constant(rate)) => Ok(rate * KILO),
        Some(_) => Err(format!(
            "the rates of `{}` differ; give each rate a population of its own",
            population.name
        )),
    }
}

fn check(projection: &Projection, parts: &Parts<'_>) -> Result<(), String> {
    let [from, to] = [&projection.from, &projection.to].map(|p| parts.populations[p.population]);
    let is_correlated = input_statistics(from).is_some_and(|(_, correlation)| correlation > 0.0);
    let fault = if to.is_source {
        "ends on a source"
    } else if projection.to.ids.len() != to.size as usize {
        "ends on only a part of its population"
    } else if is_correlated && projection.from.ids.len() != from.size as usize {
        "starts at only a part of a correlated population"
    } else if projection.release_probability < 1.0 || projection.dendritic_delay > 0 {
        "has a `release_probability` or a `dendritic_delay`"
    } else {
        return Ok(());
    };
    Err(format!("`{}` {fault}", projection.name))
}

/// Whether each population is one of the `first`, or feeds one.
fn upstream(parts: &Parts<'_>, first: impl Iterator<Item = usize>) -> Vec<bool> {
    let (mut is_found, mut waiting) = (vec![false; parts.populations.len()], Vec::from_iter(first));
    while let Some(population) = waiting.pop() {
        if !std::mem::replace(&mut is_found[population], true) {
            let inputs = parts
                .projections
                .iter()
                .filter(|p| p.to.population == population);
            waiting.extend(inputs.map(|projection| projection.from.population));
        }
    }
    is_found
}

impl<'a> MeanField<'a> {
    /// Whether a scene has any of the rules that the analysis is about.
    pub fn concerns(parts: &Parts<'_>) -> bool {
        parts
            .systems
            .iter()
            .any(|system| term_of(system.fields()).is_some())
    }

    /// The mean field of all that feeds the target of a projection, by default the first that
    /// learns. An error says what is not covered.
    pub fn new(parts: &Parts<'a>, of: Option<usize>) -> Result<Self, String> {
        let learns = |projection: &usize| {
            parts.systems.iter().any(|system| {
                let term = term_of(system.fields()).filter(|term| !term.is_threshold());
                system.enabled && term.is_some() && system.projections.contains(projection)
            })
        };
        let of = of.or_else(|| (0..parts.projections.len()).find(learns)).filter(learns).ok_or(
            "no enabled system with a rate equation, such as `Hebbian` or `Bcm`, moves the weights",
        )?;
        let unit = parts.projections[of].to.population;
        let is_included = upstream(parts, std::iter::once(unit));
        let mut chosen: Vec<_> = (0..parts.projections.len())
            .filter(|&at| is_included[parts.projections[at].to.population])
            .collect();
        chosen.sort_by_key(|&at| at != of);
        let (mut circuit, mut state) = wire(parts, &is_included, &chosen)?;

        // A disabled threshold still has its first value.
        let mut starting = circuit.clone();
        for system in &parts.systems {
            let is_on = |&(_, at): &(usize, &usize)| system.projections.contains(at);
            let bundles: Vec<_> = chosen.iter().enumerate().filter(is_on).collect();
            let is_on_neurons = system.projections.is_empty()
                && system.populations.iter().any(|&at| is_included[at]);
            let Some(term) = term_of(system.fields()) else {
                if system.enabled && (is_on_neurons || !bundles.is_empty()) {
                    return Err(format!(
                        "`{}` is a `{}`, which has no rate equation; `--off` leaves a system out",
                        system.name, system.rule_name
                    ));
                }
                continue;
            };
            for (bundle, _) in bundles {
                starting.add(bundle, term);
                if system.enabled {
                    circuit.add(bundle, term);
                }
            }
        }
        circuit.clip(&mut state);
        starting.rest_thresholds(&mut state, &mut Scratch::default(), true);

        let terms = || circuit.bundles[0].terms.iter();
        let hebbian = terms().find(|term| term.is_hebbian()).or(terms().next());
        let layer = &circuit.layers[unit];
        Ok(Self {
            coordinates: coordinates(parts, &chosen, &circuit, &state)?,
            neuron: &parts.populations[unit].name,
            hebbian_tau: hebbian.map_or(1.0, |term| term.tau),
            homeostatic_tau: layer.threshold.or(layer.factor).map(|term| term.tau),
            work: RefCell::new((state.clone(), state.clone(), Scratch::default())),
            circuit,
            state,
            unit,
        })
    }

    /// The homeostatic time constant over the Hebbian one.
    pub fn ratio(&self) -> Option<f64> {
        Some(self.homeostatic_tau? / self.hebbian_tau)
    }

    /// This mean field with every homeostatic time constant multiplied. At 0, thresholds follow at once.
    pub(super) fn slowed(&self, slowing: f64) -> Self {
        Self {
            coordinates: self.coordinates.clone(),
            circuit: Circuit {
                slowing,
                ..self.circuit.clone()
            },
            state: self.state.clone(),
            work: RefCell::new((self.state.clone(), self.state.clone(), Scratch::default())),
            ..*self
        }
    }

    /// The coordinates' first values.
    pub fn start(&self) -> Vec<f64> {
        self.gather(&self.state).collect()
    }

    fn gather(&self, state: &[f64]) -> impl Iterator<Item = f64> {
        self.coordinates
            .iter()
            .map(|coordinate| state[coordinate.place])
    }

    /// Does something with the whole state, at these values of the coordinates.
    fn at<R>(
        &self,
        values: &[f64],
        act: impl FnOnce(&mut [f64], &mut [f64], &mut Scratch) -> R,
    ) -> R {
        let (state, change, scratch) = &mut *self.work.borrow_mut();
        for (Coordinate { place, bounds, .. }, value) in self.coordinates.iter().zip(values) {
            state[*place] = value.clamp(bounds.0, bounds.1);
        }
        act(state, change, scratch)
    }

    /// The coordinates' derivatives. Unless `is_free`, a weight stops at its bounds.
    pub(super) fn derive(&self, values: &[f64], is_free: bool, slopes: &mut [f64]) {
        self.at(values, |state, change, scratch| {
            match is_free {
                true => self.circuit.derive_freely(state, change, scratch),
                false => self.circuit.derive(state, change, scratch),
            }
            for (slope, found) in slopes.iter_mut().zip(self.gather(change)) {
                *slope = found;
            }
        });
    }

    /// The neuron's rate.
    pub(super) fn rate(&self, values: &[f64]) -> f64 {
        self.at(values, |state, _, scratch| {
            self.circuit.find_rates(state, scratch);
            scratch.rates[self.unit]
        })
    }

    /// The values with each threshold at rest.
    pub(super) fn rested(&self, values: &[f64]) -> Vec<f64> {
        self.at(values, |state, _, scratch| {
            self.circuit.rest_thresholds(state, scratch, false);
            self.gather(state).collect()
        })
    }

    /// The neuron's `theta`, if that slides.
    pub fn theta(&self, values: &[f64]) -> Option<f64> {
        let place = self.circuit.place(self.unit, Slot::Theta);
        Some(values[self.coordinates.iter().position(|c| c.place == place)?])
    }
}

/// The circuit without its rules, and its state at the start.
fn wire<'a>(
    parts: &Parts<'a>,
    is_included: &[bool],
    chosen: &[usize],
) -> Result<(Circuit<'a>, Vec<f64>), String> {
    let mut circuit = Circuit {
        slowing: 1.0,
        ..Circuit::default()
    };
    for (at, population) in parts.populations.iter().enumerate() {
        circuit.layers.push(match is_included[at] {
            true => layer(population, at)?,
            false => Layer {
                units: at..at + 1,
                ..Layer::default()
            },
        });
    }
    let projections: Vec<_> = chosen.iter().map(|&at| parts.projections[at]).collect();
    let mut state = Vec::new();
    for (link, projection) in projections.iter().enumerate() {
        check(projection, parts)?;
        let (from, to) = (projection.from.population, projection.to.population);
        circuit.links.push((from, to));
        circuit.bundles.push(Bundle {
            count: projection.expected_synapses() / projection.to.ids.len() as f64,
            ..Bundle::new(from, to, link..link + 1, projection.inhibitory)
        });
        let weight = &projection.weight;
        state.push(weight.mean().clamp(weight.lowest(), weight.highest()));
    }
    let follows_at_once = |at: usize| circuit.layers[at].response.is_some_and(|r| r.tau.is_none());
    circuit.order = feedforward_order(is_included.len(), &projections, follows_at_once).map_err(|at| {
        let name = &parts.populations[at].name;
        format!("`{name}` is fed by a loop of spiking neurons; write it with a `RateUnit` that has a `tau`")
    })?;
    state.resize(circuit.size(), 0.0);
    for (at, population) in parts
        .populations
        .iter()
        .enumerate()
        .filter(|p| is_included[p.0])
    {
        state[circuit.place(at, Slot::Rate)] = given_rate(population)?;
        state[circuit.place(at, Slot::Factor)] = 1.0;
    }
    Ok((circuit, state))
}

fn coordinates(
    parts: &Parts<'_>,
    chosen: &[usize],
    circuit: &Circuit<'_>,
    state: &[f64],
) -> Result<Vec<Coordinate>, String> {
    let typical = |value: f64, otherwise: f64| if value == 0.0 { otherwise } else { value };
    let mut coordinates = Vec::new();
    for (place, bundle) in circuit.bundles.iter().enumerate() {
        coordinates.extend((!bundle.terms.is_empty()).then(|| Coordinate {
            name: format!("{}.w", parts.projections[chosen[place]].name),
            dim: Dim::NONE,
            place,
            slot: None,
            bounds: bundle.bounds,
            scale: typical(state[place], 1.0 / bundle.count.max(1.0)),
        }));
    }
    if coordinates.len() > MOST_WEIGHTS {
        return Err(format!("more than {MOST_WEIGHTS} projections learn"));
    }
    for (unit, layer) in circuit.layers.iter().enumerate() {
        let lags = layer
            .response
            .is_some_and(|response| response.tau.is_some());
        for (is_moving, slot, name, dim) in [
            (layer.threshold.is_some(), Slot::Theta, "theta", Dim::RATE),
            (layer.factor.is_some(), Slot::Factor, "h", Dim::NONE),
            (lags, Slot::Rate, "rate", Dim::RATE),
        ] {
            coordinates.extend(is_moving.then(|| Coordinate {
                name: format!("{}.{name}", parts.populations[unit].name),
                dim,
                place: circuit.place(unit, slot),
                slot: Some(slot),
                bounds: (0.0, f64::INFINITY),
                scale: 1.0,
            }));
        }
    }
    if coordinates.len() > MOST_COORDINATES {
        return Err(format!("it has more than {MOST_COORDINATES} variables"));
    }
    Ok(coordinates)
}
