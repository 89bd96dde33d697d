//! The vector generator: Threefry-4x32 (Salmon, Moraes, Dror & Shaw 2011), on sixteen counters.

use fearless_simd::prelude::*;
use fearless_simd::u32x16;

/// Turns sixteen counters of four words into 64 random words. Twelve rounds are the fewest with
/// which the authors found it to pass all of TestU01's BigCrush.
#[inline(always)]
pub fn threefry<S: Simd>(key: &[u32; 4], counters: [u32x16<S>; 4]) -> [u32x16<S>; 4] {
    rounds::<S, 3>(key, counters)
}

#[inline(always)]
fn rounds<S: Simd, const FOURS: u32>(key: &[u32; 4], counters: [u32x16<S>; 4]) -> [u32x16<S>; 4] {
    let keys = [
        key[0],
        key[1],
        key[2],
        key[3],
        0x1BD1_1BDA ^ key[0] ^ key[1] ^ key[2] ^ key[3],
    ];
    let [mut a, mut b, mut c, mut d] = counters;
    macro_rules! inject {
        ($count:literal) => {
            a += keys[$count % 5];
            b += keys[($count + 1) % 5];
            c += keys[($count + 2) % 5];
            d += keys[($count + 3) % 5].wrapping_add($count);
        };
    }
    macro_rules! mix {
        ($sum:ident, $other:ident, $turn:literal) => {
            $sum += $other;
            $other = (($other << $turn) | ($other >> (32 - $turn))) ^ $sum;
        };
    }
    macro_rules! four_rounds {
        ($count:literal: $(($t0:literal, $t1:literal, $t2:literal, $t3:literal)),+) => {
            if FOURS >= $count {
                $(
                    mix!(a, b, $t0);
                    mix!(c, d, $t1);
                    mix!(a, d, $t2);
                    mix!(c, b, $t3);
                )+
                inject!($count);
            }
        };
    }
    inject!(0);
    four_rounds!(1: (10, 26, 11, 21), (13, 27, 23, 5));
    four_rounds!(2: (6, 20, 17, 11), (25, 10, 18, 20));
    four_rounds!(3: (10, 26, 11, 21), (13, 27, 23, 5));
    four_rounds!(4: (6, 20, 17, 11), (25, 10, 18, 20));
    four_rounds!(5: (10, 26, 11, 21), (13, 27, 23, 5));
    [a, b, c, d]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dispatch;
    use crate::simd::Width;

    /// The published answers are for twenty rounds.
    #[test]
    fn gives_the_known_answers() {
        let cases = [
            (0, [0x9c6c_a96a, 0xe17e_ae66, 0xfc10_ecd4, 0x5256_a7d8]),
            (
                u32::MAX,
                [0x2a88_1696, 0x5701_2287, 0xf6c7_446e, 0xa16a_6732],
            ),
        ];
        for width in Width::available() {
            for (word, answer) in cases {
                let found = dispatch!(width, simd => {
                    rounds::<_, 5>(&[word; 4], [u32x16::splat(simd, word); 4]).map(|words| words[7])
                });
                assert_eq!(found, answer);
            }
        }
    }
}
