//! The exchange of spikes among the partitions of all ranks.

use std::sync::Arc;

use crossbeam::channel::{Receiver, Sender, unbounded};

use super::Ranks;
use super::channels::{has_core_each, wait_for};
use crate::step::{Exchange, Packet};

/// One partition's end. That of a rank's first partition speaks for all of the rank's.
pub(crate) struct Relay {
    up: Sender<Packet>,
    down: Receiver<Vec<Packet>>,
    hub: Option<Hub>,
    may_spin: bool,
}

struct Hub {
    ranks: Arc<dyn Ranks>,
    ups: Vec<Receiver<Packet>>,
    downs: Vec<Sender<Vec<Packet>>>,
    /// The packets that each partition has sent, and the other ranks have not seen.
    unshared: usize,
}

impl Relay {
    /// One end for each of a rank's `count` partitions.
    pub fn connect(ranks: &Arc<dyn Ranks>, count: usize) -> Vec<Self> {
        let mut hub = Hub {
            ranks: ranks.clone(),
            ups: Vec::new(),
            downs: Vec::new(),
            unshared: 0,
        };
        let end = |_| {
            let ((up, from_end), (to_end, down)) = (unbounded(), unbounded());
            hub.ups.push(from_end);
            hub.downs.push(to_end);
            Self {
                up,
                down,
                hub: None,
                may_spin: has_core_each(count),
            }
        };
        let mut ends: Vec<_> = (0..count).map(end).collect();
        ends[0].hub = Some(hub);
        ends
    }
}

impl Hub {
    /// Swaps all waiting packets at once, so the ranks meet only once per shortest delay.
    fn share(&mut self, may_spin: bool) {
        let (rounds, mut own) = (std::mem::take(&mut self.unshared), Vec::new());
        for up in &self.ups {
            for _ in 0..rounds {
                let packet = wait_for(up, may_spin).expect("another partition has failed");
                own.push(packet.len() as u32);
                own.extend_from_slice(&packet);
            }
        }
        let (all, mut packets) = (self.ranks.share(&own), Vec::new());
        let mut rest = &all[..];
        while let Some((&length, later)) = rest.split_first() {
            let packet;
            (packet, rest) = later.split_at(length as usize);
            packets.push(Arc::new(packet.to_vec()));
        }
        for round in 0..rounds {
            for down in &self.downs {
                drop(down.send(packets[round..].iter().step_by(rounds).cloned().collect()));
            }
        }
    }
}

impl Exchange for Relay {
    fn send(&mut self, packet: Packet) {
        // A partition that has gone is noticed by `receive`.
        drop(self.up.send(packet));
        self.hub.iter_mut().for_each(|hub| hub.unshared += 1);
    }

    fn receive(&mut self) -> Vec<Packet> {
        if let Some(hub) = self.hub.as_mut().filter(|_| self.down.is_empty()) {
            hub.share(self.may_spin);
        }
        wait_for(&self.down, self.may_spin).expect("another partition has failed")
    }
}
