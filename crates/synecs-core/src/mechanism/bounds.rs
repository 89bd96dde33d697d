//! The range that a rule keeps weights in.

use synecs_scene::{Field, Fields};

use crate::plan::RuleTarget;
use crate::simd::Lanes;

/// The field of a rule's lower bound.
pub const W_MIN: Field = Field::optional("w_min", "the weight's", "The lower bound.");
/// The field of a rule's upper bound.
pub const W_MAX: Field = Field::optional("w_max", "the weight's", "The upper bound.");

/// The range that a rule keeps weights in.
#[derive(Clone, Copy, PartialEq)]
pub struct Bounds {
    low: f32,
    high: f32,
}

impl Bounds {
    /// The fields of a rule whose weights are unbounded by default.
    pub const FIELDS: &[Field] = &[W_MIN, W_MAX];
    /// The fields of a rule whose weights stop at 0 by default.
    pub const FIELDS_FROM_ZERO: &[Field] = &[
        Field::optional("w_min", "the weight's", "The lower bound; 0 by default."),
        W_MAX,
    ];

    /// Reads [`Self::FIELDS`].
    pub fn from_fields(fields: &Fields<'_>, target: &RuleTarget<'_>) -> Option<Self> {
        Self::read(fields, target, f64::NEG_INFINITY)
    }

    /// Reads `w_min`, which is `lowest` when it is absent, and `w_max`.
    pub fn read(fields: &Fields<'_>, target: &RuleTarget<'_>, lowest: f64) -> Option<Self> {
        let read = |name, absent| {
            fields.optional(name).map_or(Some(absent), |bound| {
                bound.tunable().quantity(target.weight)
            })
        };
        let (low, high) = (read("w_min", lowest), read("w_max", f64::INFINITY));
        if low? > high? {
            return fields.get("w_max").fail("`w_max` is below `w_min`");
        }
        // Such a bound would silently erase inhibition at the first spike.
        if low? >= 0.0 {
            target.require_strengths(fields)?;
        }
        Some(Self {
            low: low? as f32,
            high: high? as f32,
        })
    }

    /// The lower and the upper bound.
    pub fn range(self) -> (f64, f64) {
        (self.low.into(), self.high.into())
    }

    /// Brings weights into the range. A NaN stays one, so that it is reported.
    #[inline(always)]
    pub fn clip<V: Lanes>(self, token: V::Token, w: V) -> V {
        w.clip(V::all(token, self.low), V::all(token, self.high))
    }
}
