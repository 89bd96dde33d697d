//! Drawing a projection's synapses, and changing them between two steps.

mod draw;
mod sketch;
mod turnover;

pub(crate) use sketch::{SHORTEST_WORTHWHILE_BRANCH, SavedSynapses, Sketch};
pub use turnover::{NewSynapse, Turnover};
