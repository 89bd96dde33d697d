//! Connections, drawn values and release. Statistical bounds are four standard errors.

use std::collections::BTreeSet;

use synecs::Loader;

use crate::inputs::COUNTER;
use crate::sameness::EVERYTHING;
use crate::support::{LIF, Sandbox, Table, assert_near, edit, mean_and_variance, run, run_with};

/// From cells 0 to 399 onto cells 100 to 599.
fn synapses(fields: &str) -> Table {
    run(&format!(
        r#"Scene(duration: "0.1 ms", populations: {{ "cells": (size: 600, model: Lif({LIF})) }},
        projections: {{ "rec": (from: "cells[0..400]", to: "cells[100..600]", {fields}) }},
        record: {{ "w": Values(of: "rec", variable: "w") }})"#
    ))
    .table("w")
}

/// Each source's and each target's number of synapses. No pair may be repeated.
fn degrees(connect: &str, autapses: bool) -> (Vec<f64>, Vec<f64>) {
    let table = synapses(&format!(
        r#"connect: {connect}, autapses: {autapses}, weight: "1 mV""#
    ));
    let pairs: Vec<_> = table
        .rows
        .iter()
        .map(|row| (row[2] as usize, row[3] as usize))
        .collect();
    assert!(pairs.is_sorted_by(|a, b| a < b), "{connect}");
    assert_eq!(
        pairs.iter().any(|(pre, post)| pre == post),
        autapses,
        "{connect}"
    );
    let (mut outgoing, mut incoming) = (vec![0.0; 400], vec![0.0; 500]);
    for (pre, post) in pairs {
        outgoing[pre] += 1.0;
        incoming[post - 100] += 1.0;
    }
    (outgoing, incoming)
}

#[track_caller]
fn assert_binomial(counts: &[f64], tries: f64, p: f64) {
    let (number, (mean, variance)) = (counts.len() as f64, mean_and_variance(counts));
    let expected = tries * p * (1.0 - p);
    assert_near(
        mean,
        tries * p,
        4.0 * (expected / number).sqrt(),
        "the mean",
    );
    assert_near(
        variance / expected,
        1.0,
        4.0 * (2.0 / number).sqrt(),
        "the variance",
    );
}

#[test]
fn each_connection_has_its_degrees() {
    assert_eq!(degrees("All", true), (vec![500.0; 400], vec![400.0; 500]));
    let (outgoing, incoming) = degrees("All", false);
    assert_eq!(outgoing, [vec![500.0; 100], vec![499.0; 300]].concat());
    assert_eq!(incoming, [vec![399.0; 300], vec![400.0; 200]].concat());
    for p in [0.02, 0.3, 0.9] {
        for autapses in [true, false] {
            let (outgoing, incoming) = degrees(&format!("Probability({p})"), autapses);
            let own = f64::from(!autapses);
            assert_binomial(&outgoing[100..], 500.0 - own, p);
            assert_binomial(&incoming[..300], 400.0 - own, p);
        }
        let (outgoing, incoming) = degrees(&format!("InDegree({})", 400.0 * p), false);
        assert_eq!(incoming, [400.0 * p; 500]);
        assert_binomial(&outgoing[100..], 499.0, p * 400.0 / 399.4);
        let (outgoing, incoming) = degrees(&format!("OutDegree({})", 500.0 * p), false);
        assert_eq!(outgoing, [500.0 * p; 400]);
        assert_binomial(&incoming[..300], 399.0, p * 500.0 / 499.25);
    }
}

#[test]
fn weights_follow_their_distribution() {
    let weights = |distribution: &str| {
        synapses(&format!("connect: InDegree(80), weight: {distribution}")).values()
    };
    let median = 2.0 / 1.25_f64.sqrt();
    let distributions = [
        (
            r#"Uniform(low: "1 mV", high: "3 mV")"#,
            1.0 / 3.0,
            (1.5, 0.25),
        ),
        (r#"Normal(mean: "2 mV", sd: "1 mV")"#, 1.0, (1.0, 0.158_655)),
        (r#"LogNormal(mean: "2 mV", sd: "1 mV")"#, 1.0, (median, 0.5)),
    ];
    for (distribution, expected, (limit, share)) in distributions {
        let weights = weights(distribution);
        let (mean, variance) = mean_and_variance(&weights);
        assert_near(mean, 2.0, 0.02, distribution);
        assert_near(variance / expected, 1.0, 0.055, distribution);
        assert_near(
            weights.iter().filter(|&&w| w < limit).count() as f64 / 40e3,
            share,
            0.01,
            distribution,
        );
    }
    let clipped = weights(r#"Normal(mean: "2 mV", sd: "1 mV", min: "2 mV", max: "3 mV")"#);
    assert!(clipped.iter().all(|w| (2.0..=3.0).contains(w)));
    assert_near(
        clipped.iter().filter(|&&w| w == 2.0).count() as f64 / 40e3,
        0.5,
        0.01,
        "clipped",
    );

    let mixed = weights(r#"Mix([(count: 20, value: "4 mV"), (count: 80, value: "1 mV")])"#);
    let strong = |weights: &[f64]| weights.iter().filter(|&&w| w == 4.0).count();
    assert_eq!(strong(&mixed), 8000);
    assert_near(
        strong(&mixed[..20_000]) as f64,
        4000.0,
        160.0,
        "the first half of a Mix",
    );
}

#[test]
fn each_synapse_releases_by_itself_and_learns_only_then() {
    // Forty spikes, in twos. With a post trace of 0, this rule takes 1/1024 mV off at each that it sees.
    let results = run(&format!(
        r#"Scene(duration: "19.5 ms",
        populations: {{
            "input": (size: 1, model: Spikes(times: [["0 ms", "0 ms"]], period: "1 ms")),
            "cells": (size: 2000, model: {COUNTER}),
        }},
        projections: {{ "ff": (from: "input", to: "cells", connect: All, weight: "1 mV", inhibitory: true, release_probability: 0.3) }},
        systems: {{ "count": (on: "ff", rule: InhibitoryStdp(eta: "1 mV / 1024", tau: "500 ms", target_rate: "1 Hz")) }},
        record: {{ "v": Values(of: "cells", variable: "v"), "w": Values(of: "ff", variable: "w") }})"#
    ));
    let seen: Vec<_> = results
        .table("w")
        .values()
        .iter()
        .map(|w| ((1.0 - w) * 1024.0).round())
        .collect();
    assert_binomial(&seen, 40.0, 0.3);
    for (v, seen) in results.table("v").values().into_iter().zip(seen) {
        assert_near(
            -v,
            seen - seen * (seen - 1.0) / 2048.0,
            1e-4,
            "what was delivered",
        );
    }
}

#[test]
fn saved_weights_and_delays_load_back_bit_for_bit() {
    let scene = edit(
        EVERYTHING,
        r#"Values(of: "ff", variable: "w")"#,
        r#"Values(of: "ff", variable: "w", every: "250 ms", delays: true)"#,
    );
    let sandbox = Sandbox::with_scene(&scene);
    let trained = sandbox
        .run("scene.ron", "trained", &["--trials", "2"])
        .table("ff")
        .with("trial", 1.0)
        .with("time_ms", 500.0);
    sandbox.write(
        "test.ron",
        format!(
            r#"Scene(duration: "0.1 ms",
            populations: {{
                "input": (size: 45, model: Poisson(rate: "1 Hz")),
                "exc": (size: 301, model: Lif({LIF}, receptors: {{ "ampa": Conductance(tau: "3 ms", reversal: "0 mV") }})),
            }},
            projections: {{ "ff": (from: "input", to: "exc", connect: File(path: "trained/ff.csv", trial: 1)) }},
            record: {{ "ff": Values(of: "ff", variable: "w", delays: true) }})"#
        ),
    );
    let loaded = sandbox.run("test.ron", "tested", &[]).table("ff");
    for column in ["pre", "post", "w_nS", "delay_ms"] {
        assert_eq!(loaded.column(column), trained.column(column), "{column}");
    }
    assert_eq!(
        BTreeSet::from_iter(loaded.column("delay_ms").into_iter().map(f64::to_bits)).len(),
        26
    );
}

#[test]
fn no_spike_is_lost_when_every_neuron_fires_in_every_step() {
    let scene = format!(
        r#"Scene(duration: "1 s",
        populations: {{ "cells": (size: 64, model: Lif({LIF}, current: "1 uA")), "counters": (size: 64, model: {COUNTER}) }},
        projections: {{ "ff": (from: "cells", to: "counters", connect: All, weight: "1 mV", delay: "5 ms") }},
        record: {{ "v": Values(of: "counters", variable: "v") }})"#
    );
    let results = run_with(&Loader::new(), &scene, 4);
    assert_eq!(results.number("/threads"), 4.0);
    assert_eq!(results.number("/populations/cells/spikes"), 64e4);
    assert_eq!(results.table("v").values(), [64.0 * 9950.0; 64]);
}
