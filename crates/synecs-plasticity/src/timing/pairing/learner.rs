//! The system that keeps the traces of one projection and updates its weights.

use bytemuck::{Pod, Zeroable};
use synecs_core::traces::Decay;
use synecs_core::{
    Arrival, Column, Context, NORMALS, Outlet, PostSpike, RuleBuilder, RuleSystem, Stream, Streams,
    Synapses,
};

use super::deferred::{History, NO_SPIKE, has_lone_synapses};
use super::{Pairing, Pairs};

/// With fewer synapses on a branch, vectors would be mostly empty.
const SHORTEST_DEFERRED_BRANCH: usize = 8;
/// From so many synapses that are each a branch, a neuron's own are no longer in the cache.
const FEWEST_DEFERRED_LONE_SYNAPSES: usize = 1 << 14;
/// The deferred path tells steps apart by their decay, which `f32` can up to this time constant.
const LONGEST_DEFERRED_TAU_IN_STEPS: f64 = 1e6;

/// The presynaptic state of an axon branch. Times are a step plus one, so that 0 is never.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Pre {
    pub seen: u64,
    /// When it saw a spike before the step of `seen`.
    seen_before: u64,
    pub x: f32,
    /// What a post spike in the step of `seen` pairs with.
    pub x_coincident: f32,
    x2: f32,
    padding: f32,
}

/// The postsynaptic state of a neuron, besides its trace.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Post {
    seen: u64,
    y2: f32,
    padding: f32,
}

/// Gives the rule's present fields, and whether it is enabled.
type Current = Box<dyn Fn(&Context) -> (Pairs, bool) + Send>;

pub(super) struct Learner {
    current: Current,
    pub pairs: Pairs,
    is_enabled: bool,
    pub synapses: Synapses,
    pub pre: Column<Pre>,
    post: Column<Post>,
    /// Each neuron's trace `y`, beside the three latest entries of its [`History`].
    pub records: Column<[f32; 4]>,
    /// Present where updates can be deferred.
    pub history: Option<History>,
    defers: bool,
    noise: Streams,
    /// Each synapse's own part of that, while there is noise.
    synapse_noise: Vec<Stream>,
    /// The step at which the epoch started.
    pub origin: u64,
    pub epoch: u64,
    /// Of `x`, `y`, and with triplets of `x2` and `y2`.
    pub decays: Vec<Decay>,
}

/// What a pre spike does in the present step.
#[derive(Clone, Copy)]
pub(super) struct PreStep {
    stamp: u64,
    rise: f32,
    y_fall: f32,
}

impl Learner {
    pub fn new(
        pairs: &Pairs,
        current: Current,
        synapses: Synapses,
        rule: &mut RuleBuilder<'_>,
    ) -> Self {
        let can_defer = rule.is_alone(&synapses)
            && pairs.pairing != Pairing::Reduced
            && (synapses.rows() >= SHORTEST_DEFERRED_BRANCH * synapses.branch_rows()
                || has_lone_synapses(&synapses)
                    && synapses.rows() >= FEWEST_DEFERRED_LONE_SYNAPSES
                    && pairs.is_plain());
        let records = rule.add_to_targets(&synapses, "y");
        Self {
            current,
            pairs: pairs.clone(),
            is_enabled: false,
            pre: rule.add_to_branches(&synapses, "x"),
            post: rule.add_to_targets(&synapses, "last_spike"),
            history: can_defer
                .then(|| History::new(records, pairs.triplets.is_some(), &synapses, rule)),
            records,
            defers: false,
            noise: rule.streams(&synapses, "noise"),
            synapse_noise: Vec::new(),
            origin: 0,
            epoch: 1,
            decays: Vec::new(),
            synapses,
        }
    }

    #[inline(always)]
    pub fn pre_step(&self, context: &Context) -> PreStep {
        let elapsed = context.now() - self.origin;
        PreStep {
            stamp: context.now() + 1,
            rise: self.decays[0].after(elapsed).rise,
            y_fall: self.decays[1].after(elapsed).fall,
        }
    }

    /// Raises a branch's traces, and gives what turns a stored `y` into its effect on the weight.
    #[inline(always)]
    pub fn see_pre(&self, pre: &mut Pre, step: PreStep) -> f32 {
        let x = pre.x;
        pre.x = step.rise
            + if self.pairs.pairing == Pairing::AllToAll {
                x
            } else {
                0.0
            };
        if !self.pairs.ignores_coincident {
            pre.x_coincident = pre.x;
        } else if pre.seen != step.stamp {
            (pre.x_coincident, pre.seen_before) = (x, pre.seen);
        }
        pre.seen = step.stamp;
        let Some(triplets) = &self.pairs.triplets else {
            return step.y_fall;
        };
        let slow = self.decays[2].after(step.stamp - 1 - self.origin);
        let gain = triplets.a2_minus + triplets.a3_minus * (pre.x2 * slow.fall);
        pre.x2 += slow.rise;
        step.y_fall * gain
    }

    /// Sends spikes on, if there is an outlet, and depresses their synapses. `jitter` gives the
    /// noise for an arrival and a synapse, and `is_paired` whether a target's trace counts for a
    /// branch that last saw a spike at some time.
    #[inline(always)]
    fn depress(
        &self,
        context: &Context,
        arrivals: &[Arrival],
        (mut input, sign): (Option<&mut [f32]>, f32),
        depression: impl Fn(f32) -> f32,
        jitter: impl Fn(&Arrival, usize) -> Option<f32>,
        is_paired: impl Fn(usize, u64) -> bool,
    ) {
        let (mut weights, targets) = (
            context.write(self.synapses.weights()),
            self.synapses.target_rows(context),
        );
        let (mut pre, records, step) = (
            context.write(self.pre),
            context.read(self.records),
            self.pre_step(context),
        );
        for arrival in arrivals {
            let pre = &mut pre[arrival.branch()];
            let seen = pre.seen;
            let scale = self.see_pre(pre, step);
            for synapse in arrival.synapses() {
                let (w, row) = (&mut weights[synapse], targets[synapse] as usize);
                if let Some(input) = &mut input {
                    input[row] += sign * *w;
                }
                if self.is_enabled {
                    let amplitude = depression(*w);
                    let amplitude = jitter(arrival, synapse)
                        .map_or(amplitude, |jitter| amplitude + jitter * *w);
                    let y = if is_paired(row, seen) {
                        records[row][0] * scale
                    } else {
                        0.0
                    };
                    *w = self.pairs.update().depress((), *w, amplitude, y);
                }
            }
        }
    }

    #[inline(always)]
    fn react_to_pre(
        &self,
        context: &Context,
        arrivals: &[Arrival],
        outlet: (Option<&mut [f32]>, f32),
    ) {
        if !self.has_extras() {
            self.depress(
                context,
                arrivals,
                outlet,
                |w| self.pairs.depression.at((), w),
                |_, _| None,
                |_, _| true,
            );
        } else if let Some(line) = self.pairs.depression.line()
            && self.pairs.pairing != Pairing::Reduced
        {
            let jitter =
                |arrival: &Arrival, synapse| self.jitter(context, synapse, 2 * arrival.repeat());
            self.depress(
                context,
                arrivals,
                outlet,
                |w| line.at((), w),
                jitter,
                |_, _| true,
            );
        } else {
            self.react_to_pre_with_extras(context, arrivals, outlet);
        }
    }

    #[inline(never)]
    fn react_to_pre_with_extras(
        &self,
        context: &Context,
        arrivals: &[Arrival],
        outlet: (Option<&mut [f32]>, f32),
    ) {
        let post = context.read(self.post);
        let jitter =
            |arrival: &Arrival, synapse| self.jitter(context, synapse, 2 * arrival.repeat());
        // Within a step post spikes come after pre spikes.
        self.depress(
            context,
            arrivals,
            outlet,
            |w| self.pairs.depression.at((), w),
            jitter,
            |row, seen| self.pairs.pairing != Pairing::Reduced || post[row].seen >= seen,
        );
    }

    /// The noise of a synapse for one of the step's updates, if there is any.
    #[inline(always)]
    fn jitter(&self, context: &Context, synapse: usize, update: u32) -> Option<f32> {
        let stream = self.synapse_noise.get(synapse)?;
        Some(self.pairs.noise * stream.normal(context.now(), update.into()))
    }

    /// Potentiates a neuron's synapses. `scale` turns a stored `x` into its effect on the weight.
    fn potentiate(&self, context: &Context, spike: PostSpike, scale: f32, post_seen: u64) {
        let incoming = self.synapses.incoming(context, spike.row);
        let (mut weights, pre) = (
            context.write(self.synapses.weights()),
            context.read(self.pre),
        );
        if let Some(line) =
            self.pairs.potentiation.line().filter(|_| {
                self.pairs.pairing != Pairing::Reduced && !self.pairs.ignores_coincident
            })
        {
            let (weights, pre, update) = (&mut *weights, &*pre, self.pairs.update());
            if self.pairs.noise != 0.0 {
                let (noise, place) = (
                    self.pairs.noise,
                    (context.now(), (2 * spike.repeat + 1).into()),
                );
                for part in incoming.chunks(NORMALS) {
                    let streams = part
                        .iter()
                        .map(|one| self.synapse_noise[one.synapse as usize]);
                    for (one, normal) in
                        part.iter()
                            .zip(Stream::normals(context.width(), streams, place))
                    {
                        let w = &mut weights[one.synapse as usize];
                        let amplitude = line.at((), *w) + noise * normal * *w;
                        *w = update.potentiate(
                            (),
                            *w,
                            amplitude,
                            pre[one.branch as usize].x * scale,
                        );
                    }
                }
                return;
            }

            for incoming in incoming {
                let w = &mut weights[incoming.synapse as usize];
                *w = update.potentiate(
                    (),
                    *w,
                    line.at((), *w),
                    pre[incoming.branch as usize].x * scale,
                );
            }
            return;
        }
        for incoming in incoming {
            let (branch, synapse) = (incoming.branch as usize, incoming.synapse as usize);
            let (pre, w) = (&pre[branch], &mut weights[synapse]);
            let is_coincident = self.pairs.ignores_coincident && pre.seen == context.now() + 1;
            let (x, seen) = if is_coincident {
                (pre.x_coincident, pre.seen_before)
            } else {
                (pre.x, pre.seen)
            };
            let x = if self.pairs.pairing != Pairing::Reduced || seen > post_seen {
                x * scale
            } else {
                0.0
            };
            let amplitude = self.pairs.potentiation.at((), *w);
            let amplitude = self
                .jitter(context, synapse, 2 * spike.repeat + 1)
                .map_or(amplitude, |jitter| amplitude + jitter * *w);
            *w = self.pairs.update().potentiate((), *w, amplitude, x);
        }
    }

    #[inline(always)]
    fn has_extras(&self) -> bool {
        self.pairs.noise != 0.0 || self.pairs.pairing == Pairing::Reduced
    }

    fn taus(pairs: &Pairs) -> Vec<f64> {
        let slow = pairs
            .triplets
            .iter()
            .flat_map(|triplets| [triplets.tau_x, triplets.tau_y]);
        [pairs.tau_plus, pairs.tau_minus]
            .into_iter()
            .chain(slow)
            .collect()
    }
}

impl RuleSystem for Learner {
    fn start(&mut self, context: &Context) {
        // Also without a history, since a partition that has one may load these records.
        context
            .write(self.records)
            .fill([0.0, NO_SPIKE, NO_SPIKE, NO_SPIKE]);
        self.history
            .iter_mut()
            .for_each(|history| history.clear(context));
    }

    fn retune(&mut self, context: &Context) {
        // A resumed run has skipped the epochs since the timeline's last action.
        self.origin = self.origin.max(context.now() - context.now() % self.epoch);
        let (pairs, is_enabled) = (self.current)(context);
        let taus = Self::taus(&pairs);
        if self.decays.is_empty() || taus != Self::taus(&self.pairs) {
            if !self.decays.is_empty() {
                self.upkeep(context);
            }
            self.epoch = synecs_core::traces::epoch(
                taus.iter().copied().fold(f64::INFINITY, f64::min),
                context.dt(),
            );
            self.decays = taus
                .iter()
                .map(|&tau| Decay::new(tau, context.dt(), self.epoch))
                .collect();
        }
        if pairs.noise == 0.0 {
            self.synapse_noise = Vec::new();
        } else {
            let (own, wiring) = (
                &self.synapses.own_streams(context, &self.noise),
                context.wiring(&self.synapses),
            );
            let of_branch = |branch| {
                wiring
                    .synapses(branch)
                    .map(move |synapse| own(branch, synapse))
            };
            self.synapse_noise = (0..self.synapses.branch_rows())
                .flat_map(of_branch)
                .collect();
        }
        self.defers = self.history.is_some()
            && is_enabled
            && pairs.noise == 0.0
            && pairs.tau_plus <= LONGEST_DEFERRED_TAU_IN_STEPS * context.dt();
        (self.pairs, self.is_enabled) = (pairs, is_enabled);
    }

    fn on_pre(&mut self, context: &Context, arrivals: &[Arrival]) {
        assert!(
            !self.defers,
            "a system that defers is alone, and so carries its spikes"
        );
        self.react_to_pre(context, arrivals, (None, 1.0));
    }

    fn carry(&mut self, context: &Context, arrivals: &[Arrival], outlet: &mut Outlet<'_>) -> bool {
        let outlet = (outlet.input.as_deref_mut(), outlet.sign);
        if self.defers {
            self.carry_deferred(context, arrivals, outlet);
        } else {
            self.react_to_pre(context, arrivals, outlet);
        }
        true
    }

    fn on_post(&mut self, context: &Context, spike: PostSpike) {
        let elapsed = context.now() - self.origin;
        let fall = self.decays[0].after(elapsed).fall;
        let mut post = context.read(self.post)[spike.row];
        let scale = self.pairs.triplets.map_or(fall, |triplets| {
            let slow = self.decays[3].after(elapsed);
            let gain = triplets.a2_plus + triplets.a3_plus * (post.y2 * slow.fall);
            post.y2 += slow.rise;
            fall * gain
        });
        if self.defers {
            self.defer(context, spike.row, fall, scale);
        } else if self.is_enabled {
            self.potentiate(context, spike, scale, post.seen);
        }
        context.write(self.post)[spike.row] = Post {
            seen: context.now() + 1,
            ..post
        };
        let y = &mut context.write(self.records)[spike.row][0];
        *y = self.decays[1].after(elapsed).rise
            + if self.pairs.pairing == Pairing::AllToAll {
                *y
            } else {
                0.0
            };
    }

    fn settle(&mut self, context: &Context) {
        self.settle_deferred(context);
    }

    fn upkeep_every(&self) -> Option<u64> {
        Some(self.epoch)
    }

    /// Starts a new epoch.
    fn upkeep(&mut self, context: &Context) {
        self.settle_deferred(context);
        let factors: Vec<_> = self
            .decays
            .iter()
            .map(|decay| decay.after(context.now() - self.origin))
            .collect();
        context
            .write(self.pre)
            .iter_mut()
            .for_each(|pre| factors[0].rebase(&mut pre.x));
        context
            .write(self.records)
            .iter_mut()
            .for_each(|record| factors[1].rebase(&mut record[0]));
        if let [_, _, x2, y2] = factors[..] {
            context
                .write(self.pre)
                .iter_mut()
                .for_each(|pre| x2.rebase(&mut pre.x2));
            context
                .write(self.post)
                .iter_mut()
                .for_each(|post| y2.rebase(&mut post.y2));
        }
        self.origin = context.now();
    }
}
