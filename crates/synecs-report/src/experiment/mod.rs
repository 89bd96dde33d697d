//! `experiment.json`: what an experiment adds to a report.

use std::path::Path;

use serde::{Deserialize, Serialize};
use synecs_tables::results::{Network, VERSION};

use crate::figure::Figure;
use crate::folder::{ReportError, files, json};
use crate::run::Run;

const FILE: &str = "experiment.json";

/// The declared figures, measures and expectations of a run, a set of variants or a sweep.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Experiment {
    /// The version of this format.
    pub version: u32,
    /// The version of synecs that ran it.
    pub synecs: String,
    /// The scene's title.
    pub title: String,
    /// The scene's seed.
    pub seed: Option<u64>,
    /// Trials per variant or point.
    pub trials: Option<usize>,
    /// The network, for a folder without a `summary.json`.
    pub network: Option<Network>,
    /// Remarks for the top of the report.
    pub notes: Vec<String>,
    /// The declared figures.
    pub figures: Vec<Figure>,
    /// An entry for each measure of each variant or point.
    pub measures: Vec<Measure>,
    /// Published results beside the measured ones.
    pub expectations: Vec<Expectation>,
    /// The variants or points that did not finish.
    pub failed_points: Vec<FailedPoint>,
    /// Ordinary runs in sub-folders, shown side by side.
    pub runs: Vec<VariantRun>,
}

impl Default for Experiment {
    fn default() -> Self {
        Self {
            version: VERSION,
            synecs: String::new(),
            title: String::new(),
            seed: None,
            trials: None,
            network: None,
            notes: Vec::new(),
            figures: Vec::new(),
            measures: Vec::new(),
            expectations: Vec::new(),
            failed_points: Vec::new(),
            runs: Vec::new(),
        }
    }
}

impl Experiment {
    /// An experiment run by this version of synecs, with no results yet.
    pub fn new(title: impl Into<String>, seed: u64, trials: usize) -> Self {
        Self {
            synecs: env!("CARGO_PKG_VERSION").into(),
            title: title.into(),
            seed: Some(seed),
            trials: Some(trials),
            ..Self::default()
        }
    }

    /// Writes `experiment.json` into `folder`.
    ///
    /// # Errors
    ///
    /// When the file cannot be written.
    pub fn write(&self, folder: &Path) -> Result<(), ReportError> {
        let path = folder.join(FILE);
        match serde_json::to_string_pretty(self) {
            Ok(text) => files::replace(&path, &text),
            Err(cause) => Err(ReportError::Write {
                path,
                cause: cause.into(),
            }),
        }
    }

    pub(crate) fn read(folder: &Path) -> Result<Option<Self>, ReportError> {
        let path = folder.join(FILE);
        path.exists()
            .then(|| json::parse(&path, &files::read_text(&path)?))
            .transpose()
    }

    pub(crate) fn read_runs(&self, folder: &Path) -> Result<Vec<(&str, Run)>, ReportError> {
        let mut runs = Vec::new();
        for variant in &self.runs {
            let path = files::beside(&folder.join(FILE), "runs", &variant.folder)?;
            runs.push((variant.label.as_str(), Run::read(&path, self.runs.len())?));
        }
        Ok(runs)
    }
}

/// One measure of one variant or sweep point.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Measure {
    /// The variant or point; empty for a plain run.
    pub label: String,
    /// The measure's name.
    pub measure: String,
    /// Its unit; empty for a pure number.
    pub unit: String,
    /// The mean over trials, unless there were no data.
    pub mean: Option<f64>,
    /// The lower end of the mean's confidence interval.
    pub low: Option<f64>,
    /// The upper end of the mean's confidence interval.
    pub high: Option<f64>,
    /// How many trials gave a value.
    pub n: usize,
    /// Why there is no mean.
    pub reason: String,
}

impl Measure {
    /// A measure that is yet to be given a [`value`](Self::value) or left [`empty`](Self::empty).
    pub fn new(
        label: impl Into<String>,
        measure: impl Into<String>,
        unit: impl Into<String>,
    ) -> Self {
        Self {
            label: label.into(),
            measure: measure.into(),
            unit: unit.into(),
            ..Self::default()
        }
    }

    /// Sets the mean over `n` trials and its confidence interval.
    #[must_use]
    pub fn value(self, mean: f64, interval: Option<(f64, f64)>, n: usize) -> Self {
        let (low, high) = interval.unzip();
        Self {
            mean: Some(mean),
            low,
            high,
            n,
            ..self
        }
    }

    /// Says why there is no value.
    #[must_use]
    pub fn empty(self, reason: impl Into<String>) -> Self {
        Self {
            mean: None,
            reason: reason.into(),
            ..self
        }
    }
}

/// A published result beside the measured one. Both are text, because they may be orderings.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Expectation {
    /// What is expected.
    pub name: String,
    /// The published value or ordering, with its unit.
    pub published: String,
    /// The exact value, or that of an independent implementation.
    #[serde(default)]
    pub reference: String,
    /// The measured value or ordering.
    pub measured: String,
    /// How far the measured value may be from the published one.
    #[serde(default)]
    pub tolerance: String,
    /// Where it was published.
    #[serde(default)]
    pub source: String,
    /// The verdict.
    pub status: Status,
}

impl Expectation {
    /// An expectation whose `tolerance` and `source` are yet to be set.
    pub fn new(
        name: impl Into<String>,
        published: impl Into<String>,
        measured: impl Into<String>,
        status: Status,
    ) -> Self {
        Self {
            name: name.into(),
            published: published.into(),
            reference: String::new(),
            measured: measured.into(),
            tolerance: String::new(),
            source: String::new(),
            status,
        }
    }
}

/// The verdict on an [`Expectation`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// It meets its published and reference values.
    Passed,
    /// It misses the published result or, for a known difference, its own reference value.
    Failed,
    /// It is known to differ from the published result, and meets its own reference value.
    KnownDifference {
        /// Why it differs.
        reason: String,
        /// The value that it is held to instead.
        reference: String,
    },
}

/// A variant or sweep point that did not finish.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FailedPoint {
    /// The variant or point.
    pub label: String,
    /// What stopped it.
    pub reason: String,
}

impl FailedPoint {
    /// A point and what stopped it.
    pub fn new(label: impl Into<String>, reason: impl Into<String>) -> Self {
        Self {
            label: label.into(),
            reason: reason.into(),
        }
    }
}

impl std::fmt::Display for FailedPoint {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        // The only point of a scene has no label.
        let separator = if self.label.is_empty() { "" } else { ": " };
        write!(formatter, "{}{separator}{}", self.label, self.reason)
    }
}

/// A variant's ordinary run.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct VariantRun {
    /// The variant's name.
    pub label: String,
    /// Its results, relative to the experiment's folder and inside it.
    pub folder: String,
}

impl VariantRun {
    /// A variant and the sub-folder that holds its results.
    pub fn new(label: impl Into<String>, folder: impl Into<String>) -> Self {
        Self {
            label: label.into(),
            folder: folder.into(),
        }
    }
}
