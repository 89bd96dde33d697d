//! Recorders: reading them from a scene, and what their tables hold.

mod memory;
mod rows;
mod watch;

use std::sync::Arc;

pub use memory::{Recordings, SavedRecordings};
use synecs_core::Variable;
use synecs_core::plan::{Draft, Network, Part, Variables};
use synecs_scene::{Diagnostic, Doc, Field, Fields, Key, Value};
use synecs_tables::{self as tables, Batch, Schema, Sink, results};

use crate::observer::Watcher;

const NEURONS: Field = Field::required("of", "population or slice", "Whose spikes.");
const FROM: Field = Field::optional("from", "time", "The first time that is written.");
const UNTIL: Field = Field::optional("until", "time", "The last time that is written.");
const OF: Field = Field::required("of", "population, slice or projection", "Whose variable.");
const VARIABLE: Field = Field::required(
    "variable",
    "name",
    "`v`, a receptor's name, `w`, or a rule's variable.",
);
const EVERY: Field = Field::optional(
    "every",
    "time",
    "Samples at 0 and at its multiples. Without it, once at the end, or at `until`.",
);

/// The recorders.
pub const RECORDER_DOCS: &[Doc] = &[
    Doc::new("Spikes", "Records each spike, as `trial,time_ms,id`.")
        .fields(&[NEURONS, FROM, UNTIL])
        .example(r#""spikes": Spikes(of: "exc[0..50]")"#),
    Doc::new("Rate", "Records a population's mean rate, as `trial,time_ms,rate_Hz`.")
        .details("The time is the bin's end, which belongs to it. A spike at 0 counts in the first bin. A last bin that the run does not fill is left out.")
        .fields(&[NEURONS, Field::required("bin", "time", "The length of a bin."), FROM, UNTIL])
        .example(r#""rate": Rate(of: "exc", bin: "100 ms")"#),
    Doc::new("Values", "Records a variable of each neuron or synapse, as `trial,time_ms,id,v_mV` or `trial,time_ms,pre,post,w_nS`.")
        .fields(&[
            OF,
            VARIABLE,
            EVERY,
            FROM,
            UNTIL,
            Field::with_default("delays", "true or false", "false", "Adds each synapse's `delay_ms`, so that `File` can load the whole projection back."),
        ])
        .example(r#""weights": Values(of: "ff", variable: "w", every: "1 s")"#),
    Doc::new("Mean", "Records a variable's mean and standard deviation, as `trial,time_ms,mean_<unit>,sd_<unit>`.")
        .details("The variance is divided by the number of values. Both are empty for a projection without synapses.")
        .fields(&[OF, VARIABLE, EVERY, FROM, UNTIL])
        .example(r#""mean_weight": Mean(of: "ff", variable: "w", every: "100 ms")"#),
];

/// Whose variable is read.
#[derive(Clone, Debug)]
pub enum Subject {
    /// Some neurons.
    Neurons(Part),
    /// The synapses of the projection at this place.
    Synapses(usize),
}

impl Subject {
    /// Reads a population, slice or projection, and one of its variables.
    pub fn read(of: Value<'_>, variable: Value<'_>, draft: &Draft) -> Option<(Self, Variable)> {
        let (subject, variables) = Self::find(of, draft)?;
        Some((subject, variables.read(variable)?.clone()))
    }

    /// Reads a population, slice or projection, and gives all its variables.
    pub(crate) fn find<'d>(of: Value<'_>, draft: &'d Draft) -> Option<(Self, Variables<'d>)> {
        let name = of.slice()?.name;
        let (subject, variables) = if draft.projections.contains(&name) {
            if of.text()?.contains('[') {
                return of.fail(format!(
                    "`{name}` is a projection, and only a population can be sliced"
                ));
            }
            let (index, projection) = draft.projections.find(&name, of)?;
            (Self::Synapses(index), projection.variables())
        } else if draft.populations.contains(&name) {
            let part = draft.part(of)?;
            let variables = draft.populations.get(part.population)?.variables();
            (Self::Neurons(part), variables)
        } else {
            let error = Diagnostic::error(format!(
                "there is no population or projection named `{name}`"
            ));
            return of.fail_with(error.suggest(
                &name,
                draft.populations.names().chain(draft.projections.names()),
            ));
        };
        Some((subject, variables))
    }
}

#[derive(Clone, Debug)]
enum Kind {
    Spikes(Part),
    Rate(Part, u64),
    Sample(Sampling),
}

#[derive(Clone, Debug)]
struct Sampling {
    subject: Subject,
    variable: Variable,
    every: Option<u64>,
    is_mean: bool,
    with_delays: bool,
}

/// A checked recorder.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Recorder {
    /// Its name, which is also its file's.
    pub name: String,
    /// `Spikes`, `Rate`, `Values` or `Mean`.
    pub kind_name: &'static str,
    /// Its `of`, as written.
    pub of: String,
    /// Its `variable`, as written.
    pub variable: Option<String>,
    kind: Kind,
    from: u64,
    until: u64,
}

impl Recorder {
    /// Reads a scene's `record`, for a run of so many steps.
    pub fn read_all(value: Value<'_>, draft: &Draft, steps: u64) -> Vec<Self> {
        let entries = value.map().unwrap_or_default();
        for (at, (key, _)) in entries.iter().enumerate() {
            let name = &key.name;
            let is_twin = entries[..at].iter().any(|(other, _)| {
                other.name != *name && other.name.to_lowercase() == name.to_lowercase()
            });
            let is_unusable = name.contains(|c: char| c.is_control() || "/\\:".contains(c));
            let help = if name.is_empty()
                || name.len() > 200
                || name.starts_with('.')
                || is_unusable
            {
                "it names a file, so it has 1 to 200 characters, no `/`, `\\` or `:`, and no `.` first"
            } else if is_twin {
                "it differs from another only in letter case, so on some systems their files would be one"
            } else {
                continue;
            };
            value.reader().report(
                Diagnostic::error(format!("`{name}` cannot be the name of a recorder"))
                    .at(&key.span)
                    .help(help),
            );
        }
        entries
            .into_iter()
            .filter_map(|(key, value)| Self::read(key, value, draft, steps))
            .collect()
    }

    fn read(key: &Key, value: Value<'_>, draft: &Draft, steps: u64) -> Option<Self> {
        let (written, fields) = value.one_of(RECORDER_DOCS)?;
        let time = |name, absent| fields.optional(name).map_or(Some(absent), Value::steps);
        let (from, until) = (time("from", 0), time("until", u64::MAX));
        let kind = match written {
            "Spikes" => Kind::Spikes(draft.part(fields.get("of"))?),
            "Rate" => {
                let bin = fields.get("bin").positive().steps();
                Kind::Rate(draft.part(fields.get("of"))?, bin?)
            }
            _ => Kind::Sample(Sampling::read(&fields, written == "Mean", draft)?),
        };
        if until? < from? {
            return fields.get("until").fail("`until` is before `from`");
        }
        let variable = matches!(kind, Kind::Sample(_))
            .then(|| fields.get("variable").text())
            .flatten()
            .map(String::from);
        let (name, of) = (key.name.clone(), fields.get("of").text()?.into());
        let recorder = Self {
            name,
            kind_name: written,
            of,
            variable,
            kind,
            from: from?,
            until: until?,
        };
        if recorder.times(steps) == 0 {
            value.warn("this records nothing: none of its times is within the run");
        }
        Some(recorder)
    }

    /// The neurons that it records, unless it records synapses.
    pub fn neurons(&self) -> Option<&Part> {
        match &self.kind {
            Kind::Spikes(part)
            | Kind::Rate(part, _)
            | Kind::Sample(Sampling {
                subject: Subject::Neurons(part),
                ..
            }) => Some(part),
            Kind::Sample(_) => None,
        }
    }

    /// The columns of its table.
    pub fn schema(&self) -> Schema {
        let sampling = match &self.kind {
            Kind::Spikes(_) => return results::spikes(),
            Kind::Rate(..) => return results::rate(),
            Kind::Sample(sampling) => sampling,
        };
        let variable = &sampling.variable;
        let name = variable.name.rsplit('.').next().unwrap_or_default();
        let (unit, kind) = match variable.is_double {
            true => (variable.dim.unit(), tables::Kind::Double),
            false => (variable.dim.unit(), tables::Kind::Single),
        };
        match sampling.subject {
            _ if sampling.is_mean => results::mean(unit),
            Subject::Neurons(_) => results::neuron_values(name, unit, kind),
            Subject::Synapses(_) => results::synapse_values(name, unit, kind, sampling.with_delays),
        }
    }

    /// At how many times of a run it can write rows.
    fn times(&self, steps: u64) -> u64 {
        let multiples = |every: u64, first: u64| {
            (self.until.min(steps) / every + 1).saturating_sub(self.from.max(first).div_ceil(every))
        };
        match &self.kind {
            Kind::Spikes(_) => multiples(1, 0),
            Kind::Rate(_, bin) => multiples(*bin, 1),
            Kind::Sample(sampling) => sampling
                .every
                .map_or(u64::from(self.from <= steps), |every| multiples(every, 0)),
        }
    }

    /// Roughly the bytes of its table, where each neuron fires at `rate`, in kHz.
    pub fn expected_bytes(&self, network: &Network, rate: f64) -> f64 {
        let (rows, bytes) = match &self.kind {
            Kind::Spikes(part) => (part.ids.len() as f64 * rate * network.dt, 14.0),
            Kind::Rate(..) => (1.0, 16.0),
            Kind::Sample(Sampling { is_mean: true, .. }) => (1.0, 46.0),
            Kind::Sample(Sampling {
                subject: Subject::Neurons(part),
                ..
            }) => (part.ids.len() as f64, 23.0),
            Kind::Sample(Sampling {
                subject: Subject::Synapses(index),
                ..
            }) => (network.projections[*index].expected_synapses(), 27.0),
        };
        self.times(network.steps) as f64 * rows * bytes * f64::from(network.trials)
    }

    /// The observer that hands a trial's rows to a sink.
    pub fn watch(&self, sink: Arc<dyn Sink>, trial: u32, dt: f64) -> Box<dyn Watcher> {
        let rows = rows::Rows::new(sink, Batch::new(&self.schema(), trial, dt));
        Box::new(watch::Watch::new(self.clone(), rows, dt))
    }
}

impl Sampling {
    fn read(fields: &Fields<'_>, is_mean: bool, draft: &Draft) -> Option<Self> {
        let every = fields
            .optional("every")
            .map_or(Some(None), |every| every.positive().steps().map(Some));
        let with_delays = if is_mean {
            Some(false)
        } else {
            fields.get("delays").boolean()
        };
        let (subject, variable) = Subject::read(fields.get("of"), fields.get("variable"), draft)?;
        if with_delays? && matches!(subject, Subject::Neurons(_)) {
            return fields.get("delays").fail("only synapses have delays");
        }
        Some(Self {
            subject,
            variable,
            every: every?,
            is_mean,
            with_delays: with_delays?,
        })
    }
}
