//! End-to-end tests, a module for each topic. `support` has what they share.

mod fluctuations;
mod latency;
mod naive;
mod sameness;
mod scaling;
mod slow_rules;
mod support;
