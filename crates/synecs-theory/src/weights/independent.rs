//! Soft-bounded STDP and intrinsic fluctuations, when the neuron fires independently of its inputs
//! (Matsubara & Uehara 2016, equations 11 to 16), and scaling when it does not fire at all.

use synecs_scene::Declare;

use super::density::Density;

/// The rules on a synapse, in ms and nS.
#[derive(Clone, Copy, Debug)]
pub struct Plasticity {
    /// The rise for a pair without lag.
    pub potentiation: f64,
    /// The fall for such a pair, as a share of the weight.
    pub depression: f64,
    /// The standard deviation of either, as a share of the weight.
    pub noise: f64,
    pub tau: f64,
    /// The fields of `Fluctuations`.
    pub slope: f64,
    pub offset: f64,
    pub per: f64,
}

/// What an update is made of.
#[derive(Clone, Copy, Debug, Declare, PartialEq)]
pub enum Pairing {
    /// A spike is one update by the sum of its pairs, as in `Stdp`.
    AllToAll,
    /// A spike pairs with the other side's latest.
    Nearest,
    /// Every pair of spikes is an update with its own noise, as in the paper's theory.
    EachPair,
}

impl Pairing {
    /// The mean and the mean square of the trace of a Poisson train with `load` spikes in a `tau`.
    fn trace(self, load: f64) -> (f64, f64) {
        match self {
            Self::EachPair => (load, load / 2.0),
            Self::AllToAll => (load, load / 2.0 + load * load),
            Self::Nearest => (load / (1.0 + load), load / (2.0 + load)),
        }
    }
}

/// A weight with the drift `M1 = push - pull * w` and the diffusion `M2 = Σ spread[n] * wⁿ`.
#[derive(Clone, Copy, Debug)]
pub struct Diffusion {
    push: f64,
    pull: f64,
    spread: [f64; 3],
    scale: f64,
}

impl Plasticity {
    /// How a weight moves between Poisson trains of these rates, in kHz.
    pub fn diffusion(&self, pairing: Pairing, rate_pre: f64, rate_post: f64) -> Diffusion {
        let (x, x_squared) = pairing.trace(rate_pre * self.tau);
        let (y, y_squared) = pairing.trace(rate_post * self.tau);
        let (rises, falls) = (rate_post * x_squared, rate_pre * y_squared);
        let square = |value: f64| value * value;
        Diffusion {
            push: rate_post * x * self.potentiation,
            pull: rate_pre * y * self.depression,
            spread: [
                rises * square(self.potentiation) + square(self.offset) / self.per,
                2.0 * self.slope * self.offset / self.per,
                (rises + falls) * square(self.noise)
                    + falls * square(self.depression)
                    + square(self.slope) / self.per,
            ],
            scale: self.potentiation / self.depression,
        }
    }
}

impl Diffusion {
    /// The drift and the diffusion at a weight.
    pub fn moments(&self, w: f64) -> (f64, f64) {
        let [constant, linear, quadratic] = self.spread;
        (
            self.push - self.pull * w,
            constant + w * (linear + w * quadratic),
        )
    }

    /// The weight at which potentiation and depression balance. Without spikes there is none.
    pub fn fixed_point(&self) -> Option<f64> {
        (self.pull > 0.0).then(|| self.push / self.pull)
    }

    /// The stationary density.
    pub fn density(&self) -> Option<Density> {
        Density::stationary(self.scale, |w| self.moments(w))
    }

    /// The stationary mean, at which the drift cancels the push of the wall. The tail is a power
    /// law, so a sum over a grid would miss part of it. Without spikes there is no mean.
    pub fn mean(&self, density: &Density) -> Option<f64> {
        Some(self.fixed_point()? + self.spread[0] * density.at(0.0) / (2.0 * self.pull))
    }

    /// The stationary standard deviation, from `E[2 w M1 + M2] = 0`, if the tail allows one.
    pub fn sd(&self, density: &Density) -> Option<f64> {
        let ([constant, linear, quadratic], mean) = (self.spread, self.mean(density)?);
        let restoring = 2.0 * self.pull - quadratic;
        let mean_square = (constant + (2.0 * self.push + linear) * mean) / restoring;
        (restoring > 0.0).then(|| (mean_square - mean * mean).sqrt())
    }
}

/// The fields of `Scaling`, in ms and kHz.
#[derive(Clone, Copy, Debug, Declare)]
pub struct Controller {
    /// The `target_rate` of `Scaling`.
    #[field(rate, non_negative)]
    pub target_rate: f64,
    /// The `tau` of `Scaling`.
    #[field(time, positive)]
    pub tau: f64,
    /// The `beta` of `Scaling`.
    pub beta: f64,
    /// The `gamma` of `Scaling`.
    #[field(rate)]
    pub gamma: f64,
}

impl Controller {
    /// The logarithm of the factor by which the weights grow in a time without spikes, from this
    /// activity and integral.
    pub fn log_growth_in_silence(&self, activity: f64, integral: f64, time: f64) -> f64 {
        let faded = -self.tau * libm::expm1(-time / self.tau);
        let error = self.target_rate * time - activity * faded;
        let error_twice =
            self.target_rate * time * time / 2.0 - activity * self.tau * (time - faded);
        self.beta * error + self.gamma * (integral * time + error_twice)
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    pub const STDP: Plasticity = Plasticity {
        potentiation: 0.001,
        depression: 0.003,
        noise: 0.015,
        tau: 20.0,
        slope: 0.0,
        offset: 0.0,
        per: 86_400_000.0,
    };
    pub const FLUCTUATING: Plasticity = Plasticity {
        slope: 0.2,
        offset: 7.0,
        ..STDP
    };

    #[track_caller]
    pub fn assert_within(found: f64, expected: f64, share: f64) {
        assert!(
            (found / expected - 1.0).abs() < share,
            "{found}, not {expected}"
        );
    }

    fn mean_and_sd(diffusion: Diffusion) -> (f64, f64) {
        let density = diffusion.density().unwrap();
        (
            diffusion.mean(&density).unwrap(),
            diffusion.sd(&density).unwrap(),
        )
    }

    #[test]
    fn stdp_alone_gives_pearsons_fourth_type_at_any_rate() {
        // M2 ∝ 1 + (k w)², so that ∫ 2 M1 / M2 is an arctangent and a logarithm.
        let k = (0.003_f64 * 0.003 + 2.0 * 0.015 * 0.015).sqrt() / 0.001;
        let shape = |w: f64| {
            let power = 1.0 + 2.0 * 0.003 / (0.001 * 0.001 * k * k);
            libm::exp(4.0 / (0.001 * k) * libm::atan(k * w) - power * libm::log1p(k * k * w * w))
        };
        for (pre, post) in [(0.005, 0.005), (0.0001, 0.04)] {
            let diffusion = STDP.diffusion(Pairing::EachPair, pre, post);
            let density = diffusion.density().unwrap();
            for w in [0.2, 0.3, 0.5, 1.0] {
                assert_within(
                    density.at(w) / density.at(0.33),
                    shape(w) / shape(0.33),
                    1e-3,
                );
            }
            assert_within(mean_and_sd(diffusion).0, 1.0 / 3.0, 1e-9);
        }
    }

    #[test]
    fn the_moments_are_those_of_the_density() {
        for rules in [STDP, FLUCTUATING] {
            let diffusion = rules.diffusion(Pairing::EachPair, 0.005, 0.005);
            let ((mean, sd), density) = (mean_and_sd(diffusion), diffusion.density().unwrap());
            assert_within(density.mean_of(|w| w), mean, 1e-4);
            assert_within(density.mean_of(|w| (w - mean) * (w - mean)), sd * sd, 1e-4);
        }
    }

    #[test]
    fn an_independent_solution_agrees() {
        let at =
            |rules: Plasticity, pre| mean_and_sd(rules.diffusion(Pairing::EachPair, pre, 0.005));
        for (pre, mean) in [(0.001, 0.931), (0.005, 0.507), (0.02, 0.365)] {
            assert_within(at(FLUCTUATING, pre).0, mean, 2e-3);
        }
        assert_within(at(FLUCTUATING, 0.005).1, 0.348, 2e-3);
        assert_within(at(STDP, 0.005).1, 0.067, 1e-2);
    }

    #[test]
    fn nearest_pairing_moves_the_fixed_point_with_the_rates() {
        let fixed_point = |pairing| STDP.diffusion(pairing, 0.005, 0.02).fixed_point().unwrap();
        assert_within(fixed_point(Pairing::Nearest), 1.4 / 1.1 / 3.0, 1e-12);
        assert_within(fixed_point(Pairing::AllToAll), 1.0 / 3.0, 1e-12);
    }

    #[test]
    fn silence_gives_a_power_law_without_a_mean() {
        let diffusion = FLUCTUATING.diffusion(Pairing::EachPair, 0.0, 0.0);
        let density = diffusion.density().unwrap();
        for w in [0.0, 1.0, 100.0, 1e4] {
            assert_within(
                density.at(w),
                1.4 / ((0.2 * w + 7.0) * (0.2 * w + 7.0)),
                1e-5,
            );
        }
        assert_within(density.quantile(0.5), 35.0, 1e-5);
        assert_eq!(
            (diffusion.mean(&density), diffusion.sd(&density)),
            (None, None)
        );
        assert!(
            STDP.diffusion(Pairing::EachPair, 0.0, 0.0)
                .density()
                .is_none()
        );
    }

    #[test]
    fn scaling_in_silence_follows_its_equations() {
        let controller = Controller {
            target_rate: 0.005,
            tau: 1e5,
            beta: 4e-5,
            gamma: 1e-10,
        };
        let (mut integral, mut growth, step) = (300.0, 0.0, 100.0);
        for done in 0..6000 {
            let error = 0.005 - 0.004 * libm::exp(-(f64::from(done) + 0.5) * step / 1e5);
            growth += step * (4e-5 * error + 1e-10 * (integral + error * step / 2.0));
            integral += error * step;
        }
        assert_within(
            controller.log_growth_in_silence(0.004, 300.0, 6e5),
            growth,
            1e-6,
        );
    }
}
