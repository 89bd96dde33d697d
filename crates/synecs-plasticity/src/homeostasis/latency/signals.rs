//! The system that turns one projection's spikes into early and late signals.

use rand::RngExt;
use synecs_core::{
    Arrival, Column, Context, PostSpike, RuleBuilder, RuleSystem, Setting, Streams, Synapses,
    sample,
};
use synecs_scene::Distribution;

use super::memory::{Memories, Traces};
use super::recent::{LONG_AGO, Recent};
use super::update::Update;
use super::{LatencyNormalization, Pairing};

/// What [`Pairing::VoltageGated`] needs of each neuron.
#[derive(Clone, Copy)]
struct Gate {
    v: Column<f32>,
    /// When its potential was last low, as a step plus one, so that 0 is never.
    last_low: Column<u64>,
    every: u64,
}

/// Some signals of one kind that a synapse gets at once.
#[derive(Clone, Copy)]
struct Batch {
    branch: usize,
    synapse: usize,
    is_early: bool,
    count: u32,
    /// How many spikes of the neuron that causes them came before in this step.
    repeat: u32,
}

pub struct Signals {
    setting: Setting<LatencyNormalization>,
    synapses: Synapses,
    pre_spikes: Recent,
    /// Only all-to-all pairing looks further back than the latest distinguished spike.
    post_spikes: Option<Recent>,
    /// Each neuron's latest distinguished spike, as a step plus one, so that 0 is never.
    distinguished: Column<u64>,
    gate: Option<Gate>,
    memories: Memories,
    /// Each synapse's strong weight, where they differ.
    strong: Option<Column<f32>>,
    changes: Column<f32>,
    strong_streams: Streams,
    update_streams: Streams,
}

impl Signals {
    pub fn new(
        fields: &LatencyNormalization,
        synapses: &Synapses,
        rule: &mut RuleBuilder<'_>,
    ) -> Self {
        let changes = rule.keep_all(|rule| rule.add_to_synapses(synapses, "changes"));
        rule.expose_on_synapses(synapses, "changes", changes);
        let is_heterogeneous = matches!(&fields.update, Update::Binary { strong, .. } if !matches!(strong, Distribution::Constant(_)));
        let name = |block| format!("spikes.{block}");
        Self {
            setting: rule.setting(),
            synapses: synapses.clone(),
            pre_spikes: Recent::new(fields.capacity, |block| {
                rule.add_to_branches(synapses, &name(block))
            }),
            post_spikes: matches!(fields.pairing, Pairing::AllToAll).then(|| {
                Recent::new(fields.capacity, |block| {
                    rule.add_to_targets(synapses, &name(block))
                })
            }),
            distinguished: rule.add_to_targets(synapses, "distinguished"),
            gate: match fields.pairing {
                Pairing::VoltageGated { ref v, every, .. } => Some(Gate {
                    v: rule.column(synapses.targets(), v),
                    last_low: rule.add_to_targets(synapses, "last_low"),
                    every,
                }),
                _ => None,
            },
            memories: rule.keep_all(|rule| Memories::new(fields.memory, synapses, rule)),
            strong: is_heterogeneous
                .then(|| rule.keep_all(|rule| rule.add_to_synapses(synapses, "strong"))),
            changes,
            strong_streams: rule.streams(synapses, "strong"),
            update_streams: rule.streams(synapses, "update"),
        }
    }

    fn forget(&self, context: &Context, age: u32) {
        for spikes in self.post_spikes.iter().chain([&self.pre_spikes]) {
            spikes.forget(context, age);
        }
    }

    /// A function that gives a synapse its signals, and the weight updates that follow them.
    #[inline(always)]
    fn signaller<'c>(
        &'c self,
        context: &'c Context,
        fields: &'c LatencyNormalization,
    ) -> impl FnMut(Batch) {
        let is_enabled = context.is_enabled(self.setting);
        let mut traces: Traces<'c> = self.memories.borrow(context, fields.memory);
        let mut weights = context.write(self.synapses.weights());
        // A weight that is where an update would put it needs no draw. NaN equals none.
        let (weak, strong) = match fields.update {
            Update::Binary {
                weak,
                strong: Distribution::Constant(strong),
            } => (weak, strong as f32),
            Update::Binary { weak, .. } => (weak, f32::NAN),
            _ => (f32::NAN, f32::NAN),
        };
        let may_depress = is_enabled && fields.p_depress > 0.0;
        let may_potentiate = is_enabled && fields.p_potentiate > 0.0;
        #[inline(always)]
        move |batch: Batch| {
            for index in 0..batch.count {
                let Some(m) = traces.remember(batch.synapse, batch.is_early) else {
                    continue;
                };
                let w = &mut weights[batch.synapse];
                let depresses = may_depress & (m < fields.theta_d) & (*w != weak);
                let potentiates = may_potentiate & (m > fields.theta_p) & (*w != strong);
                if depresses | potentiates {
                    self.try_change(context, fields, (batch, index), potentiates, w);
                }
            }
        }
    }

    /// Changes a weight with the rule's probability, after the `index`-th signal of a batch.
    #[inline(never)]
    fn try_change(
        &self,
        context: &Context,
        fields: &LatencyNormalization,
        (batch, index): (Batch, u32),
        potentiates: bool,
        w: &mut f32,
    ) {
        let signal =
            u64::from(batch.repeat) << 32 | u64::from(index) << 1 | u64::from(batch.is_early);
        let stream =
            self.synapses.own_streams(context, &self.update_streams)(batch.branch, batch.synapse);
        let mut draws = stream.draws(context.now(), signal);
        let probability = if potentiates {
            fields.p_potentiate
        } else {
            fields.p_depress
        };
        if draws.random::<f64>() < probability {
            let own_strong = self
                .strong
                .map(|strong| context.read(strong)[batch.synapse]);
            let changed = fields.update.apply(*w, potentiates, own_strong, &mut draws);
            context.write(self.changes)[batch.synapse] += f32::from(changed != *w);
            *w = changed;
        }
    }

    #[cold]
    fn overflow(&self, context: &Context, row: usize, window: &str, capacity: u32) {
        let targets = self.synapses.targets();
        context.fail(targets.locate(row).0, || {
            format!(
                "a synapse onto `{}` saw more than {capacity} spikes within `{window}`; raise the `capacity` of `LatencyNormalization`",
                targets.name()
            )
        });
    }
}

impl RuleSystem for Signals {
    fn start(&mut self, context: &Context) {
        self.forget(context, 0);
        let (Some(own), Update::Binary { weak, strong }) =
            (self.strong, &context.setting(self.setting).update)
        else {
            return;
        };
        let (mut own, weights) = (context.write(own), context.read(self.synapses.weights()));
        let stream = self.synapses.own_streams(context, &self.strong_streams);
        for branch in 0..self.synapses.branch_rows() {
            for synapse in context.wiring(&self.synapses).synapses(branch) {
                own[synapse] = if weights[synapse] == *weak {
                    (sample(strong, &mut stream(branch, synapse).draws(0, 0)) as f32).max(*weak)
                } else {
                    weights[synapse]
                };
            }
        }
    }

    fn reset(&mut self, context: &Context) {
        self.forget(context, 0);
    }

    fn on_pre(&mut self, context: &Context, arrivals: &[Arrival]) {
        let (fields, stamp) = (context.setting(self.setting), context.now() + 1);
        let (targets, distinguished) = (
            self.synapses.target_rows(context),
            context.read(self.distinguished),
        );
        let last_low = self.gate.map(|gate| context.read(gate.last_low));
        let post_spikes = self
            .post_spikes
            .as_ref()
            .map(|spikes| spikes.borrow(context));
        let (mut pre_spikes, mut signal) = (
            self.pre_spikes.borrow(context),
            self.signaller(context, fields),
        );
        // Within a step pre spikes come first, so every post spike so far is at least a step old.
        let oldest = stamp.saturating_sub(fields.t_late.into()).max(1);
        for arrival in arrivals {
            pre_spikes.push(arrival.branch(), fields.t_early);
            for synapse in arrival.synapses() {
                let row = targets[synapse] as usize;
                if distinguished[row] < oldest
                    || last_low
                        .as_ref()
                        .is_some_and(|low| low[row] > distinguished[row])
                {
                    continue;
                }
                let count = post_spikes
                    .as_ref()
                    .map_or(1, |spikes| spikes.count(row, fields.t_late));
                if count > fields.capacity {
                    self.overflow(context, row, "t_late", fields.capacity);
                }
                signal(Batch {
                    branch: arrival.branch(),
                    synapse,
                    is_early: false,
                    count,
                    repeat: arrival.repeat(),
                });
            }
        }
    }

    fn on_post(&mut self, context: &Context, spike: PostSpike) {
        let (fields, stamp) = (context.setting(self.setting), context.now() + 1);
        let previous = context.read(self.distinguished)[spike.row];
        let last_low = self
            .gate
            .map_or(0, |gate| context.read(gate.last_low)[spike.row]);
        let is_distinguished = match fields.pairing {
            Pairing::Distinguished => stamp.saturating_sub(previous) > fields.t_burst,
            Pairing::AllToAll => true,
            Pairing::VoltageGated { .. } => last_low > previous,
        };
        if previous != 0 && !is_distinguished {
            return;
        }
        context.write(self.distinguished)[spike.row] = stamp;
        if let Some(spikes) = &self.post_spikes {
            spikes.borrow(context).push(spike.row, fields.t_late);
        }
        let window = stamp.saturating_sub(last_low).min(fields.t_early.into()) as u32;
        let (pre_spikes, mut signal) = (
            self.pre_spikes.borrow(context),
            self.signaller(context, fields),
        );
        for incoming in self.synapses.incoming(context, spike.row) {
            let count = pre_spikes.count(incoming.branch as usize, window);
            if count > fields.capacity {
                self.overflow(context, spike.row, "t_early", fields.capacity);
            }
            signal(Batch {
                branch: incoming.branch as usize,
                synapse: incoming.synapse as usize,
                is_early: true,
                count,
                repeat: spike.repeat,
            });
        }
    }

    fn settle(&mut self, context: &Context) {
        self.memories.settle(context);
    }

    fn upkeep_every(&self) -> Option<u64> {
        Some(self.gate.map_or(LONG_AGO.into(), |gate| gate.every))
    }

    fn upkeep(&mut self, context: &Context) {
        let every = self.upkeep_every().unwrap_or(1);
        if context.now() % u64::from(LONG_AGO) < every {
            self.forget(context, LONG_AGO);
        }
        if let (Some(gate), &Pairing::VoltageGated { low, .. }) =
            (self.gate, &context.setting(self.setting).pairing)
        {
            for (last_low, &v) in context
                .write(gate.last_low)
                .iter_mut()
                .zip(&*context.read(gate.v))
            {
                *last_low = if v < low {
                    context.now() + 1
                } else {
                    *last_low
                };
            }
        }
    }
}
