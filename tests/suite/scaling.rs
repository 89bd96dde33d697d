//! `Scaling`, against closed forms and a plain integration of its equations.

use synecs::Loader;

use crate::support::{LIF, Sandbox, assert_near, edit, run, run_with};

const SCENE: &str = r#"Scene(dt: "0.1 ms", duration: "10 s",
    params: { "target": "5 Hz", "tau": "1 s", "beta": 0.01, "gamma": "0.002 Hz", "rate": "0 Hz" },
    populations: { "pre": (size: 2, model: Poisson(rate: "0 Hz")), "post": (size: 2, model: Poisson(rate: "rate")) },
    projections: { "ff": (from: "pre", to: "post[1..2]", connect: All, weight: Each(["0.677 nS", "1 nS"])) },
    systems: { "scale": (on: "ff", every: "1 s", rule: Scaling(target_rate: "target", tau: "tau", beta: "beta", gamma: "gamma")) },
    timeline: [],
    record: {
        "w": Values(of: "ff", variable: "w", every: "1 s"),
        "spikes": Spikes(of: "post[1..2]"),
        "activity": Values(of: "post[1..2]", variable: "activity", every: "1 s"),
        "integral": Values(of: "post[1..2]", variable: "integral", every: "1 s"),
    })"#;

fn with_every(scene: &str, every: &str) -> String {
    edit(
        scene,
        r#""ff", every: "1 s","#,
        &format!(r#""ff", every: "{every}","#),
    )
}

#[test]
fn it_follows_its_equations_through_a_timeline_whatever_every_is() {
    let timeline = r#"timeline: [Set(at: "1.25 s", param: "target", to: "30 Hz"), Disable(at: "3 s", system: "scale"),
        Set(at: "4.5 s", param: "tau", to: "0.5 s"), Enable(at: "5.7 s", system: "scale"), Disable(at: "7.2 s", system: "scale"),
        Enable(at: "7.6 s", system: "scale"), Set(at: "8.1 s", param: "gamma", to: "-0.01 Hz")]"#;
    for every in ["1 s", "100 ms", "0.1 ms"] {
        let scene = with_every(&edit(SCENE, "timeline: []", timeline), every);
        let results = run_with(&Loader::new().set("rate", "20 Hz"), &scene, 1);
        let spikes = results.table("spikes").column("time_ms");
        assert!(spikes.len() > 150);
        let weights = results.table("w").with("pre", 1.0).values();
        let [activities, integrals] =
            ["activity", "integral"].map(|name| results.table(name).values());
        // The midpoint rule, in s and Hz.
        let (mut activity, mut integral, mut growth, h) = (0.0, 0.0, 0.0, 1e-4);
        for step in 1..=100_000_usize {
            let target = if step > 12_500 { 30.0 } else { 5.0 };
            let tau = if step > 45_000 { 0.5 } else { 1.0 };
            let gamma = if step > 81_000 { -0.01 } else { 0.002 };
            if !matches!(step, 30_001..=57_000 | 72_001..=76_000) {
                let error = target - activity * libm::exp(-h / 2.0 / tau);
                growth += h * (0.01 * error + gamma * (integral + h * error / 2.0));
                integral += h * error;
            }
            let fired = spikes
                .iter()
                .filter(|&&time| (time * 10.0).round() == step as f64)
                .count();
            activity = activity * libm::exp(-h / tau) + fired as f64 / tau;
            if step % 10_000 == 0 {
                let (second, what) = (step / 10_000, format!("step {step}, every {every}"));
                assert_near(activities[second], activity, 1e-6, &what);
                assert_near(integrals[second], integral, 1e-6, &what);
                assert_near(weights[second] / libm::exp(growth), 1.0, 2e-7, &what);
            }
        }
        assert_eq!(weights[3], weights[5]);
    }
}

/// A step changes a weight by about 1e-9 of itself, a sixtieth of what an `f32` can show.
#[test]
fn a_day_of_tiny_steps_neither_stalls_nor_drifts() {
    let scene = edit(
        SCENE,
        r#"dt: "0.1 ms", duration: "10 s""#,
        r#"dt: "50 ms", duration: "1 day""#,
    );
    let scene = scene.replace(r#", every: "1 s")"#, ")");
    let regular = r#"Spikes(times: [[], ["250 ms"]], period: "500 ms")"#;
    let scene = edit(
        &edit(&scene, r#"Poisson(rate: "rate")"#, regular),
        r#", "rate": "0 Hz""#,
        "",
    );
    let (day, tau, beta, gamma) = (86_400.0, 3600.0, 5e-9, 1e-13);
    for (target, every) in [
        (5.0, "50 ms"),
        (0.0, "50 ms"),
        (5.0, "500 ms"),
        (5.0, "1 h"),
    ] {
        let loader = Loader::new()
            .set("target", &format!("{target} Hz"))
            .set("tau", "1 h")
            .set("beta", "5e-9")
            .set("gamma", "1e-13 Hz");
        let results = run_with(&loader, &with_every(&scene, every), 1);
        // Each spike's share of the activity, and of its first and second integral.
        let (mut activity, mut once, mut twice) = (0.0, target * day, target * day * day / 2.0);
        for age in (0..172_800).map(|spike| f64::from(spike) / 2.0 + 0.25) {
            let left = libm::exp(-age / tau);
            activity += left / tau;
            once -= 1.0 - left;
            twice -= age - tau * (1.0 - left);
        }
        assert_near(
            results.table("activity").values()[0] / activity,
            1.0,
            1e-9,
            every,
        );
        assert_near(
            results.table("integral").values()[0] / once,
            1.0,
            1e-9,
            every,
        );
        let factor = libm::exp(beta * once + gamma * twice);
        assert!((factor - 1.0).abs() > 1e-3);
        for (w, start) in results.table("w").values().into_iter().zip([0.677, 1.0]) {
            assert_near(w / (start * factor), 1.0, 2e-7, every);
        }
    }
}

#[test]
fn it_brings_each_neuron_to_its_target_over_a_list_of_projections() {
    let results = run(&format!(
        r#"Scene(duration: "60 s",
        populations: {{ "input": (size: 100, model: Poisson(rate: "20 Hz")),
            "cells": (size: 2, model: Lif({LIF}, current: Each(["0 pA", "60 pA"]), receptors: {{ "exc": Conductance(tau: "5 ms", reversal: "0 mV") }})) }},
        projections: {{ "a": (from: "input[0..50]", to: "cells", connect: All, weight: "0.1 nS"),
            "b": (from: "input[50..100]", to: "cells", connect: All, weight: "0.2 nS") }},
        systems: {{ "scale": (on: ["a", "b"], rule: Scaling(target_rate: "20 Hz", tau: "1 s", beta: 0.01, gamma: "0.002 Hz")) }},
        record: {{ "spikes": Spikes(of: "cells", from: "30 s"), "a": Values(of: "a", variable: "w"), "b": Values(of: "b", variable: "w") }})"#
    ));
    let weight = |name, cell| results.table(name).with("post", cell).values()[0];
    for cell in [0.0, 1.0] {
        let spikes = results.table("spikes").with("id", cell).rows.len();
        assert_near(spikes as f64 / 30.0, 20.0, 0.5, "rate");
        assert_near(weight("b", cell) / weight("a", cell), 2.0, 1e-6, "ratio");
    }
    assert!(weight("a", 0.0) > 1.5 * weight("a", 1.0));
}

#[test]
fn weights_that_reach_infinity_end_the_run_and_what_was_recorded_is_kept() {
    // The logarithm of a weight rises by 25 in each second, and an `f32` ends at 88.7.
    let sandbox = Sandbox::with_scene(SCENE);
    let run = [
        "run",
        "scene.ron",
        "--out",
        "out",
        "--set",
        "beta=5",
        "--set",
        "gamma=0 Hz",
    ];
    sandbox
        .synecs(&run)
        .exits(1)
        .says(&["4 s", "in `ff` is inf", "`scale`"]);
    let results = sandbox.results("out");
    assert_eq!(results.summary()["complete"], false);
    let weights = results.table("w").with("pre", 1.0).values();
    assert_eq!(weights.len(), 4);
    assert_near(libm::log(weights[3]), 75.0, 1e-4, "the last weight");
}

#[test]
fn bad_fields_are_refused_by_name() {
    let cases = [
        (r#"tau: "tau""#, r#"tau: "0 * tau""#, "`tau`"),
        (
            r#"target_rate: "target""#,
            r#"target_rate: "-target""#,
            "`target_rate`",
        ),
        (r#"gamma: "gamma""#, r#"gamma: "gamma * tau""#, "`gamma`"),
    ];
    for (old, new, field) in cases {
        let sandbox = Sandbox::with_scene(&edit(SCENE, old, new));
        sandbox
            .synecs(&["run", "scene.ron"])
            .exits(2)
            .says(&["scene.ron", field]);
    }
}
