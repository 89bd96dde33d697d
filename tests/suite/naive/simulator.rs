//! The step order of `docs/scenes.md`, word for word: in f64, with traces in every synapse that
//! decay in every step. It shares no code with the engine, and integrates by Runge–Kutta where the
//! engine uses closed forms.

use std::collections::{BTreeMap, BTreeSet};

use super::case::{
    Action, Amplitude, CAPACITANCE, Case, Lif, Pairing, Population, Receptor, Rule, Synapse,
    System, TAU_M, V_REST, V_THRESHOLD,
};

/// How far the engine's potential may be from ours, in mV.
pub const TOLERANCE: f64 = 2e-3;

#[derive(Clone)]
pub struct Neuron {
    pub v: f64,
    receptors: Vec<f64>,
    held_until: usize,
}

#[derive(Clone, Copy, Default)]
struct Traces {
    x: f64,
    y: f64,
    x2: f64,
    y2: f64,
    /// `x` without this step's presynaptic spikes.
    earlier_x: f64,
}

struct SystemState {
    enabled: bool,
    knobs: [f64; 3],
    /// By projection, then synapse.
    traces: BTreeMap<usize, Vec<Traces>>,
}

/// What is due at each step.
type Queue<T> = BTreeMap<usize, Vec<T>>;

pub struct Simulator<'a> {
    case: &'a Case,
    now: usize,
    drive: f64,
    pub neurons: Vec<Vec<Neuron>>,
    pub synapses: Vec<Vec<Synapse>>,
    systems: Vec<SystemState>,
    /// The projection and synapse that see a spike.
    pre_spikes: Queue<(usize, usize)>,
    post_spikes: Queue<(usize, usize)>,
    /// The projection, the target and the amount.
    inputs: Queue<(usize, usize, f64)>,
    /// Each population's steps and ids.
    pub spikes: Vec<Vec<(usize, usize)>>,
    /// How often a potential was within the tolerance of the threshold.
    pub ties: usize,
}

impl<'a> Simulator<'a> {
    pub fn new(case: &'a Case, synapses: Vec<Vec<Synapse>>) -> Self {
        let neurons = |population: &Population| match population {
            Population::Sources { .. } => Vec::new(),
            Population::Neurons(lif) => {
                let neuron = |&v| Neuron {
                    v,
                    receptors: vec![0.0; lif.receptors.len()],
                    held_until: 0,
                };
                lif.v_init.iter().map(neuron).collect()
            }
        };
        let system = |system: &System| SystemState {
            enabled: system.enabled,
            knobs: [1.0; 3],
            traces: system
                .on
                .iter()
                .map(|&on| (on, vec![Traces::default(); synapses[on].len()]))
                .collect(),
        };
        Self {
            case,
            now: 0,
            drive: 1.0,
            neurons: case.populations.iter().map(neurons).collect(),
            systems: case.systems.iter().map(system).collect(),
            synapses,
            pre_spikes: Queue::new(),
            post_spikes: Queue::new(),
            inputs: Queue::new(),
            spikes: vec![Vec::new(); case.populations.len()],
            ties: 0,
        }
    }

    /// Steps 1 to 4. Rounding may take a tie with the threshold either way, so a tie is decided as
    /// in `engine_spikes`, which is not read otherwise.
    pub fn step(&mut self, now: usize, engine_spikes: &[BTreeSet<(usize, usize)>]) {
        self.now = now;
        if now > 0 {
            self.advance();
        }
        self.see_pre_spikes();
        self.receive();
        self.fire(engine_spikes);
        self.see_pre_spikes();
        for (projection, synapse) in self.post_spikes.remove(&now).unwrap_or_default() {
            self.react(projection, synapse, false);
        }
        if now > 0 {
            self.normalize();
        }
    }

    /// Step 6.
    pub fn apply_timeline(&mut self) {
        for &(_, action) in self.case.timeline.iter().filter(|(at, _)| *at == self.now) {
            match action {
                Action::Switch { system, enabled } => self.systems[system].enabled = enabled,
                Action::Tune { system, knob, to } => self.systems[system].knobs[knob as usize] = to,
                Action::Drive(to) => self.drive = to,
            }
        }
    }

    fn advance(&mut self) {
        let dt = self.case.dt;
        for (population, neurons) in self.case.populations.iter().zip(&mut self.neurons) {
            let Population::Neurons(lif) = population else {
                continue;
            };
            for (neuron, current) in neurons.iter_mut().zip(&lif.currents) {
                let v = neuron.v;
                integrate(neuron, lif, current * self.drive, dt);
                if self.now <= neuron.held_until {
                    neuron.v = v;
                }
            }
        }
        for (system, state) in self.case.systems.iter().zip(&mut self.systems) {
            let taus = match system.rule {
                Rule::Stdp {
                    taus: [plus, minus],
                    ..
                } => [plus, minus, plus, minus],
                Rule::Triplet { taus, .. } => taus,
                Rule::InhibitoryStdp { tau, .. } => [tau; 4],
                Rule::Normalization { .. } => continue,
            };
            let [x, y, x2, y2] = taus.map(|tau| libm::exp(-dt / (tau * state.knobs[1])));
            for traces in state.traces.values_mut().flatten() {
                traces.x *= x;
                traces.y *= y;
                traces.x2 *= x2;
                traces.y2 *= y2;
                traces.earlier_x = traces.x;
            }
        }
    }

    fn see_pre_spikes(&mut self) {
        for (index, synapse) in self.pre_spikes.remove(&self.now).unwrap_or_default() {
            let projection = &self.case.projections[index];
            let Synapse { post, weight, .. } = self.synapses[index][synapse];
            let amount = if projection.inhibitory {
                -weight
            } else {
                weight
            };
            let due = self.inputs.entry(self.now + projection.dendritic_delay);
            due.or_default().push((index, post, amount));
            self.react(index, synapse, true);
        }
    }

    fn receive(&mut self) {
        for (projection, post, amount) in self.inputs.remove(&self.now).unwrap_or_default() {
            let projection = &self.case.projections[projection];
            let target = projection.to.0;
            let (Population::Neurons(lif), Some(receptor)) =
                (&self.case.populations[target], projection.receptor)
            else {
                continue;
            };
            let neuron = &mut self.neurons[target][post];
            match lif.receptors[receptor] {
                Receptor::Delta if self.now <= neuron.held_until => {}
                Receptor::Delta => neuron.v += amount,
                _ => neuron.receptors[receptor] += amount,
            }
        }
    }

    fn fire(&mut self, engine_spikes: &[BTreeSet<(usize, usize)>]) {
        let now = self.now;
        for (index, population) in self.case.populations.iter().enumerate() {
            let mut counts = vec![0; population.size()];
            match population {
                Population::Sources { times, period } => {
                    let phase = period.map_or(now, |period| now % period);
                    for (count, times) in counts.iter_mut().zip(times) {
                        *count = times.iter().filter(|&&time| time == phase).count();
                    }
                }
                Population::Neurons(_) if now == 0 => {}
                Population::Neurons(lif) => {
                    for (id, neuron) in self.neurons[index].iter_mut().enumerate() {
                        let is_tie = (neuron.v - V_THRESHOLD).abs() < TOLERANCE;
                        self.ties += usize::from(is_tie);
                        let fires = if is_tie {
                            engine_spikes[index].contains(&(now, id))
                        } else {
                            neuron.v >= V_THRESHOLD
                        };
                        if fires {
                            (neuron.v, neuron.held_until, counts[id]) =
                                (lif.v_reset, now + lif.refractory, 1);
                        }
                    }
                }
            }
            if counts.iter().any(|&count| count > 0) {
                self.send(index, &counts);
            }
        }
    }

    fn send(&mut self, population: usize, counts: &[usize]) {
        let now = self.now;
        for (id, &count) in counts.iter().enumerate() {
            self.spikes[population].extend(vec![(now, id); count]);
        }
        for (index, projection) in self.case.projections.iter().enumerate() {
            for (row, synapse) in self.synapses[index].iter().enumerate() {
                let events = |id: usize| std::iter::repeat_n((index, row), counts[id]);
                if projection.from.0 == population && counts[synapse.pre] > 0 {
                    let due = now + synapse.delay - projection.dendritic_delay;
                    self.pre_spikes
                        .entry(due)
                        .or_default()
                        .extend(events(synapse.pre));
                }
                if projection.to.0 == population && counts[synapse.post] > 0 {
                    let due = now + projection.dendritic_delay;
                    self.post_spikes
                        .entry(due)
                        .or_default()
                        .extend(events(synapse.post));
                }
            }
        }
    }

    /// Each system reacts to one spike at one synapse, in the written order.
    fn react(&mut self, projection: usize, synapse: usize, is_pre: bool) {
        let scale = self.case.projections[projection].scale;
        let w = &mut self.synapses[projection][synapse].weight;
        for (system, state) in self.case.systems.iter().zip(&mut self.systems) {
            let Some(traces) = state.traces.get_mut(&projection) else {
                continue;
            };
            let traces = &mut traces[synapse];
            let [gain, stretch, ceiling] = state.knobs;
            let Traces { y, x2, y2, .. } = *traces;
            let x = if system.ignores_coincident {
                traces.earlier_x
            } else {
                traces.x
            };
            let change = match (system.rule, is_pre) {
                (Rule::Stdp { depression, .. }, true) => -evaluate(depression, *w / scale) * y,
                (Rule::Stdp { potentiation, .. }, false) => evaluate(potentiation, *w / scale) * x,
                (
                    Rule::Triplet {
                        amplitudes: [_, _, a2, a3],
                        ..
                    },
                    true,
                ) => -y * (a2 + a3 * x2),
                (
                    Rule::Triplet {
                        amplitudes: [a2, a3, _, _],
                        ..
                    },
                    false,
                ) => x * (a2 + a3 * y2),
                (
                    Rule::InhibitoryStdp {
                        eta,
                        tau,
                        target_hz,
                    },
                    true,
                ) => eta * (y - 2.0 * target_hz * tau * stretch / 1000.0),
                (Rule::InhibitoryStdp { eta, .. }, false) => eta * x,
                (Rule::Normalization { .. }, _) => continue,
            };
            if state.enabled {
                *w += gain * change * scale;
                if let Some((low, high)) = system.bounds {
                    *w = w.clamp(low * scale, ceiling * high * scale);
                }
            }
            let pairing = match system.rule {
                Rule::Stdp { pairing, .. } => pairing,
                _ => Pairing::AllToAll,
            };
            let (own, slow, other) = if is_pre {
                (&mut traces.x, &mut traces.x2, &mut traces.y)
            } else {
                (&mut traces.y, &mut traces.y2, &mut traces.x)
            };
            *own = if pairing == Pairing::AllToAll {
                *own + 1.0
            } else {
                1.0
            };
            *slow += 1.0;
            if pairing == Pairing::Reduced {
                *other = 0.0;
                if !is_pre {
                    traces.earlier_x = 0.0;
                }
            }
        }
    }

    fn normalize(&mut self) {
        for (system, state) in self.case.systems.iter().zip(&self.systems) {
            let Rule::Normalization { total, rate, every } = system.rule else {
                continue;
            };
            if !state.enabled || !self.now.is_multiple_of(every) {
                continue;
            }
            let total = state.knobs[0] * total * self.case.projections[system.on[0]].scale;
            let mut sums = BTreeMap::new();
            for synapse in system.on.iter().flat_map(|&on| &self.synapses[on]) {
                *sums.entry(synapse.post).or_insert(0.0) += synapse.weight;
            }
            for &on in &system.on {
                for synapse in self.synapses[on]
                    .iter_mut()
                    .filter(|synapse| sums[&synapse.post] != 0.0)
                {
                    synapse.weight *= 1.0 + rate * (total / sums[&synapse.post] - 1.0);
                }
            }
        }
    }
}

fn evaluate(amplitude: Amplitude, u: f64) -> f64 {
    match amplitude {
        Amplitude::Constant(a) => a,
        Amplitude::Linear(a, b) => a + b * u,
        Amplitude::Power(a, b) => a * libm::pow(u, b),
        Amplitude::General(a) => a / (1.0 + u * u),
    }
}

fn integrate(neuron: &mut Neuron, lif: &Lif, current: f64, dt: f64) {
    let slope = |elapsed: f64, v: f64| {
        let synaptic = lif
            .receptors
            .iter()
            .zip(&neuron.receptors)
            .map(|(receptor, value)| match *receptor {
                Receptor::Delta => 0.0,
                Receptor::Current { tau } => value * libm::exp(-elapsed / tau),
                Receptor::Conductance { tau, reversal } => {
                    value * libm::exp(-elapsed / tau) * (reversal - v)
                }
            });
        (V_REST - v) / TAU_M + (current + synaptic.sum::<f64>()) / CAPACITANCE
    };
    let (v, half) = (neuron.v, dt / 2.0);
    let k1 = slope(0.0, v);
    neuron.v += dt
        * if lif.euler {
            k1
        } else {
            let k2 = slope(half, v + half * k1);
            let k3 = slope(half, v + half * k2);
            (k1 + 2.0 * k2 + 2.0 * k3 + slope(dt, v + dt * k3)) / 6.0
        };
    for (receptor, value) in lif.receptors.iter().zip(&mut neuron.receptors) {
        if let Receptor::Current { tau } | Receptor::Conductance { tau, .. } = receptor {
            *value *= if lif.euler {
                1.0 - dt / tau
            } else {
                libm::exp(-dt / tau)
            };
        }
    }
}
