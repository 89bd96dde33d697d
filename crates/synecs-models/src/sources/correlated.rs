//! Poisson spike trains that are correlated within groups.
//!
//! All events of a population, shared or not, are one [Poisson process](super::events).

use std::ops::RangeInclusive;

use rand::RngExt;
use rand_distr::Exp1;
use synecs_core::{
    Column, Context, Draws, Linear, Model, PopulationBuilder, PopulationSystem, Setting, SpikeLog,
    Streams,
};
use synecs_scene::{Declare, Diagnostic, Distribution, Doc, Field, Fields, Value};

use super::events::{Events, check_flood, pick};

#[derive(Clone, Copy)]
enum Sharing {
    /// Each event fires this many members.
    Together(u32),
    /// Each member copies a hidden spike with this probability.
    Copy(f64),
}

impl Sharing {
    const FIELDS: &[Field] = &[
        Field::optional("together", "count", "The members that each event fires."),
        Field::optional(
            "correlation",
            "0 to 1",
            "The correlation of two members' spike counts.",
        ),
    ];

    fn from_fields(fields: &Fields<'_>, group: u32) -> Option<Self> {
        Some(
            match (fields.optional("together"), fields.optional("correlation")) {
                (Some(together), None) => match together.tunable().positive().count()? {
                    count if count > group.into() => {
                        return together.fail(format!(
                            "{count} sources cannot fire together in a group of {group}"
                        ));
                    }
                    count => Self::Together(count as u32),
                },
                (None, Some(correlation)) => {
                    Self::Copy(correlation.tunable().probability().number()?.sqrt())
                }
                _ => {
                    let error = Diagnostic::error(
                        "`Correlated` needs one of `together` and `correlation`, and not both",
                    );
                    return fields.whole().fail_with(
                        error.help("`synecs explain Correlated` shows how they differ"),
                    );
                }
            },
        )
    }
}

#[derive(Clone, Copy, Declare)]
#[declare(given(size: u32))]
pub struct Correlated {
    /// The mean rate of each source.
    #[field(rate, non_negative, tunable, check = check_flood(value, rate, size))]
    rate: f64,
    /// The sources in a group. It must divide the population's size.
    #[field(positive, read = read_group(value, size))]
    group: u32,
    #[field(flatten(group))]
    sharing: Sharing,
    #[field(derived = size)]
    size: u32,
}

fn read_group(value: Value<'_>, size: u32) -> Option<u32> {
    match value.count()? {
        group if u64::from(size).is_multiple_of(group) => Some(group as u32),
        group => value.fail(format!(
            "{size} sources cannot be split into groups of {group}"
        )),
    }
}

impl Model for Correlated {
    const DOC: Doc = Doc::new("Correlated", "Poisson sources in groups, whose members tend to fire in the same step.")
        .details(
            "Successive ids form a group, and groups are independent. Give one of `together` and `correlation`.\n\n\
             With `together: m`, a group has Poisson events at `group * rate / m`, and each fires exactly `m` members, drawn afresh. \
             The spike counts of two members then correlate by `(m - 1) / (group - 1)`.\n\n\
             With `correlation: c`, a group has a hidden Poisson train at `rate`. Each member copies each of its spikes with \
             probability `sqrt(c)`, and adds its own at `rate * (1 - sqrt(c))`. At the same correlation, the volleys are larger.",
        )
        .fields(Self::FIELDS)
        .example(r#"Correlated(rate: "10 Hz", group: 50, correlation: 0.1)"#);
    const IS_SOURCE: bool = true;

    fn read(fields: &Fields<'_>, size: u32) -> Option<Self> {
        Self::from_fields(fields, size)
    }

    fn linear(&self) -> Option<Linear> {
        let partners = match self.sharing {
            Sharing::Together(count) => f64::from(count - 1),
            Sharing::Copy(chance) => chance * chance * f64::from(self.group - 1),
        };
        Some(Linear::Input {
            rate: Distribution::Constant(self.rate),
            correlation: partners / f64::from(self.size.max(2) - 1),
        })
    }

    fn build(&self, population: &mut PopulationBuilder<'_>) -> impl PopulationSystem {
        Fire {
            setting: population.setting(),
            next_times: population.add_per_trial("next_event"),
            draw_counts: population.add_per_trial("draws"),
            streams: population.streams("spikes"),
            is_chosen: vec![false; self.group as usize],
        }
    }
}

impl Correlated {
    /// The rates, in kHz, of the population's shared events and of its members' own spikes.
    fn event_rates(&self) -> (f64, f64) {
        let spikes = self.rate * f64::from(self.size);
        match self.sharing {
            Sharing::Together(count) => (spikes / f64::from(count), 0.0),
            Sharing::Copy(0.0) => (0.0, spikes),
            Sharing::Copy(chance) => (spikes / f64::from(self.group), spikes * (1.0 - chance)),
        }
    }

    /// Adds the slots that a shared event fires in the group that starts at `first`.
    #[inline(always)]
    fn volley(&self, first: u32, draws: &mut Draws, is_chosen: &mut [bool], fired: &mut Vec<u32>) {
        match self.sharing {
            // Floyd's algorithm: a uniform subset, from one draw for each member of it.
            Sharing::Together(count) if self.group <= 64 => {
                let mut chosen = 0u64;
                fired.extend((self.group - count..self.group).map(|last| {
                    let drawn = draws.random_range(0..=last);
                    let member =
                        std::hint::select_unpredictable(chosen >> drawn & 1 != 0, last, drawn);
                    chosen |= 1 << member;
                    first + member
                }));
            }
            Sharing::Together(count) => {
                let start = fired.len();
                for last in self.group - count..self.group {
                    let drawn = draws.random_range(0..=last);
                    let member = if is_chosen[drawn as usize] {
                        last
                    } else {
                        drawn
                    };
                    is_chosen[member as usize] = true;
                    fired.push(first + member);
                }
                fired[start..]
                    .iter()
                    .for_each(|slot| is_chosen[(slot - first) as usize] = false);
            }
            // The gaps between the members that copy are geometric.
            Sharing::Copy(chance) => {
                let (mean_gap, mut member) = (-1.0 / libm::log1p(-chance), 0u32);
                loop {
                    member =
                        member.saturating_add((mean_gap * draws.sample::<f64, _>(Exp1)) as u32);
                    if member >= self.group {
                        break;
                    }
                    fired.push(first + member);
                    member += 1;
                }
            }
        }
    }
}

struct Fire {
    setting: Setting<Correlated>,
    /// When each trial's next event comes, in steps and their fractions.
    next_times: Column<f64>,
    draw_counts: Column<u64>,
    streams: Streams,
    /// All false between events.
    is_chosen: Vec<bool>,
}

impl PopulationSystem for Fire {
    fn retune(&mut self, context: &Context) {
        let (shared, own) = context.setting(self.setting).event_rates();
        let (mut next, mut counts) = (
            context.write(self.next_times),
            context.write(self.draw_counts),
        );
        for ((next, count), stream) in next.iter_mut().zip(&mut *counts).zip(self.streams.iter()) {
            Events {
                stream,
                next,
                count,
            }
            .restart(context.now() as f64, (shared + own) * context.dt());
        }
    }

    fn emit(&mut self, context: &Context, steps: RangeInclusive<u64>, log: &mut SpikeLog) {
        let model = *context.setting(self.setting);
        let (shared, own) = model.event_rates();
        let (mut next, mut counts) = (
            context.write(self.next_times),
            context.write(self.draw_counts),
        );
        for (trial, (next, count)) in next.iter_mut().zip(&mut *counts).enumerate() {
            let (first, events) = (
                trial as u32 * model.size,
                Events {
                    stream: self.streams[trial],
                    next,
                    count,
                },
            );
            // An event between two steps is stamped with the later one.
            events.until(
                *steps.end() as f64,
                (shared + own) * context.dt(),
                |passed, draws| {
                    let (fired, id) = (log.at(passed + 1), pick(model.size, &[], draws));
                    if own > 0.0 && draws.random::<f64>() * (shared + own) < own {
                        fired.push(first + id);
                    } else {
                        model.volley(
                            first + id - id % model.group,
                            draws,
                            &mut self.is_chosen,
                            fired,
                        );
                    }
                },
            );
        }
    }
}
