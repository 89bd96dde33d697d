//! What models and rules implement, where they add their components and systems, and the pieces
//! that several of them share.

mod blueprint;
mod bounds;
mod coupling;
mod firing;
mod model;
mod modulator;
mod registry;
mod rule;
mod rule_builder;
pub mod traces;

pub(crate) use blueprint::Blueprint;
pub use bounds::{Bounds, W_MAX, W_MIN};
pub use coupling::NetworkBuilder;
pub use firing::{Refractory, for_each_set_row};
pub use model::{Model, PopulationBuilder, PopulationSystem};
pub use modulator::{LEVEL, MEAN_LEVEL, Modulation};
pub(crate) use registry::{ModelRecipe, RuleRecipe};
pub use rule::{PostSpike, Rule, RuleSystem};
pub use rule_builder::RuleBuilder;
pub(crate) use rule_builder::{Body, Hears};
