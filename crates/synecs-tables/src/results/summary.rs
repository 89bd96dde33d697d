//! `summary.json`. Its keys are written in the order of the fields.

use indexmap::IndexMap;
use serde::{Deserialize, Deserializer, Serialize};

use super::{Network, Population, Projection, System, json};

/// What a run was and how it went. Counts and means are per trial, averaged over the trials.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Summary {
    /// The version of the format.
    pub version: u32,
    /// The version of synecs that ran it.
    pub synecs: Option<String>,
    /// The scene's title.
    pub title: Option<String>,
    /// Whether every trial ran to its end.
    pub complete: bool,
    /// Why the run is not complete.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stopped: Option<String>,
    /// The scene's seed.
    pub seed: u64,
    /// The number of trials.
    pub trials: Option<usize>,
    /// The length of a step.
    pub dt_ms: Option<f64>,
    /// How long a trial was to run.
    #[serde(serialize_with = "json::plain")]
    pub duration_ms: Option<f64>,
    /// How long a trial ran.
    #[serde(serialize_with = "json::plain")]
    pub simulated_ms: f64,
    /// The wall time of building the network.
    pub build_s: Option<f64>,
    /// The wall time of stepping and recording.
    pub run_s: Option<f64>,
    /// The threads in use.
    pub threads: Option<usize>,
    /// The instruction set.
    pub simd: Option<String>,
    /// Each param's value at the start.
    #[serde(default)]
    pub params: IndexMap<String, ParamValue>,
    /// The populations, by name.
    #[serde(default)]
    pub populations: IndexMap<String, Population>,
    /// The projections, by name.
    #[serde(default)]
    pub projections: IndexMap<String, Projection>,
    /// The systems, by name.
    #[serde(default)]
    pub systems: IndexMap<String, System>,
    /// The timeline's changes of params.
    #[serde(default)]
    pub changes: Vec<Change>,
    /// The recorders, by name. Without this key, every table in the folder is one.
    pub recorders: Option<IndexMap<String, Recorder>>,
    /// What the report shows whatever is recorded.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub overview: Option<Overview>,
    /// Remarks on populations whose activity is odd.
    #[serde(default)]
    pub notes: Vec<String>,
}

impl Summary {
    /// The text of the file.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("every key is text") + "\n"
    }

    /// Its populations, projections and systems.
    pub fn network(&self) -> Network {
        Network {
            populations: self.populations.clone(),
            projections: self.projections.clone(),
            systems: self.systems.clone(),
        }
    }
}

/// A param's value as text, such as `10 Hz`. A bare number in the file reads as its text.
#[derive(Clone, Debug, Serialize)]
pub struct ParamValue(pub String);

impl<'de> Deserialize<'de> for ParamValue {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        Ok(Self(match serde_json::Value::deserialize(from)? {
            serde_json::Value::String(text) => text,
            other => other.to_string(),
        }))
    }
}

/// A change of a param.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Change {
    /// When it changed.
    pub at_ms: f64,
    /// The param's name.
    pub param: String,
    /// Its new value.
    pub to: ParamValue,
}

/// A recorder and its file.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Recorder {
    /// `Spikes`, `Rate`, `Values` or `Mean`.
    pub kind: Option<String>,
    /// The population, slice or projection, as the scene has it.
    pub of: Option<String>,
    /// The table's path within the folder.
    pub file: Option<String>,
    /// The first of its neurons, and the id after the last.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ids: Option<[u32; 2]>,
    /// The variable, as the scene has it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub variable: Option<String>,
}

/// One trial's rates over time and final weights.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Overview {
    /// The trial.
    pub trial: u32,
    /// The length of a bin of the rates.
    pub bin_ms: f64,
    /// The rates of each population.
    #[serde(rename = "rates_Hz")]
    pub rates: IndexMap<String, Rates>,
    /// The final weights of each projection.
    pub weights: IndexMap<String, Histogram>,
}

/// A population's mean rate in each bin, in Hz.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Rates(#[serde(deserialize_with = "json::numbers")] pub Vec<f64>);

/// How many weights lie between each two edges.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Histogram {
    /// The edges, in the weights' unit.
    #[serde(deserialize_with = "json::numbers")]
    pub edges: Vec<f64>,
    /// The counts, one fewer than the edges.
    #[serde(serialize_with = "json::plain_list")]
    #[serde(deserialize_with = "json::numbers")]
    pub counts: Vec<f64>,
}
