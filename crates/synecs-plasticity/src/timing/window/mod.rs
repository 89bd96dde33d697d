//! Rules whose learning window is an expression of the lag between two spikes.
//!
//! A pair changes the weight by `potentiation(w) * window(lag)` where the window is positive, and
//! by `depression(w) * window(lag)` where it is negative.

mod noise;
mod stdp;
mod table;
mod times;

pub use noise::PairingNoise;
pub use stdp::WindowStdp;
use synecs_core::{Bounds, RuleTarget};
use synecs_scene::{Declare, Diagnostic, Dim, Expr, Field, Fields, Quantity, Value};

use crate::timing::pairing::Amplitude;

const WINDOW: Field = Field::required(
    "window",
    "number; an expression of `lag`",
    "The learning window. `lag` is the post spike's time less the pre spike's, as the synapse sees them.",
);
const POTENTIATION: Field = Update::FIELDS[0];
const DEPRESSION: Field = Update::FIELDS[1];

/// The `window` of a rule, while it is read.
struct Window<'a> {
    written: Value<'a>,
    expression: Expr,
}

impl<'a> Window<'a> {
    fn read(fields: &Fields<'a>) -> Option<Self> {
        let written = fields.get("window").tunable();
        Some(Self {
            written,
            expression: written.expression(&[("lag", Dim::TIME)], Dim::NONE)?,
        })
    }

    /// Its value at a lag in ms, which may be infinite.
    fn at(&self, lag: f64) -> Option<f32> {
        let value = self.expression.eval(&[lag]) as f32;
        if value.is_nan() {
            return self.fail(
                "the window is not a number",
                lag,
                "check its quotients, roots and logarithms",
            );
        }
        Some(value)
    }

    /// Its value at a lag in ms, which must be finite.
    fn finite_at(&self, lag: f64) -> Option<f32> {
        match self.at(lag)? {
            value if value.is_finite() => Some(value),
            _ => self.fail(
                "the window is infinite",
                lag,
                "check its quotients and the signs of its exponents",
            ),
        }
    }

    fn fail<T>(&self, fault: &str, lag: f64, help: &str) -> Option<T> {
        let lag = Quantity {
            value: lag,
            dim: Dim::TIME,
        };
        let error = Diagnostic::error(format!("{fault} at a lag of {lag}"));
        self.written.fail_with(error.help(help))
    }
}

/// The window's positive and its negative values, each summed over some pairs.
#[derive(Clone, Copy, Default)]
struct Sums {
    positive: f32,
    negative: f32,
}

impl Sums {
    #[inline(always)]
    fn and(self, value: f32) -> Self {
        let positive = if value > 0.0 { value } else { 0.0 };
        Self {
            positive: self.positive + positive,
            negative: self.negative + (value - positive),
        }
    }

    /// The change of a weight, from its two amplitudes.
    #[inline(always)]
    fn change(self, potentiation: f32, depression: f32) -> f32 {
        potentiation * self.positive + depression * self.negative
    }
}

/// What turns the window's values into a new weight.
#[derive(Declare)]
#[declare(given(target: &RuleTarget<'_>))]
struct Update {
    /// What the window is multiplied by where it is positive.
    #[field(weight, tunable)]
    potentiation: Amplitude,
    /// What it is multiplied by where it is negative.
    #[field(weight, tunable)]
    depression: Amplitude,
    #[field(flatten(target))]
    bounds: Bounds,
}

impl Update {
    #[inline(always)]
    fn apply(&self, w: f32, sums: Sums, gain: f32) -> f32 {
        let change = sums.change(self.potentiation.at((), w), self.depression.at((), w));
        self.bounds.clip((), w + gain * change)
    }
}
