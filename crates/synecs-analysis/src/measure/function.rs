//! A curve that needs no simulation.

use synecs_scene::{Declare, Doc, Expr, Fields, Quantity};

use super::window::{LONGEST_CURVE, spaced};
use super::{Abscissa, Datum, Definition, Kind, Scope, Shape};

#[derive(Declare)]
struct Function {
    /// Its value at `x`.
    #[field(takes = "expression", read = value.any_expression(&[("x", to.dim)]))]
    y: Expr,
    /// The first `x`.
    #[field(dim = to.dim, takes = "quantity")]
    from: f64,
    /// The last.
    #[field(require(to.value > from, "`to` must be above `from`"))]
    to: Quantity,
    /// The number of values, evenly spaced.
    #[field(default = 201)]
    #[field(require(
        (2..=LONGEST_CURVE).contains(&points),
        "a curve has from 2 to {LONGEST_CURVE} values"
    ))]
    points: u64,
}

pub const KINDS: &[Kind] = &[Kind {
    doc: Doc::new(
        "Function",
        "A curve that is given by an expression of `x` and the params.",
    )
    .fields(Function::FIELDS)
    .example(r#""decay": Function(y: "exp(-x / tau)", from: 0, to: "100 ms")"#),
    read,
}];

fn read(fields: &Fields<'_>, _: &mut Scope<'_>) -> Option<Definition> {
    let Function {
        y,
        from,
        to,
        points,
    } = Function::from_fields(fields)?;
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
