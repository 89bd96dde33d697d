//! Reading the timeline.
//!
//! A `Set` is worked out here, before the run: the populations and systems that use the param are
//! read again with its new value. So every value that a run will meet is checked at load.

use synecs_scene::{Diagnostic, Doc, Field, Fields, Node, ParamUse, Params, Quantity, Value};

use super::time::format_time;
use super::tuning::Written;
use super::{Draft, Population, System};

const AT: Field = Field::required(
    "at",
    "time",
    "When it applies: after everything else in that step.",
);
const SWITCH: &[Field] = &[AT, Field::required("system", "name", "The system.")];

/// The timeline's actions.
pub const ACTION_DOCS: &[Doc] = &[
    Doc::new("Enable", "Switches a system on.").fields(SWITCH).example(r#"Enable(at: "10 s", system: "norm")"#),
    Doc::new("Disable", "Switches a system off.").fields(SWITCH).example(r#"Disable(at: "20 s", system: "stdp")"#),
    Doc::new("Set", "Changes a param, and every rate, current, correlation and rule constant that uses it.")
        .details("It is refused for a param that shapes the network or its starting state, and for one that nothing uses.")
        .fields(&[
            AT,
            Field::required("param", "name", "The param."),
            Field::required("to", "the param's", "The new value. Params in it have the values that they have just then."),
        ])
        .example(r#"Set(at: "15 s", param: "rate", to: "5 Hz")"#),
    Doc::new("Reset", "Takes the network back to its starting state, but for what it has learned.")
        .details(
            "Potentials, receptors, refractoriness and the rules' traces return to their starting values, and spikes \
             on their way are dropped. Weights stay, and so do spike counts, switches, params and the slow variables \
             that a rule learns with, such as the integral of `Scaling`.\n\n\
             Sources go on undisturbed. A spike that one fires at the very time of the reset still travels its axon.",
        )
        .fields(&[AT])
        .example(r#"Reset(at: "10 s")"#),
];

/// What an action does.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Change {
    /// Switches a system.
    Switch {
        /// The system's place.
        system: usize,
        /// Whether it is on afterwards.
        enabled: bool,
    },
    /// Changes a param.
    Set {
        /// Its name.
        param: String,
        /// Its new value.
        to: Quantity,
    },
    /// Takes the network back to its starting state, but for what it has learned.
    Reset,
}

/// An entry as it is after a `Set`, and its place.
pub(crate) enum Replacement {
    Population(usize, Population),
    System(usize, System),
}

/// Something that happens at the end of a step.
#[non_exhaustive]
pub struct Action {
    /// The step.
    pub at: u64,
    /// What happens.
    pub change: Change,
    pub(crate) replacements: Vec<Replacement>,
    /// For a `Set`, its `to` as it is written.
    pub(super) written: Option<Node>,
}

impl Action {
    /// An action that reads nothing again.
    pub(crate) fn plain(at: u64, change: Change) -> Self {
        Self {
            at,
            change,
            replacements: Vec::new(),
            written: None,
        }
    }
}

enum Entry<'a> {
    Switch(Change),
    Set(&'a str, &'a Node),
}

fn read_action<'a>(value: Value<'a>, draft: &Draft) -> Option<(u64, Entry<'a>)> {
    let (written, fields) = value.one_of(ACTION_DOCS)?;
    let at = fields.get("at").steps();
    if written == "Reset" {
        return Some((at?, Entry::Switch(Change::Reset)));
    }
    if written != "Set" {
        let (system, _) = draft
            .systems
            .find(fields.get("system").text()?, fields.get("system"))?;
        return Some((
            at?,
            Entry::Switch(Change::Switch {
                system,
                enabled: written == "Enable",
            }),
        ));
    }
    let (param, to) = (fields.get("param"), fields.get("to"));
    to.tunable().any_quantity()?;
    let name = settable(param, &draft.uses, draft.is_whole())?;
    Some((at?, Entry::Set(name, to.node()?)))
}

/// The name of the param at `param`, if `Set` can change it. `is_whole` says that every entry has
/// loaded, so that `uses` is complete.
pub(super) fn settable<'a>(param: Value<'a>, uses: &[ParamUse], is_whole: bool) -> Option<&'a str> {
    let (name, params) = (param.text()?, param.reader().params());
    if !params.names().any(|known| known == name) {
        return param.fail_with(
            Diagnostic::error(format!("there is no param named `{name}`"))
                .suggest(name, params.names()),
        );
    }
    let mut uses = uses.iter().filter(|used| used.param == name).peekable();
    // An entry that failed to load may have been the one to use it.
    if uses.peek().is_none() && is_whole {
        return param.fail(format!(
            "nothing uses the param `{name}`, so `Set` would change nothing"
        ));
    }
    if let Some(fixed) = uses.find(|used| !used.tunable) {
        let error = Diagnostic::error(format!(
            "`{name}` cannot be `Set` during the run, because it shapes the network or its starting state"
        ));
        return param.fail_with(error.help(format!(
            "it is used in {}; give that place a param of its own",
            fixed.span.text()
        )));
    }
    Some(name)
}

impl Draft {
    pub(super) fn is_whole(&self) -> bool {
        self.populations
            .entries
            .iter()
            .all(|entry| entry.1.is_some())
            && self
                .projections
                .entries
                .iter()
                .all(|entry| entry.1.is_some())
            && self.systems.entries.iter().all(|entry| entry.1.is_some())
    }
}

pub(super) fn read(
    scene: &Fields<'_>,
    draft: &Draft,
    scene_text: &Written,
    steps: Option<u64>,
) -> Option<Vec<Action>> {
    let reader = scene.whole().reader();
    let values = scene
        .optional("timeline")
        .map_or(Some(Vec::new()), Value::list)?;
    let mut written: Vec<_> = values
        .iter()
        .filter_map(|&value| Some((value, read_action(value, draft)?)))
        .collect();
    written.sort_by_key(|(_, (at, _))| *at);

    let mut params: Params = reader.params().clone();
    let mut actions = Vec::new();
    for (value, (at, action)) in written {
        if let Some(end) = steps.filter(|&end| at > end) {
            value.warn(format!(
                "this never happens: the run ends at {}",
                format_time(end as f64 * reader.dt())
            ));
        }
        actions.push(match action {
            Entry::Switch(change) => Action::plain(at, change),
            Entry::Set(param, to) => {
                let set = scene_text.set(draft, &mut params, at, (param, to), &value.span());
                set.map_err(|faults| reader.report_all(faults)).ok()?
            }
        });
    }
    (actions.len() == values.len()).then_some(actions)
}
