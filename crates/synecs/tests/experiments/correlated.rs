//! The statistics of the `Correlated` source.

use std::collections::BTreeMap;

use crate::{Bench, assert_says};

fn scene(sharing: &str, more: &str) -> Bench {
    Bench::new(&format!(
        r#"Scene(params: {{ "rate": "20 Hz", "m": 3, "c": 0.1 }}, duration: "40 s", trials: 8,
        populations: {{ "s": (size: 20, model: Correlated(rate: "rate", {sharing})) }}, {more})"#
    ))
}

/// The tolerances are four standard errors or more.
#[test]
fn rates_and_correlations_are_as_stated_before_and_after_a_set() {
    for (sharing, set, before, after) in [
        ("together: \"m\"", "param: \"m\", to: 10", 2.0 / 9.0, 1.0),
        ("correlation: \"c\"", "param: \"c\", to: 0.5", 0.1, 0.5),
    ] {
        let bench = scene(
            &format!("group: 10, {sharing}"),
            &format!(
                r#"timeline: [Set(at: "20 s", {set}), Set(at: "20 s", param: "rate", to: "40 Hz")],
                measures: {{
                    "early": Rate(of: "s", until: "20 s"), "late": Rate(of: "s", from: "20 s"),
                    "first": Rate(of: "s[0..1]"), "last": Rate(of: "s[19..20]"),
                    "before": Correlation(of: "s[10..20]", bin: "5 ms", until: "20 s"),
                    "after": Correlation(of: "s[0..10]", bin: "5 ms", from: "20 s"),
                    "across": Correlation(of: "s[9..11]", bin: "1 ms", from: "20 s"), "shifted": "1 + across",
                    "fano": Fano(of: "s", bin: "20 ms", until: "20 s"), "cv": Cv(of: "s", until: "20 s"),
                }}"#
            ),
        );
        bench.run(&["--no-report"], 0);
        bench.assert_means(
            0.04,
            &[
                ("early", 20.0),
                ("late", 40.0),
                ("first", 30.0),
                ("last", 30.0),
                ("fano", 1.0),
                ("cv", 1.0),
            ],
        );
        bench.assert_means(0.08, &[("before", before), ("after", after)]);
        bench.assert_means(0.02, &[("shifted", 1.0)]);
    }
}

#[test]
fn an_event_fires_exactly_so_many_distinct_members_whatever_runs_beside_it() {
    let bench = scene(
        "group: 10, together: 3",
        r#"dt: "0.001 ms", record: { "spikes": Spikes(of: "s") }"#,
    );
    bench.run(
        &["--duration", "300 ms", "--threads", "1", "--no-report"],
        0,
    );
    let mut events = BTreeMap::<_, Vec<u32>>::new();
    for row in bench.table("out/spikes.csv") {
        let id: u32 = row["id"].parse().unwrap();
        events
            .entry((row["trial"].clone(), row["time_ms"].clone(), id / 10))
            .or_default()
            .push(id);
    }
    assert!(events.len() > 200);
    assert!(
        events
            .values()
            .all(|ids| ids.len() == 3 && ids.is_sorted_by(|a, b| a < b))
    );
    let together = bench.read("out/spikes.csv");
    bench.run(
        &[
            "--duration",
            "300 ms",
            "--threads",
            "8",
            "--no-report",
            "--force",
        ],
        0,
    );
    assert_eq!(bench.read("out/spikes.csv"), together);
}

#[test]
fn the_ends_of_the_range_are_independent_identical_and_silent_trains() {
    let bench = scene(
        r#"group: 20, correlation: "c""#,
        r#"variants: { "none": (params: { "c": 0 }), "full": (params: { "c": 1 }), "silent": (params: { "rate": "0 Hz" }) },
        measures: { "chi": Synchrony(of: "s", bin: "5 ms"), "output": Rate(of: "s") },
        expect: {
            "chi": (measure: "chi", exact: { "none": "1 / sqrt(20)", "full": 1 }, tolerance: { "none": "2%", "full": 1e-12 }),
            "rate": (measure: "output", exact: "rate", tolerance: "5%"),
        }"#,
    );
    assert_says(&bench.synecs(&["verify", "scene.ron"], 0), &["5 passed"]);
}

#[test]
fn impossible_groups_are_refused() {
    for (fields, phrase) in [
        (
            "group: 10, together: 11",
            "11 sources cannot fire together in a group of 10",
        ),
        (
            "group: 3, together: 2",
            "20 sources cannot be split into groups of 3",
        ),
        ("group: 10", "needs one of `together` and `correlation`"),
        ("group: 10, together: 2, correlation: 0.1", "and not both"),
        ("group: 10, correlation: 1.5", "between 0 and 1"),
        ("group: 0, together: 1", "must be positive"),
    ] {
        assert_says(&scene(fields, "").run(&[], 2), &[phrase]);
    }
    let set = scene(
        r#"group: 10, together: "m""#,
        r#"timeline: [Set(at: "1 s", param: "m", to: 12)]"#,
    );
    assert_says(&set.run(&[], 2), &["12 sources cannot fire together"]);
}
