//! The equations of rate units and their synapses, which the simulation and the theory share.
//!
//! A state holds each link's weight, and then each unit's [`Slot`]s.

use std::ops::Range;

use super::RateUnit;
use crate::rates::term::{Law, Site, Term, rectify};

/// What the state holds of a unit.
#[derive(Clone, Copy, PartialEq)]
pub enum Slot {
    Theta,
    Factor,
    /// The rate of an input, or of a unit that lags.
    Rate,
    /// The integral of the rate.
    Expected,
}

pub const SLOTS: usize = 4;

/// A population.
#[derive(Clone, Default)]
pub struct Layer<'a> {
    pub units: Range<usize>,
    /// An input has none.
    pub response: Option<RateUnit>,
    /// Of two different units, and of one with itself.
    pub covariance: f64,
    pub variance: f64,
    /// The terms that move theta and the homeostatic factor.
    pub threshold: Option<&'a Term>,
    pub factor: Option<&'a Term>,
}

/// A projection.
#[derive(Clone)]
pub struct Bundle<'a> {
    pub from: usize,
    pub to: usize,
    pub links: Range<usize>,
    /// How many synapses a link stands for.
    pub count: f64,
    /// -1 for inhibition, else 1.
    pub sign: f64,
    pub terms: Vec<&'a Term>,
    pub bounds: (f64, f64),
    /// Whether its rates count in the mean input of a threshold.
    pub feeds_threshold: bool,
}

impl Bundle<'_> {
    /// One that no system is on.
    pub fn new(from: usize, to: usize, links: Range<usize>, is_inhibitory: bool) -> Self {
        Self {
            from,
            to,
            links,
            count: 1.0,
            sign: if is_inhibitory { -1.0 } else { 1.0 },
            terms: Vec::new(),
            bounds: (f64::NEG_INFINITY, f64::INFINITY),
            feeds_threshold: false,
        }
    }
}

#[derive(Clone, Default)]
pub struct Circuit<'a> {
    pub layers: Vec<Layer<'a>>,
    /// The layers, each after those that it follows at once.
    pub order: Vec<usize>,
    pub bundles: Vec<Bundle<'a>>,
    /// Each link's pre- and postsynaptic unit.
    pub links: Vec<(usize, usize)>,
    /// What the homeostatic time constants are multiplied by. At 0 theta follows at once.
    pub slowing: f64,
}

/// What is worked out for each unit on the way to the derivative.
#[derive(Default)]
pub struct Scratch {
    pub rates: Vec<f64>,
    theta: Vec<f64>,
    sums: Vec<(f64, f64)>,
}

impl<'a> Circuit<'a> {
    /// Puts a system's term on a bundle.
    pub fn add(&mut self, bundle: usize, term: &'a Term) {
        let bundle = &mut self.bundles[bundle];
        if term.is_threshold() {
            bundle.feeds_threshold = true;
            self.layers[bundle.to].threshold = Some(term);
            return;
        }
        if term.is_factor() {
            self.layers[bundle.to].factor = Some(term);
        }
        let low = bundle.bounds.0.max(term.bounds.0);
        bundle.bounds = (low, bundle.bounds.1.min(term.bounds.1).max(low));
        bundle.terms.push(term);
    }

    pub fn units(&self) -> usize {
        self.layers.last().map_or(0, |layer| layer.units.end)
    }

    /// The length of a state.
    pub fn size(&self) -> usize {
        self.links.len() + SLOTS * self.units()
    }

    pub fn place(&self, unit: usize, slot: Slot) -> usize {
        self.links.len() + SLOTS * unit + slot as usize
    }

    /// Brings the weights within their bounds.
    pub fn clip(&self, state: &mut [f64]) {
        for bundle in &self.bundles {
            for w in &mut state[bundle.links.clone()] {
                *w = w.clamp(bundle.bounds.0, bundle.bounds.1);
            }
        }
    }

    /// For each unit of a layer, sums `value(bundle, link)` and the links over the chosen bundles.
    #[inline(always)]
    fn sum(
        &self,
        layer: usize,
        sums: &mut [(f64, f64)],
        is_chosen: impl Fn(&Bundle<'_>) -> bool,
        value: impl Fn(&Bundle<'_>, usize) -> f64,
    ) {
        sums[self.layers[layer].units.clone()].fill((0.0, 0.0));
        for bundle in &self.bundles {
            if bundle.to != layer || !is_chosen(bundle) {
                continue;
            }
            for link in bundle.links.clone() {
                let (sum, count) = &mut sums[self.links[link].1];
                *sum += bundle.count * value(bundle, link);
                *count += bundle.count;
            }
        }
    }

    /// Leaves in the sums the rate that each unit of a layer is driven to.
    fn drive(&self, layer: usize, response: RateUnit, state: &[f64], scratch: &mut Scratch) {
        let Scratch { rates, sums, .. } = scratch;
        let input = |bundle: &Bundle<'_>, link: usize| {
            bundle.sign * state[link] * rates[self.links[link].0]
        };
        self.sum(layer, sums, |_| true, input);
        for (sum, _) in &mut sums[self.layers[layer].units.clone()] {
            *sum = rectify(response.baseline + response.gain * *sum);
        }
    }

    /// Works out every unit's rate, into the scratch.
    pub fn find_rates(&self, state: &[f64], scratch: &mut Scratch) {
        scratch.rates.resize(self.units(), 0.0);
        scratch.theta.resize(self.units(), 0.0);
        scratch.sums.resize(self.units(), (0.0, 0.0));
        for &layer in &self.order {
            let Layer {
                units, response, ..
            } = &self.layers[layer];
            let at_once = response.filter(|response| response.tau.is_none());
            if let Some(response) = at_once {
                self.drive(layer, response, state, scratch);
            }
            for unit in units.clone() {
                scratch.rates[unit] = match at_once {
                    Some(_) => scratch.sums[unit].0,
                    None => state[self.place(unit, Slot::Rate)],
                };
            }
        }
    }

    /// Visits the units of a layer that has a threshold, with the signal that it follows.
    fn signals(&self, layer: usize, scratch: &mut Scratch, mut visit: impl FnMut(usize, f64)) {
        let Some(Law::Threshold { follows, .. }) = self.layers[layer].threshold.map(|t| &t.law)
        else {
            return;
        };
        let Scratch { rates, sums, .. } = scratch;
        let input = |_: &Bundle<'_>, link: usize| rates[self.links[link].0];
        self.sum(layer, sums, |bundle| bundle.feeds_threshold, input);
        for unit in self.layers[layer].units.clone() {
            let (sum, count) = sums[unit];
            let mean_input = if count > 0.0 { sum / count } else { 0.0 };
            visit(unit, follows.at(mean_input, rates[unit]));
        }
    }

    /// Puts each theta at rest, or where `obeys_start` at its rule's `start`.
    pub fn rest_thresholds(&self, state: &mut [f64], scratch: &mut Scratch, obeys_start: bool) {
        self.find_rates(state, scratch);
        for (at, layer) in self.layers.iter().enumerate() {
            let start = match layer.threshold.map(|term| &term.law) {
                Some(Law::Threshold { start, .. }) if obeys_start => *start,
                _ => None,
            };
            self.signals(at, scratch, |unit, signal| {
                state[self.place(unit, Slot::Theta)] = start.unwrap_or(signal);
            });
        }
    }

    fn speed_of_factor(&self) -> f64 {
        if self.slowing > 0.0 {
            1.0 / self.slowing
        } else {
            1.0
        }
    }

    fn derive_units(&self, state: &[f64], change: &mut [f64], scratch: &mut Scratch) {
        let mut theta = std::mem::take(&mut scratch.theta);
        for (at, layer) in self.layers.iter().enumerate() {
            let Some(response) = layer.response else {
                continue;
            };
            if response.tau.is_some() {
                self.drive(at, response, state, scratch);
            }
            for unit in layer.units.clone() {
                let (rate, place) = (scratch.rates[unit], |slot| self.place(unit, slot));
                theta[unit] = state[place(Slot::Theta)];
                change[place(Slot::Expected)] = rate;
                if let Some(tau) = response.tau {
                    change[place(Slot::Rate)] = (scratch.sums[unit].0 - rate) / tau;
                }
                if let Some(term) = layer.factor {
                    let site = Site {
                        w: state[place(Slot::Factor)],
                        post: rate,
                        ..Site::default()
                    };
                    change[place(Slot::Factor)] = term.drift(&site) * self.speed_of_factor();
                }
            }
            let tau = layer.threshold.map_or(0.0, |term| term.tau * self.slowing);
            self.signals(at, scratch, |unit, signal| {
                if tau > 0.0 {
                    change[self.place(unit, Slot::Theta)] = (signal - theta[unit]) / tau;
                } else {
                    theta[unit] = signal;
                }
            });
        }
        scratch.theta = theta;
    }

    /// The derivative of a state, as if the weights had no bounds.
    pub fn derive_freely(&self, state: &[f64], change: &mut [f64], scratch: &mut Scratch) {
        change.fill(0.0);
        self.find_rates(state, scratch);
        self.derive_units(state, change, scratch);
        for bundle in self.bundles.iter().filter(|b| !b.terms.is_empty()) {
            let source = &self.layers[bundle.from];
            let gain = self.layers[bundle.to].response.map_or(0.0, |r| r.gain);
            let signed = |bundle: &Bundle<'_>, link: usize| bundle.sign * state[link];
            let is_sibling = |other: &Bundle<'_>| other.from == bundle.from;
            self.sum(bundle.to, &mut scratch.sums, is_sibling, signed);
            for link in bundle.links.clone() {
                let (pre, post) = self.links[link];
                let own = (source.variance - source.covariance) * signed(bundle, link);
                let site = Site {
                    w: state[link],
                    pre: scratch.rates[pre],
                    post: scratch.rates[post],
                    covariance: gain * (source.covariance * scratch.sums[post].0 + own),
                    theta: scratch.theta[post],
                    h: state[self.place(post, Slot::Factor)],
                };
                for term in &bundle.terms {
                    let speed = if term.is_factor() {
                        self.speed_of_factor()
                    } else {
                        1.0
                    };
                    change[link] += term.drift(&site) * speed;
                }
            }
        }
    }

    /// The derivative, in which a weight that is pushed against a bound stands still.
    pub fn derive(&self, state: &[f64], change: &mut [f64], scratch: &mut Scratch) {
        self.derive_freely(state, change, scratch);
        for bundle in &self.bundles {
            let (low, high) = bundle.bounds;
            for link in bundle.links.clone() {
                let (w, change) = (state[link], &mut change[link]);
                if (w <= low && *change < 0.0) || (w >= high && *change > 0.0) {
                    *change = 0.0;
                }
            }
        }
    }
}
