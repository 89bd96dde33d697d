//! The exchange of spikes between the threads of one process.

use crossbeam::channel::{Receiver, Sender, TryRecvError, unbounded};

use crate::step::{Exchange, Packet};

/// One partition's end.
pub(crate) struct Channels {
    senders: Vec<Sender<Packet>>,
    receivers: Vec<Receiver<Packet>>,
    may_spin: bool,
}

impl Channels {
    /// One end for each of `count` partitions.
    pub fn connect(count: usize) -> Vec<Self> {
        let may_spin = has_core_each(count);
        let mut ends: Vec<_> = (0..count)
            .map(|_| Self {
                senders: Vec::new(),
                receivers: Vec::new(),
                may_spin,
            })
            .collect();
        for from in 0..count {
            for to in 0..count {
                // Unbounded, so that no burst of spikes can block a partition.
                let (sender, receiver) = unbounded();
                ends[from].senders.push(sender);
                ends[to].receivers.push(receiver);
            }
        }
        ends
    }
}

impl Exchange for Channels {
    fn send(&mut self, packet: Packet) {
        // A partition that has gone is noticed by `receive`.
        self.senders
            .iter()
            .for_each(|sender| drop(sender.send(packet.clone())));
    }

    fn receive(&mut self) -> Vec<Packet> {
        let receive =
            |receiver| wait_for(receiver, self.may_spin).expect("another partition has failed");
        self.receivers.iter().map(receive).collect()
    }
}

pub(crate) fn has_core_each(threads: usize) -> bool {
    std::thread::available_parallelism().is_ok_and(|cores| threads <= cores.get())
}

/// Receives, or gives `None` if the sender has gone. Waits are mostly far shorter than it takes to
/// wake a thread, so a thread with a core of its own spins first.
pub(crate) fn wait_for<T>(receiver: &Receiver<T>, may_spin: bool) -> Option<T> {
    for _ in 0..if may_spin { 4000 } else { 0 } {
        match receiver.try_recv() {
            Err(TryRecvError::Empty) => (0..4).for_each(|_| std::hint::spin_loop()),
            received => return received.ok(),
        }
    }
    receiver.recv().ok()
}
