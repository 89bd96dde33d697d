//! The stationary density of a diffusion that is reflected at 0.

/// The grid is even in `ln(1 + w / scale)`, which it covers up to this value.
const REACH: f64 = 24.0;
const CELLS: usize = 24_000;

/// A probability density of weights, on a grid that is fine near 0 and reaches far into a tail.
#[derive(Clone, Debug)]
pub struct Density {
    weights: Vec<f64>,
    values: Vec<f64>,
    /// The probability below each weight.
    below: Vec<f64>,
}

impl Density {
    /// Solves `0 = -(M1 P)' + (M2 P)'' / 2` without flux: `P ∝ exp(∫ 2 M1 / M2) / M2`.
    ///
    /// `moments` gives `M1` and `M2` at a weight, and `scale` is a typical weight. `None` means
    /// that there is no such density, or that it is too narrow or too wide for the grid.
    pub fn stationary(scale: f64, moments: impl Fn(f64) -> (f64, f64)) -> Option<Self> {
        let weights: Vec<f64> = (0..=CELLS)
            .map(|node| scale * libm::expm1(node as f64 * REACH / CELLS as f64))
            .collect();
        let (pulls, diffusions): (Vec<f64>, Vec<f64>) = weights
            .iter()
            .map(|&w| moments(w))
            .map(|(drift, diffusion)| (2.0 * drift / diffusion, diffusion))
            .unzip();
        let potential = integrate(&weights, &pulls);
        let highest = potential.iter().copied().fold(0.0, f64::max);
        let mut values: Vec<f64> = potential
            .iter()
            .zip(&diffusions)
            .map(|(potential, diffusion)| libm::exp(potential - highest) / diffusion)
            .collect();
        let mut below = integrate(&weights, &values);
        let total = below[CELLS];
        values
            .iter_mut()
            .chain(&mut below)
            .for_each(|p| *p /= total);
        let is_resolved = below.windows(2).all(|pair| pair[1] - pair[0] < 0.25);
        let has_ended = values[CELLS] * weights[CELLS] < 1e-6;
        (is_resolved && has_ended).then_some(Self {
            weights,
            values,
            below,
        })
    }

    /// The density at a weight.
    pub fn at(&self, w: f64) -> f64 {
        match w < 0.0 {
            true => 0.0,
            false => interpolate(&self.weights, &self.values, w),
        }
    }

    /// The probability of a weight below `w`.
    pub fn cumulative(&self, w: f64) -> f64 {
        interpolate(&self.weights, &self.below, w)
    }

    /// The weight that this share of weights lies below.
    pub fn quantile(&self, share: f64) -> f64 {
        interpolate(&self.below, &self.weights, share)
    }

    /// The middle and the probability of each cell of the grid.
    pub fn cells(&self) -> impl Iterator<Item = (f64, f64)> {
        let cells = self.weights.windows(2).zip(self.below.windows(2));
        cells.map(|(w, below)| ((w[0] + w[1]) / 2.0, below[1] - below[0]))
    }

    /// The mean of a function of the weight.
    pub fn mean_of(&self, function: impl Fn(f64) -> f64) -> f64 {
        self.cells().map(|(w, mass)| mass * function(w)).sum()
    }
}

/// The running integral of `y` over `x`, by trapezoids.
pub fn integrate(x: &[f64], y: &[f64]) -> Vec<f64> {
    let areas = x.windows(2).zip(y.windows(2));
    let sums = areas.scan(0.0, |sum, (x, y)| {
        *sum += (x[1] - x[0]) * (y[0] + y[1]) / 2.0;
        Some(*sum)
    });
    [0.0].into_iter().chain(sums).collect()
}

/// `y` at a place among the rising `x`. Beyond them it keeps its first or last value.
pub fn interpolate(x: &[f64], y: &[f64], at: f64) -> f64 {
    match x.partition_point(|&x| x < at) {
        0 => y[0],
        next if next == x.len() => y[next - 1],
        next => {
            let share = (at - x[next - 1]) / (x[next] - x[next - 1]);
            y[next - 1] + share * (y[next] - y[next - 1])
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_constant_pull_gives_an_exponential() {
        let density = Density::stationary(1.0, |_| (-1.5, 1.0)).unwrap();
        for w in [0.0, 0.1, 0.5, 2.0] {
            assert!((density.at(w) - 3.0 * libm::exp(-3.0 * w)).abs() < 1e-5);
            assert!((density.cumulative(w) + libm::expm1(-3.0 * w)).abs() < 1e-5);
        }
        assert!((density.quantile(0.5) - std::f64::consts::LN_2 / 3.0).abs() < 1e-5);
        assert!((density.mean_of(|w| w) - 1.0 / 3.0).abs() < 1e-5);
        assert_eq!(density.at(-0.1), 0.0);
    }

    #[test]
    fn a_spring_gives_a_normal_distribution() {
        let density = Density::stationary(1.0, |w| (2.0 - w, 0.02)).unwrap();
        assert!((density.mean_of(|w| w) - 2.0).abs() < 1e-5);
        assert!((density.mean_of(|w| (w - 2.0) * (w - 2.0)) - 0.01).abs() < 1e-5);
    }

    #[test]
    fn what_never_settles_or_never_moves_has_no_density() {
        for (drift, diffusion) in [(0.0, 1.0), (1.0, 1.0), (0.0, 0.0), (-1.0, 1e-12)] {
            assert!(Density::stationary(1.0, |_| (drift, diffusion)).is_none());
        }
    }
}
