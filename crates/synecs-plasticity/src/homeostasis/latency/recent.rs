//! The times of each neuron's or branch's latest spikes.
//!
//! They lie in blocks, newest first. A time moves on to the older blocks only while it is still
//! within the window, so that usually only the first block is touched.

use std::cell::RefMut;

use synecs_core::{Column, Context};

/// Times are steps modulo 2^32. One that is this old is outside every window, and
/// [`Recent::forget`] must run this often, so that none comes round again.
pub const LONG_AGO: u32 = 1 << 30;

const BLOCK: usize = 8;
type Block = [u32; BLOCK];

pub struct Recent {
    blocks: Vec<Column<Block>>,
}

impl Recent {
    /// Room to tell whether a window holds more than `capacity` spikes.
    pub fn new(capacity: u32, add_column: impl FnMut(usize) -> Column<Block>) -> Self {
        Self {
            blocks: (0..=capacity as usize / BLOCK).map(add_column).collect(),
        }
    }

    /// Makes every time that is at least `age` steps old [`LONG_AGO`].
    pub fn forget(&self, context: &Context, age: u32) {
        let now = context.now() as u32;
        for &column in &self.blocks {
            for time in context.write(column).as_flattened_mut() {
                if now.wrapping_sub(*time) >= age {
                    *time = now.wrapping_sub(LONG_AGO);
                }
            }
        }
    }

    #[inline(always)]
    pub fn borrow<'c>(&'c self, context: &'c Context) -> Times<'c> {
        Times {
            context,
            now: context.now() as u32,
            newest: context.write(self.blocks[0]),
            older: &self.blocks[1..],
        }
    }
}

/// [`Recent`], ready for use in the present step.
pub struct Times<'c> {
    context: &'c Context,
    now: u32,
    newest: RefMut<'c, [Block]>,
    older: &'c [Column<Block>],
}

/// Puts a time first, and gives the one that drops out.
#[inline(always)]
fn shift(block: &mut Block, time: u32) -> u32 {
    let [a, b, c, d, e, f, g, oldest] = *block;
    *block = [time, a, b, c, d, e, f, g];
    oldest
}

impl Times<'_> {
    /// Adds a spike now, and keeps those of the last `window` steps.
    #[inline(always)]
    pub fn push(&mut self, row: usize, window: u32) {
        let dropped = shift(&mut self.newest[row], self.now);
        if self.now.wrapping_sub(dropped) <= window {
            self.push_older(row, dropped);
        }
    }

    #[cold]
    fn push_older(&self, row: usize, mut dropped: u32) {
        for &column in self.older {
            dropped = shift(&mut self.context.write(column)[row], dropped);
        }
    }

    #[inline(always)]
    fn within(&self, block: &Block, window: u32) -> u32 {
        block.iter().fold(0, |count, &time| {
            count + u32::from(self.now.wrapping_sub(time) <= window)
        })
    }

    /// The number of spikes that are at most `window` steps old.
    #[inline(always)]
    pub fn count(&self, row: usize, window: u32) -> u32 {
        let count = self.within(&self.newest[row], window);
        if count < BLOCK as u32 {
            count
        } else {
            count + self.count_older(row, window)
        }
    }

    #[cold]
    fn count_older(&self, row: usize, window: u32) -> u32 {
        self.older
            .iter()
            .map(|&column| self.within(&self.context.read(column)[row], window))
            .sum()
    }
}
