//! `ShortTerm`, against the recursion of Tsodyks, Pawelzik & Markram 1998.

use super::spikes_at;
use crate::support::{assert_near, edit, run};

/// Two of them fall in one step, and the last follows a long rest.
const TIMES: [f64; 8] = [5.0, 9.3, 20.0, 20.0, 61.7, 140.0, 141.0, 9000.0];

/// The target adds up what it is sent.
fn scene(fields: &str) -> String {
    let train = spikes_at(&TIMES);
    format!(
        r#"Scene(duration: "9010 ms",
        populations: {{ "train": (size: 1, model: {train}), "sum": (size: 1, model: NonLeaky(v_threshold: "1 V")) }},
        projections: {{ "ff": (from: "train", to: "sum", connect: All, weight: "2 mV") }},
        systems: {{ "short": (on: "ff", rule: ShortTerm(utilization: 0.2, tau_recovery: "100 ms", {fields})) }},
        timeline: [],
        record: {{
            "v": Values(of: "sum", variable: "v"),
            "w": Values(of: "ff", variable: "w"),
            "x": Values(of: "ff", variable: "resources"),
        }})"#
    )
}

/// The share of the weight that each spike delivers.
fn shares(tau_facilitation: f64) -> Vec<f64> {
    let (mut u, mut x, mut last) = (0.0, 1.0, 0.0);
    let share = |time: f64| {
        let gap = time - std::mem::replace(&mut last, time);
        x = 1.0 - (1.0 - x) * libm::exp(-gap / 100.0);
        u *= if tau_facilitation > 0.0 {
            libm::exp(-gap / tau_facilitation)
        } else {
            0.0
        };
        u += 0.2 * (1.0 - u);
        let share = u * x;
        x -= share;
        share
    };
    TIMES.map(share).into()
}

#[test]
fn spikes_deliver_their_shares_and_leave_the_weight_alone() {
    for (fields, tau, scale) in [
        ("", 0.0, 2.0),
        (r#"tau_facilitation: "300 ms""#, 300.0, 2.0),
        (r#"tau_facilitation: "300 ms", relative: true"#, 300.0, 10.0),
    ] {
        let results = run(&scene(fields));
        let expected = scale * shares(tau).iter().sum::<f64>();
        assert_near(results.table("v").values()[0], expected, 1e-5, fields);
        assert_eq!(results.table("w").values(), [2.0]);
        let resources = 1.0 - 0.2 * libm::exp(-0.099);
        assert_near(results.table("x").values()[0], resources, 1e-6, fields);
    }
}

#[test]
fn while_disabled_a_spike_delivers_the_weight_and_still_uses_resources() {
    let pause = r#"[Disable(at: "1 ms", system: "short"), Enable(at: "30 ms", system: "short")]"#;
    let scene = edit(&scene(""), "timeline: []", &format!("timeline: {pause}"));
    let expected = 2.0 * (4.0 + shares(0.0)[4..].iter().sum::<f64>());
    assert_near(run(&scene).table("v").values()[0], expected, 1e-5, "v");
}

#[test]
fn it_scales_inhibition_and_a_weight_that_another_rule_changes() {
    let shrink = r#"systems: { "shrink": (on: "ff", rule: InhibitoryStdp(eta: "0.5 mV", tau: "20 ms", target_rate: "5 Hz")),"#;
    let scene = edit(&scene(""), "systems: {", shrink);
    let scene = edit(&scene, "connect: All", "connect: All, inhibitory: true");
    // The target is silent, so each spike takes 0.1 mV off the weight, after it is sent.
    let weights = (0..).map(|spike| 2.0 - 0.1 * f64::from(spike));
    let expected: f64 = weights.zip(shares(0.0)).map(|(w, share)| -w * share).sum();
    assert_near(run(&scene).table("v").values()[0], expected, 1e-5, "v");
}

#[test]
fn a_facilitation_time_of_zero_is_no_facilitation() {
    let v = |facilitation: &str, timeline: &str| {
        let text = format!(
            r#"Scene(duration: "50 ms", params: {{ "tau": "0 ms" }},
            populations: {{ "in": (size: 1, model: Spikes(times: [["5 ms", "5 ms", "25 ms", "30 ms"]])),
                "cell": (size: 1, model: NonLeaky(v_threshold: "100 mV")) }},
            projections: {{ "ff": (from: "in", to: "cell", connect: All, weight: "10 mV") }},
            systems: {{ "stp": (on: "ff", rule: ShortTerm(utilization: 0.3, tau_recovery: "400 ms", {facilitation})) }},
            timeline: [{timeline}], record: {{ "v": Values(of: "cell", variable: "v") }})"#
        );
        crate::support::run(&text).table("v").values()[0]
    };
    let (none, zero) = (v("", ""), r#"tau_facilitation: "tau""#);
    assert_eq!(v(zero, ""), none);
    assert!(v(zero, r#"Set(at: "10 ms", param: "tau", to: "1 s")"#) > none + 0.5);
}
