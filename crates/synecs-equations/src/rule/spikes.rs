//! The system that runs a rule's statements at the spikes of one projection, and keeps its epochs.

use std::sync::Arc;

use synecs_core::{Arrival, Column, Context, Outlet, PostSpike, RuleSystem};

use super::deferred::Deferred;
use super::outside::Reading;
use super::sites::{Batch, Frame, Rows, Sites};
use super::store::Store;
use super::traces::Traces;
use super::update::{MIXED, Update, add_terms};
use crate::graph::{POST, PRE, SYNAPSE};

/// The branches that are updated together.
const BRANCHES: usize = 32;

pub struct AtSpikes {
    store: Arc<Store>,
    /// Whether it sends the spikes on itself.
    carries: bool,
    traces: Traces,
    epoch: u64,
    on_pre: Update,
    on_post: Update,
    deferred: Option<Deferred>,
    batch: Box<Batch>,
    /// For each sum of `on_post`, each target's at its latest spike.
    sums: Vec<Vec<f32>>,
}

impl AtSpikes {
    pub fn new(store: Arc<Store>, is_alone: bool) -> Self {
        // Such a variable may read the very column that spikes are being sent to.
        let is_computed = |reading: &Reading| matches!(reading, Reading::Variable(values) if values.single().is_none() && values.double().is_none());
        Self {
            carries: is_alone && !store.outside.iter().any(is_computed),
            store,
            traces: Traces::default(),
            epoch: 1,
            on_pre: Update::default(),
            on_post: Update::default(),
            deferred: None,
            batch: Batch::new(),
            sums: Vec::new(),
        }
    }

    /// Reacts to presynaptic spikes, and with an outlet first sends each on.
    fn see_pre(
        &mut self,
        context: &Context,
        arrivals: &[Arrival],
        mut outlet: Option<&mut Outlet<'_>>,
    ) {
        let (store, [of_synapses, of_branches, _]) = (&*self.store, &mut self.on_pre.changes);
        let factors = self.traces.after(store.elapsed(context), context.dt());
        // A source's second spike in a step follows all that its first one did.
        for round in arrivals.chunk_by(|last, next| last.repeat() == 0 && next.repeat() == 0) {
            let frame = Frame {
                repeat: round[0].repeat(),
                ..Frame::new(context, store, factors)
            };
            match (&mut self.deferred, outlet.as_deref_mut()) {
                (Some(deferred), Some(outlet)) => deferred.carry(&frame, round, outlet),
                (_, outlet) => {
                    let targets = store.synapses.target_rows(context);
                    if let Some(Outlet {
                        input: Some(input),
                        sign,
                        ..
                    }) = outlet
                    {
                        let weights = context.read(store.synapses.weights());
                        for synapse in round.iter().flat_map(Arrival::synapses) {
                            input[targets[synapse] as usize] += *sign * weights[synapse];
                        }
                    }
                    let has_work = !of_synapses.written.is_empty();
                    let mut run = |sites: &Sites<'_>| frame.run(of_synapses, sites);
                    for arrival in round.iter().filter(|_| has_work) {
                        for synapse in arrival.synapses() {
                            self.batch.push(
                                [synapse as u32, arrival.branch() as u32, targets[synapse]],
                                &mut run,
                            );
                        }
                    }
                    self.batch.finish(&mut run);
                }
            }
            for part in round.chunks(BRANCHES) {
                let mut branches = [0; BRANCHES];
                branches
                    .iter_mut()
                    .zip(part)
                    .for_each(|(branch, arrival)| *branch = arrival.branch() as u32);
                frame.run(
                    of_branches,
                    &Sites::of_neurons(PRE, Rows::Listed(&branches[..part.len()]), part.len()),
                );
            }
        }
    }

    fn start_epoch(&mut self, context: &Context, passes: impl Fn(Column<f32>) -> bool) {
        self.settle(context);
        self.store.rebase(context, &self.traces.each, passes);
        self.deferred.iter_mut().for_each(Deferred::start_epoch);
    }
}

impl RuleSystem for AtSpikes {
    fn start(&mut self, context: &Context) {
        self.store.start(context);
    }

    fn retune(&mut self, context: &Context) {
        let (rule, is_enabled) = (
            context.setting(self.store.setting),
            context.is_enabled(self.store.setting),
        );
        if self.traces.each != rule.traces {
            self.store.rebase(context, &self.traces.each, |_| true);
            self.traces = Traces::new(&rule.traces);
            self.epoch = self.traces.epoch(context.dt());
        }
        let graph = &mut rule.definition.graph.clone();
        let [on_pre, on_post] = [&rule.on_pre, &rule.on_post]
            .map(|statements| rule.effect_of(graph, statements, is_enabled));
        self.deferred = self
            .carries
            .then(|| Deferred::new(graph, context, &self.store, [&on_pre, &on_post]))
            .flatten();
        let notes = self.deferred.as_ref().map_or(&[][..], Deferred::notes);
        self.on_pre = Update::new(graph, &on_pre, MIXED, &[]);
        self.on_post = Update::new(graph, &on_post, SYNAPSE | PRE, notes);
        self.sums = vec![vec![0.0; self.store.synapses.targets().rows()]; on_post.sums.len()];
    }

    fn reset(&mut self, context: &Context) {
        self.start_epoch(context, |column| context.is_lasting(column));
    }

    fn on_pre(&mut self, context: &Context, arrivals: &[Arrival]) {
        self.see_pre(context, arrivals, None);
    }

    fn carry(&mut self, context: &Context, arrivals: &[Arrival], outlet: &mut Outlet<'_>) -> bool {
        if self.carries {
            self.see_pre(context, arrivals, Some(outlet));
        }
        self.carries
    }

    fn on_post(&mut self, context: &Context, PostSpike { row, repeat, .. }: PostSpike) {
        let (
            store,
            Update {
                sums,
                changes: [of_synapses, _, of_target],
            },
        ) = (&*self.store, &mut self.on_post);
        let factors = self.traces.after(store.elapsed(context), context.dt());
        let frame = Frame {
            repeat,
            ..Frame::new(context, store, factors)
        };
        let mut walk = |mut visit: &mut dyn FnMut(&Sites<'_>)| {
            for one in store.synapses.incoming(context, row) {
                self.batch
                    .push([one.synapse, one.branch, row as u32], &mut visit);
            }
            self.batch.finish(&mut visit);
        };
        for (place, sum) in sums.iter_mut().enumerate() {
            let (frame, mut total) = (
                Frame {
                    sums: &self.sums,
                    ..frame
                },
                0.0,
            );
            walk(&mut |sites| add_terms(&frame, sum, sites, |_, term| total += term));
            self.sums[place][row] = total as f32;
        }
        let frame = Frame {
            sums: &self.sums,
            ..frame
        };
        if self.deferred.is_none() && !of_synapses.written.is_empty() {
            walk(&mut |sites| frame.run(of_synapses, sites));
        }
        frame.run(of_target, &Sites::of_neurons(POST, Rows::Same(row), 1));
        if let Some(deferred) = &mut self.deferred {
            deferred.note(&frame, row, of_target);
        }
    }

    fn settle(&mut self, context: &Context) {
        if let Some(deferred) = &mut self.deferred {
            deferred.settle(context, &self.store);
        }
    }

    fn upkeep_every(&self) -> Option<u64> {
        Some(self.epoch)
    }

    fn upkeep(&mut self, context: &Context) {
        self.start_epoch(context, |_| true);
        self.store.check(context);
    }
}
