//! An amplitude as a function of the weight.

use synecs_core::simd::{Lanes, power};
use synecs_scene::{Dim, Expr, FieldType, Shape, Value};

#[derive(Clone)]
pub enum Amplitude {
    Linear(Line),
    /// `scale * (slope * (w - root))^exponent`. In this form a weight at its bound gives exactly 0.
    Power {
        scale: f32,
        slope: f32,
        root: f32,
        exponent: f32,
    },
    General(Expr),
}

/// `offset + slope * w`
#[derive(Clone, Copy, Default)]
pub struct Line {
    offset: f32,
    slope: f32,
}

impl Line {
    #[inline(always)]
    pub fn at<V: Lanes>(self, token: V::Token, w: V) -> V {
        V::all(token, self.offset) + V::all(token, self.slope) * w
    }
}

impl FieldType for Amplitude {
    const TAKES: &str = "the weight's; may use `w`";

    fn read(value: Value<'_>, weight: Dim) -> Option<Self> {
        let expression = value.expression(&[("w", weight)], weight)?;
        Some(match expression.shape() {
            Shape::Constant(value) => Self::constant(value),
            Shape::Linear { offset, slope } => Self::Linear(Line {
                offset: offset as f32,
                slope: slope as f32,
            }),
            // A whole power is also defined for a negative base, which the vector kernel refuses.
            Shape::Power {
                scale,
                slope,
                root,
                exponent,
            } if exponent > 0.0 && exponent.fract() != 0.0 => Self::Power {
                scale: scale as f32,
                slope: slope as f32,
                root: root as f32,
                exponent: exponent as f32,
            },
            _ => Self::General(expression),
        })
    }
}

impl Amplitude {
    pub fn constant(value: f64) -> Self {
        Self::Linear(Line {
            offset: value as f32,
            slope: 0.0,
        })
    }

    /// Its value, if that does not depend on the weight.
    pub fn value(&self) -> Option<f32> {
        let line = self.line()?;
        (line.slope == 0.0).then_some(line.offset)
    }

    pub fn line(&self) -> Option<Line> {
        if let Self::Linear(line) = self {
            Some(*line)
        } else {
            None
        }
    }

    #[inline(always)]
    pub fn at<V: Lanes>(&self, token: V::Token, w: V) -> V {
        match *self {
            Self::Linear(line) => line.at(token, w),
            Self::Power {
                scale,
                slope,
                root,
                exponent,
            } => {
                V::all(token, scale)
                    * power(
                        token,
                        V::all(token, slope) * (w - V::all(token, root)),
                        exponent,
                    )
            }
            Self::General(ref expression) => w.each(|w| expression.eval(&[w.into()]) as f32),
        }
    }
}
