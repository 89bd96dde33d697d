//! Takes each synapse of the calcium rule from one jump of its calcium to the next.

use bytemuck::{Pod, Zeroable};
use synecs_core::{
    Arrival, Column, Context, PostSpike, RuleBuilder, RuleSystem, Setting, Streams, Synapses,
};

use super::{CalciumStdp, drift};

/// Adds the components and the system of one projection.
pub fn add(rule: &mut RuleBuilder<'_>, synapses: &Synapses) {
    // The system clears these itself at a reset, once the weights have caught up.
    let system = rule.keep_all(|rule| Learn {
        setting: rule.setting(),
        every: rule.every(),
        present: None,
        calcium: rule.add_to_synapses(synapses, "calcium"),
        until: rule.add_to_synapses(synapses, "until"),
        queues: rule.add_to_branches(synapses, "on_its_way"),
        noise: rule.streams(synapses, "noise"),
        synapses: synapses.clone(),
    });
    rule.expose_on_synapses(synapses, "calcium", system.calcium);
    rule.add_synapse_system(synapses, system);
}

/// The calcium that a branch's spikes have yet to bring, the earliest first.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Queue {
    steps: [u64; 7],
    /// The spikes of each of those steps; 0 after the last.
    counts: [u32; 8],
}

impl Queue {
    fn entries(&self) -> impl Iterator<Item = (u64, u32)> {
        self.steps
            .into_iter()
            .zip(self.counts)
            .take_while(|entry| entry.1 > 0)
    }

    /// Drops what was due by `now`, and adds a spike.
    fn push(&mut self, now: u64, due: u64) {
        let (mut queue, mut length) = (Self::zeroed(), 0);
        for (step, count) in self
            .entries()
            .filter(|entry| entry.0 > now)
            .chain([(due, 1)])
        {
            if length == 0 || (queue.steps[length - 1] != step && length < queue.steps.len()) {
                queue.steps[length] = step;
                length += 1;
            }
            queue.counts[length - 1] += count;
        }
        *self = queue;
    }
}

struct Learn {
    setting: Setting<CalciumStdp>,
    every: Option<u64>,
    /// The fields and the switch since the synapses last caught up.
    present: Option<(CalciumStdp, bool)>,
    synapses: Synapses,
    calcium: Column<f32>,
    /// The step that each synapse has been brought up to.
    until: Column<u64>,
    queues: Column<Queue>,
    noise: Streams,
}

impl Learn {
    /// Brings synapses, each given with its branch, up to the present, and then adds `influx`.
    fn catch_up(
        &self,
        context: &Context,
        synapses: impl Iterator<Item = (usize, usize)>,
        influx: f64,
    ) {
        let Some((rule, is_enabled)) = &self.present else {
            return;
        };
        let (mut weights, queues) = (
            context.write(self.synapses.weights()),
            context.read(self.queues),
        );
        let (mut levels, mut until) = (context.write(self.calcium), context.write(self.until));
        let (stream, now) = (
            self.synapses.own_streams(context, &self.noise),
            context.now(),
        );
        for (branch, synapse) in synapses {
            let (mut calcium, start) = (
                f64::from(levels[synapse]),
                std::mem::replace(&mut until[synapse], now),
            );
            let jumps = queues[branch]
                .entries()
                .filter(|&(step, _)| start < step && step <= now);
            let mut from = start;
            for (step, count) in jumps.chain([(now, 0)]) {
                let time = step.saturating_sub(from) as f64 * context.dt();
                if rule.acts(calcium) && time > 0.0 && *is_enabled {
                    let mut draws = stream(branch, synapse).draws(from, 0);
                    rule.change(&mut weights[synapse], |rho| {
                        rule.drive(rho, calcium, time, &mut draws)
                    });
                }
                calcium = rule.decay(calcium, time);
                (calcium, from) = (calcium + rule.c_pre * f64::from(count), step);
            }
            levels[synapse] = (calcium + influx) as f32;
        }
    }
}

impl RuleSystem for Learn {
    fn start(&mut self, context: &Context) {
        context.write(self.until).fill(context.now());
    }

    fn reset(&mut self, context: &Context) {
        self.upkeep(context);
        context.write(self.calcium).fill(0.0);
        context.write(self.queues).fill(Queue::zeroed());
    }

    fn retune(&mut self, context: &Context) {
        let present = Some((
            *context.setting(self.setting),
            context.is_enabled(self.setting),
        ));
        if self.present != present {
            self.upkeep(context);
            self.present = present;
        }
    }

    fn on_pre(&mut self, context: &Context, arrivals: &[Arrival]) {
        let (rule, now) = (context.setting(self.setting), context.now());
        let synapses = arrivals.iter().flat_map(|arrival| {
            arrival
                .synapses()
                .map(|synapse| (arrival.branch(), synapse))
        });
        if rule.delay == 0 {
            return self.catch_up(context, synapses, rule.c_pre);
        }
        self.catch_up(context, synapses, 0.0);
        let mut queues = context.write(self.queues);
        for arrival in arrivals {
            queues[arrival.branch()].push(now, now + rule.delay);
        }
    }

    fn on_post(&mut self, context: &Context, spike: PostSpike) {
        let incoming = self.synapses.incoming(context, spike.row).iter();
        let synapses =
            incoming.map(|incoming| (incoming.branch as usize, incoming.synapse as usize));
        self.catch_up(context, synapses, context.setting(self.setting).c_post);
    }

    fn periodic(&mut self, context: &Context) {
        self.upkeep(context);
        let rule = context.setting(self.setting);
        if let Some((rho_star, every)) = rule.is_bistable.then_some(rule.rho_star).zip(self.every) {
            let time = every as f64 * context.dt() / rule.tau;
            for w in &mut *context.write(self.synapses.weights()) {
                rule.change(w, |rho| drift(rho, rho_star, time));
            }
        }
    }

    fn upkeep_every(&self) -> Option<u64> {
        self.every
            .filter(|_| self.present.is_some_and(|(_, is_enabled)| !is_enabled))
    }

    /// Brings every synapse up to the present. It keeps the recorded calcium fresh while the system
    /// is disabled.
    fn upkeep(&mut self, context: &Context) {
        let (wiring, branches) = (
            context.wiring(&self.synapses),
            context.read(self.queues).len(),
        );
        let of_branch = |branch| {
            wiring
                .synapses(branch)
                .map(move |synapse| (branch, synapse))
        };
        self.catch_up(context, (0..branches).flat_map(of_branch), 0.0);
    }
}
