//! The Poisson process behind the random sources.
//!
//! Together the trains of a population are one Poisson process, each of whose events falls to one
//! source. Drawing that costs a little per spike and nothing per silent step.

use rand::RngExt;
use rand_distr::Exp1;
use synecs_core::{Draws, Stream};
use synecs_scene::{Distribution, Value};

/// More spikes of one population in one step would take more memory than a network does.
pub(crate) const MOST_SPIKES_PER_STEP: f64 = 4e6;

/// Refuses a rate, in kHz, at which `size` sources would flood a step.
pub(crate) fn check_flood(value: Value<'_>, rate: f64, size: u32) -> Option<()> {
    if rate * f64::from(size) * value.reader().dt() <= MOST_SPIKES_PER_STEP {
        return Some(());
    }
    value.fail("at this rate the population would fire more than 4 million spikes in one step")
}

/// Refuses rates whose mean would flood the engine with spikes.
pub(crate) fn check_rates(value: Value<'_>, rates: &Distribution, size: u32) -> Option<()> {
    check_flood(
        value,
        rates.mean().clamp(rates.lowest(), rates.highest()),
        size,
    )
}

/// One trial's process. Its times count steps and their fractions.
pub struct Events<'a> {
    pub stream: Stream,
    /// When the next event comes.
    pub next: &'a mut f64,
    /// How many draws have been made, which keys the next one.
    pub count: &'a mut u64,
}

impl Events<'_> {
    /// Draws the wait from `now` to the next event, at `rate` events per step. The process has no
    /// memory, so the wait may start afresh whenever the rate changes.
    pub fn restart(self, now: f64, rate: f64) {
        let wait: f64 = self.stream.draws(1, *self.count).sample(Exp1);
        *self.count += 1;
        *self.next = if rate > 0.0 {
            now + wait / rate
        } else {
            f64::INFINITY
        };
    }

    /// Visits each event before `end`, with the whole steps that have passed by then, and its draws.
    #[inline(always)]
    pub fn until(self, end: f64, rate: f64, mut visit: impl FnMut(u64, &mut Draws)) {
        let (mut time, mut count, mean_wait) = (*self.next, *self.count, 1.0 / rate);
        while time < end {
            let mut draws = self.stream.draws(0, count);
            visit(time as i64 as u64, &mut draws);
            time += mean_wait * draws.sample::<f64, _>(Exp1);
            count += 1;
        }
        (*self.next, *self.count) = (time, count);
    }
}

/// Adds the events per step of each source and those before it to `sums`, and gives their total.
pub fn add_up(per_step: impl Iterator<Item = f64>, sums: &mut Vec<f64>) -> f64 {
    let mut total = 0.0;
    sums.extend(per_step.map(|own| {
        total += own;
        total
    }));
    total
}

/// Draws which of `size` sources an event falls to. `sums` are those of [`add_up`], or empty where
/// all sources have the same rate.
#[inline(always)]
pub fn pick(size: u32, sums: &[f64], draws: &mut Draws) -> u32 {
    let Some(total) = sums.last() else {
        return draws.random_range(0..size);
    };
    let place = total * draws.random::<f64>();
    (sums.partition_point(|&sum| sum <= place) as u32).min(size - 1)
}
