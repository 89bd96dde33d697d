//! Spike-timing-dependent plasticity with any learning window.
//!
//! `scenes/predictive-coding/P10-kernels.ron` uses it.

use synecs_core::{
    Arrival, Context, Outlet, PostSpike, Rule, RuleBuilder, RuleSystem, RuleTarget, Setting,
    Synapses, Timing,
};
use synecs_scene::{Declare, Doc, Expr, Fields};

use super::table::Table;
use super::times::{MOST_SPIKES, SpikeTimes};
use super::{Update, WINDOW, Window};

#[derive(Declare)]
#[declare(given(target: &RuleTarget<'_>))]
pub struct WindowStdp {
    #[field(flatten = &[WINDOW], read = Table::new(&Window::read(fields)?))]
    table: Table,
    #[field(flatten(target))]
    update: Update,
    /// Multiplies the change at a post spike. `interval` is the time since the neuron's previous
    /// spike, or else since the start or the last reset.
    #[field(uses(interval = time), tunable, default = 1)]
    post_gain: Expr,
    /// The most spikes of one neuron or source that the window can hold. More end the trial.
    #[field(positive, default = 48)]
    #[field(require(capacity as u64 <= MOST_SPIKES, "`capacity` can be at most {MOST_SPIKES}"))]
    capacity: usize,
}

impl Rule for WindowStdp {
    const DOC: Doc = Doc::new("WindowStdp", "Spike-timing-dependent plasticity with a window that you write.")
        .details(
            "```text\n\
             where window(lag) > 0:  w += potentiation * window(lag)\n\
             where window(lag) < 0:  w += depression * window(lag)\n\
             ```\n\n\
             A spike pairs with all earlier spikes of the other side at once, and then `w` is clipped to its bounds. \
             A pair that the synapse sees in one step has a lag of 0, and counts at the post spike.\n\n\
             The window is worked out for every step when the scene is loaded. It ends where it stays below 1e-5 of its \
             peak, which it must do on both sides. For two exponentials, `Stdp` does the same faster.",
        )
        .fields(Self::FIELDS)
        .source("Gerstner et al. 1996; Vilimelis Aceituno, Ehsani & Jost 2020, appendix B")
        .example(
            "WindowStdp(\n    window: \"2 * exp(-(lag / 10 ms)^2) - exp(-(lag / 20 ms)^2)\",\n    \
             potentiation: \"0.01 * (w_max - w)\", depression: \"0.01 * w\",\n)",
        );
    const TIMING: Timing = Timing::Spikes;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Self> {
        Self::from_fields(fields, target)
    }

    fn build(&self, rule: &mut RuleBuilder<'_>) {
        for synapses in rule.projections() {
            // A reset need only clear the latest spikes, which hold the number of the others.
            let name = |block| format!("earlier_spikes.{block}");
            let latest = rule.add_to_branches(&synapses, "latest_spike");
            let pre = SpikeTimes::new(latest, self.capacity, |block| {
                rule.keep_all(|rule| rule.add_to_branches(&synapses, &name(block)))
            });
            let latest = rule.add_to_targets(&synapses, "latest_spike");
            let post = SpikeTimes::new(latest, self.capacity, |block| {
                rule.keep_all(|rule| rule.add_to_targets(&synapses, &name(block)))
            });
            let system = Pair {
                setting: rule.setting(),
                synapses: synapses.clone(),
                pre,
                post,
            };
            rule.add_synapse_system(&synapses, system);
        }
    }
}

struct Pair {
    setting: Setting<WindowStdp>,
    synapses: Synapses,
    pre: SpikeTimes,
    post: SpikeTimes,
}

impl Pair {
    /// Sends spikes on, if there is an input to add to, and pairs them with earlier post spikes.
    #[inline(always)]
    fn see_pre(
        &self,
        context: &Context,
        arrivals: &[Arrival],
        (mut input, sign): (Option<&mut [f32]>, f32),
    ) {
        let (rule, is_enabled) = (
            context.setting(self.setting),
            context.is_enabled(self.setting),
        );
        let (mut weights, targets) = (
            context.write(self.synapses.weights()),
            self.synapses.target_rows(context),
        );
        let (mut note, pair) = (
            self.pre.noter(context, rule.table.causal.len()),
            self.post.pairer(context, &rule.table.acausal),
        );
        for arrival in arrivals {
            if !note(arrival.branch()) {
                self.overflow(context, targets[arrival.synapses().start] as usize);
            }
            for synapse in arrival.synapses() {
                let (w, row) = (&mut weights[synapse], targets[synapse] as usize);
                if let Some(input) = &mut input {
                    input[row] += sign * *w;
                }
                if is_enabled && let Some(sums) = pair(row) {
                    *w = rule.update.apply(*w, sums, 1.0);
                }
            }
        }
    }

    #[cold]
    fn overflow(&self, context: &Context, row: usize) {
        let targets = self.synapses.targets();
        context.fail(targets.locate(row).0, || {
            format!(
                "a synapse onto `{}` saw more than {} spikes within the `window`; raise the `capacity` of `WindowStdp`",
                targets.name(),
                context.setting(self.setting).capacity
            )
        });
    }
}

impl RuleSystem for Pair {
    fn on_pre(&mut self, context: &Context, arrivals: &[Arrival]) {
        self.see_pre(context, arrivals, (None, 1.0));
    }

    fn carry(&mut self, context: &Context, arrivals: &[Arrival], outlet: &mut Outlet<'_>) -> bool {
        self.see_pre(
            context,
            arrivals,
            (outlet.input.as_deref_mut(), outlet.sign),
        );
        true
    }

    fn on_post(&mut self, context: &Context, spike: PostSpike) {
        let rule = context.setting(self.setting);
        let previous = context.read(self.post.latest)[spike.row].step();
        if !self.post.noter(context, rule.table.acausal.len())(spike.row) {
            self.overflow(context, spike.row);
        }
        if !context.is_enabled(self.setting) {
            return;
        }
        let since = previous.unwrap_or(context.last_reset());
        let interval = context.now().saturating_sub(since);
        let gain = rule.post_gain.eval(&[interval as f64 * context.dt()]) as f32;
        let (mut weights, pair) = (
            context.write(self.synapses.weights()),
            self.pre.pairer(context, &rule.table.causal),
        );
        for incoming in self.synapses.incoming(context, spike.row) {
            if let Some(sums) = pair(incoming.branch as usize) {
                let w = &mut weights[incoming.synapse as usize];
                *w = rule.update.apply(*w, sums, gain);
            }
        }
    }
}
