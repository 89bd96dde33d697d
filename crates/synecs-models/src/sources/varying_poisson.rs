//! Poisson spike trains whose rate is an expression of time.
//!
//! Measured in expected spikes, the waits between a population's spikes are exponential with a
//! mean of 1, whatever the rate does. `scenes/mechanisms/inputs.ron` uses it.

use std::ops::RangeInclusive;

use rand::RngExt;
use rand_distr::Exp1;
use synecs_core::{
    Column, Context, Model, PopulationBuilder, PopulationSystem, Setting, SpikeLog, Streams,
    format_time,
};
use synecs_scene::{Declare, Doc, Expr, Fields, Value};

use super::events::{Events, MOST_SPIKES_PER_STEP, add_up, check_flood, pick};

#[derive(Declare)]
#[declare(given(size: u32))]
pub struct VaryingPoisson {
    /// The rate of each source.
    #[field(rate, uses(t = time, id = number), non_negative, tunable)]
    #[field(check = check_start(value, &rate, every, size))]
    rate: Expr,
    /// How long the rate stays constant; one step by default.
    #[field(steps, positive, or = 1)]
    every: u64,
}

/// Checks the rate that the first source starts with.
fn check_start(value: Value<'_>, rate: &Expr, every: u64, size: u32) -> Option<()> {
    match rate.eval(&[every as f64 * value.reader().dt() / 2.0, 0.0]) {
        first if first.is_nan() => value.fail("at the start, this rate is not a number"),
        first => check_flood(value, first, size),
    }
}

impl Model for VaryingPoisson {
    const DOC: Doc = Doc::new("VaryingPoisson", "Poisson sources whose rate is an expression of the time `t` and of their `id`.")
        .details(
            "The rate is worked out for the middle of each `every`, and a negative one counts as 0. A rate that uses `id` \
             is worked out for each source, so a longer `every` then saves time. A rate that is no number, or too high to \
             simulate, ends the trial.",
        )
        .fields(Self::FIELDS)
        .example(r#"VaryingPoisson(rate: "10 Hz * (1 + sin(6.2832 * 2 Hz * t))")"#);
    const IS_SOURCE: bool = true;

    fn read(fields: &Fields<'_>, size: u32) -> Option<Self> {
        Self::from_fields(fields, size)
    }

    fn build(&self, population: &mut PopulationBuilder<'_>) -> impl PopulationSystem {
        Fire {
            setting: population.setting(),
            name: population.neurons().name().into(),
            size: population.neurons().size(),
            waits: population.add_per_trial("wait"),
            draw_counts: population.add_per_trial("draws"),
            streams: population.streams("spikes"),
            interval: None,
            total: 0.0,
            running_sums: Vec::new(),
        }
    }
}

struct Fire {
    setting: Setting<VaryingPoisson>,
    name: String,
    size: u32,
    /// How many spikes are expected until each trial's next one.
    waits: Column<f64>,
    draw_counts: Column<u64>,
    streams: Streams,
    /// Which multiple of `every` the two below belong to.
    interval: Option<u64>,
    /// The spikes per step.
    total: f64,
    /// Where rates differ: the spikes per step of each source and those before it.
    running_sums: Vec<f64>,
}

impl Fire {
    fn work_out_rates(&mut self, context: &Context, interval: u64) {
        let VaryingPoisson { rate, every } = context.setting(self.setting);
        let time = (interval as f64 + 0.5) * *every as f64 * context.dt();
        let per_step =
            |id: u32| rate.eval(&[time, id.into()]).clamp(0.0, f64::INFINITY) * context.dt();
        self.running_sums.clear();
        self.total = match rate.uses(1) {
            true => add_up((0..self.size).map(per_step), &mut self.running_sums),
            false => per_step(0) * f64::from(self.size),
        };
        if self.total.is_nan() || self.total > MOST_SPIKES_PER_STEP {
            let fault = if self.total.is_nan() {
                "not a number"
            } else {
                "too high to simulate"
            };
            for trial in 0..self.streams.iter().count() {
                context.fail(trial, || {
                    format!(
                        "the rate of `{}` is {fault} at {}",
                        self.name,
                        format_time(time)
                    )
                });
            }
            self.total = 0.0;
        }
    }
}

impl PopulationSystem for Fire {
    fn start(&mut self, context: &Context) {
        for (wait, stream) in context
            .write(self.waits)
            .iter_mut()
            .zip(self.streams.iter())
        {
            *wait = stream.draws(1, 0).sample(Exp1);
        }
    }

    fn retune(&mut self, _: &Context) {
        self.interval = None;
    }

    fn emit(&mut self, context: &Context, steps: RangeInclusive<u64>, log: &mut SpikeLog) {
        let every = context.setting(self.setting).every;
        let (mut waits, mut draw_counts) =
            (context.write(self.waits), context.write(self.draw_counts));
        for step in steps.filter(|&step| step > 0) {
            let interval = (step - 1) / every;
            if self.interval.replace(interval) != Some(interval) {
                self.work_out_rates(context, interval);
            }
            for (trial, (wait, count)) in waits.iter_mut().zip(&mut *draw_counts).enumerate() {
                *wait -= self.total;
                let events = Events {
                    stream: self.streams[trial],
                    next: wait,
                    count,
                };
                events.until(0.0, 1.0, |_, draws| {
                    log.at(step).push(
                        trial as u32 * self.size + pick(self.size, &self.running_sums, draws),
                    );
                });
            }
        }
    }
}
