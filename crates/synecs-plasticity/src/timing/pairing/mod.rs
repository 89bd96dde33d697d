//! What the rules with exponential traces share. Each is a case of
//!
//! ```text
//! at a post spike:  w += potentiation(w) * x * post_gain
//! at a pre spike:   w -= depression(w) * (y * pre_gain - offset)
//! ```
//!
//! where the gains are 1 unless the rule has triplet terms. [`stdp`] has that arithmetic. [`learner`] applies it at once, and
//! [`deferred`] when a synapse is next read, with the same arithmetic and so the same bits.

mod amplitude;
mod deferred;
mod inhibitory_stdp;
mod learner;
mod stdp;
mod triplet;

pub use amplitude::Amplitude;
pub use inhibitory_stdp::InhibitoryStdp;
pub use stdp::Stdp;
use stdp::Update;
use synecs_core::{Bounds, Rule, RuleBuilder};
use synecs_scene::Declare;
pub use triplet::Triplet;

/// What becomes of a pre and a post spike in the same step.
#[derive(Clone, Copy, Declare)]
pub struct Coincidence {
    /// A pair that the synapse sees in one step counts as pre before post, or is left out. Both
    /// spikes still pair with earlier ones.
    #[field(default = Potentiate)]
    coincident: Coincident,
}

#[derive(Clone, Copy, Declare, PartialEq)]
enum Coincident {
    Potentiate,
    Ignore,
}

impl Coincidence {
    pub fn is_ignored(self) -> bool {
        self.coincident == Coincident::Ignore
    }
}

/// Which spikes pair up.
#[derive(Clone, Copy, Declare, PartialEq)]
pub enum Pairing {
    AllToAll,
    Nearest,
    Reduced,
}

#[derive(Clone, Copy)]
pub struct Triplets {
    pub a2_plus: f32,
    pub a3_plus: f32,
    pub a2_minus: f32,
    pub a3_minus: f32,
    pub tau_x: f64,
    pub tau_y: f64,
}

/// A rule in the common form that this module's header gives.
#[derive(Clone)]
pub struct Pairs {
    pub tau_plus: f64,
    pub tau_minus: f64,
    pub potentiation: Amplitude,
    pub depression: Amplitude,
    pub offset: f32,
    pub triplets: Option<Triplets>,
    pub bounds: Bounds,
    pub pairing: Pairing,
    pub ignores_coincident: bool,
    pub noise: f32,
}

impl Pairs {
    /// All-to-all pairs with amplitudes of 1.
    pub fn new(tau_plus: f64, tau_minus: f64, bounds: Bounds, coincidence: Coincidence) -> Self {
        Self {
            tau_plus,
            tau_minus,
            potentiation: Amplitude::constant(1.0),
            depression: Amplitude::constant(1.0),
            offset: 0.0,
            triplets: None,
            bounds,
            pairing: Pairing::AllToAll,
            ignores_coincident: coincidence.is_ignored(),
            noise: 0.0,
        }
    }

    /// Whether both amplitudes are linear, there are no triplets, and coincident spikes potentiate.
    #[inline(always)]
    fn is_plain(&self) -> bool {
        let lines = self.potentiation.line().zip(self.depression.line());
        lines.is_some() && self.triplets.is_none() && !self.ignores_coincident
    }

    #[inline(always)]
    fn update(&self) -> Update {
        Update {
            bounds: self.bounds,
            offset: self.offset,
        }
    }
}

pub trait PairRule: Rule {
    fn pairs(&self) -> Pairs;
}

/// Adds a system for each of the rule's projections.
pub fn build<R: PairRule>(pair_rule: &R, rule: &mut RuleBuilder<'_>) {
    let setting = rule.setting::<R>();
    for synapses in rule.projections() {
        let current = Box::new(move |context: &synecs_core::Context| {
            (
                context.setting(setting).pairs(),
                context.is_enabled(setting),
            )
        });
        let learner = learner::Learner::new(&pair_rule.pairs(), current, synapses.clone(), rule);
        rule.add_synapse_system(&synapses, learner);
    }
}
