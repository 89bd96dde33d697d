//! Recognises the closed forms for which a rule has a fast path.

use super::term::{Binary, Term, Unary};

/// The form of an expression in one variable, `w`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    /// It does not depend on `w`.
    Constant(f64),
    /// `offset + slope * w`
    Linear {
        /// The value at 0.
        offset: f64,
        /// The change for each unit of `w`.
        slope: f64,
    },
    /// `scale * (slope * (w - root))^exponent`
    Power {
        /// The factor.
        scale: f64,
        /// +1 or -1.
        slope: f64,
        /// Where the base is 0.
        root: f64,
        /// The exponent.
        exponent: f64,
    },
    /// Anything else.
    General,
}

pub(super) fn shape(term: &Term) -> Shape {
    let finite = |numbers: &[f64]| numbers.iter().all(|number| number.is_finite());
    match form(term) {
        Some(Form::Constant(value)) => Shape::Constant(value),
        Some(Form::Line(line)) if finite(&[line.offset, line.slope()]) => Shape::Linear {
            offset: line.offset,
            slope: line.slope(),
        },
        Some(Form::Power(Power {
            scale,
            slope,
            root,
            exponent,
        })) if finite(&[scale, root, exponent]) => Shape::Power {
            scale,
            slope,
            root,
            exponent,
        },
        _ => Shape::General,
    }
}

#[derive(Clone, Copy)]
enum Form {
    Constant(f64),
    Line(Line),
    Power(Power),
}

/// The slope is kept as a fraction and the root beside the offset, so that the root of
/// `1 - w / w_max` is exactly `w_max`: one bit less would make a power of it NaN at the bound.
#[derive(Clone, Copy)]
struct Line {
    offset: f64,
    rise: f64,
    run: f64,
    root: f64,
}

#[derive(Clone, Copy)]
struct Power {
    scale: f64,
    slope: f64,
    root: f64,
    exponent: f64,
}

impl Line {
    fn slope(self) -> f64 {
        self.rise / self.run
    }

    fn through(offset: f64, slope: f64) -> Form {
        match slope {
            0.0 => Form::Constant(offset),
            _ => Form::Line(Self {
                offset,
                rise: slope,
                run: 1.0,
                root: 0.0 - offset / slope,
            }),
        }
    }
}

fn form(term: &Term) -> Option<Form> {
    match term {
        Term::Constant(value) => Some(Form::Constant(*value)),
        Term::Variable(0) => Some(Line::through(0.0, 1.0)),
        Term::Unary(Unary::Negate, x) => Some(form(x)?.scaled(-1.0, 1.0)),
        Term::Unary(Unary::Sqrt, x) => form(x)?.raised(0.5),
        Term::Binary(operation, terms) => combine(*operation, form(&terms[0])?, form(&terms[1])?),
        _ => None,
    }
}

fn combine(operation: Binary, a: Form, b: Form) -> Option<Form> {
    match (operation, b) {
        (Binary::Add, _) => a.plus(b),
        (Binary::Subtract, _) => a.plus(b.scaled(-1.0, 1.0)),
        (Binary::Multiply, _) => a.times(b),
        (Binary::Divide, Form::Constant(divisor)) => Some(a.scaled(1.0, divisor)),
        (Binary::Divide, _) => a.times(b.raised(-1.0)?),
        (Binary::Power, Form::Constant(exponent)) => a.raised(exponent),
        _ => None,
    }
}

impl Form {
    fn scaled(self, factor: f64, divisor: f64) -> Self {
        match self {
            Self::Constant(value) => Self::Constant(value * factor / divisor),
            _ if factor == 0.0 => Self::Constant(0.0),
            Self::Line(line) => Self::Line(Line {
                offset: line.offset * factor / divisor,
                rise: line.rise * factor,
                run: line.run * divisor,
                ..line
            }),
            Self::Power(power) => Self::Power(Power {
                scale: power.scale * factor / divisor,
                ..power
            }),
        }
    }

    fn plus(self, other: Self) -> Option<Self> {
        match (self, other) {
            (Self::Constant(a), Self::Constant(b)) => Some(Self::Constant(a + b)),
            (Self::Constant(0.0), form) | (form, Self::Constant(0.0)) => Some(form),
            (Self::Constant(c), Self::Line(line)) | (Self::Line(line), Self::Constant(c)) => {
                Some(Self::Line(Line {
                    offset: line.offset + c,
                    root: line.root - c * line.run / line.rise,
                    ..line
                }))
            }
            (Self::Line(a), Self::Line(b)) => {
                Some(Line::through(a.offset + b.offset, a.slope() + b.slope()))
            }
            _ => None,
        }
    }

    fn times(self, other: Self) -> Option<Self> {
        if let (Self::Constant(factor), form) | (form, Self::Constant(factor)) = (self, other) {
            return Some(form.scaled(factor, 1.0));
        }
        let (a, b) = (self.as_power()?, other.as_power()?);
        let same_base = a.root == b.root && a.slope == b.slope;
        same_base.then_some(Self::Power(Power {
            scale: a.scale * b.scale,
            exponent: a.exponent + b.exponent,
            ..a
        }))
    }

    fn raised(self, exponent: f64) -> Option<Self> {
        match (self, exponent) {
            (Self::Constant(base), _) => Some(Self::Constant(libm::pow(base, exponent))),
            (_, 0.0) => Some(Self::Constant(1.0)),
            (_, 1.0) => Some(self),
            // An even power forgets the base's sign: `sqrt(w^2)` is not `w`.
            (Self::Power(power), _) if power.exponent % 2.0 == 0.0 && exponent.fract() != 0.0 => {
                None
            }
            _ => {
                let power = self.as_power().filter(|power| power.scale.is_normal())?;
                Some(Self::Power(Power {
                    scale: libm::pow(power.scale, exponent),
                    exponent: power.exponent * exponent,
                    ..power
                }))
            }
        }
    }

    fn as_power(self) -> Option<Power> {
        match self {
            Self::Constant(_) => None,
            Self::Line(line) => Some(Power {
                scale: line.slope().abs(),
                slope: line.slope().signum(),
                root: line.root,
                exponent: 1.0,
            }),
            Self::Power(power) => Some(power),
        }
    }
}
