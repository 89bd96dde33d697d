//! Sources that fire at even intervals, together or one after another.
//!
//! `scenes/predictive-coding/P01-latency.ron` uses them.

use std::ops::RangeInclusive;

use synecs_core::{Context, Model, Neurons, PopulationBuilder, PopulationSystem, SpikeLog};
use synecs_scene::{Declare, Dim, Doc, Fields, Value, to_steps};

use super::presented::Period;

/// Times are in ms, so that rounding to steps does not add up along the train.
#[derive(Clone, Copy, Declare)]
pub struct Regular {
    /// The time between a source's spikes. Without it, each fires once.
    #[field(time, positive, read = read_time(value))]
    interval: Option<f64>,
    /// The first spike of the first source.
    #[field(time, default = "0 ms")]
    #[field(read = read_time(value))]
    from: f64,
    /// The latest time of a spike. It must be below the period.
    #[field(steps, or = u64::MAX)]
    until: u64,
    /// How much later each source is than the one before.
    #[field(time, default = "0 ms")]
    #[field(read = read_time(value))]
    stagger: f64,
    #[field(flatten)]
    period: Period,
}

/// A time in ms, which is not rounded. It is refused if it is too short or too long to count in steps.
fn read_time(value: Value<'_>) -> Option<f64> {
    value.steps().and_then(|_| value.quantity(Dim::TIME))
}

impl Model for Regular {
    const DOC: Doc = Doc::new("Regular", "Sources that fire at even intervals, together or one after another.")
        .details(
            "Source `i` fires at `from + i * stagger`, and again after each `interval`. Times count from the start of a \
             presentation, and each is rounded to a step on its own, so the rate is exact.",
        )
        .fields(Self::FIELDS)
        .example(r#"Regular(interval: "25 ms", from: "5 ms")"#);
    const IS_SOURCE: bool = true;

    fn read(fields: &Fields<'_>, size: u32) -> Option<Self> {
        let (train, dt) = (Self::from_fields(fields)?, fields.whole().reader().dt());
        let last_start = to_steps(train.from + f64::from(size - 1) * train.stagger, dt);
        match fields.optional("until") {
            Some(until) => train.period.check(train.until, until)?,
            None => train.period.check(last_start, fields.whole())?,
        }
        if train.until < last_start {
            return fields
                .get("until")
                .fail("`until` is before the first spike of the last source");
        }
        Some(train)
    }

    fn build(&self, population: &mut PopulationBuilder<'_>) -> impl PopulationSystem {
        Tick(*self, population.neurons())
    }
}

impl Regular {
    /// The steps of a source's spikes among these.
    fn spikes(self, id: u32, steps: RangeInclusive<u64>, dt: f64) -> impl Iterator<Item = u64> {
        let (start, (first, last)) = (self.from + f64::from(id) * self.stagger, steps.into_inner());
        // The search starts a step early, so that no rounding can skip a spike.
        let numbers = self.interval.map_or(0..1, |interval| {
            (((first as f64 - 1.0) * dt - start) / interval) as u64..u64::MAX
        });
        let interval = self.interval.unwrap_or(0.0);
        numbers
            .map(move |number| to_steps(start + number as f64 * interval, dt))
            .skip_while(move |&step| step < first)
            .take_while(move |&step| step <= last.min(self.until))
    }
}

struct Tick(Regular, Neurons);

impl PopulationSystem for Tick {
    fn emit(&mut self, context: &Context, steps: RangeInclusive<u64>, log: &mut SpikeLog) {
        let Self(train, neurons) = self;
        for (_, onset, within) in train.period.split(steps) {
            for row in 0..neurons.rows() {
                for step in train.spikes(neurons.locate(row).1, within.clone(), context.dt()) {
                    log.at(onset + step).push(neurons.slot(row));
                }
            }
        }
    }
}
