//! Loading a scene with a program's own rules, and with overrides.

use std::path::Path;

use synecs_core::{Registry, Rule};
use synecs_scene::{Diagnostic, Diagnostics, Kind, Node, Params, Span};

use crate::error::Error;
use crate::scene::Scene;

/// Loads scenes. It knows the built-in models and rules, and any that are added.
///
/// Overrides are written into the scene before it is checked, so they are checked like the rest,
/// and the `scene.ron` of a run holds them.
#[derive(Clone)]
pub struct Loader {
    pub(crate) registry: Registry,
    params: Vec<(String, String)>,
    switches: Vec<(String, bool)>,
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
        Self {
            registry,
            params: Vec::new(),
            switches: Vec::new(),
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
        let mut scene = self.resolve(Node::load(path.as_ref())?)?;
        scene.path = Some(path.as_ref().into());
        Ok(scene)
    }

    /// Checks a scene's text. Its relative paths start at `folder`.
    pub fn parse(&self, text: &str, folder: impl AsRef<Path>) -> Result<Scene, Error> {
        self.resolve(Node::parse("scene", text, folder.as_ref())?)
    }

    fn resolve(&self, mut tree: Node) -> Result<Scene, Error> {
        let mut faults = Diagnostics::default();
        for (name, kind) in &self.fields {
            tree.set(name, Node::synthetic(&format!("--{name}"), kind.clone()));
        }
        for (param, value) in &self.params {
            set_param(&mut tree, param, value).unwrap_or_else(|fault| faults.extend(fault));
        }
        for (system, enabled) in &self.switches {
            if self.switches.contains(&(system.clone(), !enabled)) {
                faults.push(Diagnostic::error(format!(
                    "the system `{system}` is switched both on and off"
                )));
            }
            switch(&mut tree, system, *enabled).unwrap_or_else(|fault| faults.push(fault));
        }
        match Scene::read(tree, &self.registry) {
            Ok(scene) => {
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

fn names<'a>(tree: &'a Node, section: &str) -> impl Iterator<Item = &'a str> {
    tree.get(section)
        .map_or(&[][..], Node::entries)
        .iter()
        .map(|(key, _)| key.name.as_str())
}

fn set_param(tree: &mut Node, param: &str, value: &str) -> Result<(), Diagnostics> {
    if !names(tree, "params").any(|name| name == param) {
        let error = Diagnostic::error(format!("the scene has no param named `{param}`"));
        return Err(error
            .at(&Span::synthetic("--set", &format!("{param}={value}")))
            .suggest(param, names(tree, "params"))
            .into());
    }
    let node = Node::synthetic(&format!("--set {param}"), Kind::Text(value.into()));
    // The new value must have the old one's dimension. The scene's own faults are reported later.
    let (params, faults) = Params::read(tree.get("params"));
    if !faults.has_errors() {
        params.with(param, &node)?;
    }
    tree.get_mut("params")
        .into_iter()
        .for_each(|params| params.set(param, node.clone()));
    Ok(())
}

fn switch(tree: &mut Node, system: &str, enabled: bool) -> Result<(), Diagnostic> {
    let flag = if enabled { "--on" } else { "--off" };
    let Some(entry) = tree
        .get_mut("systems")
        .and_then(|systems| systems.get_mut(system))
    else {
        let error = Diagnostic::error(format!("the scene has no system named `{system}`"));
        return Err(error
            .at(&Span::synthetic(flag, system))
            .suggest(system, names(tree, "systems")));
    };
    entry.set("enabled", Node::synthetic(flag, Kind::Bool(enabled)));
    if let Some(Node {
        kind: Kind::List(actions),
        ..
    }) = tree.get_mut("timeline").filter(|_| !enabled)
    {
        actions.retain(|action| {
            let named = action
                .get("system")
                .or(action.items().get(1))
                .and_then(Node::as_text);
            action.name() != Some("Enable") || named != Some(system)
        });
    }
    Ok(())
}
