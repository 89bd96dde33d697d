//! The machine's functions. Each gives the same bits for one value as for a vector.

use synecs_core::simd::{Lanes, power};
pub use synecs_core::simd::{exprel, precise_exponential as exp};
use synecs_scene::Unary;

use crate::graph::Function;

#[inline(always)]
pub fn min<V: Lanes>(a: V, b: V) -> V {
    V::choose(b.at_most(b), V::choose(b.below(a), b, a), b)
}

#[inline(always)]
pub fn max<V: Lanes>(a: V, b: V) -> V {
    V::choose(b.at_most(b), V::choose(a.below(b), b, a), b)
}

/// Whether a constant exponent is one for the vector kernel, which refuses a negative base.
pub fn is_fractional(exponent: f64) -> bool {
    exponent > 0.0 && (exponent as f32).fract() != 0.0
}

/// A function of single values. Truth values are 1 and 0.
#[inline]
pub fn apply(function: Function, [a, b, c]: [f32; 3]) -> f32 {
    match function {
        Function::Add => a + b,
        Function::Subtract => a - b,
        Function::Multiply => a * b,
        Function::Divide => a / b,
        Function::Power if c != 0.0 => power((), a, b),
        Function::Power => libm::powf(a, b),
        Function::Min => min(a, b),
        Function::Max => max(a, b),
        Function::Select if a != 0.0 => b,
        Function::Select => c,
        Function::Below => f32::from(a < b),
        Function::AtMost => f32::from(a <= b),
        Function::And => f32::from(a != 0.0 && b != 0.0),
        Function::Or => f32::from(a != 0.0 || b != 0.0),
        Function::Not => f32::from(a == 0.0),
        Function::Map(Unary::Exp) => exp((), a),
        Function::Map(Unary::Exprel) => exprel((), a),
        Function::Map(Unary::Sqrt) => a.sqrt(),
        Function::Map(Unary::Abs) => a.abs(),
        Function::Map(other) => other.apply(a.into()) as f32,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_exponentials_match_libm() {
        for x in (-87_000..88_000).map(|at| at as f32 / 1000.0) {
            let relative =
                |found: f32, of: Unary| (f64::from(found) / of.apply(x.into()) - 1.0).abs();
            assert!(relative(exp((), x), Unary::Exp) < 2e-7, "{x}");
            assert!(relative(exprel((), x), Unary::Exprel) < 4e-7, "{x}");
        }
        assert_eq!(
            [-100.0, 0.0, 100.0].map(|x| exp((), x)),
            [0.0, 1.0, f32::INFINITY]
        );
    }

    #[test]
    fn no_function_hides_a_nan() {
        let nan = f32::NAN;
        let results = [
            exp((), nan),
            exprel((), nan),
            min(nan, 1.0),
            min(1.0, nan),
            max(nan, 1.0),
            max(1.0, nan),
        ];
        assert!(results.iter().all(|result| result.is_nan()));
    }
}
