//! `LatencyNormalization`, and the neuron and sources of its paper.

mod against_plain_rule;
mod models;
mod rule;
mod theory;
