//! A projection's synapses after they are drawn and before they are spawned.

use std::ops::Range;
use std::sync::Arc;

use synecs_scene::Distribution;

use super::draw::draw;
use crate::error::Error;
use crate::plan::{Connect, Network, Projection, delay_steps};
use crate::random::{Stream, Streams, is_independent, sample, sample_each};
use crate::world::{Delay, Neurons, Source, Storage, Synapses, Target, Weight, Wiring};

/// Below this many synapses per branch, branch entities cost more memory than they save.
pub(crate) const SHORTEST_WORTHWHILE_BRANCH: usize = 3;

#[derive(Default)]
pub(crate) struct Sketch {
    /// For each branch.
    sources: Vec<u32>,
    delays: Vec<u32>,
    first_synapse: Vec<u32>,
    /// For each synapse.
    targets: Vec<u32>,
    /// For each synapse, or empty if each can be drawn straight into its column.
    weights: Vec<f32>,
}

/// What drawing one trial of a projection needs.
struct Trial<'a> {
    projection: &'a Projection,
    neurons: &'a Neurons,
    index: usize,
    source_size: u32,
    /// The ids of the targets that are here.
    wanted: Range<u32>,
    dt: f64,
    pairs: Stream,
    weights: Stream,
    delays: Stream,
}

impl Trial<'_> {
    fn steps(&self, delay: f64) -> u32 {
        delay_steps(delay, self.dt)
    }
}

/// Gives the source, delay and target of each saved synapse onto some neurons, in the trial at a
/// place in this world, sorted.
pub(crate) type SavedSynapses<'a> =
    dyn Fn(usize, &Range<u32>) -> Result<Vec<(u32, u32, u32)>, Error> + 'a;

impl Sketch {
    /// Draws the synapses of the projection at `index` onto `neurons`, and declares their
    /// entities. If there are `saved` ones, they take the place of those that are drawn.
    pub fn draw(
        network: &Network,
        index: usize,
        trials: &Range<u32>,
        neurons: Neurons,
        storage: &mut Storage,
        saved: Option<&SavedSynapses<'_>>,
    ) -> Result<(Self, Synapses, Wiring), Error> {
        let projection = &network.projections[index];
        let streams = |path: &[&str]| Streams::new(network.seed, trials.clone(), path);
        let source_size = network.populations[projection.from.population].size;
        let [pairs, weights, delays] = ["pairs", "weight", "delay"]
            .map(|name| streams(&["projection", &projection.name, name]));
        let pairs = match projection.share {
            Some(_) => {
                let from = &network.populations[projection.from.population].name;
                streams(&["pairs", from, neurons.name()])
            }
            None => pairs,
        };
        let is_listed = matches!(projection.connect, Connect::Pairs(_));

        let is_whole_list =
            is_listed || !is_independent(&projection.weight) || !is_independent(&projection.delay);

        let mut sketch = Self::default();
        for index in 0..trials.len() {
            let trial = Trial {
                projection,
                neurons: &neurons,
                index,
                source_size,
                wanted: neurons.owned_part(index, &projection.to.ids).0,
                dt: network.dt,
                pairs: pairs[index],
                weights: weights[index],
                delays: delays[index],
            };
            let first_branch = sketch.sources.len();
            if is_whole_list {
                sketch.add_from_whole_list(&trial);
            } else {
                sketch.add_own_share(&trial);
            }
            if let Some(saved) = saved {
                sketch.follow(&trial, first_branch, &saved(index, &trial.wanted)?);
                // A checkpoint's weights replace these.
                sketch.weights.resize(
                    if is_whole_list {
                        sketch.targets.len()
                    } else {
                        0
                    },
                    0.0,
                );
            }
        }
        sketch.first_synapse.push(sketch.targets.len() as u32);
        let rows = sketch.targets.len();
        let is_rewired = network.is_rewired(index);
        let is_split = is_rewired
            || projection.release_probability < 1.0
            || rows < SHORTEST_WORTHWHILE_BRANCH * sketch.sources.len();
        if is_split {
            sketch.split_branches();
        }

        let group = storage.add_group(rows);
        if is_rewired {
            storage.allow_turnover(group, &projection.name);
        }
        let branch_group = if is_split {
            group
        } else {
            storage.add_group(sketch.sources.len())
        };
        let synapses = Synapses {
            projection: index,
            group,
            branch_group,
            weights: storage.add_component::<Weight>(group),
            target_rows: storage.add_component::<Target>(group),
            sources: storage.add_component::<Source>(branch_group),
            delays: storage.add_component::<Delay>(branch_group),
            targets: neurons,
            sizes: Arc::new([rows, sketch.sources.len()].map(Into::into)),
            source_size,
            may_repeat_pairs: is_listed,
        };
        let slots = trials.len() * source_size as usize;
        let wiring = Wiring::new(slots, &sketch.sources, sketch.first_synapse.clone());
        Ok((sketch, synapses, wiring))
    }

    #[inline]
    fn push(&mut self, trial: &Trial<'_>, pre: u32, delay: u32, post: u32) {
        let source = trial.index as u32 * trial.source_size + pre;
        if self.sources.last() != Some(&source) || self.delays.last() != Some(&delay) {
            self.sources.push(source);
            self.delays.push(delay);
            self.first_synapse.push(self.targets.len() as u32);
        }
        self.targets
            .push(trial.neurons.row(trial.index, post) as u32);
    }

    /// Puts saved synapses in place of the last trial's, whose branches start at `first_branch`.
    fn follow(&mut self, trial: &Trial<'_>, first_branch: usize, saved: &[(u32, u32, u32)]) {
        let first = self.first_synapse.get(first_branch);
        self.targets
            .truncate(first.map_or(usize::MAX, |&first| first as usize));
        for of_branches in [&mut self.sources, &mut self.delays, &mut self.first_synapse] {
            of_branches.truncate(first_branch);
        }
        for &(pre, delay, post) in saved {
            self.push(trial, pre, delay, post);
        }
    }

    /// For synapses whose weight and delay depend only on their own pair.
    fn add_own_share(&mut self, trial: &Trial<'_>) {
        let projection = trial.projection;
        let pairs = draw(
            projection,
            trial.source_size,
            trial.wanted.clone(),
            trial.pairs,
        );
        self.targets.reserve(pairs.targets.len());
        let mut row = Vec::new();
        for pre in projection.from.ids.clone() {
            let posts = pairs.targets[pairs.of(pre)].iter();
            row.clear();
            if let Distribution::Constant(delay) = projection.delay {
                let delay = trial.steps(delay);
                row.extend(posts.map(|&post| (delay, post)));
            } else {
                let delay = |post: u32| {
                    sample(
                        &projection.delay,
                        &mut trial.delays.draws(pre.into(), post.into()),
                    )
                };
                row.extend(posts.map(|&post| (trial.steps(delay(post)), post)));
                row.sort_unstable();
            }
            row.iter()
                .for_each(|&(delay, post)| self.push(trial, pre, delay, post));
        }
    }

    /// For synapses whose weight or delay depends on their place among all the projection's.
    fn add_from_whole_list(&mut self, trial: &Trial<'_>) {
        let projection = trial.projection;
        let pairs = if let Connect::Pairs(pairs) = &projection.connect {
            pairs.clone()
        } else {
            let all = draw(
                projection,
                trial.source_size,
                projection.to.ids.clone(),
                trial.pairs,
            );
            let of = |pre| {
                all.targets[all.of(pre)]
                    .iter()
                    .map(move |&post| (pre, post))
            };
            projection.from.ids.clone().flat_map(of).collect()
        };
        let weights = sample_each(&projection.weight, pairs.len(), trial.weights);
        let delays = sample_each(&projection.delay, pairs.len(), trial.delays);
        let mut order: Vec<_> = (0u32..)
            .zip(pairs.iter())
            .filter(|(_, (_, post))| trial.wanted.contains(post))
            .map(|(at, &(pre, post))| (pre, trial.steps(delays[at as usize]), post, at))
            .collect();
        order.sort_unstable();
        for (pre, delay, post, at) in order {
            self.push(trial, pre, delay, post);
            self.weights.push(weights[at as usize] as f32);
        }
    }

    /// Makes each synapse its own branch.
    fn split_branches(&mut self) {
        let repeat = |values: &[u32]| -> Vec<u32> {
            let lengths = self
                .first_synapse
                .windows(2)
                .map(|ends| (ends[1] - ends[0]) as usize);
            values
                .iter()
                .zip(lengths)
                .flat_map(|(&value, length)| std::iter::repeat_n(value, length))
                .collect()
        };
        (self.sources, self.delays) = (repeat(&self.sources), repeat(&self.delays));
        self.first_synapse = (0..=self.targets.len() as u32).collect();
    }

    /// Writes the components of the spawned synapses and branches.
    pub fn fill(
        self,
        storage: &Storage,
        synapses: &Synapses,
        weight: &Distribution,
        streams: &Streams,
    ) {
        storage
            .write(synapses.sources)
            .copy_from_slice(&self.sources);
        storage.write(synapses.delays).copy_from_slice(&self.delays);
        storage
            .write(synapses.target_rows)
            .copy_from_slice(&self.targets);
        let mut weights = storage.write(synapses.weights);
        if let Distribution::Constant(weight) = weight {
            weights.fill(*weight as f32);
        } else if self.weights.is_empty() {
            for (&source, ends) in self.sources.iter().zip(self.first_synapse.windows(2)) {
                let pre = source % synapses.source_size;
                for synapse in ends[0] as usize..ends[1] as usize {
                    let (trial, post) = synapses.targets.locate(self.targets[synapse] as usize);
                    weights[synapse] =
                        sample(weight, &mut streams[trial].draws(pre.into(), post.into())) as f32;
                }
            }
        } else {
            weights.copy_from_slice(&self.weights);
        }
    }
}
