//! The rule against values worked out by hand, its bad input, and its sameness.

use synecs::Loader;
use synecs::components::MemoryTrace;

use crate::support::{Results, Sandbox, assert_near, edit, list, mean_and_variance, run, run_with};

const RULE: &str = r#"t_early: "5 ms", t_late: "4 ms", t_burst: "6 ms", theta_d: -0.9, theta_p: 0.9,
    p_depress: 1, p_potentiate: 1, memory: Decaying(gamma: 0.5), update: Binary(weak: "1 nS", strong: "40 nS")"#;
const BINARY: &str = r#"Binary(weak: "1 nS", strong: "40 nS")"#;

/// A synapse that starts weak and sees spikes at these times, in ms.
fn pairing(rule: &str, pre: &[u32], post: &[u32]) -> String {
    let times = |times: &[u32], delay: u32| {
        list(times.iter().map(|time| format!(r#""{} ms""#, time - delay)))
    };
    format!(
        r#"Scene(dt: "1 ms", duration: "60 ms",
        populations: {{ "pre": (size: 1, model: Spikes(times: [[{}]])), "post": (size: 1, model: Spikes(times: [[{}]])) }},
        projections: {{ "ff": (from: "pre", to: "post", connect: All, weight: "1 nS") }},
        systems: {{ "rule": (on: "ff", rule: LatencyNormalization({rule})) }},
        record: {{ "m": Values(of: "ff", variable: "m"), "w": Values(of: "ff", variable: "w"),
            "changes": Values(of: "ff", variable: "changes") }})"#,
        times(pre, 1),
        times(post, 0),
    )
}

/// `m`, `w` and `changes` at the end.
fn state(scene: &str) -> [f64; 3] {
    let results = run(scene);
    ["m", "w", "changes"].map(|name| results.table(name).values()[0])
}

#[test]
fn the_windows_end_where_they_should() {
    for (pre, m) in [
        (4, 0.0),
        (5, 1.0),
        (10, 1.0),
        (11, -1.0),
        (14, -1.0),
        (15, 0.0),
    ] {
        assert_eq!(
            state(&pairing(RULE, &[pre], &[10]))[0],
            m,
            "a pre spike at {pre} ms"
        );
    }
    // Without a post spike nothing is late, even just after the start.
    assert_eq!(state(&pairing(RULE, &[1, 2], &[]))[0], 0.0);
}

#[test]
fn every_early_spike_is_a_signal_and_a_late_one_can_be_early_too() {
    assert_eq!(state(&pairing(RULE, &[6, 8, 8], &[10])), [1.75, 40.0, 1.0]);
    assert_eq!(state(&pairing(RULE, &[13], &[10, 17])), [0.5, 1.0, 0.0]);
    assert_eq!(
        state(&pairing(RULE, &[9, 11, 12], &[10])),
        [-1.25, 1.0, 2.0]
    );
}

#[test]
fn the_burst_window_runs_from_the_distinguished_spike() {
    assert_eq!(state(&pairing(RULE, &[15], &[10, 16]))[0], 0.0);
    assert_eq!(state(&pairing(RULE, &[15], &[10, 16, 17]))[0], 1.0);
    // Late for 10 and 11, then early for 13.
    let all_pairs = format!("{RULE}, pairing: AllToAll");
    assert_eq!(state(&pairing(&all_pairs, &[12], &[10, 11, 13]))[0], 0.25);
}

#[test]
fn a_window_holds_the_latest_signals_and_updates_at_its_stride() {
    let rule = edit(
        &edit(RULE, "Decaying(gamma: 0.5)", "Window(size: 4, stride: 5)"),
        "-0.9, theta_p: 0.9",
        "0.25, theta_p: 0.5",
    );
    assert_eq!(
        state(&pairing(&rule, &[7, 8, 9, 11], &[10])),
        [0.75, 1.0, 0.0]
    );
    assert_eq!(
        state(&pairing(&rule, &[6, 7, 8, 9, 11], &[10])),
        [0.75, 40.0, 1.0]
    );
    // A trace that equals a threshold has not crossed it.
    assert_eq!(
        state(&pairing(&rule, &[7, 8, 9, 11, 12], &[10])),
        [0.5, 1.0, 0.0]
    );
}

#[test]
fn graded_updates_stop_at_zero() {
    let additive = edit(RULE, BINARY, r#"Additive(step: "0.75 nS")"#);
    assert_eq!(state(&pairing(&additive, &[8, 9], &[10])), [1.5, 2.5, 2.0]);
    assert_eq!(
        state(&pairing(&additive, &[11, 12, 13], &[10])),
        [-1.75, 0.0, 2.0]
    );
    let multiplicative = edit(
        RULE,
        BINARY,
        r#"Multiplicative(potentiation: "3 nS", depression: 0.25)"#,
    );
    assert_eq!(
        state(&pairing(&multiplicative, &[9, 11, 12], &[10]))[1],
        3.0
    );
}

#[test]
fn a_disabled_system_remembers_but_changes_nothing() {
    let scene = edit(
        &pairing(RULE, &[9], &[10]),
        r#"on: "ff","#,
        r#"on: "ff", enabled: false,"#,
    );
    assert_eq!(state(&scene), [1.0, 1.0, 0.0]);
}

/// The weights of 4000 synapses after the same spikes.
fn many_weights(rule: &str, pre: &[u32], post: &[u32]) -> Vec<f64> {
    let pairs = format!("Pairs([{}])", list((0..4000).map(|_| "(0, 0)".into())));
    run(&edit(
        &pairing(rule, pre, post),
        "connect: All",
        &format!("connect: {pairs}"),
    ))
    .table("w")
    .values()
}

#[test]
fn each_signal_has_its_own_chance_and_noise() {
    let rule = edit(RULE, "p_potentiate: 1", "p_potentiate: 0.25");
    let weights = many_weights(
        &edit(&rule, BINARY, r#"Additive(step: "1 nS")"#),
        &[7, 8, 8, 9],
        &[10],
    );
    let (mean, variance) = mean_and_variance(&weights);
    assert_near(mean, 1.0 + 4.0 * 0.25, 0.055, "mean of a binomial");
    assert_near(variance, 4.0 * 0.25 * 0.75, 0.07, "variance of a binomial");
    let noisy = edit(
        RULE,
        BINARY,
        r#"Multiplicative(potentiation: "1 nS", depression: 0.2, noise: 0.15)"#,
    );
    for (pre, expected) in [(9, 2.0), (11, 0.8)] {
        let (mean, variance) = mean_and_variance(&many_weights(&noisy, &[pre], &[10]));
        assert_near(mean, expected, 0.01, "mean");
        assert_near(variance.sqrt(), 0.15, 0.007, "noise");
    }
}

#[test]
fn a_synapse_returns_to_its_own_strong_weight() {
    let rule = edit(
        RULE,
        r#"strong: "40 nS""#,
        r#"strong: LogNormal(mean: "40 nS", sd: "5 nS")"#,
    );
    let (pre, post) = ([9, 11, 12, 28, 29], [10, 30]);
    let first = many_weights(&rule, &pre[..1], &post);
    let (mean, variance) = mean_and_variance(&first);
    assert_near(mean, 40.0, 0.32, "mean");
    assert_near(variance.sqrt(), 5.0, 0.25, "standard deviation");
    assert_eq!(many_weights(&rule, &pre, &post), first);
    let starts_strong = edit(
        &pairing(&rule, &pre, &post),
        r#"weight: "1 nS""#,
        r#"weight: "33 nS""#,
    );
    assert_eq!(state(&starts_strong)[1..], [33.0, 2.0]);
}

#[test]
fn the_memory_trace_is_a_component_even_beside_another_system() {
    let alone = pairing(RULE, &[8, 9], &[10]);
    let other = edit(RULE, "gamma: 0.5", "gamma: 0.25");
    let other = format!(r#"systems: {{ "other": (on: "ff", rule: LatencyNormalization({other})),"#);
    let shared = edit(
        &edit(&alone, "systems: {", &other),
        r#"variable: "m""#,
        r#"variable: "other.m""#,
    );
    let shared = edit(&shared, r#"variable: "changes""#, r#"variable: "rule.m""#);
    assert_eq!(state(&shared), [1.25, 40.0, 1.5]);
    for scene in [alone, shared] {
        let mut simulation = Loader::new()
            .parse(&scene, ".")
            .unwrap()
            .simulation(0)
            .unwrap();
        simulation.run_for(20.0).unwrap();
        let world = simulation.world();
        assert_eq!(world.query::<&MemoryTrace>().single(world).unwrap().0, 1.5);
    }
}

#[test]
fn a_full_window_is_counted_and_an_overfull_one_is_an_error() {
    let rule = edit(RULE, "gamma: 0.5", "gamma: 1");
    assert_eq!(state(&pairing(&rule, &[9; 31], &[10]))[0], 31.0);
    assert_eq!(
        state(&pairing(
            &format!("{rule}, capacity: 100"),
            &[9; 100],
            &[10]
        ))[0],
        100.0
    );
    Sandbox::with_scene(&pairing(&rule, &[9; 32], &[10]))
        .synecs(&["run", "scene.ron", "--no-report"])
        .exits(1)
        .says(&["more than 31 spikes within `t_early`", "`capacity`"]);
}

#[test]
fn bad_input_is_refused_at_load() {
    let stray = "which is neither `weak` (1 nS) nor `strong` (40 nS)";
    for (old, new, phrase) in [
        (
            "theta_d: -0.9",
            "theta_d: 1.5",
            "`theta_d` (1.5) is above `theta_p` (0.9)",
        ),
        ("p_depress: 1", "p_depress: 1.2", "`p_depress` must be"),
        (
            "p_potentiate: 1",
            "p_potentiate: -0.1",
            "`p_potentiate` must be",
        ),
        (
            "connect: All",
            "connect: All, release_probability: 2",
            "`release_probability` must be",
        ),
        ("gamma: 0.5", "gamma: 1.1", "`gamma` must be"),
        (r#"weight: "1 nS""#, r#"weight: "20 nS""#, stray),
        (r#"weight: "1 nS""#, r#"weight: Each(["2 nS"])"#, stray),
        (
            r#"weight: "1 nS""#,
            r#"weight: Uniform(low: "1 nS", high: "40 nS")"#,
            stray,
        ),
        (
            r#"weight: "1 nS""#,
            r#"weight: Mix([(count: 1, value: "1 nS"), (count: 1, value: "39 nS")])"#,
            stray,
        ),
        (
            r#"strong: "40 nS""#,
            r#"strong: "1 nS""#,
            "`strong` must be above `weak`",
        ),
        (r#"t_burst: "6 ms","#, "", "missing the field `t_burst`"),
        ("Decaying(gamma: 0.5)", "Window(size: 0)", "`size` must be"),
        (
            "Decaying(gamma: 0.5)",
            "Window(size: 5000)",
            "`size` can be at most 4096",
        ),
        (
            "p_depress: 1",
            r#"p_depress: 1, pairing: VoltageGated(low: "0 mV")"#,
            "needs `v`, a voltage, but `post`, whose sources are",
        ),
    ] {
        let sandbox = Sandbox::with_scene(&edit(&pairing(RULE, &[], &[]), old, new));
        sandbox
            .synecs(&["check", "scene.ron"])
            .exits(2)
            .says(&["scene.ron", phrase]);
    }
}

fn network(trials: u32, threads: usize) -> Results {
    run_with(
        &Loader::new().trials(trials),
        include_str!("network.ron"),
        threads,
    )
}

#[test]
fn the_bytes_are_the_same_on_any_threads_and_among_any_trials() {
    let (one, twenty) = (network(1, 1), network(20, 1));
    for name in ["phases", "gated", "volleys", "recurrent"] {
        let changes: f64 = one.table(&format!("{name}_changes")).values().iter().sum();
        assert!(changes > 20.0, "`{name}` learns");
    }
    for threads in [2, 3, 7] {
        let several = network(1, threads);
        assert_eq!(several.summary()["threads"], threads);
        several.assert_same(&one, &format!("{threads} threads"));
    }
    network(20, 3).assert_same(&twenty, "20 trials on 3 threads");
    for file in one.tables().keys() {
        let name = file.trim_end_matches(".csv");
        assert_eq!(
            twenty.table(name).with("trial", 0.0),
            one.table(name),
            "{name}"
        );
    }
    let watched = r#"record: { "often": Mean(of: "phases", variable: "m", every: "0.7 ms"),"#;
    let watched = run(&edit(include_str!("network.ron"), "record: {", watched));
    one.tables()
        .keys()
        .for_each(|file| watched.assert_same_file(&one, file, "another recorder"));
}
