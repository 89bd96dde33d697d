//! Experiments, through the command line.

mod correlated;
mod language;
mod measures;
mod sweeps;
mod verdicts;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

/// A row of a table, by its columns' names.
type Row = BTreeMap<String, String>;

/// A folder with `scene.ron` in it.
struct Bench(tempfile::TempDir);

impl Bench {
    fn new(scene: &str) -> Self {
        let bench = Self(tempfile::tempdir().unwrap());
        bench.write("scene.ron", scene);
        bench
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), text).unwrap();
    }

    #[track_caller]
    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_synecs"));
        command.args(arguments).current_dir(self.0.path());
        command
    }

    /// Runs the command, checks its exit code, and gives what it printed, on one line.
    #[track_caller]
    fn synecs(&self, arguments: &[&str], code: i32) -> String {
        let output = self.command(arguments).output().unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert_eq!(output.status.code(), Some(code), "{text}");
        text.split_whitespace().collect::<Vec<_>>().join(" ")
    }

    /// Runs the scene into the folder `out`.
    #[track_caller]
    fn run(&self, flags: &[&str], code: i32) -> String {
        self.synecs(
            &[&["run", "scene.ron", "--out", "out"], flags].concat(),
            code,
        )
    }

    #[track_caller]
    fn table(&self, name: &str) -> Vec<Row> {
        csv::Reader::from_path(self.path(name))
            .unwrap()
            .deserialize()
            .map(Result::unwrap)
            .collect()
    }

    #[track_caller]
    fn column(&self, table: &str, name: &str) -> Vec<String> {
        self.table(table)
            .iter()
            .map(|row| row[name].clone())
            .collect()
    }

    /// A measure's row of `out/measures.csv`.
    #[track_caller]
    fn measure(&self, name: &str) -> Row {
        self.table("out/measures.csv")
            .into_iter()
            .find(|row| row["measure"] == name)
            .unwrap()
    }

    /// Checks the means of measures, each to a relative tolerance.
    #[track_caller]
    fn assert_means(&self, tolerance: f64, expected: &[(&str, f64)]) {
        for &(name, value) in expected {
            let row = self.measure(name);
            let is_near = row["mean"]
                .parse::<f64>()
                .is_ok_and(|mean| (mean - value).abs() <= tolerance * value.abs());
            assert!(is_near, "expected {value}: {row:?}");
        }
    }
}

fn scenes() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("scenes")
}

#[track_caller]
fn assert_says(text: &str, phrases: &[&str]) {
    phrases
        .iter()
        .for_each(|phrase| assert!(text.contains(phrase), "no `{phrase}` in: {text}"));
}

/// Poisson sources at `rate` and their synapses onto a silent source, with more fields.
fn poisson(more: &str) -> String {
    format!(
        r#"Scene(
        params: {{ "rate": "10 Hz", "size": 10, "spare": 1 }}, duration: "1 s",
        populations: {{ "input": (size: "size", model: Poisson(rate: "rate")), "cell": (size: 1, model: Poisson(rate: 0)) }},
        projections: {{ "ff": (from: "input", to: "cell", connect: All, weight: "1 nS") }},
        systems: {{ "norm": (on: "ff", every: "100 ms", rule: Normalization(total: "5 nS")) }},
        {more})"#
    )
}
