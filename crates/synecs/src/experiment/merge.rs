//! Merging the shards of a sweep.
//!
//! A point's folder is whole in itself. So merging copies the points into one folder, where the
//! sweep then finds nothing left to run, and writes its tables as it always does.

use std::fs;
use std::path::{Path, PathBuf};

use synecs_scene::{Diagnostic, Diagnostics};
use synecs_tables::Format;

use super::runner::{MEASURED, point_folder};
use crate::error::Error;
use crate::load::experiment::Experiment;
use crate::load::loader::Loader;
use crate::run::folder::{Folder, SCENE, holds_results};
use crate::run::recording::Recording;
use crate::run::shard::{SHARD, Shard};
use crate::run::{Outcome, RunOptions};

/// A message lists no more points than this.
const MOST_POINTS_NAMED: usize = 5;

/// A folder that was given to `merge`.
struct Part {
    folder: Folder,
    /// Absent from a sweep that ran in one piece.
    shard: Option<Shard>,
    /// The scene and the files that it reads, by name.
    scene: Vec<(PathBuf, Vec<u8>)>,
}

impl Part {
    fn open(path: &Path) -> Result<Self, Diagnostics> {
        let fault = |what: String| Diagnostic::error(format!("{} {what}", path.display()));
        if !holds_results(path) {
            let what = if path.exists() {
                "holds no results of a sweep"
            } else {
                "does not exist"
            };
            return Err(fault(what.into()).into());
        }
        let folder = Folder::lock(path).map_err(|error| error.faults)?;
        let mut names: Vec<_> = folder
            .listed()
            .filter(|name| name.starts_with("inputs/"))
            .collect();
        names.sort_unstable();
        let read = |name: &str| match fs::read(path.join(name)) {
            Ok(bytes) => Ok((name.into(), bytes)),
            Err(error) => Err(fault(format!(
                "is unfinished: cannot read its {name}: {error}"
            ))),
        };
        let scene = [SCENE]
            .into_iter()
            .chain(names)
            .map(read)
            .collect::<Result<_, _>>()?;
        let parse = |bytes: Vec<u8>| {
            serde_json::from_slice(&bytes)
                .ok()
                .filter(|shard: &Shard| shard.index < shard.count)
                .ok_or_else(|| fault(format!("has a damaged {SHARD}")))
        };
        let shard = fs::read(path.join(SHARD)).ok().map(parse).transpose()?;
        Ok(Self {
            folder,
            shard,
            scene,
        })
    }

    fn name(&self) -> String {
        let path = self.folder.path().display();
        self.shard.as_ref().map_or_else(
            || path.to_string(),
            |shard| format!("{} in {path}", shard.name()),
        )
    }

    fn format(&self) -> Format {
        let has_parquet = || {
            self.folder.listed().any(|name| {
                name.starts_with("points/")
                    && name.ends_with(".parquet")
                    && !name.contains("/inputs/")
            })
        };
        match self
            .shard
            .as_ref()
            .map_or_else(has_parquet, |shard| shard.is_parquet)
        {
            true => Format::Parquet,
            false => Format::Csv,
        }
    }

    /// Why it does not belong with another.
    fn differs_from(&self, other: &Self) -> Option<String> {
        let selections = self.shard.as_ref().zip(other.shard.as_ref());
        let what = if let Some((own, _)) = self
            .scene
            .iter()
            .zip(&other.scene)
            .find(|(own, theirs)| own != theirs)
        {
            format!(
                "is from another scene: its {} differs from that",
                own.0.display()
            )
        } else if self.format() != other.format() {
            "has another --format than that".into()
        } else if selections.is_some_and(|(own, theirs)| own.selected != theirs.selected) {
            "has another --only than that".into()
        } else {
            return None;
        };
        Some(format!("{} {what} of {}", self.name(), other.name()))
    }
}

impl Experiment {
    fn name_points(&self, points: &[usize]) -> String {
        let name = |&point: &usize| format!("{point} (`{}`)", self.points[point].label);
        let names: Vec<_> = points.iter().take(MOST_POINTS_NAMED).map(name).collect();
        match (points.len(), names.join(", ")) {
            (1, name) => format!("point {name}"),
            (..=MOST_POINTS_NAMED, names) => format!("points {names}"),
            (all, names) => format!("points {names} and {} more", all - MOST_POINTS_NAMED),
        }
    }

    /// Says whose task the `lacking` points were.
    fn blame(&self, mut lacking: Vec<usize>, parts: &[Part], faults: &mut Diagnostics) {
        let mut report = |shard: &Shard, state: String| {
            let own: Vec<_> = lacking
                .extract_if(.., |point| shard.holds(*point))
                .collect();
            if !own.is_empty() {
                let error = Diagnostic::error(format!(
                    "{state}: there is no result for {}",
                    self.name_points(&own)
                ));
                faults.push(error.help(format!(
                    "run the sweep with --shard {}/{}",
                    shard.index, shard.count
                )));
            }
        };
        let shards = || {
            parts
                .iter()
                .filter_map(|part| Some((part, part.shard.as_ref()?)))
        };
        shards().for_each(|(part, shard)| report(shard, format!("{} is unfinished", part.name())));
        for (_, model) in shards().take(1) {
            for index in 0..model.count.min(self.points.len()) {
                let shard = Shard {
                    index,
                    ..model.clone()
                };
                report(&shard, format!("{} is missing", shard.name()));
            }
        }
        if !lacking.is_empty() {
            faults.push(Diagnostic::error(format!(
                "no folder has a result for {}",
                self.name_points(&lacking)
            )));
        }
    }
}

/// Makes one folder of shards, as if their sweep had run there with `options`.
pub(crate) fn merge(
    paths: &[PathBuf],
    mut loader: Loader,
    mut options: RunOptions,
) -> Result<Outcome, Error> {
    let (mut parts, mut faults, mut seen) = (Vec::new(), Diagnostics::default(), Vec::new());
    for path in paths {
        let place = path.canonicalize().unwrap_or_else(|_| path.clone());
        if options.out.canonicalize().is_ok_and(|out| out == place) {
            return Err(Diagnostic::error(format!(
                "{} is one of the shards, so it cannot take the result",
                path.display()
            ))
            .help("choose another folder with --out")
            .into());
        } else if !seen.contains(&place) {
            seen.push(place);
            Part::open(path).map_or_else(|error| faults.extend(error), |part| parts.push(part));
        }
    }
    // Where they disagree, the majority is taken to be the sweep that was meant.
    let agreeing = |model: &Part| {
        parts
            .iter()
            .filter(|part| part.differs_from(model).is_none())
            .count()
    };
    let has_majority = |at: &usize| 2 * agreeing(&parts[*at]) > parts.len();
    let model = (0..parts.len()).find(has_majority).unwrap_or(0);
    if parts.is_empty() {
        return Err(faults.into());
    }
    let model = parts.remove(model);
    parts.retain(|part| {
        part.differs_from(&model)
            .map(|why| faults.push(Diagnostic::error(why)))
            .is_none()
    });
    parts.insert(0, model);

    loader.is_sweep = true;
    let scene = loader.load(parts[0].folder.path().join(SCENE))?;
    let Some(experiment) = scene
        .experiment
        .as_ref()
        .filter(|experiment| !experiment.is_single())
    else {
        return Err(Diagnostic::error(format!(
            "{} holds a single run, and not a sweep",
            parts[0].name()
        ))
        .into());
    };
    let all = 0..experiment.points.len();
    let selected = parts.iter().find_map(|part| part.shard.as_ref());
    let wanted: Vec<_> = all
        .filter(|point| selected.is_none_or(|shard| shard.selected.contains(point)))
        .collect();
    let holder = |point| {
        parts
            .iter()
            .map(|part| part.folder.path())
            .find(|path| experiment.saved(path, point).is_some())
    };
    let holders: Vec<_> = wanted.iter().map(|&point| (point, holder(point))).collect();
    let lacking = holders
        .iter()
        .filter(|found| found.1.is_none())
        .map(|found| found.0);
    experiment.blame(lacking.collect(), &parts, &mut faults);
    if !faults.is_empty() {
        return Err(faults.into());
    }

    options.format = parts[0].format();
    let names = experiment.files(&scene, &options);
    let folder = Folder::claim(&options.out, &names, &scene.inputs(), options.force)?;
    scene.write_to(folder.path())?;
    for (point, holder) in holders
        .into_iter()
        .filter_map(|(point, holder)| Some((point, holder?)))
    {
        for name in Recording::files(&experiment.points[point].scene, options.format)
            .into_iter()
            .chain([MEASURED.into()])
        {
            let name = Path::new(&point_folder(point)).join(name);
            let (from, to) = (holder.join(&name), folder.path().join(&name));
            to.parent()
                .map_or(Ok(()), fs::create_dir_all)
                .and_then(|()| fs::copy(&from, &to))
                .map_err(|error| {
                    Error::failed(format!(
                        "cannot copy {} to {}: {error}",
                        from.display(),
                        to.display()
                    ))
                })?;
        }
    }
    drop(folder);
    (options.force, options.points) = (false, Some(wanted));
    scene.run(&options)
}
