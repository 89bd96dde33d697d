//! A run's checkpoints: how it was run, and the rows of its tables.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use synecs_analysis::checkpoint::{
    self, Store, open_journal, read_record, write_journal, write_record,
};
use synecs_core::format_time;
use synecs_scene::{Diagnostic, Node};
use synecs_tables::{Format, Journal, TableFile, checksum};

use crate::error::Error;
use crate::load::scene::Scene;
use crate::run::RunOptions;
use crate::run::folder::SCENE;

/// The name of the file without which a folder cannot be resumed.
pub(crate) const RUN: &str = "run";

/// What a folder's checkpoints belong to.
#[derive(Clone, Default)]
pub(crate) struct Run {
    /// The text of `scene.ron`, and the checksum of each file that it reads.
    scene: String,
    inputs: Vec<u64>,
    /// Counts the changes of that text.
    pub edition: u64,
    pub is_experiment: bool,
    is_parquet: bool,
    checkpoint_every: Option<f64>,
    report: bool,
    points: Option<Vec<usize>>,
    /// The bytes in each table, while the tables are closed and hold every row.
    table_lengths: Vec<u64>,
}
synecs_core::saved!(Run {
    scene,
    inputs,
    edition,
    is_experiment,
    is_parquet,
    checkpoint_every,
    report,
    points,
    table_lengths
});

fn journal_path(run: &Path, table: usize) -> PathBuf {
    checkpoint::path(run, &format!("rows-{table}"))
}

/// Whether a run has saved any of its trials.
pub(crate) fn holds_trials(run: &Path) -> bool {
    let is_of_trials = |file: &PathBuf| {
        let name = file.file_name().unwrap_or_default();
        name.as_encoded_bytes().starts_with(b"trials-")
    };
    checkpoint::path(run, RUN).exists() && checkpoint::files(run).iter().any(is_of_trials)
}

/// Removes a run's checkpoints.
pub(crate) fn remove(run: &Path) {
    drop(fs::remove_file(checkpoint::path(run, RUN)));
    checkpoint::files(run)
        .iter()
        .for_each(|file| drop(fs::remove_file(file)));
    drop(fs::remove_dir(run.join(checkpoint::FOLDER)));
}

impl Run {
    pub fn of(scene: &Scene, options: &RunOptions) -> Self {
        let sum = |(_, file): &(_, PathBuf)| fs::read(file).map_or(0, |bytes| checksum(&bytes));
        Self {
            scene: scene.flat_text(),
            inputs: scene.files.iter().map(sum).collect(),
            edition: 0,
            is_experiment: scene.experiment.is_some(),
            is_parquet: options.format == Format::Parquet,
            checkpoint_every: options.checkpoint_every,
            report: options.report,
            points: options.points.clone(),
            table_lengths: Vec::new(),
        }
    }

    pub fn read(folder: &Path) -> Result<Option<Self>, Error> {
        let path = checkpoint::path(folder, RUN);
        Ok(path.exists().then(|| read_record(&path)).transpose()?)
    }

    pub fn write(&self, folder: &Path) -> Result<(), Error> {
        let path = checkpoint::path(folder, RUN);
        write_record(&path, self).map_err(|error| Error::cannot_write(&path, &error))
    }

    /// The options that go on with it in a folder.
    pub fn options(&self, folder: &Path) -> RunOptions {
        RunOptions {
            format: if self.is_parquet {
                Format::Parquet
            } else {
                Format::Csv
            },
            checkpoint_every: self.checkpoint_every,
            report: self.report,
            points: self.points.clone(),
            resumes: true,
            ..RunOptions::new(folder)
        }
    }

    /// Refuses a scene that differs from this run's in more than its duration.
    pub fn check(&self, other: &Self, folder: &Path) -> Result<(), Error> {
        let timeless = |run: &Self| {
            let mut tree = Node::parse(SCENE, &run.scene, folder).ok()?;
            tree.remove("duration");
            Some(tree.to_ron())
        };
        let changed = match () {
            () if timeless(self) != timeless(other) => folder.join(SCENE),
            () if self.inputs != other.inputs => folder.join("inputs"),
            () => return Ok(()),
        };
        let error = format!(
            "{} has been changed since its checkpoint was written",
            changed.display()
        );
        Err(Diagnostic::error(error)
            .help("undo that; `synecs resume` with --out and --set, --on or --off makes a change from the checkpoint on")
            .into())
    }

    /// Copies a folder's checkpoints into that of a fork, which runs `scene` from them.
    pub fn fork(
        &self,
        from: &Path,
        store: &Store,
        scene: &Scene,
        options: &RunOptions,
    ) -> Result<(), Error> {
        let (out, folder) = (&options.out, options.out.join(checkpoint::FOLDER));
        fs::create_dir_all(&folder).map_err(|error| Error::cannot_write(&folder, &error))?;
        let copy = |file: &Path, to: &Path| {
            let copied = File::open(file).and_then(|mut file| {
                let mut copy = File::create(to)?;
                std::io::copy(&mut file, &mut copy).and_then(|_| copy.sync_data())
            });
            copied.map_err(|error| Error::cannot_write(to, &error))
        };
        for file in store.files() {
            // These are never changed, so both folders can share them.
            let to = folder.join(file.file_name().unwrap_or_default());
            fs::hard_link(&file, &to).or_else(|_| copy(&file, &to))?;
        }
        for table in 0..scene.recorders.len() {
            match journal_path(from, table) {
                journal if journal.exists() => copy(&journal, &journal_path(out, table))?,
                _ => self.copy_table(scene, table, from, out)?,
            }
        }
        let edition = self.edition + 1;
        Self {
            edition,
            ..Self::of(scene, options)
        }
        .write(out)
    }

    /// Makes a journal in the folder `to` of a table that was closed in the folder `from`.
    fn copy_table(&self, scene: &Scene, table: usize, from: &Path, to: &Path) -> Result<(), Error> {
        let Some(&length) = self.table_lengths.get(table) else {
            return Ok(());
        };
        let format = self.options(from).format;
        let (path, journal) = (
            from.join(format.file(&scene.recorders[table].name)),
            journal_path(to, table),
        );
        if !path.metadata().is_ok_and(|file| file.len() == length) {
            let error = format!(
                "{} has been changed or removed since the run wrote it",
                path.display()
            );
            return Err(Diagnostic::error(error)
                .help("a resumed run needs its rows, so put it back")
                .into());
        }
        write_journal(&path, format, &journal).map_err(|error| {
            Error::failed(format!(
                "cannot copy {} to {}: {error}",
                path.display(),
                journal.display()
            ))
        })
    }
}

/// The last step that any of a folder's trials was saved at. A scene must last that long.
pub(crate) fn latest_step(store: &Store, scene: &Scene) -> Result<u64, Error> {
    let (entries, network) = (store.entries(), &scene.network);
    let latest = entries.iter().map(|entry| entry.step).max().unwrap_or(0);
    if latest > network.steps {
        let time = |steps: u64| format_time(steps as f64 * network.dt);
        let error = format!(
            "the run has reached {}, so it cannot end at {}",
            time(latest),
            time(network.steps)
        );
        return Err(Diagnostic::error(error)
            .help("--duration is the new total")
            .into());
    }
    Ok(latest)
}

/// The checkpoints of a run that is under way.
pub(crate) struct Checkpoints {
    pub store: Arc<Store>,
    folder: PathBuf,
    pub edition: u64,
    /// Whether the folder can be resumed already, and so its tables keep journals.
    pub is_resumable: bool,
}

impl Checkpoints {
    /// Checks what a folder holds, if anything, and gives a journal for each table that needs one.
    pub fn open(
        scene: &Scene,
        folder: &Path,
        options: &RunOptions,
    ) -> Result<(Self, Vec<Journal>), Error> {
        let earlier = Run::read(folder)?;
        if earlier.is_none() {
            remove(folder);
        }
        let mut run = (earlier.is_some() || options.checkpoint_every.is_some())
            .then(|| Run::of(scene, options));
        if let Some((earlier, run)) = earlier.as_ref().zip(run.as_mut()) {
            earlier.check(run, folder)?;
            run.edition = earlier.edition + u64::from(earlier.scene != run.scene);
        }
        let edition = run.as_ref().map_or(0, |run| run.edition);
        let checkpoints = Self {
            store: Arc::new(Store::open(folder, edition)?),
            folder: folder.into(),
            edition,
            is_resumable: run.is_some(),
        };
        let Some(run) = run else {
            return Ok((checkpoints, Vec::new()));
        };
        latest_step(&checkpoints.store, scene)?;
        let inner = folder.join(checkpoint::FOLDER);
        fs::create_dir_all(&inner).map_err(|error| Error::cannot_write(&inner, &error))?;
        let entries = checkpoints.store.entries();
        let journal = |table: usize| {
            let path = journal_path(folder, table);
            if let Some(earlier) = earlier.as_ref().filter(|_| !path.exists()) {
                earlier.copy_table(scene, table, folder, folder)?;
            }
            let rows = entries
                .iter()
                .filter_map(|entry| Some((entry.trial, *entry.rows.get(table)?)));
            Ok(open_journal(&path, &rows.collect::<BTreeMap<_, _>>())?)
        };
        let journals = (0..scene.recorders.len())
            .map(journal)
            .collect::<Result<_, Error>>()?;
        run.write(folder)?;
        checkpoints.store.tidy();
        Ok((checkpoints, journals))
    }

    /// Makes the closed tables the place that a resumed run takes its rows from.
    pub fn rest_on_tables(&self, scene: &Scene, options: &RunOptions) -> Result<(), Error> {
        let length = |recorder: &synecs_analysis::Recorder| {
            let path = self.folder.join(options.format.file(&recorder.name));
            let length = File::options().append(true).open(&path).and_then(|file| {
                file.sync_data()?;
                Ok(file.metadata()?.len())
            });
            length.map_err(|error| Error::cannot_write(&path, &error))
        };
        let run = Run {
            edition: self.edition,
            table_lengths: scene
                .recorders
                .iter()
                .map(length)
                .collect::<Result<_, _>>()?,
            ..Run::of(scene, options)
        };
        run.write(&self.folder)?;
        for table in 0..scene.recorders.len() {
            drop(fs::remove_file(journal_path(&self.folder, table)));
        }
        Ok(())
    }
}

/// How many rows a trial has in each table.
pub(crate) fn rows(tables: &[Arc<TableFile>], trial: u32) -> std::io::Result<Vec<u64>> {
    tables.iter().map(|table| table.rows(trial)).collect()
}
