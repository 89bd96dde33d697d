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
use synecs_scene::{Diagnostic, Dim, Doc, Field, Fields, Value};
use update::Update;

const PAIRINGS: [Doc; 3] = [
    Doc::new("Distinguished", "Only the first spike of a burst counts."),
    Doc::new(
        "AllToAll",
        "Every pair of spikes within the windows counts.",
    ),
    Doc::new(
        "VoltageGated",
        "The membrane potential tells UP phases apart.",
    )
    .fields(&[
        Field::required(
            "low",
            "voltage",
            "Below this potential the neuron is in a DOWN phase.",
        ),
        Field::optional(
            "every",
            "time",
            "How often the potential is looked at; each step by default.",
        ),
    ]),
];

const LARGEST_CAPACITY: u64 = 4095;

/// Which postsynaptic spikes count.
#[derive(Clone)]
enum Pairing {
    Distinguished { t_burst: u64 },
    AllToAll,
    VoltageGated { v: Handle, low: f32, every: u64 },
}

/// Times are in steps.
pub struct LatencyNormalization {
    t_early: u32,
    t_late: u32,
    pairing: Pairing,
    capacity: u32,
    memory: Memory,
    theta_d: f32,
    theta_p: f32,
    p_depress: f64,
    p_potentiate: f64,
    update: Update,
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
    .fields(&[
        Field::required("t_early", "time", "The window before a distinguished spike."),
        Field::required("t_late", "time", "The window after it."),
        Field::optional("t_burst", "time", "How long it keeps later spikes from being distinguished. `Distinguished` needs it, and the other pairings ignore it."),
        Field::required("theta_d", "number", "Below this memory trace a synapse may be depressed."),
        Field::required("theta_p", "number", "Above this one it may be potentiated."),
        Field::required("p_depress", "0 to 1", "The probability of that depression."),
        Field::required("p_potentiate", "0 to 1", "The probability of that potentiation."),
        Field::required("memory", "`Decaying` or `Window`", "How signals are remembered."),
        Field::required("update", "`Binary`, `Additive` or `Multiplicative`", "How a weight changes."),
        Field::with_default("pairing", "`Distinguished`, `AllToAll` or `VoltageGated`", "Distinguished", "Which spikes count."),
        Field::with_default("capacity", "count", "31", "The most spikes of one neuron that a window can hold. More end the trial with an error."),
    ])
    .source("Einarsson, Gauy, Lengler & Steger 2017, Front. Comput. Neurosci. 11:33")
    .example(
        "LatencyNormalization(\n    t_early: \"35 ms\", t_late: \"35 ms\", t_burst: \"35 ms\",\n    \
         theta_d: -8.42, theta_p: 8.7, p_depress: 0.16, p_potentiate: 0.05,\n    \
         memory: Decaying(gamma: 0.95), update: Binary(weak: \"1 nS\", strong: \"40 nS\"),\n)",
    );
    const TIMING: Timing = Timing::Spikes;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Self> {
        let [t_early, t_late] = ["t_early", "t_late"].map(|name| read_window(fields.get(name)));
        let [theta_d, theta_p] =
            ["theta_d", "theta_p"].map(|name| fields.get(name).tunable().number());
        let [p_depress, p_potentiate] = ["p_depress", "p_potentiate"]
            .map(|name| fields.get(name).tunable().probability().number());
        let pairing = read_pairing(fields, target);
        let capacity = count_up_to(fields.get("capacity"), LARGEST_CAPACITY);
        let memory = Memory::read(fields.get("memory"));
        let update = target
            .require_strengths(fields)
            .and_then(|()| Update::read(fields.get("update"), target));
        let (theta_d, theta_p) = (theta_d?, theta_p?);
        if theta_d > theta_p {
            let error = Diagnostic::error(format!(
                "`theta_d` ({theta_d}) is above `theta_p` ({theta_p})"
            ));
            let help = "a synapse is depressed below `theta_d`, potentiated above `theta_p`, and left alone between them";
            return fields.get("theta_d").fail_with(error.help(help));
        }
        let (lowest, highest) = memory?.range();
        for (name, theta) in [("theta_d", theta_d), ("theta_p", theta_p)] {
            if theta < lowest || theta > highest {
                let [lowest, highest] = [lowest as f32, highest as f32];
                let message = format!(
                    "`{name}` is {theta}, but this memory's trace stays between {lowest} and {highest}"
                );
                fields.get(name).warn(message);
            }
        }
        Some(Self {
            t_early: t_early?,
            t_late: t_late?,
            pairing: pairing?,
            capacity: capacity?,
            memory: memory?,
            theta_d: theta_d as f32,
            theta_p: theta_p as f32,
            p_depress: p_depress?,
            p_potentiate: p_potentiate?,
            update: update?,
        })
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

/// A count from 1 to `most`.
fn count_up_to(value: Value<'_>, most: u64) -> Option<u32> {
    match value.positive().count()? {
        count if count <= most => Some(count as u32),
        count => value.fail(format!(
            "`{}` can be at most {most}, but it is {count}",
            value.label()
        )),
    }
}

fn read_window(value: Value<'_>) -> Option<u32> {
    match value.tunable().steps()? {
        steps if steps < recent::LONG_AGO.into() => Some(steps as u32),
        _ => value.fail(format!(
            "`{}` must be shorter than {} steps",
            value.label(),
            recent::LONG_AGO
        )),
    }
}

fn read_pairing(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Pairing> {
    let t_burst = fields
        .optional("t_burst")
        .map(|t_burst| t_burst.tunable().steps());
    let (name, own) = fields.get("pairing").one_of(&PAIRINGS)?;
    match (name, t_burst) {
        ("Distinguished", Some(t_burst)) => Some(Pairing::Distinguished { t_burst: t_burst? }),
        ("Distinguished", None) => {
            let error = Diagnostic::error("`LatencyNormalization` is missing the field `t_burst`");
            let help = "make it at least as long as an UP phase, so that only the phase's first spike counts";
            fields.whole().fail_with(error.help(help))
        }
        ("AllToAll", _) => Some(Pairing::AllToAll),
        _ => {
            let low = own.get("low").tunable().quantity(Dim::VOLTAGE);
            let every = own
                .optional("every")
                .map_or(Some(1), |every| every.positive().steps());
            Some(Pairing::VoltageGated {
                v: target.require(own.whole(), POTENTIAL, Dim::VOLTAGE, Access::Column)?,
                low: low? as f32,
                every: every?,
            })
        }
    }
}
