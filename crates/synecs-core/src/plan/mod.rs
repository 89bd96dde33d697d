//! A scene's network, checked and in numbers: everything that is known before a trial is drawn.

mod connect;
mod draft;
mod entries;
pub mod input;
mod network;
mod population;
mod projection;
mod receptor;
mod registry;
mod repetitions;
mod system;
mod target;
mod time;
mod timeline;
mod timing;
mod tuning;
mod variable;
mod work;

use std::ops::Range;

pub use connect::{CONNECT_DOCS, Connect};
pub use draft::{Draft, Extent};
pub use entries::Entries;
pub use network::Network;
pub use population::{BACKGROUND_DOC, Drive, Hearing, Linear, POPULATION_DOC, Population};
pub(crate) use projection::delay_steps;
pub use projection::{LONGEST_DELAY, PROJECTION_DOC, Projection};
pub use receptor::{Receptor, ReceptorKind};
pub use registry::Registry;
pub(crate) use registry::{AnyFields, ModelEntry, ReadRule, RuleEntry};
pub use repetitions::{REPETITIONS_DOC, Repetitions};
pub use system::{SYSTEM_DOC, System};
pub use target::{Handle, RuleTarget};
pub use time::{format_time, next_multiple};
pub(crate) use timeline::Replacement;
pub use timeline::{ACTION_DOCS, Action, Change};
pub use timing::{Acts, Timing};
pub(crate) use tuning::{Changes, LONGEST_EPOCH, Tuner};
pub use variable::{Access, CURRENT, POTENTIAL, THRESHOLD, Variable, Variables};
pub(crate) use work::share;

/// A population, or a range of its ids.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Part {
    /// The population's place in [`Network::populations`].
    pub population: usize,
    /// The ids.
    pub ids: Range<u32>,
}

impl Part {
    /// These ids of a population.
    pub fn new(population: usize, ids: Range<u32>) -> Self {
        Self { population, ids }
    }
}
