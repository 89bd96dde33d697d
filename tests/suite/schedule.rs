//! The schedule: its order, its executor, and ordinary systems in it.

#[path = "../../crates/synecs/examples/bevy_rule.rs"]
mod example;

use synecs::bevy_ecs::prelude::{Query, Res, ResMut, Resource, World};
use synecs::components::{Id, Membrane, Weight};
use synecs::ecs::{Clock, InPopulation, Phase, Population, Projection, Spikes, WithEnds};
use synecs::rule::{Doc, Fields, Rule, RuleBuilder, RuleTarget, Timing};
use synecs::{ErrorKind, Loader, SimulationOptions};

use crate::checkpoints::mechanisms::scenes;
use crate::sameness::EVERYTHING;
use crate::support::{LIF, Sandbox, Watched, assert_near, edit, repository, run, run_with};

#[test]
fn bevys_own_executor_gives_the_same_bytes() {
    for path in [scenes(), vec![repository("tests/suite/sameness.ron")]].concat() {
        let watched = Watched::load(&path);
        let end = |options: SimulationOptions| {
            let mut simulation = watched.scene.simulation_with(&options).unwrap();
            simulation.run_for(300.0).unwrap();
            simulation
        };
        let expected = watched.state(&mut end(SimulationOptions::new()));
        for threads in [1, 2] {
            let options = SimulationOptions::new().threads(threads).plain_executor();
            watched.assert_same(&mut end(options), &expected, "bevy's executor");
        }
    }
}

/// The step, the phase, the number of spikes so far, and the first neuron's potential.
#[derive(Resource, Default)]
struct Seen(Vec<(u64, Phase, usize, f32)>);

/// Looks in every phase, and changes nothing.
struct Look;

impl Rule for Look {
    const DOC: Doc = Doc::new("Look", "Looks.");
    const TIMING: Timing = Timing::Spikes;

    fn read(_: &Fields<'_>, _: &RuleTarget<'_>) -> Option<Self> {
        Some(Self)
    }

    fn build(&self, rule: &mut RuleBuilder<'_>) {
        for &phase in Phase::ALL.iter().rev() {
            let look = move |seen: Option<ResMut<Seen>>,
                             clock: Res<Clock>,
                             spikes: Res<Spikes>,
                             v: Query<&Membrane>| {
                if let (Some(mut seen), Some(v)) = (seen, v.iter().next()) {
                    seen.0
                        .push((clock.step(), phase, spikes.fired().len(), v.0));
                }
            };
            rule.add_step_system(phase, look);
        }
    }
}

#[test]
fn an_ordinary_system_sees_each_phase_in_turn() {
    let text = format!(
        r#"Scene(duration: "1 s",
        populations: {{ "in": (size: 1, model: Spikes(times: [["0.1 ms", "0.2 ms"]])), "cell": (size: 1, model: Lif({LIF})) }},
        projections: {{ "ff": (from: "in", to: "cell", connect: All, weight: "20 mV") }},
        systems: {{ "look": (on: "ff", rule: Look()) }})"#
    );
    let scene = Loader::new().rule::<Look>().parse(&text, ".").unwrap();
    let mut simulation = scene.simulation(0).unwrap();
    simulation.step().unwrap();
    simulation.set("cell", "v", &[-55.0]).unwrap();
    simulation.world().init_resource::<Seen>();
    simulation.step().unwrap();
    let expected = Phase::ALL.iter().map(|&phase| match phase < Phase::Fire {
        true => (2, phase, 1, -55.0),
        false => (2, phase, 2, -60.0),
    });
    assert_eq!(
        simulation.world().resource::<Seen>().0,
        expected.collect::<Vec<_>>()
    );
}

#[test]
fn systems_that_only_look_change_nothing() {
    let loader = Loader::new().rule::<Look>().duration("200 ms");
    let watched = edit(
        EVERYTHING,
        "systems: {",
        r#"systems: { "look": (on: "ee", rule: Look()),"#,
    );
    let plain = run_with(&loader, EVERYTHING, 1);
    for threads in [1, 2] {
        run_with(&loader, &watched, threads).assert_same(&plain, "looking");
    }
}

/// Pairs of sources, so that no rounding of a weight moves a spike.
fn pairing(rule: &str, rest: &str) -> String {
    format!(
        r#"Scene(duration: "2 s", params: {{ "gain": "0.01 nS" }},
        populations: {{ "pre": (size: 12, model: Poisson(rate: "40 Hz")), "post": (size: 9, model: Poisson(rate: "30 Hz")) }},
        projections: {{ "ff": (from: "pre", to: "post[1..8]", connect: Probability(0.6), weight: "1 nS",
            delay: Uniform(low: "1 ms", high: "3 ms"), dendritic_delay: "0.5 ms", {rest}) }},
        systems: {{ "rule": (on: "ff", rule: {rule}) }},
        timeline: [Disable(at: "0.5 s", system: "rule"), Enable(at: "0.7 s", system: "rule"),
            Set(at: "1 s", param: "gain", to: "0.03 nS"), Reset(at: "1.5 s")],
        record: {{ "w": Values(of: "ff", variable: "w", every: "250 ms") }})"#
    )
}

#[test]
fn the_example_learns_as_the_built_in_rule() {
    example::main().unwrap();
    let loader = Loader::new().rule::<example::NearestPairs>().trials(2);
    for rest in ["", "release_probability: 0.5"] {
        let built_in = r#"Stdp(potentiation: "gain", depression: "0.012 nS", tau_plus: "15 ms", tau_minus: "15 ms", pairing: Nearest)"#;
        let own = pairing(
            r#"NearestPairs(potentiation: "gain", depression: "0.012 nS", tau: "15 ms")"#,
            rest,
        );
        let (expected, found) = (
            run_with(&loader, &pairing(built_in, rest), 1),
            run_with(&loader, &own, 1),
        );
        let [expected, weights] = [&expected, &found].map(|results| results.table("w").values());
        assert!(expected.len() == weights.len() && expected.iter().any(|w| (w - 1.0).abs() > 0.1));
        for (&w, &expected) in weights.iter().zip(&expected) {
            assert_near(w, expected, 1e-5, "a weight");
        }
    }
}

#[test]
fn an_ordinary_rule_is_the_same_on_threads_and_across_a_checkpoint() {
    let rule = r#""own": (on: "ee", rule: NearestPairs(potentiation: "0.01 nS", depression: "0.005 nS", tau: "15 ms")),"#;
    let text = edit(EVERYTHING, "systems: {", &format!("systems: {{ {rule}"));
    let (sandbox, loader) = (
        Sandbox::with_scene(&text),
        Loader::new().rule::<example::NearestPairs>(),
    );
    let scene = sandbox.path("scene.ron");
    let whole = crate::checkpoints::in_one_go(&loader, &scene);
    assert_ne!(whole.tables(), run(EVERYTHING).tables());
    crate::checkpoints::in_pieces(&loader, &scene, 133.3, &[2, 1, 3]).assert_same(&whole, "pieces");
}

#[test]
fn a_query_finds_the_neighbours_of_neurons_and_synapses() {
    for path in [
        repository("tests/suite/sameness.ron"),
        repository("tests/suite/checkpoints/scenes/structural.ron"),
    ] {
        let scene = Loader::new().load(path).unwrap();
        for threads in [1, 3] {
            let mut simulation = scene
                .simulation_with(&SimulationOptions::new().threads(threads))
                .unwrap();
            for _ in 0..3 {
                simulation.run_for(100.0).unwrap();
                let mut found = std::collections::BTreeMap::<String, Vec<_>>::new();
                for world in simulation.worlds() {
                    let mut neurons = world.query::<(&Id, InPopulation)>();
                    for (w, ends) in world.query::<(&Weight, WithEnds)>().iter(world) {
                        let projection = world.get::<Projection>(ends.projection).unwrap();
                        let sides = [
                            (ends.pre, ends.pre_id, projection.from()),
                            (Some(ends.post), ends.post_id, projection.to()),
                        ];
                        assert!(ends.pre.is_some() || threads > 1);
                        for (entity, id, population) in sides {
                            assert!(id < world.get::<Population>(population).unwrap().size());
                            if let Some((own, member)) =
                                entity.map(|entity| neurons.get(world, entity).unwrap())
                            {
                                assert_eq!((own.0, member.population), (id, population));
                            }
                        }
                        found.entry(projection.name().into()).or_default().push((
                            ends.pre_id,
                            ends.post_id,
                            w.0.to_bits(),
                        ));
                    }
                }
                assert!(!found.is_empty());
                for (name, mut found) in found {
                    let listed = simulation
                        .connections(&name)
                        .unwrap()
                        .into_iter()
                        .zip(simulation.get(&name, "w").unwrap());
                    let mut listed: Vec<_> = listed
                        .map(|(pair, w)| (pair.pre, pair.post, (w as f32).to_bits()))
                        .collect();
                    found.sort_unstable();
                    listed.sort_unstable();
                    assert!(found == listed, "{name} on {threads} threads");
                }
            }
        }
    }
}

/// Replaces the world in step 70.
struct Replace;

impl Rule for Replace {
    const DOC: Doc = Doc::new("Replace", "Replaces the world.");
    const TIMING: Timing = Timing::Spikes;

    fn read(_: &Fields<'_>, _: &RuleTarget<'_>) -> Option<Self> {
        Some(Self)
    }

    fn build(&self, rule: &mut RuleBuilder<'_>) {
        rule.add_step_system(Phase::Start, |world: &mut World| {
            if world.resource::<Clock>().step() == 70 {
                *world = World::new();
            }
        });
    }
}

#[test]
fn replacing_the_world_is_an_error() {
    let scene = Loader::new().parse(EVERYTHING, ".").unwrap();
    let (mut one, mut other) = (scene.simulation(0).unwrap(), scene.simulation(1).unwrap());
    std::mem::swap(one.world(), other.world());
    assert_eq!(one.step().unwrap_err().kind(), ErrorKind::World);
    assert_eq!(one.get("exc", "v").unwrap_err().kind(), ErrorKind::World);
    std::mem::swap(one.world(), other.world());
    one.step().unwrap();

    let text = edit(
        EVERYTHING,
        "systems: {",
        r#"systems: { "own": (on: "ee", rule: Replace()),"#,
    );
    let scene = Loader::new().rule::<Replace>().parse(&text, ".").unwrap();
    for threads in [1, 3] {
        let mut simulation = scene
            .simulation_with(&SimulationOptions::new().threads(threads))
            .unwrap();
        let error = simulation.run_for(50.0).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::World);
        assert!(error.to_string().contains("in the system `own`"), "{error}");
        assert_eq!(
            simulation.get("exc", "v").unwrap_err().kind(),
            ErrorKind::World
        );
        assert!(simulation.step().is_err() && simulation.snapshot().is_err());
        simulation.world();
    }
}

#[test]
fn check_prints_the_order_of_the_schedule() {
    let sandbox = Sandbox::with_scene(&format!(
        r#"Scene(duration: "1 s",
        populations: {{
            "cell": (size: 1, model: Lif({LIF}, receptors: {{ "jump": Delta, "slow": Current(tau: "5 ms") }})),
            "in": (size: 5, model: Poisson(rate: "5 Hz")),
        }},
        projections: {{
            "late": (from: "in", to: "cell", connect: All, receptor: "slow", weight: "1 pA"),
            "early": (from: "in", to: "cell", connect: All, receptor: "jump", weight: "1 mV"),
        }},
        systems: {{
            "norm": (on: "early", every: "10 ms", rule: Normalization(total: "5 mV")),
            "stdp": (on: "early", rule: Stdp(potentiation: "0.1 mV", depression: "0.1 mV", tau_plus: "20 ms", tau_minus: "20 ms")),
        }})"#
    ));
    let said = sandbox.synecs(&["check", "scene.ron"]).exits(0).stdout;
    let lines = said
        .split_once("Schedule\n")
        .unwrap()
        .1
        .lines()
        .take_while(|line| !line.is_empty());
    let lines: Vec<_> = lines
        .map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "))
        .collect();
    let expected = [
        "Sources the clock",
        "in (Poisson)",
        "DeltaInput early (delivery), then stdp",
        "Fire cell (Lif)",
        "OtherInput late (delivery)",
        "Learn stdp on early, at the spikes of cell",
        "Periodic counting spikes",
        "norm (Normalization), every 10 ms",
        "Upkeep flushing traces, checking weights",
    ];
    assert_eq!(lines, expected);
}

#[test]
fn a_thousand_projections_each_deliver() {
    let projections: String = (1..=1000)
        .map(|k| format!(r#""p{k}": (from: "in", to: "cell", connect: All, weight: "{k} mV"),"#))
        .collect();
    let text = format!(
        r#"Scene(duration: "1 ms", projections: {{ {projections} }}, populations: {{
        "in": (size: 1, model: Spikes(times: [["0.2 ms"]])), "cell": (size: 1, model: NonLeaky(v_threshold: "1000 V")) }})"#
    );
    let scene = Loader::new().parse(&text, ".").unwrap();
    for options in [
        SimulationOptions::new(),
        SimulationOptions::new().plain_executor(),
    ] {
        let mut simulation = scene.simulation_with(&options).unwrap();
        simulation.run_for(1.0).unwrap();
        assert_eq!(simulation.get("cell", "v").unwrap(), [500_500.0]);
    }
}
