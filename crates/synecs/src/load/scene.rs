//! A whole scene, checked.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use synecs_analysis::{Guard, Measures, Recorder};
use synecs_core::Registry;
use synecs_core::plan::{Draft, Extent, Network, Repetitions};
use synecs_scene::{
    Diagnostic, Diagnostics, Dim, Doc, Field, Fields, Node, Params, Reader, Span, Value,
};

use super::edit;
use super::experiment::Experiment;
use crate::error::Error;
use crate::load::loader::Loader;

/// The newest version of the scene format.
const VERSION: u64 = 1;
const MOST_TRIALS: u64 = 10_000_000;
const DEFAULT_DT: f64 = 0.1;

pub(crate) const SCENE_DOC: Doc = Doc::new(
    "Scene",
    "A network, what happens to it, and what is recorded.",
)
.fields(&[
    Field::with_default("version", "count", "1", "The version of the scene format."),
    Field::optional("title", "text", "Shown in the report."),
    Field::optional(
        "params",
        "map",
        "Named quantities, for use in any expression.",
    ),
    Field::with_default("dt", "time", "\"0.1 ms\"", "The length of a step."),
    Field::optional(
        "duration",
        "time",
        "The simulated time of each trial. Needed unless `repetitions` has a `count`.",
    ),
    Field::with_default("seed", "count", "1", "The seed of all randomness."),
    Field::with_default(
        "trials",
        "count",
        "1",
        "Independent repeats, each with its own network and noise.",
    ),
    Field::required("populations", "map", "Each a `Population`."),
    Field::optional("projections", "map", "Each a `Projection`."),
    Field::optional("systems", "map", "Each a `System`."),
    Field::optional(
        "timeline",
        "list",
        "Each an `Enable`, `Disable`, `Set` or `Reset`.",
    ),
    Field::optional("guards", "list", "Each a `Guard`."),
    Field::optional(
        "record",
        "map",
        "Each a recorder, whose name is its table's.",
    ),
    Field::optional(
        "extends",
        "path",
        "A scene that this one builds on. Maps merge by name, and other fields replace its own.",
    ),
    edit::CHANGE,
    edit::REMOVE,
    edit::ON,
    edit::OFF,
    Field::optional("variants", "map", "Each a `Variant`."),
    Field::optional(
        "sweep",
        "map",
        "Axes, by their params: lists of values, `Linear` or `Log` ranges, or maps of variants.",
    ),
    Field::optional(
        "measures",
        "map",
        "Each a measure, or an expression of those above it.",
    ),
    Field::optional("expect", "map", "Each an `Expectation`."),
    Field::optional(
        "plots",
        "map",
        "Each a plot. Without it, each measure gets one.",
    ),
    Field::optional(
        "quick",
        "true, or a selection",
        "What `synecs verify --quick` runs.",
    ),
    Field::optional(
        "repetitions",
        "`Repetitions`",
        "Presents a stimulus again and again.",
    ),
]);

/// A scene that has been loaded and checked.
///
/// With variants or a sweep, [`Self::run`] runs them all, and [`Self::simulation`] builds the first.
#[derive(Clone)]
pub struct Scene {
    pub(crate) title: String,
    pub(crate) network: Arc<Network>,
    pub(crate) recorders: Vec<Recorder>,
    pub(crate) guards: Vec<Guard>,
    pub(crate) measures: Measures,
    pub(crate) experiment: Option<Arc<Experiment>>,
    pub(crate) params: Params,
    pub(crate) used_params: BTreeSet<String>,
    /// The scene as written, with the overrides in it.
    pub(crate) tree: Node,
    /// Its own file, and those that it extends.
    pub(crate) sources: Vec<PathBuf>,
    /// The files that it reads, and where it names them.
    pub(crate) files: Vec<(Span, PathBuf)>,
    pub(crate) warnings: Diagnostics,
}

impl Scene {
    /// Loads and checks a scene file. A [`Loader`] can also override it, and add rules.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Loader::new().load(path)
    }

    /// Its title, which may be empty.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// What is doubtful about it, such as a delay that had to be rounded.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings
            .iter()
            .map(|warning| warning.message().into())
            .collect()
    }

    /// The steps of all its trials.
    pub(crate) fn steps(&self) -> u64 {
        self.network
            .steps
            .saturating_mul(self.network.trials.into())
    }

    pub(crate) fn read(tree: Node, registry: &Registry) -> Result<Self, Diagnostics> {
        let (params, mut faults) = Params::read(tree.get("params"));
        // Every time is read as steps, so the step comes first. So does the version: a newer
        // scene would otherwise seem to be full of mistakes.
        let first = Reader::new(params.clone(), DEFAULT_DT);
        if let Some(version) = tree.get("version").map(|node| first.value(node, "version"))
            && let Some(newer) = version
                .positive()
                .count()
                .filter(|&version| version > VERSION)
        {
            version.fail::<()>(format!("this scene has version {newer}, but this synecs reads only up to {VERSION}: upgrade it"));
            return Err(first.take_diagnostics());
        }
        let dt = tree
            .get("dt")
            .and_then(|node| first.value(node, "dt").positive().quantity(Dim::TIME));

        let reader = Reader::new(params.clone(), dt.unwrap_or(DEFAULT_DT));
        let read = reader
            .value(&tree, "scene")
            .fields(&SCENE_DOC)
            .and_then(|fields| {
                let title = fields.optional("title").map_or(Some(""), Value::text);
                let clock = read_clock(&fields);
                let mut draft = Draft::read(&fields, registry);
                let steps = clock.map_or(u64::MAX - 1, |clock| clock.steps);
                let recorders = fields
                    .optional("record")
                    .map_or_else(Vec::new, |record| Recorder::read_all(record, &draft, steps));
                let guards = fields
                    .optional("guards")
                    .map_or_else(Vec::new, Value::one_or_many);
                let guards: Vec<_> = guards
                    .into_iter()
                    .filter_map(|guard| Guard::read(guard, &draft))
                    .collect();
                // A measure takes a param's starting value, and so does not keep it from being `Set`.
                draft.uses.extend(reader.take_uses());
                let measures =
                    fields
                        .optional("measures")
                        .map_or_else(Measures::default, |measures| {
                            Measures::read(
                                measures,
                                &draft,
                                clock.map_or(1, |clock| clock.steps),
                                &synecs_theory::theories(),
                            )
                        });
                let measured = reader.take_uses();
                let (network, uses) = draft.finish(&fields, registry, clock);
                Some((
                    title?.to_owned(),
                    network?,
                    recorders,
                    guards,
                    measures,
                    [uses, measured].concat(),
                ))
            });
        faults.extend(reader.take_diagnostics());
        let Some((title, network, recorders, guards, measures, uses)) =
            read.filter(|_| !faults.has_errors())
        else {
            return Err(faults);
        };
        Ok(Self {
            title,
            network: Arc::new(network),
            recorders,
            guards,
            measures,
            experiment: None,
            params,
            used_params: uses.into_iter().map(|used| used.param).collect(),
            tree,
            sources: Vec::new(),
            files: reader.take_files(),
            warnings: faults,
        })
    }
}

fn read_clock(fields: &Fields<'_>) -> Option<Extent> {
    fields.get("version").positive().count();
    fields.get("dt").positive().quantity(Dim::TIME);
    let repetitions = fields
        .optional("repetitions")
        .map_or(Some(None), |value| Repetitions::read(value).map(Some));
    let (steps, seed) = (read_steps(fields, repetitions), fields.get("seed").count());
    let trials = match fields.get("trials").positive().count()? {
        trials @ ..=MOST_TRIALS => trials as u32,
        _ => {
            return fields
                .get("trials")
                .fail(format!("a run has at most {MOST_TRIALS} trials"));
        }
    };
    Some(Extent {
        steps: steps?,
        seed: seed?,
        trials,
        repetitions: repetitions?,
    })
}

/// The run's last step, from its duration or else from its presentations.
fn read_steps(fields: &Fields<'_>, repetitions: Option<Option<Repetitions>>) -> Option<u64> {
    let presented = repetitions
        .flatten()
        .and_then(|repetitions| Some(repetitions.count? * repetitions.period));
    let Some(duration) = fields.optional("duration") else {
        if repetitions.is_some() && presented.is_none() {
            let error = Diagnostic::error("`Scene` is missing the field `duration`");
            let help = "`duration` (time): The simulated time of each trial. A `count` in `repetitions` does too.";
            let whole = fields.whole();
            return whole.fail_with(error.at(&whole.head()).help(help));
        }
        return presented;
    };
    let steps = duration.positive().steps()?;
    if presented.is_some_and(|presented| presented != steps) {
        duration
            .warn("the run lasts for this `duration`, and not for the `count` of `repetitions`");
    }
    Some(steps)
}
