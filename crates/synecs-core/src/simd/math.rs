//! Functions beyond arithmetic, built from exact operations so that every width agrees.

use std::f32::consts::{LN_2, LOG2_E, SQRT_2};

use super::Lanes;

/// Evaluates a polynomial whose coefficients are given from the highest power down.
#[inline(always)]
fn polynomial<V: Lanes>(token: V::Token, x: V, coefficients: &[f32]) -> V {
    let mut sum = V::all(token, coefficients[0]);
    for &coefficient in &coefficients[1..] {
        sum = sum * x + V::all(token, coefficient);
    }
    sum
}

/// Two to a power, which is kept from -126 to 127.
#[inline(always)]
fn power_of_two<V: Lanes>(token: V::Token, wanted: V) -> V {
    let (least, most) = (V::all(token, -126.0), V::all(token, 127.0));
    let bounded = V::choose(
        least.below(wanted),
        V::choose(wanted.below(most), wanted, most),
        least,
    );
    // Adding 1.5 * 2^23 leaves no room for a fraction, which rounds to a whole number.
    let shift = V::all(token, 12_582_912.0);
    let whole = (bounded + shift) - shift;
    let series = [
        1.0 / 5040.0,
        1.0 / 720.0,
        1.0 / 120.0,
        1.0 / 24.0,
        1.0 / 6.0,
        0.5,
        1.0,
        1.0,
    ];
    polynomial(token, (bounded - whole) * V::all(token, LN_2), &series) * whole.two_to_the()
}

/// `exp(x)`, to a few parts in a million. It stays from 2^-126 to 2^127, and a NaN gives the first.
#[inline(always)]
pub fn exponential<V: Lanes>(token: V::Token, x: V) -> V {
    power_of_two(token, x * V::all(token, LOG2_E))
}

#[inline(always)]
fn exprel_series<V: Lanes>(token: V::Token, x: V) -> V {
    // (exp(x) - 1) / x, to a part in ten million up to |x| = 0.5.
    let mut sum = V::all(token, 1.0 / 40320.0);
    for factorial in [5040.0, 720.0, 120.0, 24.0, 6.0, 2.0, 1.0] {
        sum = sum * x + V::all(token, 1.0 / factorial);
    }
    sum
}

/// `exp(x)`, to two parts in ten million, which equations need. [`exponential`] is faster.
///
/// It is 0 below -87 and infinite above 88, and keeps a NaN.
#[inline(always)]
pub fn precise_exponential<V: Lanes>(token: V::Token, x: V) -> V {
    let (least, most) = (V::all(token, -87.0), V::all(token, 88.0));
    // Adding 1.5 * 2^23 leaves no room for a fraction, which rounds to a whole number.
    let (bounded, shift) = (x.clip(least, most), V::all(token, 12_582_912.0));
    let twos = (bounded * V::all(token, LOG2_E) + shift) - shift;
    // ln 2 in two parts, the first so short that its product is exact (Cody & Waite 1980).
    let rest = bounded - twos * V::all(token, 355.0 / 512.0) + twos * V::all(token, 2.121_944_4e-4);
    let result = (V::all(token, 1.0) + rest * exprel_series(token, rest)) * twos.two_to_the();
    let result = V::choose(x.below(least), V::all(token, 0.0), result);
    V::choose(most.below(x), V::all(token, f32::INFINITY), result)
}

/// `(exp(x) - 1) / x`, which is 1 at 0.
#[inline(always)]
pub fn exprel<V: Lanes>(token: V::Token, x: V) -> V {
    let far = (precise_exponential(token, x) - V::all(token, 1.0)) / x;
    V::choose(
        (x * x).below(V::all(token, 0.25)),
        exprel_series(token, x),
        far,
    )
}

/// `base` to the power of a positive `exponent`, to a few parts in a million.
///
/// A negative or non-finite base gives NaN. A result below 2^-126 gives that.
#[inline(always)]
pub fn power<V: Lanes>(token: V::Token, base: V, exponent: f32) -> V {
    let (zero, one) = (V::all(token, 0.0), V::all(token, 1.0));
    let (mantissa, twos) = base.decompose();
    let high = V::all(token, SQRT_2).below(mantissa);
    let mantissa = V::choose(high, mantissa * V::all(token, 0.5), mantissa);
    let twos = V::choose(high, twos + one, twos);
    // ln m = 2 atanh s, whose series is short for m near 1.
    let s = (mantissa - one) / (mantissa + one);
    let logarithm = s * polynomial(
        token,
        s * s,
        &[2.0 / 9.0, 2.0 / 7.0, 2.0 / 5.0, 2.0 / 3.0, 2.0],
    );
    let wanted = V::all(token, exponent) * (twos + logarithm * V::all(token, LOG2_E));

    let result = power_of_two(token, wanted);

    let nan = V::all(token, f32::NAN);
    let result = V::choose(base.below(V::all(token, f32::INFINITY)), result, nan);
    let result = V::choose(base.below(V::all(token, f32::MIN_POSITIVE)), zero, result);
    V::choose(base.below(zero), nan, result)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dispatch;
    use crate::simd::{Width, f32x16};

    #[test]
    fn power_matches_libm_with_the_same_bits_at_every_width() {
        let bases: Vec<f32> = (0..1600)
            .map(|i| libm::exp10f(i as f32 / 160.0 - 6.0))
            .collect();
        for exponent in [0.02, 0.4, 1.0, 2.5] {
            let scalar: Vec<f32> = bases
                .iter()
                .map(|&base| power((), base, exponent))
                .collect();
            for (&base, &found) in bases.iter().zip(&scalar) {
                let exact = libm::pow(base.into(), exponent.into());
                assert!(
                    (f64::from(found) / exact - 1.0).abs() < 4e-6,
                    "{base}^{exponent}"
                );
            }
            for width in Width::available() {
                let mut vector = vec![0.0; bases.len()];
                dispatch!(width, simd => for at in (0..bases.len()).step_by(16) {
                    power(simd, f32x16::load(simd, &bases, at), exponent).store(&mut vector, at);
                });
                assert_eq!(vector, scalar, "{}", width.name());
            }
        }
    }

    #[test]
    fn power_at_the_edges() {
        assert_eq!(power((), 0.0f32, 0.4), 0.0);
        assert_eq!(power((), 1.0f32, 0.4), 1.0);
        assert!(
            [-1.0, f32::NAN, f32::INFINITY]
                .iter()
                .all(|&base| power((), base, 0.4).is_nan())
        );
    }
}
