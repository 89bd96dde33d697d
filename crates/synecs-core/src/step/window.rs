//! The loop over the steps of one window.

use std::ops::{Range, RangeInclusive};

use super::exchange::Swap;
use super::partition::Partition;
use super::systems::Systems;
use crate::world::{Context, Steps};

impl Partition {
    /// Runs steps that fit in a window, and hold nothing periodic.
    pub(crate) fn run_window(&mut self, steps: RangeInclusive<u64>) {
        let (first, length) = (*steps.start(), steps.end() + 1 - steps.start());
        self.systems.open_window(&mut self.context, steps);
        let (systems, context, swap) = (&mut self.systems, &mut self.context, &mut self.swap);
        match systems.lone_population() {
            Some(population) if first > 0 => systems.coast(population, context, first, length),
            _ => (0..length).for_each(|at| systems.step(context, swap, first, at)),
        }
        self.count_spikes(first);
    }

    /// Counts the window's spikes, and keeps those that are watched.
    pub(super) fn count_spikes(&mut self, first: u64) {
        let Systems {
            cells,
            logs,
            profile,
            ..
        } = &mut self.systems;
        profile.time(self.upkeep, || {
            for ((cells, log), tap) in cells.iter().zip(logs).zip(&mut self.taps) {
                let (neurons, mut counts) = (&cells.neurons, self.context.write(cells.counts));
                let tapped = neurons.owned_part(0, &tap.ids).0;
                let mut steps = cells.fired_in;
                while steps != 0 {
                    let step = first + u64::from(steps.trailing_zeros());
                    steps &= steps - 1;
                    for &slot in log.before(step, 0) {
                        let Some(count) =
                            counts.get_mut(slot.wrapping_sub(neurons.slots.start) as usize)
                        else {
                            continue;
                        };
                        *count += 1;
                        if !tapped.is_empty() && tapped.contains(&neurons.split(slot).1) {
                            tap.spikes.push((step, slot));
                        }
                    }
                }
            }
        });
    }
}

impl Systems {
    /// Makes room for the spikes of some steps.
    #[inline]
    pub(super) fn open(&mut self, context: &mut Context, steps: Range<u64>) {
        // A trial that has ended shares its world with others, so it is silenced to cost nothing.
        self.has_ended = match context.faults.get_mut() {
            faults if faults.len() > 1 && faults.iter().any(Option::is_some) => {
                faults.iter().map(Option::is_some).collect()
            }
            _ => Vec::new(),
        };
        for (cells, log) in self.cells.iter_mut().zip(&mut self.logs) {
            log.clear(steps.clone());
            cells.fired_in = 0;
        }
    }

    /// Lets a population of sources fire in all steps of a window.
    #[inline]
    pub(super) fn emit(
        &mut self,
        population: usize,
        context: &Context,
        steps: RangeInclusive<u64>,
    ) {
        let (cells, log) = (&mut self.cells[population], &mut self.logs[population]);
        let window = *steps.start()..steps.end() + 1;
        self.profile
            .time(cells.account, || cells.system.emit(context, steps, log));
        if !self.has_ended.is_empty() {
            window
                .clone()
                .for_each(|step| self.silence(population, step));
        }
        self.hear(population, self.logs[population].occupied(window));
    }

    /// Advances a population of neurons, `at` steps into the window.
    #[inline(always)]
    pub(super) fn advance(&mut self, population: usize, context: &Context, at: u64) {
        let (cells, fired) = (
            &mut self.cells[population],
            self.logs[population].at(context.now),
        );
        self.profile
            .time(cells.account, || cells.system.advance(context, fired));
        self.note_spikes(population, context.now, at);
    }

    /// Swaps spikes with the other partitions, if there are any.
    #[inline(always)]
    pub(super) fn swap(&mut self, swap: &mut Option<Swap>, now: u64) {
        if let Some(swap) = swap {
            self.profile
                .time(swap.account, || swap.run(&mut self.logs, now, false));
        }
    }

    /// Lets the sources fire, and works out which tasks are due when.
    fn open_window(&mut self, context: &mut Context, steps: RangeInclusive<u64>) {
        let first = *steps.start();
        self.before_firing.open(&self.logs, first);
        self.after_firing.open(&self.logs, first);
        self.open(context, first..steps.end() + 1);
        for index in 0..self.sources.len() {
            self.emit(self.sources[index], context, steps.clone());
        }
    }

    /// Drops a step's spikes of the trials that have ended.
    #[cold]
    fn silence(&mut self, population: usize, step: u64) {
        let size = self.cells[population].neurons.size;
        self.logs[population]
            .at(step)
            .retain(|slot| !self.has_ended[(slot / size) as usize]);
    }

    #[inline]
    fn hear(&mut self, population: usize, steps: Steps) {
        self.cells[population].fired_in |= steps;
        self.before_firing.hear(population, steps);
        self.after_firing.hear(population, steps);
    }

    /// Notes what a population of neurons has fired, `at` steps into the window.
    #[inline(always)]
    fn note_spikes(&mut self, population: usize, now: u64, at: u64) {
        if !self.logs[population].before(now, 0).is_empty() {
            if !self.has_ended.is_empty() {
                self.silence(population, now);
            }
            self.hear(population, 1 << at);
        }
    }

    #[inline(always)]
    fn run_before_firing(&mut self, context: &Context, at: u64) {
        for index in 0..self.before_firing.entries.len() {
            let entry = &self.before_firing.entries[index];
            if entry.due >> at & 1 != 0 {
                self.run(entry.work, context);
            }
        }
    }

    #[inline(always)]
    fn run_after_firing(&mut self, context: &Context, at: u64) {
        for index in 0..self.after_firing.entries.len() {
            let entry = &self.after_firing.entries[index];
            if entry.due >> at & 1 != 0 {
                self.run(entry.work, context);
            }
        }
    }

    /// Runs one step, `at` steps after `first`.
    #[inline(never)]
    fn step(&mut self, context: &mut Context, swap: &mut Option<Swap>, first: u64, at: u64) {
        let now = first + at;
        context.now = now;
        self.run_before_firing(context, at);
        for index in 0..if now > 0 { self.firing.len() } else { 0 } {
            self.advance(self.firing[index], context, at);
        }
        self.swap(swap, now);
        self.run_after_firing(context, at);
    }

    /// The only population of neurons, if it can coast and some steps are quiet.
    fn lone_population(&self) -> Option<usize> {
        let is_busy = self.is_split || self.before_firing.due | self.after_firing.due == Steps::MAX;
        match self.firing[..] {
            [population] if !is_busy && self.cells[population].system.can_coast() => {
                Some(population)
            }
            _ => None,
        }
    }

    /// Runs `length` steps from `first` on, with one call of the neurons for each run of steps
    /// between which nothing else happens.
    fn coast(&mut self, population: usize, context: &mut Context, first: u64, length: u64) {
        let mut at = 0;
        while at < length {
            context.now = first + at;
            self.run_before_firing(context, at);
            let stops = self.after_firing.due | self.before_firing.due >> 1 | 1 << (length - 1);
            let most = u64::from((stops >> at).trailing_zeros()) + 1;
            let cells = &mut self.cells[population];
            let (steps, may_fire) = self
                .profile
                .time(cells.account, || cells.system.coast(context, most));
            at += steps - 1;
            context.now = first + at;
            if may_fire {
                let fired = self.logs[population].at(context.now);
                self.profile
                    .time(cells.account, || cells.system.fire(context, fired));
                self.note_spikes(population, context.now, at);
            }
            self.run_after_firing(context, at);
            at += 1;
        }
    }
}
