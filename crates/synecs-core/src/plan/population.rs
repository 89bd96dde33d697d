//! Reading a population.

use std::any::Any;

use synecs_scene::{Diagnostic, Dim, Distribution, Doc, Field, Node, Reader, Value};

use super::receptor::{Receptor, ReceptorKind};
use super::registry::{AnyFields, Recipe, Registry};
use super::variable::Variable;
use super::{Entries, Part};

/// The fields of a population.
pub const POPULATION_DOC: Doc = Doc::new(
    "Population",
    "A group of neurons or spike sources of one model.",
)
.fields(&[
    Field::required("size", "count", "How many there are."),
    Field::required(
        "model",
        "model",
        "A neuron model or a source, such as `Lif(…)` or `Poisson(…)`.",
    ),
    Field::optional("background", "list", "Poisson drives, each a `Background`."),
])
.example(r#""input": (size: 100, model: Poisson(rate: "10 Hz"))"#);

/// The fields of a background drive.
pub const BACKGROUND_DOC: Doc = Doc::new(
    "Background",
    "Gives each neuron its own Poisson drive, without any synapses.",
)
.details(
    "Each step's count is a true Poisson count, so rates above one spike per step are right too.",
)
.fields(&[
    Field::required("rate", "rate", "The rate of the input to one neuron."),
    Field::required("weight", "the receptor's", "What each input spike adds."),
    Field::optional("receptor", "name", "Needed when the neuron has several."),
])
.example(r#"background: [(rate: "20 kHz", weight: "0.1 mV")]"#);

const MOST_NEURONS: u64 = 1 << 30;
const MOST_BACKGROUND_SPIKES_PER_STEP: f64 = 1e6;

/// A background drive.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Drive {
    /// In kHz.
    pub rate: f64,
    /// In the receptor's unit.
    pub weight: f64,
    /// The receptor's place in [`Population::receptors`].
    pub receptor: usize,
}

/// The spikes that [`PopulationSystem::hear`](crate::PopulationSystem::hear) is told of.
#[derive(Clone, Debug)]
pub struct Hearing {
    /// Where the scene names a population or a slice, if it does.
    pub from: Option<Node>,
    /// In steps: at least one, so that every partition knows the spikes.
    pub delay: u64,
}

/// How a population's mean rate comes about, where that is simple enough for a mean-field theory.
#[derive(Clone, Debug)]
pub enum Linear {
    /// Steady Poisson sources.
    Input {
        /// Their rates, in kHz.
        rate: Distribution,
        /// The mean correlation of two of them.
        correlation: f64,
    },
    /// Poisson neurons whose rate is `baseline + gain * input`.
    Response {
        /// The rate per unit of weighted input rate.
        gain: f64,
        /// In kHz.
        baseline: f64,
        /// How long an input spike raises the rate, in ms.
        tau: f64,
    },
}

/// A checked population.
#[derive(Clone)]
#[non_exhaustive]
pub struct Population {
    /// Its name.
    pub name: String,
    /// The number of its neurons or sources.
    pub size: u32,
    /// The name of its model.
    pub model_name: &'static str,
    /// Whether its spikes depend on nothing in the network.
    pub is_source: bool,
    /// Whether it has a variable `rate` in place of spikes.
    pub carries_rates: bool,
    /// Whether its potential is known to show no spikes, since it is reset in the step that fires.
    pub hides_spikes: bool,
    /// Where synapses can end.
    pub receptors: Vec<Receptor>,
    /// What can be recorded.
    pub variables: Vec<Variable>,
    pub(crate) constants: Vec<Variable>,
    /// What a mean-field theory can know of it.
    pub linear: Option<Linear>,
    /// Its background drives.
    pub background: Vec<Drive>,
    /// Whose spikes its model hears without synapses, and after how many steps.
    pub hears: Option<(Part, u64)>,
    pub(crate) hearing: Option<Hearing>,
    /// The places of the projections that end on it.
    pub(crate) inputs: Vec<usize>,
    pub(crate) fields: AnyFields,
    pub(crate) recipe: Recipe,
    /// The params that it uses.
    pub(crate) params: Vec<String>,
}

impl Population {
    pub(super) fn read(name: &str, value: Value<'_>, registry: &Registry) -> Option<Self> {
        let fields = value.fields(&POPULATION_DOC)?;
        let size = fields
            .get("size")
            .positive()
            .count()
            .and_then(|size| match size {
                ..=MOST_NEURONS => Some(size as u32),
                _ => fields
                    .get("size")
                    .fail(format!("a population holds at most {MOST_NEURONS} neurons")),
            });
        let names: Vec<_> = registry.models.iter().map(|entry| entry.doc.name).collect();
        let entry = &registry.models[fields.get("model").variant(&names)?];
        let mut population = (entry.read)(&fields.get("model").fields(&entry.doc)?, name, size?)?;
        for value in fields
            .optional("background")
            .map_or_else(Vec::new, Value::one_or_many)
        {
            let drive = population.read_drive(value);
            population.background.extend(drive);
        }
        Some(population)
    }

    /// Its model's fields at the start.
    pub fn fields(&self) -> &dyn Any {
        &*self.fields
    }

    fn read_drive(&self, value: Value<'_>) -> Option<Drive> {
        let fields = value.fields(&BACKGROUND_DOC)?;
        if self.is_source {
            return value.fail(format!(
                "`{}` is a spike source, so it takes no background input",
                self.name
            ));
        }
        let rate = fields
            .get("rate")
            .tunable()
            .non_negative()
            .quantity(Dim::RATE);
        let receptor = self.find_receptor(fields.optional("receptor"), value)?;
        let kind = self.receptors[receptor].kind;
        let weight = fields.get("weight").tunable();
        let weight = if matches!(kind, ReceptorKind::Conductance(_)) {
            weight.non_negative()
        } else {
            weight
        };
        let weight = weight.quantity(kind.dim());
        if rate? * value.reader().dt() > MOST_BACKGROUND_SPIKES_PER_STEP {
            return fields
                .get("rate")
                .fail("a background gives at most a million spikes per step");
        }
        Some(Drive {
            rate: rate?,
            weight: weight?,
            receptor,
        })
    }

    /// The receptor that `named` names, or the only one. `whole` is where it would be written.
    pub(super) fn find_receptor(
        &self,
        named: Option<Value<'_>>,
        whole: Value<'_>,
    ) -> Option<usize> {
        let names: Vec<&str> = self
            .receptors
            .iter()
            .map(|receptor| receptor.name.as_str())
            .collect();
        match (named, names.len()) {
            (_, 0) => whole.fail(format!("`{}` has no receptors", self.name)),
            (None, 1) => Some(0),
            (None, _) => whole.fail_with(
                Diagnostic::error(format!(
                    "`{}` has several receptors, so `receptor` must name one",
                    self.name
                ))
                .help(format!("they are: {}", names.join(", "))),
            ),
            (Some(value), _) => {
                let name = value.text()?;
                names.iter().position(|known| *known == name).or_else(|| {
                    let error =
                        Diagnostic::error(format!("`{}` has no receptor `{name}`", self.name));
                    value.fail_with(error.suggest(name, &names))
                })
            }
        }
    }
}

impl Entries<Population> {
    /// Finds the populations that models hear, which may be written after them.
    pub(super) fn find_heard(&mut self, reader: &Reader) {
        for index in 0..self.entries.len() {
            let hears = self.get(index).and_then(|population| {
                let hearing = population.hearing.as_ref()?;
                let from = reader.value(hearing.from.as_ref()?, "from");
                let part = self.part(from)?;
                let heard = self.get(part.population)?;
                if heard.hearing.is_some() {
                    return from.fail(format!("`{}` fires no spikes", heard.name));
                }
                Some((part, hearing.delay))
            });
            if let Some(population) = &mut self.entries[index].1 {
                population.hears = hears;
            }
        }
    }

    pub(super) fn part(&self, value: Value<'_>) -> Option<Part> {
        let slice = value.slice()?;
        let (population, Population { size, name, .. }) = self.find(&slice.name, value)?;
        let range = slice.range.unwrap_or(0..u64::MAX);
        let end = if range.end == u64::MAX {
            u64::from(*size)
        } else {
            range.end
        };
        if end > u64::from(*size) || range.start >= end {
            let error = Diagnostic::error(format!(
                "the slice is out of range: `{name}` has a size of {size}"
            ));
            return value.fail_with(error.help(format!(
                "the end is left out, so the whole is `{name}[0..{size}]`"
            )));
        }
        Some(Part {
            population,
            ids: range.start as u32..end as u32,
        })
    }
}
