//! `synecs theory`, and predictions in measures and expectations.

use crate::support::{Sandbox, edit};

const SCENE: &str = r#"Scene(duration: "2 ms", params: { "r": 0.5 }, sweep: { "r": [0.5, 0.25] },
    populations: { "input": (size: 1, model: Poisson(rate: "1 Hz")) },
    measures: {
        "memory": LatencyThresholds(relative_time: "r", gamma: 0.6, width: 2),
        "volley": LatencyWithoutLeak(inputs: 4, threshold: 1, window: 1, strong: 2, round: "1 ms",
            theta_d: 0.5, theta_p: 0.5, p_depress: 0.5, p_potentiate: 0),
        "design": LatencyDesign(inputs: 100, threshold: 10, target: 20),
        "interval": "memory.theta_p - memory.theta_d",
    },
    expect: { "Width": (measure: "interval", exact: "4 * memory.sd", tolerance: 1e-9) })"#;

#[test]
fn the_command_prints_each_points_predictions() {
    let sandbox = Sandbox::with_scene(SCENE);
    let theory = |flags: &[&str]| sandbox.synecs(&[&["theory", "scene.ron"], flags].concat());
    theory(&[]).exits(0).says(&[
        "Point 0: r = 0.5 memory.early 0.5 memory.mean 0 memory.sd 1.25 memory.theta_d -2.5 memory.theta_p 2.5",
        "Point 1: r = 0.25 memory.early 0.25 memory.mean -1.25",
        "volley.course a curve of 3 values; Time from 0 ms to 2 ms",
        "design.window 41 design.theta_d 0.25",
    ]);
    assert_eq!(
        theory(&["--csv", "memory.mean"]).stdout,
        "point,value\n0,0\n1,-1.25\n"
    );
    // Each of the two strong synapses is late, and then depressed, with a chance of a half.
    theory(&["--csv", "volley.course", "--only", "r = 0.25"])
        .says(&["point,x_ms,value 1,0,2 1,1,1.5"]);
    theory(&["--csv", "memory.men"])
        .exits(2)
        .says(&["did you mean `memory.mean`"]);
}

#[test]
fn predictions_are_measures_that_the_results_leave_out() {
    let sandbox = Sandbox::with_scene(SCENE);
    sandbox
        .synecs(&["verify", "scene.ron"])
        .exits(0)
        .says(&["2 passed"]);
    let measures = sandbox.run("scene.ron", "out", &[]).text("measures.csv");
    assert!(
        measures.contains("interval") && !measures.contains("memory."),
        "{measures}"
    );
}

#[test]
fn a_bad_theory_gives_one_error() {
    for (old, new, phrase) in [
        (
            "gamma: 0.6",
            "gamma: 1",
            "`gamma` must be above 0 and below 1",
        ),
        (
            "gamma: 0.6",
            r#"gamma: 0.6, delay: "1 ms""#,
            "`delay` needs `up`",
        ),
        ("strong: 2", "strong: 5", "`strong` must be from 0 to 4"),
        ("target: 20", "target: 9", "`target` must be from 10 to 100"),
        (
            "target: 20",
            "target: 20, epsilon: 0.001",
            "raise `epsilon` or `delta`",
        ),
        (
            r#""interval": "#,
            r#""memory.sd": 1, "interval": "#,
            "also the name of a measure",
        ),
    ] {
        let finished = Sandbox::with_scene(&edit(SCENE, old, new))
            .synecs(&["theory", "scene.ron"])
            .exits(2)
            .says(&[phrase]);
        assert_eq!(
            finished.stderr.matches("error:").count(),
            1,
            "{}",
            finished.stderr
        );
    }
    let plain = r#"Scene(duration: "1 s", populations: { "input": (size: 1, model: Poisson(rate: "1 Hz")) })"#;
    Sandbox::with_scene(plain)
        .synecs(&["theory", "scene.ron"])
        .exits(2)
        .says(&["names no theory", "LatencyDesign"]);
}
