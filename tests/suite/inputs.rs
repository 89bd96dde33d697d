//! Sources and background drive. Statistical bounds are four standard errors.

use std::fmt::Write;

use crate::support::{Sandbox, assert_near, edit, mean_and_variance, run};

/// A neuron whose potential counts its inputs of 1 mV.
pub const COUNTER: &str =
    r#"Lif(tau_m: "1000000 day", v_rest: "0 mV", v_reset: "0 mV", v_threshold: "1000000 V")"#;

#[track_caller]
fn assert_poisson(counts: &[f64], expected: f64, what: &str) {
    let (number, (mean, variance)) = (counts.len() as f64, mean_and_variance(counts));
    assert_near(
        mean,
        expected,
        4.0 * (expected / number).sqrt(),
        &format!("the mean of {what}"),
    );
    if expected > 0.0 {
        assert_near(
            variance / mean,
            1.0,
            4.0 * (2.0 / number).sqrt(),
            &format!("the Fano factor of {what}"),
        );
    }
}

/// `size` neurons that count a source each, and as many that count their background.
fn counted(rate: &str, size: usize, trials: usize, duration: &str) -> String {
    format!(
        r#"Scene(duration: "{duration}", trials: {trials}, params: {{ "rate": "{rate}" }},
        populations: {{
            "sources": (size: {size}, model: Poisson(rate: "rate")),
            "listening": (size: {size}, model: {COUNTER}),
            "driven": (size: {size}, model: {COUNTER}, background: [(rate: "rate", weight: "1 mV")]),
        }},
        projections: {{ "ff": (from: "sources", to: "listening", connect: OneToOne, weight: "1 mV") }},
        record: {{ "Poisson": Values(of: "listening", variable: "v"), "background": Values(of: "driven", variable: "v") }})"#
    )
}

#[test]
fn counts_are_poisson_at_every_rate_in_small_and_large_populations() {
    let rates = [
        (0.0, 100),
        (0.01, 20_000),
        (10.0, 2000),
        (800.0, 200),
        (1e4, 2),
        (1e4, 100),
        (5e4, 2),
        (5e4, 100),
        (2e6, 3),
    ];
    for (rate, steps) in rates {
        for (size, trials) in [(20, 200), (4000, 1)] {
            let results = run(&counted(
                &format!("{rate} Hz"),
                size,
                trials,
                &format!("{steps} * 0.1 ms"),
            ));
            // The sources' last step is still on its way.
            for (name, steps) in [("Poisson", steps - 1), ("background", steps)] {
                let what = format!("{name} at {rate} Hz in {size} neurons");
                assert_poisson(
                    &results.table(name).values(),
                    rate * f64::from(steps) * 1e-4,
                    &what,
                );
            }
        }
    }
}

#[test]
fn neurons_are_driven_independently() {
    for size in [8, 100] {
        let scene = edit(&counted("3 kHz", size, 2000, "1.1 ms"), "Values(", "Mean(");
        for (name, steps) in [("Poisson", 10.0), ("background", 11.0)] {
            let means = run(&scene).table(name).column("mean_mV");
            let totals: Vec<_> = means.iter().map(|mean| mean * size as f64).collect();
            assert_poisson(&totals, 0.3 * steps * size as f64, name);
        }
    }
}

#[test]
fn a_rate_that_is_set_from_or_to_zero_acts_in_the_next_step() {
    for size in [20, 200] {
        let timeline = r#"timeline: [Set(at: "3.3 ms", param: "rate", to: "50 kHz"), Set(at: "4.7 ms", param: "rate", to: "0 Hz")], record:"#;
        let scene = edit(&counted("0 Hz", size, 1, "9 ms"), "record:", timeline);
        let results = run(&edit(
            &edit(&scene, "Values(", "Mean("),
            r#""v")"#,
            r#""v", every: "0.1 ms")"#,
        ));
        for (name, delay) in [("Poisson", 1), ("background", 0)] {
            let means = results.table(name).column("mean_mV");
            let rising: Vec<_> = (1..means.len())
                .filter(|&step| means[step] > means[step - 1])
                .collect();
            assert_eq!(rising, Vec::from_iter(34 + delay..=47 + delay), "{name}");
        }
    }
}

#[test]
fn intervals_are_exponential_at_each_sources_own_rate() {
    let spikes = run(r#"Scene(duration: "200 s",
        populations: { "input": (size: 2, model: Poisson(rate: Each(["10 Hz", "40 Hz"]))) },
        record: { "spikes": Spikes(of: "input") })"#)
    .table("spikes");
    for (id, expected) in [(0.0, 100.0), (1.0, 25.0)] {
        let times = spikes.with("id", id).column("time_ms");
        let intervals: Vec<_> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let ((mean, variance), error) = (
            mean_and_variance(&intervals),
            4.0 / (intervals.len() as f64).sqrt(),
        );
        assert_near(mean / expected, 1.0, error, "the mean interval");
        assert_near(
            variance.sqrt() / mean,
            1.0,
            error,
            "the coefficient of variation",
        );
    }
}

const FROM_FILE: &str = r#"Scene(duration: "20 ms",
    populations: { "input": (size: 3, model: SpikeFile(path: "input.csv")) },
    record: { "spikes": Spikes(of: "input") })"#;

fn replay(table: impl AsRef<[u8]>) -> String {
    let sandbox = Sandbox::with_scene(FROM_FILE);
    sandbox.write("input.csv", table);
    sandbox.run("scene.ron", "out", &[]).text("spikes.csv")
}

#[test]
fn a_spike_file_may_be_shuffled_repeated_or_empty() {
    let rows = ["0,2", "1.5,0", "1.5,1", "7.01,1", "6.99,1", "20,0"];
    let expected = "trial,time_ms,id\n0,0,2\n0,1.5,0\n0,1.5,1\n0,7,1\n0,7,1\n0,20,0\n";
    for order in [[0, 1, 2, 3, 4, 5], [5, 3, 2, 0, 4, 1]] {
        let mut table = String::from("time_ms,id\n");
        order
            .iter()
            .for_each(|&row| writeln!(table, "{}", rows[row]).unwrap());
        assert_eq!(replay(table), expected);
    }
    assert_eq!(replay(expected), expected);
    assert_eq!(
        replay("\u{feff}Stimulus 3\r\nID;Time (s)\r\n\r\n1;0,0015\r\n"),
        "trial,time_ms,id\n0,1.5,1\n"
    );
    assert_eq!(replay("time_ms,id\n"), "trial,time_ms,id\n");
    let listed = edit(
        FROM_FILE,
        r#"SpikeFile(path: "input.csv")"#,
        r#"Spikes(times: [["20 ms", "1.5 ms"], ["7.01 ms", "1.5 ms", "6.99 ms"], ["0 s"]])"#,
    );
    assert_eq!(run(&listed).text("spikes.csv"), expected);
}

#[test]
fn a_bad_row_of_a_spike_file_is_shown() {
    for (row, cause) in [
        ("-1,0", "negative"),
        ("2,3", "out of range"),
        ("soon,1", "soon"),
        ("2,0.5", "whole number"),
        ("NaN,1", "NaN"),
    ] {
        let sandbox = Sandbox::with_scene(FROM_FILE);
        sandbox.write("input.csv", format!("time_ms,id\n1,0\n{row}\n"));
        sandbox
            .synecs(&["run", "scene.ron"])
            .exits(2)
            .says(&["input.csv:3", row, cause]);
    }
}
