//! `Lif` and the clock, against closed forms.

use libm::{exp, log};

use crate::support::{LIF, assert_near, edit, list, run};

#[test]
fn the_interval_follows_the_current() {
    let currents = [0.0, 99.0, 101.0, 120.0, 200.0, 500.0, 3000.0];
    let results = run(&format!(
        r#"Scene(duration: "1 s",
        populations: {{ "cells": (size: 7, model: Lif({LIF}, refractory: "2 ms", current: Each([{}]))) }},
        record: {{ "spikes": Spikes(of: "cells") }})"#,
        list(currents.map(|current| format!(r#""{current} pA""#))),
    ));
    for (id, current) in currents.into_iter().enumerate() {
        let times = results
            .table("spikes")
            .with("id", id as f64)
            .column("time_ms");
        if current < 100.0 {
            assert_eq!(times, [0.0; 0]);
            continue;
        }
        let rise = (200.0 * log(current / (current - 100.0))).ceil() / 10.0;
        assert_eq!(
            times.len(),
            (1002.0 / (rise + 2.0)) as usize,
            "{current} pA"
        );
        for (index, time) in times.into_iter().enumerate() {
            assert_near(
                time,
                rise + index as f64 * (rise + 2.0),
                1e-9,
                &format!("{current} pA"),
            );
        }
    }
}

/// Compares the potential after one spike with a function of the time since, to a share of its peak.
#[track_caller]
fn assert_response(
    receptor: &str,
    weight: &str,
    method: &str,
    share: f64,
    expected: impl Fn(f64) -> f64,
) {
    // Around 0 mV, f32 resolves a small response.
    let results = run(&format!(
        r#"Scene(duration: "60 ms",
        populations: {{
            "input": (size: 1, model: Spikes(times: [["4 ms"]])),
            "cell": (size: 1, model: Lif(tau_m: "20 ms", capacitance: "200 pF", v_rest: "0 mV", v_reset: "0 mV",
                v_threshold: "50 mV", method: {method}, receptors: {{ "only": {receptor} }})),
        }},
        projections: {{ "ff": (from: "input", to: "cell", connect: All, weight: {weight}, delay: "1 ms") }},
        record: {{ "v": Values(of: "cell", variable: "v", every: "0.1 ms") }})"#
    ));
    let found = results.table("v").values();
    assert_eq!(found.len(), 601);
    assert_eq!(found[..50], [0.0; 50]);
    let expected: Vec<_> = (0..=550)
        .map(|step| expected(f64::from(step) * 0.1))
        .collect();
    let peak = expected.iter().fold(0.0, |peak, v| v.abs().max(peak));
    for (step, (&found, expected)) in found[50..].iter().zip(expected).enumerate() {
        assert_near(
            found,
            expected,
            share * peak,
            &format!("{receptor}, {step} steps on"),
        );
    }
}

/// The response to 1 pA that decays with `tau`.
fn current_response(tau: f64, t: f64) -> f64 {
    let difference = 1.0 / 20.0 - 1.0 / tau;
    let integral = if difference == 0.0 {
        t
    } else {
        libm::expm1(difference * t) / difference
    };
    exp(-t / 20.0) * integral / 200.0
}

#[test]
fn a_delta_response_decays_with_the_membrane() {
    assert_response("Delta", r#""2 mV""#, "Accurate", 1e-5, |t| {
        2.0 * exp(-t / 20.0)
    });
    assert_response("Delta", r#""-2 mV""#, "Accurate", 1e-5, |t| {
        -2.0 * exp(-t / 20.0)
    });
    assert_response("Delta", r#""2 mV", inhibitory: true"#, "Euler", 1e-5, |t| {
        -2.0 * libm::pow(0.995, t / 0.1)
    });
}

#[test]
fn a_current_response_is_exact_also_when_the_time_constants_meet() {
    for tau in [0.05, 0.5, 5.0, 19.99998, 20.0, 20.00002, 100.0] {
        let receptor = format!(r#"Current(tau: "{tau} ms")"#);
        assert_response(&receptor, r#""100 pA""#, "Accurate", 3e-5, |t| {
            100.0 * current_response(tau, t)
        });
    }
}

#[test]
fn a_weak_conductance_acts_as_a_current() {
    for (tau, reversal) in [(0.2, 60.0), (5.0, 60.0), (10.0, -20.0)] {
        let receptor = format!(r#"Conductance(tau: "{tau} ms", reversal: "{reversal} mV")"#);
        assert_response(&receptor, r#""0.01 nS""#, "Accurate", 1e-3, |t| {
            0.01 * reversal * current_response(tau, t)
        });
    }
}

#[test]
fn a_steady_conductance_pulls_towards_its_reversal_without_overshoot() {
    // The method is second order: its error is small where a step is short, and bounded beyond.
    for (g, share) in [(10.0, 1e-4), (1000.0, 3e-3), (1e6, 3e-3)] {
        let receptor = r#"Conductance(tau: "1000 day", reversal: "30 mV")"#;
        assert_response(receptor, &format!(r#""{g} nS""#), "Accurate", share, |t| {
            30.0 * g / (g + 10.0) * (1.0 - exp(-t * (g + 10.0) / 200.0))
        });
    }
}

#[test]
fn a_saturated_neuron_has_one_interval_also_after_an_hour() {
    let refractory = [0_u64, 3, 10, 30];
    let each = |write: &dyn Fn(u64) -> String| list(refractory.map(write));
    let results = run(&format!(
        r#"Scene(duration: "1 h + 100 ms", params: {{ "drive": "1 uA" }}, populations: {{ {} }},
        timeline: [Set(at: "100 ms", param: "drive", to: "0 uA"), Set(at: "1 h", param: "drive", to: "1 uA")],
        record: {{ {} }})"#,
        each(&|steps| format!(
            r#""cell{steps}": (size: 1, model: Lif({LIF}, current: "drive", refractory: "{steps} * 0.1 ms"))"#
        )),
        each(&|steps| format!(r#""cell{steps}": Spikes(of: "cell{steps}")"#)),
    ));
    for steps in refractory {
        let burst = |start: u64| (start + 1..=start + 1000).step_by(steps as usize + 1);
        let expected: Vec<_> = burst(0)
            .chain(burst(36_000_000))
            .map(|step| step as f64 / 10.0)
            .collect();
        assert_eq!(
            results.table(&format!("cell{steps}")).column("time_ms"),
            expected
        );
    }
}

const RELAY: &str = r#"Scene(duration: "5 ms", dt: "0.1 ms",
    populations: {
        "input": (size: 1, model: Spikes(times: [["0 ms"]])),
        "cells": (size: 6, model: Lif(tau_m: "20 ms", v_rest: "0 mV", v_threshold: "1 mV", v_reset: "0 mV")),
    },
    projections: { "ff": (from: "input", to: "cells", connect: All, weight: "2 mV",
        delay: Each(["0.15 ms", "0.3 ms", "0.35 ms", "0.7 ms", "1.1 ms", "0.00115 s"])) },
    record: { "spikes": Spikes(of: "cells") })"#;

#[test]
fn times_round_to_the_nearest_step_with_ties_upward() {
    let times = |scene: &str| run(scene).table("spikes").column("time_ms");
    assert_eq!(times(RELAY), [0.2, 0.3, 0.4, 0.7, 1.1, 1.2]);
    let odd_step = edit(RELAY, r#"dt: "0.1 ms""#, r#"dt: "0.102 ms""#);
    assert_eq!(times(&odd_step), [0.102, 0.306, 0.306, 0.714, 1.122, 1.122]);
}

#[test]
fn uniform_delays_take_their_two_ends_half_as_often() {
    let scene = edit(RELAY, "size: 6", "size: 20000");
    let (start, end) = (scene.find("Each(").unwrap(), scene.find("])) },").unwrap());
    let spikes = run(&edit(
        &scene,
        &scene[start..end + 2],
        r#"Uniform(low: "1 ms", high: "2 ms")"#,
    ))
    .table("spikes");
    let counts = (10..=20).map(|step| spikes.with("time_ms", f64::from(step) / 10.0).rows.len());
    assert_eq!(counts.clone().sum::<usize>(), 20000);
    for (index, count) in counts.enumerate() {
        let expected: f64 = if index % 10 == 0 { 1000.0 } else { 2000.0 };
        assert_near(count as f64, expected, 4.0 * expected.sqrt(), "delays");
    }
}
