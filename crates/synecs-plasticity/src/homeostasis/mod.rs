//! Rules that keep weights or rates in a range, and the spontaneous changes of weights.

mod fluctuations;
mod intrinsic;
mod latency;
mod normalization;
mod scaling;
mod spike_decay;
mod weight_noise;

pub use fluctuations::Fluctuations;
pub use intrinsic::IntrinsicPlasticity;
pub use latency::{LatencyNormalization, MemoryTrace};
pub use normalization::Normalization;
pub use scaling::Scaling;
pub use spike_decay::SpikeDecay;
pub use weight_noise::WeightNoise;
