//! Short-term depression and facilitation, which scale what a spike delivers and leave the weight
//! alone.
//!
//! `scenes/mechanisms/short-term.ron` uses it.

use synecs_core::traces::{Fading, Trace};
use synecs_core::{
    Access, Arrival, Column, Context, Outlet, Rule, RuleBuilder, RuleSystem, RuleTarget, Setting,
    Synapses, Timing, Values, Variable,
};
use synecs_scene::{Declare, Dim, Doc, Fields};

#[derive(Declare)]
pub struct ShortTerm {
    /// The share that a spike uses after a long rest, `U`.
    #[field(probability, tunable)]
    #[field(require(
        !is_relative || utilization.is_normal(),
        "`relative` divides by `utilization`, so that cannot be 0"
    ))]
    utilization: f32,
    /// The time constant with which the resources return.
    #[field(time, positive, tunable)]
    tau_recovery: f64,
    /// The time constant with which facilitation fades. At 0 there is none.
    #[field(time, non_negative, tunable)]
    tau_facilitation: Option<f64>,
    /// Divides by `utilization`, so that a spike after a long rest delivers `w`.
    #[field(name = "relative", default = false)]
    is_relative: bool,
}

impl Rule for ShortTerm {
    const DOC: Doc = Doc::new("ShortTerm", "Short-term depression and facilitation: each spike uses up a share of the synapse's resources.")
        .details(
            "```text\n\
             at a pre spike:  u += utilization * (1 - u),  deliver w * u * x,  x -= u * x\n\
             dx/dt = (1 - x) / tau_recovery,   du/dt = -u / tau_facilitation\n\
             ```\n\n\
             Without `tau_facilitation`, `u` is always `utilization`. It never changes `w`, so other rules can learn beside \
             it. While it is disabled a spike delivers `w`. `x` can be recorded as `resources`. A projection takes one such \
             system.",
        )
        .fields(Self::FIELDS)
        .source("Tsodyks & Markram 1997; Tsodyks, Pawelzik & Markram 1998")
        .example(r#"ShortTerm(utilization: 0.5, tau_recovery: "800 ms")"#);
    const TIMING: Timing = Timing::Spikes;

    fn read(fields: &Fields<'_>, _: &RuleTarget<'_>) -> Option<Self> {
        Self::from_fields(fields)
    }

    fn variables(&self) -> Vec<Variable> {
        vec![Variable::of_synapses("resources", Dim::NONE).allowing(Access::Value)]
    }

    fn build(&self, rule: &mut RuleBuilder<'_>) {
        for synapses in rule.projections() {
            let system = Transmit {
                setting: rule.setting(),
                used: rule.add_to_branches(&synapses, "used"),
                u: self
                    .tau_facilitation
                    .map(|_| rule.add_to_branches(&synapses, "u")),
                fadings: Default::default(),
                synapses: synapses.clone(),
            };
            let (setting, used, own) = (system.setting, system.used, synapses.clone());
            let resources = move |context: &Context, row| {
                let trace = context.read(used)[context.wiring(&own).branch_of(row)];
                1.0 - trace.present(context, context.setting(setting).tau_recovery)
            };
            rule.expose_on_synapses(&synapses, "resources", Values::computed(resources));
            rule.add_synapse_system(&synapses, system);
        }
    }
}

struct Transmit {
    setting: Setting<ShortTerm>,
    synapses: Synapses,
    /// `1 - x`
    used: Column<Trace>,
    u: Option<Column<Trace>>,
    fadings: [Fading; 2],
}

impl RuleSystem for Transmit {
    fn retune(&mut self, context: &Context) {
        let rule = context.setting(self.setting);
        self.fadings[0].retune(context, rule.tau_recovery, self.used);
        if let Some((u, tau)) = self.u.zip(rule.tau_facilitation) {
            // So short a time leaves nothing after a step, as 0 must.
            self.fadings[1].retune(context, tau.max(1e-9 * context.dt()), u);
        }
    }

    fn transmits(&self) -> bool {
        true
    }

    fn carry(&mut self, context: &Context, arrivals: &[Arrival], outlet: &mut Outlet<'_>) -> bool {
        let (rule, now) = (context.setting(self.setting), context.now());
        let (weights, targets) = (
            context.read(self.synapses.weights()),
            self.synapses.target_rows(context),
        );
        let u = self.u.filter(|_| rule.tau_facilitation != Some(0.0));
        let (mut used, mut facilitated) = (context.write(self.used), u.map(|u| context.write(u)));
        let facilitate = |u: f32| u + rule.utilization * (1.0 - u);
        for arrival in arrivals {
            let u = facilitate(facilitated.as_mut().map_or(0.0, |traces| {
                traces[arrival.branch()].set(&self.fadings[1], now, facilitate)
            }));
            let x = 1.0
                - used[arrival.branch()].set(&self.fadings[0], now, |used| used + u * (1.0 - used));
            let share = outlet.sign
                * match (context.is_enabled(self.setting), rule.is_relative) {
                    (false, _) => 1.0,
                    (true, false) => u * x,
                    (true, true) => u / rule.utilization * x,
                };
            if let Some(input) = &mut outlet.input {
                for (&row, &w) in targets[arrival.synapses()]
                    .iter()
                    .zip(&weights[arrival.synapses()])
                {
                    input[row as usize] += share * w;
                }
            }
        }
        true
    }
}
