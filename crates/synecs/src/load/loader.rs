//! Loading a scene with a program's own rules, and with overrides.

use std::path::{Path, PathBuf};

use serde::Serialize;
use synecs_core::{Registry, Rule};
use synecs_scene::{Diagnostic, Diagnostics, Kind, Node, Span};

use super::edit;
use super::experiment::Experiment;
use crate::error::Error;
use crate::load::overrides;
use crate::load::scene::Scene;

/// Loads scenes. It knows the built-in models and rules, and any that are added.
///
/// Overrides are written into the scene before it is checked, so they are checked like the rest,
/// and the `scene.ron` of a run holds them.
#[derive(Clone)]
pub struct Loader {
    pub(crate) registry: Registry,
    params: Vec<(String, String)>,
    switches: Vec<(String, bool)>,
    /// Params, and the values that they are swept over.
    pub(crate) axes: Vec<(String, String)>,
    /// Whether even a plain scene is run as an experiment.
    pub(crate) is_sweep: bool,
    fields: Vec<(&'static str, Kind)>,
}

impl Default for Loader {
    fn default() -> Self {
        Self::new()
    }
}

impl Loader {
    /// A loader without overrides.
    pub fn new() -> Self {
        let mut registry = Registry::empty();
        synecs_models::register(&mut registry);
        synecs_plasticity::register(&mut registry);
        synecs_equations::register(&mut registry);
        Self {
            registry,
            params: Vec::new(),
            switches: Vec::new(),
            axes: Vec::new(),
            is_sweep: false,
            fields: Vec::new(),
        }
    }

    /// Lets scenes name a rule of one's own.
    #[must_use]
    pub fn rule<R: Rule>(mut self) -> Self {
        self.registry.add_rule::<R>();
        self
    }

    /// Gives a param another value, such as `"5 Hz"`.
    #[must_use]
    pub fn set(mut self, param: &str, value: &str) -> Self {
        self.params.push((param.into(), value.into()));
        self
    }

    /// Switches a system on at the start.
    #[must_use]
    pub fn on(mut self, system: &str) -> Self {
        self.switches.push((system.into(), true));
        self
    }

    /// Keeps a system off for the whole run, whatever the timeline says.
    #[must_use]
    pub fn off(mut self, system: &str) -> Self {
        self.switches.push((system.into(), false));
        self
    }

    /// Replaces the scene's seed.
    #[must_use]
    pub fn seed(mut self, seed: u64) -> Self {
        self.fields.push(("seed", Kind::Number(seed.to_string())));
        self
    }

    /// Replaces the scene's duration, with a quantity such as `"10 s"`.
    #[must_use]
    pub fn duration(mut self, duration: &str) -> Self {
        self.fields.push(("duration", Kind::Text(duration.into())));
        self
    }

    /// Replaces the scene's number of trials.
    #[must_use]
    pub fn trials(mut self, trials: u32) -> Self {
        self.fields
            .push(("trials", Kind::Number(trials.to_string())));
        self
    }

    /// Loads and checks a scene file.
    pub fn load(&self, path: impl AsRef<Path>) -> Result<Scene, Error> {
        self.resolve(Node::load(path.as_ref())?, vec![path.as_ref().into()])
    }

    /// Checks a scene's text. Its relative paths start at `folder`.
    pub fn parse(&self, text: &str, folder: impl AsRef<Path>) -> Result<Scene, Error> {
        self.resolve(Node::parse("scene", text, folder.as_ref())?, Vec::new())
    }

    /// Checks a scene that is given as data, such as a `serde_json::Value`. Its relative paths start
    /// at `folder`.
    ///
    /// Structs, maps, enums and tuples stand for what they do in RON. Where a format has no enums
    /// or tuples, `{"Lif": {…}}` stands for `Lif(…)`, `{"All": null}` for `All`, and `{"()": [0, 1]}`
    /// for `(0, 1)`. An object is a map in a field that takes one, and where it is written as
    /// `{"{}": {…}}`.
    pub fn from_data<T: Serialize + ?Sized>(
        &self,
        data: &T,
        folder: impl AsRef<Path>,
    ) -> Result<Scene, Error> {
        let sections = super::reference::sections(&self.registry);
        let docs = sections.iter().flat_map(|(_, docs)| docs);
        let maps: Vec<_> = docs
            .flat_map(|doc| doc.fields)
            .filter(|field| field.unit.split([' ', ',']).any(|word| word == "map"))
            .map(|field| field.name)
            .collect();
        let tree = Node::from_data(data, folder.as_ref(), &|field| maps.contains(&field))?;
        self.resolve(tree, Vec::new())
    }

    pub(crate) fn resolve(&self, tree: Node, mut sources: Vec<PathBuf>) -> Result<Scene, Error> {
        let is_extending = tree.get("extends").is_some();
        let (mut tree, mut faults) = (edit::flatten(tree, &mut sources)?, Diagnostics::default());
        self.fields
            .iter()
            .for_each(|(name, kind)| overrides::set_field(&mut tree, name, kind));
        let mut has_other_points = !self.axes.is_empty();
        for (param, value) in &self.params {
            match overrides::set_param(&mut tree, param, value) {
                Ok(was_swept) => has_other_points |= was_swept,
                Err(fault) => faults.extend(fault),
            }
        }
        for (at, (param, values)) in self.axes.iter().enumerate() {
            if self
                .params
                .iter()
                .chain(&self.axes[..at])
                .any(|(other, _)| other == param)
            {
                faults.push(Diagnostic::error(format!(
                    "the param `{param}` is both varied and given other values"
                )));
            }
            overrides::vary(&mut tree, param, values).unwrap_or_else(|fault| faults.push(fault));
        }
        let dropped = ["expect", "plots", "quick"]
            .into_iter()
            .filter(|field| has_other_points && tree.remove(field).is_some())
            .count();
        for (system, enabled) in &self.switches {
            if self.switches.contains(&(system.clone(), !enabled)) {
                faults.push(Diagnostic::error(format!(
                    "the system `{system}` is switched both on and off"
                )));
            }
            overrides::switch(&mut tree, system, *enabled)
                .unwrap_or_else(|fault| faults.push(fault));
        }
        let read = if self.is_sweep || Experiment::is_stated(&tree) {
            Experiment::read
        } else {
            Scene::read
        };
        match read(tree, &self.registry) {
            Ok(mut scene) => {
                if is_extending {
                    edit::warn_of_idle_params(&scene.tree, &mut scene.warnings);
                }
                scene.sources = sources;
                if dropped > 0 {
                    scene.warnings.push(Diagnostic::warning("the scene's expectations and plots are left out, because they are about other points"));
                }
                let is_idle = |param: &String| {
                    scene.params.contains(param) && !scene.used_params.contains(param)
                };
                for (param, value) in self.params.iter().filter(|(param, _)| is_idle(param)) {
                    let error = Diagnostic::error(format!(
                        "nothing uses the param `{param}`, so setting it would change nothing"
                    ));
                    faults.push(error.at(&Span::synthetic("--set", &format!("{param}={value}"))));
                }
                if faults.is_empty() {
                    return Ok(scene);
                }
            }
            Err(more) => faults.extend(more),
        }
        Err(faults.into())
    }
}
