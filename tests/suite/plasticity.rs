//! The rules, against values worked out by hand.

use libm::exp;
use synecs::Loader;

use crate::support::{LIF, Results, assert_near, edit, list, mean_and_variance, run, run_with};

const STDP: &str = r#"Stdp(potentiation: "0.1 nS", depression: "0.12 nS", tau_plus: "17 ms", tau_minus: "34 ms", )"#;
const TRIPLET: &str = r#"Triplet(a2_plus: "0.1 nS", a3_plus: "0.5 nS", a2_minus: "0.12 nS", a3_minus: "0.3 nS",
    tau_plus: "17 ms", tau_minus: "34 ms", tau_x: "100 ms", tau_y: "120 ms", )"#;
const INHIBITORY: &str = r#"InhibitoryStdp(eta: "0.1 nS", tau: "20 ms", target_rate: "5 Hz", )"#;

fn with_field(rule: &str, field: &str) -> String {
    edit(rule, ", )", &format!(", {field})"))
}

/// One source onto as many as `post` has lists, through synapses of 1 nS.
fn protocol(rule: &str, pre: &[f64], post: &[Vec<f64>], (delay, dendritic): (f64, f64)) -> String {
    let times = |times: &[f64]| {
        format!(
            "[{}]",
            list(times.iter().map(|time| format!(r#""{time} ms""#)))
        )
    };
    let end = post
        .iter()
        .flatten()
        .chain(pre)
        .fold(0.0, |end, time| time.max(end))
        + 10.0;
    format!(
        r#"Scene(duration: "{end} ms",
        populations: {{ "pre": (size: 1, model: Spikes(times: [{}])), "post": (size: {}, model: Spikes(times: [{}])) }},
        projections: {{ "ff": (from: "pre", to: "post", connect: All, weight: "1 nS",
            delay: "{delay} ms", dendritic_delay: "{dendritic} ms") }},
        systems: {{ "rule": (on: "ff", rule: {rule}) }},
        record: {{ "w": Values(of: "ff", variable: "w") }})"#,
        times(pre),
        post.len(),
        list(post.iter().map(|post| times(post))),
    )
}

fn changes(results: &Results) -> Vec<f64> {
    results
        .table("w")
        .values()
        .iter()
        .map(|w| w - 1.0)
        .collect()
}

fn window(lag: f64) -> f64 {
    if lag >= 0.0 {
        0.1 * exp(-lag / 17.0)
    } else {
        -0.12 * exp(lag / 34.0)
    }
}

#[test]
fn the_window_changes_sign_where_the_synapse_sees_both_spikes_at_once() {
    let lags = (-500..=500).map(|steps| f64::from(steps) / 10.0);
    let post: Vec<_> = lags.clone().map(|lag| vec![100.0 + lag]).collect();
    for (dendritic, turn) in [(0.0, 2.0), (1.0, 0.0), (2.0, -2.0)] {
        for threads in [1, 3] {
            let results = run_with(
                &Loader::new(),
                &protocol(STDP, &[100.0], &post, (2.0, dendritic)),
                threads,
            );
            assert_eq!(changes(&results).len(), post.len());
            for (change, lag) in changes(&results).into_iter().zip(lags.clone()) {
                assert_near(
                    change,
                    window(lag - turn),
                    2e-7,
                    &format!("lag {lag}, dendritic {dendritic}"),
                );
            }
        }
    }
}

#[test]
fn lags_of_one_step_and_none() {
    // The synapse sees the pre spike at 11 ms. A lone pair gets no triplet term.
    let post = [vec![10.9], vec![11.0], vec![11.1]];
    let inhibitory = |pair: f64| 0.1 * (pair - 0.2);
    let rules = [
        (STDP, [window(-0.1), 0.1, window(0.1)], 0.0),
        (TRIPLET, [window(-0.1), 0.1, window(0.1)], 0.0),
        (
            INHIBITORY,
            [exp(-0.005), 1.0, exp(-0.005)].map(inhibitory),
            inhibitory(0.0),
        ),
    ];
    for (rule, [before, together, after], ignored) in rules {
        for (coincident, together) in [("Potentiate", together), ("Ignore", ignored)] {
            let rule = with_field(rule, &format!("coincident: {coincident}"));
            let found = changes(&run(&protocol(&rule, &[10.0], &post, (1.0, 0.0))));
            for (index, expected) in [before, together, after].into_iter().enumerate() {
                assert_near(found[index], expected, 2e-7, &rule);
            }
        }
    }
}

#[test]
fn each_pairing_picks_its_pairs() {
    // The synapse sees pre spikes at 10, 20 and 50 ms, and post spikes at 30 and 40 ms.
    let all = [20.0, 10.0, 30.0, 20.0, -20.0, -10.0];
    for (pairing, lags) in [
        ("AllToAll", &all[..]),
        ("Nearest", &[10.0, 20.0, -10.0]),
        ("Reduced", &[10.0, -10.0]),
    ] {
        let rule = with_field(STDP, &format!("pairing: {pairing}"));
        let found = changes(&run(&protocol(
            &rule,
            &[9.0, 19.0, 49.0],
            &[vec![30.0, 40.0]],
            (1.0, 0.0),
        )));
        assert_near(
            found[0],
            lags.iter().map(|&lag| window(lag)).sum(),
            5e-7,
            pairing,
        );
    }
}

#[test]
fn noise_is_proportional_to_the_weight_and_the_trace() {
    let scene = protocol(
        &with_field(STDP, "noise: 0.05"),
        &[9.0],
        &vec![vec![15.0]; 4000],
        (1.0, 0.0),
    );
    let (mean, variance) = mean_and_variance(
        &run(&edit(&scene, r#""1 nS""#, r#""2 nS""#))
            .table("w")
            .values(),
    );
    let sd = 0.05 * 2.0 * exp(-5.0 / 17.0);
    assert_near(mean, 2.0 + window(5.0), 4.0 * sd / 4000_f64.sqrt(), "mean");
    assert_near(variance.sqrt(), sd, 4.0 * sd / 8000_f64.sqrt(), "sd");
}

fn assert_pairing_does_not_age(start: f64) {
    let pair = |start: f64| {
        let scene = protocol(TRIPLET, &[start], &vec![vec![start + 5.3]; 8], (1.0, 0.0));
        let results = run(&edit(
            &scene,
            "record: {",
            r#"record: { "post": Spikes(of: "post[0..1]"),"#,
        ));
        assert_eq!(
            results.text("post.csv"),
            format!("trial,time_ms,id\n0,{}.3,0\n", start + 5.0)
        );
        changes(&results)[0]
    };
    assert_near(pair(1000.0), window(4.3), 2e-7, "at 1 s");
    assert_near(pair(start), window(4.3), 2e-7, "later");
}

#[test]
fn a_pairing_does_the_same_after_an_hour() {
    assert_pairing_does_not_age(3.6e6);
}

#[test]
#[ignore = "simulates five days"]
fn a_pairing_does_the_same_across_step_two_to_the_32() {
    assert_pairing_does_not_age(429_496_727.0);
}

#[test]
fn everything_sees_an_update_that_no_later_spike_settles() {
    let scene = protocol(STDP, &[2.0], &vec![vec![5.0]; 16], (0.1, 0.0));
    let expected = 1.0 + window(2.9);
    assert_near(
        run(&scene).number("/projections/ff/mean_weight"),
        expected,
        2e-7,
        "the summary",
    );
    for recorder in ["Values", "Mean"] {
        let recorder = format!(r#"{recorder}(of: "ff", variable: "w", every: "0.1 ms")"#);
        let table = run(&edit(
            &scene,
            r#"Values(of: "ff", variable: "w")"#,
            &recorder,
        ))
        .table("w");
        let column = table
            .columns
            .iter()
            .find(|name| name.ends_with("_nS"))
            .unwrap();
        assert_eq!(table.with("time_ms", 4.9).column(column)[0], 1.0);
        assert_near(
            table.with("time_ms", 5.0).column(column)[0],
            expected,
            2e-7,
            &recorder,
        );
    }
    let normalized = edit(
        &edit(
            &scene,
            "systems: {",
            r#"systems: { "norm": (on: "ff", every: "5 ms", rule: Normalization(total: "3 nS", rate: 0.5)),"#,
        ),
        r#"duration: "15 ms""#,
        r#"duration: "7 ms""#,
    );
    assert_near(
        run(&normalized).table("w").values()[0],
        (expected + 3.0) / 2.0,
        5e-7,
        "Normalization",
    );
}

/// A receptor, a weight that moves the potential by about 0.3 mV, and how it is made to inhibit.
const RECEPTORS: [(&str, &str, bool); 3] = [
    ("Delta", "0.3 mV", true),
    (r#"Current(tau: "5 ms")"#, "12 pA", true),
    (
        r#"Conductance(tau: "5 ms", reversal: "-80 mV")"#,
        "0.5 nS",
        false,
    ),
];

/// Cells that fire at 60 Hz without their inhibitory input. `rule` is written in nS.
fn inhibited(
    (receptor, weight, inhibitory): (&str, &str, bool),
    rule: Option<&str>,
    duration: &str,
) -> String {
    let system = |rule: &str| {
        format!(
            r#""rule": (on: "ff", rule: {})"#,
            rule.replace(" nS", " * 0.05 * gain * j")
        )
    };
    format!(
        r#"Scene(duration: "{duration}", params: {{ "j": "{weight}", "gain": "1" }},
        populations: {{
            "input": (size: 100, model: Poisson(rate: "20 Hz")),
            "cells": (size: 16, model: Lif({LIF}, current: "180 pA", receptors: {{ "only": {receptor} }})),
        }},
        projections: {{ "ff": (from: "input", to: "cells", connect: Probability(0.8), inhibitory: {inhibitory},
            weight: Uniform(low: "0.1 * j", high: "0.5 * j")) }},
        systems: {{ {} }},
        record: {{ "w": Values(of: "ff", variable: "w", every: "{duration}"), "spikes": Spikes(of: "cells") }})"#,
        rule.map_or(String::new(), system),
    )
}

#[test]
fn every_rule_learns_on_every_receptor_and_can_be_frozen_in_every_way() {
    let bounded = |rule| with_field(rule, r#"w_min: "0 nS""#);
    let normalization = r#"Normalization(total: "100 * j", rate: "gain"), every: "100 ms""#;
    for receptor in RECEPTORS {
        let without = run(&inhibited(receptor, None, "200 ms"));
        let weights = without.table("w");
        assert_eq!(
            weights.with("time_ms", 0.0).values(),
            weights.with("time_ms", 200.0).values()
        );
        let unconnected = run(&edit(
            &inhibited(receptor, None, "200 ms"),
            "Probability(0.8)",
            "Probability(0)",
        ));
        assert_ne!(unconnected.text("spikes.csv"), without.text("spikes.csv"));

        for rule in [&bounded(STDP), &bounded(TRIPLET), INHIBITORY, normalization] {
            let scene = inhibited(receptor, Some(rule), "200 ms");
            assert_ne!(run(&scene).table("w"), weights, "{scene}");
            let ways = [
                run_with(&Loader::new().set("gain", "0"), &scene, 1),
                run(&edit(
                    &scene,
                    r#"on: "ff","#,
                    r#"on: "ff", enabled: false,"#,
                )),
                run(&edit(
                    &scene,
                    "record:",
                    r#"timeline: [Disable(at: "0 s", system: "rule")], record:"#,
                )),
                run_with(
                    &Loader::new().off("rule"),
                    &edit(
                        &scene,
                        "record:",
                        r#"timeline: [Enable(at: "50 ms", system: "rule")], record:"#,
                    ),
                    1,
                ),
            ];
            ways.iter()
                .for_each(|frozen| frozen.assert_same(&without, &scene));
        }
    }
}

#[test]
fn inhibition_brings_the_rate_to_its_target_on_every_receptor() {
    for receptor in RECEPTORS {
        let rule = edit(INHIBITORY, "5 Hz", "20 Hz");
        let times = run(&inhibited(receptor, Some(&rule), "30 s"))
            .table("spikes")
            .column("time_ms");
        let rate = |from: f64, until: f64| {
            times
                .iter()
                .filter(|time| (from..until).contains(time))
                .count() as f64
                / 16.0
                / (until - from)
                * 1e3
        };
        assert!(rate(0.0, 200.0) > 35.0, "{}", rate(0.0, 200.0));
        // The target holds for uncorrelated spikes. An input that delays the next spike raises it a little.
        assert_near(rate(20e3, 30e3), 20.5, 1.5, receptor.0);
    }
}

#[test]
fn normalization_keeps_ratios_and_leaves_no_nan() {
    // Cell 0 has a sum of 4, cell 1 only zeros, cell 2 a sum of 0, cell 3 mixed signs, and cell 4 no input.
    let results = run(&format!(
        r#"Scene(duration: "2 ms",
        populations: {{ "input": (size: 2, model: Poisson(rate: "0 Hz")), "cells": (size: 5, model: Lif({LIF})) }},
        projections: {{
            "first": (from: "input[0..1]", to: "cells[0..4]", connect: All, weight: Each(["1 mV", "0 mV", "2 mV", "3 mV"])),
            "second": (from: "input[1..2]", to: "cells[0..4]", connect: All, weight: Each(["3 mV", "0 mV", "-2 mV", "-1 mV"])),
        }},
        systems: {{ "norm": (on: ["first", "second"], every: "1 ms", rule: Normalization(total: "8 mV", rate: 0.5)) }},
        record: {{ "first": Values(of: "first", variable: "w"), "second": Values(of: "second", variable: "w") }})"#
    ));
    assert_eq!(results.table("first").values(), [1.75, 0.0, 2.0, 9.75]);
    assert_eq!(results.table("second").values(), [5.25, 0.0, -2.0, -3.25]);
}
