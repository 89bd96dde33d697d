//! Reading a scene's plots.

use synecs_analysis::{Shape, spaced};
use synecs_scene::{Diagnostic, Dim, Fields, Kind, Node, Quantity, Reader, Value};

use super::expect::Operand;
use super::experiment::Point;
use super::plot_docs::PLOT_DOCS;
use super::points::Level;
use super::unit::Unit;
use super::{points, select};

/// The values at which a theory curve is worked out.
const THEORY_POINTS: u64 = 101;

/// An axis as the scene asks for it.
#[derive(Clone)]
pub(crate) struct Scale {
    pub label: String,
    pub dim: Dim,
    pub unit: Option<Unit>,
    pub range: Option<(f64, f64)>,
    pub is_log: bool,
}

/// One line, or one set of bars or dots.
pub(crate) struct Trace {
    pub label: String,
    /// What is drawn at each of its points, and the horizontal place of a number.
    pub values: Vec<(f64, Operand)>,
}

pub(crate) enum Form {
    Numbers,
    Curves,
    Bars(Vec<String>),
    Cumulative,
    /// The horizontal expression of each trace.
    Scatter(Vec<Operand>),
    /// The row of each value of the one trace.
    HeatMap(Vec<f64>, Scale),
}

pub(crate) struct Plot {
    pub name: String,
    pub title: String,
    pub caption: String,
    pub form: Form,
    pub x: Scale,
    pub y: Scale,
    pub traces: Vec<Trace>,
    pub theories: Vec<Trace>,
    pub has_markers: bool,
}

impl Scale {
    fn read(fields: &Fields<'_>, axis: &str, label: &str, dim: Dim) -> Option<Self> {
        let field = |suffix| fields.optional(&format!("{axis}_{suffix}"));
        let unit = |value: Value<'_>| {
            Unit::named(value.text()?, dim)
                .or_else(|| value.fail(format!("this is no unit of {}", dim.noun())))
                .map(Some)
        };
        let range = |value: Value<'_>| {
            let ends = value.tuple(2)?;
            let (low, high) = (ends[0].quantity(dim)?, ends[1].quantity(dim)?);
            if low < high {
                Some(Some((low, high)))
            } else {
                value.fail("the lower end comes first")
            }
        };
        Some(Self {
            label: field("label").map_or(Some(label), Value::text)?.into(),
            dim,
            unit: field("unit").map_or(Some(None), unit)?,
            range: field("range").map_or(Some(None), range)?,
            is_log: fields.get(&format!("log_{axis}")).boolean()?,
        })
    }
}

/// Expressions with their labels.
fn labelled(value: Value<'_>) -> Option<Vec<(&str, Value<'_>)>> {
    let all: Vec<_> = match value.node()?.kind {
        Kind::Map(_) => value
            .map()?
            .into_iter()
            .map(|(key, value)| (key.name.as_str(), value))
            .collect(),
        _ => value
            .one_or_many()
            .into_iter()
            .map(|value| Some((value.text()?, value)))
            .collect::<Option<_>>()?,
    };
    if all.is_empty() {
        value.fail("this lists nothing to draw")
    } else {
        Some(all)
    }
}

fn joined(first: &str, second: &str) -> String {
    [first, second]
        .into_iter()
        .filter(|part| !part.is_empty())
        .collect::<Vec<_>>()
        .join(", ")
}

/// The chosen points of a plot.
struct Chosen<'a> {
    points: &'a [Point],
    indices: Vec<usize>,
}

impl Chosen<'_> {
    /// A point's label, without what all the chosen share and without the axis of the param `x`.
    fn label(&self, index: usize, x: Option<&str>) -> String {
        let place = &self.points[index].place;
        let moving = x.map(|x| {
            place
                .iter()
                .find(|coordinate| coordinate.name == x)
                .map_or("variant", |coordinate| &coordinate.axis)
        });
        points::label_among(
            &self.points[index],
            self.indices.iter().map(|&other| &self.points[other]),
            moving,
        )
    }

    /// A param's value at each of the points.
    fn param(&self, value: Value<'_>) -> Option<Vec<Quantity>> {
        let name = value.text()?;
        let at = |&index: &usize| {
            let params = &self.points[index].scene.params;
            params.get(name).or_else(|| {
                value.fail_with(
                    Diagnostic::error(format!("the scene has no param named `{name}`"))
                        .suggest(name, params.names()),
                )
            })
        };
        self.indices.iter().map(at).collect()
    }

    /// Sorts each expression's values into traces. `place` gives a chosen point's trace and position.
    fn traces(
        &self,
        value: Value<'_>,
        names_one: bool,
        place: &dyn Fn(usize) -> (String, f64),
        read: &dyn Fn(Value<'_>, usize) -> Option<Operand>,
    ) -> Option<Vec<Trace>> {
        let (expressions, mut traces) = (labelled(value)?, Vec::<Trace>::new());
        for (chosen, &index) in self.indices.iter().enumerate() {
            let (group, x) = place(chosen);
            for &(label, expression) in &expressions {
                let is_named = expressions.len() > 1
                    || names_one
                    || matches!(value.node()?.kind, Kind::Map(_));
                let label = joined(if is_named { label } else { "" }, &group);
                if traces.iter().all(|trace| trace.label != label) {
                    traces.push(Trace {
                        label: label.clone(),
                        values: Vec::new(),
                    });
                }
                traces
                    .iter_mut()
                    .find(|trace| trace.label == label)?
                    .values
                    .push((x, read(expression, index)?));
            }
        }
        traces
            .iter_mut()
            .for_each(|trace| trace.values.sort_by(|a, b| a.0.total_cmp(&b.0)));
        Some(traces)
    }

    /// Works out a theory that needs no measure at many values of `param`, between those of its points.
    fn refine(&self, theory: &mut Trace, param: &str, is_log: bool) -> Option<()> {
        let ((from, first), (to, _)) = (theory.values.first()?.clone(), theory.values.last()?);
        let (scene, text) = (&self.points[first.point].scene, |text| {
            Node::synthetic("theory", Kind::Text(text))
        });
        let (dim, expression) = (scene.params.get(param)?.dim, text(first.text.clone()));
        let at = |value| {
            let reader = Reader::new(
                scene
                    .params
                    .with(param, &text(Quantity { value, dim }.to_string()))
                    .ok()?,
                1.0,
            );
            let formula = scene
                .measures
                .formula(reader.value(&expression, "theory"), None)?;
            formula.constant().map(|_| {
                (
                    value,
                    Operand {
                        formula,
                        ..first.clone()
                    },
                )
            })
        };
        // Other params may move with this one, and then only the points themselves are known.
        let is_same = |(x, own): &(f64, Operand)| {
            at(*x).is_some_and(|(_, other)| other.formula.constant() == own.formula.constant())
        };
        if theory.values.iter().all(is_same) {
            theory.values = spaced(from, *to, THEORY_POINTS, is_log && from > 0.0)
                .into_iter()
                .filter_map(at)
                .collect();
        }
        Some(())
    }
}

impl Plot {
    pub fn read(name: &str, value: Value<'_>, points: &[Point]) -> Option<Self> {
        let doc = &PLOT_DOCS[value.variant(&PLOT_DOCS.map(|doc| doc.name))?];
        let fields = value.fields(doc)?;
        let chosen = Chosen {
            points,
            indices: select::all_or(fields.optional("at"), points)?,
        };
        let drawn = fields.get(if doc.name == "HeatMap" { "color" } else { "y" });
        let expressions = labelled(drawn)?;
        let Shape { dim, along, .. } = Operand::read(expressions[0].1, chosen.indices[0], points)?
            .formula
            .shape;
        let along = along.filter(|_| doc.name == "Lines");
        let y_label = if let [(only, _)] = expressions[..] {
            only
        } else {
            ""
        };

        let param = fields.optional("x").filter(|_| doc.name != "Scatter");
        let xs = param.map_or(Some(Vec::new()), |param| chosen.param(param))?;
        let param = param.and_then(Value::text);
        let place = |at: usize| match doc.name {
            "Bars" => (String::new(), at as f64),
            "HeatMap" => (String::new(), 0.0),
            _ => (
                chosen.label(chosen.indices[at], param),
                xs.get(at).map_or(0.0, |x| x.value),
            ),
        };
        let read = |value: Value<'_>, index: usize| {
            let Some(along) = &along else {
                return Operand::number(value, index, points, Some(dim));
            };
            // Beside a curve, an expression may use the places of this point's first.
            let (point, own) = (
                &points[index],
                Operand::read(expressions[0].1, index, points)?,
            );
            let formula = point.read(value.reader(), value.node()?, value.label(), |value| {
                point
                    .scene
                    .measures
                    .formula(value, own.formula.shape.along.as_ref())
            })?;
            if formula.shape.dim != dim
                || formula
                    .shape
                    .along
                    .as_ref()
                    .is_some_and(|other| other.dim != along.dim)
            {
                return value.fail(format!(
                    "the plot shows {} against {}, and this is something else",
                    dim.noun(),
                    along.dim.noun()
                ));
            }
            Some(Operand { formula, ..own })
        };
        let mut traces = chosen.traces(drawn, false, &place, &read)?;
        let mut theories = fields
            .optional("theory")
            .map_or(Some(Vec::new()), |theory| {
                chosen.traces(theory, true, &place, &read)
            })?;

        // One theory is drawn alike at every point, beside the line that it belongs to.
        if let Some([(label, _)]) = fields.optional("theory").and_then(labelled).as_deref() {
            theories
                .iter_mut()
                .for_each(|theory| theory.label = (*label).into());
        }

        let scale = |axis, label, dim| Scale::read(&fields, axis, label, dim);
        let (form, x, y) = match (doc.name, &along, param) {
            ("Lines", Some(along), None) => {
                let (x, mut y) = (
                    scale("x", &along.label, along.dim)?,
                    scale("y", y_label, dim)?,
                );
                // A density is per unit of its horizontal axis.
                if dim * along.dim == Dim::NONE && ![Dim::NONE, Dim::RATE].contains(&dim) {
                    y.unit.get_or_insert_with(|| x.unit().inverse());
                }
                (Form::Curves, Some(x), Some(y))
            }
            ("Lines", None, Some(param)) => {
                let x = scale("x", param, xs[0].dim)?;
                for theory in &mut theories {
                    chosen.refine(theory, param, x.is_log);
                }
                (Form::Numbers, Some(x), scale("y", y_label, dim))
            }
            ("Lines", Some(_), _) => {
                return fields
                    .get("x")
                    .fail("a curve has its own horizontal axis, so it takes no `x`");
            }
            ("Lines", None, _) => {
                return value.fail_with(
                    Diagnostic::error(
                        "this is a number, so it needs a param `x` to be drawn against",
                    )
                    .help("`Bars` compares points without one"),
                );
            }
            ("Bars", ..) => (
                Form::Bars(
                    chosen
                        .indices
                        .iter()
                        .map(|&index| chosen.label(index, None))
                        .collect(),
                ),
                scale("x", "", Dim::NONE),
                scale("y", y_label, dim),
            ),
            ("Cumulative", ..) => (
                Form::Cumulative,
                scale("x", y_label, dim),
                scale("y", "Share of trials", Dim::NONE),
            ),
            ("Scatter", ..) => {
                let across = traces
                    .iter()
                    .map(|trace| {
                        Operand::number(fields.get("x"), trace.values[0].1.point, points, None)
                    })
                    .collect::<Option<Vec<_>>>()?;
                let x = scale("x", &across[0].text, across[0].formula.shape.dim);
                (Form::Scatter(across.clone()), x, scale("y", y_label, dim))
            }
            _ => {
                let (rows, mut cells) = (
                    chosen.param(fields.get("y"))?,
                    std::collections::HashSet::new(),
                );
                if traces.len() > 1
                    || !xs
                        .iter()
                        .zip(&rows)
                        .all(|(x, y)| cells.insert((x.value.to_bits(), y.value.to_bits())))
                {
                    return value.fail_with(
                        Diagnostic::error("several values would share a cell of this map")
                            .help("give one `color`, and choose among the other axes with `at`"),
                    );
                }
                traces[0]
                    .values
                    .iter_mut()
                    .zip(&xs)
                    .for_each(|(cell, x)| cell.0 = x.value);
                let form = Form::HeatMap(
                    rows.iter().map(|row| row.value).collect(),
                    scale("color", y_label, dim)?,
                );
                (
                    form,
                    scale("x", param?, xs[0].dim),
                    scale("y", fields.get("y").text()?, rows[0].dim),
                )
            }
        };
        let text = |name| {
            fields
                .optional(name)
                .map_or(Some(""), Value::text)
                .map(String::from)
        };
        let has_markers = fields
            .optional("markers")
            .map_or(Some(true), Value::boolean)?;
        Some(Self {
            name: name.into(),
            title: text("title")?,
            caption: text("caption")?,
            form,
            x: x?,
            y: y?,
            traces,
            theories,
            has_markers,
        })
    }
}

/// More lines or bars than this cannot be told apart.
const MOST_TRACES: usize = 12;

/// A plot for each measure, for a scene that states none.
pub(crate) fn usual(points: &[Point]) -> Vec<Plot> {
    let mut swept: Vec<_> = points[0]
        .place
        .iter()
        .filter(|coordinate| matches!(coordinate.level, Level::Value(..)))
        .collect();
    swept.dedup_by_key(|coordinate| &coordinate.axis);
    let plot = |(name, formula): (&str, synecs_analysis::Formula)| {
        let node = |kind| Node::synthetic("plots", kind);
        let attempt = |kind: &str, fields: &[(&str, &str)]| {
            let mut plot = node(Kind::Struct {
                name: Some(kind.into()),
                fields: Vec::new(),
            });
            fields
                .iter()
                .for_each(|(field, text)| plot.set(field, node(Kind::Text((*text).into()))));
            let plot = Plot::read(
                name,
                Reader::new(Default::default(), 1.0).value(&plot, name),
                points,
            )?;
            Some(plot).filter(|plot| plot.traces.len() <= MOST_TRACES)
        };
        match &swept[..] {
            _ if formula.shape.along.is_some() => attempt("Lines", &[("y", name)]),
            [] => attempt("Bars", &[("y", name)]).filter(|_| points.len() > 1),
            [x, rest @ ..] => attempt("Lines", &[("x", &x.name), ("y", name)]).or_else(|| {
                attempt(
                    "HeatMap",
                    &[("x", &x.name), ("y", &rest.first()?.name), ("color", name)],
                )
            }),
        }
    };
    points[0].scene.measures.named().filter_map(plot).collect()
}

impl Scale {
    pub fn unit(&self) -> Unit {
        self.unit
            .clone()
            .unwrap_or_else(|| Unit::of_results(self.dim))
    }
}
