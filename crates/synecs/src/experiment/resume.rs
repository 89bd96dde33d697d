//! Going on from a folder's checkpoint, as it is or with changes.
//!
//! A change becomes an action on the timeline, at the checkpoint's time. So a fork's `scene.ron`
//! gives the fork's results when it is run alone from the start.

use std::path::{Path, PathBuf};

use synecs_analysis::checkpoint::Store;
use synecs_core::format_time;
use synecs_scene::{Diagnostic, Kind, Node, Reader};
use synecs_tables::results::SUMMARY;

use crate::error::Error;
use crate::load::loader::Loader;
use crate::load::scene::Scene;
use crate::run::checkpoints::{Run, latest_step};
use crate::run::folder::{self, Folder, SCENE};
use crate::run::recording::Recording;
use crate::run::{Outcome, RunOptions};

/// What is to be different from the checkpoint on.
#[derive(Default)]
pub(crate) struct Changes<'a> {
    pub duration: Option<&'a str>,
    pub params: &'a [(String, String)],
    pub on: &'a [String],
    pub off: &'a [String],
    /// The folder of a fork, and whether results in it are replaced.
    pub out: Option<(&'a Path, bool)>,
}

/// A run that is ready to go on.
pub(crate) struct Resumed {
    pub scene: Scene,
    pub options: RunOptions,
    /// The time of the latest checkpoint in ms, unless it is a sweep.
    pub reached: Option<f64>,
}

fn refuse<T>(error: String, help: &str) -> Result<T, Error> {
    Err(Diagnostic::error(error).help(help).into())
}

impl Changes<'_> {
    fn has_actions(&self) -> bool {
        !(self.params.is_empty() && self.on.is_empty() && self.off.is_empty())
    }

    fn is_empty(&self) -> bool {
        !self.has_actions() && self.duration.is_none() && self.out.is_none()
    }

    /// The scene's tree, with the changes at a step.
    fn write(&self, scene: &Scene, step: u64) -> Result<Node, Error> {
        if let Some(system) = self.on.iter().find(|system| self.off.contains(system)) {
            return Err(Diagnostic::error(format!(
                "the system `{system}` is switched both on and off"
            ))
            .into());
        }
        let (mut tree, dt) = (scene.tree.clone(), scene.network.dt);
        let mut actions = match tree.get("timeline").map(|timeline| &timeline.kind) {
            Some(Kind::List(actions)) => actions.clone(),
            _ => Vec::new(),
        };
        let reader = Reader::new(scene.params.clone(), dt);
        actions.retain(|action| {
            let field = |name, place| action.get(name).or(action.items().get(place));
            let at = field("at", 0).and_then(|at| reader.value(at, "at").steps());
            let system = field("system", 1).and_then(Node::as_text);
            let stays_off = self.off.iter().any(|off| Some(off.as_str()) == system);
            !(action.name() == Some("Enable") && stays_off && at >= Some(step))
        });
        let at = format!("{} ms", synecs_analysis::tidy(step as f64 * dt));
        let mut add = |flag: &str, name: &str, fields: &[(&str, &String)]| {
            let (name, fields) = (Some(name.into()), [&[("at", &at)], fields].concat());
            let mut action = Node::synthetic(
                flag,
                Kind::Struct {
                    name,
                    fields: Vec::new(),
                },
            );
            for (field, text) in fields {
                action.set(field, Node::synthetic(flag, Kind::Text(text.clone())));
            }
            actions.push(action);
        };
        for (param, value) in self.params {
            add("--set", "Set", &[("param", param), ("to", value)]);
        }
        self.on
            .iter()
            .for_each(|system| add("--on", "Enable", &[("system", system)]));
        self.off
            .iter()
            .for_each(|system| add("--off", "Disable", &[("system", system)]));
        tree.set("timeline", Node::synthetic("timeline", Kind::List(actions)));
        Ok(tree)
    }
}

fn is_complete(folder: &Path) -> bool {
    let summary = std::fs::read(folder.join(SUMMARY)).unwrap_or_default();
    serde_json::from_slice::<serde_json::Value>(&summary)
        .is_ok_and(|summary| summary["complete"] == true)
}

impl Loader {
    /// Goes on from the last checkpoint in the folder of `options`, to the scene's end or to that of
    /// [`Loader::duration`]. `None` means that the run was complete, and has kept no checkpoint.
    pub fn resume(&self, options: &RunOptions) -> Result<Option<Outcome>, Error> {
        let Some(resumed) = prepare(&options.out, &Changes::default(), self.clone())? else {
            return Ok(None);
        };
        let options = RunOptions {
            threads: options.threads,
            report: options.report,
            checkpoint_every: (options.checkpoint_every).or(resumed.options.checkpoint_every),
            ..resumed.options
        };
        resumed.scene.run(&options).map(Some)
    }
}

/// Checks a folder and the changes, and prepares a fork's folder. `None` means that nothing is left to run.
pub(crate) fn prepare(
    folder: &Path,
    changes: &Changes<'_>,
    mut loader: Loader,
) -> Result<Option<Resumed>, Error> {
    let (shown, _lock) = (folder.display(), folder::borrow(folder)?);
    let Some(run) = Run::read(folder)? else {
        if changes.is_empty() && is_complete(folder) {
            return Ok(None);
        }
        return refuse(
            format!("{shown} holds no checkpoint"),
            "a run writes one when it is interrupted, and with --checkpoint-every also as it goes and at its end; \
             a sweep goes on when its command is given again",
        );
    };
    loader.is_sweep = run.is_experiment;
    let (mut scene, mut options) = (loader.load(folder.join(SCENE))?, run.options(folder));
    run.check(&Run::of(&scene, &options), folder)?;
    if scene
        .experiment
        .as_ref()
        .is_some_and(|experiment| !experiment.is_single())
    {
        if !changes.is_empty() {
            return refuse(
                format!("{shown} holds a sweep, which can go on only as it is"),
                "to extend or fork a point, run the scene.ron in its folder with --checkpoint-every",
            );
        }
        return Ok(Some(Resumed {
            scene,
            options,
            reached: None,
        }));
    }

    let (store, sources): (_, Vec<PathBuf>) =
        (Store::open(folder, run.edition)?, scene.sources.clone());
    if let Some(duration) = changes.duration {
        scene = loader.clone().duration(duration).load(folder.join(SCENE))?;
    }
    let step = latest_step(&store, &scene)?;
    let reached = step as f64 * scene.network.dt;
    if changes.has_actions() {
        if step == scene.network.steps {
            let error = format!(
                "a change would come too late: the run has reached its end, {}",
                format_time(reached)
            );
            return refuse(error, "give a longer --duration");
        }
        scene = loader.resolve(changes.write(&scene, step)?, sources)?;
    }
    if let Some((out, force)) = changes.out {
        options.out = out.into();
        let names = Recording::files(&scene, options.format);
        let _fork = Folder::claim(out, &names, &scene.inputs(), force)?;
        scene.write_to(out)?;
        run.fork(folder, &store, &scene, &options)?;
    }
    Ok(Some(Resumed {
        scene,
        options,
        reached: Some(reached),
    }))
}
