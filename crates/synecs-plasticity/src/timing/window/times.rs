//! The times of the spikes that a learning window can still reach.
//!
//! A row's latest spike is in a small component of its own, so that a row with a single recent
//! spike touches nothing else.

use std::cell::{Ref, RefMut};

use bytemuck::{Pod, Zeroable};
use synecs_core::{Column, Context};

use super::Sums;

const BLOCK: usize = 16;
/// Steps modulo 2^32, the newest first. They are all within reach of the latest spike.
pub type Block = [u32; BLOCK];
const COUNT_BITS: u32 = 12;
pub const MOST_SPIKES: u64 = 1 << 10;

/// The latest spike's step plus one, above the number of earlier spikes that are kept.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub struct Latest(u64);

impl Latest {
    pub fn step(self) -> Option<u64> {
        (self.0 >> COUNT_BITS).checked_sub(1)
    }

    fn earlier(self) -> usize {
        (self.0 % (1 << COUNT_BITS)) as usize
    }

    /// The spike's age, if it is below `reach`.
    #[inline(always)]
    fn age_below(self, now: u64, reach: usize) -> Option<usize> {
        let age = (now + 1).wrapping_sub(self.0 >> COUNT_BITS);
        ((self.0 != 0) & (age < reach as u64)).then_some(age as usize)
    }
}

pub struct SpikeTimes {
    pub latest: Column<Latest>,
    /// Only as many entries count as [`Latest`] says.
    blocks: Vec<Column<Block>>,
    capacity: usize,
}

impl SpikeTimes {
    pub fn new(
        latest: Column<Latest>,
        capacity: usize,
        add_block: impl FnMut(usize) -> Column<Block>,
    ) -> Self {
        Self {
            latest,
            blocks: (0..capacity.div_ceil(BLOCK)).map(add_block).collect(),
            capacity,
        }
    }

    /// A function that notes a row's spike now, and forgets those that are `reach` steps old. It
    /// says whether there was room.
    #[inline(always)]
    pub fn noter<'c>(&'c self, context: &'c Context, reach: usize) -> impl FnMut(usize) -> bool {
        let (mut latest, now): (RefMut<'c, [Latest]>, _) =
            (context.write(self.latest), context.now());
        #[inline(always)]
        move |row| {
            let earlier = match latest[row].age_below(now, reach) {
                None => 0,
                Some(age) => self.shift(context, row, age, latest[row].earlier(), reach),
            };
            latest[row] = Latest((now + 1) << COUNT_BITS | earlier.min(self.capacity - 1) as u64);
            earlier < self.capacity
        }
    }

    /// Puts a spike of this age before a row's `count` earlier ones, and counts those within reach.
    fn shift(
        &self,
        context: &Context,
        row: usize,
        age: usize,
        count: usize,
        reach: usize,
    ) -> usize {
        let now = context.now() as u32;
        let (mut moving, mut kept) = (now.wrapping_sub(age as u32), 0);
        for &block in &self.blocks {
            for place in &mut context.write(block)[row] {
                if kept > count || now.wrapping_sub(moving) as usize >= reach {
                    return kept;
                }
                std::mem::swap(place, &mut moving);
                kept += 1;
            }
        }
        kept
    }

    /// A function that sums a window, given for each age, over a row's spikes, if it reaches any.
    #[inline(always)]
    pub fn pairer<'c>(
        &'c self,
        context: &'c Context,
        window: &'c [f32],
    ) -> impl Fn(usize) -> Option<Sums> {
        let (latest, now): (Ref<'c, [Latest]>, _) = (context.read(self.latest), context.now());
        #[inline(always)]
        move |row| {
            let mut sums = Sums::default().and(window[latest[row].age_below(now, window.len())?]);
            let mut left = latest[row].earlier();
            for &block in &self.blocks {
                if left == 0 {
                    break;
                }
                for &time in &context.read(block)[row][..left.min(BLOCK)] {
                    let age = (now as u32).wrapping_sub(time) as usize;
                    sums = sums.and(window.get(age).copied().unwrap_or(0.0));
                }
                left = left.saturating_sub(BLOCK);
            }
            Some(sums)
        }
    }
}
