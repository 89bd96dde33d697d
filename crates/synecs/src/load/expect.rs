//! Reading what a scene expects.

use synecs_analysis::Formula;
use synecs_scene::{Diagnostic, Dim, Doc, Field, Fields, Kind, Node, Value};

use super::experiment::Point;
use super::select;

pub(crate) const EXPECTATION_DOC: Doc = Doc::new("Expectation", "What the mean of a measure over trials should be, for `synecs verify`.")
    .details(
        "`published`, `reference` and `exact` each take one target for all points, a list with one for each (`None` skips one), or a map \
         from selections to targets. A target is an expression of params and measures, `Between(low, high)`, `Above(x)` or `Below(x)`. \
         `Rising` and `Falling` order the points, which may be named, as in `Rising([\"fast\", \"slow\"])`.",
    )
    .fields(&[
        Field::required("measure", "expression", "What is judged."),
        Field::optional("at", "selection, or a list", "At which points; at all without it."),
        Field::optional("published", "targets", "What the paper gives."),
        Field::optional("reference", "targets", "What an independent implementation gives."),
        Field::optional("exact", "targets", "What a closed form gives."),
        Field::optional("claim", "text", "What the paper says, where it gives no number."),
        Field::optional("tolerance", "\"15%\" or a quantity", "How far the mean may be from a value. Of a list, the widest counts. A map gives selections their own."),
        Field::optional("published_tolerance", "the same", "For the published value, in place of `tolerance`."),
        Field::optional("differs", "text, or a map from selections", "Why the result is known to differ from the paper. It is then held only to its `reference` or `exact` value, and never shown as a pass."),
        Field::optional("source", "text", "Where it was published."),
    ])
    .example(r#""Output rate": (measure: "output", published: "5.23 Hz", tolerance: "15%", source: "Matsubara & Uehara 2016")"#);

/// Where a target comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Origin {
    Published,
    Reference,
    Exact,
}

const ORIGINS: [(Origin, &str); 3] = [
    (Origin::Published, "published"),
    (Origin::Reference, "reference"),
    (Origin::Exact, "exact"),
];

/// An expression at one point.
#[derive(Clone)]
pub(crate) struct Operand {
    pub point: usize,
    pub formula: Formula,
    pub text: String,
}

#[derive(Default)]
pub(crate) struct Tolerance {
    pub relative: f64,
    pub absolute: f64,
    pub text: String,
}

pub(crate) enum Target {
    Near(Operand, Tolerance),
    /// `Between` holds its ends, and `Above` and `Below` do not.
    Within(Option<Operand>, Option<Operand>),
    Order {
        is_rising: bool,
        measures: Vec<Operand>,
    },
}

/// One line of `synecs verify`.
pub(crate) struct Check {
    pub name: String,
    /// What is judged; for an ordering, at its first point.
    pub measure: Operand,
    pub targets: Vec<(Origin, Target)>,
    pub claim: String,
    pub differs: Option<String>,
    pub source: String,
}

impl Operand {
    /// Reads an expression of a point's measures and params.
    pub fn read(value: Value<'_>, point: usize, points: &[Point]) -> Option<Self> {
        let (node, at) = (value.node()?, &points[point]);
        let formula = at.read(value.reader(), node, value.label(), |value| {
            at.scene.measures.formula(value, None)
        })?;
        let (Kind::Text(text) | Kind::Number(text)) = &node.kind else {
            return None;
        };
        Some(Self {
            point,
            formula,
            text: text.clone(),
        })
    }

    /// Reads an operand that is a number, of this dimension if one is given.
    pub fn number(
        value: Value<'_>,
        point: usize,
        points: &[Point],
        dim: Option<Dim>,
    ) -> Option<Self> {
        let operand = Self::read(value, point, points)?;
        let (shape, is_zero) = (
            &operand.formula.shape,
            operand.formula.constant() == Some(0.0),
        );
        match dim {
            _ if shape.along.is_some() => value.fail_with(
                Diagnostic::error("this is a curve, but a number is needed")
                    .help("a measure such as `At` or `Average` reads one off it"),
            ),
            Some(dim) if dim != shape.dim && !(is_zero && shape.dim == Dim::NONE) => {
                value.fail(format!(
                    "the measure is {}, but this is {}",
                    dim.noun(),
                    shape.dim.noun()
                ))
            }
            _ => Some(operand),
        }
    }
}

/// What a field holds for each of the chosen points. With `is_row`, a list has an item for each.
fn spread<'a>(
    value: Option<Value<'a>>,
    is_row: bool,
    chosen: &[usize],
    points: &[Point],
) -> Option<Vec<Option<Value<'a>>>> {
    let Some(value) = value else {
        return Some(vec![None; chosen.len()]);
    };
    match &value.node()?.kind {
        Kind::List(items) if is_row && items.len() != chosen.len() => {
            let labels: Vec<_> = chosen
                .iter()
                .take(12)
                .map(|&point| format!("`{}`", points[point].label))
                .collect();
            let error = Diagnostic::error(format!(
                "this lists {} values, but the number of points is {}",
                items.len(),
                chosen.len()
            ));
            value.fail_with(error.help(format!(
                "the points are, in this order: {}",
                labels.join(", ")
            )))
        }
        Kind::List(_) if is_row => Some(
            value
                .list()?
                .into_iter()
                .map(|item| {
                    Some(item).filter(|item| item.node().and_then(Node::name) != Some("None"))
                })
                .collect(),
        ),
        Kind::Map(_) => {
            let mut row = vec![None; chosen.len()];
            for (key, item) in value.map()? {
                let named = select::by_text(&key.name, &key.span, value.reader(), points)?;
                let mut slots = row
                    .iter_mut()
                    .zip(chosen)
                    .filter(|(_, point)| named.contains(point))
                    .peekable();
                if slots.peek().is_none() {
                    return value.fail_with(
                        Diagnostic::error("none of these points is among those of `at`")
                            .at(&key.span),
                    );
                }
                if let Some((_, &point)) =
                    slots.find_map(|(slot, point)| slot.replace(item).map(|old| (old, point)))
                {
                    return value.fail_with(
                        Diagnostic::error(format!(
                            "this map names the point `{}` twice",
                            points[point].label
                        ))
                        .at(&key.span),
                    );
                }
            }
            Some(row)
        }
        _ => Some(vec![Some(value); chosen.len()]),
    }
}

impl Tolerance {
    fn read(value: Value<'_>, dim: Dim, point: &Point) -> Option<Self> {
        let (mut tolerance, mut texts) = (Self::default(), Vec::new());
        for item in value.one_or_many() {
            let node = item.node()?;
            if let Some(percent) = node
                .as_text()
                .and_then(|text| text.trim().strip_suffix('%'))
            {
                let percent = percent
                    .trim()
                    .parse::<f64>()
                    .ok()
                    .filter(|percent| percent.is_finite() && *percent >= 0.0);
                tolerance.relative = tolerance.relative.max(
                    percent
                        .or_else(|| item.fail("a relative tolerance is written as in \"15%\""))?
                        / 100.0,
                );
            } else {
                tolerance.absolute = tolerance.absolute.max(point.read(
                    item.reader(),
                    node,
                    "tolerance",
                    |value| value.non_negative().quantity(dim),
                )?);
            }
            texts.push(node.as_text().map_or_else(|| node.to_ron(), String::from));
        }
        Some(Self {
            text: texts.join(" or "),
            ..tolerance
        })
    }
}

fn is_order(value: &Value<'_>) -> bool {
    matches!(
        value.node().and_then(Node::name),
        Some("Rising" | "Falling")
    )
}

fn read_target(
    value: Value<'_>,
    tolerance: Option<Value<'_>>,
    measure: &Operand,
    points: &[Point],
) -> Option<Target> {
    let dim = measure.formula.shape.dim;
    let operand = |value| Operand::number(value, measure.point, points, Some(dim));
    if value.node()?.name().is_none() {
        let operand = operand(value)?;
        let tolerance =
            tolerance.or_else(|| value.fail("a value needs a `tolerance`, such as \"10%\""))?;
        return Some(Target::Near(
            operand,
            Tolerance::read(tolerance, dim, &points[measure.point])?,
        ));
    }
    Some(match value.variant(&["Above", "Below", "Between"])? {
        0 => Target::Within(Some(operand(value.tuple(1)?[0])?), None),
        1 => Target::Within(None, Some(operand(value.tuple(1)?[0])?)),
        _ => {
            let ends = value.tuple(2)?;
            let (low, high) = (operand(ends[0])?, operand(ends[1])?);
            if low
                .formula
                .constant()
                .zip(high.formula.constant())
                .is_some_and(|(low, high)| low > high)
            {
                return value.fail("`Between` takes the lower end first");
            }
            Target::Within(Some(low), Some(high))
        }
    })
}

fn read_order(
    value: Value<'_>,
    measure: Value<'_>,
    chosen: &[usize],
    points: &[Point],
) -> Option<Target> {
    let mut order = chosen.to_vec();
    if !matches!(value.node()?.kind, Kind::Name(_)) {
        order.clear();
        for item in value.tuple(1)?[0].list()? {
            let mut named = select::all_or(Some(item), points)?;
            named.retain(|point| chosen.contains(point));
            if named.len() != 1 {
                return item.fail(format!(
                    "this must name one of the expectation's points, but it names {}",
                    named.len()
                ));
            }
            order.extend(named);
        }
    }
    if order.len() < 2 {
        return value.fail_with(
            Diagnostic::error("an ordering needs two points or more")
                .help("to order two measures, use `Above` or `Below`"),
        );
    }
    let measures = order
        .into_iter()
        .map(|point| Operand::number(measure, point, points, None))
        .collect::<Option<_>>()?;
    Some(Target::Order {
        is_rising: value.node()?.name() == Some("Rising"),
        measures,
    })
}

fn check(
    fields: &Fields<'_>,
    name: String,
    measure: Operand,
    targets: Vec<(Origin, Target)>,
    differs: Option<Value<'_>>,
) -> Option<Check> {
    let text = |name| {
        fields
            .optional(name)
            .map_or(Some(""), Value::text)
            .map(String::from)
    };
    let (claim, source) = (text("claim")?, text("source")?);
    let has = |published: bool| {
        targets
            .iter()
            .any(|(origin, _)| (*origin == Origin::Published) == published)
    };
    let differs = match differs.filter(|_| has(true) || !claim.is_empty()) {
        Some(reason) if !has(false) => return reason.fail(
            "a known difference needs a `reference` or `exact` target, to which it is still held",
        ),
        Some(reason) if reason.text()?.trim().is_empty() => {
            return reason.fail("a known difference needs a reason");
        }
        Some(reason) => Some(reason.text()?.into()),
        None => None,
    };
    Some(Check {
        name,
        measure,
        targets,
        claim,
        differs,
        source,
    })
}

fn placed(name: &str, label: &str) -> String {
    if label.is_empty() {
        name.into()
    } else {
        format!("{name} [{label}]")
    }
}

/// Reads an expectation, as a check of each of its points and one of their order.
pub(crate) fn read(name: &str, value: Value<'_>, points: &[Point]) -> Option<Vec<Check>> {
    let fields = value.fields(&EXPECTATION_DOC)?;
    let (chosen, written) = (
        select::all_or(fields.optional("at"), points)?,
        fields.get("measure"),
    );
    let (mut rows, mut orders, mut checks) = (Vec::new(), Vec::new(), Vec::new());
    let row = |value, is_row| spread(value, is_row, &chosen, points);
    for (origin, field) in ORIGINS {
        let own = fields
            .optional("published_tolerance")
            .filter(|_| origin == Origin::Published);
        match fields.optional(field) {
            Some(order) if is_order(&order) => {
                orders.push((origin, read_order(order, written, &chosen, points)?))
            }
            targets => rows.push((
                origin,
                row(targets, true)?,
                row(own.or(fields.optional("tolerance")), false)?,
            )),
        }
    }
    let reasons = row(fields.optional("differs"), false)?;
    for (place, &point) in chosen
        .iter()
        .enumerate()
        .filter(|(place, _)| rows.iter().any(|row| row.1[*place].is_some()))
    {
        let measure = Operand::number(written, point, points, None)?;
        let targets = rows.iter().filter_map(|(origin, targets, tolerances)| {
            Some((*origin, targets[place]?, tolerances[place]))
        });
        let targets = targets
            .map(|(origin, target, tolerance)| {
                Some((origin, read_target(target, tolerance, &measure, points)?))
            })
            .collect::<Option<_>>()?;
        let name = placed(name, &points[point].label);
        checks.push(check(&fields, name, measure, targets, reasons[place])?);
    }
    if let Some((_, Target::Order { measures, .. })) = orders.first() {
        let is_shared = |coordinate: &&_| {
            measures
                .iter()
                .all(|measure| points[measure.point].place.contains(coordinate))
        };
        let name = placed(
            name,
            &super::points::label(points[measures[0].point].place.iter().filter(is_shared)),
        );
        checks.push(check(
            &fields,
            name,
            measures[0].clone(),
            orders,
            reasons.iter().find_map(|reason| *reason),
        )?);
    }
    match fields.optional("differs") {
        _ if checks.is_empty() => {
            value.fail("this expects nothing: it needs `published`, `reference` or `exact`")
        }
        Some(reason) if checks.iter().all(|check| check.differs.is_none()) => {
            reason.fail("there is no `published` value or `claim` to differ from")
        }
        _ => Some(checks),
    }
}
