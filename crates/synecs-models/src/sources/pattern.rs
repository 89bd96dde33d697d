//! Random spike trains that are frozen and replayed, or drawn anew for each presentation.
//!
//! `scenes/predictive-coding/model.ron` uses them.

use std::ops::RangeInclusive;

use rand::RngExt;
use rand_distr::Exp1;
use synecs_core::{
    Context, Draws, Model, PopulationBuilder, PopulationSystem, Setting, SpikeLog, Streams,
};
use synecs_scene::{Declare, Dim, Doc, Field, Fields};

use super::presented::Period;

/// A whole presentation's spikes are held in memory.
const MOST_SPIKES: f64 = 2e8;

/// How many spikes a source has in a presentation.
#[derive(Clone, Copy)]
enum Spikes {
    Exactly(u64),
    /// A Poisson process with this mean for each step.
    PerStep(f64),
}

impl Spikes {
    const FIELDS: &[Field] = &[
        Field::optional(
            "spikes",
            "count",
            "The spikes of each source in a presentation; 1 by default. `Set` it to 0 to withhold the pattern.",
        ),
        Field::optional(
            "rate",
            "rate",
            "In place of `spikes`: each source is a Poisson train of this rate.",
        ),
    ];

    fn from_fields(fields: &Fields<'_>) -> Option<Self> {
        Some(match (fields.optional("spikes"), fields.optional("rate")) {
            (None, None) => Self::Exactly(1),
            (Some(spikes), None) => Self::Exactly(spikes.tunable().count()?),
            (None, Some(rate)) => Self::PerStep(
                rate.tunable().non_negative().quantity(Dim::RATE)? * rate.reader().dt(),
            ),
            (Some(_), Some(rate)) => return rate.fail("give `spikes` or `rate`, not both"),
        })
    }
}

#[derive(Clone, Copy, Declare)]
pub struct Pattern {
    /// The latest time of a spike. It must be below the period.
    #[field(steps, check = period.check(until.into(), value))]
    #[field(require(until >= from, "`until` is before `from`"))]
    until: u32,
    /// The earliest; one step by default.
    #[field(steps, or = 1)]
    from: u32,
    #[field(flatten)]
    spikes: Spikes,
    /// Whether every presentation replays the first.
    #[field(name = "frozen", default = true)]
    is_frozen: bool,
    /// Numbers the sources in the order in which they fire, which makes a large pattern faster. It
    /// needs a frozen pattern with at most one spike for each.
    #[field(name = "sorted", default = false)]
    is_sorted: bool,
    #[field(flatten)]
    period: Period,
}

impl Model for Pattern {
    const DOC: Doc = Doc::new("Pattern", "Sources that fire at random times, the same in each presentation or drawn anew.")
        .details(
            "Each time is drawn uniformly from the steps between `from` and `until`, both included and counted from \
             the start of a presentation. Each trial has its own pattern. `connect: Private` gives each neuron of a \
             population its own part of it.",
        )
        .fields(Self::FIELDS)
        .source("Guyonneau, VanRullen & Thorpe 2005; Vilimelis Aceituno, Ehsani & Jost 2020")
        .example(r#"Pattern(from: "1 ms", until: "200 ms", period: "250 ms")"#);
    const IS_SOURCE: bool = true;

    fn read(fields: &Fields<'_>, size: u32) -> Option<Self> {
        let pattern = Self::from_fields(fields)?;
        let each = match pattern.spikes {
            Spikes::Exactly(count) => count as f64,
            Spikes::PerStep(mean) => mean * (f64::from(pattern.until - pattern.from) + 1.0),
        };
        if each * f64::from(size) > MOST_SPIKES {
            return fields
                .whole()
                .fail("a pattern holds at most 200 million spikes");
        }
        let fires_once = matches!(pattern.spikes, Spikes::Exactly(0 | 1));
        if pattern.is_sorted && !(pattern.is_frozen && fires_once) {
            return fields.get("sorted").fail(
                "sources have an order only if the pattern is frozen and each fires at most once",
            );
        }
        Some(pattern)
    }

    fn build(&self, population: &mut PopulationBuilder<'_>) -> impl PopulationSystem {
        Present {
            setting: population.setting(),
            pattern: *self,
            size: population.neurons().size(),
            streams: population.streams("times"),
            drawn: None,
            slots: Vec::new(),
            steps: Vec::new(),
        }
    }
}

impl Pattern {
    /// Draws the steps of one source's spikes.
    fn draw(&self, mut draws: Draws, mut add: impl FnMut(u32)) {
        match self.spikes {
            Spikes::Exactly(count) => {
                (0..count).for_each(|_| add(draws.random_range(self.from..=self.until)))
            }
            Spikes::PerStep(mean) => {
                let mut time = f64::from(self.from);
                loop {
                    time += draws.sample::<f64, _>(Exp1) / mean;
                    if mean == 0.0 || time >= f64::from(self.until) + 1.0 {
                        break;
                    }
                    add(time as u32);
                }
            }
        }
    }
}

/// It has no state: it only keeps the latest presentation, which it can always draw again.
struct Present {
    setting: Setting<Pattern>,
    pattern: Pattern,
    size: u32,
    streams: Streams,
    drawn: Option<u64>,
    /// The spikes of all trials, by step and then by slot.
    slots: Vec<u32>,
    /// The steps that have any, each with the place of its first and one past its last.
    steps: Vec<(u64, usize, usize)>,
}

impl Present {
    fn draw(&mut self, presentation: u64) {
        // A step in the upper half and a slot in the lower, so that they sort as they fire.
        let mut spikes: Vec<u64> = Vec::with_capacity(self.slots.len());
        for (stream, first_slot) in self.streams.iter().zip((0..).step_by(self.size as usize)) {
            let earlier = spikes.len();
            for id in 0..u64::from(self.size) {
                let add = |step| spikes.push(u64::from(step) << 32 | (first_slot + id));
                self.pattern.draw(stream.draws(id, presentation), add);
            }
            if self.pattern.is_sorted {
                spikes[earlier..].sort_unstable();
                for (spike, slot) in spikes[earlier..].iter_mut().zip(first_slot..) {
                    *spike = *spike >> 32 << 32 | slot;
                }
            }
        }
        spikes.sort_unstable();
        self.slots = spikes.iter().map(|&spike| spike as u32).collect();
        self.steps.clear();
        let mut end = 0;
        for together in spikes.chunk_by(|a, b| a >> 32 == b >> 32) {
            end += together.len();
            self.steps
                .push((together[0] >> 32, end - together.len(), end));
        }
        self.drawn = Some(presentation);
    }
}

impl PopulationSystem for Present {
    fn retune(&mut self, context: &Context) {
        (self.pattern, self.drawn) = (*context.setting(self.setting), None);
    }

    fn emit(&mut self, _: &Context, steps: RangeInclusive<u64>, log: &mut SpikeLog) {
        for (number, onset, within) in self.pattern.period.split(steps) {
            let presentation = if self.pattern.is_frozen { 0 } else { number };
            if self.drawn != Some(presentation) {
                self.draw(presentation);
            }
            let first = self.steps.partition_point(|step| step.0 < *within.start());
            let due = self.steps[first..].iter();
            for &(step, start, end) in due.take_while(|step| step.0 <= *within.end()) {
                log.at(onset + step)
                    .extend_from_slice(&self.slots[start..end]);
            }
        }
    }
}
