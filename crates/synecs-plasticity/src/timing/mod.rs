//! Rules that follow the times of spikes.

mod calcium;
mod pairing;
mod reward;
mod short_term;
mod voltage;
mod window;

pub use calcium::CalciumStdp;
pub use pairing::{InhibitoryStdp, Stdp, Triplet};
pub use reward::{Eligibility, RewardStdp};
pub use short_term::ShortTerm;
pub use voltage::VoltageStdp;
pub use window::{PairingNoise, WindowStdp};
