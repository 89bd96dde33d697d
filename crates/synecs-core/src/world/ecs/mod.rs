//! What an ordinary `bevy_ecs` system sees of a network: the phases of a step, the resources, and
//! the way from a neuron or synapse to the entities around it.

mod phase;
mod queries;
mod resources;
mod topology;

pub use phase::Phase;
pub use queries::Located;
pub use resources::{Clock, Setting, Settings, SpikeFeed, Spikes};
pub(crate) use resources::{Entry, Feed};
pub(crate) use topology::{Cells, Topology, Wires};
pub use topology::{Ends, InPopulation, Membership, Population, Projection, WithEnds};
