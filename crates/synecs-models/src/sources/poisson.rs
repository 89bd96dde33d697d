//! Independent Poisson spike trains.

use std::ops::RangeInclusive;

use synecs_core::{
    Column, Context, Linear, Model, Neurons, PopulationBuilder, PopulationSystem, Setting,
    SpikeLog, Streams, Variable, number_component,
};
use synecs_scene::{Declare, Dim, Distribution, Doc, Fields};

use super::events::{Events, MOST_SPIKES_PER_STEP, add_up, check_rates, pick};

number_component! {
    /// A source's rate, in kHz.
    pub struct FiringRate(f32) as "FiringRate";
}

#[derive(Declare)]
#[declare(given(size: u32))]
pub struct Poisson {
    /// The mean rate of each source.
    #[field(rate, non_negative, tunable, each = size, check = check_rates(value, &rate, size))]
    rate: Distribution,
}

impl Model for Poisson {
    const DOC: Doc = Doc::new("Poisson", "Sources that fire independently, at random times.")
        .details("Each step's count is a true Poisson count, so rates above one spike per step are right too.")
        .fields(Self::FIELDS)
        .example(r#"Poisson(rate: "10 Hz")"#);
    const IS_SOURCE: bool = true;

    fn read(fields: &Fields<'_>, size: u32) -> Option<Self> {
        Self::from_fields(fields, size)
    }

    fn constants(&self) -> Vec<Variable> {
        let mut rate = Variable::of_neurons("rate", Dim::RATE);
        rate.is_non_negative = true;
        vec![rate]
    }

    fn linear(&self) -> Option<Linear> {
        Some(Linear::Input {
            rate: self.rate.clone(),
            correlation: 0.0,
        })
    }

    fn build(&self, population: &mut PopulationBuilder<'_>) -> impl PopulationSystem {
        let rates = population.add_component::<FiringRate>();
        population.expose_constant("rate", rates);
        Fire {
            setting: population.setting(),
            neurons: population.neurons(),
            rates,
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

impl Fire {
    /// Takes up the sources' rates. A trial's wait starts afresh if its total has changed, or `always`.
    fn follow_rates(&mut self, context: &Context, always: bool) {
        let (rates, size) = (context.read(self.rates), self.neurons.size() as usize);
        let (mut next, mut counts) = (
            context.write(self.next_times),
            context.write(self.draw_counts),
        );
        let is_even = matches!(
            context.setting(self.setting).rate,
            Distribution::Constant(_)
        ) && rates
            .chunks(size)
            .all(|rates| rates.iter().all(|&rate| rate == rates[0]));
        self.running_sums.clear();
        self.totals.resize(next.len(), 0.0);
        for (trial, rates) in rates.chunks(size).enumerate() {
            let per_step = rates.iter().map(|&rate| f64::from(rate) * context.dt());
            let mut total = match is_even {
                true => per_step.fold(0.0, |total, own| total + own),
                false => add_up(per_step, &mut self.running_sums),
            };
            // A scene's rates were checked when it was read, but a program's were not.
            if !always
                && (rates.iter().any(|&rate| rate < 0.0)
                    || !(0.0..=2.0 * MOST_SPIKES_PER_STEP).contains(&total))
            {
                let name = self.neurons.name();
                context.fail(trial, || {
                    format!(
                        "a `rate` in `{name}` is negative, not a number, or too high to simulate"
                    )
                });
                total = 0.0;
            }
            if std::mem::replace(&mut self.totals[trial], total) != total || always {
                let events = Events {
                    stream: self.spike_streams[trial],
                    next: &mut next[trial],
                    count: &mut counts[trial],
                };
                events.restart(context.now() as f64, total);
            }
        }
    }
}

impl PopulationSystem for Fire {
    fn retune(&mut self, context: &Context) {
        let rate = &context.setting(self.setting).rate;
        self.neurons
            .draw(rate, &self.rate_streams, &mut context.write(self.rates));
        self.follow_rates(context, true);
    }

    fn refresh(&mut self, context: &Context) {
        self.follow_rates(context, false);
    }

    fn emit(&mut self, context: &Context, steps: RangeInclusive<u64>, log: &mut SpikeLog) {
        let (mut next, mut counts) = (
            context.write(self.next_times),
            context.write(self.draw_counts),
        );
        let (size, end) = (self.neurons.size(), *steps.end() as f64);
        for (trial, (next, count)) in next.iter_mut().zip(&mut *counts).enumerate() {
            let first = trial * size as usize;
            let sums = self
                .running_sums
                .get(first..first + size as usize)
                .unwrap_or_default();
            let events = Events {
                stream: self.spike_streams[trial],
                next,
                count,
            };
            // A spike between two steps is stamped with the later one.
            events.until(end, self.totals[trial], |passed, draws| {
                log.at(passed + 1)
                    .push(first as u32 + pick(size, sums, draws));
            });
        }
    }
}
