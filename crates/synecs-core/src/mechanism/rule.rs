//! What a plasticity mechanism implements.

use synecs_scene::{Doc, Fields};

use super::rule_builder::RuleBuilder;
use crate::plan::{Acts, RuleTarget, Timing, Variable};
use crate::transmit::{Arrival, Outlet};
use crate::wiring::Turnover;
use crate::world::Context;

/// A plasticity mechanism: its fields, as read from a scene.
pub trait Rule: Send + Sync + Sized + 'static {
    /// Its name, equations and fields. They check the scene, and make the documentation.
    const DOC: Doc;
    /// When its systems run.
    const TIMING: Timing;
    /// What it is put on.
    const ACTS: Acts = Acts::OnProjections;

    /// Reads the fields. `None` means that a fault was reported. The timeline can `Set` the params
    /// of fields that are read as `tunable()`.
    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Self>;

    /// The time between periodic runs, in ms, when the scene gives no `every`.
    fn default_every(&self) -> Option<f64> {
        None
    }

    /// When its systems run, for a rule whose fields decide that.
    #[doc(hidden)]
    fn timing(&self) -> Timing {
        Self::TIMING
    }

    /// Whether [`RuleSystem::periodic`] is also called while the system is disabled.
    #[doc(hidden)]
    fn runs_while_disabled(&self) -> bool {
        false
    }

    /// Whether [`RuleSystem::periodic`] may change weights, so that they are checked after it.
    #[doc(hidden)]
    fn moves_weights(&self) -> bool {
        true
    }

    /// What can be recorded. [`Self::build`] exposes a column for each.
    fn variables(&self) -> Vec<Variable> {
        Vec::new()
    }

    /// Adds the components and systems.
    fn build(&self, rule: &mut RuleBuilder<'_>);
}

/// A postsynaptic spike, when the synapses see it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PostSpike {
    /// The neuron's row.
    pub row: usize,
    /// How many spikes of the same source came before it in this step.
    pub repeat: u32,
}

/// A rule's system. All its state belongs in components.
///
/// The spike methods are also called while the system is disabled, so that its traces follow the
/// spikes; [`Context::is_enabled`] tells. [`Self::periodic`] is not.
#[allow(unused_variables, reason = "the defaults do nothing")]
pub trait RuleSystem: Send + 'static {
    /// Gives the components their first values. The weights already have theirs.
    ///
    /// It is called again when structural plasticity has spawned synapses. Only what it writes to
    /// those is kept then.
    fn start(&mut self, context: &Context) {}

    /// Takes up the rule's fields and its switch: after [`Self::start`], and whenever the
    /// timeline has changed one, or structural plasticity the synapses. The weights are settled.
    fn retune(&mut self, context: &Context) {}

    /// Follows a reset, which has settled the weights and given the components their starting
    /// values, except those that were [kept](RuleBuilder::keep).
    fn reset(&mut self, context: &Context) {
        self.retune(context);
    }

    /// Works out again whatever it derives from the weights or from other components, which a
    /// program may have changed. If none has changed, this must change nothing. The weights are settled.
    fn refresh(&mut self, context: &Context) {}

    /// Reacts to presynaptic spikes, which have been sent on. No synapse is listed twice.
    fn on_pre(&mut self, context: &Context, arrivals: &[Arrival]) {}

    /// Sends presynaptic spikes on and reacts to each, in one pass. It replaces [`Self::on_pre`]
    /// for a system that is alone on its projection and returns `true`.
    #[doc(hidden)]
    fn carry(&mut self, context: &Context, arrivals: &[Arrival], outlet: &mut Outlet<'_>) -> bool {
        false
    }

    /// Whether [`Self::carry`] sends the spikes on beside other systems too, before their
    /// [`Self::on_pre`]. A projection has at most one such system.
    #[doc(hidden)]
    fn transmits(&self) -> bool {
        false
    }

    /// Whether [`Self::step`] is called. It is asked once, before [`Self::start`].
    fn steps(&self) -> bool {
        false
    }

    /// Runs at the start of every step after step 0, even while the system is disabled. Modulators
    /// have moved on, but the neurons are as the last step left them.
    fn step(&mut self, context: &Context) {}

    /// Reacts to a postsynaptic spike.
    fn on_post(&mut self, context: &Context, spike: PostSpike) {}

    /// Runs at the multiples of `every`. The weights are settled.
    fn periodic(&mut self, context: &Context) {}

    /// Follows [`Self::periodic`] with [`Timing::Rewiring`], and says which synapses go and come.
    #[doc(hidden)]
    fn turnover(&mut self, context: &Context) -> Option<Turnover> {
        None
    }

    /// Applies the updates that it has put off. It is called before anything else reads weights.
    fn settle(&mut self, context: &Context) {}

    /// [`Self::upkeep`] runs at the multiples of this many steps.
    fn upkeep_every(&self) -> Option<u64> {
        None
    }

    /// Rare housekeeping, such as flushing values that have decayed to nearly nothing.
    fn upkeep(&mut self, context: &Context) {}
}
