//! Reward-modulated STDP: pairs of spikes mark a synapse, and a modulator turns the mark into a
//! change of weight.
//!
//! In the symbols of Izhikevich 2007, the mark `c` is the eligibility and `d` the modulator's level.
//! [`marks`] solves their equations without visiting the synapses in each step.
//! `scenes/mechanisms/delayed-reward.ron` uses it.

mod marks;

pub use marks::Eligibility;
use marks::{Constants, Marks};
use synecs_core::{
    Access, Arrival, Bounds, Context, Modulation, PostSpike, Rule, RuleBuilder, RuleSystem,
    RuleTarget, Setting, Timing, Variable,
};
use synecs_scene::{Declare, Dim, Doc, Fields};

use crate::continuous;
use crate::timing::pairing::{Amplitude, Coincidence};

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
        for (place, synapses) in rule.projections().into_iter().enumerate() {
            let marks = Marks::new(
                rule,
                &synapses,
                place,
                self.modulator,
                self.coincidence.is_ignored(),
            );
            rule.expose_on_synapses(&synapses, "eligibility", marks.present());
            rule.add_synapse_system(
                &synapses,
                Reinforce {
                    setting: rule.setting(),
                    marks,
                },
            );
        }
    }
}

/// The rule's system on one projection.
struct Reinforce {
    setting: Setting<RewardStdp>,
    marks: Marks,
}

impl RuleSystem for Reinforce {
    /// `c -= depression(w) * y`, where `y` is the trace of postsynaptic spikes.
    fn on_pre(&mut self, context: &Context, arrivals: &[Arrival]) {
        let RewardStdp {
            depression,
            pairing,
            ..
        } = context.setting(self.setting);
        self.marks
            .mark_at_pre(context, arrivals, pairing.memory(), |&w, y| {
                -(depression.at((), w) * y)
            });
    }

    /// `c += potentiation(w) * x`, where `x` is the trace of presynaptic spikes.
    fn on_post(&mut self, context: &Context, spike: PostSpike) {
        let RewardStdp {
            potentiation,
            pairing,
            ..
        } = context.setting(self.setting);
        let (marks, memory) = (&self.marks, pairing.memory());
        match potentiation.value() {
            // The weights are scattered in memory, so they are read only if they matter.
            Some(constant) => marks.mark_at_post(context, spike.row, memory, |_, x| constant * x),
            None => marks.mark_at_post(context, spike.row, memory, |&w, x| {
                potentiation.at((), w) * x
            }),
        }
    }

    /// Solves `dc/dt = -c / tau_eligibility` and `dw/dt = c * d / per` over one step.
    fn retune(&mut self, context: &Context) {
        let (rule, dt) = (context.setting(self.setting), context.dt());
        let c_lost = -libm::expm1(-dt / rule.tau_eligibility);
        self.marks.retune(Constants {
            c_kept: 1.0 - c_lost,
            x_kept: libm::exp(-dt / rule.tau_plus),
            y_kept: libm::exp(-dt / rule.tau_minus),
            w_gain: match context.is_enabled(self.setting) {
                true => c_lost * rule.tau_eligibility / rule.per,
                false => 0.0,
            },
        });
    }

    fn steps(&self) -> bool {
        true
    }

    fn step(&mut self, context: &Context) {
        self.marks.step(context);
    }

    fn periodic(&mut self, context: &Context) {
        self.marks
            .pay_weights(context, context.setting(self.setting).bounds);
    }

    fn start(&mut self, context: &Context) {
        self.marks.start(context);
    }

    fn reset(&mut self, context: &Context) {
        self.marks.clear(context);
    }
}
