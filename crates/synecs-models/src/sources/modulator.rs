//! A neuromodulator, such as dopamine: one level that any rule can read.
//!
//! It is a population that every partition holds, as it does the sources, and that never fires.
//! `scenes/mechanisms/delayed-reward.ron` uses it.

use synecs_core::plan::LONGEST_DELAY;
use synecs_core::{
    Access, Column, Context, Hearing, LEVEL, MEAN_LEVEL, Model, PopulationBuilder,
    PopulationSystem, Setting, Variable, number_component,
};
use synecs_scene::{Diagnostic, Dim, Doc, Field, Fields, Value};

number_component! {
    /// A modulator's level.
    pub struct Level(f64) as "Level";

    /// A modulator's mean level over the step that has just ended.
    pub struct MeanLevel(f64) as "MeanLevel";
}

/// A smaller release becomes 0, before it decays into the slow subnormal numbers.
const NEGLIGIBLE: f64 = 1e-100;

pub struct Modulator {
    baseline: f64,
    release: f64,
    tau: f64,
    hearing: Hearing,
}

/// A variable that is worked out anew in each step.
fn variable(name: &str, role: &'static str) -> Variable {
    Variable::of_neurons(name, Dim::NONE)
        .double()
        .allowing(Access::Column)
        .standing_for(role)
}

impl Model for Modulator {
    const DOC: Doc = Doc::new("Modulator", "A neuromodulator, such as dopamine, whose level rules read. It fires no spikes.")
        .details(
            "```text\n\
             level = baseline + released,   d(released)/dt = -released / tau\n\
             `delay` after each spike of `from`:  released += release\n\
             ```\n\n\
             A population drives it through `from`, and the timeline through a `Set` on the param of `baseline`. \
             Its `size` is 1, and its `level`, a plain number, can be recorded.",
        )
        .fields(&[
            Field::optional("from", "population or slice", "The neurons or sources that release it."),
            Field::optional("release", "number", "What each of their spikes adds; 1 by default. A negative one punishes."),
            Field::optional("tau", "time", "The time constant of its uptake. Needed with `from`."),
            Field::optional("delay", "time", "From a spike to its release: at least one step, which is the default."),
            Field::with_default("baseline", "number", "0", "The level without spikes."),
        ])
        .source("Izhikevich 2007")
        .example(r#""reward": (size: 1, model: Modulator(from: "exc[0..10]", release: 0.05, tau: "200 ms", baseline: 0.002))"#);
    const IS_SOURCE: bool = true;

    fn read(fields: &Fields<'_>, size: u32) -> Option<Self> {
        let baseline = fields.get("baseline").tunable().number();
        let release = fields
            .optional("release")
            .map_or(Some(1.0), |release| release.tunable().number());
        let delay =
            fields
                .optional("delay")
                .map_or(Some(1), |delay| match delay.positive().steps()? {
                    steps @ ..=LONGEST_DELAY => Some(steps),
                    _ => delay.fail(format!("a delay can be at most {LONGEST_DELAY} steps")),
                });
        let from = fields.optional("from");
        let tau = match (from, fields.optional("tau")) {
            (Some(_), Some(tau)) => tau.tunable().positive().quantity(Dim::TIME),
            (Some(from), None) => from.fail_with(
                Diagnostic::error("a `Modulator` that spikes release needs `tau`")
                    .help("add, for example, `tau: \"200 ms\"`"),
            ),
            (None, _) => match ["release", "tau", "delay"].map(|name| fields.optional(name)) {
                [None, None, None] => Some(1.0),
                written => written.into_iter().flatten().next()?.fail_with(
                    Diagnostic::error("no spikes release this modulator, so this has no effect")
                        .help("name the population that does with `from`"),
                ),
            },
        };
        if size != 1 {
            return fields
                .whole()
                .fail("a `Modulator` has one level, so its `size` must be 1");
        }
        Some(Self {
            baseline: baseline?,
            release: release?,
            tau: tau?,
            hearing: Hearing {
                from: from.and_then(Value::node).cloned(),
                delay: delay?,
            },
        })
    }

    fn variables(&self) -> Vec<Variable> {
        vec![variable("level", LEVEL)]
    }

    fn constants(&self) -> Vec<Variable> {
        vec![variable("mean_level", MEAN_LEVEL)]
    }

    fn hearing(&self) -> Option<&Hearing> {
        Some(&self.hearing)
    }

    fn build(&self, population: &mut PopulationBuilder<'_>) -> impl PopulationSystem {
        let level = population.add_component::<Level>();
        let mean = population.add_component::<MeanLevel>();
        population.expose("level", level);
        population.expose("mean_level", mean);
        Release {
            setting: population.setting(),
            level,
            mean,
            released: population.add_variable("released"),
            kept: 0.0,
            mean_kept: 0.0,
        }
    }
}

struct Release {
    setting: Setting<Modulator>,
    level: Column<f64>,
    mean: Column<f64>,
    released: Column<f64>,
    /// What is left of a release after a step, and on average during it.
    kept: f64,
    mean_kept: f64,
}

impl PopulationSystem for Release {
    fn start(&mut self, context: &Context) {
        let baseline = context.setting(self.setting).baseline;
        context.write(self.level).fill(baseline);
    }

    fn retune(&mut self, context: &Context) {
        let decay = context.dt() / context.setting(self.setting).tau;
        (self.kept, self.mean_kept) = (libm::exp(-decay), -libm::expm1(-decay) / decay);
    }

    fn hear(&mut self, context: &Context, counts: &[u32]) {
        let modulator = context.setting(self.setting);
        let (mut level, mut mean) = (context.write(self.level), context.write(self.mean));
        for (trial, released) in context.write(self.released).iter_mut().enumerate() {
            mean[trial] = modulator.baseline + *released * self.mean_kept;
            *released = *released * self.kept + modulator.release * f64::from(counts[trial]);
            if released.abs() < NEGLIGIBLE {
                *released = 0.0;
            }
            level[trial] = modulator.baseline + *released;
        }
    }
}
