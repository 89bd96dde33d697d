//! Whatever a scene can name goes on from a checkpoint. A new model, rule or measure needs a place
//! in one of the files in `scenes/`, or in a new one there.

use std::fs;
use std::path::PathBuf;

use synecs::Loader;
use synecs::rule::{
    Column, Context, Doc, Fields, Rule, RuleBuilder, RuleSystem, RuleTarget, Timing,
    number_component,
};

use super::{in_one_go, in_pieces};
use crate::bad_input::SCENE;
use crate::docs::reference_entries;
use crate::support::{Sandbox, edit, repository};

const FOLDER: &str = "tests/suite/checkpoints/scenes";

pub fn scenes() -> Vec<PathBuf> {
    let files = repository(FOLDER).read_dir().unwrap();
    let mut scenes: Vec<_> = files.map(|entry| entry.unwrap().path()).collect();
    scenes.retain(|path| path.extension().is_some_and(|ending| ending == "ron"));
    scenes.sort();
    scenes
}

#[test]
fn the_scenes_use_all_that_can_hold_state() {
    let texts = scenes()
        .into_iter()
        .map(|path| fs::read_to_string(path).unwrap());
    let texts: Vec<_> = texts.collect();
    let mut unused = Vec::new();
    for (section, name, _) in reference_entries() {
        // `Spikes`, `Rate` and `Mean` each name two things.
        let (field, before) = match section.as_str() {
            "Neurons" | "Spike sources" => ("populations:", "model: "),
            "Rules" => ("systems:", "rule: "),
            "Receptors" | "Injected currents" => ("populations:", ""),
            "Timeline" => ("timeline:", ""),
            "Recorders" => ("record:", ": "),
            "Measures" => ("measures:", ""),
            _ => continue,
        };
        let uses = |text: &String| {
            let part = text.split_once(field).unwrap_or_default().1;
            let part = part.split("\n    }").next().unwrap();
            let ends = ["(", ",", ")", " }"];
            ends.iter()
                .any(|end| part.contains(&format!("{before}{name}{end}")))
        };
        if !texts.iter().any(uses) {
            unused.push(name);
        }
    }
    assert_eq!(unused, [""; 0], "use these in a scene in {FOLDER}");
}

/// Lost state shows only where it would have mattered.
#[test]
fn every_population_is_recorded_and_every_system_matters() {
    for scene in scenes() {
        let whole = in_one_go(&Loader::new(), &scene);
        let (summary, tables, shown) = (whole.summary(), whole.tables(), scene.display());
        let recorders = summary["recorders"].as_object().unwrap();
        for population in summary["populations"].as_object().unwrap().keys() {
            let has_rows = |(name, recorder): (&String, &serde_json::Value)| {
                recorder["of"] == **population && whole.table(name).rows.len() > 20
            };
            assert!(
                recorders.iter().any(has_rows),
                "{shown}: `{population}` leaves too few rows"
            );
        }
        for system in summary["systems"].as_object().unwrap().keys() {
            let without = in_one_go(&Loader::new().off(system), &scene);
            assert!(
                without.tables() != tables,
                "{shown}: `{system}` changes nothing"
            );
        }
    }
}

fn assert_resume(loader: &Loader, every_ms: f64, threads: &[usize]) {
    let differs = |scene: &PathBuf| {
        let pieces = in_pieces(loader, scene, every_ms, threads);
        let files = pieces.files_unlike(&in_one_go(loader, scene));
        (!files.is_empty()).then(|| format!("{}: {files:?}", scene.display()))
    };
    let faults: Vec<_> = scenes().iter().filter_map(differs).collect();
    assert!(faults.is_empty(), "some state is not saved: {faults:#?}");
}

#[test]
fn from_the_steps_of_actions_samples_and_resets() {
    assert_resume(&Loader::new(), 10.0, &[1]);
}

#[test]
fn from_other_steps_on_other_threads() {
    assert_resume(&Loader::new(), 10.1, &[1, 3, 2]);
}

#[test]
fn with_trials_side_by_side_or_apart() {
    assert_resume(&Loader::new().trials(3), 37.1, &[1, 3, 2]);
}

#[test]
fn in_a_chaotic_network() {
    let (loader, scene) = (Loader::new(), repository("tests/suite/sameness.ron"));
    in_pieces(&loader, &scene, 50.1, &[1, 3, 2]).assert_same_files(&in_one_go(&loader, &scene));
}

#[test]
fn with_trials_that_have_ended_and_others_that_have_not_begun() {
    let sandbox = Sandbox::with_scene(&edit(SCENE, "\"1 s\"", "\"100 ms\""));
    let (loader, scene) = (Loader::new().trials(150), sandbox.path("scene.ron"));
    in_pieces(&loader, &scene, 60.0, &[1, 1, 2]).assert_same_files(&in_one_go(&loader, &scene));
}

number_component! {
    /// The runs of the rule so far.
    struct Runs(f32);
}

/// Adds the number of its runs to each weight. It counts them in a component, or wrongly in a field.
struct Count<const IN_COMPONENT: bool>;

struct Counting {
    weights: Column<f32>,
    runs: Option<Column<f32>>,
    own: f32,
}

impl<const IN_COMPONENT: bool> Rule for Count<IN_COMPONENT> {
    const DOC: Doc = Doc::new("Count", "Counts.");
    const TIMING: Timing = Timing::Periodic;

    fn read(_: &Fields<'_>, _: &RuleTarget<'_>) -> Option<Self> {
        Some(Self)
    }

    fn build(&self, rule: &mut RuleBuilder<'_>) {
        for synapses in rule.projections() {
            let runs = IN_COMPONENT.then(|| rule.add_component::<Runs>(&synapses));
            let weights = synapses.weights();
            rule.add_system(Counting {
                weights,
                runs,
                own: 0.0,
            });
        }
    }
}

impl RuleSystem for Counting {
    fn periodic(&mut self, context: &Context) {
        self.own += 1.0;
        for (row, w) in context.write(self.weights).iter_mut().enumerate() {
            *w += self.runs.map_or(self.own, |runs| {
                let mut runs = context.write(runs);
                runs[row] += 1.0;
                runs[row]
            });
        }
    }
}

#[test]
fn a_rule_of_ones_own_needs_only_its_components() {
    let system = r#"systems: { "count": (on: "ff", every: "150 ms", rule: Count),"#;
    let sandbox = Sandbox::with_scene(&edit(SCENE, "systems: {", system));
    let unlike = |loader: Loader| {
        let scene = sandbox.path("scene.ron");
        in_pieces(&loader, &scene, 200.0, &[1, 2]).files_unlike(&in_one_go(&loader, &scene))
    };
    assert_eq!(unlike(Loader::new().rule::<Count<true>>()), [""; 0]);
    assert!(unlike(Loader::new().rule::<Count<false>>()).contains(&"v.csv".into()));
}
