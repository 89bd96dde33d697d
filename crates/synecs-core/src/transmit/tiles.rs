//! Counting the spikes that reach each of very many neurons through sparse connections.
//!
//! The neurons are taken a tile at a time. A tile's counts are bytes, which stay in the fastest
//! cache, and a target within it is 16 bits, which halves what is read from memory.

use crate::dispatch;
use crate::simd::{Width, prefetch};

const TILE: usize = 24_576;
/// A power of two above the tile, so that a mask keeps an index in range.
const COUNTS: usize = 32_768;
/// How many spikes ahead their targets are fetched.
const AHEAD: usize = 4;

/// Eight targets within a tile. A last group is filled up with places past the tile.
type Group = [u16; 8];

pub(super) struct Tiles {
    groups: Vec<Group>,
    /// Where each tile of each row starts, and where the last ends.
    starts: Vec<u32>,
    tiles: usize,
    counts: Box<[u8; COUNTS]>,
}

impl Tiles {
    /// Whether the targets' input is too large for the fastest cache, and a spike has enough of
    /// them in each tile.
    pub fn suit(targets: usize, density: f64) -> bool {
        targets >= 16_384 && density * TILE as f64 >= 24.0
    }

    /// Indexes each row's targets, which rise.
    pub fn new(rows: impl Iterator<Item = impl Iterator<Item = usize>>, targets: usize) -> Self {
        let (mut groups, mut starts, tiles) = (Vec::new(), vec![0], targets.div_ceil(TILE));
        for row in rows {
            let mut row = row.peekable();
            for first in (0..targets).step_by(TILE) {
                while row.peek().is_some_and(|&target| target < first + TILE) {
                    let place = |at| {
                        row.next_if(|&target| target < first + TILE)
                            .map_or(TILE + at, |target| target - first)
                            as u16
                    };
                    groups.push(std::array::from_fn(place));
                }
                starts.push(groups.len() as u32);
            }
        }
        Self {
            groups,
            starts,
            tiles,
            counts: Box::new([0; COUNTS]),
        }
    }

    /// Adds `weight` to `input` for each target of each of at most 255 rows.
    pub fn add(&mut self, width: Width, rows: &[usize], weight: f32, input: &mut [f32]) {
        let Self {
            groups,
            starts,
            tiles,
            counts,
        } = self;
        for (tile, input) in input.chunks_mut(TILE).enumerate() {
            let part = |row: usize| {
                starts[row * *tiles + tile] as usize..starts[row * *tiles + tile + 1] as usize
            };
            for (at, &row) in rows.iter().enumerate() {
                rows.get(at + 2 * AHEAD)
                    .into_iter()
                    .for_each(|row| prefetch(starts, row * *tiles + tile));
                let ahead = rows.get(at + AHEAD).map_or(0, |&row| part(row).start);
                for (offset, group) in groups[part(row)].iter().enumerate() {
                    prefetch(groups, ahead + offset);
                    for &target in group {
                        let count = &mut counts[usize::from(target) % COUNTS];
                        *count = count.wrapping_add(1);
                    }
                }
            }
            dispatch!(width, _simd => for (input, count) in input.iter_mut().zip(counts.iter_mut()) {
                *input += f32::from(std::mem::take(count)) * weight;
            });
        }
    }
}
