//! Pairing noise: the updates of imaginary pairs of spikes, which stand for other stimuli.
//!
//! `scenes/predictive-coding/model.ron` uses it.

use rand::RngExt;
use rand_distr::Exp1;
use synecs_core::{
    Column, Context, Rule, RuleBuilder, RuleSystem, RuleTarget, Setting, Stream, Streams, Synapses,
    Timing, W_MAX, W_MIN, dispatch,
};
use synecs_scene::{Dim, Doc, Field, Fields};

use super::{DEPRESSION, POTENTIATION, Sums, Update, WINDOW, Window};
use crate::continuous;

/// A lag is one of so many, evenly spaced, so that a random word serves several rounds.
const LAGS: usize = 1 << LAG_BITS;
const LAG_BITS: u64 = 12;
const ROUNDS_PER_WORD: u64 = 64 / LAG_BITS;
/// So many synapses go through their rounds together.
const BATCH: usize = 256;
const MOST_ROUNDS: u64 = 1_000_000;

#[derive(Clone, Copy)]
enum Rounds {
    Exactly(u64),
    /// Until a slot is a presentation, which each is with this chance.
    UntilPresented(f64),
}

pub struct PairingNoise {
    window: Box<[f32; LAGS]>,
    update: Update,
    rounds: Rounds,
    rounds_before: u64,
    period: Option<f64>,
}

impl Rule for PairingNoise {
    const DOC: Doc = Doc::new("PairingNoise", "Updates each synapse as if for pairs of spikes at random lags.")
        .details(
            "In one round, each synapse draws its own lag, uniformly between `-width` and `width`, and changes as under \
             `WindowStdp`. No neuron fires. The rounds stand for the other stimuli that come between two presentations, \
             so by default `every` is the period of the scene's `repetitions`.",
        )
        .fields(&[
            WINDOW,
            POTENTIATION,
            DEPRESSION,
            Field::required("width", "time", "The longest lag."),
            Field::optional("rounds", "count", "The rounds in each run; 1 by default."),
            Field::optional("presented", "0 to 1", "In place of `rounds`: each slot is a presentation with this chance, and otherwise a round. All systems of a trial draw the same slots."),
            Field::with_default("rounds_before", "count", "0", "The rounds before the run starts, if the system is on then."),
            W_MIN,
            W_MAX,
        ])
        .source("Vilimelis Aceituno, Ehsani & Jost 2020")
        .example(
            "PairingNoise(\n    window: \"if(lag >= 0 ms, 1, -1) * exp(-abs(lag) / 20 ms)\", width: \"20 ms\",\n    \
             potentiation: \"0.01 * (w_max - w)\", depression: \"0.015 * w\", presented: 0.33,\n)",
        );
    const TIMING: Timing = Timing::Periodic;

    fn read(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Self> {
        let (window, update) = (Window::read(fields), Update::from_fields(fields, target));
        let width = fields.get("width").tunable().positive().quantity(Dim::TIME);
        let count = |value: synecs_scene::Value<'_>| match value.count()? {
            count @ ..=MOST_ROUNDS => Some(count),
            _ => value.fail(format!("a run has at most {MOST_ROUNDS} rounds")),
        };
        let rounds_before = count(fields.get("rounds_before"));
        let rounds = match (fields.optional("rounds"), fields.optional("presented")) {
            (None, None) => Rounds::Exactly(1),
            (Some(rounds), None) => Rounds::Exactly(count(rounds.tunable())?),
            (None, Some(presented)) => {
                match presented.tunable().positive().probability().number()? {
                    chance if chance * MOST_ROUNDS as f64 >= 1.0 => Rounds::UntilPresented(chance),
                    _ => {
                        return presented.fail(format!(
                            "a run has at most {MOST_ROUNDS} rounds, so this is too small"
                        ));
                    }
                }
            }
            (Some(_), Some(presented)) => {
                return presented.fail("give `rounds` or `presented`, not both");
            }
        };
        let (window, width, mut values) = (window?, width?, Box::new([0.0; LAGS]));
        for (place, value) in values.iter_mut().enumerate() {
            *value = window.finite_at(width * ((2 * place + 1) as f64 / LAGS as f64 - 1.0))?;
        }
        Some(Self {
            window: values,
            update: update?,
            rounds,
            rounds_before: rounds_before?,
            period: continuous::presentation(fields),
        })
    }

    fn default_every(&self) -> Option<f64> {
        self.period
    }

    fn build(&self, rule: &mut RuleBuilder<'_>) {
        for synapses in rule.projections() {
            let keys = rule.add_to_synapses(&synapses, "key");
            let system = Imagine {
                setting: rule.setting(),
                keys: rule.keep(keys),
                lags: rule.streams(&synapses, "lags"),
                slots: rule.shared_streams("presented"),
                synapses,
            };
            rule.add_system(system);
        }
    }
}

impl PairingNoise {
    /// One round for some synapses, whose lags are in the lowest bits of their words.
    #[inline(always)]
    fn round(&self, weights: &mut [f32], words: &mut [u64; BATCH], values: &mut [f32; BATCH]) {
        for (value, word) in values.iter_mut().zip(words).take(weights.len()) {
            *value = self.window[*word as usize % LAGS];
            *word >>= LAG_BITS;
        }
        let pairs = weights
            .iter_mut()
            .zip(values.iter().map(|&value| Sums::default().and(value)));
        let Update {
            potentiation,
            depression,
            bounds,
        } = &self.update;
        match potentiation.line().zip(depression.line()) {
            // With nothing to decide in it, this loop is vectorised.
            Some((up, down)) => pairs.for_each(|(w, sums)| {
                *w = bounds.clip((), *w + sums.change(up.at((), *w), down.at((), *w)))
            }),
            None => pairs.for_each(|(w, sums)| *w = self.update.apply(*w, sums, 1.0)),
        }
    }
}

struct Imagine {
    setting: Setting<PairingNoise>,
    synapses: Synapses,
    /// What stands for each synapse in its draws. It is 0 until it is first needed.
    keys: Column<u64>,
    lags: Streams,
    slots: Streams,
}

impl Imagine {
    fn draw_keys(&self, context: &Context, keys: &mut [u64]) {
        let (own, wiring) = (
            self.synapses.own_streams(context, &self.lags),
            context.wiring(&self.synapses),
        );
        for branch in 0..self.synapses.branch_rows() {
            for synapse in wiring.synapses(branch) {
                if keys[synapse] == 0 {
                    keys[synapse] = own(branch, synapse).draws(0, 0).random::<u64>() | 1;
                }
            }
        }
    }

    /// Runs each trial's number of rounds.
    fn run(&self, context: &Context, rounds: impl Fn(Stream) -> u64) {
        let rule = context.setting(self.setting);
        let (mut weights, mut keys) = (
            context.write(self.synapses.weights()),
            context.write(self.keys),
        );
        let (targets, mut first) = (self.synapses.target_rows(context), 0);
        let (mut words, mut values) = ([0; BATCH], [0.0; BATCH]);
        for (trial, slots) in self.slots.iter().enumerate() {
            let is_reached = |&row: &u32| self.synapses.targets().locate(row as usize).0 <= trial;
            let end = targets.partition_point(is_reached);
            let (rows, rounds) = (std::mem::replace(&mut first, end)..end, rounds(slots));
            if rounds > 0 && keys[rows.clone()].contains(&0) {
                self.draw_keys(context, &mut keys);
            }
            let stream = self.lags[trial].split(context.now());
            let batches = weights[rows.clone()].chunks_mut(BATCH);
            dispatch!(context.width(), _simd => {
                for (weights, keys) in batches.zip(keys[rows].chunks(BATCH)) {
                    for round in 0..rounds {
                        if round % ROUNDS_PER_WORD == 0 {
                            for (word, &key) in words.iter_mut().zip(keys) {
                                *word = stream.draws(key, round).random();
                            }
                        }
                        rule.round(weights, &mut words, &mut values);
                    }
                }
            });
        }
    }
}

impl RuleSystem for Imagine {
    fn start(&mut self, context: &Context) {
        if context.is_enabled(self.setting) {
            self.run(context, |_| context.setting(self.setting).rounds_before);
        }
    }

    fn periodic(&mut self, context: &Context) {
        let rounds = context.setting(self.setting).rounds;
        self.run(context, |slots| match rounds {
            Rounds::Exactly(count) => count,
            // The slots before the next presentation are geometric: an exponential, rounded down.
            Rounds::UntilPresented(chance) => {
                let wait: f64 = slots.draws(0, context.now()).sample(Exp1);
                (wait / -libm::log1p(-chance)) as u64
            }
        });
    }
}
