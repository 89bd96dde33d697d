//! The systems that give each term its spiking form.

mod average;
mod drift;
mod pairs;
mod threshold;

use std::sync::Arc;

pub use pairs::areas;
use synecs_core::{Context, RuleBuilder};

use crate::rates::term::{Law, Term};

/// Gives a system's present term, and whether it is enabled.
pub type Current = Arc<dyn Fn(&Context) -> (&Term, bool) + Send + Sync>;

pub fn build(term: &Term, current: &Current, rule: &mut RuleBuilder<'_>) {
    match &term.law {
        Law::Hebbian(_, traces) => {
            for synapses in rule.projections() {
                pairs::build(traces, current.clone(), synapses, rule);
            }
        }
        Law::Threshold { .. } => {
            for neurons in rule.populations() {
                rule.keep_all(|rule| threshold::build(current.clone(), &neurons, rule));
            }
        }
        _ => {
            for neurons in rule.populations() {
                rule.keep_all(|rule| drift::build(term, current.clone(), &neurons, rule));
            }
        }
    }
}
