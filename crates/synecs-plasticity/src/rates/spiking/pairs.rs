//! Pairs and triplets of spikes whose mean effect is a [`Polynomial`] of the rates.

use synecs_core::traces::{Decay, Factors, epoch};
use synecs_core::{Arrival, Column, Context, Outlet, PostSpike, RuleBuilder, RuleSystem, Synapses};

use super::Current;
use crate::rates::components::{KILO, Theta};
use crate::rates::term::{Law, Polynomial, Traces};

/// The area, in seconds, under a trace as it is read on the grid of steps: from its spike's own
/// step on, or from the next.
pub fn area(tau: f64, dt: f64, counts_own_step: bool) -> f64 {
    let later = 1.0 / libm::expm1(dt / tau);
    (later + f64::from(counts_own_step)) * dt / KILO
}

/// The areas under the pre, the post and the slow post trace.
pub fn areas(traces: &Traces, dt: f64) -> [f64; 3] {
    [
        area(traces.tau_plus, dt, true),
        area(traces.tau_minus, dt, false),
        area(traces.tau_y, dt, false),
    ]
}

/// The mean of the pre trace at the spikes that its own spike causes. They come from the next step on.
fn causal_share(traces: &Traces, dt: f64) -> f64 {
    let (trace, response) = (
        libm::exp(-dt / traces.tau_plus),
        libm::exp(-dt / traces.tau_response),
    );
    (1.0 - response) * trace / (1.0 - response * trace)
}

pub fn build(traces: &Traces, current: Current, synapses: Synapses, rule: &mut RuleBuilder<'_>) {
    let taus = [traces.tau_plus, traces.tau_minus, traces.tau_y];
    let epoch = epoch(taus.into_iter().fold(f64::INFINITY, f64::min), rule.dt());
    let system = Pairs {
        current,
        pre: rule.add_to_branches(&synapses, "x"),
        post: rule.add_to_targets(&synapses, "y"),
        theta: rule.add_neuron_component::<Theta>(synapses.targets()),
        epoch,
        decays: taus.map(|tau| Decay::new(tau, rule.dt(), epoch)),
        amplitudes: None,
        synapses: synapses.clone(),
    };
    rule.add_synapse_system(&synapses, system);
}

/// What a trace of 1 does to a weight.
#[derive(Clone, Copy)]
struct Amplitudes {
    /// At a pre spike, with theta in kHz.
    of_post_trace: Polynomial,
    /// At a post spike.
    of_pair: f64,
    of_triplet: f64,
    bounds: (f32, f32),
}

impl Amplitudes {
    #[inline(always)]
    fn add(&self, w: &mut f32, change: f32) {
        *w = (*w + change).clamp(self.bounds.0, self.bounds.1);
    }
}

struct Pairs {
    current: Current,
    synapses: Synapses,
    /// The traces, as of the start of the epoch.
    pre: Column<f32>,
    post: Column<[f32; 2]>,
    theta: Column<f64>,
    /// A power of two.
    epoch: u64,
    decays: [Decay; 3],
    /// Absent while the system is disabled.
    amplitudes: Option<Amplitudes>,
}

impl Pairs {
    /// An epoch ends after the spikes of its last step.
    #[inline(always)]
    fn factors(&self, context: &Context) -> [Factors; 3] {
        let since_first = context.now().checked_sub(1);
        let elapsed = since_first.map_or(0, |steps| (steps & (self.epoch - 1)) + 1);
        self.decays.each_ref().map(|decay| decay.after(elapsed))
    }

    #[inline(always)]
    fn see_pre(&self, context: &Context, arrivals: &[Arrival], input: Option<(&mut [f32], f32)>) {
        let [pre_factors, post_factors, _] = self.factors(context);
        let (mut pre, mut input) = (context.write(self.pre), input);
        let (post, theta) = (context.read(self.post), context.read(self.theta));
        let mut weights = context.write(self.synapses.weights());
        let targets = self.synapses.target_rows(context);
        for arrival in arrivals {
            pre[arrival.branch()] += pre_factors.rise;
            let rows = &targets[arrival.synapses()];
            for (w, &row) in weights[arrival.synapses()].iter_mut().zip(rows) {
                let row = row as usize;
                if let Some((input, sign)) = &mut input {
                    input[row] += *sign * *w;
                }
                if let Some(amplitudes) = &self.amplitudes {
                    let amplitude = amplitudes.of_post_trace.of_pairs((*w).into(), theta[row]);
                    amplitudes.add(w, amplitude as f32 * (post[row][0] * post_factors.fall));
                }
            }
        }
    }
}

impl RuleSystem for Pairs {
    fn retune(&mut self, context: &Context) {
        let (term, is_enabled) = (self.current)(context);
        let Law::Hebbian(terms, traces) = &term.law else {
            return;
        };
        let [pre, post, slow] = areas(traces, context.dt());
        let causal = terms.covariance * pre / causal_share(traces, context.dt());
        let (at_pre, at_post) = (1.0 / (post * term.tau), 1.0 / (pre * term.tau));
        self.amplitudes = is_enabled.then(|| Amplitudes {
            of_post_trace: Polynomial {
                constant: (terms.constant - causal) * at_pre,
                weight: terms.weight * at_pre,
                theta: terms.theta * KILO * at_pre,
                theta_squared: terms.theta_squared * KILO * KILO * at_pre,
                ..Polynomial::default()
            },
            of_pair: causal * at_post,
            of_triplet: terms.post / slow * at_post,
            bounds: (term.bounds.0 as f32, term.bounds.1 as f32),
        });
    }

    fn on_pre(&mut self, context: &Context, arrivals: &[Arrival]) {
        self.see_pre(context, arrivals, None);
    }

    fn carry(&mut self, context: &Context, arrivals: &[Arrival], outlet: &mut Outlet<'_>) -> bool {
        let sign = outlet.sign;
        let input = outlet.input.as_deref_mut().map(|input| (input, sign));
        self.see_pre(context, arrivals, input);
        true
    }

    fn on_post(&mut self, context: &Context, spike: PostSpike) {
        let [pre_factors, post_factors, slow_factors] = self.factors(context);
        let [post, slow] = &mut context.write(self.post)[spike.row];
        if let Some(amplitudes) = &self.amplitudes {
            let triplet = amplitudes.of_triplet * f64::from(*slow * slow_factors.fall);
            let amplitude = (amplitudes.of_pair + triplet) as f32;
            let mut weights = context.write(self.synapses.weights());
            let pre = context.read(self.pre);
            for incoming in self.synapses.incoming(context, spike.row) {
                let trace = pre[incoming.branch as usize] * pre_factors.fall;
                amplitudes.add(&mut weights[incoming.synapse as usize], amplitude * trace);
            }
        }
        *post += post_factors.rise;
        *slow += slow_factors.rise;
    }

    fn upkeep_every(&self) -> Option<u64> {
        Some(self.epoch)
    }

    fn upkeep(&mut self, context: &Context) {
        let [pre_factors, post_factors, slow_factors] = self.factors(context);
        for trace in context.write(self.pre).iter_mut() {
            pre_factors.rebase(trace);
        }
        for [post, slow] in context.write(self.post).iter_mut() {
            post_factors.rebase(post);
            slow_factors.rebase(slow);
        }
    }
}
