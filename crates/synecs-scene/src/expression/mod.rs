//! Expressions with units: the language of quantities, rule amplitudes, measures and equations.

mod check;
mod params;
mod parse;
mod shape;
mod term;
mod token;

use std::ops::Range;

pub(crate) use check::Typed;
pub use params::Params;
pub use shape::Shape;
pub use term::{Binary, Term, Unary};
pub use token::{is_name, names};

use crate::{Diagnostic, Dim, Span};

/// A checked expression, with its params folded to numbers.
#[derive(Clone, Debug, PartialEq)]
pub struct Expr {
    term: Term,
    dim: Dim,
}

impl Expr {
    /// The value in base units, given the variables in the order they were declared.
    ///
    /// # Panics
    /// If `variables` lacks one that the expression uses.
    #[inline]
    pub fn eval(&self, variables: &[f64]) -> f64 {
        self.term.eval(variables)
    }

    /// The dimension of the value.
    pub fn dim(&self) -> Dim {
        self.dim
    }

    /// Whether the variable with this index appears.
    pub fn uses(&self, variable: usize) -> bool {
        self.term.uses(variable)
    }

    /// Its tree, for a compiler.
    #[doc(hidden)]
    pub fn term(&self) -> &Term {
        &self.term
    }

    /// The closed form in the first variable, if the expression has one.
    pub fn shape(&self) -> Shape {
        shape::shape(&self.term)
    }
}

/// What the names in an expression stand for. A variable hides a param, and a param a unit.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    pub variables: &'a [(&'a str, Dim)],
    pub params: &'a Params,
    /// Whether it may draw random numbers and take sums.
    pub is_equation: bool,
}

impl Scope<'_> {
    pub fn compile(self, text: &str) -> Result<Typed, Fault> {
        parse::parse(text, self)
    }
}

/// Why an expression has no value.
pub(crate) enum Fault {
    /// An error at these bytes of the expression.
    At(Range<usize>, Diagnostic),
    /// It uses a param whose own error has been reported.
    BrokenParam,
}

impl Fault {
    fn new(range: &Range<usize>, message: impl Into<String>) -> Self {
        Self::At(range.clone(), Diagnostic::error(message))
    }

    /// The error, underlined inside the `literal` that spells `text`.
    pub fn placed(self, literal: &Span, text: &str) -> Option<Diagnostic> {
        match self {
            Self::At(range, diagnostic) => Some(diagnostic.at(&literal.inside(text, range))),
            Self::BrokenParam => None,
        }
    }
}
