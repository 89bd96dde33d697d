//! The first rank's handle on the others.

use std::sync::Arc;

use super::request::Invitation;
use super::stream::Items;
use super::{Ranks, Request, Team};
use crate::error::Error;
use crate::saved::Saved;
use crate::world::Fault;

/// The other ranks of a trial. They are let go when it is dropped.
#[derive(Default)]
pub(crate) struct Others {
    /// There are none on a single process, nor on a rank that serves.
    ranks: Option<Arc<dyn Ranks>>,
    /// The earliest that they have met.
    pub fault: Option<Fault>,
}

impl Others {
    /// Has them start building. Their answers say why they could not.
    pub fn invite(team: Option<&Team>, invitation: impl FnOnce(&Team) -> Invitation) -> Self {
        let Some(team) = team.filter(|team| team.ranks.rank() == 0) else {
            return Self::default();
        };
        team.ranks.broadcast(&mut invitation(team).to_saved());
        Self {
            ranks: Some(team.ranks.clone()),
            fault: None,
        }
    }

    /// Sets them to work on a request.
    pub fn ask(&self, request: impl FnOnce() -> Request) -> &Self {
        if let Some(ranks) = &self.ranks {
            ranks.broadcast(&mut request().into_bytes());
        }
        self
    }

    /// Each rank's answer to the last request.
    pub fn answers<T>(&self) -> Vec<Items<'_, T>> {
        let Some(ranks) = self.ranks.as_deref() else {
            return Vec::new();
        };
        (1..ranks.count())
            .map(|rank| Items::of(ranks, rank))
            .collect()
    }

    /// The items of all answers, in the ranks' order.
    pub fn items<T: Saved + Default>(&self) -> impl Iterator<Item = T> {
        self.answers().into_iter().flatten()
    }

    /// Waits until they have built or stepped, and notes their faults. Gives the first error.
    pub fn wait(&mut self) -> Result<(), Error> {
        let outcomes: Vec<(Option<Error>, Option<Fault>)> = self.items().collect();
        self.fault = outcomes
            .iter()
            .filter_map(|outcome| outcome.1.clone())
            .min();
        let error = (1..)
            .zip(outcomes)
            .find_map(|(rank, (error, _))| Some((rank, error?)));
        error.map_or(Ok(()), |(rank, error)| {
            Err(error.after(format_args!("on rank {rank}:")))
        })
    }
}

impl Drop for Others {
    fn drop(&mut self) {
        // After a panic they may be waiting for something else.
        if !std::thread::panicking() {
            self.ask(|| Request::Drop);
        }
    }
}
