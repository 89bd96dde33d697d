//! Potentiation that waits until a synapse is next read.
//!
//! A neuron's synapses are scattered over memory, while a branch's lie side by side. So a post spike
//! is only noted with its neuron, and a branch catches up on what it has missed just before its next
//! pre spike, sixteen synapses at a time.
//!
//! A spike is noted as the factor by which `x` had fallen in the epoch. That is all the update needs,
//! and since it falls with every step, it also tells whether the spike came after a branch's own.

use std::ops::Range;

use synecs_core::simd::{Lanes, Simd, f32x16, gather_records, prefetch, scatter_add};
use synecs_core::{Arrival, Column, Context, RuleBuilder, Synapses, dispatch};

use super::Pairs;
use super::amplitude::Line;
use super::learner::{Learner, Pre};

/// A neuron notes three spikes in the first page and four in each other. When one has no room left,
/// the whole projection is settled.
const PAGES: usize = 8;
const NO_SPIKE: f32 = f32::INFINITY;

/// The post spikes since the projection was last settled, the latest first.
pub(super) struct History {
    falls: [Column<[f32; 4]>; PAGES],
    /// The same times each spike's triplet gain.
    scales: Option<[Column<[f32; 4]>; PAGES]>,
    is_empty: bool,
}

impl History {
    pub fn new(
        first: Column<[f32; 4]>,
        has_gains: bool,
        synapses: &Synapses,
        rule: &mut RuleBuilder<'_>,
    ) -> Self {
        let mut page =
            |name: &str, page: usize| rule.add_to_targets(synapses, &format!("{name}.{page}"));
        Self {
            falls: std::array::from_fn(|at| if at == 0 { first } else { page("spikes", at) }),
            scales: has_gains.then(|| std::array::from_fn(|at| page("gains", at))),
            is_empty: true,
        }
    }

    pub fn clear(&mut self, context: &Context) {
        for (page, &column) in self.falls.iter().enumerate() {
            context
                .write(column)
                .iter_mut()
                .for_each(|record| record[usize::from(page == 0)..].fill(NO_SPIKE));
        }
        self.is_empty = true;
    }

    /// Moves a neuron's entries down by one, in so many pages or until they end.
    fn push(context: &Context, pages: &[Column<[f32; 4]>], row: usize, mut entry: f32) -> usize {
        for (page, &column) in pages.iter().enumerate() {
            let record = &mut context.write(column)[row];
            let [first, second, third, last] = *record;
            *record = if page == 0 {
                [first, entry, second, third]
            } else {
                [entry, first, second, third]
            };
            entry = last;
            if entry == NO_SPIKE {
                return page + 1;
            }
        }
        pages.len()
    }
}

type Pages<'a> = [&'a [[f32; 4]]; PAGES];

/// What catching up reads. With `PLAIN`, both amplitudes are linear, there are no triplets, and
/// coincident spikes potentiate.
struct CatchUp<'a, const PLAIN: bool> {
    pairs: &'a Pairs,
    lines: (Line, Line),
    falls: Pages<'a>,
    scales: Option<Pages<'a>>,
}

/// What a branch has missed.
#[derive(Clone, Copy)]
struct Missed {
    /// Spikes with this fall, or a smaller one, came after the branch's own.
    since: f32,
    x: f32,
    x_coincident: f32,
}

impl<const PLAIN: bool> CatchUp<'_, PLAIN> {
    #[inline(always)]
    fn is_missed<S: Simd>(simd: S, fall: f32x16<S>, missed: Missed) -> bool {
        f32x16::bits(fall.at_most(f32x16::all(simd, missed.since))) != 0
    }

    #[inline(always)]
    fn apply<S: Simd>(
        &self,
        simd: S,
        w: f32x16<S>,
        fall: f32x16<S>,
        scale: f32x16<S>,
        missed: Missed,
    ) -> f32x16<S> {
        let (since, x) = (f32x16::all(simd, missed.since), f32x16::all(simd, missed.x));
        let updated = if PLAIN {
            self.pairs
                .potentiate(simd, w, self.lines.0.at(simd, w), x * fall)
        } else if Self::is_missed(simd, fall, missed) {
            let x = f32x16::choose(fall.below(since), x, f32x16::all(simd, missed.x_coincident));
            self.pairs
                .potentiate(simd, w, self.pairs.potentiation.at(simd, w), x * scale)
        } else {
            w
        };
        f32x16::choose(fall.at_most(since), updated, w)
    }

    /// Applies a page's entries, the earliest first.
    #[inline(always)]
    fn apply_page<S: Simd>(
        &self,
        simd: S,
        mut w: f32x16<S>,
        rows: &[u32; 16],
        page: usize,
        falls: [f32x16<S>; 4],
        missed: Missed,
    ) -> f32x16<S> {
        let scales = match &self.scales {
            Some(scales) if !PLAIN => gather_records(simd, scales[page], rows),
            _ => falls,
        };
        for entry in (usize::from(page == 0)..4).rev() {
            w = self.apply(simd, w, falls[entry], scales[entry], missed);
        }
        w
    }

    /// The weights with every missed spike applied, and their neurons' stored `y`.
    #[inline(always)]
    fn sixteen<S: Simd>(
        &self,
        simd: S,
        mut w: f32x16<S>,
        rows: &[u32; 16],
        missed: Missed,
    ) -> (f32x16<S>, f32x16<S>) {
        let latest = gather_records(simd, self.falls[0], rows);
        if Self::is_missed(simd, latest[3], missed) {
            let (mut page, mut falls) = (1, gather_records(simd, self.falls[1], rows));
            while page + 1 < PAGES && Self::is_missed(simd, falls[3], missed) {
                page += 1;
                falls = gather_records(simd, self.falls[page], rows);
            }
            loop {
                w = self.apply_page(simd, w, rows, page.max(1), falls, missed);
                page -= 1;
                if page == 0 {
                    break;
                }
                falls = gather_records(simd, self.falls[page], rows);
            }
        }
        (self.apply_page(simd, w, rows, 0, latest, missed), latest[0])
    }

    /// Catches a branch up. With a `scale` for `y`, it then sends a pre spike on and depresses.
    #[inline(always)]
    fn branch<S: Simd>(
        &self,
        simd: S,
        (weights, targets): (&mut [f32], &[u32]),
        synapses: Range<usize>,
        missed: Missed,
        scale: Option<f32>,
        (mut input, sign): (Option<&mut [f32]>, f32),
    ) {
        let (weights, targets) = (&mut weights[synapses.clone()], &targets[synapses]);
        let (mut spare_weights, mut spare_rows);
        for at in (0..weights.len()).step_by(16) {
            prefetch(weights, at + 96);
            prefetch(targets, at + 96);
            let count = (weights.len() - at).min(16);
            let (old, rows) = match (
                weights[at..].first_chunk::<16>(),
                targets[at..].first_chunk::<16>(),
            ) {
                (Some(weights), Some(rows)) => (weights, rows),
                _ => {
                    // The last synapse stands in for those that are missing.
                    spare_weights = std::array::from_fn(|lane| weights[at + lane.min(count - 1)]);
                    spare_rows = std::array::from_fn(|lane| targets[at + lane.min(count - 1)]);
                    (&spare_weights, &spare_rows)
                }
            };
            let (mut w, y) = self.sixteen(simd, f32x16::load(simd, old, 0), rows, missed);
            if let Some(scale) = scale {
                let sent = w * f32x16::all(simd, sign);
                match &mut input {
                    Some(input) if count == 16 => scatter_add(simd, input, rows, &sent),
                    Some(input) => {
                        (0..count).for_each(|lane| input[rows[lane] as usize] += sent[lane])
                    }
                    None => {}
                }
                let amplitude = if PLAIN {
                    self.lines.1.at(simd, w)
                } else {
                    self.pairs.depression.at(simd, w)
                };
                w = self
                    .pairs
                    .depress(simd, w, amplitude, y * f32x16::all(simd, scale));
            }
            if count == 16 {
                w.store(weights, at);
            } else {
                weights[at..].copy_from_slice(&<[f32; 16]>::from(w)[..count]);
            }
        }
    }
}

impl Learner {
    #[inline(always)]
    fn missed(&self, pre: &Pre) -> Missed {
        let elapsed = pre.seen.checked_sub(self.origin + 1);
        Missed {
            since: elapsed.map_or(f32::MAX, |elapsed| self.decays[0].after(elapsed).fall),
            x: pre.x,
            x_coincident: pre.x_coincident,
        }
    }

    /// Notes a post spike.
    pub fn defer(&mut self, context: &Context, row: usize, fall: f32, scale: f32) {
        if self
            .history
            .as_ref()
            .is_some_and(|history| context.read(history.falls[PAGES - 1])[row][3] != NO_SPIKE)
        {
            self.settle_deferred(context);
        }
        let Some(history) = &mut self.history else {
            return;
        };
        let used = History::push(context, &history.falls, row, fall);
        history
            .scales
            .iter()
            .for_each(|scales| _ = History::push(context, &scales[..used], row, scale));
        history.is_empty = false;
    }

    /// Catches every branch up, and forgets the post spikes.
    pub fn settle_deferred(&mut self, context: &Context) {
        if self
            .history
            .as_ref()
            .is_some_and(|history| !history.is_empty)
        {
            self.catch_up(context, None, (None, 1.0));
            self.history
                .iter_mut()
                .for_each(|history| history.clear(context));
        }
    }

    /// Catches the arrivals' branches up, sends their spikes on, and depresses.
    pub fn carry_deferred(
        &self,
        context: &Context,
        arrivals: &[Arrival],
        outlet: (Option<&mut [f32]>, f32),
    ) {
        self.catch_up(context, Some(arrivals), outlet);
    }

    fn catch_up(
        &self,
        context: &Context,
        arrivals: Option<&[Arrival]>,
        outlet: (Option<&mut [f32]>, f32),
    ) {
        let Some(history) = &self.history else { return };
        let borrow = |pages: &[Column<[f32; 4]>; PAGES]| pages.map(|page| context.read(page));
        let (falls, scales) = (borrow(&history.falls), history.scales.as_ref().map(borrow));
        let falls = falls.each_ref().map(|page| &**page);
        let scales = scales
            .as_ref()
            .map(|scales| scales.each_ref().map(|page| &**page));
        let pairs = &self.pairs;
        match pairs.potentiation.line().zip(pairs.depression.line()) {
            Some(lines) if scales.is_none() && !pairs.ignores_coincident => {
                self.run(
                    context,
                    &CatchUp::<true> {
                        pairs,
                        lines,
                        falls,
                        scales,
                    },
                    arrivals,
                    outlet,
                );
            }
            _ => self.run(
                context,
                &CatchUp::<false> {
                    pairs,
                    lines: Default::default(),
                    falls,
                    scales,
                },
                arrivals,
                outlet,
            ),
        }
    }

    fn run<const PLAIN: bool>(
        &self,
        context: &Context,
        catch_up: &CatchUp<'_, PLAIN>,
        arrivals: Option<&[Arrival]>,
        (mut input, sign): (Option<&mut [f32]>, f32),
    ) {
        let (mut weights, targets) = (
            context.write(self.synapses.weights()),
            self.synapses.target_rows(context),
        );
        let (mut pre, wiring) = (context.write(self.pre), context.wiring(&self.synapses));
        let (weights, targets, pre) = (&mut *weights, &*targets, &mut *pre);
        let Some(arrivals) = arrivals else {
            return dispatch!(context.width(), simd => for (branch, pre) in pre.iter().enumerate() {
                catch_up.branch(simd, (weights, targets), wiring.synapses(branch), self.missed(pre), None, (None, 1.0));
            });
        };
        let step = self.pre_step(context);
        dispatch!(context.width(), simd => for (index, arrival) in arrivals.iter().enumerate() {
            for at in arrivals.get(index + 1).map_or(0..0, Arrival::synapses).take(96).step_by(16) {
                prefetch(weights, at);
                prefetch(targets, at);
            }
            let pre = &mut pre[arrival.branch()];
            let missed = self.missed(pre);
            let scale = Some(self.see_pre(pre, step));
            catch_up.branch(simd, (weights, targets), arrival.synapses(), missed, scale, (input.as_deref_mut(), sign));
        });
    }
}
