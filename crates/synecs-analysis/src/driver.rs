//! Runs a network's trials on the threads, and shows each to its observer.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use synecs_core::plan::Network;
use synecs_core::simd::Width;
use synecs_core::{Checkpoint, Error, Setup, Simulation, Spike};

use crate::host::{Ending, Host, Origin};
use crate::observer::{Halt, Observer, View, next_multiple, taps};
use crate::queue::work_through;

/// Trials share a world until it holds about this many entities, which stay in the cache.
const ENTITIES_PER_WORLD: f64 = 16_384.0;
const MOST_TRIALS_PER_WORLD: u32 = 64;
/// A thread of its own pays off from this many neuron updates between two swaps of spikes.
const WORK_PER_SWAP: f64 = 40_000.0;
const WORK_PER_STEP: f64 = 4_000.0;
/// A stretch of steps is cut shorter when it takes longer than this, or makes more spikes to keep.
const STRETCH_TIME: Duration = Duration::from_millis(100);
const STRETCH_SPIKES: usize = 1 << 16;

/// How trials are spread over threads. It changes no result.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Layout {
    /// The threads that each run their own trials.
    pub workers: usize,
    /// The trials that run side by side in one world.
    pub batch: u32,
    /// The threads that share a single trial, in each rank.
    pub partitions: usize,
    /// The processes that share a single trial.
    pub ranks: usize,
}

impl Layout {
    /// The layout for so many threads, or else for as many of the cores as are of use.
    pub fn choose(network: &Network, threads: Option<usize>) -> Self {
        let cores =
            threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        if network.trials == 1 {
            let per_swap = network
                .exchange_every()
                .map_or(f64::INFINITY, |every| every as f64)
                / WORK_PER_SWAP;
            let useful = (network.work_per_step() * per_swap.min(1.0 / WORK_PER_STEP)) as usize;
            return Self {
                workers: 1,
                batch: 1,
                ranks: 1,
                partitions: match network.carries_rates() {
                    true => 1,
                    false => threads.unwrap_or(useful.clamp(1, cores)),
                },
            };
        }
        let fitting = Self::fitting(network);
        // Equal batches, in a number that keeps every thread busy to the end.
        let workers = cores.min(network.trials as usize) as u32;
        let batches = network.trials.div_ceil(fitting).next_multiple_of(workers);
        Self {
            workers: workers as usize,
            batch: network.trials.div_ceil(batches),
            partitions: 1,
            ranks: 1,
        }
    }

    /// One trial after another, each shared by several processes of one thread, or of so many.
    pub fn on_ranks(ranks: usize, threads: Option<usize>) -> Self {
        Self {
            workers: 1,
            batch: 1,
            partitions: threads.unwrap_or(1),
            ranks,
        }
    }

    /// The most trials that are worth running side by side.
    pub fn fitting(network: &Network) -> u32 {
        ((ENTITIES_PER_WORLD / network.entities()) as u32).clamp(1, MOST_TRIALS_PER_WORLD)
    }

    /// The threads in use.
    pub fn threads(&self) -> usize {
        self.workers * self.partitions * self.ranks
    }
}

/// How a run is steered from outside.
pub struct Control<'a> {
    /// How trials are spread over threads.
    pub layout: Layout,
    /// The instruction set.
    pub width: Width,
    /// Whether each system is timed.
    pub profile: bool,
    /// Once this is set, the run ends soon.
    pub interrupt: &'a AtomicBool,
    /// Is told of steps as they are done, summed over trials.
    pub progress: &'a (dyn Fn(u64) + Sync),
}

/// Where a run's time went. With several workers, that of the busiest.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Timings {
    /// Building the networks.
    pub build: Duration,
    /// Stepping and recording.
    pub run: Duration,
    /// The time of each system, summed over threads, if asked for.
    pub profile: Vec<(String, Duration)>,
}

impl Timings {
    /// Adds the times of another batch.
    pub fn add(&mut self, other: Self) {
        self.build += other.build;
        self.run += other.run;
        self.add_profile(other.profile);
    }

    fn add_profile(&mut self, profile: Vec<(String, Duration)>) {
        for (name, time) in profile {
            match self.profile.iter_mut().find(|line| line.0 == name) {
                Some(line) => line.1 += time,
                None => self.profile.push((name, time)),
            }
        }
    }
}

/// Runs every trial, unless interrupted. Trials end in no set order.
pub fn run_trials(
    network: &Arc<Network>,
    control: &Control<'_>,
    host: &impl Host,
) -> Result<Timings, Error> {
    let (batch, has_failed) = (control.layout.batch, AtomicBool::new(false));
    let is_over =
        || control.interrupt.load(Ordering::Relaxed) || has_failed.load(Ordering::Relaxed);
    let run = |job: usize, timings: &mut Timings| {
        let first = job as u32 * batch;
        let trials = first..network.trials.min(first.saturating_add(batch));
        go_on(network, control, trials, host, &is_over, timings)
            .inspect_err(|_| has_failed.store(true, Ordering::Relaxed))
    };
    let (batches, mut total) = (network.trials.div_ceil(batch) as usize, Timings::default());
    for timings in work_through(batches, control.layout.workers, &is_over, &run)? {
        (total.build, total.run) = (total.build.max(timings.build), total.run.max(timings.run));
        total.add_profile(timings.profile);
    }
    Ok(total)
}

/// Runs some of a network's trials side by side, on this thread and the layout's partitions.
pub fn run_batch(
    network: &Arc<Network>,
    control: &Control<'_>,
    trials: Range<u32>,
    host: &impl Host,
) -> Result<Timings, Error> {
    let (mut timings, is_over) = (Timings::default(), || {
        control.interrupt.load(Ordering::Relaxed)
    });
    go_on(network, control, trials, host, &is_over, &mut timings)?;
    Ok(timings)
}

/// Runs trials from where each is. Only neighbours that are at one step can share a world.
fn go_on(
    network: &Arc<Network>,
    control: &Control<'_>,
    mut trials: Range<u32>,
    host: &impl Host,
    is_over: &dyn Fn() -> bool,
    timings: &mut Timings,
) -> Result<(), Error> {
    while !trials.is_empty() && !is_over() {
        let origin = host.origin(trials.start);
        let end = trials.clone().find(|&trial| host.origin(trial) != origin);
        let alike = trials.start..end.unwrap_or(trials.end);
        trials.start = alike.end;
        let checkpoint = match origin {
            Origin::Start => None,
            Origin::Saved(step) => Some(Checkpoint {
                step,
                blocks: host.blocks(),
            }),
            Origin::End => {
                (control.progress)(network.steps * alike.len() as u64);
                continue;
            }
        };
        Batch::new(network, control, alike, checkpoint, host, timings)?
            .run(control, is_over, host, timings)?;
    }
    Ok(())
}

/// Trials that run side by side.
struct Batch<O> {
    simulation: Simulation,
    /// Each trial's observer, until the trial has ended.
    observers: Vec<Option<O>>,
    heard: Vec<usize>,
    /// The spikes since the last look: for each population, and then for each trial.
    spikes: Vec<Vec<Vec<Spike>>>,
    /// The time spent in [`Observer::finish`], which is not part of the run.
    finishing: Duration,
}

impl<O: Observer> Batch<O> {
    fn new(
        network: &Arc<Network>,
        control: &Control<'_>,
        trials: Range<u32>,
        checkpoint: Option<Checkpoint>,
        host: &impl Host<Observer = O>,
        timings: &mut Timings,
    ) -> Result<Self, Error> {
        let started = Instant::now();
        let observers = trials.clone().map(|trial| host.observer(trial).map(Some));
        let observers = observers.collect::<Result<Vec<_>, _>>()?;
        let mut setup = Setup::new(trials, control.width);
        (setup.checkpoint, setup.team) = (checkpoint, host.team()?);
        (setup.partitions, setup.profile) = (control.layout.partitions, control.profile);
        let hears = observers.iter().flatten().flat_map(Observer::hears);
        let heard;
        (setup.taps, heard) = taps(network, hears.collect());
        let simulation = Simulation::new(network.clone(), &setup)?;
        timings.build += started.elapsed();
        Ok(Self {
            simulation,
            observers,
            heard,
            spikes: vec![Vec::new(); setup.taps.len()],
            finishing: Duration::ZERO,
        })
    }

    fn run(
        mut self,
        control: &Control<'_>,
        is_over: &dyn Fn() -> bool,
        host: &impl Host<Observer = O>,
        timings: &mut Timings,
    ) -> Result<(), Error> {
        let (started, end, trials) = (
            Instant::now(),
            self.simulation.network().steps,
            self.observers.len() as u64,
        );
        let (mut stretch, mut took, mut stepping, mut told) =
            (64, Duration::ZERO, Duration::ZERO, 0);
        let (first, every) = (self.simulation.now(), host.checkpoint_every());
        loop {
            let now = self.simulation.now();
            let ending = if now == end {
                Some(Ending::Complete)
            } else {
                is_over().then_some(Ending::Interrupted)
            };
            let is_due = match ending {
                Some(Ending::Interrupted) => control.interrupt.load(Ordering::Relaxed),
                _ => every.is_some_and(|every| now == end || now.is_multiple_of(every)),
            };
            // The observers have yet to look, so the step can also become one of a longer run.
            if is_due && now > first {
                self.save(host)?;
            }
            let spikes = self.show(ending, host)?;
            if self.observers.iter().all(Option::is_none) {
                break;
            }
            if took > STRETCH_TIME || spikes > STRETCH_SPIKES {
                stretch = (stretch / 2).max(1);
            } else if took < STRETCH_TIME / 4 && spikes < STRETCH_SPIKES / 4 {
                stretch = (stretch * 2).min(1 << 14);
            }
            if now - told >= stretch {
                (control.progress)((now - std::mem::replace(&mut told, now)) * trials);
            }
            let looks = self
                .observers
                .iter()
                .flatten()
                .filter_map(|observer| observer.next_look(now))
                .chain(every.map(|every| next_multiple(now, every)));
            let (next, before) = (looks.fold(end.min(now + stretch), u64::min), Instant::now());
            self.simulation.run_until(next)?;
            took = before.elapsed();
            stepping += took;
        }
        (control.progress)((end - told) * trials);
        let run = started.elapsed() - self.finishing;
        timings.run += run;
        if control.profile {
            timings.add_profile(self.simulation.profile());
            timings.add_profile(vec![(
                "recorders and guards".into(),
                run.saturating_sub(stepping),
            )]);
        }
        tracing::debug!(trials = ?self.simulation.trials(), step = self.simulation.now(), ?run, "ended");
        Ok(())
    }

    fn save(&mut self, host: &impl Host<Observer = O>) -> Result<(), Error> {
        let trials = self.simulation.trials().zip(&mut self.observers);
        let sound = trials
            .filter(|(trial, _)| self.simulation.fault(*trial).is_none())
            .filter_map(|(trial, observer)| Some((trial, observer.as_mut()?)))
            .collect();
        host.save(&mut self.simulation, sound)
    }

    /// Lets each observer look, and ends the trials that are over: all of them with an `ending`.
    /// Gives the number of spikes shown.
    fn show(
        &mut self,
        ending: Option<Ending>,
        host: &impl Host<Observer = O>,
    ) -> Result<usize, Error> {
        if ending.is_some() {
            self.simulation.check();
        }
        self.heard.iter().for_each(|&population| {
            self.simulation
                .take_spikes(population, &mut self.spikes[population])
        });
        for (place, trial) in self.simulation.trials().enumerate() {
            let Some(observer) = &mut self.observers[place] else {
                continue;
            };
            let (fault, step) = (self.simulation.fault(trial), self.simulation.now());
            let mut view = View::new(&mut self.simulation, trial, fault.as_ref(), &self.spikes);
            let now = view.now;
            let halted = |halt| match halt {
                Halt::Guard(cause) => Ok(Ending::Guard { step, cause }),
                Halt::Unsound(cause) => Ok(Ending::Fault { step, cause }),
                Halt::Write(error) => Err(Error::from(error)),
            };
            let halt = observer.look(&mut view).err().map(halted).transpose()?;
            let fault = fault.map(|fault| Ending::Fault {
                step: fault.step,
                cause: fault.cause,
            });
            let Some(ending) = fault.or(halt).or_else(|| ending.clone()) else {
                continue;
            };

            let started = Instant::now();
            view.simulation
                .take_if(|_| matches!(ending, Ending::Fault { .. }));
            let ending = observer
                .finish(&mut view)
                .err()
                .map(halted)
                .transpose()?
                .unwrap_or(ending);
            self.simulation.stop(trial, "it has ended");
            self.observers[place]
                .take()
                .into_iter()
                .for_each(|observer| host.end(trial, observer, now, ending.clone()));
            self.finishing += started.elapsed();
        }
        Ok(self.spikes.iter().flatten().map(Vec::len).sum())
    }
}
