//! A plasticity rule of one's own: each weight relaxes towards the value that it started with,
//! `dw/dt = (w0 - w) / tau`.
//!
//! `cargo run --release --example own_rule` steps a scene in which it works against STDP, and
//! reads the weights from the world. To get the whole `synecs` command with the rule in it, make
//! `main` call `synecs::command_line(Loader::new().rule::<Relaxation>())`.

use synecs::Loader;
use synecs::components::Weight;
use synecs::rule::{
    Column, Context, Declare, Doc, Fields, Rule, RuleBuilder, RuleSystem, RuleTarget, Setting,
    Timing, number_component,
};

number_component! {
    /// The weight that a synapse started with.
    struct Baseline(f32);
}

// Faults are reported with their place in the scene. `tunable` lets the timeline change a field.
#[derive(Declare)]
struct Relaxation {
    /// The time constant of the decay.
    #[field(time, positive, tunable)]
    tau: f64,
}

impl Rule for Relaxation {
    const DOC: Doc =
        Doc::new("Relaxation", "Each weight decays towards its first value.").fields(Self::FIELDS);
    const TIMING: Timing = Timing::Periodic;

    fn read(fields: &Fields<'_>, _: &RuleTarget<'_>) -> Option<Self> {
        Self::from_fields(fields)
    }

    fn build(&self, rule: &mut RuleBuilder<'_>) {
        let interval = rule.every().unwrap_or(1) as f64 * rule.dt();
        for synapses in rule.projections() {
            let baselines = rule.add_component::<Baseline>(&synapses);
            rule.add_system(Relax {
                setting: rule.setting(),
                interval,
                weights: synapses.weights(),
                baselines,
            });
        }
    }
}

/// The rule's system on one projection.
struct Relax {
    setting: Setting<Relaxation>,
    interval: f64,
    weights: Column<f32>,
    baselines: Column<f32>,
}

impl RuleSystem for Relax {
    fn start(&mut self, context: &Context) {
        context
            .write(self.baselines)
            .copy_from_slice(&context.read(self.weights));
    }

    fn periodic(&mut self, context: &Context) {
        // `libm` gives the same bits on every platform.
        let kept = libm::exp(-self.interval / context.setting(self.setting).tau) as f32;
        for (w, w0) in context
            .write(self.weights)
            .iter_mut()
            .zip(&*context.read(self.baselines))
        {
            *w = w0 + kept * (*w - w0);
        }
    }
}

const SCENE: &str = r#"Scene(
    duration: "20 s",
    populations: {
        "input": (size: 100, model: Poisson(rate: "20 Hz")),
        "cell": (size: 1, model: Lif(tau_m: "20 ms", v_rest: "-60 mV", v_threshold: "-50 mV", v_reset: "-60 mV")),
    },
    projections: { "ff": (from: "input", to: "cell", connect: All, weight: "0.3 mV") },
    systems: {
        "stdp": (on: "ff", rule: Stdp(
            potentiation: "0.01 * (1 mV - w)", depression: "0.01 * w", tau_plus: "20 ms", tau_minus: "20 ms",
        )),
        "relax": (on: "ff", every: "100 ms", rule: Relaxation(tau: "2 s")),
    },
    timeline: [Disable(at: "10 s", system: "stdp")],
)"#;

fn main() -> Result<(), synecs::Error> {
    let scene = Loader::new().rule::<Relaxation>().parse(SCENE, ".")?;
    let mut simulation = scene.simulation(0)?;
    for _ in 0..10 {
        simulation.run_for(2000.0)?;
        let (time, world) = (simulation.time_ms(), simulation.world());
        let gains: Vec<f32> = world
            .query::<(&Weight, &Baseline)>()
            .iter(world)
            .map(|(w, w0)| w.0 - w0.0)
            .collect();
        println!(
            "{time:6.0} ms: {:+.4} mV from the baseline",
            gains.iter().sum::<f32>() / gains.len() as f32
        );
    }
    Ok(())
}
