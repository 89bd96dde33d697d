//! What each fuzz target does with its bytes. Each gives whether they were accepted, and must
//! neither panic, nor hang, nor take much memory. The tests run these too.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, OnceLock};

use synecs::{Loader, RunOptions};
use synecs_scene::{Dim, Kind, Node, Params, Reader, Span};
use synecs_tables::InputTable;
use tempfile::TempDir;

/// A refusal must say something.
fn is_accepted<T>(result: &Result<T, impl ToString>) -> bool {
    let fault = result.as_ref().err().map(ToString::to_string);
    assert!(fault.as_ref().is_none_or(|fault| !fault.trim().is_empty()));
    fault.is_none()
}

/// A scene's text. What parses must be written out as the same tree.
pub fn scene(bytes: &[u8]) -> bool {
    static LOADER: LazyLock<Loader> = LazyLock::new(Loader::new);
    let (text, folder) = (String::from_utf8_lossy(bytes), Path::new("no-such-folder"));
    let Ok(mut tree) = Node::parse("scene", &text, folder) else {
        return is_accepted(&LOADER.parse(&text, folder));
    };
    let written = tree.to_ron();
    let again = Node::parse("written", &written, folder).map(|tree| tree.to_ron());
    assert_eq!(again.ok(), Some(written));
    // No file of this machine is to be read.
    let mut has_absolute_path = false;
    tree.visit_mut(&mut |node| {
        has_absolute_path |= node.as_text().is_some_and(|text| text.starts_with('/'))
    });
    !has_absolute_path && is_accepted(&LOADER.parse(&text, folder))
}

/// An expression of `w` and `t`.
pub fn expression(bytes: &[u8]) -> bool {
    static PARAMS: LazyLock<Node> = LazyLock::new(|| {
        Node::parse("params", r#"{ "rate": "5 Hz", "k": 2 }"#, Path::new("")).unwrap()
    });
    let text = String::from_utf8_lossy(bytes).into_owned();
    let node = Node::synthetic("expression", Kind::Text(text.clone()));
    let reader = Reader::new(Params::read(Some(&PARAMS)).0, 0.1);
    let variables = [("w", Dim::CONDUCTANCE), ("t", Dim::TIME)];
    let value = reader.value(&node, "expression");
    let result = value.any_expression(&variables).map(|expression| {
        std::hint::black_box((expression.eval(&[0.5, 3.0]), expression.shape()));
    });
    let result = result.ok_or_else(|| reader.take_diagnostics());
    value.equation_part(&text, 0..text.len(), &variables);
    is_accepted(&result)
}

/// A file of spikes, as text in any encoding or as Parquet.
pub fn table(bytes: &[u8]) -> bool {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    let read = |table: InputTable| {
        let (times, ids) = (table.quantities("time", Dim::TIME)?, table.ids("id")?);
        assert!(times.len() == table.len() && ids.len() == table.len());
        assert!(times.iter().all(|time| time.is_finite()));
        Ok(())
    };
    let names = ["id", "time_s"].map(|name| (name.into(), Span::synthetic("columns", name)));
    is_accepted(&InputTable::load_named(file.path(), &names).and_then(read));
    is_accepted(&InputTable::load(file.path(), &["time", "id"]).and_then(read))
}

/// Scenes of 300 ms with the state of the measures, rules and neurons.
/// An edit names a place in their checkpoints, so changing a scene moves the replayed edits.
const SAVED: [&str; 6] = [
    include_str!("../tests/suite/checkpoints/scenes/measures.ron"),
    include_str!("../tests/suite/checkpoints/scenes/rules.ron"),
    include_str!("../tests/suite/checkpoints/scenes/structural.ron"),
    include_str!("../tests/suite/checkpoints/scenes/neurons.ron"),
    include_str!("../tests/suite/checkpoints/scenes/equations.ron"),
    include_str!("../tests/suite/checkpoints/scenes/metaplasticity.ron"),
];

pub type Files = Vec<(PathBuf, Vec<u8>)>;

/// The files of a run that was cut shortly before its end, or of one that has ended.
fn saved_run(scene: &str, is_cut: bool) -> Files {
    let scene = Loader::new().parse(scene, "").unwrap();
    let folder = TempDir::new().unwrap();
    let (out, inner) = (folder.path(), folder.path().join("checkpoint"));
    if is_cut {
        fs::create_dir_all(inner.join("partial-trials-2.synecs")).unwrap();
    }
    let options = RunOptions::new(out).checkpoint_every(273.0);
    let cause = match scene.run(&options.threads(1).report(false)) {
        Ok(outcome) => outcome.stopped().map(String::from),
        Err(error) => Some(error.to_string()),
    };
    let is_obstacle = cause
        .as_ref()
        .map(|cause| cause.contains("trials-2.synecs"));
    assert_eq!(is_obstacle, is_cut.then_some(true), "{cause:?}");
    let entries = inner.read_dir().unwrap().chain(out.read_dir().unwrap());
    let read = |path: PathBuf| Some((path.strip_prefix(out).ok()?.into(), fs::read(&path).ok()?));
    let mut files: Vec<_> = entries
        .filter_map(|entry| read(entry.unwrap().path()))
        .collect();
    files.sort();
    files
}

/// Edits of a checkpoint, which is then resumed. Checksums are off in a fuzzer's build.
pub fn checkpoint(bytes: &[u8]) -> bool {
    resumes(edited_run(bytes))
}

/// The first byte chooses a run, and each further four are a place in its checkpoint and a value.
pub fn edited_run(bytes: &[u8]) -> Files {
    static RUNS: [OnceLock<Files>; SAVED.len() + 1] = [const { OnceLock::new() }; _];
    let (which, edits) = bytes.split_first().unwrap_or((&0, &[]));
    let which = usize::from(*which) % RUNS.len();
    let run = || saved_run(SAVED[which % SAVED.len()], which < SAVED.len());
    let mut files = RUNS[which].get_or_init(run).clone();
    let saved = files
        .iter_mut()
        .filter(|file| file.0.starts_with("checkpoint"));
    let mut places: Vec<&mut u8> = saved.flat_map(|file| &mut file.1).collect();
    for &[low, middle, high, value] in edits.as_chunks().0 {
        let place = u32::from_le_bytes([low, middle, high, 0]) as usize % places.len();
        *places[place] = value;
    }
    files
}

/// Whether the run with these files goes on.
pub fn resumes(files: Files) -> bool {
    let folder = TempDir::new().unwrap();
    fs::create_dir(folder.path().join("checkpoint")).unwrap();
    for (name, bytes) in files {
        fs::write(folder.path().join(name), bytes).unwrap();
    }
    let options = RunOptions::new(folder.path()).threads(1).report(false);
    is_accepted(&Loader::new().resume(&options))
}
