//! The one way to a variable: for rules, and for `get` and `set`.

use synecs::components::FiringRate;
use synecs::{Loader, Simulation, SimulationOptions};

use crate::support::{LIF, assert_near, edit, run, spike_counts};

fn start(text: &str, threads: usize) -> Simulation {
    let scene = Loader::new().parse(text, ".").unwrap();
    scene
        .simulation_with(&SimulationOptions::new().threads(threads))
        .unwrap()
}

const NAMED_POTENTIAL: &str = r#"Scene(duration: "2 s",
    populations: {
        "input": (size: 20, model: Poisson(rate: "40 Hz")),
        "cell": (size: 1, model: Equations(
            variables: { "u": "-70 mV", "exc": "0 nS" },
            equations: "du/dt = (-70 mV - u + exc * (0 mV - u) / 10 nS) / 20 ms; dexc/dt = -exc / 5 ms; v = u",
            receptors: ["exc"], threshold: "u >= -55 mV", reset: "u = -60 mV")),
    },
    projections: { "ff": (from: "input", to: "cell", connect: All, weight: "1 nS") },
    systems: { "rule": (on: "ff", rule: RULE) },
    record: { "w": Values(of: "ff", variable: "w") })"#;

#[test]
fn a_rule_finds_a_potential_that_has_another_name() {
    for rule in [
        r#"LatencyNormalization(t_early: "35 ms", t_late: "35 ms", theta_d: -3, theta_p: 3, p_depress: 0.5, p_potentiate: 0.5,
            memory: Decaying(gamma: 0.95), update: Additive(step: "0.01 nS"), pairing: VoltageGated(low: "-59.5 mV"))"#,
        r#"VoltageStdp(potentiation: "8e-5 nS", depression: "1.4e-4 nS", theta_plus: "-58 mV", w_max: "3 nS")"#,
    ] {
        let named = edit(NAMED_POTENTIAL, "RULE", rule);
        let renamed = [
            ("; v = u", ""),
            (r#""u""#, r#""v""#),
            ("du/", "dv/"),
            ("- u", "- v"),
            (r#""u "#, r#""v "#),
        ];
        let renamed = renamed
            .into_iter()
            .fold(named.clone(), |text, (old, new)| text.replace(old, new));
        let found = run(&named);
        found.assert_same(&run(&renamed), rule);
        assert!(found.table("w").values().iter().all(|&w| w != 1.0));

        let error = Loader::new()
            .parse(&edit(&named, "v = u", "v = u + 1 mV"), ".")
            .err()
            .unwrap();
        assert!(
            error
                .to_string()
                .contains("`v` of `cell` is worked out from other variables"),
            "{error}"
        );
    }
}

#[test]
fn intrinsic_plasticity_moves_the_threshold_of_equations() {
    let rate = |model: &str| {
        let mut simulation = start(
            &format!(
                r#"Scene(duration: "1 s", populations: {{ "cell": (size: 1, model: {model}) }},
                systems: {{ "ip": (on: "cell", rule: IntrinsicPlasticity(target_rate: "20 Hz", eta: "0.2 mV")) }})"#
            ),
            1,
        );
        simulation.run_for(20_000.0).unwrap();
        simulation.get("cell", "v_threshold").unwrap()[0]
    };
    let equations = r#"Equations(variables: { "v": "-60 mV", "v_threshold": "-50 mV" },
        equations: "dv/dt = (-40 mV - v) / 20 ms", threshold: "v >= v_threshold", reset: "v = -60 mV")"#;
    // The potential that is reached 50 ms after a reset.
    let expected = -40.0 - 20.0 * libm::exp(-2.5);
    assert_near(rate(equations), expected, 0.2, "equations");
    assert_near(
        rate(&format!(r#"Lif({LIF}, current: "200 pA")"#)),
        expected,
        0.2,
        "Lif",
    );
}

#[test]
fn a_rate_that_is_written_is_the_rate_that_is_fired() {
    let text = r#"Scene(duration: "1 s", populations: { "in": (size: 3, model: Poisson(rate: "100 Hz")) })"#;
    let (mut named, mut queried) = (start(text, 2), start(text, 1));
    named.set("in[0..2]", "rate", &[0.0, 1000.0]).unwrap();
    let sources = queried.neurons("in").unwrap().to_vec();
    for (source, rate) in sources.into_iter().zip([0.0, 1.0]) {
        queried.world().get_mut::<FiringRate>(source).unwrap().0 = rate;
    }
    let [named, queried] = [named, queried].map(|mut simulation| {
        simulation.run_for(10_000.0).unwrap();
        spike_counts(&mut simulation).remove(0).1
    });
    assert_eq!((&named, named[0]), (&queried, 0));
    assert_near(named[1] as f64, 10_000.0, 400.0, "four standard deviations");
    assert_near(named[2] as f64, 1000.0, 127.0, "four standard deviations");
}

#[test]
fn weights_that_are_set_are_delivered() {
    let text = r#"Scene(duration: "1 s",
        populations: { "in": (size: 2, model: Spikes(times: [["1 ms"], ["2 ms"]])), "cell": (size: 600, model: NonLeaky(v_threshold: "10 V")) },
        projections: { "ff": (from: "in", to: "cell", connect: All, weight: "1 mV", delay: Uniform(low: "1 ms", high: "2 ms")) })"#;
    for (text, threads) in [
        (text, 3),
        (
            &edit(text, r#"Uniform(low: "1 ms", high: "2 ms")"#, r#""1 ms""#),
            1,
        ),
    ] {
        let mut simulation = start(text, threads);
        let connections = simulation.connections("ff").unwrap();
        let weights: Vec<_> = connections
            .iter()
            .map(|pair| f64::from(pair.post + 1000 * pair.pre))
            .collect();
        simulation.set("ff", "w", &weights).unwrap();
        simulation.run_for(5.0).unwrap();
        let expected: Vec<_> = (0..600).map(|id| f64::from(2 * id + 1000)).collect();
        assert_eq!(simulation.get("cell", "v").unwrap(), expected);
    }
}

#[test]
fn a_current_that_is_set_drives_the_neuron() {
    let text = format!(
        r#"Scene(duration: "1 s", populations: {{ "cell": (size: 2, model: Lif({LIF}, current: Each(["0 pA", "1 pA"]))) }})"#
    );
    let mut simulation = start(&text, 2);
    simulation.set("cell", "current", &[50.0, -30.0]).unwrap();
    simulation.run_for(20.0).unwrap();
    for (v, rise) in simulation
        .get("cell", "v")
        .unwrap()
        .into_iter()
        .zip([5.0, -3.0])
    {
        assert_near(v, -60.0 - rise * libm::expm1(-1.0), 1e-3, "v");
    }
}
