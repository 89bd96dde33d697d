//! The sources, neurons, deliveries and rules of one partition, and their work in a step.

use std::ops::Range;

use super::agenda::{Agenda, Cue};
use super::executor::Order;
use super::profile::{Account, Profile};
use super::task::{Task, Work};
use crate::mechanism::{Body, PopulationSystem, PostSpike, RuleSystem};
use crate::plan::Part;
use crate::transmit::{Axons, Background, Terminals};
use crate::world::ecs::Phase;
use crate::world::{Column, Context, Neurons, SpikeLog, Steps, Synapses};

/// A population whose model hears another's spikes, without synapses.
pub(crate) struct Hearer {
    pub population: usize,
    /// Whose spikes, and how many steps late.
    pub heard: Option<(Part, u64)>,
    /// The spikes that it hears in the present step, in each trial.
    pub counts: Vec<u32>,
}

pub(crate) struct Cells {
    pub neurons: Neurons,
    pub system: Box<dyn PopulationSystem>,
    pub is_source: bool,
    pub counts: Column<u64>,
    /// The steps of the present window in which they have fired here.
    pub fired_in: Steps,
    pub account: Account,
}

pub(crate) struct Pathway {
    pub synapses: Synapses,
    pub from: usize,
    pub axons: Axons,
    pub terminals: Terminals,
    /// The rules that touch its weights at spikes.
    pub learners: Vec<usize>,
    /// Whether its only learner is asked to send spikes on, too.
    pub is_carried: bool,
    /// The learner that sends spikes on in place of the terminals.
    pub transmitter: Option<usize>,
    pub account: Account,
}

/// Rules that hear the spikes of some neurons, some steps late.
pub(crate) struct Listener {
    pub population: usize,
    pub ids: Range<u32>,
    pub delay: u64,
    pub rules: Vec<usize>,
}

pub(crate) struct Scheduled {
    /// The place of the scene's system that added it.
    pub system: usize,
    pub body: Body,
    pub account: Account,
}

impl Scheduled {
    /// Whether it works on columns and passes a test.
    pub fn is(&self, passes: impl FnOnce(&dyn RuleSystem) -> bool) -> bool {
        matches!(&self.body, Body::Columns(system, _) if passes(system.as_ref()))
    }

    /// Calls a system that works on columns. An ordinary one is run by the executor alone.
    #[inline]
    pub fn call<R: Default>(
        &mut self,
        profile: &mut Profile,
        call: impl FnOnce(&mut dyn RuleSystem) -> R,
    ) -> R {
        match &mut self.body {
            Body::Columns(system, _) => profile.time(self.account, || call(system.as_mut())),
            Body::Ordinary(..) => R::default(),
        }
    }
}

#[derive(Default)]
pub(crate) struct Systems {
    /// The populations of sources.
    pub sources: Vec<usize>,
    pub before_firing: Agenda,
    /// The populations that are not sources.
    pub firing: Vec<usize>,
    pub after_firing: Agenda,
    /// Whether other partitions share the trial.
    pub is_split: bool,
    /// Whether each trial has ended. It is empty while all go on.
    pub has_ended: Vec<bool>,
    pub cells: Vec<Cells>,
    pub logs: Vec<SpikeLog>,
    /// The background drives, each with its population and its place among that population's drives.
    pub backgrounds: Vec<(Background, usize, usize, Account)>,
    pub pathways: Vec<Pathway>,
    pub listeners: Vec<Listener>,
    pub hearers: Vec<Hearer>,
    pub rules: Vec<Scheduled>,
    pub profile: Profile,
}

impl Systems {
    /// Sorts the schedule's tasks into the lists that a window runs through.
    pub(super) fn follow(&mut self, order: &Order, is_split: bool) {
        self.is_split = is_split;
        for &(phase, task) in &order.tasks {
            match task {
                Task::Emit(population) => self.sources.push(population),
                Task::Advance(population) => self.firing.push(population),
                Task::Work(work) => {
                    // Other partitions' spikes come in after a window has opened.
                    let cue = if is_split {
                        Cue::Always
                    } else {
                        self.cue(work)
                    };
                    match phase < Phase::Fire {
                        true => self.before_firing.push(work, cue),
                        false => self.after_firing.push(work, cue),
                    }
                }
                _ => {}
            }
        }
    }

    fn cue(&self, work: Work) -> Cue {
        let (population, delay) = match work {
            Work::Transmit(index) => {
                let pathway = &self.pathways[index];
                (pathway.from, pathway.axons.only_delay())
            }
            Work::Listen(index) => {
                let listener = &self.listeners[index];
                (listener.population, Some(listener.delay))
            }
            _ => return Cue::Always,
        };
        delay.map_or(Cue::Always, |delay| Cue::Spike { population, delay })
    }

    /// Does some work of the present step.
    #[inline(always)]
    pub fn run(&mut self, work: Work, context: &Context) {
        match work {
            Work::Background(_) if context.now == 0 => {}
            Work::Background(index) => {
                let (background, _, _, account) = &mut self.backgrounds[index];
                self.profile.time(*account, || background.run(context));
            }
            Work::Arrive(index) => {
                let pathway = &mut self.pathways[index];
                self.profile
                    .time(pathway.account, || pathway.terminals.arrive(context));
            }
            Work::Transmit(index) => self.transmit(index, context),
            Work::Listen(index) => {
                let listener = &self.listeners[index];
                if !self.logs[listener.population]
                    .before(context.now, listener.delay)
                    .is_empty()
                {
                    self.listen(index, context);
                }
            }
            Work::Hear(_) | Work::Step(_) if context.now == 0 => {}
            Work::Hear(index) => self.tell_hearer(index, context),
            Work::Step(index) => {
                self.rules[index].call(&mut self.profile, |rule| rule.step(context));
            }
        }
    }

    #[inline(always)]
    fn transmit(&mut self, index: usize, context: &Context) {
        let Pathway {
            from,
            axons,
            terminals,
            learners,
            is_carried,
            transmitter,
            account,
            ..
        } = &mut self.pathways[index];
        let arrivals = self.profile.time(
            *account,
            #[inline(always)]
            || axons.arrivals(context, &self.logs[*from]),
        );
        if arrivals.is_empty() {
            return;
        }
        if *is_carried {
            let carry = |rule: &mut dyn RuleSystem| {
                terminals.lend(context, |outlet| rule.carry(context, arrivals, outlet))
            };
            *is_carried = self.rules[learners[0]].call(&mut self.profile, carry);
            if *is_carried {
                return;
            }
        }
        // A source's second spike in a step carries the weight that its first one left.
        for round in arrivals.chunk_by(|_, next| next.repeat() == 0 || learners.is_empty()) {
            match *transmitter {
                None => self
                    .profile
                    .time(*account, || terminals.send(context, round)),
                Some(rule) => self.rules[rule].call(&mut self.profile, |rule| {
                    terminals.lend(context, |outlet| rule.carry(context, round, outlet));
                }),
            }
            for &learner in learners.iter() {
                self.rules[learner].call(&mut self.profile, |rule| rule.on_pre(context, round));
            }
        }
    }

    #[inline(never)]
    fn tell_hearer(&mut self, index: usize, context: &Context) {
        let hearer = &mut self.hearers[index];
        hearer.counts.fill(0);
        if let Some((part, delay)) = &hearer.heard {
            let neurons = &self.cells[part.population].neurons;
            for &slot in self.logs[part.population].before(context.now, *delay) {
                let (trial, id) = neurons.split(slot);
                hearer.counts[trial] += u32::from(part.ids.contains(&id));
            }
        }
        let cells = &mut self.cells[hearer.population];
        self.profile
            .time(cells.account, || cells.system.hear(context, &hearer.counts));
    }

    fn listen(&mut self, index: usize, context: &Context) {
        let Listener {
            population,
            ids,
            delay,
            rules,
        } = &self.listeners[index];
        let Cells {
            neurons, is_source, ..
        } = &self.cells[*population];
        let slots = self.logs[*population].before(context.now, *delay);
        for (at, &slot) in slots
            .iter()
            .enumerate()
            .filter(|(_, slot)| ids.contains(&(*slot % neurons.size)))
        {
            let repeat = if *is_source {
                slots[..at].iter().filter(|&&other| other == slot).count()
            } else {
                0
            };
            let spike = PostSpike {
                row: (slot - neurons.slots.start) as usize,
                repeat: repeat as u32,
            };
            for &rule in rules {
                self.rules[rule].call(&mut self.profile, |rule| rule.on_post(context, spike));
            }
        }
    }

    /// Brings a projection's weights up to date.
    pub fn settle(&mut self, projection: usize, context: &Context) {
        for &learner in &self.pathways[projection].learners {
            self.rules[learner].call(&mut self.profile, |rule| rule.settle(context));
        }
    }

    /// Brings all weights up to date.
    pub fn settle_all(&mut self, context: &Context) {
        (0..self.pathways.len()).for_each(|projection| self.settle(projection, context));
    }
}
