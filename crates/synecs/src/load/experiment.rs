//! Experiments: a scene's points, what is expected of them, and what is drawn.

use std::sync::Arc;

use synecs_core::Registry;
use synecs_scene::{Diagnostic, Diagnostics, Kind, Node, Reader};

use super::points::Coordinate;
use super::{edit, expect, plot, points, select};
use crate::load::scene::Scene;

/// The fields that belong to a whole experiment, and not to its points.
const OWN_FIELDS: [&str; 5] = ["variants", "sweep", "expect", "plots", "quick"];

/// One combination of variants and swept values.
pub(crate) struct Point {
    pub place: Vec<Coordinate>,
    pub label: String,
    pub scene: Scene,
}

impl Point {
    /// Reads something with this point's params, and keeps the faults.
    pub(super) fn read<T>(
        &self,
        faults: &Reader,
        node: &Node,
        label: &str,
        read: impl FnOnce(synecs_scene::Value<'_>) -> Option<T>,
    ) -> Option<T> {
        let reader = Reader::new(self.scene.params.clone(), self.scene.network.dt);
        let result = read(reader.value(node, label));
        faults.report_all(reader.take_diagnostics());
        result
    }
}

pub(crate) struct Experiment {
    pub points: Vec<Point>,
    pub checks: Vec<expect::Check>,
    pub plots: Vec<plot::Plot>,
    /// The points that `verify --quick` runs.
    pub quick: Vec<usize>,
}

impl Experiment {
    /// Whether a scene states more than a single run.
    pub fn is_stated(tree: &Node) -> bool {
        OWN_FIELDS
            .iter()
            .chain(&["measures"])
            .any(|field| tree.get(field).is_some())
    }

    /// Checks every point. The scene that it gives is the first of them, and holds the rest.
    pub fn read(tree: Node, registry: &Registry) -> Result<Scene, Diagnostics> {
        let (mut points, mut faults) = (Vec::new(), Diagnostics::default());
        for (place, mut own) in points::expand(&tree)? {
            let label = points::label(place.iter());
            OWN_FIELDS.iter().for_each(|field| drop(own.remove(field)));
            add_usual_measures(&mut own);
            match Scene::read(own, registry) {
                Ok(scene) => points.push(Point {
                    place,
                    label,
                    scene,
                }),
                Err(mut errors) => {
                    if !label.is_empty() {
                        errors.push(Diagnostic::warning(format!(
                            "that was found at the point `{label}`"
                        )));
                    }
                    return Err(errors);
                }
            }
        }
        points
            .iter()
            .for_each(|point| faults.extend(point.scene.warnings.clone()));

        let reader = Reader::new(points[0].scene.params.clone(), points[0].scene.network.dt);
        let field = |name| tree.get(name).map(|node| reader.value(node, name));
        let entries = |name| {
            field(name)
                .and_then(|value| value.map())
                .unwrap_or_default()
        };
        let checks = entries("expect")
            .into_iter()
            .filter_map(|(key, value)| expect::read(&key.name, value, &points))
            .flatten()
            .collect();
        let plots = match field("plots") {
            Some(_) => entries("plots")
                .into_iter()
                .filter_map(|(key, value)| plot::Plot::read(&key.name, value, &points))
                .collect(),
            None => plot::usual(&points),
        };
        let quick = match field("quick") {
            Some(value)
                if !matches!(
                    tree.get("quick").map(|node| &node.kind),
                    Some(Kind::Bool(_))
                ) =>
            {
                select::all_or(Some(value), &points)
            }
            Some(value) if value.boolean() == Some(true) => select::all_or(None, &points),
            _ => None,
        };
        faults.extend(reader.take_diagnostics());
        super::names::check_names(&tree, &points, &mut faults);

        let mut scene = points[0].scene.clone();
        for Point { scene: other, .. } in &points {
            scene.used_params.extend(other.used_params.iter().cloned());
            let new: Vec<_> = other
                .files
                .iter()
                .filter(|file| !scene.files.contains(file))
                .cloned()
                .collect();
            scene.files.extend(new);
        }
        for key in points::varied_params(&tree)
            .iter()
            .filter(|key| !scene.used_params.contains(&key.name))
        {
            faults.push(
                Diagnostic::error(format!(
                    "nothing uses the param `{}`, so varying it would change nothing",
                    key.name
                ))
                .at(&key.span)
                .suggest(&key.name, &scene.used_params),
            );
        }
        if faults.has_errors() {
            return Err(faults);
        }
        scene.title = tree
            .get("title")
            .and_then(Node::as_text)
            .unwrap_or_default()
            .into();
        let experiment = Some(Arc::new(Self {
            points,
            checks,
            plots,
            quick: quick.unwrap_or_default(),
        }));
        Ok(Scene {
            tree,
            warnings: faults,
            experiment,
            ..scene
        })
    }

    /// Whether it has no variants and no sweep.
    pub fn is_single(&self) -> bool {
        self.points[0].place.is_empty()
    }

    /// How many results it is expected to give.
    pub fn expectations(&self) -> usize {
        self.checks.len()
    }

    /// The points that some selections from the command line name.
    pub fn select(&self, selections: &[String]) -> Result<Vec<usize>, Diagnostics> {
        let reader = Reader::new(Default::default(), 1.0);
        let nodes = selections
            .iter()
            .map(|text| Node::synthetic("--only", Kind::Text(text.clone())));
        let list = Node::synthetic("--only", Kind::List(nodes.collect()));
        select::all_or(
            Some(reader.value(&list, "--only")).filter(|_| !selections.is_empty()),
            &self.points,
        )
        .ok_or_else(|| reader.take_diagnostics())
    }
}

/// Gives a scene without measures the rate of each population and the mean weight of each projection.
fn add_usual_measures(tree: &mut Node) {
    if tree.get("measures").is_some() {
        return;
    }
    let node = |kind| Node::synthetic("measures", kind);
    let mut measures = node(Kind::Map(Vec::new()));
    for (section, kind, suffix) in [
        ("populations", "Rate", "rate"),
        ("projections", "Mean", "mean_weight"),
    ] {
        for (key, _) in edit::entries(tree, section) {
            let of = Node {
                span: key.span.clone(),
                kind: Kind::Text(key.name.clone()),
            };
            measures.set(
                &format!("{}.{suffix}", key.name),
                node(Kind::Tuple {
                    name: Some(kind.into()),
                    items: vec![of],
                }),
            );
        }
    }
    tree.set("measures", measures);
}
