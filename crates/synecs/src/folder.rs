//! A folder of results.
//!
//! It keeps a list of the files that synecs wrote there. So a forced run replaces those and
//! nothing else, and the lock on that list keeps a second run out.

use std::fs::{self, File, TryLockError};
use std::io::{Read, Seek, Write};
use std::path::{Component, Path, PathBuf};

use synecs_scene::{Diagnostic, Kind};

use crate::error::Error;
use crate::scene::Scene;

const LIST: &str = ".synecs-files";
pub(crate) const SCENE: &str = "scene.ron";

/// A folder that this run has to itself.
pub(crate) struct Folder {
    path: PathBuf,
    list: File,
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
        let unusable = |error: std::io::Error| {
            Diagnostic::error(format!("cannot write results to {shown}: {error}"))
        };
        let replaceable = |listed: &str| {
            let is_inside = |name: &&str| {
                Path::new(name)
                    .components()
                    .all(|part| matches!(part, Component::Normal(_)))
            };
            let names = listed
                .lines()
                .filter(is_inside)
                .chain(names.iter().map(String::as_str));
            let old: Vec<PathBuf> = names
                .map(|name| path.join(name))
                .filter(|file| file.symlink_metadata().is_ok())
                .collect();
            let is_same = |a: &Path, b: &Path| {
                a.canonicalize()
                    .is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
            };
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
            match old.first() {
                Some(file) if !force => Err(Diagnostic::error(format!(
                    "{shown} already holds results, such as {}",
                    file.display()
                ))
                .help("choose another folder with --out, or replace them with --force")),
                _ => Ok(old),
            }
        };
        // A refusal leaves no trace, so look before anything is made, and again under the lock.
        if !path.join(LIST).exists() {
            replaceable("")?;
        }
        fs::create_dir_all(path).map_err(unusable)?;
        let mut list = File::options()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(path.join(LIST))
            .map_err(unusable)?;
        // Some network file systems have no locks, and a run must still work there.
        if matches!(list.try_lock(), Err(TryLockError::WouldBlock)) {
            return Err(Diagnostic::error(format!("another run is writing to {shown}")).into());
        }
        let mut listed = String::new();
        list.read_to_string(&mut listed).map_err(unusable)?;
        let root = path.canonicalize().map_err(unusable)?;
        for file in replaceable(&listed)? {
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
            drop(fs::remove_dir(parent));
        }
        list.set_len(0)
            .and_then(|()| list.rewind())
            .map_err(unusable)?;
        let folder = Self {
            path: path.into(),
            list,
        };
        names
            .iter()
            .try_for_each(|name| folder.note(&path.join(name)))?;
        Ok(folder)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Adds a file in the folder to the list of those that synecs wrote.
    pub fn note(&self, file: &Path) -> Result<(), Error> {
        let name = file.strip_prefix(&self.path).unwrap_or(file);
        writeln!(&self.list, "{}", name.display())
            .map_err(|error| Error::cannot_write(&self.path.join(LIST), &error))
    }

    /// Writes a file so that it is never seen half done.
    pub fn write(&self, name: &str, text: &str) -> Result<(), Error> {
        let (path, partial) = (
            self.path.join(name),
            self.path.join(format!(".{name}.partial")),
        );
        fs::write(&partial, text)
            .and_then(|()| fs::rename(&partial, &path))
            .map_err(|error| Error::cannot_write(&path, &error))
    }

    /// Writes a scene, with copies of the files that it reads, so that it runs again from here alone.
    pub fn write_scene(&self, scene: &Scene) -> Result<(), Error> {
        let (mut tree, copies) = (scene.tree.clone(), scene.input_copies());
        for ((_, source), name) in scene.files.iter().zip(&copies) {
            let copy = self.path.join(name);
            let copied = fs::create_dir_all(self.path.join("inputs"))
                .and_then(|()| std::io::copy(&mut File::open(source)?, &mut File::create(&copy)?));
            copied.map_err(|error| Error::cannot_write(&copy, &error))?;
        }
        tree.visit_mut(&mut |node| {
            if let Some(at) = scene.files.iter().position(|(span, _)| *span == node.span) {
                node.kind = Kind::Text(copies[at].clone());
            }
        });
        self.write(SCENE, &format!("{}\n", tree.to_ron().trim_end()))
    }
}

impl Scene {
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

    /// The scene's own file, and those that it reads.
    pub(crate) fn inputs(&self) -> Vec<&Path> {
        self.path
            .iter()
            .chain(self.files.iter().map(|(_, path)| path))
            .map(PathBuf::as_path)
            .collect()
    }
}
