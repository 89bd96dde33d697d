//! A run that is cut and resumed is the run that never stopped.

mod changes;
mod folders;
mod formats;
pub mod mechanisms;
mod pinned;
#[cfg(unix)]
mod signals;

use std::fs;
use std::path::Path;

use synecs::{Loader, RunOptions};

use crate::support::{Results, Sandbox};

/// The highest number among a run's files of saved trials.
fn newest_file(out: &Path) -> u64 {
    let number = |entry: fs::DirEntry| {
        let name = entry.file_name().into_string().ok()?;
        name.strip_prefix("trials-")?
            .strip_suffix(".synecs")?
            .parse()
            .ok()
    };
    let entries = out.join("checkpoint").read_dir().into_iter().flatten();
    entries.flatten().filter_map(number).max().unwrap_or(0)
}

/// Does `work`, in which a run saves so many more checkpoints and then fails to write one.
fn cut_after<T>(checkpoints: u64, out: &Path, work: impl FnOnce() -> T) -> T {
    let number = newest_file(out) + checkpoints + 1;
    let obstacle = out.join(format!("checkpoint/partial-trials-{number}.synecs"));
    fs::create_dir_all(&obstacle).unwrap();
    let result = work();
    drop(fs::remove_dir(obstacle));
    result
}

pub fn in_one_go(loader: &Loader, scene: &Path) -> Results {
    let results = Sandbox::new().results("out");
    let options = RunOptions::new(&results.folder).threads(1).report(false);
    let outcome = loader.load(scene).and_then(|scene| scene.run(&options));
    let outcome = outcome.unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(outcome.stopped(), None);
    results
}

/// Runs a scene that is cut after each of its checkpoints, with each piece on other threads.
pub fn in_pieces(loader: &Loader, scene: &Path, every_ms: f64, threads: &[usize]) -> Results {
    let results = Sandbox::new().results("out");
    for (cuts, &threads) in threads.iter().cycle().enumerate().take(1000) {
        let options = RunOptions::new(&results.folder).checkpoint_every(every_ms);
        let options = options.threads(threads).report(false);
        let outcome = cut_after(1, &results.folder, || match cuts {
            0 => loader.load(scene)?.run(&options),
            _ => loader.resume(&options).map(Option::unwrap),
        });
        let cause = match &outcome {
            Ok(outcome) => outcome.stopped().map(String::from),
            Err(error) => Some(error.to_string()),
        };
        let Some(cause) = cause else {
            assert!(cuts > 2, "{} was cut {cuts} times", scene.display());
            return results;
        };
        assert!(
            cause.contains("cannot write"),
            "{}: {cause}",
            scene.display()
        );
    }
    panic!("{} does not get to its end", scene.display());
}
