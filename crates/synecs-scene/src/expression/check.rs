//! Combines terms and checks their dimensions.

use std::ops::Range;

use super::term::{Binary, Term, Unary};
use super::{Expr, Fault};
use crate::diagnostic::{listed, shortened};
use crate::{Diagnostic, Dim, Quantity};

#[derive(Clone, Copy)]
enum Function {
    Unary(Unary),
    Binary(Binary),
    Clip,
    If,
}

const FUNCTIONS: [(&str, Function); 21] = [
    ("exp", Function::Unary(Unary::Exp)),
    ("exprel", Function::Unary(Unary::Exprel)),
    ("ln", Function::Unary(Unary::Ln)),
    ("log", Function::Unary(Unary::Ln)),
    ("log2", Function::Unary(Unary::Log2)),
    ("log10", Function::Unary(Unary::Log10)),
    ("sqrt", Function::Unary(Unary::Sqrt)),
    ("abs", Function::Unary(Unary::Abs)),
    ("floor", Function::Unary(Unary::Floor)),
    ("ceil", Function::Unary(Unary::Ceil)),
    ("round", Function::Unary(Unary::Round)),
    ("sin", Function::Unary(Unary::Sin)),
    ("cos", Function::Unary(Unary::Cos)),
    ("tan", Function::Unary(Unary::Tan)),
    ("tanh", Function::Unary(Unary::Tanh)),
    ("sign", Function::Unary(Unary::Sign)),
    ("min", Function::Binary(Binary::Min)),
    ("max", Function::Binary(Binary::Max)),
    ("pow", Function::Binary(Binary::Power)),
    ("clip", Function::Clip),
    ("if", Function::If),
];

/// Functions that other languages have, and how to write each. The nearest name would be another function.
const SPELLED_OUT: [(&str, &str); 9] = [
    ("cosh", "(exp(x) + exp(-x)) / 2"),
    ("sinh", "(exp(x) - exp(-x)) / 2"),
    ("asinh", "ln(x + sqrt(x^2 + 1))"),
    ("acosh", "ln(x + sqrt(x^2 - 1))"),
    ("atanh", "ln((1 + x) / (1 - x)) / 2"),
    ("expm1", "x * exprel(x)"),
    ("exp2", "2^x"),
    ("exp10", "10^x"),
    ("log1p", "ln(1 + x)"),
];

/// Adds to the error of an unknown function what is safe to write in its place.
fn with_remedy(error: Diagnostic, name: &str) -> Diagnostic {
    let (known, short) = (
        FUNCTIONS.map(|(name, _)| name),
        name.replacen("arc", "a", 1),
    );
    match SPELLED_OUT.iter().find(|(other, _)| *other == short) {
        Some((_, formula)) => error.help(format!("for `{name}(x)`, write `{formula}`")),
        None if ["asin", "acos", "atan", "atan2", "sinc", "cot", "coth"].contains(&&*short) => {
            error.help(format!("the choices are {}", listed(&known)))
        }
        None => error.suggest(name, known),
    }
}

/// A term with its dimension and its place.
pub(crate) struct Typed {
    pub(super) term: Term,
    pub(super) range: Range<usize>,
    pub dim: Dim,
}

impl Typed {
    pub(super) fn constant(value: f64, dim: Dim, range: Range<usize>) -> Self {
        Self {
            term: Term::Constant(value),
            dim,
            range,
        }
    }

    /// The value, if no variable is involved.
    pub fn quantity(&self) -> Option<Quantity> {
        match self.term {
            Term::Constant(value) => Some(Quantity {
                value,
                dim: self.dim,
            }),
            _ => None,
        }
    }

    /// Whether this can stand for a `dim`. A zero with no unit fits any.
    pub fn fits(&self, dim: Dim) -> bool {
        self.dim == dim || (self.dim == Dim::NONE && self.term == Term::Constant(0.0))
    }

    pub fn into_expr(self, dim: Dim) -> Expr {
        Expr {
            term: self.term,
            dim,
        }
    }

    fn plain(&self, role: &str) -> Result<Dim, Fault> {
        if self.dim == Dim::NONE {
            return Ok(Dim::NONE);
        }
        let error = Diagnostic::error(format!(
            "{role} must be a plain number, but this is {}",
            self.dim.noun()
        ));
        Err(Fault::At(
            self.range.clone(),
            error.help("divide it by a unit, or by a quantity of its kind"),
        ))
    }

    fn common_dim(&self, other: &Self, verb: &str) -> Result<Dim, Fault> {
        match (other.fits(self.dim), self.fits(other.dim)) {
            (true, _) => Ok(self.dim),
            (_, true) => Ok(other.dim),
            _ => Err(Fault::new(
                &(self.range.start..other.range.end),
                format!("cannot {verb} {} and {}", self.dim.noun(), other.dim.noun()),
            )),
        }
    }

    pub(super) fn unary(
        self,
        operation: Unary,
        name: &str,
        range: Range<usize>,
    ) -> Result<Self, Fault> {
        let dim = match operation {
            Unary::Negate | Unary::Abs => self.dim,
            Unary::Sqrt => self.dim.pow(0.5),
            Unary::Sign => Dim::NONE,
            _ => self.plain(&format!("the argument of `{name}`"))?,
        };
        Ok(Self {
            term: Term::unary(operation, self.term),
            dim,
            range,
        })
    }

    pub(super) fn binary(self, operation: Binary, other: Self) -> Result<Self, Fault> {
        let dim = match operation {
            Binary::Add => self.common_dim(&other, "add")?,
            Binary::Subtract => self.common_dim(&other, "subtract")?,
            Binary::Min | Binary::Max => self.common_dim(&other, "compare")?,
            Binary::Multiply => self.dim * other.dim,
            Binary::Divide => self.dim / other.dim,
            Binary::And | Binary::Or => {
                self.plain("a condition").and(other.plain("a condition"))?
            }
            Binary::Power => match (other.plain("an exponent")?, other.quantity()) {
                (_, Some(exponent)) => self.dim.pow(exponent.value),
                (_, None) => self.plain("the base of a power whose exponent varies")?,
            },
            _ => self.common_dim(&other, "compare").map(|_| Dim::NONE)?,
        };
        let range = self.range.start..other.range.end;
        Ok(Self {
            term: Term::binary(operation, self.term, other.term),
            dim,
            range,
        })
    }

    /// Applies the function `name`, which may be one that only equations have.
    pub(super) fn call_in_equation(
        name: &str,
        mut arguments: Vec<Self>,
        range: Range<usize>,
    ) -> Result<Self, Fault> {
        let sum = |term| Term::Sum(Box::new(term));
        let (term, dim) = match (name, &mut arguments[..]) {
            ("rand", []) => (Term::Uniform, Dim::NONE),
            ("randn", []) => (Term::Normal, Dim::NONE),
            ("sum", [x]) => (sum(x.term.clone()), x.dim),
            ("mean", [x]) => {
                let one = Term::Constant(1.0);
                let count = Term::binary(Binary::Max, sum(one.clone()), one);
                (
                    Term::binary(Binary::Divide, sum(x.term.clone()), count),
                    x.dim,
                )
            }
            ("rand" | "randn", _) => {
                return Err(Fault::new(&range, format!("`{name}` takes no arguments")));
            }
            ("sum" | "mean", _) => {
                return Err(Fault::new(&range, format!("`{name}` takes 1 argument")));
            }
            // Both branches stay, so that what an equation depends on cannot change with a param.
            ("if", [condition, then, otherwise])
                if then.quantity().and(otherwise.quantity()).is_none() =>
            {
                let terms = [&*condition, then, otherwise].map(|typed| typed.term.clone());
                let dim = Self::call(name, arguments, range.clone())?.dim;
                (Term::If(Box::new(terms)), dim)
            }
            _ => return Self::call(name, arguments, range),
        };
        Ok(Self { term, range, dim })
    }

    /// Applies the function `name`, whose call covers `range`.
    pub(super) fn call(
        name: &str,
        arguments: Vec<Self>,
        range: Range<usize>,
    ) -> Result<Self, Fault> {
        let Some(&(_, function)) = FUNCTIONS.iter().find(|(known, _)| *known == name) else {
            let error = Diagnostic::error(format!("unknown function `{}`", shortened(name)));
            return Err(Fault::At(
                range.start..range.start + name.len(),
                with_remedy(error, name),
            ));
        };
        let count = arguments.len();
        let wrong_count =
            |expected: &str| Fault::new(&range, format!("`{name}` takes {expected}, not {count}"));
        let result = match function {
            Function::Unary(operation) => {
                let [x] = arguments
                    .try_into()
                    .map_err(|_| wrong_count("1 argument"))?;
                Self::unary(x, operation, name, range.clone())?
            }
            Function::Binary(Binary::Power) => {
                let [base, exponent] = arguments
                    .try_into()
                    .map_err(|_| wrong_count("2 arguments"))?;
                Self::binary(base, Binary::Power, exponent)?
            }
            Function::Binary(operation) => {
                let mut rest = arguments.into_iter();
                let first = rest
                    .next()
                    .filter(|_| count > 1)
                    .ok_or_else(|| wrong_count("2 or more arguments"))?;
                rest.try_fold(first, |a, b| a.binary(operation, b))?
            }
            Function::Clip => {
                let [x, low, high] = arguments
                    .try_into()
                    .map_err(|_| wrong_count("3 arguments (value, low, high)"))?;
                Self::binary(x, Binary::Max, low)?.binary(Binary::Min, high)?
            }
            Function::If => {
                let [condition, then, otherwise]: [Self; 3] = arguments
                    .try_into()
                    .map_err(|_| wrong_count("3 arguments (condition, then, else)"))?;
                condition.plain("a condition")?;
                let dim = then.common_dim(&otherwise, "choose between")?;
                Self {
                    term: Term::choose(condition.term, then.term, otherwise.term),
                    dim,
                    ..condition
                }
            }
        };
        Ok(Self { range, ..result })
    }
}
