//! Sources that fire at given times, written in the scene or read from a table.

use std::ops::RangeInclusive;
use std::sync::Arc;

use synecs_core::plan::input::{COLUMNS, TRIAL, read_input};
use synecs_core::{
    Context, Model, Neurons, PopulationBuilder, PopulationSystem, SpikeLog, format_time,
};
use synecs_scene::{Dim, Doc, Field, Fields, Value, to_steps};

const PERIOD: Field = Field::optional(
    "period",
    "time",
    "Repeats the spikes. It must exceed every time. By default it is that of the scene's `repetitions`.",
);

/// Steps and ids, sorted.
#[derive(Clone)]
struct Train {
    spikes: Arc<[(u64, u32)]>,
    period: Option<u64>,
}

impl Train {
    fn new(mut spikes: Vec<(u64, u32)>, fields: &Fields<'_>) -> Option<Self> {
        spikes.sort_unstable();
        let period = fields
            .optional("period")
            .map_or(Some(fields.whole().reader().period()), |period| {
                period.positive().steps().map(Some)
            })?;
        if let Some(&(last, id)) = spikes
            .last()
            .filter(|last| period.is_some_and(|period| last.0 >= period))
        {
            let time = format_time(last as f64 * fields.whole().reader().dt());
            let Some(own) = fields.optional("period") else {
                return fields.whole().fail(format!(
                    "the `period` of `repetitions` must exceed every spike time, but source {id} fires at {time}"
                ));
            };
            return own.fail(format!(
                "`period` must exceed every spike time, but source {id} fires at {time}"
            ));
        }
        Some(Self {
            spikes: spikes.into(),
            period,
        })
    }
}

struct Replay(Train, Neurons);

impl PopulationSystem for Replay {
    fn emit(&mut self, _: &Context, steps: RangeInclusive<u64>, log: &mut SpikeLog) {
        let Self(Train { spikes, period }, neurons) = self;
        let period = period.unwrap_or(u64::MAX);
        for start in
            (steps.start() / period..=steps.end() / period).map(|repetition| repetition * period)
        {
            let first = spikes.partition_point(|spike| start + spike.0 < *steps.start());
            let due = &spikes[first
                ..first + spikes[first..].partition_point(|spike| start + spike.0 <= *steps.end())];
            for first_slot in (0..neurons.rows() as u32).step_by(neurons.size() as usize) {
                due.iter()
                    .for_each(|&(step, id)| log.at(start + step).push(first_slot + id));
            }
        }
    }
}

pub struct Spikes(Train);

impl Model for Spikes {
    const DOC: Doc = Doc::new("Spikes", "Sources that fire at the listed times.")
        .details("Times are rounded to steps. Two that round to one step are two spikes.")
        .fields(&[
            Field::required(
                "times",
                "lists of times",
                "One list for each source, in any order.",
            ),
            PERIOD,
        ])
        .example(r#"Spikes(times: [["10 ms", "25 ms"], ["12 ms"]], period: "100 ms")"#);
    const IS_SOURCE: bool = true;

    fn read(fields: &Fields<'_>, size: u32) -> Option<Self> {
        let lists = fields.get("times").list()?;
        let read = |(id, list): (u32, &Value<'_>)| -> Option<Vec<(u64, u32)>> {
            let steps: Vec<_> = list.list()?.into_iter().map(Value::steps).collect();
            steps.into_iter().map(|step| Some((step?, id))).collect()
        };
        let spikes: Vec<_> = (0..).zip(&lists).map(read).collect();
        let spikes = spikes.into_iter().collect::<Option<Vec<_>>>()?.concat();
        if !lists.is_empty() && lists.len() != size as usize {
            let count = lists.len();
            return fields.get("times").fail(format!(
                "`times` needs one list for each of the {size} sources, but has {count}"
            ));
        }
        Train::new(spikes, fields).map(Self)
    }

    fn build(&self, population: &mut PopulationBuilder<'_>) -> impl PopulationSystem {
        Replay(self.0.clone(), population.neurons())
    }
}

pub struct SpikeFile(Train);

impl Model for SpikeFile {
    const DOC: Doc = Doc::new("SpikeFile", "Sources that fire at the times in a table.")
        .details("The columns are `time_ms` and `id`, and the rows may be in any order. A `Spikes` recording loads as it is.")
        .fields(&[
            Field::required("path", "path", "The table."),
            PERIOD,
            TRIAL,
            COLUMNS,
            Field::with_default("first_id", "count", "0", "The id that the table gives the first source. NEST and R count from 1."),
        ])
        .example(r#"SpikeFile(path: "input.csv")"#);
    const IS_SOURCE: bool = true;

    fn read(fields: &Fields<'_>, size: u32) -> Option<Self> {
        let (first, dt) = (
            fields.get("first_id").count()?,
            fields.whole().reader().dt(),
        );
        let known = first..first.saturating_add(size.into());
        let spikes = read_input(fields, &["time", "id"], |table, rows| {
            let (times, ids) = (table.quantities("time", Dim::TIME)?, table.ids("id")?);
            let spike = |row: usize| match (times[row], u64::from(ids[row])) {
                (time, _) if time < 0.0 => {
                    Err(table.error(row, format!("the time {time} ms is negative")))
                }
                (_, id) if !known.contains(&id) => {
                    let last = known.end - 1;
                    let error = format!(
                        "id {id} is out of range: the sources have the ids {first} to {last}"
                    );
                    Err(table
                        .error(row, error)
                        .help("if the table counts from another id, give that as `first_id`"))
                }
                (time, id) => Ok((to_steps(time, dt).min(1 << 62), (id - first) as u32)),
            };
            Ok(rows.into_iter().map(spike).collect::<Result<_, _>>()?)
        })?;
        Train::new(spikes, fields).map(Self)
    }

    fn build(&self, population: &mut PopulationBuilder<'_>) -> impl PopulationSystem {
        Replay(self.0.clone(), population.neurons())
    }
}
