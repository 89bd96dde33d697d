//! `extends`, variants, and mistakes in an experiment.

use crate::{Bench, assert_says, poisson};

#[test]
fn a_chain_of_scenes_merges_by_name_and_its_results_rerun_alone() {
    let bench = Bench::new(
        r#"Scene(extends: "parts/middle.ron", params: { "size": 4 }, remove: ["measures.old", "record"],
        record: { "new": Spikes(of: "replay") }, change: { "projections.ff.weight": "2 nS" }, off: "norm", measures: { "total": Sum(of: "ff") })"#,
    );
    bench.write("base.ron", &poisson(r#"record: { "gone": Spikes(of: "input") }, measures: { "old": 1, "total": 2 }, expect: { "x": (measure: "old", exact: Below(0)) }"#));
    bench.write("parts/middle.ron", r#"Scene(extends: "../base.ron", params: { "size": 7 }, populations: { "replay": (size: 1, model: SpikeFile(path: "times.csv")) })"#);
    bench.write("parts/times.csv", "time_ms,id\n5,0\n");
    bench.run(&[], 0);
    assert_eq!(bench.column("out/measures.csv", "measure"), ["total"]);
    bench.assert_means(0.0, &[("total", 8.0)]);
    assert!(!bench.path("out/gone.csv").exists());

    std::fs::remove_dir_all(bench.path("parts")).unwrap();
    bench.synecs(&["run", "out/scene.ron", "--out", "again"], 0);
    for file in ["sweep.csv", "new.csv", "scene.ron"] {
        assert_eq!(
            bench.read(&format!("out/{file}")),
            bench.read(&format!("again/{file}"))
        );
    }
}

#[test]
fn a_circle_is_an_error_and_a_misspelt_param_a_warning() {
    let bench = Bench::new(r#"Scene(extends: "other.ron", params: { "rte": "5 Hz" })"#);
    assert_says(&bench.run(&[], 2), &["there is no file"]);
    bench.write("other.ron", r#"Scene(extends: "./scene.ron")"#);
    assert_says(
        &bench.run(&[], 2),
        &["extends itself: scene.ron -> other.ron"],
    );
    bench.write("other.ron", &poisson(""));
    let text = bench.run(&[], 0);
    assert_says(&text, &["nothing uses the param `rte`", "`rate`"]);
    assert!(!text.contains("param `spare`"));
}

#[test]
fn variants_share_their_input_and_yield_to_the_command_line() {
    let bench = Bench::new(&poisson(
        r#"record: { "spikes": Spikes(of: "input") }, measures: { "total": Sum(of: "ff") }, variants: {
            "plain": (on: "norm"), "off": (off: "norm", trials: 2), "larger": (params: { "size": 20 }, off: ["norm"]),
            "other": (systems: { "norm": (on: "ff", every: "1 s", rule: Normalization(total: "7 nS")) }),
            "without": (remove: "systems.norm"),
        }"#,
    ));
    let totals = || {
        bench
            .column("out/sweep.csv", "total_nS")
            .iter()
            .map(|total| total.parse::<f64>().unwrap().round())
            .collect::<Vec<_>>()
    };
    bench.run(&[], 0);
    assert_eq!(totals(), [5.0, 10.0, 10.0, 20.0, 7.0, 10.0]);
    assert_eq!(
        bench.read("out/points/0/spikes.csv"),
        bench.read("out/points/3/spikes.csv")
    );
    bench.run(
        &[
            "--force", "--off", "norm", "--set", "size=3", "--trials", "1",
        ],
        0,
    );
    assert_eq!(totals(), [3.0; 5]);
    bench.synecs(&["run", "out/scene.ron", "--out", "again"], 0);
    assert_eq!(bench.read("out/sweep.csv"), bench.read("again/sweep.csv"));
    bench.run(&["--force", "--on", "norm", "--only", "larger"], 0);
    assert_eq!(totals(), [5.0]);
    assert!(!bench.path("out/points/0").exists());
}

#[test]
fn a_new_scene_comes_with_what_it_extends() {
    let bench = Bench::new("");
    let new =
        |file, code| bench.synecs(&["new", file, "--from", "synaptic-normalization/sum"], code);
    assert_says(&new("mine/a.ron", 0), &["model.ron"]);
    new("mine/b.ron", 0);
    assert_says(
        &bench.synecs(&["verify", "mine"], 0),
        &["2 scenes run, 1 only checked"],
    );
    bench.write("mine/model.ron", "edited");
    assert_says(&new("mine/c.ron", 2), &["already exists"]);
    assert_eq!(bench.read("mine/model.ron"), "edited");
    assert!(!bench.path("mine/c.ron").exists());
}

#[test]
fn mistakes_are_found_before_the_run() {
    let with = |more: &str| {
        format!(
            r#"sweep: {{ "rate": ["1 Hz", "2 Hz"] }}, measures: {{ "r": Rate(of: "input"), "c": Rate(of: "input", series: "0.1 s") }}, {more}"#
        )
    };
    let plain = [
        (
            r#"measures: { "m": Rate(of: "inptu") }"#,
            "no population named `inptu`",
        ),
        (
            r#"measures: { "m": Mean(of: "ff", variable: "memory") }"#,
            "`memory`",
        ),
        (r#"measures: { "m": Mean(of: "input") }"#, "no `v`"),
        (
            r#"measures: { "m": Mean(of: "ff", from: "1 ms") }"#,
            "needs `every` or `series`",
        ),
        (
            r#"measures: { "m": Mean(of: "ff", where: "w > 1 mV") }"#,
            "cannot compare",
        ),
        (
            r#"measures: { "m": Rate(of: "input", from: "2 ms", until: "1 ms") }"#,
            "must be after",
        ),
        (r#"measures: { "a": "b", "b": 1 }"#, "only those above"),
        (
            r#"measures: { "rate": Rate(of: "input"), "x": "2 * rate" }"#,
            "both a param and a measure",
        ),
        (r#"measures: { "trial": 1 }"#, "already has a column"),
        (
            r#"measures: { "m": Lowest(Rate(of: "input")) }"#,
            "a curve is needed",
        ),
        (
            r#"measures: { "m": At(Rate(of: "input", series: "0.1 s"), "0.15 s") }"#,
            "its next is at 200 ms",
        ),
        (
            r#"measures: { "a": Sum(of: "ff", series: "0.1 s"), "b": Sum(of: "ff", series: "0.2 s"), "c": "a + b" }"#,
            "different places",
        ),
        (
            r#"measures: { "m": Rate(of: "input", series: "0.1 ms", until: "1 h") }"#,
            "at most 100000 values",
        ),
        (
            r#"measures: {}, record: { "Sweep": Spikes(of: "input") }"#,
            "cannot be the name of a recorder",
        ),
        (r#"variants: {}"#, "lists no variant"),
        (
            r#"variants: { "a": (params: { "rte": "1 Hz" }) }"#,
            "nothing uses the param `rte`",
        ),
        (
            r#"variants: { "a": (off: "nrom") }"#,
            "no system named `nrom`",
        ),
        (r#"variants: { "a": (seed: 2) }"#, "unknown field `seed`"),
        (
            r#"variants: { "a": (change: { "systems.nrom.every": "1 s" }) }"#,
            "nothing named `nrom`",
        ),
        (
            r#"variants: { "a": (change: { "systems.norm.rule.totl": "1 nS" }) }"#,
            "unknown field `totl`",
        ),
        (
            r#"variants: { "a": (params: { "size": 2 }) }, sweep: { "size": [1] }"#,
            "is swept",
        ),
        (
            r#"sweep: { "spare": [1, 2] }"#,
            "nothing uses the param `spare`",
        ),
        (r#"sweep: { "rate": ["1 mV"] }"#, "must stay a rate"),
        (
            r#"sweep: { "rate": ["1 Hz", "-1 Hz"] }"#,
            "at the point `rate = -1 Hz`",
        ),
        (r#"sweep: { "rate": ["1 Hz", "0.001 kHz"] }"#, "twice"),
        (r#"sweep: { "rate": [] }"#, "no values"),
        (
            r#"sweep: { "rate": Log(0, "1 Hz", 3) }"#,
            "must be positive",
        ),
        (
            r#"sweep: { "rate": Linear(0, "1 Hz", 1000000000) }"#,
            "a range has from 2",
        ),
        (
            r#"sweep: { "rate, size": [("1 Hz", 1)], "size": [2] }"#,
            "on two axes",
        ),
    ];
    let measured = [
        (
            r#"plots: { "p": Lines(x: "rate", y: "nothing") }"#,
            "`nothing`",
        ),
        (
            r#"plots: { "p": Lines(x: "rte", y: "r") }"#,
            "no param named `rte`",
        ),
        (r#"plots: { "p": Lines(y: "r") }"#, "needs a param `x`"),
        (r#"plots: { "p": Bars(y: "c") }"#, "a number is needed"),
        (
            r#"plots: { "p": Bars(y: "r", y_unit: "mV") }"#,
            "no unit of a rate",
        ),
        (r#"expect: { "e": (measure: "r") }"#, "expects nothing"),
        (
            r#"expect: { "e": (measure: "r", published: "1 Hz") }"#,
            "needs a `tolerance`",
        ),
        (
            r#"expect: { "e": (measure: "r", published: 1, tolerance: "1%") }"#,
            "the measure is a rate",
        ),
        (
            r#"expect: { "e": (measure: "r", published: ["1 Hz"], tolerance: "1%") }"#,
            "the number of points is 2",
        ),
        (
            r#"expect: { "e": (measure: "r", at: "rate = 3 Hz", published: Above(0)) }"#,
            "no point matches",
        ),
        (
            r#"expect: { "e": (measure: "r", at: "rate = 2 Hz", published: Rising) }"#,
            "two points or more",
        ),
        (
            r#"expect: { "e": (measure: "r", published: Above(0), differs: "Why not.") }"#,
            "needs a `reference`",
        ),
    ];
    for (fields, phrase) in plain
        .map(|(fields, phrase)| (fields.to_owned(), phrase))
        .into_iter()
        .chain(measured.map(|(fields, phrase)| (with(fields), phrase)))
    {
        let bench = Bench::new(&poisson(&fields));
        assert_says(&bench.run(&[], 2), &[phrase, "scene.ron"]);
        assert!(!bench.path("out").exists());
    }
}

#[test]
fn names_stay_text_in_pages_figures_and_tables() {
    let bench = Bench::new(&poisson(
        r#"title: "</script><b>", variants: { "=1+1": (), "</script><b>, \"x\"": () }, measures: { "@SUM(A1)": Rate(of: "input") },
        expect: { "a|<b>": (measure: "@SUM(A1)", at: "=1+1", exact: Above(0)) }"#,
    ));
    bench.run(&[], 0);
    assert_eq!(
        bench.column("out/sweep.csv", "variant"),
        ["'=1+1", "</script><b>, \"x\""]
    );
    assert_eq!(bench.column("out/sweep.csv", "'@SUM(A1)_Hz").len(), 2);
    for file in ["out/report.html", "out/figures/sum-a1.svg"] {
        let text = bench.read(file);
        assert!(
            text.contains("&lt;/script&gt;") && !text.contains("<b>") && !text.contains("</script"),
            "{file}"
        );
    }
    assert_says(
        &bench.synecs(&["verify", "scene.ron", "--markdown"], 0),
        &[r"| a\|\<b> \[=1+1] |"],
    );
}
