//! The voltage rule of Clopath et al. 2010.
//!
//! Potentiation goes on in every step of an *episode*, in which `v` is high. It is summed for each
//! neuron, and its synapses are visited once, when the episode ends.
//! `scenes/mechanisms/voltage-rule.ron` uses it.

use bytemuck::{Pod, Zeroable};
use synecs_core::traces::{Fading, Trace};
use synecs_core::{
    Access, Arrival, Bounds, Column, Context, Handle, POTENTIAL, Rule, RuleBuilder, RuleSystem,
    RuleTarget, Setting, Synapses, Timing, Variable, dispatch,
};
use synecs_scene::{Declare, Diagnostic, Dim, Doc, Fields};

/// Each step of `delay` is a component of the neuron.
const LONGEST_DELAY: u64 = 1000;
/// An episode ends early when this little is left of the traces that it began with.
const LEAST_LEFT: f32 = 0.5;
/// A smaller mean square becomes 0, before it decays into the slow subnormal numbers.
const NEGLIGIBLE: f32 = 1e-20;

#[derive(Declare)]
#[declare(given(target: &RuleTarget<'_>))]
pub struct VoltageStdp {
    /// The amplitude `A_LTP`.
    #[field(weight, non_negative, tunable)]
    potentiation: f32,
    /// The amplitude `A_LTD`.
    #[field(weight, non_negative, tunable)]
    depression: f32,
    /// The potential above which it potentiates.
    #[field(voltage, tunable, default = "-45.3 mV")]
    theta_plus: f32,
    /// The level that the filters must exceed.
    #[field(voltage, tunable, default = "-70.6 mV")]
    theta_minus: f32,
    /// The time constant of the pre trace.
    #[field(time, positive, tunable, default = "15 ms")]
    tau_x: f64,
    /// The time constant of `u_plus`.
    #[field(time, positive, tunable, default = "7 ms")]
    tau_plus: f64,
    /// The time constant of `u_minus`.
    #[field(time, positive, tunable, default = "10 ms")]
    tau_minus: f64,
    /// It keeps a spike out of the filters while it lasts.
    #[field(steps, at_most = LONGEST_DELAY, default = "4 ms")]
    delay: u64,
    /// The depolarization at which depression has its stated size.
    #[field(voltage, positive, tunable)]
    reference: Option<f32>,
    /// The time constant of the running mean.
    #[field(time, positive, tunable, default = "1 s")]
    tau_reference: f64,
    #[field(flatten = Bounds::FIELDS_FROM_ZERO, read = Bounds::read(fields, target, 0.0))]
    bounds: Bounds,
    #[field(derived = require_potential(fields, target)?)]
    v: Handle,
}

impl Rule for VoltageStdp {
    const DOC: Doc = Doc::new("VoltageStdp", "Plasticity that follows presynaptic spikes and the postsynaptic potential.")
        .details(
            "```text\n\
             at a pre spike:  w -= depression * [u_minus - theta_minus]\n\
             dw/dt = potentiation * x * [v - theta_plus] * [u_plus - theta_minus]\n\
             ```\n\n\
             A bracket is its value in mV, or 0 if that is negative. `x` jumps by `1 / tau_x` at a pre spike and decays with \
             `tau_x`. `u_plus` and `u_minus` are low-pass filters of `v` as it was `delay` earlier, and can be recorded from the \
             target. With `reference`, depression is multiplied by the running mean of `((v - theta_minus) / reference)^2`, \
             which keeps the weights in check.\n\n\
             The rule sees a spike only through `v`, so it needs a neuron such as an `AdaptiveExponential` with a \
             `spike_duration`. It reads `v` without any `dendritic_delay`. Potentiation reaches the weight, which is then \
             clipped, when a bracket closes or after `0.7 * tau_x`.",
        )
        .fields(Self::FIELDS)
        .source("Clopath, Büsing, Vasilaki & Gerstner 2010; the delay and the running mean are those of the authors' program")
        .example(r#"VoltageStdp(potentiation: "8e-5 nS", depression: "1.4e-4 nS", theta_plus: "-55 mV", w_max: "3 nS")"#);
    const TIMING: Timing = Timing::Spikes;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Self> {
        Self::from_fields(fields, target)
    }

    fn variables(&self) -> Vec<Variable> {
        FILTERS
            .map(|name| Variable::of_neurons(name, Dim::VOLTAGE))
            .into()
    }

    fn build(&self, rule: &mut RuleBuilder<'_>) {
        for neurons in rule.populations() {
            let v = rule.column(&neurons, &self.v);
            let filters = FILTERS.map(|name| rule.add_to_neurons(&neurons, name));
            (0..2).for_each(|at| rule.expose_on_neurons(&neurons, FILTERS[at], filters[at]));
            let mean_square = rule.add_to_neurons(&neurons, "mean_square");
            let filter = Filter {
                setting: rule.setting(),
                v,
                earlier: (0..self.delay)
                    .map(|step| rule.add_to_neurons(&neurons, &format!("earlier.{step}")))
                    .collect(),
                columns: [filters[0], filters[1], rule.keep(mean_square)],
                rates: [0.0; 3],
            };
            let columns = filter.columns;
            rule.add_system(filter);
            let mut projections = rule.projections();
            projections.retain(|synapses| synapses.targets().name() == neurons.name());
            for synapses in projections {
                let system = Learn {
                    setting: rule.setting(),
                    v,
                    filters: columns,
                    x: rule.add_to_branches(&synapses, "x"),
                    fading: Fading::default(),
                    episodes: rule.add_to_targets(&synapses, "episode"),
                    open: rule.add_to_targets(&synapses, "in_episode"),
                    unearned: rule.add_to_synapses(&synapses, "unearned"),
                    synapses: synapses.clone(),
                };
                rule.add_synapse_system(&synapses, system);
            }
        }
    }
}

const FILTERS: [&str; 2] = ["u_plus", "u_minus"];

fn require_potential(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Handle> {
    const REMEDY: &str = "use `AdaptiveExponential` neurons with `spike_duration: \"2 ms\"`";
    let v = target.try_require(POTENTIAL, Dim::VOLTAGE, Access::Column);
    let v = v.map_or_else(|error| fields.whole().fail_with(error.help(REMEDY)), Some)?;
    for population in target.populations() {
        let name = &population.name;
        // Whoever sets `theta_plus` may mean potentiation below the threshold.
        if population.hides_spikes && fields.optional("theta_plus").is_none() {
            let error = format!(
                "`VoltageStdp` potentiates while `v` is high, but the spikes of `{name}` do not show in `v`"
            );
            let help = format!("{REMEDY}, or give a `theta_plus` below the threshold");
            return fields
                .whole()
                .fail_with(Diagnostic::error(error).help(help));
        }
    }
    Some(v)
}

/// Filters the potentials of one population.
struct Filter {
    setting: Setting<VoltageStdp>,
    v: Column<f32>,
    /// The potentials of the last steps, in a ring.
    earlier: Vec<Column<f32>>,
    /// `u_plus`, `u_minus` and the mean square, and the share of the way that each goes in a step.
    columns: [Column<f32>; 3],
    rates: [f32; 3],
}

impl Filter {
    #[inline(always)]
    fn advance(&self, context: &Context) {
        let (rule, v) = (context.setting(self.setting), context.read(self.v));
        let [mut plus, mut minus, mut squares] = self.columns.map(|column| context.write(column));
        let mut slot = (context.now().checked_rem(self.earlier.len() as u64))
            .map(|place| context.write(self.earlier[place as usize]));
        let delayed = slot.as_deref().unwrap_or(&v);
        for ((plus, minus), &v) in plus.iter_mut().zip(&mut *minus).zip(delayed) {
            *plus += self.rates[0] * (v - *plus);
            *minus += self.rates[1] * (v - *minus);
        }
        if rule.reference.is_some() {
            for (square, &v) in squares.iter_mut().zip(delayed) {
                let above = v - rule.theta_minus;
                let next = *square + self.rates[2] * (above * above - *square);
                *square = if next < NEGLIGIBLE { 0.0 } else { next };
            }
        }
        if let Some(slot) = &mut slot {
            slot.copy_from_slice(&v);
        }
    }
}

impl RuleSystem for Filter {
    fn start(&mut self, context: &Context) {
        for &column in self.earlier.iter().chain(&self.columns[..2]) {
            context.write(column).copy_from_slice(&context.read(self.v));
        }
    }

    fn retune(&mut self, context: &Context) {
        let rule = context.setting(self.setting);
        let taus = [rule.tau_plus, rule.tau_minus, rule.tau_reference];
        self.rates = taus.map(|tau| -libm::expm1(-context.dt() / tau) as f32);
    }

    fn steps(&self) -> bool {
        true
    }

    fn step(&mut self, context: &Context) {
        dispatch!(context.width(), _simd => self.advance(context));
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Episode {
    /// What a trace that was 1 at its start has earned.
    earned: f32,
    /// What is left of such a trace.
    left: f32,
}

/// Changes the weights of one projection.
struct Learn {
    setting: Setting<VoltageStdp>,
    synapses: Synapses,
    v: Column<f32>,
    filters: [Column<f32>; 3],
    /// `x` times `tau_x`.
    x: Column<Trace>,
    fading: Fading,
    episodes: Column<Episode>,
    /// 1 for each neuron that is in an episode.
    open: Column<u32>,
    /// The part of the episode's sum that came before a synapse's spikes in it.
    unearned: Column<f32>,
}

impl Learn {
    /// Ends a neuron's episode, as of the present step.
    fn potentiate(&self, context: &Context, row: usize, Episode { earned, left }: Episode) {
        let (bounds, x) = (context.setting(self.setting).bounds, context.read(self.x));
        let (mut weights, mut unearned) = (
            context.write(self.synapses.weights()),
            context.write(self.unearned),
        );
        let (per_trace, is_enabled) = (earned / left, context.is_enabled(self.setting));
        self.synapses.visit_incoming(
            context,
            row,
            [&mut weights, &mut unearned],
            |incoming, [w, unearned]| {
                let x = x[incoming.branch as usize].at(&self.fading, context.now());
                let change = per_trace * x - std::mem::take(unearned);
                if is_enabled {
                    *w = bounds.clip((), *w + change);
                }
            },
        );
    }
}

impl RuleSystem for Learn {
    fn retune(&mut self, context: &Context) {
        self.fading
            .retune(context, context.setting(self.setting).tau_x, self.x);
    }

    fn steps(&self) -> bool {
        true
    }

    fn step(&mut self, context: &Context) {
        const BLOCK: usize = 16;
        let (rule, kept) = (
            context.setting(self.setting),
            self.fading.over(1).max(f32::EPSILON),
        );
        // The integral of `x` over the step after a spike.
        let gain = if context.is_enabled(self.setting) {
            rule.potentiation * (1.0 - kept)
        } else {
            0.0
        };
        let (v, plus) = (context.read(self.v), context.read(self.filters[0]));
        let (mut episodes, mut open) = (context.write(self.episodes), context.write(self.open));
        for (block, (v, open)) in v.chunks(BLOCK).zip(open.chunks_mut(BLOCK)).enumerate() {
            let rows = v.iter().zip(&*open);
            if rows.fold(0, |any, (&v, open)| {
                any | open | u32::from(v > rule.theta_plus)
            }) == 0
            {
                continue;
            }
            for (row, (v, open)) in (BLOCK * block..).zip(v.iter().zip(open)) {
                let drive =
                    gain * (v - rule.theta_plus).max(0.0) * (plus[row] - rule.theta_minus).max(0.0);
                let episode = &mut episodes[row];
                match (*open, drive > 0.0) {
                    (0, false) => continue,
                    (0, true) => episode.left = 1.0,
                    _ => {}
                }
                episode.earned += drive * episode.left;
                episode.left *= kept;
                *open = u32::from(drive > 0.0 && episode.left >= LEAST_LEFT);
                if *open == 0 {
                    self.potentiate(context, row, std::mem::replace(episode, Zeroable::zeroed()));
                }
            }
        }
    }

    fn on_pre(&mut self, context: &Context, arrivals: &[Arrival]) {
        let (rule, is_enabled) = (
            context.setting(self.setting),
            context.is_enabled(self.setting),
        );
        let (mut weights, targets) = (
            context.write(self.synapses.weights()),
            self.synapses.target_rows(context),
        );
        let (minus, squares) = (context.read(self.filters[1]), context.read(self.filters[2]));
        let (mut x, mut unearned) = (context.write(self.x), context.write(self.unearned));
        let episodes = context.read(self.episodes);
        let per_square = rule
            .reference
            .map(|reference| 1.0 / (reference * reference));
        for arrival in arrivals {
            x[arrival.branch()].set(&self.fading, context.now(), |x| x + 1.0);
            for synapse in arrival.synapses() {
                let row = targets[synapse] as usize;
                if episodes[row].earned > 0.0 {
                    unearned[synapse] += episodes[row].earned / episodes[row].left;
                }
                if is_enabled {
                    let size = per_square.map_or(rule.depression, |scale| {
                        rule.depression * scale * squares[row]
                    });
                    let w = &mut weights[synapse];
                    *w = rule
                        .bounds
                        .clip((), *w - size * (minus[row] - rule.theta_minus).max(0.0));
                }
            }
        }
    }
}
