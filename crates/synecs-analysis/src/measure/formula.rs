//! Expressions of measures and params.

use std::sync::Arc;

use synecs_scene::{Diagnostic, Dim, Expr, Node, Value};

use super::{Abscissa, Datum, Measured, Measures, Shape};

#[derive(Clone, Debug)]
enum Body {
    Alias(usize),
    /// The inputs pair a variable with its measure. The last variable is the place along a curve.
    Expression {
        expr: Expr,
        inputs: Vec<(usize, usize)>,
        variables: usize,
    },
}

/// A measure, or an expression of measures.
#[derive(Clone, Debug)]
pub struct Formula {
    /// What its values are like.
    pub shape: Shape,
    body: Body,
}

/// A trial's value, where a pooled measure has one for all.
pub(super) fn of_trial(column: &[Datum], trial: usize) -> &Datum {
    &column[trial.min(column.len() - 1)]
}

impl Measures {
    pub(super) fn alias(&self, index: usize) -> Formula {
        Formula {
            shape: self.definitions[index].shape.clone(),
            body: Body::Alias(index),
        }
    }

    /// Reads an expression of these measures. With `along`, it may use the place on that curve, as
    /// `t` for a time and as `x` otherwise, even if none of its measures is a curve.
    pub fn formula(&self, value: Value<'_>, along: Option<&Arc<Abscissa>>) -> Option<Formula> {
        let (text, params) = (
            value.node().and_then(Node::as_text).unwrap_or_default(),
            value.reader().params(),
        );
        if let Some((_, index)) = self.names[..self.read]
            .iter()
            .find(|(name, _)| name == text)
        {
            return Some(self.alias((*index)?));
        }
        let words: Vec<_> = text
            .split(|c: char| !(c.is_alphanumeric() || "_.".contains(c)))
            .collect();
        if words.iter().any(|word| self.is_of_faulty_theory(word)) {
            return None;
        }
        for (place, (name, index)) in self
            .names
            .iter()
            .enumerate()
            .filter(|(_, (name, _))| words.contains(&name.as_str()))
        {
            match (place < self.read, params.contains(name)) {
                (true, true) => {
                    let error =
                        Diagnostic::error(format!("`{name}` names both a param and a measure"));
                    return value.fail_with(error.help("rename one of them"));
                }
                (true, false) if index.is_none() => return None,
                (false, false) if synecs_scene::parse_unit(name).is_none() => {
                    return value.fail(format!(
                        "a measure can use only those above it, and `{name}` is not one of them"
                    ));
                }
                _ => {}
            }
        }
        let known: Vec<_> = self
            .names
            .iter()
            .filter_map(|(name, index)| Some((name.as_str(), (*index)?)))
            .collect();
        let mut variables: Vec<_> = known
            .iter()
            .map(|&(name, index)| (name, self.definitions[index].shape.dim))
            .collect();
        let dim = along.map_or(Dim::TIME, |along| along.dim);
        let place = if dim == Dim::TIME { "t" } else { "x" };
        if !params.contains(place) && known.iter().all(|(name, _)| *name != place) {
            variables.push((place, dim));
        }
        let expr = value.any_expression(&variables)?;

        let inputs: Vec<_> = known
            .iter()
            .map(|known| known.1)
            .enumerate()
            .filter(|(variable, _)| expr.uses(*variable))
            .collect();
        let shapes = || inputs.iter().map(|input| &self.definitions[input.1].shape);
        let mut curves = shapes().filter_map(|shape| shape.along.as_ref());
        let mut first = curves.next();
        if curves.any(|other| {
            first.is_some_and(|first| (first.dim, &first.places) != (other.dim, &other.places))
        }) {
            return value.fail(
                "these curves have their values at different places, so they cannot be combined",
            );
        }
        if expr.uses(known.len()) {
            first = first.or(along).filter(|along| along.dim == dim);
            if first.is_none() {
                return value.fail(
                    "`t` is the time along a curve, but none of these measures is a time series",
                );
            }
        }
        let shape = Shape {
            along: first.cloned(),
            is_pooled: shapes().all(|shape| shape.is_pooled),
            ..Shape::number(expr.dim())
        };
        Some(Formula {
            shape,
            body: Body::Expression {
                expr,
                inputs,
                variables: known.len() + 1,
            },
        })
    }
}

impl Formula {
    pub(super) fn alias_of(&self) -> Option<usize> {
        match self.body {
            Body::Alias(index) => Some(index),
            Body::Expression { .. } => None,
        }
    }

    /// Its value, if it uses no measure.
    pub fn constant(&self) -> Option<f64> {
        match &self.body {
            Body::Expression { expr, inputs, .. }
                if inputs.is_empty() && self.shape.along.is_none() =>
            {
                Some(expr.eval(&[]))
            }
            _ => None,
        }
    }

    /// Its value in each trial, or its one value if it is pooled.
    pub fn column(&self, measured: &Measured) -> Vec<Datum> {
        let (expr, inputs, variables) = match &self.body {
            Body::Alias(index) => return measured.columns[*index].clone(),
            Body::Expression {
                expr,
                inputs,
                variables,
            } => (expr, inputs, *variables),
        };
        let of_one = |trial| {
            let data = || {
                inputs.iter().map(move |&(variable, index)| {
                    (variable, of_trial(&measured.columns[index], trial))
                })
            };
            let mut lacking = data()
                .map(|(_, datum)| datum)
                .filter(|datum| matches!(datum, Datum::Empty(_) | Datum::Unfinished));
            if let Some(datum) = lacking
                .clone()
                .find(|datum| **datum == Datum::Unfinished)
                .or_else(|| lacking.next())
            {
                return datum.clone();
            }
            let mut row = vec![0.0; variables];
            let mut at = |place: usize, x: f64| {
                row[variables - 1] = x;
                data().try_for_each(|(variable, datum)| {
                    datum.at(place).map(|value| row[variable] = value)
                })?;
                Some(expr.eval(&row)).filter(|value| value.is_finite())
            };
            let Some(along) = &self.shape.along else {
                return Datum::finite(at(0, 0.0).unwrap_or(f64::NAN));
            };
            let lengths = data().filter_map(|(_, datum)| match datum {
                Datum::Curve(values) => Some(values.len()),
                _ => None,
            });
            let places = &along.places[..lengths.fold(along.places.len(), usize::min)];
            Datum::Curve(
                places
                    .iter()
                    .enumerate()
                    .map(|(place, &x)| at(place, x))
                    .collect(),
            )
        };
        (0..if self.shape.is_pooled {
            1
        } else {
            measured.stops.len()
        })
            .map(of_one)
            .collect()
    }
}
