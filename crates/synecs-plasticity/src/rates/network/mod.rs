//! Rate units, the equations of a network of them, and the system that integrates those.

mod circuit;
mod integrator;
mod stepper;
mod units;

pub use circuit::{Bundle, Circuit, Layer, Scratch, Slot};
use synecs_core::plan::Projection;
pub use units::{RateInput, RateUnit};

/// The populations in an order in which each that follows its input at once comes after its
/// sources, or else one that is in or behind a loop of such populations.
pub fn feedforward_order(
    populations: usize,
    projections: &[&Projection],
    follows_at_once: impl Fn(usize) -> bool,
) -> Result<Vec<usize>, usize> {
    let (mut waiting, mut order): (Vec<_>, Vec<_>) =
        (0..populations).partition(|&population| follows_at_once(population));
    while let Some(&first) = waiting.first() {
        let is_ready = |&population: &usize| {
            let mut inputs = projections.iter().filter(|p| p.to.population == population);
            inputs.all(|projection| order.contains(&projection.from.population))
        };
        let ready = waiting.iter().position(is_ready).ok_or(first)?;
        order.push(waiting.remove(ready));
    }
    Ok(order)
}
