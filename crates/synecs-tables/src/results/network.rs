//! A network as `summary.json` and `experiment.json` describe it.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::json;

/// Named populations, projections and systems.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Network {
    /// The populations, by name.
    pub populations: IndexMap<String, Population>,
    /// The projections, by name.
    pub projections: IndexMap<String, Projection>,
    /// The systems, by name.
    pub systems: IndexMap<String, System>,
}

/// A group of neurons or spike sources.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Population {
    /// How many members it has.
    pub size: usize,
    /// The model's name, such as `Lif`.
    pub model: String,
    /// Whether it fires regardless of its input.
    pub source: bool,
    /// Spikes per trial.
    #[serde(serialize_with = "json::plain")]
    pub spikes: Option<f64>,
    /// The mean rate of a member.
    #[serde(rename = "rate_Hz")]
    pub rate_hz: Option<f64>,
}

/// The synapses from one population to another.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Projection {
    /// The presynaptic population, or a slice such as `exc[0..50]`.
    pub from: String,
    /// The postsynaptic population, or a slice of one.
    pub to: String,
    /// Whether it delivers the negative of its weights.
    pub inhibitory: bool,
    /// Synapses per trial.
    #[serde(serialize_with = "json::plain")]
    pub synapses: Option<f64>,
    /// The mean weight at the end.
    pub mean_weight: Option<f64>,
    /// The standard deviation of the weights at the end.
    pub sd_weight: Option<f64>,
    /// The weights' unit.
    pub unit: String,
}

/// A rule and what it acts on.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct System {
    /// The rule's name, such as `Stdp`.
    pub rule: String,
    /// The projections or populations that it acts on.
    pub on: Vec<String>,
    /// The spans in which it ran, if they are known.
    pub active_ms: Option<Vec<[f64; 2]>>,
}

impl Network {
    /// The index of the population that a name or a slice belongs to.
    pub fn population_of(&self, slice: &str) -> Option<usize> {
        let find = |wanted: &str| self.populations.get_index_of(wanted);
        find(slice).or_else(|| find(slice.rsplit_once('[')?.0.trim()))
    }

    /// The rules on a projection, leaving out those that never ran.
    pub fn rules_on(&self, projection: &str) -> Vec<&str> {
        self.systems
            .values()
            .filter(|system| {
                system
                    .active_ms
                    .as_ref()
                    .is_none_or(|spans| !spans.is_empty())
            })
            .filter(|system| system.on.iter().any(|target| target == projection))
            .map(|system| system.rule.as_str())
            .collect()
    }
}

impl Population {
    /// A population that has not run.
    pub fn new(size: usize, model: impl Into<String>, source: bool) -> Self {
        Self {
            size,
            model: model.into(),
            source,
            ..Self::default()
        }
    }
}

impl Projection {
    /// A projection that has not run.
    pub fn new(from: impl Into<String>, to: impl Into<String>, inhibitory: bool) -> Self {
        Self {
            from: from.into(),
            to: to.into(),
            inhibitory,
            ..Self::default()
        }
    }

    /// Whether it is marked as inhibitory, or its mean weight is negative.
    pub fn inhibits(&self) -> bool {
        self.inhibitory || self.mean_weight.is_some_and(|weight| weight < 0.0)
    }
}

impl System {
    /// A system whose schedule is not given.
    pub fn new(rule: impl Into<String>, on: Vec<String>) -> Self {
        Self {
            rule: rule.into(),
            on,
            active_ms: None,
        }
    }
}
