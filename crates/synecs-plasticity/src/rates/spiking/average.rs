//! Running averages of spike trains, which stand for their rates.

use bytemuck::{Pod, Zeroable};
use synecs_core::{Arrival, Column, Context, PostSpike, RuleSystem};

use crate::rates::components::KILO;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Average {
    /// In Hz, at the last multiple of `every`.
    pub rate: f64,
    /// The spikes since then.
    spikes: f64,
}

/// Averages the spikes of neurons, or else those that axon branches see.
pub struct Averager {
    pub averages: Column<Average>,
    pub is_of_neurons: bool,
    pub every: u64,
    /// In ms.
    pub window: f64,
}

impl RuleSystem for Averager {
    fn on_pre(&mut self, context: &Context, arrivals: &[Arrival]) {
        let mut averages = context.write(self.averages);
        for arrival in arrivals {
            averages[arrival.branch()].spikes += 1.0;
        }
    }

    fn on_post(&mut self, context: &Context, spike: PostSpike) {
        if self.is_of_neurons {
            context.write(self.averages)[spike.row].spikes += 1.0;
        }
    }

    fn upkeep_every(&self) -> Option<u64> {
        Some(self.every)
    }

    fn upkeep(&mut self, context: &Context) {
        let time = |steps: u64| steps as f64 * context.dt();
        let weight = |steps| libm::expm1(-time(steps) / self.window);
        // Only the time since the start counts, so the averages need not rise from 0.
        let share = weight(self.every) / weight(context.now());
        let per_spike = KILO / time(self.every);
        for Average { rate, spikes } in context.write(self.averages).iter_mut() {
            *rate += share * (std::mem::take(spikes) * per_spike - *rate);
            *rate = if *rate < 1e-100 { 0.0 } else { *rate };
        }
    }
}
