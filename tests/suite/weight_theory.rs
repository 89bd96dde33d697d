//! The theories of weights, as a scene names them, and the study that uses them.

use crate::support::{Sandbox, assert_near, edit, repository};

const SCENE: &str = r#"Scene(duration: "1 ms", populations: { "none": (size: 1, model: Poisson(rate: "0 Hz")) },
    measures: {
        "chance": IndependentWeights(rate_pre: "5 Hz", rate_post: "20 Hz", pairing: Nearest,
            potentiation: "1 pS", depression: 0.003, noise: 0.015, tau: "20 ms"),
        "caused": CausalWeights(rate: "5 Hz", inputs: 100, together: 3, potentiation: "1.5 pS", depression: 0.003, tau: "20 ms"),
        "silent": ScalingInSilence(target_rate: "5 Hz", tau: "100 s", beta: 4e-5, gamma: "1e-7 Hz", integral: 100, duration: "1 h"),
    })"#;

#[test]
fn predictions_come_in_the_units_of_results() {
    let sandbox = Sandbox::with_scene(SCENE);
    let last = |name| {
        let printed = sandbox
            .synecs(&["theory", "scene.ron", "--csv", name])
            .exits(0)
            .stdout;
        printed
            .trim()
            .rsplit(',')
            .next()
            .unwrap()
            .parse::<f64>()
            .unwrap()
    };
    assert_near(last("chance.fixed_point"), 1.4 / 1.1 / 3.0, 1e-9, "nS");
    assert_near(last("chance.cumulative"), 0.99, 1e-6, "the curve's end");
    let growth = (4e-5 * 5.0 + 1e-7 * 100.0) * 3600.0 + 1e-7 * 5.0 * 3600.0 * 3600.0 / 2.0;
    assert_near(last("silent.log_growth"), growth, 1e-9, "growth");
}

#[test]
fn fields_that_allow_no_prediction_are_refused() {
    let cases = [
        (
            r#"rate_pre: "5 Hz""#,
            "rate_pre: 0",
            "no stationary distribution",
        ),
        ("noise: 0.015", "slope: -0.2", "`slope`"),
        ("together: 3", "together: 101", "at most 100"),
        (
            "together: 3",
            "together: 3, rivals_together: 2",
            "needs `rivals`",
        ),
        (
            "together: 3",
            r#"together: 3, v_threshold: "-65 mV""#,
            "`v_threshold`",
        ),
    ];
    for (old, new, phrase) in cases {
        let sandbox = Sandbox::with_scene(&edit(SCENE, old, new));
        sandbox
            .synecs(&["theory", "scene.ron"])
            .exits(2)
            .says(&["scene.ron", phrase]);
    }
}

#[test]
fn the_cheap_scenes_of_the_study_verify() {
    for scene in ["theory", "wandering"] {
        let path = repository(&format!("scenes/intrinsic-fluctuations/{scene}.ron"));
        Sandbox::new()
            .synecs(&["verify", path.to_str().unwrap()])
            .exits(0)
            .says(&["0 failed; 1 scene run"]);
    }
}
