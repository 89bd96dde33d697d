//! Changing params and switches during a run.
//!
//! The populations and systems that use a param are read again from the scene with its new value,
//! so a value is checked in the same way whether the scene, its timeline or a program gives it.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, OnceLock};

use synecs_scene::{Diagnostic, Diagnostics, Fields, Kind, Node, ParamUse, Params, Reader, Span};

use super::draft::Draft;
use super::entries::Entries;
use super::network::Network;
use super::population::Population;
use super::registry::Registry;
use super::system::System;
use super::timeline::{Action, Change, Replacement, settable};

/// What is kept of a scene to read its populations and systems again.
pub(super) struct Written {
    /// The scene's `populations` and `systems`.
    sections: [Option<Node>; 2],
    registry: Registry,
    params: Params,
    dt: f64,
    period: Option<u64>,
    uses: Vec<ParamUse>,
}

impl Written {
    pub fn of(scene: &Fields<'_>, registry: &Registry) -> Self {
        let reader = scene.whole().reader();
        Self {
            sections: ["populations", "systems"].map(|name| scene.optional(name)?.node().cloned()),
            registry: registry.clone(),
            params: reader.params().clone(),
            dt: reader.dt(),
            period: reader.period(),
            uses: Vec::new(),
        }
    }

    pub fn with_uses(self, uses: &[ParamUse]) -> Self {
        let uses = uses.to_vec();
        Self { uses, ..self }
    }

    /// Reads again, under `params`, whatever uses one of the `changed` ones. Gives the first error.
    fn reread(
        &self,
        draft: &Draft,
        params: &Params,
        changed: &[&str],
    ) -> Result<Vec<Replacement>, String> {
        let reader = Reader::new(params.clone(), self.dt);
        reader.set_period(self.period);
        let [populations, systems] =
            (self.sections.each_ref()).map(|node| node.as_ref().map_or(&[][..], Node::entries));
        let uses = |params: &[String]| params.iter().any(|used| changed.contains(&&**used));
        let mut replacements = Vec::new();
        for (index, ((key, node), old)) in populations
            .iter()
            .zip(&draft.populations.entries)
            .enumerate()
        {
            if old.1.as_ref().is_some_and(|old| uses(&old.params)) {
                let new =
                    Population::read(&key.name, reader.value(node, &key.name), &self.registry);
                replacements.extend(new.map(|new| Replacement::Population(index, new)));
            }
        }
        for (index, ((key, node), old)) in systems.iter().zip(&draft.systems.entries).enumerate() {
            if old.1.as_ref().is_some_and(|old| uses(&old.params)) {
                let (value, registry) = (reader.value(node, &key.name), &self.registry);
                let new = System::read(
                    &key.name,
                    value,
                    registry,
                    &draft.populations,
                    &draft.projections,
                );
                replacements.extend(new.map(|new| Replacement::System(index, new)));
            }
        }
        match reader
            .take_diagnostics()
            .iter()
            .find(|fault| fault.is_error())
        {
            Some(fault) => Err(fault.message().into()),
            None => Ok(replacements),
        }
    }

    /// Works out a `Set`, and changes `params` if it is sound. A fault is shown at `place`.
    pub fn set(
        &self,
        draft: &Draft,
        params: &mut Params,
        at: u64,
        (param, written): (&str, &Node),
        place: &Span,
    ) -> Result<Action, Diagnostics> {
        let later = params.with(param, written)?;
        let to = later.get(param).ok_or_else(Diagnostics::default)?;
        let replacements = self.reread(draft, &later, &[param]).map_err(|cause| {
            Diagnostic::error(format!("`{param}` cannot be {to}: {cause}")).at(place)
        })?;
        *params = later;
        let param = param.into();
        Ok(Action {
            at,
            change: Change::Set { param, to },
            replacements,
            written: Some(written.clone()),
        })
    }
}

/// The most steps in an epoch of traces. A change of a time constant starts an epoch, so for this
/// long afterwards a rule's state depends on when the change came.
pub(crate) const LONGEST_EPOCH: u64 = 4096;

/// The outcome of some changes, whatever their order was.
#[derive(Clone, Debug, Default)]
struct Outcome {
    /// Each changed param's value, in base units.
    params: BTreeMap<String, f64>,
    /// Whether each switched system is on, by its place.
    switches: BTreeMap<usize, bool>,
    /// The step of the last change.
    at: u64,
}

impl Outcome {
    fn note(&mut self, at: u64, change: &Change) {
        self.at = at;
        match change {
            Change::Set { param, to } => drop(self.params.insert(param.clone(), to.value)),
            Change::Switch { system, enabled } => drop(self.switches.insert(*system, *enabled)),
            Change::Reset => {}
        }
    }
}

/// The params and switches that have been changed since a trial began.
#[derive(Clone, Debug, Default)]
pub(crate) struct Changes {
    all: Outcome,
    /// The changes of the last [`LONGEST_EPOCH`] steps up to the latest one, each with its step.
    recent: VecDeque<(u64, Change)>,
    /// The outcome of the changes before the recent ones.
    earlier: Outcome,
    /// Whether a program has set a param. The timeline's later `Set`s were worked out without that.
    has_left_timeline: bool,
}

impl Changes {
    /// Notes what an action changes.
    pub fn note(&mut self, action: &Action) {
        self.all.note(action.at, &action.change);
        self.recent.push_back((action.at, action.change.clone()));
        while let Some((at, change)) = self
            .recent
            .pop_front_if(|old| old.0 + LONGEST_EPOCH < action.at)
        {
            self.earlier.note(at, &change);
        }
    }
}

/// Works out the changes that a program asks for while it steps a network.
pub(crate) struct Tuner {
    network: Arc<Network>,
    /// The network's entries in the form that reading needs. They are copied when first needed.
    draft: OnceLock<Draft>,
}

impl Tuner {
    pub fn new(network: Arc<Network>) -> Self {
        let draft = OnceLock::new();
        Self { network, draft }
    }

    pub fn draft(&self) -> &Draft {
        fn entries<T: Clone>(kind: &'static str, all: &[T], name: fn(&T) -> &String) -> Entries<T> {
            let entry = |one: &T| (name(one).clone(), Some(one.clone()));
            Entries::new(kind, all.iter().map(entry).collect(), true)
        }
        self.draft.get_or_init(|| Draft {
            populations: entries("population", &self.network.populations, |p| &p.name),
            projections: entries("projection", &self.network.projections, |p| &p.name),
            systems: entries("system", &self.network.systems, |s| &s.name),
            uses: Vec::new(),
        })
    }

    /// The params after some changes.
    fn params(&self, changes: &Outcome) -> Result<Params, Diagnostics> {
        let values: Vec<_> = changes.params.clone().into_iter().collect();
        self.network.written.params.with_values(&values)
    }

    /// The action that gives a param the value of an expression, checked as the timeline's `Set` is.
    pub fn set(
        &self,
        changes: &mut Changes,
        at: u64,
        param: &str,
        to: &str,
    ) -> Result<Action, Diagnostics> {
        let (written, mut params) = (&self.network.written, self.params(&changes.all)?);
        let [name, to] =
            [param, to].map(|text| Node::synthetic("set_param", Kind::Text(text.into())));
        let reader = Reader::new(params.clone(), written.dt);
        settable(reader.value(&name, "param"), &written.uses, true)
            .ok_or_else(|| reader.take_diagnostics())?;
        let action = written.set(self.draft(), &mut params, at, (param, &to), &to.span)?;
        changes.has_left_timeline = true;
        Ok(action)
    }

    /// One of the timeline's `Set`s worked out anew, if a program's changes may bear on it.
    pub fn rework(
        &self,
        changes: &Changes,
        action: &Action,
    ) -> Result<Option<Action>, Diagnostics> {
        let (Change::Set { param, .. }, Some(to), true) =
            (&action.change, &action.written, changes.has_left_timeline)
        else {
            return Ok(None);
        };
        let (written, mut params) = (&self.network.written, self.params(&changes.all)?);
        let action = written.set(self.draft(), &mut params, action.at, (param, to), &to.span)?;
        Ok(Some(action))
    }

    /// The action that takes up the values of some params in an outcome.
    fn take_up(&self, outcome: &Outcome, changed: &[&str]) -> Option<Action> {
        let (params, param) = (self.params(outcome).ok()?, *changed.first()?);
        let change = Change::Set {
            param: param.into(),
            to: params.get(param)?,
        };
        Some(Action {
            replacements: self
                .network
                .written
                .reread(self.draft(), &params, changed)
                .ok()?,
            ..Action::plain(outcome.at, change)
        })
    }

    /// Gives `apply` the actions that repeat some changes: the earlier ones at once, and the recent
    /// ones each at its step. `None` means that they do not fit the network.
    pub fn replay(&self, changes: &Changes, mut apply: impl FnMut(&Action)) -> Option<()> {
        let mut outcome = changes.earlier.clone();
        for (&system, &enabled) in &outcome.switches {
            apply(&Action::plain(
                outcome.at,
                Change::Switch { system, enabled },
            ));
        }
        let changed: Vec<_> = outcome.params.keys().map(String::as_str).collect();
        if !changed.is_empty() {
            apply(&self.take_up(&outcome, &changed)?);
        }
        for (at, change) in &changes.recent {
            outcome.note(*at, change);
            apply(&match change {
                Change::Set { param, .. } => self.take_up(&outcome, &[param])?,
                _ => Action::plain(*at, change.clone()),
            });
        }
        Some(())
    }
}
