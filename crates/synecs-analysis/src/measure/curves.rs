//! Numbers that are read off a curve.

use std::sync::Arc;

use synecs_scene::{Dim, Doc, Field, Fields, Quantity};

use super::formula::of_trial;
use super::{Abscissa, Datum, Definition, Formula, Kind, Measured, Scope, Shape};
use crate::moments::Moments;

const OF: Field = Field::required(
    "of",
    "curve",
    "An expression, or a measure written in place.",
);
const FROM: Field = Field::optional("from", "time", "The first time that counts.");
const UNTIL: Field = Field::optional("until", "time", "The last time that counts.");
const RANGE: &[Field] = &[OF, FROM, UNTIL];

pub const KINDS: &[Kind] = &[
    Kind {
        doc: Doc::new("At", "A curve's value at one of its times.")
            .fields(&[
                OF,
                Field::required(
                    "x",
                    "time",
                    "The time, or the place along a curve of something else.",
                ),
            ])
            .example(r#""early": At("total", "5 s")"#),
        read: read_at,
    },
    Kind {
        doc: Doc::new("Average", "The mean of a curve's values.")
            .fields(RANGE)
            .example(r#""late": Average(of: "total", from: "20 s")"#),
        read: |fields, scope| {
            reduce(fields, scope, false, |points| {
                points
                    .iter()
                    .map(|point| point.1)
                    .collect::<Moments>()
                    .mean()
            })
        },
    },
    Kind {
        doc: Doc::new("Lowest", "A curve's lowest value.")
            .fields(RANGE)
            .example(r#""undershoot": Lowest(Trials("strong"))"#),
        read: |fields, scope| {
            reduce(fields, scope, false, |points| {
                Some(extreme(points, -1.0)?.1)
            })
        },
    },
    Kind {
        doc: Doc::new("Highest", "A curve's highest value.")
            .fields(RANGE)
            .example(r#""peak": Highest(of: "output", from: "2 h")"#),
        read: |fields, scope| reduce(fields, scope, false, |points| Some(extreme(points, 1.0)?.1)),
    },
    Kind {
        doc: Doc::new("TimeOfLowest", "When a curve first has its lowest value.")
            .fields(RANGE)
            .example(r#""trough": TimeOfLowest("strong")"#),
        read: |fields, scope| reduce(fields, scope, true, |points| Some(extreme(points, -1.0)?.0)),
    },
    Kind {
        doc: Doc::new("TimeOfHighest", "When a curve first has its highest value.")
            .fields(RANGE)
            .example(r#""peak_time": TimeOfHighest("output")"#),
        read: |fields, scope| reduce(fields, scope, true, |points| Some(extreme(points, 1.0)?.0)),
    },
    Kind {
        doc: Doc::new(
            "TimeTo",
            "How long a curve takes to reach a value, counted from `from` or else from 0.",
        )
        .details(
            "It is the time of the first of the curve's values that does, with no interpolation.",
        )
        .fields(&[
            OF,
            Field::optional("above", "expression", "Waits for this value or more."),
            Field::optional("below", "expression", "Or for this value or less."),
            FROM,
            UNTIL,
        ])
        .example(r#""recovery": TimeTo(of: "output", above: "4 Hz", from: "2 h")"#),
        read: read_time_to,
    },
];

/// The first highest of the points, or with a `sign` of -1 the first lowest.
fn extreme(points: &[(f64, f64)], sign: f64) -> Option<(f64, f64)> {
    points.iter().copied().reduce(|best, point| {
        if sign * point.1 > sign * best.1 {
            point
        } else {
            best
        }
    })
}

/// A curve, between two places.
struct Piece {
    curve: Formula,
    along: Arc<Abscissa>,
    from: Option<f64>,
    places: std::ops::Range<usize>,
}

/// Two places that differ by less than this share are one.
const SLACK: f64 = 1e-12;

impl Piece {
    fn read(fields: &Fields<'_>, scope: &mut Scope<'_>, [from, until]: [&str; 2]) -> Option<Self> {
        let curve = scope.input(fields.get("of"))?;
        let Some(along) = curve.shape.along.clone() else {
            return fields
                .get("of")
                .fail("this is a number, but a curve is needed, such as a measure with `series`");
        };
        let place = |name| {
            fields
                .optional(name)
                .map_or(Some(None), |value| value.quantity(along.dim).map(Some))
        };
        let (from, until) = (place(from)?, place(until)?);
        let start = from.map_or(0, |from| {
            along
                .places
                .partition_point(|&x| x < from - from.abs() * SLACK)
        });
        let end = along
            .places
            .partition_point(|&x| until.is_none_or(|until| x <= until + until.abs() * SLACK));
        Some(Self {
            curve,
            along,
            from,
            places: start..end.max(start),
        })
    }

    /// A number for each trial, from the trial, the points that it has, and whether that is all of them.
    fn map(
        &self,
        measured: &Measured,
        trials: usize,
        value: impl Fn(usize, &[(f64, f64)], bool) -> Datum,
    ) -> Vec<Datum> {
        let column = self.curve.column(measured);
        let of_one = |trial| match of_trial(&column, trial) {
            Datum::Curve(values) => {
                let point = |place: usize| Some((self.along.places[place], (*values.get(place)?)?));
                value(
                    trial,
                    &self.places.clone().filter_map(point).collect::<Vec<_>>(),
                    values.len() >= self.places.end,
                )
            }
            other => other.clone(),
        };
        (0..trials.max(column.len())).map(of_one).collect()
    }

    fn reduced(self, is_place: bool, value: Reduction) -> Definition {
        let dim = if is_place {
            self.along.dim
        } else {
            self.curve.shape.dim
        };
        let shape = Shape {
            is_pooled: self.curve.shape.is_pooled,
            ..Shape::number(dim)
        };
        let of_one = move |_, points: &[(f64, f64)], is_whole| {
            if is_whole {
                Datum::of(value(points).ok_or("the curve has no value there"))
            } else {
                Datum::Unfinished
            }
        };
        Definition::derived(shape, move |measured| self.map(measured, 1, of_one))
    }
}

type Reduction = fn(&[(f64, f64)]) -> Option<f64>;

fn reduce(
    fields: &Fields<'_>,
    scope: &mut Scope<'_>,
    is_place: bool,
    value: Reduction,
) -> Option<Definition> {
    Some(Piece::read(fields, scope, ["from", "until"])?.reduced(is_place, value))
}

fn read_at(fields: &Fields<'_>, scope: &mut Scope<'_>) -> Option<Definition> {
    let piece = Piece::read(fields, scope, ["x", "x"])?;
    let (places, dim) = (&piece.along.places, piece.along.dim);
    match places.get(piece.places.start) {
        _ if !piece.places.is_empty() => {}
        Some(&value) => {
            return fields.get("x").fail(format!(
                "the curve has no value here; its next is at {}",
                Quantity { value, dim }
            ));
        }
        None => fields
            .get("x")
            .warn("this is past the end of the curve, where it has no value"),
    }
    Some(piece.reduced(false, |points| Some(points.first()?.1)))
}

fn read_time_to(fields: &Fields<'_>, scope: &mut Scope<'_>) -> Option<Definition> {
    let piece = Piece::read(fields, scope, ["from", "until"])?;
    let (written, sign) = match (fields.optional("above"), fields.optional("below")) {
        (Some(level), None) => (level, 1.0),
        (None, Some(level)) => (level, -1.0),
        _ => return fields.whole().fail("give one of `above` and `below`"),
    };
    let (level, dim) = (scope.input(written)?, piece.curve.shape.dim);
    let is_zero = level.shape.dim == Dim::NONE && level.constant() == Some(0.0);
    if level.shape.along.is_some() || (level.shape.dim != dim && !is_zero) {
        return written.fail(format!("`{}` must be {}", written.label(), dim.describe()));
    }
    let shape = Shape {
        is_pooled: piece.curve.shape.is_pooled && level.shape.is_pooled,
        ..Shape::number(piece.along.dim)
    };
    Some(Definition::derived(shape, move |measured| {
        let levels = level.column(measured);
        piece.map(measured, levels.len(), |trial, points, is_whole| {
            let Datum::Number(level) = *of_trial(&levels, trial) else {
                return of_trial(&levels, trial).clone();
            };
            match points.iter().find(|point| sign * point.1 >= sign * level) {
                Some(point) => Datum::Number(point.0 - piece.from.unwrap_or(0.0)),
                None if is_whole => Datum::Empty("the curve never reached that value".into()),
                None => Datum::Unfinished,
            }
        })
    }))
}
