//! Rules that follow the times of spikes.

mod calcium;
mod inhibitory_stdp;
mod pairing;
mod reward;
mod short_term;
mod stdp;
mod triplet;
mod voltage;
mod window;

pub use calcium::CalciumStdp;
pub use inhibitory_stdp::InhibitoryStdp;
pub use reward::{Eligibility, RewardStdp};
pub use short_term::ShortTerm;
pub use stdp::Stdp;
pub use triplet::Triplet;
pub use voltage::VoltageStdp;
pub use window::{PairingNoise, WindowStdp};
