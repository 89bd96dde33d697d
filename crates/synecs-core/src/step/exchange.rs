//! How partitions swap their spikes. Nothing else reaches from one partition to another.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::profile::Account;
use crate::plan::Network;
use crate::world::SpikeLog;

/// A partition's spikes of some steps.
pub(crate) type Packet = Arc<Vec<u32>>;

/// Carries packets between partitions, in order.
pub(crate) trait Exchange: Send {
    /// Sends a packet to every partition, this one included. It never waits.
    fn send(&mut self, packet: Packet);

    /// Waits for the oldest packet of each partition, and gives them in the partitions' order.
    fn receive(&mut self) -> Vec<Packet>;
}

/// A partition's side of the exchange of spikes.
pub(crate) struct Swap {
    exchange: Box<dyn Exchange>,
    /// The populations of neurons that some projection starts from.
    populations: Vec<usize>,
    /// The steps in one packet.
    every: u64,
    /// The most steps that a spike may go without every partition knowing it.
    patience: u64,
    /// The first step that has not been sent.
    unsent: u64,
    /// The steps of the packets that have been sent, but not yet received.
    pending: VecDeque<RangeInclusive<u64>>,
    pub account: Account,
}

impl Swap {
    pub fn new(
        network: &Network,
        exchange: Box<dyn Exchange>,
        patience: u64,
        account: Account,
    ) -> Self {
        let is_heard = |index: usize| {
            network
                .projections
                .iter()
                .any(|projection| projection.from.population == index)
                || network.delays_heard(|heard| heard == index).count() > 0
        };
        let populations = (0..network.populations.len())
            .filter(|&index| !network.populations[index].is_source && is_heard(index));
        // Sending more often than needed lets a partition run ahead of a slower one for a while.
        let every = patience.div_ceil(3);
        Self {
            exchange,
            populations: populations.collect(),
            every,
            patience,
            unsent: 0,
            pending: VecDeque::new(),
            account,
        }
    }

    /// Goes on after a step whose spikes every partition knows.
    pub fn start_after(&mut self, step: u64) {
        self.unsent = step + 1;
    }

    /// Sends and receives what is due after the neurons have fired, or with `all`, everything.
    pub fn run(&mut self, logs: &mut [SpikeLog], now: u64, all: bool) {
        if now + 1 - self.unsent >= if all { 1 } else { self.every } {
            let mut packet = Vec::new();
            for step in self.unsent..=now {
                for &population in &self.populations {
                    let spikes = logs[population].at(step);
                    packet.push(spikes.len() as u32);
                    packet.extend_from_slice(spikes);
                }
            }
            self.exchange.send(Arc::new(packet));
            self.pending.push_back(self.unsent..=now);
            self.unsent = now + 1;
        }
        while let Some(steps) = self
            .pending
            .pop_front_if(|steps| all || steps.start() + self.patience <= now + 1)
        {
            let packets = self.exchange.receive();
            let mut rests: Vec<&[u32]> = packets.iter().map(|packet| &packet[..]).collect();
            for step in steps {
                for &population in &self.populations {
                    let spikes = logs[population].at(step);
                    spikes.clear();
                    for rest in &mut rests {
                        let (theirs, later) = rest[1..].split_at(rest[0] as usize);
                        spikes.extend_from_slice(theirs);
                        *rest = later;
                    }
                }
            }
        }
    }
}
