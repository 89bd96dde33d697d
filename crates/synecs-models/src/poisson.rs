//! Independent Poisson spike trains.
//!
//! Together the trains of a population are one Poisson process, each of whose events falls to one
//! source. Drawing that costs a little per spike and nothing per silent step.

use std::ops::RangeInclusive;

use rand::RngExt;
use rand_distr::Exp1;
use synecs_core::{
    Column, Context, Model, Neurons, PopulationBuilder, PopulationSystem, Setting, SpikeLog,
    Streams, number_component, read_per_entity,
};
use synecs_scene::{Dim, Distribution, Doc, Field, Fields, Value};

number_component! {
    /// A source's rate, in kHz.
    pub struct FiringRate(f32) as "FiringRate";
}

/// More spikes of one population in one step would take more memory than a network does.
pub(crate) const MOST_SPIKES_PER_STEP: f64 = 4e6;

/// Refuses a rate, in kHz, at which `size` sources would flood a step.
pub(crate) fn check_flood(value: Value<'_>, rate: f64, size: u32) -> Option<()> {
    if rate * f64::from(size) * value.reader().dt() <= MOST_SPIKES_PER_STEP {
        return Some(());
    }
    value.fail("at this rate the population would fire more than 4 million spikes in one step")
}

pub struct Poisson {
    pub(crate) rate: Distribution,
}

impl Model for Poisson {
    const DOC: Doc = Doc::new("Poisson", "Sources that fire independently, at random times.")
        .details("Each step's count is a true Poisson count, so rates above one spike per step are right too.")
        .fields(&[Field::required("rate", "rate, or a distribution", "The mean rate of each source.")])
        .example(r#"Poisson(rate: "10 Hz")"#);
    const IS_SOURCE: bool = true;

    fn read(fields: &Fields<'_>, size: u32) -> Option<Self> {
        let rate = read_per_entity(
            fields.get("rate").tunable().non_negative(),
            Dim::RATE,
            size.into(),
        )?;
        check_flood(
            fields.get("rate"),
            rate.mean().clamp(rate.lowest(), rate.highest()),
            size,
        )?;
        Some(Self { rate })
    }

    fn build(&self, population: &mut PopulationBuilder<'_>) -> impl PopulationSystem {
        Fire {
            setting: population.setting(),
            neurons: population.neurons(),
            rates: population.add_component::<FiringRate>(),
            next_times: population.add_per_trial("next_spike"),
            draw_counts: population.add_per_trial("draws"),
            rate_streams: population.streams("rate"),
            spike_streams: population.streams("spikes"),
            totals: Vec::new(),
            running_sums: Vec::new(),
        }
    }
}

struct Fire {
    setting: Setting<Poisson>,
    neurons: Neurons,
    rates: Column<f32>,
    /// When each trial's next spike comes, in steps and their fractions.
    next_times: Column<f64>,
    draw_counts: Column<u64>,
    rate_streams: Streams,
    spike_streams: Streams,
    /// Each trial's spikes per step.
    totals: Vec<f64>,
    /// Where rates differ: the spikes per step of each source and those before it in its trial.
    running_sums: Vec<f64>,
}

impl PopulationSystem for Fire {
    fn retune(&mut self, context: &Context) {
        let rate = &context.setting(self.setting).rate;
        let mut rates = context.write(self.rates);
        self.neurons.draw(rate, &self.rate_streams, &mut rates);
        let (mut next_times, mut draw_counts) = (
            context.write(self.next_times),
            context.write(self.draw_counts),
        );
        self.totals.clear();
        self.running_sums.clear();
        for (trial, rates) in rates.chunks(self.neurons.size() as usize).enumerate() {
            let mut total = 0.0;
            for &own in rates {
                total += f64::from(own) * context.dt();
                self.running_sums
                    .extend((!matches!(rate, Distribution::Constant(_))).then_some(total));
            }
            self.totals.push(total);
            // The process has no memory, so the wait can start afresh.
            let wait: f64 = self.spike_streams[trial]
                .draws(1, draw_counts[trial])
                .sample(Exp1);
            draw_counts[trial] += 1;
            next_times[trial] = if total > 0.0 {
                context.now() as f64 + wait / total
            } else {
                f64::INFINITY
            };
        }
    }

    fn emit(&mut self, context: &Context, steps: RangeInclusive<u64>, log: &mut SpikeLog) {
        let (mut next_times, mut draw_counts) = (
            context.write(self.next_times),
            context.write(self.draw_counts),
        );
        let (size, end) = (self.neurons.size(), *steps.end() as f64);
        for (trial, (next_time, draw_count)) in next_times
            .iter_mut()
            .zip(draw_counts.iter_mut())
            .enumerate()
        {
            let (total, first) = (self.totals[trial], trial * size as usize);
            let (stream, running_sums) = (
                self.spike_streams[trial],
                self.running_sums.get(first..first + size as usize),
            );
            let (mut time, mut count, mean_wait) = (*next_time, *draw_count, 1.0 / total);
            // A spike between two steps is stamped with the later one.
            while time < end {
                let mut draws = stream.draws(0, count);
                let id = match running_sums {
                    None => draws.random_range(0..size),
                    Some(sums) => {
                        let place = total * draws.random::<f64>();
                        (sums.partition_point(|&sum| sum <= place) as u32).min(size - 1)
                    }
                };
                log.at(time as i64 as u64 + 1).push(first as u32 + id);
                time += mean_wait * draws.sample::<f64, _>(Exp1);
                count += 1;
            }
            (*next_time, *draw_count) = (time, count);
        }
    }
}
