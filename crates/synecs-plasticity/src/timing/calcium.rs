//! The calcium rule of Graupner & Brunel 2012.
//!
//! Between two jumps calcium only decays, so the times that it spends above its thresholds are
//! known, and the efficacy takes one exact Ornstein-Uhlenbeck step for each.
//! `scenes/mechanisms/calcium-rule.ron` uses it.

use bytemuck::{Pod, Zeroable};
use rand::RngExt;
use rand_distr::StandardNormal;
use synecs_core::{
    Arrival, Bounds, Column, Context, Draws, PostSpike, Rule, RuleBuilder, RuleSystem, RuleTarget,
    Setting, Streams, Synapses, Timing, Variable,
};
use synecs_scene::{Declare, Dim, Doc, Fields};

use crate::continuous;

/// Less calcium becomes 0, before it decays into the slow subnormal numbers.
const NEGLIGIBLE: f64 = 1e-20;
/// The longest step of the cubic term, as a share of `tau`.
const LONGEST_DRIFT: f64 = 0.01;

/// One of the two processes.
#[derive(Clone, Copy, PartialEq)]
struct Process {
    threshold: f64,
    gamma: f64,
}

#[derive(Clone, Copy, Declare, PartialEq)]
#[declare(given(target: &RuleTarget<'_>))]
pub struct CalciumStdp {
    /// The weight at `rho = 0`.
    #[field(weight, tunable)]
    w_down: f64,
    /// The weight at `rho = 1`.
    #[field(weight, tunable)]
    #[field(require(w_up > w_down, "`w_up` must be above `w_down`"))]
    w_up: f64,
    /// The calcium of a pre spike.
    #[field(non_negative, tunable, default = 1)]
    c_pre: f64,
    /// The calcium of a post spike.
    #[field(non_negative, tunable, default = 2)]
    c_post: f64,
    /// The time constant of calcium.
    #[field(time, positive, tunable, default = "20 ms")]
    tau_calcium: f64,
    /// From a pre spike to its calcium.
    #[field(steps, default = "13.7 ms")]
    delay: u64,
    /// The threshold of depression.
    #[field(positive, tunable, default = 1)]
    theta_d: f64,
    /// The threshold of potentiation.
    #[field(positive, tunable, default = 1.3)]
    theta_p: f64,
    /// The strength of depression.
    #[field(non_negative, tunable, default = 200)]
    gamma_d: f64,
    /// The strength of potentiation.
    #[field(non_negative, tunable, default = 321.808)]
    gamma_p: f64,
    /// The strength of the noise.
    #[field(non_negative, tunable, default = 2.8284)]
    sigma: f64,
    /// The time constant of the efficacy.
    #[field(time, positive, tunable, default = "150 s")]
    tau: f64,
    /// The border between the two stable states.
    #[field(probability, tunable, default = 0.5)]
    rho_star: f64,
    /// Whether the cubic term is there.
    #[field(name = "bistable", default = true)]
    is_bistable: bool,
    #[field(flatten(target))]
    bounds: Bounds,
}

impl Rule for CalciumStdp {
    const DOC: Doc = Doc::new("CalciumStdp", "Spikes bring in calcium, which depresses a synapse above one threshold and potentiates it above another.")
        .details(
            "```text\n\
             w = w_down + rho * (w_up - w_down)\n\
             tau drho/dt = -rho (1 - rho) (rho_star - rho) + gamma_p (1 - rho) P - gamma_d rho D\n\
             \x20             + sigma sqrt(tau (P + D)) noise\n\
             ```\n\n\
             `P` and `D` are 1 while the calcium is above `theta_p` and `theta_d`, and else 0. Calcium jumps by `c_post` at a post \
             spike and by `c_pre` at `delay` after a pre spike, and decays with `tau_calcium`. `rho` is read from the \
             weight, so other rules can change it too. The defaults are those of the paper's classical window, DP.\n\n\
             A weight catches up exactly at its synapse's spikes and at the multiples of `every`, where the cubic term acts \
             and `calcium` can be recorded. By default that is the largest power of ten of ms within 1 s and a thousandth of \
             `tau`. If more than seven steps within one `delay` bring pre spikes, the later ones' calcium comes with the seventh.",
        )
        .fields(Self::FIELDS)
        .source("Graupner & Brunel 2012, with their correction of the noise term")
        .example(r#"CalciumStdp(w_down: "0.5 nS", w_up: "2.5 nS", w_min: "0 nS")"#);
    const TIMING: Timing = Timing::SpikesAndPeriodic;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Self> {
        let rule = Self::from_fields(fields, target)?;
        // Without the cubic term, a `Set` of `rho_star` does not count as a change of the rule.
        let rho_star = if rule.is_bistable { rule.rho_star } else { 0.0 };
        Some(Self { rho_star, ..rule })
    }

    fn default_every(&self) -> Option<f64> {
        Some(continuous::default_every(self.tau / 1000.0))
    }

    fn variables(&self) -> Vec<Variable> {
        vec![Variable::of_synapses("calcium", Dim::NONE)]
    }

    fn build(&self, rule: &mut RuleBuilder<'_>) {
        for synapses in rule.projections() {
            // A reset clears them itself, once the weights have caught up.
            let system = rule.keep_all(|rule| Learn {
                setting: rule.setting(),
                every: rule.every(),
                present: None,
                calcium: rule.add_to_synapses(&synapses, "calcium"),
                until: rule.add_to_synapses(&synapses, "until"),
                queues: rule.add_to_branches(&synapses, "on_its_way"),
                noise: rule.streams(&synapses, "noise"),
                synapses: synapses.clone(),
            });
            rule.expose_on_synapses(&synapses, "calcium", system.calcium);
            rule.add_synapse_system(&synapses, system);
        }
    }
}

impl CalciumStdp {
    fn change(&self, w: &mut f32, change: impl FnOnce(f64) -> f64) {
        let range = self.w_up - self.w_down;
        let rho = (f64::from(*w) - self.w_down) / range;
        *w = self
            .bounds
            .clip((), (f64::from(*w) + range * (change(rho) - rho)) as f32);
    }

    /// The efficacy after `time`, in which the calcium decays from `calcium`.
    fn drive(&self, mut rho: f64, calcium: f64, time: f64, draws: &mut Draws) -> f64 {
        let [up, down] = [(self.theta_p, self.gamma_p), (self.theta_d, self.gamma_d)]
            .map(|(threshold, gamma)| Process { threshold, gamma });
        let above = |process: Process| {
            (self.tau_calcium * libm::log(calcium / process.threshold)).clamp(0.0, time)
        };
        let (time_up, time_down) = (above(up), above(down));
        let both = time_up.min(time_down);
        for (time, gamma_p, gamma_d, active) in [
            (both, up.gamma, down.gamma, 2.0),
            (time_up - both, up.gamma, 0.0, 1.0),
            (time_down - both, 0.0, down.gamma, 1.0),
        ] {
            if time > 0.0 {
                let (time, gamma) = (time / self.tau, gamma_p + gamma_d);
                let lost = -libm::expm1(-gamma * time);
                let effective = if gamma > 0.0 { lost / gamma } else { time };
                let spread = self.sigma * (active * effective * (1.0 - lost / 2.0)).sqrt();
                rho += effective * (gamma_p - gamma * rho)
                    + spread * draws.sample::<f64, _>(StandardNormal);
            }
        }
        rho
    }
}

/// The efficacy after the cubic term has acted for `time`, in units of `tau`.
fn drift(mut rho: f64, rho_star: f64, time: f64) -> f64 {
    let steps = (time / LONGEST_DRIFT).ceil().min(1e4);
    for _ in 0..steps as u32 {
        let slope = rho * (2.0 + 2.0 * rho_star - 3.0 * rho) - rho_star;
        // Half implicit, which is of second order, and safe however far another rule has moved it.
        rho += time / steps * rho * (1.0 - rho) * (rho - rho_star)
            / (1.0 - (time / steps * slope / 2.0).min(0.5));
    }
    rho
}

/// The calcium that a branch's spikes have yet to bring, the earliest first.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Queue {
    steps: [u64; 7],
    /// The spikes of each of those steps; 0 after the last.
    counts: [u32; 8],
}

impl Queue {
    fn entries(&self) -> impl Iterator<Item = (u64, u32)> {
        self.steps
            .into_iter()
            .zip(self.counts)
            .take_while(|entry| entry.1 > 0)
    }

    /// Drops what was due by `now`, and adds a spike.
    fn push(&mut self, now: u64, due: u64) {
        let (mut queue, mut length) = (Self::zeroed(), 0);
        for (step, count) in self
            .entries()
            .filter(|entry| entry.0 > now)
            .chain([(due, 1)])
        {
            if length == 0 || (queue.steps[length - 1] != step && length < queue.steps.len()) {
                queue.steps[length] = step;
                length += 1;
            }
            queue.counts[length - 1] += count;
        }
        *self = queue;
    }
}

struct Learn {
    setting: Setting<CalciumStdp>,
    every: Option<u64>,
    /// The fields and the switch since the synapses last caught up.
    present: Option<(CalciumStdp, bool)>,
    synapses: Synapses,
    /// Each synapse's calcium, and the step that it has been brought up to.
    calcium: Column<f32>,
    until: Column<u64>,
    queues: Column<Queue>,
    noise: Streams,
}

impl Learn {
    /// Brings synapses, each given with its branch, up to the present, and then adds `influx`.
    fn catch_up(
        &self,
        context: &Context,
        synapses: impl Iterator<Item = (usize, usize)>,
        influx: f64,
    ) {
        let Some((rule, is_enabled)) = &self.present else {
            return;
        };
        let (mut weights, queues) = (
            context.write(self.synapses.weights()),
            context.read(self.queues),
        );
        let (mut levels, mut until) = (context.write(self.calcium), context.write(self.until));
        let (stream, now) = (
            self.synapses.own_streams(context, &self.noise),
            context.now(),
        );
        let lowest = rule.theta_p.min(rule.theta_d);
        for (branch, synapse) in synapses {
            let (mut calcium, start) = (
                f64::from(levels[synapse]),
                std::mem::replace(&mut until[synapse], now),
            );
            let jumps = queues[branch]
                .entries()
                .filter(|&(step, _)| start < step && step <= now);
            let mut from = start;
            for (step, count) in jumps.chain([(now, 0)]) {
                let time = step.saturating_sub(from) as f64 * context.dt();
                if calcium > lowest && time > 0.0 && *is_enabled {
                    let mut draws = stream(branch, synapse).draws(from, 0);
                    rule.change(&mut weights[synapse], |rho| {
                        rule.drive(rho, calcium, time, &mut draws)
                    });
                }
                calcium = if calcium < NEGLIGIBLE {
                    0.0
                } else {
                    calcium * libm::exp(-time / rule.tau_calcium)
                };
                (calcium, from) = (calcium + rule.c_pre * f64::from(count), step);
            }
            levels[synapse] = (calcium + influx) as f32;
        }
    }
}

impl RuleSystem for Learn {
    fn start(&mut self, context: &Context) {
        context.write(self.until).fill(context.now());
    }

    fn reset(&mut self, context: &Context) {
        self.upkeep(context);
        context.write(self.calcium).fill(0.0);
        context.write(self.queues).fill(Queue::zeroed());
    }

    fn retune(&mut self, context: &Context) {
        let present = Some((
            *context.setting(self.setting),
            context.is_enabled(self.setting),
        ));
        if self.present != present {
            self.upkeep(context);
            self.present = present;
        }
    }

    fn on_pre(&mut self, context: &Context, arrivals: &[Arrival]) {
        let (rule, now) = (context.setting(self.setting), context.now());
        let synapses = arrivals.iter().flat_map(|arrival| {
            arrival
                .synapses()
                .map(|synapse| (arrival.branch(), synapse))
        });
        if rule.delay == 0 {
            return self.catch_up(context, synapses, rule.c_pre);
        }
        self.catch_up(context, synapses, 0.0);
        let mut queues = context.write(self.queues);
        for arrival in arrivals {
            queues[arrival.branch()].push(now, now + rule.delay);
        }
    }

    fn on_post(&mut self, context: &Context, spike: PostSpike) {
        let incoming = self.synapses.incoming(context, spike.row).iter();
        let synapses =
            incoming.map(|incoming| (incoming.branch as usize, incoming.synapse as usize));
        self.catch_up(context, synapses, context.setting(self.setting).c_post);
    }

    fn periodic(&mut self, context: &Context) {
        self.upkeep(context);
        let rule = context.setting(self.setting);
        if let Some((rho_star, every)) = rule.is_bistable.then_some(rule.rho_star).zip(self.every) {
            let time = every as f64 * context.dt() / rule.tau;
            for w in &mut *context.write(self.synapses.weights()) {
                rule.change(w, |rho| drift(rho, rho_star, time));
            }
        }
    }

    fn upkeep_every(&self) -> Option<u64> {
        self.every
            .filter(|_| self.present.is_some_and(|(_, is_enabled)| !is_enabled))
    }

    /// Brings every synapse up to the present. It keeps the recorded calcium fresh while the system
    /// is disabled.
    fn upkeep(&mut self, context: &Context) {
        let (wiring, branches) = (
            context.wiring(&self.synapses),
            context.read(self.queues).len(),
        );
        let of_branch = |branch| {
            wiring
                .synapses(branch)
                .map(move |synapse| (branch, synapse))
        };
        self.catch_up(context, (0..branches).flat_map(of_branch), 0.0);
    }
}
