//! Structural plasticity: weak synapses are despawned, and new ones spawned.
//!
//! `scenes/mechanisms/zheng-2013.ron` uses it.

use rand::RngExt;
use rand_distr::Exp1;
use synecs_core::plan::{Connect, Projection};
use synecs_core::{
    Access, Column, Context, NewSynapse, Rule, RuleBuilder, RuleSystem, RuleTarget, Setting,
    Streams, Synapses, Timing, Turnover, Values, Variable, sample,
};
use synecs_scene::{Declare, Diagnostic, Dim, Distribution, Doc, Fields};

#[derive(Declare)]
#[declare(given(target: &RuleTarget<'_>))]
pub struct Structural {
    /// Without it nothing is removed. Where a projection starts with negative weights, a weight's
    /// size counts.
    #[field(weight, non_negative, tunable)]
    prune_at: Option<f32>,
    /// The new synapses in the whole projection, per time.
    #[field(rate, non_negative, tunable, default = "0 Hz")]
    growth: f64,
    /// Whether a target also gets a new synapse for each that it loses.
    #[field(default = false)]
    replace: bool,
    /// A new synapse's weight. Needed with `growth` or `replace`.
    #[field(weight, tunable, or = Distribution::Constant(0.0))]
    weight: Distribution,
    #[field(derived = target.projections().iter().copied().cloned().collect())]
    projections: Vec<Projection>,
}

impl Structural {
    /// Refuses fields that do not fit each other, or a projection.
    fn check(&self, fields: &Fields<'_>) -> Option<()> {
        let has_weight = fields.optional("weight").is_some();
        if !has_weight && (self.growth > 0.0 || self.replace) {
            return fields.whole().fail("new synapses need a `weight`");
        }
        if !has_weight && self.prune_at.is_none() {
            return fields.whole().fail(
                "give `prune_at`, `growth` or both: as it is, this rule would change nothing",
            );
        }
        if self.replace && self.prune_at.is_none() {
            return fields
                .get("replace")
                .fail("without `prune_at` there is nothing to replace");
        }
        for projection in &self.projections {
            let name = &projection.name;
            let (fault, help) = if matches!(projection.connect, Connect::Private) {
                (
                    format!("a source of `{name}` belongs to one target, so it cannot be rewired"),
                    "connect it in another way",
                )
            } else if !projection.delay.highest().is_finite() {
                (
                    format!("the delays of `{name}` have no upper bound, which rewiring needs"),
                    "give their distribution a `max`",
                )
            } else if self.weight.lowest() < 0.0 && !projection.has_negative_weights() {
                (
                    format!(
                        "a new synapse's `weight` can be negative, but those of `{name}` cannot"
                    ),
                    "give it a `min` of 0",
                )
            } else {
                continue;
            };
            return fields
                .whole()
                .fail_with(Diagnostic::error(fault).help(help));
        }
        Some(())
    }
}

impl Rule for Structural {
    const DOC: Doc = Doc::new("Structural", "Removes weak synapses and makes new ones, while the run goes.")
        .details(
            "At each `every`, 1 s by default, synapses at or below `prune_at` are removed. New ones arise as a Poisson \
             process: each falls to a random target, and joins it to a random source that it had no synapse from in this \
             projection. A target with no such source gets none.\n\n\
             A new synapse draws its delay as the projection's first ones did. Every other system on the projection starts \
             it as at time 0, so it remembers no presynaptic spike; it does carry those that are still on the axon.\n\n\
             `born` is the time at which a synapse was made, and `age` the time since. `grown` and `pruned` count each target's changes.\n\n\
             In a projection that is rewired every synapse keeps its own traces, so its spikes cost more than those of a fixed \
             one. Each run that changes something also takes time in proportion to its size.",
        )
        .fields(Self::FIELDS)
        .source("Zheng, Dimitrakakis & Triesch 2013")
        .example(r#"Structural(prune_at: "0.01 nS", growth: "5 Hz", weight: "0.1 nS")"#);
    const TIMING: Timing = Timing::Rewiring;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Self> {
        let rule = Self::from_fields(fields, target)?;
        rule.check(fields).map(|()| rule)
    }

    fn default_every(&self) -> Option<f64> {
        Some(1000.0)
    }

    fn variables(&self) -> Vec<Variable> {
        vec![
            Variable::of_synapses("born", Dim::TIME).double(),
            Variable::of_synapses("age", Dim::TIME)
                .double()
                .allowing(Access::Value),
            Variable::of_neurons("grown", Dim::NONE).double(),
            Variable::of_neurons("pruned", Dim::NONE).double(),
        ]
    }

    fn build(&self, rule: &mut RuleBuilder<'_>) {
        for (place, synapses) in rule.projections().into_iter().enumerate() {
            let (born, [grown, pruned]) = rule.keep_all(|rule| {
                let counts =
                    ["grown", "pruned"].map(|name| rule.add_to_neurons(synapses.targets(), name));
                (rule.add_to_synapses(&synapses, "born"), counts)
            });
            rule.expose_on_synapses(&synapses, "born", born);
            let age = move |context: &Context, row: usize| {
                context.now() as f64 * context.dt() - context.read(born)[row]
            };
            rule.expose_on_synapses(&synapses, "age", Values::computed(age));
            rule.expose_on_neurons(synapses.targets(), "grown", grown);
            rule.expose_on_neurons(synapses.targets(), "pruned", pruned);
            let system = Rewire {
                setting: rule.setting(),
                place,
                interval: rule.every().unwrap_or(1) as f64 * rule.dt(),
                streams: rule.streams(&synapses, "growth"),
                born,
                grown,
                pruned,
                synapses,
            };
            rule.add_system(system);
        }
    }
}

struct Rewire {
    setting: Setting<Structural>,
    /// The projection's place among the system's.
    place: usize,
    /// In ms.
    interval: f64,
    streams: Streams,
    born: Column<f64>,
    grown: Column<f64>,
    pruned: Column<f64>,
    synapses: Synapses,
}

impl Rewire {
    /// Adds up to `count` synapses onto a target, each from a source that it has none from.
    fn grow(
        &self,
        context: &Context,
        row: usize,
        count: usize,
        grown: &mut Vec<NewSynapse>,
    ) -> usize {
        let rule = context.setting(self.setting);
        let projection = &rule.projections[self.place];
        let (trial, id) = self.synapses.targets().locate(row);
        let incoming = self.synapses.incoming(context, row).iter();
        let mut taken: Vec<_> = incoming
            .map(|one| self.synapses.source_of(context, one.branch as usize).1)
            .collect();
        let sources = &projection.from.ids;
        if !projection.autapses
            && projection.from.population == projection.to.population
            && sources.contains(&id)
        {
            taken.insert(taken.partition_point(|&pre| pre < id), id);
        }
        taken.dedup();
        let count = count.min(sources.len() - taken.len());
        let mut draws = self.streams[trial].split(1).draws(id.into(), context.now());
        for _ in 0..count {
            // The source with so many free ones before it.
            let mut pre =
                sources.start + draws.random_range(0..(sources.len() - taken.len()) as u32);
            let mut place = 0;
            while taken.get(place).is_some_and(|&other| other <= pre) {
                (pre, place) = (pre + 1, place + 1);
            }
            taken.insert(place, pre);
            grown.push(NewSynapse {
                pre,
                target: row as u32,
                delay: projection.draw_delay(context.dt(), &mut draws),
                weight: sample(&rule.weight, &mut draws) as f32,
            });
        }
        count
    }
}

impl RuleSystem for Rewire {
    fn start(&mut self, context: &Context) {
        context
            .write(self.born)
            .fill(context.now() as f64 * context.dt());
    }

    fn turnover(&mut self, context: &Context) -> Option<Turnover> {
        let (rule, neurons) = (context.setting(self.setting), self.synapses.targets());
        let projection = &rule.projections[self.place];
        let (mut turnover, mut lost) = (Turnover::of(&self.synapses), vec![0; neurons.rows()]);
        if let Some(limit) = rule.prune_at {
            let (weights, targets) = (
                context.read(self.synapses.weights()),
                self.synapses.target_rows(context),
            );
            // A rule without bounds can take a weight past 0 between two runs.
            let is_signed = projection.has_negative_weights();
            for (row, &w) in weights.iter().enumerate() {
                if (if is_signed { w.abs() } else { w }) <= limit {
                    turnover.pruned.push(row as u32);
                    lost[targets[row] as usize] += 1;
                }
            }
        }
        let expected = rule.growth * self.interval / projection.to.ids.len() as f64;
        let (mut grown, mut pruned) = (context.write(self.grown), context.write(self.pruned));
        for (row, &lost) in lost.iter().enumerate() {
            let (trial, id) = neurons.locate(row);
            if !projection.to.ids.contains(&id) || !neurons.owns(id) {
                continue;
            }
            let (mut draws, mut time) = (self.streams[trial].draws(id.into(), context.now()), 0.0);
            let arisen = (0..projection.from.ids.len()).take_while(|_| {
                time += draws.sample::<f64, _>(Exp1);
                time < expected
            });
            let count = arisen.count() + if rule.replace { lost } else { 0 };
            if count > 0 {
                grown[row] += self.grow(context, row, count, &mut turnover.grown) as f64;
            }
            pruned[row] += lost as f64;
        }
        Some(turnover)
    }
}
