//! A spike-timing rule that is an ordinary `bevy_ecs` system. Each spike pairs with the latest one
//! of the other side, `dt` before it:
//!
//! ```text
//! at a pre spike:   w -= depression * exp(-dt / tau)
//! at a post spike:  w += potentiation * exp(-dt / tau)
//! ```
//!
//! `cargo run --release --example bevy_rule` runs it, and asks the world which inputs have gained.

use synecs::Loader;
use synecs::bevy_ecs::prelude::{Query, Res, Result};
use synecs::components::Weight;
use synecs::ecs::{Clock, Phase, Settings, Spikes, WithEnds};
use synecs::rule::{
    Dim, Doc, Field, Fields, Rule, RuleBuilder, RuleTarget, Timing, number_component,
};

number_component! {
    /// One more than the step in which the synapse last saw a pre spike, or 0 before the first.
    struct LastPre(u64) as "LastPre";
    /// One more than the step in which the synapse last saw a post spike, or 0 before the first.
    struct LastPost(u64) as "LastPost";
}

/// The rule's fields.
pub struct NearestPairs {
    potentiation: f64,
    depression: f64,
    tau: f64,
}

impl Rule for NearestPairs {
    const DOC: Doc = Doc::new(
        "NearestPairs",
        "Each spike pairs with the latest one of the other side.",
    )
    .fields(&[
        Field::required(
            "potentiation",
            "the weight's",
            "The gain for pre just before post.",
        ),
        Field::required(
            "depression",
            "the weight's",
            "The loss for post just before pre.",
        ),
        Field::required("tau", "time", "The width of the window."),
    ]);
    const TIMING: Timing = Timing::Spikes;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Self> {
        let field = |name| fields.get(name).tunable();
        Some(Self {
            potentiation: field("potentiation").quantity(target.weight)?,
            depression: field("depression").quantity(target.weight)?,
            tau: field("tau").positive().quantity(Dim::TIME)?,
        })
    }

    fn build(&self, rule: &mut RuleBuilder<'_>) {
        for synapses in rule.projections() {
            rule.add_component::<LastPre>(&synapses);
            rule.add_component::<LastPost>(&synapses);
            let (setting, feed) = (rule.setting::<Self>(), rule.spike_feed(&synapses));

            let learn = move |clock: Res<Clock>,
                              settings: Res<Settings>,
                              spikes: Res<Spikes>,
                              mut synapses: Query<(&mut Weight, &mut LastPre, &mut LastPost)>|
                  -> Result {
                let (rule, now) = (settings.get(setting), clock.step() + 1);
                let window = |last: u64| match last > 0 && settings.is_enabled(setting) {
                    true => libm::exp(-((now - last) as f64) * clock.dt_ms() / rule.tau),
                    false => 0.0,
                };
                for &synapse in spikes.pre(feed) {
                    let (mut w, mut last_pre, last_post) = synapses.get_mut(synapse)?;
                    w.0 -= (rule.depression * window(last_post.0)) as f32;
                    last_pre.0 = now;
                }
                for &synapse in spikes.post(feed) {
                    let (mut w, last_pre, mut last_post) = synapses.get_mut(synapse)?;
                    w.0 += (rule.potentiation * window(last_pre.0)) as f32;
                    last_post.0 = now;
                }
                Ok(())
            };
            rule.add_step_system(Phase::Learn, learn);
        }
    }
}

const SCENE: &str = r#"Scene(
    duration: "10 s",
    populations: {
        "input": (size: 100, model: Poisson(rate: "20 Hz")),
        "cell": (size: 1, model: Lif(tau_m: "20 ms", v_rest: "-60 mV", v_threshold: "-50 mV", v_reset: "-60 mV")),
    },
    projections: { "ff": (from: "input", to: "cell", connect: All, weight: "0.3 mV") },
    systems: {
        "pairs": (on: "ff", rule: NearestPairs(potentiation: "0.002 mV", depression: "0.003 mV", tau: "20 ms")),
    },
)"#;

/// Prints the five strongest synapses after 10 s.
pub fn main() -> Result<(), synecs::Error> {
    let scene = Loader::new().rule::<NearestPairs>().parse(SCENE, ".")?;
    let mut simulation = scene.simulation(0)?;
    simulation.run_for(10_000.0)?;

    let world = simulation.world();
    let mut query = world.query::<(&Weight, WithEnds)>();
    let mut synapses: Vec<_> = query.iter(world).collect();
    synapses.sort_by(|a, b| b.0.0.total_cmp(&a.0.0));
    for (w, ends) in &synapses[..5] {
        println!(
            "input {:2} -> cell {}: {:.3} mV",
            ends.pre_id, ends.post_id, w.0
        );
    }
    Ok(())
}
