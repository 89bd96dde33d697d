//! A run's folder.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use serde_json::Value;
use synecs::{Loader, RunOptions};

use super::{Sandbox, Table};

/// A folder of results, which is removed when the last user of its sandbox is dropped.
pub struct Results {
    pub folder: PathBuf,
    pub(super) _sandbox: Sandbox,
}

/// Runs a scene's text to its end, on one thread and without a report.
#[track_caller]
pub fn run(text: &str) -> Results {
    run_with(&Loader::new(), text, 1)
}

/// As [`run`], with overrides and threads.
#[track_caller]
pub fn run_with(loader: &Loader, text: &str, threads: usize) -> Results {
    let sandbox = Sandbox::new();
    let options = RunOptions::new(sandbox.path("out"))
        .threads(threads)
        .report(false);
    let outcome = loader
        .parse(text, sandbox.path(""))
        .and_then(|scene| scene.run(&options))
        .unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(outcome.stopped(), None, "{text}");
    sandbox.results("out")
}

impl Results {
    /// A recorder's table.
    #[track_caller]
    pub fn table(&self, name: &str) -> Table {
        Table::read(&self.folder.join(format!("{name}.csv")))
    }

    #[track_caller]
    pub fn text(&self, file: &str) -> String {
        fs::read_to_string(self.folder.join(file)).unwrap_or_else(|error| panic!("{file}: {error}"))
    }

    pub fn summary(&self) -> Value {
        serde_json::from_str(&self.text("summary.json")).expect("the summary is JSON")
    }

    /// A number in the summary, by a pointer such as `/populations/cell/rate_Hz`.
    #[track_caller]
    pub fn number(&self, pointer: &str) -> f64 {
        let summary = self.summary();
        let number = summary.pointer(pointer).and_then(Value::as_f64);
        number.unwrap_or_else(|| panic!("no number at {pointer} in {summary}"))
    }

    /// The text of every table, by its file's name.
    pub fn tables(&self) -> BTreeMap<String, String> {
        let entries = self.folder.read_dir().expect("the folder was written");
        entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .filter(|name| name.ends_with(".csv"))
            .map(|name| (name.clone(), self.text(&name)))
            .collect()
    }

    /// The FNV-1a hash of all tables. Unlike the standard library's hash, it never changes.
    pub fn hash(&self) -> u64 {
        let text: String = self.tables().into_values().collect();
        text.bytes().fold(14_695_981_039_346_656_037, |hash, byte| {
            (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
        })
    }

    /// The same tables with the same bytes, and the same results in the summary.
    #[track_caller]
    pub fn assert_same(&self, other: &Self, what: &str) {
        let (ours, theirs) = (self.tables(), other.tables());
        assert!(ours.keys().eq(theirs.keys()), "{what}: the tables differ");
        for name in ours.keys() {
            self.assert_same_file(other, name, what);
        }
        for part in ["complete", "simulated_ms", "populations", "projections"] {
            assert_eq!(
                self.summary()[part],
                other.summary()[part],
                "{what}: {part}"
            );
        }
    }

    /// The bytes of every file, in every subfolder.
    pub fn bytes(&self) -> BTreeMap<PathBuf, Vec<u8>> {
        let (mut files, mut paths) = (BTreeMap::new(), vec![self.folder.clone()]);
        while let Some(path) = paths.pop() {
            match path.read_dir() {
                Ok(entries) => paths.extend(entries.map(|entry| entry.unwrap().path())),
                Err(_) => {
                    let name = path.strip_prefix(&self.folder).unwrap();
                    files.insert(name.into(), fs::read(&path).unwrap());
                }
            }
        }
        files
    }

    /// The files of another run that have other bytes here, apart from the times that they took.
    pub fn files_unlike(&self, whole: &Self) -> Vec<String> {
        let read = |results: &Self, name: &str| {
            if !name.ends_with("summary.json") {
                return fs::read(results.folder.join(name)).ok();
            }
            let is_timing = |line: &str| {
                ["build_s", "run_s", "threads"]
                    .iter()
                    .any(|key| line.contains(key))
            };
            let text = results.text(name);
            Some(
                text.lines()
                    .filter(|line| !is_timing(line))
                    .flat_map(str::bytes)
                    .collect(),
            )
        };
        let listed = whole.text(".synecs-files");
        let names = listed
            .lines()
            .filter(|name| *name != "report.html" && whole.folder.join(name).exists());
        let names: Vec<_> = names.collect();
        assert!(names.iter().any(|name| name.ends_with("summary.json")));
        let unlike = names
            .into_iter()
            .filter(|name| read(self, name) != read(whole, name));
        unlike.map(String::from).collect()
    }

    #[track_caller]
    pub fn assert_same_files(&self, whole: &Self) {
        assert_eq!(self.files_unlike(whole), [""; 0], "these differ");
    }

    #[track_caller]
    pub fn assert_same_sweep(&self, whole: &Self) {
        assert!(
            ["sweep.csv", "points/0/summary.json"]
                .iter()
                .all(|name| whole.folder.join(name).exists())
        );
        self.assert_same_files(whole);
    }

    #[track_caller]
    pub fn assert_same_file(&self, other: &Self, file: &str, what: &str) {
        let (ours, theirs) = (self.text(file), other.text(file));
        for (line, (ours, theirs)) in ours.lines().zip(theirs.lines()).enumerate() {
            assert_eq!(ours, theirs, "{what}: {file}, line {}", line + 1);
        }
        assert_eq!(ours.len(), theirs.len(), "{what}: the length of {file}");
    }
}
