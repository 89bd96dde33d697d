//! Catching up where each synapse is a branch of its own, as when every neuron has its own input.
//!
//! A vector then holds sixteen branches, each of which has missed something else.

use synecs_core::simd::{Lanes, Rows, Simd, f32x16};
use synecs_core::{Arrival, Context, dispatch};

use super::{CatchUp, Learner, Missed, PAGES, Pre};

impl CatchUp<'_, true> {
    /// Applies a noted spike, in the lanes that have missed it.
    #[inline(always)]
    fn apply_each<V: Lanes>(self, token: V::Token, w: V, fall: V, (since, x): (V, V)) -> V {
        let amplitude = self.lines.0.at(token, w);
        let updated = self.update.potentiate(token, w, amplitude, x * fall);
        V::choose(fall.at_most(since), updated, w)
    }

    /// Whether no post spike could change a weight: it has no trace, and is within its bounds.
    #[inline(always)]
    fn is_at_rest(self, w: f32, pre: &Pre) -> bool {
        (pre.x == 0.0) & (self.update.bounds.clip((), w + 0.0).to_bits() == w.to_bits())
    }

    #[inline(always)]
    fn catch_up_one(self, mut w: f32, row: usize, missed: Missed) -> f32 {
        let mut last = 0;
        while last + 1 < PAGES && self.falls[last][row][3] <= missed.since {
            last += 1;
        }
        for page in (0..=last).rev() {
            for &fall in self.falls[page][row][usize::from(page == 0)..].iter().rev() {
                w = self.apply_each((), w, fall, (missed.since, missed.x));
            }
        }
        w
    }

    #[inline(always)]
    fn catch_up_sixteen<S: Simd>(
        self,
        simd: S,
        weights: &mut [f32; 16],
        rows: &[u32; 16],
        [since, x]: &[[f32; 16]; 2],
    ) {
        let rows = Rows::new(simd, rows);
        let missed = (f32x16::load(simd, since, 0), f32x16::load(simd, x, 0));
        let (mut page, mut falls) = (0, rows.gather(simd, self.falls[0], 0));
        while page + 1 < PAGES && f32x16::bits(falls[3].at_most(missed.0)) != 0 {
            page += 1;
            falls = rows.gather(simd, self.falls[page], 0);
        }
        let mut w = f32x16::load(simd, weights, 0);
        loop {
            for entry in (1..4).rev() {
                w = self.apply_each(simd, w, falls[entry], missed);
            }
            if page == 0 {
                return w.store(weights, 0);
            }
            w = self.apply_each(simd, w, falls[0], missed);
            page -= 1;
            falls = rows.gather(simd, self.falls[page], 0);
        }
    }
}

impl Learner {
    /// Catches the arrivals' synapses up, sends their spikes on, and depresses.
    pub(super) fn carry_lone(
        &self,
        context: &Context,
        catch_up: CatchUp<'_, true>,
        arrivals: &[Arrival],
        (mut input, sign): (Option<&mut [f32]>, f32),
    ) {
        let (mut weights, targets) = (
            context.write(self.synapses.weights()),
            self.synapses.target_rows(context),
        );
        let (mut pre, step) = (context.write(self.pre), self.pre_step(context));
        let (weights, targets, pre) = (&mut *weights, &*targets, &mut *pre);
        for synapse in arrivals.iter().map(Arrival::branch) {
            let (mut w, row, pre) = (
                weights[synapse],
                targets[synapse] as usize,
                &mut pre[synapse],
            );
            if !catch_up.is_at_rest(w, pre) {
                w = catch_up.catch_up_one(w, row, self.missed(pre));
            }
            if let Some(input) = &mut input {
                input[row] += sign * w;
            }
            let y = catch_up.falls[0][row][0] * self.see_pre(pre, step);
            weights[synapse] = catch_up
                .update
                .depress((), w, catch_up.lines.1.at((), w), y);
        }
    }

    /// Catches every synapse up.
    pub(super) fn settle_lone(&self, context: &Context, catch_up: CatchUp<'_, true>) {
        let (mut weights, targets) = (
            context.write(self.synapses.weights()),
            self.synapses.target_rows(context),
        );
        let pre = context.read(self.pre);
        let ((vectors, rest), (pres, last_pres)) =
            (weights.as_chunks_mut::<16>(), pre.as_chunks::<16>());
        let (rows, last_rows) = targets.as_chunks::<16>();
        dispatch!(context.width(), simd => {
            for ((weights, pres), rows) in vectors.iter_mut().zip(pres).zip(rows) {
                if weights.iter().zip(pres).all(|(&w, pre)| catch_up.is_at_rest(w, pre)) {
                    continue;
                }
                let mut lanes = [[0.0; 16]; 2];
                for (lane, pre) in pres.iter().enumerate() {
                    let missed = self.missed(pre);
                    (lanes[0][lane], lanes[1][lane]) = (missed.since, missed.x);
                }
                catch_up.catch_up_sixteen(simd, weights, rows, &lanes);
            }
        });
        for ((w, pre), &row) in rest.iter_mut().zip(last_pres).zip(last_rows) {
            *w = catch_up.catch_up_one(*w, row as usize, self.missed(pre));
        }
    }
}
