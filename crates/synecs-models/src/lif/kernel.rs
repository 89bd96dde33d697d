//! One step of a population of integrate-and-fire neurons, without a branch per neuron.
//!
//! Both methods come down to `v += leak (v_rest - v) + drive + Σ gain i + Σ gain g (reversal - v)`,
//! and differ in the constants. With conductances, the accurate one then shortens that step to
//! where the exponential approach that it starts would end.

use synecs_core::simd::{Lanes, Simd, f32x4, f32x16};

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
    pub v_rest: f32,
    /// What 1 pA of constant current adds to `v` in a step.
    pub per_current: f32,
    /// What the constant current adds, where all neurons have the same.
    pub drive: f32,
    pub threshold: f32,
    pub shortens: bool,
}

/// The columns. `C` and `G` hold the currents and conductances: arrays where their number is
/// usual, so that the loops over them unroll.
pub(super) struct Step<'a, C, G> {
    pub constants: Constants,
    /// The present step, as `refractory_until` counts it.
    pub now: f32,
    pub v: &'a mut [f32],
    pub refractory_until: &'a [f32],
    pub delta_input: Option<&'a mut [f32]>,
    pub thresholds: Option<&'a [f32]>,
    pub injected: Option<&'a [f32]>,
    pub currents: C,
    pub conductances: G,
}

pub(super) type Decaying<'a> = (&'a mut [f32], Coupling);

/// The first of up to sixteen rows, and a bit for each that has not stayed below its threshold.
pub(super) type Crossing = (u32, u32);

impl<'a, C: AsMut<[Decaying<'a>]>, G: AsMut<[Decaying<'a>]>> Step<'_, C, G> {
    /// Advances every neuron, and gives the number of `crossings` written. There must be room for
    /// a sixteenth of the rows and seven more.
    #[inline(always)]
    pub fn run<S: Simd>(mut self, simd: S, crossings: &mut [Crossing]) -> usize {
        let (rows, mut at, mut count) = (self.v.len(), 0, 0);
        // Cutting every column to one length lets the compiler drop most bounds checks.
        self.refractory_until = &self.refractory_until[..rows];
        self.delta_input = self.delta_input.take().map(|input| &mut input[..rows]);
        for (values, _) in self
            .currents
            .as_mut()
            .iter_mut()
            .chain(self.conductances.as_mut())
        {
            *values = &mut std::mem::take(values)[..rows];
        }
        macro_rules! run_in {
            ($lanes:ty, $token:expr) => {
                while at + <$lanes>::COUNT <= rows {
                    let bits = self.advance::<$lanes>($token, at);
                    crossings[count] = (at as u32, bits);
                    count += usize::from(bits != 0);
                    at += <$lanes>::COUNT;
                }
            };
        }
        run_in!(f32x16<S>, simd);
        run_in!(f32x4<S>, simd);
        run_in!(f32, ());
        count
    }

    #[inline(always)]
    fn advance<V: Lanes>(&mut self, token: V::Token, at: usize) -> u32 {
        let Constants {
            leak,
            v_rest,
            per_current,
            drive,
            threshold,
            shortens,
        } = self.constants;
        let v = V::load(token, self.v, at);
        let mut change = match self.injected {
            Some(injected) => V::load(token, injected, at) * V::all(token, per_current),
            None => V::all(token, drive),
        };
        for (values, coupling) in self.currents.as_mut() {
            let current = V::load(token, values, at);
            change = change + V::all(token, coupling.gain) * current;
            (current * V::all(token, coupling.kept)).store(values, at);
        }
        let mut rate = V::all(token, leak);
        change = change + rate * (V::all(token, v_rest) - v);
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
        let is_free = V::load(token, self.refractory_until, at).below(V::all(token, self.now));
        V::choose(is_free, moved, v).store(self.v, at);
        let threshold = match self.thresholds {
            Some(thresholds) => V::load(token, thresholds, at),
            None => V::all(token, threshold),
        };
        // A NaN is not below the threshold either, so it is found in the step that made it.
        V::bits(is_free) & !V::bits(moved.below(threshold))
    }
}
