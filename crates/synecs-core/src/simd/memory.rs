//! Scattered reads and writes, with one bounds check for sixteen of them.
#![allow(
    unsafe_code,
    reason = "a check per index would slow the two hottest loops"
)]

use fearless_simd::prelude::*;
use fearless_simd::{f32x4, f32x16, u32x16};

#[inline(always)]
fn check<S: Simd>(simd: S, rows: &[u32; 16], len: usize) {
    let len = u32::try_from(len).unwrap_or(u32::MAX);
    assert!(
        u32x16::from_slice(simd, rows).simd_lt(len).all_true(),
        "a row is out of range"
    );
}

/// Reads the four-number records of sixteen rows, and gives a vector for each of the four.
#[inline(always)]
pub fn gather_records<S: Simd>(simd: S, records: &[[f32; 4]], rows: &[u32; 16]) -> [f32x16<S>; 4] {
    check(simd, rows, records.len());
    macro_rules! record {
        ($lane:expr) => {
            // SAFETY: `check` has found every row in range.
            f32x4::from_slice(simd, unsafe { records.get_unchecked(rows[$lane] as usize) })
        };
    }
    macro_rules! four {
        ($lane:expr) => {
            record!($lane)
                .combine(record!($lane + 1))
                .combine(record!($lane + 2).combine(record!($lane + 3)))
        };
    }
    let (even_low, odd_low) = four!(0).deinterleave(four!(4));
    let (even_high, odd_high) = four!(8).deinterleave(four!(12));
    let (first, third) = even_low.deinterleave(even_high);
    let (second, fourth) = odd_low.deinterleave(odd_high);
    [first, second, third, fourth]
}

/// Adds sixteen values to their rows of `sums`, in order.
#[inline(always)]
pub fn scatter_add<S: Simd>(simd: S, sums: &mut [f32], rows: &[u32; 16], values: &[f32; 16]) {
    check(simd, rows, sums.len());
    for lane in 0..16 {
        // SAFETY: `check` has found every row in range.
        *unsafe { sums.get_unchecked_mut(rows[lane] as usize) } += values[lane];
    }
}

/// Starts to fetch the value at `at` into the cache, if the processor can. `at` may be past the end.
#[inline(always)]
pub fn prefetch<T>(values: &[T], at: usize) {
    let address = values.as_ptr().wrapping_add(at);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has the instruction, and it reads nothing, so any address will do.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    let _ = address;
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dispatch;
    use crate::simd::Width;

    const ROWS: [u32; 16] = [9, 0, 3, 3, 7, 1, 2, 8, 9, 9, 4, 5, 6, 0, 1, 2];

    #[test]
    fn gathers_and_scatters_like_a_loop() {
        let records: Vec<[f32; 4]> = (0..10)
            .map(|row| [0, 1, 2, 3].map(|k| (10 * row + k) as f32))
            .collect();
        for width in Width::available() {
            let found = dispatch!(width, simd => gather_records(simd, &records, &ROWS).map(|v| v.to_array()));
            assert_eq!(
                found,
                [0, 1, 2, 3].map(|k| ROWS.map(|row| records[row as usize][k]))
            );
            let mut sums = [0.0; 10];
            dispatch!(width, simd => scatter_add(simd, &mut sums, &ROWS, &[1.0; 16]));
            assert_eq!(sums, [2.0, 2.0, 2.0, 2.0, 1.0, 1.0, 1.0, 1.0, 1.0, 3.0]);
        }
    }

    #[test]
    #[should_panic(expected = "out of range")]
    fn a_row_past_the_end_is_caught() {
        let width = *Width::available().last().unwrap();
        dispatch!(width, simd => scatter_add(simd, &mut [0.0; 9], &ROWS, &[1.0; 16]));
    }
}
