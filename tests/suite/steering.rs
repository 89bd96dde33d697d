//! Steering a simulation from Rust: params, switches, threads and snapshots.

use synecs::{ErrorKind, Loader, Simulation, SimulationOptions};

use crate::checkpoints::mechanisms::scenes;
use crate::support::{LIF, Sandbox, Watched, assert_near, repository};

fn on(watched: &Watched, threads: usize) -> Simulation {
    watched
        .scene
        .simulation_with(&SimulationOptions::new().threads(threads))
        .unwrap()
}

#[test]
fn every_mechanism_goes_on_from_a_snapshot() {
    for path in [scenes(), vec![repository("tests/suite/sameness.ron")]].concat() {
        let watched = Watched::load(&path);
        let mut whole = on(&watched, 1);
        for (piece, end) in [(10.0, 300.0), (111.0, 999.0)] {
            whole.run_for(end - whole.time_ms()).unwrap();
            let expected = watched.state(&mut whole);
            let mut simulations = [on(&watched, 1), on(&watched, 3)];
            for _ in 0..(end / piece) as usize {
                simulations[0].run_for(piece).unwrap();
                let snapshot = simulations[0].snapshot().unwrap();
                simulations[1].restore(&snapshot).unwrap();
                simulations.swap(0, 1);
            }
            watched.assert_same(
                &mut simulations[0],
                &expected,
                &format!("pieces of {piece} ms"),
            );
        }
    }
}

/// A world that is lent for writing has every system refresh what it derives.
#[test]
fn writing_back_what_was_read_changes_nothing() {
    for path in scenes() {
        let watched = Watched::load(&path);
        let (mut whole, mut touched) = (on(&watched, 1), on(&watched, 2));
        whole.run_for(297.0).unwrap();
        for _ in 0..9 {
            touched.run_for(33.0).unwrap();
            for world in touched.worlds() {
                use synecs::bevy_ecs::change_detection::DetectChangesMut;
                use synecs::components::{SpikeCount, Weight};
                world
                    .query::<&mut SpikeCount>()
                    .iter_mut(world)
                    .for_each(|mut count| count.set_changed());
                world
                    .query::<&mut Weight>()
                    .iter_mut(world)
                    .for_each(|mut w| w.set_changed());
            }
        }
        watched.assert_same(&mut touched, &watched.state(&mut whole), "touched");
    }
}

fn steered(timeline: &str) -> Watched {
    let sandbox = Sandbox::with_scene(&format!(
        r#"Scene(duration: "300 ms", params: {{ "rate": "30 Hz", "gain": "0.01 mV", "size": 20 }},
        populations: {{ "in": (size: 100, model: Poisson(rate: "rate")), "cell": (size: "size", model: Lif({LIF})) }},
        projections: {{
            "ff": (from: "in", to: "cell", connect: Probability(0.5), weight: "0.5 mV"),
            "fixed": (from: "cell", to: "cell", connect: All, weight: "-0.1 mV", delay: "1 ms"),
        }},
        systems: {{ "stdp": (on: "ff", rule: Stdp(potentiation: "gain", depression: "gain", tau_plus: "20 ms", tau_minus: "20 ms")) }},
        timeline: [{timeline}],
        record: {{ "v": Values(of: "cell", variable: "v") }})"#
    ));
    Watched::load(&sandbox.path("scene.ron"))
}

#[test]
fn a_program_steers_as_the_timeline_does() {
    let later = r#"Reset(at: "100 ms"), Set(at: "200 ms", param: "rate", to: "2 * rate")"#;
    let written = steered(&format!(
        r#"Set(at: "50 ms", param: "rate", to: "45 Hz"), Disable(at: "80 ms", system: "stdp"),
        Set(at: "100 ms", param: "gain", to: "3 * gain"), Enable(at: "150 ms", system: "stdp"), {later}"#
    ));
    let mut whole = on(&written, 1);
    whole.run_for(300.0).unwrap();
    let (expected, watched) = (written.state(&mut whole), steered(later));

    for (threads, restores) in [(1, false), (2, true)] {
        let mut simulation = on(&watched, threads);
        let mut run_for = |ms, steer: &dyn Fn(&mut Simulation) -> Result<(), synecs::Error>| {
            simulation.run_for(ms).unwrap();
            steer(&mut simulation).unwrap();
            if restores {
                let snapshot = simulation.snapshot().unwrap();
                simulation.set_param("rate", "1 Hz").unwrap();
                simulation.run_for(7.0).unwrap();
                simulation.restore(&snapshot).unwrap();
            }
        };
        run_for(50.0, &|simulation| simulation.set_param("rate", "45 Hz"));
        run_for(30.0, &|simulation| simulation.disable("stdp"));
        run_for(20.0, &|simulation| simulation.set_param("gain", "3 * gain"));
        run_for(50.0, &|simulation| simulation.enable("stdp"));
        run_for(150.0, &|_| Ok(()));
        watched.assert_same(&mut simulation, &expected, &format!("{threads} threads"));
    }
}

#[test]
fn a_snapshot_holds_what_a_program_has_set() {
    let watched = steered(r#"Reset(at: "50 ms")"#);
    let mut simulation = on(&watched, 1);
    simulation.run_for(50.0).unwrap();
    let weights: Vec<_> = (0..380).map(|place| f64::from(place % 7) * -0.25).collect();
    simulation.set("fixed", "w", &weights).unwrap();
    simulation.set("in[0..30]", "rate", &[80.0]).unwrap();
    simulation.set("cell", "v", &[-51.0]).unwrap();
    let snapshot = simulation.snapshot().unwrap();
    simulation.step().unwrap();
    assert!(
        simulation.get("cell", "v").unwrap()[0] > -52.0,
        "the reset comes first"
    );
    simulation.run_for(99.9).unwrap();

    let mut other = on(&watched, 3);
    other.restore(&snapshot).unwrap();
    assert_eq!(
        (other.time_ms(), other.get("fixed", "w").unwrap()),
        (50.0, weights)
    );
    other.run_for(100.0).unwrap();
    watched.assert_same(&mut other, &watched.state(&mut simulation), "restored");
}

#[test]
fn mistakes_are_refused_and_change_nothing() {
    let watched = steered("");
    let (mut simulation, mut untouched) = (on(&watched, 1), on(&watched, 1));
    let foreign = watched.scene.simulation(1).unwrap().snapshot().unwrap();
    assert_eq!(
        simulation.restore(&foreign).unwrap_err().kind(),
        ErrorKind::Checkpoint
    );
    for (result, words) in [
        (simulation.set_param("rat", "1 Hz"), "`rate`"),
        (simulation.set_param("rate", "1 mV"), "a rate"),
        (simulation.set_param("rate", "-1 Hz"), "negative"),
        (simulation.set_param("size", "3"), "shapes the network"),
        (simulation.disable("sdtp"), "`stdp`"),
        (simulation.set("cel", "v", &[0.0]), "`cell`"),
        (simulation.set("cell", "u", &[0.0]), "no variable `u`"),
        (simulation.set("cell", "v", &[]), "takes 1 value or 20"),
        (simulation.set("cell[0..2]", "v", &[0.0, f64::NAN]), "NaN"),
        (simulation.set("ff", "w", &[1e300]), "1e300"),
        (simulation.set("in", "rate", &[-1.0]), "negative"),
        (simulation.set("cell", "current", &[1.0]), "share one value"),
        (simulation.connections("cell").map(drop), "is a population"),
    ] {
        let error = result.unwrap_err();
        assert!(
            error.kind() == ErrorKind::BadInput && error.to_string().contains(words),
            "{words}: {error}"
        );
    }
    simulation.run_for(100.0).unwrap();
    untouched.run_for(100.0).unwrap();
    watched.assert_same(
        &mut simulation,
        &watched.state(&mut untouched),
        "after mistakes",
    );
}

#[test]
fn errors_have_kinds() {
    let load = |populations: &str| {
        Loader::new().parse(&format!(r#"Scene(duration: "1 s", {populations})"#), ".")
    };
    assert_eq!(load("").err().unwrap().kind(), ErrorKind::BadInput);
    let huge = load(
        r#"populations: { "in": (size: 1000000000, model: Poisson(rate: "0 Hz")) },
        projections: { "all": (from: "in", to: "in", connect: All, weight: 1) }"#,
    );
    assert_eq!(
        huge.unwrap().simulation(0).err().unwrap().kind(),
        ErrorKind::TooLarge
    );
    let runaway = load(
        r#"populations: { "cell": (size: 1, model: Equations(variables: { "x": 1 }, equations: "dx/dt = x * x / 1 ms")) }"#,
    );
    let mut simulation = runaway.unwrap().simulation(0).unwrap();
    let start = simulation.snapshot().unwrap();
    assert_eq!(
        simulation.run_for(1000.0).unwrap_err().kind(),
        ErrorKind::Stopped
    );
    simulation.restore(&start).unwrap();
    simulation.step().unwrap();
}

#[test]
fn a_value_that_is_set_is_used_or_refused() {
    let (mut used, mut lost) = (0, Vec::new());
    for path in scenes() {
        let watched = Watched::load(&path);
        let mut simulation = on(&watched, 1);
        simulation.run_for(33.0).unwrap();
        let start = simulation.snapshot().unwrap();
        simulation.step().unwrap();
        let untouched = watched.state(&mut simulation);
        for (of, variable) in &watched.variables {
            simulation.restore(&start).unwrap();
            let values = simulation.get(of, variable).unwrap();
            let values: Vec<_> = values.iter().map(|value| 0.9 * value + 0.01).collect();
            if let Err(error) = simulation.set(of, variable, &values) {
                assert!(error.to_string().contains("cannot be set"), "{error}");
                continue;
            }
            for (found, set) in simulation
                .get(of, variable)
                .unwrap()
                .into_iter()
                .zip(values)
            {
                assert_near(found, set, 1e-5 * (1.0 + set.abs()), variable);
            }
            simulation.step().unwrap();
            match watched.state(&mut simulation) == untouched {
                true => lost.push(format!("{}: {of}.{variable}", watched.name)),
                false => used += 1,
            }
        }
    }
    assert!(
        used > 50 && lost.is_empty(),
        "{used} used, and lost: {lost:#?}"
    );
}

#[test]
fn a_snapshot_holds_a_long_history_of_time_constants() {
    let watched = Watched::load(&repository("tests/suite/checkpoints/scenes/rules.ron"));
    let end = |restores: bool| {
        let mut simulation = on(&watched, 1);
        for round in 0..12 {
            simulation.run_for(133.3).unwrap();
            match round % 5 {
                1 => simulation
                    .set_param("tau", &format!("{} ms", 10 + round))
                    .unwrap(),
                _ => simulation
                    .set_param("gain", &format!("0.02 + {round} / 1000"))
                    .unwrap(),
            }
            if restores {
                let snapshot = simulation.snapshot().unwrap();
                simulation.restore(&snapshot).unwrap();
            }
        }
        simulation
    };
    watched.assert_same(&mut end(true), &watched.state(&mut end(false)), "restored");
}
