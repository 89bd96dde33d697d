//! Theories: numbers and curves that need no simulation.
//!
//! A theory is a [`Doc`] and a function that reads its fields. A scene names
//! one among its `measures`, and each of its predictions is then the measure `name.prediction`.

use synecs_scene::{Dim, Doc, Fields};

use crate::measure::{Abscissa, Datum, Scope, Shape};

/// A kind of theory.
pub struct Theory {
    /// Its documentation, whose details list the predictions.
    pub doc: Doc,
    /// Reads its fields. `None` means that a fault was reported.
    pub read: fn(&Fields<'_>, &Scope<'_>) -> Option<Vec<Prediction>>,
}

/// A number or a curve that a theory gives, in base units.
#[derive(Clone, Debug)]
pub struct Prediction {
    /// Its name within its theory.
    pub name: &'static str,
    /// Its dimension, and the places of a curve.
    pub shape: Shape,
    /// Its value or values.
    pub datum: Datum,
}

impl Prediction {
    /// A number, which is empty if it is NaN or infinite.
    pub fn number(name: &'static str, dim: Dim, value: f64) -> Self {
        Self {
            name,
            shape: Shape::number(dim),
            datum: Datum::finite(value),
        }
    }

    /// A curve, which has a gap where `value` gives NaN or infinity.
    pub fn curve(
        name: &'static str,
        dim: Dim,
        along: &Abscissa,
        mut value: impl FnMut(f64) -> f64,
    ) -> Self {
        let values = along
            .places
            .iter()
            .map(|&x| Some(value(x)).filter(|y| y.is_finite()));
        Self {
            name,
            shape: Shape::curve(dim, along.clone()),
            datum: Datum::Curve(values.collect()),
        }
    }
}
