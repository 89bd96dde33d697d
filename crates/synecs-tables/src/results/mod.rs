//! The schema of a result folder: the columns of recorders' tables, and `summary.json`.
//!
//! The run writes these types and the report reads them. A key that a summary may lack is an
//! `Option` or has a default, and a key that is not known is ignored.

pub mod json;
mod network;
mod recorded;
mod summary;

pub use network::{Network, Population, Projection, System};
pub use recorded::{
    DELAY, ID, KEYS, MEAN, POST, PRE, RATE, mean, neuron_values, rate, spikes, synapse_values,
    unit_of_column,
};
pub use summary::{Change, Histogram, Overview, ParamValue, Rates, Recorder, Summary};

/// The version of the result folder's format.
pub const VERSION: u32 = 1;
/// The name of the file that holds a [`Summary`].
pub const SUMMARY: &str = "summary.json";
