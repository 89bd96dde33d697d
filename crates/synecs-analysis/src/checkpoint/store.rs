//! The newest saved state of each trial, and what those that have ended gave.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::{fs, io};

use synecs_core::{Blocks, ErrorKind, VisitBlock, saved};

use super::file::{Place, Reader, Writer};
use super::{Unreadable, files, numbered, path};

/// What a file holds of one trial.
#[derive(Default)]
pub struct Entry {
    /// The trial.
    pub trial: u32,
    /// Whether it holds the results of a trial that has ended, rather than a state.
    pub has_ended: bool,
    /// The last step that ran.
    pub step: u64,
    /// The last step of the run that it was saved in.
    pub steps: u64,
    /// The rows that it has written to each table.
    pub rows: Vec<u64>,
    /// Each block's section and ids.
    blocks: Vec<(String, Range<u32>, Place)>,
    file: u64,
}
saved!(Entry { trial, has_ended, step, steps, rows, blocks } fixed { file });

#[derive(Default)]
struct Contents {
    /// Results count only in the edition of the scene that they were made in.
    edition: u64,
    /// The seconds that the run had taken.
    run_s: f64,
    entries: Vec<Entry>,
}
saved!(Contents {
    edition,
    run_s,
    entries
});

#[derive(Default)]
struct Index {
    /// By trial, and by whether it has ended.
    entries: BTreeMap<(u32, bool), Arc<Entry>>,
    /// How many of the entries each file holds.
    uses: BTreeMap<u64, usize>,
    last_file: u64,
}

impl Index {
    /// Adds a file's entries, and gives the files that are of no more use.
    fn add(&mut self, file: u64, entries: impl Iterator<Item = Entry>) -> Vec<u64> {
        let mut touched = vec![file];
        self.uses.insert(file, 0);
        for entry in entries {
            let key = (entry.trial, entry.has_ended);
            self.uses.entry(file).and_modify(|uses| *uses += 1);
            if let Some(old) = self.entries.insert(key, Arc::new(Entry { file, ..entry })) {
                self.uses.entry(old.file).and_modify(|uses| *uses -= 1);
                touched.push(old.file);
            }
        }
        touched.retain(|file| self.uses.get(file) == Some(&0) && self.uses.remove(file).is_some());
        touched
    }
}

/// The saved trials of one run.
pub struct Store {
    run: PathBuf,
    edition: u64,
    /// The seconds that the run had taken before it was resumed.
    pub run_s: f64,
    index: Mutex<Index>,
    /// Files that a run which was killed has left.
    leftovers: Vec<PathBuf>,
}

fn file_path(run: &Path, file: u64) -> PathBuf {
    path(run, &format!("trials-{file}"))
}

impl Store {
    /// Finds what a run's folder holds, and checks all of it. Nothing is changed.
    pub fn open(run: &Path, edition: u64) -> Result<Self, Unreadable> {
        Self::find(run, edition, true)
    }

    /// Finds what a run's folder holds, for a reader of a few blocks. A block is checked when it is read.
    pub fn open_unchecked(run: &Path, edition: u64) -> Result<Self, Unreadable> {
        Self::find(run, edition, false)
    }

    fn find(run: &Path, edition: u64, checks: bool) -> Result<Self, Unreadable> {
        let (mut index, mut run_s, mut leftovers) = (Index::default(), 0f64, files(run));
        let number = |path: &PathBuf| numbered(path.file_stem()?.to_str()?, "trials-");
        let mut numbers: Vec<_> = leftovers.iter().filter_map(number).collect();
        numbers.sort_unstable();
        leftovers.retain(|path| {
            path.file_name()
                .is_some_and(|name| name.as_encoded_bytes().starts_with(b"partial-"))
        });
        for file in numbers {
            let mut reader = Reader::open(&file_path(run, file))?;
            let contents: Contents = reader.record()?;
            for (.., place) in contents
                .entries
                .iter()
                .filter(|_| checks)
                .flat_map(|entry| &entry.blocks)
            {
                reader.block(*place)?;
            }
            let entries = contents.entries.into_iter();
            let valid = entries.filter(|entry| !entry.has_ended || contents.edition == edition);
            leftovers.extend(
                index
                    .add(file, valid)
                    .iter()
                    .map(|&file| file_path(run, file)),
            );
            (index.last_file, run_s) = (file, run_s.max(contents.run_s));
        }
        Ok(Self {
            run: run.into(),
            edition,
            run_s,
            index: Mutex::new(index),
            leftovers,
        })
    }

    /// Removes the files that are of no use.
    pub fn tidy(&self) {
        self.leftovers
            .iter()
            .for_each(|path| drop(fs::remove_file(path)));
    }

    fn index(&self) -> MutexGuard<'_, Index> {
        self.index.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The files that are in use.
    pub fn files(&self) -> Vec<PathBuf> {
        let index = self.index();
        index
            .uses
            .keys()
            .map(|&file| file_path(&self.run, file))
            .collect()
    }

    /// A trial's results, or else its state.
    pub fn entry(&self, trial: u32) -> Option<Arc<Entry>> {
        let index = self.index();
        let entry = index
            .entries
            .range((trial, false)..=(trial, true))
            .next_back();
        entry.map(|(_, entry)| entry.clone())
    }

    /// Every entry, by trial. A trial's results come after its state.
    pub fn entries(&self) -> Vec<Arc<Entry>> {
        self.index().entries.values().cloned().collect()
    }

    /// Shows the blocks of an entry's section that are about any of `ids`.
    pub fn read_section(
        &self,
        entry: &Entry,
        section: &str,
        ids: &Range<u32>,
        visit: &mut VisitBlock<'_>,
    ) -> Result<(), Unreadable> {
        let mut reader = Reader::open(&file_path(&self.run, entry.file))?;
        for (own_section, own_ids, place) in &entry.blocks {
            if own_section == section
                && own_ids.start.max(ids.start) < own_ids.end.min(ids.end)
                && visit(own_ids.clone(), &reader.block(*place)?).is_none()
            {
                return Err(Unreadable(format!(
                    "the checkpoint {} does not fit the scene, in `{section}` of trial {}",
                    file_path(&self.run, entry.file).display(),
                    entry.trial
                )));
            }
        }
        Ok(())
    }

    /// Writes a file. `fill` adds its entries.
    pub fn save(
        &self,
        run_s: f64,
        fill: impl FnOnce(&mut Saving) -> io::Result<()>,
    ) -> Result<(), synecs_core::Error> {
        let file = {
            let mut index = self.index();
            index.last_file += 1;
            index.last_file
        };
        let path = file_path(&self.run, file);
        let write = || {
            let mut saving = Saving {
                writer: Writer::create(&path)?,
                contents: Contents {
                    edition: self.edition,
                    run_s: self.run_s + run_s,
                    entries: Vec::new(),
                },
            };
            fill(&mut saving)?;
            saving.writer.finish(&saving.contents)?;
            Ok::<_, io::Error>(saving.contents.entries)
        };
        let entries = write().map_err(|error| {
            ErrorKind::Io.because(format!("cannot write {}: {error}", path.display()))
        })?;
        for old in self.index().add(file, entries.into_iter()) {
            drop(fs::remove_file(file_path(&self.run, old)));
        }
        Ok(())
    }
}

impl Blocks for Store {
    fn read(
        &self,
        trial: u32,
        section: &str,
        ids: &Range<u32>,
        visit: &mut VisitBlock<'_>,
    ) -> Result<(), synecs_core::Error> {
        let entry = self
            .entry(trial)
            .ok_or_else(|| ErrorKind::Checkpoint.because("a trial has no checkpoint"))?;
        self.read_section(&entry, section, ids, visit)
            .map_err(|error| ErrorKind::Checkpoint.because(error))
    }
}

/// A file while its entries are added.
pub struct Saving {
    writer: Writer,
    contents: Contents,
}

impl Saving {
    /// Starts a trial's entry, which has run to `step` of `steps`.
    pub fn begin(
        &mut self,
        trial: u32,
        has_ended: bool,
        (step, steps): (u64, u64),
        rows: Vec<u64>,
    ) {
        self.contents.entries.push(Entry {
            trial,
            has_ended,
            step,
            steps,
            rows,
            ..Entry::default()
        });
    }

    /// Adds a block to the entry that was begun last.
    pub fn put(&mut self, section: &str, ids: Range<u32>, bytes: &[u8]) -> io::Result<()> {
        let place = self.writer.add(bytes)?;
        let entry = self
            .contents
            .entries
            .last_mut()
            .expect("an entry has begun");
        entry.blocks.push((section.into(), ids, place));
        Ok(())
    }
}
