//! Drawing which pairs a projection connects.
//!
//! Each target draws its own sources, so a partition draws only what it holds. `OutDegree` is the
//! exception: there each source draws its targets.

use std::ops::Range;

use rand::RngExt;
use rand::seq::{SliceRandom, index};
use rand_distr::Exp1;

use crate::plan::{Connect, Projection};
use crate::random::Stream;
use crate::world::starts;

/// Connected pairs, sorted by source and then by target.
pub(super) struct Pairs {
    /// Where the targets of each source of the whole population start.
    first: Vec<u32>,
    pub targets: Vec<u32>,
}

impl Pairs {
    pub fn of(&self, source: u32) -> Range<usize> {
        self.first[source as usize] as usize..self.first[source as usize + 1] as usize
    }
}

/// The ids at one end that a neuron at the other may be connected to.
struct Candidates {
    ids: Range<u32>,
    /// The neuron itself, or past every id.
    except: u32,
}

impl Candidates {
    fn new(projection: &Projection, ids: &Range<u32>, neuron: u32) -> Self {
        let is_recurrent = projection.from.population == projection.to.population;
        let is_excluded = is_recurrent && !projection.autapses && ids.contains(&neuron);
        Self {
            ids: ids.clone(),
            except: if is_excluded { neuron } else { u32::MAX },
        }
    }

    fn len(&self) -> usize {
        self.ids.len() - usize::from(self.except != u32::MAX)
    }

    fn get(&self, index: usize) -> u32 {
        let id = self.ids.start + index as u32;
        id + u32::from(id >= self.except)
    }
}

/// Whether a pair's lot falls in the projection's share.
fn takes(projection: &Projection, stream: Stream, source: u32, target: u32) -> bool {
    projection.share.as_ref().is_none_or(|share| {
        let mut lots = stream.split(0).draws(source.into(), target.into());
        share.contains(&lots.random())
    })
}

/// Draws the pairs that end on `targets`. `sources` is the size of the whole source population.
pub(super) fn draw(
    projection: &Projection,
    sources: u32,
    targets: Range<u32>,
    stream: Stream,
) -> Pairs {
    if let Connect::OutDegree(count) = projection.connect {
        return draw_by_source(projection, sources, targets, count, stream);
    }
    let share = targets.len() as f64 / projection.to.ids.len() as f64;
    let mut drawn: Vec<u32> =
        Vec::with_capacity((1.01 * share * projection.expected_synapses()) as usize);
    let mut ends = Vec::with_capacity(targets.len());
    let mut deck = Vec::new();
    if let Connect::Private = projection.connect {
        deck.extend(projection.from.ids.clone());
        deck.shuffle(&mut stream.draws(0, 1));
    }
    for target in targets.clone() {
        let candidates = Candidates::new(projection, &projection.from.ids, target);
        let mut draws = stream.draws(target.into(), 0);
        match projection.connect {
            Connect::All => drawn.extend((0..candidates.len()).map(|index| candidates.get(index))),
            Connect::OneToOne => {
                drawn.push(projection.from.ids.start + (target - projection.to.ids.start))
            }
            Connect::Probability(p) if p > 0.0 => {
                // The gaps between successes are geometric: an exponential, rounded down.
                let mean_gap = -1.0 / libm::log1p(-p);
                let mut next = 0usize;
                loop {
                    next = next.saturating_add((mean_gap * draws.sample::<f64, _>(Exp1)) as usize);
                    if next >= candidates.len() {
                        break;
                    }
                    drawn.push(candidates.get(next));
                    next += 1;
                }
            }
            Connect::InDegree(count) => {
                let chosen = index::sample(&mut draws, candidates.len(), count as usize);
                drawn.extend(chosen.iter().map(|index| candidates.get(index)));
            }
            Connect::Private => {
                let each = deck.len() / projection.to.ids.len();
                drawn.extend(&deck[(target - projection.to.ids.start) as usize * each..][..each]);
            }
            _ => {}
        }
        if projection.share.is_some() {
            let all = drawn.split_off(ends.last().copied().unwrap_or(0));
            let is_taken = |&source: &u32| takes(projection, stream, source, target);
            drawn.extend(all.into_iter().filter(is_taken));
        }
        ends.push(drawn.len());
    }

    let first = starts(sources as usize, drawn.iter().copied());
    let (mut next, mut sorted, mut start) = (first.clone(), vec![0; drawn.len()], 0);
    for (target, end) in targets.zip(ends) {
        for &source in &drawn[start..end] {
            let place = &mut next[source as usize];
            sorted[*place as usize] = target;
            *place += 1;
        }
        start = end;
    }
    Pairs {
        first,
        targets: sorted,
    }
}

fn draw_by_source(
    projection: &Projection,
    sources: u32,
    wanted: Range<u32>,
    count: u32,
    stream: Stream,
) -> Pairs {
    let mut pairs = Pairs {
        first: vec![0],
        targets: Vec::new(),
    };
    for source in 0..sources {
        if projection.from.ids.contains(&source) {
            let candidates = Candidates::new(projection, &projection.to.ids, source);
            let chosen = index::sample(
                &mut stream.draws(source.into(), 0),
                candidates.len(),
                count as usize,
            );
            let start = pairs.targets.len();
            pairs.targets.extend(
                chosen
                    .iter()
                    .map(|index| candidates.get(index))
                    .filter(|&id| wanted.contains(&id) && takes(projection, stream, source, id)),
            );
            pairs.targets[start..].sort_unstable();
        }
        pairs.first.push(pairs.targets.len() as u32);
    }
    pairs
}
