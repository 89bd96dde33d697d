//! Loading a scene: its overrides, its network, and the points of its experiment.

pub(crate) mod edit;
pub(crate) mod expect;
pub(crate) mod experiment;
pub(crate) mod loader;
pub(crate) mod names;
pub(crate) mod overrides;
pub(crate) mod plot;
pub(crate) mod plot_docs;
pub(crate) mod points;
pub(crate) mod reference;
pub(crate) mod scene;
pub(crate) mod select;
pub(crate) mod unit;
