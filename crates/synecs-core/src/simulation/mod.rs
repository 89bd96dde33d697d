//! A network that is built and can be stepped: its partitions, their threads and the timeline.

mod reading;
mod saving;
mod serve;
mod steering;

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use bevy_ecs::world::World;
use crossbeam::channel::{Receiver, Sender, bounded};
pub use reading::{Spike, Synapse};
pub use saving::Snapshot;
pub use serve::{Opened, dismiss, serve};

use crate::build::{Setup, build};
use crate::error::{Error, ErrorKind};
use crate::parallel::{Channels, Invitation, Others, Relay, Request, has_core_each, wait_for};
use crate::plan::{Changes, Network, Tuner, format_time};
use crate::step::{Exchange, Partition};
use crate::world::Fault;

/// A thread that runs a partition whenever it is handed one, and hands it back.
struct Worker {
    jobs: Sender<(Box<Partition>, RangeInclusive<u64>)>,
    done: Receiver<Box<Partition>>,
}

impl Worker {
    fn start(may_spin: bool) -> Result<Self, Error> {
        let ((jobs, waiting), (finished, done)) = (bounded::<(Box<Partition>, _)>(1), bounded(1));
        let work = move || {
            while let Some((partition, steps)) = wait_for(&waiting, may_spin) {
                drop(finished.send(partition.run(steps)));
            }
        };
        thread::Builder::new().spawn(work).map_err(no_thread)?;
        Ok(Self { jobs, done })
    }
}

/// Some trials of a network, at some step.
///
/// Between calls, everything up to the recorders has happened in the present step. The timeline's
/// actions of that step apply when the run goes on.
pub struct Simulation {
    pub(crate) network: Arc<Network>,
    pub(crate) trials: Range<u32>,
    #[allow(clippy::vec_box, reason = "they are passed between threads")]
    pub(crate) partitions: Vec<Box<Partition>>,
    workers: Vec<Worker>,
    pub(crate) others: Others,
    may_spin: bool,
    now: u64,
    next_action: usize,
    /// The steps of the timeline's resets.
    written_resets: Vec<u64>,
    is_lent: bool,
    tuner: Tuner,
    changes: Changes,
    /// How it was built, without the checkpoint.
    setup: Setup,
}

impl Simulation {
    /// Builds the network, and runs step 0 or loads the checkpoint.
    pub fn new(network: Arc<Network>, setup: &Setup) -> Result<Self, Error> {
        let mut others = Others::invite(setup.team.as_ref(), |team| Invitation {
            note: team.note.clone(),
            trial: setup.trials.start,
            partitions: setup.partitions,
            profile: setup.profile,
            taps: setup.taps.clone(),
            step: setup.checkpoint.as_ref().map(|checkpoint| checkpoint.step),
        });
        let (built, theirs) = (Self::build(network, setup), others.wait());
        let mut simulation = built?;
        theirs?;
        simulation.others = others;
        if setup.checkpoint.is_none() {
            simulation.others.ask(|| Request::Start);
            simulation.start();
            simulation.others.wait()?;
        }
        Ok(simulation)
    }

    /// Runs step 0, once every rank has built its partitions.
    pub(crate) fn start(&mut self) {
        self.run_steps(0..=0);
    }

    /// Builds this process's partitions.
    pub(crate) fn build(network: Arc<Network>, setup: &Setup) -> Result<Self, Error> {
        let count = setup.partitions;
        let (rank, ranks) =
            (setup.team.as_ref()).map_or((0, 1), |team| (team.ranks.rank(), team.ranks.count()));
        let (first, all) = (rank * count, ranks * count);
        assert!(
            all == 1 || (all > 1 && setup.trials.len() == 1),
            "only a single trial is split"
        );
        if all > 1 && network.carries_rates() {
            return Err(ErrorKind::BadInput.because("a trial with rate units cannot be split"));
        }
        if network.entities() * setup.trials.len() as f64 / all as f64 > 3e9 {
            return Err(ErrorKind::TooLarge.because(
                "one thread holds at most 3 billion neurons and synapses: use more threads",
            ));
        }
        fn boxed(ends: Vec<impl Exchange + 'static>) -> Vec<Option<Box<dyn Exchange>>> {
            ends.into_iter()
                .map(|end| Some(Box::new(end) as _))
                .collect()
        }
        let mut exchanges = match &setup.team {
            Some(team) => boxed(Relay::connect(&team.ranks, count)),
            None if count > 1 => boxed(Channels::connect(count)),
            None => vec![None],
        };
        let build =
            |index, exchange| build(&network, setup, (first + index, all), exchange).map(Box::new);
        let partitions = if count == 1 {
            vec![build(0, exchanges.remove(0))?]
        } else {
            thread::scope(|scope| {
                let start = |(index, exchange)| {
                    thread::Builder::new().spawn_scoped(scope, move || build(index, exchange))
                };
                let threads: Vec<_> = exchanges.into_iter().enumerate().map(start).collect();
                let finish = |thread: std::io::Result<thread::ScopedJoinHandle<'_, _>>| {
                    let thread = thread.map_err(no_thread)?;
                    thread
                        .join()
                        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                };
                threads
                    .into_iter()
                    .map(finish)
                    .collect::<Result<_, Error>>()
            })?
        };
        tracing::debug!(trials = ?setup.trials, partitions = count, simd = setup.width.name(), "built");
        let may_spin = count > 1 && has_core_each(count);
        let workers = (1..count)
            .map(|_| Worker::start(may_spin))
            .collect::<Result<_, _>>()?;
        let now = setup
            .checkpoint
            .as_ref()
            .map_or(0, |checkpoint| checkpoint.step);
        Ok(Self {
            written_resets: network.written_resets(),
            next_action: match &setup.steering {
                Some(steering) => steering.next_action,
                None => network.timeline.partition_point(|action| action.at < now),
            },
            tuner: Tuner::new(network.clone()),
            changes: setup.steering.clone().unwrap_or_default().changes,
            setup: Setup {
                checkpoint: None,
                steering: None,
                ..setup.clone()
            },
            network,
            trials: setup.trials.clone(),
            partitions,
            workers,
            others: Others::default(),
            may_spin,
            now,
            is_lent: false,
        })
    }

    /// The network.
    pub fn network(&self) -> &Arc<Network> {
        &self.network
    }

    /// The trials that run here.
    pub fn trials(&self) -> Range<u32> {
        self.trials.clone()
    }

    /// The last step that ran.
    pub fn now(&self) -> u64 {
        self.now
    }

    /// Runs up to and including a step. Where a run is cut into such calls changes nothing.
    ///
    /// A trial that meets a [`Fault`] does not stop the call: what it does afterwards means nothing.
    pub fn run_until(&mut self, step: u64) -> Result<(), Error> {
        self.reclaim()?;
        self.others.ask(|| Request::RunUntil(step));
        let (own, theirs) = (self.run_partitions(step), self.others.wait());
        own.and(self.check_whole()).and(theirs)
    }

    fn check_whole(&self) -> Result<(), Error> {
        let cause = self
            .partitions
            .iter()
            .find_map(|partition| partition.broken.clone());
        cause.map_or(Ok(()), Err)
    }

    /// Takes the worlds back, and fails if a trial has ended.
    fn make_sound(&mut self) -> Result<(), Error> {
        self.reclaim()?;
        self.check_faults()
    }

    /// Fails if a trial has ended.
    pub fn check_faults(&self) -> Result<(), Error> {
        let fault = self.trials().find_map(|trial| self.fault(trial));
        fault.map_or(Ok(()), |Fault { step, cause, .. }| {
            let time = format_time(step as f64 * self.network.dt);
            Err(ErrorKind::Stopped.because(format!("at {time}, {cause}")))
        })
    }

    fn run_partitions(&mut self, step: u64) -> Result<(), Error> {
        while self.now < step {
            self.follow_timeline()?;
            let next_reset = self.reset_if_due();
            let next_action = self.network.timeline.get(self.next_action);
            let last = next_action
                .map_or(step, |action| action.at.min(step))
                .min(next_reset);
            self.run_steps(self.now + 1..=last);
            self.now = last;
        }
        Ok(())
    }

    fn whole_partitions(&mut self) -> impl Iterator<Item = &mut Box<Partition>> {
        self.partitions
            .iter_mut()
            .filter(|partition| partition.broken.is_none())
    }

    fn run_steps(&mut self, steps: RangeInclusive<u64>) {
        for (worker, partition) in self.workers.iter().zip(self.partitions.drain(1..)) {
            drop(worker.jobs.send((partition, steps.clone())));
        }
        // Owning it here means that a panic drops it, which ends the others' wait for its spikes.
        let first = self.partitions.pop().expect("there is a partition");
        self.partitions.push(first.run(steps));
        for worker in &self.workers {
            self.partitions
                .push(wait_for(&worker.done, self.may_spin).expect("another partition has failed"));
        }
    }

    /// Settles all weights and checks that they are finite. During a run that happens only every
    /// few thousand steps, so call this at its end.
    pub fn check(&mut self) {
        self.others.ask(|| Request::Check);
        self.whole_partitions()
            .for_each(|partition| partition.check_learned_weights());
        self.others
            .wait()
            .expect("a check finds faults, and no error");
    }

    /// Why a trial has ended, if it has.
    pub fn fault(&self, trial: u32) -> Option<Fault> {
        let place = (trial - self.trials.start) as usize;
        self.partitions
            .iter()
            .filter_map(|partition| partition.context.faults.borrow()[place].clone())
            .chain(self.others.fault.clone())
            .min()
    }

    /// Ends a trial at the present step, unless it has ended already.
    pub fn stop(&mut self, trial: u32, cause: &str) {
        self.partitions[0]
            .context
            .fail((trial - self.trials.start) as usize, || cause.into());
    }

    /// The world of each partition, with its weights settled.
    ///
    /// Values may be changed, and other entities added. A neuron or synapse must not be despawned,
    /// nor gain or lose a component: [`Self::reclaim`] reports that.
    pub fn worlds(&mut self) -> impl Iterator<Item = &mut World> {
        let was_lent = std::mem::replace(&mut self.is_lent, true);
        self.partitions
            .iter_mut()
            .map(move |partition| {
                if !was_lent && partition.broken.is_none() {
                    partition.systems.settle_all(&partition.context);
                }
                partition.has_edited_weights = true;
                partition.lend()
            })
            .collect::<Vec<_>>()
            .into_iter()
    }

    /// Takes the worlds back after [`Self::worlds`], before anything is read or run. It fails
    /// if a system or program has damaged one.
    pub fn reclaim(&mut self) -> Result<(), Error> {
        if self.is_lent {
            self.partitions
                .iter_mut()
                .try_for_each(|partition| partition.reclaim())?;
            self.is_lent = false;
        }
        self.check_whole()
    }

    /// The time that each system has taken, summed over the threads, if [`Setup::profile`] is on.
    pub fn profile(&self) -> Vec<(String, Duration)> {
        let mut totals = self.partitions[0].systems.profile.accounts.clone();
        for partition in &self.partitions[1..] {
            totals
                .iter_mut()
                .zip(&partition.systems.profile.accounts)
                .for_each(|(total, own)| total.1 += own.1);
        }
        for theirs in self.others.ask(|| Request::Profile).answers() {
            (totals.iter_mut().zip(theirs))
                .for_each(|(total, own)| total.1 += Duration::from_nanos(own));
        }
        totals
    }
}

fn no_thread(error: std::io::Error) -> Error {
    ErrorKind::TooLarge.because(format!("cannot start a thread: {error}"))
}
