//! Which axon branches see a spike in a step.

use std::ops::Range;

use rand::RngExt;

use crate::plan::Projection;
use crate::random::Streams;
use crate::world::{Context, SpikeLog, Synapses};

/// A presynaptic spike, when the synapses of one axon branch see it.
#[derive(Clone, Copy, Debug)]
pub struct Arrival {
    branch: u32,
    first: u32,
    end: u32,
    repeat: u32,
}

impl Arrival {
    /// The branch's row.
    #[inline]
    pub fn branch(&self) -> usize {
        self.branch as usize
    }

    /// The rows of its synapses.
    #[inline]
    pub fn synapses(&self) -> Range<usize> {
        self.first as usize..self.end as usize
    }

    /// How many spikes of the same source came before it in this step.
    #[inline]
    pub fn repeat(&self) -> u32 {
        self.repeat
    }
}

/// The near end of a projection: it delays spikes, and drops those that fail to release.
pub(crate) struct Axons {
    synapses: Synapses,
    /// The fewest steps that a spike can take to a synapse.
    shortest: u64,
    /// The whole delay of such a synapse.
    shortest_whole: u32,
    /// The most steps by which a spike takes longer.
    spread: u64,
    /// Arrivals by their step, where some take longer than `shortest`.
    waiting: Vec<Vec<Arrival>>,
    /// For each source, the step of its last spike plus one, and how many came before in that step.
    /// It is empty where nothing needs to tell such spikes apart.
    last_spikes: Vec<(u64, u32)>,
    release: Option<(f64, Streams)>,
    arrivals: Vec<Arrival>,
    /// The step that `arrivals` are of.
    step: u64,
}

impl Axons {
    pub fn new(
        context: &Context,
        projection: &Projection,
        synapses: Synapses,
        counts_repeats: bool,
        is_rewired: bool,
        streams: Streams,
    ) -> Self {
        let shortest_whole = projection.shortest_delay as u32;
        let longest = match is_rewired {
            true => Some(projection.longest_delay(context.dt)),
            false => None,
        };
        let longest = context
            .read(synapses.delays)
            .iter()
            .copied()
            .chain(longest)
            .max();
        let spread = longest.map_or(0, |longest| longest.saturating_sub(shortest_whole)) as usize;
        let slots = context.trials.len() * synapses.source_size as usize;
        Self {
            shortest: projection.shortest_axonal_delay(),
            shortest_whole,
            spread: spread as u64,
            waiting: vec![
                Vec::new();
                if spread > 0 {
                    (spread + 1).next_power_of_two()
                } else {
                    0
                }
            ],
            last_spikes: vec![(0, 0); if counts_repeats { slots } else { 0 }],
            release: (projection.release_probability < 1.0)
                .then_some((projection.release_probability, streams)),
            arrivals: Vec::new(),
            step: 0,
            synapses,
        }
    }

    /// The steps that a spike takes to the synapses, if they are the same for all.
    pub fn only_delay(&self) -> Option<u64> {
        self.waiting.is_empty().then_some(self.shortest)
    }

    /// The log must last for so many steps, for [`Self::send_again`].
    pub fn memory(&self) -> u64 {
        self.shortest + self.spread
    }

    /// Sends off again the spikes that had not reached every branch when a run was saved, or the
    /// projection rewired.
    pub fn send_again(&mut self, context: &mut Context, log: &SpikeLog) {
        let (now, reset) = (context.now, context.last_reset);
        let first = (now + 1).saturating_sub(self.spread);
        for step in first.max(reset + u64::from(reset > 0))..=now {
            context.now = step;
            self.arrivals(context, log);
        }
    }

    /// The arrivals of this step. Where delays differ, it must be called in every step.
    #[inline(always)]
    pub fn arrivals(&mut self, context: &Context, log: &SpikeLog) -> &[Arrival] {
        let (now, wiring) = (context.now, context.wiring(&self.synapses));
        self.arrivals.clear();
        self.step = now;
        let slots = log.before(now, self.shortest);
        for (at, &slot) in slots.iter().enumerate() {
            let repeat = match self.last_spikes.get_mut(slot as usize) {
                None => 0,
                // A few spikes are compared faster than one is looked up.
                Some(_) if slots.len() <= 4 => (0..3)
                    .map(|other| u32::from((other < at) & (slots[other.min(at)] == slot)))
                    .sum(),
                Some(last) => {
                    *last = (now + 1, if last.0 == now + 1 { last.1 + 1 } else { 0 });
                    last.1
                }
            };
            for branch in wiring.branches(slot) {
                let Range { start, end } = wiring.synapses(branch);
                self.arrivals.push(Arrival {
                    branch: branch as u32,
                    first: start as u32,
                    end: end as u32,
                    repeat,
                });
            }
        }
        if !self.waiting.is_empty() {
            self.wait(context);
        }
        if self.release.is_some() && !self.arrivals.is_empty() {
            self.release(context);
        }
        &self.arrivals
    }

    /// What [`Self::arrivals`] has given, if it has been called in this step.
    pub fn arrived(&self, now: u64) -> &[Arrival] {
        if self.step == now {
            &self.arrivals
        } else {
            &[]
        }
    }

    /// Drops the spikes that are on their way.
    pub fn forget(&mut self) {
        self.arrivals.clear();
        self.waiting.iter_mut().for_each(Vec::clear);
        self.last_spikes.fill((0, 0));
    }

    fn wait(&mut self, context: &Context) {
        let (delays, mask) = (context.read(self.synapses.delays), self.waiting.len() - 1);
        for arrival in self.arrivals.drain(..) {
            let longer = (delays[arrival.branch()] - self.shortest_whole) as usize;
            self.waiting[(context.now as usize).wrapping_add(longer) & mask].push(arrival);
        }
        std::mem::swap(
            &mut self.arrivals,
            &mut self.waiting[context.now as usize & mask],
        );
    }

    fn release(&mut self, context: &Context) {
        let Some((probability, streams)) = &self.release else {
            return;
        };
        let stream = self.synapses.own_streams(context, streams);
        self.arrivals.retain(|arrival| {
            let mut draws = stream(arrival.branch(), arrival.first as usize)
                .draws(context.now, arrival.repeat.into());
            draws.random::<f64>() < *probability
        });
    }
}
