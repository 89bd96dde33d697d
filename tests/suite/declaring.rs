//! Rules of one's own whose fields are derived, and scenes that come from serde's data.

use serde::Deserialize;
use serde_json::json;
use synecs::components::Weight;
use synecs::rule::quantity::{LikeWeight, Positive, Tunable};
use synecs::rule::{
    Column, Context, Declare, Doc, Fields, Rule, RuleBuilder, RuleSystem, RuleTarget, Setting,
    Timing,
};
use synecs::{Loader, RunOptions};

use crate::support::{LIF, Sandbox, edit, run};

#[derive(Declare)]
#[declare(given(target: &RuleTarget<'_>))]
struct Declared {
    /// What each run adds.
    #[field(weight, positive, tunable)]
    amount: f64,
}

impl Rule for Declared {
    const DOC: Doc = Doc::new("Grow", "Adds to each weight.").fields(Self::FIELDS);
    const TIMING: Timing = Timing::Periodic;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Self> {
        Self::from_fields(fields, target)
    }

    fn build(&self, rule: &mut RuleBuilder<'_>) {
        Grow::add(rule, |rule: &Self| rule.amount);
    }
}

#[derive(Deserialize)]
struct Deserialized {
    amount: Tunable<Positive<LikeWeight>>,
}

impl Rule for Deserialized {
    const DOC: Doc = Doc::new("Grow", "Adds to each weight.").fields_by_serde();
    const TIMING: Timing = Timing::Periodic;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Self> {
        fields.deserialize(target.weight)
    }

    fn build(&self, rule: &mut RuleBuilder<'_>) {
        Grow::add(rule, |rule: &Self| rule.amount.get());
    }
}

struct Grow<R> {
    setting: Setting<R>,
    amount: fn(&R) -> f64,
    weights: Column<f32>,
}

impl<R: Rule> Grow<R> {
    fn add(rule: &mut RuleBuilder<'_>, amount: fn(&R) -> f64) {
        for synapses in rule.projections() {
            let (setting, weights) = (rule.setting(), synapses.weights());
            rule.add_system(Self {
                setting,
                amount,
                weights,
            });
        }
    }
}

impl<R: Rule> RuleSystem for Grow<R> {
    fn periodic(&mut self, context: &Context) {
        let amount = (self.amount)(context.setting(self.setting)) as f32;
        context
            .write(self.weights)
            .iter_mut()
            .for_each(|w| *w += amount);
    }
}

#[test]
fn derived_rules_take_units_and_params_and_place_their_faults() {
    let scene = format!(
        r#"Scene(duration: "1 s", params: {{ "step": "1 mV" }},
        populations: {{ "input": (size: 1, model: Poisson(rate: 0)), "cell": (size: 1, model: Lif({LIF})) }},
        projections: {{ "ff": (from: "input", to: "cell", connect: All, weight: "1 mV") }},
        systems: {{ "grow": (on: "ff", every: "10 ms", rule: Grow(amount: "step / 4")) }},
        timeline: [Set(at: "25 ms", param: "step", to: "4 mV")])"#
    );
    for loader in [
        Loader::new().rule::<Declared>(),
        Loader::new().rule::<Deserialized>(),
    ] {
        let mut simulation = loader.parse(&scene, ".").unwrap().simulation(0).unwrap();
        simulation.run_for(40.0).unwrap();
        let world = simulation.world();
        let weight = world.query::<&Weight>().single(world).unwrap().0;
        assert_eq!(weight, 1.0 + 2.0 * 0.25 + 2.0 * 1.0);

        for (old, new, words) in [
            ("step / 4", "1 nS", "`amount` must be a voltage"),
            ("step / 4", "-step", "`amount` must be positive"),
            ("amount:", "amuont:", "did you mean `amount`?"),
            (
                "amount:",
                "speed: 1, amount:",
                "unknown field `speed` in `Grow`",
            ),
        ] {
            let error = loader
                .parse(&edit(&scene, old, new), ".")
                .err()
                .unwrap()
                .to_string();
            assert!(
                error.contains(words) && error.contains("scene:4:"),
                "{error}"
            );
        }
    }
}

#[test]
fn a_scene_from_json_gives_the_bytes_of_its_ron_and_can_be_run_again() {
    let ron = r#"Scene(duration: "200 ms", params: { "rate": "50 Hz" },
        populations: {
            "I": (size: 20, model: Poisson(rate: "rate")),
            "E": (size: 2, model: Lif(tau_m: "20 ms", v_rest: "-60 mV", v_threshold: "-50 mV",
                v_reset: "-60 mV", receptors: { "fast": Delta })),
        },
        projections: {
            "ff": (from: "I", to: "E", connect: All, weight: Uniform(low: "0 mV", high: "2 mV")),
            "ee": (from: "E", to: "E", connect: Pairs([(0, 1)]), weight: "1 mV"),
        },
        record: { "spikes": Spikes(of: "E") })"#;
    let mut data = json!({
        "duration": "200 ms", "params": { "rate": "50 Hz" }, "title": null,
        "populations": {
            "I": { "size": 20, "model": { "Poisson": { "rate": "rate" } } },
            "E": { "size": 2, "model": { "Lif": {
                "tau_m": "20 ms", "v_rest": "-60 mV", "v_threshold": "-50 mV", "v_reset": "-60 mV",
                "receptors": { "fast": { "Delta": null } },
            } } },
        },
        "projections": {
            "ff": { "from": "I", "to": "E", "connect": { "All": null },
                "weight": { "Uniform": { "low": "0 mV", "high": "2 mV" } } },
            "ee": { "from": "E", "to": "E", "connect": { "Pairs": [{ "()": [0, 1] }] }, "weight": "1 mV" },
        },
        "record": { "spikes": { "Spikes": { "of": "E" } } },
    });
    let (sandbox, expected) = (Sandbox::new(), run(ron));
    assert!(!expected.table("spikes").rows.is_empty());
    let scene = Loader::new().from_data(&data, ".").unwrap();
    scene.run(&RunOptions::new(sandbox.path("out"))).unwrap();
    assert_eq!(sandbox.results("out").tables(), expected.tables());
    let again = run(&sandbox.results("out").text("scene.ron"));
    assert_eq!(again.tables(), expected.tables());

    data["populations"]["I"]["size"] = json!(-3);
    let error = Loader::new().from_data(&data, ".").err().unwrap();
    assert!(error.is_bad_input());
    let said = error.to_string();
    assert!(
        said.contains("`size` must be positive") && said.contains("size: -3"),
        "{said}"
    );
}
