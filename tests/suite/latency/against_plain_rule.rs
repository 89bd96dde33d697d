//! The rule against a plain one that searches whole lists of recorded spikes.

use crate::support::{Results, run};

const STEPS: usize = 15_000;
const DELAY: usize = 10;
const T_EARLY: usize = 350;
const T_LATE: usize = 250;
const T_BURST: usize = 120;
const LOW: f64 = -66.0;

fn steps_of(results: &Results, recorder: &str, id: u32, delay: usize) -> Vec<usize> {
    let times = results
        .table(recorder)
        .with("id", id.into())
        .column("time_ms");
    times
        .iter()
        .map(|time| (time * 10.0).round() as usize + delay)
        .filter(|&step| step <= STEPS)
        .collect()
}

/// A synapse's signals in order; `true` is early. `v` is the potential at the end of each step.
fn signals(pairing: &str, pre: &[usize], post: &[usize], v: &[f64]) -> Vec<bool> {
    let is_gated = pairing.starts_with("VoltageGated");
    let was_low = |from: usize, to: usize| is_gated && (from + 1..to).any(|step| v[step] < LOW);
    let mut counted: Vec<usize> = Vec::new();
    for &spike in post {
        let counts = |&last: &usize| match pairing {
            "Distinguished" => spike - last > T_BURST,
            "AllToAll" => true,
            _ => was_low(last, spike),
        };
        if counted.last().is_none_or(counts) {
            counted.push(spike);
        }
    }
    let mut signals = Vec::new();
    for &pre in pre {
        let before = counted.iter().rev().filter(|&&post| post < pre);
        let before = before.take(if pairing == "AllToAll" { usize::MAX } else { 1 });
        signals.extend(
            before
                .filter(|&&post| pre - post <= T_LATE && !was_low(post, pre))
                .map(|_| (pre, false)),
        );
        let after = counted
            .iter()
            .filter(|&&post| post >= pre && post - pre <= T_EARLY && !was_low(pre, post));
        signals.extend(after.map(|&post| (post, true)));
    }
    signals.sort_unstable();
    signals.into_iter().map(|(_, is_early)| is_early).collect()
}

/// The trace and the weight after some signals. A window has a size and a stride.
fn learn(
    signals: &[bool],
    window: Option<(usize, usize)>,
    (theta_d, theta_p): (f32, f32),
) -> (f32, f32) {
    let (mut m, mut w) = (0.0_f32, 30.0_f32);
    for seen in 1..=signals.len() {
        if let Some((size, stride)) = window {
            let latest = &signals[seen.saturating_sub(size)..seen];
            m = latest.iter().filter(|&&is_early| is_early).count() as f32 / latest.len() as f32;
            if seen < size || seen % stride != 0 {
                continue;
            }
        } else {
            m = 0.9 * m + if signals[seen - 1] { 1.0 } else { -1.0 };
        }
        if m < theta_d {
            w = (w - 0.125).max(0.0);
        } else if m > theta_p {
            w += 0.125;
        }
    }
    (m, w)
}

#[test]
fn every_pairing_and_memory_agrees() {
    for pairing in [
        "Distinguished",
        "AllToAll",
        r#"VoltageGated(low: "-66 mV")"#,
    ] {
        for window in [None, Some((7, 3)), Some((64, 64)), Some((70, 1))] {
            let (memory, thetas) = window.map_or(
                ("Decaying(gamma: 0.9)".into(), (-1.0, 1.0)),
                |(size, stride)| {
                    (
                        format!("Window(size: {size}, stride: {stride})"),
                        (0.48, 0.5),
                    )
                },
            );
            let results = run(&format!(
                r#"Scene(duration: "1.5 s",
                populations: {{
                    "input": (size: 4, model: UpDown(up: "30 ms", down: "40 ms", rate_up: "350 Hz", rate_down: "10 Hz")),
                    "cell": (size: 2, background: [(rate: "200 Hz", weight: "5 nS")], model: Lif(
                        tau_m: "15 ms", capacitance: "250 pF", v_rest: "-70 mV", v_threshold: "-55 mV", v_reset: "-60 mV",
                        receptors: {{ "exc": Conductance(tau: "0.2 ms", reversal: "0 mV") }})),
                }},
                projections: {{ "ff": (from: "input", to: "cell", connect: All, weight: "30 nS", delay: "1 ms") }},
                systems: {{ "rule": (on: "ff", rule: LatencyNormalization(
                    t_early: "35 ms", t_late: "25 ms", t_burst: "12 ms", theta_d: {}, theta_p: {}, p_depress: 1, p_potentiate: 1,
                    memory: {memory}, update: Additive(step: "0.125 nS"), pairing: {pairing}, capacity: 100)) }},
                record: {{ "pre": Spikes(of: "input"), "post": Spikes(of: "cell"), "v": Values(of: "cell", variable: "v", every: "0.1 ms"),
                    "m": Values(of: "ff", variable: "m"), "w": Values(of: "ff", variable: "w") }})"#,
                thetas.0, thetas.1
            ));
            for post in 0..2 {
                let (post_steps, v) = (
                    steps_of(&results, "post", post, 0),
                    results.table("v").with("id", post.into()).values(),
                );
                let [m, w] =
                    ["m", "w"].map(|name| results.table(name).with("post", post.into()).values());
                assert!(w.iter().any(|&w| w != 30.0));
                for pre in 0..4 {
                    let signals = signals(
                        pairing,
                        &steps_of(&results, "pre", pre, DELAY),
                        &post_steps,
                        &v,
                    );
                    assert!(signals.len() > 100, "{pairing}: {} signals", signals.len());
                    let found = (m[pre as usize] as f32, w[pre as usize] as f32);
                    assert_eq!(
                        found,
                        learn(&signals, window, thetas),
                        "{pairing}, {memory}"
                    );
                }
            }
        }
    }
}
