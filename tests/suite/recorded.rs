//! The library: a stepped simulation's recorders, whose tables are in memory.

use synecs::{Column, ErrorKind, Loader, RunOptions, Scene, Simulation, SimulationOptions};

use crate::sameness::EVERYTHING;
use crate::support::{LIF, Sandbox, Table, edit, run_with};

/// The chaotic network, with every kind of recorder and every field of one.
fn text() -> String {
    let more = r#"record: {
        "part": Spikes(of: "exc[7..90]", from: "100 ms", until: "300 ms"),
        "late": Rate(of: "exc[50..200]", bin: "7 ms", from: "30 ms"),
        "trace": Values(of: "inh[3..5]", variable: "v", every: "0.1 ms"),
        "early": Values(of: "ff", variable: "w", until: "123.4 ms", delays: true),
        "beyond": Mean(of: "inh", variable: "v", until: "9 s"),"#;
    edit(EVERYTHING, "record: {", more)
}

fn start(scene: &Scene, trial: u32, threads: usize) -> Simulation {
    let options = SimulationOptions::new().trial(trial).threads(threads);
    scene.simulation_with(&options.record(true)).unwrap()
}

fn as_file(table: &synecs::Table) -> Table {
    let cell = |column: &Column, row: usize| match column.whole() {
        Some(ids) => ids[row].into(),
        None => column.real().unwrap()[row],
    };
    let row = |row| table.columns().map(|(_, own)| cell(own, row)).collect();
    Table {
        columns: table.columns().map(|(name, _)| name.into()).collect(),
        rows: (0..table.len()).map(row).collect(),
    }
}

fn all(simulation: &mut Simulation) -> Vec<(String, Table)> {
    let names = Vec::from_iter(simulation.recorders().map(String::from));
    let table = |name: String| (name.clone(), as_file(&simulation.recorded(&name).unwrap()));
    names.into_iter().map(table).collect()
}

#[test]
fn tables_are_those_of_a_run_however_it_is_cut_and_on_any_threads() {
    let results = run_with(&Loader::new().trials(2), &text(), 1);
    let scene = Loader::new().parse(&text(), ".").unwrap();
    let uneven = [vec![0.1; 333], vec![0.0, 90.1, 126.6, 0.0, 249.9, 0.1]].concat();
    for (trial, threads, calls) in [(0, 1, vec![500.0]), (1, 1, uneven.clone()), (1, 3, uneven)] {
        let mut simulation = start(&scene, trial, threads);
        let mut taken = Vec::new();
        for ms in calls {
            simulation.run_for(ms).unwrap();
            simulation.world();
            taken.extend(as_file(&simulation.take_recorded("exc").unwrap()).rows);
        }
        let tables = all(&mut simulation);
        assert_eq!(tables.len(), results.tables().len());
        for (name, mut table) in tables {
            if name == "exc" {
                assert!(table.rows.is_empty());
                table.rows = taken.clone();
            }
            let file = results.table(&name).with("trial", trial.into());
            assert!(
                !file.rows.is_empty() && table == file,
                "{name} on {threads}"
            );
        }
    }
}

#[test]
fn a_snapshot_takes_the_recordings_back() {
    let scene = Loader::new().parse(&text(), ".").unwrap();
    let mut simulation = start(&scene, 0, 1);
    // Both rates are within a bin.
    simulation.run_for(104.3).unwrap();
    let (snapshot, then) = (simulation.snapshot().unwrap(), all(&mut simulation));
    simulation.run_for(50.0).unwrap();
    let later = all(&mut simulation);
    assert!(later != then);

    simulation.take_recorded("exc").unwrap();
    simulation.run_for(3.0).unwrap();
    for mut simulation in [simulation, start(&scene, 0, 2)] {
        simulation.restore(&snapshot).unwrap();
        assert!(all(&mut simulation) == then);
        simulation.run_for(50.0).unwrap();
        assert!(all(&mut simulation) == later);
    }

    let mut plain = scene.simulation(0).unwrap();
    plain.restore(&snapshot).unwrap();
    let mut recording = start(&scene, 0, 1);
    let error = recording.restore(&plain.snapshot().unwrap()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Checkpoint);
    assert!(error.to_string().contains("runs no recorders"), "{error}");
    assert_eq!(recording.time_ms(), 0.0);
}

fn small(rule: &str) -> Scene {
    let text = format!(
        r#"Scene(duration: "10 ms",
        populations: {{
            "input": (size: 1, model: Spikes(times: [["1 ms"]], period: "2 ms")),
            "cell": (size: 2, model: Lif({LIF})),
            "own": (size: 1, model: {rule}),
        }},
        projections: {{ "none": (from: "input", to: "cell", connect: Probability(0.0), weight: "1 mV") }},
        record: {{
            "spikes": Spikes(of: "input"),
            "last": Values(of: "cell", variable: "v"),
            "v": Values(of: "own", variable: "v", every: "1 ms"),
            "mean": Mean(of: "none", variable: "w"),
        }})"#
    );
    let scene = Loader::new().parse(&text, ".");
    scene.unwrap_or_else(|error| panic!("{error}"))
}

fn real(simulation: &mut Simulation, recorder: &str, column: &str) -> Vec<f64> {
    let table = simulation.recorded(recorder).unwrap();
    table.column(column).unwrap().real().unwrap().into()
}

#[test]
fn recorders_see_what_is_set_and_go_on_past_the_duration() {
    let mut simulation = start(&small(r#"NonLeaky(v_threshold: "1 V")"#), 0, 1);
    assert_eq!(real(&mut simulation, "v", "v_mV"), [0.0]);
    simulation.run_for(1.0).unwrap();
    simulation.set("own", "v", &[0.1]).unwrap();
    simulation.run_for(1.0).unwrap();
    assert_eq!(real(&mut simulation, "v", "v_mV"), [0.0, 0.0, 0.1]);
    assert!(simulation.recorded("last").unwrap().is_empty());

    simulation.run_for(11.0).unwrap();
    let times = [1.0, 3.0, 5.0, 7.0, 9.0, 11.0, 13.0];
    assert_eq!(real(&mut simulation, "spikes", "time_ms"), times);
    assert_eq!(real(&mut simulation, "last", "time_ms"), [10.0; 2]);
    assert!(matches!(real(&mut simulation, "mean", "sd_mV")[..], [sd] if sd.is_nan()));
}

#[test]
fn a_trial_that_stops_keeps_the_rows_that_its_files_have() {
    let scene = small(
        r#"Equations(variables: { "v": "1 mV" }, equations: "dv/dt = v * v / (2 mV * 1 ms)")"#,
    );
    let sandbox = Sandbox::new();
    let options = RunOptions::new(sandbox.path("out")).report(false);
    let outcome = scene.run(&options).unwrap();
    let mut simulation = start(&scene, 0, 1);
    for _ in 0..2 {
        let error = simulation.run_for(10.0).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Stopped);
        assert!(error.to_string().contains(outcome.stopped().unwrap()));
        for (name, table) in all(&mut simulation) {
            assert_eq!(table, sandbox.results("out").table(&name));
        }
    }
    assert!(!simulation.recorded("v").unwrap().is_empty());
}

#[test]
fn a_table_that_is_not_there_is_explained() {
    let scene = small(&format!("Lif({LIF})"));
    let misspelled = start(&scene, 0, 1).recorded("spiks").unwrap_err();
    assert!(misspelled.to_string().contains("`spikes`"), "{misspelled}");
    let mut plain = scene.simulation(0).unwrap();
    assert_eq!(plain.recorders().count(), 0);
    let error = plain.take_recorded("spikes").unwrap_err();
    assert!(error.is_bad_input() && error.to_string().contains("record(true)"));
}
