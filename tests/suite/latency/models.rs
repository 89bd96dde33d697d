//! `NonLeaky`, `Volleys` and `UpDown`.

use crate::support::{Sandbox, Table, assert_near, mean_and_variance, run};

/// The spikes of a source, at a step of 1 ms.
fn spikes(size: u32, model: &str, duration_ms: u32, more: &str) -> Table {
    run(&format!(
        r#"Scene(dt: "1 ms", duration: "{duration_ms} ms", {more}
        populations: {{ "input": (size: {size}, model: {model}) }}, record: {{ "spikes": Spikes(of: "input") }})"#
    ))
    .table("spikes")
}

/// A Poisson count, within four standard deviations.
#[track_caller]
fn assert_count(times: &[f64], counts: impl Fn(f64) -> bool, expected: f64) {
    let found = times.iter().filter(|&&time| counts(time)).count();
    assert_near(found as f64, expected, 4.0 * expected.sqrt(), "spikes");
}

#[test]
fn the_neuron_adds_fires_holds_and_resets() {
    let results = run(r#"Scene(dt: "1 ms", duration: "12 ms",
        populations: {
            "input": (size: 1, model: Spikes(times: [["0 ms", "2 ms", "3 ms", "4 ms", "5 ms", "6 ms", "8 ms", "10 ms"]])),
            "cell": (size: 1, model: NonLeaky(v_threshold: "7 mV", v_reset: "1 mV", refractory: "2 ms", reset_every: "10 ms")),
        },
        projections: { "ff": (from: "input", to: "cell", connect: All, weight: "2 mV") },
        record: { "v": Values(of: "cell", variable: "v", every: "1 ms"), "spikes": Spikes(of: "cell") })"#);
    assert_eq!(
        results.table("v").values(),
        [1, 3, 3, 5, 1, 1, 1, 3, 3, 5, 1, 3, 3].map(f64::from)
    );
    assert_eq!(results.table("spikes").column("time_ms"), [4.0]);
}

#[test]
fn each_source_fires_once_in_each_volley() {
    for order in ["Independent", "Shuffled", "Fixed(jitter: 0.3)"] {
        let spikes = spikes(
            7,
            &format!(r#"Volleys(length: "70 ms", pause: "30 ms", order: {order})"#),
            100_000,
            "",
        );
        for id in 0..7 {
            let times = spikes.with("id", id.into()).column("time_ms");
            assert_eq!(times.len(), 1000);
            let phases: Vec<_> = (0..)
                .zip(times)
                .map(|(volley, time)| time - f64::from(100 * volley))
                .collect();
            assert!(
                phases.iter().all(|phase| (1.0..=70.0).contains(phase)),
                "{order}"
            );
            let (mean, variance) = mean_and_variance(&phases);
            if !order.starts_with("Fixed") {
                assert_near(
                    mean,
                    if order == "Shuffled" { 31.0 } else { 35.5 },
                    2.5,
                    order,
                );
                assert_near(variance, 404.0, 50.0, order);
            }
        }
    }
}

#[test]
fn a_fixed_order_is_swapped_as_often_as_its_jitter_says() {
    let exact = spikes(
        3,
        r#"Volleys(length: "6 ms", pause: "0 ms", order: Fixed)"#,
        12,
        "",
    );
    assert_eq!(exact.column("time_ms"), [1, 3, 5, 7, 9, 11].map(f64::from));
    assert_eq!(exact.column("id"), [0, 1, 2, 0, 1, 2].map(f64::from));
    // The two draws differ by 0.5 ± 0.5 √2, which is negative with probability erfc(0.5) / 2.
    let jittered = spikes(
        2,
        r#"Volleys(length: "2 ms", pause: "0 ms", order: Fixed(jitter: 0.5))"#,
        20_000,
        "",
    );
    assert_count(
        &jittered.with("id", 1.0).column("time_ms"),
        |time| time % 2.0 == 1.0,
        5000.0 * libm::erfc(0.5),
    );
}

#[test]
fn each_phase_has_its_rate_in_every_step() {
    let model = r#"UpDown(up: "3 ms", down: "5 ms", rate_up: Each(["2 kHz", "1 kHz"]), rate_down: "100 Hz")"#;
    let spikes = spikes(2, model, 16_000, "");
    for (id, rate_up) in [(0.0, 2.0), (1.0, 1.0)] {
        let times = spikes.with("id", id).column("time_ms");
        for step in 0..8 {
            let rate = if step < 3 { rate_up } else { 0.1 };
            assert_count(
                &times,
                |time| (time - 1.0) % 8.0 == f64::from(step),
                2000.0 * rate,
            );
        }
    }
}

#[test]
fn jitter_shifts_each_source_for_good() {
    let spikes = spikes(
        200,
        r#"UpDown(up: "4 ms", down: "6 ms", jitter: "20 ms", rate_up: "20 kHz")"#,
        60,
        "",
    );
    let lag = |id: u32| {
        let mut times = spikes.with("id", id.into()).column("time_ms");
        times.dedup();
        let lag = times[0] as u32 - 1;
        let expected: Vec<_> = (lag..60)
            .filter(|step| (step - lag) % 10 < 4)
            .map(|step| f64::from(step + 1))
            .collect();
        assert_eq!(times, expected);
        f64::from(lag)
    };
    let (mean, variance) = mean_and_variance(&(0..200).map(lag).collect::<Vec<_>>());
    assert_near(mean, 10.0, 1.6, "mean lag");
    assert_near(variance, 400.0 / 12.0, 8.0, "variance of the lags");
}

#[test]
fn the_timeline_sets_both_rates() {
    let timeline = r#"params: { "high": "0 Hz", "low": "1 kHz" }, timeline: [
        Set(at: "105 ms", param: "high", to: "2 kHz"), Set(at: "115 ms", param: "low", to: "0 Hz")],"#;
    let model = r#"UpDown(up: "10 ms", down: "10 ms", rate_up: "high", rate_down: "low")"#;
    let times = spikes(100, model, 140, timeline).column("time_ms");
    for (after, rate) in [
        (90, 1),
        (100, 0),
        (105, 2),
        (110, 1),
        (115, 0),
        (120, 2),
        (130, 0),
    ] {
        assert_count(
            &times,
            |time| (after + 1..=after + 5).contains(&(time as u32)),
            f64::from(500 * rate),
        );
    }
}

#[test]
fn bad_fields_are_refused() {
    for (model, phrase) in [
        (
            r#"NonLeaky(v_threshold: "-1 mV")"#,
            "`v_threshold` must be above `v_reset`",
        ),
        (r#"Volleys(length: "0 ms", pause: "1 ms")"#, "`length`"),
        (
            r#"Volleys(length: "1 ms", pause: "1 ms", order: Fixed(jitter: -1))"#,
            "`jitter`",
        ),
        (
            r#"UpDown(up: "0 ms", down: "0 ms", rate_up: "1 Hz")"#,
            "`up`",
        ),
        (
            r#"UpDown(up: "1 ms", down: "1 ms", rate_up: "-1 Hz")"#,
            "`rate_up`",
        ),
    ] {
        let scene =
            format!(r#"Scene(duration: "1 s", populations: {{ "a": (size: 1, model: {model}) }})"#);
        Sandbox::with_scene(&scene)
            .synecs(&["check", "scene.ron"])
            .exits(2)
            .says(&[phrase]);
    }
}
