//! The terms of the equations, which the rate form, the spiking form and the theory all read.

use synecs_scene::Expr;

/// What a synapse's weight can depend on.
#[derive(Clone, Copy, Default)]
pub struct Site {
    pub w: f64,
    pub pre: f64,
    pub post: f64,
    /// The covariance of its input with the neuron's output.
    pub covariance: f64,
    pub theta: f64,
    pub h: f64,
}

/// `pre * post * (constant + weight * w + post * post + …) + covariance * covariance`, which pairs
/// and triplets of spikes can express.
#[derive(Clone, Copy, Default)]
pub struct Polynomial {
    pub constant: f64,
    pub weight: f64,
    pub post: f64,
    pub theta: f64,
    pub theta_squared: f64,
    pub covariance: f64,
}

impl Polynomial {
    /// What multiplies the two rates, but for the triplet term.
    #[inline(always)]
    pub fn of_pairs(&self, w: f64, theta: f64) -> f64 {
        self.constant + self.weight * w + theta * (self.theta + self.theta_squared * theta)
    }
}

/// The time constants of the spiking form of a [`Polynomial`], in ms.
#[derive(Clone, Copy)]
pub struct Traces {
    pub tau_plus: f64,
    pub tau_minus: f64,
    pub tau_y: f64,
    /// Of the neuron's response to an input spike.
    pub tau_response: f64,
}

/// What a sliding threshold follows.
#[derive(Clone, Copy, PartialEq)]
pub enum Signal {
    Rate,
    /// The square of the rate, over a target rate.
    SquaredRate(f64),
    /// The rate times the mean input rate.
    Product,
}

impl Signal {
    pub fn at(self, input: f64, rate: f64) -> f64 {
        match self {
            Self::Rate => rate,
            Self::SquaredRate(target) => rate * rate / target,
            Self::Product => input * rate,
        }
    }
}

pub enum Law {
    Hebbian(Polynomial, Traces),
    Gated {
        gain: f64,
        /// Of potentiation and of depression, as expressions of theta in kHz.
        thresholds: [Expr; 2],
    },
    TwoFactorHebbian {
        p_min: f64,
        p_max: f64,
        a_plus: f64,
        a_minus: f64,
    },
    TwoFactorHomeostasis {
        target: f64,
    },
    Scaling {
        gain: f64,
        target: f64,
    },
    Penalty {
        gain: f64,
        power: f64,
    },
    Oja {
        gain: f64,
    },
    /// It moves theta, and no weight.
    Threshold {
        follows: Signal,
        start: Option<f64>,
    },
}

/// A rule's fields.
pub struct Term {
    pub law: Law,
    /// In seconds.
    pub tau: f64,
    /// The range that it keeps weights in.
    pub bounds: (f64, f64),
    /// The time, in ms, over which spikes are averaged to stand for a rate.
    pub window: Option<f64>,
    /// Whether its projections join rate units.
    pub is_on_rates: bool,
}

impl Term {
    /// Its share of `dw/dt`.
    #[inline]
    pub fn drift(&self, site: &Site) -> f64 {
        let (w, product) = (site.w, site.pre * site.post);
        let force = match &self.law {
            Law::Hebbian(terms, _) => {
                product * (terms.of_pairs(w, site.theta) + terms.post * site.post)
                    + terms.covariance * site.covariance
            }
            Law::Gated { gain, thresholds } => {
                let theta = [site.theta / crate::rates::components::KILO];
                let [rise, fall] = thresholds
                    .each_ref()
                    .map(|threshold| rectify(product - threshold.eval(&theta)));
                gain * (rise - fall)
            }
            Law::TwoFactorHebbian {
                p_min,
                p_max,
                a_plus,
                a_minus,
            } => {
                (p_max * site.h - w) * rectify(product - a_plus)
                    - (w - p_min * site.h) * rectify(a_minus - product)
            }
            Law::TwoFactorHomeostasis { target } => w * (1.0 - site.post / target),
            Law::Scaling { gain, target } => gain * w * (target - site.theta),
            Law::Penalty { gain, power } => -gain * libm::pow(w.abs(), *power).copysign(w),
            Law::Oja { gain } => -gain * site.post * site.post * w,
            Law::Threshold { .. } => 0.0,
        };
        force / self.tau
    }

    pub fn uses_theta(&self) -> bool {
        match &self.law {
            Law::Hebbian(terms, _) => terms.theta != 0.0 || terms.theta_squared != 0.0,
            Law::Gated { thresholds, .. } => thresholds.iter().any(|threshold| threshold.uses(0)),
            Law::Scaling { .. } => true,
            _ => false,
        }
    }

    pub fn uses_covariance(&self) -> bool {
        matches!(self.law, Law::Hebbian(terms, _) if terms.covariance != 0.0)
    }

    pub fn is_hebbian(&self) -> bool {
        matches!(
            self.law,
            Law::Hebbian(..) | Law::Gated { .. } | Law::TwoFactorHebbian { .. }
        )
    }

    pub fn is_threshold(&self) -> bool {
        matches!(self.law, Law::Threshold { .. })
    }

    /// Whether it moves the homeostatic factor.
    pub fn is_factor(&self) -> bool {
        matches!(self.law, Law::TwoFactorHomeostasis { .. })
    }
}

/// Unlike `max`, it hides no NaN.
#[inline(always)]
pub fn rectify(x: f64) -> f64 {
    if x < 0.0 { 0.0 } else { x }
}
