//! Crossing a scene's variants and the axes of its sweep.

use synecs_analysis::spaced;
use synecs_scene::{
    Diagnostic, Diagnostics, Doc, Field, Key, Kind, Node, Params, Quantity, Reader, Value,
};

use super::edit::{self, VARIANT_DOC, apply, reading};
use super::experiment::Point;

/// Every point is checked before the run, and kept in memory.
const MOST_POINTS: usize = 50_000;

const RANGE: &[Field] = &[
    Field::required("from", "quantity", "The first value."),
    Field::required("to", "quantity", "The last."),
    Field::required("points", "count", "The number of values."),
];

pub(crate) const RANGE_DOCS: [Doc; 2] = [
    Doc::new("Linear", "An axis of a sweep, with equal steps.")
        .fields(RANGE)
        .example(r#"sweep: { "tau": Linear(from: "10 ms", to: "50 ms", points: 5) }"#),
    Doc::new("Log", "An axis of a sweep, with equal ratios.")
        .fields(RANGE)
        .example(r#"sweep: { "eta": Log(from: 0.001, to: 0.1, points: 3) }"#),
];

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Level {
    Variant(String),
    /// A param's value, and how a label shows it.
    Value(Quantity, String),
}

/// Where a point lies on one axis, or on one of the params that move together along it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Coordinate {
    pub axis: String,
    /// The param, or the axis again.
    pub name: String,
    pub level: Level,
}

pub(crate) fn label<'a>(place: impl Iterator<Item = &'a Coordinate>) -> String {
    let words = place.map(|coordinate| match &coordinate.level {
        Level::Variant(name) => name.clone(),
        Level::Value(_, text) => format!("{} = {text}", coordinate.name),
    });
    words.collect::<Vec<_>>().join(", ")
}

/// A point's label among others, without what they all share and without one axis.
pub(crate) fn label_among<'a>(
    point: &Point,
    others: impl Iterator<Item = &'a Point> + Clone,
    axis: Option<&str>,
) -> String {
    let differs = |coordinate: &&Coordinate| {
        others
            .clone()
            .any(|other| !other.place.contains(coordinate))
    };
    label(
        point
            .place
            .iter()
            .filter(|coordinate| Some(coordinate.axis.as_str()) != axis)
            .filter(differs),
    )
}

fn params_of(axis: &str) -> Vec<&str> {
    axis.split(',').map(str::trim).collect()
}

/// The params that an axis or a variant gives a value.
pub(crate) fn varied_params(tree: &Node) -> Vec<Key> {
    let swept = |tree: &Node| -> Vec<Key> {
        let axes = edit::entries(tree, "sweep")
            .iter()
            .filter(|(_, axis)| !matches!(axis.kind, Kind::Map(_)));
        axes.flat_map(|(key, _)| {
            params_of(&key.name).into_iter().map(|name| Key {
                name: name.into(),
                span: key.span.clone(),
            })
        })
        .collect()
    };
    let mut keys = swept(tree);
    edit::each_variant(&mut tree.clone(), &mut |variant| {
        keys.extend(swept(variant));
        let is_new = |key: &&Key| edit::names(tree, "params").all(|name| name != key.name);
        keys.extend(
            edit::entries(variant, "params")
                .iter()
                .map(|entry| &entry.0)
                .filter(is_new)
                .cloned(),
        );
    });
    keys
}

/// The axis that `--vary` spells: `1 Hz,5 Hz`, `1 Hz..5 Hz:3` or `1 Hz..100 Hz:3:log`.
pub(crate) fn axis_from_text(param: &str, text: &str) -> Result<Node, Diagnostic> {
    let node = |kind| Node::synthetic(&format!("--vary {param}"), kind);
    let quoted = |text: &str| node(Kind::Text(text.trim().into()));
    let Some((from, rest)) = text.split_once("..") else {
        let mut depth = 0;
        let values = text.split(|c| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            c == ',' && depth == 0
        });
        return Ok(node(Kind::List(values.map(quoted).collect())));
    };
    let (name, to, points) = match rest.split(':').map(str::trim).collect::<Vec<_>>()[..] {
        [to, points] => ("Linear", to, points),
        [to, points, "log"] => ("Log", to, points),
        _ => {
            return Err(Diagnostic::error(
                "a range is written FROM..TO:POINTS, with :log after it for equal ratios",
            )
            .at(&quoted(text).span));
        }
    };
    Ok(node(Kind::Tuple {
        name: Some(name.into()),
        items: [from, to, points].map(quoted).into(),
    }))
}

/// The values of an axis that is spelt so, and whether they have equal ratios.
pub(crate) fn axis_values(
    param: &str,
    text: &str,
    params: &Params,
) -> Result<(Vec<Quantity>, bool), Diagnostics> {
    let axis = axis_from_text(param, text)?;
    if !params.contains(param) {
        let error = Diagnostic::error(format!("the scene has no param named `{param}`"));
        return Err(error.suggest(param, params.names()).into());
    }
    let reader = Reader::new(params.clone(), 1.0);
    let rows = rows(reader.value(&axis, param), 1).ok_or_else(|| reader.take_diagnostics())?;
    let mut values = Vec::new();
    for row in rows {
        values.extend(params.with(param, &row[0])?.get(param));
    }
    Ok((values, axis.name() == Some("Log")))
}

/// A point while its axes are being crossed. Its tree's `sweep` holds those that are left.
#[derive(Clone)]
struct Partial {
    place: Vec<Coordinate>,
    tree: Node,
    /// The params that its variants set.
    fixed: Vec<Key>,
}

/// Each point's place and scene. There is at least one.
pub(crate) fn expand(tree: &Node) -> Result<Vec<(Vec<Coordinate>, Node)>, Diagnostics> {
    reading(|reader| {
        let mut start = Partial {
            place: Vec::new(),
            tree: tree.clone(),
            fixed: Vec::new(),
        };
        ["expect", "plots"]
            .iter()
            .for_each(|field| drop(start.tree.remove(field)));
        let mut pending = match start.tree.remove("variants") {
            Some(variants) => start.variants("variant", reader.value(&variants, "variants"))?,
            None => vec![start],
        };
        pending.reverse();
        let mut points = Vec::new();
        while let Some(mut partial) = pending.pop() {
            if let Some(sweep) = partial.tree.get("sweep") {
                reader.value(sweep, "sweep").map()?;
            }
            let axes = partial
                .tree
                .get_mut("sweep")
                .and_then(edit::entries_mut)
                .filter(|axes| !axes.is_empty());
            let Some((key, axis)) = axes.map(|axes| axes.remove(0)) else {
                points.push((partial.place, partial.tree));
                continue;
            };
            let value = reader.value(&axis, &key.name);
            let next = if matches!(axis.kind, Kind::Map(_)) {
                partial.variants(&key.name, value)
            } else {
                partial.values(&key, value)
            }?;
            if points.len() + pending.len() + next.len() > MOST_POINTS {
                return value.fail(format!("a sweep has at most {MOST_POINTS} points"));
            }
            pending.extend(next.into_iter().rev());
        }
        Some(points)
    })
}

impl Partial {
    fn variants(&self, axis: &str, value: Value<'_>) -> Option<Vec<Self>> {
        let variants = value.map()?;
        if variants.is_empty() {
            return value.fail(format!("`{}` lists no variant", value.label()));
        }
        let each = variants.into_iter().map(|(key, variant)| {
            variant.fields(&VARIANT_DOC)?;
            let (mut next, overlay) = (self.clone(), variant.node()?);
            if !overlay.items().is_empty() || key.name.trim().is_empty() {
                return variant.fail("a variant needs a name, and its fields need theirs, as in \"slow\": (params: { \"eta\": 0.1 })");
            }
            apply(&mut next.tree, overlay, value.reader());
            next.fixed.extend(edit::entries(overlay, "params").iter().map(|entry| entry.0.clone()));
            next.add(Coordinate { axis: axis.into(), name: axis.into(), level: Level::Variant(key.name.clone()) }, variant)
        });
        each.collect()
    }

    fn add(mut self, coordinate: Coordinate, value: Value<'_>) -> Option<Self> {
        if self.place.iter().any(|other| other.name == coordinate.name) {
            return value.fail(format!("`{}` is on two axes of the sweep", coordinate.name));
        }
        self.place.push(coordinate);
        let is_swept = |key: &&Key| {
            self.place
                .iter()
                .any(|other| other.name == key.name && matches!(other.level, Level::Value(..)))
        };
        if let Some(key) = self.fixed.iter().find(is_swept) {
            let error = Diagnostic::error(format!(
                "`{}` is swept, so a variant cannot also set it",
                key.name
            ))
            .at(&key.span);
            return value.fail_with(
                error.help("give the variant a `sweep` with its own values for that axis"),
            );
        }
        Some(self)
    }

    fn values(&self, key: &Key, axis: Value<'_>) -> Option<Vec<Self>> {
        let (params, faults) = Params::read(self.tree.get("params"));
        let (names, reader) = (params_of(&key.name), Reader::new(params.clone(), 1.0));
        if faults.has_errors() {
            axis.reader().report_all(faults);
            return None;
        }
        if let Some(name) = names.iter().find(|name| !params.contains(name)) {
            return axis.fail_with(
                Diagnostic::error(format!("the scene has no param named `{name}`"))
                    .at(&key.span)
                    .suggest(name, params.names()),
            );
        }
        let rows = rows(reader.value(axis.node()?, &key.name), names.len());
        axis.reader().report_all(reader.take_diagnostics());
        let mut points: Vec<Self> = Vec::new();
        let mut seen = std::collections::HashSet::new();
        for row in rows? {
            let (mut next, mut values) = (self.clone(), Vec::new());
            for (name, node) in names.iter().zip(row) {
                let value = params
                    .with(name, &node)
                    .map_err(|faults| axis.reader().report_all(faults))
                    .ok()?
                    .get(name)?;
                let (Kind::Text(text) | Kind::Number(text)) = &node.kind else {
                    return None;
                };
                let is_computed = node.span == axis.span();
                let level = Level::Value(
                    value,
                    if is_computed {
                        super::unit::Unit::of_param(value).show(value.value)
                    } else {
                        text.clone()
                    },
                );
                // A value such as "2 * rate" is that of the scene's own `rate`.
                let is_relative = text
                    .split(|c: char| !c.is_alphanumeric() && c != '_')
                    .any(|word| params.contains(word));
                let kind = if is_relative {
                    Kind::Text(value.to_string())
                } else {
                    node.kind.clone()
                };
                next.tree
                    .get_mut("params")?
                    .set(name, Node { kind, ..node });
                next = next.add(
                    Coordinate {
                        axis: key.name.clone(),
                        name: (*name).into(),
                        level,
                    },
                    axis,
                )?;
                values.push(value.value.to_bits());
            }
            if !seen.insert(values) {
                return axis.fail(format!(
                    "this axis has `{}` twice",
                    label(next.place[self.place.len()..].iter())
                ));
            }
            points.push(next);
        }
        Some(points)
    }
}

/// The values of an axis of `width` params.
fn rows(axis: Value<'_>, width: usize) -> Option<Vec<Vec<Node>>> {
    if axis.node()?.name().is_none() || width > 1 {
        let row = |item: Value<'_>| {
            if width == 1 {
                Some(vec![item.node()?.clone()])
            } else {
                item.tuple(width)?
                    .into_iter()
                    .map(|value| value.node().cloned())
                    .collect()
            }
        };
        let items = axis.list()?;
        return if items.is_empty() {
            axis.fail("this axis has no values")
        } else {
            items.into_iter().map(row).collect()
        };
    }
    let index = axis.variant(&RANGE_DOCS.map(|doc| doc.name))?;
    let (fields, is_log) = (axis.fields(&RANGE_DOCS[index])?, index == 1);
    let end = |name| {
        if is_log {
            fields.get(name).positive()
        } else {
            fields.get(name)
        }
    };
    let (first, last) = (end("from").any_quantity(), end("to").any_quantity());
    let dim = if last?.value == 0.0 {
        first?.dim
    } else {
        last?.dim
    };
    let (from, to, points) = (
        end("from").quantity(dim)?,
        end("to").quantity(dim)?,
        fields.get("points").count()?,
    );
    if !(2..=MOST_POINTS as u64).contains(&points) {
        return fields
            .get("points")
            .fail(format!("a range has from 2 to {MOST_POINTS} points"));
    }
    let node = |value| Node {
        span: axis.span(),
        kind: Kind::Text(Quantity { value, dim }.to_string()),
    };
    Some(
        spaced(from, to, points, is_log)
            .into_iter()
            .map(|value| vec![node(value)])
            .collect(),
    )
}
