//! `synecs verify`.

use crate::{Bench, assert_says, poisson, scenes};

/// The sums are 2, 4 and 8 nS.
fn verify(expectation: &str, code: i32) -> String {
    let scene = poisson(&format!(
        r#"off: "norm", sweep: {{ "size": [2, 4, 8] }}, measures: {{ "total": Sum(of: "ff"), "mean": Mean(of: "ff"), "cv": Cv(of: "cell") }},
        expect: {{ "e": ({expectation}) }}"#
    ));
    Bench::new(&scene).synecs(&["verify", "."], code)
}

#[test]
fn each_kind_of_target_can_pass_and_fail() {
    for (passing, failing) in [
        (
            r#"published: ["2 nS", "4.4 nS", None], tolerance: "10%""#,
            r#"published: ["2 nS", "4.5 nS", None], tolerance: "10%""#,
        ),
        (
            r#"exact: { "size = 2": "2.5 nS" }, tolerance: ["1%", "500 pS"]"#,
            r#"exact: { "size = 2": "2.6 nS" }, tolerance: ["1%", "500 pS"]"#,
        ),
        (
            r#"exact: "size * 1 nS", tolerance: 0"#,
            r#"exact: "size * 1.01 nS", tolerance: 0"#,
        ),
        (
            r#"published: Between("2 nS", "8 nS")"#,
            r#"published: Between("2 nS", "7 nS")"#,
        ),
        (
            r#"published: Above("mean")"#,
            r#"published: Above("2 * mean")"#,
        ),
        (r#"published: Below("9 nS")"#, r#"published: Below("8 nS")"#),
        ("published: Rising", "published: Falling"),
        (
            r#"reference: Falling(["size = 8", "size = 2"])"#,
            r#"reference: Falling(["size = 8", "size = 2", "size = 4"])"#,
        ),
        (
            r#"published: Above(0), reference: Above("1 nS")"#,
            r#"published: Above(0), reference: Above("3 nS")"#,
        ),
        (
            r#"published: "5 nS", published_tolerance: "3 nS", tolerance: 0"#,
            r#"published: "5 nS", reference: "5 nS", published_tolerance: "3 nS", tolerance: 0"#,
        ),
    ] {
        assert_says(
            &verify(&format!("measure: \"total\", {passing}"), 0),
            &["pass e", "0 failed"],
        );
        assert_says(
            &verify(&format!("measure: \"total\", {failing}"), 1),
            &["FAIL e"],
        );
    }
    assert_says(
        &verify(r#"measure: "cv", published: Below(1)"#, 1),
        &["no value: no neuron fired three times"],
    );
}

#[test]
fn a_known_difference_is_no_pass_and_is_held_to_its_reference() {
    let with = |published, reference, code| {
        verify(
            &format!(
                r#"measure: "total", at: "size = 2", published: "{published}", reference: "{reference}", tolerance: "1%", differs: "A reason.""#
            ),
            code,
        )
    };
    assert_says(
        &with("3000 pS", "2 nS", 0),
        &[
            "differs e [size = 2] 2000 pS published 3000 pS, reference 2 nS",
            "A reason.",
            "0 passed, 1 known difference",
        ],
    );
    assert_says(&with("2 nS", "2 nS", 0), &["0 passed"]);
    assert_says(&with("2 nS", "3 nS", 1), &["1 failed"]);
}

#[test]
fn the_trials_that_last_cannot_pass_for_all() {
    let scene = |measure| {
        Bench::new(&poisson(&format!(
            r#"trials: 8, guards: [(of: "input", above: "10 Hz", over: "0.5 s")],
            measures: {{ "output": Rate(of: "input"), "stopped": Stopped, "pooled": Trials("output"), "calm": When("!stopped", "output") }},
            expect: {{ "e": (measure: "{measure}", exact: Above(0)) }}"#
        )))
    };
    assert_says(
        &scene("output").synecs(&["verify", "."], 1),
        &["of 8 trials ended too early"],
    );
    assert_says(
        &scene("pooled").synecs(&["verify", "."], 1),
        &["ended too early"],
    );
    assert_says(
        &scene("calm").synecs(&["verify", "."], 0),
        &["1 passed", "stopped:"],
    );
}

#[test]
fn a_folder_is_checked_whole_before_anything_runs() {
    let stated = |quick| {
        poisson(&format!(
            r#"quick: {quick}, sweep: {{ "size": [1, 2] }}, measures: {{ "n": Count(of: "ff") }}, expect: {{ "e": (measure: "n", exact: 1, tolerance: 0) }}"#
        ))
    };
    let bench = Bench::new(&stated("\"size = 1\""));
    bench.write("more/slow.ron", &stated("false"));
    bench.write("more/plain.ron", &poisson(""));
    assert_says(
        &bench.synecs(&["verify", ".", "--quick", "--out", "kept"], 0),
        &["1 passed", "1 scene run, 2 only checked"],
    );
    assert!(bench.path("kept/scene/report.html").exists());
    assert_says(
        &bench.synecs(&["verify", "."], 1),
        &["2 passed, 0 known differences, 2 failed; 2 scenes run"],
    );
    assert_says(
        &bench.synecs(&["verify", ".", "--set", "size=1"], 2),
        &["cannot be verified without an axis"],
    );
    bench.write("more/wrong.ron", "Scene()");
    assert!(!bench.synecs(&["verify", "."], 2).contains("pass"));
}

#[test]
fn the_study_of_normalization_holds_and_fails_without_its_mechanisms() {
    let (bench, study) = (Bench::new(""), scenes().join("synaptic-normalization"));
    let verify = |scene: &str, flags: &[&str], code| {
        bench.synecs(
            &[&["verify", study.join(scene).to_str().unwrap()], flags].concat(),
            code,
        )
    };
    assert_says(&verify("", &["--quick"], 0), &["0 failed; 2 scenes run"]);
    assert_says(
        &verify("sum.ron", &["--off", "norm"], 1),
        &["FAIL Sum after 30 s"],
    );
    for (system, failure) in [
        ("norm", "FAIL Sum of the weights"),
        ("stdp", "FAIL Ratio of the groups"),
    ] {
        assert_says(
            &verify(
                "competition.ron",
                &["--only", "normalized", "--off", system],
                1,
            ),
            &[failure],
        );
    }
}
