//! An `f32` as the decimal that it prints as: `0.1_f32` is `0.1`, and not `0.10000000149`.

/// The powers of ten that an `f64` holds exactly.
const POWERS: [f64; 23] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16,
    1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
];
/// Far more than the rounding error of a product below 2^28.
const DOUBT: f64 = 1e-6;

/// The `f64` of the shortest decimal that reads back as `value`, if [`shortest_digits`] finds that.
#[inline]
pub(crate) fn shortest_decimal(value: f32) -> Option<f64> {
    let (digits, places) = shortest_digits(value)?;
    Some((f64::from(digits) / POWERS[places as usize]).copysign(value.into()))
}

/// The shortest decimal that reads back as `value`, without its sign: a whole number, which may end
/// in zeros, and its decimal places.
///
/// It gives `None` for the few values that only a printer can settle: those below 1e-15 or above
/// 1e7, fractions that are powers of two, and those midway between two decimals.
///
/// The method is that of Giulietti's Schubfach. Take the fewest decimal places whose last is no
/// larger than the gap between neighbouring `f32`s. At most one decimal with a place fewer reads
/// back as `value`. If none does, the nearest with all those places is the shortest.
#[inline]
pub(crate) fn shortest_digits(value: f32) -> Option<(u32, u32)> {
    let size = f64::from(value.abs());
    if size < 16_777_216.0 && size == f64::from(size as u32) {
        return Some((size as u32, 0));
    }
    let bits = value.abs().to_bits();
    // The gap to the next `f32` is 2^-gap. Below a power of two it is half as wide.
    let gap = 150u32.checked_sub(bits >> 23)?;
    if bits & 0x7f_ffff == 0 {
        return None;
    }
    // 78913 / 2^18 is the logarithm of 2 to base 10.
    let places = ((gap * 78_913) >> 18) + 1;
    let (fine, coarse) = (*POWERS.get(places as usize)?, POWERS[places as usize - 1]);
    let nearest = |scale: f64| {
        let digits = (size * scale + 0.5) as u32;
        (digits, (f64::from(digits) - size * scale).abs())
    };
    let reach = f64::from_bits(u64::from(1022 - gap) << 52) * coarse;
    let ((fewer, far), (digits, distance)) = (nearest(coarse), nearest(fine));
    let is_sure = (far - reach).abs() > DOUBT && distance < 0.5 - DOUBT;
    is_sure.then_some((if far < reach { 10 * fewer } else { digits }, places))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Compares the `f32`s at a stride with both printers, and counts those that are settled.
    fn settled(stride: usize) -> usize {
        let agrees = |value: &f32| {
            shortest_decimal(*value).is_some_and(|decimal| {
                assert_eq!(Ok(decimal), ryu::Buffer::new().format(*value).parse());
                assert_eq!(Ok(decimal), value.to_string().parse());
                assert_eq!(shortest_decimal(-value), Some(-decimal));
                true
            })
        };
        let all = (0..=u32::MAX >> 1).step_by(stride);
        all.map(f32::from_bits).filter(agrees).count()
    }

    #[test]
    fn decimals_are_those_that_are_printed() {
        assert!(settled(4_001) > 145_000);
        assert_eq!(shortest_decimal(0.1), Some(0.1));
        for unsettled in [0.5, 2_097_152.25_f64 as f32, 1e-30, 1e30, f32::NAN] {
            assert_eq!(shortest_decimal(unsettled), None);
        }
    }

    #[test]
    #[ignore = "takes minutes, even when optimised"]
    fn every_decimal_is_the_one_that_is_printed() {
        assert!(settled(1) > 600_000_000);
    }
}
