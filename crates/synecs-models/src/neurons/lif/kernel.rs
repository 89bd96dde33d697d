//! One step of a population of integrate-and-fire neurons, without a branch per neuron.
//!
//! Both methods come down to `v += leak (v_rest - v) + gain current + Σ gain i + Σ gain g (reversal - v)`,
//! and differ in the constants. With conductances, the accurate one then shortens that step to
//! where the exponential approach that it starts would end.

use synecs_core::simd::{Lanes, Simd, f32x4, f32x16};

/// Among more neurons, one crosses its threshold in nearly every step, so looking would only cost.
const FEW_VECTORS: usize = 8;

/// The constants of a decaying receptor.
#[derive(Clone, Copy, Default)]
pub(super) struct Coupling {
    pub gain: f32,
    /// What is left of its variable after a step.
    pub kept: f32,
    pub reversal: f32,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Constants {
    pub leak: f32,
    /// Where all neurons have the same constant current, the potential that it holds them at.
    pub v_rest: f32,
    /// What 1 pA of constant current adds to `v` in a step.
    pub per_current: f32,

    pub threshold: f32,
    pub shortens: bool,
}

/// The columns. `C` and `G` hold the currents and conductances: arrays where their number is
/// usual, so that the loops over them unroll.
pub(super) struct Step<'a, C, G> {
    pub constants: Constants,
    /// The most steps to take.
    pub most: u64,
    pub v: &'a mut [f32],
    /// A bit for each row, set while it is refractory.
    pub held: &'a [u16],
    pub delta_input: Option<&'a mut [f32]>,
    pub thresholds: Option<&'a [f32]>,
    pub injected: Option<&'a [f32]>,
    pub currents: C,
    pub conductances: G,
}

pub(super) type Decaying<'a> = (&'a mut [f32], Coupling);

impl<'a, C: AsMut<[Decaying<'a>]>, G: AsMut<[Decaying<'a>]>> Step<'_, C, G> {
    /// Advances every neuron, up to the first step in which any may have reached its threshold, and
    /// gives the steps taken and whether that is so. Those that have get their bit set in
    /// `crossings`, and the others theirs cleared.
    #[inline(always)]
    pub fn run<S: Simd>(mut self, simd: S, crossings: &mut [u16]) -> (u64, bool) {
        // The usual cases get a loop with nothing left to decide in it.
        let is_usual = self.thresholds.is_none() && self.injected.is_none();
        match (
            is_usual,
            self.delta_input.is_some(),
            // Without conductances this is known to be false, and a case less is compiled.
            !self.conductances.as_mut().is_empty() && self.constants.shortens,
        ) {
            (true, false, false) => self.specialized(false, false).repeat(simd, crossings),
            (true, false, true) => self.specialized(false, true).repeat(simd, crossings),
            (true, true, false) => self.specialized(true, false).repeat(simd, crossings),
            _ => self.repeat(simd, crossings),
        }
    }

    /// The same step, with what the caller knows about it made plain to the compiler.
    #[inline(always)]
    fn specialized(mut self, has_delta_input: bool, shortens: bool) -> Self {
        (self.thresholds, self.injected, self.constants.shortens) = (None, None, shortens);
        self.delta_input = has_delta_input.then_some(self.delta_input.unwrap_or_default());
        self
    }

    /// Cuts every column to one length, which lets the compiler drop most bounds checks.
    #[inline(always)]
    fn trim(&mut self) -> usize {
        let rows = self.v.len();

        self.delta_input = self.delta_input.take().map(|input| &mut input[..rows]);
        for (values, _) in self.currents.as_mut() {
            *values = &mut std::mem::take(values)[..rows];
        }
        for (values, _) in self.conductances.as_mut() {
            *values = &mut std::mem::take(values)[..rows];
        }
        rows
    }

    #[inline(always)]
    fn repeat<S: Simd>(mut self, simd: S, crossings: &mut [u16]) -> (u64, bool) {
        match self.trim() {
            1 => self.repeat_one::<f32>((), crossings),
            16 => self.repeat_one::<f32x16<S>>(simd, crossings),
            // Inside the loop below, the sweep would keep its columns' addresses on the stack.
            rows if rows / 16 > FEW_VECTORS => (1, self.sweep(simd, rows, crossings)),
            rows => {
                for steps in 1.. {
                    let may_fire = self.sweep(simd, rows, crossings);
                    if may_fire || steps >= self.most {
                        return (steps, may_fire);
                    }
                }
                unreachable!()
            }
        }
    }

    /// For a population that is one vector, where finding its parts would cost more than the step.
    #[inline(always)]
    fn repeat_one<V: Lanes>(&mut self, token: V::Token, crossings: &mut [u16]) -> (u64, bool) {
        let (held, mut steps) = (self.held[0].into(), 1);
        loop {
            let crossed = self.advance::<V>(token, 0, held);
            if crossed != 0 {
                crossings[0] = crossed as u16;
                return (steps, true);
            } else if steps >= self.most {
                return (steps, false);
            }
            steps += 1;
        }
    }

    #[inline(always)]
    fn sweep<S: Simd>(&mut self, simd: S, rows: usize, crossings: &mut [u16]) -> bool {
        let (whole, tail) = crossings.split_at_mut(rows / 16);
        let (held, held_in_tail) = (&self.held[..whole.len()], u32::from(self.held[whole.len()]));

        for (vector, (crossed, &held)) in whole.iter_mut().zip(held).enumerate() {
            *crossed = self.advance::<f32x16<S>>(simd, 16 * vector, held.into()) as u16;
        }
        let (mut at, mut bits) = (16 * whole.len(), 0);
        while at + 4 <= rows {
            bits |= self.advance::<f32x4<S>>(simd, at, held_in_tail >> (at % 16)) << (at % 16);
            at += 4;
        }
        while at < rows {
            bits |= self.advance::<f32>((), at, held_in_tail >> (at % 16)) << (at % 16);
            at += 1;
        }
        tail[0] = bits as u16;
        whole.len() > FEW_VECTORS || whole.iter().fold(tail[0], |any, bits| any | bits) != 0
    }

    #[inline(always)]
    fn advance<V: Lanes>(&mut self, token: V::Token, at: usize, held: u32) -> u32 {
        let Constants {
            leak,
            v_rest,
            per_current,
            shortens,
            ..
        } = self.constants;
        let v = V::load(token, self.v, at);
        let mut rate = V::all(token, leak);
        let mut change = rate * (V::all(token, v_rest) - v);
        if let Some(injected) = self.injected {
            change = change + V::all(token, per_current) * V::load(token, injected, at);
        }
        for (values, coupling) in self.currents.as_mut() {
            let current = V::load(token, values, at);
            change = change + V::all(token, coupling.gain) * current;
            (current * V::all(token, coupling.kept)).store(values, at);
        }

        for (values, coupling) in self.conductances.as_mut() {
            let conductance = V::load(token, values, at);
            let pull = V::all(token, coupling.gain) * conductance;
            change = change + pull * (V::all(token, coupling.reversal) - v);
            rate = rate + pull;
            (conductance * V::all(token, coupling.kept)).store(values, at);
        }
        if !self.conductances.as_mut().is_empty() && shortens {
            // (1 - exp(-z)) / z, with exp(z) to its third power of z. It never overshoots.
            let one = V::all(token, 1.0);
            let series = one + rate * (V::all(token, 0.5) + rate * V::all(token, 1.0 / 6.0));
            change = change * (series / (one + rate * series));
        }
        let mut moved = v + change;
        if let Some(input) = &mut self.delta_input {
            moved = moved + V::load(token, input, at);
            V::all(token, 0.0).store(input, at);
        }
        let v = V::choose(V::truth(token, held), v, moved);
        v.store(self.v, at);
        let threshold = match self.thresholds {
            Some(thresholds) => V::load(token, thresholds, at),
            None => V::all(token, self.constants.threshold),
        };
        // A NaN is not below the threshold either, so it is found in the step that made it.
        V::bits(v.below(threshold)) ^ ((1 << V::COUNT) - 1)
    }
}
