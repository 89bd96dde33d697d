//! Spike latency normalization (Einarsson, Gauy, Lengler & Steger 2017): its fields.
//!
//! [`signals`] finds which spikes are early and late, [`memory`] keeps each synapse's trace of
//! them, and [`update`] changes the weight. `scenes/latency-normalization/` uses it.

mod memory;
mod recent;
mod signals;
mod update;

use memory::Memory;
pub use memory::MemoryTrace;
use synecs_core::{Access, Handle, POTENTIAL, Rule, RuleBuilder, RuleTarget, Timing, Variable};
use synecs_scene::{Declare, Diagnostic, Dim, Doc, Fields, Value};
use update::Update;

const LARGEST_CAPACITY: u64 = 4095;

/// Which postsynaptic spikes count.
#[derive(Clone, Declare)]
#[declare(given(target: &RuleTarget<'_>))]
enum Pairing {
    /// Only the first spike of a burst counts.
    Distinguished,
    /// Every pair of spikes within the windows counts.
    AllToAll,
    /// The membrane potential tells UP phases apart.
    VoltageGated {
        /// Below this potential the neuron is in a DOWN phase.
        #[field(voltage, tunable)]
        low: f32,
        /// How often the potential is looked at; each step by default.
        #[field(steps, positive, or = 1)]
        every: u64,
        #[field(derived = target.require(fields.whole(), POTENTIAL, Dim::VOLTAGE, Access::Column)?)]
        v: Handle,
    },
}

/// Times are in steps.
#[derive(Declare)]
#[declare(given(target: &RuleTarget<'_>))]
pub struct LatencyNormalization {
    /// The window before a distinguished spike.
    #[field(steps, tunable, read = read_window(value))]
    t_early: u32,
    /// The window after it.
    #[field(steps, tunable, read = read_window(value))]
    t_late: u32,
    /// How long it keeps later spikes from being distinguished. `Distinguished` needs it, and the
    /// other pairings ignore it.
    #[field(steps, tunable, or = 0)]
    #[field(check = check_burst(fields, &pairing))]
    t_burst: u64,
    /// Below this memory trace a synapse may be depressed.
    #[field(tunable, check = check_order(value, theta_d, theta_p))]
    #[field(check = warn_of_unreachable(value, theta_d, memory))]
    theta_d: f32,
    /// Above this one it may be potentiated.
    #[field(tunable, check = warn_of_unreachable(value, theta_p, memory))]
    theta_p: f32,
    /// The probability of that depression.
    #[field(probability, tunable)]
    p_depress: f64,
    /// The probability of that potentiation.
    #[field(probability, tunable)]
    p_potentiate: f64,
    /// How signals are remembered.
    memory: Memory,
    /// How a weight changes.
    #[field(takes = Update::TAKES)]
    #[field(read = target.require_strengths(fields).and_then(|()| Update::from_value(value, target)))]
    update: Update,
    /// Which spikes count.
    #[field(takes = Pairing::TAKES, default = Distinguished)]
    #[field(read = Pairing::from_value(value, target))]
    pairing: Pairing,
    /// The most spikes of one neuron that a window can hold. More end the trial with an error.
    #[field(positive, at_most = LARGEST_CAPACITY, default = 31)]
    capacity: u32,
}

impl Rule for LatencyNormalization {
    const DOC: Doc = Doc::new(
        "LatencyNormalization",
        "Each synapse remembers whether its spikes came before or after the neuron's first, which holds that spike's latency steady.",
    )
    .details(
        "```text\n\
         early signal:  at a distinguished post spike, for each pre spike 0 to t_early before it\n\
         late signal:   at a pre spike more than 0 and at most t_late after the latest distinguished spike\n\
         update:        if m < theta_d, depress with probability p_depress\n\
         \x20              if m > theta_p, potentiate with probability p_potentiate\n\
         ```\n\n\
         Times are those at which the synapse sees the spikes. Only signals change the memory trace `m`, \
         which starts at 0 and is never reset.\n\n\
         | `memory` | `m` | an update follows |\n|---|---|---|\n\
         | `Decaying(gamma: 0.95)` | `gamma * m + 1` at an early signal, `gamma * m - 1` at a late one | every signal |\n\
         | `Window(size: 39, stride: 39)` | the share of early signals among the last `size` | every `stride`-th signal (`size` by default), once there have been `size` |\n\n\
         | `update` | potentiation | depression |\n|---|---|---|\n\
         | `Binary(weak: \"1 nS\", strong: \"40 nS\")` | `w = strong` | `w = weak` |\n\
         | `Additive(step: \"1 mV\")` | `w += step` | `w -= step` |\n\
         | `Multiplicative(potentiation: \"1 mV\", depression: 0.2, noise: 0.15)` | `w += potentiation + k * w` | `w += (k - depression) * w` |\n\n\
         `k` is normal with the standard deviation `noise` (0), and drawn anew each time. Weights stop at 0. Under \
         `Binary` every weight must start weak or strong. If `strong` is a distribution, each synapse has its own \
         strong weight for good: the one it starts with, or else one draw, raised to `weak` if it is below.\n\n\
         | `pairing` | a post spike is distinguished |\n|---|---|\n\
         | `Distinguished` | if the last distinguished one is more than `t_burst` old |\n\
         | `AllToAll` | always, and a pre spike gives a late signal for each one within `t_late` |\n\
         | `VoltageGated(low: \"-68 mV\")` | if `v` has been below `low` since the last one; a pair counts only if `v` was not below `low` between its spikes |\n\n\
         `low` belongs between the resting and the reset potential. `VoltageGated` looks at `v` in each step, or at \
         the multiples of its field `every`; the others cost nothing between spikes.\n\n\
         `m` can be recorded, and so can `changes`, the number of times that the rule has changed the weight.",
    )
    .fields(Self::FIELDS)
    .source("Einarsson, Gauy, Lengler & Steger 2017, Front. Comput. Neurosci. 11:33")
    .example(
        "LatencyNormalization(\n    t_early: \"35 ms\", t_late: \"35 ms\", t_burst: \"35 ms\",\n    \
         theta_d: -8.42, theta_p: 8.7, p_depress: 0.16, p_potentiate: 0.05,\n    \
         memory: Decaying(gamma: 0.95), update: Binary(weak: \"1 nS\", strong: \"40 nS\"),\n)",
    );
    const TIMING: Timing = Timing::Spikes;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Self> {
        Self::from_fields(fields, target)
    }

    fn variables(&self) -> Vec<Variable> {
        ["m", "changes"]
            .map(|name| Variable::of_synapses(name, Dim::NONE))
            .into()
    }

    fn build(&self, rule: &mut RuleBuilder<'_>) {
        for synapses in rule.projections() {
            let system = signals::Signals::new(self, &synapses, rule);
            rule.add_synapse_system(&synapses, system);
        }
    }
}

fn read_window(value: Value<'_>) -> Option<u32> {
    match value.steps()? {
        steps if steps < recent::LONG_AGO.into() => Some(steps as u32),
        _ => value.fail(format!(
            "`{}` must be shorter than {} steps",
            value.label(),
            recent::LONG_AGO
        )),
    }
}

fn check_burst(fields: &Fields<'_>, pairing: &Pairing) -> Option<()> {
    if !matches!(pairing, Pairing::Distinguished) || fields.optional("t_burst").is_some() {
        return Some(());
    }
    let error = Diagnostic::error("`LatencyNormalization` is missing the field `t_burst`");
    let help =
        "make it at least as long as an UP phase, so that only the phase's first spike counts";
    fields.whole().fail_with(error.help(help))
}

fn check_order(value: Value<'_>, theta_d: f32, theta_p: f32) -> Option<()> {
    if theta_d <= theta_p {
        return Some(());
    }
    let error = Diagnostic::error(format!(
        "`theta_d` ({theta_d}) is above `theta_p` ({theta_p})"
    ));
    let help = "a synapse is depressed below `theta_d`, potentiated above `theta_p`, and left alone between them";
    value.fail_with(error.help(help))
}

fn warn_of_unreachable(value: Value<'_>, theta: f32, memory: Memory) -> Option<()> {
    let (lowest, highest) = memory.range();
    let (name, lowest, highest) = (value.label(), lowest as f32, highest as f32);
    if theta < lowest || theta > highest {
        value.warn(format!(
            "`{name}` is {theta}, but this memory's trace stays between {lowest} and {highest}"
        ));
    }
    Some(())
}
