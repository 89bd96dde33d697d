//! Selections of points, such as `"fast, rate = 5 Hz"`.

use synecs_scene::{Diagnostic, Kind, Node, Params, Reader, Span, Value};

use super::experiment::Point;
use super::points::Level;

/// Two values that differ by less than this share are one.
const SLACK: f64 = 1e-9;

fn variants(point: &Point) -> impl Iterator<Item = &str> {
    point
        .place
        .iter()
        .filter_map(|coordinate| match &coordinate.level {
            Level::Variant(name) => Some(name.as_str()),
            Level::Value(..) => None,
        })
}

/// Whether each point meets one term of a selection.
fn meeting(term: &str, points: &[Point]) -> Result<Vec<bool>, Diagnostic> {
    let named: Vec<_> = points
        .iter()
        .map(|point| variants(point).any(|name| name == term))
        .collect();
    let Some((name, text)) = term
        .split_once('=')
        .filter(|_| !named.contains(&true))
        .map(|(name, text)| (name.trim(), text.trim()))
    else {
        let mut known: Vec<_> = points.iter().flat_map(variants).collect();
        known.sort_unstable();
        known.dedup();
        return if named.contains(&true) {
            Ok(named)
        } else {
            Err(
                Diagnostic::error(format!("there is no variant named `{term}`"))
                    .suggest(term, known),
            )
        };
    };
    let Some(example) = points.iter().find_map(|point| point.scene.params.get(name)) else {
        let is_there = |point: &Point| {
            point.place.iter().any(|coordinate| {
                coordinate.name == name && coordinate.level == Level::Variant(text.into())
            })
        };
        return if points.iter().any(is_there) {
            Ok(points.iter().map(is_there).collect())
        } else {
            Err(
                Diagnostic::error(format!("the scene has no param named `{name}`"))
                    .suggest(name, points[0].scene.params.names()),
            )
        };
    };
    let (reader, node) = (
        Reader::new(Params::default(), 1.0),
        Node::synthetic("selection", Kind::Text(text.into())),
    );
    let wanted = reader
        .value(&node, name)
        .quantity(example.dim)
        .ok_or_else(|| {
            Diagnostic::error(format!(
                "`{name}` is {}, but `{text}` is not",
                example.dim.describe()
            ))
        })?;
    let is_equal = |point: &Point| {
        point
            .scene
            .params
            .get(name)
            .is_some_and(|own| (own.value - wanted).abs() <= SLACK * wanted.abs())
    };
    Ok(points.iter().map(is_equal).collect())
}

/// The points that a selection names. There is at least one.
pub(crate) fn by_text(
    text: &str,
    span: &Span,
    reader: &Reader,
    points: &[Point],
) -> Option<Vec<usize>> {
    let is_name = points.iter().flat_map(variants).any(|name| name == text);
    let terms = if is_name {
        vec![text]
    } else {
        text.split(',').map(str::trim).collect()
    };
    let chosen = terms
        .into_iter()
        .map(|term| meeting(term, points))
        .collect::<Result<Vec<_>, _>>()
        .and_then(|terms| {
            let meets = |&index: &usize| {
                points[index].label == text || terms.iter().all(|term| term[index])
            };
            let chosen: Vec<_> = (0..points.len()).filter(meets).collect();
            if chosen.is_empty() {
                return Err(Diagnostic::error(format!("no point matches `{text}`"))
                    .suggest(text, points.iter().map(|point| &point.label)));
            }
            Ok(chosen)
        });
    chosen.map_err(|fault| reader.report(fault.at(span))).ok()
}

/// The points of a selection, or of a list of them in its order. Without one, all.
pub(crate) fn all_or(selection: Option<Value<'_>>, points: &[Point]) -> Option<Vec<usize>> {
    let Some(selection) = selection else {
        return Some((0..points.len()).collect());
    };
    let mut chosen = indexmap::IndexSet::new();
    for value in selection.one_or_many() {
        chosen.extend(by_text(
            value.text()?,
            &value.span(),
            value.reader(),
            points,
        )?);
    }
    if chosen.is_empty() {
        selection.fail("this list selects no point")
    } else {
        Some(chosen.into_iter().collect())
    }
}
