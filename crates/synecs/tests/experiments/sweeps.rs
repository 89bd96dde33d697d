//! Sweeps, their tables and their reports.

use crate::{Bench, assert_says, poisson};

const TABLES: [&str; 4] = ["sweep.csv", "measures.csv", "curves.csv", "experiment.json"];

#[track_caller]
fn assert_same(bench: &Bench, other: &str, files: &[&str]) {
    files.iter().for_each(|file| {
        assert!(
            bench.read(&format!("out/{file}")) == bench.read(&format!("{other}/{file}")),
            "{file}"
        )
    });
}

#[test]
fn axes_cross_in_their_written_order() {
    let bench = Bench::new(&poisson(
        r#"variants: { "a": (), "b": (sweep: { "rate": ["2 * rate"] }) },
        sweep: { "rate": Log("1 Hz", "100 Hz", 3), "size, spare": [(1, 5), (2, 6)], "mode": { "only": (off: "norm") } },
        measures: { "total": Sum(of: "ff"), "rate": Rate(of: "input"), "extra": "spare * total" }"#,
    ));
    bench.run(&[], 0);
    let column = |name| bench.column("out/sweep.csv", name).join(" ");
    assert!(bench.read("out/sweep.csv").starts_with(
        "point,variant,param_rate_Hz,size,spare,mode,trial,status,total_nS,rate_Hz,extra_nS,note\n"
    ));
    assert_eq!(column("variant"), "a a a a a a b b");
    assert_eq!(
        column("param_rate_Hz"),
        "1.0 1.0 10.0 10.0 100.0 100.0 20.0 20.0"
    );
    assert_eq!(column("extra_nS"), ["5.0 12.0"; 4].join(" "));
}

#[test]
fn any_scene_can_be_swept_and_a_point_is_the_run_with_its_params() {
    let bench = Bench::new(&poisson(
        r#"trials: 3, record: { "spikes": Spikes(of: "input") }"#,
    ));
    let sweep = |out, more: &[&str]| {
        bench.synecs(
            &[
                &[
                    "sweep",
                    "scene.ron",
                    "--out",
                    out,
                    "--vary",
                    "rate=0..20 Hz:3",
                    "--vary",
                    "size=2,max(3,4)",
                ],
                more,
            ]
            .concat(),
            0,
        )
    };
    sweep("out", &["--threads", "1"]);
    let rows = bench.table("out/sweep.csv");
    assert_eq!(
        (
            rows.len(),
            &*rows[0]["input.rate_Hz"],
            &*rows[17]["ff.mean_weight_nS"]
        ),
        (18, "0.0", "1.25")
    );
    sweep("many", &["--threads", "7"]);
    assert_same(&bench, "many", &TABLES);
    bench.synecs(
        &[
            "run",
            "scene.ron",
            "--out",
            "alone",
            "--set",
            "rate=20 Hz",
            "--set",
            "size=4",
        ],
        0,
    );
    assert_eq!(
        bench.read("alone/spikes.csv"),
        bench.read("many/points/5/spikes.csv")
    );

    sweep("shards", &["--shard", "1/2"]);
    assert_eq!(
        bench.column("shards/measures.csv", "point").concat(),
        "111333555"
    );
    assert_says(&sweep("shards", &["--shard", "0/2"]), &["Ran 3 points"]);
    assert_same(&bench, "shards", &TABLES);
    assert_says(
        &bench.synecs(
            &["sweep", "scene.ron", "--out", "out", "--vary", "rate=1 Hz"],
            2,
        ),
        &["already holds results"],
    );
}

#[test]
fn a_point_that_trips_a_guard_is_reported_and_the_rest_go_on() {
    let bench = Bench::new(&poisson(
        r#"guards: [(of: "input", above: "100 Hz")], sweep: { "rate": ["500 Hz", "5 Hz"] },
        measures: { "output": Rate(of: "input"), "early": Rate(of: "input", until: "50 ms"), "time": StopTime, "stopped": Stopped }"#,
    ));
    assert_says(
        &bench.run(&[], 1),
        &["rate = 500 Hz: at 100 ms in trial 0", "1 of 2 points"],
    );
    let rows = bench.table("out/sweep.csv");
    assert_eq!(
        ["status", "output_Hz", "time_ms", "stopped"].map(|name| &*rows[0][name]),
        ["stopped", "", "100.0", "1.0"]
    );
    assert!(!rows[0]["early_Hz"].is_empty() && !rows[1]["output_Hz"].is_empty());
    assert_says(
        &bench.read("out/report.html"),
        &["Failed points", "above its guard"],
    );
}

#[test]
fn a_point_that_cannot_be_written_fails_alone_and_is_tried_again() {
    let bench = Bench::new(&poisson(r#"sweep: { "size": [1, 2] }"#));
    bench.run(&["--only", "size = 1"], 0);
    bench.write("out/points/1", "in the way");
    assert_says(&bench.run(&[], 1), &["size = 2: cannot write"]);
    assert_eq!(
        bench.column("out/sweep.csv", "status"),
        ["complete", "failed"]
    );
    std::fs::remove_file(bench.path("out/points/1")).unwrap();
    assert_says(&bench.run(&[], 0), &["Ran 1 point", "kept 1"]);
}

#[cfg(unix)]
#[test]
fn an_interrupted_sweep_does_only_what_is_missing() {
    let bench = Bench::new(&poisson(
        r#"trials: 2, sweep: { "rate": Linear("1 Hz", "8 Hz", 8) }, record: { "w": Mean(of: "ff", variable: "w", every: "100 s") },
        measures: { "cv": Cv(of: "input"), "course": Rate(of: "input", series: "100 s") }"#,
    ));
    let arguments = |out| {
        [
            "sweep",
            "scene.ron",
            "--out",
            out,
            "--duration",
            "300 s",
            "--threads",
            "1",
        ]
    };
    bench.synecs(&arguments("whole"), 0);
    let mut child = bench
        .command(&arguments("out"))
        .stdout(std::process::Stdio::null())
        .stderr(std::process::Stdio::null())
        .spawn()
        .unwrap();
    while !bench.path("out/points/1/summary.json").exists() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    std::process::Command::new("sh")
        .args(["-c", &format!("kill -INT {}", child.id())])
        .status()
        .unwrap();
    // On a very busy machine the sweep may be over before the signal comes.
    assert!(matches!(child.wait().unwrap().code(), Some(130 | 0)));
    let written = || {
        bench
            .path("out/points/0/w.csv")
            .metadata()
            .unwrap()
            .modified()
            .unwrap()
    };
    let before = written();
    assert_says(&bench.synecs(&arguments("out"), 0), &["and kept"]);
    assert_eq!(written(), before);
    assert_same(&bench, "whole", &TABLES);
    assert_same(
        &bench,
        "whole",
        &["report.html", "points/1/w.csv", "points/7/measured.json"],
    );
}

#[test]
fn plots_are_drawn_again_from_the_folder() {
    let bench = Bench::new(&poisson(
        r#"trials: 2, sweep: { "rate": ["1 Hz", "10 Hz"], "size": [5, 10] },
        measures: { "n": SpikeCount(of: "input"), "total": Sum(of: "ff", series: "0.5 s") },
        expect: { "e": (measure: "n", at: "size = 5", published: [5, 50], tolerance: 100) },
        plots: {
            "line": Lines(x: "rate", y: "n", at: "size = 5", log_x: true, theory: { "Expected": "rate * size * 1 s" }),
            "curve": Lines(y: "total", at: "rate = 1 Hz", y_unit: "pS", theory: { "Target": "5 nS" }),
            "map": HeatMap(x: "rate", y: "size", color: "rate * size * 1 s"),
        }"#,
    ));
    bench.run(&[], 0);
    let experiment: serde_json::Value =
        serde_json::from_str(&bench.read("out/experiment.json")).unwrap();
    let at = |pointer: &str| experiment["figures"].pointer(pointer).unwrap().to_string();
    assert_eq!(
        at("/0/layers/2/theory/points/100"),
        r#"{"x":10.0,"y":50.0}"#
    );
    assert_eq!(
        at("/0/layers/3/published/points"),
        r#"[{"x":1.0,"y":5.0},{"x":10.0,"y":50.0}]"#
    );
    assert_eq!(
        [
            at("/1/layers/1/line/label"),
            at("/1/layers/1/line/points/0/y"),
            at("/1/layers/2/reference/label")
        ],
        ["\"size = 10\"", "10000.0", "\"Target\""]
    );
    assert_eq!(at("/2/layers/0/heat_map/values"), "[5.0,50.0,10.0,100.0]");

    let report = bench.read("out/report.html");
    assert_says(&report, &["Trial 0, the first of 2."]);
    std::fs::remove_file(bench.path("out/report.html")).unwrap();
    bench.synecs(&["report", "out"], 0);
    assert!(bench.read("out/report.html") == report);
    assert_says(&bench.synecs(&["report", "nowhere"], 2), &["summary.json"]);
}

#[test]
fn parquet_holds_the_numbers_of_the_csv_and_their_units() {
    use parquet::file::reader::{FileReader, SerializedFileReader};
    // More rows than a group holds, from trials that end out of order.
    let bench = Bench::new(&poisson(
        r#"trials: 3, record: { "w": Values(of: "ff", variable: "w", every: "0.1 ms"), "none": Spikes(of: "cell") }"#,
    ));
    bench.run(&["--no-report"], 0);
    bench.synecs(
        &[
            "run",
            "scene.ron",
            "--out",
            "columns",
            "--format",
            "parquet",
            "--threads",
            "3",
        ],
        0,
    );
    let open =
        |name| SerializedFileReader::new(std::fs::File::open(bench.path(name)).unwrap()).unwrap();
    let reader = open("columns/w.parquet");
    assert_eq!(
        (
            reader.num_row_groups(),
            open("columns/none.parquet")
                .metadata()
                .file_metadata()
                .num_rows()
        ),
        (2, 0)
    );
    let units = &reader
        .metadata()
        .file_metadata()
        .key_value_metadata()
        .unwrap()[0];
    assert_eq!(
        units.value.as_deref(),
        Some(r#"{"time_ms": "ms", "w_nS": "nS"}"#)
    );
    let number = |text: &str| text.parse::<f64>().unwrap();
    let rows = reader.get_row_iter(None).unwrap().map(|row| {
        row.unwrap()
            .get_column_iter()
            .map(|cell| number(&cell.1.to_string()))
            .collect::<Vec<_>>()
    });
    assert!(
        rows.eq(bench
            .read("out/w.csv")
            .lines()
            .skip(1)
            .map(|line| line.split(',').map(number).collect::<Vec<_>>()))
    );
}
