//! One trial on several threads and processes.
//!
//! Each process, or *rank*, builds and steps its own partitions. The first also does all else: its
//! [`Simulation`](crate::Simulation) stands for the whole network, and passes each call on to the
//! other ranks, which [`serve`](crate::serve) it. So recorders, measures and checkpoints know nothing of ranks.

mod channels;
mod others;
mod relay;
mod request;
mod stream;

use std::fmt::Debug;
use std::sync::Arc;

pub(crate) use channels::{Channels, has_core_each, wait_for};
pub(crate) use others::Others;
pub(crate) use relay::Relay;
pub(crate) use request::{Invitation, Request};
pub(crate) use stream::answer;

/// What carries bytes between the ranks. One thread of each calls it at a time.
///
/// No call reports an error: when a rank fails, whatever started the ranks must end them all.
pub trait Ranks: Debug + Send + Sync {
    /// This process's number, from 0.
    fn rank(&self) -> usize;

    /// The number of ranks.
    fn count(&self) -> usize;

    /// Gives every rank the first one's bytes.
    fn broadcast(&self, bytes: &mut Vec<u8>);

    /// Sends a message to the first rank. It may wait until that is received.
    fn send(&self, bytes: &[u8]);

    /// Waits for a rank's oldest message.
    fn receive(&self, rank: usize) -> Vec<u8>;

    /// Gives every rank the numbers of all, joined in the ranks' order.
    fn share(&self, own: &[u32]) -> Vec<u32>;
}

/// The ranks that share a trial.
#[derive(Clone, Debug)]
pub struct Team {
    /// How they are reached.
    pub ranks: Arc<dyn Ranks>,
    /// Tells the others where to find the network and its checkpoint. [`serve`](crate::serve) passes it on unread.
    pub note: Vec<u8>,
}
