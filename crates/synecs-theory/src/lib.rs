//! The theories of synecs: numbers and curves that need no simulation.

mod latency;
mod stability;
mod weights;

pub use stability::{
    Analysis, Coordinate, Course, Eigenvalue, FixedPoint, MeanField, Portrait, Ratios, Spectrum,
    Verdict,
};
use synecs_analysis::Theory;
pub use synecs_plasticity::rates::Parts;

/// Every kind of theory that a scene can name among its measures.
pub fn theories() -> Vec<&'static Theory> {
    let kinds = [latency::THEORIES, weights::THEORIES, stability::THEORIES];
    kinds.into_iter().flatten().collect()
}

/// The documentation of each kind of theory.
pub fn theory_docs() -> Vec<synecs_scene::Doc> {
    theories().iter().map(|theory| theory.doc).collect()
}
