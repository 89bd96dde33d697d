//! A folder of results.
//!
//! It keeps a list of the files that synecs wrote there. So a forced run replaces those and
//! nothing else, and the lock on that list keeps a second run out.

use std::collections::{BTreeSet, HashSet};
use std::fs::{self, File, TryLockError};
use std::io::{Read, Seek, Write};
use std::path::{Component, Path, PathBuf};

use synecs_analysis::checkpoint;
use synecs_scene::{Diagnostic, Kind};

use crate::error::Error;
use crate::load::scene::Scene;
use crate::run::RunOptions;
use crate::run::checkpoints::RUN;

const LIST: &str = ".synecs-files";
pub(crate) const SCENE: &str = "scene.ron";

/// A folder that this run has to itself.
pub(crate) struct Folder {
    path: PathBuf,
    list: Locked,
    listed: HashSet<String>,
}

/// Whether synecs has written results to a folder.
pub(crate) fn holds_results(path: &Path) -> bool {
    path.join(LIST).exists()
}

/// Writes a file so that it is never seen half done.
pub(crate) fn replace(path: &Path, text: &str) -> Result<(), Error> {
    let partial = path.with_file_name(format!(
        ".{}.partial",
        path.file_name().unwrap_or_default().to_string_lossy()
    ));
    fs::write(&partial, text)
        .and_then(|()| fs::rename(&partial, path))
        .inspect_err(|_| drop(fs::remove_file(&partial)))
        .map_err(|error| Error::cannot_write(path, &error))
}

fn is_same(a: &Path, b: &Path) -> bool {
    a.canonicalize()
        .is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}

/// A folder's list, locked until this is dropped.
pub(crate) struct Locked(File);

impl Drop for Locked {
    /// Closing is not enough: a child process that another thread is starting has a copy of the file.
    fn drop(&mut self) {
        drop(self.0.unlock());
    }
}

/// Locks a folder's list. Some network file systems have no locks, and a run must still work there.
fn hold(
    path: &Path,
    list: File,
    lock: fn(&File) -> Result<(), TryLockError>,
) -> Result<Locked, Diagnostic> {
    match lock(&list) {
        Err(TryLockError::WouldBlock) => Err(Diagnostic::error(format!(
            "another run is writing to {}",
            path.display()
        ))),
        _ => Ok(Locked(list)),
    }
}

/// Keeps runs out of a folder of results while it is read. Others may read it too.
pub(crate) fn borrow(path: &Path) -> Result<Locked, Error> {
    let list = File::open(path.join(LIST)).map_err(|error| {
        Diagnostic::error(format!(
            "{} is not the folder of a run: cannot read its {LIST}: {error}",
            path.display()
        ))
    })?;
    Ok(hold(path, list, File::try_lock_shared)?)
}

fn unusable(path: &Path, error: &std::io::Error) -> Diagnostic {
    Diagnostic::error(format!(
        "cannot write results to {}: {error}",
        path.display()
    ))
}

impl Folder {
    /// Takes a folder for a run that will write the files `names`, and that reads `inputs`.
    pub fn claim(
        path: &Path,
        names: &[String],
        inputs: &[&Path],
        force: bool,
    ) -> Result<Self, Error> {
        let shown = path.display();
        let unusable = |error| unusable(path, &error);
        let replaceable = |listed: &HashSet<String>| {
            let is_inside = |name: &&str| {
                Path::new(name)
                    .components()
                    .all(|part| matches!(part, Component::Normal(_)))
            };
            let names = listed
                .iter()
                .map(String::as_str)
                .filter(is_inside)
                .chain(names.iter().map(String::as_str));
            let named: BTreeSet<PathBuf> = names.map(|name| path.join(name)).collect();
            // Checkpoints come and go, so they are known by their names and not by the list.
            let runs = named.iter().filter(|file| file.ends_with(SCENE));
            let checkpoints = runs
                .filter_map(|file| file.parent())
                .flat_map(checkpoint::files);
            let old: Vec<PathBuf> = (named.iter())
                .filter(|file| file.symlink_metadata().is_ok())
                .cloned()
                .chain(checkpoints)
                .collect();
            if let Some(input) = inputs
                .iter()
                .find(|input| old.iter().any(|file| is_same(file, input)))
            {
                let error = Diagnostic::error(format!(
                    "results in {shown} would replace {}, which this run reads",
                    input.display()
                ));
                return Err(error.help("choose another folder with --out"));
            }
            match old
                .iter()
                .min_by_key(|file| (file.components().count(), *file))
            {
                Some(file) if !force => Err(Diagnostic::error(format!(
                    "{shown} already holds results, such as {}",
                    file.display()
                ))
                .help(match checkpoint::path(path, RUN).exists() {
                    true => "go on with `synecs resume`, choose another folder with --out, or replace them with --force",
                    false => "choose another folder with --out, or replace them with --force",
                })),
                _ => Ok(old),
            }
        };
        // A refusal leaves no trace, so look before anything is made, and again under the lock.
        if !holds_results(path) {
            replaceable(&HashSet::new())?;
        }
        fs::create_dir_all(path).map_err(unusable)?;
        let mut folder = Self::lock(path)?;
        let root = path.canonicalize().map_err(unusable)?;
        for file in replaceable(&std::mem::take(&mut folder.listed))? {
            // A linked subfolder leads elsewhere, where nothing is ours to remove.
            let Some(parent) = file
                .parent()
                .and_then(|parent| parent.canonicalize().ok())
                .filter(|parent| parent.starts_with(&root))
            else {
                continue;
            };
            fs::remove_file(&file).or_else(|error| {
                if file.exists() {
                    Err(unusable(error))
                } else {
                    Ok(())
                }
            })?;
            // This fails, as it should, unless a subfolder is now empty.
            parent
                .ancestors()
                .take_while(|above| *above != root)
                .for_each(|above| drop(fs::remove_dir(above)));
        }
        let list = &mut folder.list.0;
        list.set_len(0)
            .and_then(|()| list.rewind())
            .map_err(unusable)?;
        names
            .iter()
            .try_for_each(|name| folder.note(&path.join(name)))?;
        Ok(folder)
    }

    /// Takes the folder of a single run: a new one, or the one that is resumed.
    pub fn take(names: &[String], scene: &Scene, options: &RunOptions) -> Result<Self, Error> {
        if !options.resumes {
            return Self::claim(&options.out, names, &scene.inputs(), options.force);
        }
        let mut folder = Self::lock(&options.out)?;
        for name in names {
            folder.note(&options.out.join(name))?;
        }
        Ok(folder)
    }

    /// Takes a folder as it is.
    pub fn lock(path: &Path) -> Result<Self, Error> {
        let unusable = |error| unusable(path, &error);
        let list = File::options()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(path.join(LIST))
            .map_err(unusable)?;
        let mut list = hold(path, list, File::try_lock)?;
        let mut listed = String::new();
        list.0.read_to_string(&mut listed).map_err(unusable)?;
        Ok(Self {
            path: path.into(),
            list,
            listed: listed.lines().map(String::from).collect(),
        })
    }

    /// Takes a folder in which this very scene, with the same input files, has begun to write `names`.
    pub fn resume(path: &Path, names: &[String], scene: &Scene) -> Result<Option<Self>, Error> {
        if !holds_results(path) {
            return Ok(None);
        }
        let (folder, holds) = (Self::lock(path)?, |name: &str, bytes: &[u8]| {
            fs::read(path.join(name)).is_ok_and(|old| old == bytes)
        });
        let is_this = names.iter().all(|name| folder.listed.contains(name))
            && holds(SCENE, scene.flat_text().as_bytes())
            && scene
                .files
                .iter()
                .zip(scene.input_copies())
                .all(|((_, file), copy)| fs::read(file).is_ok_and(|bytes| holds(&copy, &bytes)));
        Ok(is_this.then_some(folder))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The files that synecs has written there, or was about to.
    pub fn listed(&self) -> impl Iterator<Item = &str> {
        self.listed.iter().map(String::as_str)
    }

    /// Adds a file in the folder to the list of those that synecs wrote.
    pub fn note(&mut self, file: &Path) -> Result<(), Error> {
        let name = file
            .strip_prefix(&self.path)
            .unwrap_or(file)
            .display()
            .to_string();
        if self.listed.insert(name.clone()) {
            writeln!(&self.list.0, "{name}")
                .map_err(|error| Error::cannot_write(&self.path.join(LIST), &error))?;
        }
        Ok(())
    }

    /// Draws `report.html` and its figures.
    pub fn draw_report(&mut self) -> Result<(), Error> {
        let written = synecs_report::write_report(&self.path).map_err(Error::failed)?;
        written
            .figures
            .iter()
            .try_for_each(|figure| self.note(figure))
    }
}

impl Scene {
    /// The scene as one file, which names the copies of its input files.
    pub(crate) fn flat_text(&self) -> String {
        let (mut tree, copies) = (self.tree.clone(), self.input_copies());
        tree.visit_mut(&mut |node| {
            if let Some(at) = self.files.iter().position(|(span, _)| *span == node.span) {
                node.kind = Kind::Text(copies[at].clone());
            }
        });
        format!("{}\n", tree.to_ron().trim_end())
    }

    /// Writes the scene, with copies of the files that it reads, so that it runs again from there alone.
    pub(crate) fn write_to(&self, folder: &Path) -> Result<(), Error> {
        fs::create_dir_all(folder).map_err(|error| Error::cannot_write(folder, &error))?;
        for ((_, source), name) in self.files.iter().zip(self.input_copies()) {
            let copy = folder.join(name);
            if is_same(source, &copy) {
                continue;
            }
            let copied = fs::create_dir_all(folder.join("inputs"))
                .and_then(|()| std::io::copy(&mut File::open(source)?, &mut File::create(&copy)?));
            copied.map_err(|error| Error::cannot_write(&copy, &error))?;
        }
        replace(&folder.join(SCENE), &self.flat_text())
    }

    /// Where in a folder of results each file that the scene reads is copied to.
    pub(crate) fn input_copies(&self) -> Vec<String> {
        let file_name = |path: &Path| {
            path.file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .replace(char::is_control, "_")
        };
        let copy = |path: &PathBuf| {
            let is_shared = self.files.iter().any(|(_, other)| {
                other != path && file_name(other).eq_ignore_ascii_case(&file_name(path))
            });
            let first = self
                .files
                .iter()
                .position(|(_, other)| other == path)
                .unwrap_or(0);
            if is_shared {
                format!("inputs/{first}-{}", file_name(path))
            } else {
                format!("inputs/{}", file_name(path))
            }
        };
        self.files.iter().map(|(_, path)| copy(path)).collect()
    }

    /// The scene's own files, and those that it reads.
    pub(crate) fn inputs(&self) -> Vec<&Path> {
        self.sources
            .iter()
            .chain(self.files.iter().map(|(_, path)| path))
            .map(PathBuf::as_path)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_copy_of_the_list_does_not_keep_the_lock() {
        let out = tempfile::tempdir().unwrap();
        let folder = Folder::lock(out.path()).unwrap();
        let _inherited = folder.list.0.try_clone().unwrap();
        assert!(Folder::lock(out.path()).is_err());
        drop(folder);
        assert!(Folder::lock(out.path()).is_ok());
    }
}
