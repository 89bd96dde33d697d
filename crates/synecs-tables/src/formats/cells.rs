//! Numbers as the text of a cell.
//!
//! Each function prints at the start of `room`, and gives the length of the text. It may overwrite
//! the bytes after that, up to [`LONGEST_CELL`].

use crate::columns::Clock;

/// The most bytes that printing a cell and its comma takes.
pub(super) const LONGEST_CELL: usize = 40;
const ZEROS: u64 = u64::from_le_bytes([b'0'; 8]);
const EIGHT_DIGITS: u32 = 100_000_000;

/// The digits of a number below 10^8, a byte each, with the first in the lowest byte.
///
/// It splits the number in two, both halves at once, and then all four quarters at once. A product
/// and a shift stand for each division.
#[inline]
fn eight_digits(number: u32) -> u64 {
    let halves = u64::from(number / 10_000) | u64::from(number % 10_000) << 32;
    let hundreds = ((halves * 10_486) >> 20) & 0x0000_007f_0000_007f;
    let quarters = hundreds | (halves - 100 * hundreds) << 16;
    let tens = ((quarters * 103) >> 10) & 0x000f_000f_000f_000f;
    tens | (quarters - 10 * tens) << 8
}

#[inline]
fn put_digits(room: &mut [u8], digits: u64) {
    room[..8].copy_from_slice(&(digits | ZEROS).to_le_bytes());
}

#[inline]
fn put(room: &mut [u8], text: &str) -> usize {
    room[..text.len()].copy_from_slice(text.as_bytes());
    text.len()
}

#[inline]
pub(super) fn whole(room: &mut [u8], number: u32) -> usize {
    if number >= EIGHT_DIGITS {
        return put(room, itoa::Buffer::new().format(number));
    }
    let digits = eight_digits(number);
    let zeros = (digits.trailing_zeros() / 8).min(7);
    put_digits(room, digits >> (8 * zeros));
    8 - zeros as usize
}

/// Prints the shortest text that reads back as `value`.
#[inline]
pub(super) fn real(room: &mut [u8], value: impl ryu::Float) -> usize {
    put(room, ryu::Buffer::new().format(value))
}

/// Prints a time in ms, without zeros at the end of its fraction.
#[inline]
pub(super) fn time(room: &mut [u8], clock: Clock, steps: u64) -> usize {
    let Some((number, places)) = clock.decimal(steps) else {
        return real(room, clock.ms(steps));
    };
    let (Ok(number), ..=8) = (u32::try_from(number), places) else {
        return long_time(room, number, places as usize);
    };
    let one = 10u32.pow(places);
    let length = whole(room, number / one);
    if number.is_multiple_of(one) {
        return length;
    }
    let fraction = eight_digits(number % one) >> (8 * (8 - places));
    room[length] = b'.';
    put_digits(&mut room[length + 1..], fraction);
    length + 9 - fraction.leading_zeros() as usize / 8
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
