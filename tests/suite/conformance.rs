//! The scenes in `tests/cases`, against tables from NEST and Brian2.

use std::fs;

use serde_json::Value;

use crate::support::{Sandbox, Table, assert_near, repository};

#[test]
fn every_case_matches_its_peer() {
    let entries = repository("tests/cases").read_dir().unwrap();
    let cases: Vec<_> = entries
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.is_dir())
        .collect();
    assert!(cases.len() >= 15);
    for case in cases {
        let about: Value =
            serde_json::from_slice(&fs::read(case.join("case.json")).unwrap()).unwrap();
        let results = Sandbox::new().run(case.join("scene.ron").to_str().unwrap(), "out", &[]);
        for entry in case.join("expected").read_dir().unwrap() {
            let path = entry.unwrap().path();
            let name = path.file_stem().unwrap().to_str().unwrap();
            let (found, expected) = (results.table(name), Table::read(&path));
            assert_eq!(found.columns, expected.columns, "{}", path.display());
            assert_eq!(found.rows.len(), expected.rows.len(), "{}", path.display());
            for column in &expected.columns {
                let exact = if column == "time_ms" { 1e-6 } else { 0.0 };
                let tolerance = about["tolerances"][name][column].as_f64().unwrap_or(exact);
                for (row, (found, expected)) in found
                    .column(column)
                    .into_iter()
                    .zip(expected.column(column))
                    .enumerate()
                {
                    assert_near(
                        found,
                        expected,
                        tolerance,
                        &format!("{column} in line {} of {}", row + 2, path.display()),
                    );
                }
            }
        }
    }
}
