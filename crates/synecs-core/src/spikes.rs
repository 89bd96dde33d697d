//! A population's recent spikes.

/// The most steps that sources fire ahead, and that run between two looks at the periodic systems.
pub(crate) const WINDOW: u64 = 128;

/// The spikes of the last few steps, and for a source those of the next few.
///
/// A spike is a *slot*: the id, plus the population's size for each earlier trial in this world.
/// Within a step, an earlier trial's spikes must come before a later one's.
#[derive(Debug)]
pub struct SpikeLog {
    steps: Vec<Vec<u32>>,
}

impl SpikeLog {
    /// A log that can be read `memory` steps after a spike.
    pub(crate) fn new(memory: u64) -> Self {
        Self {
            steps: vec![Vec::new(); (memory + WINDOW + 1).next_power_of_two() as usize],
        }
    }

    /// The spikes that were fired `ago` steps before `step`.
    #[inline]
    pub(crate) fn before(&self, step: u64, ago: u64) -> &[u32] {
        // Before step 0 this wraps to a place that has not been written yet.
        &self.steps[step.wrapping_sub(ago) as usize & (self.steps.len() - 1)]
    }

    /// The spikes of a step, to add to.
    #[inline]
    pub fn at(&mut self, step: u64) -> &mut Vec<u32> {
        let place = step as usize & (self.steps.len() - 1);
        &mut self.steps[place]
    }
}
