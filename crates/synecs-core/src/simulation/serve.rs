//! What every rank but the first does.

use std::sync::Arc;

use crate::build::Setup;
use crate::checkpoint::{Blocks, Checkpoint};
use crate::error::Error;
use crate::parallel::{Invitation, Ranks, Request, Team, answer};
use crate::plan::Network;
use crate::saved::load_new;
use crate::simd::Width;
use crate::simulation::Simulation;
use crate::world::Fault;

/// What a rank finds by a [`Team::note`].
pub struct Opened {
    /// The network.
    pub network: Arc<Network>,
    /// The state of the trials that were saved.
    pub blocks: Arc<dyn Blocks>,
    /// The instruction set to run on.
    pub width: Width,
}

fn listen(ranks: &dyn Ranks) -> Vec<u8> {
    let mut bytes = Vec::new();
    ranks.broadcast(&mut bytes);
    bytes
}

fn report(ranks: &dyn Ranks, error: Option<Error>, fault: Option<Fault>) {
    answer(ranks, |answer| answer.add((error, fault)));
}

/// On the first rank, between two trials: makes [`serve`] return on the others.
pub fn dismiss(ranks: &dyn Ranks) {
    ranks.broadcast(&mut Vec::new());
}

/// Takes part in each trial that the first rank runs, until it calls [`dismiss`].
pub fn serve(ranks: &Arc<dyn Ranks>, open: impl Fn(&[u8]) -> Result<Opened, Error>) {
    while let Some(invitation) = load_new::<Invitation>(&mut &listen(&**ranks)[..]) {
        let built = open(&invitation.note).and_then(|opened| invitation.build(ranks, opened));
        report(&**ranks, built.as_ref().err().cloned(), None);
        let mut simulation = built.ok();
        // After an error, the only request is the last.
        while let Some(request) = Request::read(&listen(&**ranks))
            && let Some(simulation) = &mut simulation
            && simulation.answer(&**ranks, request)
        {}
    }
}

impl Invitation {
    fn build(self, ranks: &Arc<dyn Ranks>, opened: Opened) -> Result<Simulation, Error> {
        let Opened {
            network,
            blocks,
            width,
        } = opened;
        let setup = Setup {
            partitions: self.partitions,
            profile: self.profile,
            taps: self.taps,
            checkpoint: self.step.map(|step| Checkpoint { step, blocks }),
            team: Some(Team {
                ranks: ranks.clone(),
                note: self.note,
            }),
            ..Setup::new(self.trial..self.trial + 1, width)
        };
        Simulation::build(network, &setup)
    }
}

impl Simulation {
    /// Carries a request out. Gives whether others will follow.
    fn answer(&mut self, ranks: &dyn Ranks, request: Request) -> bool {
        let trial = self.trials.start;
        match request {
            Request::Start => {
                self.start();
                report(ranks, None, self.fault(trial));
            }
            Request::RunUntil(step) => report(ranks, self.run_until(step).err(), self.fault(trial)),
            Request::Check => {
                self.check();
                report(ranks, None, self.fault(trial));
            }
            Request::TakeSpikes(population) => answer(ranks, |answer| {
                let mut by_trial = Vec::new();
                self.take_spikes(population, &mut by_trial);
                by_trial[0]
                    .iter()
                    .for_each(|spike| answer.add((spike.step, spike.id)));
            }),
            Request::SpikeCount(part) => {
                answer(ranks, |answer| answer.add(self.spike_count(trial, &part)));
            }
            Request::NeuronValues(part, variable) => answer(ranks, |answer| {
                self.neuron_values(trial, &part, &variable, |id, value| answer.add((id, value)));
            }),
            Request::SynapseValues(projection, variable) => answer(ranks, |answer| {
                self.synapse_values(trial, projection, &variable, |synapse, value| {
                    answer.add((synapse.pre, synapse.post, synapse.delay, value));
                });
            }),
            Request::Profile => answer(ranks, |answer| {
                let times = self.profile().into_iter();
                times.for_each(|(_, time)| answer.add(time.as_nanos() as u64));
            }),
            Request::Save => answer(ranks, |answer| {
                let saved = self.save_partitions(0, false, &mut |section, ids, bytes| {
                    answer.add((section.to_owned(), ids, bytes.to_vec()));
                    Ok(())
                });
                saved.expect("only putting a block can fail");
            }),
            Request::Drop => return false,
        }
        true
    }
}
