//! Reads quantities, counts and expressions.

use std::ops::Range;

use super::value::Content;
use super::{ParamUse, Value};
use crate::expression::{self, Fault, Scope, Typed};
use crate::{Diagnostic, Dim, Expr, Kind, Quantity, to_steps};

/// Up to here an `f64` holds every whole number.
pub(crate) const LARGEST_WHOLE: f64 = (1u64 << 53) as f64;

/// The values that a field allows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Limit {
    Any,
    NonNegative,
    Positive,
    Probability,
    PositiveProbability,
}

impl Limit {
    /// What the field must be, if `value` is not that.
    pub fn broken_by(self, value: f64) -> Option<&'static str> {
        match self {
            Self::NonNegative if value < 0.0 => Some("must not be negative"),
            Self::Positive if value <= 0.0 => Some("must be positive"),
            Self::Probability if !(0.0..=1.0).contains(&value) => Some("must be between 0 and 1"),
            Self::PositiveProbability if value <= 0.0 || value > 1.0 => {
                Some("must be above 0 and at most 1")
            }
            _ => None,
        }
    }

    /// Both limits at once.
    fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Any, limit) | (Self::NonNegative, limit) | (limit, Self::NonNegative) => limit,
            _ if self == other => self,
            _ => Self::PositiveProbability,
        }
    }
}

impl Value<'_> {
    /// Requires a value above 0.
    #[must_use]
    pub fn positive(self) -> Self {
        Self {
            limit: self.limit.and(Limit::Positive),
            ..self
        }
    }

    /// Requires 0 or more.
    #[must_use]
    pub fn non_negative(self) -> Self {
        Self {
            limit: self.limit.and(Limit::NonNegative),
            ..self
        }
    }

    /// Requires a value from 0 to 1.
    #[must_use]
    pub fn probability(self) -> Self {
        Self {
            limit: self.limit.and(Limit::Probability),
            ..self
        }
    }

    /// Marks the params that this value uses as changeable by the timeline's `Set`.
    #[must_use]
    pub fn tunable(self) -> Self {
        Self {
            tunable: true,
            ..self
        }
    }

    /// A finite quantity of this dimension, in base units. A zero needs no unit.
    pub fn quantity(self, dim: Dim) -> Option<f64> {
        Some(self.expression(&[], dim)?.eval(&[]))
    }

    /// A finite quantity of whichever dimension.
    pub fn any_quantity(self) -> Option<Quantity> {
        let expr = self.any_expression(&[])?;
        Some(Quantity {
            value: expr.eval(&[]),
            dim: expr.dim(),
        })
    }

    /// A finite number with no unit.
    pub fn number(self) -> Option<f64> {
        self.quantity(Dim::NONE)
    }

    /// A time that is not negative, in whole steps. With [`Value::positive`] it is at least one.
    pub fn steps(self) -> Option<u64> {
        let (time, dt) = (self.non_negative().quantity(Dim::TIME)?, self.reader.dt());
        let in_ms = |value| Quantity {
            value,
            dim: Dim::TIME,
        };
        if time / dt > LARGEST_WHOLE {
            return self.fail(format!(
                "`{}` is too long: {} is more than 2^53 steps of {}",
                self.label,
                in_ms(time),
                in_ms(dt)
            ));
        }
        match to_steps(time, dt) {
            0 if self.limit == Limit::Positive => self.fail(format!(
                "`{}` must be at least one step of {}, but it is {}",
                self.label,
                in_ms(dt),
                in_ms(time)
            )),
            steps => Some(steps),
        }
    }

    /// A whole number that is not negative, bare or as an expression of params.
    pub fn count(self) -> Option<u64> {
        let (Kind::Number(text) | Kind::Text(text)) = &self.present()?.kind else {
            return self.mismatch_text("a whole number");
        };
        self.count_in(text, 0..text.len())
    }

    /// A time in whole steps, as [`Value::steps`] reads it, of which there are at most `most`.
    pub fn steps_up_to(self, most: u64) -> Option<u64> {
        match self.steps()? {
            steps if steps <= most => Some(steps),
            _ => self.fail(format!("`{}` can be at most {most} steps", self.label)),
        }
    }

    /// A whole number from 0 to `most`.
    pub fn count_up_to(self, most: u64) -> Option<u64> {
        match self.count()? {
            count if count <= most => Some(count),
            count => self.fail(format!(
                "`{}` can be at most {most}, but it is {count}",
                self.label
            )),
        }
    }

    /// The count that `text[part]` spells.
    pub(super) fn count_in(self, text: &str, part: Range<usize>) -> Option<u64> {
        let plain = |value| Quantity {
            value,
            dim: Dim::NONE,
        };
        if let Ok(count) = text[part.clone()].parse::<u64>() {
            return self.within_limit(plain(count as f64)).map(|()| count);
        }
        let quantity = self.compile_part(text, part, &[], false)?.quantity()?;
        let whole = quantity.value.round();
        // A product such as `0.07 * 100` misses its whole number by a rounding.
        let slack = (whole.abs() * 8.0 * f64::EPSILON).max(1e-9);
        if quantity.dim != Dim::NONE || (quantity.value - whole).abs() > slack {
            return self.fail(format!(
                "`{}` must be a whole number, but it is {quantity}",
                self.label
            ));
        }
        if whole > LARGEST_WHOLE {
            return self.fail(format!("`{}` is too large: {quantity}", self.label));
        }
        self.non_negative()
            .within_limit(plain(whole))
            .map(|()| whole as u64)
    }

    /// An expression in these variables, whose result has the dimension `result`.
    pub fn expression(self, variables: &[(&str, Dim)], result: Dim) -> Option<Expr> {
        let typed = self.compile(variables, &|| result.describe())?;
        if typed.fits(result) {
            return self.finish(typed, result);
        }
        let error = Diagnostic::error(format!(
            "`{}` must be {}, but this is {}",
            self.label,
            result.describe(),
            typed.dim.noun()
        ));
        self.fail_with(match (typed.quantity(), result.unit()) {
            (Some(number), unit) if number.dim == Dim::NONE && !unit.is_empty() => {
                error.help(format!("give it a unit, as in \"{number} {unit}\""))
            }
            _ => error,
        })
    }

    /// An expression in these variables, of whichever dimension.
    pub fn any_expression(self, variables: &[(&str, Dim)]) -> Option<Expr> {
        let typed = self.compile(variables, &|| {
            "a number, or a quantity in quotes".to_owned()
        })?;
        let dim = typed.dim;
        self.finish(typed, dim)
    }

    fn finish(self, typed: Typed, dim: Dim) -> Option<Expr> {
        if let Some(constant) = typed.quantity() {
            self.within_limit(Quantity { dim, ..constant })?;
        }
        Some(typed.into_expr(dim))
    }

    fn within_limit(self, quantity: Quantity) -> Option<()> {
        match self.limit.broken_by(quantity.value) {
            Some(rule) => self.fail(format!("`{}` {rule}, but it is {quantity}", self.label)),
            None => Some(()),
        }
    }

    fn compile(self, variables: &[(&str, Dim)], expected: &dyn Fn() -> String) -> Option<Typed> {
        match &self.present()?.kind {
            Kind::Text(text) | Kind::Number(text) => {
                self.compile_part(text, 0..text.len(), variables, false)
            }
            Kind::Name(name) if self.reader.params.contains(name) => {
                self.mismatch_text(&expected())
            }
            _ => self.mismatch(&expected()),
        }
    }

    /// Compiles `text[part]`, where `text` is the value's content, and records the params it uses.
    pub(super) fn compile_part(
        self,
        text: &str,
        part: Range<usize>,
        variables: &[(&str, Dim)],
        is_equation: bool,
    ) -> Option<Typed> {
        let params = self.reader.params();
        let place = |range: Range<usize>| match self.content {
            Content::Written(node) => self.place.inside(
                node.as_text().unwrap_or(text),
                part.start + range.start..part.start + range.end,
            ),
            _ => self.span(),
        };
        for (name, range) in expression::names(&text[part.clone()]) {
            if variables.iter().all(|(variable, _)| *variable != name) {
                let uses = params.closure(name).into_iter().map(|param| ParamUse {
                    param: param.to_owned(),
                    tunable: self.tunable,
                    span: place(range.clone()),
                });
                self.reader.uses.borrow_mut().extend(uses);
            }
        }
        match (Scope {
            variables,
            params,
            is_equation,
        })
        .compile(&text[part.clone()])
        {
            Ok(typed) => Some(typed),
            Err(Fault::At(range, error)) => self.fail_with(error.at(&place(range))),
            Err(Fault::BrokenParam) => None,
        }
    }
}
