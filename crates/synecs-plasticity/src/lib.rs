//! The plasticity mechanisms of synecs, a file each.

mod continuous;
mod homeostasis;
#[doc(hidden)]
pub mod rates;
mod sharing;
mod structure;
mod timing;

pub use homeostasis::MemoryTrace;
use synecs_core::Registry;
pub use timing::Eligibility;

/// Adds every built-in rule, and the rate units.
pub fn register(registry: &mut Registry) {
    registry
        .add_rule::<timing::Stdp>()
        .add_rule::<timing::WindowStdp>()
        .add_rule::<timing::Triplet>()
        .add_rule::<timing::InhibitoryStdp>()
        .add_rule::<timing::RewardStdp>()
        .add_rule::<timing::VoltageStdp>()
        .add_rule::<timing::CalciumStdp>()
        .add_rule::<timing::ShortTerm>()
        .add_rule::<homeostasis::IntrinsicPlasticity>()
        .add_check(sharing::check)
        .add_rule::<homeostasis::LatencyNormalization>()
        .add_rule::<homeostasis::Fluctuations>()
        .add_rule::<timing::PairingNoise>()
        .add_rule::<homeostasis::WeightNoise>()
        .add_rule::<homeostasis::SpikeDecay>()
        .add_rule::<structure::Structural>()
        .add_rule::<homeostasis::Scaling>()
        .add_rule::<homeostasis::Normalization>();
    rates::register(registry);
}
