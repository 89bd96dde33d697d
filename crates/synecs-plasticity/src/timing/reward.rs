//! Reward-modulated STDP: pairs of spikes mark a synapse, and a modulator turns the mark into a
//! change of weight.
//!
//! All marks decay alike, so each is stored as of the start of the present *period*, and one
//! integral over the modulator serves every synapse of a trial. The traces are stored likewise.
//! `scenes/mechanisms/delayed-reward.ron` uses it.

use bytemuck::{Pod, Zeroable};
use synecs_core::simd::prefetch;
use synecs_core::traces::Factors;
use synecs_core::{
    Access, Arrival, Bounds, Column, Context, Modulation, PostSpike, Rule, RuleBuilder, RuleSystem,
    RuleTarget, Setting, Synapses, Timing, Values, Variable, dispatch, number_component,
};
use synecs_scene::{Declare, Dim, Doc, Fields};

use crate::continuous;
use crate::timing::pairing::{Amplitude, Coincidence};

number_component! {
    /// A synapse's mark of recent pairs of spikes, in the weight's unit. It decays only at the
    /// multiples of its system's `every`, and is exact there.
    pub struct Eligibility(f32) as "Eligibility";
}

/// Smaller marks become 0, before they decay into the slow subnormal numbers.
const NEGLIGIBLE: f32 = 1e-20;
/// A period ends early when this little is left of a mark, which keeps the sums precise.
const LEAST_LEFT: f64 = 0.25;
/// Or this little of a trace, before its stored value leaves the range of `f32`.
const LEAST_OF_TRACE: f64 = 1e-12;
/// A neuron's inputs are scattered in memory, so those this far on are fetched in advance.
pub const AHEAD: usize = 24;

#[derive(Declare)]
#[declare(given(target: &RuleTarget<'_>))]
pub struct RewardStdp {
    /// A population whose model is `Modulator`.
    #[field(takes = "name", read = Modulation::read(value, target))]
    modulator: Modulation,
    /// The mark of a pre spike just before a post spike.
    #[field(weight, tunable)]
    potentiation: Amplitude,
    /// The fall for a post spike just before a pre spike.
    #[field(weight, tunable)]
    depression: Amplitude,
    /// The time constant of the pre trace.
    #[field(time, positive, tunable)]
    tau_plus: f64,
    /// The time constant of the post trace.
    #[field(time, positive, tunable)]
    tau_minus: f64,
    /// How long a synapse stays eligible.
    #[field(time, positive, tunable)]
    tau_eligibility: f64,
    /// The time in which a level of 1 adds the eligibility to the weight.
    #[field(time, positive, tunable, default = "1 s")]
    per: f64,
    #[field(flatten(target))]
    bounds: Bounds,
    /// A spike adds 1 to its trace, or sets it to 1.
    #[field(default = AllToAll)]
    pairing: Pairing,
    #[field(flatten)]
    coincidence: Coincidence,
    #[field(derived = target.weight)]
    weight: Dim,
}

#[derive(Clone, Copy, Declare)]
enum Pairing {
    AllToAll,
    Nearest,
}

impl Pairing {
    /// What a spike leaves of its own trace.
    fn memory(self) -> f32 {
        match self {
            Self::AllToAll => 1.0,
            Self::Nearest => 0.0,
        }
    }
}

impl Rule for RewardStdp {
    const DOC: Doc = Doc::new("RewardStdp", "Pairs of spikes make a synapse eligible, and a modulator then changes its weight.")
        .details(
            "```text\n\
             at a post spike:  eligibility += potentiation * x\n\
             at a pre spike:   eligibility -= depression * y\n\
             d(eligibility)/dt = -eligibility / tau_eligibility\n\
             dw/dt = eligibility * level / per\n\
             ```\n\n\
             `x` and `y` are the traces of `Stdp`, and `level` is that of a `Modulator`. The equations are solved exactly. \
             The weights catch up, and are clipped, at the multiples of `every`. \
             By default that is the largest power of ten of ms within a hundredth of `tau_eligibility`. `eligibility` \
             can be recorded. A projection takes one such system.",
        )
        .fields(Self::FIELDS)
        .source("Izhikevich 2007")
        .example(
            "RewardStdp(\n    modulator: \"dopamine\", potentiation: \"0.1 nS\", depression: \"0.15 nS\",\n    \
             tau_plus: \"20 ms\", tau_minus: \"20 ms\", tau_eligibility: \"1 s\", w_min: \"0 nS\", w_max: \"4 nS\",\n)",
        );
    const TIMING: Timing = Timing::SpikesAndPeriodic;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Self> {
        Self::from_fields(fields, target)
    }

    fn default_every(&self) -> Option<f64> {
        Some(continuous::default_every(self.tau_eligibility / 100.0))
    }

    fn variables(&self) -> Vec<Variable> {
        vec![Variable::of_synapses("eligibility", self.weight).allowing(Access::Value)]
    }

    fn build(&self, rule: &mut RuleBuilder<'_>) {
        let (modulator, [_, levels]) =
            (self.modulator.entities(rule), self.modulator.columns(rule));
        for (place, synapses) in rule.projections().into_iter().enumerate() {
            // A reset clears the marks itself, and keeps what they have earned.
            let (periods, eligibility, pending) = rule.keep_all(|rule| {
                (
                    rule.add_to_neurons(&modulator, &format!("period.{place}")),
                    rule.add_component::<Eligibility>(&synapses),
                    rule.add_to_synapses(&synapses, "pending"),
                )
            });
            let system = Reinforce {
                setting: rule.setting(),
                levels,
                periods,
                eligibility,
                pending,
                x: rule.add_to_branches(&synapses, "x"),
                y: rule.add_to_targets(&synapses, "y"),
                latest: self
                    .coincidence
                    .is_ignored()
                    .then(|| rule.add_to_branches(&synapses, "latest")),
                kept: FRESH,
                synapses: synapses.clone(),
            };
            let present = move |context: &Context, row: usize| {
                f64::from(context.read(eligibility)[row]) * context.read(periods)[0].left
            };
            rule.expose_on_synapses(&synapses, "eligibility", Values::computed(present));
            rule.add_synapse_system(&synapses, system);
        }
    }
}

/// What has happened in a trial since the present period began.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Period {
    /// The share that is left of a mark.
    left: f64,
    /// What a mark of 1 has earned its weight.
    exposure: f64,
    /// The shares that are left of `x` and `y`.
    traces: [f64; 2],
}

const FRESH: Period = Period {
    left: 1.0,
    exposure: 0.0,
    traces: [1.0; 2],
};

/// The step of a branch's latest spike, and its stored trace before that step.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Latest {
    step: u64,
    before: f64,
}

impl Period {
    /// The factors of `x` and `y`.
    fn factors(&self) -> [Factors; 2] {
        self.traces.map(|left| Factors {
            rise: (1.0 / left) as f32,
            fall: left as f32,
        })
    }

    /// Marks a synapse now. What the mark would have earned before is taken off in advance.
    #[inline(always)]
    fn marker(&self) -> impl Fn(f32, &mut f32, &mut f32) + use<> {
        let (growth, exposure) = ((1.0 / self.left) as f32, self.exposure as f32);
        move |size, eligibility, pending| {
            *eligibility += size * growth;
            *pending -= size * growth * exposure;
        }
    }
}

struct Reinforce {
    setting: Setting<RewardStdp>,
    synapses: Synapses,
    levels: Column<f64>,
    periods: Column<Period>,
    eligibility: Column<f32>,
    /// What each weight has yet to change by, besides its eligibility times the exposure.
    pending: Column<f32>,
    x: Column<f32>,
    y: Column<f32>,
    /// Only where coincident pairs are left out.
    latest: Option<Column<Latest>>,
    /// A period of one step, at a level of 1.
    kept: Period,
}

impl Reinforce {
    /// Starts a new period. With `bounds`, the weights catch up.
    #[inline(always)]
    fn end_period(&self, context: &Context, bounds: Option<Bounds>) {
        let factors = context.read(self.periods)[0].factors();
        for (traces, factors) in [self.x, self.y].into_iter().zip(factors) {
            for trace in &mut *context.write(traces) {
                factors.rebase(trace);
            }
        }
        let (targets, neurons) = (self.synapses.target_rows(context), self.synapses.targets());
        let (mut eligibility, mut pending) =
            (context.write(self.eligibility), context.write(self.pending));
        let (mut weights, mut start) = (context.write(self.synapses.weights()), 0);
        for (trial, period) in context.write(self.periods).iter_mut().enumerate() {
            let Period { left, exposure, .. } = std::mem::replace(period, FRESH);
            let (left, exposure) = (left as f32, exposure as f32);
            let end = targets.partition_point(|&row| neurons.locate(row as usize).0 <= trial);
            let marks = eligibility[start..end]
                .iter_mut()
                .zip(&mut pending[start..end]);
            for ((mark, pending), w) in marks.zip(&mut weights[start..end]) {
                *pending += *mark * exposure;
                *mark = if mark.abs() < NEGLIGIBLE {
                    0.0
                } else {
                    *mark * left
                };
                if let Some(bounds) = bounds {
                    // What rounding leaves out stays pending.
                    let sum = *w + *pending;
                    *pending -= sum - *w;
                    *w = bounds.clip((), sum);
                }
            }
            start = end;
        }
    }
}

impl RuleSystem for Reinforce {
    fn start(&mut self, context: &Context) {
        context.write(self.periods).fill(FRESH);
    }

    fn retune(&mut self, context: &Context) {
        let rule = context.setting(self.setting);
        let lost = -libm::expm1(-context.dt() / rule.tau_eligibility);
        self.kept = Period {
            left: 1.0 - lost,
            exposure: match context.is_enabled(self.setting) {
                true => lost * rule.tau_eligibility / rule.per,
                false => 0.0,
            },
            traces: [rule.tau_plus, rule.tau_minus]
                .map(|tau| libm::exp(-context.dt() / tau).max(LEAST_OF_TRACE)),
        };
    }

    fn reset(&mut self, context: &Context) {
        self.end_period(context, None);
        context.write(self.eligibility).fill(0.0);
    }

    fn steps(&self) -> bool {
        true
    }

    fn step(&mut self, context: &Context) {
        let mut latest = FRESH;
        for (period, level) in context
            .write(self.periods)
            .iter_mut()
            .zip(&*context.read(self.levels))
        {
            period.exposure += period.left * level * self.kept.exposure;
            period.left *= self.kept.left;
            period.traces = [0, 1].map(|side| period.traces[side] * self.kept.traces[side]);
            latest = *period;
        }
        if latest.left < LEAST_LEFT || latest.traces[0].min(latest.traces[1]) < LEAST_OF_TRACE {
            self.end_period(context, None);
        }
    }

    fn on_pre(&mut self, context: &Context, arrivals: &[Arrival]) {
        let (rule, step) = (context.setting(self.setting), context.now());
        let (weights, targets) = (
            context.read(self.synapses.weights()),
            self.synapses.target_rows(context),
        );
        let (mut eligibility, mut pending) =
            (context.write(self.eligibility), context.write(self.pending));
        let (mut x, y, periods) = (
            context.write(self.x),
            &*context.read(self.y),
            context.read(self.periods),
        );
        let [of_x, of_y] = periods[0].factors();
        for arrival in arrivals {
            let (x, rows) = (&mut x[arrival.branch()], arrival.synapses());
            if let Some(latest) = self.latest {
                let latest = &mut context.write(latest)[arrival.branch()];
                if latest.step != step {
                    let before = f64::from(*x);
                    *latest = Latest { step, before };
                }
            }
            *x = rule.pairing.memory() * *x + of_x.rise;
            let Some(&first) = targets[rows.clone()].first() else {
                continue;
            };
            let mark = periods[self.synapses.targets().locate(first as usize).0].marker();
            let marks = eligibility[rows.clone()]
                .iter_mut()
                .zip(&mut pending[rows.clone()]);
            let synapses = targets[rows.clone()].iter().zip(&weights[rows]);
            for ((eligibility, pending), (&row, &w)) in marks.zip(synapses) {
                let size = rule.depression.at((), w) * (y[row as usize] * of_y.fall);
                mark(-size, eligibility, pending);
            }
        }
    }

    fn on_post(&mut self, context: &Context, spike: PostSpike) {
        let (rule, now) = (context.setting(self.setting), context.now());
        let (weights, x) = (
            &*context.read(self.synapses.weights()),
            &*context.read(self.x),
        );
        let (eligibility, pending) = (
            &mut *context.write(self.eligibility),
            &mut *context.write(self.pending),
        );
        let latest = self.latest.map(|latest| context.read(latest));
        let latest = latest.as_deref().unwrap_or_default();
        let period = context.read(self.periods)[self.synapses.targets().locate(spike.row).0];
        let (mark, [of_x, of_y]) = (period.marker(), period.factors());
        let inputs = self.synapses.incoming(context, spike.row);
        let constant = rule.potentiation.value();
        for (at, incoming) in inputs.iter().enumerate() {
            if let Some(later) = inputs.get(at + AHEAD) {
                prefetch(eligibility, later.synapse as usize);
                prefetch(pending, later.synapse as usize);
            }
            let (branch, synapse) = (incoming.branch as usize, incoming.synapse as usize);
            let x = match latest.get(branch) {
                Some(latest) if latest.step == now => latest.before as f32,
                _ => x[branch],
            };
            let amplitude = constant.unwrap_or_else(|| rule.potentiation.at((), weights[synapse]));
            mark(
                amplitude * (x * of_x.fall),
                &mut eligibility[synapse],
                &mut pending[synapse],
            );
        }
        let y = &mut context.write(self.y)[spike.row];
        *y = rule.pairing.memory() * *y + of_y.rise;
    }

    fn periodic(&mut self, context: &Context) {
        let bounds = context.setting(self.setting).bounds;
        dispatch!(context.width(), _simd => self.end_period(context, Some(bounds)));
    }
}
