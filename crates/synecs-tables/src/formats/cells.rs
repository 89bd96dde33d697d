//! Numbers as the text of a cell.
//!
//! Each function prints at the start of `room`, and gives the length of the text. It may overwrite
//! the bytes after that, up to [`LONGEST_CELL`].

use crate::columns::{Clock, shortest_digits};

/// The most bytes that printing a cell and its comma takes.
pub(super) const LONGEST_CELL: usize = 40;
const ZEROS: u64 = u64::from_le_bytes([b'0'; 8]);
const EIGHT_DIGITS: u32 = 100_000_000;
/// The powers of ten that fit a `u32`.
const TENS: [u32; 10] = [
    1,
    10,
    100,
    1_000,
    10_000,
    100_000,
    1_000_000,
    10_000_000,
    100_000_000,
    1_000_000_000,
];
/// A number of single precision with more decimal places may need an exponent.
const MOST_PLACES: u32 = 12;

/// The digits of each number below 10,000, a byte each, with the first in the lowest byte.
static FOUR_DIGITS: [u32; 10_000] = {
    let (mut all, mut number) = ([0; 10_000], 1);
    while number < all.len() {
        all[number] = all[number / 10] >> 8 | (number as u32 % 10) << 24;
        number += 1;
    }
    all
};

/// The digits of a number below 10^8, a byte each, with the first in the lowest byte.
#[inline]
fn eight_digits(number: u32) -> u64 {
    let four = |half: u32| u64::from(FOUR_DIGITS[half as usize]);
    four(number / 10_000) | four(number % 10_000) << 32
}

#[inline]
fn put(room: &mut [u8], text: &str) -> usize {
    room[..text.len()].copy_from_slice(text.as_bytes());
    text.len()
}

#[inline(always)]
pub(super) fn whole(room: &mut [u8], number: u32) -> usize {
    let digits = match FOUR_DIGITS.get(number as usize) {
        Some(&digits) => u64::from(digits) << 32,
        None if number < EIGHT_DIGITS => eight_digits(number),
        None => return put(room, itoa::Buffer::new().format(number)),
    };
    let zeros = (digits.trailing_zeros() / 8).min(7);
    room[..8].copy_from_slice(&((digits >> (8 * zeros)) | ZEROS).to_le_bytes());
    8 - zeros as usize
}

/// Prints a whole number that has up to 16 decimal places, without zeros at the end of the fraction.
/// Without a fraction, it ends in `no_fraction`.
#[inline(always)]
fn decimal(room: &mut [u8], number: u32, places: u32, no_fraction: &str) -> usize {
    let (before, after) = match TENS.get(places as usize) {
        Some(one) => (number / one, number % one),
        None => (0, number),
    };
    let length = whole(room, before);
    if after == 0 {
        return length + put(&mut room[length..], no_fraction);
    }
    let first = u128::from(FOUR_DIGITS[(after / EIGHT_DIGITS) as usize]) << 32;
    let sixteen = first | u128::from(eight_digits(after % EIGHT_DIGITS)) << 64;
    let fraction = sixteen >> (8 * (16 - places));
    let zeros = u128::from_le_bytes([b'0'; 16]);
    room[length] = b'.';
    room[length + 1..][..16].copy_from_slice(&(fraction | zeros).to_le_bytes());
    length + 17 - fraction.leading_zeros() as usize / 8
}

/// Prints the shortest text that reads back as `value`, as `ryu` does.
#[inline]
pub(super) fn single(room: &mut [u8], value: f32) -> usize {
    let Some((digits, places @ ..=MOST_PLACES)) = shortest_digits(value) else {
        return put(room, ryu::Buffer::new().format(value));
    };
    room[0] = b'-';
    let sign = usize::from(value.is_sign_negative());
    sign + decimal(&mut room[sign..], digits, places, ".0")
}

/// Prints the shortest text that reads back as `value`.
#[inline]
pub(super) fn double(room: &mut [u8], value: f64) -> usize {
    put(room, ryu::Buffer::new().format(value))
}

/// Prints a time in ms, without zeros at the end of its fraction.
#[inline]
pub(super) fn time(room: &mut [u8], clock: Clock, steps: u64) -> usize {
    let Some((number, places)) = clock.decimal(steps) else {
        return double(room, clock.ms(steps));
    };
    match u32::try_from(number) {
        Ok(number) => decimal(room, number, places, ""),
        Err(_) => long_time(room, number, places as usize),
    }
}

fn long_time(room: &mut [u8], number: u128, places: usize) -> usize {
    let mut buffer = itoa::Buffer::new();
    let digits = buffer.format(number);
    let (whole, fraction) = digits.split_at(digits.len().saturating_sub(places));
    let mut length = put(room, if whole.is_empty() { "0" } else { whole });
    if fraction.contains(|digit| digit != '0') {
        length += put(
            &mut room[length..],
            &".000000000000"[..1 + places - fraction.len()],
        );
        length += put(&mut room[length..], fraction.trim_end_matches('0'));
    }
    length
}

#[cfg(test)]
mod tests {
    use super::*;

    fn printed(print: impl FnOnce(&mut [u8]) -> usize) -> String {
        let mut room = [0; LONGEST_CELL - 1];
        let length = print(&mut room);
        str::from_utf8(&room[..length]).unwrap().into()
    }

    #[test]
    fn both_halves_of_a_whole_number_print_right() {
        for number in (0..10_000).flat_map(|half| [half, half * 10_001]) {
            assert_eq!(printed(|room| whole(room, number)), number.to_string());
        }
    }

    #[test]
    fn singles_print_as_ryu_prints_them() {
        let some = (0..=u32::MAX).step_by(9_973).map(f32::from_bits);
        for value in some.chain([0.0, -0.0, 1.0, 0.5, -60.0, 1e-4, 1e-5, 1e-6, 16_777_215.0]) {
            assert_eq!(
                printed(|room| single(room, value)),
                ryu::Buffer::new().format(value)
            );
        }
    }

    #[test]
    fn times_are_exact_as_text_and_as_numbers() {
        for (dt, steps, expected) in [
            (0.1, 0, "0"),
            (0.1, 3, "0.3"),
            (0.1, 36_000_001, "3600000.1"),
            (0.1, 1 << 33, "858993459.2"),
            (0.1, 10 << 33, "8589934592"),
            (0.102, 5, "0.51"),
            (0.102, (1 << 62) + 1, "470391973879593566.31"),
            (0.025, 1, "0.025"),
            (0.001, 10, "0.01"),
            (1e-8, 1_234_567_891, "12.34567891"),
            (1e-12, 30, "0.00000000003"),
            (10.0, 7, "70"),
            (999_999.999, u64::MAX, "18446744055262807541290448.385"),
            (1.0 / 3.0, 3, "1.0"),
        ] {
            let clock = Clock::new(dt);
            assert_eq!(printed(|room| time(room, clock, steps)), expected);
            assert_eq!(Ok(clock.ms(steps)), expected.parse());
        }
    }
}
