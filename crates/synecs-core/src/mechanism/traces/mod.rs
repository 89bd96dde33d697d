//! Exponential traces of spikes that decay exactly, and cost nothing between spikes.
//!
//! | kind | stored as | suits |
//! |---|---|---|
//! | by [`epoch`] | its value at the start of an epoch that all traces share | many traces that are read as vectors |
//! | by stamp, a [`Trace`] | its value at its last change, with that step | traces that are read one at a time |

mod epoch;
mod stamped;

pub use epoch::{Decay, Factors, epoch};
pub use stamped::{Fading, Trace};
