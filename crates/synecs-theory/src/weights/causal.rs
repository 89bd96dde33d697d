//! Weights whose own spikes fire the neuron (Matsubara & Uehara 2016, equations 17 to 19 and the
//! appendix).
//!
//! An input event is taken to move the potential at once, by the peak of its response. The density
//! of the potential then gives each weight's chance of firing the neuron, that chance gives the
//! density of the weights, and the two are iterated until they agree.

use synecs_scene::Declare;

use super::density::{Density, integrate, interpolate};
use super::independent::{Pairing, Plasticity};

const POTENTIALS: usize = 4000;
const STRENGTHS: usize = 1000;
const MOST_ROUNDS: usize = 400;

/// An integrate-and-fire neuron that resets to rest, and its inputs. In ms, mV, nS and kHz.
#[derive(Clone, Copy, Debug, Declare)]
#[declare(given(rate: f64))]
pub struct Neuron {
    /// Independent inputs of a fixed weight.
    #[field(takes = "count", default = 25)]
    #[field(read = value.count().map(|count| count as f64))]
    pub inhibitory_inputs: f64,
    /// That weight.
    #[field(conductance, non_negative, default = "4 nS")]
    pub inhibitory_weight: f64,
    /// The neuron's membrane time constant.
    #[field(time, positive, default = "20 ms")]
    pub tau_m: f64,
    /// The neuron's capacitance.
    #[field(capacitance, positive, default = "200 pF")]
    pub capacitance: f64,
    /// The neuron's resting potential.
    #[field(voltage, default = "-60 mV")]
    pub v_rest: f64,
    /// The neuron's threshold.
    #[field(voltage, default = "-50 mV")]
    pub v_threshold: f64,
    /// The time constant of both conductances.
    #[field(time, positive, default = "5 ms")]
    pub tau_synapse: f64,
    /// The excitatory reversal potential.
    #[field(voltage, default = "0 mV")]
    pub v_excitatory: f64,
    /// The inhibitory one.
    #[field(voltage, default = "-70 mV")]
    pub v_inhibitory: f64,
    /// Whether the potential relaxes between events. The paper's equation A10 leaves that out.
    #[field(name = "leak", default = true)]
    pub leaks: bool,
    /// The rate of every input.
    #[field(derived = rate)]
    pub rate: f64,
}

/// Excitatory inputs whose events fire `together` of them.
#[derive(Clone, Copy, Debug)]
pub struct Group {
    pub inputs: f64,
    pub together: u32,
}

/// Weights and an output rate that agree with each other.
#[derive(Clone, Debug)]
pub struct Balance {
    /// In kHz.
    pub rate: f64,
    /// For each group.
    pub weights: Vec<Density>,
}

impl Neuron {
    /// The peak of the response to 1 nS, as a share of the distance to the reversal potential.
    fn gain(&self) -> f64 {
        // Both exponentials at the peak are powers of this ratio.
        let ratio = self.tau_synapse / self.tau_m;
        let exponent = match (ratio - 1.0).abs() < 1e-9 {
            true => -1.0,
            false => libm::log(ratio) / (1.0 - ratio),
        };
        libm::exp(exponent) / (self.capacitance / self.tau_m)
    }

    /// The potential is followed down to here.
    fn v_lowest(&self) -> f64 {
        2.0 * self.v_inhibitory.min(self.v_rest) - self.v_threshold
    }

    /// The summed weight that fires the neuron from any potential.
    fn sure_strength(&self) -> f64 {
        (self.v_threshold - self.v_lowest()) / (self.v_excitatory - self.v_lowest()) / self.gain()
    }

    fn events(&self, group: &Group) -> f64 {
        self.rate * group.inputs / f64::from(group.together)
    }

    /// The drift and the diffusion of the potential. `drive` holds the sums over excitatory events
    /// of their strength and of its square, per ms.
    fn moments(&self, drive: [f64; 2], v: f64) -> (f64, f64) {
        let up = self.gain() * (self.v_excitatory - v);
        let down = self.gain() * (self.v_inhibitory - v) * self.inhibitory_weight;
        let inhibitions = self.rate * self.inhibitory_inputs;
        let leak = f64::from(self.leaks) * (self.v_rest - v) / self.tau_m;
        (
            leak + drive[0] * up + inhibitions * down,
            drive[1] * up * up + inhibitions * down * down,
        )
    }

    /// For each group, the chance that an event with a synapse of each of `strengths` does not fire.
    fn misses(&self, groups: &[Group], weights: &[Density], strengths: &[f64]) -> Vec<Vec<f64>> {
        let (sure, gain, mut drive) = (self.sure_strength(), self.gain(), [0.0; 2]);
        for (group, density) in groups.iter().zip(weights) {
            let mean = density.mean_of(|w| w.min(sure));
            let mean_square = density.mean_of(|w| w.min(sure) * w.min(sure));
            let together = f64::from(group.together);
            drive[0] += self.events(group) * together * mean;
            drive[1] +=
                self.events(group) * together * (mean_square + (together - 1.0) * mean * mean);
        }
        let potentials = evenly(self.v_lowest(), self.v_threshold, POTENTIALS);
        let below = cumulative_potential(&potentials, self.v_rest, |v| self.moments(drive, v));
        let miss = |strength: &f64| {
            let share = gain * strength;
            let lowest_firing = (self.v_threshold - share * self.v_excitatory) / (1.0 - share);
            interpolate(&potentials, &below, lowest_firing)
        };
        let alone: Vec<f64> = strengths.iter().map(miss).collect();
        let in_company = |(group, density): (&Group, &Density)| {
            let masses = masses(density, strengths);
            (1..group.together).fold(alone.clone(), |miss, _| {
                let with_one_more = |own| miss[own..].iter().zip(&masses).map(|(a, b)| a * b).sum();
                (0..miss.len()).map(with_one_more).collect()
            })
        };
        groups.iter().zip(weights).map(in_company).collect()
    }

    /// Iterates from the weights of independent firing. `None` means that they do not settle.
    pub fn balance(&self, rules: &Plasticity, groups: &[Group]) -> Option<Balance> {
        // Each round goes a share of the way to its result, and less once the rate swings.
        let (mut pace, mut last_gap) = (0.8, f64::INFINITY);
        let strengths = evenly(0.0, self.sure_strength(), STRENGTHS);
        let (mut rate, mut chances) = (self.rate, vec![vec![0.0; strengths.len()]; groups.len()]);
        for _ in 0..MOST_ROUNDS {
            let independent = rules.diffusion(Pairing::EachPair, self.rate, rate);
            let density = |chances: &Vec<f64>| {
                Density::stationary(rules.potentiation / rules.depression, |w| {
                    let (drift, diffusion) = independent.moments(w);
                    let causes = self.rate * interpolate(&strengths, chances, w);
                    let (rise, noise) = (rules.potentiation, rules.noise * w);
                    (
                        drift + causes * rise,
                        diffusion + causes * (rise * rise + noise * noise),
                    )
                })
            };
            let weights: Vec<Density> = chances.iter().map(density).collect::<Option<_>>()?;
            let (misses, mut new_rate) = (self.misses(groups, &weights, &strengths), 0.0);
            let mut moved = 0.0;
            for (index, group) in groups.iter().enumerate() {
                let mean =
                    |values: &[f64]| weights[index].mean_of(|w| interpolate(&strengths, values, w));
                let (hits, changes): (Vec<f64>, Vec<f64>) = misses[index]
                    .iter()
                    .zip(&chances[index])
                    .map(|(miss, chance)| ((1.0 - miss).max(0.0), (1.0 - miss - chance).abs()))
                    .unzip();
                new_rate += self.events(group) * mean(&hits);
                moved += self.events(group) * mean(&changes);
                for (chance, hit) in chances[index].iter_mut().zip(hits) {
                    *chance += pace * (hit - *chance);
                }
            }
            let gap = new_rate - rate;
            if moved + gap.abs() < 1e-4 * rate {
                return Some(Balance { rate, weights });
            }
            rate += pace * gap;
            if gap / std::mem::replace(&mut last_gap, gap) < -0.6 {
                pace *= 0.7;
            }
        }
        None
    }
}

fn evenly(low: f64, high: f64, cells: usize) -> Vec<f64> {
    let node = |node| low + (high - low) * node as f64 / cells as f64;
    (0..=cells).map(node).collect()
}

/// Shares out a density among even nodes from 0, keeping its mean. What lies beyond them is left out.
fn masses(density: &Density, nodes: &[f64]) -> Vec<f64> {
    let mut masses = vec![0.0; nodes.len()];
    for (w, mass) in density
        .cells()
        .take_while(|(w, _)| *w < nodes[nodes.len() - 1])
    {
        let place = w / nodes[1];
        let node = (place as usize).min(nodes.len() - 2);
        masses[node] += mass * (1.0 - (place - node as f64));
        masses[node + 1] += mass * (place - node as f64);
    }
    masses
}

/// The stationary probability below each of the even `potentials`, when what reaches the last of
/// them comes back at `reset`. It integrates down from the threshold (Richardson 2007).
fn cumulative_potential(
    potentials: &[f64],
    reset: f64,
    moments: impl Fn(f64) -> (f64, f64),
) -> Vec<f64> {
    let step = potentials[1] - potentials[0];
    let mut density = vec![0.0; potentials.len()];
    // `spread` is M2 * P, and its slope is 2 * (M1 * P - flux).
    let (mut spread, mut flux) = (0.0, 1.0);
    for node in (0..potentials.len() - 1).rev() {
        let (drift, diffusion) = moments(potentials[node] + step / 2.0);
        let exponent = (-2.0 * drift / diffusion * step).min(200.0);
        let mean_factor = match exponent == 0.0 {
            true => 1.0,
            false => libm::expm1(exponent) / exponent,
        };
        let above_reset = ((potentials[node + 1] - reset) / step).clamp(0.0, 1.0);
        spread = spread * libm::exp(exponent) + 2.0 * flux * above_reset * step * mean_factor;
        density[node] = spread / moments(potentials[node]).1;
        if spread > 1e100 {
            density[node..]
                .iter_mut()
                .for_each(|value| *value /= spread);
            (flux, spread) = (flux / spread, 1.0);
        }
    }
    let below = integrate(potentials, &density);
    below
        .iter()
        .map(|sum| sum / below[below.len() - 1])
        .collect()
}

#[cfg(test)]
mod tests {
    use super::super::independent::tests::{FLUCTUATING, STDP, assert_within};
    use super::*;

    const NEURON: Neuron = Neuron {
        tau_m: 20.0,
        tau_synapse: 5.0,
        capacitance: 200.0,
        v_rest: -60.0,
        v_threshold: -50.0,
        v_excitatory: 0.0,
        v_inhibitory: -70.0,
        rate: 0.005,
        inhibitory_inputs: 25.0,
        inhibitory_weight: 4.0,
        leaks: true,
    };
    const LARGER: Plasticity = Plasticity {
        potentiation: 0.0015,
        ..STDP
    };

    fn groups<const N: usize>(groups: [(f64, u32); N]) -> [Group; N] {
        groups.map(|(inputs, together)| Group { inputs, together })
    }

    #[test]
    fn the_gain_is_the_peak_of_the_response() {
        let response = |t: f64| (libm::exp(-t / 20.0) - libm::exp(-t / 5.0)) / 3.0;
        let peak = (0..5000)
            .map(|t| response(f64::from(t) / 100.0))
            .fold(0.0, f64::max);
        assert_within(NEURON.gain(), peak / 10.0, 1e-6);
        let alike = Neuron {
            tau_synapse: 20.0,
            ..NEURON
        };
        assert_within(alike.gain(), libm::exp(-1.0) / 10.0, 1e-9);
    }

    #[test]
    fn a_perfect_integrator_has_its_known_potential() {
        // With a drift of 1 and a diffusion of 2, from a reset at 0 to a threshold at 2.
        let potentials = evenly(-18.0, 2.0, 4001);
        let below = cumulative_potential(&potentials, 0.0, |_| (1.0, 2.0));
        for v in [-1.0_f64, 0.0, 0.5, 1.5] {
            let exact = (v.max(0.0) + libm::exp(v.min(0.0)) - libm::exp(v - 2.0)) / 2.0;
            assert_within(interpolate(&potentials, &below, v), exact, 1e-3);
        }
    }

    #[test]
    fn an_independent_solution_agrees() {
        let solve = |rules, leaks| {
            let balance = Neuron { leaks, ..NEURON }
                .balance(&rules, &groups([(100.0, 3)]))
                .unwrap();
            (balance.weights[0].mean_of(|w| w), balance.rate * 1e3)
        };
        // Each rate has the tolerance of its last digit.
        for (rules, mean, rate, digit) in [
            (STDP, 0.427, 0.002, 0.001),
            (LARGER, 0.650, 1.4, 0.1),
            (FLUCTUATING, 0.668, 3.0, 0.1),
        ] {
            let found = solve(rules, true);
            assert_within(found.0, mean, 0.005);
            assert!((found.1 - rate).abs() < digit / 2.0, "{found:?}");
        }
        for (rules, mean) in [(STDP, 0.433), (LARGER, 0.650), (FLUCTUATING, 0.528)] {
            assert_within(solve(rules, false).0, mean, 0.005);
        }
    }

    #[test]
    fn a_more_correlated_group_gains_at_the_cost_of_the_rest() {
        let means = |together| {
            let balance = NEURON
                .balance(&FLUCTUATING, &groups([(25.0, together), (75.0, 2)]))
                .unwrap();
            [0, 1].map(|group| balance.weights[group].mean_of(|w| w))
        };
        let (alike, unlike) = (means(2), means(5));
        assert_within(alike[0], alike[1], 1e-9);
        assert!(
            unlike[0] > 1.1 * alike[0] && unlike[1] < 0.95 * alike[1],
            "{alike:?}, {unlike:?}"
        );
    }
}
