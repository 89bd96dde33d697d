//! A scene as plain data, which the naive simulator runs as it is and the engine reads as RON.
//!
//! Times that are `usize` count steps. The rest is in ms, mV, pA, nS and pF.

use std::ops::Range;

use crate::support::{LIF, list};

/// What [`LIF`] says.
pub const TAU_M: f64 = 20.0;
pub const CAPACITANCE: f64 = 200.0;
pub const V_REST: f64 = -60.0;
pub const V_THRESHOLD: f64 = -50.0;

#[derive(Default)]
pub struct Case {
    pub dt: f64,
    pub steps: usize,
    pub trials: usize,
    pub threads: usize,
    pub populations: Vec<Population>,
    pub projections: Vec<Projection>,
    pub systems: Vec<System>,
    pub timeline: Vec<(usize, Action)>,
    /// A recorder makes the engine catch up, so these vary from every step to hardly ever.
    pub potentials_every: usize,
    pub weights_every: usize,
}

pub enum Population {
    Sources {
        times: Vec<Vec<usize>>,
        period: Option<usize>,
    },
    Neurons(Lif),
}

pub struct Lif {
    pub currents: Vec<f64>,
    pub v_init: Vec<f64>,
    pub v_reset: f64,
    pub refractory: usize,
    pub receptors: Vec<Receptor>,
    pub euler: bool,
}

#[derive(Clone, Copy)]
pub enum Receptor {
    Delta,
    Current { tau: f64 },
    Conductance { tau: f64, reversal: f64 },
}

pub struct Projection {
    pub from: (usize, Range<usize>),
    pub to: (usize, Range<usize>),
    pub receptor: Option<usize>,
    pub inhibitory: bool,
    pub dendritic_delay: usize,
    /// A typical weight, and its unit.
    pub scale: f64,
    pub unit: &'static str,
    pub wiring: Wiring,
}

pub enum Wiring {
    Listed(Vec<Synapse>),
    /// The engine draws the pairs, and the naive simulator reads them from its recording.
    Drawn {
        connect: String,
        weight: f64,
        delay: usize,
    },
}

#[derive(Clone, Copy)]
pub struct Synapse {
    pub pre: usize,
    pub post: usize,
    pub weight: f64,
    pub delay: usize,
}

pub struct System {
    pub on: Vec<usize>,
    pub rule: Rule,
    pub enabled: bool,
    pub ignores_coincident: bool,
    /// In typical weights, like every amplitude.
    pub bounds: Option<(f64, f64)>,
}

#[derive(Clone, Copy)]
pub enum Rule {
    Stdp {
        potentiation: Amplitude,
        depression: Amplitude,
        taus: [f64; 2],
        pairing: Pairing,
    },
    /// `a2_plus`, `a3_plus`, `a2_minus`, `a3_minus`; `tau_plus`, `tau_minus`, `tau_x`, `tau_y`.
    Triplet {
        amplitudes: [f64; 4],
        taus: [f64; 4],
    },
    InhibitoryStdp {
        eta: f64,
        tau: f64,
        target_hz: f64,
    },
    Normalization {
        total: f64,
        rate: f64,
        every: usize,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pairing {
    AllToAll,
    Nearest,
    Reduced,
}

/// A function of `u`, the weight in typical weights.
#[derive(Clone, Copy)]
pub enum Amplitude {
    Constant(f64),
    /// `a + b u`
    Linear(f64, f64),
    /// `a u^b`
    Power(f64, f64),
    /// `a / (1 + u²)`
    General(f64),
}

#[derive(Clone, Copy)]
pub enum Action {
    Switch {
        system: usize,
        enabled: bool,
    },
    Tune {
        system: usize,
        knob: Knob,
        to: f64,
    },
    /// Multiplies every neuron's current.
    Drive(f64),
}

/// A param of each system, 1 at first, which multiplies its amplitudes, time constants or `w_max`.
#[derive(Clone, Copy, Debug)]
pub enum Knob {
    Gain,
    Stretch,
    Ceiling,
}

impl Population {
    pub fn size(&self) -> usize {
        match self {
            Self::Sources { times, .. } => times.len(),
            Self::Neurons(lif) => lif.currents.len(),
        }
    }
}

impl Case {
    fn time(&self, steps: usize) -> String {
        format!(r#""{:.4} ms""#, steps as f64 * self.dt)
    }

    pub fn to_ron(&self) -> String {
        fn section<T>(name: char, items: &[T], write: impl Fn(usize, &T) -> String) -> String {
            let entry = |(index, item)| format!("\n\"{name}{index}\": {}", write(index, item));
            list(items.iter().enumerate().map(entry))
        }
        let populations = section('p', &self.populations, |_, item| self.population(item));
        let projections = section('j', &self.projections, |_, item| self.projection(item));
        let systems = section('s', &self.systems, |index, item| self.system(index, item));
        let knobs = (0..self.systems.len())
            .flat_map(|index| ["Gain", "Stretch", "Ceiling"].map(|knob| format!("{knob}{index}")));
        let params = knobs
            .chain(["drive".into()])
            .filter(|name| systems.contains(name) || populations.contains(name));
        format!(
            "Scene(dt: {}, duration: {}, trials: {},\nparams: {{{}}},\npopulations: {{{populations}}},\n\
             projections: {{{projections}}},\nsystems: {{{systems}}},\ntimeline: [{}],\nrecord: {{{}}})",
            self.time(1),
            self.time(self.steps),
            self.trials,
            list(params.map(|name| format!(r#""{name}": "1""#))),
            list(
                self.timeline
                    .iter()
                    .map(|&(at, action)| self.action(at, action))
            ),
            list(self.recorders()),
        )
    }

    fn population(&self, population: &Population) -> String {
        let model = match population {
            Population::Sources { times, period } => format!(
                "Spikes(times: [{}], {})",
                list(times.iter().map(|times| format!("[{}]", list(times.iter().map(|&step| self.time(step)))))),
                period.map_or(String::new(), |period| format!("period: {}", self.time(period))),
            ),
            Population::Neurons(lif) => format!(
                "Lif({}, refractory: {}, method: {}, current: Each([{}]), v_init: Each([{}]), receptors: {{{}}})",
                LIF.replace(r#"v_reset: "-60"#, &format!(r#"v_reset: "{}"#, lif.v_reset)),
                self.time(lif.refractory),
                if lif.euler { "Euler" } else { "Accurate" },
                list(lif.currents.iter().map(|current| format!(r#""drive * {current} pA""#))),
                list(lif.v_init.iter().map(|v| format!(r#""{v} mV""#))),
                list(lif.receptors.iter().enumerate().map(|(index, receptor)| match receptor {
                    Receptor::Delta => format!(r#""r{index}": Delta"#),
                    Receptor::Current { tau } => format!(r#""r{index}": Current(tau: "{tau} ms")"#),
                    Receptor::Conductance { tau, reversal } =>
                        format!(r#""r{index}": Conductance(tau: "{tau} ms", reversal: "{reversal} mV")"#),
                })),
            ),
        };
        format!("(size: {}, model: {model})", population.size())
    }

    fn projection(&self, projection: &Projection) -> String {
        let Projection {
            from,
            to,
            inhibitory,
            unit,
            ..
        } = projection;
        let wiring = match &projection.wiring {
            Wiring::Drawn {
                connect,
                weight,
                delay,
            } => {
                format!(
                    r#"connect: {connect}, weight: "{weight} {unit}", delay: {}"#,
                    self.time(*delay)
                )
            }
            Wiring::Listed(synapses) => {
                let each = |write: &dyn Fn(&Synapse) -> String| list(synapses.iter().map(write));
                let delay = if synapses
                    .iter()
                    .all(|synapse| synapse.delay == synapses[0].delay)
                {
                    self.time(synapses[0].delay)
                } else {
                    format!("Each([{}])", each(&|synapse| self.time(synapse.delay)))
                };
                format!(
                    "autapses: true, connect: Pairs([{}]), weight: Each([{}]), delay: {delay}",
                    each(&|synapse| format!("({}, {})", synapse.pre, synapse.post)),
                    each(&|synapse| format!(r#""{} {unit}""#, synapse.weight)),
                )
            }
        };
        format!(
            r#"(from: "p{}[{:?}]", to: "p{}[{:?}]", {}inhibitory: {inhibitory}, dendritic_delay: {}, {wiring})"#,
            from.0,
            from.1,
            to.0,
            to.1,
            projection
                .receptor
                .map_or(String::new(), |index| format!(r#"receptor: "r{index}", "#)),
            self.time(projection.dendritic_delay),
        )
    }

    fn system(&self, index: usize, system: &System) -> String {
        let Projection { scale, unit, .. } = self.projections[system.on[0]];
        let typical = format!("{scale} {unit}");
        let weight = |factor: f64| format!(r#""Gain{index} * {factor} * {typical}""#);
        let time = |tau: f64| format!(r#""Stretch{index} * {tau} ms""#);
        let amplitude = |amplitude| match amplitude {
            Amplitude::Constant(a) => weight(a),
            Amplitude::Linear(a, b) => format!(r#""Gain{index} * ({a} * {typical} + ({b}) * w)""#),
            Amplitude::Power(a, b) => {
                format!(r#""Gain{index} * {a} * {typical} * (w / {typical})^{b}""#)
            }
            Amplitude::General(a) => {
                format!(r#""Gain{index} * {a} * {typical} / (1 + (w / {typical})^2)""#)
            }
        };
        let common = format!(
            "coincident: {}, {}",
            if system.ignores_coincident {
                "Ignore"
            } else {
                "Potentiate"
            },
            system.bounds.map_or(String::new(), |(low, high)| format!(
                r#"w_min: "{low} * {typical}", w_max: "Ceiling{index} * {high} * {typical}""#
            )),
        );
        let rule = match system.rule {
            Rule::Stdp {
                potentiation,
                depression,
                taus,
                pairing,
            } => format!(
                "Stdp(potentiation: {}, depression: {}, tau_plus: {}, tau_minus: {}, pairing: {pairing:?}, {common})",
                amplitude(potentiation),
                amplitude(depression),
                time(taus[0]),
                time(taus[1]),
            ),
            Rule::Triplet { amplitudes, taus } => {
                let names = [
                    "a2_plus",
                    "a3_plus",
                    "a2_minus",
                    "a3_minus",
                    "tau_plus",
                    "tau_minus",
                    "tau_x",
                    "tau_y",
                ];
                let values = amplitudes.map(weight).into_iter().chain(taus.map(time));
                format!(
                    "Triplet({}, {common})",
                    list(
                        names
                            .iter()
                            .zip(values)
                            .map(|(name, value)| format!("{name}: {value}"))
                    )
                )
            }
            Rule::InhibitoryStdp {
                eta,
                tau,
                target_hz,
            } => format!(
                r#"InhibitoryStdp(eta: {}, tau: {}, target_rate: "{target_hz} Hz", {common})"#,
                weight(eta),
                time(tau),
            ),
            Rule::Normalization { total, rate, every } => {
                format!(
                    "Normalization(total: {}, rate: {rate}), every: {}",
                    weight(total),
                    self.time(every)
                )
            }
        };
        let on = list(system.on.iter().map(|index| format!(r#""j{index}""#)));
        format!("(on: [{on}], enabled: {}, rule: {rule})", system.enabled)
    }

    fn action(&self, at: usize, action: Action) -> String {
        let at = self.time(at);
        match action {
            Action::Switch {
                system,
                enabled: true,
            } => format!(r#"Enable(at: {at}, system: "s{system}")"#),
            Action::Switch {
                system,
                enabled: false,
            } => format!(r#"Disable(at: {at}, system: "s{system}")"#),
            Action::Tune { system, knob, to } => {
                format!(r#"Set(at: {at}, param: "{knob:?}{system}", to: "{to}")"#)
            }
            Action::Drive(to) => format!(r#"Set(at: {at}, param: "drive", to: "{to}")"#),
        }
    }

    fn recorders(&self) -> Vec<String> {
        let mut recorders = Vec::new();
        for (index, population) in self.populations.iter().enumerate() {
            recorders.push(format!(r#""spikes{index}": Spikes(of: "p{index}")"#));
            if matches!(population, Population::Neurons(_)) {
                let every = self.time(self.potentials_every);
                recorders.push(format!(
                    r#""v{index}": Values(of: "p{index}", variable: "v", every: {every})"#
                ));
            }
        }
        for index in 0..self.projections.len() {
            let every = self.time(self.weights_every);
            recorders.push(format!(
                r#""w{index}": Values(of: "j{index}", variable: "w", every: {every})"#
            ));
        }
        recorders
    }
}
