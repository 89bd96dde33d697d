//! The folders in `tests/formats`, which earlier versions wrote, still open.

use std::fs;

use crate::bad_input::SCENE;
use crate::support::{Results, Sandbox, repository};

/// A copy of one of them, as `old` in a new sandbox.
pub(super) fn copy(folder: &str) -> (Sandbox, Results) {
    let sandbox = Sandbox::new();
    let mut original = sandbox.results("");
    original.folder = repository("tests/formats").join(folder);
    for (name, bytes) in original.bytes() {
        let path = sandbox.path("old").join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    let results = sandbox.results("old");
    (sandbox, results)
}

#[test]
fn the_present_versions_have_their_folders() {
    let results = Sandbox::with_scene(SCENE).run("scene.ron", "out", &["--checkpoint-every", "1s"]);
    let head = fs::read(results.folder.join("checkpoint/run.synecs")).unwrap();
    let checkpoint = head.strip_prefix(b"synecs checkpoint\n").unwrap()[0];
    let of_results = results.number("/version");
    for folder in [
        format!("checkpoint-{checkpoint}"),
        format!("results-{of_results}"),
    ] {
        assert!(
            repository("tests/formats").join(&folder).is_dir(),
            "add {folder}"
        );
    }
}

#[test]
fn results_are_drawn_rerun_and_replaced() {
    for (folder, format) in [("results-1/run", "csv"), ("results-1/parquet", "parquet")] {
        let (sandbox, old) = copy(folder);
        sandbox.synecs(&["report", "old"]).exits(0);
        assert!(old.text("report.html").contains("Spikes of cell"));
        sandbox
            .synecs(&["resume", "old"])
            .exits(0)
            .says(&["is complete"]);
        let again = sandbox.run("old/scene.ron", "again", &["--format", format]);
        again.assert_same(&old, folder);

        sandbox.write("other.ron", SCENE);
        sandbox.run("other.ron", "old", &["--force"]);
        assert!(
            old.tables().keys().eq(["spikes.csv", "v.csv"]) && !sandbox.path("old/inputs").exists()
        );
    }
}

#[test]
fn a_sweep_keeps_its_points_and_gains_the_rest() {
    let (sandbox, old) = copy("results-1/sweep");
    let sweep = |out| {
        sandbox
            .synecs(&["sweep", "old/scene.ron", "--out", out])
            .exits(0)
    };
    sweep("old").says(&["Ran 1 point", "kept 1"]);
    sweep("whole");
    assert_eq!(old.tables(), sandbox.results("whole").tables());
}

#[test]
fn a_checkpoint_goes_on() {
    let (sandbox, old) = copy("checkpoint-1");
    sandbox
        .synecs(&["resume", "old"])
        .exits(0)
        .says(&["from 25 ms"]);
    old.assert_same(&copy("results-1/run").1, "the first release's run");
}
