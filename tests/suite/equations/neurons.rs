//! Neurons from equations, against closed forms.

use libm::{cos, exp, sin};
use synecs::Loader;
use synecs::components::Membrane;

use super::assert_all_near;
use crate::support::{Results, Sandbox, assert_near, edit, mean_and_variance, run};

fn scene(duration: &str, size: u32, fields: &str) -> String {
    format!(
        r#"Scene(duration: "{duration}", params: {{ "k": 1 }}, /*more*/ populations: {{ "cell": (size: {size}, model: Equations({fields})) }},
        record: {{ "x": Values(of: "cell", variable: "x"), "spikes": Spikes(of: "cell") }})"#
    )
}

fn last_x(scene: &str) -> f64 {
    run(scene).table("x").values()[0]
}

fn spikes(results: &Results) -> Vec<f64> {
    results.table("spikes").with("id", 0.0).column("time_ms")
}

#[test]
fn linear_equations_are_exact_at_any_step() {
    let cases = [
        ("dx/dt = (y - x) / 2 ms; dy/dt = -y / 2 ms", 2.5 * exp(-2.5)),
        (
            "dx/dt = (y - x) / 2 ms; dy/dt = -y / 2.000002 ms",
            2.5 * exp(-2.5),
        ),
        ("dx/dt = y / 1 ms; dy/dt = -x / 1 ms", sin(5.0)),
        ("dx/dt = (3 - x) / 1 us", 3.0),
        ("dx/dt = 2 / 1 ms", 10.0),
        // A coefficient that is a variable without an equation.
        ("dx/dt = (1 - x * y) / 2 ms", 1.0 - exp(-2.5)),
    ];
    for (equations, expected) in cases {
        let scene = scene(
            "5 ms",
            1,
            &format!(r#"variables: {{ "x": 0, "y": 1 }}, equations: "{equations}""#),
        );
        for dt in ["0.1 ms", "2.5 ms"] {
            assert_near(
                last_x(&edit(&scene, "/*more*/", &format!(r#"dt: "{dt}","#))),
                expected,
                2e-6,
                equations,
            );
        }
    }
}

#[test]
fn each_method_has_its_order() {
    // The first has the solution exp(sin t), and the second 1 / (1 + t).
    let (linear, nonlinear) = (("x * cos(t / 1 ms)", exp(sin(2.0))), ("-x^2", 1.0 / 3.0));
    for (method, (right, exact), steps, order) in [
        ("Euler", nonlinear, [0.02, 0.01], 1.0),
        ("ExponentialEuler", linear, [0.02, 0.01], 1.0),
        ("Rk4", linear, [0.5, 0.25], 4.0),
    ] {
        let fields = format!(
            r#"variables: {{ "x": 1 }}, equations: "1 ms * dx/dt = {right}", method: {method}"#
        );
        let error = |dt: f64| {
            (last_x(&edit(
                &scene("2 ms", 1, &fields),
                "/*more*/",
                &format!(r#"dt: "{dt} ms","#),
            )) - exact)
                .abs()
        };
        assert_near(
            libm::log2(error(steps[0]) / error(steps[1])),
            order,
            0.1 * order,
            method,
        );
    }
    let by_default = scene(
        "2 ms",
        1,
        r#"variables: { "x": 1 }, equations: "1 ms * dx/dt = -x^2""#,
    );
    assert_near(last_x(&by_default), 1.0 / 3.0, 1e-6, "the default");
}

#[test]
fn a_slow_variable_does_not_get_stuck() {
    let scene = scene(
        "2 s",
        1,
        r#"variables: { "x": 1 }, equations: "dx/dt = (1.01 - x) / 100 s""#,
    );
    assert_near(last_x(&scene), 1.01 - 0.01 * exp(-0.02), 2e-7, "x");
}

#[test]
fn noise_has_its_variance_whatever_the_step() {
    let moments = |start: u32, equation: &str, dt: &str| {
        let scene = scene(
            "40 ms",
            4000,
            &format!(r#"variables: {{ "x": {start} }}, equations: "{equation}""#),
        );
        mean_and_variance(
            &run(&edit(&scene, "/*more*/", &format!(r#"dt: "{dt}","#)))
                .table("x")
                .values(),
        )
    };
    for dt in ["0.1 ms", "1 ms"] {
        let (mean, variance) = moments(0, "dx/dt = -x / 5 ms + 3 * sqrt(2 / 5 ms) * xi", dt);
        assert_near(mean, 0.0, 0.2, "the mean");
        assert_near(variance, 9.0, 0.8, "the variance");
    }
    // Read as Stratonovich's, this would have a mean of 1.13.
    let (mean, variance) = moments(1, "dx/dt = 0.5 * x * xi / sqrt(40 ms)", "0.1 ms");
    assert_near(mean, 1.0, 0.035, "Itô's mean");
    assert_near(variance, exp(0.25) - 1.0, 0.05, "Itô's variance");
}

#[test]
fn refractoriness_holds_only_what_is_listed() {
    let fields = r#"variables: { "v": 0, "x": 0 }, equations: "dv/dt = 1 / 1 ms; dx/dt = 1 / 1 ms",
        threshold: "v > 0.95", reset: "v = 0", refractory: "3 ms""#;
    for size in [1, 16, 600] {
        let results = run(&scene("10 ms", size, fields));
        assert_all_near(&spikes(&results), &[1.0, 5.0, 9.0], 1e-9, "the spikes");
        assert_all_near(
            &results.table("x").values(),
            &vec![10.0; size as usize],
            1e-5,
            "x",
        );
    }
    assert_near(
        last_x(&scene(
            "10 ms",
            1,
            &format!(r#"{fields}, hold: ["v", "x"]"#),
        )),
        3.0,
        1e-5,
        "a held x",
    );
    let unheld = run(&scene("10 ms", 1, &format!("{fields}, hold: []")));
    assert_all_near(
        &spikes(&unheld),
        &[1.0, 4.1, 7.2],
        1e-9,
        "with nothing held",
    );
}

#[test]
fn without_a_reset_it_fires_where_the_condition_turns_true() {
    let results = run(&scene(
        "20 ms",
        1,
        r#"equations: "x = -cos(t / 1 ms)", threshold: "x > 0""#,
    ));
    assert_all_near(&spikes(&results), &[1.6, 7.9, 14.2], 1e-9, "the spikes");
    assert_near(results.table("x").values()[0], -cos(20.0), 1e-6, "x");
}

#[test]
fn a_threshold_can_draw() {
    let results = run(&scene(
        "1 s",
        100,
        r#"variables: { "x": 0 }, threshold: "rand() < 50 Hz * dt", reset: "x += 1""#,
    ));
    let (mean, variance) = mean_and_variance(&results.table("x").values());
    assert_near(mean, 50.0, 3.0, "the count");
    assert_near(variance / mean, 1.0, 0.5, "the Fano factor");
    assert_near(
        results.number("/populations/cell/rate_Hz"),
        mean,
        1e-9,
        "the rate",
    );
}

#[test]
fn the_timeline_sets_and_resets() {
    let fields =
        r#"constants: { "rate": "k / 1 ms" }, variables: { "x": 1 }, equations: "dx/dt = rate""#;
    let timeline = r#"timeline: [Set(at: "2 ms", param: "k", to: 0), Reset(at: "3 ms"), Set(at: "4 ms", param: "k", to: 10)],"#;
    for (keep, expected) in [("[]", 11.0), (r#"["x"]"#, 13.0)] {
        let scene = edit(
            &scene("5 ms", 1, &format!("{fields}, keep: {keep}")),
            "/*more*/",
            timeline,
        );
        assert_near(last_x(&scene), expected, 1e-5, keep);
    }
}

#[test]
fn a_variable_that_runs_off_ends_the_run_by_name() {
    Sandbox::with_scene(&scene(
        "1 s",
        2,
        r#"variables: { "x": Each([0, 1]) }, equations: "dx/dt = x^2 / 1 ms""#,
    ))
    .synecs(&["run", "scene.ron", "--no-report"])
    .exits(1)
    .says(&["`x` of neuron 1 in `cell` is"]);
}

#[test]
fn variables_are_components() {
    let scene = scene(
        "1 s",
        1,
        r#"variables: { "v": "0 mV", "x": 0 }, equations: "dv/dt = 2 mV / 1 ms""#,
    );
    let mut simulation = Loader::new()
        .parse(&scene, ".")
        .unwrap()
        .simulation(0)
        .unwrap();
    let components = |simulation: &mut synecs::Simulation| {
        let world = simulation.world();
        let (entity, mut v) = world
            .query::<(bevy_ecs::entity::Entity, &mut Membrane)>()
            .single_mut(world)
            .unwrap();
        v.0 += 10.0;
        (
            f64::from(v.0),
            world.entity(entity).archetype().component_count(),
        )
    };
    let (_, count) = components(&mut simulation);
    simulation.run_for(1.0).unwrap();
    assert_near(components(&mut simulation).0, 22.0, 1e-5, "v");
    let wider = edit(&scene, r#""x": 0"#, r#""x": 0, "y": 0"#);
    assert_eq!(
        components(
            &mut Loader::new()
                .parse(&wider, ".")
                .unwrap()
                .simulation(0)
                .unwrap()
        )
        .1,
        count + 1
    );
}

#[test]
fn elif_chooses_the_first_branch_that_holds() {
    let results = crate::support::run(
        r#"Scene(duration: "1 ms", populations: { "cell": (size: 4, model: Equations(
            variables: { "k": Each([0, 1, 2, 3]), "y": 0, "elif": 0 }, threshold: "t > 0 ms",
            reset: "
                if k < 1: y = 1
                elif k < 2: y = 2
                elif k < 3:
                    y = 3
                else: y = 4
                elif = 10
                y += elif
            ")) },
        record: { "y": Values(of: "cell", variable: "y") })"#,
    );
    assert_eq!(results.table("y").values(), [11.0, 12.0, 13.0, 14.0]);
}
