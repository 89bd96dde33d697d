//! A population's recent spikes.

use std::ops::Range;

/// The most steps that sources fire ahead, and that run between two looks at the periodic systems.
pub(crate) const WINDOW: u64 = 64;

/// A bit for each step of a window, the first lowest.
pub(crate) type Steps = u64;
const _: () = assert!(Steps::BITS as u64 == WINDOW);

/// The spikes of the last few steps, and for a source those of the next few.
///
/// A spike is a *slot*: the id, plus the population's size for each earlier trial in this world.
/// Within a step, an earlier trial's spikes must come before a later one's.
#[derive(Debug)]
pub struct SpikeLog {
    steps: Vec<Vec<u32>>,
    memory: u64,
}

impl SpikeLog {
    /// A log that can be read `memory` steps after a spike.
    pub(crate) fn new(memory: u64) -> Self {
        Self {
            steps: vec![Vec::new(); (memory + WINDOW + 1).next_power_of_two() as usize],
            memory,
        }
    }

    /// Drops every spike, except those of one step.
    pub(crate) fn forget(&mut self, except: Option<u64>) {
        let spared = except.map(|step| step as usize & (self.steps.len() - 1));
        for (place, spikes) in self.steps.iter_mut().enumerate() {
            if Some(place) != spared {
                spikes.clear();
            }
        }
    }

    /// For how many steps a spike can be read.
    pub(crate) fn memory(&self) -> u64 {
        self.memory
    }

    /// The spikes that were fired `ago` steps before `step`.
    #[inline]
    pub(crate) fn before(&self, step: u64, ago: u64) -> &[u32] {
        // Before step 0 this wraps to a place that has not been written yet.
        &self.steps[step.wrapping_sub(ago) as usize & (self.steps.len() - 1)]
    }

    /// Where some steps lie, in at most two pieces.
    fn places(&self, steps: Range<u64>) -> [Range<usize>; 2] {
        let (start, size) = (
            steps.start as usize & (self.steps.len() - 1),
            self.steps.len(),
        );
        let end = start + (steps.end - steps.start) as usize;
        [start..end.min(size), 0..end.saturating_sub(size)]
    }

    /// Makes room for the spikes of a window's steps.
    pub(crate) fn clear(&mut self, steps: Range<u64>) {
        for places in self.places(steps) {
            self.steps[places].iter_mut().for_each(Vec::clear);
        }
    }

    /// Which of a window's steps have a spike.
    pub(crate) fn occupied(&self, steps: Range<u64>) -> Steps {
        let add = |later: Steps, spikes: &Vec<u32>| 2 * later + Steps::from(!spikes.is_empty());
        self.places(steps).into_iter().rfold(0, |later, places| {
            self.steps[places].iter().rfold(later, add)
        })
    }

    /// The spikes of a step, to add to.
    #[inline]
    pub fn at(&mut self, step: u64) -> &mut Vec<u32> {
        let place = step as usize & (self.steps.len() - 1);
        &mut self.steps[place]
    }
}
