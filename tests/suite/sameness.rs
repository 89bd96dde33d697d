//! A scene and a seed give the same bytes, however they are run.

use synecs::Loader;

use crate::support::{Finished, LIF, Results, Sandbox, edit, run, run_with};

pub const EVERYTHING: &str = include_str!("sameness.ron");

/// Networks with one receptor or none of some kind, which take other kernels than [`EVERYTHING`].
fn plain_networks() -> Vec<String> {
    let receptors = [
        ("Delta", "0.1 mV"),
        (r#"Current(tau: "2 ms")"#, "10 pA"),
        (r#"Conductance(tau: "2 ms", reversal: "0 mV")"#, "0.2 nS"),
    ];
    let network = |size: usize, method: &str, (receptor, weight): (&str, &str)| {
        format!(
            r#"Scene(duration: "200 ms", params: {{ "j": "{weight}" }},
            populations: {{ "cells": (size: {size}, background: [(rate: "6 kHz", weight: "j")],
                model: Lif({LIF}, refractory: "1 ms", method: {method}, receptors: {{ "only": {receptor} }})) }},
            projections: {{
                "static": (from: "cells", to: "cells", connect: Probability(0.1), weight: "0.3 * j", delay: "1.2 ms"),
                "plastic": (from: "cells[0..2]", to: "cells", connect: All, weight: "j", delay: "0.7 ms"),
            }},
            systems: {{ "stdp": (on: "plastic", rule: Stdp(potentiation: "0.01 * (2 * j - w)", depression: "0.01 * w",
                tau_plus: "20 ms", tau_minus: "20 ms", w_min: "0 * j")) }},
            record: {{ "spikes": Spikes(of: "cells"), "v": Values(of: "cells", variable: "v"),
                "w": Values(of: "plastic", variable: "w") }})"#
        )
    };
    let shapes = [
        (2, "Accurate"),
        (31, "Euler"),
        (33, "Accurate"),
        (530, "Accurate"),
        (270, "Euler"),
    ];
    shapes
        .into_iter()
        .flat_map(|(size, method)| receptors.map(|receptor| network(size, method, receptor)))
        .collect()
}

pub fn assert_trial_is_same(alone: &Results, among: &Results, trial: f64) {
    for file in alone.tables().keys() {
        let name = file.trim_end_matches(".csv");
        let [alone, among] = [alone, among].map(|results| results.table(name).with("trial", trial));
        assert!(
            !alone.rows.is_empty() && alone == among,
            "trial {trial} of {name}"
        );
    }
}

#[test]
fn the_network_is_active_and_chaotic() {
    let results = run(EVERYTHING);
    for population in ["exc", "inh"] {
        let rate = results.number(&format!("/populations/{population}/rate_Hz"));
        assert!(
            (5.0..150.0).contains(&rate),
            "{population} fires at {rate} Hz"
        );
    }
    let nudged = run(&edit(EVERYTHING, r#""0.7 mV""#, r#""0.701 mV""#));
    assert_ne!(results.text("inh.csv"), nudged.text("inh.csv"));
    let reseeded = run_with(&Loader::new().seed(8), EVERYTHING, 1);
    assert_ne!(results.text("input.csv"), reseeded.text("input.csv"));
}

#[test]
fn on_every_vector_width() {
    for scene in [vec![EVERYTHING.into()], plain_networks()].concat() {
        let (sandbox, widest) = (Sandbox::with_scene(&scene), run(&scene));
        for width in ["scalar", "avx2", "avx512", "neon"] {
            let mut command = sandbox.command(&[
                "run",
                "scene.ron",
                "--no-report",
                "--threads",
                "1",
                "--out",
                width,
            ]);
            let finished = Finished::of(command.env("SYNECS_SIMD", width));
            if width != "scalar" && finished.stderr.contains("this processor") {
                assert_ne!(widest.summary()["simd"], width);
                continue;
            }
            finished.exits(0);
            assert_eq!(sandbox.results(width).summary()["simd"], width);
            sandbox.results(width).assert_same(&widest, width);
        }
    }
}

#[test]
fn on_any_number_of_threads() {
    for scene in [vec![EVERYTHING.into()], plain_networks()].concat() {
        let one = run(&scene);
        for threads in [2, 3, 7] {
            let several = run_with(&Loader::new(), &scene, threads);
            several.assert_same(&one, &format!("{threads} threads"));
            if scene == EVERYTHING {
                assert_eq!(several.summary()["threads"], threads);
            }
        }
    }
}

#[test]
fn ten_times_in_a_row() {
    let loader = Loader::new().duration("250 ms");
    let first = run_with(&loader, EVERYTHING, 1);
    for _ in 0..10 {
        run_with(&loader, EVERYTHING, 3).assert_same(&first, "a rerun");
    }
}

#[test]
fn a_trial_is_the_same_among_any_others() {
    let loader = Loader::new().duration("250 ms");
    for scene in [EVERYTHING, &plain_networks()[3], &plain_networks()[14]] {
        let trials = |count, threads| run_with(&loader.clone().trials(count), scene, threads);
        let twenty = trials(20, 1);
        assert_trial_is_same(&trials(1, 1), &twenty, 0.0);
        assert_trial_is_same(&trials(3, 7), &twenty, 2.0);
        trials(20, 3).assert_same(&twenty, "20 trials on 3 threads");
        let v = twenty.table("v");
        assert_ne!(v.with("trial", 0.0).values(), v.with("trial", 1.0).values());
    }
}

#[test]
fn sources_do_not_notice_a_system_that_is_off() {
    let on = run(EVERYTHING);
    for system in ["noisy", "power", "balance", "norm"] {
        let off = run_with(&Loader::new().off(system), EVERYTHING, 1);
        off.assert_same_file(&on, "input.csv", system);
        off.assert_same_file(&on, "fast.csv", system);
        assert_ne!(off.text("exc.csv"), on.text("exc.csv"), "{system}");
    }
}

#[test]
fn recording_changes_nothing() {
    let watched = run(&edit(
        EVERYTHING,
        "record: {",
        r#"record: {
            "every_step": Values(of: "inh[0..1]", variable: "v", every: "0.1 ms", until: "100 ms"),
            "often": Mean(of: "ee", variable: "w", every: "3.7 ms"),
            "sometimes": Mean(of: "ie", variable: "w", every: "11.3 ms"),
            "triplets": Mean(of: "ei", variable: "w", every: "7.1 ms"),
            "static": Values(of: "wide", variable: "w"),
            "conductance": Mean(of: "exc", variable: "gaba", every: "1.3 ms"),"#,
    ));
    let plain = run(EVERYTHING);
    for file in plain.tables().keys() {
        watched.assert_same_file(&plain, file, "more recorders");
    }
    let (unrecorded, _) = EVERYTHING.split_once("record: {").unwrap();
    let blind = run(&format!("{unrecorded})")).summary();
    for part in ["populations", "projections"] {
        assert_eq!(blind[part], plain.summary()[part]);
    }
}

/// A second rule on a projection, which changes nothing, makes the engine update it at every spike.
fn with_eager_updates(scene: &str, projections: &[(&str, &str)]) -> String {
    let idle = projections.iter().map(|(name, unit)| {
        format!(
            r#""idle_{name}": (on: "{name}", rule: Stdp(potentiation: "0 {unit}", depression: "0 {unit}",
                tau_plus: "5 ms", tau_minus: "5 ms", w_min: "0 {unit}")),"#
        )
    });
    edit(
        scene,
        "systems: {",
        &format!("systems: {{ {}", idle.collect::<String>()),
    )
}

#[test]
fn deferred_updates_equal_eager_ones() {
    let eager = with_eager_updates(EVERYTHING, &[("ee", "nS"), ("ei", "pA"), ("ie", "nS")]);
    run(&eager).assert_same(&run(EVERYTHING), "eager");
}

#[test]
fn a_long_silence_loses_no_update() {
    let scene = r#"Scene(duration: "101 s", params: { "gain": "0.01", "tau": "20 s" },
        populations: {
            "rare": (size: 2, model: Spikes(times: [["5 ms", "100.5 s"], ["1 ms", "9 ms"]])),
            "busy": (size: 40, model: Poisson(rate: "200 Hz")),
        },
        projections: { "ff": (from: "rare", to: "busy", connect: All, weight: "1 nS",
            delay: Mix([(count: 40, value: "1 ms"), (count: 40, value: "7 ms")])) },
        systems: { "stdp": (on: "ff", rule: Stdp(potentiation: "gain * 0.01 nS", depression: "gain * w",
            tau_plus: "tau", tau_minus: "20 ms", w_min: "0 nS")) },
        timeline: [
            Disable(at: "20 s", system: "stdp"), Set(at: "25 s", param: "gain", to: "0.02"),
            Enable(at: "30 s", system: "stdp"), Set(at: "60 s", param: "tau", to: "40 s"),
        ],
        record: { "w": Values(of: "ff", variable: "w") })"#;
    let deferred = run(scene);
    assert!(deferred.table("w").values().iter().all(|&w| w > 1.1));
    deferred.assert_same(&run(&with_eager_updates(scene, &[("ff", "nS")])), "eager");
}

#[test]
fn the_resolved_scene_reruns_alone() {
    let sandbox = Sandbox::with_scene(&edit(
        EVERYTHING,
        r#"Spikes(times: [["0 ms", "7 ms", "7 ms"], ["3 ms"]], "#,
        r#"SpikeFile(path: "clock.csv", "#,
    ));
    sandbox.write("clock.csv", "time_ms,id\n0,0\n3,1\n");
    let flags = [
        "--set",
        "rate=10 Hz",
        "--off",
        "power",
        "--on",
        "norm",
        "--seed",
        "3",
        "--trials",
        "2",
        "--duration",
        "300ms",
    ];
    let first = sandbox.run("scene.ron", "first", &flags);
    std::fs::remove_file(sandbox.path("clock.csv")).unwrap();
    std::fs::remove_file(sandbox.path("scene.ron")).unwrap();
    sandbox
        .run("first/scene.ron", "second", &[])
        .assert_same(&first, "scene.ron");
}

#[test]
fn on_every_machine_and_in_every_release() {
    let hash = run(EVERYTHING).hash();
    assert!(
        hash == 0x75a7_8cc3_2826_9392,
        "This seed's results have changed. If that is meant (other rounding or random draws) and the `naive` tests \
         pass, write {hash:#x} above this message in {}, and say in docs/installing.md which scenes give other numbers.",
        file!()
    );
}
