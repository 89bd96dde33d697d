//! `Fluctuations` and the noise of `Stdp`, against closed forms.

use synecs::Loader;

use crate::support::{Sandbox, assert_near, edit, mean_and_variance, run, run_with};

const SYNAPSES: f64 = 20_000.0;

/// Silent synapses. The long step spares the time in which nothing happens.
const ALONE: &str = r#"Scene(dt: "100 ms", duration: "100 s",
    params: { "slope": 0.2, "offset": "7 nS", "per": "1 day", "start": "0.7 nS" },
    populations: { "pre": (size: 200, model: Poisson(rate: "0 Hz")), "post": (size: 100, model: Poisson(rate: "0 Hz")) },
    projections: { "ff": (from: "pre", to: "post", connect: All, weight: "start") },
    systems: { "wander": (on: "ff", every: "10 s", rule: Fluctuations(slope: "slope", offset: "offset", per: "per")) },
    timeline: [],
    record: { "w": Values(of: "ff", variable: "w") })"#;

fn with_params(params: &[(&str, &str)]) -> Loader {
    let set = |loader: Loader, (name, value): &(&str, &str)| loader.set(name, value);
    params.iter().fold(Loader::new(), set)
}

/// Within four standard errors, for values that are nearly normal.
#[track_caller]
fn assert_moments(values: &[f64], mean: f64, variance: f64, what: &str) {
    let (found, count) = (mean_and_variance(values), values.len() as f64);
    assert_near(found.0, mean, 4.0 * (variance / count).sqrt(), what);
    assert_near(found.1 / variance, 1.0, 4.0 * (2.5 / count).sqrt(), what);
}

#[test]
fn far_from_zero_the_mean_stays_and_the_variance_has_its_closed_form() {
    for (slope, offset) in [(0.15, 1.0), (0.0, 3.0), (0.15, 0.0)] {
        let (slope_text, offset_text) = (slope.to_string(), format!("{offset} nS"));
        let loader = with_params(&[
            ("slope", &slope_text),
            ("offset", &offset_text),
            ("per", "100 s"),
            ("start", "50 nS"),
        ]);
        let size: f64 = slope * 50.0 + offset;
        let variance = match slope > 0.0 {
            true => size * size * libm::expm1(slope * slope) / (slope * slope),
            false => size * size,
        };
        for every in ["100 s", "10 s", "1 s"] {
            let scene = edit(ALONE, r#"every: "10 s""#, &format!(r#"every: "{every}""#));
            let weights = run_with(&loader, &scene, 1).table("w").values();
            assert_moments(
                &weights,
                50.0,
                variance,
                &format!("{slope}, {offset}, {every}"),
            );
        }
    }
}

#[test]
fn a_day_at_the_wall_has_its_exact_distribution_whatever_every_is() {
    let normal = |x: f64| libm::erfc(-x / 2f64.sqrt()) / 2.0;
    for slope in [0.2, 2.0] {
        // The height is a reflected Wiener process with a drift of `-slope / 2`.
        let height = |w: f64| libm::log1p(slope * w / 7.0) / slope;
        let middle = height(0.7) - slope / 2.0;
        let below = |z: f64| normal(z - middle) - libm::exp(-slope * z) * normal(-z - middle);
        for every in ["24 h", "2.4 h", "0.24 h"] {
            let scene = edit(ALONE, r#"every: "10 s""#, &format!(r#"every: "{every}""#));
            let scene = edit(&scene, r#"duration: "100 s""#, r#"duration: "1 day""#);
            let loader = with_params(&[("slope", &slope.to_string())]);
            let mut weights = run_with(&loader, &scene, 1).table("w").values();
            weights.sort_by(f64::total_cmp);
            assert!(weights[0] > 0.0);
            let gap = |(rank, &w): (usize, &f64)| (below(height(w)) - rank as f64 / SYNAPSES).abs();
            let distance = weights.iter().enumerate().map(gap).fold(0.0, f64::max);
            // Kolmogorov's bound for a chance of 0.001.
            assert!(
                distance < 1.95 / SYNAPSES.sqrt(),
                "{slope}, {every}: {distance}"
            );
        }
    }
}

#[test]
fn only_the_enabled_time_counts_and_each_stretch_with_its_own_size() {
    let timeline = r#"timeline: [Disable(at: "13 s", system: "wander"), Set(at: "20 s", param: "offset", to: "2 nS"),
        Enable(at: "48 s", system: "wander"), Set(at: "51 s", param: "per", to: "5 s"), Set(at: "52 s", param: "offset", to: "0 nS")]"#;
    let scene = edit(
        &edit(ALONE, "timeline: []", timeline),
        r#"variable: "w""#,
        r#"variable: "w", every: "10 s""#,
    );
    let loader = with_params(&[
        ("slope", "0"),
        ("offset", "1 nS"),
        ("per", "10 s"),
        ("start", "50 nS"),
    ]);
    let table = run_with(&loader, &scene, 1).table("w");
    let at = |seconds: f64| table.with("time_ms", seconds * 1e3).values();
    assert_moments(&at(10.0), 50.0, 1.0, "before");
    assert_eq!(at(10.0), at(40.0));
    assert_moments(&at(50.0), 50.0, 1.3 + 4.0 * 0.2, "enabled again");
    assert_moments(
        &at(60.0),
        50.0,
        1.3 + 4.0 * 0.3 + 4.0 * 0.2,
        "after the changes",
    );
    assert_eq!(at(60.0), at(100.0));
}

#[test]
fn the_default_every_follows_per() {
    let scene = edit(
        &edit(ALONE, r#"every: "10 s", "#, ""),
        r#"dt: "100 ms", "#,
        "",
    );
    let sandbox = Sandbox::with_scene(&scene);
    for (per, every) in [("per=1 day", "every 1 s"), ("per=1 min", "every 10 ms")] {
        sandbox
            .synecs(&["check", "scene.ron", "--set", per])
            .exits(0)
            .says(&[every]);
    }
}

#[test]
fn bad_fields_are_refused_by_name() {
    let cases = [
        (
            r#"slope: "slope""#,
            r#"slope: "-slope""#,
            ["`slope`", "negative"],
        ),
        (
            r#"offset: "offset""#,
            r#"offset: "-offset""#,
            ["`offset`", "negative"],
        ),
        (r#"per: "per""#, r#"per: "0 * per""#, ["`per`", "scene.ron"]),
        (r#"per: "per""#, r#"per: "offset""#, ["time", "scene.ron"]),
        (
            r#"weight: "start""#,
            r#"weight: "-start""#,
            ["negative", "scene.ron"],
        ),
        (
            "timeline: []",
            r#"timeline: [Set(at: "1 s", param: "slope", to: -1)]"#,
            ["`slope`", "negative"],
        ),
    ];
    for (old, new, phrases) in cases {
        let sandbox = Sandbox::with_scene(&edit(ALONE, old, new));
        sandbox
            .synecs(&["run", "scene.ron"])
            .exits(2)
            .says(&phrases);
    }
}

/// Every synapse sees one pair, 10 ms apart, in each of the orders.
const PAIRS: &str = r#"Scene(duration: "2 s",
    populations: {
        "pre": (size: 1, model: Spikes(times: [["10 ms", "1020 ms"]])),
        "post": (size: 1, model: Spikes(times: [["20.1 ms", "1010.1 ms"]])),
    },
    projections: { "ff": (from: "pre", to: "post", connect: All, weight: "2 nS") },
    systems: { "stdp": (on: "ff", rule: Stdp(potentiation: "10 pS", depression: "0.003 * w",
        tau_plus: "20 ms", tau_minus: "20 ms", pairing: Nearest, noise: 0.015, w_min: "0 nS")) },
    record: { "w": Values(of: "ff", variable: "w", every: "1 s") })"#;

#[test]
fn a_noisy_update_has_its_mean_and_variance() {
    let many = |scene: &str, times: &str, size: usize| {
        let old = format!("size: 1, model: Spikes(times: [{times}])");
        let all = vec![times; size].join(", ");
        edit(
            scene,
            &old,
            &format!("size: {size}, model: Spikes(times: [{all}])"),
        )
    };
    let scene = many(
        &many(PAIRS, r#"["10 ms", "1020 ms"]"#, 200),
        r#"["20.1 ms", "1010.1 ms"]"#,
        100,
    );
    let table = run(&scene).table("w");
    let [first, second] = [1e3, 2e3].map(|time| table.with("time_ms", time).values());
    let trace = libm::exp(-0.5);
    let rises: Vec<f64> = first.iter().map(|w| (w - 2.0) / trace).collect();
    assert_moments(&rises, 0.01, 0.03 * 0.03, "potentiation");
    let falls: Vec<f64> = first
        .iter()
        .zip(&second)
        .map(|(w, next)| (w - next) / w / trace)
        .collect();
    assert_moments(&falls, 0.003, 0.015 * 0.015, "depression");

    let independent = |a: &[f64], b: &[f64], what| {
        let differences: Vec<f64> = a.iter().zip(b).map(|(a, b)| a - b).collect();
        assert_moments(&differences, 0.0, 2.0, what);
    };
    let rises: Vec<f64> = rises.iter().map(|rise| (rise - 0.01) / 0.03).collect();
    let falls: Vec<f64> = falls.iter().map(|fall| (fall - 0.003) / 0.015).collect();
    independent(&rises, &falls, "a synapse's two updates");
    independent(&rises, &rises[100..], "synapses that share a post spike");
    independent(&falls, &falls[1..], "synapses that share a pre spike");
}
