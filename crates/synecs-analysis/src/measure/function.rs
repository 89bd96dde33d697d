//! A curve that needs no simulation.

use synecs_scene::{Doc, Field, Fields};

use super::window::{LONGEST_CURVE, spaced};
use super::{Abscissa, Datum, Definition, Kind, Scope, Shape};

pub const KINDS: &[Kind] = &[Kind {
    doc: Doc::new(
        "Function",
        "A curve that is given by an expression of `x` and the params.",
    )
    .fields(&[
        Field::required("y", "expression", "Its value at `x`."),
        Field::required("from", "quantity", "The first `x`."),
        Field::required("to", "quantity", "The last."),
        Field::with_default(
            "points",
            "count",
            "201",
            "The number of values, evenly spaced.",
        ),
    ])
    .example(r#""decay": Function(y: "exp(-x / tau)", from: 0, to: "100 ms")"#),
    read,
}];

fn read(fields: &Fields<'_>, _: &mut Scope<'_>) -> Option<Definition> {
    let (to, points) = (
        fields.get("to").any_quantity()?,
        fields.get("points").count()?,
    );
    let (from, y) = (
        fields.get("from").quantity(to.dim)?,
        fields.get("y").any_expression(&[("x", to.dim)])?,
    );
    if to.value <= from {
        return fields.get("to").fail("`to` must be above `from`");
    }
    if !(2..=LONGEST_CURVE).contains(&points) {
        return fields
            .get("points")
            .fail(format!("a curve has from 2 to {LONGEST_CURVE} values"));
    }
    let places = spaced(from, to.value, points, false);
    let values = places
        .iter()
        .map(|&x| Some(y.eval(&[x])).filter(|y| y.is_finite()))
        .collect();
    Some(Definition::known(
        Shape::curve(y.dim(), Abscissa::new("x", to.dim, places)),
        Datum::Curve(values),
    ))
}
