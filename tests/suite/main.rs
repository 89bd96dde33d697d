//! End-to-end tests, a module for each topic. `support` has what they share.

mod latency;
mod naive;
mod sameness;
mod support;
