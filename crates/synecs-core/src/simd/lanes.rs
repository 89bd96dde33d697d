//! Arithmetic that is written once, for a vector and for the single values at its tail.

use std::ops::{Add, Div, Mul, Sub};

use fearless_simd::prelude::*;
use fearless_simd::{f32x4, f32x16, i32x4, i32x16, mask32x4, mask32x16};

const MANTISSA: i32 = (1 << 23) - 1;
const ONE: i32 = 127 << 23;

/// One or more `f32` values that are computed together.
pub trait Lanes:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    /// The number of values.
    const COUNT: usize;
    /// The proof that the processor has the instructions.
    type Token: Copy;
    /// A truth value for each lane.
    type Truth: Copy;

    /// The same value in every lane.
    fn all(token: Self::Token, value: f32) -> Self;
    /// The values from `at` on.
    fn load(token: Self::Token, values: &[f32], at: usize) -> Self;
    /// Overwrites the values from `at` on.
    fn store(self, values: &mut [f32], at: usize);
    /// `self < other`, which is false for NaN.
    fn below(self, other: Self) -> Self::Truth;
    /// `self <= other`, which is false for NaN.
    fn at_most(self, other: Self) -> Self::Truth;
    /// `yes` in the lanes where `truth` holds, and `no` in the others.
    fn choose(truth: Self::Truth, yes: Self, no: Self) -> Self;
    /// The value, kept from `low` to `high`. A NaN stays one.
    #[inline(always)]
    fn clip(self, low: Self, high: Self) -> Self {
        clip_by_choosing(self, low, high)
    }
    /// A bit for each lane, the first lowest.
    fn bits(truth: Self::Truth) -> u32;
    /// The reverse of [`Self::bits`]. Further bits are ignored.
    fn truth(token: Self::Token, bits: u32) -> Self::Truth;
    /// Applies a function to each lane in turn.
    fn each(self, function: impl Fn(f32) -> f32) -> Self;
    /// A positive normal number as its mantissa, from 1 up to 2, and its power of two.
    fn decompose(self) -> (Self, Self);
    /// Two to the power of a whole number from -126 to 127.
    fn two_to_the(self) -> Self;
}

#[inline(always)]
fn clip_by_choosing<V: Lanes>(value: V, low: V, high: V) -> V {
    let value = V::choose(value.below(low), low, value);
    V::choose(high.below(value), high, value)
}

impl Lanes for f32 {
    const COUNT: usize = 1;
    type Token = ();
    type Truth = bool;

    #[inline(always)]
    fn all((): (), value: f32) -> Self {
        value
    }
    #[inline(always)]
    fn load((): (), values: &[f32], at: usize) -> Self {
        values[at]
    }
    #[inline(always)]
    fn store(self, values: &mut [f32], at: usize) {
        values[at] = self;
    }
    #[inline(always)]
    fn below(self, other: Self) -> bool {
        self < other
    }
    #[inline(always)]
    fn at_most(self, other: Self) -> bool {
        self <= other
    }
    #[inline(always)]
    fn choose(truth: bool, yes: Self, no: Self) -> Self {
        if truth { yes } else { no }
    }
    #[inline(always)]
    fn bits(truth: bool) -> u32 {
        truth.into()
    }
    #[inline(always)]
    fn truth((): (), bits: u32) -> bool {
        bits & 1 != 0
    }
    #[inline(always)]
    fn each(self, function: impl Fn(f32) -> f32) -> Self {
        function(self)
    }
    #[inline(always)]
    fn decompose(self) -> (Self, Self) {
        let bits = self.to_bits() as i32;
        (
            Self::from_bits((bits & MANTISSA | ONE) as u32),
            ((bits >> 23) - 127) as f32,
        )
    }
    #[inline(always)]
    fn two_to_the(self) -> Self {
        Self::from_bits(((self as i32 + 127) << 23) as u32)
    }
}

macro_rules! vector_lanes {
    ($floats:ident, $integers:ident, $mask:ident, $count:literal) => {
        impl<S: Simd> Lanes for $floats<S> {
            const COUNT: usize = $count;
            type Token = S;
            type Truth = $mask<S>;

            #[inline(always)]
            fn all(token: S, value: f32) -> Self {
                Self::splat(token, value)
            }
            #[inline(always)]
            fn load(token: S, values: &[f32], at: usize) -> Self {
                Self::from_slice(token, &values[at..at + $count])
            }
            #[inline(always)]
            fn store(self, values: &mut [f32], at: usize) {
                self.store_slice(&mut values[at..at + $count]);
            }
            #[inline(always)]
            fn below(self, other: Self) -> Self::Truth {
                self.simd_lt(other)
            }
            #[inline(always)]
            fn at_most(self, other: Self) -> Self::Truth {
                self.simd_le(other)
            }
            #[inline(always)]
            fn choose(truth: Self::Truth, yes: Self, no: Self) -> Self {
                truth.select(yes, no)
            }
            #[inline(always)]
            fn clip(self, low: Self, high: Self) -> Self {
                // On x86 these two instructions are defined as those two choices. Elsewhere they
                // treat NaN and signed zeros otherwise.
                #[cfg(target_arch = "x86_64")]
                if self.simd.level().as_avx2().is_some() {
                    return high.min(low.max(self));
                }
                clip_by_choosing(self, low, high)
            }
            #[inline(always)]
            fn bits(truth: Self::Truth) -> u32 {
                truth.to_bitmask() as u32
            }
            #[inline(always)]
            fn truth(token: S, bits: u32) -> Self::Truth {
                $mask::from_bitmask(token, u64::from(bits) & ((1 << $count) - 1))
            }
            #[inline(always)]
            fn each(self, function: impl Fn(f32) -> f32) -> Self {
                Self::load_array(self.simd, self.to_array().map(function))
            }
            #[inline(always)]
            fn decompose(self) -> (Self, Self) {
                let bits: $integers<S> = self.bitcast();
                (
                    ((bits & MANTISSA) | ONE).bitcast(),
                    ((bits >> 23) - 127).to_float(),
                )
            }
            #[inline(always)]
            fn two_to_the(self) -> Self {
                ((self.to_int::<$integers<S>>() + 127) << 23).bitcast()
            }
        }
    };
}

vector_lanes!(f32x4, i32x4, mask32x4, 4);
vector_lanes!(f32x16, i32x16, mask32x16, 16);

#[cfg(test)]
mod tests {
    use super::Lanes;
    use crate::dispatch;
    use crate::simd::{Width, f32x16};

    #[test]
    fn clipping_gives_the_same_bits_at_every_width() {
        let mut values = [0.5; 16];
        values[..8].copy_from_slice(&[
            -1.0,
            -0.0,
            0.0,
            1.0,
            2.0,
            f32::NAN,
            f32::INFINITY,
            f32::NEG_INFINITY,
        ]);
        let expected = values.map(|value| value.clamp(0.0, 1.0).to_bits());
        assert_eq!(
            values.map(|value| Lanes::clip(value, 0.0, 1.0).to_bits()),
            expected
        );
        for width in Width::available() {
            let found = dispatch!(width, simd => f32x16::load(simd, &values, 0).clip(f32x16::all(simd, 0.0), f32x16::all(simd, 1.0)).into());
            assert_eq!(
                <[f32; 16]>::map(found, f32::to_bits),
                expected,
                "{}",
                width.name()
            );
        }
    }
}
