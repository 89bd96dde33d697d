//! Poisson spike trains whose rate switches between UP and DOWN phases.
//!
//! Each kind of phase has one Poisson process for the whole population, whose clock runs only while
//! some source can be in that phase. An event falls to one source, and is dropped if that source's
//! own phase is the other. So a silent phase costs nothing.
//!
//! `scenes/latency-normalization/with-leak.ron` uses it.

use std::ops::RangeInclusive;

use bytemuck::{Pod, Zeroable};
use rand::RngExt;
use synecs_core::{
    Column, Context, Model, Neurons, PopulationBuilder, PopulationSystem, Setting, SpikeLog,
    Stream, Streams,
};
use synecs_scene::{Declare, Distribution, Doc, Fields};

use super::events::{Events, add_up, check_rates, pick};

#[derive(Declare)]
#[declare(given(size: u32))]
pub struct UpDown {
    /// How long an UP phase lasts.
    #[field(steps, positive)]
    up: u64,
    /// How long a DOWN phase lasts.
    #[field(steps)]
    down: u64,
    /// Each source's rate in an UP phase.
    #[field(rate, non_negative, tunable, each = size)]
    #[field(check = check_rates(value, &rate_up, size))]
    rate_up: Distribution,
    /// Each source's rate in a DOWN phase.
    #[field(rate, non_negative, tunable, each = size, default = "0 Hz")]
    #[field(check = check_rates(value, &rate_down, size))]
    rate_down: Distribution,
    /// The most by which a source's phases are late.
    #[field(steps, default = "0 ms")]
    jitter: u64,
}

impl Model for UpDown {
    const DOC: Doc = Doc::new("UpDown", "Poisson sources whose rate switches between UP and DOWN phases.")
        .details(
            "The first UP phase takes the steps after 0, up to and including `up`. With `jitter`, each source's \
             phases are late by its own amount, drawn once per trial from 0 to `jitter`; until its first UP phase \
             a source is DOWN.",
        )
        .fields(Self::FIELDS)
        .source("Einarsson, Gauy, Lengler & Steger 2017")
        .example(r#"UpDown(up: "30 ms", down: "50 ms", rate_up: "40 Hz")"#);
    const IS_SOURCE: bool = true;

    fn read(fields: &Fields<'_>, size: u32) -> Option<Self> {
        Self::from_fields(fields, size)
    }

    fn build(&self, population: &mut PopulationBuilder<'_>) -> impl PopulationSystem {
        let (up, period, jitter) = (self.up, self.period(), self.jitter);
        let clock = |start, length| Clock {
            start,
            length,
            period,
        };
        let down = if jitter > 0 || up == period {
            clock(0, period)
        } else {
            clock(up, period - up)
        };
        let phases =
            [("up", clock(0, period.min(up + jitter))), ("down", down)].map(|(name, clock)| {
                Phase {
                    clock,
                    next: population.add_per_trial(&format!("next_{name}_spike")),
                    rate_streams: population.streams(&format!("rate_{name}")),
                    spike_streams: population.streams(&format!("{name}_spikes")),
                    running_sums: Vec::new(),
                }
            });
        Fire {
            setting: population.setting(),
            neurons: population.neurons(),
            lags: population.add_variable("lag"),
            lag_streams: population.streams("jitter"),
            phases,
        }
    }
}

impl UpDown {
    fn period(&self) -> u64 {
        self.up + self.down
    }

    /// The rates in the UP phase, then in the DOWN phase.
    fn rates(&self) -> [&Distribution; 2] {
        [&self.rate_up, &self.rate_down]
    }

    /// Whether a source that is late by `lag` is UP in the step that follows `passed` whole ones.
    fn is_up(&self, passed: u64, lag: u64) -> bool {
        passed
            .checked_sub(lag)
            .is_some_and(|own| own % self.period() < self.up)
    }
}

/// A clock that runs for `length` steps of each period, from `start` on.
#[derive(Clone, Copy)]
struct Clock {
    start: u64,
    length: u64,
    period: u64,
}

impl Clock {
    /// How long it has run after so many steps.
    fn reading(self, steps: u64) -> f64 {
        let partial = (steps % self.period)
            .saturating_sub(self.start)
            .min(self.length);
        (steps / self.period * self.length + partial) as f64
    }
}

/// A trial's next event.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Next {
    /// On its phase's clock.
    reading: f64,
    draws: u64,
}

impl Next {
    fn events(&mut self, stream: Stream) -> Events<'_> {
        Events {
            stream,
            next: &mut self.reading,
            count: &mut self.draws,
        }
    }
}

struct Phase {
    clock: Clock,
    next: Column<Next>,
    rate_streams: Streams,
    spike_streams: Streams,
    /// The spikes per step of each source and those before it in its trial.
    running_sums: Vec<f64>,
}

struct Fire {
    setting: Setting<UpDown>,
    neurons: Neurons,
    /// The steps by which each source's phases are late.
    lags: Column<u64>,
    lag_streams: Streams,
    phases: [Phase; 2],
}

impl PopulationSystem for Fire {
    fn start(&mut self, context: &Context) {
        let jitter = context.setting(self.setting).jitter as f64;
        for (row, lag) in context.write(self.lags).iter_mut().enumerate() {
            let (trial, id) = self.neurons.locate(row);
            let share: f64 = self.lag_streams[trial].draws(id.into(), 0).random();
            *lag = (share * jitter).round() as u64;
        }
    }

    fn retune(&mut self, context: &Context) {
        let mut rates = vec![0.0; self.neurons.rows()];
        for (phase, rate) in self
            .phases
            .iter_mut()
            .zip(context.setting(self.setting).rates())
        {
            self.neurons.draw(rate, &phase.rate_streams, &mut rates);
            phase.running_sums.clear();
            let trials = rates
                .chunks(self.neurons.size() as usize)
                .zip(phase.spike_streams.iter());
            for ((rates, stream), next) in trials.zip(&mut *context.write(phase.next)) {
                let per_step = rates.iter().map(|&rate| f64::from(rate) * context.dt());
                let total = add_up(per_step, &mut phase.running_sums);
                next.events(stream)
                    .restart(phase.clock.reading(context.now()), total);
            }
        }
    }

    fn emit(&mut self, context: &Context, steps: RangeInclusive<u64>, log: &mut SpikeLog) {
        let (model, lags) = (context.setting(self.setting), context.read(self.lags));
        let mut next = self
            .phases
            .each_ref()
            .map(|phase| context.write(phase.next));
        let (size, end) = (self.neurons.size(), *steps.end());
        for cycle in steps.start().saturating_sub(1) / model.period()..end.div_ceil(model.period())
        {
            let until = end.min((cycle + 1) * model.period());
            let stretches = self.phases.each_ref().map(|Phase { clock, .. }| {
                let stood_still = cycle * (clock.period - clock.length) + clock.start;
                (clock.reading(until), stood_still)
            });
            for (trial, first_slot) in (0..lags.len()).step_by(size as usize).enumerate() {
                for (index, phase) in self.phases.iter().enumerate() {
                    let (next, (last_reading, stood_still)) =
                        (&mut next[index][trial], stretches[index]);
                    if next.reading >= last_reading {
                        continue;
                    }
                    let sums = &phase.running_sums[first_slot..][..size as usize];
                    let (events, total) = (
                        next.events(phase.spike_streams[trial]),
                        sums[sums.len() - 1],
                    );
                    let is_even = matches!(model.rates()[index], Distribution::Constant(_));
                    let is_thinned = model.jitter > 0 || phase.clock.length == model.period();
                    events.until(last_reading, total, |reading, draws| {
                        let slot = first_slot
                            + pick(size, if is_even { &[] } else { sums }, draws) as usize;
                        let passed = reading + stood_still;
                        if !is_thinned || model.is_up(passed, lags[slot]) == (index == 0) {
                            // A spike between two steps is stamped with the later one.
                            log.at(passed + 1).push(slot as u32);
                        }
                    });
                }
            }
        }
    }
}
