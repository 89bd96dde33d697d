//! Potentiation that waits until a synapse is next read.
//!
//! A neuron's synapses are scattered over memory, while a branch's lie side by side. So a post spike
//! is only noted with its neuron, and a branch catches up on what it has missed just before its next
//! pre spike, sixteen synapses at a time.
//!
//! A spike is noted as the factor by which `x` had fallen in the epoch. That is all the update needs,
//! and since it falls with every step, it also tells whether the spike came after a branch's own.

mod lone;

use std::cell::RefCell;
use std::ops::Range;

use synecs_core::simd::{Lanes, Rows, Simd, f32x16, prefetch};
use synecs_core::{Arrival, Column, Context, RUN, RuleBuilder, Runs, Synapses, dispatch};

use super::amplitude::Line;
use super::learner::{Learner, Pre};
use super::{Pairs, Update};

/// A neuron notes three spikes in the first page and four in each other. When one has no room left,
/// the whole projection is settled.
const PAGES: usize = 8;
pub(super) const NO_SPIKE: f32 = f32::INFINITY;

/// Whether each synapse is a branch of its own.
pub(super) fn has_lone_synapses(synapses: &Synapses) -> bool {
    synapses.rows() == synapses.branch_rows()
}

/// The post spikes since the projection was last settled, the latest first.
pub(super) struct History {
    falls: [Column<[f32; 4]>; PAGES],
    /// Each of `falls`, times its spike's triplet gain.
    scales: Option<[Column<[f32; 4]>; PAGES]>,
    is_empty: bool,
    scratch: RefCell<Box<Scratch>>,
}

impl History {
    pub fn new(
        first: Column<[f32; 4]>,
        has_gains: bool,
        synapses: &Synapses,
        rule: &mut RuleBuilder<'_>,
    ) -> Self {
        let mut page = |name: &str, page: usize| {
            let column = rule.add_to_targets(synapses, &format!("{name}.{page}"));
            rule.scratch(column)
        };
        Self {
            falls: std::array::from_fn(|at| if at == 0 { first } else { page("spikes", at) }),
            scales: has_gains.then(|| std::array::from_fn(|at| page("gains", at))),
            is_empty: true,
            scratch: RefCell::default(),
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
#[derive(Clone, Copy)]
struct CatchUp<'a, const PLAIN: bool> {
    pairs: &'a Pairs,
    update: Update,
    lines: (Line, Line),
    falls: &'a Pages<'a>,
    scales: Option<&'a Pages<'a>>,
}

/// What a branch has missed.
#[derive(Clone, Copy, Default)]
struct Missed {
    /// Spikes with this fall, or a smaller one, came after the branch's own.
    since: f32,
    x: f32,
    x_coincident: f32,
}

impl Missed {
    #[inline(always)]
    fn includes_any<S: Simd>(self, simd: S, fall: f32x16<S>) -> bool {
        f32x16::bits(fall.at_most(f32x16::all(simd, self.since))) != 0
    }
}

/// One run of synapses while it is worked on. Each step is a short loop of its own over the run,
/// which the processor overlaps far better than one long chain for each vector.
#[repr(C, align(64))]
pub(super) struct Scratch {
    weights: [f32; RUN],
    /// The targets' records in the first page, a row for each number.
    latest: [[f32; RUN]; 4],
    rows: [u32; RUN],
}

impl Default for Scratch {
    fn default() -> Self {
        Self {
            weights: [0.0; RUN],
            latest: [[0.0; RUN]; 4],
            rows: [0; RUN],
        }
    }
}

impl<const PLAIN: bool> CatchUp<'_, PLAIN> {
    #[inline(always)]
    fn apply<S: Simd>(
        self,
        simd: S,
        w: f32x16<S>,
        fall: f32x16<S>,
        scale: f32x16<S>,
        missed: Missed,
    ) -> f32x16<S> {
        let (since, x) = (f32x16::all(simd, missed.since), f32x16::all(simd, missed.x));
        let updated = if PLAIN {
            self.update
                .potentiate(simd, w, self.lines.0.at(simd, w), x * fall)
        } else if missed.includes_any(simd, fall) {
            let x = f32x16::choose(fall.below(since), x, f32x16::all(simd, missed.x_coincident));
            self.update
                .potentiate(simd, w, self.pairs.potentiation.at(simd, w), x * scale)
        } else {
            w
        };
        f32x16::choose(fall.at_most(since), updated, w)
    }

    /// Applies the missed spikes of some pages to sixteen synapses, the earliest first.
    #[inline(always)]
    fn apply_pages<S: Simd>(
        self,
        simd: S,
        weights: &mut [f32],
        rows: Rows<'_>,
        at: usize,
        missed: Missed,
    ) {
        let (mut page, mut falls) = (1, rows.gather(simd, self.falls[1], at));
        while page + 1 < PAGES && missed.includes_any(simd, falls[3]) {
            page += 1;
            falls = rows.gather(simd, self.falls[page], at);
        }
        let mut w = f32x16::load(simd, weights, at);
        loop {
            let scales = match self.scales {
                Some(scales) if !PLAIN => rows.gather(simd, scales[page], at),
                _ => falls,
            };
            for entry in (0..4).rev() {
                w = self.apply(simd, w, falls[entry], scales[entry], missed);
            }
            page -= 1;
            if page == 0 {
                return w.store(weights, at);
            }
            falls = rows.gather(simd, self.falls[page], at);
        }
    }

    /// Applies every missed spike to the first `padded` synapses of the scratch. `next` is the run
    /// to fetch meanwhile.
    #[inline(always)]
    fn catch_up<S: Simd>(
        self,
        simd: S,
        scratch: &mut Scratch,
        padded: usize,
        missed: Missed,
        next: impl Fn(usize),
    ) {
        let Scratch {
            weights,
            latest,
            rows,
        } = scratch;
        let (rows, vectors) = (
            Rows::new(simd, &rows[..padded]),
            (0..padded.min(RUN) / 16).map(|vector| 16 * vector),
        );
        let mut missed_more = 0u32;
        for at in vectors.clone() {
            next(at);
            let record = rows.gather(simd, self.falls[0], at);
            for (number, row) in record.into_iter().zip(&mut *latest) {
                number.store(row, at);
            }
            missed_more |= u32::from(missed.includes_any(simd, record[3])) << (at / 16);
        }
        while missed_more != 0 {
            self.apply_pages(
                simd,
                weights,
                rows,
                16 * missed_more.trailing_zeros() as usize,
                missed,
            );
            missed_more &= missed_more - 1;
        }
        if let Some(scales) = self.scales.filter(|_| !PLAIN) {
            for at in vectors {
                let (mut w, scales) = (
                    f32x16::load(simd, weights, at),
                    rows.gather(simd, scales[0], at),
                );
                for entry in (1..4).rev() {
                    w = self.apply(
                        simd,
                        w,
                        f32x16::load(simd, &latest[entry], at),
                        scales[entry],
                        missed,
                    );
                }
                w.store(weights, at);
            }
            return;
        }
        for falls in latest[1..].iter().rev() {
            for at in vectors.clone() {
                let fall = f32x16::load(simd, falls, at);
                self.apply(simd, f32x16::load(simd, weights, at), fall, fall, missed)
                    .store(weights, at);
            }
        }
    }

    /// Catches branches up. `see` gives what the branch at a place has missed and, if it now sees a
    /// pre spike, the scale for `y`: then the spike is sent on, and depresses.
    #[inline(always)]
    fn run<S: Simd>(
        self,
        simd: S,
        scratch: &mut Scratch,
        (weights, targets): (&mut [f32], &[u32]),
        branches: impl Iterator<Item = Range<usize>>,
        mut see: impl FnMut(usize) -> (Missed, Option<f32>),
        (mut input, sign): (Option<&mut [f32]>, f32),
    ) {
        let (mut runs, mut branch, mut missed, mut scale) =
            (Runs::new(branches), None, Missed::default(), None);
        while let Some((place, run)) = runs.next() {
            if branch.replace(place) != Some(place) {
                (missed, scale) = see(place);
            }
            let (count, padded, next) = (run.len(), run.len().next_multiple_of(16), runs.peek());
            scratch.weights[..count].copy_from_slice(&weights[run.clone()]);
            scratch.rows[..count].copy_from_slice(&targets[run.clone()]);
            // The last synapse stands in for those that are missing from the last vector.
            let (last_weight, last_row) = (weights[run.end - 1], targets[run.end - 1]);
            scratch.weights[count..padded].fill(last_weight);
            scratch.rows[count..padded].fill(last_row);
            let fetch = |at: usize| {
                prefetch(weights, next.start + at);
                prefetch(targets, next.start + at);
            };
            (padded..next.len()).step_by(16).for_each(fetch);
            self.catch_up(simd, scratch, padded, missed, fetch);

            if let Some(scale) = scale {
                let rows = Rows::new(simd, &scratch.rows[..count]);
                match &mut input {
                    Some(input) if sign < 0.0 => rows.scatter_subtract(input, &scratch.weights),
                    Some(input) => rows.scatter_add(input, &scratch.weights),
                    None => {}
                }
                for at in (0..padded.min(RUN) / 16).map(|vector| 16 * vector) {
                    let (w, y) = (
                        f32x16::load(simd, &scratch.weights, at),
                        f32x16::load(simd, &scratch.latest[0], at),
                    );
                    let amplitude = if PLAIN {
                        self.lines.1.at(simd, w)
                    } else {
                        self.pairs.depression.at(simd, w)
                    };
                    self.update
                        .depress(simd, w, amplitude, y * f32x16::all(simd, scale))
                        .store(&mut scratch.weights, at);
                }
            }
            weights[run].copy_from_slice(&scratch.weights[..count]);
        }
    }
}

impl Learner {
    #[inline(always)]
    fn missed(&self, pre: &Pre) -> Missed {
        let elapsed = (pre.seen.checked_sub(self.origin + 1)).map(|steps| steps.min(self.epoch));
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
        let (pairs, update, falls, scales) =
            (&self.pairs, self.pairs.update(), &falls, scales.as_ref());
        let scratch = &mut history.scratch.borrow_mut();
        match pairs.potentiation.line().zip(pairs.depression.line()) {
            Some(lines) if pairs.is_plain() => {
                let catch_up = CatchUp::<true> {
                    pairs,
                    update,
                    lines,
                    falls,
                    scales,
                };
                match (has_lone_synapses(&self.synapses), arrivals) {
                    (true, Some(arrivals)) => self.carry_lone(context, catch_up, arrivals, outlet),
                    (true, None) => self.settle_lone(context, catch_up),
                    (false, _) => self.run(context, catch_up, scratch, arrivals, outlet),
                }
            }
            _ => self.run(
                context,
                CatchUp::<false> {
                    pairs,
                    update,
                    lines: Default::default(),
                    falls,
                    scales,
                },
                scratch,
                arrivals,
                outlet,
            ),
        }
    }

    fn run<const PLAIN: bool>(
        &self,
        context: &Context,
        catch_up: CatchUp<'_, PLAIN>,
        scratch: &mut Scratch,
        arrivals: Option<&[Arrival]>,
        outlet: (Option<&mut [f32]>, f32),
    ) {
        let (mut weights, targets) = (
            context.write(self.synapses.weights()),
            self.synapses.target_rows(context),
        );
        let (mut pre, wiring, step) = (
            context.write(self.pre),
            context.wiring(&self.synapses),
            self.pre_step(context),
        );
        for arrival in arrivals.unwrap_or_default() {
            prefetch(&pre, arrival.branch());
            prefetch(&weights, arrival.synapses().start);
            prefetch(&targets, arrival.synapses().start);
        }
        let branch = |place: usize| arrivals.map_or(place, |arrivals| arrivals[place].branch());
        let synapses = |place: usize| {
            arrivals.map_or_else(
                || wiring.synapses(place),
                |arrivals| arrivals[place].synapses(),
            )
        };
        let branches = (0..arrivals.map_or(pre.len(), <[Arrival]>::len)).map(synapses);
        let see = |place| {
            let pre = &mut pre[branch(place)];
            (self.missed(pre), arrivals.map(|_| self.see_pre(pre, step)))
        };
        dispatch!(context.width(), simd => catch_up.run(simd, scratch, (&mut weights, &targets), branches, see, outlet));
    }
}
