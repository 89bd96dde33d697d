//! Traces that are stored as of the start of an epoch.
//!
//! A trace is stored as the value that it would have had at the start of the present *epoch*. A
//! spike adds `exp(+t / tau)`, and reading multiplies by `exp(-t / tau)`, where `t` counts from
//! that start. Both are one number for all traces. Before they leave the range of `f32`, every
//! trace is brought up to date and a new epoch starts.

use crate::plan::LONGEST_EPOCH;

/// The most time constants in an epoch.
const REACH: f64 = 30.0;
/// Smaller traces become 0 between epochs, before they decay into the slow subnormal numbers.
const NEGLIGIBLE: f32 = 1e-15;

/// The steps in an epoch, for traces none of which is faster than `tau`.
pub fn epoch(tau: f64, dt: f64) -> u64 {
    1 << ((REACH * tau / dt) as u64).clamp(1, LONGEST_EPOCH).ilog2()
}

/// The two factors for each step of an epoch.
#[derive(Default)]
pub struct Decay(Vec<Factors>);

/// The two factors of one step of an epoch.
#[derive(Clone, Copy)]
pub struct Factors {
    /// What a spike adds to a stored trace.
    pub rise: f32,
    /// What turns a stored trace into its present value.
    pub fall: f32,
}

impl Decay {
    /// The factors of a time constant.
    pub fn new(tau: f64, dt: f64, epoch: u64) -> Self {
        // Nothing is left of a trace that is so much faster than a step.
        let per_step = (dt / tau).min(REACH);
        let factors = |step: u64| {
            let rise = libm::exp(per_step * step as f64);
            Factors {
                rise: rise as f32,
                fall: (1.0 / rise) as f32,
            }
        };
        Self((0..=epoch).map(factors).collect())
    }

    /// The factors `elapsed` steps into the epoch.
    #[inline(always)]
    pub fn after(&self, elapsed: u64) -> Factors {
        self.0[elapsed as usize]
    }
}

impl Factors {
    /// Makes the present value of a trace its stored one.
    pub fn rebase(self, trace: &mut f32) {
        *trace *= self.fall;
        *trace = if *trace < NEGLIGIBLE { 0.0 } else { *trace };
    }
}
