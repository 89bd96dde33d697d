//! Traces that are stored with the step of their last spike, and so are at rest when all zero.

use bytemuck::{Pod, Zeroable};

use crate::world::{Column, Context};

/// A decay to less than this share counts as complete, so that no product is a slow subnormal number.
const NEGLIGIBLE: f64 = 1e-12;

/// What is left of an exponential decay after any number of steps.
pub struct Fading {
    steps_in_taus: f64,
    /// For up to 255 steps, and for as many times 256.
    tables: Box<[[f32; 256]; 2]>,
}

impl Default for Fading {
    fn default() -> Self {
        Self::new(0.0)
    }
}

fn left_after(taus: f64) -> f32 {
    match libm::exp(-taus) {
        ..NEGLIGIBLE => 0.0,
        left => left as f32,
    }
}

impl Fading {
    fn new(steps_in_taus: f64) -> Self {
        let table =
            |stride: f64| std::array::from_fn(|at| left_after(at as f64 * stride * steps_in_taus));
        Self {
            steps_in_taus,
            tables: Box::new([table(1.0), table(256.0)]),
        }
    }

    /// The share that is left after so many steps.
    #[inline(always)]
    pub fn over(&self, steps: u64) -> f32 {
        let [fine, coarse] = &*self.tables;
        match coarse.get((steps >> 8) as usize) {
            Some(coarse) => coarse * fine[steps as usize & 255],
            None if coarse[255] == 0.0 => 0.0,
            None => left_after(steps as f64 * self.steps_in_taus),
        }
    }

    /// Takes up a time constant. The traces have decayed with the old one until now.
    pub fn retune(&mut self, context: &Context, tau: f64, traces: Column<Trace>) {
        let steps_in_taus = context.dt() / tau;
        if self.steps_in_taus == steps_in_taus {
            return;
        }
        if self.steps_in_taus > 0.0 {
            for trace in &mut *context.write(traces) {
                trace.set(self, context.now(), |value| value);
            }
        }
        *self = Self::new(steps_in_taus);
    }
}

/// A value, and the step at which it was stored.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Trace {
    step: u64,
    value: f32,
    _padding: u32,
}

impl Trace {
    /// Its value at a step, which is not before its last change.
    #[inline(always)]
    pub fn at(&self, fading: &Fading, now: u64) -> f32 {
        self.value * fading.over(now.saturating_sub(self.step))
    }

    /// Its present value, for a reader that has no [`Fading`].
    pub fn present(&self, context: &Context, tau: f64) -> f64 {
        let steps = context.now().saturating_sub(self.step);
        f64::from(self.value) * libm::exp(-(steps as f64) * context.dt() / tau)
    }

    /// Replaces its present value, and gives the one that it had.
    #[inline(always)]
    pub fn set(&mut self, fading: &Fading, now: u64, change: impl FnOnce(f32) -> f32) -> f32 {
        let present = self.at(fading, now);
        *self = Self {
            value: change(present),
            step: now,
            _padding: 0,
        };
        present
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fading_is_exponential_inside_and_beyond_its_tables() {
        let fading = Fading::new(1e-4);
        for steps in [0, 1, 255, 256, 257, 65_535, 65_536, 200_000] {
            let exact = libm::exp(-1e-4 * steps as f64);
            assert!((f64::from(fading.over(steps)) / exact - 1.0).abs() < 2e-7);
        }
        assert_eq!(Fading::new(0.005).over(1 << 40), 0.0);
    }
}
