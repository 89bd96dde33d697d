//! Sources that each fire once in every volley.
//!
//! `scenes/latency-normalization/without-leak.ron` uses them.

use std::ops::RangeInclusive;

use rand::RngExt;
use rand::seq::SliceRandom;
use rand_distr::StandardNormal;
use synecs_core::{Context, Draws, Model, PopulationBuilder, PopulationSystem, SpikeLog, Streams};
use synecs_scene::{Declare, Doc, Fields};

#[derive(Clone, Copy, Declare)]
enum Order {
    /// Each source draws its own time.
    Independent,
    /// Evenly spaced, in a random order.
    Shuffled,
    /// Evenly spaced, in the order of the ids.
    Fixed {
        /// The standard deviation of each place in the order, in volley lengths.
        #[field(non_negative, default = 0)]
        jitter: f64,
    },
}

#[derive(Clone, Copy, Declare)]
pub struct Volleys {
    /// How long a volley lasts.
    #[field(steps, positive)]
    length: u32,
    /// The silence after each volley.
    #[field(steps)]
    pause: u64,
    /// Who fires when.
    #[field(default = Independent)]
    #[field(takes = "`Independent`, `Shuffled` or `Fixed(jitter)`")]
    order: Order,
}

impl Volleys {
    fn period(&self) -> u64 {
        u64::from(self.length) + self.pause
    }
}

impl Model for Volleys {
    const DOC: Doc = Doc::new("Volleys", "Sources that each fire once in every volley.")
        .details(
            "The first volley takes the steps after 0, up to and including `length`. Each volley is drawn anew:\n\n\
             - `Independent`: each source draws its own time, uniformly.\n\
             - `Shuffled`: the sources fire evenly spaced, in a random order. With a step for each source no two \
             coincide, so a neuron without leak sees what `Independent` would give it in continuous time.\n\
             - `Fixed(jitter: 0.1)`: source `i` of `d` draws from a normal distribution with mean `i / d` and \
             standard deviation `jitter` (0), and they fire evenly spaced in the order of their draws.",
        )
        .fields(Self::FIELDS)
        .source("Einarsson, Gauy, Lengler & Steger 2017")
        .example(r#"Volleys(length: "10 ms", pause: "10 ms", order: Fixed(jitter: 0.1))"#);
    const IS_SOURCE: bool = true;

    fn read(fields: &Fields<'_>, _: u32) -> Option<Self> {
        Self::from_fields(fields)
    }

    fn build(&self, population: &mut PopulationBuilder<'_>) -> impl PopulationSystem {
        let (neurons, length) = (population.neurons(), u64::from(self.length));
        let size = u64::from(neurons.size());
        Fire {
            volleys: *self,
            streams: population.streams("order"),
            even_steps: (0..size)
                .map(|place| (place * length / size) as u32)
                .collect(),
            drawn: None,
            ids: vec![0; neurons.rows()],
            own_steps: Vec::new(),
        }
    }
}

/// It has no state: it only keeps the latest volley, which it can always draw again.
struct Fire {
    volleys: Volleys,
    streams: Streams,
    /// For each place in the order, its step within an evenly spaced volley.
    even_steps: Vec<u32>,
    drawn: Option<u64>,
    /// Each trial's ids, in the order in which they fire.
    ids: Vec<u32>,
    /// The step of each of `ids` within the volley, unless they are evenly spaced.
    own_steps: Vec<u32>,
}

/// Sorts the ids, which start out in order, by a key that each draws, and gives the sorted keys.
fn sort_by_draws<K: PartialOrd>(
    ids: &mut [u32],
    mut key: impl FnMut(u32) -> K,
) -> impl Iterator<Item = K> {
    let mut keyed: Vec<_> = ids.iter().map(|&id| (key(id), id)).collect();
    keyed.sort_unstable_by(|a, b| a.partial_cmp(b).expect("no key is NaN"));
    ids.iter_mut()
        .zip(&keyed)
        .for_each(|(id, keyed)| *id = keyed.1);
    keyed.into_iter().map(|keyed| keyed.0)
}

impl Fire {
    fn draw(&mut self, volley: u64) {
        let size = self.even_steps.len();
        self.own_steps.clear();
        for (ids, stream) in self.ids.chunks_mut(size).zip(self.streams.iter()) {
            let mut draws: Draws = stream.draws(0, volley);
            ids.iter_mut()
                .zip(0..)
                .for_each(|(id, number)| *id = number);
            match self.volleys.order {
                Order::Independent => {
                    let step = |_| draws.random_range(0..self.volleys.length);
                    self.own_steps.extend(sort_by_draws(ids, step));
                }
                Order::Shuffled => ids.shuffle(&mut draws),
                Order::Fixed { jitter } => {
                    let place = |id| {
                        f64::from(id) / size as f64
                            + jitter * draws.sample::<f64, _>(StandardNormal)
                    };
                    drop(sort_by_draws(ids, place));
                }
            }
        }
        self.drawn = Some(volley);
    }
}

impl PopulationSystem for Fire {
    fn emit(&mut self, _: &Context, steps: RangeInclusive<u64>, log: &mut SpikeLog) {
        let (length, period) = (self.volleys.length, self.volleys.period());
        let size = self.even_steps.len();
        let (first, last) = ((*steps.start()).max(1), *steps.end());
        for volley in (first - 1) / period..last.div_ceil(period) {
            let onset = volley * period + 1;
            if first >= onset + u64::from(length) {
                continue;
            }
            if self.drawn != Some(volley) {
                self.draw(volley);
            }
            for (trial, ids) in self.ids.chunks(size).enumerate() {
                let first_slot = trial * size;
                let times = self
                    .own_steps
                    .get(first_slot..first_slot + size)
                    .unwrap_or(&self.even_steps);
                let before =
                    |step: u64| times.partition_point(|&time| onset + u64::from(time) < step);
                let due = before(first)..before(last + 1);
                for (&time, id) in times[due.clone()].iter().zip(&ids[due]) {
                    log.at(onset + u64::from(time)).push(first_slot as u32 + id);
                }
            }
        }
    }
}
