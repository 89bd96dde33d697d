//! Spike latency normalization of a neuron without leak, in closed form.
//!
//! Equation numbers are those of Einarsson, Gauy, Lengler & Steger 2017. A *round* is one weight
//! update of every synapse.

use synecs_scene::{Declare, Value};

/// The probabilities of 0 to `n` successes in `n` tries.
fn binomial(n: u32, p: f64) -> Vec<f64> {
    let log_factorial = |k: u32| libm::lgamma(f64::from(k) + 1.0);
    let log_power = |base: f64, k: u32| {
        if k == 0 {
            0.0
        } else {
            f64::from(k) * libm::log(base)
        }
    };
    let (p, ways) = (p.clamp(0.0, 1.0), |k| {
        log_factorial(n) - log_factorial(k) - log_factorial(n - k)
    });
    (0..=n)
        .map(|k| libm::exp(ways(k) + log_power(p, k) + log_power(1.0 - p, n - k)))
        .collect()
}

/// A neuron that fires once `threshold` of its strong synapses have released in a volley.
#[derive(Clone, Copy, Debug, Declare)]
pub struct Neuron {
    /// The number of synapses, at most 1000.
    #[field(read = count_between(value, 1, MOST_INPUTS))]
    pub inputs: u32,
    /// How many strong synapses must release for the neuron to fire.
    #[field(read = count_between(value, 1, inputs))]
    pub threshold: u32,
    /// As the projection's.
    #[field(positive, probability, default = 1)]
    pub release_probability: f64,
}

/// The chances that a signal is early. They are NaN where the neuron cannot fire.
#[derive(Clone, Copy, Debug)]
pub struct EarlyShares {
    /// Of a strong synapse, by equation 14.
    pub strong: f64,
    /// Of a strong synapse, given that it has released, without which it gets no signal.
    pub released: f64,
    /// Of a weak synapse.
    pub weak: f64,
}

impl Neuron {
    /// The mean of `threshold / (released + extra)` over the volleys in which the neuron fires, when
    /// `certain` strong synapses release and `uncertain` others may.
    fn mean_share(self, certain: u32, uncertain: u32, extra: u32) -> f64 {
        let chances = (certain..).zip(binomial(uncertain, self.release_probability));
        let (sum, fires) = chances
            .filter(|(released, _)| *released >= self.threshold)
            .fold((0.0, 0.0), |(sum, fires), (released, chance)| {
                (
                    sum + chance * f64::from(self.threshold) / f64::from(released + extra),
                    fires + chance,
                )
            });
        sum / fires
    }

    pub fn early_shares(self, strong: u32) -> EarlyShares {
        EarlyShares {
            strong: self.mean_share(0, strong, 0),
            released: strong
                .checked_sub(1)
                .map_or(f64::NAN, |others| self.mean_share(1, others, 0)),
            weak: self.mean_share(0, strong, 1),
        }
    }
}

/// The rule, with a window memory and binary weights.
#[derive(Clone, Copy, Debug, Declare)]
pub struct Learning {
    /// The size of the memory.
    #[field(read = count_between(value, 1, LARGEST_WINDOW))]
    pub window: u32,
    /// The `theta_d` of `LatencyNormalization`.
    #[field(require(theta_d <= theta_p, "`theta_d` ({theta_d}) is above `theta_p` ({theta_p})"))]
    pub theta_d: f64,
    /// The `theta_p` of `LatencyNormalization`.
    pub theta_p: f64,
    /// The `p_depress` of `LatencyNormalization`.
    #[field(probability)]
    pub p_depress: f64,
    /// The `p_potentiate` of `LatencyNormalization`.
    #[field(probability)]
    pub p_potentiate: f64,
}

impl Learning {
    /// The chances that a strong synapse is depressed in a round, and that a weak one is potentiated.
    fn chances(self, early_if_strong: f64, early_if_weak: f64) -> (f64, f64) {
        let outside = |share: f64, is_outside: &dyn Fn(f64) -> bool| -> f64 {
            let counts = (0u32..)
                .zip(binomial(self.window, share))
                .filter(|_| !share.is_nan());
            counts
                .filter(|(early, _)| is_outside(f64::from(*early) / f64::from(self.window)))
                .fold(0.0, |sum, (_, chance)| sum + chance)
        };
        (
            self.p_depress * outside(early_if_strong, &|m| m < self.theta_d),
            self.p_potentiate * outside(early_if_weak, &|m| m > self.theta_p),
        )
    }

    /// The expected numbers of depressions and of potentiations in a round: equations 15 and 16,
    /// with `window` tries in each binomial. The paper prints the numbers of synapses there.
    pub fn changes(self, neuron: Neuron, strong: u32) -> (f64, f64) {
        let shares = neuron.early_shares(strong);
        let (down, up) = self.chances(shares.strong, shares.weak);
        (
            f64::from(strong) * down,
            f64::from(neuron.inputs - strong) * up,
        )
    }

    /// The number of strong synapses with the least drift (equation 22), among those that can fire the neuron.
    pub fn stable(self, neuron: Neuron) -> u32 {
        let drifts = (neuron.threshold..=neuron.inputs).map(|strong| {
            let (down, up) = self.changes(neuron, strong);
            (strong, (up - down).abs())
        });
        drifts
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .map_or(neuron.threshold, |least| least.0)
    }

    /// The mean number of strong synapses at the start and after each round, if synapses change
    /// independently and all at once.
    pub fn course(self, neuron: Neuron, start: u32, rounds: usize) -> Vec<f64> {
        let states = neuron.inputs as usize + 1;
        let transitions = |strong: u32| {
            let shares = neuron.early_shares(strong);
            let (down, up) = self.chances(shares.released, shares.weak);
            let (mut next, gains) = (vec![0.0; states], binomial(neuron.inputs - strong, up));
            for (kept, chance) in binomial(strong, 1.0 - down).into_iter().enumerate() {
                next[kept..]
                    .iter_mut()
                    .zip(&gains)
                    .for_each(|(next, gain)| *next += chance * gain);
            }
            next
        };
        let transitions: Vec<_> = (0..=neuron.inputs).map(transitions).collect();
        let mut first = vec![0.0; states];
        first[start as usize] = 1.0;
        let advance = |now: &Vec<f64>| {
            let mut next = vec![0.0; states];
            for (chance, row) in now.iter().zip(&transitions) {
                next.iter_mut()
                    .zip(row)
                    .for_each(|(next, step)| *next += chance * step);
            }
            Some(next)
        };
        std::iter::successors(Some(first), advance)
            .take(rounds + 1)
            .map(|chances| {
                (0u32..)
                    .zip(chances)
                    .map(|(strong, chance)| f64::from(strong) * chance)
                    .sum()
            })
            .collect()
    }

    /// The rule that holds `target` synapses strong: equations 18, 19, 24 and 25. The last two are
    /// printed with their expectations swapped.
    pub fn design(neuron: Neuron, target: u32, margins: Margins) -> Self {
        let Margins {
            epsilon,
            delta,
            epsilon_1,
        } = margins;
        let (shares, wanted) = (neuron.early_shares(target), f64::from(target));
        let certain = Self {
            window: (3.0 * libm::log(1.0 / delta) / (epsilon * epsilon * shares.weak)).ceil()
                as u32,
            theta_d: (1.0 - epsilon) * shares.strong,
            theta_p: (1.0 + epsilon) * shares.weak,
            p_depress: 1.0,
            p_potentiate: 1.0,
        };
        if certain.window > LARGEST_WINDOW {
            return certain;
        }
        let changes = |factor: f64| {
            certain.changes(
                neuron,
                ((factor * wanted).round() as u32).clamp(neuron.threshold, neuron.inputs),
            )
        };
        let safe = 2.0 * f64::from(target - neuron.threshold) / f64::from(neuron.inputs);
        Self {
            p_depress: (epsilon_1 * wanted / changes(1.0 + 2.0 * epsilon_1).0)
                .min(safe)
                .min(1.0),
            p_potentiate: (epsilon_1 * wanted / changes(1.0 - 2.0 * epsilon_1).1).min(1.0),
            ..certain
        }
    }
}

const MOST_INPUTS: u32 = 1000;
/// The longest window that is worked out. A design that needs more has no probabilities.
pub const LARGEST_WINDOW: u32 = 4096;

/// How strict a design is.
#[derive(Clone, Copy, Debug, Declare)]
pub struct Margins {
    /// The thresholds' relative distance from the early shares at the target.
    #[field(takes = "0 to 1", read = proper_share(value), default = 0.5)]
    pub epsilon: f64,
    /// The largest share of the synapses that may change in a round at the target.
    #[field(takes = "0 to 1", read = proper_share(value), default = 0.2)]
    pub delta: f64,
    /// The most that may change in a round near the target, as a share of it.
    #[field(takes = "0 to 1", read = proper_share(value), default = 0.25)]
    pub epsilon_1: f64,
}

pub fn count_between(value: Value<'_>, least: u32, most: u32) -> Option<u32> {
    let count = value.count()?;
    let allowed = u32::try_from(count)
        .ok()
        .filter(|count| (least..=most).contains(count));
    allowed.or_else(|| {
        value.fail(format!(
            "`{}` must be from {least} to {most}, but it is {count}",
            value.label()
        ))
    })
}

/// A share that is neither 0 nor 1.
pub fn proper_share(value: Value<'_>) -> Option<f64> {
    match value.number()? {
        share if share > 0.0 && share < 1.0 => Some(share),
        share => value.fail(format!(
            "`{}` must be above 0 and below 1, but it is {share}",
            value.label()
        )),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TABLE_1: Learning = Learning {
        window: 39,
        theta_d: 0.26,
        theta_p: 0.72,
        p_depress: 0.2,
        p_potentiate: 0.05,
    };

    fn neuron(release_probability: f64) -> Neuron {
        Neuron {
            inputs: 100,
            threshold: 10,
            release_probability,
        }
    }

    #[track_caller]
    fn assert_near(found: f64, expected: f64, tolerance: f64) {
        assert!(
            (found - expected).abs() <= tolerance,
            "{found} is not {expected}"
        );
    }

    #[test]
    fn reliable_synapses_are_early_by_their_rank() {
        for strong in [10, 20, 100] {
            let shares = neuron(1.0).early_shares(strong);
            assert_near(shares.strong, 10.0 / f64::from(strong), 1e-12);
            assert_near(shares.released, shares.strong, 1e-12);
            assert_near(shares.weak, 10.0 / f64::from(strong + 1), 1e-12);
        }
        assert!(neuron(1.0).early_shares(9).weak.is_nan());
        assert_eq!(TABLE_1.changes(neuron(1.0), 9), (0.0, 0.0));
    }

    #[test]
    fn unreliable_synapses_match_a_count_of_cases() {
        // Of three, two release in 3 cases of 8 and all in 1. A given one is in 2 and 1 of them.
        let shares = Neuron {
            inputs: 5,
            threshold: 2,
            release_probability: 0.5,
        }
        .early_shares(3);
        assert_near(shares.strong, (3.0 + 2.0 / 3.0) / 4.0, 1e-12);
        assert_near(shares.released, (2.0 + 2.0 / 3.0) / 3.0, 1e-12);
        assert_near(shares.weak, (3.0 * 2.0 / 3.0 + 0.5) / 4.0, 1e-12);
    }

    #[test]
    fn changes_match_an_independent_calculation() {
        for (strong, up) in [(10, 4.50), (15, 0.356), (20, 0.00252)] {
            assert_near(TABLE_1.changes(neuron(1.0), strong).1, up, 0.004 * up);
        }
        for (strong, down) in [(20, 0.00676), (30, 1.20), (80, 15.9)] {
            assert_near(TABLE_1.changes(neuron(1.0), strong).0, down, 0.004 * down);
        }
        assert_eq!(
            [1.0, 0.8, 0.5, 0.4].map(|p| TABLE_1.stable(neuron(p))),
            [20, 24, 39, 49]
        );
    }

    #[test]
    fn the_course_follows_the_drift_to_the_stable_state() {
        let course = TABLE_1.course(neuron(1.0), 80, 2000);
        let (down, up) = TABLE_1.changes(neuron(1.0), 80);
        assert_near(course[1], 80.0 - down + up, 1e-9);
        assert_near(course[2000], 20.0, 0.6);
        assert_eq!(TABLE_1.course(neuron(1.0), 5, 3), [5.0; 4]);
    }

    #[test]
    fn a_design_is_stable_near_its_target() {
        let margins = Margins {
            epsilon: 0.5,
            delta: 0.2,
            epsilon_1: 0.25,
        };
        let design = Learning::design(neuron(1.0), 20, margins);
        assert_eq!((design.window, design.theta_d), (41, 0.25));
        assert_near(design.theta_p, 1.5 * 10.0 / 21.0, 1e-12);
        assert_near(design.p_depress, 0.2, 1e-12);
        assert_near(design.p_potentiate, 0.056, 0.0005);
        for target in [20, 30, 50] {
            let stable = Learning::design(neuron(1.0), target, margins).stable(neuron(1.0));
            assert!(
                stable.abs_diff(target) <= target / 10,
                "{stable} for {target}"
            );
        }
    }
}
