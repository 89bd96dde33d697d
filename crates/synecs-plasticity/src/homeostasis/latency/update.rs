//! How a weight changes when its memory trace has left the interval.

use rand::RngExt;
use rand_distr::StandardNormal;
use synecs_core::{Draws, RuleTarget};
use synecs_scene::{Declare, Diagnostic, Distribution, Fields, Quantity};

#[derive(Declare)]
#[declare(given(target: &RuleTarget<'_>))]
pub enum Update {
    /// A synapse is weak or strong.
    Binary {
        /// The weight after depression.
        #[field(weight, non_negative)]
        weak: f32,
        /// The weight after potentiation.
        #[field(weight, check = check_binary(fields, target, &strong))]
        strong: Distribution,
    },
    /// A weight changes in equal steps.
    Additive {
        /// What is added or taken away.
        #[field(weight, non_negative, tunable)]
        step: f64,
    },
    /// Depression takes a share of the weight.
    Multiplicative {
        /// What potentiation adds.
        #[field(weight, non_negative, tunable)]
        potentiation: f64,
        /// The share that depression takes.
        #[field(probability, tunable)]
        depression: f64,
        /// The standard deviation of a further share that either adds.
        #[field(non_negative, tunable, default = 0)]
        noise: f64,
    },
}

impl Update {
    /// The weight after a change. `own_strong` is the synapse's strong weight, if it has its own.
    pub fn apply(
        &self,
        w: f32,
        potentiates: bool,
        own_strong: Option<f32>,
        draws: &mut Draws,
    ) -> f32 {
        let w = f64::from(w);
        let change = match *self {
            Self::Binary { weak, .. } if !potentiates => return weak,
            Self::Binary { ref strong, .. } => return own_strong.unwrap_or(strong.mean() as f32),
            Self::Additive { step } if potentiates => step,
            Self::Additive { step } => -step,
            Self::Multiplicative {
                potentiation,
                depression,
                noise,
            } => {
                let jitter = noise * draws.sample::<f64, _>(StandardNormal) * w;
                jitter
                    + if potentiates {
                        potentiation
                    } else {
                        -depression * w
                    }
            }
        };
        (w + change).max(0.0) as f32
    }
}

/// Refuses a `strong` that is not above `weak`, and starting weights that are neither.
fn check_binary(fields: &Fields<'_>, target: &RuleTarget<'_>, strong: &Distribution) -> Option<()> {
    // Messages show `weak` as it is written, and not rounded to single precision.
    let weak = fields.get("weak").non_negative().quantity(target.weight)?;
    let written = fields.get("strong");
    let show = |value| Quantity {
        value,
        dim: target.weight,
    };
    if let Distribution::Each(_) = strong {
        let error = Diagnostic::error("`strong` cannot be `Each`");
        return written.fail_with(error.help("list the weights in the projection's `weight`, and give `strong` a distribution that covers them"));
    }
    if strong.mean().clamp(strong.lowest(), strong.highest()) <= weak {
        return written.fail(format!(
            "`strong` must be above `weak`, which is {}",
            show(weak)
        ));
    }
    for projection in target.projections() {
        let Some(stray) = stray_weights(&projection.weight, weak, strong) else {
            continue;
        };
        let describe = |(low, high): (f64, f64)| match (low.is_finite(), high.is_finite()) {
            _ if low == high => show(low).to_string(),
            (true, true) => format!("{} to {}", show(low), show(high)),
            (true, false) => format!("{} or more", show(low)),
            (false, true) => format!("up to {}", show(high)),
            (false, false) => "any size".into(),
        };
        let error = Diagnostic::error(format!(
            "`{}` has a starting weight of {}, which is neither `weak` ({}) nor `strong` ({})",
            projection.name,
            describe(stray),
            show(weak),
            describe((strong.lowest(), strong.highest())),
        ));
        let help = "give the projection `weight: Mix([(count: …, value: <strong>), (count: …, value: <weak>)])`";
        return fields.whole().fail_with(error.help(help));
    }
    Some(())
}

/// The bounds of some starting weights that are neither weak nor strong.
fn stray_weights(weights: &Distribution, weak: f64, strong: &Distribution) -> Option<(f64, f64)> {
    // Weights are stored, and so recorded, in single precision.
    let stray = |low: f64, high: f64| {
        let is_weak = low == high && low as f32 == weak as f32;
        let is_strong =
            low as f32 >= strong.lowest() as f32 && high as f32 <= strong.highest() as f32;
        (!is_weak && !is_strong).then_some((low, high))
    };
    match weights {
        Distribution::Each(values) => values.iter().find_map(|&w| stray(w, w)),
        Distribution::Mix(parts) => parts
            .iter()
            .filter(|(count, _)| *count > 0)
            .find_map(|(_, part)| stray_weights(part, weak, strong)),
        _ => stray(weights.lowest(), weights.highest()),
    }
}
