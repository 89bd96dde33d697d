//! Reports of variants and sweeps.

use std::fs;

use serde_json::json;
use synecs_report::*;

use crate::folders::*;

#[test]
fn variants_stand_side_by_side_and_a_known_difference_is_no_pass() {
    let path = folder("variants");
    let mut experiment = Experiment::new("Two variants", 7, 3);
    experiment.figures = crate::figures::gallery();
    for (label, pace) in [("slow", 0.5), ("fast", 2.0)] {
        full_run(&format!("variants/{label}"), pace);
        experiment.runs.push(VariantRun::new(label, label));
        experiment
            .measures
            .push(Measure::new(label, "rate", "Hz").value(
                pace * 4.0,
                Some((pace * 3.0, pace * 5.0)),
                3,
            ));
        experiment
            .measures
            .push(Measure::new(label, "half-life", "min").empty("no synapse was strong"));
    }
    let differs = Status::KnownDifference {
        reason: "The rate does return.".into(),
        reference: "0.94 Hz".into(),
    };
    experiment.expectations = vec![
        Expectation::new("recovery", "3 Hz", "0.95 Hz", differs),
        Expectation::new("order", "a < b", "a > b", Status::Failed),
    ];
    experiment.write(&path).unwrap();
    let html = report(&path);
    assert!(html.contains("1 failed, 1 known difference") && html.contains("<td>0.94 Hz"));
    assert!(
        !html
            .split_once("<body>")
            .unwrap()
            .1
            .to_lowercase()
            .contains("passed")
    );
    assert!(
        html.contains("<td>rate (Hz)</td><td>2<small>[1.5, 2.5], n = 3</small></td><td>8<small>")
    );
    assert!(html.contains("<i>no value</i><small>no synapse was strong"));
    assert_eq!(
        words(&svg(&path, "slow-weights")).replace("slow", "fast"),
        words(&svg(&path, "fast-weights")),
        "the same ticks"
    );
    for figure in &experiment.figures {
        assert!(
            html.contains(&figure.to_svg()),
            "{} survives JSON",
            figure.name
        );
    }
}

#[test]
fn a_sweep_needs_no_summary_and_its_long_table_is_cut() {
    let path = folder("sweep");
    let mut experiment = Experiment::new("A sweep", 99, 5);
    let mut network = Network::default();
    network.populations.extend([
        ("input".into(), Population::new(100, "Poisson", true)),
        ("cell".into(), Population::new(1, "Lif", false)),
    ]);
    network
        .projections
        .insert("ff".into(), Projection::new("input", "cell", false));
    network
        .systems
        .insert("stdp".into(), System::new("Stdp", vec!["ff".into()]));
    experiment.network = Some(network);
    experiment.measures = (0..250)
        .map(|rate| Measure::new(format!("rate = {rate} Hz"), "cv", "").value(1.0, None, 1))
        .collect();
    experiment
        .failed_points
        .push(FailedPoint::new("rate = 900 Hz", "the rate guard tripped"));
    experiment
        .expectations
        .push(Expectation::new("cv", "1", "1", Status::Passed));
    experiment.write(&path).unwrap();
    let html = report(&path);
    for expected in [
        "The first 100 of 250 rows. All are in sweep.csv.",
        "the rate guard tripped",
        "<dd>99</dd>",
        "100 × Poisson",
        "✓ Passed",
    ] {
        assert!(html.contains(expected), "{expected}");
    }
    assert!(!html.contains("rate = 100 Hz"));

    experiment.runs.push(VariantRun::new("outside", "../run"));
    experiment.write(&path).unwrap();
    assert!(
        write_report(&path)
            .unwrap_err()
            .to_string()
            .contains("not a path inside the result folder")
    );
}

#[test]
fn users_text_stays_text_and_steers_no_file() {
    const TEXT: &str = "</script><b>\"&\u{1}";
    let path = folder("text");
    fs::write(path.join("scene.ron"), TEXT).unwrap();
    table(
        &path,
        "r.csv",
        "trial,time_ms,id,<b>",
        ["0,0,0,1".into(), "0,1,0,2".into()],
    );
    summary(
        &path,
        json!({
            "title": TEXT, "synecs": TEXT, "simd": TEXT, "complete": false, "stopped": TEXT, "notes": [TEXT], "params": { TEXT: TEXT },
            "populations": { TEXT: { "size": 1, "model": TEXT } }, "projections": { TEXT: { "from": TEXT, "to": TEXT, "mean_weight": 1, "unit": TEXT } },
            "systems": { TEXT: { "rule": TEXT, "on": [TEXT], "active_ms": [[0, 1]] } }, "changes": [{ "at_ms": 1, "param": TEXT, "to": TEXT }],
            "recorders": { "../../r": { "of": TEXT, "file": "r.csv" } },
        }),
    );
    let mut experiment = Experiment::new(TEXT, 1, 1);
    for name in ["../x", "/X", "=1+1", "..", "", "NUL", "a\\b:c", TEXT] {
        let figure = Figure::new(name, Axis::categories(TEXT, [TEXT]), Axis::new(TEXT, TEXT))
            .title(TEXT)
            .caption(TEXT);
        experiment
            .figures
            .push(figure.layer(Layer::Bars(Series::new(TEXT, [(0.0, 1.0)]))));
    }
    experiment
        .measures
        .push(Measure::new(TEXT, "=1+1", TEXT).empty(TEXT));
    experiment.expectations.push(Expectation::new(
        TEXT,
        TEXT,
        TEXT,
        Status::KnownDifference {
            reason: TEXT.into(),
            reference: TEXT.into(),
        },
    ));
    experiment.failed_points.push(FailedPoint::new(TEXT, TEXT));
    experiment.write(&path).unwrap();

    let written = write_report(&path).unwrap();
    let names = [
        "x",
        "x-2",
        "1-1",
        "figure",
        "figure-2",
        "nul-figure",
        "a-b-c",
        "script-b",
        "network",
        "schedule",
        "r",
    ];
    assert_eq!(
        written.figures,
        names.map(|name| path.join("figures").join(format!("{name}.svg")))
    );
    for file in written.figures.iter().chain([&written.report]) {
        let text = fs::read_to_string(file).unwrap();
        assert!(text.contains("&lt;/script&gt;&lt;b&gt;"), "{file:?}");
        assert!(
            !text.contains("<b>") && !text.contains("</script") && !text.contains('\u{1}'),
            "{file:?}"
        );
    }
}
